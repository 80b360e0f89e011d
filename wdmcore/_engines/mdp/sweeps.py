"""Runs the Bellman kernels over a whole state space, on several threads.

The space is cut into chunks by its first coordinate, which no event changes by more than one.
Even chunks go together, then odd ones, so no two threads touch the same state. The cuts depend
on the space alone, so the number of threads has no effect on any result.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from wdmcore._kernels.mdp.bellman import Sweeper
from wdmcore._kernels.mdp.spaces import Space
from wdmcore._model.checks import Floats
from wdmcore._runtime.workers import Mapper, thread_map

R = TypeVar("R")
Decisions = NDArray[Any]  # by option and state: uint8, or float64 chances

_WORTH_THREADS = 400_000  # states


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

    def in_turns(self, function: Callable[[Chunk], R]) -> list[R]:
        """Even chunks, then odd ones, each as soon as its neighbours are done."""
        done = [threading.Event() for _ in self._chunks]

        def turn(place: int) -> R:
            try:
                for neighbour in done[place - 1 : place + 2 : 2] if place % 2 else ():
                    neighbour.wait()
                return function(self._chunks[place])
            finally:
                done[place].set()

        try:
            return self._map(turn, sorted(range(len(done)), key=lambda place: place % 2))
        finally:
            for each in done:  # after Ctrl-C, no thread may be left waiting
                each.set()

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
        self.in_turns(lambda chunk: chunk.sweeper.flow(take, mass, out, duration))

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
    # More chunks serve more cores, but are thinner, less even, and converge more slowly.
    wanted = 4 * int((starts[-1] / _WORTH_THREADS) ** (1 / 3))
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
