"""Tries a policy's parameters for a search, exactly or within a budget of simulated calls."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from wdmcore._engines.evaluation import checked_rule, quick_exact_plan
from wdmcore._engines.replication import warm_up_calls
from wdmcore._engines.simulation import SEARCH, Simulation
from wdmcore._model.checks import Floats
from wdmcore._model.policies import Policy, resolved
from wdmcore._model.rules import Rule
from wdmcore._model.scenario import Scenario
from wdmcore._model.tally import Tally

_REPLICATIONS = 4
_QUICK = 0.06  # a search makes a hundred evaluations or so


class Probe:
    """`exact` says whether evaluations are free of noise, and `spent` counts warm-up too."""

    def __init__(
        self,
        scenario: Scenario,
        build: Callable[[Floats], Policy],
        samples: list[Floats],
        budget: int,
        show: Callable[[float], Any],
    ) -> None:
        self.scenario, self.budget, self.spent = scenario, budget, 0
        self._build, self._show = build, show
        # Complete sharing has a closed form where its neighbours have none, so one sample
        # would not tell.
        self.exact = all(quick_exact_plan(scenario, self._rule(x), _QUICK) for x in samples)
        self.overhead = 0 if self.exact else _REPLICATIONS * warm_up_calls(scenario)

    def affords(self, calls: int) -> bool:
        return self.exact or self.spent + calls + self.overhead <= self.budget

    def tally(self, parameters: Floats, calls: int, stream: int) -> Tally:
        """Evaluations with the same `stream` see the same requests."""
        rule = self._rule(parameters)
        if self.exact and (plan := quick_exact_plan(self.scenario, rule, 100 * _QUICK)):
            return plan.run()
        simulation = Simulation(self.scenario, rule, (SEARCH, stream), _REPLICATIONS)
        simulation.extend_to(calls)
        self.spent += calls + simulation.warm_up
        self._show(self.spent)
        return simulation.tally()

    def _rule(self, parameters: Floats) -> Rule:
        return checked_rule(resolved(self._build(parameters), self.scenario), self.scenario)
