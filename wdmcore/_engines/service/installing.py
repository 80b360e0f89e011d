"""A state's lightpaths, as the calls that are in progress when a run begins."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wdmcore._engines.service.formats import chooses_formats, for_each, held_formats
from wdmcore._engines.service.slots import HeldSlots
from wdmcore._errors import InputError, located, unknown
from wdmcore._model.checks import Floats
from wdmcore._model.detours import risks_on
from wdmcore._model.grooming import capacities_of
from wdmcore._model.network import Network
from wdmcore._model.path_table import PathTable
from wdmcore._model.routes import LinkPath, Path, spare_routes
from wdmcore._model.scenario import Scenario, protection_of
from wdmcore._model.states import Held, Light, Route
from wdmcore._runtime.notes import note


class Place(NamedTuple):
    """A lightpath. Its path and its formats are as the scenario's PathTable numbers them."""

    path: int
    starts: list[int]  # by segment
    widths: list[int]
    formats: list[int]
    fibres: list[int]  # by link


class Installed(NamedTuple):
    """A call that is in progress at the start. Its slots are known to be free of the others'."""

    size: int
    working: Place
    backup: Place | None
    is_shared: bool
    time: float
    holding: float
    spare: float  # Gb/s, under grooming
    row: Held


def installed_in(table: PathTable) -> list[Installed]:
    """The state of its scenario. Any path that is no candidate is added to the table.

    Lightpaths that overlap or do not fit are refused.
    """
    scenario, found = table.scenario, []
    slots = HeldSlots(scenario)
    for each, (index, spare) in zip(scenario.state, _indices(table), strict=True):
        with located(each.place):
            path = table.path(index)
            size, light = _size_and_light(each, table, index)
            working = _place(each.place, light, table, slots, index, size)
            is_shared, backup = protection_of(scenario, path.pair) == "shared", None
            if each.backup is not None:
                given = each.backup
                if not scenario.call_sizes.are_rates:
                    given = replace(given, widths=light.widths)
                guarded = path if is_shared else None
                with located("its backup"):
                    backup = _place(each.place, given, table, slots, spare, size, guarded)
            rest = is_shared, each.time, each.holding, _spare(each, working, table), each
        # The fixed grid has no wide calls, so there it stands for so many narrow ones.
        for step in range(1 if scenario.sizes else working.widths[0]):
            own = [x if scenario.sizes else x and _one_slot_of(x, step) for x in (working, backup)]
            found.append(Installed(size, own[0] or working, own[1], *rest))
    return found


def held_by_link(table: PathTable, places: list[Place]) -> Floats:
    """The slots that these lightpaths hold."""
    found = np.zeros(len(table.scenario.network.links))
    for place in places:
        segments = table.scenario.pieces(table.path(place.path))
        for links, width in zip(segments, place.widths, strict=True):
            found[list(links)] += width
    return found


def _spare(held: Held, place: Place, table: PathTable) -> float:
    """One whose rate is not known is taken to be full."""
    if not table.scenario.grooming or held.rate is None:
        return 0
    formats = zip(place.formats, place.widths, strict=True)
    own = [table.formats[format]._replace(width=width) for format, width in formats]
    return max(float(capacities_of(own, table.scenario.call_sizes).min()) - held.rate, 0)


def _indices(table: PathTable) -> list[tuple[int, int]]:
    """By row, those of its path and of any backup."""
    scenario, found = table.scenario, []
    routes, step = scenario.paths, scenario.network.links_per_hop
    others: dict[tuple[int, LinkPath], int] = {}

    def index_of(wanted: Route, pair: int, known: list[Path], first: int, owner: str) -> int:
        if (path := _among(wanted, known, scenario.network, owner)) is not None:
            return first + path.index
        key = pair, _links_of(wanted, scenario.network)
        return others.setdefault(key, len(table) + len(others))

    for each in scenario.state:
        with located(each.place):
            pair, spare = _pair(each, scenario), -1
            paths = routes[routes.first_path[pair] : routes.first_path[pair + 1]]
            index = index_of(each.working.path, pair, paths, 0, "its pair")
            _check_has_backup(each, protection_of(scenario, pair))
            if each.backup is not None:
                is_listed, firsts = index < len(routes), scenario.backups.first_path
                backups = scenario.backups[slice(*firsts[index : index + 2])] if is_listed else []
                with located("its backup"):
                    spare = index_of(
                        each.backup.path, pair, backups, table.first_backup, "its working path"
                    )
            found.append((index, spare))
    if others:
        pairs = np.array([pair for pair, _ in others])
        ends = routes.pairs[pairs].tolist()
        table.add(spare_routes(scenario.network, ends, [[links] for _, links in others]), pairs)
    for each, both in zip(scenario.state, found, strict=True):
        if each.backup is not None:
            one, other = map(table.path, both)
            risks = (
                risks_on(scenario.network, x.links[::step], scenario.disjoint) for x in (one, other)
            )
            if (other.source, other.destination) != (each.source, each.destination):
                raise InputError(f"{each.place}: its backup does not join its two ends")
            if frozenset.intersection(*risks):
                raise InputError(f"{each.place}: its backup shares a risk with its working path")
    return found


def _links_of(route: Route, network: Network) -> LinkPath:
    if len(set(route.nodes)) < len(route.nodes):
        raise InputError(f"its path, {network.path_name(route.nodes)}, passes a node twice")
    hops, links = list(pairwise(route.nodes)), []
    for hop, number in zip(
        hops, for_each(route.edges or (1,), len(hops), "edges", "hop"), strict=True
    ):
        if number > len(parallel := numbered_links(network, *hop)):
            raise InputError(
                f"there is no link from {hop[0]} to {hop[1]}"
                + f" of number {number}" * bool(parallel)
            )
        links.append(parallel[number - 1])
    return tuple(links)


