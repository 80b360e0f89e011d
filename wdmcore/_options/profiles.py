"""`--profile`, and the hours of a traffic file, as a scenario's source of requests."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wdmcore._errors import InputError, NotApplicableError, located
from wdmcore._files.profiles import hour_of, read_profile
from wdmcore._files.source import split_settings
from wdmcore._model.assumptions import Named
from wdmcore._model.checks import Floats, listed, number
from wdmcore._model.profiles import Profile
from wdmcore._model.scenario import Scenario
from wdmcore._model.traffic import HourlyTraffic, Traffic


def with_profile(scenario: Scenario, given: Any, traffic: Traffic) -> Scenario:
    has_profile = given is not None and str(given).strip().lower() != "none"
    if not has_profile and not isinstance(traffic, HourlyTraffic):
        return scenario
    if scenario.arrivals is not None:
        raise NotApplicableError("--profile, or a column hour, does not go with --arrivals")
    if not isinstance(traffic, HourlyTraffic):
        by_hour = dict(sorted(_factors(given).items()))
        spec = "profile:" + ",".join(f"{hour:g}={x:g}" for hour, x in by_hour.items())
        profile = Profile(np.array(list(by_hour)), np.array(list(by_hour.values()))[:, None])
        return replace(scenario, arrivals=Named("profile", spec, profile))
    if has_profile:
        raise InputError("the traffic has hours of its own, so give no --profile")
    erlangs = np.array([_shares(own, traffic, scenario) for own in traffic.hours.values()])
    erlangs *= scenario.pair_loads
    # The load is that of the busiest hour.
    loads = scenario.pair_loads * erlangs.sum(axis=1).max() / scenario.pair_loads.sum()
    profile = Profile(np.array(list(traffic.hours)), erlangs / np.where(loads, loads, 1))
    return replace(scenario, pair_loads=loads, arrivals=Named("profile", "hours", profile))


def _shares(of_hour: Traffic, whole: Traffic, scenario: Scenario) -> Floats:
    """By pair, one hour's share of its Erlangs in all hours."""
    routes, found = scenario.paths, np.zeros(len(scenario.pair_loads))
    by_service = [{x.casefold(): y for x, y in z.by_service().items()} for z in (of_hour, whole)]
    for place, name in enumerate(routes.services or [""]):
        part, total = (own.get(name.casefold()) for own in by_service)
        part, total = (part, total) if by_service[1] else (of_hour, whole)
        if part is not None and total is not None:
            own, sums = routes.pair_service == place, np.array(total.shares(routes))
            found[own] = (np.array(part.shares(routes)) / np.where(sums, sums, 1))[own]
    return found


def _factors(given: Any) -> dict[float, float]:
    is_text = isinstance(given, str)
    if isinstance(given, os.PathLike) or (
        is_text
        and ("=" not in given or os.path.exists(split_settings(given)[0]))
        and not given.replace(",", "").replace(".", "").isdecimal()
    ):
        found = read_profile(given)
    else:
        items = (
            [f"{k}={x}" for k, x in given.items()] if isinstance(given, Mapping) else listed(given)
        )
        found = {}
        with located("--profile"):
            for when, equals, factor in (str(item).partition("=") for item in items):
                if not equals:
                    raise InputError("give HOUR=FACTOR for each, as in 0=0.5,8=1.5,18=1")
                if (hour := hour_of(when)) in found:
                    raise InputError(f"the hour {when} is given twice")
                found[hour] = number(factor, f"the factor at {when}")
    if not 0 < max(found.values(), default=0) <= 1000:
        raise InputError("the largest factor of a profile must be above 0, and at most 1,000")
    return found
