"""A point, one policy on one scenario, and its outcome."""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from wdmcore._engines.bounds.bound import check_bounded
from wdmcore._engines.estimation.estimates import Estimate
from wdmcore._engines.evaluation import Effort, Evaluation, Evaluator, check_method, checked_rule
from wdmcore._engines.simulation.lanes import (
    in_passes,
    may_share_a_pass,
    run_in_lanes,
)
from wdmcore._engines.simulation.runs import Simulation
from wdmcore._model.arrivals import RequestLog, source_of
from wdmcore._model.policies import resolved
from wdmcore._model.scenario import Scenario
from wdmcore._model.tally import Metric, needs_of
from wdmcore._options.choices import NamedPolicy
from wdmcore._runtime.notes import asides_among, collecting, with_asides
from wdmcore._runtime.packing import travels_whole
from wdmcore._runtime.progress import track
from wdmcore._runtime.workers import using
from wdmcore._search.loads import Kept, keeping
from wdmcore._studies.bound import AnyPolicy, evaluate_bound

_ARRAYS = ("value", "low", "high", "less_one", "allowance")


@dataclass(frozen=True)
class Point:
    scenario: Scenario
    policy: NamedPolicy
    metrics: Mapping[str, Metric]
    effort: Effort
    seed: int
    # The scenario at a higher load of a sweep, if the requests are a share of that one's.
    heavier: Scenario | None = field(default=None, kw_only=True)

    def outcome(self, jobs: int | None) -> Outcome:
        return compute(self, jobs)

    def suits_lanes(self) -> bool:
        """Whether it could share a pass with others, as far as is quick to tell."""
        return (
            type(self) is Point
            and self.policy.policy.gives_a_table
            and self.effort.method in ("auto", "simulate")
            and self.effort.precision is None
            and not needs_of(self.metrics.values())
            and may_share_a_pass(self.scenario)
        )


@dataclass(frozen=True)
class Outcome:
    load: float
    link_load: float
    policy: str
    resolved: str
    method: str
    calls: int | None
    notes: list[str]
    estimates: dict[str, Estimate]
    # Of a benchmark: loads, each with the blocking and the two ends of its interval or None.
    curve: list[list[float | None]] = field(default_factory=list)

    @classmethod
    def of(
        cls, scenario: Scenario, label: str, spec: str, found: Evaluation, notes: list[str]
    ) -> Outcome:
        loads = scenario.load, scenario.link_load
        return cls(*loads, label, spec, found.method, found.calls, notes, found.estimates)

    def to_json(self) -> dict[str, Any]:
        record = asdict(self)
        record["asides"] = asides_among(self.notes)
        for estimate in record["estimates"].values():
            for name in _ARRAYS:
                numbers = estimate[name].astype(object)
                numbers[np.isnan(estimate[name])] = None
                estimate[name] = numbers.tolist()
        return record

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> Outcome:
        estimates = {}
        for metric, fields in record["estimates"].items():
            arrays = {name: np.array(fields.get(name, ()), dtype=float) for name in _ARRAYS}
            shape = len(fields["less_one"]), len(fields["keys"])
            arrays["less_one"] = arrays["less_one"].reshape(shape)
            estimates[metric] = Estimate(**{**fields, **arrays})
        own = dict(record)
        notes = with_asides(own["notes"], own.pop("asides", ()))
        own |= {"estimates": estimates, "notes": notes}
        return cls(**own)


def check_point(point: Point) -> None:
    """Raise now what computing it would raise later, as far as that is quick to tell."""
    if isinstance(point.policy.policy, AnyPolicy):
        check_bounded(point.scenario)
    else:
        check_method(point.scenario, point.effort.method, needs_of(point.metrics.values()))
        point.policy.policy.check_scenario(_as_policies_see(point.scenario))


