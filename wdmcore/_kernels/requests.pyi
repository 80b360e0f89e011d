from typing import Any

from numpy.typing import NDArray

def alias_table(rates: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]: ...

class Requests:
    slots: int

class MemorylessRequests(Requests):
    def __init__(
        self,
        table: object,
        arrival_rate: float,
        seed: list[int],
        holding: NDArray[Any],
        erlangs: NDArray[Any],
        pool_of_pair: NDArray[Any],
        clock_seed: list[int] | None,
    ) -> None: ...

class ScheduledRequests(Requests):
    def __init__(
        self,
        table: object,
        arrival_rate: float,
        seed: list[int],
        holding: NDArray[Any],
        erlangs: float,
        law: str,
        shape: float,
        early_pair: NDArray[Any],
        early_time: NDArray[Any],
    ) -> None: ...

class CrowdedRequests(Requests):
    def __init__(
        self,
        usual: Requests,
        table: tuple[NDArray[Any], NDArray[Any]],
        seed: list[int],
        erlangs: float,
        holding: float,
        count: int,
    ) -> None: ...
