"""The scenario's own requests, whose holding times are hidden, and how a replication starts."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from wdmcore._engines.simulation.sources import pace_of
from wdmcore._errors import InputError
from wdmcore._kernels.loop.requests import (
    CrowdedRequests,
    MemorylessRequests,
    Requests,
    alias_table,
)
from wdmcore._kernels.loop.scheduled import ScheduledRequests
from wdmcore._model.arrivals import is_transient, mean_holding
from wdmcore._model.checks import Floats, Ints
from wdmcore._model.scenario import Scenario
from wdmcore._model.traffic import (
    draw_lengths_in_progress,
    load_still_missing,
    log_sigma,
)
from wdmcore._runtime.notes import note

_MOST_ERLANGS = 1e6
_CROWD_LOAD = 2  # what a congested start adds to the load, as a multiple of it


class Start(NamedTuple):
    """How a replication begins. Times are in the longest mean holding time."""

    holdings: int  # the least warm-up
    missing: float  # the most of the load that may still be missing after it
    crowd_holdings: int  # how long a congested start adds to the load


THOROUGH = Start(20, 1e-4, 3)
BRIEF = Start(7, 1e-2, 1)  # enough to tell which of two rules is the better


def longest_holding(scenario: Scenario) -> float:
    return float(scenario.holding[scenario.class_loads > 0].max())


def warm_up_calls(scenario: Scenario, start: Start = THOROUGH) -> int:
    """So many of the longest mean holding time, and more under a heavy-tailed law."""
    if is_transient(scenario):
        return 0
    if scenario.load > _MOST_ERLANGS:
        raise InputError(f"the simulator takes loads up to {_MOST_ERLANGS:,.0f} Erlangs")
    holdings = start.holdings
    while load_still_missing(scenario.holding_law, holdings) > start.missing and holdings < 2000:
        holdings *= 2
    if (lingering := load_still_missing(scenario.holding_law, holdings)) > 10 * start.missing:
        note(
            f"holding times of {scenario.holding_law} have so heavy a tail that {lingering:.1%} of "
            "the calls in progress at the start outlast the warm-up, so the start may still show"
        )
    calls = max(
        2000, math.ceil(holdings * longest_holding(scenario) * scenario.arrival_rates.sum())
    )
    return calls if scenario.arrivals is None else pace_of(scenario, calls).warm_up


def crowd_size(scenario: Scenario, start: Start = THOROUGH) -> int:
    """The extra calls of a congested start."""
    return int(_CROWD_LOAD * start.crowd_holdings * scenario.load)


def calls_until_crowd_passes(scenario: Scenario) -> int:
    """The usual calls that come until one holding time after the last of a crowd."""
    duration = (THOROUGH.crowd_holdings + 1) * longest_holding(scenario)
    return math.ceil(duration * float(scenario.arrival_rates.sum()))


class _Offer(NamedTuple):
    """How requests are drawn: their rate in all, and alias tables for their pairs and sizes."""

    rate: float
    pairs: tuple[Any, Any]
    sizes: tuple[Any, Any]


class PoissonRequests:
    """Makes each replication's requests. It holds its own copy of the traffic."""

    def __init__(self, scenario: Scenario, start: Start = THOROUGH) -> None:
        self._law = scenario.holding_law
        self._loads, self._size_shares = np.array(scenario.pair_loads), scenario.size_shares
        self._longest, self.crowd = longest_holding(scenario), crowd_size(scenario, start)
        chances = np.array(scenario.call_sizes.chances)
        rates = scenario.arrival_rates
        self._offer = _Offer(float(rates.sum()), alias_table(rates), alias_table(chances))
        # A request's class comes from its pair or from its size, and the other has no say.
        self._means, pools = np.unique(scenario.holding, return_inverse=True)
        self._pool_loads = np.bincount(pools, scenario.class_loads)
        self._pair_pools = np.zeros(len(rates), dtype=np.int32)
        self._size_pools = np.zeros(len(chances), dtype=np.int32)
        self._pair_holding, self._size_holding = mean_holding(scenario)
        if scenario.paths.class_by == "size":
            self._size_pools[:] = pools
        else:
            self._pair_pools[:] = pools[scenario.paths.pair_class - 1]

        parts = [self._loads, rates, chances, self._means, self._pool_loads, self._size_shares]
        parts += [self._pair_pools, self._size_pools, self._pair_holding, self._size_holding]
        #: Two that have the same make the same requests from the same seed.
        self.key = self._law, *(each.tobytes() for each in parts)

    def requests(
        self, seed: np.random.SeedSequence, clock: np.random.SeedSequence | None
    ) -> Requests:
        """`clock` is for policies that read the time, which must then advance at random."""
        if self._law.name == "exponential":
            return MemorylessRequests(
                self._offer,
                _two_streams(seed),
                self._means,
                self._pool_loads,
                self._pair_pools,
                self._size_pools,
                None if clock is None else stream_state(clock),
            )
        shape = self._law.shape or 0.0
        return ScheduledRequests(
            self._offer,
            _two_streams(seed),
            self._pair_holding,
            self._size_holding,
            float(self._loads.sum()),
            self._law.name,
            log_sigma(shape) if self._law.name == "lognormal" else shape,
            self._in_progress(np.random.default_rng(seed)),
        )

    def crowded(self, usual: Requests, seed: np.random.SeedSequence) -> Requests:
        """The same requests, with enough others among the first to congest the network."""
        rate = _CROWD_LOAD * float(self._loads.sum()) / self._longest
        offer = _Offer(rate, alias_table(self._loads), alias_table(self._size_shares))
        return CrowdedRequests(usual, offer, _two_streams(seed), self._longest, self.crowd)

    def _in_progress(self, random: np.random.Generator) -> tuple[Ints, Ints, Floats]:
        """The requests in progress at a random moment: their pairs, sizes and times left.

        From an empty start, calls of nearly equal length would leave in waves for ever.
        """
        pairs = np.repeat(np.arange(len(self._loads), dtype=np.int32), random.poisson(self._loads))
        random.shuffle(pairs)
        count = len(pairs)
        left = draw_lengths_in_progress(self._law, random, count) * random.random(count)
        sizes = random.choice(len(self._size_shares), count, p=self._size_shares).astype(np.int32)
        return pairs, sizes, self._pair_holding[pairs] * self._size_holding[sizes] * left


def _two_streams(seed: np.random.SeedSequence) -> tuple[list[int], list[int]]:
    for_sizes = np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, 0))
    return stream_state(seed), stream_state(for_sizes)


def stream_state(seed: np.random.SeedSequence) -> list[int]:
    """The four words that start a kernel's random stream."""
    return [int(word) for word in np.random.SFC64(seed).state["state"]["state"]]
