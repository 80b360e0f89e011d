"""Dynamic partitioning of the two-hop tandem."""

from __future__ import annotations

import math

import numpy as np

from wdmcore._engines.mdp.process import MODELLED, DecisionProcess, check_memory
from wdmcore._engines.mdp.sweeps import Decisions
from wdmcore._errors import NotApplicableError, PluginError
from wdmcore._kernels.core.allocators import Allocator
from wdmcore._kernels.mdp.spaces import PartitionSpace
from wdmcore._kernels.policies.controllers import PartitionAllocator
from wdmcore._model.assumptions import breaking, refuse
from wdmcore._model.checks import Bools, Floats, Ints
from wdmcore._model.scenario import Scenario

_BYTES_PER_STATE = 96
_RESERVED, _THROUGH, _BOTH, _SECOND = range(4)


class PartitionProcess(DecisionProcess):
    """The paper's model: some wavelengths are reserved for class 2, the rest for classes 1 and 3.

    An arrival is admitted if its side has room. Option c - 1 transfers the wavelength that a
    class c call releases to the other side; the default, and a tie, keeps it.
    """

    _space: PartitionSpace

    def __init__(self, scenario: Scenario) -> None:
        used = scenario.features - {"python_routing"}  # which its controller overrules
        beyond = breaking(used, MODELLED) | (used & {"fibres", "cuts"})
        refuse(beyond, "dynamic partitioning", "-p mt, or -p price")
        _check_tandem(scenario)
        self.scenario = scenario
        self._converter = scenario.paths[1].nodes[1] in scenario.converters
        width, loads = scenario.most_wavelengths, scenario.pair_loads
        sides = loads[1], loads[::2].max()
        # With traffic on one side only, that side has every wavelength for good.
        span = (0, width) if all(sides) else (width, width) if sides[0] else (0, 0)
        paired = len(loads) == 3 and not self._converter
        check_memory(_count_states(width, span, len(loads), paired), _BYTES_PER_STATE)
        self._space = PartitionSpace(
            width, span, self._converter, scenario.arrival_rates, 1 / scenario.holding
        )
        self._first_reserved = sum(span) // 2
        self.start = self._state(self._first_reserved, 0, 0, 0, 0)

        reserved = round(width * sides[0] / sum(sides))
        first, through, second = (
            int(min(0.9 * load, room))
            for load, room in zip(
                [*loads, 0], (width - reserved, reserved, width - reserved), strict=False
            )
        )
        both = min(first, second) if paired else 0
        self._typical = self._state(reserved, through, both, second - both, first - both)

    def reserved(self) -> Ints:
        """The wavelengths that belong to class 2: the paper's m."""
        return self._coordinate(_RESERVED)

    def idle(self, traffic_class: int) -> Ints:
        """The wavelengths that a class could take now: the paper's i, j and k."""
        side = self.reserved()
        if traffic_class != 2:
            side = self.scenario.most_wavelengths - side
        return side - self.path_calls(traffic_class - 1)

    def path_calls(self, path: int) -> Ints:
        path = range(len(self.scenario.paths))[path]
        if path == 1:
            return self._coordinate(_THROUGH)
        alone = self._last_coordinate() if path == 0 else self._coordinate(_SECOND)
        return alone + self._coordinate(_BOTH) if self._space.paired else alone

    def _refused(self, decisions: Decisions, pair: int) -> Bools:
        return np.equal(self.idle(pair + 1), 0)

    def _allocator(self, decisions: Decisions) -> Allocator:
        return PartitionAllocator(self._space, decisions, self._first_reserved, self._converter)

    def _overruled(self) -> set[str]:
        return {"assignment"}

    def _check_chances(self, decisions: Floats) -> None:
        if decisions.dtype != np.uint8:
            raise PluginError("the decisions of a PartitionProcess must be True or False")


def _check_tandem(scenario: Scenario) -> None:
    routes = scenario.paths
    if len(scenario.network.links) == 2 and len(routes) in (2, 3) and routes.hops[1] == 2:
        first, second = routes[1].links
        expected = [(1, (first,)), (2, (first, second)), (3, (second,))]
        if [(path.traffic_class, path.links) for path in routes] == expected[: len(routes)]:
            if len(set(scenario.link_wavelengths)) > 1:
                raise NotApplicableError("dynamic partitioning needs two hops of equal width")
            return
    raise NotApplicableError(
        f"dynamic partitioning is defined on the two-hop tandem, which {scenario.network.name} "
        "is not"
    )


def _count_states(width: int, span: tuple[int, int], classes: int, paired: bool) -> int:
    return sum(
        (m + 1) * (math.comb(width - m + 3, 3) if paired else (width - m + 1) ** (classes - 1))
        for m in range(span[0], span[1] + 1)
    )
