"""Metrics over the calls that were carried. Each call counts once, however long it lasts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wdmcore import Proportion, Tally, better, needs, note, within


def _mean(tally: Tally, by_path: NDArray[Any]) -> float | None:
    assert tally.carried is not None
    calls = tally.carried.calls
    return float(np.average(by_path, weights=calls)) if calls.any() else None


@needs("carried")
@within(lambda scenario: scenario.paths.hops.min(), lambda scenario: scenario.paths.hops.max())
def path_hops(tally: Tally) -> float | None:
    """The mean hops of the paths that calls took."""
    return _mean(tally, tally.scenario.paths.hops)


@needs("carried")
@within(0)
def path_length(tally: Tally) -> float | None:
    """The mean length, in km, of the paths that calls took."""
    if np.isnan(tally.scenario.paths.lengths).any():
        note(f"path_length is undefined, since {tally.scenario.network.name} lacks lengths")
        return None
    return _mean(tally, tally.scenario.paths.lengths)


@needs("carried")
def modulation_share(tally: Tally) -> dict[str | None, Proportion | None]:
    """For each modulation format, its share of the calls that were carried."""
    assert tally.carried is not None
    by_format = tally.carried.modulations
    if not by_format:
        note("modulation_share is undefined, since calls have formats only with --rates")
        return {None: None}
    return {name: Proportion(calls, sum(by_format.values())) for name, calls in by_format.items()}


@better("higher")
@needs("gsnr")
def gsnr(tally: Tally) -> float | None:
    """The mean GSNR of calls as they were admitted, in dB; with --physical worst, at full load."""
    if tally.scenario.physical is None:
        note("gsnr is undefined without --physical")
    return tally.gsnr


def recorded(tally: Tally) -> dict[str | None, float | None]:
    """The mean of what plugins gave to state.record, with each name as a class."""
    means: dict[str | None, float | None] = {
        name: total / count for name, (count, total) in tally.recorded.items()
    }
    return means or {None: None}
