"""95% intervals from the jackknife: `less_one` holds a value without each replication in turn."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from wdmcore._engines.simulation.poisson import longest_holding
from wdmcore._model.checks import Floats
from wdmcore._model.tally import Tally

# Blocked calls come in bursts. Until enough are seen to measure that, they are taken to
# come ten at a time, which is about what a full link of 1,024 wavelengths gives.
ASSUMED_BURST = 10.0
TAIL = 0.025


class Shares(NamedTuple):
    """Intervals for shares of calls.

    `chance_calls` is how many calls chance could add or take away without showing in the spread
    between replications: an event that is due three or four times is still missed at times.
    """

    low: Floats
    high: Floats
    chance_calls: Floats


def standard_error(less_one: Floats) -> Floats:
    count = len(less_one)
    return np.asarray(np.sqrt((count - 1) * (less_one - less_one[0]).var(axis=0)))


def student(replications: int, tail: float = TAIL) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(replications - 1, 1 - tail))


def half_width(less_one: Floats, allowance: Floats) -> Floats:
    """Student's, with an allowance for what was too rare to show. It fades as calls add up."""
    return np.hypot(student(len(less_one)) * standard_error(less_one), allowance)


def share_intervals(
    count: Floats, total: Floats, less_one: Floats, tally: Tally, spell: float
) -> Shares:
    """Korn and Graubard's: Clopper-Pearson, with the calls discounted for their correlation.

    `spell` is the calls that the whole network would lose in one spell of congestion.
    """
    from scipy.special import betaincinv, ndtri

    with np.errstate(divide="ignore", invalid="ignore"):
        share, seen = count / total, np.minimum(count, total - count)
        measured = standard_error(less_one) ** 2 * total / (share * (1 - share))
    measured = np.fmax(np.nan_to_num(measured, posinf=1), 1)
    held_up = _calls_behind_a_slow_one(tally, total) + spell * total / tally.offered.sum()
    weight = 1 + held_up / 2  # of the assumed burst, in lost calls
    burst = (seen * measured + weight * (ASSUMED_BURST + held_up)) / (seen + weight)
    calls = total / burst * (ndtri(1 - TAIL) / student(len(less_one))) ** 2
    hits, misses = share * calls, (1 - share) * calls
    return Shares(
        low=np.where(count > 0, betaincinv(hits, misses + 1, TAIL), 0),
        high=np.where(count < total, betaincinv(hits + 1, misses, 1 - TAIL), 1),
        chance_calls=np.maximum(8, 4 * burst),
    )


def _calls_behind_a_slow_one(tally: Tally, total: Floats) -> Floats:
    """Of so many calls, those that come while a link full of the slowest class waits for room."""
    scenario = tally.scenario
    longest, routes = longest_holding(scenario), scenario.paths
    if longest == scenario.holding.min():
        return np.zeros(len(total))
    faster = np.zeros(len(routes))
    faster[routes.first_path[:-1]] = scenario.arrival_rates - scenario.pair_loads / longest
    waits = longest / scenario.link_wavelengths.clip(min=1) * (scenario.link_wavelengths > 0)
    on_one_link = (scenario.sum_by_link(faster) * waits).max()
    rates = total / tally.offered.sum() * scenario.arrival_rates.sum()
    return np.asarray(np.minimum(rates * waits.max(), max(on_one_link, 0)))


def largest_interval(values: Floats, less_one: list[Floats]) -> tuple[float, float] | None:
    """The lower end is corrected (Bonferroni) for how many quantities could be the largest."""
    if any(each.shape != values.shape or not (each > 0).all() for each in [values, *less_one]):
        return None
    logs, errors = np.log(values), standard_error(np.log(less_one))
    half = student(len(less_one)) * errors
    contenders = int((logs + half >= (logs - half).max()).sum())
    wider = student(len(less_one), TAIL / contenders) * errors
    return math.exp((logs - wider).max()), math.exp((logs + half).max())
