"""Traffic files: a matrix, rows of source, destination and Erlangs, or another tool's demands."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from functools import partial
from itertools import chain
from typing import NamedTuple

from wdmcore._errors import InputError, located
from wdmcore._files.headers import SERVICE, Header, find_header, has_role, names_services
from wdmcore._files.measures import Measures, split_unit, stated_unit
from wdmcore._files.numbers import is_number
from wdmcore._files.profiles import HOUR, hour_in
from wdmcore._files.source import Source, reading
from wdmcore._files.tables import Row, RowLimit, Table, labels_first
from wdmcore._files.topology import read_structured
from wdmcore._files.workbooks import read_table
from wdmcore._model.builder import NetworkBuilder
from wdmcore._model.checks import MAX_PATHS
from wdmcore._model.links import Pair
from wdmcore._model.network import Network
from wdmcore._model.roles import LENGTH, RATE, WAVELENGTHS, WIDTH, Match, Role, plain, unit_of
from wdmcore._model.traffic import HourlyTraffic, TrafficMatrix
from wdmcore._model.units import ERLANGS, GBPS, SECONDS
from wdmcore._runtime.guard import FileName
from wdmcore._runtime.notes import Aside

_UNITS = {**GBPS, **ERLANGS}
_ROLES = {
    "value": Role(
        "erlangs erlang erl load offeredload traffic offeredtraffic trafficload intensity "
        "trafficintensity demand value share weight",
        _UNITS,
    ),
    "service": SERVICE,
    "hour": HOUR,
}
_ARE_SHARES = ("share", "weight")
_WHEN = Role("time period interval day date week month year epoch timestamp scenario")
# Columns that would change the answer, and what to do about each.
_UNREAD = {
    _WHEN: "name it hour if it holds a day's hours, or else keep the rows of one of its values",
    RATE: "rates cannot differ by pair, so remove it and give the mix, as in --rates 100=5,400=2",
    WIDTH: "widths cannot differ by pair, so remove it and give the mix, as in --widths 1=5,4=2",
    Role("holding holdingtime meanholdingtime duration", SECONDS): "remove it, and give --holding",
    Role("protection protected"): "name it service, and give --protection for each service",
    Role(
        "bidirectional duplex direction twoway"
    ): "list each direction, or use mesh:FILE:duplex=true, and remove it",
}
_TELLS_ROWS_APART = Role(
    "id no nr number index name label demand request order comment note notes remark description",
    is_label=True,
)
_NOTHING = ("", "-", "–", "—")
_SHEETS = r"traffic|demand|erlang|load"

Key = tuple[str, ...]  # a pair, and perhaps a service


class Cell(NamedTuple):
    """As written."""

    row: Row
    source: str
    target: str
    value: str
    service: str | None = None
    hour: str | None = None


def read_traffic(
    file: FileName, network: Network, *, sheet: str | None = None, encoding: str | None = None
) -> TrafficMatrix:
    """Read the traffic between this network's nodes, from a table or another tool's demands.

    `sheet` and `encoding` are as in `read_network`.
    """
    with reading(Source.of(file, sheet, encoding)) as source:
        builder = NetworkBuilder(source.path)
        if not source.is_workbook and read_structured(source.text, builder):
            names = _placeholders(list(builder.names().values()), network, source.notes)
            amounts = [
                (_pair(network, *(names.get(end, end) for end in ends)), amount)
                for ends, amount in builder.demands().items()
            ]
            source.notes += [text for text in builder.notes if "demand" in text]
            return TrafficMatrix(
                _erlangs(amounts, network, source.notes), "erlangs" not in builder.refusals
            )
        read = partial(_read_table, network)
        return read_table(source, RowLimit(MAX_PATHS, "pairs"), read, _SHEETS)


def _placeholders(names: list[str], network: Network, notes: list[str]) -> dict[str, str]:
    """Net2Plan saves a matrix with the nodes `Node 0`, `Node 1` and so on, whatever their names."""
    if not all(re.fullmatch(r"Node ?\d+", name) and not network.has_node(name) for name in names):
        return {}
    if len(names) != len(network.nodes):
        raise InputError(
            f"it has {len(names)} nodes without names, and {network.name} has {len(network.nodes)}"
        )
    notes.append("its nodes have no names, so they were matched in the topology's order")
    return dict(zip(names, network.nodes, strict=True))


def _read_table(network: Network, table: Table, notes: list[str]) -> TrafficMatrix:
    cells, unit, are_shares = _cells(table, network, notes)
    unit = unit or stated_unit(table.remarks_above(cells[0].row) if cells else (), _UNITS)
    units = {split_unit(cell.value)[1] or unit for cell in cells if cell.value not in _NOTHING}
    strange = sorted(units - {"", *ERLANGS})
    for name in strange[:1]:
        notes.append(
            f"its traffic is in {name} and not Erlangs, so it gives only the pairs' shares"
        )
    # Shares may be in any unit, so long as they are all brought to one.
    into = strange[0] if strange else "Erlangs"
    known = GBPS if into in GBPS else {into: 1.0} if into == unit else ERLANGS
    measures = Measures(table, (x for cell in cells for x in (cell.value, cell.hour) if x), notes)
    if blank := [x for x in cells if not x.value and x.source.casefold() != x.target.casefold()]:
        _refuse_one_triangle(cells, blank, network)
        notes.append(
            f"{len(blank):,} blank cell(s) count as no traffic, such as that from "
            f"{blank[0].source} to {blank[0].target} on {blank[0].row.place}"
        )
    amounts: dict[float, list[tuple[Key, float]]] = {}  # by hour
    services: dict[str, str] = {}  # as each was first spelt
    for row, source, target, text, service, when in cells:
        with located(row.place):
            is_none = text in _NOTHING
            amount = 0.0 if is_none else measures.read(text, "the traffic", known, unit, into)
            key: Key = _pair(network, source, target)
            if service == "":
                raise InputError("it has no service")
            if service is not None:
                key += (services.setdefault(service.casefold(), service),)
            hour = 0 if when is None else hour_in(when, measures, "")
            amounts.setdefault(hour, []).append((key, amount))
    in_erlangs = not (strange or (are_shares and units == {""}))
    if len(amounts) <= 1:
        return TrafficMatrix(_erlangs(chain(*amounts.values()), network, notes), in_erlangs)
    by_hour = {
        hour: _erlangs(own, network, notes) if any(x for key, x in own if key[0] != key[1]) else {}
        for hour, own in amounts.items()
    }
    return HourlyTraffic(by_hour, in_erlangs)


def _refuse_one_triangle(cells: list[Cell], blank: list[Cell], network: Network) -> None:
    filled = {(x.source, x.target) for x in cells if x.value and x.source != x.target}
    if len(blank) > 1 and filled == {(x.target, x.source) for x in blank} and not network.duplex:
        raise InputError(
            "one triangle is blank, so each entry could be one way or both; write 0 there if "
            "calls go one way, and otherwise fill it"
        )


def _pair(network: Network, source: str, target: str) -> Pair:
    return network.nodes[network.index(source)], network.nodes[network.index(target)]


def _erlangs(
    amounts: Iterable[tuple[Key, float]], network: Network, notes: list[str]
) -> dict[Key, float]:
    erlangs: dict[Key, float] = {}
    repeated = []
    for pair, amount in amounts:
        if amount and pair in erlangs:
            repeated.append(pair)
        if amount:
            erlangs[pair] = erlangs.get(pair, 0.0) + amount
    if repeated:
        source, target = repeated[0][:2]
        notes.append(f"rows that repeat a pair, such as {source} to {target}, were added up")
    loaded = {pair: value for pair, value in erlangs.items() if pair[0] != pair[1]}
    if len(loaded) < len(erlangs):
        notes.append(Aside("traffic from a node to itself uses no link, and was left out"))
    if not loaded:
        raise InputError("it gives no pair any traffic")
    pairs = {key[:2] for key in loaded}
    if network.symmetric and not any(pair[::-1] in pairs for pair in pairs):
        notes.append("no pair has traffic in both directions; calls go only the way that is listed")
    return loaded


def _cells(table: Table, network: Network, notes: list[str]) -> tuple[list[Cell], str, bool]:
    """With the unit that a header or a corner gives them, and whether they are only shares."""
    header, rows = find_header(table, _ROLES), table.rows
    # The top of a matrix may read from,A,B,C.
    if header and not all(network.has_node(cell) for cell in header.row.cells[1:]):
        return _under_header(header, notes)
    if (above := table.commented) and _labels_columns(above, rows, network):
        rows = [above, *rows]
    while rows and _is_heading(rows[0], network):
        notes.append(f"{rows[0].place}, '{', '.join(rows[0].cells)[:60]}', was taken for a heading")
        rows = rows[1:]
    if len(rows) > 1 and len(rows[0].cells) == 1 and rows[0].cells[0].isdecimal():
        count, *rows = rows
        if (
            int(count.cells[0]) == len(rows)
            and all(len(row.cells) == 2 for row in rows)
            and not _as_bare_matrix(rows, network)
        ):
            notes.append("each line is one demand, so it gives only the pairs' shares")
            return [Cell(row, row.cells[0], row.cells[1], "1") for row in rows], "", True
        if int(count.cells[0]) not in (len(rows), len(network.nodes)):
            raise InputError(f"{count.place} counts {count.cells[0]} rows, and {len(rows)} follow")
    if not rows:
        raise InputError("it has neither a matrix nor rows of source, destination and Erlangs")
    rows = labels_first(rows, notes)
    readings, problems = {}, []
    for name, read in _READINGS.items():
        try:
            if (cells := read(rows, network)) is not None:
                readings[name] = cells
        except InputError as error:
            problems.append(error)
    if len(readings) > 1 and any(cell.source == cell.target for cell in readings.get(_ROWS, ())):
        del readings[_ROWS]  # nobody lists the traffic from a node to itself
    if len(readings) > 1:
        raise InputError(
            f"it could be {' or '.join(readings)}; add the header source,destination,erlangs, "
            "or label the matrix's rows and columns"
        )
    if not readings:
        raise problems[0] if problems else _misfit(rows, network)
    ((name, cells),) = readings.items()
    if name == "an unlabelled matrix":
        notes.append("the matrix has no labels, so rows are sources in the topology's node order")
    elif name == "a labelled matrix":
        notes.append("rows are sources; a side with no labels is in the order of the other side")
    corner = rows[0].cells[0]
    unit = "" if network.has_node(corner) or unit_of(corner) not in _UNITS else unit_of(corner)
    return cells, unit, False


def _labels_columns(comment: Row, rows: list[Row], network: Network) -> bool:
    """NumPy writes a matrix's labels as a comment."""
    labels = comment.cells[-len(rows) :]
    return len(labels) == len(rows) >= len(comment.cells) - 1 and all(map(network.has_node, labels))


