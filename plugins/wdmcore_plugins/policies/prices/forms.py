"""The family of prices that `price` searches: a few numbers, and what the network carries."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wdmcore import PriceRule, Scenario, Tally
from wdmcore_plugins.policies.prices import shapes
from wdmcore_plugins.policies.prices.shapes import BAND_COSTS, CORE_COSTS, POOL_PRICES, Shape

Floats = NDArray[np.float64]
Indices = NDArray[np.integer[Any]]

_MOST_GROUPS_FOR_A_LINK = 8  # on average
_LEAST_LINK_PAIR_USE = 0.5  # of the mean; a pair with less counts for little
_USUAL_HOPS = 2.5  # where paths are longer, each link's prices are less in proportion
_LONGEST_SLIVER = 24  # slots
# Shares of the usual costs. On SNDlib's networks, a fifth more of each begins to lose calls.
_PRESUMED_PRICE, _PRESUMED_PLACEMENT = 0.7, 1.0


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
        self._link_pairs, self._link_pair_of, self._path_of = _link_pairs(scenario, self._edges)
        self._use, self._link_pair_use = self._measured(tally)
        # With link prices alone, a call pays mostly for its one dearest link.
        places = self._wide or len(self._link_pairs)
        self._slots_of_a_call = self._width * (max(1.0, hops / _USUAL_HOPS) if places else 1)

    @property
    def starts(self) -> list[Shape]:
        """Shapes to begin from, the likeliest first."""
        if self._wide:
            return [shapes.WHERE_LINKS_FILL, shapes.ON_A_FLEXIBLE_GRID]
        return [
            shapes.WITHOUT_CONVERTERS if len(self._link_pairs) else shapes.WITH_CONVERTERS,
            Shape(),
        ]

    @property
    def searched(self) -> list[str]:
        """The fields of a Shape that make a difference here."""
        unused = set() if self._scenario.moves.most else {"move_toll"}
        if "shared" not in self._scenario.protection:
            unused |= {"backup_share", "reuse_share"}
        if "live_noise" not in self._scenario.features:
            unused |= {"headroom"}
        if self._wide:
            unused |= {"link_pair_room_power"}
        else:
            unused |= {"block_cost", "block_price", "block_use_power"}
        if not len(self._link_pairs):
            unused |= {"link_pair_price", "link_pair_use_power", "link_pair_room_power"}
        if not self._wide and not len(self._link_pairs):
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
        use, link_pair_use = self._measured(tally)
        # Not in place, so that a copy of the family keeps its own.
        self._use = self._use + weight * (use - self._use)
        self._link_pair_use = self._link_pair_use + weight * (link_pair_use - self._link_pair_use)

    @property
    def filling(self) -> float:
        """The mean share of a link's slots that are busy."""
        return float(self._use.mean())

    def level(self, shape: Shape) -> float:
        """The mean price of a busy slot, at a moment when half the usual number are idle."""
        idle = np.round((1 - self._use) * self._capacity / 2).astype(int).clip(min=1)
        prices = self._link_prices(shape)[np.arange(len(idle)), idle]
        return float(np.average(prices, weights=self._use * self._capacity))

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
        if not self._wide and not len(self._link_pairs):
            return PriceRule(scenario, **rule)
        bands = max(1, len(scenario.bands)) if self._wide else 1
        height = np.tile(np.arange(slots // bands) / (slots // bands), bands)
        band_costs = np.zeros(slots)
        if scenario.physical and bands > 1:
            by_band = [getattr(shape, f"{band.lower()}_cost") for band in scenario.bands]
            band_costs = np.repeat(np.subtract(by_band, min(by_band)), slots // bands)
        rule |= self._for_wide_calls(shape) if self._wide else self._for_narrow_calls(shape)
        rule["start_costs"] = shape.start_cost * height
        rule["slot_costs"] = (shape.slot_cost * height + band_costs) * per_link
        rule["placement_share"] = min(shape.placement_share, 1)
        rule |= self._presumed(rule, shape.slot_cost * per_link / 4)
        return PriceRule(scenario, **rule)

    def _presumed(self, rule: dict[str, Any], slot_cost: float) -> dict[str, Floats]:
        """A share of what a slot of each link costs, at a little less than its mean use."""
        idle = np.round((1 - 0.9 * self._use) * self._capacity).astype(int).clip(min=1)
        ends = np.array([(x[0], x[-1]) for x in rule["groups"]], dtype=int).reshape(-1, 2)
        prices = rule["group_prices"]
        # Fewer slots are idle on both links of a group than on either. Each link bears half.
        counts = (0.7 * idle[ends].min(axis=1)).astype(int).clip(max=prices.shape[1] - 1)
        halves = np.repeat(prices[np.arange(len(ends)), counts] / 2, 2)
        placement = np.bincount(ends.ravel(), halves, len(idle))[self._edges]
        return {
            "presumed_prices": _PRESUMED_PRICE * rule["link_prices"][np.arange(len(idle)), idle],
            "presumed_placement": _PRESUMED_PLACEMENT
            * (placement / self._links_in_a_hop + slot_cost),
        }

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
        groups, prices = self._busiest_link_pairs(shape)
        idle = np.arange(self._scenario.most_wavelengths + 1).clip(min=1)
        return {
            "groups": groups,
            "group_prices": np.outer(prices, idle**-shape.link_pair_room_power),
        }

    def _for_wide_calls(self, shape: Shape) -> dict[str, Any]:
        """Its numbers are rounded, so that the rule has the fast form that PriceRule describes."""
        link_pairs, link_pair_prices = self._busiest_link_pairs(shape)
        edges = np.unique(self._edges)
        use = (self._use[edges] / self._use.max()) ** shape.block_use_power
        prices = np.append(shape.block_price * use / self._slots_of_a_call, link_pair_prices)
        unit = 2.0 ** (np.ceil(np.log2(prices.max())) - 11)
        # Each slot adds more to a block than the one before, until the block is no sliver.
        sliver = shape.block_cost * self._width
        lengths = np.arange(self._scenario.slots) + 0.5
        steps = -np.expm1(-lengths.clip(max=min(2 * sliver + 0.5, _LONGEST_SLIVER)) / sliver)
        return {
            "groups": [[edge] for edge in edges] + link_pairs,
            "group_prices": np.round(prices / unit)[:, None] * unit,
            "block_capacity": np.append(0, np.cumsum(np.round(16 * steps / steps[-1]) / 16)),
        }

    def _busiest_link_pairs(self, shape: Shape) -> tuple[list[list[int]], Floats]:
        count = _MOST_GROUPS_FOR_A_LINK * len(self._use)
        mean_use = self._link_pair_use.sum() / max(np.count_nonzero(self._link_pair_use), 1)
        in_use = self._link_pair_use > _LEAST_LINK_PAIR_USE * mean_use
        busiest = np.argsort(-self._link_pair_use)[: min(count, np.count_nonzero(in_use))]
        use = self._link_pair_use[busiest] / max(self._link_pair_use.max(initial=0), 1e-300)
        prices = shape.link_pair_price * use**shape.link_pair_use_power / self._slots_of_a_call
        return self._link_pairs[busiest].tolist(), prices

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
        link_pair_use = np.bincount(self._link_pair_of, slots[self._path_of], len(self._link_pairs))
        return use, link_pair_use.astype(float)


def _edges(scenario: Scenario) -> Indices:
    """By link: itself, or with duplex the first of it and its reverse, which calls hold alike."""
    network = scenario.network
    if not network.duplex:
        return np.arange(len(network.links))
    return np.array([min(edge.links) for edge in network.edges])[network.link_edges]


def _link_pairs(scenario: Scenario, edges: Indices) -> tuple[Indices, Indices, Indices]:
    """Each two links that follow one another with no converter between, and where they do.

    Returns those pairs, and for each time that a path runs over one, the pair and the path.
    """
    routes, links = scenario.paths, scenario.network.links
    forward = routes.links[:: scenario.network.links_per_hop]
    paths = np.repeat(np.arange(len(routes), dtype=np.int32), routes.hops)
    converts = np.array([link.target in scenario.converters for link in links])
    joined = (paths[:-1] == paths[1:]) & ~converts[forward[:-1]]
    one, other = edges[forward[:-1][joined]], edges[forward[1:][joined]]
    codes = np.minimum(one, other) * len(links) + np.maximum(one, other)
    distinct = np.unique(codes)
    link_pair_of = np.searchsorted(distinct, codes).astype(np.int32)
    return np.column_stack(np.divmod(distinct, len(links))), link_pair_of, paths[:-1][joined]
