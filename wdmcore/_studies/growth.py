"""One policy's runs of growth, as a point whose estimates have each `until` as a key."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wdmcore._engines.estimation.estimates import Estimate
from wdmcore._engines.estimation.intervals import student
from wdmcore._engines.evaluation import checked_rule
from wdmcore._engines.growth.problem import Growth
from wdmcore._engines.growth.runs import DEMANDS, LIGHTPATHS, SIZES, UNTILS, Totals, run_growth
from wdmcore._engines.service.installing import installed_in
from wdmcore._engines.simulation.runs import REPORTED
from wdmcore._engines.simulation.setup import Setup
from wdmcore._errors import InputError, NotApplicableError, PluginError
from wdmcore._model.checks import Floats
from wdmcore._model.path_table import PathTable
from wdmcore._model.policies import Policy, resolved
from wdmcore._model.scenario import Scenario
from wdmcore._runtime.notes import collecting, in_words, note
from wdmcore._runtime.workers import using
from wdmcore._studies.bound import AnyPolicy
from wdmcore._studies.points import Outcome, Point

METRICS = ("carried", "carried_deviation", "carried_tbps", "lightpaths", "years")
USUAL_RUNS = 200
_CURVE_RUNS, _CURVE_POINTS = 20, 100
_STARVED = 0.2  # of a pair's demands, the share that is carried


@dataclass(frozen=True)
class Question:
    runs: int = USUAL_RUNS
    calls: int | None = None
    blocking: float = 0.01
    yearly: float | None = None
    metrics: tuple[str, ...] = METRICS
    has_curve: bool = True

    @property
    def untils(self) -> list[Any]:
        return list(UNTILS[: 3 if self.calls else 2])


@dataclass(frozen=True)
class GrowthPoint(Point):
    question: Question

    @classmethod
    def of(cls, point: Point, question: Question) -> GrowthPoint:
        """Raises now what is quick to tell."""
        found = cls(point.scenario, point.policy, {}, point.effort, point.seed, question)
        if point.scenario.arrivals is not None:
            raise NotApplicableError(
                "grow draws its own demands, so it does not handle --arrivals, --profile or "
                "traffic with a column hour"
            )
        if question.yearly is not None and not point.scenario.state:
            raise InputError("--yearly is the growth of what is in service, so it needs --state")
        unrated = [each.place for each in point.scenario.state if not each.rate]
        if question.yearly is not None and 0 < len(unrated) < len(point.scenario.state):
            raise InputError(
                f"--yearly needs a rate for every lightpath of the state, or for none, and "
                f"{unrated[0]} has none"
            )
        found._policy(found._growth()).check_scenario(point.scenario)
        return found

    def _growth(self) -> Growth:
        return Growth(self.scenario, self.question.calls, self.question.blocking)

    def _policy(self, growth: Growth) -> Policy:
        policy = self.policy.policy.for_growth(growth)
        if not isinstance(policy, Policy):
            raise PluginError(f"{self.policy.label}: for_growth() must return a policy: {policy!r}")
        return policy

    def outcome(self, jobs: int | None) -> Outcome:
        no_load: Any = None
        growth, label, question = self._growth(), self.policy.label, self.question
        if isinstance(self.policy.policy, AnyPolicy):
            value = np.array([growth.bound(until) for until in question.untils])
            no_end, no_batches = np.full(len(value), np.nan), np.empty((0, len(value)))
            most = Estimate(question.untils, value, no_end, no_end, no_batches, better="higher")
            return Outcome(no_load, no_load, label, label, "bound", None, [], {"carried": most})
        with using(self.seed, jobs), collecting() as notes, self.policy.blamed():
            chosen = resolved(self._policy(growth), self.scenario)
            setup = Setup(self.scenario, checked_rule(chosen, self.scenario), warm_up=0)
            totals = run_growth(setup, REPORTED, question.runs, question.calls, question.blocking)
            estimates = self._estimates(totals)
            _note_starved(self.scenario, totals)
            offered = int(totals.by_pair[:, 0].sum())
            curve = self._curve(setup, offered / question.runs) if question.has_curve else []
        spec = self.policy.spec_after(chosen)
        return Outcome(no_load, no_load, label, spec, "simulate", offered, notes, estimates, curve)

    def _estimates(self, totals: Totals) -> dict[str, Estimate]:
        question = self.question
        sums = totals.sums[:, : len(question.untils)]
        short = question.runs - sums[:, :, DEMANDS, 0].sum(axis=0)
        for until, count in zip(question.untils, short, strict=True):
            if count:
                note(
                    f"{count:,.0f} of {question.runs:,} runs had not reached '{until}' after "
                    f"{question.calls:,} demands, so it has no value; raise --calls"
                )
        carried, deviation = _mean(sums[:, :, DEMANDS], question)
        sizes = _mean(sums[:, :, SIZES], question)[0]
        found = {"carried": carried, "carried_deviation": deviation}
        if self.scenario.call_sizes.are_rates:
            found["carried_tbps"] = _mapped(sizes, lambda gbps: gbps / 1e3)
        found["lightpaths"] = replace(_mean(sums[:, :, LIGHTPATHS], question)[0], better=None)
        if question.yearly is not None:
            rates = [each.rate for each in self.scenario.state]
            added, in_service = sizes, sum(filter(None, rates))
            if not (all(rates) and self.scenario.call_sizes.are_rates):
                added, in_service = carried, len(installed_in(PathTable(self.scenario)))
            step = math.log1p(question.yearly)
            found["years"] = _mapped(added, lambda x: np.log1p(x / in_service) / step)
        return {name: found[name] for name in question.metrics if name in found}

    def _curve(self, setup: Setup, usual: float) -> list[list[float | None]]:
        """The demands carried and the share refused so far, in a few runs that go on further."""
        last = self.question.calls or math.ceil(1.5 * usual)
        runs = min(self.question.runs, _CURVE_RUNS)
        marks = np.unique(np.linspace(1, last, _CURVE_POINTS).round().astype(int))
        carried = run_growth(setup, REPORTED, runs, last, 1, marks.tolist()).carried_at / runs
        return [
            [x, 1 - x / y, None, None]
            for x, y in zip(carried.tolist(), marks.tolist(), strict=True)
        ]


def _mean(sums: Floats, question: Question) -> tuple[Estimate, Estimate]:
    """And the standard deviation of one run. `sums` are by batch and Until."""
    runs, (reached, total, squares) = question.runs, sums.sum(axis=0).T
    mean = np.where(reached == runs, total / runs, np.nan)
    deviation = np.sqrt(np.maximum(squares - total * mean, 0) / (runs - 1))
    # A value that never varied is not known to be exact.
    half = np.where(deviation > 1e-6 * mean, student(runs) * deviation / math.sqrt(runs), np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        others = runs - sums[..., 0]
        less_one = (total - sums[..., 1]) / others + 0 * mean
        spreads = np.sqrt(np.maximum((squares - sums[..., 2]) / others - less_one**2, 0))
    wide = student(len(sums)) * np.sqrt((len(sums) - 1) * spreads.var(axis=0)) + 0 * half
    return (
        Estimate(
            question.untils,
            mean,
            np.maximum(mean - half, 0),
            mean + half,
            less_one,
            better="higher",
        ),
        Estimate(
            question.untils, deviation, np.maximum(deviation - wide, 0), deviation + wide, spreads
        ),
    )


def _mapped(estimate: Estimate, rising: Callable[[Floats], Floats]) -> Estimate:
    own = {x: rising(getattr(estimate, x)) for x in ("value", "low", "high", "less_one")}
    return replace(estimate, **own)  # type: ignore[arg-type]


def _note_starved(scenario: Scenario, totals: Totals) -> None:
    (offered, refused), names = totals.by_pair.T, scenario.paths.pair_names
    starved = np.flatnonzero((offered >= 10) & (offered - refused < _STARVED * offered))
    worst = sorted(starved.tolist(), key=lambda pair: -refused[pair] / offered[pair])
    if pairs := list(dict.fromkeys(" to ".join(names[pair]) for pair in worst)):
        note(f"{len(pairs):,} pair(s) get under a fifth of their demands: {in_words(pairs, 6)}")


def at_one_moment(outcome: Outcome, until: str, has_notes: bool = True) -> Outcome:
    """With that moment's estimates as those of the whole network."""
    own = {name: replace(x.only([until]), keys=[None]) for name, x in outcome.estimates.items()}
    notes, curve = (outcome.notes, outcome.curve) if has_notes else ([], [])
    return replace(outcome, estimates=own, notes=notes, curve=curve)
