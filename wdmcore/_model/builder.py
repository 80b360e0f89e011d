"""Turns the nodes and edges of a file or a graph into a Network, noting each choice made."""

from __future__ import annotations

import math
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from wdmcore._errors import InputError
from wdmcore._model.checks import number
from wdmcore._model.network import Link, Network, Pair, check_size

LENGTH_KEYS = ("length", "length_km", "lengthinkm", "distance", "distance_km", "dist", "km")
WIDTH_KEYS = ("wavelengths", "channels", "slots")
_EARTH_RADIUS_KM = 6371.0


@contextmanager
def located(place: str) -> Iterator[None]:
    """Say where in its source an error arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


@dataclass
class _Node:
    label: str | None
    position: tuple[float, float] | None
    geographic: bool


class NetworkBuilder:
    """Nodes are known by their ids until `build` names them. A `place` is for messages."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.notes: list[str] = []
        self._nodes: dict[str, _Node] = {}
        self._edges: list[tuple[Link, str]] = []
        self._demands: dict[Pair, float] = {}

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def add_node(self, key: object, attributes: Mapping[Any, Any], place: str = "") -> None:
        found = _lowered(attributes)
        with located(place):
            if _text(key) in self._nodes:
                raise InputError(f"node '{key}' is listed twice")
            check_size(len(self._nodes) + 1, 0)
        label = _first(found, ("label", "name"))
        globe = _point(_first(found, ("longitude", "lon")), _first(found, ("latitude", "lat")))
        position = found.get("pos")
        if position is not None and not isinstance(position, str) and _has_two(position):
            plane = _point(*position)
        else:
            plane = _point(found.get("x"), found.get("y"))
        self._nodes[_text(key)] = _Node(
            _text(label) if label is not None else None,
            globe or plane,
            globe is not None and abs(globe[0]) <= 180 and abs(globe[1]) <= 90,
        )

    def add_edge(
        self, source: object, target: object, attributes: Mapping[Any, Any], place: str = ""
    ) -> None:
        found = _lowered(attributes)
        length = _first(found, LENGTH_KEYS)
        if length is None and "weight" in found:
            length = found["weight"]
            self.note("each edge's weight was read as its length")
        if "slots" in found and "wavelengths" not in found:
            self.note("each link's slots were read as its wavelengths")
        with located(place):
            check_size(0, len(self._edges) + 1)
            ends = self._known(source), self._known(target)
            if ends[0] == ends[1]:
                self.note("edges from a node to itself were left out")
            else:
                self._edges.append((Link(*ends, length, _first(found, WIDTH_KEYS)), place))

    def add_demand(self, source: object, target: object, value: object, place: str = "") -> None:
        with located(place):
            pair = self._known(source), self._known(target)
            amount = number(value, "a demand")
        if pair in self._demands:
            self.note("demands that repeat a pair were added up")
        self._demands[pair] = self._demands.get(pair, 0.0) + amount

    def add_graph_demands(self, demands: object) -> None:
        """A graph's `demands` attribute: {source: {target: value}} or {(source, target): value}."""
        if not isinstance(demands, Mapping):
            return
        for key, value in demands.items():
            if isinstance(value, Mapping):
                for target, amount in value.items():
                    self.add_demand(key, target, amount, "demands")
            elif isinstance(key, tuple) and len(key) == 2:
                self.add_demand(key[0], key[1], value, "demands")
            else:
                raise InputError("demands must be given as {source: {target: value}}")

    def build(self, declared: bool | None, directed: bool | None = None) -> Network:
        """`declared` is whether the source calls itself directed; `directed` overrules it."""
        if not self._edges:
            raise InputError("it has no links")
        names = self._names()
        links = self._with_lengths([link for link, _ in self._edges])
        if not (self._is_directed(declared) if directed is None else directed):
            links = [
                each
                for link in links
                for each in (link, replace(link, source=link.target, target=link.source))
            ]
        # Sorted, so that one network gives one result however its edges were listed.
        order = {key: place for place, key in enumerate(self._nodes)}
        links.sort(key=lambda link: (order[link.source], order[link.target]))
        if len({(link.source, link.target) for link in links}) < len(links):
            self.note(
                "parallel edges were kept as separate fibres; each makes a path of its own, "
                "so it takes --paths 2 or more to use them"
            )
        return Network(
            list(names.values()),
            [replace(link, source=names[link.source], target=names[link.target]) for link in links],
            name=self.name,
            positions={names[key]: n.position for key, n in self._nodes.items() if n.position},
            demands={(names[a], names[b]): v for (a, b), v in self._demands.items() if a != b},
            aliases={key: name for key, name in names.items() if key != name},
            notes=self.notes,
        )

    def _known(self, key: object) -> str:
        if _text(key) not in self._nodes:
            raise InputError(f"node '{key}' is not among the nodes")
        return _text(key)

    def _names(self) -> dict[str, str]:
        labels = {key: node.label or key for key, node in self._nodes.items()}
        uses = Counter(labels.values())
        if len(uses) == len(labels):
            return labels
        self.note("nodes that share a name have their ids added to it")
        return {key: f"{name} ({key})" if uses[name] > 1 else name for key, name in labels.items()}

    def _is_directed(self, declared: bool | None) -> bool:
        if declared:
            return True
        listed = Counter((link.source, link.target) for link, _ in self._edges)
        if all(listed[b, a] == count for (a, b), count in listed.items()):
            self.note("every edge is listed in both directions, so each entry is one link")
            return True
        if declared is None:
            seen = set()
            for link, place in self._edges:
                if (link.target, link.source) in seen:
                    raise InputError(
                        f"{place}: the edge {link.source} - {link.target} is listed in both "
                        "directions and others are not; use mesh:FILE:directed=true if each "
                        "line is one link, or directed=false if each is a fibre both ways"
                    )
                seen.add((link.source, link.target))
            self.note("each edge is listed once, so it was read as a link in each direction")
        return False

    def _with_lengths(self, links: list[Link]) -> list[Link]:
        missing = sum(link.length is None for link in links)
        if not missing:
            return links
        ends = [self._nodes[key] for link in links for key in (link.source, link.target)]
        if missing == len(links) and all(node.geographic for node in ends):
            self.note("lengths are great-circle distances in km, from the nodes' coordinates")
            return [replace(link, length=self._distance(link)) for link in links]
        if missing < len(links):
            self.note(f"{missing} of {len(links)} edges have no length, so paths go by hops")
        elif any(node.position for node in ends):
            self.note("some coordinates are missing or not geographic, so paths go by hops")
        return links

    def _distance(self, link: Link) -> float:
        (x1, y1), (x2, y2) = (
            map(math.radians, self._nodes[key].position or ()) for key in (link.source, link.target)
        )
        haversine = (
            math.sin((y2 - y1) / 2) ** 2
            + math.cos(y1) * math.cos(y2) * math.sin((x2 - x1) / 2) ** 2
        )
        return round(2 * _EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine))), 2)


