from typing import Any

from wdmcore._kernels.loop.requests import Requests
from wdmcore._kernels.loop.steps import Steps

def memory_of(steps: Steps, slots: int) -> int: ...

class LaneLoop:
    def __init__(
        self,
        steps: Steps,
        requests: Requests,
        mark_seed: list[int],
        shares: list[float],
        seed: list[int],
        portable: bool,
    ) -> None: ...
    def run(self, calls: list[int]) -> list[int]: ...
    def lane(self, lane: int) -> Any: ...
