"""A point, one policy on one scenario, and its outcome. A comparison is a list of them."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from wdmcore._engines.estimation.estimates import Estimate
from wdmcore._engines.evaluation import DEFAULT_CALLS, Effort, checked_rule, evaluate
from wdmcore._engines.mdp.saved import load_policy
from wdmcore._errors import InputError, PluginError, unknown
from wdmcore._hooks import specs
from wdmcore._hooks.registry import Registry
from wdmcore._model.checks import number, whole
from wdmcore._model.policies import Policy, resolved
from wdmcore._model.scenario import Scenario
from wdmcore._model.tally import Metric
from wdmcore._options.scenarios import names_file
from wdmcore._runtime.notes import collecting
from wdmcore._runtime.packing import travels_whole
from wdmcore._runtime.progress import track
from wdmcore._runtime.workers import using

PolicyLike = str | os.PathLike[str] | Policy
Policies = PolicyLike | Iterable[PolicyLike] | Mapping[str, PolicyLike]
Metrics = str | Metric | Iterable[str | Metric]
DEFAULT_METRICS = ("blocking", "reward", "fairness_ratio")
_METHODS = ("auto", "exact", "simulate", "approximate")
_ARRAYS = ("value", "low", "high", "less_one", "allowance")


@dataclass(frozen=True)
class NamedPolicy:
    label: str  # in the rows
    spec: str
    policy: Policy

    def spec_after(self, chosen: Policy) -> str:
        """The spec with what the policy chose filled in."""
        if chosen is self.policy or type(chosen) is not type(self.policy):
            return self.spec
        return specs.spec_of(specs.split(self.spec)[0], chosen)


@dataclass(frozen=True)
class Point:
    scenario: Scenario
    policy: NamedPolicy
    metrics: Mapping[str, Metric]
    effort: Effort
    seed: int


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

    def to_json(self) -> dict[str, Any]:
        record = asdict(self)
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
        return cls(**{**record, "estimates": estimates})


def compute(point: Point, jobs: int | None = None, span_regimes: bool = True) -> Outcome:
    scenario = point.scenario
    with using(point.seed, jobs), collecting() as notes:
        chosen = resolved(point.policy.policy, scenario)
        rule = checked_rule(chosen, scenario)
        found = evaluate(scenario, rule, point.metrics, point.effort, span_regimes)
    return Outcome(
        load=scenario.load,
        link_load=scenario.link_load,
        policy=point.policy.label,
        resolved=point.policy.spec_after(chosen),
        method=found.method,
        calls=found.calls,
        notes=notes,
        estimates=found.estimates,
    )


def compute_all(
    points: Sequence[Point], jobs: int | None, scheduler: str | None
) -> Iterator[tuple[int, Outcome]]:
    """Each point's place and outcome, as it finishes."""
    if scheduler is None:
        finished = ((place, compute(point, jobs)) for place, point in enumerate(points))
    else:
        from wdmcore._studies.cluster import on_cluster

        finished = on_cluster(compute, points, scheduler, _packages(points))
    return track(finished, f"{len(points):,} point(s)", len(points))


def _packages(points: Sequence[Point]) -> set[str]:
    """Those whose code a worker would import to compute these points."""
    modules = set()
    for point in points:
        functions = [*point.metrics.values(), point.scenario.assignment.choose]
        modules |= {getattr(getattr(each, "func", each), "__module__", None) for each in functions}
        modules |= {kind.__module__ for kind in type(point.policy.policy).__mro__}
    imported = {name.partition(".")[0] for name in modules if name and not travels_whole(name)}
    return imported - sys.stdlib_module_names


def parse_effort(method: Any, calls: object, precision: object) -> Effort:
    if method not in _METHODS:
        raise unknown("method", str(method), _METHODS)
    effort = Effort(method, DEFAULT_CALLS if precision is None else 10**9)
    if calls is not None:
        effort = replace(effort, calls=whole(calls, "the number of calls", 100, 1e15))
    if precision is not None:
        share = number(precision, "the precision", positive=True)
        if share >= 1:
            raise InputError(f"the precision is a share below 1, such as 0.05, not {precision}")
        effort = replace(effort, precision=share)
    return effort


def parse_seed(seed: object) -> int:
    return whole(seed, "the seed", 0)


def parse_jobs(jobs: object) -> int | None:
    return None if jobs is None else whole(jobs, "the number of jobs", 1)


def named_policy(given: object, registry: Registry) -> NamedPolicy:
    if isinstance(given, Policy):
        spec = specs.spec_of(registry.name_of("policy", type(given)), given)
        return NamedPolicy(spec, spec, given)
    if not isinstance(given, str | os.PathLike):
        hint = "; make an instance of it" if isinstance(given, type) else ""
        raise InputError(f"a policy is a spec or a wdmcore.Policy, not {given!r}{hint}")
    spec = os.fspath(given)
    is_file = names_file(given, "policy", registry)
    policy = load_policy(spec) if is_file else registry.build("policy", spec)
    if not isinstance(policy, Policy):
        raise PluginError(
            f"policy {spec} must be a wdmcore.TablePolicy, CallbackPolicy or other Policy, "
            f"not {policy!r}"
        )
    return NamedPolicy(spec, spec, policy)


def named_policies(given: Policies, registry: Registry) -> list[NamedPolicy]:
    if isinstance(given, Mapping):
        found = [replace(named_policy(p, registry), label=label) for label, p in given.items()]
    else:
        found = [named_policy(each, registry) for each in _distinct(given)]
    if not found:
        raise InputError("give at least one policy")
    if len({each.label for each in found}) < len(found):
        raise InputError("two policies have the same name; pass them as {name: policy}")
    return found


def named_metrics(given: Metrics, registry: Registry) -> dict[str, Metric]:
    found: dict[str, Metric] = {}
    for each in _distinct(given):
        if not isinstance(each, str) and not callable(each):
            raise InputError(f"a metric is a spec or a function of a tally, not {each!r}")
        name = each if isinstance(each, str) else registry.name_of("metric", each)
        if name in found:
            raise InputError(f"two metrics are named {name}; rename one")
        if isinstance(each, str):
            own, _, rest = each.partition(":")
            entry = registry.find("metric", each)
            name = (entry.full_name if "." in own else entry.name) + f":{rest}" * bool(rest)
            each = entry.build(each)
        found[name] = each
    if not found:
        raise InputError("give at least one metric")
    return found


def _distinct(given: Any) -> list[Any]:
    """One thing or several, as a list in which no spec repeats."""
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [x for at, x in enumerate(items) if not isinstance(x, str) or x not in items[:at]]
