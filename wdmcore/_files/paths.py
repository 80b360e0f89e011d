"""Candidate paths from a file: a path's nodes on each line, or Flex Net Sim's JSON."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice, pairwise, product
from typing import Any

from wdmcore._errors import InputError, located
from wdmcore._files.headers import ENDS, Header, has_role
from wdmcore._files.source import Source, reading
from wdmcore._files.tables import Row, RowLimit, Table, note_unused
from wdmcore._files.text import entries, field, is_json, parse_json
from wdmcore._files.workbooks import read_table
from wdmcore._model.checks import MAX_PATHS, MAX_PATHS_PER_PAIR
from wdmcore._model.network import Network
from wdmcore._model.path_search import check_path_count
from wdmcore._model.roles import LENGTH, Role
from wdmcore._model.routes import LinkPath, NodePair
from wdmcore._runtime.guard import FileName
from wdmcore._runtime.notes import Aside

Listed = tuple[list[str], str]  # a path's nodes as written, and its place

_ROLES = {"path": Role("path route nodes nodelist nodesequence sequence"), **ENDS}
_MARKS = ("->|→|>", "[,;]", "-", " ")
_MOST_WORDS = 8  # in a node's name
_NOT_A_NODE = Role(
    "id no nr number index idx k rank pathid routeid pathindex hops hopcount cost weight"
)


def read_paths(file: FileName, network: Network) -> dict[NodePair, list[LinkPath]]:
    """Each pair's paths, in the file's order. Over parallel edges a line stands for each."""
    found: dict[NodePair, list[LinkPath]] = {}
    with reading(Source.of(file)) as source:
        notes = source.notes
        if not source.is_workbook and is_json(source.text):
            listed = list(_from_json(source.text))
        else:
            read = partial(_from_lines, network)
            listed = read_table(source, RowLimit(MAX_PATHS, "paths"), read, r"path|route")
        numbers = _numbering({name for names, _ in listed for name in names}, network, notes)
        total = 0
        for names, place in listed:
            with located(place):
                nodes = [numbers[x] if numbers else network.index(x) for x in names]
                paths = _over_links(nodes, network)
                own = found.setdefault((nodes[0], nodes[-1]), [])
                if paths[0] in own:
                    notes.append(Aside("a path that is listed twice is tried once"))
                    continue
                own += paths
                if len(own) > MAX_PATHS_PER_PAIR:
                    raise InputError(f"a pair may have at most {MAX_PATHS_PER_PAIR:,} paths")
                check_path_count(total := total + len(paths), 1)
    return found


def _from_lines(network: Network, table: Table, notes: list[str]) -> list[Listed]:
    for at, row in enumerate(table.rows):
        if any(x.isdecimal() or network.has_node(x) for x in nodes_in(row.cells, network)[:2]):
            heading = table.rows[at - 1] if at else table.commented
            header = heading and Header.of(heading, _ROLES, table.rows[at:])
            if header and "path" in header.columns and len(header.row.cells) > 1:
                return _under_path_column(header, network, notes)
            extra = _other_columns(heading, notes) if heading else ()
            kept = (
                [x for i, x in enumerate(each.cells) if i not in extra] for each in table.rows[at:]
            )
            return [
                (nodes_in(cells, network), x.place)
                for cells, x in zip(kept, table.rows[at:], strict=True)
            ]
        notes.append(f"{row.place} was taken for a heading, and skipped")
    raise InputError(f"no line starts with a node of {network.name}")


def _other_columns(heading: Row, notes: list[str]) -> list[int]:
    extra = [at for at, x in enumerate(heading.cells) if has_role(x, [_NOT_A_NODE, LENGTH])]
    note_unused([heading.cells[at] for at in extra], notes)
    return extra


def _under_path_column(header: Header, network: Network, notes: list[str]) -> list[Listed]:
    """As the last column, it may run on over the cells that follow."""
    at = header.columns["path"].at
    is_last = at == len(header.row.cells) - 1
    if not is_last:
        header.check_widths()
    header.settle(header.columns, notes)
    listed = []
    for row in header.body:
        nodes = nodes_in(row.cells[at : None if is_last else at + 1], network)
        for role, end in (("source", nodes[:1]), ("target", nodes[-1:])):
            stated = row.cells[header.columns[role].at :][:1] if role in header.columns else end
            if [name.casefold() for name in stated] != [name.casefold() for name in end]:
                raise InputError(f"{row.place}: the path does not have the {role} that it states")
        listed.append((nodes, row.place))
    return listed


def nodes_in(cells: list[str], network: Network) -> list[str]:
    """A cell may hold a whole path, as in A->B->C, A-B-C or [1, 2, 3]."""
    nodes = []
    for cell in cells:
        parts = [cell]
        if cell and not cell.isdecimal() and not network.has_node(cell):
            splits = (_split(cell.strip("[]()"), mark, network) for mark in _MARKS)
            parts = next(filter(None, splits), parts)
        nodes += parts
    return nodes


def _split(text: str, mark: str, network: Network) -> list[str]:
    """None unless each part is a node. A name may have the mark in it, as Saint-Denis has."""
    parts = re.split(f"({mark})", text)
    plain = [part.strip(" '") for part in parts[::2] if part.strip()]
    is_whole = all(name.isdecimal() or network.has_node(name) for name in plain)
    if len(parts) == 1 or (is_whole and not any(re.search(mark, x) for x in network.nodes)):
        return plain if is_whole else []
    # By the number of parts that they cover, up to two ways to read them as linked nodes.
    ways: dict[int, list[list[str]]] = {0: [[]]}
    for start in (at for at in range(0, len(parts), 2) if at in ways):
        for end in range(start + 1, min(start + 2 * _MOST_WORDS, len(parts) + 1), 2):
            if network.has_node(name := "".join(parts[start:end]).strip(" '")):
                node = network.nodes[network.index(name)]
                onward = [
                    [*x, node] for x in ways[start] if not x or network.links_between(x[-1], node)
                ]
                ways.setdefault(end + 1, []).extend(onward[:2])
    found = ways.get(len(parts) + 1, [])
    if len(found) > 1:
        one, other, *_ = map(" -> ".join, found)
        raise InputError(f"'{text}' could be {one} or {other}; write one of those")
    return found[0] if found else plain if is_whole else []


def _from_json(text: str) -> Iterator[Listed]:
    for route, place in entries(parse_json(text), "routes"):
        ends = [str(field(route, key, place=place)) for key in ("src", "dst")]
        with located(place):
            paths: list[Any] = [path for path, _ in entries(route, "paths")]
        for path in paths:
            if not isinstance(path, list) or [str(x) for x in path[:1] + path[-1:]] != ends:
                raise InputError(f"{place}: each path must be a list of nodes from src to dst")
            yield [str(node) for node in path], place


def _numbering(names: set[str], network: Network, notes: list[str]) -> dict[str, int]:
    """Places in the node order, if the file clearly counts from 0 and the topology does not."""
    by_place = {str(place): place for place in range(len(network.nodes))}
    if "0" in names and not network.has_node("0") and names == by_place.keys():
        notes.append("it numbers the nodes from 0, so they were matched in the topology's order")
        return by_place
    return {}


def _over_links(nodes: list[int], network: Network) -> list[LinkPath]:
    names = [network.nodes[node] for node in nodes]
    if len(set(nodes)) != len(nodes) or len(nodes) < 2:
        raise InputError("a path needs two or more nodes, and may visit each once")
    for source, target in pairwise(names):
        if not network.links_between(source, target):
            raise InputError(f"there is no link from {source} to {target}")
    choices = (network.links_between(*hop) for hop in pairwise(names))
    return list(islice(product(*choices), MAX_PATHS_PER_PAIR + 1))
