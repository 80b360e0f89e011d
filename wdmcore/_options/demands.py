"""From a network, a file of demands and options, to the scenario that a plan is made in."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from wdmcore._engines.plans.bounds import distances
from wdmcore._errors import InputError, located, unknown
from wdmcore._files.demands import read_demands
from wdmcore._files.gnpy_services import node_of
from wdmcore._files.source import split_settings
from wdmcore._files.states import read_state
from wdmcore._files.transceivers import slots_in_band
from wdmcore._hooks.registry import Registry
from wdmcore._model.assumptions import refuse
from wdmcore._model.demands import Demand, Wishes
from wdmcore._model.network import Network
from wdmcore._model.scenario import Scenario
from wdmcore._options.benchmarks import PREFIX, build_benchmark, names_benchmark, overruled
from wdmcore._options.networks import network_of
from wdmcore._options.scenarios import WIDEST, Blueprint
from wdmcore._runtime.guard import FileName
from wdmcore._runtime.notes import collecting, note

USUAL_PATHS = 10
# These are about calls that come and go, or about a policy.
_NO_OPTIONS = {
    "traffic",
    "arrivals",
    "profile",
    "holding",
    "holding_law",
    "weights",
    "class_by",
    "routing",
    "assignment",
}
_NOT_HANDLED = {
    "converters",
    "regenerators",
    "transceivers",
    "live_noise",
    "crosstalk",
    "moves",
    "grooming",
}


def blueprint_for_demands(
    topology: object, given: Mapping[str, Any], file: FileName
) -> tuple[Blueprint, list[Demand], bool]:
    """With the demands, and whether each of them may take any path."""
    for key in sorted(given.keys() & _NO_OPTIONS):
        raise InputError(f"plan places a list of demands, so it has no --{key.replace('_', '-')}")
    if isinstance(topology, Scenario):
        raise InputError("plan takes a network and its options, and not a whole Scenario")
    registry, options = Registry(given.get("plugins", ())), dict(given)
    if names_benchmark(topology, registry):
        benchmark = build_benchmark(str(topology)[len(PREFIX) :], registry)
        topology, options = benchmark.topology, overruled(benchmark, given)
    with collecting():  # the blueprint reads them again
        network, _ = network_of(topology, registry)
        state = [] if options.get("state") is None else read_state(options["state"], network)
    state = [each for each in state if each.working.starts]
    demands = [
        _with_nodes(x, network) for x in read_demands(file, network, [x.id for x in state if x.id])
    ]
    if demands[0].rate and "rates" not in given and "widths" not in given:
        rates = [each.rate for each in demands] + [each.rate for each in state]
        options["rates"] = Counter(filter(None, rates))
        options.pop("widths", None)
    elif demands[0].width and "rates" not in given and "widths" not in given:
        options = {
            k: x for k, x in options.items() if k in given or k not in ("rates", "modulations")
        }
        options["widths"] = Counter(each.width for each in demands)
    options["traffic"] = _traffic(demands, network, options)
    if "wavelengths" not in options and not _has_its_own_slots(network, options):
        options["wavelengths"] = WIDEST
    make = partial(Blueprint, topology, registry=registry, for_policies=True, needs_room=False)
    is_open = "paths" not in options and not any(
        each.rate or (each.width or 1) > 1 or each.wishes != Wishes() or each.apart
        for each in demands
    )
    blueprint = make({"paths": 1 if is_open else USUAL_PATHS} | options)
    if is_open and blueprint.scenario.features & {"sizes", "protection", "fixed_fibres"}:
        is_open, blueprint = False, make(options | {"paths": USUAL_PATHS})
    blueprint.options["traffic"], scenario = "that of the demands", blueprint.scenario
    refuse(scenario.features & _NOT_HANDLED | {f"--{x.name}" for x in scenario.constraints}, "plan")
    if scenario.physical and options.get("wavelengths") == WIDEST:
        note(f"the noise is that of {scenario.slots} lit slots; for another number, give -w")
    with located(os.fspath(file)):
        return blueprint, [_fitted(each, scenario) for each in demands], is_open


def _with_nodes(demand: Demand, network: Network) -> Demand:
    """A wish to cross something that is no node cannot be kept."""
    try:
        through = tuple(node_of(name, network) for name in demand.wishes.through)
    except InputError as error:
        note(f"{demand.place}: of what it is to cross, {error}")
        return replace(demand, wishes=demand.wishes._replace(impossible="route"))
    return replace(demand, wishes=demand.wishes._replace(through=through))


def _traffic(
    demands: list[Demand], network: Network, options: Mapping[str, Any]
) -> dict[Any, float]:
    """Those that no path could join are left out of it."""
    count = len(network.links)
    hops = distances(network, np.arange(count), np.ones(count, dtype=int))
    joined = [
        x for x in demands if hops[network.index(x.source), network.index(x.destination)] < np.inf
    ]
    if not joined:
        raise InputError("no demand has a path from its source to its destination")
    if options.get("services") is not None and not demands[0].service:
        raise InputError("with --services, each demand needs one; add a column service")
    return dict(Counter((x.source, x.destination, *filter(None, [x.service])) for x in joined))


def _has_its_own_slots(network: Network, options: Mapping[str, Any]) -> bool:
    equipment = options.get("modulations")
    is_a_file = isinstance(equipment, str | os.PathLike) and os.path.isfile(
        split_settings(equipment)[0]
    )
    has_a_band = is_a_file and slots_in_band(options["modulations"])
    return bool(has_a_band) or all(all(link.own_wavelengths()) for link in network.links)


def _fitted(demand: Demand, scenario: Scenario) -> Demand:
    """With its size as the scenario has it."""
    sizes = scenario.call_sizes
    kind, other = ("rate", "width") if sizes.are_rates else ("width", "rate")
    with located(demand.place):
        if getattr(demand, other) is not None:
            raise InputError(f"it gives a {other}, so leave out --{kind}s")
        if (size := getattr(demand, kind)) is None and len(sizes.values) > 1:
            raise InputError(f"it gives no {kind}; add a {kind} column, or give one in --{kind}s")
        if size is not None and size not in sizes.values:
            raise InputError(f"its {kind} of {size:g} is not among --{kind}s; leave that out")
        if demand.service and demand.service.casefold() not in map(
            str.casefold, scenario.paths.services
        ):
            raise unknown("service", demand.service, scenario.paths.services)
    if size is not None or scenario.sizes is None:
        return demand
    return (
        replace(demand, rate=sizes.values[0])
        if sizes.are_rates
        else replace(demand, width=int(sizes.values[0]))
    )