class Computation:
    """A point whose rule is made. Its simulation may share a pass before its outcome is read."""

    def __init__(self, point: Point, jobs: int | None, limited: Metric | None = None) -> None:
        self._point, self._jobs, self._notes = point, jobs, list[str]()
        self._evaluator: Evaluator | None = None
        with self._under_way():
            self._chosen = resolved(point.policy.policy, seen := _as_policies_see(point.scenario))
            if not isinstance(self._chosen, AnyPolicy):
                with point.policy.blamed():
                    rule = checked_rule(self._chosen, seen)
                    self._evaluator = Evaluator(
                        point.scenario, rule, point.metrics, point.effort, limited, point.heavier
                    )

    @property
    def simulation(self) -> Simulation | None:
        return self._evaluator.simulation if self._evaluator else None

    @staticmethod
    def share_passes(computations: Sequence[Computation]) -> None:
        """They must all have the same effort."""
        first, found = computations[0], [x.simulation for x in computations if x.simulation]
        with using(jobs=first._jobs):
            run_in_lanes(found, first._point.effort.calls)

    def outcome(self) -> Outcome:
        scenario, policy = self._point.scenario, self._point.policy
        with self._under_way():
            if self._evaluator is None:
                found = evaluate_bound(scenario, self._point.metrics)
            else:
                with policy.blamed():
                    found = self._evaluator.result()
        spec = policy.spec_after(self._chosen)
        return Outcome.of(scenario, policy.label, spec, found, self._notes)

    @contextmanager
    def _under_way(self) -> Iterator[None]:
        with (
            using(self._point.seed, self._jobs, self._point.effort.method),
            collecting(self._notes),
        ):
            yield


def compute(point: Point, jobs: int | None = None) -> Outcome:
    return Computation(point, jobs).outcome()


def _as_policies_see(scenario: Scenario) -> Scenario:
    """None is tuned on the very requests that it is measured on, but on traffic like a file's."""
    is_log = isinstance(source_of(scenario), RequestLog)
    return replace(scenario, arrivals=None) if is_log else scenario


def compute_all(
    points: Sequence[Point], jobs: int | None, scheduler: str | None
) -> Iterator[tuple[int, Outcome]]:
    """Each point's place and outcome, as it finishes."""
    if scheduler is None:
        finished = _computed_here(points, jobs)
    else:
        from wdmcore._studies.cluster import on_cluster

        finished = on_cluster(_outcome, points, scheduler, _packages(points))
    return track(finished, f"{len(points):,} point(s)", len(points))


class Memory:
    """Computes points, each only once however often it is asked for."""

    def __init__(self, jobs: int | None, scheduler: str | None) -> None:
        self._jobs, self._scheduler = jobs, scheduler
        self._known: dict[object, Outcome] = {}

    def __call__(self, points: Sequence[Point]) -> list[Outcome]:
        # A scenario is told from another by its identity, and the key keeps it alive.
        keys = [(x.scenario, id(x.policy), *x.metrics, x.effort, x.seed) for x in points]
        missing = {key: x for key, x in zip(keys, points, strict=True) if key not in self._known}
        order = list(missing)
        if missing:
            for place, outcome in compute_all(list(missing.values()), self._jobs, self._scheduler):
                self._known[order[place]] = outcome
        return [self._known[key] for key in keys]


def _computed_here(points: Sequence[Point], jobs: int | None) -> Iterator[tuple[int, Outcome]]:
    alike, kept = defaultdict[object, list[int]](list), Kept()
    for place, x in enumerate(points):
        key = x.seed, x.effort, x.scenario.network.name, (x.heavier or x.scenario).load
        alike[key if x.suits_lanes() else place].append(place)
    for places in (each for own in alike.values() for each in in_passes(own)):
        if len(places) == 1:
            yield places[0], _outcome(points[places[0]], jobs, kept)
            continue
        with keeping(kept):
            computations = [Computation(points[place], jobs) for place in places]
        Computation.share_passes(computations)
        yield from zip(places, map(Computation.outcome, computations), strict=True)


def _outcome(point: Point, jobs: int | None, kept: Kept | None = None) -> Outcome:
    with keeping(kept):
        return point.outcome(jobs)


def _packages(points: Sequence[Point]) -> set[str]:
    """Those whose code a worker would import to compute these points."""
    modules = set()
    for point in points:
        functions = [
            *point.metrics.values(),
            point.scenario.assignment.choose,
            point.scenario.routing.choose,
        ]
        modules |= {getattr(getattr(each, "func", each), "__module__", None) for each in functions}
        model = point.scenario.physical and point.scenario.physical.model
        others = [x.plugin for x in (*point.scenario.constraints, point.scenario.arrivals) if x]
        modules |= {
            kind.__module__
            for x in (point.policy.policy, model, *others)
            for kind in type(x).__mro__
        }
    imported = {name.partition(".")[0] for name in modules if name and not travels_whole(name)}
    return imported - sys.stdlib_module_names
