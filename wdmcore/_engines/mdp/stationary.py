"""The long-run behaviour of a controller, from the start state."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wdmcore._engines.mdp import direct
from wdmcore._engines.mdp.anderson import Anderson
from wdmcore._engines.mdp.sweeps import Decisions, sweeping
from wdmcore._errors import ConvergenceError
from wdmcore._kernels.mdp.spaces import Space
from wdmcore._model.checks import Floats
from wdmcore._runtime.progress import bar

_STEPS_PER_JUMP = 8
_TOLERANCE = 1e-12  # on the length of the change over the longest holding time


@dataclass(frozen=True)
class Chain:
    """A process under fixed decisions. `blocking` gives each pair's, from a distribution."""

    space: Space
    decisions: Decisions
    start: int
    longest_holding: float
    blocking: Callable[[Floats], Floats]

    @property
    def states(self) -> int:
        return int(self.decisions.shape[1])


def long_run_distribution(chain: Chain) -> Floats:
    if chain.states > direct.POSSIBLE_TO_FACTORISE:
        return _by_stepping(chain, patience=2000)
    generator = direct.generator_matrix(chain.space, chain.decisions)
    states = direct.reachable(generator, chain.start)
    if len(states) > direct.QUICK_TO_FACTORISE:
        try:
            return _by_stepping(chain, patience=100)
        except ConvergenceError:
            pass  # a stiff chain, which factorising does not mind
    distribution = np.zeros(chain.states)
    distribution[states] = direct.long_run_distribution(generator[states][:, states])
    return distribution


def rough_distribution(chain: Chain) -> Floats:
    """To a few digits, for a search. It never factorises, and so may raise ConvergenceError."""
    return _by_stepping(chain, patience=30, tolerance=1e-6)


def _by_stepping(chain: Chain, patience: int, tolerance: float = _TOLERANCE) -> Floats:
    """Step the uniformized chain forwards, with no stored matrix.

    Every iterate, and so every extrapolation from them, gives each closed class the chance
    that the start state does. The limit is therefore right even if there are several.
    """
    mass, scratch = np.zeros((2, chain.states))
    mass[chain.start] = 1
    with sweeping(chain.space) as sweeps, bar("finding the distribution", 1) as show:
        duration = 1 / (1.02 * sweeps.fastest_rate)
        jumps_per_holding = chain.longest_holding / (duration * _STEPS_PER_JUMP)

        def advance() -> None:
            for _ in range(_STEPS_PER_JUMP // 2):
                for now, following in ((mass, scratch), (scratch, mass)):
                    following[:] = now
                    sweeps.flow(chain.decisions, now, following, duration)

        anderson = Anderson(sweeps, mass, 4)
        aim = max(tolerance / jumps_per_holding, 1e-15)
        best, waited = math.inf, 0
        while True:
            advance()
            change = anderson.measure() / _length(mass)
            if change <= aim:
                break
            best, waited = (change, 0) if change < best / 2 else (best, waited + 1)
            if waited > patience or not math.isfinite(change):
                raise ConvergenceError(
                    "the stationary distribution does not converge; use --method simulate"
                )
            show(math.log(min(best, 1)) / math.log(aim))
            anderson.jump()
        del anderson

        # Extrapolation leaves noise of about 1e-15 in every state. Plain steps wash it out of
        # the rare ones, which matters only if blocking is as rare as that.
        mass.clip(min=0, out=mass)
        blocking = chain.blocking(mass / mass.sum())
        for _ in range(100 if tolerance == _TOLERANCE and (blocking < 1e-8).any() else 0):
            for _ in range(math.ceil(jumps_per_holding)):
                advance()
            before, blocking = blocking, chain.blocking(mass / mass.sum())
            if np.allclose(before, blocking, rtol=1e-7, atol=0):
                break
    return mass / float(mass.sum())


def _length(vector: Floats) -> float:
    return math.sqrt(np.einsum("i,i", vector, vector))
