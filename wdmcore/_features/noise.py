"""`--physical live`: a lightpath needs the GSNR of its format, and leaves the others theirs."""

from __future__ import annotations

from dataclasses import dataclass

from wdmcore._features.feature import Feature, Part
from wdmcore._kernels.features.noise import GsnrCheck
from wdmcore._kernels.features.signals import Interference, Signals
from wdmcore._model.noise.models import Physical
from wdmcore._model.noise.tables import NoiseTables
from wdmcore._model.path_table import PathTable
from wdmcore._model.routes import standing_for
from wdmcore._model.scenario import Scenario, link_slots, noise_formats


@dataclass(frozen=True)
class LiveNoise(Feature):
    physical: Physical
    any_size: bool  # whether a policy may ask about lightpaths of other sizes than the scenario's

    def _part(self, name: str, table: PathTable) -> Part:
        scenario, network = table.scenario, table.scenario.network
        tables = noise_formats(scenario).tables
        if self.any_size:
            lit = [*tables.lit.tolist(), *range(1, most_lit(scenario) + 1)]
            tables = NoiseTables(
                network, link_slots(network, scenario.wavelengths), self.physical, lit
            )
        shared = Interference(tables, standing_for(network))
        sharers = len(network.edges) if "shared" in scenario.protection else 1
        converts = bool(scenario.converters)
        return Part(
            lambda paths, seed: GsnrCheck(Signals(shared, sharers, converts), self.any_size)
        )


def most_lit(scenario: Scenario) -> int:
    """The slots that a lightpath of a policy's own size may light."""
    return min(2 * int(noise_formats(scenario).tables.lit.max()), scenario.slots)
