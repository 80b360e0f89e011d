from collections.abc import Sequence
from typing import Any, NamedTuple

from numpy.typing import NDArray

from wdmcore._kernels.core.allocators import Opinion
from wdmcore._kernels.core.candidates import Candidates
from wdmcore._kernels.core.network import Recorder
from wdmcore._kernels.loop.views import Lightpath, View

_WithBackup = tuple[Lightpath, Lightpath | None]

class Move(NamedTuple):
    time: float
    for_call: int | None
    call: int
    before: _WithBackup
    after: _WithBackup

class Candidate(NamedTuple):
    path: int
    width: int
    free: int
    cause: str | None
    signal: tuple[int, float] | None
    way: int
    format: int

class TraceRecorder(Recorder):
    moves: list[Move]
    names: list[tuple[Any, Any]] | None
    places: NDArray[Any]
    fibres: NDArray[Any]
    def __init__(
        self,
        view: View,
        by_request: Sequence[NDArray[Any]],
        gsnr_of: object,
        has_backups: bool,
        has_names: bool,
    ) -> None: ...
    def path(self, index: int) -> Any: ...

class Explainer(Recorder):
    seen: dict[int, tuple[list[Candidate], list[Opinion]]]
    def __init__(self, candidates: Candidates, loop: object, noise: object) -> None: ...
