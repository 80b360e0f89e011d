from typing import NamedTuple

from wdmcore._kernels.core.candidates import Candidates
from wdmcore._kernels.core.network import Listener

class Opinion(NamedTuple):
    path: int
    segment: int | None = None
    start: int | None = None
    cost: float | None = None
    verdict: str | None = None
    detail: str | None = None

class Allocator(Listener):
    def join(
        self, candidates: Candidates, assigner: Allocator | None, router: Allocator | None
    ) -> None: ...
    def join_unheard(
        self, candidates: Candidates, assigner: Allocator | None, router: None
    ) -> None: ...

class Defragmenter(Listener): ...
