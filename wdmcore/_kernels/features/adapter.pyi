from wdmcore._kernels.core.candidates import Constraint
from wdmcore._kernels.core.scoring import Scorer

class FeatureAdapter(Constraint):
    def __init__(self, name: str, plugin: object, scorer: Scorer | None, every: float) -> None: ...
