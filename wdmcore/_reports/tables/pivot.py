"""Rows as a table for people."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from wdmcore._reports.classes import class_label, noun_for
from wdmcore._reports.notes import setting_name
from wdmcore._reports.printable import Record
from wdmcore._reports.provenance import Provenance
from wdmcore._reports.tables.cells import cells, is_change
from wdmcore._reports.tables.text_table import Number, TextTable, shown, terminal_width

ROW_KEYS = (
    *("load", "link_load", "policy", "resolved", "method"),
    *("metric", "class", "value", "low", "high"),
)

WORST = 10
TOLD = ("load", "link load", "policy", "benchmark")  # by the answer, where all lines have the same
_RESOLVED = "resolved"
_Heading = tuple[str, str]
_Lines = dict[tuple[str, ...], dict[_Heading, Record | str]]  # by their keys
_HOURS = [str(hour) for hour in range(24)]
_LOADS = ("max_load", "nominal_load")


def swept_keys(rows: Sequence[Record]) -> list[str]:
    return [key for key in rows[0] if key not in ROW_KEYS] if rows else []


def solves_for_load(rows: Sequence[Record]) -> bool:
    """Whether the load is the answer, or there is none, and so does not tell the rows apart."""
    return all(row["load"] is None for row in _by_kind(rows)[1])


def _by_kind(rows: Sequence[Record]) -> tuple[list[Record], list[Record]]:
    """The rows of points whose load is their answer, and the rest. A benchmark may have both."""
    keys = [*swept_keys(rows), "load", "policy", "method"]
    points = [repr([row[key] for key in keys]) for row in rows]
    answers = {x for x, row in zip(points, rows, strict=True) if row["metric"] in _LOADS}
    kinds: dict[bool, list[Record]] = {True: [], False: []}
    for point, row in zip(points, rows, strict=True):
        kinds[point in answers].append(row)
    return kinds[True], kinds[False]


def has_many(keys: Collection[str | None]) -> bool:
    """Too many to give each a column. Numbered classes are expected in order, so get more room."""
    named = [key for key in keys if key is not None]
    return len(named) > (2 * WORST if all(key.isdigit() for key in named) else WORST)


def tables(
    rows: Sequence[Record], provenance: Provenance, compact: bool
) -> list[tuple[str, TextTable]]:
    """With their titles: the main table, then the worst ten keys of each metric that has many."""
    keys, better = _keys_by_metric(rows), provenance.get("better", {})
    hourly = [metric for metric in keys if list(keys[metric]) == _HOURS]
    crowded = [metric for metric in keys if has_many(keys[metric]) and metric not in hourly]
    rest = [row for row in rows if row["class"] is None or row["metric"] not in crowded]
    if compact:  # a lone class is the whole network over again
        lone = [metric for metric in keys if None in keys[metric] and len(keys[metric]) == 2]
        rest = _without_repeats(rest, lone)
    downward = [x for x in keys if x in hourly or (compact and _is_too_wide(rest, x, provenance))]
    answers, others = _by_kind([row for row in rest if row["metric"] not in downward])
    kinds = answers, *([x for x in others if (x["load"] is None) == y] for y in (False, True))
    found = [("", pivot(own, provenance, compact)) for own in kinds if own]
    for metric in downward:
        own = [row for row in rest if row["metric"] == metric]
        points = [x for x in _point_keys(own, provenance.get("axis", "load")) if x != "policy"]
        place = 0 if metric == rows[0]["metric"] else len(found)
        found.insert(place, ("", _side_by_side(own, points, provenance, compact)))
    for metric in crowded:
        own = [row for row in rows if row["metric"] == metric and row["class"] is not None]
        lowest = better.get(metric.removesuffix("_change")) == "higher"
        count = len(keys[metric].keys() - {None})
        title = f"{metric}: the {'lowest' if lowest else 'highest'} {WORST} of {count:,}"
        title += "; -o FILE keeps them all" * compact
        found.append((title, _worst(own, provenance.get("axis", "load"), compact, lowest)))
    return found


def _without_repeats(rows: list[Record], metrics: Collection[str]) -> list[Record]:
    """Leave out the classes of each of these metrics, if their values are the network's."""
    for metric in metrics:
        own = [row for row in rows if row["metric"] == metric]
        whole, part = (
            [x["value"] for x in own if (x["class"] is None) == y] for y in (True, False)
        )
        if whole == part:
            rows = [row for row in rows if row["metric"] != metric or row["class"] is None]
    return rows


def _is_too_wide(rows: Sequence[Record], metric: str, provenance: Provenance) -> bool:
    """Whether its classes cannot stand side by side on the screen."""
    own = [row for row in rows if row["metric"] == metric]
    if len({row["class"] for row in own}) < 2:
        return False
    unresolved = [row | {"resolved": row["policy"]} for row in own]
    table, _ = _by_policy(unresolved, provenance, compact=True).trimmed(TOLD)
    return len(table.blocks(terminal_width())) > 1


