from typing import Any

from numpy.typing import NDArray

from wdmcore._kernels.planning.ejection import Search

class AnyPathSearch(Search):
    kept: NDArray[Any]
    def __init__(
        self,
        ends: NDArray[Any],
        first_arc: NDArray[Any],
        tails: NDArray[Any],
        heads: NDArray[Any],
        fibres: NDArray[Any],
        distances: NDArray[Any],
        idle: NDArray[Any],
        most_hops: int,
        fixed: int,
        seed: list[int],
    ) -> None: ...
