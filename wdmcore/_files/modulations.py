"""Modulation formats: rows of name, reach and Gb/s a slot, or Flex Net Sim's bit rates."""

from __future__ import annotations

import math
from typing import Any

from wdmcore._errors import InputError, located
from wdmcore._files.headers import columns_of, unit_in
from wdmcore._files.numbers import is_number
from wdmcore._files.source import Source, reading
from wdmcore._files.tables import ROWS_ABOVE, Row, RowLimit, Table
from wdmcore._files.text import field, is_json, parse_json
from wdmcore._files.workbooks import read_table
from wdmcore._model.builder import KM_PER_UNIT
from wdmcore._model.checks import MAX_WAVELENGTHS, number, whole
from wdmcore._model.sizes import Choice, Modulation
from wdmcore._runtime.writing import FileName

RateTable = dict[float, list[Choice]]

_COLUMNS = {
    "name": ("name", "format", "modulation", "modulationformat"),
    "reach": ("reach", "maxreach", "maximumreach", "maxlength", "maximumlength", "length", "km"),
    "rate": (
        *("slotrate", "gbpsperslot", "gbsperslot", "gbsaslot", "rateperslot", "capacityperslot"),
        *("gbps", "gbs", "rate", "capacity", "bitrate"),
    ),
    "efficiency": ("spectralefficiency", "efficiency", "bitspersymbol"),
}
_ANY_LENGTH = ("any", "inf", "infinity", "∞", "unlimited")
_SUMMARIES = ("total", "totals", "grand total", "sum", "average", "mean")
_SLOT_GHZ = 12.5


def read_modulations(file: FileName) -> list[Modulation] | RateTable:
    with reading(Source.of(file)) as source:
        if not source.is_workbook and is_json(source.text):
            return _rate_table(parse_json(source.text))
        return read_table(source, RowLimit(1000, "formats"), _formats, r"modulation|format")


def _formats(table: Table, notes: list[str]) -> list[Modulation]:
    header, rows = _split_header(table.rows)
    columns = {"name": 0, "reach": 1, "rate": 2}
    km, gbps = 1.0, 1.0
    if header is None:
        notes.append("with no header, the columns were read as name, reach and Gb/s a slot")
    else:
        columns = columns_of(header.cells, _COLUMNS)
        if "rate" not in columns and "efficiency" in columns:
            notes.append(f"a slot of {_SLOT_GHZ} GHz was assumed, to turn efficiency into Gb/s")
            columns["rate"], gbps = columns["efficiency"], _SLOT_GHZ
        if not columns.keys() >= {"reach", "rate"}:
            raise InputError(f"{header.place}: name the columns name, reach and gbps_per_slot")
        if (unit := unit_in(header.cells[columns["reach"]])) not in KM_PER_UNIT:
            raise InputError(f"{header.place}: the reach is in '{unit}'; give it in km")
        km = KM_PER_UNIT[unit]
    width = 3 if header is None else len(header.cells)
    numbers = table.numbers(cell for row in rows for cell in row.cells)
    formats = []
    for row in rows:
        with located(row.place):
            if not max(columns["reach"], columns["rate"]) < len(row.cells) <= width:
                raise InputError("expected a name, a reach in km or 'any', and the Gb/s of a slot")
            cells = {role: (*row.cells, *[""] * width)[at] for role, at in columns.items()}
            if cells.get("name", "").lower().rstrip(":") in _SUMMARIES:
                raise InputError(f"'{cells['name']}' sums up the other rows; remove it")
            unlimited = cells["reach"].lower() in _ANY_LENGTH
            reach = math.inf if unlimited else km * numbers.read(cells["reach"], "the reach")
            rate = gbps * numbers.read(cells["rate"], "the Gb/s of a slot")
            formats.append(Modulation(cells.get("name") or row.place, reach, rate))
    if not formats:
        raise InputError("it lists no format")
    return formats


def _split_header(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """The last row above the first that has numbers in it."""
    for at, row in enumerate(rows[:ROWS_ABOVE]):
        if len(row.cells) > 1 and any(map(is_number, row.cells)):
            return (rows[at - 1] if at and len(rows[at - 1].cells) > 1 else None), rows[at:]
    raise InputError("it lists no format")


def _rate_table(document: Any) -> RateTable:
    """{RATE: [{FORMAT: {"slots": ..., "reach": ...}}, ...]}"""
    table: RateTable = {}
    for rate, entries in document.items():
        with located(f"rate {rate}"):
            groups = entries if isinstance(entries, list) else [entries]
            if not groups or not all(isinstance(each, dict) and each for each in groups):
                raise InputError("expected Flex Net Sim's list of formats, with slots and reach")
            table[number(rate, "a rate", positive=True)] = [
                Choice(
                    number(field(each, "reach"), "a reach", positive=True),
                    whole(field(each, "slots", "slot"), "the slots", 1, MAX_WAVELENGTHS),
                )
                for group in groups
                for each in group.values()
            ]
    if not table:
        raise InputError("it lists no rate")
    return table
