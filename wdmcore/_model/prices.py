"""The rule of prices, which any policy may fill in and which runs compiled."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wdmcore._errors import PluginError
from wdmcore._kernels.core.layout import Layout
from wdmcore._kernels.policies.placing import SlotPrices
from wdmcore._kernels.policies.prices import PriceAllocator, Prices
from wdmcore._model import price_tables
from wdmcore._model.checks import Floats, frozen, whole
from wdmcore._model.cores import steps_to_neighbours
from wdmcore._model.policies import Policy
from wdmcore._model.rules import Allocators, Rule, admit_all
from wdmcore._model.scenario import Scenario


class PriceRule(Rule):
    """Each call takes the path and the start that cost least, if it is worth that much.

    The cost is that of the path's links, plus that of the placement: the start, the slots, and
    the capacity that the call takes from groups of links. A tie goes to the path whose links cost
    less, then to the earlier path and the lower start. With no costs of placement at all, the
    scenario's assignment rule picks the start; with no costs of any kind, it is complete sharing.

    Below, W is the scenario's `most_wavelengths`, which counts all fibres, and S is its `slots`.
    Arrays are broadcast to their shapes, and no number may be negative. Each argument becomes an
    attribute.

    With bands, each section of a path takes the band in which it costs least. With regenerators,
    a path that has up to four sites takes its cheapest set of them, and any other the first that
    has room. What a call holds at the nodes counts with its links.

    With several fibres, a group's slots and its capacity are summed over the fibres' numbers. A
    protected call also pays the prices of its backup's links, and takes the cheapest backup.

    On one fibre, groups are costed far faster if each slot adds at least as much to a block as the
    one before, the same from the 48th on, and those steps are whole multiples of a power of 2, such
    as 1/16. The groups must then either all have one price; or be single links and pairs of links
    that meet, with prices that are such multiples too and do not depend on the count.

    Args:
        scenario: Where it is to run.
        worth: By pair and size, the most that a call may cost. By default none is refused.
        link_prices: By link and idle count from 0 to W: the price of taking one of so many slots.
        start_costs: By slot, of S: the cost of starting there, on each segment.
        slot_costs: Likewise: the cost of holding it, on each link.
        groups: Sets of links, such as other paths. A group's slots are those idle on all its
            links, and its capacity is the sum of `block_capacity` over their blocks.
        group_prices: By group and its count of such slots: the price of a unit of its capacity.
        own_prices: By path: likewise, for the capacity of the call's own segments.
        block_capacity: By length from 0 to S: the capacity of a block. By default its length.
        placement_share: How much of the placement's cost counts when it is set against the worth.
        every_start: Try every start for a wide call, and not only the two ends of each block.
        shortlist: Only so many paths are tried: those with room whose links cost least.
        presumed_prices: By link: what a slot there is presumed to cost at least, as its price;
        presumed_placement: and what the placement is, for each unit of the `block_capacity` of the
            call's width. With either, paths are tried in order of the sum of both over their links,
            until the best place so far costs less than that presumes for its own width. A path is
            also passed over if its links' real cost and its presumed placement come to more. This
            saves time, and changes only ties unless a presumption was too high. A shortlist is
            then the first paths that have room.
        spread: Each call's worth is drawn within this share of its value, so that a small change
            of the worth makes a small change of the blocking.
        move_toll: What it costs to retune or reroute a call. With it, calls are moved whenever
            that costs less than the path that a call would take, or than losing it. By default
            they are moved as under any other policy.
        move_tries: With a toll, the runs of slots to try to clear for a call that would be lost.
            Those left over after the usual search go to making room for the calls in its way.
        backup_share: How much of a slot's price a shared backup pays, if the slot was idle;
        reuse_share: and if other backups hold it already.
        headroom: Under live noise, the dB that a call must have beyond the scenario's margin. With
            it, a call also takes the sturdiest of the formats that are equally wide.
        regenerator_prices: By node, and by how many it has in use from 0: the price of one more.
            There may be any number of columns, and the last holds from there on.
        transceiver_prices: Likewise.
        core_costs: Under crosstalk, by core or fibre: the cost of holding a slot of a link there.
        neighbour_prices: Under crosstalk, by link: the cost of each slot that is busy beside the
            call's own, in an adjacent core. With this or `core_costs`, every core is tried.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        worth: ArrayLike = np.inf,
        link_prices: ArrayLike = 0,
        start_costs: ArrayLike = 0,
        slot_costs: ArrayLike = 0,
        groups: Sequence[Sequence[int]] = (),
        group_prices: ArrayLike = 1,
        own_prices: ArrayLike = 0,
        block_capacity: ArrayLike | None = None,
        placement_share: float = 0,
        every_start: bool = False,
        shortlist: int | None = None,
        presumed_prices: ArrayLike = 0,
        presumed_placement: ArrayLike = 0,
        spread: float = 0,
        move_toll: float | None = None,
        move_tries: int = 1000,
        backup_share: float = 1,
        reuse_share: float = 0,
        headroom: float | None = None,
        regenerator_prices: ArrayLike = 0,
        transceiver_prices: ArrayLike = 0,
        core_costs: ArrayLike = 0,
        neighbour_prices: ArrayLike = 0,
    ) -> None:
        slots, counts = scenario.slots, scenario.most_wavelengths + 1
        links = len(scenario.network.links)
        self.scenario = scenario
        self.worth = _table("worth", worth, scenario.request_classes.shape, most=np.inf)
        self.link_prices = _table("link_prices", link_prices, (links, counts))
        self.start_costs = _table("start_costs", start_costs, (slots,))
        self.slot_costs = _table("slot_costs", slot_costs, (slots,))
        self.groups = tuple(tuple(map(int, group)) for group in groups)
        if not all(self.groups) or not set().union(*self.groups) <= set(range(links)):
            raise PluginError(f"each group of a PriceRule needs links from 0 to {links - 1}")
        self.group_prices = _table("group_prices", group_prices, (len(self.groups), counts))
        self.own_prices = _table("own_prices", own_prices, (len(scenario.paths),))
        lengths = np.arange(slots + 1) if block_capacity is None else block_capacity
        self.block_capacity = _table("block_capacity", lengths, (slots + 1,))
        if self.block_capacity[0]:
            raise PluginError("a PriceRule's block_capacity must be 0 for a length of 0")
        self.placement_share = float(_table("placement_share", placement_share, ()))
        self.every_start = bool(every_start)
        most = len(scenario.paths) if shortlist is None else shortlist
        self.shortlist = whole(most, "a PriceRule's shortlist", 1, 2**31 - 1)
        self.presumed_prices = _table("presumed_prices", presumed_prices, (links,))
        self.presumed_placement = _table("presumed_placement", presumed_placement, (links,))
        self.spread = float(_table("spread", spread, (), most=0.99))
        self.move_toll = None if move_toll is None else float(_table("move_toll", move_toll, ()))
        self.move_tries = whole(move_tries, "a PriceRule's move_tries", 1, 2**31 - 1)
        self.backup_share = float(_table("backup_share", backup_share, ()))
        self.reuse_share = float(_table("reuse_share", reuse_share, ()))
        self.headroom = None if headroom is None else float(_table("headroom", headroom, (), 20))
        self.regenerator_prices = _by_node("regenerator_prices", regenerator_prices, scenario)
        self.transceiver_prices = _by_node("transceiver_prices", transceiver_prices, scenario)
        self.core_costs = _table("core_costs", core_costs, scenario.fibre_wavelengths.shape[1:])
        self.neighbour_prices = _table("neighbour_prices", neighbour_prices, (links,))

    @property
    def is_free(self) -> bool:
        """Whether nothing costs anything."""
        prices = self.link_prices, self.regenerator_prices, self.transceiver_prices
        return not (self._places() or any(map(np.any, prices))) and self.headroom is None

    def _places(self) -> bool:
        costs = self.start_costs, self.slot_costs, self.own_prices
        return bool(self.groups) or any(each.any() for each in costs) or self._chooses_cores()

    def _chooses_cores(self) -> bool:
        costs = self.core_costs, self.neighbour_prices
        return bool(self.scenario.crosstalk) and any(each.any() for each in costs)

    def _has_ways(self) -> bool:
        """Whether a path offers more than its starts to choose among, or to pay for."""
        scenario = self.scenario
        has_bands = len(scenario.bands) > 1 and scenario.sizes is not None
        pays = self.transceiver_prices.any()
        return bool(has_bands or scenario.crosstalk or scenario.regenerators or pays)

    def _checked(self, scenario: Scenario) -> Rule:
        rebuilt = self._rebuilt(scenario)
        return admit_all(scenario) if rebuilt.is_free else rebuilt

    def _rebuilt(self, scenario: Scenario) -> PriceRule:
        """A plugin may have changed the attributes since they were checked."""
        return PriceRule(scenario, **self.arguments())

    def _allocators(self, scenario: Scenario, layout: Layout) -> Allocators:
        rule, slots = self._rebuilt(scenario), None
        if rule._places():
            groups = scenario, rule.groups, rule.group_prices, rule.block_capacity
            one_fibre = "fibres" not in scenario.features
            by_link = price_tables.link_sums(*groups) if one_fibre else None
            by_pair = price_tables.pair_sums(*groups) if one_fibre and not by_link else None
            lists = price_tables.listed(rule.groups, len(rule.link_prices))
            beside = None
            if rule._chooses_cores():
                beside = steps_to_neighbours(scenario.cores, len(rule.core_costs))
            slots = SlotPrices(rule, layout, *lists, by_link, by_pair, beside)
        shared = Prices(rule, layout, slots)
        return lambda seed, view: PriceAllocator(shared)

    def _remembers(self) -> bool:
        return False

    def _overruled(self) -> set[str]:
        return {"routing", "assignment"} if self._places() else {"routing"}

    def arguments(self) -> dict[str, Any]:
        """The keywords that would build it again."""
        return {name: value for name, value in vars(self).items() if name != "scenario"}


