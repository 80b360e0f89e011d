"""From the topology that a user gives, by name, by file or as an object, to a network."""

from __future__ import annotations

import difflib
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from wdmcore._errors import InputError, PluginError
from wdmcore._files.source import split_settings
from wdmcore._files.topology import read_network
from wdmcore._hooks import specs
from wdmcore._hooks.registry import Registry
from wdmcore._model.links import with_fibres_merged
from wdmcore._model.network import Network
from wdmcore._model.traffic import TrafficMatrix
from wdmcore._options.benchmarks import PREFIX


def network_of(topology: Any, registry: Registry) -> tuple[Network, int]:
    """With the count of its links as they were listed, before any were merged as fibres."""
    if (known := known_network(topology, registry)) is not None:
        topology = known
    elif names_file(topology, "topology", registry):
        if registry.has("benchmark", str(topology)) and not os.path.exists(topology):
            raise InputError(f"{topology} is a benchmark, so write {PREFIX}{topology}")
        topology = read_network(topology)
    network = built("topology", topology, Network, registry)
    listed_links, merged = len(network.links), with_fibres_merged(network.links)
    return (replace(network, links=merged) if len(merged) < listed_links else network), listed_links


def built(kind: str, given: object, expected: type, registry: Registry) -> Any:
    thing = registry.build(kind, given) if isinstance(given, str) else given
    if kind == "topology" and hasattr(thing, "is_directed"):
        return Network.from_graph(thing)
    if kind == "traffic" and isinstance(thing, Mapping):
        return TrafficMatrix(thing)
    if not isinstance(thing, expected):
        error = PluginError if isinstance(given, str) else InputError
        raise error(f"{kind} {given} must be a wdmcore.{expected.__name__}, not {thing!r}")
    return thing


def names_file(given: object, kind: str | None, registry: Registry) -> bool:
    """Whether this is a file's path. A plugin's name wins; write ./NAME for a file of that name."""
    if isinstance(given, os.PathLike):
        return True
    if not isinstance(given, str):
        return False
    if kind is not None and registry.has(kind, given):
        return False
    name = specs.split(given)[0]
    is_path = re.search(r"[/\\]|\.(?!\d)", name) is not None or given[1:3] in (":\\", ":/")
    return is_path or os.path.exists(split_settings(given)[0])


def known_network(given: object, registry: Registry) -> object:
    """The network NAME of `mesh:NAME`, where NAME alone is neither a plugin nor a file; or None."""
    if not isinstance(given, str) or not re.fullmatch(r"[\w-]+(/[\w-]+)*(:.*)?", given):
        return None
    name = specs.split(given)[0]
    if registry.has("topology", given) or os.path.exists(name):
        return None
    try:
        registry.build("topology", f"wdmcore.mesh:{name}")
    except InputError as error:
        nearest = re.search(r"did you mean '(\S*)'", str(error))
        plugins = [each.name for each in registry.entries if each.kind == "topology"]
        is_plain = "/" not in name and not registry.kinds_of(name)
        if nearest and is_plain and not difflib.get_close_matches(name.lower(), plugins):
            raise InputError(
                f"unknown topology '{name}'; did you mean mesh:{nearest[1]}?"
            ) from None
        return None
    return registry.build("topology", f"wdmcore.mesh:{given}")
