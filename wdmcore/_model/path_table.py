"""The table of paths that the kernels read. _kernels/core/paths.pxd describes its columns.

One is built for each scenario and rule, and its replications share it. A replication in which a
policy makes paths of its own has a copy that grows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wdmcore._kernels.core.layout import are_places, are_starts, check
from wdmcore._model.checks import MAX_WAVELENGTHS, Bools, Ints
from wdmcore._model.formats import Chain, Format, Formats
from wdmcore._model.regenerators import sites_on
from wdmcore._model.routes import Path, Routes, cut_into_segments
from wdmcore._model.scenario import Scenario, formats_in

_PADDING = 4
_FIRSTS = {"first_segment": "link_count", "first_link": "links", "first_padded": "padded"}
_TYPES: dict[str, Any] = {"regenerated": np.uint8, "lengths": float, "limits": float}
_OF_PATHS = ("hops", "pair", "plain", "first_way", "sites")
_OF_SEGMENTS = ("link_count", "first_format", "regenerated", "lengths")
_OF_FORMATS = ("widths", "lit", "fallbacks", "bands", "neighbours", "limits")


class PathTable:
    """It begins with the candidates and then their backups, each followed by their ways.

    Attributes:
        columns: By name. Each may have spare entries at its end.
        formats: By their numbers.
        first_backup: The index of the first of the scenario's `backups`.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.formats = scenario, list[Format]()
        names = [*_FIRSTS, "links", "padded", *_OF_PATHS, *_OF_SEGMENTS, *_OF_FORMATS]
        self._lengths = {name: int(name in _FIRSTS) for name in names}
        self.columns = {x: np.zeros(self._lengths[x], _TYPES.get(x, np.int32)) for x in names}
        self._blocks: dict[int, Routes] = {}  # by the index of their first path
        self._lines: dict[tuple[Chain, ...], int] = {}  # the format that heads the first of each
        self._tails: dict[Chain, int] = {}
        routes = scenario.paths
        check(
            are_starts(routes.first_link, len(routes.links))
            and are_places(routes.links, len(scenario.network.links))
            and len(routes.first_link) == len(routes.hops) + 1 == len(routes.path_pair) + 1
        )
        self.add(routes, routes.path_pair)
        self.first_backup = len(self)
        if scenario.protection:
            self.add(scenario.backups, routes.path_pair[scenario.backups.path_pair])

    def __len__(self) -> int:
        return self._lengths["hops"]

    def copy(self) -> PathTable:
        found = PathTable.__new__(PathTable)
        vars(found).update({name: _shallow(each) for name, each in vars(self).items()})
        found.columns = {name: each.copy() for name, each in self.columns.items()}
        return found

    def add(self, routes: Routes, pairs: Ints, formats: Formats | None = None) -> int:
        """These paths for calls of these pairs, and then their ways. Returns the first's index."""
        first, formats = len(self), formats or formats_in(self.scenario)
        if not len(routes):
            return first
        self._blocks[first] = routes
        self._add(routes, pairs, self._first_formats(routes, formats))
        sites = self.scenario.regenerators and sites_on(routes, self.scenario.regenerators)
        if sites and len(sites.sections):
            ways, after = sites.ways, len(self)
            by_section = self._first_formats(sites.sections, formats)[ways.sections]
            self._add(ways.routes, pairs[ways.paths], by_section, ways.regenerated)
            self.columns["plain"][after : len(self)] = first + ways.paths
            self.columns["sites"][first:after] = sites.counts
            first_ways = np.searchsorted(ways.paths, np.arange(len(routes)))
            self.columns["first_way"][first:after] = after + first_ways
        return first

    def add_regenerated(
        self, whole: Routes, sections: Sequence[tuple[Routes, Formats]], pair: int
    ) -> int:
        """One path that is made of these, each of one path and with its own formats."""
        regenerated = np.zeros(len(whole.links), dtype=bool)
        regenerated[np.cumsum([len(routes.links) for routes, _ in sections[:-1]], dtype=int)] = True
        by_section = np.concatenate([self._first_formats(*each) for each in sections])
        self._add(whole, np.array([pair]), by_section, regenerated)
        return len(self) - 1

    def _add(
        self, routes: Routes, pairs: Ints, by_section: Ints, regenerated: Bools | None = None
    ) -> None:
        first_segment, first_link = cut_into_segments(routes, self.scenario.converters, regenerated)
        counts = np.diff(first_link)
        padding = 0 * counts if self.scenario.converters else -counts % _PADDING
        repeats = np.ones(len(routes.links), dtype=np.int32)
        repeats[first_link[1:] - 1] += padding
        at_regenerator = counts < 0 if regenerated is None else regenerated[first_link[:-1]]
        begins_section = at_regenerator.copy()
        begins_section[first_segment[:-1]] = True
        new = {
            "first_segment": first_segment[1:],
            "first_link": routes.first_link[1:],
            "first_padded": np.cumsum(counts + padding),
            "hops": routes.hops,
            "pair": pairs,
            "plain": len(self) + np.arange(len(routes)),
            "first_way": 0 * routes.hops,
            "sites": 0 * routes.hops,
            "links": routes.links,
            "padded": np.repeat(routes.links, repeats),
            "link_count": counts,
            "first_format": by_section[np.cumsum(begins_section) - 1],
            "regenerated": at_regenerator,
            "lengths": routes._lengths_between(first_link),
        }
        for name, counted in _FIRSTS.items():
            new[name] = new[name] + self._lengths[counted]
        for name, entries in new.items():
            self._append(name, entries)

    def _first_formats(self, routes: Routes, formats: Formats) -> Ints:
        """By path. Formats of one size alone stand for every size."""
        count, lines = len(self.scenario.size_shares), formats.chains(routes)
        lines = [line * (count // len(line)) for line in lines]
        chains, first = list[Chain](), len(self.formats)
        for line in lines:
            if self._lines.setdefault(line, first + len(chains)) == first + len(chains):
                chains += line
        fallbacks = []
        for chain in chains:  # which grows as their tails are met
            if chain[1:] and chain[1:] not in self._tails:
                self._tails[chain[1:]] = first + len(chains)
                chains.append(chain[1:])
            fallbacks.append(self._tails.get(chain[1:], -1))
        self.formats += [chain[0] for chain in chains]
        if chains:
            _, widths, *others = map(np.array, zip(*self.formats[first:], strict=True))
            lit = (widths - self.scenario.call_sizes.guard).clip(0, MAX_WAVELENGTHS)
            for name, own in zip(_OF_FORMATS, (widths, lit, fallbacks, *others), strict=True):
                self._append(name, np.asarray(own))
        return np.array([self._lines[line] for line in lines])[formats.tiers(routes).of_path]

    def _append(self, name: str, entries: NDArray[Any]) -> None:
        first, column = self._lengths[name], self.columns[name]
        last = self._lengths[name] = first + len(entries)
        if last > len(column):  # with room to spare, if it seems to grow by a path at a time
            spare = first if len(entries) < 100 else 0
            column = np.concatenate([column[:first], np.zeros(len(entries) + spare, column.dtype)])
        column[first:last] = entries
        self.columns[name] = column

    def exact_columns(self) -> dict[str, NDArray[Any]]:
        return {name: each[: self._lengths[name]] for name, each in self.columns.items()}

    def chain(self, format: int) -> list[int]:
        """That format, and those that are tried after it."""
        return [format, *self.chain(int(self.columns["fallbacks"][format]))] if format >= 0 else []

    def path(self, index: int) -> Path:
        """Of any but a policy's own. A backup's or a detour's `rank` is among those of its path."""
        plain, routes = int(self.columns["plain"][index]), self.scenario.paths
        first = max(each for each in self._blocks if each <= plain)
        path, pair = self._blocks[first][plain - first], int(self.columns["pair"][index])
        if plain >= len(routes):
            like = routes[int(routes.first_path[pair])]
            path = replace(
                path, index=index, pair=pair, traffic_class=like.traffic_class, service=like.service
            )
        way = 0 if plain == index else index - self.columns["first_way"][plain] + 1
        sites = enumerate(self.sites(path))
        return replace(path, regenerators=tuple(node for at, node in sites if way >> at & 1))

    def way(self, plain: int, path: Path) -> int:
        """The index of the way of that path in the table which has this one's regenerators."""
        way = sum(1 << at for at, x in enumerate(self.sites(path)) if x in path.regenerators)
        return int(self.columns["first_way"][plain]) + way - 1 if way else plain

    def sites(self, path: Path) -> tuple[str, ...]:
        return tuple(node for node in path.nodes[1:-1] if node in self.scenario.regenerators)


def _shallow(value: Any) -> Any:
    return value.copy() if isinstance(value, list | dict) else value
