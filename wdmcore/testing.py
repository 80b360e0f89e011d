"""Checks for plugin authors. `wdmcore plugins check` runs the same ones.

def test_my_policy():
    wdmcore.testing.assert_plugin_works("reserve:spare=3")
"""

from __future__ import annotations

import os
import shlex
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from wdmcore._engines.bounds.bound import Bound
from wdmcore._engines.evaluation import checked_rule
from wdmcore._engines.simulation.runs import Simulation
from wdmcore._engines.simulation.tracing import replay
from wdmcore._errors import InputError, WdmError, unknown
from wdmcore._hooks import specs
from wdmcore._hooks.registry import HOOKS, Plugins, Registry
from wdmcore._model.arrivals import draw_requests
from wdmcore._model.callbacks import CallbackPolicy, CompiledPolicy, makes_room
from wdmcore._model.costs.policies import CostPolicy, CostRule
from wdmcore._options import choices
from wdmcore._options.benchmarks import PREFIX
from wdmcore._options.scenarios import Blueprint
from wdmcore._options.table import option_name
from wdmcore._reports.printable import Record, Summary
from wdmcore._runtime.notes import collecting
from wdmcore._runtime.workers import process_map, using
from wdmcore._studies import points
from wdmcore._studies.bound import exact_estimate, gap_of

__all__ = ["assert_plugin_works", "check_plugin"]

_CALLS = 40_000
_RING = {"topology": "ring:4", "wavelengths": 8, "link_load": 6}
_CASES: list[Record] = [
    _RING,
    {"topology": "tandem", "wavelengths": 8, "converters": "all", "link_load": 7},
    {"topology": "tandem:classes=2", "wavelengths": 8, "link_load": 7},
    {"topology": "ring:5:bidirectional=true", "wavelengths": 70, "link_load": 68},
    {
        "topology": "mesh:nsfnet",
        "wavelengths": 16,
        "paths": 2,
        "converters": "4,9",
        "link_load": 20,
    },
    {"topology": "ring:4:duplex=true", "wavelengths": 8, "paths": 2, "link_load": 6}
    | {"services": "gold=1,bronze=2", "holding": "2,1", "holding_law": "lognormal"},
    {"topology": "mesh:nsfnet", "wavelengths": 100, "paths": 2, "link_load": 16}
    | {"rates": "25:100:25"},
    {"topology": "ring:4", "wavelengths": 140, "converters": "2", "link_load": 35}
    | {"widths": "1,3,7", "class_by": "size"},
]
_MOVED = {"topology": "ring:5:duplex=true", "wavelengths": 12, "paths": 2}
_WITH_MOVES: list[Record] = [
    _MOVED | {"link_load": 8, "moves": "reroute"},
    _MOVED | {"link_load": 4, "moves": "retune", "widths": "1,3", "converters": "2"},
]
_OWN_CASES: dict[str, list[Record]] = {"topology": [_RING], "benchmark": [{"link_load": 6}]}
_OWN_CASES["noise"] = [
    {"topology": "mesh:nsfnet", "wavelengths": 64, "rates": 100, "link_load": 15}
]
_SMALL = {"wavelengths": 8, "converters": "all"}
_YARDSTICKS: list[Record] = [
    {"topology": "tandem", **_SMALL, "link_load": 10},
    {"topology": "tandem", **_SMALL, "link_load": 10, "weights": "1,4,1"},
    {"topology": "ring:3", **_SMALL, "wavelengths": 5, "link_load": 6},
]
_REAL: Record = {"topology": "mesh:nsfnet", "paths": 3, "converters": "all", "link_load": 70}


def assert_plugin_works(spec: str, *, kind: str | None = None, plugins: Plugins = ()) -> None:
    """Raise an AssertionError that lists the checks of `check_plugin` that fail."""
    report = check_plugin(spec, kind=kind, plugins=plugins, measure=False)
    if not report.facts["passed"]:
        raise AssertionError(f"{spec} fails its checks:\n{report}\n" + "\n".join(report.notes))


