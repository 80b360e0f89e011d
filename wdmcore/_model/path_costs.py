"""A rule that takes the cheapest path, at costs that may be renewed as the network fills."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wdmcore._errors import PluginError
from wdmcore._kernels.core.layout import Layout
from wdmcore._kernels.policies.path_costs import PathCostAllocator
from wdmcore._model.checks import Floats, Ints, number
from wdmcore._model.rules import Allocators, Rule
from wdmcore._model.scenario import Scenario


class PathCostRule(Rule):
    """Each call takes the path with room that costs least. A tie goes to the earlier path.

    Unlike a PriceRule, it can charge a call for its share of a lightpath, and renew its prices.

    Args:
        slots: By path and size, those that a call is charged for on each link. It never takes a
            path where that is infinite.
        link_prices: By link and idle count, as in a PriceRule: the price of one slot.
        worth: The most that a path may cost. By default no call is refused.
        start_factor: In the choice among paths, a cost is multiplied by 1 plus this times the
            lowest start there. The scenario's assignment still picks the start.
        every: With `renew`, the time between renewals. In `grow`, a demand is a unit of time.
        renew: From the time and each link's idle slots to new link prices.
    """

    def __init__(
        self,
        slots: ArrayLike,
        link_prices: ArrayLike,
        *,
        worth: float = np.inf,
        start_factor: float = 0,
        every: float = np.inf,
        renew: Callable[[float, Ints], ArrayLike] | None = None,
    ) -> None:
        self.slots, self.link_prices, self.worth = slots, link_prices, float(worth)
        self.start_factor, self.every = number(start_factor, "the start_factor"), float(every)
        self.renew = renew
        if not self.every > 0 or (renew is None) != (self.every == np.inf):
            raise PluginError("a PathCostRule needs both renew and an `every` above 0, or neither")

    def _allocators(self, scenario: Scenario, layout: Layout) -> Allocators:
        shape, renew = (len(scenario.network.links), scenario.most_wavelengths + 1), self.renew
        slots = _table("slots", self.slots, (len(scenario.paths), len(scenario.size_shares)))
        prices = _table("link_prices", self.link_prices, shape)

        def update(time: float, fibres: Any) -> Floats:
            assert renew is not None
            idle = np.bitwise_count(fibres).sum(axis=(1, 2), dtype=int)
            return _table("link_prices", renew(time, idle), shape)

        settings = self.worth, self.start_factor, self.every, update
        return lambda seed, view: PathCostAllocator(slots, prices, *settings)

    def _overruled(self) -> set[str]:
        return {"routing"}

    def _remembers(self) -> bool:
        return self.renew is not None

    _reads_the_time = _remembers


def _table(name: str, given: ArrayLike, shape: tuple[int, int]) -> Floats:
    try:
        table = np.broadcast_to(np.array(given, dtype=float), shape)
    except (TypeError, ValueError):
        table = np.full((1, 1), np.nan)
    if not (table >= 0).all():
        raise PluginError(f"a PathCostRule's {name} must be 0 or more, and fit the shape {shape}")
    return table
