from collections.abc import Sequence
from typing import Any

from ..core.lightpaths import Observer

CAUSES: tuple[str, ...]

class CauseWatcher(Observer):
    def __init__(self, links: int) -> None: ...
    def counts(self) -> dict[str, Any]: ...

class FragmentationWatcher(Observer):
    def counts(self) -> dict[str, Any]: ...

class CarriedWatcher(Observer):
    def __init__(self, paths: int, sizes: Sequence[float], formats: int) -> None: ...
    def counts(self) -> dict[str, Any]: ...

class SignalWatcher(Observer):
    def __init__(self, gsnr: Any) -> None: ...
