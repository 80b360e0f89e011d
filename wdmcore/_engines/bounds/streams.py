"""A scenario's calls as streams, each of one pair and of sizes that behave alike."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from wdmcore._engines.bounds.ways import ways_of, widths_by_tier
from wdmcore._model.checks import Bools, Floats, Ints
from wdmcore._model.scenario import Scenario

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_SIZED_STREAMS = 5000  # beyond which sizes of equal widths are merged, whatever their worth


class Streams:
    """Arrays by stream are matrices by pair and kind, where a kind is a set of sizes.

    Attributes:
        loads: By stream, its Erlangs.
        holding: By stream, its mean holding time.
        classes: By stream, its class, from 0.
        routes: The ways to carry a call. With a dedicated backup, one holds the links of both.
        widths: By such way and kind, the slots that a call takes; infinite if it cannot go there.
        capacity: By *resource*. The links come first, with their slots on all fibres; one that is
            cut has 1, and no call can use it. Then comes each pool of transceivers.
        ends: By pair and pool, the transceivers that a call holds there on whichever path.
        names: By resource.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        widths = widths_by_tier(scenario)
        count = widths.shape[1]
        self._kind_of = np.arange(count)
        if (
            scenario.paths.class_by != "size"
            and len(scenario.pair_loads) * count > _MOST_SIZED_STREAMS
        ):
            self._kind_of = np.unique(widths, axis=1, return_inverse=True)[1].ravel()
        first = np.unique(self._kind_of, return_index=True)[1]
        self.loads = np.outer(scenario.pair_loads, np.bincount(self._kind_of, scenario.size_shares))
        self.classes: Ints = scenario.request_classes[:, first] - 1
        self.holding: Floats = scenario.holding[self.classes]
        self.routes, self.widths = ways_of(scenario, first)
        network, pools = scenario.network, scenario.transceivers
        self.links = len(network.links)
        sizes = np.array(list(pools.values()), dtype=int)
        self.capacity: Ints = np.append(scenario.link_wavelengths, sizes).clip(min=1)
        self.names = [*network.link_names, *(f"transceivers at {node}" for node in pools)]
        self.ends = pool_ends(scenario)

    def least_of_sizes(self, by_size: Floats) -> Floats:
        """By kind. A loss that is counted at the least worth of its kind is not overstated."""
        least = np.full(self.loads.shape[1], np.inf)
        np.minimum.at(least, self._kind_of, by_size)
        return least

    @cached_property
    def uses(self) -> csr_array:
        """By path and link: 1 if the path holds it."""
        from scipy import sparse

        routes = self.routes
        shape = len(routes), len(routes.network.links)
        entries = np.ones(len(routes.links)), np.array(routes.links), np.array(routes.first_link)
        return sparse.csr_array(entries, shape)

    def flows(self, usable: Bools | bool = True) -> tuple[csr_array, csr_array]:
        """For linear programs, with a column for each kind of call on each of the `usable` paths.

        By stream, 1 for its own columns; and by resource, what a call of each column holds.
        """
        from scipy import sparse

        paths, kinds = np.nonzero(np.isfinite(self.widths) & np.reshape(usable, (-1, 1)))
        stream = self.routes.path_pair[paths] * self.loads.shape[1] + kinds
        entries = np.ones(len(paths)), (stream, np.arange(len(paths)))
        holds = self.uses[paths] * self.widths[paths, kinds][:, None]
        holds = sparse.hstack([holds, self.ends[self.routes.path_pair[paths]]], format="coo").T
        return sparse.csr_array(entries, (self.loads.size, len(paths))), holds

    def cheapest(self, prices: Floats) -> Floats:
        """By stream: the least, over its paths, of what it holds times the resources' prices."""
        return self.least_by_pair(self.path_costs(prices))

    def path_costs(self, prices: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            costs = self.widths * (self.uses @ prices[: self.links])[:, None]
        if len(prices) > self.links:
            costs += (self.ends @ prices[self.links :])[self.routes.path_pair, None]
        return np.where(np.isinf(self.widths), np.inf, costs)

    def least_by_pair(self, by_path: Floats) -> Floats:
        return np.minimum.reduceat(by_path, self.routes.first_path[:-1])


def pool_ends(scenario: Scenario) -> csr_array:
    """A backup has transceivers of its own. Those of regenerators are left out."""
    from scipy import sparse

    routes, nodes = scenario.paths, [scenario.network.index(x) for x in scenario.transceivers]
    lightpaths = 1 + (scenario.path_protection[routes.first_path[:-1]] > 0)
    entries = np.repeat(lightpaths, 2), (np.arange(routes.pairs.size) // 2, routes.pairs.ravel())
    return sparse.csr_array(entries, (len(routes.pairs), len(routes.network.nodes)), float)[
        :, nodes
    ]