def network_of_graph(graph: Any, directed: bool | None) -> Network:
    builder = NetworkBuilder(str(graph.graph.get("name") or "graph"))
    for node, attributes in graph.nodes(data=True):
        builder.add_node(node, attributes)
    for source, target, attributes in graph.edges(data=True):
        builder.add_edge(source, target, attributes)
    builder.add_graph_demands(graph.graph.get("demands"))
    with located(builder.name):
        return builder.build(graph.is_directed(), directed)


def _text(value: object) -> str:
    # A lone surrogate, which JSON can hold, could be neither printed nor saved.
    return unicodedata.normalize("NFC", str(value).encode(errors="replace").decode()).strip()


def _lowered(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    return {str(key).strip().lower(): value for key, value in attributes.items()}


def _first(attributes: Mapping[str, Any], keys: tuple[str, ...]) -> Any:
    values = (attributes.get(key) for key in keys)
    return next((value for value in values if value is not None and str(value).strip()), None)


def _has_two(value: Any) -> bool:
    return hasattr(value, "__len__") and len(value) == 2


def _point(x: Any, y: Any) -> tuple[float, float] | None:
    try:
        point = float(x), float(y)
    except (TypeError, ValueError, OverflowError):
        return None
    return point if all(map(math.isfinite, point)) else None
