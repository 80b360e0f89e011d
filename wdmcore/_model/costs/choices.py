"""What a cost, or a feature's test of starts, is asked about."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wdmcore._errors import PluginError

_NONE: Any = np.zeros(0, dtype=int)
EXACT = 2**53  # up to which a float holds every whole number


class Choice(NamedTuple):
    """One start on one path, where the request has room. Its arrays are read-only.

    With converters, it is one start on one segment of a path.

    Attributes:
        idle: By link and slot, whether the slot is idle now.
        links: Those that the call would hold, in order. With duplex, each is followed by its
            reverse.
        start: The lowest slot that it would hold.
        width: How many slots it would hold.
        rank: 0 for the pair's first path, 1 for the next, and so on; -1 if it is no candidate.
        length: Of those links from end to end, in km; NaN if that is unknown.
        rate: In Gb/s; 0 unless calls have rates.
        traffic_class: The call's class, from 1.
        data: What the plugin's `data` gave.
        fibres: The one that the call would take on each of `links`, from 0.
        fibre_idle: By link, fibre and slot, whether the slot is idle now.
    """

    idle: NDArray[np.bool_]
    links: NDArray[np.int64]
    start: int
    width: int
    rank: int
    length: float
    rate: float
    traffic_class: int
    data: NDArray[Any]
    fibres: NDArray[np.int64] = _NONE
    fibre_idle: NDArray[np.bool_] = _NONE


def as_data(given: object, name: str) -> NDArray[Any]:
    """A copy in 64 bits, since NumPy and Numba do arithmetic on shorter numbers differently."""
    try:
        data = np.array(given, ndmin=1, order="C")
        kind = {"b": np.bool_, "i": np.int64, "u": np.int64, "f": np.float64}[data.dtype.kind]
    except (KeyError, ValueError):
        raise PluginError(
            f"{name}: data() must return one array of numbers, not {given!r:.200}"
        ) from None
    return data.astype(kind)
