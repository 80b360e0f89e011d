"""Results as a figure: curves for each metric and class, and maps for links and pairs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.ticker import MaxNLocator, PercentFormatter

from wdmcore._errors import InputError
from wdmcore._reports.classes import noun_for
from wdmcore._reports.plots.figures import (
    COLUMN,
    PAGE,
    Target,
    drawing,
    ink_on,
    line_style,
    literal,
    text_size,
    wrapped,
)
from wdmcore._reports.plots.legends import fit_legend
from wdmcore._reports.plots.maps import Map, draw_maps, maps_of
from wdmcore._reports.plots.panels import Curves, Panel, chosen_rows, curves_of, panels_of
from wdmcore._reports.plots.scales import log_ticks, set_log_axes
from wdmcore._reports.printable import Record
from wdmcore._reports.provenance import Provenance
from wdmcore._reports.tables.cells import is_change
from wdmcore._reports.tables.text_table import shown

# On the rest, the bound is a floor.
_CEILINGS = ("reward", "wdmcore.reward", "max_load", "nominal_load", "carried")
_BOUND_COLOUR = "#777777"


def plot_rows(
    rows: Sequence[Record],
    provenance: Provenance,
    wanted: Sequence[str],
    across: str | None,
    target: Target,
) -> Figure:
    """`wanted` names the panels. By default one takes a journal's column, and more take two."""
    if not rows:
        raise InputError("there are no rows to plot")
    shares = provenance.get("probabilities", ())
    chosen, curves = curves_of(chosen_rows(rows, wanted), provenance, across)
    panels: list[Panel] = []
    sheets: list[list[Map]] = []
    for metric, own in chosen:
        maps = maps_of(metric, own, curves, provenance.get("networks", {}))
        if maps:
            sheets.append(maps)
        if not maps or curves.is_numeric:
            noun = maps[0].noun if maps else noun_for(metric, provenance)
            panels += panels_of(metric, own, noun, provenance)

    width = target.inches(COLUMN if len(panels) == 1 and not sheets else PAGE)
    columns = max(1, min(2 if len(panels) == 4 else len(panels), 3, int(width / 2.3)))
    lines = math.ceil(len(panels) / columns)
    tilted = 0 if curves.is_numeric else 0.4  # for the names under a panel
    heights = [lines * (tilted + min(3.6, max(2.2, 0.7 * width / columns)))] if panels else []
    heights += [maps[0].sheet_height(len(maps), width) for maps in sheets]
    drawn = {curves.name_of(row) for panel in panels for row in panel.rows}
    names = [name for name in curves.names if name in drawn]
    if curves.across is None:  # the policies' names stand under their points
        names = [name for name in names if name in curves.bounds]
    needs_legend = len(names) > 1 or (names and len(drawn) > 1)
    legend = fit_legend(names, curves.title, width) if needs_legend else None

    height, count = sum(heights) + (legend.height if legend else 0), len(panels)
    with drawing(width, height, target, count + sum(map(len, sheets))) as sheet:
        cells = GridSpec(len(heights), 1, sheet.figure, height_ratios=heights)
        if panels:
            grid = cells[0].subgridspec(lines, columns)
            all_axes = [sheet.axes(grid[place]) for place in range(count)]
            size = width / columns, heights[0] / lines - tilted
            _draw_panels(all_axes, panels, curves, shares, *size)
        for place, maps in enumerate(sheets, 1 if panels else 0):
            draw_maps(sheet, cells[place], maps, width)
        if legend:
            legend.draw(sheet, [_style(curves, name, all_axes[0]) for name in names], all_axes[0])
    return sheet.figure


def _style(curves: Curves, name: str, axes: Axes) -> dict[str, Any]:
    if name in curves.bounds:
        dashes = ["--", ":", "-."][curves.bounds.index(name) % 3]
        return {"color": _BOUND_COLOUR, "linestyle": dashes, "linewidth": 1.2}
    style = line_style(curves.policies.index(name), ink_on(axes))
    return style if curves.are_joined else style | {"linestyle": "none", "markersize": 5}


def _draw_panels(
    all_axes: list[Axes],
    panels: list[Panel],
    curves: Curves,
    shares: Sequence[str],
    width: float,
    height: float,
) -> None:
    """`width` and `height` are those of each, in inches."""
    logarithmic, bounds = [], []
    for axes, panel in zip(all_axes, panels, strict=True):
        is_a_part = curves.label in ("band", "core")  # which reads best from 0
        ticks = [] if is_a_part else _log_ticks(panel, panel.metric in shares)
        places = _label_x_axis(axes, panel.rows, curves, width)
        for name in curves.names:
            own = {places(row): row for row in panel.rows if curves.name_of(row) == name}
            if own and name not in curves.bounds:
                _draw_curve(axes, own, _style(curves, name, axes) | {"label": literal(name)}, ticks)
        bounds.append((axes, panel, places))
        axes.set_ylabel(wrapped(panel.label, height - 0.7))
        axes.grid(True, axis="both" if curves.is_numeric else "y")
        if ticks:
            logarithmic.append((axes, ticks))
            continue
        _keep_to_the_values(axes, panel.rows)
        if is_a_part and not is_change(panel.metric):
            axes.set_ylim(bottom=0)
        if is_change(panel.metric):
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        else:
            axes.ticklabel_format(axis="y", useOffset=False)
            if all(isinstance(x["value"], float) and x["value"].is_integer() for x in panel.rows):
                axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    set_log_axes(logarithmic)
    for axes, panel, places in bounds:  # once the limits are settled
        _draw_bounds(axes, panel, curves, places)


