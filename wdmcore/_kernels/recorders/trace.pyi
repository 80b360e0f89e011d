from typing import NamedTuple

from wdmcore._kernels.core.allocators import Opinion
from wdmcore._kernels.core.candidates import Candidates
from wdmcore._kernels.core.network import Recorder
from wdmcore._kernels.loop.views import Lightpath, View

_WithBackup = tuple[Lightpath, Lightpath | None]

class Fate(NamedTuple):
    time: float
    lightpaths: list[_WithBackup]
    cause: str | None
    gsnr: float | None
    in_use: int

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
    fates: list[Fate]
    moves: list[Move]
    def __init__(self, view: View, requests: int, gsnr_of: object) -> None: ...

class Explainer(Recorder):
    seen: dict[int, tuple[list[Candidate], list[Opinion]]]
    def __init__(self, candidates: Candidates, loop: object, noise: object) -> None: ...
