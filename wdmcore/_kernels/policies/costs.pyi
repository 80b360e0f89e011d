from typing import Any

from numpy.typing import NDArray

from ..core.lightpaths import Decider

class CostDecider(Decider):
    def __init__(
        self,
        name: str,
        plain: object,
        address: int,
        data: NDArray[Any],
        lengths: NDArray[Any],
        slots: int,
    ) -> None: ...
