"""Who calls whom, how much, and for how long."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import ArrayLike

from wdmcore._errors import InputError, unknown
from wdmcore._model.checks import number
from wdmcore._model.links import Pair
from wdmcore._model.network import Network
from wdmcore._model.routes import Routes


class Traffic(ABC):
    """A traffic pattern: how the load is shared out among the pairs."""

    #: Whether the shares are Erlangs when no load is given.
    in_erlangs: bool = False

    def pairs(self, network: Network) -> Iterable[Pair] | None:
        """The pairs that must be carried; None for every pair that has a path."""
        return None

    @abstractmethod
    def shares(self, routes: Routes) -> ArrayLike:
        """A number for each of `routes.pairs`, in proportion to its Erlangs."""


class TrafficMatrix(Traffic):
    """Traffic given pair by pair, as {(source, destination): Erlangs}."""

    in_erlangs = True

    def __init__(self, erlangs: Mapping[tuple[Any, Any], float]) -> None:
        self._erlangs = {}
        for pair, value in erlangs.items():
            if not isinstance(pair, tuple) or len(pair) != 2:
                raise InputError(f"traffic is keyed by (source, destination), not by {pair!r}")
            self._erlangs[pair] = number(value, f"the traffic from {pair[0]} to {pair[1]}")

    def __repr__(self) -> str:
        return f"TrafficMatrix({self._erlangs})"

    def pairs(self, network: Network) -> Iterable[Pair]:
        return self._by_name(network)

    def shares(self, routes: Routes) -> ArrayLike:
        erlangs = self._by_name(routes.network)
        return [erlangs.get(pair, 0.0) for pair in routes.pair_names]

    def _by_name(self, network: Network) -> dict[Pair, float]:
        named: dict[Pair, float] = {}
        for (source, target), value in self._erlangs.items():
            pair = network.nodes[network.index(source)], network.nodes[network.index(target)]
            if value:
                named[pair] = named.get(pair, 0.0) + value
        return named


Law = Literal["exponential", "deterministic", "lognormal", "pareto"]
_DEFAULT_SHAPES = {"exponential": None, "deterministic": None, "lognormal": 1.0, "pareto": 2.5}


@dataclass(frozen=True)
class HoldingLaw:
    """The distribution of holding times about their mean.

    Attributes:
        name: exponential, deterministic, lognormal or pareto.
        shape: The lognormal's coefficient of variation (1), or the Pareto's tail index (2.5).
    """

    name: Law = "exponential"
    shape: float | None = None

    def __post_init__(self) -> None:
        if self.name not in _DEFAULT_SHAPES:
            raise unknown("holding law", self.name, _DEFAULT_SHAPES)
        shape = _DEFAULT_SHAPES[self.name]
        if self.shape is not None:
            if shape is None:
                raise InputError(f"the {self.name} holding law takes no parameter")
            shape = number(self.shape, f"the shape of the {self.name} law", positive=True)
            if self.name == "pareto" and shape <= 1:
                raise InputError("a Pareto law has a mean only if its tail index is above 1")
            if not 1e-6 <= shape <= 1e6:
                raise InputError(f"the shape of the {self.name} law must be from 1e-6 to 1e6")
        object.__setattr__(self, "shape", shape)

    def __str__(self) -> str:
        return self.name if self.shape is None else f"{self.name}:{self.shape!r}"


def log_sigma(variation: float) -> float:
    """The standard deviation of a lognormal's logarithm."""
    return math.sqrt(math.log1p(variation**2))


def load_still_missing(law: HoldingLaw, time: float) -> float:
    """The share of its load that an empty network still lacks after `time` >= 1 mean holdings."""
    if law.shape is None:
        return math.exp(-time) if law.name == "exponential" else 0.0
    if law.name == "pareto":
        return float(((1 - 1 / law.shape) / time) ** (law.shape - 1) / law.shape)
    sigma = log_sigma(law.shape)
    above, below = (
        math.erfc((math.log(time) / sigma + shift) / math.sqrt(2)) / 2
        for shift in (-sigma / 2, sigma / 2)
    )
    return above - time * below
