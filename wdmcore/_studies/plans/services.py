"""A plan as a service file for GNPy, with each route, mode and slot fixed."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from wdmcore._engines.plans.bounds import distances
from wdmcore._engines.plans.searches import Placed
from wdmcore._errors import InputError, NotApplicableError, located
from wdmcore._files.gnpy_services import ANCHOR
from wdmcore._model.checks import Bools
from wdmcore._model.demands import Demand
from wdmcore._model.network import Network
from wdmcore._model.noise.reports import Elements, Reports
from wdmcore._model.routes import link_ends
from wdmcore._model.scenario import Scenario
from wdmcore._model.units import SLOT_GHZ
from wdmcore._studies.plans.rows import Line

_SLOT = SLOT_GHZ * 1e9
_GUARD_BAND = 25e9  # that GNPy leaves at each end of the amplifiers' band


def services_of(scenario: Scenario, lines: list[Line]) -> dict[str, Any]:
    """A backup is a request of its own. A demand that has no lightpath has none."""
    reports = scenario.physical and scenario.physical.model
    if not isinstance(reports, Reports):
        raise NotApplicableError(
            "--format gnpy needs modes that GNPy has judged; give a GNPy network, --physical gnpy, "
            "and its equipment file as --modulations"
        )
    if not scenario.network.duplex or "fibres" in scenario.features:
        raise NotApplicableError(
            "--format gnpy does not handle several fibres, or calls that hold only one direction"
        )
    if "shared" in scenario.protection:
        raise NotApplicableError(
            "--format gnpy does not handle shared protection, since GNPy gives a slot only once"
        )
    is_plain, requests = _is_the_only_shortest(scenario.network), []
    for demand, lightpaths, _ in lines:
        for placed, name in zip(lightpaths, (demand.id, f"{demand.id} backup"), strict=False):
            with located(demand.place):
                source, destination = _ends(placed, reports.elements)
                requests.append(
                    {
                        "request-id": name,
                        "source": source,
                        "destination": destination,
                        "src-tp-id": source,
                        "dst-tp-id": destination,
                        "bidirectional": True,
                        "path-constraints": {"te-bandwidth": _bandwidth(demand, placed, reports)},
                        "explicit-route-objects": _route(placed, reports.elements, is_plain),
                    }
                )
    return {"path-request": requests}


def _ends(placed: Placed, elements: Elements) -> list[str]:
    roadms = elements.roadms[placed.choice.links[0]][0], elements.roadms[placed.choice.links[-1]][1]
    for roadm in (roadm for roadm in roadms if roadm not in elements.transceivers):
        raise InputError(f"'{roadm}' has no transceiver in the network's file, which GNPy needs")
    return [elements.transceivers[roadm] for roadm in roadms]


def _bandwidth(demand: Demand, placed: Placed, reports: Reports) -> dict[str, Any]:
    report, width = reports.modes.get(str(placed.choice.modulation)), placed.choice.width
    if report is None or demand.rate is None or placed.choice.gsnr is None:
        raise InputError("GNPy needs its rate, and a mode of the equipment that works on its path")
    kind, mode, spacing = report.request
    if demand.wishes.spacing:
        spacing = 1e9 * demand.wishes.spacing
    carriers = math.ceil(demand.rate / report.format.slot_rate / report.format.carrier_slots - 1e-9)
    if carriers * math.ceil(spacing / _SLOT - 1e-9) > width:
        raise InputError(f"its {width} slots are too few for {demand.rate:g} Gb/s in {mode}")
    low = 193.1e12 + (placed.start - ANCHOR) * _SLOT
    lowest, highest = reports.elements.band
    if (
        low < lowest + _GUARD_BAND - 1
        or low + width * _SLOT > highest - _GUARD_BAND + _SLOT / 2 + 1
    ):
        raise InputError(
            f"it lies outside the amplifiers' band, {lowest / 1e12:g} to {highest / 1e12:g} THz, "
            "less the 25 GHz that GNPy leaves at each end"
        )
    return {
        "technology": "flexi-grid",
        "trx_type": kind,
        "trx_mode": mode,
        "effective-freq-slot": [{"N": 2 * (placed.start - ANCHOR) + width, "M": width}],
        "spacing": spacing,
        "path_bandwidth": 1e9 * demand.rate,
    }


def _route(placed: Placed, elements: Elements, is_plain: Bools) -> dict[str, Any]:
    """GNPy takes the shortest path through what is listed, so some links need a fibre named."""
    names = [elements.roadms[placed.choice.links[0]][0]]
    for link in placed.choice.links:
        names += [] if is_plain[link] else [elements.fibres[link]]
        names.append(elements.roadms[link][1])
    hops = [
        {
            "index": index,
            "explicit-route-usage": "route-include-ero",
            "num-unnum-hop": {"node-id": name, "link-tp-id": "not used", "hop-type": "STRICT"},
        }
        for index, name in enumerate(names)
    ]
    return {"route-object-include-exclude": hops}


def _is_the_only_shortest(network: Network) -> Bools:
    """By link, of the ways between its ends. GNPy counts a little for each element too."""
    km, (tails, heads) = np.array([x.length or 0 for x in network.links]), link_ends(network)
    shortest, found = distances(network, np.arange(len(km)), km), []
    for link, (tail, head) in enumerate(zip(tails, heads, strict=True)):
        others = (tails == tail) & (np.arange(len(km)) != link)
        onward = km[others] + shortest[heads[others], head]
        found.append(bool((onward > km[link] + 1).all()))
    return np.array(found)
