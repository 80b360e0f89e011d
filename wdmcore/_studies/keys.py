"""A point's key in a store: a hash of all that determines its outcome."""

from __future__ import annotations

import hashlib
import json
from dataclasses import asdict
from functools import cache

import numpy as np

from wdmcore._hooks import specs
from wdmcore._hooks.providers import Provider, source_digest
from wdmcore._model.scenario import Scenario
from wdmcore._options.scenarios import file_digest
from wdmcore._studies.plan import Plan


def keys_of(plan: Plan) -> list[str]:
    framework = source_digest("wdmcore")
    fingerprint, content = cache(Provider.fingerprint), cache(_scenario_digest)

    @cache
    def code(kind: str, spec: str) -> list[object]:
        """The code behind a spec, and the contents of any file that it names."""
        if not plan.registry.has(kind, spec):
            return [file_digest(spec)]
        provider = plan.registry.find(kind, spec).provider
        return [fingerprint(provider), [file_digest(each) for each in specs.files_in(spec)]]

    keys = []
    for point, blueprint in zip(plan.points, plan.blueprints, strict=True):
        named = [(kind, blueprint.options[kind]) for kind in ("assignment", "routing")]
        named += [("metric", each) for each in point.metrics if plan.registry.has("metric", each)]
        policy = point.policy
        keys.append(
            _digest(
                [
                    framework,
                    content(point.scenario),
                    [[spec, code(kind, spec)] for kind, spec in named],
                    [policy.label, policy.located and code("policy", policy.located)],
                    list(point.metrics),
                    asdict(point.effort),
                    point.seed,
                ]
            )
        )
    return keys


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def _scenario_digest(scenario: Scenario) -> str:
    """Of its content, which covers whatever files and plugins it was made from."""
    network, routes = scenario.network, scenario.paths
    digest = hashlib.sha256()
    arrays = routes.first_path, routes.first_link, routes.links, routes.pair_service
    classes = scenario.request_classes[:, 0]
    numbers = scenario.link_wavelengths, scenario.pair_loads, scenario.weights, scenario.holding
    for array in (*arrays, classes, *numbers):
        digest.update(np.append(array, len(array)).astype("<f8").tobytes())
    links = [(link.source, link.target, link.length) for link in network.links]
    words = network.nodes, links, sorted(scenario.converters), str(scenario.holding_law)
    calls = routes.services, routes.class_by, routes.class_names, repr(scenario.sizes)
    return _digest([digest.hexdigest(), words, calls, network.duplex, scenario.wavelengths])
