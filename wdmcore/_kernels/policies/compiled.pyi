from wdmcore._kernels.core.allocators import Allocator

class CompiledCallbacks(Allocator):
    methods: set[str]
    def __init__(self, name: str, capsule: object, data: object) -> None: ...
