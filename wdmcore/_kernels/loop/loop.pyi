from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from ..core.layout import Layout
from ..core.lightpaths import Decider, Observer
from ..policies.callbacks import Callbacks
from .requests import Requests

_Array = NDArray[Any]

class Loop:
    records: _Array
    screener: Any
    def __init__(
        self,
        layout: Layout,
        requests: Requests,
        seed: list[int],
        assignment: object,
        highest_from: int,
        routing: object,
        decider: Decider | None = None,
        assigner: Callbacks | None = None,
        router: Callbacks | None = None,
        observers: Sequence[Observer] = (),
        dated: bool = False,
    ) -> None: ...
    def run(self, calls: int, keep_gil: bool = False) -> None: ...
    def install(self, call: int, began: float) -> None: ...
    def drain(self) -> None: ...
    def reset(self) -> int: ...
    def counts(self) -> tuple[_Array, _Array, _Array, float]: ...
    def counts_by_size(self) -> tuple[_Array, _Array, _Array, _Array]: ...
    def counts_of_parties(self) -> dict[str, Any]: ...
    def saved(self) -> object: ...
    def restore(self, saved: object) -> None: ...
    def snapshot(self) -> tuple[_Array, _Array]: ...
