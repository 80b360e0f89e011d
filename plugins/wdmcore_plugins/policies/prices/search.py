"""Tuning prices by simulation, with CMA-ES over the logarithms of a Shape.

The candidates of one generation meet the same requests, and each generation meets new ones.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import partial
from itertools import count
from typing import Any

import numpy as np

import wdmcore
from wdmcore import PriceRule, PricingPolicy, Scenario, Tally
from wdmcore_plugins.policies.prices.forms import (
    ALL_PRICES,
    BAND_COSTS,
    CORE_COSTS,
    HEIGHT_COSTS,
    JOINT_FOCUS,
    LINK_PRICES,
    POOL_PRICES,
    Family,
    Floats,
    Shape,
)
from wdmcore_plugins.policies.prices.goals import Goal, GoalName

_CANDIDATES = 10  # in a generation
_ROUNDS = 25  # of so many trials, in the budget
_WARM_UP = 9  # about what a trial spends before it measures, in calls for each Erlang
_ENOUGH_LOST = 300  # calls in a trial, to tell candidates apart
_FAIR_SPREAD = 0.15
_RESTRAINT = 0.1  # the logarithm of a class's worth falls by this for each unit that `tune` adds
_NOISE = 0.04  # about the share by which two trials of equally good prices differ
_NEAR = 1.08  # prices suit any load that is within this factor of theirs
# Searching hard for moves is slow, and lowers the blocking of all candidates alike.
_MOVE_TRIES_IN_TRIALS, _MOVE_TRIES = 40, 1000


@dataclass(frozen=True)
class _Ready(PricingPolicy):
    make: Callable[[], PriceRule]

    def rule(self, scenario: Scenario) -> PriceRule:
        return self.make()


def _first_variances(dimensions: int) -> Floats:
    """A covariance whose eigenvalues are distinct once the first generation has updated it.

    Candidates are drawn along its eigenvectors. Those of a repeated eigenvalue are left to
    rounding, so the same seed would tune other prices on another processor.
    """
    untouched = dimensions - _CANDIDATES  # directions that one generation cannot reach
    return np.diag(np.linspace(0.9, 1.1, dimensions)) if untouched > 1 else np.eye(dimensions)


def _scaled(
    shape: Shape, names: Sequence[str], least: float, most: float, sharers: int = 1
) -> list[Shape]:
    """A round of shapes, or a share of one, in which these fields are multiplied alike."""
    logarithms = np.linspace(np.log(least), np.log(most), _CANDIDATES // sharers)
    return [shape.scaled(names, np.full(len(names), each)) for each in logarithms]


class Search:
    """Tunes prices for a scenario, and then from those for the same one at other loads."""

    def __init__(self, scenario: Scenario, goal: GoalName, budget: float) -> None:
        self._scenario = self._practice = scenario  # the latter may have more load
        self._goal, self._budget, self._streams = Goal(goal, scenario), budget, count()
        self._spread = _FAIR_SPREAD if goal == "fair" else 0
        self._family = Family(scenario, self._try([PriceRule(scenario)])[0])
        self._shape = self._family.starts[0]
        self._restraints = [0.0] * scenario.class_count
        self._arguments: dict[str, Any] | None = None  # of the last answer
        self._wins = True  # whether that beat complete sharing

    def is_for(self, scenario: Scenario) -> bool:
        """Whether the scenario is its own, apart from the load."""
        own, names = self._scenario, {each.name for each in fields(scenario)}
        same = all(
            np.array_equal(getattr(own, name), getattr(scenario, name))
            for name in names - {"paths", "pair_loads"}
        )
        shares = own.pair_loads / own.load, scenario.pair_loads / scenario.load
        return same and own.paths is scenario.paths and np.allclose(*shares, atol=0)

    def prices_for(self, scenario: Scenario) -> PriceRule:
        if self._arguments is None or not self._still_suits(scenario.load):
            self._scenario = self._practice = scenario
            rule = self._tuned(afresh=self._arguments is None)
            self._arguments, self._wins = rule.arguments(), self._beats_sharing(rule)
        if not self._wins:
            wdmcore.note("no prices were found that beat complete sharing here, so that is used")
            return PriceRule(scenario)
        return PriceRule(scenario, **self._arguments)

    def _still_suits(self, load: float) -> bool:
        """Any load below one that had to be raised would be raised as far. Fairness is for one."""
        low, high = self._scenario.load, self._practice.load
        if self._goal.name == "fair":
            return low / _NEAR <= load <= low * _NEAR
        return (high > low or load >= low / _NEAR) and load <= high * _NEAR

    def _tuned(self, afresh: bool) -> PriceRule:
        self._raise_load_until_calls_are_lost()
        trial = self._calls + self._warm_up
        rounds = round(self._budget / _CANDIDATES / trial / (1 if afresh else 4))
        for _ in range(min(rounds, 12 if self._spread else 3)):  # prices and use follow each other
            self._learn_from(self._try([self._rule(self._shape)]), 0.5, 0.15)
        first = self._first_steps()[: rounds // 3] if afresh else []
        for step in wdmcore.track(first, "scaling prices", len(first)):
            self._learn_from([step()], 0.3, 0.1)
        last = rounds // 8
        self._evolve(rounds - len(first) - last, 0.4 if afresh else 0.25)
        if last:  # CMA-ES keeps a safe way off the cliff at which calls begin to be refused
            self._choose_among([_scaled(self._shape, ALL_PRICES, 1 / 1.25, 1.25)], rounds=last)
        if self._goal.name == "fair":
            return self._balanced(self._budget * (1.5 if afresh else 0.5))
        return self._rule(self._shape, move_tries=_MOVE_TRIES)

    @property
    def _warm_up(self) -> float:
        scenario = self._practice
        return float(_WARM_UP * scenario.arrival_rates.sum() * scenario.holding.max())

    @property
    def _calls(self) -> float:
        """Those that a trial measures."""
        return max(self._budget / _CANDIDATES / _ROUNDS - self._warm_up, 2 * self._warm_up, 5000)

    def _rule(
        self, shape: Shape, factors: Floats | float = 1, move_tries: int = _MOVE_TRIES_IN_TRIALS
    ) -> PriceRule:
        return self._family.rule(shape, self._goal.worth(factors), self._spread, move_tries)

    def _raise_load_until_calls_are_lost(self) -> None:
        """Prices that suit a heavier load also suit a lighter one, at which they seldom refuse."""
        for _ in wdmcore.track(range(60), "choosing a load to tune at", 60):
            [tally] = self._try([self._rule(self._shape)])
            self._family.learn(tally, 0.6)
            if tally.blocked.sum() >= min(_ENOUGH_LOST, self._calls / 100):
                return
            filling = tally.link_busy.sum() / max(1, self._scenario.link_wavelengths.sum())
            factor = 1.05 if tally.blocked.any() else 1.15 if filling > 0.1 else 3
            self._practice = self._practice.with_load(self._practice.load * factor)

    def _first_steps(self) -> list[Callable[[], Tally]]:
        """Each chooses among shapes far apart, to find scales that CMA-ES would be slow to reach.

        Until calls are refused, the scale of all prices makes no difference. So the dearest of
        those that do as well is taken, from which CMA-ES can find out whether refusing pays.
        """

        def dearest(starts: list[Shape], least: float) -> Tally:
            lines = [
                _scaled(x, ALL_PRICES, least / x.full_price, 1 / x.full_price, len(starts))
                for x in starts
            ]
            return self._choose_among(lines, np.linspace(_NOISE, 0, len(lines[0])))

        def scaling(names: Sequence[str], most: float) -> Tally:
            line = _scaled(self._shape, names, 1 / most, most)
            return self._choose_among([line], _NOISE * abs(np.linspace(-1, 1, len(line))))

        parts: dict[tuple[str, ...], float] = {("floor",): 5}
        if "start_cost" in self._family.searched:
            parts = {LINK_PRICES: 5, HEIGHT_COSTS: 5}
        if "joint_price" in self._family.searched:
            parts[JOINT_FOCUS] = 3
        for names in (BAND_COSTS, CORE_COSTS, POOL_PRICES):
            parts |= {names: 8} if {*names} & {*self._family.searched} else {}
        return [
            partial(dearest, self._family.starts, 0.04),
            *(partial(scaling, *each) for each in parts.items()),
            lambda: dearest([self._shape], min(self._shape.full_price / 2, 0.1)),
        ]

    def _choose_among(
        self, lines: list[list[Shape]], handicaps: Floats | float = 0, rounds: int = 1
    ) -> Tally:
        """Neighbours in a line are alike, so each one's loss is averaged with theirs.

        `handicaps` are by place in a line: the share by which a shape there must win.
        """
        shapes = [shape for line in lines for shape in line]
        rules = list(map(self._rule, shapes))
        tallies = [self._try(rules) for _ in range(rounds)]
        losses = np.log(np.sum([list(map(self._goal.loss, own)) for own in tallies], 0) + 1e-9)
        padded = np.pad(losses.reshape(len(lines), -1), [(0, 0), (1, 1)], "edge")
        best = int(
            ((padded[:, :-2] + 3 * padded[:, 1:-1] + padded[:, 2:]) / 5 + handicaps).argmin()
        )
        self._shape = shapes[best]
        return tallies[0][best]

    def _evolve(self, generations: int, spread: float) -> None:
        from cmaes import CMA

        names, start = self._family.searched, self._shape
        limits = np.tile([-8.0, 6.0], (len(names), 1))
        origin, variances = np.zeros(len(names)), _first_variances(len(names))
        search = CMA(origin, spread, limits, seed=0, population_size=_CANDIDATES, cov=variances)
        means = []
        for _ in wdmcore.track(range(generations), "tuning prices", generations):
            asked = [search.ask() for _ in range(_CANDIDATES)]
            tallies = self._try([self._rule(start.scaled(names, x)) for x in asked])
            losses = [self._goal.loss(each) for each in tallies]
            search.tell(list(zip(asked, losses, strict=True)))
            better = [tallies[place] for place in np.argsort(losses)[: _CANDIDATES // 3]]
            self._learn_from(better, 0.3, 0.1)
            means.append(search.mean.copy())
        if means:  # the last few differ mostly by noise
            self._shape = start.scaled(names, np.mean(means[-1 - len(means) // 4 :], axis=0))

    def _learn_from(self, tallies: list[Tally], of_use: float, of_worth: float) -> None:
        """The best comes first."""
        self._family.learn(tallies[0], of_use)
        self._goal.learn(tallies, of_worth)

    def _balanced(self, budget: float) -> PriceRule:
        """With the classes' worth moved until they block alike, at the real load."""

        def build(*restraints: float) -> _Ready:
            factors = np.exp(-_RESTRAINT * (np.array(restraints) - np.mean(restraints)))
            return _Ready(lambda: self._rule(self._shape, factors, _MOVE_TRIES))

        scenario, calls = self._scenario, max(100_000, round(budget))
        tuning = wdmcore.tune(
            scenario, build, self._restraints, high=100, by_class=True, calls=calls
        )
        self._restraints = list(tuning.parameters)
        return build(*self._restraints).rule(scenario)

    def _beats_sharing(self, rule: PriceRule) -> bool:
        """On fresh requests: at the load of the tuning, and not behind at the real one."""
        calls = max(self._calls, self._budget / 50)
        for scenario in dict.fromkeys([self._practice, self._scenario]):
            stream = next(self._streams)
            ours, shared = (
                self._goal.verdict(wdmcore.trial_tally(scenario, each, calls, stream))
                for each in (rule, PriceRule(scenario))
            )
            if ours > shared or (ours == shared and scenario is self._practice):
                return False
        return True

    def _try(self, rules: list[PriceRule]) -> list[Tally]:
        return wdmcore.trial_tallies(self._practice, rules, self._calls, next(self._streams))
