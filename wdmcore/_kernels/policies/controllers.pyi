from typing import Any

from numpy.typing import NDArray

from ..core.allocators import Allocator
from ..mdp.spaces import AdmissionSpace, PartitionSpace

class PartitionAllocator(Allocator):
    def __init__(
        self, space: PartitionSpace, take: NDArray[Any], reserved: int, converter: bool
    ) -> None: ...

class AdmissionAllocator(Allocator):
    def __init__(self, space: AdmissionSpace, take: NDArray[Any]) -> None: ...
