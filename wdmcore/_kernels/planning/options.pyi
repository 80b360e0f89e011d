from typing import Any

import numpy as np
from numpy.typing import NDArray

from wdmcore._kernels.planning.ejection import Search

OPTION: np.dtype[Any]

class OptionSearch(Search):
    kept: NDArray[Any]
    def __init__(
        self,
        options: NDArray[Any],
        spans: NDArray[Any],
        widths: NDArray[Any],
        links: NDArray[Any],
        risks: NDArray[Any],
        idle: NDArray[Any],
        fixed: int,
        seed: list[int],
    ) -> None: ...
