"""Which of the available wavelengths a call takes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from wdmcore._errors import InputError
from wdmcore._kernels.callbacks import State
from wdmcore._model.routes import Path

Chooser = Callable[[Path, tuple[int, ...], tuple[int, ...], State], int | None]


@dataclass(frozen=True, kw_only=True)
class Assignment:
    """A wavelength assignment rule, applied to each piece of a path in turn.

    Attributes:
        choose: If given, asked first as `choose(path, links, available, state)`. It returns
            one of `available`, or None to leave the choice to the two fields below.
        usage: Keep only the wavelengths that are busy on the most, or the least, links.
        order: Then take the lowest, the highest or a random one.
    """

    choose: Chooser | None = None
    usage: Literal["most", "least"] | None = None
    order: Literal["lowest", "highest", "random"] = "lowest"

    def __post_init__(self) -> None:
        if self.order not in ("lowest", "highest", "random"):
            raise InputError(f"an assignment's order is lowest, highest or random: {self.order!r}")
        if self.usage not in ("most", "least", None):
            raise InputError(f"an assignment's usage is most, least or None: {self.usage!r}")
