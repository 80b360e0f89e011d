"""Lightpaths in service, as the rows of a state give them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from wdmcore._model.units import SECONDS, converted
from wdmcore._runtime.notes import note


class Route(NamedTuple):
    """A path as a row gives it. Its nodes hold under any options, and its rank under the same."""

    rank: int | None
    nodes: tuple[str, ...]
    edges: tuple[int, ...] = ()  # by hop, which of its parallel edges it takes, from 1


@dataclass(frozen=True, slots=True)
class Light:
    """A working lightpath or a backup. Of each tuple, one stands for all, and none is not said."""

    path: Route
    starts: tuple[int, ...]  # by segment; none if the call was lost
    widths: tuple[int, ...]  # likewise
    cores: tuple[int, ...]  # likewise
    fibres: tuple[int, ...]  # by hop
    modulations: str  # by segment, with commas between
    regenerators: str  # likewise
    band: str = ""  # that of its first segment


@dataclass(frozen=True, slots=True)
class Held:
    """A row. Its nodes are named as the network names them."""

    time: float
    holding: float
    source: str
    destination: str
    rate: float | None
    width: int | None
    service: str | None
    time_unit: str | None
    place: str
    working: Light
    backup: Light | None
    id: str | None = None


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


def live(lightpaths: list[Held]) -> list[Held]:
    """Those that are lit at that moment."""
    moment = moment_of(lightpaths)
    carried = [each for each in lightpaths if each.working.starts]
    # One that outlasts the moment only by rounding, as 0.1 + 0.2 outlasts 0.3, has ended.
    found = [x for x in carried if x.time + x.holding > moment + 8 * math.ulp(moment)]
    if len(found) < len(lightpaths):
        note(
            f"of the state's {len(lightpaths):,} rows, {len(lightpaths) - len(carried):,} hold no "
            f"slot, and {len(carried) - len(found):,} had ended by its last time, {moment:g}"
        )
    return found


def from_time(lightpaths: list[Held], first_time: float) -> tuple[Held, ...]:
    """For a trace whose first request comes then."""
    found, moment = live(lightpaths), moment_of(lightpaths)
    if first_time < moment:
        note(f"the state's last time, {moment:g}, was taken to be that of the first request")
        found = [replace(each, time=each.time - moment + first_time) for each in found]
    return tuple(found)


def for_ever(lightpaths: list[Held]) -> tuple[Held, ...]:
    found = live(lightpaths)
    if any(each.holding < math.inf for each in found):
        note("the state's lightpaths stay in service; only a trace ends them")
    return tuple(replace(each, time=0.0, holding=math.inf) for each in found)
