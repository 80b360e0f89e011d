"""The numbers that `price` searches, and where it starts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Shape:
    """The numbers that are searched. Prices are in units of what a typical call is worth.

    Attributes:
        full_price: Of the last idle slot on the busiest link.
        use_power: A link's prices fall with its mean use, to this power,
        fill_power: and with the share of its slots that are busy now, to this power.
        erlang_power: They also follow those of a lone link that is as busy, to this power.
        floor: The price of any slot, however idle its link is.
        slot_cost: Of the highest slot on each link; it falls to 0 at the lowest.
        start_cost: Likewise, once for the whole segment.
        link_pair_price: Of a slot that is idle on two links in a row, if it is the last.
        link_pair_use_power: That falls with the traffic that runs over both, to this power,
        link_pair_room_power: and with the count of such slots, to this power, on a fixed grid.
        block_cost: Of leaving a sliver of slots on a link, as a share of their price.
        block_price: Of a link's slot, as it counts for that.
        block_use_power: That falls with the link's mean use, to this power.
        placement_share: How much of the costs of placing a call count against its worth.
        move_toll: Of moving a call in progress.
        backup_share: How much of an idle slot's price a shared backup pays,
        reuse_share: and how much of that of a slot which other backups hold.
        headroom: Under live noise, the dB that a call wants above its threshold, margin included.
        l_cost, c_cost, s_cost: Of a slot in that band on each link. A call that would be no
            narrower in a quiet band then leaves it to those that would.
        core_cost: Likewise in the last core to be filled; it falls to 0 in the first.
        neighbour_price: Of each slot that is busy beside a call's own, on a link of mean length.
        regenerator_price, transceiver_price: Of the last in a pool.
        pool_power: Those fall with the share of the pool that is in use, to this power.
    """

    full_price: float = 0.5
    use_power: float = 6.0
    fill_power: float = 3.3
    erlang_power: float = 0.15
    floor: float = 0.025
    slot_cost: float = 0.001
    start_cost: float = 0.002
    link_pair_price: float = 0.05
    link_pair_use_power: float = 1.0
    link_pair_room_power: float = 0.6
    block_cost: float = 0.4
    block_price: float = 0.13
    block_use_power: float = 2.0
    placement_share: float = 0.4
    move_toll: float = 0.01
    backup_share: float = 0.6
    reuse_share: float = 0.1
    headroom: float = 0.3
    l_cost: float = 0.01
    c_cost: float = 0.01
    s_cost: float = 0.002
    core_cost: float = 0.015
    neighbour_price: float = 0.002
    regenerator_price: float = 0.3
    transceiver_price: float = 0.05
    pool_power: float = 3

    def scaled(self, names: Sequence[str], logarithms: NDArray[np.float64]) -> Self:
        factors = zip(names, np.exp(logarithms).tolist(), strict=True)
        return replace(self, **{name: getattr(self, name) * factor for name, factor in factors})


# Fields that are raised or lowered together.
BAND_COSTS = ("l_cost", "c_cost", "s_cost")
CORE_COSTS = ("core_cost", "neighbour_price")
POOL_PRICES = ("regenerator_price", "transceiver_price")
ALL_PRICES = (
    *("full_price", "floor", "move_toll", "slot_cost", "start_cost"),
    *("link_pair_price", "block_price"),
    *(*BAND_COSTS, *CORE_COSTS, *POOL_PRICES),
)

# Where the search starts if continuity counts. Each is rounded from a search over several of
# SNDlib's networks at once (polska, nobel-eu, janos-us and germany50), none of them a benchmark.
WITHOUT_CONVERTERS = Shape(
    full_price=0.2,
    use_power=5.5,
    fill_power=0.9,
    erlang_power=0.04,
    floor=0.005,
    slot_cost=0.0006,
    start_cost=0.004,
    link_pair_price=0.06,
    link_pair_use_power=1.2,
    link_pair_room_power=0.45,
    placement_share=0.2,
)
ON_A_FLEXIBLE_GRID = Shape(
    full_price=0.06,
    use_power=3,
    fill_power=0.7,
    erlang_power=0.1,
    floor=0.0012,
    slot_cost=0.003,
    start_cost=0.001,
    link_pair_price=0.015,
    link_pair_use_power=1.1,
    block_cost=0.35,
    block_price=0.025,
    block_use_power=6,
    placement_share=0.1,
    move_toll=0.003,
)
# With converters, moves or a bottleneck, a full link matters more and the place of a call less.
WHERE_LINKS_FILL = replace(
    ON_A_FLEXIBLE_GRID,
    use_power=3.6,
    fill_power=1.5,
    erlang_power=0.3,
    floor=0.001,
    slot_cost=0.0015,
    start_cost=0.0005,
    link_pair_price=0.009,
    link_pair_use_power=1.3,
    block_cost=0.35,
    block_price=0.018,
    block_use_power=5.5,
)
WITH_CONVERTERS = Shape(fill_power=1.1, erlang_power=0.45, floor=0.008)
