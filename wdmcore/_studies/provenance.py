"""What is needed to repeat a run."""

from __future__ import annotations

import os
import platform
from collections.abc import Iterable, Mapping
from importlib import metadata
from numbers import Integral, Real
from typing import Any

from wdmcore._hooks import specs
from wdmcore._hooks.registry import Registry
from wdmcore._model.traffic import HoldingLaw, Traffic, TrafficMatrix
from wdmcore._options.scenarios import Blueprint
from wdmcore._version import __version__


def provenance(blueprint: Blueprint, command: str, **settings: object) -> dict[str, Any]:
    scenario = {key: value for key, value in blueprint.options.items() if key != "plugins"}
    return {
        "command": command,
        "scenario": plain(scenario),
        **plain(settings),
        "files": blueprint.input_files(),
        **software(blueprint.registry),
    }


def software(registry: Registry) -> dict[str, Any]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "topohub")}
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
    if isinstance(value, HoldingLaw) or hasattr(value, "is_directed"):
        return str(value)
    if isinstance(value, Iterable):
        items = sorted(value, key=str) if isinstance(value, set | frozenset) else value
        return [plain(item) for item in items]
    if isinstance(value, Traffic) and not isinstance(value, TrafficMatrix):
        return specs.spec_of(type(value).__name__, value)
    return repr(value)
