"""The candidate paths of each source-destination pair."""

from __future__ import annotations

import copy
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any, Literal, NamedTuple, overload

import numpy as np

from wdmcore._errors import InputError, NotApplicableError
from wdmcore._model.checks import Bools, Floats, Ints, frozen
from wdmcore._model.links import Edge
from wdmcore._model.network import Network

NodePair = tuple[int, int]
LinkPath = tuple[int, ...]
PathMetric = Literal["length", "hops", "hops-length", "spectrum"]


class Search(NamedTuple):
    """How paths are found: for a pair unless they were `listed`, and for backups and detours."""

    wanted: int
    metric: PathMetric = "length"
    listed: bool = True
    over_parallel: bool = False  # whether a path stands for every choice of parallel edges


@dataclass(frozen=True, slots=True)
class Path:
    """One way for a pair's calls to go.

    Attributes:
        index: Its place among the scenario's paths.
        pair: The place of its pair among the scenario's pairs.
        rank: 0 for the pair's first choice, 1 for the next, and so on; None if it is not a
            candidate, as one from `state.path` or a backup may not be.
        traffic_class: The class of its calls, from 1. Where classes go by size, it is that of the
            request at hand, and None outside a policy's `admit` and other callbacks.
        hops: How many links lie between its ends.
        links: The links that a call holds, in order. With duplex, each is followed by its reverse.
        nodes: The names of its nodes, in order.
        length: The sum of its links' lengths, or None if one is unknown.
        service: That of its calls; None if there are no services.
        regenerators: The names of the nodes at which its calls are regenerated. Under
            `--regenerators`, a candidate that has some keeps its `index` and its `rank`.
    """

    index: int
    pair: int
    rank: int | None
    traffic_class: int = field(compare=False)
    hops: int
    links: tuple[int, ...]
    nodes: tuple[str, ...]
    length: float | None
    service: str | None = None
    regenerators: tuple[str, ...] = ()

    @property
    def source(self) -> str:
        return self.nodes[0]

    @property
    def destination(self) -> str:
        return self.nodes[-1]


