"""The features of a scenario, in the order in which they have their say."""

from __future__ import annotations

from wdmcore._features.feature import Feature
from wdmcore._features.moves import Defragmentation
from wdmcore._features.noise import LiveNoise
from wdmcore._features.protection import Protection
from wdmcore._model.scenario import Scenario


def features_in(scenario: Scenario, any_size: bool) -> dict[str, Feature]:
    """Noise comes first, as it settles a lightpath's format; and protection, which adds to a
    lightpath that the others have allowed, comes after them."""
    found: dict[str, Feature] = {}
    if scenario.physical and scenario.physical.kind == "live":
        found["noise"] = LiveNoise(scenario.physical, any_size)
    found |= {each.name: each.plugin for each in scenario.constraints}
    if scenario.protection:
        found["protection"] = Protection(scenario.protection)
    if scenario.moves.kind != "none":
        found["moves"] = Defragmentation(scenario.moves)
    return found
