from typing import Any

from numpy.typing import NDArray

_Array = NDArray[Any]

class Pools:
    def __init__(
        self,
        first_band: _Array,
        first_entry: _Array,
        widths: _Array,
        capacities: _Array,
        loads: _Array,
    ) -> None: ...
    def solve(self, shares: _Array, precision: float) -> tuple[_Array, _Array]: ...
