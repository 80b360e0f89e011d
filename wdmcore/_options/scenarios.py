"""From options, as users give them, to scenarios."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from wdmcore._engines.service.installing import installed_in
from wdmcore._errors import InputError, unknown
from wdmcore._files.source import split_settings
from wdmcore._files.states import read_state
from wdmcore._files.traffic import read_traffic
from wdmcore._files.transceivers import slots_in_band
from wdmcore._hooks import specs
from wdmcore._hooks.registry import Registry
from wdmcore._model.assignment import Assignment, Routing
from wdmcore._model.bands import MOST_BAND_SLOTS, band_names
from wdmcore._model.benchmarks import Benchmark
from wdmcore._model.checks import MAX_WAVELENGTHS, listed, whole
from wdmcore._model.detours import with_cut, with_protectable_paths
from wdmcore._model.medium import Medium, checked_medium
from wdmcore._model.moves import Moves
from wdmcore._model.network import Network
from wdmcore._model.noise.formats import formats_of
from wdmcore._model.noise.models import Physical
from wdmcore._model.path_search import by_spectrum
from wdmcore._model.path_table import PathTable
from wdmcore._model.pools import parse_pools
from wdmcore._model.routes import Routes, standing_in_for
from wdmcore._model.scenario import Scenario, with_room
from wdmcore._model.states import Held, for_ever
from wdmcore._model.traffic import HoldingLaw, Traffic, is_matrix, traffic_of_matrix
from wdmcore._options.benchmarks import PREFIX, build_benchmark, names_benchmark, overruled
from wdmcore._options.features import arrivals_given, feature_options, features_given
from wdmcore._options.networks import built, names_file, network_of
from wdmcore._options.physical import check_network, noise_notes, parse_physical
from wdmcore._options.planning import parse_edges, parse_protection, planning_notes, yes_or_no
from wdmcore._options.profiles import with_profile
from wdmcore._options.ranges import parse_numbers
from wdmcore._options.requests import by_class, classified, parse_sizes, split_by_service
from wdmcore._options.routes import is_file, routes_of
from wdmcore._options.table import OPTIONS, SCENARIO, Loads, ScenarioOptions
from wdmcore._options.unused import check_routing, check_used
from wdmcore._runtime.guard import FileName
from wdmcore._runtime.notes import Aside, collecting, note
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
    as `for_policy` gives it. `state` has the rows of `--state`; unless it `is_timed`, those that
    are lit stay in the scenario for ever.
    """

    def __init__(
        self,
        topology: object,
        options: Mapping[str, Any],
        registry: Registry | None = None,
        cache: dict[object, Any] | None = None,
        for_policies: bool = False,
        is_timed: bool = False,
        needs_room: bool = True,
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
        self._given, self._is_timed = options, is_timed
        defaults = {name: option.default for name, option in SCENARIO.items()}
        self.options = {"topology": topology, **defaults, **options}
        if isinstance(topology, Scenario):
            if extra := options.keys() - {"plugins", "state"}:
                raise InputError(f"a Scenario already fixes its {', '.join(sorted(extra))}")
            self.options = {"topology": topology, "state": options.get("state")}
            self.scenario, self.in_erlangs = topology, True
            with collecting() as self._own_notes:
                self.state = self._read_state(topology.network)
                self.scenario = self._with_state(topology)
            self.listed_links = len(topology.network.links)
            return
        # Objects are told apart by identity, since two networks can print alike.
        inputs = tuple(
            value if isinstance(value, str | int | os.PathLike) else id(value)
            for value in (topology, *map(options.get, ("traffic", "paths", "path_metric", "state")))
        )
        if inputs not in cache:
            with collecting() as notes, bar("building the scenario"):
                cache[inputs] = (*self._routes_and_traffic(), notes)
        routes, traffic, self.listed_links, self.state, earlier_notes = cache[inputs]
        self.in_erlangs = traffic.in_erlangs
        with collecting() as notes:
            scenario = self._scenario(routes, traffic, cache)
            scenario = self._with_state(with_profile(scenario, self.options["profile"], traffic))
        check_used(scenario, options)
        if not for_policies:
            check_routing(scenario)
        notes += [*_own_widths(routes.network), *_beyond_reach(scenario)]
        notes += [*planning_notes(scenario), *noise_notes(scenario)]
        all_notes = dict.fromkeys([*routes.network.notes, *earlier_notes, *notes])
        self.scenario = replace(scenario, notes=tuple(all_notes))
        if needs_room:
            with_room(self.scenario)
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
        other = Blueprint(topology, options, self.registry, self._cache, is_timed=True).scenario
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

    def _read_state(self, network: Network) -> list[Held]:
        if (file := self.options["state"]) is None or str(file).lower() == "none":
            return []
        return [replace(x, place=f"{file}: {x.place}") for x in read_state(file, network)]

    def _with_state(self, scenario: Scenario) -> Scenario:
        if self._is_timed or not self.state:
            return scenario
        scenario = replace(scenario, state=for_ever(self.state))
        installed_in(PathTable(scenario))  # which refuses what does not fit
        return scenario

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
        routes, shares = split_by_service(routes, traffic, options["services"], _ends(self.state))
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
            fibre_switching=yes_or_no(options["fibre_switching"], "--fibre-switching"),
            added_fibres=tuple(edge.name for edge in added),
            protection=parse_protection(options["protection"], routes),
            physical=physical,
            bands=medium.bands,
            cores=medium.cores,
            crosstalk=medium.crosstalk,
            transceivers=parse_pools(options["transceivers"], network, "transceivers"),
            regenerators=parse_pools(options["regenerators"], network, "regenerators"),
            disjoint=str(options["disjoint"]).strip().lower(),
            grooming=yes_or_no(options["grooming"], "--grooming"),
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
            note(Aside(f"each fibre has the {band} slots of the equipment's band"))
            given = self.options["wavelengths"] = band
        return whole(given, "the number of wavelengths", 1, MAX_WAVELENGTHS)

    def _plugin(self, kind: str, given: object, expected: type) -> Any:
        return built(kind, given, expected, self.registry)

    def _routes_and_traffic(self) -> tuple[Routes, Traffic, int, list[Held]]:
        network, listed_links = network_of(self._topology, self.registry)
        pattern = self.options["traffic"]
        if names_file(pattern, "traffic", self.registry):
            pattern = read_traffic(pattern, network)
        elif is_matrix(pattern):
            pattern = traffic_of_matrix(pattern, network)
        traffic = self._plugin("traffic", pattern, Traffic)
        state = self._read_state(network)
        search = (self._given.get("paths"), self.options["path_metric"])
        return routes_of(network, traffic, *search, _ends(state)), traffic, listed_links, state


def _ends(state: list[Held]) -> set[tuple[str, str]]:
    return {(each.source, each.destination) for each in state if each.working.starts}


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
