"""A traced run: blocking and occupancy over time, and the final spectrum."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import NDArray

from wdmcore._engines.simulation.layouts import installed_slots
from wdmcore._engines.simulation.tracing import Replay, fibres_in_order
from wdmcore._model.arrivals import RequestList
from wdmcore._model.checks import Bools
from wdmcore._model.routes import standing_for
from wdmcore._model.scenario import Scenario
from wdmcore._reports.plots.figures import (
    COLOURS,
    PAGE,
    Target,
    drawing,
    ink_on,
    literal,
    shortened,
)

_MOST_NAMES = 60
_MOST_MARKERS = 20


def plot_trace(scenario: Scenario, requests: RequestList, replay: Replay, target: Target) -> Figure:
    times, carried = requests.times, replay.fates.first_lines > 0
    height = spectrum_height(scenario)
    with drawing(target.inches(PAGE), 2.4 + height, target, 3) as sheet:
        cells = GridSpec(2, 2, sheet.figure, height_ratios=[2.4, height])
        blocking, occupancy = sheet.axes(cells[0, 0]), sheet.axes(cells[0, 1])
        window = max(1, len(times) // 20)
        lost = np.concatenate([[0], np.cumsum(~carried)])
        shown = np.unique(np.linspace(1, len(times), 1000).astype(int))
        earlier = np.maximum(shown - window, 0)
        recent = (lost[shown] - lost[earlier]) / (shown - earlier)
        marker = "o" if len(shown) <= _MOST_MARKERS else None
        label = f"last {window:,} calls" if window > 1 else "last call"
        then = times[shown - 1]
        blocking.plot(then, recent, color=COLOURS[6], marker=marker, label=label)
        blocking.plot(
            then, lost[shown] / shown, color=ink_on(blocking), marker=marker, label="so far"
        )
        blocking.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, borderaxespad=0)

        share = replay.fates.in_use[shown - 1] / max(1, scenario.link_wavelengths.sum())
        occupancy.plot(then, share, color=COLOURS[1], marker=marker)
        in_words = "slots in use, without backups" if scenario.protection else "slots in use"
        for axes, label in ((blocking, "blocking"), (occupancy, in_words)):
            axes.set(xlabel="time", ylabel=label)
            axes.set_ylim(bottom=0)
            axes.yaxis.set_major_formatter(PercentFormatter(1))
            axes.grid(True)
        spectrum = sheet.axes(cells[1, :])
        draw_spectrum(spectrum, scenario, replay.idle)
        spectrum.set_title("The spectrum at the end: dark slots are busy")
    return sheet.figure


def spectrum_pixels(scenario: Scenario, idle: Bools) -> NDArray[np.uint8]:
    """By row, column and colour."""
    with drawing(8, spectrum_height(scenario), Target()) as sheet:
        draw_spectrum(sheet.axes(), scenario, idle)
        canvas = FigureCanvasAgg(sheet.figure)
        pixels, (width, height) = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
    return np.frombuffer(pixels, np.uint8).reshape(height, width, 4)[:, :, :3].copy()


def spectrum_height(scenario: Scenario, by_edge: bool = False) -> float:
    """In inches."""
    return 0.9 + 0.115 * min(len(_lines(scenario, by_edge)), _MOST_NAMES)


def _lines(scenario: Scenario, by_edge: bool) -> list[tuple[str, int, int]]:
    """If `by_edge`, a duplex network has only one direction of each, since they are alike."""
    standing = standing_for(scenario.network)
    return [x for x in fibres_in_order(scenario) if not by_edge or standing[x[1]] == x[1]]


def draw_spectrum(
    axes: Axes, scenario: Scenario, idle: Bools, earlier: Bools | None = None, by_edge: bool = False
) -> None:
    """A line for each fibre. Slots that it lacks are left white, and `earlier` ones are black."""
    names, links, fibres = zip(*_lines(scenario, by_edge), strict=True)
    installed, idle = installed_slots(scenario)[links, fibres], idle[links, fibres]
    shades = ListedColormap(["white", "#e8e8e8", COLOURS[1], COLOURS[0]])
    image = installed * (2 - idle) + (0 if earlier is None else earlier[links, fibres])
    axes.imshow(image, cmap=shades, vmin=0, vmax=3, aspect="auto", interpolation="nearest")
    shown = range(0, len(names), math.ceil(len(names) / _MOST_NAMES))
    axes.set_yticks(shown, [literal(shortened(names[at], 28)) for at in shown], fontsize=7)
    axes.set(xlabel="slot", ylabel="link")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
