"""Modulation formats: a table of them, or the slots that each rate takes under each."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import chain
from typing import Any

from wdmcore._errors import InputError, located, unknown
from wdmcore._files import transceivers
from wdmcore._files.headers import Header, best_header, has_role, refuse_summary
from wdmcore._files.measures import Measures, split_unit, stated_unit
from wdmcore._files.numbers import is_number
from wdmcore._files.source import Source, reading
from wdmcore._files.tables import ROWS_ABOVE, Row, RowLimit, Table, table_of_records
from wdmcore._files.text import is_json, parse_json
from wdmcore._files.workbooks import read_table
from wdmcore._model.checks import number
from wdmcore._model.cores import checked_threshold
from wdmcore._model.roles import RATE, WIDTH, Match, Role, plain
from wdmcore._model.sizes import Mode, Modulation, checked_snr
from wdmcore._model.units import DECIBELS, GBPS, KM, SLOT_GHZ, SLOTS
from wdmcore._runtime.guard import FileName
from wdmcore._runtime.notes import in_words

RateTable = dict[float, list[Mode]]
Formats = list[Modulation] | RateTable

_LIMIT = RowLimit(1000, "formats")
_PER_SLOT = {
    f"{unit}{per}slot": size for unit, size in GBPS.items() for per in ("/", "per", "a")
} | dict(GBPS)
_ROLES = {
    "name": Role("name format modulation modulationformat mode mod", is_label=True),
    "reach": Role(
        "reach maxreach maximumreach maxlength maximumlength length distance maxdistance "
        "maximumdistance opticalreach transmissionreach range",
        KM,
        unit_is_a_name=True,
    ),
    "rate": RATE,
    "slot rate": Role(
        "slotrate rateperslot capacityperslot bitrateperslot datarateperslot slotcapacity "
        "slotbitrate perslot",
        _PER_SLOT,
        unit_is_a_name=True,
        needs_unit=RATE.names,
    ),
    "slots": replace(WIDTH, names=f"{WIDTH.names} slot"),
    "efficiency": Role("spectralefficiency efficiency se bitspersymbol bitssymbol"),
    "snr": Role(
        "snr gsnr snrthreshold gsnrthreshold requiredsnr requiredgsnr minsnr mingsnr minimumsnr "
        "minimumgsnr snrmin gsnrmin snrreq snrrequired minimumosnr",
        DECIBELS,
    ),
    "crosstalk": Role(
        "crosstalk xt maxcrosstalk maxxt crosstalkthreshold xtthreshold crosstalklimit xtlimit "
        "inbandxt",
        DECIBELS,
    ),
}


def read_modulations(file: FileName) -> Formats:
    with reading(Source.of(file, has_tables=True)) as source:
        if not source.is_workbook and is_json(source.text):
            records = _records(parse_json(source.text), source)
            return _formats(table_of_records(records, _LIMIT), source.notes)
        if source.table is not None:
            raise InputError(f"it has no tables by name, so none is '{source.table}'")
        return read_table(source, _LIMIT, _formats, r"modulation|format")


def _formats(table: Table, notes: list[str]) -> Formats:
    of_modes = best_header(
        table, {key: _ROLES[key] for key in ("name", "reach")} | transceivers.ROLES
    )
    if of_modes and of_modes.body and _lists_transceivers(of_modes):
        return transceivers.modes_in(table, of_modes, notes)
    header = _header(table, notes)
    kind = _kind(header)
    header.check_widths()
    if "slots" in kind and "snr" in header.columns and "osnr" in plain(header.name("snr")):
        del header.columns["snr"]  # optical-networking-gym's is an SNR, and a channel's is not
    snrs, crosstalks = _snrs(table, header, notes), _crosstalks(table, header, notes)
    roles = [role for role in ("name", "reach", *kind) if role in header.columns]
    limits = {"snr": snrs, "crosstalk": crosstalks}
    header.settle(roles + [x for x, own in limits.items() if set(own) - {None}], notes)
    cells = {role: header.cells(role) for role in roles}
    units = {role: header.columns[role].unit for role in roles}
    units["reach"] = units.get("reach") or stated_unit(table.remarks_above(header.row), KM)
    measures = Measures(table, chain(*(cells[role] for role in roles if role != "name")), notes)
    formats: list[Modulation] = []
    by_rate: RateTable = {}
    for at, row in enumerate(header.body):
        with located(row.place):
            name, reach = cells["name"][at] if "name" in cells else "", math.inf
            refuse_summary([name])
            if "reach" in cells:
                reach = measures.reach(cells["reach"][at], units["reach"])
            cell = cells[kind[0]][at]
            if kind == ("efficiency",):
                rate = SLOT_GHZ * measures.read(cell, "the efficiency", {}, "", "")
            else:
                rate = measures.read(cell, "the rate", _PER_SLOT, units[kind[0]], "Gb/s")
            if "slots" in kind:
                slots = measures.slots(cells["slots"][at], "the slots", SLOTS, units["slots"])
                rate = number(rate, "the rate", positive=True)
                by_rate.setdefault(rate, []).append(
                    Mode(reach, slots, name or row.place, snr=snrs[at], crosstalk=crosstalks[at])
                )
            else:
                formats.append(
                    Modulation(name or row.place, reach, rate, snrs[at], crosstalk=crosstalks[at])
                )
    if kind == ("efficiency",):
        notes.append(f"a slot of {SLOT_GHZ} GHz was assumed, to turn efficiency into Gb/s")
    elif kind == ("rate",):
        if any(each.slot_rate % SLOT_GHZ or each.slot_rate >= 100 for each in formats):
            raise InputError(
                f"the column {header.name('rate')} could be the Gb/s of one slot or of a whole "
                "channel; name it gbps_per_slot, or add a column of each channel's slots"
            )
        notes.append(f"the column {header.name('rate')} was read as the Gb/s of one slot")
    return by_rate or formats


def _lists_transceivers(header: Header) -> bool:
    """Not if a column gives each format's slots, or what one slot carries."""
    taken = {column.at for column in header.columns.values()}
    others = [name for at, name in enumerate(header.row.cells) if at not in taken]
    says_slots = any(
        has_role(x, [_ROLES[y] for y in ("slots", "slot rate", "efficiency")]) for x in others
    )
    found = header.columns.keys() & {"symbol rate", "spacing", "OSNR"}
    if "reach" in header.columns:
        return bool(found - {"OSNR"}) and not says_slots
    return len(found) > 1


