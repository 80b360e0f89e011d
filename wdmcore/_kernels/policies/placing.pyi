from wdmcore._kernels.core.layout import Layout

class SlotPrices:
    def __init__(self, rule: object, layout: Layout, *groups_and_sums: object) -> None: ...
