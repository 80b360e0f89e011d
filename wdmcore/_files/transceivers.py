"""Transceiver modes, from GNPy's equipment file or from a table with the same columns."""

from __future__ import annotations

import math
import re
from collections.abc import Sized
from itertools import chain
from typing import Any, TypeVar

from wdmcore._errors import InputError, located, unknown
from wdmcore._files.headers import Header, refuse_summary
from wdmcore._files.measures import Measures, split_unit, stated_unit
from wdmcore._files.source import Source
from wdmcore._files.tables import Table
from wdmcore._files.text import entries, is_json, parse_json
from wdmcore._model.checks import MAX_WAVELENGTHS, between, number, whole
from wdmcore._model.roles import RATE, Role, plain
from wdmcore._model.sizes import Modulation
from wdmcore._model.units import DECIBELS, GBPS, KM, SLOT_GHZ
from wdmcore._runtime.guard import FileName
from wdmcore._runtime.notes import in_words

_GHZ = {"hz": 1e-9, "mhz": 1e-3, "ghz": 1.0, "thz": 1e3}
_GBAUD = {"bd": 1e-9, "baud": 1e-9, "gbd": 1.0, "gbaud": 1.0} | _GHZ
_OSNR_GHZ = 12.5  # 0.1 nm, the bandwidth in which an OSNR counts the noise
_IS_IN_SI = 1e6  # a bare number beyond this is not in billions
T = TypeVar("T")
_IMPAIRS = re.compile("penalt|txosnr|txsnr|detailedrx|channelpower|equalization|margin")
_OF_SIGNAL = ("sys_margins", "tx_osnr", "power_dbm", "tx_power_dbm")
_IDLE = {"sys_margins": (0, "0")}

ROLES = {
    "bit rate": RATE,
    "symbol rate": Role("baudrate symbolrate baud", _GBAUD),
    "spacing": Role("minspacing spacing channelspacing minimumspacing", _GHZ),
    "OSNR": Role("osnr requiredosnr minosnr minimumosnr osnrthreshold rosnr", DECIBELS),
}
_MEASURES = {  # the units, the usual one, and what makes sense in that
    "bit rate": (GBPS, "Gb/s", 1, 10_000),
    "symbol rate": (_GBAUD, "GBd", 1, 1000),
    "spacing": (_GHZ, "GHz", 1, 2000),
    "OSNR": (DECIBELS, "dB", 0, 50),
}


def modes_in(table: Table, header: Header, notes: list[str]) -> list[Modulation]:
    """A reach may stand in place of the symbol rate and the OSNR, or beside them."""
    has_osnr = header.columns.keys() >= {"symbol rate", "OSNR"} or "reach" not in header.columns
    roles = list(ROLES) if has_osnr else ["bit rate", "spacing"]
    header.require(*roles)
    header.check_widths()
    filled = {
        name: cell
        for own in header.other_cells()
        for name, cell in own.items()
        if cell not in ("0", "{}")
    }
    if (
        has_osnr
        and "reach" not in header.columns
        and (left_out := [x for x in filled if _IMPAIRS.search(plain(x))])
    ):
        raise _needs_gnpy(left_out)
    header.settle([*roles, *header.columns.keys() & {"name", "reach"}], notes)
    cells = {role: header.cells(role) for role in header.columns}
    measures = Measures(table, chain(*(cells[role] for role in cells if role != "name")), notes)

    def measure(role: str, cell: str) -> float:
        units, usual, low, high = _MEASURES[role]
        value = measures.read(cell, f"the {role}", units, header.columns[role].unit, usual)
        if value > _IS_IN_SI and not (split_unit(cell)[1] or header.columns[role].unit):
            value /= 1e9
        return between(value, f"the {role}", low, high, usual)

    modes = []
    for at, row in enumerate(header.body):
        name = cells["name"][at] if "name" in cells else ""
        with located(f"{row.place} ({name})" if name else row.place):
            refuse_summary([name])
            own = {role: measure(role, cells[role][at]) for role in roles}
            slots, reach, snr = math.ceil(own["spacing"] / SLOT_GHZ - 1e-9), math.inf, None
            if "reach" in cells:
                unit = header.columns["reach"].unit or stated_unit(
                    table.remarks_above(header.row), KM
                )
                reach = measures.reach(cells["reach"][at], unit)
            if has_osnr:
                baud, spacing = own["symbol rate"], own["spacing"]
                if baud > spacing:
                    raise InputError(f"{baud:g} GBd do not fit in a spacing of {spacing:g} GHz")
                snr = own["OSNR"] - 10 * math.log10(baud / _OSNR_GHZ)
            modes.append(Modulation(name or row.place, reach, own["bit rate"] / slots, snr, slots))
    if has_osnr:
        notes.append(
            "each OSNR was read as in 0.1 nm, and a carrier is taken to light all slots of its "
            "spacing"
        )
    return modes


