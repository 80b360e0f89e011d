"""GNPy's service files, as demands."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from wdmcore._errors import InputError, located
from wdmcore._files.text import entries, field, has_field
from wdmcore._model.checks import number, whole
from wdmcore._model.demands import Apart, Demand, Wishes
from wdmcore._model.network import Network

ANCHOR = 144  # the slot at 193.1 THz, from which GNPy counts half slots
NOT_USED = (
    "the powers and the counts of channels that it asks for are not used; the equipment's are"
)


def node_of(name: object, network: Network) -> str:
    """GNPy's names of a node's transceiver and of its ROADM stand for the node."""
    text = str(name).strip()
    if not network.has_node(text):
        text = re.sub(r"(?i)^(trx|roadm)\s+", "", text)
    for own in (f"roadm_{text.removeprefix('trx_')}", f"roadm {text}"):
        text = own if not network.has_node(text) and network.has_node(own) else text
    return network.nodes[network.index(text)]


def read_services(document: Any, network: Network, notes: list[str]) -> list[Demand]:
    document = document.get("gnpy-path-computation:services", document)
    demands = []
    for request, place in entries(document, "path-request"):
        with located(place):
            demands.append(_demand(request, place, network, notes))
    groups = entries(document, "synchronization") if has_field(document, "synchronization") else []
    for group, place in groups:
        with located(place):
            ids = [str(each) for each, _ in entries(field(group, "svec"), "request-id-number")]
            for name in set(ids) - {each.id for each in demands}:
                raise InputError(f"there is no request {name}")
            of_nodes = "node" in str(field(group, "svec").get("disjointness", "node"))
            others = [Apart(name, of_nodes) for name in ids]
            demands = [
                replace(x, apart=(*x.apart, *(y for y in others if y.id != x.id)))
                if x.id in ids
                else x
                for x in demands
            ]
    return demands


def _demand(request: Any, place: str, network: Network, notes: list[str]) -> Demand:
    asked = field(field(request, "path-constraints"), "te-bandwidth")
    rate = number(field(asked, "path_bandwidth"), "path_bandwidth", positive=True) / 1e9
    if rate < 1e-3:
        raise InputError(f"path_bandwidth is in b/s, and {asked['path_bandwidth']} is too little")
    asked = {key: x for key, x in asked.items() if x not in (None, [None])}
    if asked.keys() & {"output-power", "max-nb-of-channel", "tx_power"}:
        notes.append(NOT_USED)
    spacing = (
        number(asked["spacing"], "spacing", positive=True) / 1e9 if "spacing" in asked else None
    )
    wishes = Wishes(str(asked.get("trx_type", "")), str(asked.get("trx_mode", "")), spacing)
    wishes = _with_route(_with_slots(wishes, asked), request)
    if request.get("bidirectional") is True and not network.duplex:
        wishes = wishes._replace(impossible="bidirectional")
    source, destination = (node_of(field(request, x), network) for x in ("source", "destination"))
    return Demand(
        str(field(request, "request-id")), source, destination, place, rate, wishes=wishes
    )


def _with_slots(wishes: Wishes, asked: dict[str, Any]) -> Wishes:
    runs = entries(asked, "effective-freq-slot") if "effective-freq-slot" in asked else []
    given = [
        {k: x for k, x in run.items() if x not in (None, [None])}
        for run, _ in runs
        if isinstance(run, dict)
    ]
    if len(given) > 1 and any(given):  # a demand has one lightpath
        return wishes._replace(impossible="slots")
    own = given[0] if given else {}
    return wishes._replace(
        centre=ANCHOR + whole(own["N"], "N", -10_000) / 2 if "N" in own else None,
        width=whole(own["M"], "M", 1) if "M" in own else None,
    )


def _with_route(wishes: Wishes, request: dict[str, Any]) -> Wishes:
    if not request.get("explicit-route-objects"):
        return wishes
    hops = [
        x for x, _ in entries(request["explicit-route-objects"], "route-object-include-exclude")
    ]
    hops.sort(key=lambda hop: whole(field(hop, "index"), "a hop's index", 0))
    if any("exclude" in str(hop.get("explicit-route-usage")) for hop in hops):
        return wishes._replace(impossible="route")
    names = (str(field(field(hop, "num-unnum-hop"), "node-id")) for hop in hops)
    return wishes._replace(through=tuple(names))
