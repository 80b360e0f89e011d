"""Anderson acceleration: speeds up x <- step(x) by extrapolating from its last few steps."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from wdmcore._engines.mdp.sweeps import Chunk, Sweeps
from wdmcore._kernels.mdp import extrapolation
from wdmcore._model.checks import Floats


class Anderson:
    """Step `values` in place, call `measure`, then `jump`, and repeat."""

    def __init__(self, sweeps: Sweeps, values: Floats, memory: int) -> None:
        self._sweeps = sweeps
        self._values = values
        self._before = values.copy()
        self._changes, self._strides = np.zeros((2, memory, len(values)), dtype=np.float32)
        self._products = np.zeros((memory, memory))
        self._steps = 0

    def measure(self, step: Callable[[Chunk], None] | None = None) -> float:
        """Record the step just taken, and return its length.

        A step that changes only its own chunk can be given here, to be taken in the same pass.
        """
        memory = len(self._products)
        slot, known = self._steps % memory, min(self._steps + 1, memory)

        def record(chunk: Chunk) -> Floats:
            if step is not None:
                step(chunk)
            products = np.empty(known)
            history = self._changes, self._strides, slot, known
            extrapolation.record(
                self._values, self._before, *history, chunk.first, chunk.last, products
            )
            return products

        products = np.sum(self._sweeps.in_turns(record), axis=0)
        self._products[slot, :known] = self._products[:known, slot] = products
        self._steps += 1
        return float(np.sqrt(products[slot]))

    def jump(self) -> None:
        """Move to the mix of recent steps' ends whose mixed changes are least."""
        memory = len(self._products)
        slots = np.arange(max(0, self._steps - memory), self._steps) % memory
        products = self._products[np.ix_(slots, slots)]
        lengths = np.sqrt(products.diagonal())
        weights = np.zeros(memory)
        if np.isfinite(products).all() and lengths.all():
            cosines = products / np.outer(lengths, lengths) + 1e-11 * np.eye(len(slots))
            mix = np.linalg.solve(cosines, 1 / lengths) / lengths
            weights[slots[1:]] = -np.cumsum(mix / mix.sum())[:-1]
        following = self._steps % memory
        self._sweeps.each(
            lambda c: extrapolation.extrapolate(
                self._values, self._before, self._strides, weights, following, c.first, c.last
            )
        )
