"""Refusing an option that a scenario has no use for, since its rows would seem to have used it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from wdmcore._errors import InputError
from wdmcore._model.scenario import Scenario


def check_used(scenario: Scenario, given: Mapping[str, Any]) -> None:
    network = scenario.network
    widths = {each for link in network.links for each in link.own_wavelengths()}
    if "wavelengths" in given and None not in widths and widths != {scenario.wavelengths}:
        raise InputError(
            f"every link of {network.name} has its own wavelengths, so another number cannot be "
            "given or found; drop them with mesh:FILE:own_wavelengths=false"
        )
    if scenario.disjoint == "nodes" and "protection" not in given:
        raise InputError("--disjoint says what a backup avoids, so it needs --protection")
    fibres = {link.fibres for link in network.links}
    if "fibres" in given and None not in fibres and fibres != {scenario.fibres}:
        raise InputError(
            f"every edge of {network.name} has its own number of fibres, so --fibres cannot "
            "change it; remove them from the file, or use --add-fibre"
        )


def check_routing(scenario: Scenario) -> None:
    """A routing in Python may also refuse a call, which it can do with one path."""
    if (
        "routing" in scenario.features
        and scenario.paths._search.over_parallel
        and "alternate_paths" not in scenario.features
    ):
        raise InputError(ONE_PATH)


ONE_PATH = "a routing chooses among a pair's paths, and each has only one; add --paths 3 or so"
