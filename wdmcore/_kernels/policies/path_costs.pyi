from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from wdmcore._kernels.core.allocators import Allocator

class PathCostAllocator(Allocator):
    def __init__(
        self,
        slots: NDArray[Any],
        prices: NDArray[Any],
        worth: float,
        start_factor: float,
        period: float,
        update: Callable[[float, NDArray[Any]], NDArray[Any]],
    ) -> None: ...
