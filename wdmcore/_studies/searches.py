"""A point whose outcome is the wavelengths, or the load, at which a policy meets a target."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from wdmcore._engines.bounds.bound import Bound
from wdmcore._engines.estimation.estimates import Estimate
from wdmcore._engines.evaluation import DEFAULT_CALLS, Evaluation
from wdmcore._errors import PluginError, WdmError
from wdmcore._model.policies import Policy
from wdmcore._model.rules import Rule, admit_all
from wdmcore._model.scenario import Scenario
from wdmcore._options.choices import NamedPolicy
from wdmcore._options.study import Study
from wdmcore._runtime.progress import bar
from wdmcore._search.capacity import LoadSearch, usual_load
from wdmcore._search.dimensioning import fewest_wavelengths
from wdmcore._search.targets import METRICS, Answer, Evaluate, Target, Trial
from wdmcore._studies.bound import AnyPolicy, exact_estimate
from wdmcore._studies.points import Computation, Outcome, Point

# For each quantity to solve for: the metric of its rows, and which way is better.
ANSWERS = {"wavelengths": ("wavelengths", "lower"), "load": ("max_load", "higher")}
# At 0.1% these give a load to well within 1%, which is as well as any was published.
_CALLS_FOR_A_CAPACITY = 3_000_000


def with_usual_calls(study: Study, solve_for: str, target: str) -> Study:
    """The whole network's blocking needs fewer calls than each class's does."""
    given = study.options | study.sweep
    is_open = given.get("calls") is None and given.get("precision") is None
    if is_open and solve_for == "load" and target in ("blocking", "bandwidth_blocking"):
        return replace(study, options=study.options | {"calls": _CALLS_FOR_A_CAPACITY})
    return study


@dataclass(frozen=True)
class Aim:
    """With `real_share`, a load is reported as for a benchmark, with its nominal value and more."""

    solve_for: Literal["wavelengths", "load"]
    target: Target
    blocking: float
    real_share: float | None = None


class _Sharing(Policy):
    def rule(self, scenario: Scenario) -> Rule:
        return admit_all(scenario)


@dataclass(frozen=True)
class SearchPoint(Point):
    aim: Aim

    @classmethod
    def of(cls, point: Point, aim: Aim) -> SearchPoint:
        return cls(point.scenario, point.policy, {}, point.effort, point.seed, aim)

    def outcome(self, jobs: int | None) -> Outcome:
        with bar(f"{self.policy.label} on {self.scenario.network.name}"):
            if isinstance(self.policy.policy, AnyPolicy):
                return self._of_the_bound(jobs)
            return self._of_a_policy(jobs)

    def _of_a_policy(self, jobs: int | None) -> Outcome:
        if hasattr(self.policy.policy, "for_dimensioning"):
            raise PluginError(
                f"{self.policy.label}: for_dimensioning() is never called; write for_target(target)"
            )
        aim, policy = self.aim, self.policy.policy.for_target(self.aim.target)
        if not isinstance(policy, Policy):
            raise PluginError(f"{self.policy.label}: for_target() must return a policy: {policy!r}")
        aimed = replace(self.policy, policy=policy, spec=self.policy.spec_after(policy))
        trials = _Trials(self, aimed, jobs)
        if aim.solve_for == "wavelengths":
            answer = fewest_wavelengths(
                self.scenario, trials.evaluate, aim.blocking, trials.foresee
            )
        else:
            search = self._load_search(trials.evaluate)
            answer = self._with_curve(search, search.answer(self._first_guess(jobs)))
        return self._with(answer, trials.outcomes[answer.trial.scenario, answer.trial.calls])

    def _with_curve(self, search: LoadSearch, answer: Answer) -> Answer:
        if self.aim.real_share is None or np.isnan(answer.value):
            return answer
        return replace(answer, around=[*answer.around, *search.further(answer)])

    def _load_search(self, evaluate: Evaluate) -> LoadSearch:
        calls = self.effort.calls
        if self.effort.precision is not None:  # those are then only a cap
            calls = min(calls, max(DEFAULT_CALLS, round(5000 / self.aim.blocking)))
        return LoadSearch(self.scenario, evaluate, self.aim.blocking, calls)

    def _first_guess(self, jobs: int | None) -> float:
        """Where complete sharing meets the target, so that no policy is tuned far from there."""
        usual = usual_load(self.scenario)
        if self.effort.method in ("exact", "approximate"):
            return usual
        sharing = _Trials(self, NamedPolicy("cs", "cs", _Sharing()), jobs).evaluate
        return self._load_search(sharing).roughly(usual) or usual

    def _of_the_bound(self, jobs: int | None) -> Outcome:
        """The answer is next to a trial at which the bound proves that the target cannot be met.

        A policy that could meet it with fewer wavelengths, or more load, could meet it there too.
        """
        aim = self.aim

        def evaluate(scenario: Scenario, calls: int | None) -> Trial:
            least = exact_estimate(getattr(Bound(scenario), aim.target), aim.target)
            return Trial(scenario, least, None)

        if aim.solve_for == "wavelengths":
            answer = fewest_wavelengths(self.scenario, evaluate, aim.blocking)
        else:
            search = self._load_search(evaluate)
            # The bound is seldom within a quarter of what complete sharing carries.
            guess = 1.3 * self._first_guess(jobs) if aim.real_share else usual_load(self.scenario)
            answer = self._with_curve(search, search.just_beyond(guess))
        scenario = answer.trial.scenario
        found = Evaluation("bound", None, {})
        return self._with(
            answer, Outcome.of(scenario, "bound", "bound", found, Bound(scenario).notes)
        )

    def _with(self, answer: Answer, outcome: Outcome) -> Outcome:
        """The outcome of the answer's trial, with the answer in place of its estimates."""
        metric, better = ANSWERS[self.aim.solve_for]
        value, low, high = np.array([[answer.value], [answer.low], [answer.high]], dtype=float)
        if outcome.calls is None:
            low = high = np.full(1, np.nan)
        found = Estimate([None], value, low, high, np.empty((0, 1)), better=better)
        own = replace(outcome, estimates={metric: found}, notes=[*outcome.notes, *answer.notes])
        if self.aim.solve_for == "load" and not np.isnan(answer.value):
            there = self.scenario.with_load(answer.value)
            found.value[0] = there.load
            own = replace(own, load=there.load, link_load=there.link_load)
        if self.aim.real_share is None:
            return own
        own.estimates["nominal_load"] = _scaled(found, 1 / self.aim.real_share)
        if "bandwidth_blocking" in outcome.estimates and not np.isnan(answer.value):
            to_target = self.aim.blocking / answer.trial.worst  # from the trial beside the answer
            bandwidth = replace(outcome.estimates["bandwidth_blocking"], better="lower")
            own.estimates["bandwidth_blocking"] = _scaled(bandwidth, to_target)
        trials = {each.scenario.load: each for each in (*answer.around, answer.trial) if each.worst}
        curve: list[list[float | None]] = [
            [load, x.worst, *([x.at_least, x.at_most] if x.calls else [None, None])]
            for load, x in sorted(trials.items())
        ]
        return replace(own, curve=curve)


