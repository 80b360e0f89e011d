"""Each stream's worth, shared out among the cuts that it must cross."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wdmcore._engines.bounds.cuts import Cut, weights_of
from wdmcore._engines.bounds.streams import Streams
from wdmcore._engines.bounds.whole_calls import WholeCalls
from wdmcore._kernels.bounds.pools import Pools
from wdmcore._model.checks import Floats, Ints

_MOST_HOLDING_TIMES = 4  # for which a cut gets a pool each
_FLOOR = 1e-9  # of a weight, so that one which has sunk can rise again


class PooledCut(NamedTuple):
    """A cut as one link, for the streams that must cross it and hold at least so long.

    Widths and the capacity are in the largest unit that divides all the widths.
    """

    cut: Cut
    holding: float
    capacity: int
    streams: Ints  # by rising width
    widths: Ints


def pools_of(streams: Streams, cut: Cut) -> list[PooledCut]:
    widths = streams.cheapest(weights_of(cut, streams)).ravel()
    crosses = np.isfinite(widths) & (widths > 0) & (streams.loads.ravel() > 0)
    holding = streams.holding.ravel()
    times = np.unique(holding[crosses])
    pools = []
    for least in times[:: max(1, math.ceil(len(times) / _MOST_HOLDING_TIMES))]:
        own = np.flatnonzero(crosses & (holding >= least))
        own = own[np.argsort(widths[own], kind="stable")].astype(np.int32)
        slots = widths[own].astype(np.int32)
        unit = int(np.gcd.reduce(slots))
        capacity = int(streams.capacity[list(cut)].sum()) // unit
        pools.append(PooledCut(cut, float(least), capacity, own, slots // unit))
    return pools


class Sharing:
    """An entry is one stream in one pool. A stream's weights add up to 1 over its entries.

    Attributes:
        losses: By pool, the loss that the last `solve` proved.
        lost: By stream, the share of its calls that its pools lost then, by their weights.
    """

    def __init__(
        self,
        streams: Streams,
        pools: Sequence[PooledCut],
        weights: Sequence[Floats],
        whole_calls: bool = False,
    ) -> None:
        self.pools, self._count = list(pools), streams.loads.size
        self._stream = np.concatenate([pool.streams for pool in pools])
        sizes = [len(pool.streams) for pool in pools]
        self._ends = np.cumsum(sizes)
        self._weights = np.concatenate(weights)
        self._normalise()
        # A call that holds longer than its pool's calls counts as fewer, each worth more.
        shortest = np.repeat([pool.holding for pool in pools], sizes)
        self._stretch = streams.holding.ravel()[self._stream] / shortest
        loads = streams.loads.ravel()[self._stream]
        rates = loads / self._stretch
        self._kernel = _whole_calls(pools, rates, loads) if whole_calls else _by_slot(pools, rates)
        self.losses, self.lost = np.zeros(len(pools)), np.zeros(self._count)
        self._entry_lost = np.zeros(len(loads))

    def solve(self, worth: Floats, precision: float) -> float:
        """The loss that the pools prove together, if this is what they share, by stream."""
        shares = self._weights * worth.ravel()[self._stream] * self._stretch
        self.losses, self._entry_lost = self._kernel.solve(shares, precision)
        lost = np.bincount(self._stream, self._weights * self._entry_lost, self._count)
        self.lost = lost.astype(float)
        return float(self.losses.sum())

    def improve(self, step: float) -> None:
        """Move each stream's weight to the pools that lose more of it: the slope of the loss."""
        ratio = (self._entry_lost + 1e-300) / (self.lost[self._stream] + 1e-300)
        self._weights *= ratio.clip(0.1, 10) ** step
        self._normalise()

    def weights_by_pool(self) -> list[Floats]:
        return np.split(self._weights.copy(), self._ends[:-1])

    def _normalise(self) -> None:
        self._weights += _FLOOR
        self._weights /= np.bincount(self._stream, self._weights)[self._stream]


def _by_slot(pools: Sequence[PooledCut], rates: Floats) -> Pools:
    ends = np.cumsum([len(pool.streams) for pool in pools])
    widths = np.concatenate([pool.widths for pool in pools])
    opens = np.diff(widths, prepend=0) != 0
    opens[ends[:-1]] = True
    first_entry = np.append(np.flatnonzero(opens), len(widths))
    return Pools(
        np.searchsorted(first_entry, np.append(0, ends)).astype(np.int64),
        first_entry.astype(np.int64),
        widths[opens].astype(np.int32),
        np.array([pool.capacity for pool in pools], dtype=np.int32),
        rates,
    )


def _whole_calls(pools: Sequence[PooledCut], rates: Floats, loads: Floats) -> WholeCalls:
    ends = np.cumsum([len(pool.streams) for pool in pools])[:-1]
    parts = zip(pools, np.split(rates, ends), np.split(loads, ends), strict=True)
    return WholeCalls([(pool.capacity, pool.widths, own, erlangs) for pool, own, erlangs in parts])
