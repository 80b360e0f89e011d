from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .spaces import Space

_Floats: TypeAlias = NDArray[np.float64]

class Sweeper:
    def __init__(self, space: Space, first: int, last: int) -> None: ...
    def relax(
        self,
        reward: _Floats,
        values: _Floats,
        discount_rate: float,
        gain: float,
        backwards: bool,
        own: bool,
    ) -> None: ...
    def residuals(
        self, reward: _Floats, values: _Floats, discount_rate: float, out: _Floats | None = None
    ) -> tuple[float, float]: ...
    def decide(
        self,
        reward: _Floats,
        values: _Floats,
        discount_rate: float,
        take: NDArray[np.uint8],
        margin: float,
        sticky: bool,
    ) -> float: ...
    def mark_options(self, out: NDArray[np.uint8]) -> None: ...
    def fastest_rate(self) -> float: ...
    def flow(self, take: NDArray[Any], mass: _Floats, out: _Floats, duration: float) -> None: ...
    def transitions(
        self, take: _Floats
    ) -> tuple[NDArray[np.int64], NDArray[np.int64], _Floats]: ...
