"""Traffic that varies over a day, which repeats. Times are then in hours."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wdmcore._model.arrivals import (
    Arrivals,
    Request,
    RequestList,
    as_requests,
    requests_at,
    source_of,
)
from wdmcore._model.checks import Floats, Ints
from wdmcore._model.scenario import Scenario

DAY = 24
_DRAWN_AT_A_TIME = 4096


class Periods(NamedTuple):
    """The stretches of a day in which no rate changes, from midnight on."""

    starts: Floats
    rates: Floats  # by period and pair
    before: Floats  # the mean calls until each start, and then in the whole day


@dataclass(frozen=True, eq=False)
class Profile(Arrivals):
    """Poisson streams whose rates are the scenario's, times a factor that goes by the hour.

    Attributes:
        hours: Rising. Each line of factors holds from its hour until the next, round midnight.
        factors: By such hour, and by pair or for all pairs.
    """

    hours: Floats
    factors: Floats
    _announces = False

    def requests(self, scenario: Scenario, random: np.random.Generator) -> Iterator[Request]:
        for batch in self.batches(scenario, *random.spawn(2)):
            yield from as_requests(scenario, batch)

    def calls_in_a_day(self, scenario: Scenario) -> float:
        return float(self._by_hour(scenario).before[-1])

    def times(
        self, scenario: Scenario, clock: np.random.Generator
    ) -> Iterator[tuple[Floats, Ints]]:
        """Of some arrivals at a time, with their periods. A stream of rate 1 is bent to fit."""
        starts, rates, before = self._by_hour(scenario)
        totals, day, last = rates.sum(axis=1), 0.0, 0.0
        while True:
            steps = last + np.cumsum(clock.standard_exponential(_DRAWN_AT_A_TIME))
            days, within = np.divmod(steps, before[-1])
            periods = np.searchsorted(before, within, "right") - 1
            hours = starts[periods] + (within - before[periods]) / totals[periods]
            yield np.maximum.accumulate(DAY * (day + days) + hours), periods
            day, last = day + days[-1], within[-1]

    def batches(
        self, scenario: Scenario, clock: np.random.Generator, random: np.random.Generator
    ) -> Iterator[RequestList]:
        shares = np.cumsum(self._by_hour(scenario).rates, axis=1)
        for times, periods in self.times(scenario, clock):
            draws, pairs = random.random(len(times)), np.zeros(len(times), dtype=np.int64)
            for period in np.flatnonzero(np.bincount(periods)):
                own, line = periods == period, shares[period]
                pairs[own] = np.searchsorted(line, draws[own] * line[-1], "right")
            yield requests_at(scenario, times, pairs, random)

    def _by_hour(self, scenario: Scenario) -> Periods:
        starts, factors = np.append(0, self.hours), np.vstack([self.factors[-1], self.factors])
        rates = factors * scenario.arrival_rates
        calls = rates.sum(axis=1) * np.diff(starts, append=DAY)
        return Periods(starts, rates, np.append(0, np.cumsum(calls)))


def profile_of(scenario: Scenario) -> Profile | None:
    source = source_of(scenario)
    return source if isinstance(source, Profile) else None
