"""`--protection`: each lightpath has a backup, on a path that shares no edge with it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wdmcore._features.feature import Feature, Part
from wdmcore._kernels.features import protection
from wdmcore._model.path_table import PathTable


@dataclass(frozen=True)
class Protection(Feature):
    kinds: tuple[str, ...]  # by service

    def _part(self, name: str, table: PathTable) -> Part:
        scenario = table.scenario
        routes, backups = scenario.paths, scenario.backups
        first = table.add(backups, routes.path_pair[backups.path_pair])
        first_backup = (first + backups.first_path).astype(np.int32)
        roles = scenario.path_protection[routes.first_path[:-1]].astype(np.uint8)
        edge_of = scenario.network.link_edges.astype(np.int32)
        return Part(
            lambda paths, seed: protection.Protection(roles, first_backup, paths.backups, edge_of),
            lightpaths=2,
        )