class _Trials:
    """Of one policy in a search. `outcomes` are by the trials' scenarios and calls."""

    def __init__(self, search: SearchPoint, policy: NamedPolicy, jobs: int | None) -> None:
        self._target, self._jobs = search.aim.target, jobs
        names = [self._target, *(["bandwidth_blocking"] if search.aim.real_share else [])]
        metrics = {name: METRICS[name] for name in names}
        self._point = Point(search.scenario, policy, metrics, search.effort, search.seed)
        self._foreseen: dict[Scenario, Computation] = {}
        self.outcomes: dict[tuple[Scenario, int | None], Outcome] = {}

    def evaluate(self, scenario: Scenario, calls: int | None) -> Trial:
        point = replace(self._point, scenario=scenario)
        if calls is not None:
            point = replace(point, effort=replace(point.effort, calls=calls, precision=None))
        computation = self._foreseen.get(scenario) or self._computation(point)
        outcome = computation.outcome()
        self.outcomes[scenario, outcome.calls] = outcome
        return Trial(scenario, outcome.estimates[self._target], outcome.calls)

    def foresee(self, scenarios: list[Scenario]) -> None:
        """The first is next. If it is new, the others share its pass."""
        if not scenarios or scenarios[0] in self._foreseen or not self._point.suits_lanes():
            return
        new = {}
        for scenario in (each for each in scenarios if each not in self._foreseen):
            with suppress(WdmError):  # which comes again if the search does get there
                new[scenario] = self._computation(replace(self._point, scenario=scenario))
                if new[scenario].simulation is None:
                    break
        if new:
            Computation.share_passes(list(new.values()))
        self._foreseen |= new

    def _computation(self, point: Point) -> Computation:
        return Computation(point, self._jobs, limited=METRICS[self._target])


def _scaled(estimate: Estimate, factor: float) -> Estimate:
    """Trials of different loads cannot be paired, so the replications are left out."""
    value, low, high = (factor * each for each in (estimate.value, estimate.low, estimate.high))
    return Estimate(
        estimate.keys, value, low, high, np.empty((0, 1)), estimate.probability, estimate.better
    )
