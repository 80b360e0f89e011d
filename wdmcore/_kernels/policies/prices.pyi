from wdmcore._kernels.core.allocators import Allocator
from wdmcore._kernels.core.layout import Layout
from wdmcore._kernels.policies.placing import SlotPrices

class Prices:
    def __init__(self, rule: object, layout: Layout, slots: SlotPrices | None) -> None: ...

class PriceAllocator(Allocator):
    def __init__(self, prices: Prices) -> None: ...
