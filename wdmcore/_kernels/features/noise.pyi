from wdmcore._kernels.core.candidates import Constraint
from wdmcore._kernels.features.signals import Signals

class GsnrCheck(Constraint):
    def __init__(self, lit: Signals, has_segments: bool) -> None: ...
