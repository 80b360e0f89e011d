"""The options of a planner: edges to cut or to add a fibre to, and protection."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from wdmcore._errors import InputError, unknown
from wdmcore._model.checks import listed
from wdmcore._model.links import Edge
from wdmcore._model.network import Network
from wdmcore._model.regenerators import sites_on
from wdmcore._model.risks import GROUP
from wdmcore._model.routes import Routes
from wdmcore._model.scenario import PROTECTIONS, Scenario
from wdmcore._runtime.notes import in_words

_YES_OR_NO = {"yes": True, "true": True, "no": False, "false": False}


def parse_edges(given: Any, network: Network, flag: str) -> list[Edge]:
    """Names with commas between, or a list of names or of pairs of nodes."""
    if given is None or (isinstance(given, str) and given.strip().lower() == "none"):
        return []
    if isinstance(given, str) and given.strip().lower() == "each":
        raise InputError(f"{flag} each ranks every edge, which only compare and run do")
    if isinstance(given, str) or (isinstance(given, tuple) and len(given) == 2):
        with suppress(InputError):  # one edge, whose nodes' names may have commas
            return [network.edge(given)]
    return [edge for name in listed(given) for edge in _edges_named(name, network)]


def _edges_named(name: object, network: Network) -> list[Edge]:
    """One edge, or those of a shared risk group. The latter's prefix may be left out."""
    groups = {x.name.casefold(): x for x in network.risks if x.name.startswith(GROUP)}
    text = str(name).strip().casefold()
    if text.startswith(GROUP) and text not in groups:
        raise unknown("shared risk group", str(name), (risk.name for risk in groups.values()))
    if risk := groups.get(text) or groups.get(GROUP + text):
        with suppress(InputError):
            return [network.edge(name)]
        return [network.edges[edge] for edge in risk.edges]
    return [network.edge(name)]


def yes_or_no(given: object, flag: str) -> bool:
    if str(given).lower() not in _YES_OR_NO:
        raise InputError(f"{flag} is yes or no, not '{given}'")
    return _YES_OR_NO[str(given).lower()]


def parse_protection(given: Any, routes: Routes) -> tuple[str, ...]:
    """One kind for all calls; or SERVICE=KIND, with none for the other services."""
    if isinstance(given, Mapping):
        given = [f"{service}={kind}" for service, kind in given.items()]
    items = [str(item).rpartition("=") for item in listed("none" if given is None else given)]
    if len(items) == 1 and not items[0][1]:
        return (items[0][2].strip().lower(),) * max(1, len(routes.services))
    if not all(equals for _, equals, _ in items):
        raise InputError(
            f"--protection is one of {', '.join(PROTECTIONS)}, or is by service as in "
            "gold=dedicated,silver=shared; to try several in turn, use --sweep"
        )
    if not routes.services:
        raise InputError(
            f"--protection {''.join(items[0])} names a service, and calls have none; add --services"
        )
    kinds: dict[str, str] = {}
    for name, _, kind in items:
        if (key := name.strip().casefold()) not in map(str.casefold, routes.services):
            raise unknown("service", name.strip(), routes.services)
        if key in kinds:
            raise InputError(f"the service {name.strip()} is given protection twice")
        kinds[key] = kind.strip().lower()
    return tuple(kinds.get(service.casefold(), "none") for service in routes.services)


def planning_notes(scenario: Scenario) -> Iterator[str]:
    network, routes = scenario.network, scenario.paths
    own = [link.fibres for link in network.links if link.fibres]
    if own and scenario.fibres > 1:
        yield (
            f"{len(own)} of {len(network.links)} links have their own number of fibres, which "
            "--fibres does not change"
        )
    if not scenario.fibre_switching and scenario.fibre_wavelengths.shape[1] == scenario.cores:
        yield "every link has one fibre, so --fibre-switching has no effect"
    if wasted := [edge.name for edge in routes.cut if edge.name in scenario.added_fibres]:
        yield f"a cut takes out all fibres of {in_words(wasted)}, the added one too"
    if routes.cut and not routes._search.listed:
        yield (
            "paths are found again after a cut, and since that changes the candidates, a cut can "
            "even lower the blocking"
        )
    elif routes.cut:
        yield "a cut drops the listed paths that cross it, and no others are found"
    if parted := _some_pairs(scenario, scenario.unreachable):
        cut = in_words([edge.name for edge in routes.cut])
        yield f"with {cut} cut, {parted} have no path, so their calls are lost as unreachable"
    if scenario.regenerators and not sites_on(routes, scenario.regenerators).counts.any():
        yield "no candidate path passes through a node that may regenerate"
    if scenario.protection:
        yield from _protection_notes(scenario)


def _protection_notes(scenario: Scenario) -> Iterator[str]:
    routes = scenario.paths
    if routes._search.listed:
        yield (
            f"backups are not taken from the listed paths: each path has the first "
            f"{routes._search.wanted} that avoid it, by --path-metric"
        )
    usable = (scenario.path_protection == 0) | (np.diff(scenario.backups.first_path) > 0)
    served = np.logical_or.reduceat(usable, routes.first_path[:-1]) | scenario.unreachable
    has_groups = any(link.groups for link in scenario.network.links)
    shared = scenario.disjoint[:-1] + " or risk group" * has_groups
    if exposed := _some_pairs(scenario, ~served):
        yield (
            f"{exposed} have no candidate path with a backup that shares no {shared} with it, so "
            "their protected calls are lost"
        )


def _some_pairs(scenario: Scenario, chosen: Any) -> str:
    """In words; empty if none of them has traffic."""
    places = np.flatnonzero(chosen & (scenario.pair_loads > 0))
    pairs = dict.fromkeys(" to ".join(scenario.paths.pair_names[at]) for at in places)
    return f"{len(pairs):,} pair(s) ({in_words(list(pairs), 5)})" if pairs else ""
