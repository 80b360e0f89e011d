from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..core.lightpaths import Observer, Opinion

class Candidate(NamedTuple):
    path: int
    width: int
    free: int
    cause: int | None
    signal: tuple[int, int, float] | None

class Move(NamedTuple):
    request: int
    call: int
    before: Any
    after: Any

class Journal(Observer):
    records: NDArray[Any]
    causes: NDArray[Any]
    moves: list[Move]
    def __init__(self, requests: int) -> None: ...

class Explainer(Observer):
    seen: list[tuple[list[Candidate], list[Opinion]]]
    @property
    def goes_in_order(self) -> bool: ...
