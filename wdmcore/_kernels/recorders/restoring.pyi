from wdmcore._kernels.core.candidates import Candidates
from wdmcore._kernels.core.network import Recorder

class RestorationRecorder(Recorder):
    def __init__(self, candidates: Candidates, *detours_risks_and_period: object) -> None: ...
