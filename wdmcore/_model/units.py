"""Units of measure, each with its size in the unit that wdmcore uses."""

from __future__ import annotations

import re
from collections.abc import Mapping

Units = dict[str, float]
SLOT_GHZ = 12.5


def _spelt(sizes: Mapping[str, float]) -> Units:
    return {name: size for names, size in sizes.items() for name in names.split()}


KM = _spelt(
    {
        "km kms kilometre kilometres kilometer kilometers": 1,
        "m metre metres meter meters": 1e-3,
        "mi mile miles": 1.609344,
        "nmi": 1.852,
        "ft feet": 0.3048e-3,
        "kft kilofeet": 0.3048,
    }
)
GBPS = {
    prefix + rest: size
    for prefix, size in {"": 1e-9, "k": 1e-6, "m": 1e-3, "g": 1, "t": 1e3}.items()
    for rest in ("bps", "b/s", "bit/s", "bits/s", "bitps", "bit/sec", "b/sec")
} | _spelt({"g gb gbs gbit gbits gbe": 1, "mbs mbit mbits": 1e-3, "tbs tbit tbits": 1e3})
SECONDS = _spelt(
    {
        "ns": 1e-9,
        "us μs usec microseconds": 1e-6,
        "ms msec millis millisecond milliseconds": 1e-3,
        "s sec secs second seconds": 1,
        "min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "d day days": 86400,
    }
)
ERLANGS = _spelt({"e erl erlang erlangs": 1, "merl": 1e-3, "ccs": 1 / 36})
HERTZ = {unit: ghz / SLOT_GHZ for unit, ghz in {"mhz": 1e-3, "ghz": 1, "thz": 1e3}.items()}
SLOTS = _spelt({"slots fs fss fsu fsus": 1}) | HERTZ
DECIBELS: Units = {"db": 1}
ALL_UNITS = {*KM, *GBPS, *SECONDS, *ERLANGS, *SLOTS}


def unit_name(text: str) -> str:
    """As the tables above spell it."""
    return re.sub(r"^in\s+|[\s.]", "", re.sub(r"[\s_-]per[\s_-]", "/", text.strip().casefold()))


def converted(value: float, factor: float) -> float:
    """Without the rounding error of the product, so that 300 Mb/s is 0.3 Gb/s."""
    return value if factor == 1 else float(f"{value * factor:.15g}")


def stands_for_infinity(length: float) -> bool:
    """Whether it is what programs write for no link: all nines, or the largest of some type."""
    nines = length >= 9999 and set(f"{length:.15g}") <= set("9.")
    return nines or length in (2**15 - 1, 2**16 - 1) or length >= 1e9
