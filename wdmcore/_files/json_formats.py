"""Node-link JSON, Flex Net Sim's networks, and GNPy's."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from wdmcore._errors import InputError
from wdmcore._files.text import entries, field, has_field, parse_json
from wdmcore._model.builder import NetworkBuilder, located
from wdmcore._model.checks import number

_KM_PER_UNIT = {"km": 1.0, "m": 1e-3}


def read_json(text: str, builder: NetworkBuilder) -> bool | None:
    """Returns whether the file calls itself directed; None if it does not say."""
    document = parse_json(text)
    if has_field(document, "elements"):
        return _read_gnpy(document, builder)
    if not has_field(document, "nodes"):
        raise InputError("expected JSON with nodes and links (or edges), or GNPy's elements")
    for node, place in entries(document, "nodes"):
        if isinstance(node, dict):
            builder.add_node(field(node, "id", "name", place=place), node, place)
        else:
            builder.add_node(node, {}, place)
    links = entries(document, "links", "edges")
    for link, place in links:
        ends = field(link, "source", "src", place=place), field(link, "target", "dst", place=place)
        builder.add_edge(*ends, link, place)
    if isinstance(graph := document.get("graph"), dict):
        builder.add_graph_demands(graph.get("demands"))
    if has_field(document, "directed"):
        directed = field(document, "directed")
        if directed not in (True, False):
            raise InputError(f"'directed' must be true or false, not {directed!r}")
        return bool(directed)
    return True if links and has_field(links[0][0], "src") else None  # Flex Net Sim's go one way


def _read_gnpy(document: Any, builder: NetworkBuilder) -> bool:
    """A link is a chain of fibres, amplifiers and splices from one ROADM to another."""
    kinds, lengths = {}, {}
    for element, place in entries(document, "elements"):
        name = str(field(element, "uid", place=place))
        if name in kinds:
            raise InputError(f"{place}: '{name}' is listed twice")
        kinds[name] = str(field(element, "type", place=place)).lower()
        if kinds[name] == "roadm":
            location = _inside(_inside(element, "metadata"), "location")
            drawn = {"x": location.get("longitude"), "y": location.get("latitude")}
            builder.add_node(name, {"name": name.removeprefix("roadm "), **drawn}, place)
        with located(place):
            is_fibre = "fiber" in kinds[name] or "length" in _inside(element, "params")
            lengths[name] = _fibre_km(element) if is_fibre else 0.0
    onward = defaultdict(list)
    for connection, place in entries(document, "connections"):
        source, target = (str(field(connection, k, place=place)) for k in ("from_node", "to_node"))
        for end in {source, target} - kinds.keys():
            raise InputError(f"{place}: '{end}' is not among the elements")
        onward[source].append(target)
    passed: set[str] = set()
    for roadm in (name for name, kind in kinds.items() if kind == "roadm"):
        for here in onward[roadm]:
            length = 0.0
            while kinds[here] not in ("roadm", "transceiver"):
                if here in passed or len(onward[here]) != 1:
                    raise InputError(f"the line through '{here}' forks, joins another or ends")
                passed.add(here)
                length, here = length + lengths[here], onward[here][0]
            if kinds[here] == "roadm":
                builder.add_edge(roadm, here, {"length": round(length, 6)})
    builder.note("its ROADMs are the nodes, and each chain of spans between two is one link")
    return True


def _inside(record: Any, key: str) -> dict[str, Any]:
    value = record.get(key)
    return value if isinstance(value, dict) else {}


def _fibre_km(element: Any) -> float:
    parameters = _inside(element, "params")
    unit = str(parameters.get("length_units", "km")).lower()
    if unit not in _KM_PER_UNIT:
        raise InputError(f"a fibre's length_units must be km or m, not '{unit}'")
    return number(parameters.get("length"), "a fibre's length") * _KM_PER_UNIT[unit]
