"""Formats 1 and 2, which know a scenario's links, paths and services only by their positions."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from wdmcore._engines.saved.outline import Places
from wdmcore._errors import NotApplicableError
from wdmcore._model.checks import Ints
from wdmcore._model.scenario import Scenario

_IN_WORDS = {"shares": "shares of the pairs", "holding": "holding times"}


@dataclass(frozen=True, eq=False)
class NamelessOrigin:
    format: int
    structure: dict[str, Any]
    traffic: dict[str, Any]

    @property
    def load(self) -> Any:
        return self.traffic.get("load")

    def places(self, scenario: Scenario) -> Places:
        links, routes = len(scenario.network.links), scenario.paths
        if (had := np.size(self.structure.get("wavelengths", ()))) != links:
            raise NotApplicableError(f"it was made for {had} links, and this network has {links}")
        own = _of_controller(scenario) if self.format == 1 else _of_prices(scenario)
        for key, value in own.items():
            if value != self.structure.get(key):
                shown = "" if key == "paths or services" else f" ({self.structure.get(key)!s:.60})"
                raise NotApplicableError(f"it was made for other {key}{shown}")
        pairs = self._pairs(scenario)
        paths = routes.first_path[pairs][routes.path_pair] + routes.ranks
        return Places(np.arange(links), pairs, paths, np.arange(len(scenario.network.nodes)))

    def _pairs(self, scenario: Scenario) -> Ints:
        """Services are told apart by their weights and holding times, and then by their loads."""
        routes, count = scenario.paths, len(scenario.paths.services)
        pairs = np.arange(len(routes.pairs))
        if count < 2:
            return pairs
        loads = self.traffic["shares"], scenario.pair_loads / scenario.load
        then: list[Any]
        now: list[Any]
        then, now = ([np.bincount(routes.pair_service, each, count).round(6)] for each in loads)
        if routes.class_by == "service" and len(self.traffic["weights"]) == count:
            then = [self.traffic["weights"], self.traffic["holding"], *then]
            now = [scenario.weights, scenario.holding, *now]
            if len({*zip(*then[:2], strict=True)}) == count:
                then, now = then[:2], now[:2]
        saved, own = (np.lexsort(each[::-1]) for each in (then, now))
        is_told = np.array_equal(np.array(then)[:, saved], np.array(now)[:, own])
        if not is_told or (
            (saved != own).any() and len(np.unique(routes.pairs, axis=0)) * count > len(pairs)
        ):
            raise NotApplicableError(
                f"it has format {self.format}, which does not name its services, and their weights "
                "and loads do not tell which is which here; solve and save it again"
            )
        return np.asarray(pairs - routes.pair_service + saved[np.argsort(own)][routes.pair_service])

    def differences(self, scenario: Scenario, places: Places, assigns: bool) -> list[str]:
        routes, classes = scenario.paths, np.arange(scenario.class_count)
        if routes.class_by == "service":  # in the order that they were saved in
            classes[routes.pair_service[places.pairs]] = routes.pair_service
        own = {
            "load": scenario.load,
            "shares": np.round(scenario.pair_loads / scenario.load, 9)[
                np.argsort(places.pairs)
            ].tolist(),
            "weights": scenario.weights[classes].tolist(),
            "holding": scenario.holding[classes].tolist(),
        }
        return [_IN_WORDS.get(key, key) for key, x in own.items() if x != self.traffic.get(key)]

    def caveats(self) -> list[str]:
        return [
            f"has format {self.format}, which knows nodes by position and not by name, so they "
            "must be in the order that it was made with; nor does it record the mix "
            "of sizes or the holding law. Solve and save it again to mend that"
        ]


def _of_prices(scenario: Scenario) -> dict[str, Any]:
    routes = scenario.paths
    paths = np.concatenate(
        [routes.first_path, routes.first_link, routes.links, routes.pair_service]
    )
    return {
        "wavelengths": scenario.link_wavelengths.tolist(),
        "converters": sorted(scenario.converters),
        "sizes": scenario.sizes and list(scenario.sizes.values),
        "widths": scenario.sizes and [list(each) for each in scenario.sizes.widths],
        "paths or services": hashlib.sha256(paths.astype("<i8").tobytes()).hexdigest(),
    }


def _of_controller(scenario: Scenario) -> dict[str, Any]:
    return {
        "paths": [list(path.links) for path in scenario.paths],
        "wavelengths": scenario.link_wavelengths.tolist(),
        "converters": [len(scenario.pieces(path)) - 1 for path in scenario.paths],
        "pairs with traffic": np.flatnonzero(scenario.pair_loads).tolist(),
    }
