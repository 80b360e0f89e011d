"""Metrics and their 95% intervals, by the jackknife over independent replications."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from wdmcore._errors import PluginError
from wdmcore._model.checks import Floats
from wdmcore._model.tally import Largest, Metric, Proportion, Tally, Value

# Blocked calls come in bursts. Until enough are seen to measure that, they are taken to
# come ten at a time, which is about what a full link of 1,024 wavelengths gives.
_ASSUMED_BURST = 10.0
_TAIL = 0.025


@dataclass(frozen=True)
class Estimate:
    """One metric: a value for each of its keys. NaN stands for undefined, or for no interval.

    Attributes:
        less_one: The values without each replication in turn; no rows unless simulated.
        probability: Whether the metric gave Proportions.
        better: "higher" or "lower", if the metric says which is.
    """

    keys: list[str | None]
    value: Floats
    low: Floats
    high: Floats
    less_one: Floats
    probability: bool = False
    better: str | None = None


def estimate(
    metrics: Mapping[str, Metric], tally: Tally, less_one: Iterable[Tally] = ()
) -> dict[str, Estimate]:
    answers = {name: _ask(name, metric, tally) for name, metric in metrics.items()}
    numbers: dict[str, list[Floats]] = {name: [] for name in metrics}
    parts: dict[tuple[str, str | None], list[Floats]] = {}
    for each in less_one:
        for name, metric in metrics.items():
            answer = _ask(name, metric, each)
            numbers[name].append(_numbers(name, map(answer.get, answers[name])))
            for key, given in answer.items():
                if isinstance(given, Largest):
                    parts.setdefault((name, key), []).append(np.asarray(given.values, dtype=float))
    estimates = {}
    for name, answer in answers.items():
        value = _numbers(name, answer.values())
        samples = np.array(numbers[name]).reshape(len(numbers[name]), len(value))
        low, high = np.full((2, len(value)), np.nan)
        if len(samples):
            low, high = _plain_interval(value, samples)
            _allow_for_unseen_blocking(name, metrics[name], tally, answer, low, high)
            _proportion_intervals(list(answer.values()), samples, low, high)
            for index, (key, given) in enumerate(answer.items()):
                if isinstance(given, Largest) and not math.isnan(low[index]):
                    bounds = _largest_interval(given, parts[name, key])
                    low[index], high[index] = bounds or (low[index], high[index])
        probability = any(isinstance(each, Proportion) for each in answer.values())
        better = getattr(getattr(metrics[name], "func", metrics[name]), "better", None)
        estimates[name] = Estimate(list(answer), value, low, high, samples, probability, better)
    return estimates


def difference(one: Estimate, other: Estimate, relative: bool) -> Estimate:
    """One less the other, or as a share of it. Replications that share requests are paired."""
    places = {key: place for place, key in enumerate(other.keys)}
    mine = [place for place, key in enumerate(one.keys) if key in places]
    theirs = [places[one.keys[place]] for place in mine]

    def change(new: Floats, old: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            result = (new[..., mine] - old[..., theirs]) / (
                abs(old[..., theirs]) if relative else 1
            )
        return np.where(np.isfinite(result), result, np.nan)

    value = change(one.value, other.value)
    low, high = np.full((2, len(value)), np.nan)
    samples = np.empty((0, len(value)))
    if len(one.less_one) or len(other.less_one):
        samples = change(*(e.less_one if len(e.less_one) else e.value for e in (one, other)))
        low, high = _plain_interval(value, samples)
        if relative:  # a ratio is nearer normal on a logarithmic scale, where it has one
            ratio = (samples > -1).all(axis=0) & (value > -1)
            logs = _plain_interval(np.log1p(value[ratio]), np.log1p(samples[:, ratio]))
            low[ratio], high[ratio] = np.expm1(np.minimum(logs, 700))
        # A value that never varied, such as no blocking at all, still has its own bounds.
        for side in (one, other):
            if len(side.less_one):
                steady = np.ptp(side.less_one, axis=0) == 0
                for bound in (side.low, side.high):
                    moved = np.where(steady, bound, side.value)
                    shift = change(*((moved, other.value) if side is one else (one.value, moved)))
                    shift = np.nan_to_num(shift - value)
                    low, high = low + shift.clip(max=0), high + shift.clip(min=0)
    return Estimate([one.keys[place] for place in mine], value, low, high, samples)


def standard_error(less_one: Floats) -> Floats:
    count = len(less_one)
    return np.asarray(np.sqrt((count - 1) * (less_one - less_one[0]).var(axis=0)))


def _student(replications: int, tail: float = _TAIL) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(replications - 1, 1 - tail))


def _plain_interval(value: Floats, samples: Floats) -> tuple[Floats, Floats]:
    half = _student(len(samples)) * standard_error(samples)
    return value - half, value + half


def _proportion_intervals(answers: list[Value], samples: Floats, low: Floats, high: Floats) -> None:
    """Korn and Graubard's: Clopper-Pearson, with the calls discounted for their correlation."""
    from scipy.special import betaincinv, ndtri

    found = {
        place: (each.count, each.total)
        for place, each in enumerate(answers)
        if isinstance(each, Proportion) and each.total > 0
    }
    if not found:
        return
    places = list(found)
    count, total = np.array(list(found.values()), dtype=float).T
    share, seen = count / total, np.minimum(count, total - count)
    with np.errstate(divide="ignore", invalid="ignore"):
        burst = standard_error(samples[:, places]) ** 2 * total / (share * (1 - share))
    burst = (seen * np.fmax(np.nan_to_num(burst, posinf=1), 1) + _ASSUMED_BURST) / (seen + 1)
    calls = total / burst * (ndtri(1 - _TAIL) / _student(len(samples))) ** 2
    hits, misses = share * calls, (1 - share) * calls
    low[places] = np.where(count > 0, betaincinv(hits, misses + 1, _TAIL), 0)
    high[places] = np.where(count < total, betaincinv(hits + 1, misses, 1 - _TAIL), 1)


