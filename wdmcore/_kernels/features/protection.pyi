from typing import Any

from numpy.typing import NDArray

from ..core.layout import PathTable
from ..core.lightpaths import Observer

class Protector(Observer):
    def __init__(self, table: PathTable, kinds: NDArray[Any], edge_of: NDArray[Any]) -> None: ...