def _snrs(table: Table, header: Header, notes: list[str]) -> list[float | None]:
    """Beside reaches they may be blank or wrong, since only `--physical` needs them."""
    if "snr" not in header.filled():
        return [None] * len(header.body)
    cells = header.cells("snr")
    unit = header.columns["snr"].unit
    has_reach = "reach" in header.columns
    measures, snrs = Measures(table, cells, notes), list[float | None]()
    for row, cell in zip(header.body, cells, strict=True):
        try:
            with located(row.place):
                snrs.append(
                    checked_snr(measures.read(cell, "the SNR", DECIBELS, unit, "dB"), "a format")
                )
        except InputError as error:
            if not has_reach:
                raise
            notes.append(f"{error}, so that format has none")
            snrs.append(None)
    return snrs


def _crosstalks(table: Table, header: Header, notes: list[str]) -> list[float | None]:
    """One that cannot be read is NaN, which only `--crosstalk` refuses."""
    if "crosstalk" not in header.filled():
        return [None] * len(header.body)
    cells, unit = header.cells("crosstalk"), header.columns["crosstalk"].unit
    measures, found = Measures(table, cells, notes), list[float | None]()
    for row, cell in zip(header.body, cells, strict=True):
        try:
            with located(row.place):
                own = measures.read(cell, "the crosstalk", DECIBELS, unit, "dB") if cell else None
                found.append(own if own is None else checked_threshold(own, "a format"))
        except InputError as error:
            notes.append(f"{error}, so that format cannot go with --crosstalk")
            found.append(math.nan)
    return found


