"""The paths that a plugin makes as it runs, and their places in its replication's table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from wdmcore._errors import InputError, NotApplicableError, PluginError, TooLargeError
from wdmcore._model.checks import Ints
from wdmcore._model.detours import avoiding, edges_at_risk
from wdmcore._model.formats import Format, Formats
from wdmcore._model.network import Network
from wdmcore._model.noise.formats import BySignal, formats_of
from wdmcore._model.path_table import PathTable
from wdmcore._model.routes import LinkPath, Path, Routes, spare_routes
from wdmcore._model.scenario import formats_in
from wdmcore._model.sizes import one_size

MOST_SEGMENTS = 64  # of a path that is not a candidate, unless some candidate has more
_MOST_ENTRIES = 200_000


class Segment(NamedTuple):
    """A lightpath's stretch between converters or regenerators.

    Attributes:
        links: Those that it holds, in order. With duplex, each is followed by its reverse.
        start: Its lowest slot.
        width: How many slots it holds, with any guard.
        fibres: The one that it takes on each hop, from 0.
        modulation: The name of its format; None unless calls have rates.
    """

    links: tuple[int, ...]
    start: int
    width: int
    fibres: tuple[int, ...]
    modulation: str | None


class _Entry(NamedTuple):
    """A path may stand again for a lightpath of a size, or of formats, of the policy's choice."""

    path: Path
    size: float | None = None
    modulations: tuple[str | None, ...] = ()  # by section


