"""Who calls whom, how much, and for how long."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from wdmcore._errors import InputError, unknown
from wdmcore._model.checks import Floats, number
from wdmcore._model.links import Pair
from wdmcore._model.network import Network
from wdmcore._model.routes import Routes


class Traffic(ABC):
    """A traffic pattern: how the load is shared out among the pairs."""

    #: Whether the shares are Erlangs when no load is given.
    in_erlangs: bool = False
    #: Whether it is only for the pairs that have a path. If not, a pair without one is an error.
    skips_unconnected: bool = False

    def pairs(self, network: Network) -> Iterable[Pair] | None:
        """The pairs that must be carried; None for every pair."""
        return None

    def by_service(self) -> Mapping[str, Traffic]:
        """The traffic of each service, if it has services of its own."""
        return {}

    @abstractmethod
    def shares(self, routes: Routes) -> ArrayLike:
        """A number for each of `routes.pairs`, in proportion to its Erlangs."""


class TrafficMatrix(Traffic):
    """Traffic given pair by pair, as {(source, destination): Erlangs}.

    With services, the keys are (source, destination, service). Unless `in_erlangs`, the values
    are only shares, and need a load.
    """

    def __init__(self, erlangs: Mapping[tuple[Any, ...], float], in_erlangs: bool = True) -> None:
        self.in_erlangs, self._erlangs = in_erlangs, {}
        for pair, value in erlangs.items():
            if not isinstance(pair, tuple) or len(pair) not in (2, 3):
                raise InputError(f"traffic is keyed by (source, destination), not by {pair!r}")
            self._erlangs[pair] = number(value, f"the traffic from {pair[0]} to {pair[1]}")
        if len({len(pair) for pair in erlangs}) > 1:
            raise InputError("some of the traffic has a service, and some has none")

    def __repr__(self) -> str:
        return f"TrafficMatrix({self._erlangs})"

    def by_service(self) -> Mapping[str, Traffic]:
        services: dict[str, dict[tuple[Any, ...], float]] = {}
        spellings: dict[str, str] = {}
        for key, value in self._erlangs.items():
            if len(key) == 3:
                name = spellings.setdefault(str(key[2]).casefold(), str(key[2]))
                own = services.setdefault(name, {})
                own[key[:2]] = own.get(key[:2], 0.0) + value
        return {name: TrafficMatrix(erlangs) for name, erlangs in services.items()}

    def pairs(self, network: Network) -> Iterable[Pair]:
        return self._by_name(network)

    def shares(self, routes: Routes) -> ArrayLike:
        erlangs = self._by_name(routes.network)
        return [erlangs.get(pair, 0.0) for pair in routes.pair_names]

    def _by_name(self, network: Network) -> dict[Pair, float]:
        named: dict[Pair, float] = {}
        for (source, target, *_), value in self._erlangs.items():
            pair = network.nodes[network.index(source)], network.nodes[network.index(target)]
            if value:
                named[pair] = named.get(pair, 0.0) + value
        return named


class HourlyTraffic(TrafficMatrix):
    """Each matrix holds from its hour of the day until the next. As one matrix, it is their sum."""

    def __init__(
        self, by_hour: Mapping[float, Mapping[tuple[Any, ...], float]], in_erlangs: bool
    ) -> None:
        total: Counter[tuple[Any, ...]] = Counter()
        for erlangs in by_hour.values():
            total.update(erlangs)
        super().__init__(total, in_erlangs)
        self.hours = {hour: TrafficMatrix(by_hour[hour]) for hour in sorted(by_hour)}


def is_matrix(given: object) -> bool:
    """Whether it is a list of lists, an array or a data frame."""
    is_nested = isinstance(given, list | tuple) and all(
        isinstance(row, list | tuple | np.ndarray) for row in given
    )
    return is_nested or getattr(given, "ndim", 0) == 2


def traffic_of_matrix(matrix: Any, network: Network) -> TrafficMatrix:
    """Rows are sources, in the network's order. A data frame goes by its labels."""
    sources = targets = list(network.nodes)
    if hasattr(matrix, "columns"):
        sources, targets, matrix = list(matrix.index), list(matrix.columns), matrix.to_numpy()
    if len(matrix) != len(sources) or any(len(row) != len(targets) for row in matrix):
        raise InputError(
            f"a matrix of traffic needs {len(sources)} rows of {len(targets)} numbers, one for "
            f"each node of {network.name}"
        )
    return TrafficMatrix(
        {
            (source, target): value
            for source, row in zip(sources, matrix, strict=True)
            for target, value in zip(targets, row, strict=True)
            if network.index(source) != network.index(target)
        }
    )


Law = Literal["exponential", "deterministic", "lognormal", "pareto", "truncated"]
_DEFAULT_SHAPES = {
    "exponential": None,
    "deterministic": None,
    "lognormal": 1.0,
    "pareto": 2.5,
    "truncated": 2.0,
}


@dataclass(frozen=True)
class HoldingLaw:
    """The distribution of holding times about their mean.

    Attributes:
        name: exponential, deterministic, lognormal, pareto, or truncated: an exponential that is
            drawn again until it is under so many of its means, and is scaled to the stated mean.
        shape: The lognormal's coefficient of variation (1), the Pareto's tail index (2.5), or
            how many means the truncated law stays under (2).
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
    if law.shape is None or law.name == "truncated":
        return 0.0 if law.name == "deterministic" else math.exp(-time)
    if law.name == "pareto":
        return float(((1 - 1 / law.shape) / time) ** (law.shape - 1) / law.shape)
    sigma = log_sigma(law.shape)
    above, below = (
        math.erfc((math.log(time) / sigma + shift) / math.sqrt(2)) / 2
        for shift in (-sigma / 2, sigma / 2)
    )
    return above - time * below


def draw_lengths(law: HoldingLaw, random: np.random.Generator, count: int) -> Floats:
    """Holding times of mean 1."""
    if law.shape is None:
        return random.exponential(size=count) if law.name == "exponential" else np.ones(count)
    if law.name == "lognormal":
        sigma = log_sigma(law.shape)
        return random.lognormal(-(sigma**2) / 2, sigma, count)
    if law.name == "pareto":
        return (1 - 1 / law.shape) * np.exp(random.exponential(1 / law.shape, count))
    return -np.log1p(math.expm1(-law.shape) * random.random(count)) / _truncated_mean(law.shape)


def draw_lengths_in_progress(law: HoldingLaw, random: np.random.Generator, count: int) -> Floats:
    """Those of the calls found at a random moment, when long ones are the likelier."""
    from scipy.special import gammainc, gammaincinv

    if law.shape is None:
        return random.gamma(2, size=count) if law.name == "exponential" else np.ones(count)
    if law.name == "lognormal":
        sigma = log_sigma(law.shape)
        return random.lognormal(sigma**2 / 2, sigma, count)
    if law.name == "pareto":
        logarithms = np.minimum(random.exponential(1 / (law.shape - 1), count), 300)
        return (1 - 1 / law.shape) * np.exp(logarithms)
    lengths: Floats = gammaincinv(2, gammainc(2, law.shape) * random.random(count))
    return lengths / _truncated_mean(law.shape)


def _truncated_mean(cut_off: float) -> float:
    return 1 - cut_off / math.expm1(min(cut_off, 700))
