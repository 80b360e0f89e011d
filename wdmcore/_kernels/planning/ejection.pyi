from typing import Any

from numpy.typing import NDArray

class Search:
    slots: int
    is_over: bool
    placed: NDArray[Any]
    def begin(self) -> None: ...
    def run(self, steps: int, bound: int) -> None: ...
    def finish(self) -> None: ...
