from wdmcore._kernels.core.candidates import Constraint

class Transceivers(Constraint):
    def __init__(self, sizes: object) -> None: ...

class Regenerators(Constraint):
    def __init__(self, sizes: object) -> None: ...
