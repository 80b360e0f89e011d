"""Where to add equipment: one piece at a time, each where it helps most."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

from wdmcore._engines.evaluation import Method
from wdmcore._errors import InputError, located, unknown
from wdmcore._model.checks import whole
from wdmcore._model.prices import PricingPolicy
from wdmcore._model.routes import link_ends
from wdmcore._model.scenario import Scenario
from wdmcore._options.choices import Metrics, NamedPolicy, Policies, named_policy, parse_jobs
from wdmcore._options.study import Sweep, study_of_keywords
from wdmcore._options.table import DEFAULTS, Loads, ScenarioOptions
from wdmcore._reports.printable import Record
from wdmcore._reports.results import Results
from wdmcore._runtime.guard import reserve_outputs
from wdmcore._runtime.progress import track
from wdmcore._studies.baselines import Group
from wdmcore._studies.each_edge import ranking_record
from wdmcore._studies.points import Memory, Outcome, Point, check_point
from wdmcore._studies.provenance import provenance_of_plan
from wdmcore._studies.races import Compute, Entry, Measured, Race, on_other_requests, ranking_metric
from wdmcore._studies.rows import results_of
from wdmcore._studies.study_plan import plan_of, with_ranking_metric
from wdmcore._studies.views import checked_view

_KINDS = {
    "fibres": "add_fibre",
    "converters": "converter",
    "regenerators": "regenerator",
    "transceivers": "transceiver",
}
_PLACES = {
    "add_fibre": "edge(s) work",
    "converter": "node(s) that a path passes through lack one",
    "regenerator": "node(s) that a path passes through have a limit",
    "transceiver": "node(s) have a limit; give --transceivers",
}
_HEATS = (1 / 25, 1 / 5)  # of the calls
_SHORTLIST = 5  # of the candidates, for a policy that is tuned for each


@reserve_outputs()
def upgrade(
    topology: object,
    *,
    add: str | Mapping[str, int],
    load: Loads = None,
    link_load: Loads = None,
    policies: Policies = "cs",
    metrics: Metrics = "blocking",
    method: Method = "auto",
    calls: float | None = None,
    sweep: Sweep | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    **options: Unpack[ScenarioOptions],
) -> Results:
    """Add equipment one piece at a time, each where it helps most.

    `add` is "fibres=3", or as many converters, regenerators or transceivers; or the same as a
    dict. Rows have the keys `step` and `added`, and each step's change is from step 0. They are
    measured on other requests than those that chose the places, with so many `calls`.
    `Results.rankings` has each step's candidates.

    Places are judged by the first of the metrics that is blocking, bandwidth_blocking,
    worst_blocking or reward. The other arguments are those of `compare`.
    """
    kind, count = _parse(add)
    keywords = {"topology": topology, "load": load, "link_load": link_load, "policies": policies}
    keywords |= {"metrics": metrics, "method": method, "calls": calls, "seed": seed}
    study = study_of_keywords({**keywords, **options}, sweep)
    for key in (study.options.keys() | study.sweep.keys()) & {"relative_to", "precision", "bound"}:
        raise InputError(f"upgrade has no {key}")
    plan = plan_of(study)
    checked_view(study, plan, None, None)
    points = [
        replace(x, metrics=with_ranking_metric(x.metrics, plan.registry)) for x in plan.points
    ]
    for point in points:
        _check(point, kind, count)
    compute = Memory(parse_jobs(jobs), scheduler)
    scout = named_policy(DEFAULTS["policies"], plan.registry)
    groups: list[Group[Outcome]] = []
    rankings: list[Record] = []
    for group in plan.groups:
        for label, place in group.members.items():
            steps, races = _place(points[place], kind, count, compute, scout)
            outcomes = compute(steps)
            for step, (outcome, race) in enumerate(zip(outcomes, [None, *races], strict=True)):
                added = race.entries[0].name if race else "none"
                swept = group.swept | {"step": step, "added": added}
                groups.append(
                    Group(swept, {label: outcome}, group.step, None, {label: outcomes[0]})
                )
                if race:
                    after, before = (Measured(steps[at], outcomes[at]) for at in (step, step - 1))
                    record = ranking_record(kind, group.swept, steps[0], race)
                    afresh = Entry(added, after, before).record(race.metric)
                    rankings.append(record | {"step": step, "afresh": afresh})
    notes = plan.notes
    if any(isinstance(point.policy.policy, PricingPolicy) for point in points):
        notes.append(
            f"prices are tuned for each place, so only the {_SHORTLIST} that help {scout.label} "
            "most were tried"
        )
    about = provenance_of_plan("upgrade", study, plan) | {"add": {_name_of(kind): count}}
    return results_of(groups, about | {"rankings": rankings}, notes, plan.drawings)


def _parse(add: object) -> tuple[str, int]:
    items = list(add.items()) if isinstance(add, Mapping) else [str(add).partition("=")[::2]]
    if len(items) != 1 or not str(items[0][1]) or "=" in str(items[0][1]):
        raise InputError(f"--add takes one kind and a count, as in fibres=3 or converters=3: {add}")
    name = str(items[0][0]).strip().lower()
    if name not in _KINDS:
        raise unknown("kind of upgrade", name, _KINDS)
    return _KINDS[name], whole(items[0][1], f"the number of {name} to add", 1, 1000)


def _name_of(kind: str) -> str:
    return next(name for name, own in _KINDS.items() if own == kind)


def _check(point: Point, kind: str, count: int) -> None:
    candidates = _candidates(point.scenario, kind)
    if not candidates or (kind == "converter" and len(candidates) < count):
        places = _PLACES[kind]
        raise InputError(f"cannot add {count} {_name_of(kind)}: only {len(candidates)} {places}")
    name, scenario = next(iter(candidates.items()))
    with located(f"with {name} upgraded"):
        check_point(replace(point, scenario=scenario))


def _candidates(scenario: Scenario, kind: str) -> dict[str, Scenario]:
    network, routes = scenario.network, scenario.paths
    if kind == "add_fibre":
        return {
            edge.name: replace(scenario, added_fibres=(*scenario.added_fibres, edge.name))
            for edge in network.edges
            if edge not in routes.cut
        }
    if kind == "transceiver":
        return {
            node: replace(scenario, transceivers={**scenario.transceivers, node: size + 1})
            for node, size in scenario.transceivers.items()
        }
    passed: set[Any] = set()
    step = network.links_per_hop
    for own in (routes, scenario.backups) if scenario.protection else (routes,):
        nodes = link_ends(network)[0][own.links[::step]]
        nodes[own.first_link[:-1] // step] = -1  # where each path starts
        passed.update(nodes.tolist())
    inner = [node for place, node in enumerate(network.nodes) if place in passed]
    if kind == "regenerator":
        return {
            node: replace(scenario, regenerators={**scenario.regenerators, node: size + 1})
            for node in inner
            if (size := scenario.regenerators.get(node, 0)) is not None
        }
    return {
        node: replace(scenario, converters=scenario.converters | {node})
        for node in inner
        if node not in scenario.converters
    }


def _place(
    point: Point, kind: str, count: int, compute: Compute, scout: NamedPolicy
) -> tuple[list[Point], list[Race]]:
    """The point before each step and after the last, and each step's race."""
    steps, races = [point], []
    metric = ranking_metric(point.metrics) or ""
    for _ in track(range(count), "upgrading", count):
        before = on_other_requests(replace(steps[-1], metrics={metric: point.metrics[metric]}))
        scenarios = _candidates(before.scenario, kind)
        names, is_tuned = list(scenarios), isinstance(point.policy.policy, PricingPolicy)
        for policy in (
            (scout, point.policy) if is_tuned and len(names) > _SHORTLIST else (point.policy,)
        ):
            own = replace(before, policy=policy)
            candidates = {name: replace(own, scenario=scenarios[name]) for name in names}
            heats = () if isinstance(policy.policy, PricingPolicy) else _HEATS
            race = Race(own, candidates, metric, False, compute, heats, always_final=False)
            names = [entry.name for entry in race.entries[:_SHORTLIST]]
        steps.append(replace(point, scenario=scenarios[names[0]]))
        races.append(race)
    return steps, races
