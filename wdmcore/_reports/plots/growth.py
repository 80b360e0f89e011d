"""Growth: the share of the demands refused, against those that were added."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from wdmcore._reports.notes import setting_name
from wdmcore._reports.plots.figures import COLUMN, Target, drawing, ink_of, line_style, literal
from wdmcore._reports.plots.legends import fit_legend
from wdmcore._reports.printable import Record
from wdmcore._reports.provenance import Provenance

_GREY = "#777777"


def plot_growth(rows: Sequence[Record], provenance: Provenance, target: Target) -> Figure:
    curves, limit, width = provenance["curves"], provenance["blocking"], target.inches(COLUMN)
    names = [
        ", ".join(
            [x["policy"], *(setting_name({k: y}) for k, y in x["setting"].items() if k != "until")]
        )
        for x in curves
    ]
    styles = [line_style(at, ink_of(target)) | {"marker": None} for at in range(len(curves))]
    bounds = [x["value"] for x in rows if x["method"] == "bound" and x["until"] == "blocking"]
    if len(bounds) == 1:  # with a sweep there would be one for each setting
        names.append(f"bound at {100 * limit:g}%")
        styles.append({"color": _GREY, "marker": "<", "linestyle": "none"})
    legend = fit_legend(names, None, width)
    with drawing(width, min(3.6, 0.75 * width) + legend.height, target) as sheet:
        axes = sheet.axes()
        points = [np.array(each["points"], dtype=float)[:, :2].T for each in curves]
        points += [np.array([bounds, [limit]])] if len(bounds) == 1 else []
        for (added, refused), name, style in zip(points, names, styles, strict=True):
            axes.plot(added, refused, **style, label=literal(name))
        axes.axhline(limit, color=_GREY, linewidth=0.6)
        axes.set(xlabel="demands added", ylabel="share refused so far")
        axes.set_xlim(left=0)
        axes.set_ylim(bottom=0)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(True)
        legend.draw(sheet, styles, axes)
    return sheet.figure
