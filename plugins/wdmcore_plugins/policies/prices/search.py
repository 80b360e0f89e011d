"""Tuning prices by simulation, over the logarithms of a Shape.

The candidates of one round meet the same requests, and each round meets new ones.
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Self

import numpy as np

import wdmcore
from wdmcore import PriceRule, PricingPolicy, Scenario, Tally
from wdmcore_plugins.policies.prices.forms import Family, Floats
from wdmcore_plugins.policies.prices.goals import Goal, GoalName
from wdmcore_plugins.policies.prices.shapes import (
    ALL_PRICES,
    BAND_COSTS,
    CORE_COSTS,
    POOL_PRICES,
    Shape,
)

_CANDIDATES = 10  # in a round
_ROUNDS = 20  # of so many trials, in the budget
_WARM_UP = 9  # about what a trial spends before it measures, in calls for each Erlang
_TELLING_LOSS = 0.012  # at less, chance decides a round; at more, prices matter less
_FAIR_SPREAD = 0.15
_RESTRAINT = 0.1  # the logarithm of a class's worth falls by this for each unit that `tune` adds
_NOISE = 0.04  # about the share by which two trials of equally good prices differ
_DEAREST = 0.6  # full price to start from; above it, trials are decided by needless refusals
_LEVEL_STEP = 0.25  # as a share of the others' steps
# Searching hard for moves is slow, and lowers the blocking of all candidates alike.
_MOVE_TRIES_IN_TRIALS, _MOVE_TRIES = 40, 1000
_FOR_HEAVIER_LOADS, _FOR_THE_VERDICT = 10**6, 2 * 10**6  # streams of requests


@dataclass(frozen=True)
class _Ready(PricingPolicy):
    make: Callable[[], PriceRule]

    def rule(self, scenario: Scenario) -> PriceRule:
        return self.make()


def _scaled(
    shape: Shape, names: Sequence[str], least: float, most: float, sharers: int = 1
) -> list[Shape]:
    """A round of shapes, or a share of one, in which these fields are multiplied alike."""
    logarithms = np.linspace(np.log(least), np.log(most), _CANDIDATES // sharers)
    return [shape.scaled(names, np.full(len(names), each)) for each in logarithms]


class Search:
    """Tunes prices at a load of its own choosing, which `scenario` then has."""

    def __init__(self, scenario: Scenario, goal: GoalName, budget: float) -> None:
        self.scenario, self._budget, self._streams = scenario, budget, count()
        self._goal, self._spread = Goal(goal, scenario), _FAIR_SPREAD if goal == "fair" else 0
        self._family = Family(scenario, self._try([PriceRule(scenario)], 1 / 4)[0])
        self._shape = self._family.starts[0]
        self._wanted_loss: float | None = self._find_a_telling_load()
        # These prices also serve lighter loads, where refusing pays less.
        last = partial(self._set_level, 1 / 2.5, 1.3, np.linspace(0, 2 * _NOISE, _CANDIDATES))
        self._tune(budget, self._first_steps(), 0.6, [last])

    def at_heavier_load(self, load: float, share: float) -> Self:
        """A search that has gone on from this one, with a share of its budget."""
        other = copy(self)
        other._family, other._goal = copy(self._family), copy(self._goal)
        other.scenario, other._wanted_loss = self.scenario.with_load(load), None
        other._streams = count(_FOR_HEAVIER_LOADS)
        first = [partial(other._set_level, *ends) for ends in ((0.8, 10), (1 / 1.4, 1.4))]
        last = [partial(other._set_level, 1 / most, most) for most in (1.3, 1.15)]
        other._tune(self._budget * share, first, 0.4, last)
        return other

    def prices_for(self, scenario: Scenario) -> PriceRule | None:
        """None if complete sharing does as well at that scenario's load, on fresh requests."""
        if self._goal.name == "fair":
            rule = self._balanced(scenario)
        else:
            rule = self._rule(self._shape, move_tries=_MOVE_TRIES)
        rules, calls = [rule, PriceRule(scenario)], max(self._calls, self._budget / 50)
        tallies = wdmcore.trial_tallies(scenario, rules, calls, _FOR_THE_VERDICT)
        ours, shared = map(self._goal.verdict, tallies)
        return rule if ours < shared or ours == 0 else None

    def _tune(
        self,
        budget: float,
        first: Sequence[Callable[[], Tally]],
        spread: float,
        last: Sequence[Callable[[], Tally]],
    ) -> None:
        """The first steps find the scales, the descent the shape, and the last rounds the level."""
        rounds = round(budget / _CANDIDATES / (self._calls + self._warm_up))
        first, last = first[: rounds // 3], last[: (rounds + 3) // 8]
        self._settle(min(rounds, 12 if self._spread else 5), 0.35)
        for step in wdmcore.track(first, "scaling prices", len(first)):
            self._learn_from([step()], 0.2, 0.1)
        self._descend(rounds - len(first) - len(last), spread)
        self._settle(min(rounds, 12), 0.15)
        for step in last:
            step()

    def _settle(self, trials: int, weight: float) -> None:
        """Prices follow the links' use steeply, and use follows prices. Long steps would swing."""
        for done in range(trials):
            tallies = self._try([self._rule(self._shape)])
            self._learn_from(tallies, weight / (1 + done / trials), 0.15)

    @property
    def _warm_up(self) -> float:
        scenario = self.scenario
        return float(_WARM_UP * scenario.arrival_rates.sum() * scenario.holding.max())

    @property
    def _calls(self) -> float:
        """Those that a trial measures."""
        return max(self._budget / _CANDIDATES / _ROUNDS - self._warm_up, 2 * self._warm_up, 5000)

    def _rule(
        self, shape: Shape, factors: Floats | float = 1, move_tries: int = _MOVE_TRIES_IN_TRIALS
    ) -> PriceRule:
        return self._family.rule(shape, self._goal.worth(factors), self._spread, move_tries)

    def _find_a_telling_load(self) -> float:
        """Returns the loss to aim for, which includes any that no load is light enough to avoid."""

        def loss_after(factor: float) -> float:
            self.scenario = self.scenario.with_load(self.scenario.load * factor)
            [tally] = self._try([self._rule(self._shape)], 1 / 2)
            self._family.learn(tally, 0.6)
            return self._goal.loss(tally)

        heavier, loss = np.inf, loss_after(1)
        while loss > _TELLING_LOSS / 4 and heavier - loss > _TELLING_LOSS / 2:
            heavier, loss = loss, loss_after(1 / 3)
        wanted = loss + _TELLING_LOSS
        for _ in wdmcore.track(range(60), "choosing a load to tune at", 60):
            if loss > wanted - _TELLING_LOSS / 4:
                break
            is_far = loss < wanted - 0.95 * _TELLING_LOSS
            loss = loss_after((1.5 if self._family.filling < 0.2 else 1.15) if is_far else 1.05)
        return wanted

    def _first_steps(self) -> list[Callable[[], Tally]]:
        """Each chooses among shapes far apart, to find scales that the descent would not reach.

        Until calls are refused, the level of all prices makes no difference. So the dearest of
        those that do as well is taken, from which the descent can find out whether refusing pays.
        """

        def dearest(starts: list[Shape], least: float) -> Tally:
            lines = [
                _scaled(x, ALL_PRICES, least / x.full_price, _DEAREST / x.full_price, len(starts))
                for x in starts
            ]
            handicaps = np.linspace(1, 0, len(lines[0])) + np.arange(len(lines))[:, None]
            return self._choose_among(lines, _NOISE * handicaps)

        def scaling(names: Sequence[str], most: float) -> Tally:
            line = _scaled(self._shape, names, 1 / most, most)
            return self._choose_among([line], 2 * _NOISE * np.linspace(-1, 1, len(line)) ** 2)

        groups = [
            x for x in (BAND_COSTS, CORE_COSTS, POOL_PRICES) if {*x} & {*self._family.searched}
        ]
        steps: list[Callable[[], Tally]] = [partial(dearest, self._family.starts, 0.04)]
        if groups:  # equipment's own prices have no start that suits all networks
            steps += [partial(scaling, names, 8) for names in groups]
            steps.append(lambda: dearest([self._shape], min(self._shape.full_price / 2, 0.1)))
        return steps

    def _set_level(self, least: float, most: float, handicaps: Floats | float = 0) -> Tally:
        return self._choose_among([_scaled(self._shape, ALL_PRICES, least, most)], handicaps)

    def _choose_among(self, lines: list[list[Shape]], handicaps: Floats | float) -> Tally:
        """Neighbours in a line are alike, so each one's loss is averaged with theirs.

        `handicaps` are by line and place: the share by which a shape there must win.
        """
        shapes = [shape for line in lines for shape in line]
        tallies = self._try(list(map(self._rule, shapes)))
        losses = np.log(np.array(list(map(self._goal.loss, tallies))) + 1e-9)
        padded = np.pad(losses.reshape(len(lines), -1), [(0, 0), (1, 1)], "edge")
        best = int(
            ((padded[:, :-2] + 3 * padded[:, 1:-1] + padded[:, 2:]) / 5 + handicaps).argmin()
        )
        self._shape = shapes[best]
        return tallies[best]

    def _descend(self, rounds: int, spread: float) -> None:
        """Spall's stochastic approximation with simultaneous perturbations, on ranks.

        Each number is raised in half of a round's candidates and lowered in the others, and moves
        towards the half that ranks better. By Kesten's rule its steps shrink each time that it
        turns back, so the noise of the rounds averages out.
        """
        random, count = np.random.default_rng(0), len(self._family.searched) + 1
        halves = np.tile(np.resize([1.0, -1.0], _CANDIDATES), (count, 1))
        turns, last = np.zeros((2, count))
        for done in wdmcore.track(range(rounds), "tuning prices", rounds):
            signs, reach = random.permuted(halves, axis=1), spread * (1 - 0.3 * done / rounds)
            tallies = self._try([self._rule(self._moved(reach * each)) for each in signs.T])
            losses = np.array(list(map(self._goal.loss, tallies)))
            leads = np.sign(losses - losses[:, None]).sum(axis=1)  # wins, less defeats
            pull = signs @ leads / (_CANDIDATES**2 / 2)  # from -1 to 1
            turns, last = turns + (pull * last < 0), pull
            self._shape = self._moved(reach * pull * 3.5 / (3 + 2 * turns))
            better = [tallies[place] for place in np.argsort(losses, kind="stable")[:3]]
            self._learn_from(better, 0.15, 0.1)

    def _moved(self, steps: Floats) -> Shape:
        """The last step is that of the level, which no other step changes.

        A small change of the level decides how many calls are refused, and would drown the rest.
        """
        shape = self._shape.scaled(self._family.searched, steps[:-1])
        back = np.log(self._family.level(self._shape) / self._family.level(shape))
        return shape.scaled(ALL_PRICES, np.full(len(ALL_PRICES), back + _LEVEL_STEP * steps[-1]))

    def _learn_from(self, tallies: list[Tally], of_use: float, of_worth: float) -> None:
        """The best comes first. As prices improve they lose less, so the load is kept telling."""
        self._family.learn(tallies[0], of_use)
        self._goal.learn(tallies, of_worth)
        if self._wanted_loss is not None:
            miss = max((self._wanted_loss - self._goal.loss(tallies[0])) / _TELLING_LOSS, -1)
            self.scenario = self.scenario.with_load(self.scenario.load * (1 + 0.025 * miss))

    def _balanced(self, scenario: Scenario) -> PriceRule:
        """With the classes' worth moved until they block alike, at that scenario's load."""

        def build(*restraints: float) -> _Ready:
            factors = np.exp(-_RESTRAINT * (np.array(restraints) - np.mean(restraints)))
            return _Ready(lambda: self._rule(self._shape, factors, _MOVE_TRIES))

        start, calls = [0.0] * scenario.class_count, max(100_000, round(3 * self._budget))
        tuning = wdmcore.tune(scenario, build, start, high=100, by_class=True, calls=calls)
        return build(*tuning.parameters).rule(scenario)

    def _try(self, rules: list[PriceRule], share: float = 1) -> list[Tally]:
        calls = max(self._calls * share, 5000)
        return wdmcore.trial_tallies(self.scenario, rules, calls, next(self._streams))
