from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from wdmcore._kernels.core.allocators import Allocator

class Groomer(Allocator):
    def __init__(
        self,
        ends: NDArray[Any],
        protection: NDArray[Any],
        rates: NDArray[Any],
        capacities_of: Callable[[], NDArray[Any]],
        path_for: Callable[[int, int], int],
    ) -> None: ...
    def fill(self, call: int, spare: float) -> None: ...
