from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from wdmcore._kernels.loop.general import Loop

class Runs:
    sums: NDArray[Any]
    by_pair: NDArray[Any]
    carried_at: NDArray[Any]
    left: int
    def __init__(
        self,
        loop: Loop,
        pairs: tuple[Any, Any],
        sizes: tuple[Any, Any],
        values: NDArray[Any],
        seed: list[int],
        runs: range,
        *,
        calls: int,
        limit: float,
        marks: NDArray[Any],
        is_plain: bool,
        ask: Callable[[], None] | None,
    ) -> None: ...
    def advance(self, demands: int) -> None: ...
