"""What replications count, and the tally that comes of it."""

from __future__ import annotations

from collections.abc import Collection
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from wdmcore._kernels.recorders.measurements import CAUSES
from wdmcore._model.checks import Floats, Ints
from wdmcore._model.scenario import Scenario
from wdmcore._model.tally import CarriedTally, Need, SizesAsClasses, SizeTally, Tally, causes_of


class Counts(NamedTuple):
    """Each adds up over replications. Those that were not measured are 0."""

    offered: Ints  # by pair
    blocked: Ints
    busy_time: Floats  # by path
    elapsed: float
    warm_up_losses: Ints  # in each of its stages; see Replication
    size_offered: Any = 0  # by class and size; in one line if classes go by size
    size_blocked: Any = 0
    slot_time: Any = 0  # by path
    size_time: Any = 0
    causes: Any = 0
    link_losses: Any = 0
    fragmentation: float = 0  # the sum of the samples
    samples: int = 0
    path_carried: Any = 0  # by path: the calls, the sum of their sizes, and of their widths
    format_carried: Any = 0  # by band of length and size
    moves: int = 0
    spare_time: Any = 0  # by link
    restoration: Any = 0  # by class: the calls hit, and those that went on
    gsnr: float = 0  # the sum over the calls admitted

    def tally(self, scenario: Scenario, needs: Collection[Need]) -> Tally:
        explained, carried = "causes" in needs, int((self.offered - self.blocked).sum())
        return Tally(
            scenario,
            self.offered.astype(float),
            self.blocked.astype(float),
            self._average(self.busy_time),
            by_size=None if scenario.sizes is None else self._by_size(scenario),
            causes=self._causes(scenario) if explained else None,
            link_losses=self.link_losses.astype(float) if explained else None,
            fragmentation=self.fragmentation / self.samples if self.samples else None,
            carried=self._carried(scenario) if "carried" in needs else None,
            moves=float(self.moves),
            link_spare=self._average(self.spare_time) if scenario.protection else 0,
            restoration=self._restoration(scenario) if "restoration" in needs else None,
            gsnr=self.gsnr / carried if scenario.physical and "gsnr" in needs and carried else None,
        )

    def _causes(self, scenario: Scenario) -> dict[str, float]:
        return {name: int(self.causes[CAUSES.index(name)]) for name in causes_of(scenario)}

    def _restoration(self, scenario: Scenario) -> Floats:
        missing = scenario.class_count - len(self.restoration)
        return np.pad(self.restoration, ((0, missing), (0, 0))).astype(float)

    def _carried(self, scenario: Scenario) -> CarriedTally:
        names = chain.from_iterable(scenario.call_sizes.modulations)
        by_name: dict[str, float] = {}
        for name, calls in zip(names, self.format_carried.tolist(), strict=False):
            if name is not None:
                by_name[name] = by_name.get(name, 0) + calls
        calls, sizes, slots = self.path_carried.T
        return CarriedTally(calls, sizes, slots, by_name)

    def _by_size(self, scenario: Scenario) -> SizeTally:
        are_classes = scenario.paths.class_by == "size"

        def by_class(counts: Ints) -> Floats:
            if are_classes:
                return counts.T.astype(float)
            return np.pad(counts, ((0, scenario.class_count - len(counts)), (0, 0))).astype(float)

        return (SizesAsClasses if are_classes else SizeTally)(
            offered=by_class(self.size_offered),
            blocked=by_class(self.size_blocked),
            calls=self._average(self.size_time),
            path_slots=self._average(self.slot_time),
        )

    def _average(self, time: Floats) -> Floats:
        return np.maximum(time, 0) / self.elapsed
