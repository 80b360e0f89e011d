"""GraphML, SNDlib's XML and Net2Plan's n2p. Entities are refused, never expanded."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from wdmcore._errors import InputError
from wdmcore._files.sndlib import add_sndlib_demand
from wdmcore._files.text import check_listed
from wdmcore._model.attributes import find, is_given
from wdmcore._model.builder import NetworkBuilder
from wdmcore._model.roles import LENGTH

_PLACE = " place"  # no attribute's name has a space


def read_xml(text: str, builder: NetworkBuilder) -> None:
    check_listed(text, r"<node\b", r"<(?:edge|link)\b")
    if 'edgedefault="undirected"' in text:
        builder.check_room(re.findall(r'<edge [^>]*source="([^"]*)" target="([^"]*)"', text))
    root = _parse(text)
    if root.tag == "graphml":
        _read_graphml(root, builder)
    elif root.tag != "network":
        raise InputError(f"XML that starts with <{root.tag}> is not GraphML, SNDlib or Net2Plan")
    elif root.find("networkStructure") is not None:
        _read_sndlib(root, builder)
    else:
        _read_net2plan(root, builder)


def _parse(text: str) -> Element:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser

    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))

    class Builder(TreeBuilder):
        """Drops namespaces, and records each element's line."""

        def start(self, tag: str, attrs: dict[str, str], /) -> Any:
            place = f"line {parser.parser.CurrentLineNumber + skipped}"
            return super().start(tag.rpartition("}")[2], {**attrs, _PLACE: place})

    parser = DefusedXMLParser(target=Builder())
    try:
        parser.feed(body)
        root: Element = parser.close()
    except ParseError as error:
        cause = str(error).partition(":")[0]
        raise InputError(f"line {error.position[0] + skipped}: not valid XML: {cause}") from None
    except DefusedXmlException:
        raise InputError("it declares XML entities, which are not allowed; remove them") from None
    return root


def _each(parent: Element, path: str) -> Iterator[tuple[Element, str]]:
    return ((element, element.attrib[_PLACE]) for element in parent.iterfind(path))


def _need(element: Element, name: str) -> str:
    """An attribute, or the text of a child."""
    value = element.get(name) or (element.findtext(name) or "").strip()
    if not value:
        raise InputError(f"{element.get(_PLACE)}: this {element.tag} has no {name}")
    return value


def _read_graphml(root: Element, builder: NetworkBuilder) -> None:
    graphs = list(root.iter("graph"))
    if len(graphs) != 1 or root.find(".//hyperedge") is not None:
        raise InputError("expected one graph, with no nested graphs or hyperedges")
    keys = root.findall("key")
    names = {key.get("id"): key.get("attr.name") or key.get("id") for key in keys}

    def data(element: Element) -> dict[Any, Any]:
        defaults = [key for key in keys if key.get("for", "all") in (element.tag, "all")]
        found = {names[key.get("id")]: key.findtext("default") for key in defaults}
        found |= {names.get(d.get("key"), d.get("key")): d.text for d in element.iterfind("data")}
        return {name: value for name, value in found.items() if is_given(value)}

    builder.add_graph_attributes(data(graphs[0]))
    for node, place in _each(graphs[0], "node"):
        builder.add_node(_need(node, "id"), _as_drawn(node) | data(node), place)
    default = "true" if graphs[0].get("edgedefault") == "directed" else "false"
    edges = list(_each(graphs[0], "edge"))
    ways = [_ways(edge, default) for edge, _ in edges]
    builder.declared = any(len(each) == 1 for each in ways)
    for (edge, place), own in zip(edges, ways, strict=True):
        for ends in own if builder.declared else own[:1]:
            builder.add_edge(*ends, data(edge), place)
    if drawn := "".join((label.text or "").strip() for label in graphs[0].iter("EdgeLabel")):
        builder.note("the labels drawn on its edges were not read; a length is a property, length")
        has_lengths = any(find(data(edge), LENGTH).name for edge, _ in edges)
        if any(map(str.isdigit, drawn)) and not has_lengths:
            builder.refusals["order"] = builder.notes[-1]


def _as_drawn(node: Element) -> dict[str, Any]:
    """What yEd keeps in a node's picture."""
    found: dict[str, Any] = {}
    if label := " ".join((node.findtext(".//NodeLabel") or "").split()):
        found["name"] = label
    if (geometry := node.find(".//Geometry")) is not None:
        downwards = geometry.get("y", "")
        upwards = downwards[1:] if downwards.startswith("-") else f"-{downwards}"
        found["pos"] = geometry.get("x"), upwards
    return found


def _ways(edge: Element, default: str) -> list[tuple[str, str]]:
    """The one or two directions of an edge. yEd calls every edge directed, and draws the truth."""
    forth = _need(edge, "source"), _need(edge, "target")
    back = forth[1], forth[0]
    if (arrows := edge.find(".//Arrows")) is not None:
        heads = {forth: arrows.get("target", "none"), back: arrows.get("source", "none")}
        return [way for way, head in heads.items() if head != "none"] or [forth, back]
    return [forth] if edge.get("directed", default) in ("true", "1") else [forth, back]


def _read_sndlib(root: Element, builder: NetworkBuilder) -> None:
    geographic = root.find("networkStructure/nodes[@coordinatesType='pixel']") is None
    names = ("longitude", "latitude") if geographic else ("x", "y")
    for node, place in _each(root, "networkStructure/nodes/node"):
        position = (node.findtext(f"coordinates/{axis}") for axis in "xy")
        builder.add_node(_need(node, "id"), dict(zip(names, position, strict=True)), place)
    for link, place in _each(root, "networkStructure/links/link"):
        builder.add_edge(_need(link, "source"), _need(link, "target"), {}, place)
    for demand, place in _each(root, "demands/demand"):
        source, target, value = (_need(demand, x) for x in ("source", "target", "demandValue"))
        unit = demand.findtext("routingUnit") or "1"
        add_sndlib_demand(builder, source, target, unit, value, place=place)
    builder.declared = False
    builder.demand_unit = root.findtext("meta/unit")


def _read_net2plan(root: Element, builder: NetworkBuilder) -> None:
    # Early versions of the format have no ids and no layers, and count nodes from 0.
    for at, (node, place) in enumerate(_each(root, ".//node")):
        found = {"name": node.get("name"), "x": node.get("xCoord"), "y": node.get("yCoord")}
        builder.add_node(node.get("id", at), found, place)
    layers = root.findall("layer") or [root]
    layer = next((each for each in layers if each.get("isDefaultLayer") == "true"), layers[0])
    if len(layers) > 1:
        builder.note(f"of its {len(layers)} layers only {layer.get('name', 'one')} was read")
    for link, place in _each(layer, ".//link"):
        length = {"length": link.get("lengthInKm", link.get("linkLengthInKm"))}
        builder.add_edge(
            _need(link, "originNodeId"), _need(link, "destinationNodeId"), length, place
        )
    for demand, place in (*_each(layer, ".//demand"), *_each(layer, ".//demandEntry")):
        value = demand.get("offeredTrafficInErlangs") or _need(demand, "offeredTraffic")
        builder.add_demand(
            _need(demand, "ingressNodeId"), _need(demand, "egressNodeId"), value, place
        )
    if root.find(".//srg") is not None:
        builder.refusals["protection"] = (
            "Net2Plan's shared risk groups are not read; give them in a column srlg of an edge "
            "list, or remove them to have each edge cut alone"
        )
    builder.declared = True
    builder.demand_unit = layer.get("demandTrafficUnitsName")
