"""Rows as a table for people: a line for each load and policy, and only the supported digits."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from wdmcore._reports.printable import Record
from wdmcore._reports.tables.text_table import TextTable, shown

ROW_KEYS = (
    *("load", "link_load", "policy", "resolved", "method"),
    *("metric", "class", "value", "low", "high"),
)


def swept_keys(rows: Sequence[Record]) -> list[str]:
    return [key for key in rows[0] if key not in ROW_KEYS] if rows else []


def solves_for_load(rows: Sequence[Record]) -> bool:
    """Whether the load is the answer, and so is not what tells the rows apart."""
    return all(row["metric"] == "max_load" for row in rows)


def pivot(rows: Sequence[Record], axis: str, compact: bool) -> TextTable:
    """`compact` writes 0.0734(5) for 0.0734 ± 0.0005."""
    keys = [*swept_keys(rows), *[axis] * (not solves_for_load(rows)), "policy"]
    lines: dict[tuple[str, ...], dict[tuple[str, str], str]] = {}
    classes: dict[str, dict[str | None, None]] = {}
    for row in rows:
        classes.setdefault(row["metric"], {})[row["class"]] = None
    for row in rows:
        line = lines.setdefault(tuple(shown(row[key], 10) for key in keys), {})
        line[_heading(row["metric"], row["class"], classes)] = cell(row, compact)
        if row["resolved"] != row["policy"]:
            line["", "resolved"] = row["resolved"]
    columns = [_heading(metric, key, classes) for metric in classes for key in classes[metric]]
    if any(("", "resolved") in line for line in lines.values()):
        columns.append(("", "resolved"))
    return TextTable(
        headings=[("link", "load") if key == "link_load" else ("", key) for key in keys] + columns,
        lines=[[*key, *(line.get(each, "") for each in columns)] for key, line in lines.items()],
        keys=len(keys),
    )


def _heading(
    metric: str, key: str | None, classes: dict[str, dict[str | None, None]]
) -> tuple[str, str]:
    if key is None:
        return (metric, "all") if len(classes[metric]) > 1 else ("", metric)
    return metric, f"class {key}" if key.isdigit() else key


def cell(row: Record, compact: bool) -> str:
    value, low, high = row["value"], row["low"], row["high"]
    if value is None or low is None or high is None:
        return shown(value)
    if value == low == 0 < high:
        unit = 10.0 ** (math.floor(math.log10(high)) - 1)
        return f"<{_short(math.ceil(high / unit) * unit)}"
    half = max(high - value, value - low)
    if half == 0:
        return shown(value)
    if low > 0 and high > 2 * low:  # too lopsided for one half-width
        return f"{_short(value)} ({_short(low)} to {_short(high)})"
    # The last digit shown is the interval's first, or its second if the first is 1 or 2.
    last = math.floor(math.log10(half / 2.9))
    units = math.ceil(half / 10.0**last - 1e-9)
    size = math.floor(math.log10(max(abs(value), half)))
    power = size if size < -3 or size > 8 else 0
    decimals, suffix = max(0, power - last), f"e{power}" * (power != 0)
    number = f"{round(value, -last) / 10.0**power:.{decimals}f}"
    error = f"{units * 10.0 ** (last - power):.{decimals}f}"
    if compact:
        return f"{number}({error.lstrip('0.')}){suffix}"
    return f"({number} ± {error}){suffix}" if power else f"{number} ± {error}"


def _short(value: float) -> str:
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{float(f'{value:.2g}'):g}")


def legend(rows: Sequence[Record]) -> str:
    methods = {row["method"] for row in rows}
    parts = []
    if "simulate" in methods:
        parts.append("Simulated: 0.123(4) is 0.123 ± 0.004 at 95% confidence.")
    if "exact" in methods:
        parts.append("Values with no interval are exact." if parts else "All values are exact.")
    if "approximate" in methods:
        parts = ["Reduced-load approximation."] if len(methods) == 1 else ["Methods differ."]
    return " ".join(parts)