def _under_header(header: Header, notes: list[str]) -> tuple[list[Cell], str, bool]:
    names, columns = header.row.cells, header.columns
    is_guessed = "value" not in columns
    if is_guessed:
        taken = {column.at for column in columns.values()}
        others = [at for at, name in enumerate(names) if name and at not in taken]
        others = [at for at in others if has_role(names[at], [RATE, WIDTH])] or others
        if len(others) != 1 or has_role(names[others[0]], [LENGTH, WAVELENGTHS]):
            raise InputError(f"{header.row.place}: name one column Erlangs")
        columns["value"] = Match(0, others[0], unit_of(names[others[0]]))
    roles = ["source", "target", "value", *(["service"] if names_services(header) else [])]
    header.check_widths()
    has_hours = "hour" in header.filled()
    header.settle(roles + ["hour"] * has_hours, notes)
    cells = [Cell(*each) for each in zip(header.body, *map(header.cells, roles), strict=True)]
    if has_hours:
        if (unit := columns["hour"].unit) not in ("", "h"):
            raise InputError(f"the column {header.name('hour')} must be in hours, and not {unit}")
        cells = [x._replace(hour=y) for x, y in zip(cells, header.cells("hour"), strict=True)]
    for cell in (cell for cell in cells if not cell.source or not cell.target):
        raise InputError(f"{cell.row.place}: expected a source, a destination, and a number")
    _refuse_unread(header, cells)
    if are_shares := is_guessed or plain(header.name("value")) in _ARE_SHARES:
        notes.append(
            f"the column {header.name('value')} is not named Erlangs, so it gives only the pairs' "
            "shares"
        )
    return cells, columns["value"].unit, are_shares


