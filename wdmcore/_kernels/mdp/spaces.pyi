from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

class Space:
    run_starts: NDArray[np.int64]
    prefixes: NDArray[np.int16]
    option_rows: int
    longest_run: int
    has_own_sweep: bool

class PartitionSpace(Space):
    wavelengths: int
    least_reserved: int
    most_reserved: int
    paired: bool
    three_classes: bool
    def __init__(
        self,
        wavelengths: int,
        reserved_range: tuple[int, int],
        converter: bool,
        arrival: NDArray[Any],
        departure: NDArray[Any],
    ) -> None: ...

class AdmissionSpace(Space):
    def __init__(
        self,
        branching: Sequence[NDArray[Any]],
        first_path: NDArray[Any],
        arrival: NDArray[Any],
        departure: NDArray[Any],
    ) -> None: ...