def numbered_links(network: Network, source: str, target: str) -> list[int]:
    """In the order in which their edges are numbered."""
    return sorted(network.links_between(source, target), key=lambda x: network.link_edges[x])


def _place(
    row: str,
    light: Light,
    table: PathTable,
    slots: HeldSlots,
    index: int,
    size: int,
    guarded: Path | None = None,
) -> Place:
    """`index` is that of its path in the table. `guarded` is a shared backup's working path."""
    scenario, path = table.scenario, table.path(index)
    path = replace(path, regenerators=_regenerators(light.regenerators, path, table))
    index, segments = table.way(index, path), scenario.pieces(path)
    starts = for_each(light.starts, len(segments), "wavelengths", "segment")
    fibres = for_each(light.fibres, path.hops, "fibres", "hop")
    if light.cores and not fibres:
        cores = zip(for_each(light.cores, len(segments), "cores", "segment"), segments, strict=True)
        fibres = [core for core, links in cores for _ in links[:: scenario.network.links_per_hop]]
    formats, widths = held_formats(light, table, index, size, starts, fibres)
    return Place(
        index, starts, widths, formats, slots.claim(row, path, starts, widths, fibres, guarded)
    )


def _regenerators(text: str, path: Path, table: PathTable) -> tuple[str, ...]:
    network, rest, found = table.scenario.network, f"{text},", list[str]()
    for node in path.nodes:  # as a trace writes them, whatever commas their names have
        if rest.startswith(f"{node},"):
            rest, found = rest.removeprefix(f"{node},"), [*found, node]
    found += [network.nodes[network.index(x.strip())] for x in re.split("[,;]", rest) if x.strip()]
    for node in (node for node in found if node not in table.sites(path)):
        where = "between its ends" if node in table.scenario.regenerators else "in --regenerators"
        raise InputError(f"it has a regenerator at {node}, which is not {where}")
    return tuple(node for node in path.nodes if node in found)


def _one_slot_of(place: Place, step: int) -> Place:
    starts = [start + step for start in place.starts]
    return place._replace(widths=[1] * len(starts), starts=starts)


def _check_has_backup(held: Held, kind: str) -> None:
    if kind == "none" and held.backup is not None:
        raise InputError(
            "it has a backup, and is not protected here; give --protection, or remove the "
            "backup's columns"
        )
    if kind != "none" and held.backup is None:
        raise InputError("it is protected, so give its backup_path and its backup_wavelength")


def _pair(held: Held, scenario: Scenario) -> int:
    routes, service = scenario.paths, held.service
    if service is not None and not routes.services:
        note("the state's services are not used, as calls have none here")
        service = None
    elif service is not None and service.casefold() not in map(str.casefold, routes.services):
        raise unknown("service", service, routes.services)
    source, target = map(scenario.network.index, (held.source, held.destination))
    if (pair := routes.find_pair(source, target, service)) is None:
        raise InputError(f"there is no path or no traffic from {held.source} to {held.destination}")
    return pair


def _among(wanted: Route, paths: list[Path], network: Network, owner: str) -> Path | None:
    """None if its nodes give another path. Beside nodes, a rank only tells parallel edges apart."""
    if wanted.nodes:
        fitting = [x for x in paths if x.nodes == wanted.nodes]
        if wanted.edges:
            links = _links_of(wanted, network)
            fitting = [x for x in fitting if x.links[:: network.links_per_hop] == links]
        return min(fitting, key=lambda path: path.rank != wanted.rank, default=None)
    if (wanted.rank or 0) < len(paths):
        return paths[wanted.rank or 0]
    known = ", ".join(f"{path.rank} is {'-'.join(path.nodes)}" for path in paths[:5])
    raise InputError(
        f"its path, {wanted.rank}, is not among the {len(paths)} of {owner} ({known}); raise "
        "--paths, or give its nodes"
    )


def _size_and_light(held: Held, table: PathTable, index: int) -> tuple[int, Light]:
    """Any width may be given, so that any spectrum can be set up. It counts as the nearest size."""
    scenario, light = table.scenario, held.working
    sizes = scenario.call_sizes
    first = table.columns["first_format"][table.columns["first_segment"][index]]
    widths = [each.width for each in table.formats[first : first + len(sizes.values)]]
    if not sizes.are_rates:
        if held.rate is not None and held.width is None:
            raise InputError("it gives a rate, and calls have none here; add --rates, or a width")
        if held.width is None and len(widths) > 1:
            raise InputError("it gives no width; add a width column")
        guard = widths[0] - int(sizes.values[0])  # which a trace's widths leave out here
        given: tuple[int, ...] = (widths[0] if held.width is None else held.width + guard,)
    else:
        # Where a call is regenerated, its `width` is that of its first segment alone.
        given = light.widths or ((held.width,) if held.width and not light.regenerators else ())
    light = replace(light, widths=given)
    if held.rate in sizes.values and sizes.are_rates:
        return sizes.values.index(held.rate), light
    if chooses_formats(scenario):
        raise InputError("under --physical live or --crosstalk it needs a rate among --rates")
    if not given and held.rate is None:
        raise InputError("it gives no width and no rate; add a column for either")
    if not given:
        raise InputError(f"its rate of {held.rate:g} is not among --rates; give its width")
    return min(range(len(widths)), key=lambda size: abs(widths[size] - given[0])), light
