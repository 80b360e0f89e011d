"""Files of demands: a table, a bare list of pairs, or GNPy's services."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial

from wdmcore._errors import InputError, located
from wdmcore._files.gnpy_services import NOT_USED, node_of, read_services
from wdmcore._files.headers import (
    ENDS,
    SERVICE,
    Header,
    find_header,
    has_role,
    names_services,
    refuse_summary,
)
from wdmcore._files.measures import split_unit, stated_unit
from wdmcore._files.numbers import is_number
from wdmcore._files.paths import nodes_in
from wdmcore._files.requests import CallReader
from wdmcore._files.source import Source, reading
from wdmcore._files.tables import RowLimit, Table
from wdmcore._files.text import is_json, parse_json
from wdmcore._files.workbooks import read_table
from wdmcore._model.checks import MAX_WAVELENGTHS, number, whole
from wdmcore._model.demands import MAX_DEMANDS, Apart, Demand, Wishes
from wdmcore._model.network import Network
from wdmcore._model.roles import RATE, WIDTH, Role
from wdmcore._model.units import GBPS
from wdmcore._runtime.guard import FileName

_LIMIT = RowLimit(MAX_DEMANDS, "demands")
_GHZ = {"ghz": 1.0, "thz": 1e3}
_ROLES = {
    "id": Role("id demandid requestid routeid orderid circuitid order name label"),
    "rate": replace(RATE, names=f"{RATE.names} pathbandwidth"),
    "width": WIDTH,
    "count": Role("count quantity qty copies lightpaths circuits", is_count=True),
    "service": SERVICE,
    "transceiver": Role("trxtype transceiver transceivertype"),
    "mode": Role("mode trxmode modulation format modulationformat"),
    "spacing": Role("systemspacing", _GHZ),
    "through": Role("routingpath via through path route"),
    "apart": Role("routingdisjointfrom disjointfrom disjointwith"),
    "start": Role("wavelength startslot firstslot"),
}
_OF_GNPY = {
    "power": Role("systeminputpower"),
    "channels": Role("systemnbofchannels"),
    "loose": Role("routingisloose"),
}
# Columns that would change the answer, and what to do about each.
_UNREAD = {
    Role("erlangs erlang load traffic demand demands value amount volume size number num n"): (
        "name it rate, width or count, or else id"
    ),
    Role("protection protected"): "name it service, and give --protection for each service",
    Role("bidirectional duplex direction twoway"): (
        "list each direction, or use mesh:FILE:duplex=true, and remove it"
    ),
}


def read_demands(file: FileName, network: Network, taken: Collection[str] = ()) -> list[Demand]:
    """One that has no id gets a number. `taken` are the ids of the state's lightpaths."""
    with reading(Source.of(file)) as source:
        if not source.is_workbook and is_json(source.text):
            demands = read_services(parse_json(source.text), network, source.notes)
        else:
            demands = read_table(
                source, _LIMIT, partial(_demands, network), r"demand|order|service"
            )
        if not demands:
            raise InputError("it lists no demand")
        return list(_checked(demands, taken))


def _checked(demands: list[Demand], taken: Collection[str]) -> Iterator[Demand]:
    places = dict.fromkeys(taken, "the state")
    for each in demands:
        if each.source == each.destination:
            raise InputError(f"{each.place}: the demand goes from {each.source} to itself")
        if each.id in places:
            raise InputError(f"{each.place}: the id {each.id} is also that of {places[each.id]}")
        places |= {each.id: each.place} if each.id else {}
    numbers = (name for name in map(str, itertools.count(1)) if name not in places)
    for each in demands:
        for other in (other for other in each.apart if other.id not in places):
            raise InputError(f"{each.place}: it is to be disjoint from {other.id}, which is no id")
        yield each if each.id else replace(each, id=next(numbers))


