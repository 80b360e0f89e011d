"""A proven least number of slots. docs/bound.md has the proof.

Any weights of the links give one. The best are the duals of the flow that least loads the busiest
link. They are made whole, and they alone give the bound, so that no tolerance can raise it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from wdmcore._engines.plans.choices import PathFormat
from wdmcore._model.checks import Floats, Ints
from wdmcore._model.network import Network
from wdmcore._model.routes import link_ends, standing_for
from wdmcore._runtime.workers import in_the_background

_MOST_VARIABLES = 60_000  # beyond which the weights are found for a sample of the demands
_QUICK_VARIABLES = 15_000
_HEAVIEST = 2**24


class SlotBound(ABC):
    """`fibres` and `busy`, the state's slots, are by link. With duplex one stands for its edge."""

    _variables: int
    _at_nodes: list[Any]  # by node: the slots of the demands that start there, and that end there

    def __init__(self, network: Network, fibres: Ints, busy: Ints) -> None:
        self._network, self._standing = network, standing_for(network)
        is_own = self._standing == np.arange(len(fibres))
        self._is_usable, self._fibres, self._busy = fibres > 0, fibres * is_own, busy * is_own

    def rough(self) -> int:
        """From equal weights on all links, or on those that leave or reach one node."""
        weights = [np.ones(len(self._fibres))]
        for ends, loads in zip(link_ends(self._network), self._at_nodes, strict=True):
            room = np.bincount(ends, self._fibres[self._standing], len(loads))
            links = self._standing[ends == np.argmax(loads / room.clip(min=1))]
            weights.append(np.isin(np.arange(len(ends)), links).astype(float))
        return max(map(self._from_weights, weights))

    @property
    def is_quick(self) -> bool:
        """Whether `best` takes about a second at most."""
        return self._variables < _QUICK_VARIABLES

    @contextmanager
    def best(self) -> Iterator[Callable[[], int]]:
        """Gives a function that waits for it. One that is slow is found while the block runs."""
        from scipy import sparse

        holds, equations, totals, share = self._program()
        # The last variable is the slots.
        loads = sparse.hstack([holds, -self._fibres[:, None]], format="csc")
        equations = sparse.hstack([equations, sparse.csr_array((len(totals), 1))], format="csc")
        program = loads, -share * self._busy, equations, totals
        if self.is_quick:
            yield lambda: self._from_weights(_duals(program))
            return
        with in_the_background(_duals, program) as weights:
            yield lambda: self._from_weights(weights())

    def _from_weights(self, given: Floats) -> int:
        weights = np.rint(given / (given.max() or 1) * _HEAVIEST).astype(np.int64)
        needed = self._least_cost(weights) + int(weights @ self._busy)
        room = int(weights @ self._fibres)
        return -(-needed // room) if room else 0

    @abstractmethod
    def _least_cost(self, weights: Ints) -> int:
        """Over all demands: the least width times weight of any way that each may take."""

    @abstractmethod
    def _program(self) -> tuple[Any, Any, Floats, float]:
        """By link, what each variable holds; the equations and their totals; and the share of the
        demands that those are for."""


def _duals(program: tuple[Any, ...]) -> Floats:
    from scipy.optimize import linprog

    cost = np.append(np.zeros(program[0].shape[1] - 1), 1)
    found = linprog(cost, *program, method="highs-ipm")
    return (
        np.asarray(-found.ineqlin.marginals).clip(min=0)
        if found.success
        else np.ones(len(program[1]))
    )


class OnAnyPath(SlotBound):
    """For demands of one wavelength. `ends` has each one's source and destination."""

    def __init__(self, network: Network, fibres: Ints, busy: Ints, ends: Ints) -> None:
        super().__init__(network, fibres, busy)
        self._ends, self._links = ends, np.flatnonzero(self._is_usable)
        self._variables = len(np.unique(ends[:, 0])) * len(self._links)
        self._at_nodes = [np.bincount(x, minlength=len(network.nodes)) for x in ends.T]

    def _least_cost(self, weights: Ints) -> int:
        costs = distances(self._network, self._links, weights[self._standing])
        return int(costs[*self._ends.T].astype(np.int64).sum())

    def _program(self) -> tuple[Any, Any, Floats, float]:
        """One flow for each source."""
        from scipy import sparse

        links, nodes = self._links, len(self._network.nodes)
        sources, across = np.unique(self._ends[:, 0]), np.arange(len(links))
        sources = sources[:: -(-len(sources) * len(links) // _MOST_VARIABLES)]
        arriving = np.zeros((nodes, nodes))
        np.add.at(arriving, tuple(self._ends.T), 1)
        arriving -= np.diag(arriving.sum(axis=1))
        tails, heads, holds = (
            sparse.csr_array((np.ones(len(links)), (each[links], across)), (count, len(links)))
            for each, count in zip(
                (*link_ends(self._network), self._standing),
                (nodes, nodes, len(self._standing)),
                strict=True,
            )
        )
        equations = sparse.block_diag([heads - tails] * len(sources))
        share = float(np.isin(self._ends[:, 0], sources).mean())
        return sparse.hstack([holds] * len(sources)), equations, arriving[sources].ravel(), share


def distances(network: Network, links: Ints, weights: Ints) -> Floats:
    """By source and destination, over these links."""
    from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

    matrix, (tails, heads) = np.full((len(network.nodes),) * 2, np.inf), link_ends(network)
    np.minimum.at(matrix, (tails[links], heads[links]), weights[links])
    return np.asarray(dijkstra(csgraph_from_dense(matrix, null_value=np.inf)))


class OnChoices(SlotBound):
    """Each kind of demand has its choices, how many there are of it, and whether its backups hold
    slots of their own. A shared one may not, and counts for nothing."""

    def __init__(
        self,
        network: Network,
        fibres: Ints,
        busy: Ints,
        kinds: Sequence[tuple[list[PathFormat], int, bool]],
    ) -> None:
        from scipy import sparse

        super().__init__(network, fibres, busy)
        ways = [
            dict.fromkeys(
                tuple((each.links, each.width) for each in both)
                for own in choices
                for both in ([(own, x) for x in own.backups] if is_dedicated else [(own,)])
            )
            for choices, _, is_dedicated in kinds
        ]
        held = [[(x, width) for links, width in way for x in links] for own in ways for way in own]
        links, widths = np.array([each for way in held for each in way]).T
        firsts = np.cumsum([0, *map(len, held)])
        self._holds = sparse.csr_array(
            (widths, self._standing[links], firsts), (len(held), len(fibres))
        )
        self._first_way, self._variables = np.cumsum([0, *map(len, ways)]), len(held)
        self._counts = np.array([count for _, count, _ in kinds])
        slots = self._counts * [own[0].width for own, _, _ in kinds]
        self._at_nodes = [
            np.bincount([ends[own[0].links[hop]] for own, _, _ in kinds], slots, len(network.nodes))
            for ends, hop in zip(link_ends(network), (0, -1), strict=True)
        ]

    def _least_cost(self, weights: Ints) -> int:
        least = np.minimum.reduceat(self._holds @ weights, self._first_way[:-1])
        return sum(map(int, least * self._counts))

    def _program(self) -> tuple[Any, Any, Floats, float]:
        from scipy import sparse

        step = -(-self._holds.shape[0] // _MOST_VARIABLES)
        kinds = np.repeat(np.arange(len(self._counts)), np.diff(self._first_way))
        ways, totals = np.flatnonzero(kinds % step == 0), self._counts[::step]
        equations = sparse.csr_array(
            (np.ones(len(ways)), (kinds[ways] // step, np.arange(len(ways))))
        )
        return self._holds[ways].T, equations, totals, float(totals.sum() / self._counts.sum())
