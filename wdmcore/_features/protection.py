"""`--protection`: each lightpath has a backup, on a path that shares no risk with it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wdmcore._features.feature import Feature, Part
from wdmcore._kernels.features import protection
from wdmcore._model.detours import risk_lists
from wdmcore._model.path_table import PathTable


@dataclass(frozen=True)
class Protection(Feature):
    kinds: tuple[str, ...]  # by service

    def _part(self, name: str, table: PathTable) -> Part:
        scenario = table.scenario
        routes, network = scenario.paths, scenario.network
        first_backup = (table.first_backup + scenario.backups.first_path).astype(np.int32)
        roles = scenario.path_protection[routes.first_path[:-1]].astype(np.uint8)
        risks = *risk_lists(network), len(network.nodes) if scenario.disjoint == "nodes" else 0
        return Part(
            lambda paths, seed: protection.Protection(roles, first_backup, paths.backups, *risks),
            lightpaths=2,
        )
