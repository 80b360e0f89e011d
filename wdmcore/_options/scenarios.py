"""From options, as users give them, to scenarios."""

from __future__ import annotations

import difflib
import hashlib
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from wdmcore._errors import InputError, PluginError, unknown
from wdmcore._files.source import split_settings
from wdmcore._files.topology import read_network
from wdmcore._files.traffic import read_traffic
from wdmcore._files.transceivers import slots_in_band
from wdmcore._hooks import specs
from wdmcore._hooks.registry import Registry
from wdmcore._model.assignment import Assignment, Routing
from wdmcore._model.bands import MOST_BAND_SLOTS, band_names
from wdmcore._model.benchmarks import Benchmark
from wdmcore._model.checks import MAX_WAVELENGTHS, listed, whole
from wdmcore._model.detours import with_cut, with_protectable_paths
from wdmcore._model.links import with_fibres_merged
from wdmcore._model.medium import Medium, checked_medium
from wdmcore._model.moves import Moves
from wdmcore._model.network import Network
from wdmcore._model.noise.formats import formats_of
from wdmcore._model.noise.models import Physical
from wdmcore._model.path_search import by_spectrum
from wdmcore._model.pools import parse_pools
from wdmcore._model.routes import Routes, standing_in_for
from wdmcore._model.scenario import Scenario, with_room
from wdmcore._model.traffic import HoldingLaw, Traffic, TrafficMatrix, is_matrix, traffic_of_matrix
from wdmcore._options.benchmarks import PREFIX, build_benchmark, names_benchmark, overruled
from wdmcore._options.features import arrivals_given, feature_options, features_given
from wdmcore._options.physical import check_network, noise_notes, parse_physical
from wdmcore._options.planning import parse_edges, parse_protection, parse_switching, planning_notes
from wdmcore._options.ranges import parse_numbers
from wdmcore._options.requests import by_class, classified, parse_sizes, split_by_service
from wdmcore._options.routes import is_file, routes_of
from wdmcore._options.table import OPTIONS, SCENARIO, Loads, ScenarioOptions
from wdmcore._options.unused import check_routing, check_used
from wdmcore._runtime.guard import FileName
from wdmcore._runtime.notes import collecting, note
from wdmcore._runtime.progress import bar

