"""Where an edge list's edges start, and what its columns hold."""

from __future__ import annotations

from dataclasses import dataclass

from wdmcore._errors import InputError
from wdmcore._files.headers import ENDS, Header, find_header, has_role
from wdmcore._files.numbers import is_number
from wdmcore._files.tables import Row, Table
from wdmcore._model.builder import NetworkBuilder
from wdmcore._model.roles import (
    CORES,
    FIBRES,
    LENGTH,
    WAVELENGTHS,
    WEIGHT,
    Match,
    Role,
    assign,
    plain,
    unit_of,
)

OPTIONAL = {
    "length": LENGTH,
    "weight": WEIGHT,
    "wavelengths": WAVELENGTHS,
    "fibres": FIBRES,
    "cores": CORES,
}
_IN_ORDER = ("source", "target", "length", "wavelengths")
_NOT_AN_END = Role(
    "id link edge index no nr number fibre fiber span lat latitude lon long longitude x y",
    is_label=True,
)
_REMEDY = "name the columns source, target, length and wavelengths in a header"


@dataclass(frozen=True)
class EdgeLayout:
    header: Header  # made up, if the file has none
    node_count: int | None = None  # if a line states it


def layout_of(table: Table, builder: NetworkBuilder) -> EdgeLayout:
    header = find_header(table, OPTIONAL)
    if header and header.row is not table.commented:
        return EdgeLayout(header)
    _refuse_other_formats(table.rows)
    above, body = _split_preamble(table.rows, builder)
    counts = [int(cell) for row in above if _is_counts(row) for cell in row.cells]
    # Under a comment such as `# from to cost`, a third column is a length as under none.
    if header and not above:
        in_order = [header.columns[end].at for end in ENDS] == [0, 1]
        if len(header.columns) > 2 or len(body[0].cells) == 2 or not in_order:
            return EdgeLayout(header)
    titles = [row for row in above if not _is_counts(row)]
    heading = titles.pop() if titles and len(titles[-1].cells) == len(body[0].cells) else None
    for row in titles:
        builder.note(f"{row.place} was taken for a title, and skipped")
    if _starts_with_a_running_number(body):
        raise InputError(f"{body[0].place}: the first column seems to number the rows; {_REMEDY}")
    if heading:
        return EdgeLayout(
            Header(heading, _columns_under(heading, builder), body), _node_count(counts, body)
        )
    names = list(_IN_ORDER[: len(body[0].cells)])
    if len(names) > 2:
        builder.note(f"with no header, the columns were read as {', '.join(names)}")
    columns = {role: Match(0, at, "") for at, role in enumerate(names)}
    return EdgeLayout(Header(Row(body[0].line, names), columns, body), _node_count(counts, body))


def _refuse_other_formats(rows: list[Row]) -> None:
    for row in rows[:50]:
        words = [cell.lower() for cell in row.cells]
        is_pajek = words[0].startswith("*vertices")
        is_dimacs = len(words) == 4 and words[0] == "p" and words[1].isalpha()
        if is_pajek or (is_dimacs and rows[-1].cells[0] in ("e", "a")):
            raise InputError(
                f"{row.place}: {'Pajek' if is_pajek else 'DIMACS'} files are not read; keep only "
                "each edge's two nodes and its length"
            )


def _split_preamble(rows: list[Row], builder: NetworkBuilder) -> tuple[list[Row], list[Row]]:
    """The titles, counts and unknown header; and the edges below them."""
    for at, row in enumerate(rows):
        cells, later = row.cells, rows[at + 1 :]
        if sum(len(plain(x)) > 5 and has_role(x, (ENDS | OPTIONAL).values()) for x in cells) > 1:
            raise InputError(f"{row.place}: the header needs both a source and a target column")
        if _is_counts(row) and (len(cells) == 1 or _counts_the_rest(row, later, builder)):
            continue
        if _is_edge(row, later[-20:]):
            elsewhere = {cell for each in later for cell in each.cells[:2]}
            if elsewhere and not elsewhere & set(cells[:2]):
                builder.note(
                    f"{row.place} was read as an edge, though no other names its nodes; if it is "
                    "a header, write source,target"
                )
            return rows[:at], rows[at:]
    raise InputError(
        "it is none of GML, GraphML, JSON, SNDlib, Net2Plan, a matrix or an edge list of two "
        "nodes a line"
    )


