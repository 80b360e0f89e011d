"""Metrics against load: a panel for each metric and class, and a line for each policy."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatter, MaxNLocator

from wdmcore._errors import InputError, unknown
from wdmcore._model.checks import listed
from wdmcore._reports.plots.figures import drawing, line_style, literal
from wdmcore._reports.printable import Record
from wdmcore._reports.tables.pivot import solves_for_load, swept_keys
from wdmcore._reports.tables.text_table import shown
from wdmcore._runtime.writing import FileName

_MOST_CLASS_PANELS = 4
_AXIS_LABELS = {"load": "load (Erlangs)", "link_load": "link load (Erlangs)"}


def plot_rows(
    rows: Sequence[Record],
    axis: str,
    logarithmic: Collection[str],
    metrics: Sequence[str] | None,
    file: FileName | None,
) -> Figure:
    if not rows:
        raise InputError("there are no rows to plot")
    known = list(dict.fromkeys(row["metric"] for row in rows))
    wanted = known if metrics is None else listed(metrics)
    for metric in set(wanted) - set(known):
        raise unknown("metric", metric, known)
    across = _across(rows, axis)
    varied = [k for k in swept_keys(rows) if k != across and _count(rows, k) > 1]

    def series(row: Record) -> str:
        return ", ".join([row["policy"], *(f"{key} {shown(row[key])}" for key in varied)])

    names = list(dict.fromkeys(map(series, rows)))
    panels = [p for m in wanted for p in _panels(m, [row for row in rows if row["metric"] == m])]
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    lines, width = math.ceil(len(panels) / columns), max(4.2, 3.0 * columns)
    legend_columns = max(1, min(len(names), int(17 * width / (min(max(map(len, names)), 50) + 8))))
    height = 2.5 * lines + 0.2 + 0.2 * math.ceil(len(names) / legend_columns)
    with drawing(width, height, file) as figure:
        for place, (label, metric, own) in enumerate(panels, 1):
            axes = figure.add_subplot(lines, columns, place)
            log = metric in logarithmic and any(row["value"] or row["high"] for row in own)
            values = [row["value"] for row in own if row["value"] is not None]
            log = log or (min(values, default=0) > 0 and max(values) > 30 * min(values))
            for index, name in enumerate(names):
                mine = [row for row in own if series(row) == name]
                positions = [index if across is None else row[across] for row in mine]
                _draw_series(axes, positions, mine, line_style(index), log)
            _label(axes, label, across, len(names), log)
        drawn = {series(row) for row in rows if row["metric"] in wanted}
        handles = [Line2D([], [], **line_style(at)) for at, x in enumerate(names) if x in drawn]
        labels = [textwrap.fill(literal(name), 50) for name in names if name in drawn]
        figure.legend(
            handles, labels, loc="outside upper center", ncols=legend_columns, handlelength=3
        )
    return figure


def _count(rows: Sequence[Record], key: str) -> int:
    return len({shown(row[key], 12) for row in rows})


def _across(rows: Sequence[Record], axis: str) -> str | None:
    """What goes along the x axis: the load, or else a swept number, or else nothing."""
    numeric = [k for k in swept_keys(rows) if all(type(row[k]) in (int, float) for row in rows)]
    candidates = numeric if solves_for_load(rows) else [axis, *numeric]
    return next((key for key in candidates if _count(rows, key) > 1), None)


def _panels(metric: str, rows: list[Record]) -> list[tuple[str, str, list[Record]]]:
    """Each panel's label, metric and rows. Many classes make one panel, of the highest."""
    name = metric.replace("_", " ")
    by_class: dict[str | None, list[Record]] = {}
    for row in rows:
        by_class.setdefault(row["class"], []).append(row)
    panels = [(name, metric, by_class.pop(None))] if None in by_class else []
    if len(by_class) <= _MOST_CLASS_PANELS:
        return panels + [(f"{name}, class {key}", metric, own) for key, own in by_class.items()]
    highest: dict[str, Record] = {}
    for row in rows:
        if row["class"] is not None and row["value"] is not None:
            point = shown([row[key] for key in (*swept_keys(rows), "load", "policy")])
            highest[point] = max(highest.get(point, row), row, key=lambda each: each["value"])
    return [*panels, (f"{name}, highest class", metric, list(highest.values()))]


def _draw_series(
    axes: Axes, positions: list[float], rows: list[Record], style: dict[str, Any], log: bool
) -> None:
    if not rows:
        return
    order = np.argsort(positions)
    x = np.array(positions)[order]
    value, low, high = (
        np.array([row[key] for row in rows], dtype=float)[order] for key in ("value", "low", "high")
    )
    if log:
        # No blocking seen: all that is known is a bound, drawn as a hollow arrowhead.
        unseen = value == 0
        axes.plot(x[unseen], high[unseen], "v", color=style["color"], markerfacecolor="none")
        value[unseen] = low[unseen] = np.nan
    axes.plot(x, value, **style)
    if len(x) > 1:
        axes.fill_between(x, low, high, color=style["color"], alpha=0.2, linewidth=0)
    axes.vlines(x, low, high, color=style["color"], linewidth=0.8)


def _label(axes: Axes, label: str, across: str | None, series: int, log: bool) -> None:
    axes.set_ylabel(literal(label))
    axes.grid(True)
    if across is None:
        axes.set_xticks([])
        axes.set_xlim(-0.7, series - 0.3)
    else:
        axes.set_xlabel(_AXIS_LABELS.get(across, literal(across)))
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    if log:
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        if high / low < 30:
            for set_formatter in (axes.yaxis.set_major_formatter, axes.yaxis.set_minor_formatter):
                set_formatter(_PlainLogFormatter(minor_thresholds=(2, 0.6)))


class _PlainLogFormatter(LogFormatter):
    """0.02 rather than 2e-02, for an axis that spans little."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""
