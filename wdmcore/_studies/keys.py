"""A point's key in a store: a hash of all that determines its outcome."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict
from functools import cache, partial

from wdmcore._hooks import specs
from wdmcore._hooks.providers import Provider, source_digest, users_digest
from wdmcore._model.digest import content_digest
from wdmcore._options.choices import NamedPolicy
from wdmcore._options.physical import model_named
from wdmcore._options.scenarios import file_digest
from wdmcore._options.table import option_name
from wdmcore._runtime.packing import pickled
from wdmcore._studies.points import Point
from wdmcore._studies.study_plan import StudyPlan


def keys_of(plan: StudyPlan, points: Sequence[Point] | None = None) -> list[str]:
    """Of the plan's points, or of others on the same scenarios."""
    blueprints = {x.scenario: own for x, own in zip(plan.points, plan.blueprints, strict=True)}
    framework = source_digest("wdmcore")
    fingerprint, content = cache(Provider.fingerprint), cache(partial(content_digest, known={}))
    of_module = cache(users_digest)

    @cache
    def code(kind: str, spec: str) -> list[object]:
        """The code behind a spec, and the contents of any file that it names."""
        if not plan.registry.has(kind, spec):
            return [file_digest(spec)]
        provider = plan.registry.find(kind, spec).provider
        return [fingerprint(provider), [file_digest(each) for each in specs.files_in(spec)]]

    def of_policy(named: NamedPolicy) -> object:
        if not named.is_an_object:
            return code("policy", named.located or named.spec)
        own = code("policy", named.spec) if plan.registry.has("policy", named.spec) else None
        return [
            own,
            hashlib.sha256(pickled(named.policy)).hexdigest(),
            of_module(type(named.policy).__module__),
        ]

    keys = []
    for point in plan.points if points is None else points:
        blueprint = blueprints[point.scenario]
        named = [item for item in blueprint.options.items() if item[0] in ("assignment", "routing")]
        named += [("metric", each) for each in point.metrics if plan.registry.has("metric", each)]
        if model := model_named(blueprint.options.get("physical")):
            named.append(("noise", model))
        policy, scenario = point.policy, point.scenario
        named += list(policy.own_options(blueprint.given).items())
        named = [(kind, spec) for kind, spec in named if kind != "paths"]  # which the scenario has
        plugins = [("feature", each) for each in scenario.constraints]
        if scenario.arrivals and scenario.arrivals.spec:
            plugins.append(("arrivals", scenario.arrivals))
        named += [(kind, x.spec) for kind, x in plugins if plan.registry.has(kind, x.spec)]
        objects = [
            x.plugin
            for kind, x in plugins
            if not isinstance(
                blueprint.given.get(kind if kind == "arrivals" else option_name(x.name)),
                str | int | float | list | None,
            )
        ]
        keys.append(
            digest(
                [
                    framework,
                    content(point.scenario),
                    [[spec, code(kind, spec)] for kind, spec in named],
                    [policy.label, policy.spec, of_policy(policy)],
                    [
                        [hashlib.sha256(pickled(x)).hexdigest(), of_module(type(x).__module__)]
                        for x in objects
                    ],
                    list(point.metrics),
                    asdict(point.effort),
                    point.seed,
                    point.heavier and point.heavier.load,
                ]
            )
        )
    return keys


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()
