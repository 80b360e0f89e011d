"""Which format, and so which width, each size of call has on each path: by reach, or by noise."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol
from weakref import WeakKeyDictionary

import numpy as np

from wdmcore._model.checks import MAX_WAVELENGTHS, Floats, Ints
from wdmcore._model.network import Network
from wdmcore._model.noise.models import Judge, NoiseModel, Physical, in_db
from wdmcore._model.noise.tables import NoiseTables
from wdmcore._model.routes import Routes, cut_into_pieces
from wdmcore._model.sizes import ONE_WAVELENGTH, Mode, Sizes, with_bands
from wdmcore._runtime.progress import track

_MOST_CELLS = 4_000_000  # of the noise by path and start that is held at one time


class Bands(NamedTuple):
    sizes: Sizes  # with a line of widths for each band
    of_path: Ints


class Formats(Protocol):
    def bands(self, routes: Routes) -> Bands: ...


@dataclass(frozen=True)
class ByReach:
    sizes: Sizes

    def bands(self, routes: Routes) -> Bands:
        if len(self.sizes.reaches) == 1 or not len(routes):  # which saves adding up lengths
            return Bands(self.sizes, np.zeros(len(routes), dtype=np.int32))
        return Bands(self.sizes, self.sizes.bands(routes.lengths))


class BySignal(ABC):
    """A band is a set of paths whose signals allow the same formats.

    Attributes:
        ranks: How many formats a size has, at most.
    """

    def __init__(self, sizes: Sizes, is_live: bool) -> None:
        self._sizes, self.is_live, self.ranks = sizes, is_live, max(map(len, sizes.modes))
        self._known: WeakKeyDictionary[Routes, tuple[Bands, Ints]] = WeakKeyDictionary()

    def bands(self, routes: Routes) -> Bands:
        return self._banded(routes)[0]

    def band_ranks(self, routes: Routes) -> Ints:
        """By band and size, the rank of its format; `ranks` if it has none."""
        return self._banded(routes)[1]

    @abstractmethod
    def gsnr(self, routes: Routes) -> Floats:
        """By path and size, in dB, as its format was chosen by; of the last one if none works."""

    @abstractmethod
    def _ranks_by_path(self, routes: Routes) -> Iterator[Ints]:
        """By path and size, the rank of the first format that works, for some paths at a time."""

    def _banded(self, routes: Routes) -> tuple[Bands, Ints]:
        if routes not in self._known:
            count = len(self._sizes.modes)
            lines = [
                np.full(count, rank, dtype=np.int16) for rank in range(self.ranks * self.is_live)
            ]
            band_of = {line.tobytes(): band for band, line in enumerate(lines)}
            of_path = []
            for some in self._ranks_by_path(routes):
                for line in some:
                    of_path.append(band_of.setdefault(line.tobytes(), len(lines)))
                    lines += [line] * (len(band_of) - len(lines))
            ranks = np.array(lines or [np.full(count, self.ranks)])
            sizes = with_bands(self._sizes, [self._modes(line) for line in ranks.tolist()])
            self._known[routes] = Bands(sizes, np.array(of_path, dtype=np.int32)), ranks
        return self._known[routes]

    def _modes(self, ranks: list[int]) -> list[Mode | None]:
        own = zip(self._sizes.modes, ranks, strict=True)
        return [modes[rank] if rank < len(modes) else None for modes, rank in own]


class ByGnpy(BySignal):
    """A mode works where each channel of a full band has the margin to spare."""

    def __init__(self, judge: Judge, margin: float, sizes: Sizes) -> None:
        super().__init__(sizes, is_live=False)
        self._judge, self._margin = judge, margin
        self._names = list({str(mode.modulation): 0 for own in sizes.modes for mode in own})
        # By size and rank, the format's place among those names.
        self._formats = np.array(
            [[self._names.index(str(x.modulation)) for x in own] for own in sizes.modes]
        )
        self._judged: WeakKeyDictionary[Routes, Floats] = WeakKeyDictionary()

    def gsnr(self, routes: Routes) -> Floats:
        ranks = self.band_ranks(routes).clip(max=self.ranks - 1)[self.bands(routes).of_path]
        formats = self._formats[np.arange(len(self._formats)), ranks]
        return np.take_along_axis(self._verdicts(routes)[0], formats, axis=1)

    def _ranks_by_path(self, routes: Routes) -> Iterator[Ints]:
        if len(routes):
            works = (self._verdicts(routes)[1] >= self._margin)[:, self._formats]
            yield np.where(works.any(axis=2), works.argmax(axis=2), self.ranks).astype(np.int16)

    def _verdicts(self, routes: Routes) -> Floats:
        """The GSNR and the dB to spare, each by path and format."""
        if routes not in self._judged:
            self._judged[routes] = np.stack(
                [self._judge.judge(routes, x) for x in self._names], axis=2
            )
        return self._judged[routes]


class ByNoise(BySignal):
    """Formats by a model of noise.

    Under `worst` they must work at any start with every other slot lit, and under `live` at the
    best start of an empty network. The first bands then hold each size's first format, its second,
    and so on, for a call that must do with less.

    Attributes:
        widths: By rank and size, a format's width in `tables`; -1 if there is no such format.
        limits: Likewise, the most noise at which it works.
    """

    def __init__(
        self,
        network: Network,
        link_slots: tuple[int, ...],
        converters: frozenset[str],
        physical: Physical,
        sizes: Sizes,
    ) -> None:
        super().__init__(sizes, is_live=physical.kind == "live")
        self._converters = converters
        lit = [min(mode.slots, MAX_WAVELENGTHS) for own in sizes.modes for mode in own]
        self.tables = NoiseTables(network, link_slots, physical, lit)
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
        ranks = np.minimum(self.band_ranks(routes), counts - 1)
        widths = np.take_along_axis(self.widths, ranks, axis=0)[self.bands(routes).of_path]
        noise = np.concatenate(list(self._noise(routes)))
        return -in_db(np.take_along_axis(noise, widths, axis=1))

    def _ranks_by_path(self, routes: Routes) -> Iterator[Ints]:
        return map(self._first_that_work, self._noise(routes))

    def _first_that_work(self, noise: Floats) -> Ints:
        found = np.full((len(noise), self.widths.shape[1]), self.ranks, dtype=np.int16)
        for rank in reversed(range(self.ranks)):
            works = noise[:, self.widths[rank]] * self.tables.margin <= self.limits[rank]
            found[works & (self.widths[rank] >= 0)] = rank
        return found

    def _noise(self, routes: Routes) -> Iterator[Floats]:
        """By path and width, for some paths at a time. Each segment takes its own start."""
        from scipy import sparse

        if not len(routes):
            return
        sign = -1 if self.is_live else 1
        by_width = [
            _without_lesser_starts(sign * self.tables.by_start(width, not self.is_live))
            for width in range(len(self.tables.lit))
        ]
        first_piece, first_link = cut_into_pieces(routes, self._converters)
        step = routes.network.links_per_hop
        links = np.array(routes.links[::step])
        shape = len(first_link) - 1, len(routes.network.links)
        pieces = sparse.csr_array((np.ones(len(links)), links, first_link // step), shape)
        widest = max(self.widths.shape[1], *(each.shape[1] for each in by_width))
        firsts = range(
            0, len(routes), max(1, _MOST_CELLS // widest // int(np.diff(first_piece).max()))
        )
        for first in track(firsts, "adding up noise", len(firsts)):
            ends = first_piece[first : first + firsts.step + 1]
            own = pieces[ends[0] : ends[-1]]
            by_piece = np.column_stack([(own @ each).max(axis=1) for each in by_width])
            yield sign * np.add.reduceat(by_piece, ends[:-1] - ends[0])


def _without_lesser_starts(by_start: Floats) -> Floats:
    """A start that is nowhere above some link's highest can be no path's highest."""
    kept = np.ones(by_start.shape[1], dtype=bool)
    for start in np.unique(by_start.argmax(axis=1)):
        if kept[start]:
            kept &= (by_start > by_start[:, start, None]).any(axis=0)
            kept[start] = True
    return by_start[:, kept]


# Scenarios that differ only in their load or their paths share one.
by_noise, by_gnpy = lru_cache(maxsize=16)(ByNoise), lru_cache(maxsize=16)(ByGnpy)


def formats_of(
    network: Network,
    link_slots: tuple[int, ...],
    converters: frozenset[str],
    physical: Physical | None,
    sizes: Sizes | None,
) -> Formats:
    if physical is None or sizes is None:
        return ByReach(sizes or ONE_WAVELENGTH)
    if not isinstance(physical.model, NoiseModel):
        return by_gnpy(physical.model, physical.margin or 0, sizes)
    return by_noise(network, link_slots, converters, physical, sizes)
