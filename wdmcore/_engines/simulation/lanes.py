"""Simulations that meet the same requests, run in one pass.

That changes no count: each is left as if it had run alone.
"""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from math import ceil
from typing import TypeVar

from wdmcore._engines.simulation.counts import Counts
from wdmcore._engines.simulation.poisson import stream_state
from wdmcore._engines.simulation.replication import Steady
from wdmcore._engines.simulation.runs import Simulation, run_together
from wdmcore._engines.simulation.setup import RandomStreams, Run, Seeds
from wdmcore._kernels.loop.lanes import LaneLoop, memory_of
from wdmcore._kernels.loop.requests import Requests
from wdmcore._kernels.loop.steps import MOST_LANES, Steps, suits_lanes
from wdmcore._model.rules import TableRule
from wdmcore._model.scenario import Scenario
from wdmcore._runtime.progress import bar

T = TypeVar("T")
_SLICE = 2**17  # calls
_MOST_MEMORY = 2**29  # bytes, of all replications' calls
_OF_LANES = {
    *("converters", "own_wavelengths", "duplex", "alternate_paths", "services", "cuts"),
    *("unequal_holding", "holding_law", "sizes", "fibres", "noise"),
}


def may_share_a_pass(scenario: Scenario) -> bool:
    """Whether a table could run in a lane there, as far as is quick to tell."""
    return scenario.features <= _OF_LANES and not {"sizes", "fibres"} <= scenario.features


def in_passes(items: Sequence[T]) -> list[Sequence[T]]:
    """As few passes as can hold them, of about equal size."""
    count = ceil(len(items) / MOST_LANES)
    ends = [len(items) * each // count for each in range(1, count + 1)]
    return [items[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def run_in_lanes(simulations: Sequence[Simulation], calls: int) -> None:
    """Run those of these new simulations that can share a pass. The others are left unrun."""
    alike = defaultdict(list)
    for each in simulations:
        if (key := _key_of(each)) is not None:
            alike[key].append(each)
    for together in (x for own in alike.values() for x in in_passes(own) if len(x) > 1):
        scouts = [each.scouts for each in together if each.scouts and not each.congested]
        # A crowd is not thinned. Alone, those scouts are so short that the cores would wait.
        _run_a_pass(together, calls, beside=[each for each in scouts if each.setup.heavier])
        run_in_lanes([each for each in scouts if not each.setup.heavier], 0)


def _key_of(simulation: Simulation) -> Hashable:
    """What all in a pass must have in common; None if it cannot be in one."""
    setup, scenario = simulation.setup, simulation.setup.scenario
    layout = setup.table_layout if may_share_a_pass(scenario) else None
    if layout is None or not (isinstance(setup.rule, TableRule) and suits_lanes(layout)):
        return None
    classes = scenario.sizes and scenario.request_classes[:, 0].tobytes()
    start = *simulation.seeds, simulation.congested
    return setup.unthinned.key, start, len(scenario.network.links), classes


def _run_a_pass(simulations: Sequence[Simulation], calls: int, beside: list[Simulation]) -> None:
    first = simulations[0]
    steps = Steps([layout for each in simulations if (layout := each.setup.table_layout)])
    if memory_of(steps, _requests(first, first.seeds[0]).slots) * len(first.seeds) > _MOST_MEMORY:
        return
    replications = [_Replications(simulations, steps, seeds) for seeds in first.seeds]
    warm_up = sum(each.warm_up for each in simulations)
    with bar("simulating", warm_up + calls * len(simulations)) as show:
        work = zip(replications, first.lengths(calls), strict=True)
        run_together(
            [*work, *((each, 0) for scouts in beside for each in scouts.started())],
            runs_python=False,
            report=lambda: show(sum(each.offered for each in replications)),
        )
    for lane, simulation in enumerate(simulations):
        simulation.keep([each.counts[lane] for each in replications], calls)


def _requests(simulation: Simulation, seeds: Seeds) -> Requests:
    if simulation.congested:
        return simulation.setup.own_requests(RandomStreams(seeds), congested=True)
    return simulation.setup.unthinned.requests(RandomStreams(seeds).of("requests"), None)


class _Replications:
    """One of each simulation. A lane's counts are read as soon as it has had its own calls."""

    def __init__(self, simulations: Sequence[Simulation], steps: Steps, seeds: Seeds) -> None:
        self._simulations, self._steps, self._seeds = simulations, steps, seeds
        self._slices: Iterator[bool] | None = None
        self.counts: dict[int, Counts] = {}
        self.offered = 0

    def advance(self, calls: int) -> bool:
        self._slices = self._slices or self._run(calls)
        return next(self._slices, False)

    def _run(self, calls: int) -> Iterator[bool]:
        """A short one needs a single slice, and so leaves its memory to the next."""
        loop = LaneLoop(
            self._steps,
            _requests(self._simulations[0], self._seeds),
            stream_state(RandomStreams(self._seeds).of("marks")),
            [each.setup.share for each in self._simulations],
            stream_state(RandomStreams(self._seeds).of("loop")),
            portable=bool(os.environ.get("WDMCORE_PORTABLE")),
        )
        lanes = [
            Steady(each.setup, Run(loop.lane(lane)), each.congested)
            for lane, each in enumerate(self._simulations)
        ]
        while len(self.counts) < len(lanes):
            offered = loop.run([min(each.stretch(calls), _SLICE) for each in lanes])
            self.offered += sum(offered)
            for lane, (each, count) in enumerate(zip(lanes, offered, strict=True)):
                each.count(count)
                if count and each.calls == calls:
                    self.counts[lane] = self._by_path(each.counts(), lane)
            if max(offered) > _SLICE // 2:
                yield True

    def _by_path(self, counts: Counts, lane: int) -> Counts:
        by_path = counts["path_time"].take(self._steps.of_paths[lane], axis=0)
        return Counts(counts, path_time=by_path[:, [0, -1]])  # a narrow call is one slot
