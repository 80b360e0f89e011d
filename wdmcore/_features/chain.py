"""The features of a scenario, in the order in which they have their say."""

from __future__ import annotations

from wdmcore._features.crosstalk import Crosstalk
from wdmcore._features.feature import Feature
from wdmcore._features.grooming import Grooming
from wdmcore._features.moves import Defragmentation
from wdmcore._features.noise import LiveNoise
from wdmcore._features.pools import Regenerators, Transceivers
from wdmcore._features.protection import Protection
from wdmcore._model.scenario import Scenario


def features_in(scenario: Scenario, any_size: bool) -> dict[str, Feature]:
    """Noise and crosstalk come first, as they settle a lightpath's format. Protection, which adds
    to a lightpath that the others have allowed, comes after them."""
    found: dict[str, Feature] = {}
    has_segments = bool(scenario.converters or scenario.regenerators or any_size)
    if scenario.physical and scenario.physical.kind == "live":
        found["noise"] = LiveNoise(any_size, has_segments)
    if scenario.crosstalk and not scenario.physical:
        found["crosstalk"] = Crosstalk(scenario.crosstalk, has_segments)
    found |= {each.name: each.plugin for each in scenario.constraints}
    if scenario.regenerators:
        found["regenerators"] = Regenerators(scenario.regenerators)
    if scenario.transceivers:
        found["transceivers"] = Transceivers(scenario.transceivers)
    if scenario.protection:
        found["protection"] = Protection(scenario.protection)
    if scenario.moves.kind != "none":
        found["moves"] = Defragmentation(scenario.moves)
    if scenario.grooming:
        found["grooming"] = Grooming()
    return found
