from wdmcore._kernels.core.allocators import Defragmenter

class Rerouter(Defragmenter):
    def __init__(self, most: int, reroutes: bool) -> None: ...
