from typing import Any

from numpy.typing import NDArray

class Scorer:
    def __init__(self, plain: object, address: int, data: NDArray[Any]) -> None: ...
