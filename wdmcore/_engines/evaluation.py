"""One rule on one scenario: choosing the method, and how long to simulate."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wdmcore._engines.approximate import approximable_paths, approximate, check_approximable
from wdmcore._engines.estimation.estimates import Estimate, estimate
from wdmcore._engines.exact.methods import ExactPlan, check_exact, plan_exact
from wdmcore._engines.simulation.regimes import Regimes
from wdmcore._engines.simulation.runs import Simulation, check_warm_up, replications_for
from wdmcore._errors import ConvergenceError, NotApplicableError
from wdmcore._model.arrivals import RequestLog, source_of
from wdmcore._model.policies import Policy, rule_of
from wdmcore._model.rules import Rule, note_overruled
from wdmcore._model.scenario import Scenario
from wdmcore._model.tally import Metric, Need, Proportion, Tally, Value, needs_of, with_carried
from wdmcore._runtime.notes import Aside, in_words, note
from wdmcore._runtime.workers import resources

Method = Literal["auto", "exact", "simulate", "approximate"]
DEFAULT_CALLS = 5_000_000
_QUICK = 2.0  # the most effort of an exact method that `auto` takes
_PILOT_CALLS = 200_000


@dataclass(frozen=True)
class Effort:
    method: Method = "auto"
    calls: int = DEFAULT_CALLS  # or the cap, with a precision
    precision: float | None = None


@dataclass(frozen=True)
class Evaluation:
    method: str
    calls: int | None
    estimates: dict[str, Estimate]


def checked_rule(policy: Policy, scenario: Scenario) -> Rule:
    rule = rule_of(policy, scenario)._checked(scenario)
    note_overruled(rule, scenario)
    return rule


def check_method(scenario: Scenario, method: str, needs: Collection[Need] = ()) -> None:
    """Refuse what this method cannot evaluate under any rule."""
    if "restoration" in needs:
        scenario.network.check_suits("protection")
    if method == "exact":
        check_exact(scenario, needs)
    elif method == "approximate":
        if lacking := sorted(set(needs) - {"carried"}):
            raise NotApplicableError(
                f"the approximation lacks the {' and '.join(lacking)}; use --method auto"
            )
        check_approximable(scenario)


def check_method_suits(scenario: Scenario, rules: Sequence[Rule]) -> None:
    """Refuse a search at its start, if the command's method can evaluate none of its rules."""
    method, problems = resources().method, []
    for rule in rules:
        try:
            if method == "exact":
                plan_exact(scenario, rule)
            elif method == "approximate":
                approximable_paths(scenario, rule)
        except NotApplicableError as problem:
            problems.append(problem)
    if len(problems) == len(rules):
        raise problems[0]


def quick_exact_plan(
    scenario: Scenario, rule: Rule, effort: float = _QUICK, needs: Collection[Need] = ()
) -> ExactPlan | None:
    try:
        plan = plan_exact(scenario, rule, needs)
    except NotApplicableError:
        return None
    return plan if plan.effort <= effort else None


def exact_tally(scenario: Scenario, rule: Rule) -> Tally:
    """What a rule does in the long run, exactly. Raises NotApplicableError if no method fits."""
    return plan_exact(scenario, rule._checked(scenario)).run()


