from typing import Any

from numpy.typing import NDArray

from ..mdp.spaces import AdmissionSpace, PartitionSpace
from .callbacks import Callbacks

class PartitionCallbacks(Callbacks):
    def __init__(
        self, space: PartitionSpace, take: NDArray[Any], reserved: int, converter: bool
    ) -> None: ...

class AdmissionCallbacks(Callbacks):
    def __init__(self, space: AdmissionSpace, take: NDArray[Any]) -> None: ...
