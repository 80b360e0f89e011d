"""Three ways to find values whose residuals are nearly equal in all states.

Each is a generator that improves `task.values` in place and yields once an iteration: the span
of the residuals, or an estimate of it above the aim. The caller decides when to stop, and
proves the bounds afterwards, so no algorithm needs to be trusted.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from wdmcore._engines.mdp import direct
from wdmcore._engines.mdp.anderson import Anderson
from wdmcore._engines.mdp.sweeps import Chunk, Sweeps
from wdmcore._model.checks import Floats

_MEMORY = 3  # steps that an extrapolation goes by
_BATCHES = (4, 32)  # sweeps between two extrapolations


@dataclass
class Task:
    sweeps: Sweeps
    reward: Floats
    values: Floats
    discount_rate: float
    aim: float  # for the span
    enough: float  # the span to settle for if that is hard
    margin: float  # within which two values tie
    anchor: int  # a typical state
    holding_rate: float  # of the slowest class
    arrival_rate: float  # of all classes

    def span(self, out: Floats | None = None) -> float:
        low, high = self.sweeps.residuals(self.reward, self.values, self.discount_rate, out)
        return high - low

    def rounding(self) -> float:
        """A bound on the rounding error of one residual."""
        terms = 2 * self.sweeps.space.option_rows + 8
        largest = max(self.values.max(), -self.values.min())
        return float(terms * 2.0**-53 * (self.sweeps.fastest_rate + self.discount_rate) * largest)


def value_iteration(task: Task) -> Iterator[float]:
    """Relative value iteration on the uniformized chain. Slow, and sure to converge."""
    residuals = np.empty_like(task.values)
    # A little above the fastest rate, so that the chain cannot be periodic.
    rate = 1.02 * task.sweeps.fastest_rate + task.discount_rate
    task.span(residuals)
    while True:
        residuals -= residuals[task.anchor]
        residuals /= rate
        task.values += residuals
        yield task.span(residuals)


def policy_iteration(task: Task, from_values: bool = False) -> Iterator[float]:
    """Howard's algorithm, from the policy that takes no option. It ends when nothing changes."""
    sweeps = task.sweeps
    decisions = sweeps.no_decisions()

    def improve(values: Floats, margin: float) -> bool:
        before = decisions.copy()
        sweeps.decide(task.reward, values, task.discount_rate, decisions, margin, sticky=True)
        return not np.array_equal(before, decisions)

    if from_values:
        improve(task.values, task.margin)
    seen = set()
    while (fingerprint := hash(decisions.tobytes())) not in seen:
        seen.add(fingerprint)
        generator = direct.generator_matrix(sweeps.space, decisions)
        if task.discount_rate:
            task.values[:] = direct.discounted_values(generator, task.reward, task.discount_rate)
            improve(task.values, task.margin)
        else:
            # With several closed classes, first steer towards those that earn more.
            gains, task.values[:] = direct.gains_and_values(generator, task.reward)
            if not improve(gains, 1e-12 * np.abs(gains).max()):
                improve(task.values, task.margin)
        yield max(task.span(), 2 * task.aim)


def accelerated(task: Task) -> Iterator[float]:
    """Gauss-Seidel sweeps with Anderson extrapolation; if that stalls, the other two."""
    yield from sweeps_alone(task)
    task.aim = max(task.aim, task.enough)
    yield task.span()
    # At heavy load the error fades in many slow ways, too many for a short memory of single
    # sweeps. A batch of sweeps leaves only the slowest, and a longer memory follows them all.
    for batch in _BATCHES:
        yield from _until_stalled(_extrapolated_sweeps(task, batch=batch), 40 * batch)
    if not task.span() < np.ptp(task.reward):
        task.values[:] = 0
    # What is left is a stiff chain, whose rates differ by orders of magnitude.
    if task.sweeps.states <= direct.POSSIBLE_TO_FACTORISE:
        yield from policy_iteration(task, from_values=True)
        yield task.span()
    yield from value_iteration(task)


def sweeps_alone(task: Task) -> Iterator[float]:
    """The start of `accelerated`, whose work is in proportion to the states. It may end early."""
    # A space's own sweep is several times as quick as the general one. But at heavy load it can
    # stall where that does not, so it is given up early, and the general one starts afresh.
    if task.sweeps.space.has_own_sweep:
        yield from _until_stalled(_extrapolated_sweeps(task, own=True), 25)
    yield from _until_stalled(_extrapolated_sweeps(task), 40)


def _extrapolated_sweeps(task: Task, own: bool = False, batch: int = 1) -> Iterator[float]:
    # The gain is unknown, so it is tied to the anchor's value. That settles the constant in
    # the values at the rate `pull`, which the discount otherwise does.
    values, anchor, discount_rate = task.values, task.anchor, task.discount_rate
    pull = max(0.0, min(4 * task.holding_rate, task.arrival_rate / 4) - discount_rate)
    np.divide(task.reward, task.holding_rate + discount_rate, out=values)
    values += task.reward[anchor] / (pull + discount_rate) - values[anchor]
    longer = int(np.clip(2e7 / len(values), 8, 24))  # each step takes 8 bytes a state
    anderson = Anderson(task.sweeps, values, longer if batch > 1 else _MEMORY)

    def relax(gain: float, chunk: Chunk) -> None:
        for backwards in (False, True):
            chunk.sweeper.relax(task.reward, values, discount_rate, gain, backwards, own)

    span, span_per_step, unchecked = task.span() if batch > 1 else 0.0, 0.0, 0
    while True:
        for _ in range(batch - 1):
            task.sweeps.in_turns(partial(relax, pull * values[anchor]))
            yield max(span, 2 * task.aim)
        step = anderson.measure(partial(relax, pull * values[anchor]))
        span = span_per_step * step
        unchecked += batch
        if not span > 2 * task.aim or unchecked >= 16:
            span, unchecked = task.span(), 0
            span_per_step = span / step if step else 0.0
        yield span
        anderson.jump()


def _until_stalled(spans: Iterator[float], patience: int) -> Iterator[float]:
    """Pass the spans on until they take `patience` iterations to halve."""
    best, waited = math.inf, 0
    for span in spans:
        best, waited = (span, 0) if span < best / 2 else (best, waited + 1)
        if waited > patience or not math.isfinite(span):
            return
        yield span
