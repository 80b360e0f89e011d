from wdmcore._kernels.core.allocators import Allocator
from wdmcore._kernels.loop.views import View

class PythonCallbacks(Allocator):
    def __init__(
        self, name: str, methods: object, view: View, random: object, every: float = 0
    ) -> None: ...
