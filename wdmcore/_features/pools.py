"""`--transceivers` and `--regenerators`: what a lightpath holds at the nodes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from wdmcore._features.feature import Feature, Part
from wdmcore._kernels.features import pools
from wdmcore._model.path_table import PathTable
from wdmcore._model.pools import UNLIMITED, pool_sizes


@dataclass(frozen=True)
class Transceivers(Feature):
    by_node: Mapping[str, int]

    def _part(self, name: str, table: PathTable) -> Part:
        sizes = pool_sizes(self.by_node, table.scenario.network, elsewhere=UNLIMITED)
        return Part(lambda paths, seed: pools.Transceivers(sizes))


@dataclass(frozen=True)
class Regenerators(Feature):
    by_node: Mapping[str, int | None]

    def _part(self, name: str, table: PathTable) -> Part:
        sizes = pool_sizes(self.by_node, table.scenario.network, elsewhere=0)
        return Part(lambda paths, seed: pools.Regenerators(sizes))
