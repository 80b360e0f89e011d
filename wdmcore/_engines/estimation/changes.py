"""The difference between two estimates, with its interval."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wdmcore._engines.estimation.estimates import Estimate
from wdmcore._engines.estimation.intervals import half_width
from wdmcore._model.checks import Floats


def difference(one: Estimate, other: Estimate, relative: bool) -> Estimate:
    """One less the other, or as a share of it. Replications that share requests are paired."""
    shared = set(other.keys)
    keys = [key for key in one.keys if key in shared]
    one, other = _restricted(one, keys), _restricted(other, keys)
    value = _change(one.value, other.value, relative)
    if not one.simulated and not other.simulated:
        low, high = np.full((2, len(keys)), np.nan)
        return Estimate(keys, value, low, high, np.empty((0, len(keys))))
    if one.simulated and other.simulated and len(one.less_one) != len(other.less_one):
        low, high = _widest_interval(one, other, relative)  # a very short run has fewer
        return Estimate(keys, value, low, high, np.empty((0, len(keys))))
    new, old = (each.less_one if each.simulated else each.value for each in (one, other))
    samples = _change(new, old, relative)
    low, high = _widest_interval(one, other, relative)
    if not one.two_regimes and not other.two_regimes:
        paired_low, paired_high = _paired_interval(one, other, value, samples, relative)
        if one.simulated and other.simulated:
            # Pairing cannot make it less certain than the two intervals are together.
            low = np.where(low > paired_low, low, paired_low)
            high = np.where(high < paired_high, high, paired_high)
        else:  # an interval that rests on few calls is lopsided, and is carried over as it is
            side = one if one.simulated else other
            rough = side.high > 3 * side.low
            low, high = np.where(rough, low, paired_low), np.where(rough, high, paired_high)
    if relative:
        low = np.where(one.low >= 0, np.maximum(low, -1), low)
    known_exactly = (one.low == one.high) & (other.low == other.high)
    unknown = np.isnan(value + low + high) | ((low == high) & ~known_exactly)
    low[unknown] = high[unknown] = np.nan
    return Estimate(keys, value, low, high, samples)


def _restricted(estimate: Estimate, keys: list[str | None]) -> Estimate:
    """To these keys. An exact value is its own interval."""
    estimate = estimate.only(keys)
    if not estimate.simulated:
        estimate = replace(estimate, low=estimate.value, high=estimate.value)
    if not len(estimate.allowance):
        estimate = replace(estimate, allowance=np.zeros(len(keys)))
    return estimate


def _change(new: Floats, old: Floats, relative: bool) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        change = (new - old) / (abs(old) if relative else 1)
    return np.where(np.isfinite(change), change, np.nan)


def _widest_interval(one: Estimate, other: Estimate, relative: bool) -> tuple[Floats, Floats]:
    """Every change between a value in one interval and a value in the other."""
    corners = np.array(
        [_change(a, b, relative) for a in (one.low, one.high) for b in (other.low, other.high)]
    )
    if relative:
        corners[:, (other.low <= 0) & (other.high >= 0)] = np.nan
    return corners.min(axis=0), corners.max(axis=0)


def _paired_interval(
    one: Estimate, other: Estimate, value: Floats, samples: Floats, relative: bool
) -> tuple[Floats, Floats]:
    # Runs that seldom differ may not differ at all, so the spread alone would be too narrow.
    allowance = np.maximum(one.allowance, other.allowance)
    with np.errstate(divide="ignore", invalid="ignore"):
        half = half_width(samples, allowance / (abs(other.value) if relative else 1))
    low, high = value - half, value + half
    if relative:  # a ratio is nearer normal on a logarithmic scale, where it has one
        ratio = (samples > -1).all(axis=0) & (value > -1) & (other.value > 0)
        shares = np.maximum(*(each.allowance[ratio] / each.value[ratio] for each in (one, other)))
        half = half_width(np.log1p(samples[:, ratio]), shares)
        middle = np.log1p(value[ratio])
        low[ratio], high[ratio] = np.expm1(np.minimum([middle - half, middle + half], 700))
    return low, high
