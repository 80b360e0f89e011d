"""Adjacency and distance matrices, with labels above, beside, both or neither."""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from wdmcore._errors import InputError, located
from wdmcore._files.measures import stated_unit
from wdmcore._files.numbers import is_number
from wdmcore._files.tables import ROWS_ABOVE, Row, Table, labels_first
from wdmcore._model.builder import NetworkBuilder, km_per_unit
from wdmcore._model.links import check_size, plain_name
from wdmcore._model.roles import unit_of
from wdmcore._model.units import KM, converted, stands_for_infinity

_NO_LINK = ("", "-", "–", "—", "inf", "+inf", "infinity", "∞", "nan")


class _Matrix(NamedTuple):
    """Each row has a cell for each node, in the order of `nodes`."""

    nodes: list[str]
    rows: list[Row]
    labelled: bool
    corner: str = ""


def read_matrix(table: Table, builder: NetworkBuilder) -> bool:
    """Returns False, having added nothing, if the table is not a matrix."""
    rows = _with_commented_labels(table)
    for start, row in enumerate(rows[:ROWS_ABOVE]):
        if (matrix := _matrix_in(labels_first(rows[start:], builder.notes))) is not None:
            _check_above(rows[:start], len(matrix.nodes), builder)
            unit = unit_of(matrix.corner) or stated_unit(table.remarks_above(row), KM)
            _add(matrix, table, unit, builder)
            return True
        if len(row.cells) > 2 or (len(row.cells) == 2 and start and is_number(row.cells[0])):
            break
    return False


def _with_commented_labels(table: Table) -> list[Row]:
    """NumPy writes a header as a comment. Between spaces, its words could be any remark."""
    rows, above = table.rows, table.commented
    if above is None or len(rows) < 2:
        return rows
    labels = [cell.casefold() for cell in above.cells[-len(rows) :]]
    is_beside = set(labels) == {row.cells[0].casefold() for row in rows}
    is_alone = table.delimiter != " " and len(above.cells) == len(rows) and _is_square(rows, 0)
    has_corner = len(above.cells) - len(rows) in (0, 1)
    return (
        [above, *rows] if has_corner and _are_labels(labels) and (is_beside or is_alone) else rows
    )


def _matrix_in(rows: list[Row]) -> _Matrix | None:
    if not 2 <= len(rows) <= max(len(row.cells) for row in rows[-2:] + rows[:2]) + 2:
        return None
    if rows[0].cells == [str(len(rows) - 1)]:  # the count of the nodes
        return None
    top = [plain_name(cell) for cell in rows[0].cells]
    beside = [plain_name(row.cells[0]) for row in rows]
    below = len(rows) - 1
    above = top[-below:]
    # A number in the corner is an entry, and so are two numbers above two rows.
    could_head = not (is_number(top[0]) and (len(top) > below or below < 3))
    could_head = could_head or _numbers_both_sides(rows, top, beside)
    if all(len(row.cells) == 2 for row in rows) and not any(is_number(x.cells[1]) for x in rows):
        return None  # the edges of a triangle can have the same names above and beside
    if len(top) in (below, below + 1) and below > 1 and could_head and _are_labels(above):
        if {name.casefold() for name in above} == {name.casefold() for name in beside[1:]}:
            row_of = {name.casefold(): row for name, row in zip(beside[1:], rows[1:], strict=True)}
            ordered = [row_of[name.casefold()] for name in above]
            return _Matrix(above, _padded(ordered, 1, below), True, top[0] * (len(top) > below))
        if len(top) == below and _is_square(rows[1:], 0):
            return _Matrix(above, _padded(rows[1:], 0, below), labelled=True)
    _refuse_unlike_labels(rows, top, beside)
    if _is_square(rows, 0) or _is_two_nodes(rows):
        numbers = [str(number) for number in range(1, len(rows) + 1)]
        return _Matrix(numbers, _padded(rows, 0, len(rows)), labelled=False)
    if _are_labels(beside) and _is_square(rows, 1):
        return _Matrix(beside, _padded(rows, 1, len(rows)), labelled=True)
    return None


def _numbers_both_sides(rows: list[Row], top: list[str], beside: list[str]) -> bool:
    """Whether the first row and column count the nodes, after a number that fills the corner."""
    size = len(rows) - 1
    counts = [[str(at + start) for at in range(size)] for start in (0, 1)]
    if top[1:] not in counts or beside[1:] != top[1:] or len(rows[-1].cells) < size:
        return False
    inner = [row.cells for row in _padded(rows[1:], 1, size)]
    # The hops between nodes in a line start in the same way.
    hops = [[str(abs(a - b)) for b in range(size)] for a in range(size)]
    return inner != hops and len({inner[at][at] for at in range(size)}) == 1


