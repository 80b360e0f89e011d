from typing import Any

from numpy.typing import NDArray

_Array = NDArray[Any]
_Seeds = tuple[list[int], list[int]]

BATCH_LENGTH: int

def alias_table(rates: _Array) -> tuple[_Array, _Array]: ...

class Requests:
    slots: int

class MemorylessRequests(Requests):
    def __init__(
        self,
        offer: object,
        seeds: _Seeds,
        holding: _Array,
        erlangs: _Array,
        pool_of_pair: _Array,
        pool_of_size: _Array,
        clock_seed: list[int] | None,
    ) -> None: ...

class CrowdedRequests(Requests):
    def __init__(
        self, usual: Requests, offer: object, seeds: _Seeds, holding: float, count: int
    ) -> None: ...

class ThinnedRequests(Requests):
    def __init__(self, usual: Requests, mark_seed: list[int], share: float) -> None: ...

class SourcedRequests(Requests):
    def __init__(self, batches: object, pair_count: int, size_count: int, end: float) -> None: ...
