from typing import Any

from numpy.typing import NDArray

from ..loop.general import Loop

_Array = NDArray[Any]

FEATURES: tuple[int, int]

class NoSuchAction(Exception): ...

class Stepper:
    features: _Array
    masks: _Array
    spectra: _Array
    rewards: _Array
    outcomes: _Array
    def __init__(
        self,
        count: int,
        by_pair: _Array,
        by_size: _Array,
        gains: _Array,
        links: int,
        slots: int,
        wavelengths: int,
        ranks: int,
        most_hops: int,
        most_width: int,
        with_starts: bool,
        with_spectra: bool,
    ) -> None: ...
    def seat(self, line: int, loop: Loop) -> None: ...
    def pool_counts(self) -> None: ...
    def observe(self, count: int) -> None: ...
    def step(self, actions: _Array, observe: bool = True) -> None: ...
    def step_one(self, given: object) -> tuple[float, int]: ...
