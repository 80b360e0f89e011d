"""Metrics and their 95% intervals, by the jackknife over independent replications."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np

from wdmcore._engines.estimation.doubts import Doubts
from wdmcore._engines.estimation.intervals import half_width, largest_interval, share_intervals
from wdmcore._errors import PluginError
from wdmcore._model.checks import Floats
from wdmcore._model.tally import Largest, Metric, Proportion, Tally, Value, declared, range_of


@dataclass(frozen=True)
class Estimate:
    """One metric: a value for each of its keys. NaN stands for undefined, or for no interval.

    Attributes:
        less_one: The values without each replication in turn; no rows unless simulated.
        probability: Whether the metric gave Proportions.
        better: "higher" or "lower", if the metric says which is.
        allowance: How far a few calls would move each value; empty unless simulated.
        two_regimes: Whether the values are those of the worse of two regimes.
    """

    keys: list[str | None]
    value: Floats
    low: Floats
    high: Floats
    less_one: Floats
    probability: bool = False
    better: str | None = None
    allowance: Floats = field(default_factory=lambda: np.empty(0))
    two_regimes: bool = False

    def only(self, keys: list[str | None]) -> Estimate:
        place_of = {key: place for place, key in enumerate(self.keys)}
        places = [place_of[key] for key in keys]
        return replace(
            self,
            keys=keys,
            value=self.value[places],
            low=self.low[places],
            high=self.high[places],
            less_one=self.less_one[:, places],
            allowance=self.allowance[places] if len(self.allowance) else self.allowance,
        )

    @property
    def simulated(self) -> bool:
        return len(self.less_one) > 0

    @property
    def lacks_an_interval(self) -> bool:
        return self.simulated and bool((np.isnan(self.low) & ~np.isnan(self.value)).any())


def estimate(
    metrics: Mapping[str, Metric], tally: Tally, less_one: Iterable[Tally] = (), spell: float = 0.0
) -> dict[str, Estimate]:
    """`spell` is the calls lost in a spell of congestion, which the run may have missed."""
    readings = {name: _Reading(name, metric, tally) for name, metric in metrics.items()}
    others = [reading for reading in readings.values() if not reading.is_share.all()]
    class_blocking = []
    for each in less_one:
        class_blocking.append(each.class_blocking if others else None)
        for reading in readings.values():
            reading.add_sample(each)
    if class_blocking:
        for reading in readings.values():
            reading.measure_shares(spell)
        if others:
            _measure_others(others, Doubts(tally, np.array(class_blocking), spell))
    return {name: reading.estimate() for name, reading in readings.items()}


def _measure_others(readings: list[_Reading], doubts: Doubts) -> None:
    for tally in doubts.nudged():
        for reading in readings:
            reading.allow_for(tally)
    for reading in readings:
        reading.measure_others()
    for tally in doubts.extremes():
        for reading in readings:
            reading.widen_to(tally)


class _Reading:
    """One metric's answer, and its interval as that is built up."""

    def __init__(self, name: str, metric: Metric, tally: Tally) -> None:
        self._name, self._metric, self._tally = name, metric, tally
        self._answer = self._ask(tally)
        self._value = self._numbers(self._answer)
        self._samples: list[Floats] = []
        self._parts: dict[str | None, list[Floats]] = {}  # of each Largest, by sample
        self._low, self._high = np.full((2, len(self._value)), np.nan)
        self._allowance = np.zeros(len(self._value))
        self.is_share = np.array([isinstance(x, Proportion) for x in self._answer.values()], bool)

    def add_sample(self, tally: Tally) -> None:
        answer = self._ask(tally)
        self._samples.append(self._numbers(answer))
        for key, given in answer.items():
            if isinstance(given, Largest):
                self._parts.setdefault(key, []).append(np.asarray(given.values, dtype=float))

    def measure_shares(self, spell: float) -> None:
        own = self.is_share & ~np.isnan(self._value)
        given = [x for x in self._answer.values() if isinstance(x, Proportion) and x.total]
        if given:
            count, total = np.array([(x.count, x.total) for x in given], dtype=float).T
            samples = np.array(self._samples)[:, own]
            found = share_intervals(count, total, samples, self._tally, spell)
            self._low[own], self._high[own] = found.low, found.high
            self._allowance[own] = found.chance_calls / total

    def allow_for(self, tally: Tally) -> None:
        shift = abs(self._numbers(self._ask(tally)) - self._value)
        np.fmax(self._allowance, shift, out=self._allowance, where=~self.is_share)

    def measure_others(self) -> None:
        own = ~self.is_share
        half = half_width(np.array(self._samples)[:, own], self._allowance[own])
        self._low[own], self._high[own] = self._value[own] - half, self._value[own] + half
        for index, (key, given) in enumerate(self._answer.items()):
            if isinstance(given, Largest) and not math.isnan(self._low[index]):
                ends = largest_interval(np.asarray(given.values, dtype=float), self._parts[key])
                if ends is not None and ends[0] < ends[1]:
                    self._low[index], self._high[index] = ends

    def widen_to(self, tally: Tally) -> None:
        other = self._numbers(self._ask(tally))
        own = ~self.is_share & ~np.isnan(self._low)
        np.fmin(self._low, other, out=self._low, where=own)
        np.fmax(self._high, other, out=self._high, where=own)

    def estimate(self) -> Estimate:
        least, most = range_of(self._metric, self._tally.scenario)
        slack = 1e-9 * abs(self._value)  # for rounding error
        if ((self._value < least - slack) | (self._value > most + slack)).any():
            raise PluginError(
                f"metric {self._name} left its range, {least.min():g} to {most.max():g}"
            )
        value, low, high = np.clip([self._value, self._low, self._high], least, most)
        # A value that never varied is not known to be exact, unless its range leaves no choice.
        flat = (high - low <= 1e-12 * abs(value)) & (least < most)
        low[flat] = high[flat] = np.nan
        largest = any(isinstance(each, Largest) for each in self._answer.values())
        return Estimate(
            keys=list(self._answer),
            value=value,
            low=low,
            high=high,
            less_one=np.array(self._samples).reshape(len(self._samples), len(value)),
            probability=bool(self.is_share.any() or (largest and (most == 1).all())),
            better=declared(self._metric, "better"),
            allowance=self._allowance if self._samples else np.empty(0),
        )

    def _ask(self, tally: Tally) -> dict[str | None, Value]:
        with np.errstate(divide="ignore", invalid="ignore"):
            answer = self._metric(tally)
        if not isinstance(answer, Mapping):
            return {None: answer}
        return {None if key is None else str(key): value for key, value in answer.items()}

    def _numbers(self, answer: Mapping[str | None, Value]) -> Floats:
        """An answer's values for the keys of the first."""
        numbers = np.array([_number(self._name, answer.get(key)) for key in self._answer], float)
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
