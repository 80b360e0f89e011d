"""A day's profile: a table of hours, and of the factor that holds from each."""

from __future__ import annotations

import re

from wdmcore._errors import InputError, located
from wdmcore._files.headers import best_header, refuse_summary
from wdmcore._files.measures import Measures
from wdmcore._files.numbers import is_number
from wdmcore._files.source import Source, reading
from wdmcore._files.tables import RowLimit, Table
from wdmcore._files.workbooks import read_table
from wdmcore._model.checks import number
from wdmcore._model.roles import Role
from wdmcore._runtime.guard import FileName

HOUR = Role("hour hours hourofday timeofday", {"h": 1.0})
_ROLES = {
    "hour": Role(f"{HOUR.names} time from start starttime", HOUR.units),
    "factor": Role("factor loadfactor multiplier scale relativeload load level", {"%": 0.01}),
}


def read_profile(file: FileName) -> dict[float, float]:
    with reading(Source.of(file)) as source:
        return read_table(source, RowLimit(10_000, "hours"), _factors, r"profile|hour|day")


def hour_of(text: object) -> float:
    """From a number such as 8.5, or a time such as 8:30 or 6:00 PM."""
    clock = re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?\s*([ap]m)?", str(text).strip().lower())
    if clock is None:
        hour = number(text, "an hour")
    else:
        hour = int(clock[1]) if not clock[4] else int(clock[1]) % 12 + 12 * (clock[4] == "pm")
        hour += int(clock[2]) / 60 + int(clock[3] or 0) / 3600
    if hour >= 24:
        raise InputError(f"an hour of the day is from 0 to below 24, not {text}; midnight is 0")
    return float(hour)


def hour_in(cell: str, measures: Measures, unit: str) -> float:
    if ":" in cell:
        return hour_of(cell)
    if re.fullmatch(r"\d\d?[.,](15|30|45)", cell):
        raise InputError(f"the hour {cell} could have minutes or decimals; write it as H:MM")
    return hour_of(measures.read(cell, "the hour", HOUR.units, unit, "h"))


def _factors(table: Table, notes: list[str]) -> dict[float, float]:
    header, units = best_header(table, _ROLES), ["", ""]
    if header is not None:
        header.check_widths()
        header.settle(_ROLES, notes)
        rows = list(zip(header.body, header.cells("hour"), header.cells("factor"), strict=True))
        units = [header.columns[role].unit for role in _ROLES]
    elif all(len(row.cells) == 2 for row in table.rows) and is_number(table.rows[0].cells[1]):
        notes.append("with no header, the columns were read as hour and factor")
        rows = [(row, row.cells[0], row.cells[1]) for row in table.rows]
    else:
        raise InputError("it needs a header with hour and factor")
    measures = Measures(table, (cell for row in rows for cell in row[1:]), notes)
    found: dict[float, float] = {}
    for row, when, factor in rows:
        with located(row.place):
            refuse_summary([when])
            if (hour := hour_in(when, measures, units[0])) in found:
                raise InputError(f"the hour {when} is listed twice")
            share = 0.01 if "%" in (factor[-1:], units[1]) else 1
            value = measures.read(factor.removesuffix("%").strip(), "the factor", {}, "", "")
            found[hour] = share * number(value, "the factor")
    if not found:
        raise InputError("it lists no hour")
    return found