def equipment_of(document: dict[str, Any]) -> dict[str, Any] | None:
    """GNPy's, which its newer files put under one name."""
    inside = document.get("gnpy-eqpt-config:equipment", document)
    is_gnpys = isinstance(inside, dict) and inside.keys() & {"Transceiver", "Edfa", "SI"}
    return inside if is_gnpys else None


def chosen_types(types: dict[str, list[T]], source: Source) -> dict[str, list[T]]:
    """The modes of each type of transceiver, or of the one that the user names."""
    if source.table is not None:
        chosen = {x: types[x] for x in types if x.casefold() == source.table.casefold()}
        if not chosen:
            raise unknown("transceiver", source.table, types)
        types = chosen
    if not any(types.values()):
        raise InputError("it lists no mode of a transceiver")
    if len(types) > 1:
        source.notes.append(
            f"the modes of {in_words(list(types))} are all used; for one, write "
            f"{source.path}:table=NAME"
        )
    return types


def mode_name(transceiver: str, mode: object, types: Sized) -> str:
    return f"{transceiver * (len(types) > 1)} {mode}".strip()


def slots_in_band(file: FileName) -> int | None:
    """Those between the ends of the band, if this is GNPy's equipment and gives them."""
    source = Source.of(file, has_tables=True)
    with located(source.path):
        is_object = not source.is_workbook and is_json(source.text)
        signal = _signal((equipment_of(parse_json(source.text)) if is_object else None) or {})
        if not signal.keys() >= {"f_min", "f_max"}:
            return None
        low, high = (number(signal[key], f"the band's {key}") for key in ("f_min", "f_max"))
        slots = math.floor((high - low) / (SLOT_GHZ * 1e9) + 1e-6)
        return whole(slots, "the slots from f_min to f_max", 1, MAX_WAVELENGTHS)


def _signal(equipment: dict[str, Any]) -> dict[str, Any]:
    """GNPy goes by the entry named default, or else the first."""
    listed = equipment.get("SI")
    own = [each for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []
    return min(own, key=lambda x: x.get("type_variety", "default") != "default", default={})


def _needs_gnpy(left_out: list[str]) -> InputError:
    return InputError(
        f"worst and live would leave out its {in_words(left_out)}, and be too hopeful; use "
        "--physical gnpy, or give only the modes and allow for the rest with margin="
    )


def modes_of_equipment(equipment: dict[str, Any], source: Source) -> list[object]:
    """A record for each mode of each type of transceiver, or of the type that the user names."""
    types = {}
    for transceiver, place in entries(equipment, "transceiver"):
        with located(place):
            modes = entries(transceiver, "mode")
            name = str(transceiver.get("type_variety") or place)
            if name in types:
                raise InputError(f"'{name}' is listed twice")
            if not all(isinstance(mode, dict) for mode, _ in modes):
                raise InputError("each mode must be an object")
            types[name] = modes
    types = chosen_types(types, source)
    others = [key for key in equipment if key not in ("Transceiver", "SI", "library-information")]
    others += [
        key for key in _OF_SIGNAL if _signal(equipment).get(key) not in (None, *_IDLE.get(key, ()))
    ]
    if others:
        raise _needs_gnpy(others)
    return [
        mode | {"format": mode_name(name, mode.get("format") or place, types)}
        for name, modes in types.items()
        for mode, place in modes
    ]
