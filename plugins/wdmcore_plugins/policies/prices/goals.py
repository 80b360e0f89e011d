"""What `price` may aim for: what each call is worth, and how much a run lost."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from wdmcore import Scenario, Tally

Floats = NDArray[np.float64]
GoalName = Literal["reward", "blocking", "bandwidth", "fair"]


class Goal:
    """`class_worth` is what a call of each class is worth. The fair goal moves it as it learns."""

    def __init__(self, name: GoalName, scenario: Scenario) -> None:
        self.name, self._scenario = name, scenario
        self._loaded = scenario.class_loads > 0
        weighted = name == "reward" and scenario.weights[self._loaded].any()
        self.class_worth = np.array(scenario.weights) if weighted else np.ones(len(self._loaded))
        self._size_worth = np.ones(1)
        if name == "bandwidth":
            values = np.array(scenario.call_sizes.values)
            self._size_worth = values / (values @ scenario.size_shares)
        if name != "reward":  # these goals count calls, however long they last
            self.class_worth /= scenario.holding
        self._normalise()

    def worth(self, factors: Floats | float = 1) -> Floats:
        """By pair and size. `factors` are by class."""
        by_class = self.class_worth * factors
        if self._scenario.paths.class_by == "size":
            return (by_class * self._size_worth)[None, :]
        return by_class[self._scenario.paths.pair_class - 1, None] * self._size_worth

    def loss(self, tally: Tally) -> float:
        """The share of all worth that was lost."""
        blocking = np.nan_to_num(tally.class_blocking)
        if len(self._size_worth) > 1:
            if self._scenario.paths.class_by == "size":
                lost, offered = tally.class_blocked, tally.class_offered
            else:
                lost, offered = tally.by_call_size.blocked, tally.by_call_size.offered
            return float((lost @ self._size_worth).sum() / (offered @ self._size_worth).sum())
        return float(np.average(blocking, weights=self.class_worth * self._scenario.class_loads))

    def verdict(self, tally: Tally) -> float:
        """The figure by which the result is judged; less is better."""
        if self.name == "fair":
            return float(np.nan_to_num(tally.class_blocking).max())
        return self.loss(tally)

    def learn(self, tallies: list[Tally], step: float) -> None:
        """For fairness, raise the worth of the classes that were blocked more than the rest."""
        if self.name != "fair":
            return
        blocked = np.sum([each.class_blocked for each in tallies], axis=0)
        offered = np.sum([each.class_offered for each in tallies], axis=0)
        fair = offered * blocked.sum() / offered.sum()
        factors = ((blocked + 10) / (fair + 10)).clip(1 / 4, 4) ** step
        self.class_worth = self.class_worth * factors  # a copy of the goal keeps its own
        self._normalise()

    def _normalise(self) -> None:
        self.class_worth /= np.average(self.class_worth, weights=self._scenario.class_loads)