WIDEST = "as many as there can be"  # wavelengths, for a search to start from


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

    `cache` lets a sweep share networks and paths between its scenarios. `listed_links` counts
    parallel entries one by one, as the topology lists them. One that is `for_policies` is run only
    as `for_policy` gives it.
    """

    def __init__(
        self,
        topology: object,
        options: Mapping[str, Any],
        registry: Registry | None = None,
        cache: dict[object, Any] | None = None,
        for_policies: bool = False,
    ) -> None:
        self.registry = registry or Registry(options.get("plugins", ()))
        known = SCENARIO | feature_options(self.registry)
        for key in options.keys() - known.keys():
            if key == "policies":
                raise InputError(
                    "this function takes no policies; if it takes one, that is policy="
                )
            if key in OPTIONS:
                raise InputError(f"this function takes no {key}; compare does")
            raise unknown("option", key, known)
        cache = self._cache = {} if cache is None else cache
        self._own_notes: list[str] = []
        self._arguments, self._variants = (topology, options), dict[object, Scenario]()
        self.benchmark: Benchmark | None = None
        self._topology: Any = topology
        if names_benchmark(topology, self.registry):
            self.benchmark = build_benchmark(str(topology)[len(PREFIX) :], self.registry)
            self._topology, options = self.benchmark.topology, overruled(self.benchmark, options)
        self._given = options
        defaults = {name: option.default for name, option in SCENARIO.items()}
        self.options = {"topology": topology, **defaults, **options}
        if isinstance(topology, Scenario):
            if extra := options.keys() - {"plugins"}:
                raise InputError(f"a Scenario already fixes its {', '.join(sorted(extra))}")
            self.options = {"topology": topology}
            self.scenario, self.in_erlangs = topology, True
            self.listed_links = len(topology.network.links)
            return
        # Objects are told apart by identity, since two networks can print alike.
        inputs = tuple(
            value if isinstance(value, str | int | os.PathLike) else id(value)
            for value in (topology, *map(options.get, ("traffic", "paths", "path_metric")))
        )
        if inputs not in cache:
            with collecting() as notes, bar("building the scenario"):
                cache[inputs] = (*self._routes_and_traffic(), notes)
        routes, traffic, self.listed_links, earlier_notes = cache[inputs]
        self.in_erlangs = traffic.in_erlangs
        with collecting() as notes:
            scenario = self._scenario(routes, traffic, cache)
        check_used(scenario, options)
        if not for_policies:
            check_routing(scenario)
        notes += [*_own_widths(routes.network), *_beyond_reach(scenario)]
        notes += [*planning_notes(scenario), *noise_notes(scenario)]
        all_notes = dict.fromkeys([*routes.network.notes, *earlier_notes, *notes])
        self.scenario = with_room(replace(scenario, notes=tuple(all_notes)))
        for each in self.scenario.constraints:
            each.plugin.check_scenario(self.scenario)
        if self.benchmark is not None and self.benchmark.load and not self.in_erlangs:
            self.scenario, self.in_erlangs = self.scenario.with_load(self.benchmark.load), True

    @property
    def notes(self) -> list[str]:
        return [*self.scenario.notes, *dict.fromkeys(self._own_notes), *self.registry.notes]

    def at_loads(self, load: Loads, link_load: Loads) -> list[Scenario]:
        if load is not None and link_load is not None:
            raise InputError("give --load or --link-load, not both")
        if load is not None:
            return [self.scenario.with_load(each) for each in parse_numbers(load, "the load")]
        if link_load is not None:
            loads = parse_numbers(link_load, "the link load")
            return [self.scenario.with_load(link_load=each) for each in loads]
        if not self.in_erlangs:
            cause = "".join(f"{x}; " for x in self.notes if x.endswith("the pairs' shares"))
            raise InputError(
                f"{cause}give a load in Erlangs: --load in all, or --link-load on a link"
            )
        return [self.scenario]

    def at_one_load(self, load: Loads, link_load: Loads) -> Scenario:
        scenarios = self.at_loads(load, link_load)
        if len(scenarios) > 1:
            raise InputError(f"give one load here, not {len(scenarios)}")
        return scenarios[0]

    @property
    def given(self) -> Mapping[str, Any]:
        return self._given

    def for_policy(self, scenario: Scenario, own: Mapping[str, Any]) -> Scenario:
        """One of its scenarios, with the paths, the routing or the assignment of one policy."""
        if not own:
            check_routing(scenario)
            return scenario
        if (key := tuple(own.items())) not in self._variants:
            self._variants[key] = self._variant(own)
        changes = {name: getattr(self._variants[key], name) for name in own}
        return replace(scenario, **changes)

    def _variant(self, own: Mapping[str, Any]) -> Scenario:
        topology, options = self._arguments
        if isinstance(topology, Scenario):
            if "paths" in own:
                raise InputError(
                    "a Scenario already fixes its paths, so a policy can have no others"
                )
            kinds = {"routing": Routing, "assignment": Assignment}
            found = replace(topology, **{x: self._plugin(x, own[x], kinds[x]) for x in own})
            check_routing(found)
            return found
        # Those that go by class are left out, since other paths might give other classes.
        options = {**options, **own, "weights": None, "holding": None}
        other = Blueprint(topology, options, self.registry, self._cache).scenario
        routes = self.scenario.paths
        if not np.array_equal(other.paths.pairs, routes.pairs):
            raise InputError(f"paths={own['paths']} joins other pairs than the command's paths do")
        self._own_notes += [text for text in other.notes if text not in self.scenario.notes]
        return replace(
            self.scenario,
            paths=standing_in_for(routes, other.paths),
            routing=other.routing,
            assignment=other.assignment,
        )

    def file_names(self) -> list[str]:
        """The files that the options name, alone or within a spec."""
        texts = [
            f":{each}" if key not in OPTIONS else each  # a feature's spec lacks its name
            for key, value in self.options.items()
            if key not in OPTIONS or OPTIONS[key].file or OPTIONS[key].plugin
            for each in (value if key == "requests" else [value])
        ]
        names = [
            name
            for text in texts
            if isinstance(text, str | os.PathLike)
            for name in (split_settings(text)[0], *specs.files_in(os.fspath(text)))
        ]
        return [name for name in names if os.path.isfile(name)]

    def _scenario(self, routes: Routes, traffic: Traffic, cache: dict[object, Any]) -> Scenario:
        options, network = self.options, routes.network
        converters = _converters(options["converters"], network)
        physical = self._physical(network, cache)
        sizes = parse_sizes(options, physical)
        for text in check_network(physical, network):
            note(text)
        of_fibres = (options[key] for key in ("bands", "cores", "crosstalk"))
        medium = Medium(network, self._wavelengths(physical), converters, physical, *of_fibres)
        medium = checked_medium(medium)
        formats = formats_of(medium, sizes)
        if options["path_metric"] == "spectrum" and not is_file(options["paths"]):
            order = routes, formats, sizes and sizes.slot_rates
            if order not in cache:
                cache[order] = by_spectrum(routes, formats)
            routes = cache[order]
        routes, shares = split_by_service(routes, traffic, options["services"])
        routes = classified(routes, sizes, options["class_by"])
        cut = parse_edges(options["cut"], network, "--cut")
        added = parse_edges(options["add_fibre"], network, "--add-fibre")
        scenario = Scenario(
            paths=with_cut(routes, list(dict.fromkeys(cut)), formats),
            wavelengths=medium.wavelengths,
            converters=converters,
            pair_loads=shares,
            weights=by_class(options["weights"], routes, "a weight"),
            holding=by_class(options["holding"], routes, "a holding time"),
            holding_law=_holding_law(options["holding_law"]),
            assignment=self._plugin("assignment", options["assignment"], Assignment),
            sizes=sizes,
            routing=self._plugin("routing", options["routing"], Routing),
            moves=_moves(options["moves"]),
            fibres=options["fibres"],
            fibre_switching=parse_switching(options["fibre_switching"]),
            added_fibres=tuple(edge.name for edge in added),
            protection=parse_protection(options["protection"], routes),
            physical=physical,
            bands=medium.bands,
            cores=medium.cores,
            crosstalk=medium.crosstalk,
            transceivers=parse_pools(options["transceivers"], network, "transceivers"),
            regenerators=parse_pools(options["regenerators"], network, "regenerators"),
            disjoint=str(options["disjoint"]).strip().lower(),
            constraints=features_given(options, self.registry),
            arrivals=arrivals_given(options["arrivals"], self.registry),
        )
        protected = scenario.path_protection > 0
        routes = with_protectable_paths(scenario.paths, protected, formats, scenario.disjoint)
        return replace(scenario, paths=routes)

    def _physical(self, network: Network, cache: dict[object, Any]) -> Physical | None:
        """One for each spec, since what is worked out for it is kept by its identity."""
        given, equipment = self.options["physical"], self.options["modulations"]
        key = (
            "physical",
            network,
            *(x if isinstance(x, str | os.PathLike) else id(x) for x in (given, equipment)),
        )
        if key not in cache:
            with collecting() as notes:
                cache[key] = parse_physical(given, self.registry, network, equipment), notes
        physical: Physical | None = cache[key][0]
        for text in cache[key][1]:
            note(text)
        return physical

    def _wavelengths(self, physical: Physical | None) -> int:
        given, equipment = self.options["wavelengths"], self.options["modulations"]
        if given == WIDEST:
            most = physical.model.most_slots if physical else MAX_WAVELENGTHS
            most = MOST_BAND_SLOTS if band_names(self.options["bands"]) else most
            given = self.options["wavelengths"] = min(most, MAX_WAVELENGTHS)
        is_a_file = isinstance(equipment, str | os.PathLike) and os.path.isfile(
            split_settings(equipment)[0]
        )
        if "wavelengths" not in self._given and is_a_file and (band := slots_in_band(equipment)):
            note(f"each fibre has the {band} slots of the equipment's band")
            given = self.options["wavelengths"] = band
        return whole(given, "the number of wavelengths", 1, MAX_WAVELENGTHS)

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

    def _routes_and_traffic(self) -> tuple[Routes, Traffic, int]:
        topology, pattern = self._topology, self.options["traffic"]
        if (known := known_network(topology, self.registry)) is not None:
            topology = known
        elif names_file(topology, "topology", self.registry):
            if self.registry.has("benchmark", str(topology)) and not os.path.exists(topology):
                raise InputError(f"{topology} is a benchmark, so write {PREFIX}{topology}")
            topology = read_network(topology)
        network = self._plugin("topology", topology, Network)
        listed_links, merged = len(network.links), with_fibres_merged(network.links)
        if len(merged) < listed_links:
            network = replace(network, links=merged)
        if names_file(pattern, "traffic", self.registry):
            pattern = read_traffic(pattern, network)
        elif is_matrix(pattern):
            pattern = traffic_of_matrix(pattern, network)
        traffic = self._plugin("traffic", pattern, Traffic)
        routes = routes_of(network, traffic, self._given.get("paths"), self.options["path_metric"])
        return routes, traffic, listed_links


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


def file_digest(file: FileName) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()


def _converters(given: Any, network: Network) -> frozenset[str]:
    if given is None or (isinstance(given, str) and given.lower() in ("none", "all")):
        return frozenset(network.nodes if str(given).lower() == "all" else ())
    if str(given).lower() in (
        "yes",
        "true",
        "on",
        "full",
        "no",
        "false",
        "off",
    ) and not network.has_node(given):
        raise InputError(f"--converters is all, none or the names of nodes, and not '{given}'")
    names = [given] if isinstance(given, str) and given in network.nodes else listed(given)
    return frozenset(network.nodes[network.index(name)] for name in names)


def _holding_law(given: str | HoldingLaw) -> HoldingLaw:
    if isinstance(given, HoldingLaw):
        return given
    name: Any = specs.split(given)[0].lower()
    return HoldingLaw(name, **specs.arguments(given, specs.parameters(HoldingLaw, skip=1)))


def _moves(given: object) -> Moves:
    if given is None or isinstance(given, Moves):
        return given or Moves()
    if not isinstance(given, str):
        raise InputError(f"moves are none, retune[:N], reroute[:N] or repack, not {given!r}")
    kind: Any = specs.split(given)[0].lower()
    return Moves(kind, **specs.arguments(given, specs.parameters(Moves, skip=1)))


def _own_widths(network: Network) -> Sequence[str]:
    own = [list(filter(None, link.own_wavelengths())) for link in network.links]
    widths = [width for each in own for width in each]
    if not widths:
        return ()
    span = " to ".join(map(str, sorted({min(widths), max(widths)})))
    return (
        f"{sum(map(bool, own))} of {len(own)} links have their own wavelengths ({span}), "
        "which -w does not change; mesh:FILE:own_wavelengths=false drops them",
    )


def _beyond_reach(scenario: Scenario) -> Sequence[str]:
    routes = scenario.paths
    in_reach = np.array(scenario.call_sizes.widths, dtype=bool)[scenario.path_bands]
    in_reach = scenario.path_widths > 0 if scenario.regenerators else in_reach
    served = np.logical_or.reduceat(in_reach, routes.first_path[:-1]).all(axis=1)
    stranded = {routes.pair_names[x] for x in np.flatnonzero(~served & (scenario.pair_loads > 0))}
    if not stranded:
        return ()
    source, destination = min(stranded)
    fault = "too noisy for every format" if scenario.physical else "beyond every reach"
    return (
        f"{len(stranded):,} pair(s), such as {source} to {destination}, are {fault} at "
        "some rate or at all, so those calls are lost",
    )
