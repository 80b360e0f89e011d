"""Files of requests: time, source, destination and holding, then rate, width or service."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from itertools import chain

from wdmcore._errors import InputError, located
from wdmcore._files.headers import ENDS, SERVICE, Header, best_header, names_services
from wdmcore._files.measures import Measures, split_unit
from wdmcore._files.source import Source, reading
from wdmcore._files.tables import RowLimit, Table
from wdmcore._files.workbooks import read_table
from wdmcore._model.checks import MAX_TRACED_CALLS, number
from wdmcore._model.network import Network
from wdmcore._model.roles import RATE, WIDTH, Role
from wdmcore._model.units import ALL_UNITS, GBPS, SECONDS, SLOTS
from wdmcore._runtime.guard import FileName

REQUEST_ROLES = {
    **ENDS,
    "time": Role(
        "time arrival arrivaltime arrive arrivetime arrivals starttime start timestamp requesttime "
        "setuptime tarrival arrtime currenttime at t",
        SECONDS,
    ),
    "holding": Role(
        "holding holdingtime duration hold holdtime servicetime lifetime callduration "
        "serviceholdingtime ht h",
        SECONDS,
    ),
    "departure": Role(
        "departure departuretime depart departtime endtime end releasetime release finishtime "
        "finish stoptime stop teardowntime teardown expirytime expiry tdeparture",
        SECONDS,
    ),
    "rate": RATE,
    "width": WIDTH,
    "service": SERVICE,
}
# A trace has a row for each lightpath of a call that was split.
_OF_A_SPLIT = {"call": Role("call"), "lightpath_size": Role("lightpathsize")}
_FOR_EVER = ("inf", "+inf", "infinity", "∞")
_TIMES = ("time", "holding", "departure")


@dataclass(frozen=True, slots=True)
class Request:
    """Its nodes are named as the network names them."""

    time: float
    source: str
    destination: str
    holding: float
    rate: float | None
    width: int | None
    service: str | None
    time_unit: str | None  # if its file names one that we know
    place: str


def read_requests(file: FileName, network: Network) -> list[Request]:
    with reading(Source.of(file, may_be_ours=True)) as source:
        limit = RowLimit(MAX_TRACED_CALLS, "requests")
        return read_table(source, limit, partial(_requests, network), r"request|call|trace")


def _requests(network: Network, table: Table, notes: list[str]) -> list[Request]:
    header = best_header(table, REQUEST_ROLES | _OF_A_SPLIT)
    if header is None:
        raise InputError("it needs a header with time, source, destination and holding")
    roles = _roles_in_use(header)
    header.settle(roles, notes)
    cells = {role: header.cells(role) for role in roles}
    reader = CallReader(network, table, header, cells, notes)
    requests: list[Request] = []
    for at, row in enumerate(header.body):
        if at and "call" in cells and cells["call"][at] == cells["call"][at - 1] != "":
            continue
        with located(row.place):
            request = reader.request({role: own[at] for role, own in cells.items()}, row.place)
            if requests and request.time < requests[-1].time:
                raise InputError(
                    f"the requests are out of time order: {request.time:.12g} follows "
                    f"{requests[-1].time:.12g}; sort them by time"
                )
            requests.append(request)
    return requests


def _roles_in_use(header: Header) -> list[str]:
    filled = header.filled()
    ending = "departure" if "departure" in filled and "holding" not in filled else "holding"
    header.require("time", "source", "target", ending)
    if not header.body:
        raise InputError("it lists no request")
    header.check_widths()
    size = [role for role in ("rate", "width") if role in filled][:1]  # a rate's width is a result
    service = ["service"] if names_services(header) else []
    split = list(_OF_A_SPLIT) if _OF_A_SPLIT.keys() <= filled else []
    return ["time", *ENDS, ending, *size, *service, *split]


class CallReader:
    """Reads the cells of a row, by role, of requests or of lightpaths."""

    def __init__(
        self,
        network: Network,
        table: Table,
        header: Header,
        cells: dict[str, list[str]],
        notes: list[str],
    ) -> None:
        self._network = network
        self._units = {role: header.columns[role].unit for role in cells}
        numeric = (cells[role] for role in (*_TIMES, "rate", "width") if role in cells)
        self.measures = Measures(table, chain(*numeric), notes)
        self._services: dict[str, str] = {}  # as each was first spelt
        times = [role for role in _TIMES if role in cells]
        units = [self._units[role] or split_unit(cells[role][0])[1] for role in times]
        if len(set(units) - {""}) == 1 and not ALL_UNITS.intersection(units):
            self._units |= dict.fromkeys(times, "")  # any one unit will do, such as (ticks)
        known = [unit for unit in units if unit in SECONDS]
        self.time_unit = known[0] if known else None
        if known and not all(units):
            bare = header.name(times[units.index("")])
            notes.append(f"the column {bare} has no unit, and was taken to be in {known[0]} too")

    def request(self, cells: dict[str, str], place: str) -> Request:
        source, target = self.ends(cells)
        time, holding = self.times(cells)
        size, service = self.size(cells), self.service(cells)
        return Request(time, source, target, holding, *size, service, self.time_unit, place)

    def ends(self, cells: dict[str, str]) -> tuple[str, str]:
        source, target = (self._network.nodes[self._network.index(cells[end])] for end in ENDS)
        if source == target:
            raise InputError(f"the call goes from {source} to itself")
        return source, target

    def times(self, cells: dict[str, str]) -> tuple[float, float]:
        """Its arrival and its holding time. With no cells for them, it was always there."""
        time = self._time(cells, "time", "the time") if "time" in cells else 0.0
        if "holding" in cells:
            return time, self._time(cells, "holding", "the holding time")
        if "departure" not in cells:
            return time, math.inf
        if (holding := self._time(cells, "departure", "the departure") - time) < 0:
            raise InputError(f"the call leaves before it arrives, at {time:.12g}")
        return time, holding

    def size(self, cells: dict[str, str]) -> tuple[float | None, int | None]:
        """Its rate and its width."""
        rate = width = None
        if "rate" in cells:
            rate = self.measures.read(cells["rate"], "the rate", GBPS, self._units["rate"], "Gb/s")
            rate = number(rate, "the rate", positive=True)
        if "width" in cells:
            width = self.measures.slots(cells["width"], "the width", SLOTS, self._units["width"])
        return rate, width

    def service(self, cells: dict[str, str]) -> str | None:
        if "service" not in cells:
            return None
        if not cells["service"]:
            raise InputError("it has no service, and other requests have")
        return self._services.setdefault(cells["service"].casefold(), cells["service"])

    def _time(self, cells: dict[str, str], role: str, what: str) -> float:
        if role != "time" and cells[role].lower() in _FOR_EVER:
            return math.inf
        wanted = self.time_unit or "s"
        return self.measures.read(cells[role], what, SECONDS, self._units[role], wanted)
