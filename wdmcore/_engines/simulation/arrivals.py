"""The requests that a replication meets, and how it starts."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from wdmcore._errors import InputError
from wdmcore._kernels.requests import (
    CrowdedRequests,
    MemorylessRequests,
    Requests,
    ScheduledRequests,
    alias_table,
)
from wdmcore._model.checks import Floats
from wdmcore._model.scenario import Scenario
from wdmcore._model.traffic import HoldingLaw, load_still_missing, log_sigma
from wdmcore._runtime.notes import note

_MOST_ERLANGS = 1e6
# A congested start adds twice the load for three of the longest holding times.
_CROWD_LOAD, _CROWD_HOLDINGS = 2, 3


def longest_holding(scenario: Scenario) -> float:
    return float(scenario.holding[scenario.class_loads > 0].max())


def warm_up_calls(scenario: Scenario) -> int:
    """At least 20 of the longest mean holding time, and more under a heavy-tailed law."""
    if scenario.load > _MOST_ERLANGS:
        raise InputError(f"the simulator takes loads up to {_MOST_ERLANGS:,.0f} Erlangs")
    holdings = 20
    while load_still_missing(scenario.holding_law, holdings) > 1e-4 and holdings < 2000:
        holdings *= 2
    if (lingering := load_still_missing(scenario.holding_law, holdings)) > 1e-3:
        note(
            f"holding times of {scenario.holding_law} have so heavy a tail that {lingering:.1%} of "
            "the calls in progress at the start outlast the warm-up, so the start may still show"
        )
    calls = holdings * longest_holding(scenario) * scenario.arrival_rates.sum()
    return max(2000, math.ceil(calls))


def crowd_size(scenario: Scenario) -> int:
    """The extra calls of a congested start."""
    return int(_CROWD_LOAD * _CROWD_HOLDINGS * scenario.load)


def calls_until_crowd_passes(scenario: Scenario) -> int:
    """The usual calls that come until one holding time after the last of a crowd."""
    duration = (_CROWD_HOLDINGS + 1) * longest_holding(scenario)
    return math.ceil(duration * float(scenario.arrival_rates.sum()))


class Arrivals:
    """Makes each replication's requests. It holds its own copy of the traffic."""

    def __init__(self, scenario: Scenario) -> None:
        self._law = scenario.holding_law
        self._loads = np.array(scenario.pair_loads)
        self._rate = float(scenario.arrival_rates.sum())
        self._table = alias_table(scenario.arrival_rates)
        self._holding = scenario.holding[scenario.paths.pair_class - 1]
        self._longest, self._crowd = longest_holding(scenario), crowd_size(scenario)
        self._means, pools = np.unique(scenario.holding, return_inverse=True)
        self._pool_loads = np.bincount(pools, scenario.class_loads)
        self._pools = pools[scenario.paths.pair_class - 1].astype(np.int32)

    def requests(
        self, seed: np.random.SeedSequence, clock: np.random.SeedSequence | None
    ) -> Requests:
        """`clock` is for policies that read the time, which must then advance at random."""
        common = self._table, self._rate, stream_state(seed)
        if self._law.name == "exponential":
            clock_state = None if clock is None else stream_state(clock)
            return MemorylessRequests(
                *common, self._means, self._pool_loads, self._pools, clock_state
            )
        shape = self._law.shape or 0.0
        shape = log_sigma(shape) if self._law.name == "lognormal" else shape
        load = float(self._loads.sum())
        early = self._in_progress(np.random.default_rng(seed))
        return ScheduledRequests(*common, self._holding, load, self._law.name, shape, *early)

    def crowded(self, usual: Requests, seed: np.random.SeedSequence) -> Requests:
        """The same requests, with enough others among the first to congest the network."""
        erlangs = _CROWD_LOAD * float(self._loads.sum())
        table = alias_table(self._loads)
        return CrowdedRequests(
            usual, table, stream_state(seed), erlangs, self._longest, self._crowd
        )

    def _in_progress(self, random: np.random.Generator) -> tuple[Any, Floats]:
        """The requests in progress at a random moment: their pairs, and the time left to each.

        From an empty start, calls of nearly equal length would leave in waves for ever.
        """
        pairs = np.repeat(np.arange(len(self._loads), dtype=np.int32), random.poisson(self._loads))
        random.shuffle(pairs)
        lengths = _lengths_in_progress(self._law, random, len(pairs))
        return pairs, self._holding[pairs] * lengths * random.random(len(pairs))


def _lengths_in_progress(law: HoldingLaw, random: np.random.Generator, count: int) -> Floats:
    """In mean holding times. A call is found in progress in proportion to its length."""
    if law.shape is None:
        return np.ones(count)
    if law.name == "lognormal":
        sigma = log_sigma(law.shape)
        return random.lognormal(sigma**2 / 2, sigma, count)
    logarithms = np.minimum(random.exponential(1 / (law.shape - 1), count), 300)
    return (1 - 1 / law.shape) * np.exp(logarithms)


def stream_state(seed: np.random.SeedSequence) -> list[int]:
    """The four words that start a kernel's random stream."""
    return [int(word) for word in np.random.SFC64(seed).state["state"]["state"]]
