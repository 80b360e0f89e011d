"""What is needed to repeat a run."""

from __future__ import annotations

import os
import platform
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import cache
from importlib import metadata
from numbers import Integral, Real
from typing import Any, cast

from wdmcore._features.feature import Feature
from wdmcore._hooks import specs
from wdmcore._hooks.registry import Registry
from wdmcore._model.arrivals import Arrivals
from wdmcore._model.noise.models import Physical
from wdmcore._model.sizes import Modulation
from wdmcore._model.traffic import HoldingLaw, Traffic, TrafficMatrix
from wdmcore._options.choices import distinct
from wdmcore._options.scenarios import Blueprint, file_digest
from wdmcore._options.study import Study
from wdmcore._reports.provenance import Provenance
from wdmcore._studies.bound import AnyPolicy
from wdmcore._studies.study_plan import StudyPlan, axis_of
from wdmcore._version import __version__


def provenance(blueprint: Blueprint, command: str, **settings: object) -> dict[str, Any]:
    scenario = {key: value for key, value in blueprint.options.items() if key != "plugins"}
    return {
        "command": command,
        "scenario": plain(scenario),
        **plain(settings),
        "files": {name: file_digest(name) for name in blueprint.file_names()},
        **software(blueprint.registry),
    }


def provenance_of_plan(command: str, study: Study, plan: StudyPlan) -> Provenance:
    """Of a study that was given as keywords. A swept option stands under `sweep` alone."""
    first, axis = plan.points[0], axis_of(study)
    loads = [getattr(point.scenario, axis) for point in plan.points]
    policies = [
        point.policy.spec for point in plan.points if not isinstance(point.policy.policy, AnyPolicy)
    ]
    about = provenance(
        plan.blueprints[0],
        command,
        axis=axis,
        **{axis: list(dict.fromkeys(loads))},
        policies=list(dict.fromkeys(policies)),
        **asdict(first.effort),
        bound=plan.groups[0].bounded,
        seed=first.seed,
        **plan.for_display(study),
    )
    if study.sweep:
        as_given = plain({key: x for key, x in study.options.items() if key in about["scenario"]})
        about["scenario"] = {
            k: x for k, x in (about["scenario"] | as_given).items() if k not in study.sweep
        }
        about = {key: value for key, value in about.items() if key not in study.sweep}
        about |= {"sweep": plain(study.sweep), "files": plan.input_files()}
        if all(isinstance(each, str) for each in distinct(study.options["policies"])):
            about["policies"] = plain(study.options["policies"])
    return cast(Provenance, about)


@cache
def _version(library: str) -> str:
    return metadata.version(library)


def software(registry: Registry) -> dict[str, Any]:
    libraries = {name: _version(name) for name in ("numpy", "scipy", "topohub")}
    return {
        "versions": {"wdmcore": __version__, "python": platform.python_version(), **libraries},
        "plugins": [
            {"name": each.name, "origin": each.origin, "sha256": each.sha256}
            for each in registry.providers
        ],
    }


def plain(value: Any) -> Any:
    """As JSON can hold it. Objects are described in words."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, HoldingLaw | Modulation | Physical) or hasattr(value, "is_directed"):
        return str(value)
    if isinstance(value, Iterable):
        items = sorted(value, key=str) if isinstance(value, set | frozenset) else value
        return [plain(item) for item in items]
    if isinstance(value, Traffic | Feature | Arrivals) and not isinstance(value, TrafficMatrix):
        return specs.spec_of(type(value).__name__, value)
    return repr(value)
