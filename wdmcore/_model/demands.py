"""The demands that a plan is made for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

MAX_DEMANDS = 100_000


class Wishes(NamedTuple):
    """What a demand fixes beyond its ends and its size. The default of each leaves it open."""

    transceiver: str = ""
    mode: str = ""
    spacing: float | None = None  # GHz between its carriers
    through: tuple[str, ...] = ()  # nodes to cross, in order, as they were written
    start: float | None = None  # its lowest slot
    centre: float | None = None  # or its middle, in slots
    width: int | None = None  # beside a rate
    impossible: str = ""  # the cause, if it has a wish that no plan can keep


NO_WISHES = Wishes()


class Apart(NamedTuple):
    """Another demand, whose path this one's must not meet."""

    id: str
    of_nodes: bool  # as well as of edges


@dataclass(frozen=True, slots=True)
class Demand:
    """One lightpath that is asked for. Its nodes are named as the network names them."""

    id: str
    source: str
    destination: str
    place: str
    rate: float | None = None
    width: int | None = None
    service: str | None = None
    wishes: Wishes = NO_WISHES
    apart: tuple[Apart, ...] = ()
