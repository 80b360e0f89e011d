"""The family of prices that `price` searches: a few numbers, and what the network carries."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from wdmcore import PriceRule, Scenario, Tally

Floats = NDArray[np.float64]
Indices = NDArray[np.integer[Any]]

_MOST_GROUPS_FOR_A_LINK = 8  # on average
_LEAST_JOINT_USE = 0.5  # of the mean; a joint with less counts for little
_USUAL_HOPS = 2.5  # where paths are longer, each link's prices are less in proportion
_LONGEST_SLIVER = 24  # slots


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
        start_cost: Likewise, once for the whole piece.
        joint_price: Of a slot that is idle on two links in a row, if it is the last.
        joint_use_power: That falls with the traffic that runs over both, to this power,
        joint_room_power: and with how many such slots there are, to this power, on a fixed grid.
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
    joint_price: float = 0.05
    joint_use_power: float = 1.0
    joint_room_power: float = 0.6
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

    def scaled(self, names: Sequence[str], logarithms: Floats) -> Self:
        factors = zip(names, np.exp(logarithms).tolist(), strict=True)
        return replace(self, **{name: getattr(self, name) * factor for name, factor in factors})


# Fields that are raised or lowered together, before each is searched for itself.
LINK_PRICES = ("full_price", "floor", "move_toll")
HEIGHT_COSTS = ("slot_cost", "start_cost")
JOINT_FOCUS = ("joint_price", "joint_use_power")
BAND_COSTS = ("l_cost", "c_cost", "s_cost")
CORE_COSTS = ("core_cost", "neighbour_price")
POOL_PRICES = ("regenerator_price", "transceiver_price")
ALL_PRICES = (
    *(*LINK_PRICES, *HEIGHT_COSTS, "joint_price", "block_price"),
    *(*BAND_COSTS, *CORE_COSTS, *POOL_PRICES),
)

# Where the search starts if continuity counts. Each is rounded from a search over several of
# SNDlib's networks at once (polska, nobel-eu, janos-us and germany50), none of them a benchmark.
_WITHOUT_CONVERTERS = Shape(
    full_price=0.12,
    use_power=7,
    fill_power=0.8,
    erlang_power=0.02,
    floor=0.003,
    slot_cost=0.0003,
    start_cost=0.005,
    joint_price=0.03,
    joint_use_power=1.1,
    joint_room_power=0.55,
    placement_share=0.2,
)
_ON_A_FLEXIBLE_GRID = Shape(
    full_price=0.06,
    use_power=3,
    fill_power=0.7,
    erlang_power=0.1,
    floor=0.0012,
    slot_cost=0.003,
    start_cost=0.001,
    joint_price=0.015,
    joint_use_power=1.1,
    block_cost=0.35,
    block_price=0.025,
    block_use_power=6,
    placement_share=0.1,
    move_toll=0.003,
)
# With converters or moves, a full link matters more and the place of a call less.
_WHERE_LINKS_FILL = replace(_ON_A_FLEXIBLE_GRID, fill_power=2, erlang_power=0.4, floor=0.002)


class Family:
    """Makes rules for a scenario. `learn` keeps it up to date with how the links are used."""

    def __init__(self, scenario: Scenario, tally: Tally) -> None:
        self._scenario, self._wide = scenario, scenario.sizes is not None
        firsts, loads = scenario.paths.first_path[:-1], scenario.pair_loads
        widths = scenario.path_widths[firsts] @ scenario.size_shares
        self._width = max(1.0, float(np.average(widths, weights=loads)))
        hops = float(np.average(scenario.paths.hops[firsts], weights=loads))
        self._links_in_a_hop = scenario.network.links_per_hop
        self._capacity = scenario.link_wavelengths.clip(min=1)  # a link that is cut has none
        self._edges = _edges(scenario)
        self._joints, self._joint_of, self._path_of = _joints(scenario, self._edges)
        self._use, self._joint_use = self._measured(tally)
        # With link prices alone, a call pays mostly for its one dearest link.
        places = self._wide or len(self._joints)
        self._slots_of_a_call = self._width * (max(1.0, hops / _USUAL_HOPS) if places else 1)

    @property
    def starts(self) -> list[Shape]:
        """Shapes to begin from, the likeliest first."""
        if self._wide:
            return [_ON_A_FLEXIBLE_GRID, _WHERE_LINKS_FILL]
        return [_WITHOUT_CONVERTERS, Shape()] if len(self._joints) else [Shape()]

    @property
    def searched(self) -> list[str]:
        """The fields of a Shape that make a difference here."""
        unused = set() if self._scenario.moves.most else {"move_toll"}
        if "shared" not in self._scenario.protection:
            unused |= {"backup_share", "reuse_share"}
        if "live_noise" not in self._scenario.features:
            unused |= {"headroom"}
        if self._wide:
            unused |= {"joint_room_power"}
        else:
            unused |= {"block_cost", "block_price", "block_use_power"}
        if not len(self._joints):
            unused |= {"joint_price", "joint_use_power", "joint_room_power"}
        if not self._wide and not len(self._joints):
            unused |= {"slot_cost", "start_cost", "placement_share"}
        unused |= {*BAND_COSTS, *CORE_COSTS, *POOL_PRICES, "pool_power"} - {*self._of_equipment()}
        return [each.name for each in fields(Shape) if each.name not in unused]

    def _of_equipment(self) -> Iterator[str]:
        scenario = self._scenario
        if scenario.physical and len(scenario.bands) > 1:
            yield from (f"{band.lower()}_cost" for band in scenario.bands)
        if scenario.crosstalk:
            yield from CORE_COSTS
        for kind in ("regenerator", "transceiver"):
            if any(getattr(scenario, f"{kind}s").values()):
                yield from (f"{kind}_price", "pool_power")

    def learn(self, tally: Tally, weight: float) -> None:
        use, joint_use = self._measured(tally)
        self._use += weight * (use - self._use)
        self._joint_use += weight * (joint_use - self._joint_use)

    def rule(self, shape: Shape, worth: Floats, spread: float, move_tries: int) -> PriceRule:
        scenario, slots = self._scenario, self._scenario.slots
        per_link = 1 / self._slots_of_a_call / self._links_in_a_hop
        rule: dict[str, Any] = {"worth": worth, "spread": spread}
        rule["link_prices"] = self._link_prices(shape) * per_link
        if scenario.moves.most:
            rule |= {"move_toll": shape.move_toll, "move_tries": move_tries}
        if "shared" in scenario.protection:
            rule |= {"backup_share": shape.backup_share, "reuse_share": shape.reuse_share}
        if scenario.physical and "headroom" in self.searched:
            rule["headroom"] = np.clip(shape.headroom - (scenario.physical.margin or 0), 0, 20)
        if scenario.regenerators:
            price = shape.regenerator_price
            rule["regenerator_prices"] = self._pool_prices(scenario.regenerators, price, shape)
        if scenario.transceivers:
            price = shape.transceiver_price
            rule["transceiver_prices"] = self._pool_prices(scenario.transceivers, price, shape)
        if scenario.crosstalk:
            rule |= {name: x * per_link for name, x in self._for_crosstalk(shape).items()}
        if not self._wide and not len(self._joints):
            return PriceRule(scenario, **rule)
        bands = max(1, len(scenario.bands)) if self._wide else 1
        height = np.tile(np.arange(slots // bands) / (slots // bands), bands)
        band_costs = np.zeros(slots)
        if scenario.physical and bands > 1:
            by_band = [getattr(shape, f"{band.lower()}_cost") for band in scenario.bands]
            band_costs = np.repeat(np.subtract(by_band, min(by_band)), slots // bands)
        return PriceRule(
            scenario,
            **rule,
            **(self._for_wide_calls(shape) if self._wide else self._for_narrow_calls(shape)),
            start_costs=shape.start_cost * height,
            slot_costs=(shape.slot_cost * height + band_costs) * per_link,
            placement_share=min(shape.placement_share, 1),
        )

    def _pool_prices(self, pools: Mapping[str, int | None], price: float, shape: Shape) -> Floats:
        """By node and the count in use. A pool that has no limit costs nothing."""
        sizes = np.array([[pools.get(node) or np.inf] for node in self._scenario.network.nodes])
        counts = np.arange(max(size or 1 for size in pools.values())) + 1
        return np.asarray(price * (counts / sizes).clip(max=1) ** shape.pool_power)

    def _for_crosstalk(self, shape: Shape) -> dict[str, Floats]:
        scenario = self._scenario
        lengths = np.array([link.length for link in scenario.network.links], dtype=float)
        order = np.arange(scenario.fibre_wavelengths.shape[1]) % scenario.cores
        return {
            "core_costs": shape.core_cost * order / (scenario.cores - 1),
            "neighbour_prices": shape.neighbour_price * lengths / (lengths.mean() or 1),
        }

    def _for_narrow_calls(self, shape: Shape) -> dict[str, Any]:
        groups, prices = self._busiest_joints(shape)
        idle = np.arange(self._scenario.most_wavelengths + 1).clip(min=1)
        return {"groups": groups, "group_prices": np.outer(prices, idle**-shape.joint_room_power)}

    def _for_wide_calls(self, shape: Shape) -> dict[str, Any]:
        """Its numbers are rounded, so that the rule has the fast form that PriceRule describes."""
        joints, joint_prices = self._busiest_joints(shape)
        edges = np.unique(self._edges)
        use = (self._use[edges] / self._use.max()) ** shape.block_use_power
        prices = np.append(shape.block_price * use / self._slots_of_a_call, joint_prices)
        unit = 2.0 ** (np.ceil(np.log2(prices.max())) - 11)
        # Each slot adds more to a block than the one before, until the block is no sliver.
        sliver = shape.block_cost * self._width
        lengths = np.arange(self._scenario.slots) + 0.5
        steps = -np.expm1(-lengths.clip(max=min(2 * sliver + 0.5, _LONGEST_SLIVER)) / sliver)
        return {
            "groups": [[edge] for edge in edges] + joints,
            "group_prices": np.round(prices / unit)[:, None] * unit,
            "block_capacity": np.append(0, np.cumsum(np.round(16 * steps / steps[-1]) / 16)),
        }

    def _busiest_joints(self, shape: Shape) -> tuple[list[list[int]], Floats]:
        count = _MOST_GROUPS_FOR_A_LINK * len(self._use)
        mean_use = self._joint_use.sum() / max(np.count_nonzero(self._joint_use), 1)
        in_use = self._joint_use > _LEAST_JOINT_USE * mean_use
        busiest = np.argsort(-self._joint_use)[: min(count, np.count_nonzero(in_use))]
        use = self._joint_use[busiest] / max(self._joint_use.max(initial=0), 1e-300)
        prices = shape.joint_price * use**shape.joint_use_power / self._slots_of_a_call
        return self._joints[busiest].tolist(), prices

    def _link_prices(self, shape: Shape) -> Floats:
        """By link and idle count."""
        capacity = self._capacity[:, None]
        busy = (capacity - np.arange(self._scenario.most_wavelengths + 1) + 1).clip(0, capacity)
        use = self._use[:, None]
        # On a lone link, a slot's price falls by about this factor with each further idle one.
        steps = np.log(np.minimum(use * capacity / np.maximum(busy, 1), 1)) / self._width
        lone = np.cumsum(np.where(busy < capacity, steps, 0), axis=1)
        shares = (use / use.max()) ** shape.use_power * (busy / capacity) ** shape.fill_power
        prices: Floats = shape.full_price * shares * np.exp(shape.erlang_power * lone)
        return prices + shape.floor

    def _measured(self, tally: Tally) -> tuple[Floats, Floats]:
        use = np.maximum(tally.link_busy / self._capacity, 1e-3)
        slots = tally.by_call_size.path_slots
        joint_use = np.bincount(self._joint_of, slots[self._path_of], len(self._joints))
        return use, joint_use.astype(float)


def _edges(scenario: Scenario) -> Indices:
    """By link: itself, or with duplex the first of it and its reverse, which calls hold alike."""
    network = scenario.network
    if not network.duplex:
        return np.arange(len(network.links))
    return np.array([min(edge.links) for edge in network.edges])[network.link_edges]


def _joints(scenario: Scenario, edges: Indices) -> tuple[Indices, Indices, Indices]:
    """Each two links that follow one another with no converter between, and where they do.

    Returns the joints, and for each time that a path runs over one, the joint and the path.
    """
    routes, links = scenario.paths, scenario.network.links
    forward = routes.links[:: scenario.network.links_per_hop]
    paths = np.repeat(np.arange(len(routes), dtype=np.int32), routes.hops)
    converts = np.array([link.target in scenario.converters for link in links])
    joined = (paths[:-1] == paths[1:]) & ~converts[forward[:-1]]
    one, other = edges[forward[:-1][joined]], edges[forward[1:][joined]]
    codes = np.minimum(one, other) * len(links) + np.maximum(one, other)
    distinct = np.unique(codes)
    joint_of = np.searchsorted(distinct, codes).astype(np.int32)
    return np.column_stack(np.divmod(distinct, len(links))), joint_of, paths[:-1][joined]
