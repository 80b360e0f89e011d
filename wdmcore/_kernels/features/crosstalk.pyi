from wdmcore._kernels.core.candidates import Constraint

class CrosstalkCheck(Constraint):
    def __init__(
        self, beside: object, stands_for: object, lengths: object, reach: float, has_segments: bool
    ) -> None: ...
