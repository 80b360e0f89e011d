"""Rankings on the network's map: each candidate is coloured by the change that it makes."""

from __future__ import annotations

import math
import re
from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from wdmcore._reports.candidates import change_in_words, prefix
from wdmcore._reports.plots.figures import PAGE, Target, drawing, ink_on, literal, wrapped
from wdmcore._reports.plots.network import (
    draw_nodes,
    line_between,
    link_lines,
    node_places,
    shape_of,
)
from wdmcore._reports.printable import Record
from wdmcore._reports.provenance import Provenance

_MOST_MAPS = 6
_SHADES = LinearSegmentedColormap.from_list(
    "change", ["#08306b", "#56b4e9", "#d5dde3", "#f09a3e", "#8c1c13"]
)
_WINNERS = {"cut": "worst cut", "add_fibre": "best fibre"} | {
    kind: f"best {kind}" for kind in ("converter", "regenerator", "transceiver")
}


def plot_rankings(provenance: Provenance, target: Target) -> Figure:
    width = target.inches(PAGE)
    networks, rankings = provenance["networks"], provenance["rankings"]
    drawn = [each for each in rankings if each["network"] in networks][:_MOST_MAPS]
    columns = 2 if len(drawn) > 1 and width > 6 else 1
    lines, each_width = math.ceil(len(drawn) / columns), (width - 1) / columns
    shape = max(shape_of(node_places(networks[each["network"]])) for each in drawn)
    candidates = [candidate for each in drawn for candidate in each["candidates"]]
    key = "difference" if any(each["change"] is None for each in candidates) else "change"
    most = max(abs(each[key] or 0) for each in candidates) or 1
    colours = ScalarMappable(Normalize(-most, most), _SHADES)
    with drawing(width, lines * (shape * each_width + 0.6), target, len(drawn)) as sheet:
        all_axes = [sheet.axes(lines, columns, at + 1) for at in range(len(drawn))]
        for axes, ranking in zip(all_axes, drawn, strict=True):
            each_width = sheet.width_of(axes, each_width)
            winner = ranking["afresh"]
            title = f"{prefix(ranking, rankings)}{_WINNERS[ranking['of']]} {winner['name']}"
            change = change_in_words(winner) + (", measured afresh" if winner["calls"] else "")
            axes.set_title("\n".join(wrapped(each, each_width - 0.3) for each in (title, change)))
            _draw(axes, networks[ranking["network"]], ranking, key, colours, each_width)
        ticks = (
            PercentFormatter(1, decimals=0 if most > 0.05 else None) if key == "change" else None
        )
        bar = sheet.figure.colorbar(
            colours, ax=all_axes, shrink=0.8, aspect=30, fraction=0.05, format=ticks
        )
        values = [0, *(each[key] or 0 for each in candidates)]
        if any(values):  # the colours are centred on 0, but only those in use are shown
            bar.ax.set_ylim(min(values), max(values))
        bar.set_label(literal(f"change of {drawn[0]['metric'].replace('_', ' ')}"))
    return sheet.figure


def _draw(
    axes: Axes, network: Record, ranking: Record, key: str, colours: ScalarMappable, width: float
) -> None:
    """The winner has a black rim, and what was not tried is a dotted line."""
    places, number = node_places(network), {name: at for at, name in enumerate(network["nodes"])}
    ends = Counter((one, other) for one, other, _ in network["links"])
    links = [
        line
        for (one, other, _), line in zip(network["links"], link_lines(network, places), strict=True)
        if one < other or not ends[other, one]
    ]
    at_nodes = ranking["of"] not in ("cut", "add_fibre")
    style = "-" if at_nodes else ":"
    axes.add_collection(LineCollection(links, linewidths=0.7, colors="#9db4c4", linestyles=style))
    candidates = ranking["candidates"][::-1]  # so that the winner lies on top
    # A shared risk group stands once for each of its edges.
    counts = [max(1, len(each["nodes"]) // 2) for each in candidates]
    nodes = np.array([number[name] for each in candidates for name in each["nodes"]])
    nodes = nodes.reshape(sum(counts), -1)
    candidates = [
        each for each, count in zip(candidates, counts, strict=True) for _ in range(count)
    ]
    values = np.array([each[key] or 0 for each in candidates])
    strength = abs(2 * np.asarray(colours.norm(values)) - 1)
    if at_nodes:
        x, y = places[nodes[:, 0]].T
        rims = [0] * (len(nodes) - 1) + [2]
        sizes, shades = 120 + 330 * strength, colours.to_rgba(values)
        axes.scatter(x, y, sizes, shades, edgecolors="black", linewidths=rims, zorder=2.5)
    else:
        thickness = 1.8 + 4 * strength
        segments = [
            line_between(
                places, one, other, _rank(each["name"]), max(ends[one, other], ends[other, one])
            )
            for (one, other), each in zip(nodes.tolist(), candidates, strict=True)
        ]
        rim = LineCollection(
            segments[-counts[-1] :], linewidths=thickness[-1] + 3, colors=ink_on(axes)
        )
        axes.add_collection(rim)
        shades = colours.to_rgba(values)
        axes.add_collection(LineCollection(segments, linewidths=thickness, colors=shades, zorder=2))
    draw_nodes(axes, network, places, width, nodes[::-1].ravel().tolist())


def _rank(edge: str) -> int:
    """Among parallel ones, from a name such as A-B#2."""
    found = re.search(r"#(\d+)$", edge)
    return int(found[1]) - 1 if found else 0
