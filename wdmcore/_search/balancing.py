"""Equal blocking by stochastic approximation, for a policy with one restraint for each class.

Each step raises the restraints of the classes that block less than the network does, lowers
the others, and shifts all so that the least is at its bound. A class's gain grows while its
error keeps its sign and shrinks when it overshoots. Runs lengthen as the errors sink into the
noise, and the answer is the average over a last stage of equal runs (Polyak and Ruppert).
"""

from __future__ import annotations

import math

import numpy as np

from wdmcore._model.checks import Bools, Floats
from wdmcore._runtime.notes import note
from wdmcore._search.trials import Trials

_BURST = 5  # a rough variance of a count of blocked calls, over its mean
_ENOUGH_BLOCKED = 150_000  # in the rarest class; its blocking is then known to about 0.3%
_LAST_RUNS = 20
_UNAVERAGED = 5  # of those, unless the errors had sunk into the noise before
_FAIR_ENOUGH = math.log(1.03)


def anchored(position: Floats, low: Floats, high: Floats, loaded: Bools) -> Floats:
    """Shifted so that one class with traffic is not held back at all."""
    slack = position - low
    shifted: Floats = low + (slack - slack[loaded].min()) * loaded
    return np.minimum(shifted, high)


class Balancer:
    def __init__(self, trials: Trials, start: Floats, low: Floats, high: Floats) -> None:
        self._trials, self._low, self._high = trials, low, high
        self._loaded = trials.scenario.class_loads > 0
        self._longest_step = np.maximum(1, (high - low) / 16)
        self._gain = np.ones(len(start))
        self._direction = np.zeros(len(start))  # of the last error that was more than noise
        self._runs = 0
        self.position = start

    def run(self) -> bool:
        """Leaves the answer in `position`. Returns whether the goal was met."""
        return self._run_exactly() if self._trials.exact else self._run_with_noise()

    def _run_exactly(self) -> bool:
        best, least = self.position, math.inf
        for _ in range(300):
            position = self.position
            spread = np.ptp(self._step(0)[0][self._loaded])
            if spread < least:
                best, least = position, spread
            if spread < 1e-6:
                break
        self.position = best
        return self._judge(least, 0)

    def _run_with_noise(self) -> bool:
        trials = self._trials
        calls, longest = max(20_000, trials.overhead), trials.budget // (2 * _LAST_RUNS)
        most, unaveraged = longest * 3 // 2, _UNAVERAGED
        while calls < longest and trials.spent < trials.budget // 2:
            for attempt in range(15):
                errors, noise, rarest = self._step(calls)
                is_settled = attempt > 0 and (abs(errors) <= 2 * noise).all()
                if is_settled or trials.spent > trials.budget // 2:
                    break
            unaveraged = 1 if is_settled else _UNAVERAGED
            if rarest > _ENOUGH_BLOCKED / _LAST_RUNS / 3:
                most = min(most, int(calls * _ENOUGH_BLOCKED / (_LAST_RUNS - unaveraged) / rarest))
                break
            calls *= 3
        calls = min(most, (trials.budget - trials.spent) // _LAST_RUNS - trials.overhead)
        if calls < 1000:
            note("the tuning budget barely covers the warm-up; raise the policy's own calls")
            return False
        steps = [(*self._step(calls), self.position) for _ in range(_LAST_RUNS)][unaveraged:]
        errors, noise, rarest, self.position = (
            np.mean(x, axis=0) for x in zip(*steps, strict=True)
        )
        self.position = self._anchored(self.position)  # classes take turns at being the least
        noise = noise / math.sqrt(len(steps))
        if rarest * len(steps) < 1000:
            note(
                f"blocking is too rare to equalise within {trials.budget:,} calls (the rarest "
                f"class lost about {rarest * len(steps):.0f}); these are the best parameters found"
            )
            return False
        return self._judge(np.ptp(errors[self._loaded]), 4 * noise.max())

    def _step(self, calls: int) -> tuple[Floats, Floats, float]:
        """Move once. Returns the errors before it, their noise, and the fewest blocked calls."""
        self._runs += 1
        tally = self._trials.tally(self.position, calls, self._runs)
        blocked = tally.class_blocked
        fair = tally.class_offered * blocked.sum() / tally.offered.sum()
        if self._trials.exact:
            errors, noise = np.log((fair + 1e-300) / (blocked + 1e-300)), np.zeros(len(fair))
        else:
            # The added calls keep a class that lost only a few from jumping about.
            errors = np.log((fair + _BURST) / (blocked + _BURST))
            noise = np.sqrt(_BURST / (np.maximum(blocked, fair) + _BURST)) * self._loaded
        direction = np.sign(errors) * (abs(errors) > 2 * noise)
        agreement = direction * self._direction
        self._gain *= np.select([agreement > 0, agreement < 0], [1.25, 0.5], 1.0)
        self._gain = np.minimum(self._gain, 4 * self._longest_step)
        self._direction = direction
        if self._trials.exact or blocked.sum() >= 4 * _BURST:
            step = (self._gain * errors).clip(-self._longest_step, self._longest_step)
            self.position = self._anchored(self.position + step)
        return errors, noise, float(blocked[self._loaded].min())

    def _anchored(self, position: Floats) -> Floats:
        return anchored(position, self._low, self._high, self._loaded)

    @staticmethod
    def _judge(spread: float, noise: float) -> bool:
        if spread <= _FAIR_ENOUGH + noise:
            return True
        note(
            "equal blocking is out of reach here: the best parameters found leave a fairness "
            f"ratio of about {math.exp(min(spread, 700)):.3g}"
        )
        return False
