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

    def requests(self, scenario: Scenario, random: np.random.Generator) -> Iterator[Request]:
        """Yield requests without end, in order of time from 0. They never depend on the network.

        Only with a `horizon` may they end, or a holding time be `math.inf`.
        """
        routes, sizes, last = scenario.paths, scenario.call_sizes, 0.0
        values = sizes.values if sizes.are_rates else tuple(map(int, sizes.values))
        services: list[Any] = [routes.services and routes.services[x] for x in routes.pair_service]
        while True:
            drawn = draw_requests(scenario, _DRAWN_AT_A_TIME, random)
            columns = (x.tolist() for x in (drawn.times + last, *drawn[1:4]))
            for last, pair, size, holding in zip(*columns, strict=True):
                source, target = routes.pair_names[pair]
                yield Request(last, source, target, holding, values[size], services[pair] or None)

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
    by_pair, by_size = mean_holding(scenario)
    rates, chances = scenario.pair_loads / by_pair, scenario.size_shares / by_size
    times = np.cumsum(random.exponential(1 / float(scenario.arrival_rates.sum()), count))
    pairs = random.choice(len(rates), count, p=rates / rates.sum())
    sizes = random.choice(len(chances), count, p=chances / chances.sum())
    means = by_pair[pairs] * by_size[sizes]
    return RequestList(
        times, pairs, sizes, means * draw_lengths(scenario.holding_law, random, count)
    )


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
