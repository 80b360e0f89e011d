"""What a saved policy was made for, beyond what it needs in order to run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from wdmcore._engines.saved.outline import Places
from wdmcore._model.checks import Floats
from wdmcore._model.scenario import Scenario

ARRAYS = ("pair_loads", "path_bands")


@dataclass(frozen=True, eq=False)
class Conditions:
    load: float
    weights: dict[str, float]  # by the name of the class, in lower case
    holding: dict[str, float]
    holding_law: str
    size_chances: list[float]
    assignment: dict[str, str]
    pair_loads: Floats
    path_bands: Any
    moves: str = "none"
    fibre_switching: bool = True
    protection: dict[str, str] = field(default_factory=dict)  # by service, in lower case
    physical: str = "None"
    features: list[str] = field(default_factory=list)  # as specs, each with its option's name first
    arrivals: str = "poisson"

    @classmethod
    def of(cls, scenario: Scenario) -> Conditions:
        names = [name.casefold() for name in scenario.class_names]
        services = [name.casefold() for name in scenario.paths.services]
        return cls(
            load=scenario.load,
            weights=dict(zip(names, scenario.weights.tolist(), strict=True)),
            holding=dict(zip(names, scenario.holding.tolist(), strict=True)),
            holding_law=str(scenario.holding_law),
            size_chances=list(scenario.call_sizes.chances),
            assignment=_settings(scenario.assignment),
            pair_loads=scenario.pair_loads,
            path_bands=scenario.path_bands,
            moves=str(scenario.moves),
            fibre_switching="fixed_fibres" not in scenario.features,
            protection=dict(zip(services or [""], scenario.protection, strict=False)),
            physical=str(scenario.physical),
            features=sorted([*(each.spec for each in scenario.constraints), *_specs(scenario)]),
            arrivals=scenario.arrivals.spec if scenario.arrivals else "poisson",
        )


def what_differs(saved: Conditions, own: Conditions, places: Places, assigns: bool) -> list[str]:
    """`assigns` says whether the policy leaves the slots to the scenario's assignment."""
    same = {
        "load": _close(saved.load, own.load),
        "shares of the pairs": _close(
            saved.pair_loads[places.pairs] / saved.load, own.pair_loads / own.load
        ),
        "mix of sizes": _close(saved.size_chances, own.size_chances),
        "weights": _same_by_class(saved.weights, own.weights),
        "holding times": _same_by_class(saved.holding, own.holding),
        "holding law": saved.holding_law == own.holding_law,
        "lengths": saved.physical != own.physical
        or np.array_equal(saved.path_bands[places.paths], own.path_bands),
        "assignment": not assigns or saved.assignment == own.assignment,
        "moves": saved.moves == own.moves,
        "fibre switching": saved.fibre_switching == own.fibre_switching,
        "protection": saved.protection == own.protection,
        "noise": saved.physical == own.physical,
        "arrivals": saved.arrivals == own.arrivals,
    }
    same |= {f"--{x.partition(':')[0]}": False for x in sorted({*saved.features} ^ {*own.features})}
    return [name for name, is_same in same.items() if not is_same]


def _specs(scenario: Scenario) -> Iterator[str]:
    for name in ("bands", "cores", "crosstalk", "transceivers", "regenerators", "grooming"):
        value = getattr(scenario, name)
        if name in scenario.features:
            yield f"{name}:{sorted(value.items()) if isinstance(value, dict) else value}"


def _close(one: Any, other: Any) -> bool:
    return np.allclose(one, other, rtol=1e-8, atol=0)


def _same_by_class(one: dict[str, float], other: dict[str, float]) -> bool:
    """If all have one value, it makes no difference how calls are put into classes."""
    return one == other or len({*one.values(), *other.values()}) == 1


def _settings(plugin: Any) -> dict[str, str]:
    """Only those that are set, so that a field that is added later changes nothing."""
    values = {x.name: v for x in fields(plugin) if (v := getattr(plugin, x.name)) != x.default}
    return {name: "a function" if callable(x) else str(x) for name, x in values.items()}
