"""The linear program of growth, and the bounds that follow from any prices. See docs/bound.md.

A *resource* is a link, or with duplex an edge; or a pool of transceivers. A *stream* is the demands
of one size and one pair, or under grooming of all pairs that share lightpaths.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from wdmcore._engines.bounds.streams import pool_ends
from wdmcore._engines.bounds.ways import ways_of
from wdmcore._engines.growth.runs import Until
from wdmcore._engines.service.installing import held_by_link, installed_in
from wdmcore._model.checks import Floats, Ints
from wdmcore._model.formats import Format
from wdmcore._model.grooming import capacities_of, ends_of
from wdmcore._model.path_table import PathTable
from wdmcore._model.routes import Routes, standing_for
from wdmcore._model.scenario import Scenario, formats_in

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_VARIABLES = 30_000
_ROUNDING = 1 + 1e-10


class Program:
    """Prices come from HiGHS, and each bound is then worked out from them alone.

    Attributes:
        slots: By candidate and size, the least that a demand takes up on each link.
        idle: By link, the slots at the start.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, routes = scenario, scenario.paths
        sizes, self._links = np.arange(len(scenario.size_shares)), len(scenario.network.links)
        self._groups = ends_of(routes) if scenario.grooming else np.arange(len(routes.pairs))
        self.slots = (
            _groomed_slots(scenario) if scenario.grooming else _or_inf(scenario.path_widths)
        )
        self.slots[scenario.unreachable[routes.path_pair]] = np.inf
        self._ways, self._slots = (
            (routes, self.slots) if scenario.grooming else ways_of(scenario, sizes)
        )
        loads = np.bincount(self._groups, scenario.pair_loads)
        self._shares = np.outer(loads / loads.sum(), scenario.call_sizes.chances)
        self._uses = _uses(self._ways)
        pools = slice(0 if scenario.grooming else None)
        self._pools = pool_ends(scenario)[:, pools]
        self._pool_sizes = np.array(list(scenario.transceivers.values()), dtype=float)[pools]
        self.idle, self._spare = scenario.link_wavelengths.astype(float), np.zeros(len(loads))
        if scenario.state and "moves" not in scenario.features:
            state = installed_in(table := PathTable(scenario))
            backups = [x.backup for x in state if x.backup and not x.is_shared]
            self.idle -= held_by_link(table, [*(x.working for x in state), *backups])
            pairs = table.columns["pair"][[x.working.path for x in state]]
            np.add.at(self._spare, self._groups[pairs], [x.spare for x in state])
        self._list_variables()

    def _list_variables(self) -> None:
        """Sizes of like widths are one kind. If there are still too many, all are."""
        from scipy import sparse

        slots, kinds = np.unique(self._slots, axis=1, return_inverse=True)
        if slots.size > _MOST_VARIABLES:
            fits = np.isfinite(self._slots) * self._shares.sum(axis=0)
            total = (np.where(fits, self._slots, 0) * fits).sum(axis=1, keepdims=True)
            slots, kinds = _or_inf(total / fits.sum(axis=1, keepdims=True).clip(1e-300)), 0 * kinds
        most_ranks = max(2, _MOST_VARIABLES // len(self._shares))
        is_used = np.isfinite(slots) & (self._ways.ranks < most_ranks)[:, None]
        ways, own = np.nonzero(is_used)
        pairs = self._ways.path_pair[ways]
        streams, line = np.unique(self._groups[pairs] * slots.shape[1] + own, return_inverse=True)
        by_kind = self._shares @ (kinds.ravel()[:, None] == np.arange(slots.shape[1]))
        self._stream_shares = by_kind.ravel()[streams]
        self._by_stream = sparse.csr_array(
            (np.ones(len(ways)), (line, np.arange(len(ways)))), (len(streams), len(ways))
        )
        holds = [self._uses[ways] * slots[ways, own][:, None], self._pools[pairs]]
        self._holds = sparse.csr_array(sparse.hstack(holds).T)
        self._matrix = sparse.vstack([self._holds, self._by_stream], format="csc")

    def prices(self, until: Until, calls: float, limit: float, idle: Floats) -> Floats:
        """By resource, in demands. `calls` is for the end, and `limit` for blocking."""
        from scipy import sparse
        from scipy.optimize import linprog

        room, shares = np.append(idle, self._pool_sizes), self._stream_shares
        gains, matrix = np.ones(self._matrix.shape[1]), self._matrix
        if not shares.any():
            return np.zeros(len(room))
        if until == "end":
            tops = np.append(room, calls * shares)
        else:  # the demands offered are one more variable, and nearly all must be carried
            carried = (1 - limit * (until == "blocking")) * shares.sum() * (1 - 1e-12)
            offered = np.append(0 * room, -shares)[:, None]
            matrix = sparse.block_array([[matrix, offered], [-gains[None], np.array([[carried]])]])
            gains, tops = np.append(gains, 0), np.concatenate([room, 0 * shares, [0]])
        found = linprog(-gains, A_ub=matrix, b_ub=tops, method="highs-ds")
        if not found.success:
            return np.ones(len(room))
        return np.asarray(-found.ineqlin.marginals[: len(room)]).clip(min=0)

    def bound(self, until: Until, calls: float, limit: float) -> float:
        """The most demands that any policy on the candidate paths carries by then, on average."""
        prices = self.prices(until, calls, limit, self.idle)
        links, pools = np.split(prices, [self._links])
        pairs, cheapest = self._ways.path_pair, np.full(self._shares.shape, np.inf)
        costs = _costs(self._slots, self._uses @ links, (self._pools @ pools)[pairs])
        np.minimum.at(cheapest, self._groups[pairs], costs)
        whole = prices @ np.append(self.idle, self._pool_sizes)
        rates = self._scenario.call_sizes.values

        def paid(most: float) -> tuple[float, float]:
            """With none charged above `most`: a demand's mean, and the most that all can pay."""
            charges = np.minimum(cheapest, most)
            spare = self._spare @ (charges / rates).max(axis=1)
            return float((self._shares * charges).sum()), float(whole + spare) * _ROUNDING

        if until == "end":
            mean, total = paid(1)
            return min(calls, calls * (1 - mean) + total)
        limit *= until == "blocking"
        levels = np.unique(cheapest[np.isfinite(cheapest) & (cheapest > 0)])
        levels = (
            np.quantile(levels, np.linspace(0, 1, 200), method="nearest") if len(levels) else levels
        )
        bounds = [np.inf]
        for most in [*levels, *(levels[-1:] * 4.0 ** np.arange(1, 20)[:, None]).ravel(), 1]:
            mean, total = paid(most)
            if mean > most * limit * _ROUNDING:
                offered = (total + most) / (mean - most * limit)  # by Wald's identity
                bounds.append(offered - 1 if not limit else offered * (1 - limit))
        return max(float(min(bounds)), 0)


def _costs(slots: Floats, by_way: Floats, at_ends: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(slots), np.inf, slots * by_way[:, None] + at_ends[:, None])


def _or_inf(slots: Floats | Ints) -> Floats:
    return np.where(slots > 0, slots, np.inf)


def _uses(routes: Routes) -> csr_array:
    """By path and link. With duplex, one link stands for its edge."""
    from scipy import sparse

    network, step = routes.network, routes.network.links_per_hop
    links = standing_for(network)[routes.links[::step]]
    shape = len(routes), len(network.links)
    return sparse.csr_array((np.ones(len(links)), links, routes.first_link // step), shape)


def _groomed_slots(scenario: Scenario) -> Floats:
    """By path and size: the least of its slots that a demand takes up, on a full lightpath."""
    sizes, formats = scenario.call_sizes, formats_in(scenario)
    rates, by_tier = np.array(sizes.values), []
    anywhere = [Format(x.modulation, x.slots + sizes.guard) for y in sizes.all_modes for x in y]
    for line in formats.chains(scenario.paths):
        own = anywhere if scenario.regenerators else [x for y in line for x in y if x.width]
        demands = capacities_of(own, sizes)[:, None] * (1 + 1e-9) / rates
        whole = np.floor(demands) if len(rates) == 1 else demands * (demands >= 1)
        with np.errstate(divide="ignore"):
            slots = np.array([x.width for x in own])[:, None] / whole
        by_tier.append(slots.min(axis=0, initial=np.inf))
    return np.array(by_tier)[formats.tiers(scenario.paths).of_path]
