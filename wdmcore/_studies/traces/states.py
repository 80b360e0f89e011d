"""A file's lightpaths, as the calls that are in progress when a trace begins."""

from __future__ import annotations

import math
import re
from dataclasses import replace

from wdmcore._engines.simulation.tracing import Installed, Place
from wdmcore._errors import InputError, located, unknown
from wdmcore._files.states import Held, Light, Route
from wdmcore._model.path_table import PathTable
from wdmcore._model.routes import Path
from wdmcore._model.scenario import PROTECTIONS, Scenario
from wdmcore._model.units import SECONDS, converted
from wdmcore._runtime.notes import note
from wdmcore._studies.traces.formats import chooses_formats, for_each, formats_of
from wdmcore._studies.traces.slots import HeldSlots


def in_unit(lightpaths: list[Held], unit: str | None) -> list[Held]:
    """With their times in the unit of the requests, if both have one."""
    own = lightpaths[0].time_unit if lightpaths else None
    if own and unit:
        factor = SECONDS[own] / SECONDS[unit]
        return [
            replace(x, time=converted(x.time, factor), holding=converted(x.holding, factor))
            for x in lightpaths
        ]
    if own:
        note(f"the requests' times have no unit, and were taken to be in {own} like the state's")
    elif unit and any(each.holding < math.inf for each in lightpaths):
        note(f"the state's times have no unit, and were taken to be in {unit} like the requests'")
    return lightpaths


def moment_of(lightpaths: list[Held]) -> float:
    """A table describes the network just after its last arrival."""
    return max((each.time for each in lightpaths), default=0.0)


def in_progress(lightpaths: list[Held], scenario: Scenario, first_time: float) -> list[Installed]:
    """`first_time` is that of the first request. Refuses those that overlap or do not fit."""
    moment = moment_of(lightpaths)
    carried = [each for each in lightpaths if each.working.starts]
    # One that outlasts the moment only by rounding, as 0.1 + 0.2 outlasts 0.3, has ended.
    live = [x for x in carried if x.time + x.holding > moment + 8 * math.ulp(moment)]
    if len(live) < len(lightpaths):
        note(
            f"of the state's {len(lightpaths):,} rows, {len(lightpaths) - len(carried):,} hold no "
            f"slot, and {len(carried) - len(live):,} had ended by its last time, {moment:g}"
        )
    if first_time < moment:
        note(f"the state's last time, {moment:g}, was taken to be that of the first request")
        live = [replace(each, time=each.time - moment + first_time) for each in live]
    pairs: dict[tuple[str, str], list[int]] = {}
    for pair, ends in enumerate(scenario.paths.pair_names):
        pairs.setdefault(ends, []).append(pair)
    slots, table, found = HeldSlots(scenario), PathTable(scenario), []
    for each in live:
        with located(each.place):
            path = _path(each, scenario, pairs.get((each.source, each.destination), []))
            size, light = _size_and_light(each, scenario, path)
            working = _place(each.place, light, table, slots, path.index, size)
            backup = _backup(each, table, slots, path, size, light.widths)
        rest = scenario.path_protection[path.index] == 2, each.time, each.holding
        # The fixed grid has no wide calls, so there it stands for so many narrow ones.
        for step in range(1 if scenario.sizes else working.widths[0]):
            own = [x if scenario.sizes else x and _one_slot_of(x, step) for x in (working, backup)]
            found.append(Installed(size, own[0] or working, own[1], *rest))
    return found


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
    index, pieces = table.way(index, path), scenario.pieces(path)
    starts = for_each(light.starts, len(pieces), "wavelengths", "segment")
    fibres = for_each(light.fibres, path.hops, "fibres", "hop")
    if light.cores and not fibres:
        cores = zip(for_each(light.cores, len(pieces), "cores", "segment"), pieces, strict=True)
        fibres = [core for core, links in cores for _ in links[:: scenario.network.links_per_hop]]
    formats, widths = formats_of(light, table, index, size, starts, fibres)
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


def _backup(
    held: Held, table: PathTable, slots: HeldSlots, path: Path, size: int, widths: tuple[int, ...]
) -> Place | None:
    """`widths` are those that its working lightpath was given."""
    scenario, given = slots.scenario, held.backup
    kind = PROTECTIONS[scenario.path_protection[path.index]]
    if kind == "none":
        if given is not None:
            raise InputError(
                "it has a backup, and is not protected here; give --protection, or remove the "
                "backup's columns"
            )
        return None
    if given is None:
        raise InputError("it is protected, so give its backup_path and its backup_wavelength")
    backups = scenario.backups
    first, last = backups.first_path[path.index : path.index + 2]
    with located("its backup"):
        index = (
            table.first_backup + _among(given.path, backups[first:last], "its working path").index
        )
        given = given if scenario.call_sizes.are_rates else replace(given, widths=widths)
        return _place(
            held.place, given, table, slots, index, size, path if kind == "shared" else None
        )


def _path(held: Held, scenario: Scenario, pairs: list[int]) -> Path:
    routes = scenario.paths
    if held.service is not None and routes.services:
        names = [name.casefold() for name in routes.services]
        if held.service.casefold() not in names:
            raise unknown("service", held.service, routes.services)
        pairs = [x for x in pairs if names[routes.pair_service[x]] == held.service.casefold()]
    elif held.service is not None:
        note("the state's services are not used, as calls have none here")
    if not pairs:
        raise InputError(f"there is no path or no traffic from {held.source} to {held.destination}")
    paths = routes[routes.first_path[pairs[0]] : routes.first_path[pairs[0] + 1]]
    return _among(held.working.path, paths, "its pair")


def _among(wanted: Route, paths: list[Path], owner: str) -> Path:
    """Beside nodes, a rank only tells parallel edges apart."""
    fitting = [
        x for x in paths if (x.nodes == wanted.nodes if wanted.nodes else x.rank == wanted.rank)
    ]
    if fitting:
        return next((path for path in fitting if path.rank == wanted.rank), fitting[0])
    known = ", ".join(f"{path.rank} is {'-'.join(path.nodes)}" for path in paths[:5])
    raise InputError(
        f"its path, {'-'.join(wanted.nodes) or wanted.rank}, is not among the {len(paths)} of "
        f"{owner} ({known}); raise --paths"
    )


def _size_and_light(held: Held, scenario: Scenario, path: Path) -> tuple[int, Light]:
    """Any width may be given, so that any spectrum can be set up. It counts as the nearest size."""
    sizes, light = scenario.call_sizes, held.working
    widths = sizes.widths[scenario.path_bands[path.index]]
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
