"""Complete sharing, and the multithreshold policy that holds some classes back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wdmcore import Growth, InputError, NotApplicableError, Policy, Rule, Scenario, TableRule, tune


@dataclass(frozen=True)
class CompleteSharing(Policy):
    """Complete sharing: admit whenever a path has room."""

    @property
    def gives_a_table(self) -> bool:
        return True

    def rule(self, scenario: Scenario) -> Rule:
        always = np.ones((1, scenario.most_wavelengths + 1))
        return TableRule(always, rows=np.zeros(len(scenario.paths), dtype=int))


@dataclass(frozen=True)
class Multithreshold(Policy):
    """Multithreshold: admit a class if the path's free count is above its threshold.

    thresholds: one for each class. n + f acts as n, but refuses with chance f at a free count
        of n + 1. Without them, they are tuned for each load.
    goal: of the tuning: fair (equal blocking) or reward.
    integer: tune to whole numbers, as the paper does.
    calls: the tuning's budget of simulated calls.
    alternate: added to the threshold on every path but a pair's first: trunk reservation.
    """

    thresholds: Sequence[float] | None = None
    goal: Literal["fair", "reward"] = "fair"
    integer: bool = False
    calls: float = 2e8
    alternate: float = 0

    def __post_init__(self) -> None:
        if not 0 <= self.alternate < np.inf:
            raise InputError("mt: alternate must be a finite number of 0 or more")
        if self.thresholds is None:
            return
        if not all(0 <= each < np.inf for each in self.thresholds):
            raise InputError("mt: thresholds must be finite numbers of 0 or more")
        if self.goal != "fair" or self.integer:
            raise InputError("mt: goal and integer are for tuning, so give no thresholds with them")

    @property
    def gives_a_table(self) -> bool:
        return self.thresholds is not None

    def check_scenario(self, scenario: Scenario) -> None:
        if self.thresholds is not None:
            scenario.check_by_class(self.thresholds, "thresholds for mt")

    def for_growth(self, growth: Growth) -> Policy:
        if self.thresholds is None:
            raise NotApplicableError("grow has no load to tune mt for, so give its thresholds")
        return self

    def resolve(self, scenario: Scenario) -> Policy:
        if self.thresholds is not None:
            return self
        return tune(
            scenario,
            lambda *thresholds: Multithreshold(thresholds, alternate=self.alternate),
            start=[0] * scenario.class_count,
            goal=self.goal,
            # Refusing at random serves a constraint such as fairness, and gains no reward.
            integer=self.integer or self.goal == "reward",
            by_class=True,
            calls=self.calls,
        ).policy

    def rule(self, scenario: Scenario) -> Rule:
        if self.thresholds is None:
            return self.resolve(scenario).rule(scenario)
        self.check_scenario(scenario)
        free = np.arange(scenario.most_wavelengths + 1)
        thresholds = np.array(self.thresholds, dtype=float)
        chance = (free - np.append(thresholds, thresholds + self.alternate)[:, None]).clip(0, 1)
        routes = scenario.paths
        sizes = None if routes.class_by == "size" else 1  # that make a difference
        classes = scenario.request_classes[routes.path_pair, :sizes]
        return TableRule(chance, rows=classes - 1 + len(thresholds) * (routes.ranks[:, None] > 0))
