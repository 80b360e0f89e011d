"""Metrics by band and by core, and of what calls hold at the nodes."""

import numpy as np
from numpy.typing import NDArray

from wdmcore import Proportion, Scenario, Tally, keyed_by, needs, note, within

Floats = NDArray[np.float64]


def _names(scenario: Scenario, of: str) -> list[str]:
    if of == "band":
        return list(scenario.bands)
    return [str(core) for core in range(scenario.cores)] if scenario.cores > 1 else []


def _by(of: str, scenario: Scenario, by_plane: Floats) -> list[float]:
    by_core_and_band = by_plane.reshape(-1, scenario.cores, by_plane.shape[1]).sum(axis=0)
    return list(by_core_and_band.sum(axis=0 if of == "band" else 1).tolist())


def _utilization(tally: Tally, of: str) -> dict[str | None, float | None]:
    if not (names := _names(tally.scenario, of)) or tally.planes is None:
        note(f"{of}_utilization is undefined without --{of}s")
        return {None: None}
    slots = max(1, tally.scenario.link_wavelengths.sum()) / len(names)
    busy = _by(of, tally.scenario, tally.planes.busy)
    return {name: own / slots for name, own in zip(names, busy, strict=True)}


def _share(tally: Tally, of: str) -> dict[str | None, Proportion | None]:
    if not (names := _names(tally.scenario, of)) or tally.planes is None:
        note(f"{of}_share is undefined without --{of}s")
        return {None: None}
    calls = _by(of, tally.scenario, tally.planes.calls)
    return {name: Proportion(own, sum(calls)) for name, own in zip(names, calls, strict=True)}


@needs("planes")
@within(0, 1)
@keyed_by("band")
def band_utilization(tally: Tally) -> dict[str | None, float | None]:
    """For each band, the time-average share of its slots that are busy."""
    return _utilization(tally, "band")


@needs("planes")
@within(0, 1)
@keyed_by("core")
def core_utilization(tally: Tally) -> dict[str | None, float | None]:
    """For each core, the time-average share of its slots that are busy."""
    return _utilization(tally, "core")


@needs("planes")
@keyed_by("band")
def band_share(tally: Tally) -> dict[str | None, Proportion | None]:
    """For each band, its share of the calls that were carried."""
    return _share(tally, "band")


@needs("planes")
@keyed_by("core")
def core_share(tally: Tally) -> dict[str | None, Proportion | None]:
    """For each core, its share of the calls that were carried."""
    return _share(tally, "core")


def _in_use(tally: Tally, kind: str) -> dict[str | None, float | None]:
    if (by_node := getattr(tally, kind)) is None:
        note(f"{kind}_in_use is undefined without --{kind}")
        return {None: None}
    network = tally.scenario.network
    own = {node: float(by_node[network.index(node)]) for node in getattr(tally.scenario, kind)}
    return {None: float(by_node.sum()), **own}


@within(0)
@keyed_by("node")
def transceivers_in_use(tally: Tally) -> dict[str | None, float | None]:
    """Their time average: in the whole network, and at each node that has a limit."""
    return _in_use(tally, "transceivers")


@within(0)
@keyed_by("node")
def regenerators_in_use(tally: Tally) -> dict[str | None, float | None]:
    """Their time average: in the whole network, and at each node that may regenerate."""
    return _in_use(tally, "regenerators")
