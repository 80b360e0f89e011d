"""Turns the nodes and edges of a file or a graph into a Network, noting each choice made."""

from __future__ import annotations

import math
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, TypeVar

from wdmcore._errors import InputError, located
from wdmcore._model.attributes import (
    RISKS,
    ROUTE,
    Attributes,
    find,
    is_given,
    origin_means_unknown,
    point,
    refusals_for,
    worth_naming,
)
from wdmcore._model.checks import MAX_FIBRES, MAX_LINKS, number, whole
from wdmcore._model.links import Link, Pair, Span, check_size, with_fibres_merged
from wdmcore._model.risks import groups_of, with_listed_groups
from wdmcore._model.roles import CORES, FIBRES, LENGTH, WAVELENGTHS, WEIGHT
from wdmcore._model.units import KM, converted, stands_for_infinity
from wdmcore._runtime.notes import Aside, in_words

N = TypeVar("N")

Parallel = Literal["edges", "fibres"] | None
_EARTH_RADIUS_KM = 6371.0
_OF_GRAPHS = {"demands", "directed", "multigraph"}
_OF_NODES = {"longitude", "lon", "latitude", "lat", "pos", "x", "y"}


@dataclass
class _Node:
    label: str | None
    position: tuple[float, float] | None
    geographic: bool


class _Entry(NamedTuple):
    link: Link
    place: str
    weight: float | None  # with no unit
    others: Attributes  # that were not read


