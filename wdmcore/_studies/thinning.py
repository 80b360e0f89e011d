"""The loads of a sweep, given shares of one sequence of requests so that they run in one pass."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cache

from wdmcore._model.scenario import Scenario
from wdmcore._studies.bound import AnyPolicy
from wdmcore._studies.points import Point

# From one pass's load to the next. With more, too many of a pass's requests would reach no lane.
_RUNG = 1.6


def thinned(points: Sequence[Point], sweeps: Sequence[Hashable]) -> list[Point]:
    """`sweeps` tells for each point which sweep of loads it is in.

    It is all or none, so that the policies at one load still meet the same requests. A slow policy
    is left alone, since its stored rows would otherwise depend on the sweep's lightest load.
    """
    simulated = [not isinstance(each.policy.policy, AnyPolicy) for each in points]
    if not all(x.suits_lanes() for x, counts in zip(points, simulated, strict=True) if counts):
        return list(points)
    by_load: dict[Hashable, dict[float, Scenario]] = {sweep: {} for sweep in sweeps}
    for point, sweep in zip(points, sweeps, strict=True):
        by_load[sweep].setdefault(point.scenario.load, point.scenario)
    heavier = {sweep: _heavier(own) for sweep, own in by_load.items()}
    return [
        replace(point, heavier=heavier[sweep].get(point.scenario.load)) if counts else point
        for point, sweep, counts in zip(points, sweeps, simulated, strict=True)
    ]


def _heavier(scenarios: dict[float, Scenario]) -> dict[float, Scenario]:
    """By load, the scenario whose requests it has a share of.

    Rungs count from the lightest load, so that a study keeps its rows as heavier ones are added.
    """
    if len(scenarios) == 1:
        return {}
    least = min(scenarios)
    at_rung = cache(lambda rung: scenarios[least].with_load(least * _RUNG**rung))
    return {load: at_rung(1 + math.floor(math.log(load / least, _RUNG))) for load in scenarios}
