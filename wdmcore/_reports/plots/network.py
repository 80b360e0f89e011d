"""A drawing of a network."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from wdmcore._model.checks import Floats
from wdmcore._reports.plots.figures import COLOURS, drawing, literal
from wdmcore._reports.printable import Record
from wdmcore._runtime.writing import FileName

_MOST_LABELS = 80


def plot_network(network: Record, file: FileName | None = None) -> Figure:
    places = _places(network)
    spans = np.maximum(np.ptp(places, axis=0), 1e-9)
    many = len(places) > _MOST_LABELS
    busiest: dict[tuple[int, int], float] = {}
    for source, target, share in network["links"]:
        busiest[source, target] = max(share, busiest.get((source, target), 0))
    with drawing(7, float(np.clip(6.5 * spans[1] / spans[0], 1.2, 7)) + 0.6, file) as figure:
        axes = figure.add_subplot()
        widths = [(0.5 + 3 * share) / (1 + many) for share in busiest.values()]
        segments = [places[list(ends)] for ends in busiest]
        axes.add_collection(LineCollection(segments, linewidths=widths, colors="#9db4c4"))
        for source, target in busiest:
            if (target, source) not in busiest:
                middle, step = (
                    places[[source, target]].mean(axis=0),
                    places[target] - places[source],
                )
                arrow = {"arrowstyle": "-|>", "color": COLOURS[1], "mutation_scale": 18}
                axes.annotate("", middle + step / 20, middle - step / 100, arrowprops=arrow)
        converts = np.array(network["converters"])
        size = 6 if many else 36
        x, y = places.T
        axes.scatter(x[~converts], y[~converts], size, "white", edgecolors="black", zorder=3)
        axes.scatter(x[converts], y[converts], size, COLOURS[2], marker="s", zorder=3)
        for name, place in zip([] if many else network["nodes"], places, strict=False):
            axes.annotate(literal(name), place, (4, 4), textcoords="offset points", fontsize=7)
        axes.set_title(
            f"{literal(network['name'])}: {len(places)} nodes, {len(network['links'])} links. "
            f"Thicker links are offered more load.{' Squares convert.' * bool(converts.any())}"
        )
        axes.set_aspect("equal", adjustable="datalim")
        axes.margins(0.07)
        axes.set_axis_off()
    return figure


def _places(network: Record) -> Floats:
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
    return np.array([known[at] for at in range(count)], dtype=float)
