from typing import Any

from wdmcore._kernels.core.allocators import Allocator, Defragmenter
from wdmcore._kernels.core.network import Network
from wdmcore._kernels.loop.requests import Requests

class Loop:
    net: Network
    requests: Requests
    arrays: dict[str, Any]
    def __init__(
        self,
        net: Network,
        requests: Requests,
        allocator: Allocator,
        defragmenter: Defragmenter | None,
        *,
        extras: dict[int, Any],
        keeps_gil: bool,
        start: float = 0,
        sample_gap: float = 0,
        sample_seed: list[int] | None = None,
        first: Allocator | None = None,
    ) -> None: ...
    def run(self, calls: int) -> None: ...
    def take_over(self, cursor: int, now: float, stream: object, records: object) -> None: ...
    def saved(self) -> object: ...
    def restore(self, saved: object) -> None: ...
