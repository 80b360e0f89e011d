"""What an engine measured, and the forms in which a metric may answer."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np

from wdmcore._errors import PluginError
from wdmcore._model.checks import Floats
from wdmcore._model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Tally:
    """The measurements that metrics are computed from.

    Attributes:
        scenario: What was evaluated.
        offered: By pair, the calls offered: counts if simulated, and otherwise rates.
        blocked: By pair, those that were lost, likewise.
        path_calls: By path, the time average of the calls in progress.
    """

    scenario: Scenario
    offered: Floats
    blocked: Floats
    path_calls: Floats

    @cached_property
    def pair_calls(self) -> Floats:
        """By pair, the time average of the calls in progress."""
        return np.add.reduceat(self.path_calls, self.scenario.paths.first_path[:-1])

    @cached_property
    def link_busy(self) -> Floats:
        """By link, the time average of the busy wavelengths."""
        return self.scenario.sum_by_link(self.path_calls)

    @cached_property
    def class_offered(self) -> Floats:
        """`offered` for class 1, 2, and so on."""
        return self.scenario.sum_by_class(self.offered)

    @cached_property
    def class_blocked(self) -> Floats:
        """`blocked` for class 1, 2, and so on."""
        return self.scenario.sum_by_class(self.blocked)

    @cached_property
    def class_calls(self) -> Floats:
        """`pair_calls` for class 1, 2, and so on."""
        return self.scenario.sum_by_class(self.pair_calls)

    @cached_property
    def class_blocking(self) -> Floats:
        """Blocked over offered for class 1, 2, and so on; NaN where nothing was offered."""
        with np.errstate(invalid="ignore"):
            return self.class_blocked / self.class_offered

    @property
    def reward(self) -> float:
        """The time average of the sum of weight times calls in progress."""
        return float((self.scenario.weights * self.class_calls).sum())


@dataclass(frozen=True, slots=True)
class Proportion:
    """A metric's value that is `count` calls out of `total`.

    Its interval stays within 0 and 1, holds when the count is small or 0, and is plotted on a
    logarithmic scale.
    """

    count: float
    total: float


@dataclass(frozen=True, slots=True)
class Largest:
    """A metric's value that is the largest of several positive quantities.

    Where they are close, the largest is biased upwards, and this form's interval allows for it.
    """

    values: Sequence[float] | Floats


Value = float | Proportion | Largest | None
Metric = Callable[[Tally], Value | Mapping[str | None, Value]]
Limit = float | Callable[[Scenario], float]
M = TypeVar("M", bound=Callable[..., object])


def better(way: Literal["higher", "lower"]) -> Callable[[M], M]:
    """Decorate a metric to say which way is better, so that a report can name the winner."""
    if way not in ("higher", "lower"):
        raise PluginError(f"better() takes 'higher' or 'lower', not {way!r}")

    def mark(metric: M) -> M:
        metric.better = way  # type: ignore[attr-defined]
        return metric

    return mark


def within(low: Limit, high: Limit = math.inf) -> Callable[[M], M]:
    """Decorate a metric with the range of its values, so that its intervals stay inside that.

    Each end is a number, or a function of the scenario.
    """

    def mark(metric: M) -> M:
        metric.within = low, high  # type: ignore[attr-defined]
        return metric

    return mark


def declared(metric: Metric, what: str) -> Any:
    """What a decorator said of a metric, whose parameters may have been filled in since."""
    return getattr(getattr(metric, "func", metric), what, None)


def range_of(metric: Metric, scenario: Scenario) -> tuple[float, float]:
    ends = declared(metric, "within") or (-math.inf, math.inf)
    low, high = (float(end(scenario) if callable(end) else end) for end in ends)
    return low, high
