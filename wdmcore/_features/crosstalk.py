"""`--crosstalk`, by thresholds. Under `--physical` it is one more noise instead."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wdmcore._features.feature import Feature, Part
from wdmcore._kernels.features.crosstalk import CrosstalkCheck
from wdmcore._model.cores import steps_to_neighbours
from wdmcore._model.path_table import PathTable
from wdmcore._model.routes import standing_for

_MILLIMETRES = 1e6  # in a km


@dataclass(frozen=True)
class Crosstalk(Feature):
    decibels: float
    has_segments: bool  # whether a lightpath may have several

    def _part(self, name: str, table: PathTable) -> Part:
        scenario = table.scenario
        beside = steps_to_neighbours(scenario.cores, scenario.fibre_wavelengths.shape[1])
        stands_for = standing_for(scenario.network).astype(np.int32)
        reach = _MILLIMETRES / 10 ** (self.decibels / 10)
        lengths = np.rint(scenario._medium.leaks * reach).astype(np.int64)
        return Part(
            lambda paths, seed: CrosstalkCheck(
                beside, stands_for, lengths, reach, self.has_segments
            )
        )
