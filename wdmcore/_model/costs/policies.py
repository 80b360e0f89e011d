"""The policy that is a cost, and its rule."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike, NDArray

from wdmcore._kernels.core.layout import Layout
from wdmcore._kernels.core.scoring import Scorer
from wdmcore._kernels.policies.costs import CostAllocator
from wdmcore._model.checks import frozen
from wdmcore._model.costs.choices import Choice, as_data
from wdmcore._model.costs.compiling import compile_cost, note_if_slow
from wdmcore._model.costs.interpreting import PlainCost
from wdmcore._model.overrides import check_no_strays, check_repeatable, check_signature
from wdmcore._model.policies import Policy
from wdmcore._model.rules import Allocators, Rule
from wdmcore._model.scenario import Scenario


class CostPolicy(Policy):
    """A policy that gives each place a cost. A call takes the place that costs least.

    Numba compiles `cost`, which still means what it means in Python. If Numba cannot, or could
    change its meaning, the same function runs in Python, far more slowly.
    """

    @staticmethod
    @abstractmethod
    def cost(choice: Choice) -> float:
        """Asked for each path and start with room. `math.inf` refuses the place.

        A tie goes to the earlier path, and then to the lower start. With converters each segment
        takes its cheapest start, and a path costs the sum over its segments.
        """

    def data(self, scenario: Scenario) -> ArrayLike:
        """Parameters and tables, as one array of any shape. The cost gets it as `choice.data`."""
        return ()

    def _check_methods(self) -> None:
        check_no_strays(self, ["cost"])
        check_signature(self, "cost", ["choice"])
        check_repeatable(self, "cost", "use a CallbackPolicy and its state.random")

    def _overruled(self, scenario: Scenario) -> set[str]:
        return {"routing", "assignment"}

    def rule(self, scenario: Scenario) -> Rule:
        name = type(self).__name__
        data = frozen(as_data(self.data(scenario), name))
        compiled = compile_cost(self.cost, data)
        note_if_slow(f"{name}.cost", compiled)
        return CostRule(name, self.cost, data, is_compiled=compiled.obstacle is None)


@dataclass(frozen=True, eq=False)
class CostRule(Rule):
    """It holds no compiled code, so that it can go to another process and be compiled there."""

    name: str
    cost: Callable[[Choice], float]
    data: NDArray[Any]
    is_compiled: bool

    def _allocators(self, scenario: Scenario, layout: Layout) -> Allocators:
        address = compile_cost(self.cost, self.data).address if self.is_compiled else 0
        plain = PlainCost(f"{self.name}.cost", self.cost)
        return lambda seed, view: CostAllocator(self.name, Scorer(plain, address, self.data))

    def _overruled(self) -> set[str]:
        return {"routing", "assignment"}

    def _runs_python(self) -> bool:
        return not self.is_compiled
