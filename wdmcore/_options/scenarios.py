"""From options, as users give them, to scenarios."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

import numpy as np

from wdmcore._errors import InputError, PluginError, unknown
from wdmcore._files.paths import read_paths
from wdmcore._files.source import split_settings
from wdmcore._files.topology import read_network
from wdmcore._files.traffic import read_traffic
from wdmcore._hooks import specs
from wdmcore._hooks.registry import Plugins, Registry
from wdmcore._model.assignment import Assignment
from wdmcore._model.checks import MAX_PATHS_PER_PAIR, MAX_POINTS, listed, number, whole
from wdmcore._model.network import Network
from wdmcore._model.routes import NodePair, Routes, shortest_paths
from wdmcore._model.scenario import Scenario
from wdmcore._model.traffic import HoldingLaw, Traffic, TrafficMatrix
from wdmcore._runtime.notes import collecting, note
from wdmcore._runtime.progress import bar
from wdmcore._runtime.writing import FileName

Loads = float | str | Iterable[float] | None


class ScenarioOptions(TypedDict, total=False):
    """The keywords that describe a scenario. They mirror the command line's options."""

    wavelengths: int
    converters: str | Iterable[object]
    assignment: str | Assignment
    paths: int | FileName
    path_metric: Literal["length", "hops"]
    traffic: FileName | Traffic | Mapping[tuple[Any, Any], float]
    weights: str | Iterable[float] | None
    holding: str | Iterable[float] | None
    holding_law: str | HoldingLaw
    plugins: Plugins


DEFAULTS: dict[str, Any] = {
    "wavelengths": 40,
    "converters": "none",
    "assignment": "first-fit",
    "paths": 1,
    "path_metric": "length",
    "traffic": "uniform",
    "weights": None,
    "holding": None,
    "holding_law": "exponential",
    "plugins": (),
}


def make_scenario(
    topology: object,
    *,
    load: float | None = None,
    link_load: float | None = None,
    **options: Unpack[ScenarioOptions],
) -> Scenario:
    """Build a scenario at one load. The arguments are those of `compare`."""
    return Blueprint(topology, options).at_one_load(load, link_load)


class Blueprint:
    """A scenario before its load is set, with the plugins and the options that made it.

    `cache` lets a sweep share networks and paths between its scenarios.
    """

    def __init__(
        self,
        topology: object,
        options: Mapping[str, Any],
        registry: Registry | None = None,
        cache: dict[object, Any] | None = None,
    ) -> None:
        for key in options.keys() - DEFAULTS.keys():
            raise unknown("option", key, [*DEFAULTS, "policies", "metrics", "load", "link_load"])
        self.options = {"topology": topology, **DEFAULTS, **options}
        self.registry = registry or Registry(self.options["plugins"])
        if isinstance(topology, Scenario):
            if extra := options.keys() - {"plugins"}:
                raise InputError(f"a Scenario already fixes its {', '.join(sorted(extra))}")
            self.options = {"topology": topology}
            self.scenario, self.in_erlangs = topology, True
            return
        inputs = tuple(
            repr(self.options[k]) for k in ("topology", "traffic", "paths", "path_metric")
        )
        cache = {} if cache is None else cache
        if inputs not in cache:
            with collecting() as notes, bar("building the scenario"):
                cache[inputs] = (*self._routes_and_shares(), notes)
        routes, shares, self.in_erlangs, notes = cache[inputs]
        self.scenario = Scenario(
            paths=routes,
            wavelengths=self.options["wavelengths"],
            converters=_converters(self.options["converters"], routes.network),
            pair_loads=shares,
            weights=_by_class(self.options["weights"], routes, "a weight"),
            holding=_by_class(self.options["holding"], routes, "a holding time"),
            holding_law=_holding_law(self.options["holding_law"]),
            assignment=self._plugin("assignment", self.options["assignment"], Assignment),
            notes=(*routes.network.notes, *notes, *_own_widths(routes.network)),
        )

    @property
    def notes(self) -> list[str]:
        return [*self.scenario.notes, *self.registry.notes]

    def at_loads(self, load: Loads, link_load: Loads) -> list[Scenario]:
        if load is not None and link_load is not None:
            raise InputError("give --load or --link-load, not both")
        if load is not None:
            return [self.scenario.with_load(each) for each in parse_loads(load, "the load")]
        if link_load is not None:
            loads = parse_loads(link_load, "the link load")
            return [self.scenario.with_load(link_load=each) for each in loads]
        if not self.in_erlangs:
            raise InputError("give a load in Erlangs: --load in all, or --link-load on a link")
        return [self.scenario]

    def at_one_load(self, load: Loads, link_load: Loads) -> Scenario:
        scenarios = self.at_loads(load, link_load)
        if len(scenarios) > 1:
            raise InputError(f"give one load here, not {len(scenarios)}")
        return scenarios[0]

    def input_files(self) -> dict[str, str]:
        """The SHA-256 of each file that the options name, alone or within a spec."""
        texts = [self.options.get(key) for key in ("topology", "traffic", "paths")]
        names = [
            name
            for text in texts
            if isinstance(text, str | os.PathLike)
            for name in (split_settings(text)[0], *specs.files_in(os.fspath(text)))
        ]
        return {name: file_digest(name) for name in names if os.path.isfile(name)}

    def _plugin(self, kind: str, given: object, expected: type) -> Any:
        thing = self.registry.build(kind, given) if isinstance(given, str) else given
        if kind == "topology" and hasattr(thing, "is_directed"):
            return Network.from_graph(thing)
        if kind == "traffic" and isinstance(thing, Mapping):
            return TrafficMatrix(thing)
        if not isinstance(thing, expected):
            error = PluginError if isinstance(given, str) else InputError
            raise error(f"{kind} {given} must be a wdmcore.{expected.__name__}, not {thing!r}")
        return thing

    def _routes_and_shares(self) -> tuple[Routes, Any, bool]:
        topology, pattern = self.options["topology"], self.options["traffic"]
        if names_file(topology, "topology", self.registry):
            topology = read_network(topology)
        network = self._plugin("topology", topology, Network)
        if names_file(pattern, "traffic", self.registry):
            pattern = read_traffic(pattern, network)
        traffic = self._plugin("traffic", pattern, Traffic)
        routes = _routes(network, traffic, self.options["paths"], self.options["path_metric"])
        return routes, traffic.shares(routes), traffic.in_erlangs


