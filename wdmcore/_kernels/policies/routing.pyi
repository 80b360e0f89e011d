from wdmcore._kernels.loop.views import View
from wdmcore._kernels.policies.callbacks import PythonCallbacks

class RoutingCallbacks(PythonCallbacks):
    def __init__(
        self, name: str, methods: object, view: View, random: object, every: float, wait_type: type
    ) -> None: ...