def _is_counts(row: Row) -> bool:
    return len(row.cells) <= 3 and all(cell.isdecimal() and len(cell) < 9 for cell in row.cells)


def _counts_the_rest(row: Row, later: list[Row], builder: NetworkBuilder) -> bool:
    """Whether it is `NODES EDGES` or, as in Matrix Market, `NODES NODES EDGES`."""
    *nodes, edges = map(int, row.cells)
    if not later or len(set(nodes)) > 1:
        return False
    if len(row.cells) == 2 and all(len(each.cells) > 2 for each in later):
        return True
    named = {cell for each in later for cell in each.cells[:2]}
    # An edge can look like counts by chance, but then it joins the network at one end or both.
    apart = not named & set(row.cells[:2]) or row.cells[0] == row.cells[1]
    fits = len(named) == nodes[0] or (len(named) < nodes[0] and apart)
    if fits and len(later) in (edges, 2 * edges):
        builder.note(f"{row.place} was taken to count the nodes and the edges, and not as an edge")
        return True
    if len(named) == nodes[0] < edges and row.cells[-1] not in named and len(row.cells) == 2:
        raise InputError(
            f"{row.place} seems to count {nodes[0]} nodes and {edges} edges, and {len(later)} "
            "edges follow; correct it, or if it is an edge, add the header source,target"
        )
    return False


def _node_count(counts: list[int], body: list[Row]) -> int | None:
    """From counts of the nodes and the edges, in either order, or of just one of them."""
    if not counts:
        return None
    if len(counts) == 3 and counts[0] == counts[1]:
        counts = counts[1:]
    if len(counts) == 1:
        return None if counts[0] == len(body) else counts[0]
    if len(counts) > 2:
        raise InputError(f"{body[0].place}: expected at most two counts above, of nodes and edges")
    nodes, edges = counts
    if len(body) in (edges, 2 * edges):
        return nodes
    if len(body) == nodes and edges == len({cell for row in body for cell in row.cells[:2]}):
        return edges
    raise InputError(f"its counts promise {edges} edges, and it lists {len(body)}")


def _is_edge(row: Row, later: list[Row]) -> bool:
    cells = row.cells
    if len(cells) < 2:
        return False
    numbered = later and all(is_number(cell) for each in later for cell in each.cells[:2])
    if any(map(is_number, cells[:2])):
        return True  # if it is a damaged edge, it must be reported and not skipped
    if numbered:
        return False
    if len(cells) > 2:
        return any(map(is_number, cells[2:])) or any(
            cell in each.cells[:2] for each in later for cell in cells[:2]
        )
    return not later or any(len(each.cells) == 2 for each in later)


def _starts_with_a_running_number(body: list[Row]) -> bool:
    """Whether the first column counts the rows, and the next two hold much the same nodes."""
    if len(body) < 4 or any(len(row.cells) < 3 for row in body):
        return False
    start = 1 if body[0].cells[0] == "1" else 0
    if any(row.cells[0] != str(number) for number, row in enumerate(body, start)):
        return False
    second, third = ([row.cells[at] for row in body] for at in (1, 2))
    if not any(map(is_number, second)):
        return True
    shared = set(second) & set(third)
    never_loops = all(one != other for one, other in zip(second, third, strict=True))
    return never_loops and len(shared) >= max(2, len(set(third)) / 2)


def _columns_under(heading: Row, builder: NetworkBuilder) -> dict[str, Match]:
    """Of a header whose first two names are unknown. Those must be able to be the nodes."""
    names = heading.cells
    columns = {"source": Match(0, 0, ""), "target": Match(0, 1, "")} | assign(names, OPTIONAL)
    if len(names) == 3 and len(columns) == 2:
        unit = unit_of(names[2])  # with none, it may be a cost or a delay
        columns["length" if unit else "weight"] = Match(0, 2, unit)
    not_ends = any(
        not plain(x) or has_role(x, [_NOT_AN_END, *OPTIONAL.values()]) for x in names[:2]
    )
    if not_ends or len({column.at for column in columns.values()}) < len(names):
        raise InputError(
            f"{heading.place}: the header '{', '.join(names)[:80]}' is not understood; {_REMEDY}"
        )
    reading = ", ".join(f"{names[x.at]} as the {role}" for role, x in columns.items())
    builder.note(f"the header is not a known one, so its columns were read in order: {reading}")
    return columns
