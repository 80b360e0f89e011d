"""The look that all plots share. Nothing here touches pyplot or its global state."""

from __future__ import annotations

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath

from wdmcore._reports.printable import plot_format
from wdmcore._reports.tables.text_table import printable
from wdmcore._runtime.writing import FileName, write_file

# Okabe and Ito's colours. Markers and dashes differ too, so that grey print loses nothing.
COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MEASURER = TextToPath()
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


def text_size(text: str, size: float = 9) -> tuple[float, float]:
    """In inches."""
    font = FontProperties(size=size)
    lines = text.replace(r"\$", "$").split("\n")
    with warnings.catch_warnings(action="ignore"):  # of missing glyphs, which drawing tells of
        widths = [_MEASURER.get_text_width_height_descent(x, font, False)[0] for x in lines]
    return 1.06 * max(widths) / 72, 1.25 * size * len(lines) / 72


def wrapped(text: str, inches: float, size: float = 9) -> str:
    """A name for matplotlib, in lines that are no wider than this."""
    text = printable(text)
    for characters in range(min(len(text), 200), 3, -1):
        lines = textwrap.fill(text, characters) if characters < len(text) else text
        if text_size(lines, size)[0] <= inches:
            return lines.replace("$", r"\$")
    return literal(text)


def line_style(index: int) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
    }


def literal(text: str) -> str:
    """A name as matplotlib should show it: dollar signs would start mathematics."""
    return printable(text).replace("$", r"\$")


def shortened(name: str, most: int) -> str:
    return name if len(name) <= most else f"{name[: most - 1]}…"
