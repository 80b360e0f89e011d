"""Logarithmic axes whose ticks cover their range, and are written alike throughout a figure."""

from __future__ import annotations

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator


def log_ticks(least: float, most: float) -> list[float]:
    """Round values from at most `least` to at least `most`."""
    if most < 3 * least:
        spread = max(most - least, most / 20)
        ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(least, least + spread)
        if ticks[0] > 0:
            return [float(tick) for tick in ticks]
    first, last = math.floor(math.log10(least)), math.ceil(math.log10(most))
    if most > 2000 * least:
        stride = math.ceil((last - first) / 7)
        return [10.0**power for power in range(first, last + stride, stride)]
    factors = (1, 3) if most > 100 * least else (1, 2, 5)
    values = [each * 10.0**power for power in range(first, last + 1) for each in factors]
    low = max(value for value in values if value <= least * (1 + 1e-9))
    high = min(value for value in values if value >= most * (1 - 1e-9))
    return [value for value in values if low <= value <= high]


def set_log_axes(panels: Sequence[tuple[Axes, list[float]]]) -> None:
    """Give each its ticks: all as decimals, or all as powers of ten if any would be too long."""
    as_powers = any(ticks[0] < 1e-4 or ticks[-1] > 1e5 for _, ticks in panels)
    for axes, ticks in panels:
        axes.set_yscale("log")
        axes.set_ylim(ticks[0], ticks[-1])
        axes.set_yticks(ticks, [_as_power(x) if as_powers else f"{x:.4g}" for x in ticks])
        axes.yaxis.set_minor_locator(NullLocator())


def _as_power(value: float) -> str:
    digits, power = f"{value:.3e}".split("e")
    factor = digits.rstrip("0").rstrip(".")
    times = "" if factor == "1" else rf"{factor}{{\times}}"
    return f"${times}10^{{{int(power)}}}$"
