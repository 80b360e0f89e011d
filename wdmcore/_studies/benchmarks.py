"""Policies on benchmarks, beside the results that were published for them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Unpack

import numpy as np

from wdmcore._engines.estimation.estimates import Estimate
from wdmcore._errors import InputError, unknown
from wdmcore._hooks.registry import Plugins, Registry
from wdmcore._model.benchmarks import Benchmark, Published
from wdmcore._model.braces import format_value
from wdmcore._options.benchmarks import PREFIX, build_benchmark
from wdmcore._options.choices import Policies, distinct, parse_jobs
from wdmcore._options.study import Sweep, study_of_keywords
from wdmcore._options.table import DEFAULTS, OPTIONS, SCENARIO, ScenarioOptions
from wdmcore._reports.printable import Record, Summary
from wdmcore._reports.results import Results
from wdmcore._runtime.guard import FileName, reserve_outputs
from wdmcore._runtime.notes import Aside, in_words
from wdmcore._studies.baselines import Group
from wdmcore._studies.bound import AnyPolicy
from wdmcore._studies.folders import check_folder
from wdmcore._studies.growth import GrowthPoint, Question, at_one_moment
from wdmcore._studies.keys import digest, keys_of
from wdmcore._studies.points import Outcome, Point, check_point, compute_all
from wdmcore._studies.provenance import provenance_of_plan, software
from wdmcore._studies.rows import results_of
from wdmcore._studies.searches import Aim, SearchPoint, with_usual_calls
from wdmcore._studies.study import record_of, run_into
from wdmcore._studies.study_plan import StudyPlan, plan_of

_METRICS = {"calls": "blocking", "bandwidth": "bandwidth_blocking"}
# Options that say how calls are carried, and leave the network and its traffic as they are.
_OF_A_METHOD = {"paths", "path_metric", "routing", "assignment", "moves", "class_by", "plugins"}


@reserve_outputs()
def benchmark(
    names: str | Iterable[str],
    *,
    policies: Policies = "cs",
    bound: bool = True,
    calls: float | None = None,
    precision: float | None = None,
    sweep: Sweep | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    store: FileName | None = None,
    **options: Unpack[ScenarioOptions],
) -> Results:
    """Each policy's capacity on each benchmark, beside the published ones and the bound's.

    The rows have `max_load` in real Erlangs, the same as `nominal_load`, and `bandwidth_blocking`
    there. A benchmark that is quoted at one load also gets rows of the blocking at that load. One
    of growth has the demands `carried` at the end, as in `grow`.

    Args:
        names: Of benchmarks or of their families, or "all"; see `list_benchmarks`.
        store: A folder that keeps each point as it finishes, so that a run can be resumed.
        options: Those that are given overrule the benchmarks' own. The rest are as in `compare`.
    """
    keywords = {"policies": policies, "calls": calls, "precision": precision, "seed": seed}
    study = with_usual_calls(study_of_keywords({**keywords, **options}, sweep), "load", "blocking")
    given = study.options.keys() | study.sweep.keys()
    for key in sorted(
        (given & OPTIONS.keys()) - keywords.keys() - SCENARIO.keys() - study.placeholders
    ):
        raise InputError(f"a benchmark has no {key} to set; use compare {PREFIX}NAME")
    jobs, found = parse_jobs(jobs), _named(names, Registry(options.get("plugins", ()), warn=False))
    own = {"topology": PREFIX + "{benchmark}", "bound": bound}
    own["metrics"] = [f"wdmcore.{name}" for name in _METRICS.values()]
    study = replace(
        study, options=study.options | own, sweep={"benchmark": list(found), **study.sweep}
    )
    plan = plan_of(study, loaded=False, checked=False)
    for point, blueprint in zip(plan.points, plan.blueprints, strict=True):
        if not (blueprint.benchmark and blueprint.benchmark.demands):
            check_point(point)
    if (calls or precision) and any(each.demands for each in found.values()):
        plan.notes.append("--calls and --precision have no effect on a benchmark of growth")
    as_run = [_as_run(found[x.swept["benchmark"]], plan, x) for x in plan.groups]
    plan.notes += _notes(as_run, sorted(given & _OF_A_METHOD - {"plugins"}))
    points, groups = _points(plan, as_run, stored=store is not None)
    about = provenance_of_plan("benchmark", study, plan)
    about["benchmarks"] = {name: _described(each) for name, each in found.items()}
    del about["load"], about["scenario"]
    about["options"] = {key: str(x) for key, x in options.items() if key != "plugins"}
    if store is not None:
        check_folder(store, record := record_of(plan, about))
        return run_into(store, record, points, groups, jobs, scheduler)
    keys = list(points)
    outcomes = {keys[at]: x for at, x in compute_all(list(points.values()), jobs, scheduler)}
    return results_of([x.mapped(outcomes.get) for x in groups], about, plan.notes, plan.drawings)


def list_benchmarks(plugins: Plugins = ()) -> Summary:
    """Each benchmark's name and setting, and the best capacity that was published for it."""
    registry, lines, sources = Registry(plugins), [], dict[str, None]()
    for name, each in _named("all", registry).items():
        capacities = {
            x.method: capacity
            for x in each.published
            if not x.is_estimate and x.of == "calls" and (capacity := x.capacity(each.target))
        }
        capacities |= {x.method: x.carried for x in each.published if x.carried}
        best = max(capacities, key=capacities.__getitem__, default=None)
        figure = None if best is None else round(capacities[best], 1)
        sources |= dict.fromkeys(x.source for x in each.published)
        lines.append(
            {
                "benchmark": name,
                "setting": registry.find("benchmark", name).summary.rstrip("."),
                "best_published": best,
                "nominal_load": None if each.demands else figure,
                "carried": figure if each.demands else None,
            }
        )
    return Summary(
        answer=f"There are {len(lines)} benchmarks. To run one, give its name and some policies.",
        facts={"benchmarks": len(lines)},
        tables={"by_benchmark": lines},
        notes=[Aside(f"published results are from {source}") for source in sources],
        provenance={"command": "benchmark", **software(registry)},
    )


