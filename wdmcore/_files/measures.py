"""Columns of numbers with units, which a header, a title or each cell may give."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from wdmcore._errors import InputError
from wdmcore._files.numbers import is_number
from wdmcore._files.tables import Table
from wdmcore._model.checks import MAX_WAVELENGTHS, number, whole
from wdmcore._model.units import DECIBELS, HERTZ, KM, SLOT_GHZ, Units, converted, unit_name

_WITH_UNIT = re.compile(r"(.*\d)\s*([^\W\d_][^\d]*)")
_ANY_LENGTH = ("any", "inf", "infinity", "∞", "unlimited")
_STATED = re.compile(r"(?:\bin\s+|\bunits?\s*[:=]?\s*|[(\[]\s*)([^\W\d_][\w/]*)", re.IGNORECASE)


class Measures:
    """Reads a table's numbers, and notes each change of unit. `cells` are all that it will read."""

    def __init__(self, table: Table, cells: Iterable[str], notes: list[str]) -> None:
        self._numbers = table.numbers(split_unit(cell)[0] for cell in set(cells))
        self._notes = notes
        self._told: set[str] = set()

    def read(self, cell: str, what: str, units: Units, unit: str, into: str) -> float:
        """`unit` is the column's, if it has one. A number with no unit is taken to be in `into`."""
        text, own = split_unit(cell)
        if own and own not in units:
            text, own = cell, ""  # which is refused as no number
        value, unit = self._numbers.read(text, what, units is DECIBELS), own or unit
        if not unit:
            return value
        if unit not in units:
            raise InputError(f"{what} is in '{unit}', which is not known; give it in {into}")
        factor = units[unit] / units[unit_name(into)]
        if factor != 1:
            self._note(f"{what} was converted from {unit} to {into}")
        return converted(value, factor)

    def slots(self, cell: str, what: str, units: Units, unit: str) -> int:
        """A whole number of them; a width in hertz is rounded up."""
        count = self.read(cell, what, units, unit, "slots")
        if (split_unit(cell)[1] or unit) in HERTZ:
            self._note(f"a slot was taken to be {SLOT_GHZ} GHz")
            count = math.ceil(count - 1e-9)
        return whole(count, what, 1, MAX_WAVELENGTHS)

    def reach(self, cell: str, unit: str) -> float:
        if cell.lower() in _ANY_LENGTH:
            return math.inf
        return number(self.read(cell, "the reach", KM, unit, "km"), "the reach", positive=True)

    def _note(self, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            self._notes.append(text)


def split_unit(cell: str) -> tuple[str, str]:
    """`400 km` is a number and a unit. Any other cell comes back whole, with no unit."""
    found = None if cell[-1:].isdigit() else _WITH_UNIT.fullmatch(cell)
    if not found or not is_number(found[1]):
        return cell, ""
    # 1.2T is a rate as 400G is. In a header, such as `demand(t)`, the letter may be a time.
    return found[1], "tb/s" if found[2] == "T" else unit_name(found[2])


def stated_unit(remarks: Iterable[str], units: Units) -> str:
    """That of a title or a comment such as `Distances in miles`, unless they mention another."""
    text = "\n".join(remarks)
    stated = [unit for word in _STATED.findall(text) if (unit := unit_name(word)) in units]
    mentioned = [x for x in re.findall(r"[^\W\d_][\w/]+", text.casefold()) if x in units]
    return stated[0] if stated and len({units[x] for x in stated + mentioned}) == 1 else ""
