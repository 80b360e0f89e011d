from typing import Any

from numpy.typing import NDArray

from .callbacks import Callbacks
from .layout import Layout

_Array = NDArray[Any]

class Prices:
    def __init__(
        self,
        rule: object,
        layout: Layout,
        first_member: _Array,
        members: _Array,
        first_group: _Array,
        groups: _Array,
    ) -> None: ...

class PriceCallbacks(Callbacks):
    def __init__(
        self, prices: Prices, widths: _Array, most_paths: int, most_pieces: int
    ) -> None: ...
