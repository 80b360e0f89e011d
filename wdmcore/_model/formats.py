"""Which formats, and so which widths, each size of call may have on each path.

A *tier* is a set of paths that allow the same formats. On such a path, each size has a *chain* of
formats, which are tried in turn until one has room. It has one link unless there are several bands,
crosstalk or live noise.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

import numpy as np

from wdmcore._model.checks import Ints
from wdmcore._model.cores import threshold_of
from wdmcore._model.medium import Medium
from wdmcore._model.routes import Routes
from wdmcore._model.sizes import ONE_WAVELENGTH, Mode, Sizes

ANY = -1  # band, or kind of core
NO_BAND = -2  # that of a format which is never used, and only shows the least width of its chain


class Format(NamedTuple):
    """A size of call in one modulation."""

    modulation: str | None
    width: int  # with the guard; 0 if the size is beyond every reach
    band: int = ANY  # that it is for, as a place among the scenario's
    neighbours: int = ANY  # it is for the cores that have so many
    limit: float = 0  # the most live noise, or else crosstalk, as a share of the signal


Chain = tuple[Format, ...]


class Tiers(NamedTuple):
    sizes: Sizes  # with a line of the least widths for each tier
    of_path: Ints


class Formats(ABC):
    def __init__(self, medium: Medium, sizes: Sizes) -> None:
        self._medium, self._sizes = medium, sizes
        # A single slot lies in one band wherever it is.
        has_edges = len(medium.bands) > 1 and sizes is not ONE_WAVELENGTH
        self._bands = list(range(len(medium.bands))) if has_edges else [ANY]

    @abstractmethod
    def tiers(self, routes: Routes) -> Tiers: ...

    @abstractmethod
    def chains(self, routes: Routes) -> list[tuple[Chain, ...]]:
        """By tier and size. Each begins with its least width."""

    def _in_each_band(self, modes: Iterable[tuple[Mode, float]]) -> Chain:
        """Each mode comes with its limit, and is tried in every band before the next is."""
        formats = (
            Format(mode.modulation, self._width(mode), band, ANY, limit)
            for mode, limit in modes
            for band in self._bands
        )
        return tuple(formats) or (Format(None, 0),)

    def _width(self, mode: Mode) -> int:
        return min(mode.slots + self._sizes.guard, 10**6)


class ByReach(Formats):
    """Any two of the same sizes put paths in the same order, and so may share what is kept."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ByReach) and self._sizes == other._sizes

    def __hash__(self) -> int:
        return hash(self._sizes)

    def tiers(self, routes: Routes) -> Tiers:
        if len(self._sizes.reaches) == 1 or not len(routes):  # which saves adding up lengths
            return Tiers(self._sizes, np.zeros(len(routes), dtype=np.int32))
        return Tiers(self._sizes, self._sizes.bands(routes.lengths))

    def chains(self, routes: Routes) -> list[tuple[Chain, ...]]:
        return [
            tuple(self._in_each_band(self._tried(own, reach)) for own in self._sizes.all_modes)
            for reach in self._sizes.reaches
        ]

    def _tried(self, modes: Iterable[Mode], length: float) -> list[tuple[Mode, float]]:
        """The narrowest; or under crosstalk, for each width the one that bears the most."""
        in_reach = sorted((x for x in modes if x.reach >= length), key=lambda x: x.slots)
        if self._medium.crosstalk is None:
            return [(mode, 0) for mode in in_reach[:1]]
        limits = [(x, 10 ** (threshold_of(x.modulation, x.crosstalk) / 10)) for x in in_reach]
        by_width = groupby(limits, key=lambda each: each[0].slots)
        return [max(own, key=lambda each: each[1]) for _, own in by_width]
