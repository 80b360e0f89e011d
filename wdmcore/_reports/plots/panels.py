"""Which panels and curves a figure of results has."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from wdmcore._errors import InputError, unknown
from wdmcore._model.braces import filled
from wdmcore._reports.bounds import bound_label
from wdmcore._reports.classes import class_label, classes_named, noun_for
from wdmcore._reports.printable import Record
from wdmcore._reports.provenance import Provenance
from wdmcore._reports.tables.pivot import solves_for_load, swept_keys
from wdmcore._reports.tables.text_table import shown

_MOST_CLASS_PANELS = 4
_CLASS = "class across"  # as a key of the rows
_COUNTED = ("hour", "core")  # whose keys are places along an axis of numbers
_ORDERED = (*_COUNTED, "band")  # whose keys go across, if nothing else varies
_AXIS_LABELS = {
    "load": "load (Erlangs)",
    "link_load": "link load (Erlangs)",
    "max_load": "capacity (Erlangs)",
    "nominal_load": "nominal capacity (Erlangs)",
    "carried": "demands carried",
    "carried_tbps": "Tb/s carried",
    "gsnr": "mean GSNR (dB)",
}


@dataclass(frozen=True)
class Panel:
    label: str
    metric: str
    rows: list[Record]


class Curves:
    """Sorts rows into curves, each named by what sets it apart.

    Attributes:
        across: The key that goes along the x axis; None if nothing does.
        label: Of that axis.
        names: Of the curves, in order.
        bounds: Those that are the bound's.
        policies: The others.
        is_numeric: Whether numbers go across, so that a line may join the points.
        are_joined: Whether a line does, as it also does across classes.
        title: What the names are values of, if they are all of one swept key.
    """

    def __init__(self, rows: Sequence[Record], provenance: Provenance, across: str | None) -> None:
        axis = provenance.get("axis", "load")
        self.across = _across(rows, axis, across)
        self.label = _axis_label(self.across or "")
        if self.across == _CLASS:
            nouns = dict.fromkeys(noun_for(row["metric"], provenance) for row in rows)
            self.label = " or ".join(nouns)
        if unit := provenance.get("units", {}).get(self.across or ""):
            self.label += f" ({unit})"
        keys = ["policy", *swept_keys(rows), *([] if solves_for_load(rows) else [axis])]
        self._keys = [key for key in keys if key != self.across]
        self._hidden = self._without_effect(rows)
        parts = list(dict.fromkeys(self._parts(row) for row in rows))
        self._varied = [
            key for key in self._keys if len({dict(each).get(key) for each in parts} - {None}) > 1
        ] or ["policy"]
        self.title = None if self._varied == ["policy"] or self._varied[1:] else self._varied[0]
        self.names = list(dict.fromkeys(map(self._name, parts)))
        bounds = {self.name_of(row) for row in rows if row["method"] == "bound"}
        self.bounds = [name for name in self.names if name in bounds]
        self.policies = [name for name in self.names if name not in bounds]
        self.is_numeric = self.across is not None and _are_numbers(rows, self.across)
        self.are_joined = self.is_numeric or self.across == _CLASS

    def name_of(self, row: Record) -> str:
        return self._name(self._parts(row))

    def _parts(self, row: Record) -> tuple[tuple[str, str], ...]:
        policy = row["policy"]
        return tuple((k, shown(row[k], 10)) for k in self._keys if (policy, k) not in self._hidden)

    def _name(self, parts: tuple[tuple[str, str], ...]) -> str:
        words = [
            value if key in ("policy", self.title) else f"{key.replace('_', ' ')} {value}"
            for key, value in parts
            if key in self._varied
        ]
        return ", ".join(words) or parts[0][1]

    def _without_effect(self, rows: Sequence[Record]) -> set[tuple[str, str]]:
        """Each policy and swept key that makes no difference to it, or that its label tells."""
        hidden = set()
        swept = swept_keys(rows)
        for policy in dict.fromkeys(row["policy"] for row in rows):
            own = [row for row in rows if row["policy"] == policy]
            for key in (each for each in swept if each != self.across):
                others = [x for x in (*swept, "load", "metric", "class") if x != key]
                values: dict[tuple[str, ...], set[float | None]] = {}
                for row in own:
                    point = tuple(shown(row[other], 12) for other in others)
                    values.setdefault(point, set()).add(row["value"])
                repeats = len(own) > len(values)
                told = not repeats and shown(own[0][key]) in policy and _count(own, key) == 1
                if told or (repeats and all(len(each) == 1 for each in values.values())):
                    hidden.add((policy, key))
        return hidden


def curves_of(
    chosen: list[tuple[str, list[Record]]], provenance: Provenance, across: str | None
) -> tuple[list[tuple[str, list[Record]]], Curves]:
    """The rows of each panel as they are drawn, and their curves."""
    rows = [row for _, own in chosen for row in own]
    is_keyed = all(x["class"] and noun_for(x["metric"], provenance) in _ORDERED for x in rows)
    if across is None and is_keyed and _across(rows, provenance.get("axis", "load"), None) is None:
        across = "class"
    if across is not None and across.lower() == "class":
        chosen = [(metric, _classes_across(own, provenance)) for metric, own in chosen]
        if not (chosen := [(metric, own) for metric, own in chosen if own]):
            raise InputError("no metric here has a value for each class; add -m blocking")
    key = _across([x for _, own in chosen for x in own], provenance.get("axis", "load"), across)
    chosen = [
        (metric, [row | {"policy": _curve_name(row, key, provenance)} for row in own])
        for metric, own in chosen
    ]
    return chosen, Curves([row for _, own in chosen for row in own], provenance, across)


def _classes_across(rows: list[Record], provenance: Provenance) -> list[Record]:
    def place(row: Record) -> int | str:
        if noun_for(row["metric"], provenance) in _COUNTED and row["class"].isdecimal():
            return int(row["class"])
        return class_label(row["metric"], row["class"], provenance)

    return [row | {_CLASS: place(row), "class": None} for row in rows if row["class"] is not None]


def _curve_name(row: Record, across: str | None, provenance: Provenance) -> str:
    """Policies that differ only in the value that goes across lie on one curve."""
    if row["method"] == "bound":
        return bound_label(provenance)
    swept = {key.removeprefix("swept_"): row[key] for key in (*swept_keys([row]), "load")}
    others = {key: x for key, x in swept.items() if across not in (key, f"swept_{key}")}
    for template in provenance.get("label_templates", ()):
        if filled(template, swept) == row["policy"]:
            return filled(template, others)
    return str(row["policy"])


def _are_numbers(rows: Sequence[Record], key: str) -> bool:
    return all(type(row[key]) in (int, float) for row in rows)


def _is_shared(rows: Sequence[Record], key: str) -> bool:
    """Not if it is part of the policies' own names."""
    return len({(row["policy"], shown(row[key], 12)) for row in rows}) > _count(rows, "policy")


