from wdmcore._kernels.core.candidates import Constraint

class Protection(Constraint):
    def __init__(
        self, roles: object, first_backup: object, find_backups: object, edge_of: object
    ) -> None: ...
