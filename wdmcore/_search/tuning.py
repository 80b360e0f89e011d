"""Choosing a policy's numeric parameters for a goal."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from wdmcore._errors import InputError, unknown
from wdmcore._model.checks import Floats, whole
from wdmcore._model.policies import Policy
from wdmcore._model.scenario import Scenario
from wdmcore._model.tally import Tally
from wdmcore._runtime.notes import note
from wdmcore._runtime.progress import bar
from wdmcore._runtime.workers import using
from wdmcore._search.balancing import Balancer, anchored
from wdmcore._search.trials import Trials

Goal = Literal["fair", "reward"] | Callable[[Tally], float]


@dataclass(frozen=True)
class Tuning:
    """What a search found.

    Attributes:
        policy: Built from the parameters.
        parameters: The best found.
        calls: Simulated by the search, warm-up included; 0 if it evaluated exactly.
        reached: False if the goal was out of reach, or the budget too small. A note says which.
    """

    policy: Policy
    parameters: tuple[float, ...]
    calls: int
    reached: bool


def tune(
    scenario: Scenario,
    build: Callable[..., Policy],
    start: Sequence[float],
    *,
    goal: Goal = "fair",
    low: ArrayLike = 0,
    high: ArrayLike | None = None,
    integer: bool = False,
    by_class: bool = False,
    calls: float = 2e8,
    seed: int | None = None,
    jobs: int | None = None,
) -> Tuning:
    """Search for the parameters that best meet a goal, on random streams that no result uses.

    Args:
        scenario: Where the policy is to run.
        build: Makes the policy, as `build(*parameters)`. A policy's class often serves.
        start: The parameters to start from.
        goal: fair (equal blocking), reward, or a function of a Tally to maximise.
        low: The least value of each parameter, or of all.
        high: The greatest; by default the number of wavelengths.
        integer: Keep to whole numbers.
        by_class: There is one parameter for each class, and raising it holds that class back.
            The fair goal then uses a much sharper search, which leaves one parameter at `low`.
        calls: The budget of simulated calls.
        seed: By default that of the command under way, or 0.
        jobs: Likewise, or all cores.
    """
    if not callable(goal) and goal not in _GOALS:
        raise unknown("goal", str(goal), _GOALS)
    position, least, most = _bounds(start, low, scenario.most_wavelengths if high is None else high)
    if by_class:
        scenario.check_by_class(position, "parameters")
    budget = whole(calls, "the tuning budget", 100_000, 1e15)
    if integer:
        least, most = np.ceil(least), np.floor(most)

    def policy_at(values: Floats) -> Policy:
        return build(*_numbers(values, integer))

    with using(seed, jobs), bar("tuning", budget) as show:
        samples = [position, np.minimum(position + 1, most)]
        reached, spent = True, 0
        if balancing := by_class and goal == "fair":
            share = budget // 2 if integer else budget
            trials = Trials(scenario, lambda x: build(*x.tolist()), samples, share, show)
            balancer = Balancer(trials, position, least, most)
            reached = balancer.run()
            position, spent = _shortened(balancer.position, 6 if trials.exact else 3), trials.spent
        if integer or not balancing:
            trials = Trials(scenario, policy_at, samples, budget, show)
            trials.spent = spent
            climb = _Climb(trials, _GOALS.get(goal, goal), least, most, anchor=balancing)
            widest = (
                1.0 if balancing else 2.0 ** round(math.log2(max((most - least).max(), 1e-9) / 8))
            )
            finest = 1.0 if integer else widest / (1024 if trials.exact else 16)
            position = position.round().clip(least, most) if integer else position
            position, score, finished = climb.run(position, max(widest, finest), finest)
            reached, spent = _judge(goal, score, finished) and reached, trials.spent
    return Tuning(policy_at(position), _numbers(position, integer), spent, reached)


def _fairness(tally: Tally) -> float:
    blocking = tally.class_blocking[tally.class_offered > 0]
    return -math.log(blocking.max() / blocking.min()) if blocking.min() > 0 else -math.inf


_GOALS: dict[Any, Any] = {"fair": _fairness, "reward": lambda tally: tally.reward}


def _judge(goal: Goal, score: float, finished: bool) -> bool:
    if not finished:
        note("the search used up its budget of calls; these are the best parameters found")
    elif goal == "fair" and score == -math.inf:
        note("blocking is too rare to equalise within the budget; these parameters are a guess")
    elif goal == "fair" and score < -math.log(1.03):
        note(
            "equal blocking is out of reach of these parameters: the best found leave a "
            f"fairness ratio of about {math.exp(-score):.3g}"
        )
    else:
        return True
    return False


class _Climb:
    """A pattern search. All evaluations see the same requests, so small differences show."""

    def __init__(
        self,
        trials: Trials,
        goal: Callable[[Tally], float],
        low: Floats,
        high: Floats,
        anchor: bool,
    ) -> None:
        self._trials, self._goal, self._low, self._high = trials, goal, low, high
        self._anchor = anchor
        expected = 30 + 15 * len(low)  # evaluations
        share = (trials.budget - trials.spent) // expected - trials.overhead
        self._calls = max(1000, min(share, 5_000_000))
        self._scores: dict[tuple[float, ...], float] = {}

    def run(self, position: Floats, step: float, finest: float) -> tuple[Floats, float, bool]:
        """The best position, its score, and whether the search ended within its budget."""
        best = self._score(position)
        while step >= finest:
            moved = False
            directions = list(_directions(len(position), diagonal=step / 2 < finest))
            for at, direction in enumerate(directions):
                while True:
                    if not self._trials.affords(self._calls):
                        return position, best, False
                    trial = self._allowed(position + step * direction)
                    later = [direction * 2, *directions[at + 1 :], *directions[:at]]
                    likely = (self._allowed(x) for x in position + step * np.array(later))
                    if (score := self._score(trial, likely)) <= best:
                        break
                    position, best, moved = trial, score, True
            if not moved:
                step /= 2
        return position, best, True

    def _allowed(self, position: Floats) -> Floats:
        position = position.clip(self._low, self._high)
        loaded = self._trials.scenario.class_loads > 0
        return anchored(position, self._low, self._high, loaded) if self._anchor else position

    def _score(self, position: Floats, likely: Iterable[Floats] = ()) -> float:
        key = tuple(position.tolist())
        if key not in self._scores:
            untried = [each for each in likely if tuple(each.tolist()) not in self._scores]
            score = float(self._goal(self._trials.tally(position, self._calls, 0, untried)))
            self._scores[key] = -math.inf if math.isnan(score) else score
        return self._scores[key]


def _directions(size: int, diagonal: bool) -> Iterator[Floats]:
    yield from (sign * axis for axis in np.eye(size) for sign in (1, -1))
    if diagonal and size <= 4:
        yield from map(np.array, itertools.product((0.0, 1.0, -1.0), repeat=size))


def _bounds(start: ArrayLike, low: ArrayLike, high: ArrayLike) -> tuple[Floats, Floats, Floats]:
    try:
        position, least, most = np.array(np.broadcast_arrays(start, low, high), dtype=float)
    except ValueError:
        raise InputError(
            "low and high must each be one number, or one for each parameter"
        ) from None
    if position.ndim != 1 or not position.size or not np.isfinite([position, least, most]).all():
        raise InputError("start must be a list of finite numbers, and low and high finite too")
    if not ((least <= position) & (position <= most)).all():
        raise InputError("each parameter must start between low and high")
    return position, least, most


def _shortened(values: Floats, digits: int) -> Floats:
    """Keep so many digits of each fraction, so that a spec is short and still says the same."""
    return np.array([round(x // 1 + float(f"{x % 1:.{digits}g}"), 12) for x in values.tolist()])


def _numbers(values: Floats, integer: bool) -> tuple[float, ...]:
    return tuple(round(value) if integer else value for value in values.tolist())
