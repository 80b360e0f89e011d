from collections.abc import Iterable
from typing import Any

from numpy.typing import NDArray

_Array = NDArray[Any]

class CutSearch:
    work: int
    def __init__(
        self,
        first_user: _Array,
        users: _Array,
        path_pair: _Array,
        capacities: _Array,
        loads: _Array,
    ) -> None: ...
    def climb(self, start: Iterable[int], steps: int) -> list[tuple[float, tuple[int, ...]]]: ...
