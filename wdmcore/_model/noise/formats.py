"""The formats that a signal's quality allows on each path: by GNPy, or by a model of noise."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from wdmcore._model.checks import MAX_WAVELENGTHS, Floats, Ints
from wdmcore._model.formats import ANY, NO_BAND, ByReach, Chain, Format, Formats, Tiers
from wdmcore._model.medium import Medium
from wdmcore._model.noise.bands import tables_for
from wdmcore._model.noise.models import Judge, NoiseModel, in_db
from wdmcore._model.routes import Routes, cut_into_segments
from wdmcore._model.sizes import ONE_WAVELENGTH, Mode, Sizes, with_tiers
from wdmcore._runtime.progress import track

_MOST_CELLS = 4_000_000  # of the noise by path and start that is held at one time


class Setting(NamedTuple):
    """Where a call lies, as far as its noise at full load depends on that."""

    band: int = ANY
    neighbours: int = ANY


class BySignal(Formats):
    """A format's *rank* is its place among those of its size, from the narrowest.

    Attributes:
        ranks: How many formats a size has, at most.
        settings: Those in each of which a path has a format of its own.
    """

    def __init__(self, medium: Medium, sizes: Sizes) -> None:
        super().__init__(medium, sizes)
        assert medium.physical is not None
        self.is_live, self.ranks = medium.physical.kind == "live", max(map(len, sizes.modes))
        counts = [ANY] if medium.crosstalk is None else sorted(set(medium.neighbours.tolist()))
        settings = [Setting(*each) for each in product(self._bands, counts)]
        self.settings = [Setting()] if self.is_live else settings
        self._known: WeakKeyDictionary[Routes, tuple[Tiers, Ints]] = WeakKeyDictionary()

    def tiers(self, routes: Routes) -> Tiers:
        return self._tiered(routes)[0]

    def tier_ranks(self, routes: Routes) -> Ints:
        """By tier, size and setting, the rank of its format; `ranks` if it has none."""
        return self._tiered(routes)[1]

    def chains(self, routes: Routes) -> list[tuple[Chain, ...]]:
        chain = lru_cache(maxsize=None)(self._chain)
        return [
            tuple(chain(size, tuple(ranks)) for size, ranks in enumerate(line))
            for line in self.tier_ranks(routes).tolist()
        ]

    def _chain(self, size: int, ranks: tuple[int, ...]) -> Chain:
        modes = self._sizes.modes[size]
        if self.is_live:
            return self._in_each_band((x, 10 ** (-(x.snr or 0) / 10)) for x in modes[ranks[0] :])
        order = sorted(
            (setting.band, rank, setting.neighbours)
            for setting, rank in zip(self.settings, ranks, strict=True)
            if rank < len(modes)
        )
        found = [Format(modes[y].modulation, self._width(modes[y]), x, z) for x, y, z in order]
        least = min(found, key=lambda each: each.width, default=Format(None, 0))
        return tuple(found) if found[:1] == [least] else (least._replace(band=NO_BAND), *found)

    @abstractmethod
    def gsnr(self, routes: Routes) -> Floats:
        """By path, size and setting, in dB: that of its format, or of the last if none works."""

    @abstractmethod
    def _ranks_by_path(self, routes: Routes) -> Iterator[Ints]:
        """By path, size and setting, the first rank that works, for some paths at a time."""

    def _tiered(self, routes: Routes) -> tuple[Tiers, Ints]:
        """Under live noise the first tiers hold each size's first format, its second, and so on."""
        if routes not in self._known:
            shape = len(self._sizes.modes), len(self.settings)
            lines = [np.full(shape, x, dtype=np.int16) for x in range(self.ranks * self.is_live)]
            tier_of = {line.tobytes(): tier for tier, line in enumerate(lines)}
            of_path = []
            for some in self._ranks_by_path(routes):
                for line in some:
                    of_path.append(tier_of.setdefault(line.tobytes(), len(lines)))
                    lines += [line] * (len(tier_of) - len(lines))
            ranks = np.array(lines or [np.full(shape, self.ranks)])
            sizes = with_tiers(self._sizes, [self._modes(x) for x in ranks.min(axis=2).tolist()])
            self._known[routes] = Tiers(sizes, np.array(of_path, dtype=np.int32)), ranks
        return self._known[routes]

    def _modes(self, ranks: list[int]) -> list[Mode | None]:
        own = zip(self._sizes.modes, ranks, strict=True)
        return [modes[rank] if rank < len(modes) else None for modes, rank in own]


class ByGnpy(BySignal):
    """A mode works where each channel of a full band has the margin to spare."""

    def __init__(self, medium: Medium, sizes: Sizes) -> None:
        super().__init__(medium, sizes)
        assert medium.physical is not None
        assert isinstance(medium.physical.model, Judge)
        self._judge, self._margin = medium.physical.model, medium.physical.margin or 0
        self._names = list({str(mode.modulation): 0 for own in sizes.modes for mode in own})
        # By size and rank, the format's place among those names.
        self._formats = np.array(
            [[self._names.index(str(x.modulation)) for x in own] for own in sizes.modes]
        )
        self._judged: WeakKeyDictionary[Routes, Floats] = WeakKeyDictionary()

    def gsnr(self, routes: Routes) -> Floats:
        ranks = self.tier_ranks(routes).clip(max=self.ranks - 1)[self.tiers(routes).of_path, :, 0]
        formats = self._formats[np.arange(len(self._formats)), ranks]
        return np.take_along_axis(self._verdicts(routes)[0], formats, axis=1)[:, :, None]

    def _ranks_by_path(self, routes: Routes) -> Iterator[Ints]:
        if len(routes):
            works = (self._verdicts(routes)[1] >= self._margin)[:, self._formats]
            ranks = np.where(works.any(axis=2), works.argmax(axis=2), self.ranks)
            yield ranks[:, :, None].astype(np.int16)

    def _verdicts(self, routes: Routes) -> Floats:
        """The GSNR and the dB to spare, each by path and format."""
        if routes not in self._judged:
            self._judged[routes] = np.stack(
                [self._judge.judge(routes, x) for x in self._names], axis=2
            )
        return self._judged[routes]


