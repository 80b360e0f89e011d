from wdmcore._kernels.core.allocators import Allocator
from wdmcore._kernels.core.scoring import Scorer

class CostAllocator(Allocator):
    def __init__(self, name: str, scorer: Scorer) -> None: ...
