"""Benchmarks as their field draws them: blocking against load, on a logarithmic axis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from wdmcore._errors import InputError
from wdmcore._reports.bounds import bound_label
from wdmcore._reports.notes import setting_name
from wdmcore._reports.plots.figures import (
    COLUMN,
    PAGE,
    Target,
    drawing,
    ink_of,
    line_style,
    literal,
    wrapped,
)
from wdmcore._reports.plots.legends import fit_legend
from wdmcore._reports.printable import Record
from wdmcore._reports.provenance import Provenance
from wdmcore._reports.standings import is_estimate

_GREY = "#777777"
_PUBLISHED_COLOURS = ("#777777", "#8C6D31", "#6B6ECF", "#AD494A", "#637939")
_PUBLISHED_MARKERS = "v<>pd+x"
_BELOW, _ABOVE = 12, 60  # the axis spans the target divided and multiplied by these


def plot_benchmarks(provenance: Provenance, target: Target) -> Figure:
    benchmarks, curves = provenance["benchmarks"], provenance.get("curves", [])
    curves = [
        x | {"policy": bound_label(provenance)} if x["method"] == "bound" else x for x in curves
    ]
    names = list(dict.fromkeys(each["setting"]["benchmark"] for each in curves))
    if not names:
        raise InputError("there is no curve to plot, since no load met the target")
    width = target.inches(COLUMN if len(names) == 1 else PAGE)
    columns = max(1, min(2 if len(names) == 4 else len(names), 3, int(width / 2.3)))
    lines = math.ceil(len(names) / columns)
    styles = _styles(curves, benchmarks, ink_of(target))
    legend = fit_legend(list(styles), None, width)
    height = lines * min(3.6, max(2.6, 0.85 * width / columns)) + legend.height
    with drawing(width, height, target, len(names)) as sheet:
        all_axes = [sheet.axes(lines, columns, place + 1) for place in range(len(names))]
        for axes, name in zip(all_axes, names, strict=True):
            own = [each for each in curves if each["setting"]["benchmark"] == name]
            _draw(axes, own, benchmarks[name], styles)
            axes.set_title(wrapped(name, width / columns - 0.6))
        legend.draw(sheet, list(styles.values()), all_axes[0])
    return sheet.figure


def _name(curve: Record, benchmark: Record) -> str:
    if curve["method"] == "published":
        kind = "published estimate" if is_estimate(curve["policy"], benchmark) else "published"
        return f"{curve['policy']} ({kind})"
    setting = {key: x for key, x in curve["setting"].items() if key != "benchmark"}
    return f"{curve['policy']}, {setting_name(setting)}" if setting else str(curve["policy"])


def _styles(curves: Sequence[Record], benchmarks: Record, ink: str) -> dict[str, dict[str, Any]]:
    """Measured curves are bold, and published ones thin with open markers."""
    kinds: dict[str, dict[str, None]] = {"measured": {}, "bound": {}, "published": {}}
    for each in curves:
        name = _name(each, benchmarks[each["setting"]["benchmark"]])
        kinds.get(each["method"], kinds["measured"])[name] = None
    styles = {
        name: line_style(at, ink) | {"linewidth": 1.8} for at, name in enumerate(kinds["measured"])
    }
    styles |= {name: {"color": _GREY, "linestyle": "--"} for name in kinds["bound"]}
    for at, name in enumerate(kinds["published"]):
        styles[name] = {
            "color": _PUBLISHED_COLOURS[at % len(_PUBLISHED_COLOURS)],
            "marker": _PUBLISHED_MARKERS[at % len(_PUBLISHED_MARKERS)],
            "linestyle": ":" if name.endswith("estimate)") else "-",
            "linewidth": 0.8,
            "markerfacecolor": "none",
            "markeredgewidth": 0.7,
        }
    return styles


def _draw(
    axes: Axes, curves: Sequence[Record], benchmark: Record, styles: dict[str, dict[str, Any]]
) -> None:
    target, share = benchmark["target"], benchmark["real_share"]
    in_view, bounds = [], []
    for curve in curves:
        load, blocking, low, high = np.array(curve["points"], dtype=float).T
        name = _name(curve, benchmark)
        load, style = load / share, styles[name]
        height = 2 if curve["method"] == "published" else 3
        axes.plot(load, blocking, **style, label=literal(name), zorder=height)
        axes.vlines(load, low, high, color=style["color"], linewidth=1)
        if curve["method"] == "bound":
            bounds.append((load, blocking))
        reach = 3 if curve["method"] == "bound" else _ABOVE
        in_view += list(load[(target / _BELOW < blocking) & (blocking < target * reach)])
    left, right = min(in_view, default=1), max(in_view, default=1)
    margin = 0.04 * (right - left) or 0.1 * left
    for load, blocking in bounds[:1]:  # more load can only block more
        axes.fill_between(
            [*load, right + margin],
            1e-12,
            [*blocking, blocking[-1]],
            color=_GREY,
            alpha=0.16,
            linewidth=0,
        )
    axes.axhline(target, color=_GREY, linewidth=0.6)
    axes.set(yscale="log", xlim=(left - margin, right + margin))
    axes.set(ylim=(target / _BELOW, min(1, target * _ABOVE)), ylabel="blocking")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:g}%"))
    axes.set_xlabel(literal("load (Erlangs)" if share == 1 else "nominal load (Erlangs)"))
    axes.grid(True)
    if share != 1:
        real = axes.secondary_xaxis("top", (lambda x: x * share, lambda x: x / share))
        real.set_xlabel("real load (Erlangs)")
