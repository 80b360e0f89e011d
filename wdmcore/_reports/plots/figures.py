"""The look that all plots share. Nothing here touches pyplot or its global state."""

from __future__ import annotations

import io
import textwrap
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, cast

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb, to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath

from wdmcore._errors import InputError
from wdmcore._model.checks import between
from wdmcore._reports.plots.fonts import TRUETYPE, keep_fonts
from wdmcore._reports.printable import plot_format
from wdmcore._reports.tables.text_table import printable
from wdmcore._runtime.guard import FileName
from wdmcore._runtime.writing import write_file

OwnAxes = Axes | Iterable[Axes] | None

# Okabe and Ito's colours. Markers and dashes differ too, so that grey print loses nothing.
COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
COLUMN, PAGE = 3.5, 7.16  # inches across one column of an IEEE or Optica journal, and across both
_PRINT_DPI, _SCREEN_DPI = 300, 150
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
    "svg.hashsalt": "wdmcore",
    "text.usetex": False,
    # The colours above are for white paper, whatever style is in use.
    **dict.fromkeys(("figure.facecolor", "figure.edgecolor", "axes.facecolor"), "white"),
    **dict.fromkeys(("text.color", "axes.labelcolor", "axes.edgecolor"), "black"),
    **dict.fromkeys(("xtick.color", "ytick.color", "patch.edgecolor"), "black"),
    "savefig.facecolor": "auto",
}


class _Figure(Figure):
    """Shows itself in a notebook, which a figure made without pyplot otherwise does not."""

    def _repr_png_(self) -> bytes:
        return image(self, "png", _SCREEN_DPI)


class Target(NamedTuple):
    """Where a plot goes: to a file, onto the user's own axes, or both. `width` is in inches."""

    file: FileName | None = None
    ax: OwnAxes = None
    width: float | None = None

    def inches(self, usual: float) -> float:
        if self.width is None:
            return usual
        if self.ax is not None:
            raise InputError("your own axes have a width already, so give ax or width")
        return between(self.width, "the width of a plot", 2, 40, "inches")


class Sheet:
    """A figure, and the user's axes on it that are still to be drawn on, if they gave any."""

    def __init__(self, figure: Figure, given: list[Axes]) -> None:
        self.figure, self.is_own, self._given = figure, not given, given

    def axes(self, *place: Any, projection: str | None = None) -> Any:
        if self.is_own:
            return self.figure.add_subplot(*place, projection=projection)
        if projection and self._given[0].name != projection:
            raise InputError(f'this plot needs axes that were made with projection="{projection}"')
        return self._given.pop(0)

    def width_of(self, axes: Axes, if_own: float) -> float:
        """In inches."""
        return if_own if self.is_own else float(axes.bbox.width / self.figure.dpi)


@contextmanager
def drawing(width: float, height: float, target: Target, count: int = 1) -> Iterator[Sheet]:
    """For so many axes. A new figure has this size in inches; the user's keeps its own style."""
    kind = None if target.file is None else plot_format(target.file)
    if target.ax is None:
        with matplotlib.rc_context(_STYLE):
            figure: Figure = _Figure(figsize=(width, height), layout="constrained")
            yield Sheet(figure, [])
        keep_fonts(figure)
    else:
        given = _checked_axes(target.ax, count)
        figure = cast("Figure", given[0].get_figure(root=True))
        yield Sheet(figure, given)
    if target.file is not None and kind is not None:
        write_file(target.file, image(figure, kind))


def _checked_axes(ax: object, count: int) -> list[Axes]:
    given: list[Any] = (
        list(np.array(list(ax), dtype=object).flat) if isinstance(ax, Iterable) else [ax]
    )
    if not all(isinstance(each, Axes) for each in given):
        raise InputError(f"ax must be Matplotlib's Axes, or several of them, not {ax!r}")
    if len(given) != count:
        hint = ', or choose fewer panels, as in panels="blocking:all"' * (count > len(given))
        raise InputError(f"this plot needs {count} axes, and got {len(given)}; give as many{hint}")
    return given


def image(figure: Figure, kind: str, dpi: int = _PRINT_DPI) -> bytes:
    buffer = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with matplotlib.rc_context(_STYLE if isinstance(figure, _Figure) else TRUETYPE):
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=undated)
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


def ink_of(target: Target) -> str:
    """The first of the colours, which is black unless the user's axes are dark."""
    given = np.ravel(np.array(target.ax, dtype=object))
    return ink_on(given[0]) if len(given) and isinstance(given[0], Axes) else COLOURS[0]


def ink_on(axes: Axes) -> str:
    *paper, opacity = to_rgba(axes.get_facecolor())
    if not opacity:
        paper = list(to_rgb(cast("Figure", axes.get_figure(root=True)).get_facecolor()))
    return "#ffffff" if sum(paper) < 1.5 else COLOURS[0]


def line_style(index: int, ink: str) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)] if index % len(COLOURS) else ink,
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
    }


def literal(text: str) -> str:
    """A name as matplotlib should show it: dollar signs would start mathematics."""
    return printable(text).replace("$", r"\$")


def shortened(name: str, most: int) -> str:
    return name if len(name) <= most else f"{name[: most - 1]}…"
