from collections.abc import Sequence

from wdmcore._kernels.core.candidates import Candidates
from wdmcore._kernels.core.network import Recorder

class CauseRecorder(Recorder):
    def __init__(self, candidates: Candidates) -> None: ...

class FragmentationRecorder(Recorder):
    def __init__(self, period: int) -> None: ...

class CarriedRecorder(Recorder):
    def __init__(self, sizes: Sequence[float]) -> None: ...

class PlaneRecorder(Recorder):
    def __init__(self, fibres: int, bands: int, period: int) -> None: ...

class SignalRecorder(Recorder):
    def __init__(
        self, gsnr: object, lines: object, settings: object, find_gsnr: object
    ) -> None: ...

class HourRecorder(Recorder): ...
