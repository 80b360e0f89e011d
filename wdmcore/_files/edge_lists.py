"""Edge lists: two nodes on each line, then optionally a length, wavelengths and fibres."""

from __future__ import annotations

import ast
import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

from wdmcore._errors import InputError, located
from wdmcore._files.edge_layouts import layout_of
from wdmcore._files.headers import ENDS, Header
from wdmcore._files.measures import Measures, split_unit, stated_unit
from wdmcore._files.tables import Row, Table
from wdmcore._model.attributes import RISKS, ROUTE
from wdmcore._model.builder import NetworkBuilder, km_per_unit
from wdmcore._model.links import plain_name
from wdmcore._model.network import loosely
from wdmcore._model.units import KM, converted

NETWORKX_LINE = re.compile(r"^[ \t]*(\S+?)[ \t,;]+(\S+?)[ \t,;]+(\{.*\})[ \t,;]*$", re.MULTILINE)
_MARKS = re.compile(
    r"(?<!\d)[.,;_ –-]|[.,;_ –-](?!\d)|[\u0300-\u036f]"
)  # between digits they matter
_COUNTS = dict.fromkeys(("slots", "wavelengths", "channels", "fibres", "fibers", "cores"), 1.0)


class Edge(NamedTuple):
    source: str
    target: str
    values: dict[str, float]  # by role
    place: str


def read_edge_list(
    table: Table, builder: NetworkBuilder, sites: Mapping[str, Mapping[str, object]]
) -> None:
    """`sites` has the attributes of any nodes that are listed elsewhere."""
    layout = layout_of(table, builder)
    header = layout.header
    if "length" in header.filled():
        header.columns.pop("weight", None)
    edges = edges_of(table, header, builder)
    has_parallel = len({edge[:2] for edge in edges}) < len(edges)
    header.settle(header.columns, builder.notes, [RISKS, ROUTE] if has_parallel else [RISKS])
    mentions = [end for edge in edges for end in edge[:2]]
    for node in _nodes(mentions, layout.node_count, builder):
        builder.add_node(node, sites.get(node, {}))
    for edge, columns in zip(edges, header.other_cells(), strict=True):
        builder.add_edge(*edge, columns=columns)


def edges_of(table: Table, header: Header, builder: NetworkBuilder) -> list[Edge]:
    width, ends = len(header.row.cells), list(zip(*map(header.cells, ENDS), strict=True))
    for row, pair in zip(header.body, ends, strict=True):
        if len(row.cells) > width or not all(pair):
            raise InputError(
                f"{row.place}: expected {width} cells ({', '.join(header.columns)}), "
                f"not '{' | '.join(row.cells)[:60]}'"
            )
    builder.check_room(ends)
    cells = {role: header.cells(role) for role in header.columns if role not in ENDS}
    measures = Measures(table, chain(*cells.values()), builder.notes)
    stated = stated_unit(table.remarks_above(header.row), KM)
    scales = {
        role: km_per_unit(header.columns[role].unit or stated, builder)
        for role in cells
        if role.startswith(("length", "weight"))
    }
    if "weight" in cells and (
        header.columns["weight"].unit or stated or any(split_unit(x)[1] for x in cells["weight"])
    ):  # a unit makes it a length
        cells["length"], scales["length"] = cells.pop("weight"), scales["weight"]

    def value(role: str, cell: str) -> float:
        found = measures.read(
            cell, f"the {role}", *((KM, "", "km") if role in scales else (_COUNTS, "", "slots"))
        )
        return found if split_unit(cell)[1] else converted(found, scales.get(role, 1))

    edges = []
    for at, (row, (one, other)) in enumerate(zip(header.body, ends, strict=True)):
        with located(row.place):
            values = {role: value(role, own[at]) for role, own in cells.items() if own[at]}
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
    folded = {loosely(node): node for node in nodes}
    for node in nodes:
        if (twin := folded[loosely(node)]) != node:
            raise InputError(f"'{node}' and '{twin}' differ only in letter case, width or spacing")
    unmarked = {_unmarked(node): node for node in nodes}
    for node in nodes:
        if (twin := unmarked[_unmarked(node)]) != node:
            raise InputError(
                f"'{node}' and '{twin}' differ only in punctuation or accents; spell one node one "
                "way, or give two nodes plainly different names"
            )
    if all(node.isdecimal() and len(node) < 19 for node in nodes):
        if len(set(map(int, nodes))) < len(nodes):
            raise InputError("a node's number is written both with and without leading zeros")
        nodes.sort(key=int)
    if promised is not None and promised < len(nodes):
        raise InputError(f"its counts promise {promised} nodes, and it names {len(nodes)}")
    if promised is not None and promised > len(nodes):
        builder.note(f"{promised - len(nodes)} of its {promised} nodes have no edge")
    return nodes


def _unmarked(name: str) -> str:
    with suppress(UnicodeError):  # a line in UTF-8, in a file whose other lines are not
        name = name.encode("cp1252").decode()
    return (
        _MARKS.sub("", unicodedata.normalize("NFD", loosely(name)))
        if re.search(r"[^\W\d]", name)
        else name
    )