def _largest_interval(given: Largest, samples: list[Floats]) -> tuple[float, float] | None:
    """The lower end is corrected (Bonferroni) for how many quantities could be the largest."""
    values = np.asarray(given.values, dtype=float)
    if any(each.shape != values.shape or not (each > 0).all() for each in [values, *samples]):
        return None
    logs, errors = np.log(values), standard_error(np.log(samples))
    half = _student(len(samples)) * errors
    contenders = int((logs + half >= (logs - half).max()).sum())
    wider = _student(len(samples), _TAIL / contenders) * errors
    return math.exp((logs - wider).max()), math.exp((logs + half).max())


def _allow_for_unseen_blocking(
    name: str,
    metric: Metric,
    tally: Tally,
    answer: dict[str | None, Value],
    low: Floats,
    high: Floats,
) -> None:
    """Widen intervals to what the metric would be if classes that lost no call lose a few."""
    unseen = (tally.class_blocked == 0) & (tally.class_offered > 0)
    if not unseen.any():
        return
    most = -math.log(_TAIL) * _ASSUMED_BURST / np.maximum(tally.class_offered, 1)
    extra = tally.offered * (unseen * most.clip(max=1))[tally.scenario.paths.pair_class - 1]
    worse = _ask(name, metric, replace(tally, blocked=tally.blocked + extra))
    shift = np.nan_to_num(_numbers(name, map(worse.get, answer)) - _numbers(name, answer.values()))
    low += shift.clip(max=0)
    high += shift.clip(min=0)


def _ask(name: str, metric: Metric, tally: Tally) -> dict[str | None, Value]:
    with np.errstate(divide="ignore", invalid="ignore"):
        answer = metric(tally)
    if not isinstance(answer, Mapping):
        return {None: answer}
    return {None if key is None else str(key): value for key, value in answer.items()}


def _numbers(name: str, values: Iterable[Value]) -> Floats:
    numbers = np.array([_number(name, value) for value in values], dtype=float)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _number(name: str, value: Value) -> float:
    if isinstance(value, Proportion):
        if not 0 <= value.count <= value.total:
            raise PluginError(f"metric {name}: a Proportion's count must be from 0 to its total")
        return value.count / value.total if value.total else math.nan
    if isinstance(value, Largest):
        return float(np.max(value.values)) if len(value.values) else math.nan
    if value is None:
        return math.nan
    if isinstance(value, Real):
        return float(value)
    raise PluginError(f"metric {name} must return a number, None or a dict of them, not {value!r}")