def check_plugin(
    spec: str, *, kind: str | None = None, plugins: Plugins = (), measure: bool = True
) -> Summary:
    """Check that a plugin parses, runs, repeats itself and can be sent to a worker.

    A plugin declines a network by raising InputError. Any other exception passes through.

    Args:
        spec: The plugin, with any parameters.
        kind: policy, topology, traffic, assignment, routing, metric, benchmark, noise, feature or
            arrivals; needed if the name is two.
        plugins: Plugin files or objects, as in `compare`.
        measure: For a policy, add its speed, its reward beside those of cs and optimal, and its
            gap from the bound on NSFNET.

    Returns:
        A Summary, in which `facts["passed"]` is the verdict and `tables["checks"]` the detail.
    """
    registry = Registry(plugins)
    kind = kind or _kind_of(spec, registry)
    if kind not in HOOKS:
        raise unknown("kind", kind, HOOKS)
    cases = _cases(kind, registry.build(kind, spec))
    checks = [_check("its parameters parse", True)]
    # The option that names it, and its value there.
    option = ("topology", PREFIX + spec) if kind == "benchmark" else (kind, spec)
    option = ("physical", f"live:power=-7:model={spec}") if kind == "noise" else option
    if kind == "feature":
        option = option_name(registry.find(kind, spec).name), spec.partition(":")[2] or "on"
    build = partial(_point, registry, *option)
    accepted: list[points.Point] = []
    notes: list[str] = []
    commands: list[str] = []
    for case in cases:
        name = spec if kind in _OWN_CASES else _name_of(case)
        again = f"To see it again: {_command(*option, case, plugins)}"
        try:
            first = _outcome(build(case))
        except InputError as error:
            checks.append(_check(f"runs on {name}", None, str(error)))
            continue
        except WdmError as error:
            checks.append(_check(f"runs on {name}", False, str(error)))
            commands.append(again)
            continue
        except Exception as error:
            error.add_note(again)
            raise
        accepted.append(build(case))
        if len(accepted) == 1:  # later ones would repeat them, among remarks on short runs
            notes += [text for text in first["notes"] if "--calls" not in text]
        stream = "the generator that it is given" if kind == "arrivals" else "state.random"
        leak = f"two runs with one seed differ: use {stream}, and keep state in self"
        repeats = _outcome(accepted[-1]) == first
        checks += [_check(f"runs on {name}", True), _check("  and repeats itself", repeats, leak)]
    checks.append(_in_a_worker(accepted[0]) if accepted else _check("runs somewhere", False))
    if accepted and isinstance(accepted[0].policy.policy, CostPolicy):
        checks.append(_the_same_in_python(accepted))
    facts: Record = {"plugin": spec, "kind": kind}
    facts["passed"] = all(each["result"] != "FAILED" for each in checks)
    tables = {"checks": checks}
    if measure and facts["passed"] and kind == "policy":
        facts["calls_per_second"] = _speed(accepted[0])
        if gaps := _gaps(build, registry):
            tables["gaps"] = gaps
        tables["rewards"] = _rewards(build, registry)  # last, because CSV holds the last table
    return Summary(facts=facts, tables=tables, notes=[*notes, *commands])


def _cases(kind: str, plugin: Any) -> list[Record]:
    """Moves are tried on a policy that chooses them, and with a feature, as backups are."""
    if isinstance(plugin, CallbackPolicy | CompiledPolicy) and makes_room(plugin):
        return [*_CASES, *_WITH_MOVES]
    if kind == "feature":
        return [*_CASES, *_WITH_MOVES, _MOVED | {"link_load": 4, "protection": "shared"}]
    return _OWN_CASES.get(kind, _CASES)


def _name_of(case: Record) -> str:
    extras = [key for key in ("services", "rates", "widths", "moves", "protection") if key in case]
    return " with ".join([case["topology"], *extras])


def _command(kind: str, spec: str, case: Record, plugins: Plugins) -> str:
    options: Record = case | {kind: spec, "method": "simulate", "calls": _CALLS}
    words = ["wdmcore", "compare", options.pop("topology")]
    for key, value in options.items():
        words += [f"--{key.replace('_', '-')}", str(value)]
    for plugin in choices.distinct(plugins):
        words += ["--plugin", os.fspath(plugin)] if isinstance(plugin, str | os.PathLike) else []
    return shlex.join(words)


def _check(name: str, passed: bool | None, detail: str = "") -> Record:
    result = {True: "ok", False: "FAILED", None: "declined"}[passed]
    return {"check": name, "result": result, "detail": "" if passed else detail}


def _kind_of(spec: str, registry: Registry) -> str:
    kinds = registry.kinds_of(spec)
    if not kinds:
        raise unknown("plugin", specs.split(spec)[0], (each.name for each in registry.entries))
    if len(kinds) > 1:
        raise InputError(f"'{spec}' is a {' and a '.join(kinds)}; say which with --kind")
    return kinds[0]


