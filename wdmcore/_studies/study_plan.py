"""From a study to its points: the one road from options to what is computed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from wdmcore._errors import InputError, located
from wdmcore._hooks.registry import Registry
from wdmcore._model.arrivals import RequestLog
from wdmcore._model.assumptions import Named
from wdmcore._model.checks import MAX_POINTS, whole
from wdmcore._model.scenario import Scenario
from wdmcore._model.tally import Metric, declared
from wdmcore._options import choices
from wdmcore._options.logs import blueprint_for_files
from wdmcore._options.ranges import parse_numbers
from wdmcore._options.scenarios import Blueprint, file_digest
from wdmcore._options.study import Setting, Study
from wdmcore._options.study_file import beside
from wdmcore._options.table import DEFAULTS, OPTIONS, SCENARIO
from wdmcore._reports.classes import class_labels
from wdmcore._reports.drawings import drawing_of
from wdmcore._reports.notes import setting_name, told_apart
from wdmcore._reports.printable import Record
from wdmcore._runtime.notes import collecting
from wdmcore._studies.baselines import Group, set_baselines
from wdmcore._studies.bound import AnyPolicy, with_bound, with_most_paths, without_gap
from wdmcore._studies.heeding import check_heeded
from wdmcore._studies.points import Point, check_point
from wdmcore._studies.races import ranking_metric
from wdmcore._studies.thinning import thinned

_MOST_DRAWINGS = 6


@dataclass
class StudyPlan:
    """Each distinct point once, and the groups that arrange them into rows.

    Attributes:
        points: What is to be computed.
        blueprints: For each point, what its scenario was made from.
        groups: One for each setting and load, naming its points by their places in `points`.
        drawings: Of the first few networks, by name.
        classes: By metric, those that the rows are to have. An empty name stands for all.
    """

    registry: Registry
    points: list[Point] = field(default_factory=list)
    blueprints: list[Blueprint] = field(default_factory=list)
    groups: list[Group[int]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    drawings: dict[str, Record] = field(default_factory=dict)

    classes: dict[str, set[str]] = field(default_factory=dict)

    def for_display(self, study: Study) -> Record:
        """For the provenance: what tables and plots need beyond the rows. Blanks are left out."""
        specs = {(each.policy.label, each.policy.spec) for each in self.points}
        uses = Counter(label for label, _ in specs)  # a sweep may give one label several specs
        nouns = {k: declared(x, "keyed_by") for own in self.points for k, x in own.metrics.items()}
        found = {
            "labels": {x: spec for x, spec in sorted(specs) if x != spec and uses[x] == 1},
            "classes": {
                name: sorted(keys) for name, keys in self.classes.items() if "" not in keys
            },
            "class_labels": class_labels(each.scenario for each in dict.fromkeys(self.blueprints)),
            "keyed_by": {name: noun for name, noun in nouns.items() if noun},
            "units": study.units,
            "label_templates": study.label_templates,
            "bound_paths": self._bound_paths(),
        }
        return {key: value for key, value in found.items() if value}

    def _bound_paths(self) -> list[int]:
        """How many candidate paths a pair has at most, which is all that a bound holds for."""
        bounded = (x.scenario for x in self.points if isinstance(x.policy.policy, AnyPolicy))
        return sorted({int(scenario.paths.ranks.max()) + 1 for scenario in bounded})

    def input_files(self) -> dict[str, str]:
        names = {name for each in dict.fromkeys(self.blueprints) for name in each.file_names()}
        return {name: file_digest(name) for name in sorted(names)}


def axis_of(study: Study) -> str:
    """Which of the two loads was given."""
    return "load" if study.options.get("link_load") is None else "link_load"


def plan_of(
    study: Study, loaded: bool = True, checked: bool = True, ranks: bool = False
) -> StudyPlan:
    """Unless `loaded`, each scenario keeps its traffic's shares, for a search to scale.

    If `checked`, a policy or a method that does not suit its scenario is refused now. `ranks`
    says whether the command computes the points as they are, and so can sweep each edge.
    """
    if study.ranked and not ranks:
        flag = study.ranked.replace("_", "-")
        raise InputError(f"--{flag} each ranks every edge, which only compare and run do")
    with located(str(study.path or "")):
        settings = list(study.settings())
        _check_size(settings)
    plugins = study.options.get("plugins", ())
    if study.path is not None:
        plugins = [study.path.parent / each for each in choices.distinct(plugins)]
    if any(setting.options.get("requests") for setting in settings) and (study.ranked or not ranks):
        raise InputError("only compare and run take --requests, and they rank no edges on them")
    planner = _StudyPlanner(study, Registry(plugins), loaded, checked)
    for setting in settings:
        where = [f"{key} = {value}" for key, value in setting.swept.items()]
        with located(", ".join([str(study.path), *where] if study.path else where)):
            for each in planner.for_each_edge(setting, study.ranked) if study.ranked else [setting]:
                planner.add(each)
    with located(str(study.path or "")):
        set_baselines(planner.plan.groups)
        check_heeded(study, planner.plan.points)
    if ranks and not study.ranked:
        planner.plan.points = thinned(planner.plan.points, planner.plan.blueprints)
    planner.plan.notes = told_apart(planner.plan.notes, planner.settings_by_note)
    return planner.plan


def with_ranking_metric(metrics: Mapping[str, Metric], registry: Registry) -> dict[str, Metric]:
    extra = {} if ranking_metric(metrics) else choices.named_metrics("blocking", registry)
    return extra | dict(metrics)


def _check_size(settings: list[Setting]) -> None:
    total = 0
    for _, options in settings:
        given = options.get("link_load") if options.get("load") is None else options["load"]
        loads = 1 if given is None else len(parse_numbers(given, "the load"))
        total += loads * len(choices.distinct(options.get("policies", "cs")))
        if total > MAX_POINTS:
            raise InputError(f"the study has more than the limit of {MAX_POINTS:,} points")


class _StudyPlanner:
    def __init__(self, study: Study, registry: Registry, loaded: bool, checked: bool) -> None:
        self._study, self._registry = study, registry
        self._loaded, self._checked = loaded, checked
        self.plan = StudyPlan(registry, notes=list(study.notes))
        self.settings_by_note: dict[str, list[str]] = {}
        self._routes: dict[object, Any] = {}
        self._places: dict[object, int] = {}  # of the points, by what tells them apart

    def for_each_edge(self, setting: Setting, key: str) -> list[Setting]:
        """The unchanged network first. The others are compared with it, unless the user says."""
        options = setting.options | {key: "none"}
        options["relative_to"] = options.get("relative_to") or f"{key}=none"
        if options.get("metrics", DEFAULTS["metrics"]) is DEFAULTS["metrics"]:
            options["metrics"] = "blocking"
        routes = self._blueprint(options).scenario.paths
        names = ["none", *(edge.name for edge in routes.network.edges if edge not in routes.cut)]
        if key == "cut":
            names[1:] = [risk.name for risk in routes.network.risks]
        if len(names) == 1:
            raise InputError("every edge is cut, so there is none to rank")
        return [Setting(setting.swept | {key: name}, options | {key: name}) for name in names]

    def _blueprint(self, options: dict[str, Any]) -> Blueprint:
        of_a_scenario = options.keys() - (OPTIONS.keys() - SCENARIO.keys())
        given = {key: self._value(key, x) for key, x in options.items() if key in of_a_scenario}
        topology = self._value("topology", options["topology"])
        if not options.get("requests"):
            return Blueprint(topology, given, self._registry, self._routes, for_policies=True)
        for key in ("load", "link_load", "precision"):
            if options.get(key) is not None:
                raise InputError(
                    f"a file of requests is as it is, so give no --{key.replace('_', '-')}"
                )
        files = choices.distinct(self._value("requests", options["requests"]))
        count = options.get("calls") and whole(options["calls"], "the number of calls", 1)
        with collecting() as notes:
            blueprint, runs, _ = blueprint_for_files(topology, given, files, count, self._registry)
        self.plan.notes += [text for text in notes if text not in self.plan.notes]
        log = Named("requests", "", RequestLog(tuple(runs)))
        blueprint.scenario, blueprint.in_erlangs = replace(blueprint.scenario, arrivals=log), True
        blueprint.options["requests"] = files
        return blueprint

    def add(self, setting: Setting) -> None:
        plan, options = self.plan, DEFAULTS | setting.options
        calls = None if options["requests"] else options["calls"]  # which then cuts the files short
        effort = choices.parse_effort(options["method"], calls, options["precision"])
        seed = choices.parse_seed(options["seed"])
        blueprint = self._blueprint(setting.options)
        policies = self._policies(options["policies"])
        metrics = choices.named_metrics(options["metrics"], self._registry)
        for name, keys in choices.chosen_classes(options["metrics"], self._registry).items():
            plan.classes.setdefault(name, set()).update(keys)
        if self._study.ranked:
            metrics = with_ranking_metric(metrics, self._registry)
        if options["bound"]:
            policies, metrics = with_bound(policies, metrics)
        scenarios = [blueprint.scenario]
        if self._loaded:
            scenarios = blueprint.at_loads(options["load"], options["link_load"])
        # A value that only one policy's spec mentions leaves the other policies' points the same.
        shared = tuple((key, _identity(x)) for key, x in options.items() if key != "policies")
        for step, scenario in enumerate(scenarios):
            members = {}
            for policy, own in self._own_scenarios(blueprint, scenario, policies):
                key = shared, step, policy.label, policy.spec, _identity(own[1])
                if key not in self._places:
                    self._places[key] = len(plan.points)
                    measured = (
                        without_gap(metrics, policy, plan.notes) if options["bound"] else metrics
                    )
                    plan.points.append(Point(own[0], policy, measured, effort, seed))
                    plan.blueprints.append(blueprint)
                    if self._checked and step == 0:  # what suits one load suits the rest
                        check_point(plan.points[-1])
                members[policy.label] = self._places[key]
            plan.groups.append(Group(setting.swept, members, step, options["relative_to"]))
            plan.groups[-1].bounded = bool(options["bound"])
        plan.notes += [text for text in blueprint.notes if text not in plan.notes]
        for text in dict.fromkeys(blueprint.notes) if setting.swept else ():
            self.settings_by_note.setdefault(text, []).append(setting_name(setting.swept))
        name = blueprint.scenario.network.name
        if name not in plan.drawings and len(plan.drawings) < _MOST_DRAWINGS:
            plan.drawings[name] = drawing_of(blueprint.scenario)

    def _own_scenarios(
        self, blueprint: Blueprint, scenario: Scenario, policies: list[choices.NamedPolicy]
    ) -> Iterator[tuple[choices.NamedPolicy, tuple[Scenario, object]]]:
        """Each policy's, with what tells it from the command's. The bound's has the most paths."""
        used = [scenario] if "paths" in blueprint.given else []
        for policy in policies:
            own = policy.own_options(blueprint.given)
            if isinstance(policy.policy, AnyPolicy):
                most = with_most_paths(used)
                yield (
                    policy,
                    (
                        replace(scenario, paths=most) if most is not scenario.paths else scenario,
                        len(most),
                    ),
                )
                continue
            with located(policy.label if own else ""):
                used.append(blueprint.for_policy(scenario, own))
            yield policy, (used[-1], None)

    def _value(self, key: str, value: Any) -> Any:
        if self._study.path is None:
            return value
        return beside(self._study.path.parent, self._study.known[key], value, self._registry)

    def _policies(self, given: Any) -> list[choices.NamedPolicy]:
        if self._study.path is None:
            return choices.named_policies(given, self._registry)
        folder, found = self._study.path.parent, []
        for each in choices.distinct(given):
            label, spec = choices.label_and_spec(each, self._registry, folder)
            named = choices.named_policy(self._value("policies", spec), self._registry)
            found.append(replace(named, label=label, spec=spec, located=named.located))
        return choices.with_distinct_labels(found)


def _identity(value: object) -> object:
    if isinstance(value, list | tuple):
        return tuple(map(_identity, value))
    return value if isinstance(value, str | int | float | None) else id(value)