def _named(names: str | Iterable[str], registry: Registry) -> dict[str, Benchmark]:
    known = list(dict.fromkeys(x.name for x in registry.entries if x.kind == "benchmark"))
    families = {name.partition("/")[0].lower() for name in known}
    found: list[str] = []
    for given in distinct(names):
        name = str(given).removeprefix(PREFIX)
        if registry.has("benchmark", name):
            found.append(next((x for x in known if x.lower() == name.lower()), name))
        elif name.lower() in {"all", *families}:
            found += [x for x in known if name.lower() in ("all", x.partition("/")[0].lower())]
        else:
            raise unknown("benchmark", name, [*known, *sorted(families), "all"])
    if not found:
        raise InputError("name at least one benchmark, or all")
    return {name: build_benchmark(name, registry) for name in found}


def _as_run(own: Benchmark, plan: StudyPlan, group: Group[int]) -> Benchmark:
    """On another network or other traffic, what was published for it is no yardstick."""
    options = plan.blueprints[next(iter(group.members.values()))].options
    changed = [
        key
        for key in options.keys() - {"topology"}
        if key not in _OF_A_METHOD
        and format_value(options[key]) != format_value(own.options.get(key, DEFAULTS.get(key)))
    ]
    if not changed:
        return own
    flags = in_words([f"--{key.replace('_', '-')}" for key in sorted(changed)])
    caveat = f"with another {flags} this is no longer the benchmark, so nothing published is shown"
    share = 1 if "holding_law" in changed else own.real_share
    return replace(own, published=(), caveats=(caveat,), real_share=share)


def _points(
    plan: StudyPlan, benchmarks: Sequence[Benchmark], stored: bool
) -> tuple[dict[str, Point], list[Group[str]]]:
    """By key. Each of the plan's groups becomes one of capacities, and perhaps one at a load."""
    keys = keys_of(plan) if stored else list(map(str, range(len(plan.points))))
    points: dict[str, Point] = {}
    groups: list[Group[str]] = []
    for planned, own in zip(plan.groups, benchmarks, strict=True):
        if own.demands is not None:
            until = {"until": "end"} if all(each.demands for each in benchmarks) else {}
            groups.append(Group(planned.swept | until, {}))
            for label, key, point in _of_growth(plan, planned, own, keys):
                groups[-1].members[label], points[key] = key, point
            continue
        aim = Aim("load", "blocking", own.target, own.real_share)
        capacities, at_load = Group[str](planned.swept, {}), Group[str](planned.swept, {}, step=1)
        for label, place in planned.members.items():
            point = plan.points[place]
            capacities.members[label] = key = digest([keys[place], asdict(aim)])
            points[key] = SearchPoint.of(point, aim)
            if own.load is not None and not isinstance(point.policy.policy, AnyPolicy):
                metrics = {name: point.metrics[f"wdmcore.{name}"] for name in _METRICS.values()}
                at_load.members[label] = key = digest([keys[place], own.load])
                points[key] = replace(point, metrics={k: _Whole(x) for k, x in metrics.items()})
        for each in own.published:
            for group, outcome in _published(each, own, point, capacities, at_load):
                key = digest(outcome.to_json())
                label = each.method + " (published)" * (each.method in planned.members)
                group.members[label], points[key] = key, _Known(**vars(point), known=outcome)
        groups += [x for x in (capacities, at_load) if x.members]
    return points, groups


