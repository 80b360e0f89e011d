"""The policy that is a cost, and its rule."""

from __future__ import annotations

import warnings
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wdmcore._errors import PluginError
from wdmcore._kernels.core.layout import Layout
from wdmcore._kernels.policies.costs import CostDecider
from wdmcore._model.checks import Floats, frozen
from wdmcore._model.costs.choices import Choice
from wdmcore._model.costs.compiling import compile_cost
from wdmcore._model.costs.functions import draws_at_random
from wdmcore._model.costs.interpreting import PlainCost
from wdmcore._model.overrides import check_no_strays, check_signature
from wdmcore._model.policies import Policy
from wdmcore._model.routes import cut_into_pieces
from wdmcore._model.rules import Deciders, Rule
from wdmcore._model.scenario import Scenario
from wdmcore._runtime.notes import note


class CostPolicy(Policy):
    """A policy that gives each place a cost. A call takes the place that costs least.

    Numba compiles `cost`, which still means what it means in Python. If Numba cannot, or could
    change its meaning, the same function runs in Python, far more slowly.
    """

    @staticmethod
    @abstractmethod
    def cost(choice: Choice) -> float:
        """Asked for each path and start with room. `math.inf` refuses the place.

        A tie goes to the earlier path, and then to the lower start. With converters each piece
        takes its cheapest start, and a path costs the sum over its pieces.
        """

    def data(self, scenario: Scenario) -> ArrayLike:
        """Parameters and tables, as one array of any shape. The cost gets it as `choice.data`."""
        return ()

    def _check_methods(self) -> None:
        check_no_strays(self, ["cost"])
        check_signature(self, "cost", ["choice"])
        if place := draws_at_random(self.cost, set()):
            raise PluginError(
                f"{type(self).__name__}.cost draws random numbers at {place[0]}, line {place[1]}, "
                "which the seed does not reach; use a CallbackPolicy and its state.random"
            )

    def _overruled(self, scenario: Scenario) -> set[str]:
        return {"routing", "assignment"}

    def rule(self, scenario: Scenario) -> Rule:
        name, data = type(self).__name__, _checked_data(self, scenario)
        obstacle = compile_cost(self.cost, data).obstacle
        if obstacle is not None:
            text = f"{name}.cost runs in Python, which is hundreds of times slower: {obstacle}"
            note(text)
            warnings.warn(text, stacklevel=1)  # since the note comes only after the long run
        return CostRule(name, self.cost, data, is_compiled=obstacle is None)


@dataclass(frozen=True, eq=False)
class CostRule(Rule):
    """It holds no compiled code, so that it can go to another process and be compiled there."""

    name: str
    cost: Callable[[Choice], float]
    data: NDArray[Any]
    is_compiled: bool

    def _deciders(self, scenario: Scenario, layout: Layout) -> Deciders:
        address = compile_cost(self.cost, self.data).address if self.is_compiled else 0
        plain, lengths = PlainCost(self.name, self.cost), _piece_lengths(scenario)
        slots = scenario.slots
        return lambda seed: CostDecider(self.name, plain, address, self.data, lengths, slots)

    def _overruled(self) -> set[str]:
        return {"routing", "assignment"}

    def _runs_python(self) -> bool:
        return not self.is_compiled


def _checked_data(policy: CostPolicy, scenario: Scenario) -> NDArray[Any]:
    """In 64 bits, since NumPy and Numba do arithmetic on shorter numbers differently."""
    given = policy.data(scenario)
    try:
        data = np.array(given, ndmin=1, order="C")
        kind = {"b": np.bool_, "i": np.int64, "u": np.int64, "f": np.float64}[data.dtype.kind]
    except (KeyError, ValueError):
        raise PluginError(
            f"{type(policy).__name__}: data() must return one array of numbers, not {given!r:.200}"
        ) from None
    return frozen(data.astype(kind))


def _piece_lengths(scenario: Scenario) -> Floats:
    first_link = cut_into_pieces(scenario.paths, scenario.converters)[1]
    return scenario.paths._lengths_between(first_link)