class Routes(Sequence[Path]):
    """Every candidate path: a sequence of Path, and read-only arrays for work in bulk.

    With services, a pair and its paths stand here once for each service that it offers.

    Attributes:
        network: Whose paths they are.
        pairs: By pair, the indices of its source and its destination, in rising order.
        pair_class: By pair, its class.
        class_count: The highest class.
        class_by: What sets a call's class: "hops", "service", "size", or the "network".
        class_names: What rows call class 1, 2, and so on.
        services: Their names; empty if there are none.
        pair_service: By pair, the place of its service among those.
        first_path: By pair, its first path's index; then the number of paths.
        path_pair: By path, its pair.
        path_class: By path, its pair's class.
        hops: By path.
        first_link: By path, where its links start in `links`; then their total.
        links: The links of all paths, end to end.
        cut: The edges that are out of service. A pair that they part keeps one path, over them.
    """

    cut: tuple[Edge, ...] = ()
    _for_link_load: Routes | None = None  # before a cut, or before a policy had paths of its own

    def __init__(self, network: Network, candidates: Mapping[NodePair, Sequence[LinkPath]]) -> None:
        pairs = sorted(candidates)
        self._list(network, pairs, [candidates[pair] for pair in pairs])
        self._search = Search(int(np.diff(self.first_path).max()))
        self._classify("network" if network.classes else "hops")

    def _list(
        self, network: Network, pairs: Sequence[NodePair], by_pair: Sequence[Sequence[LinkPath]]
    ) -> None:
        paths = list(chain.from_iterable(by_pair))
        counts = np.fromiter(map(len, by_pair), np.int32, len(pairs))
        hops = np.fromiter(map(len, paths), np.int32, len(paths))
        links = np.fromiter(chain.from_iterable(paths), np.int32, int(hops.sum()))
        if network.duplex:
            links = np.column_stack([links, _reverse_links(network)[links]]).ravel()
        self.network = network
        self.pairs: Ints = frozen(np.array(pairs, dtype=np.int32))
        self.first_path: Ints = _starts(counts)
        self.path_pair: Ints = frozen(np.repeat(np.arange(len(pairs), dtype=np.int32), counts))
        self.hops: Ints = frozen(hops)
        self.first_link: Ints = _starts(hops * network.links_per_hop)
        self.links: Ints = frozen(links)
        self.services: tuple[str, ...] = ()
        self.pair_service: Ints = frozen(np.zeros(len(pairs), dtype=np.int32))

    @property
    def pair_class(self) -> Ints:
        if self._pair_class is None:
            raise NotApplicableError(
                "classes go by size here, so a pair or a path has no one class, as this plugin "
                "needs; use --class-by hops or service"
            )
        return self._pair_class

    @cached_property
    def path_class(self) -> Ints:
        return frozen(self.pair_class[self.path_pair])

    @property
    def class_count(self) -> int:
        return len(self.class_names)

    @cached_property
    def ranks(self) -> Ints:
        """By path, 0 for its pair's first choice, 1 for the next, and so on."""
        return frozen(np.arange(len(self), dtype=np.int32) - self.first_path[self.path_pair])

    @cached_property
    def lengths(self) -> Floats:
        """By path; NaN if a link's is unknown."""
        return frozen(self._lengths_between(self.first_link))

    def _lengths_between(self, cuts: Ints) -> Floats:
        """Of the stretches of `links` from each of these places to the next."""
        lengths = np.array([link.length for link in self.network.links], dtype=float)
        step = self.network.links_per_hop
        return np.add.reduceat(lengths[self.links[::step]], cuts[:-1] // step)

    def _holding(self, links: Sequence[int]) -> Bools:
        """By path, whether it holds any of these links."""
        is_given = np.isin(np.arange(len(self.network.links)), links)
        return np.logical_or.reduceat(is_given.take(self.links), self.first_link[:-1])

    def _classify(self, class_by: str, size_names: Sequence[str] = ()) -> None:
        self.class_by, self.class_names = class_by, tuple(size_names)
        self._pair_class: Ints | None = None
        if class_by == "service":
            self._pair_class, self.class_names = frozen(self.pair_service + 1), self.services
        elif class_by != "size":
            own = self.network.classes if class_by == "network" else {}
            hops = self.hops[self.first_path[:-1]]
            classes = np.array([own[pair] for pair in self.pair_names] if own else hops, np.int32)
            count = max(own.values(), default=int(classes.max()))
            self._pair_class = frozen(classes)
            self.class_names = tuple(str(label) for label in range(1, int(count) + 1))

    @cached_property
    def pair_names(self) -> tuple[tuple[str, str], ...]:
        """By pair, the names of its source and its destination."""
        nodes = self.network.nodes
        return tuple((nodes[source], nodes[target]) for source, target in self.pairs.tolist())

    def find_pair(self, source: int, destination: int, service: str | None = None) -> int | None:
        """The place of the pair of these nodes: for this service, or else for the first."""
        return self._pair_places.get((source, destination, service and str(service).casefold()))

    @cached_property
    def _pair_places(self) -> dict[tuple[int, int, str | None], int]:
        found: dict[tuple[int, int, str | None], int] = {}
        for place, (source, destination) in enumerate(self.pairs.tolist()):
            found.setdefault((source, destination, None), place)
            if self.services:
                found[source, destination, self.services[self.pair_service[place]].casefold()] = (
                    place
                )
        return found

    def __len__(self) -> int:
        return len(self.hops)

    def __iter__(self) -> Iterator[Path]:
        return map(self._path, range(len(self)))

    @overload
    def __getitem__(self, index: int) -> Path: ...
    @overload
    def __getitem__(self, index: slice) -> list[Path]: ...
    def __getitem__(self, index: int | slice) -> Path | list[Path]:
        chosen = range(len(self))[index]
        return self._path(chosen) if isinstance(chosen, int) else list(map(self._path, chosen))

    def _path(self, index: int) -> Path:
        pair = int(self.path_pair[index])
        links = tuple(self.links[self.first_link[index] : self.first_link[index + 1]].tolist())
        forward = [self.network.links[link] for link in links[:: self.network.links_per_hop]]
        lengths = [link.length for link in forward if link.length is not None]
        label: Any = None if self._pair_class is None else int(self._pair_class[pair])
        return Path(
            index=index,
            pair=pair,
            rank=index - int(self.first_path[pair]),
            traffic_class=label,
            hops=len(forward),
            links=links,
            nodes=(forward[0].source, *(link.target for link in forward)),
            length=sum(lengths) if len(lengths) == len(forward) else None,
            service=self.services[self.pair_service[pair]] if self.services else None,
        )


def searched(routes: Routes, search: Search) -> Routes:
    routes._search = search
    return routes


def spare_routes(
    network: Network, pairs: Sequence[NodePair], by_pair: Sequence[Sequence[LinkPath]]
) -> Routes:
    """Paths that are no candidates, and have no classes. A pair may repeat, or have none."""
    found = Routes.__new__(Routes)
    found._list(network, pairs, by_pair)
    found._classify("size")
    return found


def with_services(routes: Routes, services: Sequence[str], offered: Bools) -> Routes:
    """Each pair once for each service that it offers. `offered` is by pair and service."""
    pairs, pair_service = np.nonzero(offered)
    counts = np.diff(routes.first_path)[pairs]
    found = _with_paths(routes, [routes], _spans(routes.first_path[pairs], counts), counts)
    found.pairs = frozen(routes.pairs[pairs])
    found.services, found.pair_service = tuple(services), frozen(pair_service.astype(np.int32))
    found._classify("service")
    return found


def reordered(routes: Routes, paths: Ints) -> Routes:
    """The paths in this order, which keeps each among those of its pair."""
    found = _with_paths(routes, [routes], paths, np.diff(routes.first_path))
    found._classify(routes.class_by, routes.class_names)
    return found


def with_detours(
    routes: Routes, cut: Sequence[Edge], kept: Bools, pairs: Ints, detours: Routes
) -> Routes:
    """With the `kept` paths, and for these pairs those of `detours`. Classes stay as they are."""
    owners = np.append(routes.path_pair, pairs[detours.path_pair])
    kept = np.append(kept, np.ones(len(detours), dtype=bool))
    parted = np.bincount(owners[kept], minlength=len(routes.pairs)) == 0
    kept[routes.first_path[:-1][parted]] = True
    paths = np.flatnonzero(kept)[np.argsort(owners[kept], kind="stable")]
    found = _with_paths(routes, [routes, detours], paths, np.bincount(owners[kept]))
    found.cut, found._for_link_load = tuple(cut), routes
    return found


def with_last_replaced(routes: Routes, pairs: Ints, others: Routes) -> Routes:
    """With one other path in place of the last of each of these pairs. Classes stay as they are."""
    paths = np.arange(len(routes))
    paths[routes.first_path[pairs + 1] - 1] = len(routes) + np.arange(len(pairs))
    return _with_paths(routes, [routes, others], paths, np.diff(routes.first_path))


def with_more_paths(routes: Routes, more: Sequence[tuple[int, LinkPath]]) -> tuple[Routes, Ints]:
    """With these after the candidates of their pairs; and by path, its place among all of them."""
    pairs = np.array([pair for pair, _ in more])
    others = spare_routes(routes.network, routes.pairs[pairs].tolist(), [[x] for _, x in more])
    owners = np.append(routes.path_pair, pairs)
    order = np.argsort(owners, kind="stable")
    return _with_paths(routes, [routes, others], order, np.bincount(owners)), order


def _with_paths(routes: Routes, sources: list[Routes], paths: Ints, counts: Ints) -> Routes:
    """A copy with other paths, so many for each pair: these of all that `sources` have."""
    found = copy.copy(routes)
    for name in ("path_class", "ranks", "lengths", "pair_names", "_pair_places"):
        vars(found).pop(name, None)
    sizes = np.concatenate([np.diff(each.first_link) for each in sources])
    links = np.concatenate([each.links for each in sources])
    found.first_path, found.first_link = _starts(counts), _starts(sizes[paths])
    found.path_pair = frozen(np.repeat(np.arange(len(counts), dtype=np.int32), counts))
    found.hops = frozen(np.concatenate([each.hops for each in sources])[paths])
    found.links = frozen(links[_spans(_starts(sizes)[paths], sizes[paths])])
    return found


def with_classes(routes: Routes, class_by: str, size_names: Sequence[str] = ()) -> Routes:
    found = copy.copy(routes)
    vars(found).pop("path_class", None)
    found._classify(class_by, size_names if class_by == "size" else ())
    return found


def standing_in_for(routes: Routes, others: Routes) -> Routes:
    """Other paths of the same pairs, with the classes and the load of a link that these give."""
    found = copy.copy(others)
    vars(found).pop("path_class", None)
    vars(found).update({x: getattr(routes, x) for x in ("class_by", "class_names", "_pair_class")})
    found._for_link_load = routes._for_link_load or routes
    return found


def _spans(starts: Ints, counts: Ints) -> Ints:
    """The ranges from each start, of so many each, end to end."""
    return np.arange(counts.sum()) + np.repeat(starts - _starts(counts)[:-1], counts)


def stretches(routes: Routes, firsts: Ints, lasts: Ints) -> Routes:
    """Spare routes, each of which is its `links` from one of these places up to the other."""
    network, step = routes.network, routes.network.links_per_hop
    found, (sources, targets) = spare_routes(network, [], []), link_ends(network)
    ends = sources[routes.links[firsts]], targets[routes.links[lasts - step]]
    found.pairs, found.pair_service = np.column_stack(ends), np.zeros(len(firsts), np.int32)
    found.first_path = np.arange(len(firsts) + 1, dtype=np.int32)
    found.path_pair, found.hops = found.first_path[:-1], (lasts - firsts) // step
    found.first_link, found.links = (
        _starts(lasts - firsts),
        routes.links[_spans(firsts, lasts - firsts)],
    )
    return found


def passing(routes: Routes, nodes: Collection[str]) -> Bools:
    """By place in `links`: whether a path leaves one of these nodes there, on its way through."""
    is_one = np.array([node in nodes for node in routes.network.nodes])
    found: Bools = is_one[link_ends(routes.network)[0]][routes.links]
    if routes.network.duplex:
        found[1::2] = False
    found[routes.first_link[:-1]] = False
    return found


def cut_into_segments(
    routes: Routes, converters: frozenset[str], regenerated: Bools | None = None
) -> tuple[Ints, Ints]:
    """`Scenario.pieces` in bulk: each path's first piece, and each piece's place in the links.

    `regenerated` is by such a place too.
    """
    if not converters and regenerated is None:
        return np.arange(len(routes) + 1), routes.first_link
    starts = passing(routes, converters) | (False if regenerated is None else regenerated)
    starts = np.append(starts, True)
    starts[routes.first_link] = True
    first_link = np.flatnonzero(starts)
    return np.searchsorted(first_link, routes.first_link), first_link


def link_ends(network: Network) -> tuple[Ints, Ints]:
    """By link, the indices of its source and of its target."""
    sources = [network.index(link.source) for link in network.links]
    targets = [network.index(link.target) for link in network.links]
    return np.array(sources, dtype=np.int32), np.array(targets, dtype=np.int32)


def standing_for(network: Network) -> Ints:
    """By link: itself; or with duplex, the first of its edge's two, which calls hold alike."""
    if not network.duplex:
        return np.arange(len(network.links))
    return np.array([min(edge.links) for edge in network.edges])[network.link_edges]


def _reverse_links(network: Network) -> Ints:
    reverse = np.zeros(len(network.links), dtype=np.int32)
    for edge in network.edges:
        reverse[list(edge.links)] = edge.links[::-1]
    return reverse


def _starts(counts: Ints) -> Ints:
    if counts.sum(dtype=np.int64) >= 2**31:
        raise InputError("the paths hold more than 2 billion links in all; ask for fewer")
    return frozen(np.concatenate([[0], np.cumsum(counts)]).astype(np.int32))
