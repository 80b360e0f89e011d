"""Which of the admitted paths a call takes, and which of the available wavelengths."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Literal

from wdmcore._errors import InputError
from wdmcore._kernels.loop.state import State
from wdmcore._model.checks import number
from wdmcore._model.routes import Path

Chooser = Callable[[Path, tuple[int, ...], tuple[int, ...], State], int | None]


@dataclass(frozen=True, kw_only=True)
class Assignment:
    """A wavelength assignment rule, applied to each segment of a path in turn.

    It narrows down the wavelengths at which the call could start, in the order of these fields.

    Attributes:
        choose: If given, asked first as `choose(path, links, available, state)`. It returns
            one of `available`, or None to leave the choice to the fields below.
        fit: Keep only the smallest blocks of idle slots; or those that the call fills exactly,
            if there are any.
        usage: Keep only the starts whose slots are busy on the most, or the least, links.
        order: Then take the lowest, the highest or a random one.
        highest_above: Calls whose size is above this take the highest, whatever the order.
            "middle" is the median of the sizes that are offered.
    """

    choose: Chooser | None = None
    usage: Literal["most", "least"] | None = None
    order: Literal["lowest", "highest", "random"] = "lowest"
    fit: Literal["smallest", "exact"] | None = None
    highest_above: float | Literal["middle"] | None = None

    def __post_init__(self) -> None:
        if self.order not in ("lowest", "highest", "random"):
            raise InputError(f"an assignment's order is lowest, highest or random: {self.order!r}")
        if self.usage not in ("most", "least", None):
            raise InputError(f"an assignment's usage is most, least or None: {self.usage!r}")
        if self.fit not in ("smallest", "exact", None):
            raise InputError(f"an assignment's fit is smallest, exact or None: {self.fit!r}")
        if self.highest_above not in ("middle", None):
            number(self.highest_above, "the size above which calls take the highest start")

    def first_highest(self, sizes: Sequence[float]) -> int:
        """The place of the first of these rising sizes that `highest_above` applies to."""
        if self.highest_above is None:
            return len(sizes)
        limit = median(sizes) if self.highest_above == "middle" else self.highest_above
        return bisect_right(sizes, limit)


@dataclass(frozen=True, kw_only=True)
class Routing:
    """Which of the paths that have room and were admitted takes a call. A tie goes to the earlier.

    A policy's own `choose_path` overrules it.

    Attributes:
        by: "order" takes the first; "free" the one with the highest free count over its hops to
            the power `penalty`; and "start" the one on whose first segment a call can start lowest.
        penalty: See `by`.
        choose: If given, asked instead as `choose(paths, state)`. It returns one of them, or None
            to refuse the call.
    """

    by: Literal["order", "free", "start"] = "order"
    penalty: float = 2.0
    choose: Callable[[tuple[Path, ...], State], Path | None] | None = None

    def __post_init__(self) -> None:
        if self.by not in ("order", "free", "start"):
            raise InputError(f"a routing goes by order, free or start, not {self.by!r}")
        if number(self.penalty, "a routing's penalty") > 50:
            raise InputError(f"a routing's penalty must be at most 50, not {self.penalty:g}")
