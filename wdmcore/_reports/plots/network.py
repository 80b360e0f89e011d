"""A drawing of a network."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from wdmcore._model.checks import Floats
from wdmcore._reports.plots.figures import (
    COLOURS,
    PAGE,
    Target,
    drawing,
    literal,
    shortened,
    text_size,
    wrapped,
)
from wdmcore._reports.printable import Record

MIDDLE = 6  # of the points along a link
_MANY_NODES = 120
_MARGIN = 0.09  # of the network's longer side
_SIDES = [(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)]  # of a node


def plot_network(network: Record, target: Target) -> Figure:
    places, width = node_places(network), target.inches(PAGE)
    title = (
        f"{network['name']}: {len(places)} nodes, {len(network['links'])} links. "
        "Thicker links are offered more load."
    )
    title += " Squares convert." * any(network["converters"])
    with drawing(
        width, shape_of(places) * width + 0.25 + text_size(wrapped(title, width - 0.3))[1], target
    ) as sheet:
        axes = sheet.axes()
        scale = 0.5 if len(places) > _MANY_NODES else 1
        links, lines = network["links"], link_lines(network, places)
        widths = [scale * (0.5 + 3 * share) for _, _, share in links]
        axes.add_collection(LineCollection(lines, linewidths=widths, colors="#9db4c4"))
        ends = {(one, other) for one, other, _ in links}
        for (one, other, _), line in zip(links, lines, strict=True):
            if (other, one) not in ends:
                middle, step = line[MIDDLE], places[other] - places[one]
                arrow = {"arrowstyle": "-|>", "color": COLOURS[1], "mutation_scale": 18}
                axes.annotate("", middle + step / 20, middle - step / 100, arrowprops=arrow)
        draw_nodes(axes, network, places, sheet.width_of(axes, width - 0.2))
        axes.set_title(wrapped(title, sheet.width_of(axes, width - 0.3)))
    return sheet.figure


def link_lines(network: Record, places: Floats) -> list[Floats]:
    counts = Counter((one, other) for one, other, _ in network["links"])
    seen: Counter[tuple[int, int]] = Counter()
    lines = []
    for one, other, _ in network["links"]:
        count = max(counts[one, other], counts[other, one])
        lines.append(line_between(places, one, other, seen[one, other], count))
        seen[one, other] += 1
    return lines


def line_between(places: Floats, one: int, other: int, rank: int, count: int) -> Floats:
    """Of so many parallel edges, each bows out by its rank, so that none hides another."""
    along = np.linspace(0, 1, 2 * MIDDLE + 1)[:, None]
    x, y = places[max(one, other)] - places[min(one, other)]
    bow = min(0.4, 0.5 / count) * (rank - (count - 1) / 2) * along * (1 - along)
    return np.asarray(places[one] + along * (places[other] - places[one]) + bow * [-y, x] * 2)


def shape_of(places: Floats) -> float:
    """The height of a drawing, over its width."""
    across, down = np.ptp(places, axis=0) + 2 * _margin(places)
    return float(np.clip(down / across, 0.15, 1.0))


def draw_nodes(
    axes: Axes, network: Record, places: Floats, width: float, first: Sequence[int] = ()
) -> None:
    """With as many names as fit without overlapping, on axes about so many inches wide."""
    converts = np.array(network["converters"])
    size = 6 if len(places) > _MANY_NODES else 30 if width > 5 else 16
    x, y = places.T
    axes.scatter(x[~converts], y[~converts], size, "white", edgecolors="black", zorder=3)
    axes.scatter(x[converts], y[converts], size, COLOURS[1], marker="s", zorder=3)
    # The limits fill the axes, so that a name's room on the page is known before it is drawn.
    extent = np.array([width, width * shape_of(places)])
    inches = (extent / (np.ptp(places, axis=0) + 2 * _margin(places))).min()  # for each unit
    corner = (places.min(axis=0) + places.max(axis=0) - extent / inches) / 2
    axes.set_xlim(corner[0], corner[0] + extent[0] / inches)
    axes.set_ylim(corner[1], corner[1] + extent[1] / inches)
    axes.set_aspect("equal")
    axes.set_axis_off()

    spots = (places - corner) * inches
    taken = [np.array([*spot - 0.03, *spot + 0.03]) for spot in spots]
    points = 9 if len(places) <= 30 else 8 if width > 5 else 7
    for node in list(dict.fromkeys([*first, *range(len(places))]))[:_MANY_NODES]:
        name = literal(shortened(network["nodes"][node], 24))
        half, boxes = np.array(text_size(name, points)) / 2, np.array(taken)
        for side in _SIDES:
            offset = np.array(side) * (half + (0.035 if all(side) else 0.06))
            low, high = spots[node] + offset - half, spots[node] + offset + half
            overlaps = ((boxes[:, :2] < high) & (boxes[:, 2:] > low)).all(axis=1).any()
            if not overlaps and (low >= 0).all() and (high <= extent).all():
                taken.append(np.array([*low, *high]))
                across, up = places[node] + offset / inches
                axes.text(
                    across,
                    up,
                    name,
                    fontsize=points,
                    ha="center",
                    va="center",
                    path_effects=[withStroke(linewidth=2, foreground="white")],
                    color="black",
                    in_layout=False,
                )
                break


def _margin(places: Floats) -> float:
    return float(_MARGIN * np.ptp(places, axis=0).max()) or 1.0


def node_places(network: Record) -> Floats:
    """The nodes' own positions, with a force layout for those that have none."""
    known = {at: place for at, place in enumerate(network["positions"]) if place is not None}
    count = len(network["nodes"])
    if len(known) < count:
        import networkx

        graph = networkx.empty_graph(count)
        graph.add_edges_from(link[:2] for link in network["links"])
        extent = float(np.ptp(list(known.values()), axis=0).max()) if known else 0
        if extent:
            known = networkx.spring_layout(graph, extent / count, known, list(known), seed=0)
        elif count <= 200 and networkx.is_connected(graph):
            known = networkx.kamada_kawai_layout(graph)
        else:
            known = networkx.spring_layout(graph, 1 / math.sqrt(count), seed=0)
    places = np.array([known[at] for at in range(count)], dtype=float)
    if None not in network["positions"] and (abs(places) <= (180, 80)).all():
        places[:, 0] *= math.cos(math.radians(places[:, 1].mean()))  # degrees narrow polewards
    return places