class ByNoise(BySignal):
    """Under `worst` a format must work at any start of its band, with every other slot lit.
    Under `live` it must work at the best start of an empty network.

    Attributes:
        widths: By rank and size, a format's width in `tables`; -1 if there is no such format.
        limits: Likewise, the most noise at which it works.
    """

    def __init__(self, medium: Medium, sizes: Sizes) -> None:
        super().__init__(medium, sizes)
        lit = [min(mode.slots, MAX_WAVELENGTHS) for own in sizes.modes for mode in own]
        self.tables = tables_for(medium, lit)
        self.widths = np.full((self.ranks, len(sizes.modes)), -1, dtype=np.int32)
        self.limits = np.zeros(self.widths.shape)
        for size, own in enumerate(sizes.modes):
            for rank, mode in enumerate(own):
                self.widths[rank, size] = np.searchsorted(
                    self.tables.lit, min(mode.slots, MAX_WAVELENGTHS)
                )
                self.limits[rank, size] = 10 ** (-(mode.snr or 0) / 10)

    def gsnr(self, routes: Routes) -> Floats:
        counts = np.count_nonzero(self.widths >= 0, axis=0)
        ranks = np.minimum(self.tier_ranks(routes), counts[:, None] - 1)
        widths = self.widths[ranks, np.arange(len(counts))[:, None]][self.tiers(routes).of_path]
        noise = np.concatenate(list(self._noise(routes)))
        return -in_db(np.take_along_axis(noise, widths, axis=1))

    def _ranks_by_path(self, routes: Routes) -> Iterator[Ints]:
        return map(self._first_that_work, self._noise(routes))

    def _first_that_work(self, noise: Floats) -> Ints:
        shape = len(noise), self.widths.shape[1], len(self.settings)
        found = np.full(shape, self.ranks, dtype=np.int16)
        for rank in reversed(range(self.ranks)):
            works = noise[:, self.widths[rank]] * self.tables.margin <= self.limits[rank, :, None]
            found[works & (self.widths[rank, :, None] >= 0)] = rank
        return found

    @cached_property
    def _by_start(self) -> list[list[Floats]]:
        """By width and band; or under `live`, for all bands as one, and with its sign turned."""
        found = [self.tables.by_start(x, not self.is_live) for x in range(len(self.tables.lit))]
        if self.is_live:
            found = [[-np.hstack(by_band)] for by_band in found]
        return [list(map(_without_lesser_starts, by_band)) for by_band in found]

    def _noise(self, routes: Routes) -> Iterator[Floats]:
        """By path, width and setting, for some paths at a time. Each segment has its own start."""
        from scipy import sparse

        if not len(routes):
            return
        first_segment, first_link = cut_into_segments(routes, self._medium.converters)
        step = routes.network.links_per_hop
        links = np.array(routes.links[::step])
        shape = len(first_link) - 1, len(routes.network.links)
        segments = sparse.csr_array((np.ones(len(links)), links, first_link // step), shape)
        widest = max(self.widths.shape[1], *(x.shape[1] for own in self._by_start for x in own))
        firsts = range(
            0, len(routes), max(1, _MOST_CELLS // widest // int(np.diff(first_segment).max()))
        )
        bands, neighbours = np.array(self.settings).clip(min=0).T
        leaks = self._medium.leaks
        for first in track(firsts, "adding up noise", len(firsts)):
            ends = first_segment[first : first + firsts.step + 1]
            own = segments[ends[0] : ends[-1]]
            highest = np.array([[(own @ x).max(axis=1) for x in y] for y in self._by_start])
            by_segment = highest.transpose(2, 0, 1)[:, :, bands] * (-1 if self.is_live else 1)
            by_segment += (own @ leaks)[:, None, None] * neighbours
            yield np.add.reduceat(by_segment, ends[:-1] - ends[0])


def _without_lesser_starts(by_start: Floats) -> Floats:
    """A start that is nowhere above some link's highest can be no path's highest."""
    kept = np.ones(by_start.shape[1], dtype=bool)
    for start in np.unique(by_start.argmax(axis=1)):
        if kept[start]:
            kept &= (by_start > by_start[:, start, None]).any(axis=0)
            kept[start] = True
    return by_start[:, kept]


# Scenarios that differ only in their load or their paths share one.
_by_noise, _by_gnpy = lru_cache(maxsize=16)(ByNoise), lru_cache(maxsize=16)(ByGnpy)


def formats_of(medium: Medium, sizes: Sizes | None) -> Formats:
    if medium.physical is None or sizes is None:
        return ByReach(medium, sizes or ONE_WAVELENGTH)
    if not isinstance(medium.physical.model, NoiseModel):
        return _by_gnpy(medium._replace(wavelengths=1), sizes)  # GNPy fills its own band
    return _by_noise(medium, sizes)
