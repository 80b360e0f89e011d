"""The policies that put a price on capacity."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

import numpy as np

import wdmcore
from wdmcore import Growth, InputError, Policy, PriceRule, PricingPolicy, Scenario
from wdmcore_plugins.policies.prices.goals import GoalName
from wdmcore_plugins.policies.prices.growing import CarryingMost, PuttingOffRefusal
from wdmcore_plugins.policies.prices.search import Search

# Prices suit any load that is nearer to theirs than to so many times theirs. Refusing calls begins
# to pay within a few per cent of load, so wider rungs lose up to 7% more calls.
_RUNG = 1.08
_MOST_PATHS = 20_000  # beyond which capacity loss is too slow to try
_GOALS: dict[str, GoalName] = {
    "worst_blocking": "fair",
    "blocking": "blocking",
    "bandwidth_blocking": "bandwidth",
    "hourly_blocking": "blocking",
}


@dataclass(frozen=True)
class ShadowPrices(PricingPolicy):
    """Shadow prices, tuned by simulation: a call takes its cheapest path and slot, or is refused.

    goal: reward, blocking, bandwidth (the least bandwidth blocking) or fair (equal blocking). By
        default reward, and when dimensioning the one that suits the target. In grow it puts off
        the first refusal, and never refuses; or with carried, it carries the most of --calls.
    calls: the tuning's budget of simulated calls; 6e6 by default, or 2e6 on a flexible grid or with
        protection. Much heavier loads spend more, and the fair goal three times as many again.
    """

    goal: Literal["reward", "blocking", "bandwidth", "fair", "carried"] | None = None
    calls: float | None = None
    # While dimensioning, the fair goal is balanced once for each rung, and not for each load.
    _by_rung: bool = field(default=False, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.calls is not None and not 1e5 <= self.calls <= 1e15:
            raise InputError(f"price: calls must be from 1e5 to 1e15, not {self.calls:g}")

    def for_target(self, target: str) -> Policy:
        policy = replace(self, goal=self.goal or _GOALS[target])
        object.__setattr__(policy, "_by_rung", True)
        return policy

    def for_growth(self, growth: Growth) -> Policy:
        grooms = growth.scenario.grooming  # and so places few of its demands
        if self.goal is None:
            others = [] if len(growth.scenario.paths) > _MOST_PATHS else [CapacityLoss()]
            return PuttingOffRefusal(growth, self.calls or (2e7 if grooms else 2e6), others)
        if self.goal != "carried":
            raise InputError(f"in grow, price has no goal or the goal carried, and not {self.goal}")
        if growth.calls is None or self.calls is not None:
            raise InputError("price:goal=carried needs the command's --calls, and none of its own")
        return CarryingMost(growth)

    def check_scenario(self, scenario: Scenario) -> None:
        if self.goal == "carried":
            raise InputError("price: the goal carried is for grow; here it is reward or blocking")

    def rule(self, scenario: Scenario) -> PriceRule:
        self.check_scenario(scenario)
        once = partial(wdmcore.once_for_all_loads, scenario)
        goal: Any = self.goal or "reward"
        budget = self.calls or _usual_budget(scenario)
        search = first = once(self, lambda standard: Search(standard, goal, budget))
        # Rung 0 is the load that the first search chose. Its prices also suit any lighter one.
        # There they are only set beside complete sharing, for which every other rung is enough.
        height = math.log(scenario.load / first.scenario.load, _RUNG)
        rung = round(height) if height > 0 else 2 * round(height / 2)
        load, share = first.scenario.load * _RUNG**rung, 1 / 3 if rung <= 3 else 1
        if rung > 0:
            search = once((self, rung), lambda _: first.at_heavier_load(load, share))
        if goal == "fair" and not self._by_rung:
            found = search.prices_for(scenario)
        else:
            found = once((self, rung, "prices"), lambda x: search.prices_for(x.with_load(load)))
        if found is None:
            wdmcore.note("no prices were found that beat complete sharing here, so that is used")
        return PriceRule(scenario, **(found.arguments() if found else {}))


def _usual_budget(scenario: Scenario) -> float:
    """Less where each call takes longer."""
    if scenario.features & {"sizes", "protection"}:
        return 2e6
    return 6e6


@dataclass(frozen=True)
class CapacityLoss(PricingPolicy):
    """Minimum capacity loss (MSCL): the path and start that take least from the other paths.

    A path's capacity is the sum, over its slots, of the idle run that starts there, capped at the
    widest call. The paths that count are the call's own, and each pair's first.
    """

    def rule(self, scenario: Scenario) -> PriceRule:
        routes = scenario.paths
        _, distinct = np.unique(routes.pairs, axis=0, return_index=True)  # services repeat a pair
        firsts = [routes[int(path)] for path in routes.first_path[distinct]]
        runs = np.minimum(np.arange(scenario.slots + 1), scenario.path_widths.max())
        return PriceRule(
            scenario,
            groups=[piece for path in firsts for piece in scenario.pieces(path)],
            own_prices=routes.ranks > 0,  # a first path is one of the groups already
            block_capacity=np.cumsum(runs),
            every_start=True,
        )
