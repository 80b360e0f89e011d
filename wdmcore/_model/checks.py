"""Array types, size limits, and the checks of numbers that every description uses."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray

from wdmcore._errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Array = TypeVar("Array", bound=NDArray[Any])
K = TypeVar("K")
V = TypeVar("V")

MAX_WAVELENGTHS = 1152  # three full bands
MAX_FIBRES = 256
MAX_LINK_WAVELENGTHS = 32_000  # over all of its fibres
MAX_NODES = 5_000
MAX_LINKS = 200_000
MAX_PATHS = 5_000_000
MAX_PATHS_PER_PAIR = 1_000
MAX_TRACED_CALLS = 2_000_000
MAX_POINTS = 100_000
MAX_HOPS = 100_000_000  # of all paths together
MAX_WORKBOOK_CELLS = 1_000_000
MAX_FILE_BYTES = 64 * 2**20


def frozen(array: Array) -> Array:
    array.setflags(write=False)
    return array


class FrozenDict(dict[K, V]):
    """Unlike a MappingProxyType, it can be sent to a worker."""

    def _refuse(self, *arguments: object, **keywords: object) -> NoReturn:
        raise TypeError("this mapping is read-only; change a copy, such as dict() makes")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[K, V]]]:
        return type(self), (dict(self),)


def freeze_fields(thing: object) -> None:
    """Make a frozen dataclass's arrays and dicts read-only, since plugins share it."""
    for name, value in vars(thing).items():
        if isinstance(value, np.ndarray):
            vars(thing)[name] = frozen(value.view())
        elif type(value) is dict:
            vars(thing)[name] = FrozenDict(value)


def number(value: object, what: str, *, positive: bool = False) -> float:
    """A finite number that is at least 0, or above it."""
    parsed = _as_float(value)
    if not math.isfinite(parsed) or parsed < 0 or (positive and parsed == 0):
        bound = "above 0" if positive else "of 0 or more"
        raise InputError(
            f"{what} must be a finite number {bound}, not {_shown(value)}{_hint(value)}"
        )
    return parsed


def between(value: object, what: str, low: float, high: float, unit: str) -> float:
    """A measure within the range that makes physical sense, so that a wrong unit is caught."""
    parsed = _as_float(value)
    if not low <= parsed <= high:
        shown = _shown(f"{parsed:g}" if math.isfinite(parsed) else value)
        raise InputError(f"{what} must be from {low:g} to {high:g} {unit}, not {shown}")
    return parsed


def whole(value: object, what: str, least: int, most: float = math.inf) -> int:
    """A whole number within bounds. Text such as 1e7 will do."""
    parsed = as_whole(value)
    if parsed is None or not least <= parsed <= most:
        bounds = f"of {least:,} or more" if most == math.inf else f"from {least:,} to {most:,.0f}"
        raise InputError(
            f"{what} must be a whole number {bounds}, not {_shown(value)}{_hint(value)}"
        )
    return parsed


def _hint(value: object) -> str:
    text = str(value).strip()
    if text.endswith("%") and math.isfinite(share := _as_float(text[:-1])):
        return f"; write {share / 100:g}"
    return f"; write {text.replace(',', '')}" if has_thousands(text) else ""


def has_thousands(text: str) -> bool:
    """Whether it is one number with commas, such as 10,000, and cannot be a list."""
    return bool(re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text) and ",0" in text)


def _as_float(value: object) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return math.nan


def as_whole(value: object) -> int | None:
    try:
        return int(str(value))
    except ValueError:
        pass
    try:
        parsed = float(str(value))
    except ValueError:
        return None
    return int(parsed) if parsed.is_integer() else None


def listed(value: object) -> list[Any]:
    """The items of a comma-separated text or a collection; anything else is one item."""
    if isinstance(value, str) and has_thousands(value.strip()):
        return [value]
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return list(value) if isinstance(value, Iterable) else [value]


def _shown(value: object) -> str:
    text = str(value)
    return f"'{text[:40]}...'" if len(text) > 40 else f"'{text}'"
