"""A file's lightpaths, as the calls that are in progress when a trace begins."""

from __future__ import annotations

import math
from dataclasses import replace

from wdmcore._engines.simulation.tracing import Installed, Place
from wdmcore._errors import InputError, located, unknown
from wdmcore._files.states import Backup, Held, Route
from wdmcore._model.routes import Path
from wdmcore._model.scenario import PROTECTIONS, Scenario
from wdmcore._model.units import SECONDS, converted
from wdmcore._runtime.notes import note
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
    carried = [each for each in lightpaths if each.starts]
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
    slots, found = HeldSlots(scenario), []
    for each in live:
        with located(each.place):
            path = _path(each, scenario, pairs.get((each.source, each.destination), []))
            size, width = _size_and_width(each, scenario, path)
            format = int(scenario.path_bands[path.index]) * len(scenario.size_shares) + size
            if "live_noise" in scenario.features:
                if each.rate != scenario.call_sizes.values[size]:
                    raise InputError("under --physical live it needs a rate that is among --rates")
                format, width = _format_and_width(each, scenario, size, width)
            elif each.modulation and not scenario.physical:
                note("the state's modulations are not used, as a call's path sets its format here")
            working = slots.claim(each.place, path, each.starts, width, each.fibres)
            working = working._replace(format=format)
            backup = _backup(each, slots, path, size, width)
        # The fixed grid has no wide calls, so there it stands for so many narrow ones.
        for step in range(1 if scenario.sizes else width):
            own = [x if scenario.sizes else x and _one_slot_of(x, step) for x in (working, backup)]
            found.append(Installed(size, own[0] or working, own[1], each.time, each.holding))
    return found


def _format_and_width(
    held: Held | Backup, scenario: Scenario, size: int, width: int
) -> tuple[int, int]:
    """Under live noise: the format that it names, or else the sturdiest of its width."""
    sizes = scenario.call_sizes
    modes = sizes.modes[size]
    if held.modulation is None:
        ranks = [at for at, mode in enumerate(modes) if mode.slots + sizes.guard == width]
        if not ranks:
            raise InputError(
                f"no format of {sizes.values[size]:g} Gb/s takes {width} slots with its guard"
            )
        rank = min(ranks, key=lambda at: modes[at].snr or 0)
    else:
        names = [str(mode.modulation) for mode in modes]
        if held.modulation.casefold() not in map(str.casefold, names):
            raise unknown("modulation", held.modulation, names)
        rank = [name.casefold() for name in names].index(held.modulation.casefold())
    own = sizes.widths[rank][size]
    if held.width not in (None, own):
        raise InputError(f"{held.modulation} takes {own} slots at its rate, and not {held.width}")
    return rank * len(sizes.values) + size, own


def _one_slot_of(place: Place, step: int) -> Place:
    return place._replace(width=1, starts=[start + step for start in place.starts])


def _backup(held: Held, slots: HeldSlots, path: Path, size: int, width: int) -> Place | None:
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
        backup = _among(given.path, backups[first:last], "its working path")
        format = None
        if scenario.call_sizes.are_rates:
            sizes, bands = slots.backup_bands
            width = given.width or sizes.widths[bands[backup.index]][size]
        if not width:
            raise InputError("its path is beyond every reach")
        if "live_noise" in scenario.features:
            format, width = _format_and_width(given, scenario, size, width)
        guarded = path if kind == "shared" else None
        place = slots.claim(held.place, backup, given.starts, width, given.fibres, guarded)
        return place._replace(format=format)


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
    return _among(held.path, paths, "its pair")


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


def _size_and_width(held: Held, scenario: Scenario, path: Path) -> tuple[int, int]:
    """Any width may be given, so that any spectrum can be set up. It counts as the nearest size."""
    sizes = scenario.call_sizes
    widths = sizes.widths[scenario.path_bands[path.index]]
    if not sizes.are_rates:
        if held.rate is not None and held.width is None:
            raise InputError("it gives a rate, and calls have none here; add --rates, or a width")
        if held.width is None and len(widths) > 1:
            raise InputError("it gives no width; add a width column")
        guard = widths[0] - int(sizes.values[0])  # which a trace's widths leave out here
        width = widths[0] if held.width is None else held.width + guard
    elif held.rate in sizes.values:
        size = sizes.values.index(held.rate)
        if not (held.width or widths[size]):
            raise InputError(f"its path is beyond every reach at {held.rate:g} Gb/s")
        return size, held.width or widths[size]
    elif held.width is not None:
        width = held.width
    elif held.rate is None:
        raise InputError("it gives no width and no rate; add a column for either")
    else:
        raise InputError(f"its rate of {held.rate:g} is not among --rates; give its width")
    return min(range(len(widths)), key=lambda size: abs(widths[size] - width)), width
