"""A file's requests, in the terms of a scenario."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from wdmcore._errors import InputError, located, unknown
from wdmcore._files.requests import Kind, Requests, read_requests
from wdmcore._hooks.registry import Registry
from wdmcore._model.arrivals import RequestList
from wdmcore._model.checks import Floats
from wdmcore._model.scenario import Scenario
from wdmcore._options.scenarios import Blueprint
from wdmcore._runtime.guard import FileName
from wdmcore._runtime.notes import note


def blueprint_for_files(
    topology: object,
    options: dict[str, Any],
    files: Sequence[FileName],
    count: int | None,
    registry: Registry | None = None,
    is_timed: bool = False,
) -> tuple[Blueprint, list[RequestList], str | None]:
    """With the requests of each file, and the unit of their times if they name one.

    What the options leave open is as the files have it, so that a policy is tuned for that.
    """
    if options.get("arrivals", "poisson") != "poisson":
        raise InputError("give --arrivals or --requests, not both")
    if options.get("profile") is not None:
        raise InputError("give --profile or --requests, not both")
    keys = ("paths", "path_metric", "plugins", "traffic")
    is_whole = isinstance(topology, Scenario)
    blueprint = Blueprint(
        topology,
        {x: options[x] for x in options if is_whole or x in keys},
        registry,
        is_timed=is_timed,
    )
    runs = [read_requests(file, blueprint.scenario.network).first(count) for file in files]
    if len({run.time_unit for run in runs}) > 1:
        raise InputError("the files of requests have their times in different units")
    if not is_whole:
        blueprint = _fitted(topology, options, runs, blueprint, is_timed)
    lists = []
    for file, run in zip(files, runs, strict=True):
        with located(str(file)):
            lists.append(_in_scenario(run, blueprint.scenario))
    return blueprint, lists, runs[0].time_unit


def _fitted(
    topology: object,
    options: dict[str, Any],
    runs: list[Requests],
    bare: Blueprint,
    is_timed: bool,
) -> Blueprint:
    first = next(iter(runs[0].kinds))
    if first.rate is not None and "widths" not in options:
        options.setdefault("rates", _totals(runs, lambda kind: kind.rate))
    elif first.width is not None and "rates" not in options:
        options.setdefault("widths", _totals(runs, lambda kind: kind.width))
    if "traffic" not in options:
        span = sum(run.times[-1] - run.times[0] for run in runs)
        holding = np.concatenate([run.holding for run in runs])
        # However long it lasts, one call is one Erlang at most.
        shares = (holding / span).clip(1e-9, 1) if span else np.ones(len(holding))
        erlangs = _totals(
            runs, lambda x: (x.source, x.destination, *filter(None, [x.service])), shares
        )
        # Every pair is kept, so that the classes are the network's, and a state's calls fit in.
        services = dict.fromkeys(key[2:] for key in erlangs)
        others = {pair + own: 1e-12 for own in services for pair in bare.scenario.paths.pair_names}
        options["traffic"] = others | erlangs
    elif first.service and not bare.scenario.paths.services:
        options.setdefault("services", _totals(runs, lambda kind: kind.service))
    blueprint = Blueprint(topology, options, bare.registry, for_policies=True, is_timed=is_timed)
    if isinstance(options["traffic"], dict):
        blueprint.options["traffic"] = "that of the requests"
    return blueprint


def _totals(
    runs: list[Requests], key: Callable[[Kind], Any], amounts: Floats | None = None
) -> dict[Any, float]:
    """By key, in the order in which they first come: the requests, or the sum of their amounts."""
    places: dict[Any, int] = {}
    codes = [
        np.array([places.setdefault(key(kind), len(places)) for kind in run.kinds])[run.codes]
        for run in runs
    ]
    return dict(zip(places, np.bincount(np.concatenate(codes), amounts).tolist(), strict=True))


def _in_scenario(requests: Requests, scenario: Scenario) -> RequestList:
    routes, sizes = scenario.paths, scenario.call_sizes
    services = [routes.services[at] if routes.services else None for at in routes.pair_service]
    pair_at = {
        (*x, s): at for at, (x, s) in enumerate(zip(routes.pair_names, services, strict=True))
    }
    size_at = {value: at for at, value in enumerate(sizes.values)}
    kind = "rate" if sizes.are_rates else "width"
    first = next(iter(requests.kinds))
    if (other := first.width if kind == "rate" else first.rate) is not None:
        unused = "widths" if kind == "rate" else "rates"
        note(f"the requests' {unused}, such as {other:g}, are not used, as calls go by {kind} here")
    spellings = {name.casefold(): name for name in routes.services}
    pairs, places = [], []
    for each, place in requests.kinds.items():
        with located(place):
            service = each.service or (routes.services[0] if len(routes.services) == 1 else None)
            if service is None and routes.services:
                raise InputError("it names no service; add a service column")
            if service is not None and service.casefold() not in spellings:
                raise unknown("service", service, routes.services)
            service = service and spellings[service.casefold()]
            if (each.source, each.destination, service) not in pair_at:
                raise InputError(
                    f"there is no path or no traffic from {each.source} to {each.destination}"
                )
            size = each.rate if kind == "rate" else each.width
            if size is None and len(size_at) > 1:
                raise InputError(f"it gives no {kind}; add a {kind} column")
            if size is not None and size not in size_at:
                raise InputError(f"its {kind} of {size:g} is not among --{kind}s; leave that out")
            pairs.append(pair_at[each.source, each.destination, service])
            places.append(0 if size is None else size_at[size])
    by_request = np.array([pairs, places], np.int64)[:, requests.codes]
    return RequestList(requests.times, by_request[0], by_request[1], requests.holding)
