from typing import Any

from numpy.typing import NDArray

from ..core.layout import PathTable
from ..core.lightpaths import Observer

class Restorer(Observer):
    def __init__(
        self, table: PathTable, detours: NDArray[Any], edge_of: NDArray[Any], period: int
    ) -> None: ...
