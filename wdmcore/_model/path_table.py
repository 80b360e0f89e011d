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
from wdmcore._model.checks import MAX_WAVELENGTHS, Ints
from wdmcore._model.formats import ByNoise, Formats
from wdmcore._model.routes import Routes, cut_into_pieces
from wdmcore._model.scenario import Scenario, formats_in

_PADDING = 4
_FIRSTS = {"first_segment": "link_count", "first_link": "links", "first_padded": "padded"}
_TYPES: dict[str, Any] = {"regenerated": np.uint8, "lengths": float, "most_noise": float}
_OTHERS = ("links", "hops", "pair", "padded", "link_count", "first_format")
_OF_FORMATS = ("widths", "lit", "fallbacks", "most_noise")


class PathTable:
    """It begins with the candidates, whose formats are by band and size as in `call_sizes`.

    Attributes:
        columns: By name. Each may have spare entries at its end.
        modulations: By format, its name or None.
        blocks: The Routes that were added, by the index of their first path.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.modulations = scenario, list[str | None]()
        names = [*_FIRSTS, *_OTHERS, "regenerated", "lengths", *_OF_FORMATS]
        self._lengths = {name: int(name in _FIRSTS) for name in names}
        self.columns = {x: np.zeros(self._lengths[x], _TYPES.get(x, np.int32)) for x in names}
        self.blocks: dict[int, Routes] = {}
        self._lines: dict[object, int] = {}  # the first format of each, by its widths and names
        routes = scenario.paths
        check(
            are_starts(routes.first_link, len(routes.links))
            and are_places(routes.links, len(scenario.network.links))
            and len(routes.first_link) == len(routes.hops) + 1 == len(routes.path_pair) + 1
        )
        self.add(routes, routes.path_pair)

    def __len__(self) -> int:
        return self._lengths["hops"]

    def copy(self) -> PathTable:
        found = PathTable.__new__(PathTable)
        vars(found).update({name: _shallow(each) for name, each in vars(self).items()})
        found.columns = {name: each.copy() for name, each in self.columns.items()}
        return found

    def add(self, routes: Routes, pairs: Ints, formats: Formats | None = None) -> int:
        """These paths, for calls of these pairs. Returns the index of the first."""
        self.blocks[len(self)] = routes
        return self._add(routes, pairs, formats or formats_in(self.scenario), joined=False)

    def add_regenerated(self, sections: Sequence[tuple[Routes, Formats]], pair: int) -> int:
        """One path that is made of these, each of one path and with its own formats."""
        first = len(self)
        for place, (routes, formats) in enumerate(sections):
            self._add(routes, np.array([pair]), formats, joined=place > 0)
        return first

    def _add(self, routes: Routes, pairs: Ints, formats: Formats, joined: bool) -> int:
        first_path = len(self)
        if not len(routes):
            return first_path
        first_segment, first_link = cut_into_pieces(routes, self.scenario.converters)
        counts = np.diff(first_link)
        padding = 0 * counts if self.scenario.converters else -counts % _PADDING
        repeats = np.ones(len(routes.links), dtype=np.int32)
        repeats[first_link[1:] - 1] += padding
        new = {
            "first_segment": first_segment[1:],
            "first_link": routes.first_link[1:],
            "first_padded": np.cumsum(counts + padding),
            "hops": routes.hops,
            "pair": pairs,
            "links": routes.links,
            "padded": np.repeat(routes.links, repeats),
            "link_count": counts,
            "first_format": np.repeat(self._first_formats(routes, formats), np.diff(first_segment)),
            "regenerated": np.arange(len(counts)) < joined,
            "lengths": routes._lengths_between(first_link),
        }
        for name, counted in _FIRSTS.items():
            new[name] = new[name] + self._lengths[counted]
        if joined:  # so the last path's own entries are written again
            new["hops"] = new["hops"] + self.columns["hops"][len(self) - 1]
            for name in ("first_segment", "first_link", "hops", "pair"):
                self._lengths[name] -= 1
        for name, entries in new.items():
            self._append(name, entries)
        return first_path

    def _first_formats(self, routes: Routes, formats: Formats) -> Ints:
        """By path. Formats of one size alone stand for every size."""
        sizes, bands = formats.bands(routes)
        count, is_first = len(self.scenario.size_shares), not self.modulations
        live = formats if isinstance(formats, ByNoise) and formats.is_live else None
        # A fallback is of the same formats, so under live noise lines are known by those too.
        keys = [(live, sizes.values, *x) for x in zip(sizes.widths, sizes.modulations, strict=True)]
        firsts, new = list[int](), list[int]()
        for band, key in enumerate(keys):
            if is_first or key not in self._lines:
                self._lines.setdefault(key, len(self.modulations) + count * len(new))
                new.append(band)
            firsts.append(count * band if is_first else self._lines[key])
        own = np.arange(count) if len(sizes.values) == count else np.zeros(count, dtype=int)
        widths = np.array(sizes.widths)[new][:, own]
        fallbacks, most_noise = np.full(widths.shape, -1), np.zeros(widths.shape)
        if (
            live is not None
        ):  # whose first bands are each size's first format, its second, and so on
            ranks = live.band_ranks(routes)[new][:, own]
            most_noise = np.pad(live.limits, ((0, 1), (0, 0)))[ranks, own]
            exists = np.pad(live.widths >= 0, ((0, 2), (0, 0)))[ranks + 1, own]
            later = np.array(firsts)[np.minimum(ranks + 1, live.ranks - 1)] + np.arange(count)
            fallbacks = np.where(exists, later, -1)
        lit = (widths - sizes.guard).clip(0, MAX_WAVELENGTHS)
        for name, entries in zip(_OF_FORMATS, (widths, lit, fallbacks, most_noise), strict=True):
            self._append(name, entries.ravel())
        self.modulations += [sizes.modulations[band][size] for band in new for size in own]
        return np.array(firsts)[bands]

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

    def spare_path(self, index: int) -> Any:
        """The Path of a backup or a detour. Its `rank` is among those of its working path."""
        first = max(each for each in self.blocks if each <= index)
        routes, pair = self.scenario.paths, int(self.columns["pair"][index])
        like = routes[int(routes.first_path[pair])]
        return replace(
            self.blocks[first][index - first],
            index=index,
            pair=pair,
            traffic_class=like.traffic_class,
            service=like.service,
        )


def _shallow(value: Any) -> Any:
    return value.copy() if isinstance(value, list | dict) else value
