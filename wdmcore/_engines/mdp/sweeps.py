"""Runs the Bellman kernels over a whole state space, on several threads.

The space is cut into chunks by its first coordinate, which no event changes by more than one.
Even chunks go together, then odd ones, so no two threads touch the same state. The cuts depend
on the space alone, so the number of threads has no effect on any result.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from wdmcore._kernels.bellman import Sweeper
from wdmcore._kernels.spaces import Space
from wdmcore._model.checks import Floats
from wdmcore._runtime.workers import Mapper, thread_map

R = TypeVar("R")
Decisions = NDArray[Any]  # by option and state: uint8, or float64 chances

_STATES_PER_CHUNK = 60_000
_MOST_CHUNKS = 16


@dataclass(frozen=True)
class Chunk:
    sweeper: Sweeper
    first: int  # state
    last: int


class Sweeps:
    def __init__(self, space: Space, chunks: list[Chunk], mapper: Mapper[Any, Any]) -> None:
        self.space = space
        self.states = chunks[-1].last
        self._chunks = chunks
        self._map = mapper

    def each(self, function: Callable[[Chunk], R]) -> list[R]:
        return self._map(function, self._chunks)

    def _alternately(self, function: Callable[[Chunk], None]) -> None:
        for parity in (0, 1):
            self._map(function, self._chunks[parity::2])

    def relax(self, reward: Floats, values: Floats, discount_rate: float, gain: float) -> None:
        """Gauss-Seidel sweeps in both directions."""

        def both_ways(chunk: Chunk) -> None:
            for backwards in (False, True):
                chunk.sweeper.relax(reward, values, discount_rate, gain, backwards)

        self._alternately(both_ways)

    def residuals(
        self, reward: Floats, values: Floats, discount_rate: float, out: Floats | None = None
    ) -> tuple[float, float]:
        ranges = self.each(lambda c: c.sweeper.residuals(reward, values, discount_rate, out))
        return min(low for low, _ in ranges), max(high for _, high in ranges)

    def decide(
        self,
        reward: Floats,
        values: Floats,
        discount_rate: float,
        take: Decisions,
        margin: float,
        sticky: bool = False,
    ) -> float:
        return min(
            self.each(
                lambda c: c.sweeper.decide(reward, values, discount_rate, take, margin, sticky)
            )
        )

    def flow(self, take: Decisions, mass: Floats, out: Floats, duration: float) -> None:
        self._alternately(lambda chunk: chunk.sweeper.flow(take, mass, out, duration))

    def no_decisions(self) -> Decisions:
        return np.zeros((self.space.option_rows, self.states), dtype=np.uint8)

    def open_options(self) -> Decisions:
        marks = self.no_decisions()
        self.each(lambda chunk: chunk.sweeper.mark_options(marks))
        return marks

    @cached_property
    def fastest_rate(self) -> float:
        """The greatest rate of events in any state."""
        return max(self.each(lambda chunk: chunk.sweeper.fastest_rate()))


@contextmanager
def sweeping(space: Space) -> Iterator[Sweeps]:
    starts = space.run_starts
    # A multiple of four gives two threads equal work in both halves of a sweep.
    wanted = min(_MOST_CHUNKS, int(starts[-1]) // (4 * _STATES_PER_CHUNK) * 4)
    slabs = np.flatnonzero(np.diff(space.prefixes[:, 0], prepend=-1))
    cuts, previous = [0], 0
    for share in np.linspace(0, starts[-1], wanted + 1)[1:-1]:
        slab = int(np.abs(starts[slabs] - share).argmin())
        if slab >= previous + 2:  # so that both neighbours of a chunk can add to it at once
            cuts.append(int(slabs[slab]))
            previous = slab
    chunks = [
        Chunk(Sweeper(space, first, last), int(starts[first]), int(starts[last]))
        for first, last in pairwise([*cuts, len(starts) - 1])
    ]
    with thread_map((len(chunks) + 1) // 2) as mapper:
        yield Sweeps(space, chunks, mapper)
