from typing import Any

from numpy.typing import NDArray

from ..core.lightpaths import Observer

class Interference:
    def __init__(
        self, formats: Any, band_ranks: NDArray[Any], stands_for: NDArray[Any]
    ) -> None: ...

class Noise(Observer):
    def __init__(self, tables: Interference) -> None: ...
