"""Adjacency and distance matrices, with labels above, beside, both or neither."""

from __future__ import annotations

import math
from typing import NamedTuple

from wdmcore._errors import InputError, located
from wdmcore._files.numbers import is_number
from wdmcore._files.tables import ROWS_ABOVE, Row, Table, labels_first
from wdmcore._model.builder import NetworkBuilder
from wdmcore._model.links import check_size, plain_name

_NO_LINK = ("", "-", "–", "—", "inf", "+inf", "infinity", "∞", "nan")


class _Matrix(NamedTuple):
    """Each row has a cell for each node, in the order of `nodes`."""

    nodes: list[str]
    rows: list[Row]
    labelled: bool


def read_matrix(table: Table, builder: NetworkBuilder) -> bool:
    """Returns False, having added nothing, if the table is not a matrix."""
    rows = table.rows
    for start, row in enumerate(rows[:ROWS_ABOVE]):
        if (matrix := _matrix_in(labels_first(rows[start:], builder.notes))) is not None:
            _check_above(rows[:start], len(matrix.nodes), builder)
            _add(matrix, table, builder)
            return True
        if len(row.cells) > 2 or (len(row.cells) == 2 and start and is_number(row.cells[0])):
            break
    return False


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
    if len(top) in (below, below + 1) and below > 1 and could_head and _are_labels(above):
        if {name.casefold() for name in above} == {name.casefold() for name in beside[1:]}:
            row_of = {name.casefold(): row for name, row in zip(beside[1:], rows[1:], strict=True)}
            ordered = [row_of[name.casefold()] for name in above]
            return _Matrix(above, _padded(ordered, 1, below), labelled=True)
        if len(top) == below and _is_square(rows[1:], 0):
            return _Matrix(above, _padded(rows[1:], 0, below), labelled=True)
        if not top[0] and not is_number(top[1]):
            raise InputError(f"{rows[0].place}: a matrix needs the same nodes above and beside it")
    if _is_square(rows, 0):
        numbers = [str(number) for number in range(1, len(rows) + 1)]
        return _Matrix(numbers, _padded(rows, 0, len(rows)), labelled=False)
    if _are_labels(beside) and _is_square(rows, 1):
        return _Matrix(beside, _padded(rows, 1, len(rows)), labelled=True)
    return None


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


def _add(matrix: _Matrix, table: Table, builder: NetworkBuilder) -> None:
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
    for source, target, value in entries:
        attributes = {"length": value} if measures else {}
        builder.add_edge(nodes[source], nodes[target], attributes, rows[source].place)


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
    *others, largest = sorted({0.0, *values.values()})
    is_round = largest >= 999 and (math.log10(largest) % 1 == 0 or math.log10(largest + 1) % 1 == 0)
    on_diagonal = values.get(matrix.rows[0].cells[0]) == largest
    if len(others) > 1 and (on_diagonal or (is_round and largest > 5 * others[-1])):
        builder.note(f"{largest:g} was taken to mean that there is no link")
        return {cell: value for cell, value in values.items() if 0 < value < largest}
    return {cell: value for cell, value in values.items() if value}
