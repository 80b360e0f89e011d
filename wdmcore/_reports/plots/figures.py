"""The look that all plots share. Nothing here touches pyplot or its global state."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from wdmcore._reports.printable import plot_format
from wdmcore._reports.tables.text_table import printable
from wdmcore._runtime.writing import FileName, write_file

# Okabe and Ito's colours. Markers and dashes differ too, so that grey print loses nothing.
COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "os^DPX*h"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#dddddd",
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # journals reject Type 3 fonts
    "svg.hashsalt": "wdmcore",
    "text.usetex": False,
}


class _Figure(Figure):
    """Shows itself in a notebook, which a figure made without pyplot otherwise does not."""

    def _repr_png_(self) -> bytes:
        return image(self, "png")


@contextmanager
def drawing(width: float, height: float, file: FileName | None) -> Iterator[Figure]:
    """A figure of this size in inches, which is saved after the block if a file is named."""
    kind = None if file is None else plot_format(file)
    with matplotlib.rc_context(_STYLE):
        figure = _Figure(figsize=(width, height), layout="constrained")
        yield figure
    if file is not None and kind is not None:
        write_file(file, image(figure, kind))


def image(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with matplotlib.rc_context(_STYLE):
        figure.savefig(buffer, format=kind, dpi=200, metadata=undated)
    return buffer.getvalue()


def line_style(index: int) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
    }


def literal(text: str) -> str:
    """A name as matplotlib should show it: dollar signs would start mathematics."""
    return printable(text).replace("$", r"\$")
