"""Edge lists: two nodes on each line, then optionally a length and a number of wavelengths."""

from __future__ import annotations

import ast
import re
from collections.abc import Mapping
from typing import NamedTuple

from wdmcore._errors import InputError, located
from wdmcore._files.edge_layouts import Layout, layout_of
from wdmcore._files.headers import unit_in
from wdmcore._files.tables import Row, Table
from wdmcore._model.builder import NetworkBuilder, km_per_unit
from wdmcore._model.links import plain_name

NETWORKX_LINE = re.compile(r"^[ \t]*(\S+?)[ \t,;]+(\S+?)[ \t,;]+(\{.*\})[ \t,;]*$", re.MULTILINE)


class Edge(NamedTuple):
    source: str
    target: str
    values: dict[str, float]  # by role
    place: str


def read_edge_list(
    table: Table, builder: NetworkBuilder, sites: Mapping[str, Mapping[str, object]]
) -> None:
    """`sites` has the attributes of any nodes that are listed elsewhere."""
    layout = layout_of(table.rows, builder)
    edges = edges_of(table, layout, builder)
    mentions = [end for edge in edges for end in edge[:2]]
    for node in _nodes(mentions, layout.node_count, builder):
        builder.add_node(node, sites.get(node, {}))
    for edge in edges:
        builder.add_edge(*edge)


def edges_of(table: Table, layout: Layout, builder: NetworkBuilder) -> list[Edge]:
    columns, width = layout.columns, len(layout.names)
    source, target = columns["source"], columns["target"]
    for row in layout.rows:
        cells = row.cells
        if not max(source, target) < len(cells) <= width or not (cells[source] and cells[target]):
            raise InputError(
                f"{row.place}: expected {width} cells ({', '.join(columns)}), "
                f"not '{' | '.join(cells)[:60]}'"
            )
    ends = [(row.cells[source], row.cells[target]) for row in layout.rows]
    builder.check_room(ends)
    roles = {role: at for role, at in columns.items() if role not in ("source", "target")}
    written = [
        {role: row.cells[at] for role, at in roles.items() if at < len(row.cells) and row.cells[at]}
        for row in layout.rows
    ]
    numbers = table.numbers(cell for cells in written for cell in cells.values())
    scales = {
        role: km_per_unit(unit_in(layout.names[at]), builder) if "length" in role else 1.0
        for role, at in roles.items()
    }
    edges = []
    for row, (one, other), texts in zip(layout.rows, ends, written, strict=True):
        with located(row.place):
            values = {r: numbers.read(cell, f"the {r}") * scales[r] for r, cell in texts.items()}
        edges.append(Edge(plain_name(one), plain_name(other), values, row.place))
    return edges


def networkx_table(text: str) -> Table:
    """networkx's own edge lists, which give each edge's attributes as a Python dict."""
    rows = []
    names: dict[object, None] = {}
    for at, line in enumerate(text.split("\n"), 1):
        if not line.strip(" \t,;") or line.lstrip().startswith("#"):
            continue
        found = NETWORKX_LINE.fullmatch(line)
        try:
            attributes = dict(ast.literal_eval(found[3])) if found else None
        except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            attributes = None
        if found is None or attributes is None:
            raise InputError(f"line {at}: expected two nodes and a dict, as in a b {{'length': 5}}")
        names |= dict.fromkeys(attributes)
        rows.append(Row(at, [found[1], found[2], *(str(attributes.get(x, "")) for x in names)]))
    return Table([Row(0, ["source", "target", *map(str, names)]), *rows], " ")


def _nodes(mentions: list[str], promised: int | None, builder: NetworkBuilder) -> list[str]:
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
    if promised is not None and promised < len(nodes):
        raise InputError(f"its counts promise {promised} nodes, and it names {len(nodes)}")
    if promised is not None and promised > len(nodes):
        builder.note(f"{promised - len(nodes)} of its {promised} nodes have no edge")
    return nodes
