from typing import Any

from numpy.typing import NDArray

from .callbacks import Callbacks
from .requests import Requests

class Layout:
    def __init__(
        self,
        *,
        first_path: NDArray[Any],
        first_piece: NDArray[Any],
        first_link: NDArray[Any],
        links: NDArray[Any],
        hops: NDArray[Any],
        classes: NDArray[Any],
        installed: NDArray[Any],
        row: NDArray[Any],
        chance: NDArray[Any],
        allowed: NDArray[Any],
    ) -> None: ...

class Loop:
    def __init__(
        self,
        layout: Layout,
        requests: Requests,
        order: str,
        usage_sign: int,
        seed: list[int],
        callbacks: Callbacks | None = None,
        assigner: Callbacks | None = None,
    ) -> None: ...
    def run(self, calls: int, keep_gil: bool = False) -> None: ...
    def drain(self) -> None: ...
    def reset(self) -> int: ...
    def counts(self) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any], float]: ...
    def snapshot(self) -> tuple[NDArray[Any], NDArray[Any]]: ...
