"""`--moves`: calls in progress may be moved, to admit one that has no room."""

from __future__ import annotations

from dataclasses import dataclass

from wdmcore._features.feature import Feature, Part
from wdmcore._kernels.features.clearing import Rerouter
from wdmcore._kernels.features.moves import Repacker
from wdmcore._model.moves import Moves
from wdmcore._model.path_table import PathTable


@dataclass(frozen=True)
class Defragmentation(Feature):
    moves: Moves

    def _part(self, name: str, table: PathTable) -> Part:
        most, reroutes = self.moves.most, self.moves.kind == "reroute"
        if most is None:  # each call has its own lightpath, one on trial, and one in the plan
            return Part(lambda paths, seed: Repacker(), lightpaths=3, needs_histories=True)
        return Part(lambda paths, seed: Rerouter(most, reroutes), spare_lightpaths=4 * most)