def _point(
    registry: Registry, kind: str, spec: str, case: Record, method: Any = "simulate"
) -> points.Point:
    options = {**case, "policy": "wdmcore.cs", "metric": "reward", kind: spec}
    policy, metric = options.pop("policy"), options.pop("metric")
    topology, link_load = options.pop("topology"), options.pop("link_load")
    blueprint = Blueprint(topology, options, registry, for_policies=True)
    named = choices.named_policy(policy, registry)
    return points.Point(
        blueprint.for_policy(blueprint.at_one_load(None, link_load), named.own_options(options)),
        named,
        choices.named_metrics([metric, "blocking"], registry),
        choices.parse_effort(method, _CALLS if method == "simulate" else 10 * _CALLS, None),
        seed=0,
    )


def _outcome(point: points.Point) -> Record:
    return points.compute(point, jobs=1).to_json()


def _in_a_worker(point: points.Point) -> Record:
    name = "gives the same in a worker"
    try:
        with using(jobs=2):
            away = list(process_map(lambda _: _outcome(point), range(2)))
    except WdmError as error:
        return _check(name, False, str(error))
    return _check(name, away[0] == away[1] == _outcome(point), "it depends on its process's state")


def _the_same_in_python(accepted: list[points.Point]) -> Record:
    """NumPy's sums and functions of reals may round differently when compiled, and break a tie."""
    name = "chooses the same in Python as compiled"
    for point in accepted:
        with collecting():
            rule = checked_rule(point.policy.policy.resolve(point.scenario), point.scenario)
        if not isinstance(rule, CostRule) or not rule.is_compiled:
            return _check(name, None, "it is not compiled")
        requests = draw_requests(point.scenario, 300, np.random.default_rng(0))
        try:
            rules = rule, replace(rule, is_compiled=False)
            one, other = (replay(point.scenario, each, requests) for each in rules)
        except WdmError as error:
            return _check(name, False, str(error))
        places = (
            [[lit.segments for lit in x.fates.lightpaths(call)] for call in range(300)]
            for x in (one, other)
        )
        if next(places) != next(places):
            return _check(name, False, f"they differ on {point.scenario.network.name}")
    return _check(name, True)


def _speed(point: points.Point) -> int:
    """On one core, with the policy's own set-up left out."""
    with using(jobs=1), collecting():
        scenario = point.scenario
        rule = checked_rule(point.policy.policy.resolve(scenario), scenario)
        simulation = Simulation(scenario, rule, replications=1)
        began = time.perf_counter()
        while (seconds := time.perf_counter() - began) < 0.3:
            simulation.extend_to(2 * simulation.calls + 10_000)
    return int(float(f"{(simulation.calls + simulation.warm_up) / seconds:.2g}"))


def _rewards(build: Callable[..., points.Point], registry: Registry) -> list[Record]:
    lines = []
    for case in _YARDSTICKS:
        try:
            point = build(case, "auto")
            own = points.compute(point).estimates["reward"]
        except InputError:
            continue
        shared, best = (
            float(points.compute(replace(point, policy=policy)).estimates["reward"].value[0])
            for policy in choices.named_policies(["wdmcore.cs", "wdmcore.optimal"], registry)
        )
        value, error = float(own.value[0]), float(own.high[0] - own.value[0])
        scenario = f"{case['topology']} -w {case['wavelengths']} --link-load {case['link_load']}"
        if "weights" in case:
            scenario += f" --weights {case['weights']}"
        lines.append(
            {"with converters": scenario}
            | {"reward": round(value, 3), "±": round(error, 3) if error > 0 else None}
            | {
                "cs": round(shared, 3),
                "optimal": round(best, 3),
                "of optimal": f"{value / best:.1%}",
            }
        )
    return lines


def _gaps(build: Callable[..., points.Point], registry: Registry) -> list[Record]:
    """Of the policy and of cs. There are none if the policy declines the network."""
    try:
        point = build(_REAL, "auto")
        shared = replace(point, policy=choices.named_policy("wdmcore.cs", registry))
        outcomes = {point.policy.label: points.compute(point), "cs": points.compute(shared)}
    except InputError:
        return []
    best = Bound(point.scenario)
    heading = "mesh:nsfnet --paths 3 --converters all --link-load 70"
    lines: list[Record] = []
    for name, outcome in outcomes.items():
        gap = gap_of(outcome.estimates["reward"], exact_estimate(best.reward, "reward"))
        blocking = round(float(outcome.estimates["blocking"].value[0]), 4)
        text = f"{gap.value[0]:.1%} ± {gap.high[0] - gap.value[0]:.1%}"
        lines.append({heading: name, "blocking": blocking, "gap": text})
    return [*lines, {heading: "bound", "blocking": round(best.blocking, 4), "gap": None}]
