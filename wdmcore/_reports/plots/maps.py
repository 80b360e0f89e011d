"""A metric of links as a coloured map of the network, and one of pairs as a heat map."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import PercentFormatter

from wdmcore._reports.drawings import link_names
from wdmcore._reports.notes import setting_name
from wdmcore._reports.plots.figures import Sheet, literal, shortened, wrapped
from wdmcore._reports.plots.network import MIDDLE, draw_nodes, link_lines, node_places, shape_of
from wdmcore._reports.plots.panels import Curves
from wdmcore._reports.printable import Record
from wdmcore._reports.tables.cells import is_change

_MOST_MAPS = 6
_MOST_NAMES = 50  # along a heat map's side
_SHADES = LinearSegmentedColormap.from_list("load", ["#d5dde3", "#f5c04a", "#d55e00", "#5c0a2e"])


@dataclass(frozen=True)
class Map:
    """One point's values by key. With a `network`, the keys are its links; otherwise pairs."""

    metric: str
    title: str
    values: dict[str, float]
    network: Record | None

    @property
    def noun(self) -> str:
        return "link" if self.network else "pair"

    def sheet_height(self, count: int, width: float) -> float:
        """In inches, of so many maps like this one across this width."""
        columns = _columns(count, width)
        shape = shape_of(node_places(self.network)) if self.network else 0.95
        return math.ceil(count / columns) * (shape * (width - 1) / columns + 0.6)


def maps_of(
    metric: str, rows: list[Record], curves: Curves, networks: Mapping[str, Record]
) -> list[Map]:
    """One for each curve, at its highest load; none unless the keys are links or pairs."""
    keyed = [row for row in rows if row["class"] is not None]
    if len({row["class"] for row in keyed}) < 2 or not all("->" in row["class"] for row in keyed):
        return []
    by_curve: dict[str, list[Record]] = {}
    maps, across = [], curves.across
    for row in keyed:
        name = curves.name_of(row)
        if across is not None and not curves.is_numeric:  # each name gets a map of its own
            name += f", {setting_name({across: row[across]})}"
        by_curve.setdefault(name, []).append(row)
    for name, own in list(by_curve.items())[:_MOST_MAPS]:
        title = name
        if curves.is_numeric and across is not None:
            last = max(row[across] for row in own)
            own = [row for row in own if row[across] == last]
            title += f", {setting_name({across: last})}"
        values = {x["class"]: math.nan if x["value"] is None else x["value"] for x in own}
        fitting = (each for each in networks.values() if link_names(each) == list(values))
        maps.append(Map(metric, title, values, None if "pair" in metric else next(fitting, None)))
    return maps


def draw_maps(sheet: Sheet, cell: SubplotSpec, maps: list[Map], width: float) -> None:
    columns = _columns(len(maps), width)
    grid = cell.subgridspec(math.ceil(len(maps) / columns), columns)
    values = [x for each in maps for x in each.values.values() if not math.isnan(x)]
    colours = ScalarMappable(Normalize(min([0, *values]), max([1e-12, *values])), _SHADES)
    all_axes = []
    for place, each in enumerate(maps):
        all_axes.append(axes := sheet.axes(grid[place]))
        each_width = sheet.width_of(axes, (width - 1) / columns)
        axes.set_title(wrapped(each.title, each_width - 0.6))
        if each.network:
            _draw_links(axes, each.network, each.values, colours, each_width)
        else:
            _draw_pairs(axes, each.values, colours, each_width)
    ticks = PercentFormatter(1) if is_change(maps[0].metric) else None
    bar = sheet.figure.colorbar(
        colours, ax=all_axes, shrink=0.8, aspect=30, fraction=0.05, format=ticks
    )
    bar.set_label(literal(maps[0].metric.replace("_", " ")))


def _columns(count: int, width: float) -> int:
    return max(1, min(count, int(width / 3.5)))


def _draw_links(
    axes: Axes, network: Record, values: dict[str, float], colours: ScalarMappable, width: float
) -> None:
    """Where two links share a line, each takes the half that leaves its source."""
    places = node_places(network)
    ends = {(source, target) for source, target, _ in network["links"]}
    segments = [
        line[: MIDDLE + 1] if (target, source) in ends else line
        for (source, target, _), line in zip(
            network["links"], link_lines(network, places), strict=True
        )
    ]
    numbers = np.nan_to_num(list(values.values()))
    order = np.argsort(numbers)
    thickness = 1 + 4 * np.asarray(colours.norm(numbers))
    lines = LineCollection(
        [segments[at] for at in order],
        linewidths=thickness[order],
        colors=colours.to_rgba(numbers[order]),
    )
    axes.add_collection(lines)
    # If not every name fits, those at the ends of the worst links come first.
    first = [node for at in order[::-1] for node in network["links"][at][:2]]
    draw_nodes(axes, network, places, width, first)


def _draw_pairs(
    axes: Axes, values: dict[str, float], colours: ScalarMappable, width: float
) -> None:
    pairs = [key.partition("->")[::2] for key in values]
    nodes = list(dict.fromkeys([*(pair[0] for pair in pairs), *(pair[1] for pair in pairs)]))
    place = {node: at for at, node in enumerate(nodes)}
    grid = np.full((len(nodes), len(nodes)), np.nan)
    for (source, target), value in zip(pairs, values.values(), strict=True):
        grid[place[source], place[target]] = value
    axes.imshow(colours.to_rgba(grid), interpolation="nearest", aspect="auto")
    axes.set(xlabel="destination", ylabel="source")
    shown_nodes = range(
        0, len(nodes), math.ceil(len(nodes) / min(_MOST_NAMES, max(2, 9 * (width - 1))))
    )
    labels = [literal(shortened(nodes[at], 14)) for at in shown_nodes]
    upright = max(map(len, labels)) > 2
    axes.set_xticks(shown_nodes, labels, fontsize=7, rotation=90 if upright else 0)
    axes.set_yticks(shown_nodes, labels, fontsize=7)
