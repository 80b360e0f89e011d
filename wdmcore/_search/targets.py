"""What a search may limit, and one trial of it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from wdmcore._engines.estimation.estimates import Estimate
from wdmcore._engines.evaluation import class_blocking
from wdmcore._engines.simulation.regimes import network_blocking
from wdmcore._errors import InputError
from wdmcore._model.scenario import Scenario
from wdmcore._model.tally import Metric, Proportion, Tally, Value, needs

Target = Literal["worst_blocking", "blocking", "bandwidth_blocking", "hourly_blocking"]


def _bandwidth_blocking(tally: Tally) -> Proportion:
    sizes = tally.scenario.call_sizes
    # In calls of the mean size, which is what the interval of a Proportion expects.
    worth = np.array(sizes.values) / np.dot(sizes.values, sizes.chances)
    if tally.scenario.paths.class_by == "size":
        offered, blocked = tally.class_offered, tally.class_blocked
    else:
        offered, blocked = (x.sum(axis=0) for x in tally.by_call_size._counts())
    return Proportion(min(blocked @ worth, offered @ worth), offered @ worth)


@needs("hours")
def _hourly_blocking(tally: Tally) -> dict[str | None, Value]:
    if tally.hours is None:
        raise InputError("--target hourly_blocking needs --profile, or traffic with a column hour")
    return {str(hour): Proportion(x[1], x[0]) for hour, x in enumerate(tally.hours) if x[0]}


# It is the largest of a metric's values that is limited.
METRICS: dict[str, Metric] = {
    "worst_blocking": class_blocking,
    "blocking": network_blocking,
    "bandwidth_blocking": _bandwidth_blocking,
    "hourly_blocking": _hourly_blocking,
}


@dataclass(frozen=True)
class Trial:
    """A policy's blocking on one scenario. `calls` is None unless it was simulated."""

    scenario: Scenario
    blocking: Estimate
    calls: int | None

    @property
    def worst(self) -> float:
        return float(np.nanmax(self.blocking.value))

    @property
    def at_least(self) -> float:
        return float(np.nanmax(np.fmin(self.blocking.low, self.blocking.value)))

    @property
    def at_most(self) -> float:
        return float(np.nanmax(np.fmax(self.blocking.high, self.blocking.value)))

    def check_resolution(self, target: float) -> None:
        """A run too short to see the target would meet it by seeing no blocking at all."""
        if self.calls is None:
            return
        blocking = self.blocking
        if np.isnan(blocking.value).any():
            raise InputError("a class offered no call in a trial; raise --calls")
        too_few = self.calls / len(blocking.keys) * target < 50
        if too_few or (blocking.high > target)[blocking.value == 0].any():
            where = "" if blocking.keys == [None] else " in each class"
            raise InputError(
                f"{self.calls:,} calls are too few to measure a blocking of {target:g}{where}; "
                "raise --calls, or use --method exact or approximate where they apply"
            )


@dataclass(frozen=True)
class Answer:
    """NaN if nothing meets the target. `low` and `high` span what sampling error allows.

    `trial` is the one at the answer or next to it, and `around` has any good ones on either side.
    """

    trial: Trial
    low: float = math.nan
    value: float = math.nan
    high: float = math.nan
    notes: list[str] = field(default_factory=list)
    around: list[Trial] = field(default_factory=list)


# With so many calls; or given None, with the effort that the user asked for.
Evaluate = Callable[[Scenario, int | None], Trial]


def mean_width(scenario: Scenario) -> float:
    """On first paths. It serves only for a first guess."""
    widths = scenario.path_widths[scenario.paths.first_path[:-1]] @ scenario.size_shares
    return max(1.0, float(np.average(widths, weights=scenario.pair_loads)))


def regime_notes(*trials: Trial | None) -> list[str]:
    if any(each is not None and each.blocking.two_regimes for each in trials):
        return ["the network has two regimes near this answer, which is for the worse of them"]
    return []
