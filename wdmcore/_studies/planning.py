"""From a study file to its points, each under a key made of all that determines its outcome."""

from __future__ import annotations

import hashlib
import json
import os
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from wdmcore._errors import InputError, located
from wdmcore._files.source import split_settings
from wdmcore._hooks import specs
from wdmcore._hooks.providers import Provider, source_digest
from wdmcore._hooks.registry import Registry
from wdmcore._model.checks import MAX_POINTS
from wdmcore._model.scenario import Scenario
from wdmcore._options.scenarios import DEFAULTS, Blueprint, file_digest, names_file, parse_loads
from wdmcore._options.study_file import StudyFile
from wdmcore._reports.drawings import drawing_of
from wdmcore._studies import points, provenance
from wdmcore._studies.rows import baseline_among

_MOST_DRAWINGS = 6


@dataclass
class Plan:
    """`record` is plain data that the store keeps; its groups name their points by key."""

    record: dict[str, Any]
    points: dict[str, points.Point] = field(default_factory=dict)


class Planner:
    def __init__(self, study: StudyFile) -> None:
        self._study = study
        plugins = _as_list(study.options.get("plugins", []))
        with located(str(study.path)):
            self._settings = list(study.settings())
            self._check_size()
        self._registry = Registry([study.path.parent / each for each in plugins])
        self._routes: dict[object, Any] = {}
        self._fingerprint = cache(Provider.fingerprint)
        self._framework = source_digest("wdmcore")

    def plan(self) -> Plan:
        study = self._study
        about = {
            "command": "run",
            "title": study.options.get("title", study.path.stem),
            "study": study.text,
            "axis": "link_load" if "link_load" in study.options else "load",
            "seed": study.sweep.get("seed", study.options.get("seed", 0)),
            "files": {},
            **provenance.software(self._registry),
        }
        plan = Plan({"provenance": about, "notes": list(study.notes), "networks": {}, "groups": []})
        for swept, options in self._settings:
            where = "".join(f", {key} = {value}" for key, value in swept.items())
            with located(f"{study.path}{where}"):
                self._add(plan, swept, options)
        return plan

    def _check_size(self) -> None:
        total = 0
        for _, options in self._settings:
            loads = parse_loads(options.get("load", options.get("link_load", 1)), "a load")
            total += len(loads) * len(_as_list(options.get("policies", "cs")))
            if total > MAX_POINTS:
                raise InputError(f"the study has more than the limit of {MAX_POINTS:,} points")

    def _add(self, plan: Plan, swept: dict[str, Any], options: dict[str, Any]) -> None:
        registry, record = self._registry, plan.record
        given = {key: options[key] for key in DEFAULTS if key in options and key != "plugins"}
        for key in given.keys() & {"traffic", "paths"}:
            given[key] = self._beside(key, given[key])
        topology = self._beside("topology", options["topology"])
        blueprint = Blueprint(topology, given, registry, self._routes)
        typed = list(dict.fromkeys(_as_list(options.get("policies", "cs"))))
        named = points.named_policies({x: self._beside("policy", x) for x in typed}, registry)
        metrics = points.named_metrics(options.get("metrics", points.DEFAULT_METRICS), registry)
        effort = points.parse_effort(
            options.get("method", "auto"), options.get("calls"), options.get("precision")
        )
        seed = points.parse_seed(options.get("seed", 0))
        common = [
            self._framework,
            self._code("assignment", blueprint.options["assignment"]),
            [self._code("metric", each) for each in metrics],
            asdict(effort),
            seed,
        ]
        policies = [[each.label, self._code("policy", each.spec)[1:]] for each in named]
        for scenario in blueprint.at_loads(options.get("load"), options.get("link_load")):
            shared = [_scenario_digest(scenario), *common]
            keys = [_digest([shared, policy]) for policy in policies]
            for key, each in zip(keys, named, strict=True):
                policy = replace(each, spec=each.label)
                plan.points[key] = points.Point(scenario, policy, metrics, effort, seed)
            baseline = baseline_among(options.get("relative_to"), typed)
            record["groups"].append({"swept": swept, "keys": keys, "baseline": baseline})
        record["provenance"]["files"] |= blueprint.input_files()
        record["notes"] += [x for x in blueprint.notes if x not in record["notes"]]
        drawings = record["networks"]
        if options["topology"] not in drawings and len(drawings) < _MOST_DRAWINGS:
            drawings[options["topology"]] = drawing_of(blueprint.scenario)

    def _beside(self, kind: str, value: Any) -> Any:
        """A file's path, alone or within a spec, taken from the study file's folder."""
        folder = self._study.path.parent
        if not isinstance(value, str) or (kind == "paths" and value.isdecimal()):
            return value
        if not self._registry.has(kind, value):
            beside = folder / value
            is_file = kind == "paths" or names_file(value, kind, self._registry)
            return beside if is_file or os.path.isfile(split_settings(beside)[0]) else value
        name, parts = specs.split(value)
        for at, part in enumerate(parts):
            key, text = specs.keyword_and_value(part)
            if os.path.isfile(folder / text):
                # The dot keeps a folder such as a=b from reading as a keyword.
                path = (
                    os.path.join(os.curdir, folder / text) if "=" in str(folder) else folder / text
                )
                parts[at] = f"{key}={path}" if key else str(path)
        return ":".join([name, *parts])

    def _code(self, kind: str, spec: str) -> list[object]:
        """A spec, with the code behind it and the contents of any file that it names."""
        if not self._registry.has(kind, spec):
            return [spec, file_digest(spec)]
        files = specs.files_in(spec)
        provider = self._registry.find(kind, spec).provider
        return [
            spec,
            self._fingerprint(provider),
            [file_digest(each) for each in files],
        ]


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def _scenario_digest(scenario: Scenario) -> str:
    """Of its content, which covers whatever files and plugins it was made from."""
    network, routes = scenario.network, scenario.paths
    digest = hashlib.sha256()
    arrays = routes.first_path, routes.first_link, routes.links, routes.pair_class
    numbers = scenario.link_wavelengths, scenario.pair_loads, scenario.weights, scenario.holding
    for array in (*arrays, *numbers):
        digest.update(np.append(array, len(array)).astype("<f8").tobytes())
    links = [(link.source, link.target, link.length) for link in network.links]
    words = network.nodes, links, sorted(scenario.converters), str(scenario.holding_law)
    return _digest([digest.hexdigest(), words, network.duplex, scenario.wavelengths])
