from typing import Any

from wdmcore._kernels.core.layout import Layout

class Listener:
    def meet(self, allocator: Listener, view: Listener | None) -> None: ...

class Recorder(Listener): ...

class Network:
    def use_paths(self, columns: dict[str, Any], path_count: int, format_count: int) -> None: ...
    def __init__(
        self,
        layout: Layout,
        seed: list[int],
        *,
        calls: int,
        dated: bool,
        lightpaths_per_call: int,
        spare_lightpaths: int,
        most_segments: int = 0,
        most_links: int = 0,
        any_widths: bool = False,
    ) -> None: ...
    def add(self, listener: Listener) -> None: ...
    def counts(self) -> dict[Any, Any]: ...
