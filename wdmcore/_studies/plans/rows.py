"""A plan's table: the state's lightpaths, and then a line for each demand."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from wdmcore._engines.plans.choices import Chooser, PathFormat
from wdmcore._engines.plans.searches import Placed
from wdmcore._engines.service.installing import Place, installed_in, numbered_links
from wdmcore._model.bands import BANDS
from wdmcore._model.checks import Bools
from wdmcore._model.demands import Demand, Wishes
from wdmcore._model.path_table import PathTable
from wdmcore._model.routes import standing_for
from wdmcore._model.scenario import Scenario
from wdmcore._model.states import Held
from wdmcore._model.units import SLOT_GHZ
from wdmcore._reports.printable import Record


class Line(NamedTuple):
    demand: Demand
    lightpaths: tuple[Placed, ...]  # none, a working one, or that and its backup
    cause: str | None = None


def in_service(chooser: Chooser, taken: set[str]) -> list[Line]:
    """One that has no id gets one that is not `taken`."""
    scenario, table = chooser.scenario, PathTable(chooser.scenario)
    taken = taken | {each.id for each in scenario.state if each.id}
    ids = (name for name in map("s{}".format, count(1)) if name not in taken)
    step, found = scenario.network.links_per_hop, dict[int, Line]()
    for each in installed_in(table):
        held = each.row

        def placed(place: Place, name: str, held: Held = held) -> Placed:
            links, start = table.path(place.path).links[::step], place.starts[0]
            width = place.widths[0] if scenario.sizes else held.width or 1
            name = name or table.formats[place.formats[0]].modulation or ""
            own = PathFormat(links, width, start, start + width, name or None)
            if scenario.physical and held.rate in scenario.call_sizes.values:
                alike = chooser.on_one_path(links, held.rate or 0, Wishes(mode=name))
                own = own._replace(
                    gsnr=next((x.gsnr for x in alike if x.low <= start < x.high), None)
                )
            return Placed(own, start, tuple(place.fibres[::step]))

        if id(held) not in found:  # as a wide row on the fixed grid is several calls
            lightpaths = [placed(each.working, held.working.modulations)]
            if each.backup and held.backup:
                lightpaths.append(placed(each.backup, held.backup.modulations))
            size = held.rate, held.width
            demand = Demand(
                held.id or next(ids), held.source, held.destination, held.place, *size, held.service
            )
            found[id(held)] = Line(demand, tuple(lightpaths))
    return list(found.values())


def busy_slots(scenario: Scenario, lines: list[Line]) -> Bools:
    """By link, fibre and slot."""
    standing = standing_for(scenario.network)
    busy = np.zeros((*scenario.fibre_wavelengths.shape, scenario.slots), dtype=bool)
    for choice, start, fibres in (placed for line in lines for placed in line.lightpaths):
        busy[standing[list(choice.links)], fibres, start : start + choice.width] = True
    return np.asarray(busy[standing])


def rows_of(scenario: Scenario, lines: list[Line]) -> Iterator[Record]:
    network, sizes = scenario.network, scenario.call_sizes
    has_parallel = len({(x.source, x.target) for x in network.links}) < len(network.links)

    def further(placed: Placed | None) -> Record:
        """The columns that only some networks need."""
        found: Record = {}
        if scenario.fibre_wavelengths.shape[1] > scenario.cores:
            found["fibres"] = placed and " ".join(map(str, placed.fibres))
        if scenario.cores > 1:
            found["core"] = placed and placed.fibres[0] % scenario.cores
        if has_parallel:
            found["edges"] = placed and " ".join(
                str(_edge_number(scenario, x)) for x in placed.choice.links
            )
        return found

    for demand, lightpaths, cause in lines:
        placed, backup, *_ = *lightpaths, None, None
        has_size = bool(placed and (demand.rate or demand.width or scenario.sizes))
        # A rate has a width only on a path. A width that was asked for is shown as it was.
        width = placed and placed.choice.width if sizes.are_rates else demand.width
        row = {
            "id": demand.id,
            "source": demand.source,
            "destination": demand.destination,
            "rate": demand.rate,
            "path": _name(scenario, placed),
            "wavelength": placed and placed.start,
            "width": width,
            "low_thz": _thz(scenario, placed.start, 0) if placed and has_size else None,
            "high_thz": _thz(scenario, placed.start, placed.choice.width)
            if placed and has_size
            else None,
            "modulation": placed and placed.choice.modulation,
            "gsnr": placed and placed.choice.gsnr and round(placed.choice.gsnr, 4),
            "cause": cause,
        } | further(placed)
        if scenario.paths.services:
            row["service"] = demand.service or scenario.paths.services[0]
        if scenario.protection:
            row["backup_path"], row["backup_wavelength"] = (
                _name(scenario, backup),
                backup and backup.start,
            )
            if sizes.are_rates:
                row["backup_width"] = backup and backup.choice.width
                row["backup_modulation"] = backup and backup.choice.modulation
            row |= {f"backup_{name}": each for name, each in further(backup).items()}
        yield row


def _edge_number(scenario: Scenario, link: int) -> int:
    own = scenario.network.links[link]
    return numbered_links(scenario.network, own.source, own.target).index(link) + 1


def _name(scenario: Scenario, placed: Placed | None) -> str | None:
    if placed is None:
        return None
    links = [scenario.network.links[link] for link in placed.choice.links]
    return scenario.network.path_name([links[0].source, *(link.target for link in links)])


def _thz(scenario: Scenario, start: int, above: int) -> float:
    """So many slots above the lower edge of this one."""
    band, slot = divmod(start, scenario.wavelengths) if scenario.bands else (0, start)
    edge = BANDS[scenario.bands[band] if scenario.bands else "C"].edge
    return round(edge / 1e12 + (slot + above) * SLOT_GHZ / 1e3, 5)
