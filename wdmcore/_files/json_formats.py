"""Node-link JSON, as networkx, D3 and Flex Net Sim write it."""

from __future__ import annotations

from typing import Any

from wdmcore._errors import InputError
from wdmcore._files.gnpy import read_gnpy_json
from wdmcore._files.text import entries, field, has_field, parse_json
from wdmcore._model.builder import NetworkBuilder
from wdmcore._runtime.notes import Aside

_PARTS = ("graph", "nodes", "links", "edges")


def read_json(text: str, builder: NetworkBuilder) -> None:
    document = _unwrapped(parse_json(text))
    if has_field(document, "elements"):
        read_gnpy_json(document, builder)
        return
    if not has_field(document, "nodes"):
        raise InputError("expected JSON with nodes and links (or edges), or GNPy's elements")
    links = entries(document, "links", "edges")
    if has_field(document, "directed"):
        directed = field(document, "directed")
        if directed not in (True, False):
            raise InputError(f"'directed' must be true or false, not {directed!r}")
        builder.declared = bool(directed)
    elif links and has_field(links[0][0], "src"):
        builder.declared = True  # Flex Net Sim's go one way
    graph = document.get("graph") if isinstance(document.get("graph"), dict) else {}
    others = {key: x for key, x in document.items() if key.lower() not in _PARTS}
    builder.add_graph_attributes(others | graph)
    keys = []
    for node, place in entries(document, "nodes"):
        keys.append(field(node, "id", "name", place=place) if isinstance(node, dict) else node)
        builder.add_node(keys[-1], node if isinstance(node, dict) else {}, place)
    ends = [
        (field(link, "source", "src", place=place), field(link, "target", "dst", place=place))
        for link, place in links
    ]
    if _are_places([end for pair in ends for end in pair], keys):
        builder.note(Aside("its links give their nodes by their places in the list, from 0"))
        ends = [(keys[source], keys[target]) for source, target in ends]
    builder.check_room([(str(source), str(target)) for source, target in ends])
    for (source, target), (link, place) in zip(ends, links, strict=True):
        builder.add_edge(source, target, link, place)
    builder.add_graph_demands(graph.get("demands"))


def _unwrapped(document: Any) -> Any:
    """YANG and other schemas put the network inside an object or two."""
    while isinstance(document, dict) and not _holds_a_network(document):
        inner = [value for value in document.values() if isinstance(value, dict)]
        holding = [each for each in inner if _holds_a_network(each)]
        if len(holding or inner) != 1:
            break
        (document,) = holding or inner
    return document


def _holds_a_network(record: object) -> bool:
    return has_field(record, "elements") or has_field(record, "nodes")


def _are_places(ends: list[Any], keys: list[Any]) -> bool:
    """Whether links count their nodes from 0, where those have names that are not numbers."""
    in_range = all(type(end) is int and 0 <= end < len(keys) for end in ends)
    names = {str(key) for key in keys}
    some_unknown = any(str(end) not in names for end in ends)
    return in_range and some_unknown and not any(type(key) is int for key in keys)
