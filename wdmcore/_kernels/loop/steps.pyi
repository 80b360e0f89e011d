import numpy as np
from numpy.typing import NDArray

from wdmcore._kernels.core.layout import Layout

MOST_LANES: int

def suits_lanes(layout: Layout) -> bool: ...

class Steps:
    of_paths: list[NDArray[np.int32]]
    def __init__(self, layouts: list[Layout]) -> None: ...
