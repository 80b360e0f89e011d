import numpy as np
from numpy.typing import NDArray

def record(
    after: NDArray[np.float64],
    before: NDArray[np.float64],
    changes: NDArray[np.float32],
    strides: NDArray[np.float32],
    slot: int,
    known: int,
    first: int,
    last: int,
    products: NDArray[np.float64],
) -> None: ...
def extrapolate(
    after: NDArray[np.float64],
    before: NDArray[np.float64],
    strides: NDArray[np.float32],
    weights: NDArray[np.float64],
    next_slot: int,
    first: int,
    last: int,
) -> None: ...
