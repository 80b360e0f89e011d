"""`--grooming`: a call joins a lightpath that has room for it, before the policy is asked."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wdmcore._features.feature import Feature, Part
from wdmcore._kernels.features.grooming import Groomer
from wdmcore._model.grooming import capacities_of, ends_of
from wdmcore._model.own_paths import OwnPaths
from wdmcore._model.path_table import PathTable


@dataclass(frozen=True)
class Grooming(Feature):
    def _part(self, name: str, table: PathTable) -> Part:
        scenario = table.scenario
        ends, sizes = ends_of(scenario.paths), scenario.call_sizes
        protection = scenario.path_protection[scenario.paths.first_path[:-1]].astype(np.uint8)

        def make(paths: OwnPaths, _: np.random.SeedSequence) -> Groomer:
            return Groomer(
                ends,
                protection,
                np.array(sizes.values, dtype=float),
                lambda: capacities_of(paths.formats, sizes),
                lambda path, pair: paths.for_rider(paths.path(path), pair),
            )

        return Part(make)
