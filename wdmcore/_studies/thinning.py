"""The loads of a sweep, given shares of one sequence of requests so that they run in one pass."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace

from wdmcore._model.scenario import Scenario
from wdmcore._studies.bound import AnyPolicy
from wdmcore._studies.points import Point

_FEWEST_LOADS = 3  # that gain enough from one pass
_LEAST_SHARE = 0.5  # a pass lasts until its lightest load has had its calls


def thinned(points: Sequence[Point], sweeps: Sequence[Hashable]) -> list[Point]:
    """`sweeps` tells for each point which sweep of loads it is in.

    It is all or none, so that the policies at one load still meet the same requests. A slow policy
    is left alone, since its stored rows would otherwise depend on the highest load.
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
    """By load, the scenario whose requests it has a share of. The heaviest of a pass has none."""
    loads, found = sorted(scenarios, reverse=True), dict[float, Scenario]()
    while loads:
        together = [load for load in loads if load >= _LEAST_SHARE * loads[0]]
        if len(together) < _FEWEST_LOADS:
            together = loads[:1]
        found |= dict.fromkeys(together[1:], scenarios[loads[0]])
        loads = loads[len(together) :]
    return found
