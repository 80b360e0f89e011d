from collections.abc import Callable
from typing import Any

from numpy.random import Generator
from numpy.typing import ArrayLike

from wdmcore import Path, Scenario

class Callbacks: ...

class CompiledCallbacks(Callbacks):
    def __init__(self, name: str, capsule: object, data: ArrayLike) -> None: ...

class PythonCallbacks(Callbacks):
    def __init__(
        self,
        name: str,
        methods: dict[str, Any],
        scenario: Scenario,
        random: Generator,
        make_call: Callable[..., object],
    ) -> None: ...

class State:
    @property
    def scenario(self) -> Scenario: ...
    @property
    def random(self) -> Generator: ...
    @property
    def now(self) -> float: ...
    def idle(self, link: int) -> int: ...
    def idle_wavelengths(self, link: int) -> tuple[int, ...]: ...
    def free(self, path: Path) -> int: ...