def _axis_label(key: str) -> str:
    return _AXIS_LABELS.get(key, key.replace("_", " "))


def _count(rows: Sequence[Record], key: str) -> int:
    return len({shown(row[key], 12) for row in rows})


def _across(rows: Sequence[Record], axis: str, wanted: str | None) -> str | None:
    """The load, or else a swept number, or else a swept name, or else nothing."""
    swept = swept_keys(rows)
    if wanted is not None:
        return swept_axis(wanted, axis, swept)
    numeric = [key for key in swept if _are_numbers(rows, key)]
    candidates = numeric if solves_for_load(rows) else [axis, *numeric]
    # A swept topology or traffic can move the load a little, and that makes it no axis.
    settings = len({shown([row[key] for key in swept], 12) for row in rows})
    points = len({shown([row[key] for key in (*swept, axis)], 12) for row in rows})
    if points == settings and axis in candidates:
        candidates.remove(axis)
    candidates += [key for key in swept if key not in numeric and _is_shared(rows, key)]
    return next((key for key in candidates if _count(rows, key) > 1), None)


def swept_axis(wanted: str, axis: str, swept: Sequence[str]) -> str:
    """The key of the rows that the user means. `axis` is the load's."""
    name = wanted.lower().replace("-", "_")
    if name == "class":
        return _CLASS
    name = f"swept_{name}" if f"swept_{name}" in swept else name
    if name in ("load", "link_load"):
        return axis
    if name not in swept:
        raise unknown("axis", wanted, [axis, "class", *swept])
    return name


def metric_and_class(panel: str, metrics: Sequence[str]) -> tuple[str, str]:
    """From METRIC or METRIC:CLASS, where a metric's own name may have colons."""
    fits = [x for x in metrics if f"{panel}:".lower().startswith(f"{x.lower()}:")]
    if not fits:
        raise unknown("metric", panel.partition(":")[0], metrics)
    metric = max(fits, key=len)
    return metric, panel[len(metric) + 1 :]


def chosen_rows(rows: Sequence[Record], wanted: Sequence[str]) -> list[tuple[str, list[Record]]]:
    """For each METRIC or METRIC:CLASS, or by default each metric: the metric and its rows."""
    metrics = list(dict.fromkeys(row["metric"] for row in rows))
    chosen = []
    for text in dict.fromkeys(wanted or metrics):
        metric, key = metric_and_class(text, metrics)
        own = [row for row in rows if row["metric"] == metric]
        if key:
            keys = {row["class"] for row in own}
            if not (named := classes_named(key, keys)):
                raise unknown(f"class of {metric}", key, sorted(x or "all" for x in keys))
            own = [row for row in own if row["class"] in named]
        chosen.append((metric, own))
    if not chosen:
        raise InputError("there are no rows to plot")
    return chosen


def panels_of(metric: str, rows: list[Record], noun: str, provenance: Provenance) -> list[Panel]:
    """One for the network and one for each class; or, with many, one for the highest of them."""
    name, shares = _axis_label(metric), provenance.get("probabilities", ())
    by_class: dict[str | None, list[Record]] = {}
    for row in rows:
        by_class.setdefault(row["class"], []).append(row)
    panels = [Panel(name, metric, by_class.pop(None))] if None in by_class else []
    if len(by_class) == 1 and panels:  # the only class is the whole network
        return panels
    if len(by_class) <= _MOST_CLASS_PANELS:
        labels = {key: class_label(metric, key, provenance) for key in by_class}
        return panels + [Panel(f"{name}, {labels[k]}", metric, own) for k, own in by_class.items()]
    highest: dict[str, Record] = {}
    keys = [*swept_keys(rows), "load", "policy"]
    for row in rows:
        if row["class"] is not None and row["value"] is not None:
            point = shown([row[key] for key in keys], 12)
            highest[point] = max(highest.get(point, row), row, key=lambda each: each["value"])
    which = f"most blocked {noun}" if metric in shares else f"the highest of any {noun}"
    return [*panels, Panel(f"{name}, {which}", metric, list(highest.values()))]
