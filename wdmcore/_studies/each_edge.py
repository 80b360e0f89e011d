"""`--cut each` and `--add-fibre each`: every edge, ranked beside the unchanged network."""

from __future__ import annotations

from wdmcore._model.network import Network
from wdmcore._model.prices import PricingPolicy
from wdmcore._options.planning import parse_edges
from wdmcore._options.study import Study
from wdmcore._reports.printable import Record
from wdmcore._runtime.notes import Aside
from wdmcore._studies.baselines import Group
from wdmcore._studies.bound import AnyPolicy
from wdmcore._studies.points import Point
from wdmcore._studies.races import Compute, Race, ranking_metric
from wdmcore._studies.study_plan import StudyPlan

_HEAT = 1 / 10  # of the calls
_THRIFT = Aside(
    "edges that were clearly behind got a tenth of the calls, and are compared with as short a run "
    "of the unchanged network; give --calls for all to get the same"
)


def rank_edges(
    study: Study, plan: StudyPlan, compute: Compute
) -> tuple[list[Group[Point]], list[Record]]:
    """The plan's groups in order of rank, each with the points as they were last run; and the
    rankings. Unless the user has set the effort, edges that are clearly behind get fewer calls.
    """
    key = study.ranked
    assert key is not None
    given = {name for name, value in study.options.items() if value is not None} | set(study.sweep)
    is_set = bool(given & {"calls", "precision"})
    fields: dict[str, list[Group[Point]]] = {}
    for group in plan.groups:
        setting = {name: value for name, value in group.swept.items() if name != key}
        fields.setdefault(repr((setting, group.step)), []).append(
            group.mapped(plan.points.__getitem__)
        )
    groups, rankings = [], []
    for unchanged, *others in fields.values():
        by_edge = {group.swept[key]: group for group in others}
        order: list[str] = []
        for label, point in unchanged.members.items():
            if isinstance(point.policy.policy, AnyPolicy):
                continue
            # Each heat would tune prices again, which takes far longer than the calls.
            heats = () if is_set or isinstance(point.policy.policy, PricingPolicy) else (_HEAT,)
            candidates = {name: group.members[label] for name, group in by_edge.items()}
            metric = ranking_metric(point.metrics) or ""
            race = Race(point, candidates, metric, key == "cut", compute, heats)
            for entry in race.entries:
                by_edge[entry.name].members[label] = entry.own.point
                if by_edge[entry.name].baselines.get(label) is point:
                    by_edge[entry.name].baselines[label] = entry.unchanged.point
            if (
                len({entry.own.point.effort for entry in race.entries}) > 1
                and _THRIFT not in plan.notes
            ):
                plan.notes.append(_THRIFT)
            order = order or [entry.name for entry in race.entries]
            setting = {name: value for name, value in unchanged.swept.items() if name != key}
            record = ranking_record(key, setting, point, race)
            rankings.append(record | {"afresh": race.afresh().record(metric)})
        groups += [unchanged, *(by_edge[name] for name in order)]
    return groups, rankings


def ranking_record(of: str, setting: Record, unchanged: Point, race: Race) -> Record:
    """`of` is cut, add_fibre, or what is added at a node.

    Each candidate has its nodes, for the map: one, or two for each of its edges.
    """
    scenario, record = unchanged.scenario, race.record()
    for candidate in record["candidates"]:
        candidate["nodes"] = _nodes(scenario.network, of, candidate["name"])
    where = {"network": scenario.network.name, "setting": setting, "load": scenario.load}
    return {"of": of, **where, "policy": unchanged.policy.label, **record}


def _nodes(network: Network, of: str, name: str) -> list[str]:
    if of not in ("cut", "add_fibre"):
        return [name]
    links = [network.links[edge.links[0]] for edge in parse_edges([name], network, "")]
    return [node for link in links for node in (link.source, link.target)]