def names_file(given: object, kind: str, registry: Registry) -> bool:
    """Whether this is a file's path. A plugin's name wins; write ./NAME for a file of that name."""
    if isinstance(given, os.PathLike):
        return True
    if not isinstance(given, str):
        return False
    if registry.has(kind, given):
        return os.path.isfile(given) and registry.find(kind, given).gives_way
    name = specs.split(given)[0]
    is_path = any(mark in name for mark in "/\\.") or (
        len(name) == 1 and given[1:3] in (":\\", ":/")
    )
    return is_path or os.path.exists(split_settings(given)[0])


def file_digest(file: FileName) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()


def parse_loads(given: object, what: str) -> list[float]:
    """`30`, `20,25,30`, `20:40:5` (both ends included), or numbers."""
    loads: list[float] = []
    for item in listed(given):
        if not isinstance(item, str) or ":" not in item:
            loads.append(number(item, what, positive=True))
            continue
        parts = item.split(":")
        if len(parts) != 3:
            raise InputError(f"a range of loads is FIRST:LAST:STEP, as in 20:40:5, not '{item}'")
        first, last, step = (
            Decimal(repr(number(part, f"each part of '{item}'", positive=True))) for part in parts
        )
        if not 0 <= (last - first) / step <= MAX_POINTS:
            raise InputError(
                f"'{item}' must rise from FIRST to LAST in at most {MAX_POINTS:,} steps"
            )
        loads += [float(first + count * step) for count in range(int((last - first) / step) + 1)]
        loads.append(float(last))
    if not loads:
        raise InputError(f"{what} is an empty list")
    return list(dict.fromkeys(loads))


def _routes(network: Network, traffic: Traffic, paths: Any, metric: str) -> Routes:
    if metric not in ("length", "hops"):
        raise unknown("path metric", str(metric), ("length", "hops"))
    from_file = isinstance(paths, os.PathLike) or (
        isinstance(paths, str) and paths.strip("+-.0123456789") != ""
    )
    count = 1 if from_file else whole(paths, "the number of paths", 1, MAX_PATHS_PER_PAIR)

    def numbered(pairs: Iterable[tuple[str, str]]) -> list[NodePair]:
        return [(network.index(source), network.index(target)) for source, target in pairs]

    demanded = traffic.pairs(network)
    required = numbered(demanded or ())
    pairs: list[NodePair] | None = None  # for all
    if network.classes:
        pairs = numbered(network.classes)
    elif demanded is not None:
        pairs = [pair for pair in required if pair[0] != pair[1]]
    if from_file:
        candidates = read_paths(paths, network)
        if pairs is not None:
            candidates = {pair: candidates[pair] for pair in pairs if pair in candidates}
    else:
        candidates = shortest_paths(network, pairs, count, metric == "length")
    for source, target in required:
        if (source, target) not in candidates:
            remedy = f"add one to {paths}" if from_file else "connect them"
            raise InputError(
                f"there is traffic from {network.nodes[source]} to {network.nodes[target]} and "
                f"no path for it; {remedy} or remove that demand"
            )
    if not candidates:
        raise InputError("no pair has both traffic and a path")
    total = len(network.nodes) * (len(network.nodes) - 1) if pairs is None else len(pairs)
    if skipped := total - len(candidates):
        note(f"{skipped:,} of {total:,} pairs have no path, and get no traffic")
    return Routes(network, candidates)


def _converters(given: Any, network: Network) -> frozenset[str]:
    if given is None or (isinstance(given, str) and given.lower() in ("none", "all")):
        return frozenset(network.nodes if str(given).lower() == "all" else ())
    names = [given] if isinstance(given, str) and given in network.nodes else listed(given)
    return frozenset(network.nodes[network.index(name)] for name in names)


def _by_class(given: object, routes: Routes, what: str) -> Any:
    if given is None:
        return np.ones(routes.class_count)
    return np.array([number(each, what) for each in listed(given)])


def _holding_law(given: str | HoldingLaw) -> HoldingLaw:
    if isinstance(given, HoldingLaw):
        return given
    name: Any = specs.split(given)[0].lower()
    return HoldingLaw(name, **specs.arguments(given, specs.parameters(HoldingLaw, skip=1)))


def _own_widths(network: Network) -> Sequence[str]:
    widths = [link.wavelengths for link in network.links if link.wavelengths]
    if not widths:
        return ()
    span = f"{min(widths)}" + f" to {max(widths)}" * (min(widths) < max(widths))
    return (
        f"{len(widths)} of {len(network.links)} links have their own wavelengths ({span}), "
        "which -w does not change; mesh:FILE:own_wavelengths=false drops them",
    )
