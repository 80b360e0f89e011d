"""What a cost is asked about."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

EXACT = 2**53  # up to which a float holds every whole number


class Choice(NamedTuple):
    """One start on one path, where the request has room. Its arrays are read-only.

    With converters, it is one start on one piece of a path.

    Attributes:
        idle: By link and slot, whether the slot is idle now.
        links: Those that the call would hold, in order. With duplex, each is followed by its
            reverse.
        start: The lowest slot that it would hold.
        width: How many slots it would hold.
        rank: 0 for the pair's first path, 1 for the next, and so on.
        length: Of those links from end to end, in km; NaN if that is unknown.
        rate: In Gb/s; 0 unless calls have rates.
        traffic_class: The call's class, from 1.
        data: What the policy's `data` gave.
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