def _draw_bounds(axes: Axes, panel: Panel, curves: Curves, places: Any) -> None:
    """Each as a line, with what no policy can reach shaded."""
    for name in curves.bounds:
        own = {places(x): x["value"] for x in panel.rows if curves.name_of(x) == name}
        x = sorted(place for place, value in own.items() if value is not None)
        if not x:
            continue
        y = np.array([own[place] for place in x])
        (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
        if axes.get_yscale() == "log":
            y = np.maximum(y, bottom / 100)
        else:
            margin = 0.12 * (max(top, y.max()) - min(bottom, y.min()))
            is_ceiling = panel.metric in _CEILINGS
            top = max(top, y.max() + margin) if is_ceiling else top
            bottom = bottom if is_ceiling else min(bottom, max(y.min() - margin, 0))
        if len(x) == 1:
            x, y = [left, right], np.repeat(y, 2)
        elif not curves.is_numeric:  # a step for each name
            x, y = [place + half for place in x for half in (-0.5, 0.5)], np.repeat(y, 2)
        axes.plot(x, y, **_style(curves, name, axes), label=literal(name))
        edge = top if panel.metric in _CEILINGS else bottom
        axes.fill_between(x, y, edge, color=_BOUND_COLOUR, alpha=0.22, linewidth=0)
        axes.set(xlim=(left, right), ylim=(bottom, top))


def _keep_to_the_values(axes: Axes, rows: list[Record]) -> None:
    """One very wide interval must not flatten the curves."""
    values = [row["value"] for row in rows if row["value"] is not None]
    if values and (spread := max(values) - min(values)):
        bottom, top = axes.get_ylim()
        axes.set_ylim(max(bottom, min(values) - spread / 2), min(top, max(values) + spread))
    if values and min(values) >= 0 > axes.get_ylim()[0] and all((x["low"] or 0) >= 0 for x in rows):
        axes.set_ylim(bottom=0)


def _log_ticks(panel: Panel, is_share: bool) -> list[float]:
    """None unless it is to be logarithmic. The lower ends of intervals do not stretch it."""
    known = [row for row in panel.rows if row["value"] is not None]
    values = [row["value"] for row in known]
    wide = min(values, default=0) > 0 and max(values) > 30 * min(values)
    if not (is_share or wide) or is_change(panel.metric):
        return []
    known = [row for row in known if row["value"] or row["high"]]
    # A bound far below every policy runs off the panel, and does not flatten their curves.
    least = min((x["value"] or x["high"] for x in known if x["method"] != "bound"), default=0)
    known = [row for row in known if row["method"] != "bound" or row["value"] > least / 30]
    if not known:
        return []
    drawn = [row["value"] or row["high"] for row in known]
    lows = [max(x["low"] or 0, y / 2) if x["low"] else y for x, y in zip(known, drawn, strict=True)]
    highs = [min(x["high"] or y, 3 * y) for x, y in zip(known, drawn, strict=True)]
    if not any(values):  # there are only upper bounds, which say little
        return log_ticks(min(lows) / 3, max(highs) * 3)
    return log_ticks(min(lows), max(highs))


def _label_x_axis(axes: Axes, rows: list[Record], curves: Curves, width: float) -> Any:
    """Returns what gives a row's place along it."""
    across = curves.across
    if across is None:
        _name_places(axes, curves.policies, width)
        place_of = {name: place for place, name in enumerate(curves.policies)}
        return lambda row: place_of.get(curves.name_of(row), 0)
    axes.set_xlabel(literal(curves.label))
    values = list(dict.fromkeys(row[across] for row in rows))
    if not curves.is_numeric:
        _name_places(axes, list(map(shown, values)), width)
        # The policies stand side by side, so that their intervals do not hide one another.
        steps = np.arange(len(curves.policies)) - (len(curves.policies) - 1) / 2
        steps *= not curves.are_joined
        shifts = dict(zip(curves.policies, steps * min(0.18, 0.7 / len(steps)), strict=True))
        return lambda row: values.index(row[across]) + shifts.get(curves.name_of(row), 0)
    evenly_spaced = len(set(np.diff(sorted(values)).round(9))) == 1
    if curves.label == "hour":
        axes.set_xticks(range(0, 25, 6))
    elif evenly_spaced and len(values) <= 7 and max(len(shown(value)) for value in values) <= 4:
        axes.set_xticks(values, [shown(value) for value in values])
    else:
        whole = all(type(value) is int for value in values)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=whole))
    return lambda row: row[across]


def _name_places(axes: Axes, names: list[str], width: float) -> None:
    labels = [wrapped(name, 1.1) for name in names]
    is_crowded = (max(text_size(label)[0] for label in labels) + 0.06) * len(labels) > width - 0.8
    tilt: Any = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axes.set_xticks(range(len(labels)), labels, **tilt)
    axes.set_xlim(-0.5, len(labels) - 0.5)


def _draw_curve(
    axes: Axes, rows: dict[float, Record], style: dict[str, Any], log_ticks: list[float]
) -> None:
    x = np.array(sorted(rows))
    value, low, high = (
        np.array([rows[place][key] for place in x], dtype=float) for key in ("value", "low", "high")
    )
    if log_ticks:
        # No blocking seen: all that is known is a bound, drawn as a hollow arrowhead.
        unseen = value == 0
        bounds = {"color": style["color"], "markerfacecolor": "none", "clip_on": False}
        axes.plot(x[unseen], high[unseen], "v", **bounds)[0].set_in_layout(False)
        value[unseen] = low[unseen] = np.nan
        low = np.maximum(low, log_ticks[0])
    axes.plot(x, value, **style)
    if len(x) > 1 and style["linestyle"] != "none":
        axes.fill_between(x, low, high, color=style["color"], alpha=0.2, linewidth=0)
    axes.vlines(x, low, high, color=style["color"], linewidth=0.8)
