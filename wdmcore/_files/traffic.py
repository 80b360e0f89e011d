"""Traffic files: a square matrix, labelled or not, or rows of source, destination, Erlangs."""

from __future__ import annotations

import os
from pathlib import Path

from wdmcore._errors import InputError
from wdmcore._files.tables import Row, Table, find_header, is_number, read_table
from wdmcore._files.text import read_bytes
from wdmcore._model.builder import located
from wdmcore._model.network import Network, Pair
from wdmcore._model.traffic import TrafficMatrix
from wdmcore._runtime.notes import note
from wdmcore._runtime.writing import FileName

_VALUE_NAMES = ("erlangs", "erlang", "load", "traffic", "demand", "value", "share", "weight")
_NOTHING = ("", "-", "–", "—")

Cell = tuple[Row, str, str, str]  # the source, the destination and the value, as written


def read_traffic(file: FileName, network: Network) -> TrafficMatrix:
    """Read a CSV, TSV or xlsx file of traffic between this network's nodes."""
    notes: list[str] = []
    with located(os.fspath(file)):
        table = read_table(read_bytes(file), notes)
        erlangs = _erlangs(table, _cells(table.rows, network, notes), network, notes)
    for text in notes:
        note(f"{Path(file).name}: {text}")
    return TrafficMatrix(erlangs)


def _erlangs(
    table: Table, cells: list[Cell], network: Network, notes: list[str]
) -> dict[Pair, float]:
    numbers = table.numbers(cell[3] for cell in cells)
    erlangs: dict[Pair, float] = {}
    for row, source, target, text in cells:
        with located(row.place):
            pair = network.nodes[network.index(source)], network.nodes[network.index(target)]
            if pair in erlangs:
                raise InputError(f"the traffic from {source} to {target} is given twice")
            erlangs[pair] = 0.0 if text in _NOTHING else numbers.read(text, "the traffic")
    loaded = {pair: value for pair, value in erlangs.items() if value and pair[0] != pair[1]}
    if any(erlangs.get((node, node)) for node in network.nodes):
        notes.append("traffic from a node to itself uses no link, and was left out")
    if not loaded:
        raise InputError("it gives no pair any traffic")
    if network.symmetric and not any(pair[::-1] in loaded for pair in loaded):
        notes.append("no pair has traffic in both directions; calls go only the way that is listed")
    return loaded


def _cells(rows: list[Row], network: Network, notes: list[str]) -> list[Cell]:
    if header := find_header(rows, {"value": _VALUE_NAMES}):
        at, columns = header
        others = [x for x in range(len(rows[at].cells)) if x not in columns.values()]
        if "value" not in columns and len(others) != 1:
            raise InputError(f"{rows[at].place}: name one column Erlangs")
        places = [columns["source"], columns["target"], columns.get("value", *others[:1])]
        return _listed(rows[at + 1 :], places, len(rows[at].cells))
    while rows and _is_heading(rows[0], network):
        notes.append(f"{rows[0].place} was taken for a heading, and skipped")
        rows = rows[1:]
    if not rows:
        raise InputError("it has neither a matrix nor rows of source, destination and Erlangs")
    readings, problems = {}, []
    for name, read in _READINGS.items():
        try:
            if (cells := read(rows, network)) is not None:
                readings[name] = cells
        except InputError as error:
            problems.append(error)
    if len(readings) > 1:
        raise InputError(
            f"it could be {' or '.join(readings)}; add the header source,destination,erlangs, "
            "or label the matrix's rows and columns"
        )
    if not readings:
        raise (problems or [_misfit(rows, network)])[0]
    ((name, cells),) = readings.items()
    if name == "an unlabelled matrix":
        notes.append("the matrix has no labels, so rows are sources in the topology's node order")
    elif name == "a labelled matrix":
        notes.append("rows are sources; a side with no labels is in the order of the other side")
    return cells


def _is_node(cell: str, network: Network) -> bool:
    try:
        network.index(cell)
    except InputError:
        return False
    return True


def _is_heading(row: Row, network: Network) -> bool:
    if sum(map(bool, row.cells)) == 1:
        return not is_number(row.cells[-1]) and not _is_node(row.cells[-1], network)
    return bool(row.cells[0]) and not any(is_number(x) or _is_node(x, network) for x in row.cells)


def _listed(rows: list[Row], places: list[int], width: int) -> list[Cell]:
    for row in rows:
        if not max(places) < len(row.cells) <= width:
            raise InputError(f"{row.place}: expected a source, a destination and a number")
    return [(row, row.cells[places[0]], row.cells[places[1]], row.cells[places[2]]) for row in rows]


def _as_rows(rows: list[Row], network: Network) -> list[Cell] | None:
    first = rows[0].cells
    if len(first) != 3 or not first[0] or len(rows[-1].cells) > 3:
        return None
    if not is_number(first[2]) and _is_node(first[2], network):
        return None
    cells = _listed(rows, [0, 1, 2], 3)
    for row, source, target, _ in cells:
        with located(row.place):
            network.index(source), network.index(target)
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
    has_corner = not is_number(top[0]) and not _is_node(top[0], network)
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


_READINGS = {
    "a labelled matrix": _as_labelled_matrix,
    "an unlabelled matrix": _as_bare_matrix,
    "rows of source, destination and Erlangs": _as_rows,
}


def _are_all_nodes(names: list[str], network: Network) -> bool:
    return all(_is_node(name, network) for name in names) and sorted(
        map(network.index, names)
    ) == list(range(len(network.nodes)))


def _matrix(rows: list[Row], sources: list[str], targets: list[str], margin: int) -> list[Cell]:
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
        cells += [(row, source, *each) for each in zip(targets, values, strict=True)]
    return cells


def _misfit(rows: list[Row], network: Network) -> InputError:
    size = len(network.nodes)
    return InputError(
        f"{rows[0].place}: {len(rows)} rows of {len(rows[0].cells)} cells start here; expected a "
        f"{size} by {size} matrix for {network.name}, a matrix with the same nodes above and "
        "beside it, or rows of source, destination and Erlangs"
    )