class Evaluator:
    """Chooses the method at once, and leaves the work until its `result` is asked for.

    `limited` is the blocking that a search limits, if this is one of its trials. The precision
    then applies to that, and if there are two regimes only the worse counts. `heavier` is the
    scenario at a higher load, if the requests are to be a share of that one's.

    Attributes:
        simulation: The one that it will run, if it needs one.
    """

    def __init__(
        self,
        scenario: Scenario,
        rule: Rule,
        metrics: Mapping[str, Metric],
        effort: Effort,
        limited: Metric | None = None,
        heavier: Scenario | None = None,
    ) -> None:
        self._scenario, self._rule, self._metrics, self._effort = scenario, rule, metrics, effort
        self._limited, self._heavier, self._needs = limited, heavier, needs_of(metrics.values())
        check_method(scenario, effort.method, self._needs)
        self._plan: ExactPlan | None = None
        if effort.method == "exact":
            self._plan = plan_exact(scenario, rule, self._needs)
        elif effort.method == "auto":
            self._plan = quick_exact_plan(scenario, rule, needs=self._needs)
        is_computed = self._plan or effort.method == "approximate"
        self.simulation = None if is_computed else self._new_simulation()

    def result(self) -> Evaluation:
        if self._effort.method == "approximate":
            return _computed("approximate", self._metrics, approximate(self._scenario, self._rule))
        if self._plan:
            try:
                return _computed("exact", self._metrics, self._plan.run())
            except ConvergenceError:
                if self._effort.method == "exact":
                    raise
                note("the exact method did not converge, so this was simulated")
        return self._simulated(Regimes(self.simulation or self._new_simulation()))

    def _new_simulation(self) -> Simulation:
        scenario, calls = self._scenario, self._effort.calls
        check_warm_up(scenario, calls)
        needs = set(self._needs)
        if "live_noise" in scenario.features:
            needs.add("causes")
        count = replications_for(calls)
        return Simulation(
            scenario, self._rule, replications=count, needs=needs, heavier=self._heavier
        )

    def _simulated(self, regimes: Regimes) -> Evaluation:
        effort, limited = self._effort, self._limited
        if effort.precision is None:
            regimes.extend_to(effort.calls)
        else:
            _run_until_precise(regimes, limited or class_blocking, effort.precision, effort.calls)
        source = source_of(self._scenario)
        if isinstance(source, RequestLog):
            if len(source.runs) == 1:
                note("one file of requests is one run, so there are no intervals")
        elif limited in (None, class_blocking):
            _note_thin_classes(regimes.worse.tally())
        if "live_noise" in self._scenario.features:
            _note_loss_to_noise(regimes.worse.tally())
        estimates = regimes.estimate(self._metrics, span=limited is None)
        for name, each in estimates.items():
            if each.lacks_an_interval:
                note(
                    f"{name} rests on too few calls for an interval, or never varied; raise --calls"
                )
        return Evaluation("simulate", regimes.worse.calls, estimates)


def _computed(method: str, metrics: Mapping[str, Metric], tally: Tally) -> Evaluation:
    if "carried" in needs_of(metrics.values()):
        tally = with_carried(tally)
    return Evaluation(method, None, estimate(metrics, tally))


def class_blocking(tally: Tally) -> dict[str | None, Value]:
    """A metric of the framework's own: the blocking of each class that has traffic."""
    return {
        tally.scenario.class_names[index]: Proportion(
            tally.class_blocked[index], tally.class_offered[index]
        )
        for index in np.flatnonzero(tally.scenario.class_loads)
    }


def _run_until_precise(regimes: Regimes, blocking: Metric, precision: float, cap: int) -> None:
    calls = min(cap, max(_PILOT_CALLS, regimes.worse.warm_up))
    while True:
        regimes.extend_to(calls)
        found = regimes.estimate({"": blocking}, span=False)[""]
        with np.errstate(divide="ignore", invalid="ignore"):
            widths = np.nan_to_num((found.high - found.low) / 2 / found.value, nan=np.inf)
        worst = float(widths.max())
        if worst <= precision:
            return
        if calls == cap:
            reached = f"is known to {worst:.1%}" if worst < 1e9 else "was never seen"
            key = found.keys[int(widths.argmax())]
            note(
                f"--precision {precision:g} was not reached within the cap of {cap:,} calls: the "
                f"blocking {'' if key is None else f'of class {key} '}{reached}"
            )
            return
        # Few long strides: stopping at the first lucky moment would make intervals too narrow.
        calls = min(cap, int(calls * min(10.0, max(1.5, 1.3 * min(worst / precision, 10) ** 2))))


def _note_loss_to_noise(tally: Tally) -> None:
    lost = tally.blocked.sum()
    if (share := (tally.causes or {})["noise"] / max(lost, 1)) > 0.5 and lost > 20:
        note(
            f"noise causes about {100 * share:.0f}% of the loss. Calls that barely meet their "
            "thresholds keep others off their links, so try a larger margin, or another power"
        )


def _note_thin_classes(tally: Tally) -> None:
    """Each note says whose blocking it means, since the rows may show only the network's."""
    loaded = tally.scenario.class_loads > 0
    never_blocked = (tally.class_offered > 0) & (tally.class_blocked == 0)
    for found, cause, effect in (
        (tally.class_offered == 0, "offered no call", "is unknown"),
        (never_blocked, "had no blocked call", "has only an upper bound"),
    ):
        classes = [tally.scenario.class_names[index] for index in np.flatnonzero(found & loaded)]
        if classes:
            noun, whose = ("class", "its") if len(classes) == 1 else ("classes", "their")
            note(
                Aside(
                    f"{noun} {in_words(classes)} {cause}, so {whose} own blocking {effect}; "
                    "raise --calls to measure it"
                )
            )