def _demands(network: Network, table: Table, notes: list[str]) -> list[Demand]:
    header = find_header(table, _ROLES | _OF_GNPY)
    if header is None:
        return _bare(table, network)
    header.check_widths()
    roles = header.filled() | ENDS.keys()
    roles -= set() if names_services(header) else {"service"}
    if "service" in header.filled() - roles and "id" not in roles:
        header.columns["id"] = header.columns.pop("service")
        roles.add("id")
    if roles & {"power", "channels"}:
        notes.append(NOT_USED)
    _refuse_unread(header, roles)
    header.settle(roles, notes)
    if "rate" in roles and not header.columns["rate"].unit:
        unit = stated_unit(table.remarks_above(header.row), GBPS)
        header.columns["rate"] = header.columns["rate"]._replace(unit=unit)
    cells = {role: header.cells(role) for role in roles}
    reader, found = CallReader(network, table, header, cells, notes), list[Demand]()
    for at, row in enumerate(header.body):
        with located(row.place):
            own = {role: column[at] for role, column in cells.items()}
            refuse_summary(row.cells[:1] if not own["target"] else [])
            count = whole(
                reader.measures.read(own.get("count", "1"), "the count", {}, "", ""), "the count", 0
            )
            if len(found) + count > MAX_DEMANDS:
                raise _LIMIT.error()
            demand = _demand(own, row.place, reader, network, header)
            ids = [demand.id and f"{demand.id}/{x + 1}" for x in range(count)]
            found += [demand] if count == 1 else [replace(demand, id=each) for each in ids]
            if not count:
                notes.append(f"{row.place} has a count of 0, and so no demand")
    return found


def _demand(
    cells: dict[str, str], place: str, reader: CallReader, network: Network, header: Header
) -> Demand:
    spacing = start = None
    if cells.get("spacing"):
        unit = header.columns["spacing"].unit
        spacing = reader.measures.read(cells["spacing"], "the spacing", _GHZ, unit, "GHz")
        spacing = number(spacing, "the spacing", positive=True)
    if cells.get("start"):
        start = whole(cells["start"], "the wavelength", 0, MAX_WAVELENGTHS - 1)
    through = tuple(nodes_in(_parts(cells.get("through", "")), network))
    wishes = Wishes(cells.get("transceiver", ""), cells.get("mode", ""), spacing, through, start)
    source, destination = (node_of(cells[end], network) for end in ENDS)
    apart = tuple(Apart(name, True) for name in _parts(cells.get("apart", "")))
    if "rate" in cells and not cells.get("width"):
        cells.pop("width", None)
    rate, width = reader.size(cells)
    if rate is not None:  # its width is then a wish
        wishes, width = wishes._replace(width=width), None
    rest = rate, width, reader.service(cells), wishes, apart
    return Demand(cells.get("id", ""), source, destination, place, *rest)


def _parts(cell: str) -> list[str]:
    return [part.strip() for part in re.split(r"[|;]", cell) if part.strip()]


def _refuse_unread(header: Header, roles: set[str]) -> None:
    others = header.other_cells()
    for name in dict.fromkeys(name for own in others for name in own):
        are_numbers = all(is_number(split_unit(own[name])[0]) for own in others if name in own)
        for role, remedy in _UNREAD.items():
            if has_role(name, [role]):
                raise InputError(f"the column {name} would be left out; {remedy}")
        if are_numbers and not roles & {"rate", "width", "count"}:
            raise InputError(f"the column {name} has numbers; name it rate, width, count or id")


def _bare(table: Table, network: Network) -> list[Demand]:
    """A pair on each line, perhaps after their number."""
    rows, found = table.rows, []
    if len(rows[0].cells) == 1 and rows[0].cells[0].isdecimal():
        count, *rows = rows
        if int(count.cells[0]) != len(rows):
            raise InputError(f"{count.place} counts {count.cells[0]} rows, and {len(rows)} follow")
    for row in rows:
        with located(row.place):
            if len(row.cells) != 2:
                raise InputError(
                    "expected a source and a destination; for more, give a header such as "
                    "id,source,destination,rate"
                )
            source, destination = (node_of(each, network) for each in row.cells)
            found.append(Demand("", source, destination, row.place))
    return found