def _header(table: Table, notes: list[str]) -> Header:
    header = best_header(table, _ROLES)
    rows = table.rows
    has_numbers = (
        at
        for at, row in enumerate(rows[:ROWS_ABOVE])
        if len(row.cells) > 1 and any(is_number(split_unit(x)[0]) for x in row.cells[1:])
    )
    first = next(has_numbers, None)
    if first is None or (header is not None and not header.body):
        raise InputError("it lists no format")
    if header is not None:
        return header
    if first and len(rows[first - 1].cells) > 1:
        raise InputError(f"{rows[first - 1].place}: name the columns name, reach and gbps_per_slot")
    notes.append("with no header, the columns were read as name, reach and Gb/s a slot")
    for row in (row for row in rows[first:] if len(row.cells) != 3):
        raise InputError(
            f"{row.place}: expected a name, a reach in km or 'any', and the Gb/s of a slot"
        )
    names = ["name", "reach", "slot rate"]
    columns = {role: Match(0, at, "") for at, role in enumerate(names)}
    return Header(Row(rows[first].line, names), columns, rows[first:])


def _kind(header: Header) -> tuple[str, ...]:
    """The columns that say how many slots a rate takes."""
    kinds = ("rate", "slots"), ("slot rate",), ("rate",), ("efficiency",)
    kind = next((each for each in kinds if header.filled().issuperset(each)), ("slot rate",))
    try:
        header.require("snr" if "snr" in header.filled() else "reach", *kind)
    except InputError as error:
        raise InputError(
            f"{error}; name the columns name, reach and gbps_per_slot, or reach, rate and slots"
            "; for --physical, snr in dB takes the place of reach"
        ) from None
    return kind


def _records(document: dict[str, Any], source: Source) -> list[object]:
    """One for each format, from any of these forms.

    Flex Net Sim: {RATE: [{FORMAT: {"slots": ..., "reach": ...}}]}
    FUSION: {TABLE: {RATE: {FORMAT: {"slots_needed": ..., "max_length": ...}}}}
    GNPy: {"Transceiver": [{"type_variety": TYPE, "mode": [{"format": ..., "OSNR": ...}]}]}
    By name: {FORMAT: {"reach": ..., "gbps_per_slot": ...}}
    """
    if not document:
        raise InputError("it lists no format")
    if equipment := transceivers.equipment_of(document):
        return transceivers.modes_of_equipment(equipment, source)
    if source.table is None and all(map(is_number, document)):
        return [
            {"name": name, "rate": rate, **_object(each, f"rate {rate}")}
            for rate, groups in document.items()
            for group in (groups if isinstance(groups, list) and groups else [groups])
            for name, each in _object(group, f"rate {rate}").items()
        ]
    if source.table is None and all(map(_is_flat, document.values())):
        return [{"name": name, **each} for name, each in document.items()]
    tables = {name: x for name, x in document.items() if isinstance(x, dict | list)}
    chosen = tables[_table_name(list(tables), source)]
    return chosen if isinstance(chosen, list) else _records(chosen, replace(source, table=None))


def _table_name(names: list[str], source: Source) -> str:
    if not names:
        raise InputError("expected formats, each with a reach, and a rate and its slots")
    wanted, remedy = source.table or "default", f"write {source.path}:table=NAME"
    found = [name for name in names if name.casefold() == wanted.casefold()]
    if source.table is not None and not found:
        raise unknown("table", source.table, names)
    if not found and len(names) > 1:
        raise InputError(f"it has the tables {in_words(names)}; to choose one, {remedy}")
    if source.table is None and len(names) > 1:
        source.notes.append(f"of {in_words(names)}, {found[0]} was read; for another, {remedy}")
    return (found or names)[0]


def _is_flat(value: object) -> bool:
    return isinstance(value, dict) and not any(isinstance(x, dict | list) for x in value.values())


def _object(value: object, place: str) -> dict[str, Any]:
    if not isinstance(value, dict) or not value:
        raise InputError(f"{place}: expected its formats, each with slots and a reach")
    return value
