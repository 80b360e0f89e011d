from typing import Any

from numpy.typing import NDArray

from .hooks import Hooks
from .spaces import AdmissionSpace, PartitionSpace

class PartitionHooks(Hooks):
    def __init__(
        self, space: PartitionSpace, take: NDArray[Any], reserved: int, converter: bool
    ) -> None: ...

class AdmissionHooks(Hooks):
    def __init__(self, space: AdmissionSpace, take: NDArray[Any]) -> None: ...
