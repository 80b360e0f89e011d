from wdmcore._kernels.core.candidates import Constraint

class Protection(Constraint):
    def __init__(
        self,
        roles: object,
        first_backup: object,
        find_backups: object,
        first_risk: object,
        link_risks: object,
        nodes: int,
    ) -> None: ...
