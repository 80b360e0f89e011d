from typing import Any

from numpy.typing import NDArray

from ..core.layout import Layout
from ..core.lightpaths import Decider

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
        ledger: dict[str, Any] | None,
        census: dict[str, Any] | None,
    ) -> None: ...

class PriceDecider(Decider):
    def __init__(self, prices: Prices) -> None: ...
