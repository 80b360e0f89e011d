"""A state or a plan: which slots each link holds, and a map of how full each is."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec

from wdmcore._model.checks import Bools
from wdmcore._model.scenario import Scenario
from wdmcore._reports.drawings import drawing_of
from wdmcore._reports.plots.figures import PAGE, Target, drawing
from wdmcore._reports.plots.maps import Map, draw_maps
from wdmcore._reports.plots.trace import draw_spectrum, spectrum_height


def plot_occupancy(
    scenario: Scenario, busy: Bools, earlier: Bools | None, target: Target
) -> Figure:
    """Both are by link, fibre and slot. The `earlier` slots were in service before a plan."""
    network, width, top = scenario.network, target.inches(PAGE), _top(busy, scenario)
    room = scenario.fibre_wavelengths.clip(max=top).sum(axis=1).clip(min=1)
    shares = dict(zip(network.link_names, (busy.sum(axis=(1, 2)) / room).tolist(), strict=True))
    title = f"How full each link is, of its first {top:,} slots"
    own = Map("share of the slots in use", title, shares, drawing_of(scenario))
    heights = min(own.sheet_height(1, width), 5.5), spectrum_height(scenario, by_edge=True)
    with drawing(width, sum(heights), target, 2) as sheet:
        cells = GridSpec(2, 1, sheet.figure, height_ratios=heights)
        draw_maps(sheet, cells[0], [own], width)
        axes, has_earlier = sheet.axes(cells[1]), earlier is not None and earlier.any()
        draw_spectrum(axes, scenario, ~busy, earlier, by_edge=True)
        axes.set_xlim(-0.5, top - 0.5)
        axes.set_title(
            "Blue slots are new, and black in service" if has_earlier else "Blue slots are in use"
        )
    return sheet.figure


def _top(busy: Bools, scenario: Scenario) -> int:
    """All slots; or if most of them are empty on every link, those up to the highest in use."""
    used = int(np.flatnonzero(busy.any(axis=(0, 1))).max(initial=0)) + 1
    return used if 4 * used < scenario.slots else scenario.slots