def _refuse_unlike_labels(rows: list[Row], top: list[str], beside: list[str]) -> None:
    """What is plainly a labelled matrix must not go on to be read as something else."""
    above, left = ({name.casefold(): name for name in names[1:]} for names in (top, beside))
    entries = [cell for row in rows[1:] for cell in row.cells[1:]]
    numeric = all(is_number(cell) or cell.lower() in _NO_LINK for cell in entries)
    if is_number(top[0]) or len(top) < 3 or not numeric or not _are_labels(top[1:]):
        return
    shared = above.keys() & left.keys()
    if any(map(is_number, above)):
        is_matrix = len(top) == len(rows) and len(shared) >= max(2, len(above) - 1)
    else:
        is_matrix = not top[0] or len(shared) >= len(above) / 2
    if is_matrix:
        faults = [
            f"{place}: '{name}' is {fault}"
            for place, name, fault in (
                *(
                    (row.place, name, "beside a row, and above no column")
                    for row, name in zip(rows[1:], beside[1:], strict=True)
                    if name.casefold() not in above
                ),
                *(
                    (rows[0].place, above[x], "above a column, and beside no row")
                    for x in above
                    if x not in left
                ),
            )
        ]
        fault = faults[0] if faults else f"{rows[0].place}: a label is repeated"
        raise InputError(f"{fault}; a matrix needs the same nodes above and beside it")


def _is_two_nodes(rows: list[Row]) -> bool:
    """As an edge list it would join the nodes 0 and 500, say, which nobody would call them."""
    if [len(row.cells) for row in rows] != [2, 2]:
        return False
    (first, forth), (back, last) = (row.cells for row in rows)
    distances = all(is_number(x) and not _means_no_link(x) and x != "1" for x in (forth, back))
    return distances and _means_no_link(first) and _means_no_link(last)


def _are_labels(names: list[str]) -> bool:
    """Distinct names; numbers only if they count the nodes, since else they may be distances."""
    if set(names) & set(_NO_LINK) or len({name.casefold() for name in names}) < len(names):
        return False
    if not all(map(is_number, names)):
        return True
    return any(set(names) == {str(at + start) for at in range(len(names))} for start in (0, 1))


def _is_square(rows: list[Row], margin: int) -> bool:
    """Whether the cells make a square with a diagonal that no edge list would have."""
    size = len(rows)
    if size < 3 or not size - 1 <= max(len(row.cells) for row in rows) - margin <= size:
        return False
    cells = [row.cells for row in _padded(rows, margin, size)]
    if not all(is_number(cell) or cell.lower() in _NO_LINK for cell in cells[0]):
        return False
    diagonal = {cells[at][at].lower() for at in range(size)}
    tapers = [len(row.cells) - margin for row in rows] == list(range(1, size + 1))
    if len(rows[0].cells) - margin < size and "" not in diagonal and not tapers:
        return False
    if len(diagonal) == 1 and _means_no_link(*diagonal):
        return True
    symmetric = all(cells[a][b] == cells[b][a] for a in range(size) for b in range(a))
    return size > 4 or (symmetric and len(diagonal) == 1)


def _means_no_link(cell: str) -> bool:
    if cell.lower() in _NO_LINK:
        return True
    try:
        return float(cell.replace("−", "-").replace(",", ".")) in (0, -1)
    except ValueError:
        return False


def _padded(rows: list[Row], margin: int, size: int) -> list[Row]:
    """Blank cells at a row's end were trimmed, and are put back."""
    padded = []
    for row in rows:
        cells = row.cells[margin:]
        if len(cells) > size:
            raise InputError(f"{row.place}: expected {size} values, and found {len(cells)}")
        padded.append(Row(row.line, cells + [""] * (size - len(cells))))
    return padded


def _check_above(rows: list[Row], size: int, builder: NetworkBuilder) -> None:
    for at, row in enumerate(rows):
        if not all(cell.isdecimal() for cell in row.cells):
            builder.note(f"{row.place} was taken for a title, and skipped")
        elif row.cells[0] != str(size) and not (at and rows[at - 1].cells == [str(size)]):
            raise InputError(f"{row.place} counts {row.cells[0]} nodes, and the matrix has {size}")


