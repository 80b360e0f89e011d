"""Requests, and the sources that they come from."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wdmcore._model.checks import Floats, Ints
from wdmcore._model.overrides import check_none_misspelt, check_signature
from wdmcore._model.scenario import Scenario
from wdmcore._model.traffic import draw_lengths

_DRAWN_AT_A_TIME = 256


@dataclass(frozen=True, slots=True)
class Request:
    """A call that asks to be carried.

    Attributes:
        time: When it arrives.
        source: The name of a node.
        destination: Likewise.
        holding: How long it lasts, once it is admitted. A policy sees None under `poisson`.
        size: One of the scenario's rates, or of its widths. It may be left out if there is one.
        service: Likewise, one of the scenario's.
        extra: Anything that the source wants a policy to read.
    """

    time: float
    source: str
    destination: str
    holding: float | None
    size: float | None = None
    service: str | None = None
    extra: Any = None


class Arrivals:
    """The scenario's own traffic, with each holding time known when its call arrives.

    It is also the base of a plugin's source of requests. Each replication gets a deep copy.
    """

    #: None, or a time. Each replication then starts empty, has no warm-up, and ends at that time.
    horizon: float | None = None
    _announces = True  # its holding times to the policy

    def requests(self, scenario: Scenario, random: np.random.Generator) -> Iterator[Request]:
        """Yield requests without end, in order of time from 0. They never depend on the network.

        Only with a `horizon` may they end, or a holding time be `math.inf`.
        """
        last = 0.0
        while True:
            drawn = draw_requests(scenario, _DRAWN_AT_A_TIME, random)
            yield from as_requests(scenario, drawn._replace(times=drawn.times + last))
            last += drawn.times[-1]

    def _check_methods(self) -> None:
        if type(self).requests is Arrivals.requests:
            check_none_misspelt(self, Arrivals, ["requests"])
        check_signature(self, "requests", ["scenario", "random"])


class RequestList(NamedTuple):
    """Requests in order of time, each with the places of its pair and its size in a scenario."""

    times: Floats
    pairs: Ints
    sizes: Ints
    holding: Floats
    extras: list[Any] | None = None


@dataclass(frozen=True, eq=False)
class RequestLog(Arrivals):
    """Requests that were read from files. Each run starts empty, and ends with its last request."""

    runs: tuple[RequestList, ...]


def draw_requests(scenario: Scenario, count: int, random: np.random.Generator) -> RequestList:
    """So many of the scenario's own, from time 0."""
    rates = scenario.pair_loads / mean_holding(scenario)[0]
    times = np.cumsum(random.exponential(1 / float(scenario.arrival_rates.sum()), count))
    pairs = random.choice(len(rates), count, p=rates / rates.sum())
    return requests_at(scenario, times, pairs, random)


def requests_at(
    scenario: Scenario, times: Floats, pairs: Ints, random: np.random.Generator
) -> RequestList:
    """With their sizes and their holding times drawn."""
    by_pair, by_size = mean_holding(scenario)
    chances = scenario.size_shares / by_size
    sizes = random.choice(len(chances), len(times), p=chances / chances.sum())
    lengths = draw_lengths(scenario.holding_law, random, len(times))
    return RequestList(times, pairs, sizes, by_pair[pairs] * by_size[sizes] * lengths)


def as_requests(scenario: Scenario, listed: RequestList) -> Iterator[Request]:
    routes, sizes = scenario.paths, scenario.call_sizes
    values = sizes.values if sizes.are_rates else tuple(map(int, sizes.values))
    services = routes.pair_service[listed.pairs].tolist()
    columns = (each.tolist() for each in listed[:4])
    for time, pair, size, holding, service in zip(*columns, services, strict=True):
        name = routes.services[service] if routes.services else None
        source, destination = routes.pair_names[pair]
        yield Request(time, source, destination, holding, values[size], name)


def mean_holding(scenario: Scenario) -> tuple[Floats, Floats]:
    """By pair and by size. A request's is their product, since only one of them sets its class."""
    if scenario.paths.class_by == "size":
        return np.ones(len(scenario.pair_loads)), np.array(scenario.holding)
    return scenario.holding[scenario.paths.pair_class - 1], np.ones(len(scenario.size_shares))


def source_of(scenario: Scenario) -> Arrivals | None:
    """None for Poisson arrivals whose holding times are hidden."""
    return None if scenario.arrivals is None else scenario.arrivals.plugin


def is_transient(scenario: Scenario) -> bool:
    """Whether each run starts empty and is measured from then on."""
    source = source_of(scenario)
    return isinstance(source, RequestLog) or (source is not None and source.horizon is not None)