def pivot(rows: Sequence[Record], provenance: Provenance, compact: bool) -> TextTable:
    """With one metric the policies stand side by side; otherwise each has lines of its own."""
    keys = _point_keys(rows, provenance.get("axis", "load"))
    asked_for = {row["metric"] for row in rows if not is_change(row["metric"])}
    is_a_contest = len({row["policy"] for row in rows}) > 1 and keys[-1] == "policy"
    if len(asked_for) == 1 and is_a_contest:
        table = _side_by_side(rows, keys[:-1], provenance, compact)
        # Where a sweep changes the policies' names, most of its cells would be blank.
        if 2 * len(rows) > len(table.lines) * sum(
            top != _RESOLVED for top, _ in table.headings[table.keys :]
        ):
            return table
    return _by_policy(rows, provenance, compact)


def _by_policy(rows: Sequence[Record], provenance: Provenance, compact: bool) -> TextTable:
    keys = _point_keys(rows, provenance.get("axis", "load"))
    classes, lines = _keys_by_metric(rows), _Lines()
    for row in rows:
        line = lines.setdefault(tuple(shown(row[key], 10) for key in keys), {})
        line[_heading(row["metric"], row["class"], classes, provenance)] = row
        if _chose_something(row, provenance, compact):
            line["", _RESOLVED] = row["resolved"]
    columns = [_heading(x, key, classes, provenance) for x in classes for key in classes[x]]
    if any(("", _RESOLVED) in line for line in lines.values()):
        columns.append(("", _RESOLVED))
    return _table(keys, columns, lines, compact)


def _side_by_side(
    rows: Sequence[Record], keys: list[str], provenance: Provenance, compact: bool
) -> TextTable:
    has_classes = any(row["class"] is not None for row in rows)
    lines, told = _Lines(), set()
    for row in rows:
        point = tuple(shown(row[key], 10) for key in keys)
        name = class_label(row["metric"], row["class"], provenance)
        line = lines.setdefault((*point, name) if has_classes else point, {})
        line[row["metric"], row["policy"]] = row
        if _chose_something(row, provenance, compact) and (point, row["policy"]) not in told:
            line[_RESOLVED, row["policy"]] = row["resolved"]
            told.add((point, row["policy"]))
    order = [*_keys_by_metric(rows), _RESOLVED]
    columns = sorted({x: 0 for own in lines.values() for x in own}, key=lambda x: order.index(x[0]))
    keys = keys + [noun_for(rows[0]["metric"], provenance)] * has_classes
    return replace(_table(keys, columns, lines, compact), grouped=True)


def _chose_something(row: Record, provenance: Provenance, compact: bool) -> bool:
    """Whether `resolved` says more than the policy's spec. In a document, a label stands alone."""
    spec = provenance.get("labels", {}).get(row["policy"])
    return bool(row["resolved"] != (spec or row["policy"]) and (compact or spec is None))


def _table(keys: list[str], columns: list[_Heading], lines: _Lines, compact: bool) -> TextTable:
    texts = []
    for column in columns:
        own = [line.get(column, "") for line in lines.values()]
        numbers = iter(cells([each for each in own if isinstance(each, dict)], compact))
        texts.append([each if isinstance(each, str) else Number(next(numbers)) for each in own])
    return TextTable(
        headings=[("link", "load") if key == "link_load" else ("", key) for key in keys] + columns,
        lines=[[*place, *(own[at] for own in texts)] for at, place in enumerate(lines)],
        keys=len(keys),
    )


def _point_keys(rows: Sequence[Record], axis: str) -> list[str]:
    keys = [*swept_keys(rows), *([] if solves_for_load(rows) else [axis]), "policy"]
    return [*keys, "method"] if any(row["method"] == "published" for row in rows) else keys


def _keys_by_metric(rows: Sequence[Record]) -> dict[str, dict[str | None, None]]:
    keys: dict[str, dict[str | None, None]] = {}
    for row in rows:
        keys.setdefault(row["metric"], {})[row["class"]] = None
    return keys


def _worst(rows: list[Record], axis: str, compact: bool, lowest: bool) -> TextTable:
    """A line for each of the keys that are worst at any point, and a column for each point."""
    known = [row for row in rows if row["value"] is not None]
    known.sort(key=lambda row: row["value"], reverse=not lowest)
    worst = list(dict.fromkeys(row["class"] for row in known))[:WORST]
    settings = [key for key in _point_keys(rows, axis) if key != "policy"]
    lines: _Lines = {(key,): {} for key in worst}
    for row in (each for each in rows if each["class"] in worst):
        where = setting_name({key: row[key] for key in settings})
        lines[row["class"],][row["policy"], where] = row
    return _table([""], list({x: 0 for line in lines.values() for x in line}), lines, compact)


def _heading(
    metric: str,
    key: str | None,
    classes: dict[str, dict[str | None, None]],
    provenance: Provenance,
) -> _Heading:
    if key is None and len(classes[metric]) == 1:
        return "", metric
    return metric, class_label(metric, key, provenance)
