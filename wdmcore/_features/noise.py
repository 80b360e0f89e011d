"""`--physical live`: a lightpath needs the GSNR of its format, and leaves the others theirs."""

from __future__ import annotations

from dataclasses import dataclass

from wdmcore._features.feature import Feature, Part
from wdmcore._kernels.features.noise import GsnrCheck
from wdmcore._kernels.features.signals import Interference, Signals
from wdmcore._model.cores import steps_to_neighbours
from wdmcore._model.noise.bands import tables_for
from wdmcore._model.path_table import PathTable
from wdmcore._model.routes import standing_for
from wdmcore._model.scenario import Scenario, noise_formats


@dataclass(frozen=True)
class LiveNoise(Feature):
    any_size: bool  # whether a policy may ask about lightpaths of other sizes than the scenario's
    has_segments: bool  # whether a lightpath may have several

    def _part(self, name: str, table: PathTable) -> Part:
        scenario, network = table.scenario, table.scenario.network
        tables = noise_formats(scenario).tables
        if self.any_size:
            lit = [*tables.lit.tolist(), *range(1, most_lit(scenario) + 1)]
            tables = tables_for(scenario._medium, lit)
        fibres = scenario.fibre_wavelengths.shape[1]
        beside = steps_to_neighbours(scenario.cores, fibres) if scenario.crosstalk else None
        shared = Interference(tables, standing_for(network), scenario._medium.leaks, beside)
        sharers = len(network.edges) if "shared" in scenario.protection else 1
        converts = bool(scenario.converters)
        return Part(
            lambda paths, seed: GsnrCheck(Signals(shared, sharers, converts), self.has_segments)
        )


def most_lit(scenario: Scenario) -> int:
    """The slots that a lightpath of a policy's own size may light."""
    return min(2 * int(noise_formats(scenario).tables.lit.max()), scenario.slots)
