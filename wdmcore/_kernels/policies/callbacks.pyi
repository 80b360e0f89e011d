from collections.abc import Callable
from typing import Any

from numpy.random import Generator
from numpy.typing import ArrayLike

from wdmcore import Scenario

from ..core.lightpaths import Decider

class Callbacks(Decider): ...

class CompiledCallbacks(Callbacks):
    def __init__(self, name: str, capsule: object, data: ArrayLike) -> None: ...
    @property
    def chooses_paths(self) -> bool: ...
    @property
    def makes_room(self) -> bool: ...

class PythonCallbacks(Callbacks):
    def __init__(
        self,
        name: str,
        methods: dict[str, Any],
        scenario: Scenario,
        random: Generator,
        make_call: Callable[..., object],
    ) -> None: ...