def _refuse_unread(header: Header, cells: list[Cell]) -> None:
    others, seen = header.other_cells(), dict[tuple[object, ...], str]()
    for name in dict.fromkeys(name for own in others for name in own):
        varies = len({own.get(name) for own in others}) > 1
        for role, remedy in _UNREAD.items():
            if has_role(name, [role]) and (varies or role is not _WHEN):
                raise InputError(f"the column {name} would be left out; {remedy}")
        for cell, own in (
            () if has_role(name, [_TELLS_ROWS_APART]) else zip(cells, others, strict=True)
        ):
            key = (name, cell.source, cell.target, cell.service, cell.hour)
            value = own.get(name, "")
            if seen.setdefault(key, value) != value and not name.startswith("column "):
                raise InputError(
                    f"{cell.row.place}: it repeats {cell.source} to {cell.target} with another "
                    f"{name}; to add such rows up remove that column, or else name it service"
                )


def _is_heading(row: Row, network: Network) -> bool:
    if sum(map(bool, row.cells)) == 1:
        return not is_number(row.cells[-1]) and not network.has_node(row.cells[-1])
    return bool(row.cells[0]) and not any(is_number(x) or network.has_node(x) for x in row.cells)


def _as_rows(rows: list[Row], network: Network) -> list[Cell] | None:
    first = rows[0].cells
    if len(first) != 3 or not first[0] or len(rows[-1].cells) > 3:
        return None
    if not is_number(first[2]) and network.has_node(first[2]):
        return None
    for row in (row for row in rows if len(row.cells) != 3):
        raise InputError(f"{row.place}: expected a source, a destination, and a number")
    cells = [Cell(row, *row.cells) for row in rows]
    for row, source, target, *_ in cells:
        with located(row.place):
            _pair(network, source, target)  # which refuses a node that there is not
    return cells