def _add(matrix: _Matrix, table: Table, unit: str, builder: NetworkBuilder) -> None:
    nodes, rows = matrix.nodes, matrix.rows
    check_size(len(nodes), 0)
    _check_row_lengths(matrix, table)
    value_of = _values(matrix, table, builder)
    check_size(0, sum(sum(map(value_of.__contains__, row.cells)) for row in rows) - len(nodes))
    measures = set(value_of.values()) != {1}
    kind = "a matrix of distances" if measures else "an adjacency matrix"
    numbering = "" if matrix.labelled else ", with the nodes numbered from 1"
    builder.note(f"it was read as {kind}{numbering}")
    for node in nodes:
        builder.add_node(node, {})
    entries = [
        (source, target, value_of[cell])
        for source, row in enumerate(rows)
        for target, cell in enumerate(row.cells)
        if cell in value_of
    ]
    triangular = len({source < target for source, target, _ in entries if source != target}) == 1
    if triangular:
        builder.note("only one triangle is filled, so each entry is a link in each direction")
    builder.declared = not triangular
    links = sum(source != target for source, target, _ in entries) * (2 if triangular else 1)
    if measures and len(nodes) > 3 and links == len(nodes) * (len(nodes) - 1):
        builder.note("every pair of nodes has a link")
        _refuse_whole_routes(entries, nodes)
    km = km_per_unit(unit, builder) if measures else 1
    for source, target, value in entries:
        attributes = {"length": converted(value, km)} if measures else {}
        builder.add_edge(nodes[source], nodes[target], attributes, rows[source].place)


def _refuse_whole_routes(entries: list[tuple[int, int, float]], nodes: list[str]) -> None:
    """A table of the distances along the routes has an entry that is the sum of two others."""
    km = np.full((len(nodes), len(nodes)), np.inf)
    for source, target, value in (each for each in entries if each[0] != each[1]):
        km[source, target] = km[target, source] = value
    shortcut = None
    for via in range(len(nodes)):
        through = km[:, via, None] + km[via]
        np.fill_diagonal(through, np.nan)
        if (through < km).any():
            return
        for source, target in np.argwhere(np.isfinite(km) & (through == km))[:1]:
            shortcut = f"{nodes[source]} and {nodes[target]} is the way through {nodes[via]}"
    if shortcut:
        raise InputError(
            f"every pair has an entry, and that of {shortcut}, so these seem to be the lengths of "
            "whole routes; write 0 where there is no fibre, or list the edges"
        )


def _check_row_lengths(matrix: _Matrix, table: Table) -> None:
    """Spaces cannot mark a blank cell, so there a short row has lost one, unless all taper."""
    filled = [len(row.cells) - row.cells.count("") for row in matrix.rows]
    if table.delimiter == " " and filled not in (
        list(range(start, len(filled) + start)) for start in (0, 1)
    ):
        for row, count in zip(matrix.rows, filled, strict=True):
            if count < len(filled):
                raise InputError(f"{row.place}: expected {len(filled)} values, and found {count}")


def _values(matrix: _Matrix, table: Table, builder: NetworkBuilder) -> dict[str, float]:
    """The number in each distinct cell that stands for a link."""
    first_row: dict[str, Row] = {}
    for row in reversed(matrix.rows):
        first_row |= dict.fromkeys(row.cells, row)
    numbers, values = table.numbers(first_row), {}
    for cell, row in first_row.items():
        if not _means_no_link(cell):
            with located(row.place):
                values[cell] = numbers.read(cell, "an entry")
    values = {cell: value for cell, value in values.items() if value}
    while (largest := _filler(matrix, values)) is not None:
        builder.note(f"{largest:.12g} was taken to mean that there is no link")
        values = {cell: value for cell, value in values.items() if value < largest}
        if not stands_for_infinity(max(values.values())):
            break
    return values


def _filler(matrix: _Matrix, values: dict[str, float]) -> float | None:
    """The largest value, if it is not a distance but stands where there is no link."""
    if len(set(values.values())) < 2:
        return None
    *_, second, largest = sorted(set(values.values()))
    if stands_for_infinity(largest) or values.get(matrix.rows[0].cells[0]) == largest:
        return largest
    if largest < 999 or all(math.log10(x) % 1 for x in (largest, largest + 1)):
        return None
    # A round number may be a distance too, unless it is far the largest, or fills the matrix.
    uses = Counter(values.get(cell) for row in matrix.rows for cell in row.cells)
    size, is_long = len(matrix.nodes), largest != 1000
    has_other_marks = uses[None] > size and uses[None] != size * (size + 1) // 2
    fills = not has_other_marks and (
        is_long or (size > 5 and 2 * uses[largest] > uses.total() - uses[None])
    )
    return largest if largest > 5 * second or fills else None
