"""Tallies that a run could as well have given, where the jackknife cannot tell.

The jackknife sees only what varied between replications, and takes a metric to be linear. Both
fail when calls, or lost calls, are few. A metric is therefore also tried on these tallies.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wdmcore._engines.estimation.intervals import share_intervals, standard_error
from wdmcore._model.checks import Floats
from wdmcore._model.tally import Tally

_MOST_CLASSES = 24  # that are varied one by one


class Doubts:
    def __init__(self, tally: Tally, class_blocking_less_one: Floats, spell: float) -> None:
        self._tally = tally
        self._blocking = tally.class_blocking
        self._errors = standard_error(class_blocking_less_one)
        self._shares = share_intervals(
            tally.class_blocked, tally.class_offered, class_blocking_less_one, tally, spell
        )
        loaded = np.flatnonzero(tally.scenario.class_loads)
        self._rarest = loaded[np.argsort(tally.class_blocked[loaded])][:_MOST_CLASSES]

    def nudged(self) -> Iterator[Tally]:
        """For each class, the tally with a few calls more or fewer lost, and more carried."""
        tally, scenario = self._tally, self._tally.scenario
        routes = scenario.paths
        expected = tally.offered.sum() * scenario.arrival_rates / scenario.arrival_rates.sum()
        for index in self._rarest:
            own, calls = routes.pair_class == index + 1, self._shares.chance_calls[index]
            blocking = self._blocking.copy()
            step = calls / max(tally.class_offered[index], 2 * calls)
            blocking[index] += step if blocking[index] < 0.5 else -step
            carried = tally.path_calls.copy()
            extra = scenario.pair_loads[own] * calls / expected[own].sum()
            carried[routes.first_path[:-1][own]] += extra
            yield replace(self._with_blocking(blocking), path_calls=carried)

    def extremes(self) -> Iterator[Tally]:
        """Classes whose blocking is known only roughly, moved about within their intervals."""
        low, high, blocking = self._shares.low, self._shares.high, self._blocking
        rough = (high > 3 * low) & ~np.isnan(blocking)
        if rough.any():
            for end in (low, high):
                yield self._with_blocking(np.where(rough, end, blocking))
                for index in self._rarest[rough[self._rarest]]:
                    moved = blocking.copy()
                    moved[index] = end[index]
                    yield self._with_blocking(moved)
            # A measure of fairness peaks between the ends, where classes block alike.
            for level in {*blocking[self._rarest], low[rough].max(), high[rough].min()}:
                if level > 0:
                    yield self._with_blocking(np.where(rough, np.clip(level, low, high), blocking))
        if (level := self._common_level()) is not None:
            yield self._with_blocking(np.full(len(blocking), level))

    def _common_level(self) -> float | None:
        """The blocking of every class, if by Pearson's test they may all have the same."""
        from scipy.special import chdtri

        known = self._errors > 0
        if known.sum() < 2 or (known != (self._tally.class_offered > 0)).any():
            return None
        weights, blocking = self._errors[known] ** -2, self._blocking[known]
        level = float(np.average(blocking, weights=weights))
        misfit = (weights * (blocking - level) ** 2).sum()
        # The errors are estimates themselves, which makes the misfit about a tenth larger.
        return level if misfit <= 1.2 * chdtri(known.sum() - 1, 0.025) else None

    def _with_blocking(self, blocking: Floats) -> Tally:
        tally = self._tally
        classes = tally.scenario.paths.pair_class - 1
        moved = np.nan_to_num(blocking - self._blocking)[classes]
        # A rise is spread over the calls that were carried, and a fall over those lost.
        with np.errstate(divide="ignore", invalid="ignore"):
            rise = moved / (1 - self._blocking[classes]) * (tally.offered - tally.blocked)
            fall = moved / self._blocking[classes] * tally.blocked
        change = np.select([moved > 0, moved < 0], [rise, fall], 0.0)
        return replace(tally, blocked=(tally.blocked + change).clip(0, tally.offered))
