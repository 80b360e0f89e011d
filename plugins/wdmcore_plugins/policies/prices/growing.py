"""`price` where no call leaves. Its prices are the duals of the bound."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wdmcore import Growth, PathCostRule, Policy, Rule, Scenario, track

Floats = NDArray[np.float64]

# Many duals are 0, so each gets a share of their mean. They also rise as a link's idle slots
# fall, to some power. Each entry has that share and that power.
_SHAPES = ((0.01, 0), (0.1, 0.5), (1, 0.5), (1, 1), (10, 1), (10, 2))
_START_FACTORS = (0.03, 0.1, 0.5)  # for each call's width above the lowest slot
_FINALISTS = 4
_RENEWALS = 20


@dataclass(frozen=True)
class PuttingOffRefusal(Policy):
    """Trials choose among a few shapes of the prices, and any `others` that never refuse."""

    growth: Growth
    budget: float
    others: Sequence[Policy]

    def rule(self, scenario: Scenario) -> Rule:
        rules = [*self._shaped(scenario), *(each.rule(scenario) for each in self.others)]
        demands = self.growth.calls or 1 + self.growth.trial(rules[0], 2)["blocking"]

        def ranked(entrants: list[Rule]) -> list[Rule]:
            runs = int(np.clip(self.budget / 2 / len(entrants) / demands, 2, 500))
            trials = track(entrants, "tuning prices", len(entrants))
            return sorted(trials, key=lambda rule: -_merit(self.growth.trial(rule, runs)))

        return ranked(ranked(rules)[:_FINALISTS])[0]

    def _shaped(self, scenario: Scenario) -> Iterator[Rule]:
        widths = scenario.path_widths[scenario.paths.first_path[:-1]] @ scenario.size_shares
        width = max(1.0, np.average(widths, weights=scenario.pair_loads))
        duals, slots = self.growth.prices("first"), self.growth.slots
        idle = np.arange(scenario.most_wavelengths + 1) + width
        scarcity = (scenario.link_wavelengths[:, None] + width) / idle
        for (share, power), factor in product(_SHAPES, _START_FACTORS):
            prices = (duals[:, None] + share * (duals.mean() or 1)) * scarcity**power
            yield PathCostRule(slots, prices, start_factor=factor / width)


def _merit(carried: dict[str, float]) -> float:
    """Of rules that put off the first refusal about as long, the one that goes on to carry more."""
    return 3 * carried["first"] + carried.get("end", carried["blocking"])


@dataclass(frozen=True)
class CarryingMost(Policy):
    """The prices are found again as the network fills. A demand is refused if it costs over 1."""

    growth: Growth

    def rule(self, scenario: Scenario) -> Rule:
        def prices(offered: float, idle: ArrayLike | None) -> Floats:
            # Where all prices are 0, the least bit more makes a call take few slots.
            return self.growth.prices("end", offered, idle)[:, None] + 1e-12

        every = max(1, (self.growth.calls or 0) / _RENEWALS)
        return PathCostRule(
            self.growth.slots, prices(0, None), worth=1 + 1e-6, every=every, renew=prices
        )
