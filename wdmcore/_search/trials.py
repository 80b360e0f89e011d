"""Tries a policy's parameters for a search, exactly or within a budget of simulated calls."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from wdmcore._engines.evaluation import check_method_suits, checked_rule, quick_exact_plan
from wdmcore._engines.simulation.counts import Tallier
from wdmcore._engines.simulation.lanes import may_share_a_pass, run_in_lanes
from wdmcore._engines.simulation.poisson import BRIEF, PoissonRequests, crowd_size, warm_up_calls
from wdmcore._engines.simulation.replication import new_replication
from wdmcore._engines.simulation.runs import SEARCH, Simulation, check_memory, run_together
from wdmcore._engines.simulation.setup import Setup
from wdmcore._model.checks import Floats, whole
from wdmcore._model.policies import Policy, resolved
from wdmcore._model.prices import PriceRule
from wdmcore._model.rules import Rule, TableRule
from wdmcore._model.scenario import Scenario
from wdmcore._model.tally import Tally
from wdmcore._runtime.notes import collecting
from wdmcore._runtime.workers import resources

_REPLICATIONS = 4
_MOST_FORESEEN = 7
_MOST_PATHS_HELD = 1_000_000
_QUICK = 0.06  # a search makes a hundred evaluations or so


def trial_tally(scenario: Scenario, rule: Rule, calls: float, stream: int = 0) -> Tally:
    """Simulate a rule for a policy's own search, on requests that no reported row uses.

    Trials with the same `stream` meet the same requests, under the seed of the command under way.
    Where the network may have two regimes, they are run in the worse.
    """
    rule = rule._checked(scenario)
    if isinstance(rule, PriceRule):  # which then is what the search is for
        check_method_suits(scenario, [rule])
    congested = rule._may_have_two_regimes(scenario)
    streams = SEARCH, whole(stream, "a trial's stream", 0)
    simulation = Simulation(scenario, rule, streams, 2, congested)
    simulation.extend_to(whole(round(calls), "a trial's calls", 2, 1e15))
    return simulation.tally()


def trial_tallies(
    scenario: Scenario, rules: Iterable[Rule], calls: float, stream: int = 0
) -> list[Tally]:
    """As `trial_tally`, for several rules on the same requests, and in less time.

    The rules run side by side on the cores, and each has one run with a short warm-up. That is
    enough to tell which is better, but leaves the tallies a little rougher.
    """
    checked = [rule._checked(scenario) for rule in rules]
    if any(rule._agent() or rule._learning_calls() for rule in checked):
        return [trial_tally(scenario, rule, calls, stream) for rule in checked]
    if checked and all(isinstance(rule, PriceRule) for rule in checked):
        check_method_suits(scenario, checked[:1])
    congested = any(rule._may_have_two_regimes(scenario) for rule in checked)
    seeds = resources().seed, SEARCH, whole(stream, "a trial's stream", 0), 0
    length = whole(round(calls), "a trial's calls", 2, 1e15)
    warm_up, arrivals = warm_up_calls(scenario, BRIEF), PoissonRequests(scenario, BRIEF)
    # Each run has tables by path, so on a large network only so many are held at one time.
    at_once = max(resources().jobs, _MOST_PATHS_HELD // len(scenario.paths))
    first, found = None, list[Tally]()
    for start in range(0, len(checked), at_once):
        setups = [Setup(scenario, rule, warm_up) for rule in checked[start : start + at_once]]
        first = first or setups[0]
        for setup in setups:
            check_memory(scenario, setup.rule, len(setups), congested)
            setup.poisson = arrivals
            setup.share_layout(first)
        found += _run_side_by_side(setups, seeds, congested, length)
    return found


def _run_side_by_side(
    setups: list[Setup], seeds: tuple[int, ...], congested: bool, calls: int
) -> list[Tally]:
    runs = [new_replication(setup, seeds, congested) for setup in setups]
    run_together([(each, calls) for each in runs], any(setup.runs_python for setup in setups))
    counts = [each.counts() for each in runs]
    return [
        Tallier(setup.scenario, setup.rule, (), x).tally(x)
        for setup, x in zip(setups, counts, strict=True)
    ]


class Trials:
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
        rules = [self._rule(each) for each in samples]
        check_method_suits(scenario, rules)
        self.exact = all(quick_exact_plan(scenario, rule, _QUICK) for rule in rules)
        # Parameters must serve in the worse regime, which a congested start finds if there is one.
        self._congested = any(rule._may_have_two_regimes(scenario) for rule in rules)
        self._has_lanes = may_share_a_pass(scenario) and all(type(x) is TableRule for x in rules)
        self._foreseen: dict[tuple[bytes, int, int], Simulation] = {}
        self.overhead = 0
        if not self.exact:
            crowd = crowd_size(scenario) if self._congested else 0
            self.overhead = _REPLICATIONS * (warm_up_calls(scenario) + crowd)

    def affords(self, calls: int) -> bool:
        return self.exact or self.spent + calls + self.overhead <= self.budget

    def tally(
        self, parameters: Floats, calls: int, stream: int, likely: Sequence[Floats] = ()
    ) -> Tally:
        """Evaluations with the same `stream` see the same requests.

        Those that are `likely` to be asked for next may share this one's pass. They are charged to
        the budget only if they are asked for, so the search goes the same way without them.
        """
        rule = self._rule(parameters)
        if self.exact and (plan := quick_exact_plan(self.scenario, rule, 100 * _QUICK)):
            return plan.run()
        key = parameters.tobytes(), calls, stream
        if self._has_lanes and likely and key not in self._foreseen:
            with collecting():
                self._foreseen = {
                    (each.tobytes(), calls, stream): self._simulation(self._rule(each), stream)
                    for each in (parameters, *likely[:_MOST_FORESEEN])
                }
            run_in_lanes(list(self._foreseen.values()), calls)
        simulation = self._foreseen.get(key) or self._simulation(rule, stream)
        simulation.extend_to(calls)
        self.spent += calls + simulation.warm_up
        self._show(self.spent)
        return simulation.tally()

    def _simulation(self, rule: Rule, stream: int) -> Simulation:
        return Simulation(self.scenario, rule, (SEARCH, stream), _REPLICATIONS, self._congested)

    def _rule(self, parameters: Floats) -> Rule:
        return checked_rule(resolved(self._build(parameters), self.scenario), self.scenario)