class OwnPaths:
    """What a View asks about paths. It copies the shared table when it first adds to it."""

    def __init__(self, shared: PathTable, network: Any, most_lit: int | None) -> None:
        """`network` is the kernel's. Under live noise, `most_lit` slots have been tabulated."""
        self._table, self._shared, self._network = shared, shared, network
        self._scenario, self._most_lit = shared.scenario, most_lit
        self._entries: dict[int, _Entry] = {}
        self._indices: dict[object, int] = {}
        self._spare_ranks: dict[int, int] = {}
        self._spans: dict[object, tuple[int, int]] = {}

    @property
    def formats(self) -> list[Format]:
        return self._table.formats

    @property
    def plain(self) -> Ints:
        """By path in the table: that of which it is a way, or else itself."""
        return self._table.exact_columns()["plain"]

    def path(self, index: int) -> Path:
        if index < len(self._scenario.paths):
            return self._scenario.paths[index]
        if index not in self._entries:
            path = self._shared.path(index)
            if index >= self._shared.first_backup:
                self._spare_ranks[index], path = path.rank or 0, replace(path, rank=None)
            self._entries[index] = _Entry(path)
        return self._entries[index].path

    def spare_rank(self, path: Path) -> int:
        """A backup's place among those of its working path."""
        return self._spare_ranks[path.index]

    def size_of(self, index: int) -> float | None:
        return self._entries[index].size if index in self._entries else None

    def segments(
        self, index: int, fibres: bytes, places: Sequence[tuple[int, int, int]]
    ) -> tuple[Segment, ...]:
        columns, step, found, done = (
            self._table.columns,
            self._scenario.network.links_per_hop,
            [],
            0,
        )
        for segment, (start, width, format) in enumerate(places, columns["first_segment"][index]):
            first, count = columns["first_padded"][segment], columns["link_count"][segment]
            links = tuple(columns["padded"][first : first + count].tolist())
            own = tuple(fibres[done : done + count : step]) or (0,) * (count // step)
            found.append(Segment(links, start, width, own, self.formats[format].modulation))
            done += count
        return tuple(found)

    def through(self, nodes: Any, regenerators: Any, pair: int) -> int:
        """`pair` is that of the request at hand, or -1. It counts if the ends are its own."""
        if isinstance(nodes, str) or isinstance(regenerators, str):
            raise PluginError("path() takes lists of the names of nodes, and not one text")
        key = tuple(nodes), tuple(regenerators), pair
        if key not in self._indices:
            try:
                self._indices[key] = self._through(*key)
            except InputError as error:
                raise PluginError(f"path() got {list(key[0])!r}: {error}") from None
        return self._indices[key]

    def _through(self, nodes: tuple[Any, ...], regenerators: tuple[Any, ...], pair: int) -> int:
        scenario, network = self._scenario, self._scenario.network
        names, inner = ([network.nodes[network.index(x)] for x in y] for y in (nodes, regenerators))
        if len(names) < 2 or len(set(names)) < len(names):
            raise InputError("a path has two nodes or more, and none of them twice")
        for name in set(inner) - set(names[1:-1]):
            raise InputError(f"the regenerator at {name} is not between its ends")
        links = []
        for hop in pairwise(names):
            if not (parallel := network.links_between(*hop)):
                raise InputError(f"there is no link from {hop[0]} to {hop[1]}")
            usable = [x for x in parallel if scenario.link_wavelengths[x]] or parallel
            links.append(min(usable, key=lambda link: network.links[link].length or 0))
        if pair < 0 or scenario.paths.pair_names[pair] != (names[0], names[-1]):
            found = scenario.paths.find_pair(network.index(names[0]), network.index(names[-1]))
            pair = -1 if found is None else found
        return self._index(pair, tuple(links), tuple(x for x in names if x in inner))

    def index_of(self, path: Path) -> int:
        """Of a way, or of a path that is no candidate and may be of another replication."""
        if path.rank is not None:
            return self._shared.way(path.index, path)
        if path.index in self._entries and self._entries[path.index].path is path:
            return path.index
        return self._index(path.pair, self._forward(path), path.regenerators)

    def for_service(self, index: int, pair: int) -> int:
        """The same path for the calls of this pair, if it has that pair's ends."""
        path = self.path(index)
        if (path.source, path.destination) != self._scenario.paths.pair_names[pair]:
            return index
        return self._index(pair, self._forward(path), path.regenerators)

    def for_rider(self, path: Path, pair: int) -> int:
        """The path of a call of this pair, on a lightpath that may have been lit for another."""
        if path.pair == pair:
            return self.index_of(path)
        routes, network = self._scenario.paths, self._scenario.network
        kinds = self._scenario.path_protection[routes.first_path[[pair, path.pair]]]
        if kinds[0] and kinds[0] != kinds[1]:
            raise PluginError("the lightpath is not protected as this request must be")
        if path.source == routes.pair_names[pair][0]:
            return self._index(pair, self._forward(path), path.regenerators)
        assert network.duplex
        return self._index(pair, path.links[::-2], path.regenerators[::-1])

    def for_call(self, index: int, pair: int, before: int) -> int:
        """Where a call of this pair is to be moved, from the entry that its lightpath has."""
        index, path = self.for_service(index, pair), self.path(index)
        if self.path(index).pair != pair:
            raise PluginError(f"move() got the path {'-'.join(path.nodes)}, of another pair")
        if self._scenario.moves.kind != "none" and self.path(index).rank is None:
            raise NotApplicableError("with --moves, a call may be moved only to a candidate path")
        size = self.size_of(before)
        return index if size is None else self.variant(index, size, [None])

    def variant(self, index: int, size: Any, modulations: Sequence[Any]) -> int:
        """The same path for one size; and in these formats, by segment, where they are not None."""
        key = index, size, tuple(modulations)
        if key not in self._indices:
            path, by_section = self.path(index), list[Any]()
            starts = {link for links in self._sections(path) for link in links[:1]}
            for links, name in zip(self._scenario.pieces(path), modulations, strict=False):
                if links[0] in starts:
                    by_section.append(name)
                elif name != by_section[-1]:
                    raise PluginError("lightpath() got two modulations with no regenerator between")
            try:
                self._indices[key] = self._add(_Entry(path, size, tuple(by_section)))
            except NotApplicableError:
                raise
            except InputError as error:
                raise PluginError(f"lightpath(): {error}") from None
        return self._indices[key]

    def backups(self, index: int) -> tuple[int, int]:
        """Where those of this path start in the table, and where they end."""
        return self._avoiding(index, None)

    def detours(self, index: int, risk: int) -> tuple[int, int]:
        return self._avoiding(index, risk)

    def _avoiding(self, index: int, risk: int | None) -> tuple[int, int]:
        if (key := (index, risk)) not in self._spans:
            scenario, path, size = self._scenario, self.path(index), self.size_of(index)
            edges = (
                edges_at_risk(scenario.network, self._forward(path), scenario.disjoint)
                if risk is None
                else frozenset(scenario.network.risks[risk].edges)
            )
            pairs = np.array([path.pair])
            found = avoiding(scenario.paths, pairs, [edges], formats_in(scenario), "")
            for each in found:
                self._check_segments(replace(each, regenerators=self._shared.sites(each)))
            with self._growing():
                first = self._table.add(found, pairs.repeat(len(found)), self._formats(size, None))
            for own in range(first, len(self._table)):
                spare = self._table.path(own)
                self._spare_ranks[own] = spare.rank or 0
                self._entries[own] = _Entry(replace(spare, rank=None), size)
            self._spans[key] = first, first + len(found)
        return self._spans[key]

    def gsnr(self, index: int, size: int, section: int, setting: int) -> float:
        """At full load."""
        self.path(index)
        entry = self._entries[index]
        routes, formats = self._with_formats(entry)[section]
        assert isinstance(formats, BySignal)
        return float(formats.gsnr(routes)[0, size if entry.size is None else 0, setting])

    def counted_as(self, index: int) -> int | tuple[int, LinkPath]:
        """The candidate that has its links, or else its pair and its links."""
        path = self.path(index)
        plain = self._candidate(path.pair, self._forward(path))
        return (path.pair, self._forward(path)) if plain is None else plain

    def _forward(self, path: Path) -> LinkPath:
        return path.links[:: self._scenario.network.links_per_hop]

    def _candidate(self, pair: int, links: LinkPath) -> int | None:
        routes = self._scenario.paths
        own = routes[routes.first_path[pair] : routes.first_path[pair + 1]] if pair >= 0 else []
        return next((path.index for path in own if self._forward(path) == links), None)

    def _index(self, pair: int, links: LinkPath, regenerators: tuple[str, ...]) -> int:
        if (key := (pair, links, regenerators)) not in self._indices:
            found = None if regenerators else self._candidate(pair, links)
            if found is None:
                found = self._add(_Entry(self._new_path(*key)))
            self._indices[key] = found
        return self._indices[key]

    def _new_path(self, pair: int, links: LinkPath, regenerators: tuple[str, ...]) -> Path:
        routes = self._scenario.paths
        like: Any = routes[int(routes.first_path[pair])] if pair >= 0 else None
        return replace(
            _alone(self._scenario.network, links)[0],
            index=len(self._table),
            pair=pair,
            rank=None,
            traffic_class=like and like.traffic_class,
            service=like and like.service,
            regenerators=regenerators,
        )

    def _sections(self, path: Path) -> list[LinkPath]:
        cuts = [0, *(path.nodes.index(name) for name in path.regenerators), path.hops]
        return [self._forward(path)[first:last] for first, last in pairwise(cuts)]

    def _with_formats(self, entry: _Entry) -> list[tuple[Routes, Formats]]:
        scenario, sections = self._scenario, self._sections(entry.path)
        names = [*entry.modulations, *[None] * len(sections)]
        return [
            (_alone(scenario.network, links), self._formats(entry.size, name))
            for links, name in zip(sections, names, strict=False)
        ]

    def _formats(self, size: float | None, modulation: str | None) -> Formats:
        scenario = self._scenario
        if size is None:
            return formats_in(scenario)
        sizes = one_size(scenario.sizes, size, modulation)
        lit = max((mode.slots for own in sizes.modes for mode in own), default=0)
        if self._most_lit is not None and min(lit, scenario.slots) > self._most_lit:
            raise NotApplicableError(
                f"--physical live does not handle a lightpath of {size:g} Gb/s, which may be over "
                "twice as wide as any of --rates; add that rate with a tiny share"
            )
        return formats_of(scenario._medium, sizes)

    def _check_segments(self, path: Path) -> None:
        if len(self._scenario.pieces(path)) > self._network.most_segments:
            raise InputError(f"a path may have at most {self._network.most_segments} segments")

    def _add(self, entry: _Entry) -> int:
        self._check_segments(entry.path)
        whole = _alone(self._scenario.network, self._forward(entry.path))
        sections = self._with_formats(entry)
        with self._growing():
            index = self._table.add_regenerated(whole, sections, entry.path.pair)
        self._entries[index] = entry
        return index

    @contextmanager
    def _growing(self) -> Iterator[None]:
        if len(self._table) - len(self._shared) >= _MOST_ENTRIES:
            raise TooLargeError(
                f"the policy has used over {_MOST_ENTRIES:,} paths and sizes in one replication"
            )
        if self._table is self._shared:
            self._table = self._shared.copy()
        yield
        self._network.use_paths(self._table.columns, len(self._table), len(self.formats))


@lru_cache(maxsize=20_000)
def _alone(network: Network, links: LinkPath) -> Routes:
    """The replications share it, and so what noise has been worked out for it."""
    ends = network.links[links[0]].source, network.links[links[-1]].target
    return spare_routes(network, [(network.index(ends[0]), network.index(ends[1]))], [[links]])
