"""The cores of a fibre: which lie side by side, and how much crosstalk each format bears."""

from __future__ import annotations

import math
import re

import numpy as np

from wdmcore._errors import InputError
from wdmcore._model.checks import Bools, Ints, between

# In dB, from Zhao and others, Optical Fiber Technology 36 (2017), as table 2 of
# doi:10.1155/2023/4140594 gives them.
_THRESHOLDS = {"BPSK": -14, "QPSK": -18, "8QAM": -21, "16QAM": -25, "32QAM": -27, "64QAM": -34}


def _ring(first: int, count: int) -> list[tuple[int, int]]:
    return [(first + at, first + (at + 1) % count) for at in range(count)]


# Cores are numbered from the outside in, so that first-fit takes the centre last.
_ADJACENT = {
    7: [*_ring(0, 6), *((6, core) for core in range(6))],
    12: _ring(0, 12),
    19: [
        *_ring(0, 12),
        *_ring(12, 6),
        *((12 + k, (2 * k + step) % 12) for k in range(6) for step in (-1, 0, 1)),
        *((18, 12 + k) for k in range(6)),
    ],
}


def adjacency(cores: int) -> Bools:
    """By core and core."""
    found = np.zeros((cores, cores), dtype=bool)
    for one, other in _ADJACENT[cores]:
        found[one, other] = found[other, one] = True
    return found


def steps_to_neighbours(cores: int, fibres: int) -> Ints:
    """For the kernels, which count each core as a fibre.

    By fibre: how many are adjacent, and then what each one's number is beyond its own.
    """
    found = np.zeros((cores, 1 + adjacency(cores).sum(axis=1).max()), dtype=np.int32)
    for core, line in enumerate(adjacency(cores)):
        steps = np.flatnonzero(line) - core
        found[core, : 1 + len(steps)] = len(steps), *steps
    return np.tile(found, (fibres // cores, 1))


def checked_crosstalk(given: object, cores: int) -> float | None:
    if given is None or str(given).strip().lower() == "none":
        return None
    crosstalk = between(given, "--crosstalk, which is negative,", -120, -10, "dB over 1 km")
    if cores not in _ADJACENT:
        raise InputError(
            f"--crosstalk needs to know which cores are adjacent, and there is no layout of "
            f"{cores}; give --cores 7, 12 or 19"
        )
    return crosstalk


def checked_threshold(crosstalk: float, name: str) -> float:
    return between(crosstalk, f"the crosstalk that {name} bears", -80, -1, "dB")


def threshold_of(name: str | None, own: float | None) -> float:
    """The most crosstalk that a format bears, in dB: its own, or else that of its name."""
    usual = _THRESHOLDS.get(re.sub(r"^(?:DP|PM)|[\W_]", "", str(name).upper()))
    if usual is None if own is None else math.isnan(own):
        raise InputError(
            f"--crosstalk needs the most that each format bears, and that of {name} is not known; "
            "give it in the table of formats, as negative dB in a column crosstalk"
        )
    return float(usual or 0) if own is None else own
