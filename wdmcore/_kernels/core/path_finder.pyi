from collections.abc import Iterable
from typing import Any

from numpy.typing import NDArray

class PathFinder:
    def __init__(
        self, nodes: int, source: NDArray[Any], target: NDArray[Any], cost: NDArray[Any]
    ) -> None: ...
    def avoid(self, links: Iterable[int]) -> None: ...
    def find(self, start: int, destination: int, wanted: int) -> list[tuple[int, ...]]: ...