class NetworkBuilder:
    """Nodes are known by their ids until `build` names them. A `place` is for messages.

    Attributes:
        directed: Whether the user says that each edge is one link; None if they do not say.
        declared: Whether the source says so; None likewise.
        parallel: What the user says that entries between the same nodes are.
        demand_unit: What the source says that its demands are measured in.
        defaults: The graph's own attributes, which hold for each edge that has none of the kind.
        refusals: As in Network.
        is_gnpys: Whether the file is one that GNPy reads.
    """

    def __init__(self, name: str, directed: bool | None = None, parallel: Parallel = None) -> None:
        self.name, self.directed, self.parallel = name, directed, parallel
        self.is_gnpys = False
        self.defaults: Attributes = {}
        self.refusals: dict[str, str] = {}
        self._unused: dict[object, None] = {}
        self.declared: bool | None = None
        self.demand_unit: str | None = None
        self.notes: list[str] = []
        self.noise_notes: list[str] = []
        self._nodes: dict[str, _Node] = {}
        self._edges: list[_Entry] = []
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
        self._unused |= {x: None for x in attributes if str(x).strip().lower() not in _OF_NODES}
        label = _first(found, ("label", "name"))
        globe = point(_first(found, ("longitude", "lon")), _first(found, ("latitude", "lat")))
        position = found.get("pos")
        if position is not None and not isinstance(position, str) and _has_two(position):
            plane = point(*position)
        else:
            plane = point(found.get("x"), found.get("y"))
        self._nodes[_text(key)] = _Node(
            _text(label) if label is not None else None,
            globe or plane,
            globe is not None and abs(globe[0]) <= 180 and abs(globe[1]) <= 90,
        )

    def add_edge(
        self,
        source: object,
        target: object,
        attributes: Mapping[Any, Any],
        place: str = "",
        spans: Sequence[Span] = (),
        columns: Attributes | None = None,
    ) -> None:
        """`columns` are a table's others, which its reader names itself."""
        width, fibres, cores = (
            own if (own := find(attributes, role)).name else find(self.defaults, role)
            for role in (WAVELENGTHS, FIBRES, CORES)
        )
        length, weight = find(attributes, LENGTH), find(attributes, WEIGHT)
        if str(width.name).lower() == "slots":
            self.note(Aside("each link's slots were read as its wavelengths"))
        if length.value is None and weight.unit in KM:
            length = weight
        read = {each.name for each in (width, fibres, cores, length, weight)}
        others = {key: x for key, x in attributes.items() if key not in read and is_given(x)}
        unread, others = dict.fromkeys(others), others | dict(columns or {})
        groups, named = groups_of(others)
        self._unused |= {key: None for key in unread if key not in named}
        with located(place):
            check_size(0, len(self._edges) + 1)
            ends = self._known(source), self._known(target)
            if ends[0] == ends[1]:
                self.note("edges from a node to itself were left out")
                return
            km, count = length.value, fibres.value
            if km is not None and (factor := km_per_unit(length.unit, self)) != 1:
                km = converted(number(km, length.name), factor)
            if cores.value is not None:
                self.note("each core was read as a fibre, with no crosstalk")
                self.refusals["cores"] = f"its edges have {cores.name} of their own; remove those"
                count = whole(count or 1, "the fibres", 1) * whole(
                    cores.value, "the cores", 1, MAX_FIBRES
                )
            route = find(others, ROUTE).value if self.parallel is None else None
            link = Link(
                *ends, km, width.value, count, (), tuple(spans), route and str(route), groups
            )
            self._edges.append(_Entry(link, place, weight.value, others))

    def add_graph_attributes(self, attributes: Attributes) -> None:
        """Before any edge."""
        self.defaults = attributes
        read = {find(attributes, role).name for role in (WAVELENGTHS, FIBRES, CORES, RISKS)}
        self._unused |= dict.fromkeys(x for x in attributes if x not in {*read, *_OF_GRAPHS})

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

    def check_room(self, edges: list[Pair]) -> None:
        """Refuse these edges now if they would make too many nodes or links."""
        check_size(len({node for edge in edges for node in edge}), 0)
        if 2 * len(edges) > MAX_LINKS:
            listed = Counter(edges)
            single = self.declared or all(listed[b, a] == n for (a, b), n in listed.items())
            one_way = single if self.directed is None else self.directed
            check_size(0, sum(a != b for a, b in edges) * (1 if one_way else 2))

    def demands(self) -> dict[Pair, float]:
        """By the nodes' names."""
        unit, names = (self.demand_unit or "").strip(), self.names()
        if self._demands and unit and not unit.lower().startswith("erl"):
            self.refusals["erlangs"] = f"its demands are in {unit}, and not in Erlangs"
        return {(names[a], names[b]): value for (a, b), value in self._demands.items() if a != b}

    def build(self, network: Callable[..., N]) -> N:
        """`network` is the class Network, whose `from_graph` in turn needs this module."""
        if not self._edges:
            raise InputError("it has no links")
        names = self.names()
        self._forget_false_positions()
        self._account_for_unused()
        links = self._with_routes(self._with_lengths(names))
        links = with_listed_groups(links, find(self.defaults, RISKS).value, names)
        longest = max(link.length or 0 for link in links)
        if stands_for_infinity(longest):
            place = next(
                x.place for x, y in zip(self._edges, links, strict=True) if y.length == longest
            )
            with located(place):
                raise InputError(
                    f"an edge is {longest:.12g} km long, as programs write for no link; remove "
                    "the edge, or give its length"
                )
        if self._is_directed() if self.directed is None else self.directed:
            self._note_one_way_links(names)
        else:
            check_size(0, 2 * len(links))
            links = [
                each
                for link in links
                for each in (link, replace(link, source=link.target, target=link.source))
            ]
        # Sorted, so that one network gives one result however its edges were listed.
        order = {key: place for place, key in enumerate(self._nodes)}
        links.sort(key=lambda link: (order[link.source], order[link.target]))
        merged = with_fibres_merged(links)
        if len(merged) < len(links):
            self.note(
                Aside("parallel entries whose lengths are equal or unknown are fibres of one edge")
            )
        if len({(link.source, link.target, link.spans) for link in links if link.spans}) > len(
            merged
        ):
            self.refusals["noise"] = (
                "parallel fibres are equally long and have other spans; write "
                "mesh:FILE:parallel=edges to keep them apart"
            )
        if len({(link.source, link.target) for link in merged}) < len(merged):
            self.note(
                Aside(
                    "parallel entries whose lengths or routes differ are edges of their own, and "
                    "each makes paths of its own"
                )
            )
        return network(
            list(names.values()),
            [replace(link, source=names[link.source], target=names[link.target]) for link in links],
            name=self.name,
            positions={names[key]: n.position for key, n in self._nodes.items() if n.position},
            demands=self.demands(),
            aliases={key: name for key, name in names.items() if key != name},
            notes=self.notes,
            noise_notes=self.noise_notes,
            refusals=self.refusals,
        )

    def _forget_false_positions(self) -> None:
        nodes = [node for node in self._nodes.values() if node.position]
        are_degrees = all(node.geographic for node in nodes)
        if origin_means_unknown([node.position or (0, 0) for node in nodes], are_degrees):
            for node in (node for node in nodes if node.position == (0, 0)):
                node.position, node.geographic = None, False

    def _account_for_unused(self) -> None:
        self.refusals |= refusals_for(
            [(frozenset([x.link.source, x.link.target]), x.others) for x in self._edges if x.others]
        )
        if names := worth_naming(self._unused):
            self.note(Aside(f"these attributes were not used: {in_words(names)}"))

    def _with_routes(self, links: list[Link]) -> list[Link]:
        """A route is kept only where it tells parallel entries apart."""
        both_ways = not (self._is_directed() if self.directed is None else self.directed)
        parallel: dict[object, list[int]] = {}
        for at, link in enumerate(links):
            ends = link.source, link.target
            parallel.setdefault(frozenset(ends) if both_ways else ends, []).append(at)
        for places in parallel.values():
            routes = {links[at].route for at in places}
            for count, at in enumerate(places, 1):
                if self.parallel == "edges" and len(places) > 1:
                    links[at] = replace(links[at], route=f"{count:03}")
                elif len(routes) == 1 and links[at].route:
                    links[at] = replace(links[at], route=None)
            kinds = {(links[at].route, links[at].length) for at in places}
            if not self.parallel and len(kinds) < len(
                {repr(self._edges[at].others) for at in places}
            ):
                self.refusals["protection"] = (
                    f"{self._edges[places[-1]].place or 'an entry'} could be one more fibre of an "
                    "edge, or an edge that is cut apart from it; write mesh:FILE:parallel=fibres "
                    "or parallel=edges"
                )
        return links

    def _known(self, key: object) -> str:
        if _text(key) not in self._nodes:
            raise InputError(f"node '{key}' is not among the nodes")
        return _text(key)

    def names(self) -> dict[str, str]:
        """By each node's id, in order."""
        labels = {key: node.label or key for key, node in self._nodes.items()}
        uses = Counter(labels.values())
        if len(uses) == len(labels):
            return labels
        self.note(Aside("nodes that share a name have their ids added to it"))
        return {key: f"{name} ({key})" if uses[name] > 1 else name for key, name in labels.items()}

    def _is_directed(self) -> bool:
        if self.declared:
            return True
        listed = Counter((link.source, link.target) for link, *_ in self._edges)
        if all(listed[b, a] == count for (a, b), count in listed.items()):
            self.note(Aside("every edge is listed in both directions, so each entry is one link"))
            return True
        if self.declared is None:
            self._refuse_mixed_directions(listed)
            self.note(Aside("each edge is listed once, so it was read as a link in each direction"))
        return False

    def _refuse_mixed_directions(self, listed: Counter[Pair]) -> None:
        """The blame goes to the kind of edge that there are fewer of."""
        paired = [(x, place) for x, place, *_ in self._edges if listed[x.target, x.source]]
        alone = [(x, place) for x, place, *_ in self._edges if not listed[x.target, x.source]]
        if not paired:
            return
        if 0 < len(alone) < len(paired) / 2:
            (link, place), fault = alone[0], "in one direction and most are in both"
        else:
            ends = paired[0][0].target, paired[0][0].source
            link, place = next(x for x in paired if (x[0].source, x[0].target) == ends)
            fault = "in both directions and others are not"
        raise InputError(
            f"{place}: the edge {link.source} - {link.target} is listed {fault}; use "
            "mesh:FILE:directed=true if each line is one link, or directed=false if each is a "
            "fibre both ways"
        )

    def _note_one_way_links(self, names: Mapping[str, str]) -> None:
        listed = Counter((link.source, link.target) for link, *_ in self._edges)
        unmatched = listed - Counter({(b, a): count for (a, b), count in listed.items()})
        if unmatched and self.directed is None:
            source, target = next(iter(unmatched))
            self.note(
                f"{unmatched.total()} of its {listed.total()} links have none coming back, such as "
                f"{names[source]} -> {names[target]}; mesh:FILE:directed=false makes each a pair"
            )

    def _with_lengths(self, names: Mapping[str, str]) -> list[Link]:
        links = [entry.link for entry in self._edges]
        if all(x.length is None for x in links) and any(x.weight is not None for x in self._edges):
            self.note("each edge's weight orders the paths, as a length would")
            self.refusals["km"] = (
                "its edges have weights, which need not be km; if they are, name them length or "
                "weight_km"
            )
            for at, entry in enumerate(self._edges):
                with located(entry.place):
                    links[at] = replace(entry.link, length=entry.weight)
        missing = [x for x, link in zip(self._edges, links, strict=True) if link.length is None]
        ends = [self._nodes[key] for link in links for key in (link.source, link.target)]
        if len(missing) == len(links) and all(node.geographic for node in ends):
            self.note(
                Aside("lengths are great-circle distances in km, from the nodes' coordinates")
            )
            return [replace(link, length=self._distance(link)) for link in links]
        if len(missing) == len(links) and any(node.position for node in ends):
            self.note("some coordinates are missing or not geographic, so paths go by hops")
        elif 0 < len(missing) < len(links):
            edges = [x.place or f"{names[x.link.source]}-{names[x.link.target]}" for x in missing]
            self.note(f"there is no length for {in_words(list(dict.fromkeys(edges)), 4)}")
            self.refusals["order"] = self.notes[-1]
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


def km_per_unit(unit: str, builder: NetworkBuilder) -> float:
    """For a unit of length. Any but km is named in a note."""
    if unit and unit not in KM:
        raise InputError(f"its lengths are in '{unit}', which is not a known unit; give them in km")
    if KM.get(unit, 1) != 1:
        builder.note(Aside(f"its lengths were converted from {unit} to km"))
    return KM.get(unit, 1.0)


def builder_of_graph(graph: Any, directed: bool | None, parallel: Parallel) -> NetworkBuilder:
    builder = NetworkBuilder(str(graph.graph.get("name") or "graph"), directed, parallel)
    builder.add_graph_attributes(graph.graph)
    builder.declared = graph.is_directed()
    for node, attributes in graph.nodes(data=True):
        builder.add_node(node, attributes)
    for source, target, attributes in graph.edges(data=True):
        builder.add_edge(source, target, attributes)
    builder.add_graph_demands(graph.graph.get("demands"))
    return builder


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
