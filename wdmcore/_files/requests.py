"""Files of requests: time, source, destination and holding, then rate, width or service."""

from __future__ import annotations

import math
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from wdmcore._errors import InputError, located
from wdmcore._files.headers import ENDS, SERVICE, Header, best_header, names_services
from wdmcore._files.logs import split_log
from wdmcore._files.measures import Measures, split_unit
from wdmcore._files.source import Source, reading
from wdmcore._files.tables import RowLimit, Table
from wdmcore._files.workbooks import read_table
from wdmcore._model.checks import MAX_TRACED_CALLS, Floats, Ints, number
from wdmcore._model.network import Network
from wdmcore._model.roles import RATE, WIDTH, Role, assign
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


class Kind(NamedTuple):
    """What many requests have in common. Its nodes are named as the network names them."""

    source: str
    destination: str
    rate: float | None
    width: int | None
    service: str | None


class Requests(NamedTuple):
    times: Floats
    holding: Floats
    codes: Ints  # each one's place among the kinds
    kinds: dict[Kind, str]  # in the order in which they first come, with the place of that
    time_unit: str | None  # if its file names one that we know

    def first(self, count: int | None) -> Requests:
        codes = self.codes[:count]
        kinds = dict(islice(self.kinds.items(), int(codes.max()) + 1))
        return Requests(self.times[:count], self.holding[:count], codes, kinds, self.time_unit)


def read_requests(file: FileName, network: Network) -> Requests:
    with reading(Source.of(file, may_be_ours=True)) as source:
        if not source.is_workbook and (found := _from_columns(source, network)):
            return found
        limit = RowLimit(MAX_TRACED_CALLS, "requests")
        return read_table(source, limit, partial(_requests, network), r"request|call|trace")


def _from_columns(source: Source, network: Network) -> Requests | None:
    """A long, plain log, of which only a sample need be read row by row.

    None if anything in it is unusual or wrong, so that reading it whole can say what.
    """
    names, first, *_ = (line.split(",") for line in [*source.text[:9999].split("\n", 2), ""])
    roles = {role: column.at for role, column in assign(names, REQUEST_ROLES | _OF_A_SPLIT).items()}
    if not roles.keys() >= {"time", "holding", *ENDS} or roles.keys() >= _OF_A_SPLIT.keys():
        return None
    if "rate" in roles and len(first) == len(names) and first[roles["rate"]].strip():
        roles.pop("width", None)  # a rate's width is a result
    keys = [at for role, at in roles.items() if role in (*ENDS, "rate", "width", "service")]
    log = split_log(source.text, [roles["time"], roles["holding"]], keys, MAX_TRACED_CALLS)
    if log is None:
        return None
    (times, holding), notes = log.numbers, list[str]()
    try:
        sample = _requests(network, log.sample, notes)
    except InputError:
        return None
    is_same = np.array_equal([sample.times, sample.holding], log.numbers[:, log.sampled])
    if not is_same or times[-1] == math.inf or (times[1:] < times[:-1]).any():
        return None
    source.notes += notes
    return sample._replace(times=times, holding=holding, codes=sample.codes[log.like])


def _requests(network: Network, table: Table, notes: list[str]) -> Requests:
    header = best_header(table, REQUEST_ROLES | _OF_A_SPLIT)
    if header is None:
        raise InputError("it needs a header with time, source, destination and holding")
    roles = _roles_in_use(header)
    header.settle(roles, notes)
    cells = {role: header.cells(role) for role in roles}
    reader = CallReader(network, table, header, cells, notes)
    times, codes, kinds = list[tuple[float, float]](), list[int](), dict[Kind, tuple[int, str]]()
    for at, row in enumerate(header.body):
        if at and "call" in cells and cells["call"][at] == cells["call"][at - 1] != "":
            continue
        with located(row.place):
            own = {role: column[at] for role, column in cells.items()}
            ends, (time, holding) = reader.ends(own), reader.times(own)
            kind = Kind(*ends, *reader.size(own), reader.service(own))
            if times and time < times[-1][0]:
                raise InputError(
                    f"the requests are out of time order: {time:.12g} follows "
                    f"{times[-1][0]:.12g}; sort them by time"
                )
            times.append((time, holding))
            codes.append(kinds.setdefault(kind, (len(kinds), row.place))[0])
    places = {kind: place for kind, (_, place) in kinds.items()}
    arrivals, holdings = np.array(times, dtype=float).T
    return Requests(arrivals, holdings, np.array(codes), places, reader.time_unit)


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
