"""A picture of a set of prices."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wdmcore._model.prices import PriceRule
from wdmcore._reports.plots.figures import (
    COLUMN,
    PAGE,
    Target,
    drawing,
    ink_on,
    line_style,
    literal,
    shortened,
)

_NAMED_LINKS = 4


def plot_prices(rule: PriceRule, target: Target) -> Figure:
    by_slot = {"to start there": rule.start_costs, "to hold it on a link": rule.slot_costs}
    by_slot = {label: costs for label, costs in by_slot.items() if costs.any()}
    count, width = (2, target.inches(PAGE)) if by_slot else (1, target.inches(COLUMN))
    columns = count if width > 5 else 1
    with drawing(width, 2.9 * count / columns, target, count) as sheet:
        all_axes = [sheet.axes(count // columns, columns, at + 1) for at in range(count)]
        _draw_links(all_axes[0], rule)
        for index, (label, costs) in enumerate(by_slot.items()):
            style = line_style(index, ink_on(all_axes[1])) | {"marker": ""}
            all_axes[1].plot(costs, **style, label=label)
            all_axes[1].set(xlabel="slot", ylabel="cost of its place")
            all_axes[1].legend()
        for axes in all_axes:
            axes.set_ylim(bottom=0)
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            axes.grid(True)
    return sheet.figure


def _draw_links(axes: Axes, rule: PriceRule) -> None:
    """The dearest few by name, and the rest in grey."""
    names, widths = rule.scenario.network.link_names, rule.scenario.link_wavelengths
    curves = [own[1 : width + 1] for own, width in zip(rule.link_prices, widths, strict=True)]
    dearest = np.argsort(
        [-curve.mean() if len(curve) else 0 for curve in curves], kind="stable"
    ).tolist()
    for rank, link in enumerate(dearest):
        idle = np.arange(1, widths[link] + 1)
        if rank < _NAMED_LINKS:
            style = line_style(rank, ink_on(axes))
            style["marker"] = "" if len(idle) > 12 else style["marker"]
            axes.plot(idle, curves[link], **style, label=literal(shortened(names[link], 24)))
        else:
            label = "the other links" if rank == _NAMED_LINKS else None
            axes.plot(idle, curves[link], color="#bbbbbb", linewidth=0.6, zorder=1.8, label=label)
    axes.set(xlabel="idle slots on the link", ylabel="price of taking one")
    axes.legend()