class PricingPolicy(Policy):
    """A policy whose rule is a PriceRule. `wdmcore solve --save` accepts any of them."""

    @abstractmethod
    def rule(self, scenario: Scenario) -> PriceRule:
        """The prices for this scenario."""

    def _overruled(self, scenario: Scenario) -> set[str]:
        """Only its prices can tell whether they choose the slots, and tuning them takes a while."""
        return (
            self.rule(scenario)._overruled() if "assignment" in scenario.features else {"routing"}
        )


def _by_node(name: str, given: ArrayLike, scenario: Scenario) -> Floats:
    columns = np.array(given, dtype=object, ndmin=1).shape[-1]
    return _table(name, given, (len(scenario.network.nodes), max(columns, 1)))


def _table(name: str, given: ArrayLike, shape: tuple[int, ...], most: float = 1e30) -> Floats:
    try:
        numbers = np.array(given, dtype=float)
        table = numbers if numbers.shape == shape else np.broadcast_to(numbers, shape)
    except (TypeError, ValueError):
        raise PluginError(
            f"on this scenario a PriceRule's {name} must fit the shape {shape}"
        ) from None
    if not ((numbers >= 0) & (numbers <= most)).all():
        raise PluginError(f"a PriceRule's {name} must be from 0 to {most:g}")
    return frozen(table)