def _as_bare_matrix(rows: list[Row], network: Network) -> list[Cell] | None:
    size = len(network.nodes)
    if len(rows) != size or len(rows[0].cells) != size:
        return None
    if not all(x in _NOTHING or is_number(x) for x in rows[0].cells):
        return None
    return _matrix(rows, list(network.nodes), list(network.nodes), 0)


def _as_labelled_matrix(rows: list[Row], network: Network) -> list[Cell] | None:
    top, body, size = rows[0].cells, rows[1:], len(network.nodes)
    labels = [row.cells[0] for row in body]
    # Labels above and beside. The corner may be blank, a word, or left out altogether.
    has_corner = not is_number(top[0]) and not network.has_node(top[0])
    if len(top) == len(rows) == size + 1 and _are_all_nodes(top[1:], network):
        has_corner = has_corner or _are_all_nodes(labels, network)  # whatever fills it, such as 0
    columns = top[1:] if has_corner else top
    named = has_corner and not any(map(is_number, columns)) and len(columns) > 1
    same = sorted(map(str.casefold, columns)) == sorted(map(str.casefold, labels))
    if body and (same or named or not top[0]):
        with located(rows[0].place):
            for name in columns:
                network.index(name)
        if has_corner or len(body[0].cells) > len(columns):
            return _matrix(body, labels, columns, 1)
    if len(body) == len(top) == size and _are_all_nodes(top, network):
        return _matrix(body, top, top, 0)
    beside = [row.cells[0] for row in rows]
    if len(top) == size + 1 and _are_all_nodes(beside, network):
        return _matrix(rows, beside, beside, 1)
    return None


_ROWS = "rows of source, destination and Erlangs"
_READINGS = {
    "a labelled matrix": _as_labelled_matrix,
    "an unlabelled matrix": _as_bare_matrix,
    _ROWS: _as_rows,
}


def _are_all_nodes(names: list[str], network: Network) -> bool:
    return all(network.has_node(name) for name in names) and sorted(
        map(network.index, names)
    ) == list(range(len(network.nodes)))


def _matrix(rows: list[Row], sources: list[str], targets: list[str], margin: int) -> list[Cell]:
    for labels in (sources, targets):
        for name, uses in Counter(map(str.casefold, labels)).most_common(1):
            if uses > 1:
                raise InputError(f"{rows[0].place}: the matrix has the label '{name}' twice")
    cells = []
    for row, source in zip(rows, sources, strict=True):
        values = row.cells[margin:]
        # Blank cells at a row's end are trimmed; only the diagonal's may be missing that way.
        if len(values) == len(targets) - 1 and source.casefold() == targets[-1].casefold():
            values = [*values, ""]
        if len(values) != len(targets):
            raise InputError(
                f"{row.place}: expected {len(targets)} values, and found {len(values)}; "
                "write 0 where there is no traffic"
            )
        cells += [Cell(row, source, *each) for each in zip(targets, values, strict=True)]
    return cells


def _misfit(rows: list[Row], network: Network) -> InputError:
    size = len(network.nodes)
    return InputError(
        f"{rows[0].place}: {len(rows)} rows of {len(rows[0].cells)} cells start here; expected a "
        f"{size} by {size} matrix for {network.name}, a matrix with the same nodes above and "
        "beside it, or rows of source, destination and Erlangs"
    )
