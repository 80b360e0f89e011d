"""Edge lists: two nodes on each line, then optionally a length and a number of wavelengths."""

from __future__ import annotations

from wdmcore._errors import InputError
from wdmcore._files.tables import (
    SOURCE_NAMES,
    TARGET_NAMES,
    Row,
    Table,
    column_name,
    find_header,
    is_number,
)
from wdmcore._model.builder import LENGTH_KEYS, WIDTH_KEYS, NetworkBuilder, located
from wdmcore._model.network import plain_name

_OPTIONAL = {"length": LENGTH_KEYS, "weight": ("weight",), "wavelengths": WIDTH_KEYS}
_IN_ORDER = ("source", "target", "length", "wavelengths")
_HEADINGS = {x for x in (*SOURCE_NAMES, *TARGET_NAMES, *LENGTH_KEYS, *WIDTH_KEYS) if len(x) > 5}


def read_edge_list(table: Table, builder: NetworkBuilder) -> None:
    rows = table.rows
    counts: list[int] = []
    if header := find_header(rows, _OPTIONAL):
        at, columns = header
        names, rows = rows[at].cells, rows[at + 1 :]
        if unused := [name for at, name in enumerate(names) if name and at not in columns.values()]:
            builder.note(f"these columns were not used: {', '.join(unused)}")
        width = len(names)
    else:
        rows, counts = _after_preamble(rows, builder)
        width = min(len(rows[0].cells), len(_IN_ORDER)) if rows else 2
        columns = {role: at for at, role in enumerate(_IN_ORDER[:width])}
        if width > 2:
            builder.note(f"with no known header, the columns were read as {', '.join(columns)}")
    edges = []
    for row in rows:
        cells = row.cells + [""] * (width - len(row.cells))
        edge = {role: cells[at] for role, at in columns.items()}
        if len(cells) > width or not edge.get("source") or not edge.get("target"):
            raise InputError(
                f"{row.place}: expected {width} cells ({', '.join(columns)}), "
                f"not '{' | '.join(row.cells)[:60]}'"
            )
        edges.append((edge | {end: plain_name(edge[end]) for end in _IN_ORDER[:2]}, row.place))
    for node in _nodes([edge[end] for edge, _ in edges for end in _IN_ORDER[:2]], counts, builder):
        builder.add_node(node, {})
    if counts and counts[1] != len(edges):
        raise InputError(f"its count lines promise {counts[1]} edges, and it lists {len(edges)}")
    numbers = table.numbers(edge.get(role, "") for edge, _ in edges for role in _OPTIONAL)
    for edge, place in edges:
        with located(place):
            values = {r: numbers.read(edge[r], f"the {r}") for r in _OPTIONAL if edge.get(r)}
        builder.add_edge(edge["source"], edge["target"], values, place)


def _after_preamble(rows: list[Row], builder: NetworkBuilder) -> tuple[list[Row], list[int]]:
    """Skip titles and a header with unknown names, and take DeepRMSA's two count lines."""
    counts = []
    for at, row in enumerate(rows):
        cells = row.cells
        if len(cells) == 1 and cells[0].isdecimal() and len(cells[0]) < 9:
            counts.append(int(cells[0]))
        elif sum(column_name(cell) in _HEADINGS for cell in cells) > 1:
            raise InputError(f"{row.place}: the header needs both a source and a target column")
        elif _is_edge(row, rows[at + 1 :][-20:]):
            if len(counts) not in (0, 2):
                raise InputError(f"{row.place}: expected two count lines above, or none")
            later = {cell for each in rows[at + 1 :] for cell in each.cells[:2]}
            if later and not later & set(cells[:2]) and not any(map(is_number, cells)):
                builder.note(
                    f"{row.place} was read as an edge; if it is a header, write source,target"
                )
            return rows[at:], counts
        else:
            builder.note(f"{row.place} was taken for a heading, and skipped")
    raise InputError(
        "it is none of GML, GraphML, JSON, SNDlib, Net2Plan or an edge list of two nodes a line"
    )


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


def _nodes(mentions: list[str], counts: list[int], builder: NetworkBuilder) -> list[str]:
    """Numbered nodes go in rising order, and named ones as they first appear."""
    nodes = list(dict.fromkeys(mentions))
    folded = {node.casefold(): node for node in nodes}
    for node in nodes:
        if folded[node.casefold()] != node:
            raise InputError(f"'{node}' and '{folded[node.casefold()]}' differ only in letter case")
    if all(node.isdecimal() and len(node) < 19 for node in nodes):
        if len(set(map(int, nodes))) < len(nodes):
            raise InputError("a node's number is written both with and without leading zeros")
        nodes.sort(key=int)
    if counts and counts[0] < len(nodes):
        raise InputError(f"its count lines promise {counts[0]} nodes, and it names {len(nodes)}")
    if counts and counts[0] > len(nodes):
        builder.note(f"{counts[0] - len(nodes)} of its {counts[0]} nodes have no edge")
    return nodes
