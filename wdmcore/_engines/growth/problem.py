"""What a policy is told when it is to place demands that never leave."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from wdmcore._engines.growth.program import Program
from wdmcore._engines.growth.runs import DEMANDS, UNTILS, Until, run_growth
from wdmcore._engines.simulation.runs import SEARCH
from wdmcore._engines.simulation.setup import Setup
from wdmcore._errors import InputError, unknown
from wdmcore._model.checks import Floats, whole
from wdmcore._model.routes import standing_for
from wdmcore._model.rules import Rule
from wdmcore._model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Growth:
    """The question that `grow` asks, as `Policy.for_growth` gets it.

    An `until` is "first", "blocking" or "end", as in the rows of `grow`.

    Attributes:
        scenario: Its loads give only the pairs' shares of the demands.
        calls: The demands that a run is offered; None if it ends at `blocking`.
        blocking: The share of refused demands that marks the second moment.
    """

    scenario: Scenario
    calls: int | None = None
    blocking: float = 0.01

    def bound(self, until: Until) -> float:
        """The most demands that any policy on the candidate paths carries by then, on average."""
        return self._program.bound(until, self._calls_by(until), self.blocking)

    @property
    def slots(self) -> Floats:
        """By path and size, the least that a demand takes up on each link, or infinity.

        Under grooming that is its share of a full lightpath.
        """
        return self._program.slots.copy()

    def prices(self, until: Until, offered: float = 0, idle: ArrayLike | None = None) -> Floats:
        """By link, the shadow price of a slot in that bound. For the end, a demand is worth 1.

        Once so many demands have been `offered`, `idle` gives each link's idle slots.
        """
        network = self.scenario.network
        slots = self._program.idle if idle is None else np.asarray(idle, dtype=float)
        prices = self._program.prices(until, self._calls_by(until) - offered, self.blocking, slots)
        return prices[standing_for(network)] / network.links_per_hop

    def trial(self, rule: Rule, runs: int) -> dict[str, float]:
        """By `until`, the mean that a rule carries, for a policy's own search.

        All trials meet the same demands, and no reported row does. A run that does not get to
        some moment counts as if it had carried all.
        """
        setup = Setup(self.scenario, rule._checked(self.scenario), 0)
        runs = whole(runs, "the runs", 1)
        sums = run_growth(setup, SEARCH, runs, self.calls, self.blocking).sums.sum(axis=0)
        reached, totals, _ = sums[: 3 if self.calls else 2, DEMANDS].T
        means = (totals + (runs - reached) * (self.calls or 0)) / runs
        return dict(zip(UNTILS, means.tolist(), strict=False))

    @cached_property
    def _program(self) -> Program:
        return Program(self.scenario)

    def _calls_by(self, until: Until) -> int:
        if until not in UNTILS:
            raise unknown("moment", str(until), UNTILS)
        if until == "end" and self.calls is None:
            raise InputError("a run has an end only with --calls")
        return (self.calls or 0) * (until == "end")