def _of_growth(
    plan: StudyPlan, planned: Group[int], own: Benchmark, keys: list[str]
) -> Iterator[tuple[str, str, Point]]:
    """Each with its label and its key."""
    question = Question(calls=own.demands, metrics=("carried",), has_curve=False)
    for label, place in planned.members.items():
        point = plan.points[place]
        yield label, digest([keys[place], asdict(question)]), _AtTheEnd.of(point, question)
    for each in (each for each in own.published if each.carried is not None):
        no_load: Any = None
        figure = {"carried": _figure("carried", each.carried or 0)}
        known = Outcome(no_load, no_load, each.method, each.method, "published", None, [], figure)
        label = each.method + " (published)" * (each.method in planned.members)
        yield label, digest(known.to_json()), _Known(**vars(point), known=known)


class _AtTheEnd(GrowthPoint):
    def outcome(self, jobs: int | None) -> Outcome:
        return at_one_moment(super().outcome(jobs), "end")


@dataclass(frozen=True)
class _Whole:
    """A metric, for the whole network alone."""

    func: Any

    def __call__(self, tally: Any) -> Any:
        return self.func(tally)[None]


@dataclass(frozen=True)
class _Known(Point):
    known: Outcome

    def outcome(self, jobs: int | None) -> Outcome:
        return self.known


def _published(
    result: Published, own: Benchmark, point: Point, capacities: Group[str], at_load: Group[str]
) -> Iterator[tuple[Group[str], Outcome]]:
    def outcome(load: float, values: dict[str, float]) -> Outcome:
        there = point.scenario.with_load(load)
        estimates = {name: _figure(name, value) for name, value in values.items()}
        who = result.method, result.method, "published"
        return Outcome(there.load, there.link_load, *who, None, [], estimates)

    loads = [load * own.real_share for load in result.loads]
    if result.of == "calls":
        capacity = result.capacity(own.target)
        values = (
            {"max_load": capacity * own.real_share, "nominal_load": capacity} if capacity else {}
        )
        curve: Any = [[*each, None, None] for each in zip(loads, result.blocking, strict=True)]
        yield capacities, replace(outcome(values.get("max_load", loads[0]), values), curve=curve)
    for load, blocking in zip(loads, result.blocking, strict=True):
        if own.load is not None and np.isclose(load, own.load):
            yield at_load, outcome(own.load, {_METRICS[result.of]: blocking})


def _figure(metric: str, value: float) -> Estimate:
    """To four digits, which is more than any was published with."""
    low, high = np.full((2, 1), np.nan)
    is_share, rounded = metric in _METRICS.values(), np.array([float(f"{value:.4g}")])
    better = "lower" if is_share else "higher"
    return Estimate([None], rounded, low, high, np.empty((0, 1)), is_share, better)


def _described(own: Benchmark) -> Record:
    keys = ("method", "source", "obtained", "of", "is_estimate")
    published = [{key: getattr(each, key) for key in keys} for each in own.published]
    found = {"target": own.target, "real_share": own.real_share, "published": published}
    return found | ({"demands": own.demands} if own.demands else {})


def _notes(benchmarks: Sequence[Benchmark], overruled: list[str]) -> list[str]:
    published = [each for own in benchmarks for each in own.published]
    notes: list[str] = [Aside(f"published results are from {each.source}") for each in published]
    for how in dict.fromkeys(each.obtained for each in published):
        methods = dict.fromkeys(each.method for each in published if each.obtained == how)
        notes.append(Aside(f"the published figures of {in_words(list(methods))} were {how}"))
    if any(each.loads for each in published):
        notes.append(
            Aside("a published capacity is interpolated between the two nearest of its points")
        )
    if published and overruled:
        flags = in_words([f"--{key.replace('_', '-')}" for key in overruled])
        notes.append(f"published results are for each benchmark as it stands, without your {flags}")
    return list(dict.fromkeys([*notes, *(x for own in benchmarks for x in own.caveats)]))
