"""Files of requests: time, source, destination and holding, then rate, width or service."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from wdmcore._errors import InputError, located
from wdmcore._files.headers import find_header
from wdmcore._files.source import Source, reading
from wdmcore._files.tables import RowLimit, Table
from wdmcore._files.workbooks import read_table
from wdmcore._model.checks import MAX_TRACED_CALLS, MAX_WAVELENGTHS, number, whole
from wdmcore._model.network import Network
from wdmcore._runtime.writing import FileName

_COLUMNS = {
    "time": ("time", "arrival", "arrivaltime"),
    "holding": ("holding", "holdingtime", "duration"),
    "rate": ("rate", "bitrate", "gbps", "bandwidth"),
    "width": ("width", "slots"),
    "service": ("service",),
}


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
    place: str


def read_requests(file: FileName, network: Network) -> list[Request]:
    with reading(Source.of(file)) as source:
        limit = RowLimit(MAX_TRACED_CALLS, "requests")
        return read_table(source, limit, partial(_requests, network), r"request|call|trace")


def _requests(network: Network, table: Table, _: list[str]) -> list[Request]:
    header = find_header(table.rows, _COLUMNS)
    if header is None or not header.columns.keys() >= {"time", "holding"}:
        raise InputError("it needs a header with time, source, destination and holding")
    width, rows = len(table.rows[header.row].cells), table.rows[header.row + 1 :]
    if not rows:
        raise InputError("it lists no request")
    written = []
    for row in rows:
        if len(row.cells) > width:
            raise InputError(f"{row.place}: it has {len(row.cells)} cells, and the header {width}")
        cells = row.cells + [""] * (width - len(row.cells))
        written.append({role: cells[at] for role, at in header.columns.items()})
    # A column that is empty throughout is not there. With rates, a width is a result.
    given = {role for role in ("rate", "width", "service") if any(x.get(role) for x in written)}
    if "rate" in given:
        given.discard("width")
    numbers = table.numbers(
        x.get(role, "") for x in written for role in ("time", "holding", "rate")
    )
    requests: list[Request] = []
    for row, own in zip(rows, written, strict=True):
        with located(row.place):
            source, target = (
                network.nodes[network.index(own[end])] for end in ("source", "target")
            )
            rate = slots = None
            if "rate" in given:
                rate = number(numbers.read(own["rate"], "the rate"), "the rate", positive=True)
            if "width" in given:
                slots = whole(
                    numbers.read(own["width"], "the width"), "the width", 1, MAX_WAVELENGTHS
                )
            if "service" in given and not own["service"]:
                raise InputError("it has no service, and other requests have")
            time = numbers.read(own["time"], "the time")
            if requests and time < requests[-1].time:
                raise InputError(
                    f"the requests are out of time order: {time:.12g} follows "
                    f"{requests[-1].time:.12g}; sort them by time"
                )
            if source == target:
                raise InputError(f"the call goes from {source} to itself")
            holding = numbers.read(own["holding"], "the holding time")
            service = own["service"] if "service" in given else None
            requests.append(Request(time, source, target, holding, rate, slots, service, row.place))
    return requests
