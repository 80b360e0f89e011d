"""TrueType fonts in a figure of ours however it is saved, since journals reject Type 3.

Matplotlib reads the type from its global settings at the time of saving. Those are the user's, so
they are changed only while one of these figures is being written.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

TRUETYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}
_OWN_PAPER = {"savefig.facecolor": "auto"}  # which a dark style would paint black


def keep_fonts(figure: Figure) -> None:
    vars(figure).setdefault("savefig", partial(_savefig, figure))


def _savefig(figure: Figure, fname: Any, **options: Any) -> None:
    if isinstance(fname, PdfPages) and not _takes_truetype(fname):
        type(figure).savefig(figure, fname, **options)  # type: ignore[arg-type]
    else:
        _with_truetype(type(figure).savefig, figure, fname, **options)


def _takes_truetype(pages: Any) -> bool:
    """A document embeds its fonts when it closes, and all its pages must use that one type."""
    if "close" not in vars(pages) and not pages.get_pagecount():
        for method in ("savefig", "close"):
            vars(pages)[method] = partial(_with_truetype, getattr(pages, method))
    return "close" in vars(pages)


def _with_truetype(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    with matplotlib.rc_context(TRUETYPE | _OWN_PAPER):
        return function(*arguments, **options)
