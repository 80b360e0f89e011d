"""A row's value as text, with only the digits that its interval supports."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from wdmcore._reports.printable import Record
from wdmcore._reports.tables.text_table import shown

Notation = Literal["decimals", "powers"] | None  # None leaves it to each number's size
_LEAST_DECIMAL, _MOST_DECIMAL = 1e-6, 1e9


def is_change(metric: str) -> bool:
    """Whether its values are shares of another value, which read best as percentages."""
    return metric.endswith("_change") or metric == "gap"


def cells(column: Sequence[Record], compact: bool) -> list[str]:
    """In one notation: decimals, unless some would be too long."""
    # The bound may be far below every policy. Rounded down to 0, it is still a bound.
    deciding = [row for row in column if row["method"] != "bound"] or column
    sizes = [
        max(abs(row["value"]), row["high"] or 0) * (100 if is_change(row["metric"]) else 1)
        for row in deciding
        if row["value"] is not None
    ]
    if any(size and not _LEAST_DECIMAL <= size < _MOST_DECIMAL for size in sizes):
        return [cell(row, compact, "powers") for row in column]
    return [
        "0"
        if row["method"] == "bound" and 0 < (row["value"] or 0) < _LEAST_DECIMAL
        else cell(row, compact, "decimals")
        for row in column
    ]


def cell(row: Record, compact: bool, notation: Notation = None) -> str:
    """`compact` writes 0.0734(5) for 0.0734 ± 0.0005."""
    value, low, high = row["value"], row["low"], row["high"]
    if value is None:
        return shown(value)
    # A simulated value with no interval must not pass for an exact one.
    doubtful = row.get("method") == "simulate" and (low is None or high is None)
    if not is_change(row.get("metric", "")):
        if doubtful:
            return f"~{_digits(value, 3, notation)}"
        return _with_interval(value, low, high, compact, notation)
    if low is None or high is None:
        text = f"{_digits(100 * value + 0.0, 4, notation)}%"
    else:
        text = _with_interval(100 * value, 100 * low, 100 * high, compact, notation, "%")
    has_sign = value > 0 and row["metric"] != "gap" and re.match(r"\(?[0.]*[1-9]", text)
    return f"{'~' if doubtful else ''}{'+' if has_sign else ''}{text}"


def _with_interval(
    value: float,
    low: float | None,
    high: float | None,
    compact: bool,
    notation: Notation,
    unit: str = "",
) -> str:
    if low is None or high is None or low == high:
        return _digits(value, 6, notation) + unit
    if value == low == 0 < high:
        step = 10.0 ** (math.floor(math.log10(high)) - 1)
        return f"<{_digits(math.ceil(high / step) * step, 2, notation)}{unit}"
    if not unit and low > 1 and all(float(each).is_integer() for each in (value, low, high)):
        return f"{value:.0f} ({low:.0f} to {high:.0f})"  # a count, such as of wavelengths
    half = max(high - value, value - low)
    one_sided = half > 3 * min(high - value, value - low) and half > abs(value) / 10
    if one_sided or (low >= 0 and high > 2 * low):  # too lopsided for one half-width
        low = 0 if notation == "decimals" and 0 < low < value / 1000 else low
        middle, first, last = (_digits(each, 2, notation) for each in (value, low, high))
        return f"{middle}{unit} ({first} to {last}{unit})"
    # The last digit shown is the interval's first, or its second if the first is 1 or 2.
    place = math.floor(math.log10(half / 2.9))
    units = math.ceil(half / 10.0**place - 1e-9)
    size = math.floor(math.log10(max(abs(value), half)))
    as_power = notation == "powers" or (notation is None and not -3 <= size <= 8)
    power = size if as_power else 0
    decimals, suffix = max(0, power - place), f"e{power}{unit}" if power else unit
    number = f"{round(value, -place) / 10.0**power + 0.0:.{decimals}f}"  # never -0
    error = f"{units * 10.0 ** (place - power):.{decimals}f}"
    if compact:
        return f"{number}({error.lstrip('0.')}){suffix}"
    return f"({number} ± {error}){suffix}" if power else f"{number} ± {error}{unit}"


def _digits(value: float, count: int, notation: Notation) -> str:
    """To so many significant ones, without trailing zeros."""
    rounded = float(f"{value:.{count}g}")
    if notation == "decimals" or not rounded:
        return np.format_float_positional(rounded, trim="-")
    text = np.format_float_scientific(rounded, trim="-") if notation else f"{rounded:g}"
    return re.sub(r"e\+?(-?)0*", r"e\1", text).removesuffix("e")
