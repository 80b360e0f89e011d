"""A proven lower bound on the worth that any policy loses in a unit of time.

Each slot of each link has a price, and a stream pays the cheapest of its paths out of its worth.
What is left is shared among the cuts that it must cross, and each cut then solves its own problem
of admission. Any prices and any shares give a true bound, so the best one seen is kept.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from wdmcore._engines.bounds.cuts import Cut, tight_cuts
from wdmcore._engines.bounds.facets import weighted_cuts
from wdmcore._engines.bounds.fluid import fluid_prices
from wdmcore._engines.bounds.sharing import PooledCut, Sharing, pools_of
from wdmcore._engines.bounds.snapshots import snapshot_losses
from wdmcore._engines.bounds.streams import Streams
from wdmcore._engines.bounds.whole_calls import is_affordable
from wdmcore._model.checks import Floats
from wdmcore._runtime.progress import track

_STAGES = 6  # each of which looks for more cuts, and moves the prices
_STAGES_IF_WIDE = 4
_ROUNDS = 60  # of sharing, in a stage
_NEW_CUTS = 60  # in a stage
_FINAL_CUTS, _FINAL_ROUNDS = 16, 12  # for the slower forms
_MOST_ENTRIES = 1_500_000
_NEGLIGIBLE = 1e-9  # a share of all worth, below which a loss is not worth improving on
_NEGLIGIBLE_IF_WIDE = 1e-4  # where a stage takes far longer
_ROUNDING = 1e-12  # a generous bound on the relative error of a sum


@dataclass(frozen=True)
class Proof:
    """`loss` is the sum of what each cut must lose, and of what the links' prices show.

    `worth` is, by stream, what the loss is counted in.
    """

    loss: float
    by_cut: dict[Cut, float] = field(default_factory=dict)
    prices: Floats = field(default_factory=lambda: np.zeros(0))
    worth: Floats = field(default_factory=lambda: np.zeros(0))


def least_loss(streams: Streams, worth: Floats, quick: bool = False) -> Proof:
    """`worth` is, by stream, what a call earns in a unit of time."""
    return _Search(streams, worth, balanced=False).run(quick)


def least_worst_blocking(streams: Streams) -> Proof:
    """The worst class blocks at least as much as any average of the classes does."""
    loads = streams.scenario.class_loads
    worth = np.divide(1, loads * np.count_nonzero(loads), out=np.zeros(len(loads)), where=loads > 0)
    return _Search(streams, worth[streams.classes], balanced=True).run(quick=False)


class _Search:
    def __init__(self, streams: Streams, worth: Floats, balanced: bool) -> None:
        self._streams, self._worth, self._balanced = streams, worth, balanced
        self._prices = np.zeros(len(streams.capacity))
        self._is_wide = streams.scenario.sizes is not None
        self._sharing: Sharing | None = None
        self._best = Proof(0.0, prices=self._prices, worth=worth)

    def run(self, quick: bool) -> Proof:
        streams = self._streams
        stages = 2 if quick else _STAGES_IF_WIDE if self._is_wide else _STAGES
        if not self._worth.any():
            return self._best
        self._prices = fluid = fluid_prices(streams, streams.loads, self._worth)
        self._prove()
        if streams.scenario.holding_law.name != "exponential":
            self._balance_the_fluid()
            self._take_snapshots(fluid)
            return self._best
        self._prices = np.zeros(len(fluid))
        carried, offered = streams.loads, float((streams.loads * self._worth).sum())
        negligible = _NEGLIGIBLE_IF_WIDE if self._is_wide else _NEGLIGIBLE
        for stage in track(range(stages), "bounding", stages):
            last = stage == stages - 1
            self._renew_cuts(carried, fluid, 0 if last else _NEW_CUTS, stage)
            if self._sharing is None:
                break
            entries = sum(len(pool.streams) for pool in self._sharing.pools)
            rounds = int(np.clip(2e7 / entries, 15, _ROUNDS // 2 if self._is_wide else _ROUNDS))
            self._share(self._sharing, 3 * rounds if last else rounds)
            if self._best.loss < negligible * offered:
                break
            carried = streams.loads * (1 - self._sharing.lost.reshape(carried.shape)).clip(min=0)
            if fluid.any() and not last:
                # These would be best if the cuts' losses were linear (Frank and Wolfe).
                self._move_prices_towards(fluid_prices(streams, carried, self._worth))
        if self._is_wide and not quick:
            self._let_calls_leave_whole()
        return self._best

    def _tight_cuts(self, carried: Floats, fluid: Floats, stage: int) -> list[Cut]:
        streams = self._streams
        work = min(max(3e3 * streams.uses.nnz, 1e6), 2e8) / (4 if stage else 1)
        cuts = tight_cuts(streams, carried, fluid, work, stage)
        return [*weighted_cuts(streams, cuts), *cuts] if self._is_wide and not stage else cuts

    def _take_snapshots(self, fluid: Floats) -> None:
        streams, worth = self._streams, self._best.worth
        count = int(np.clip(_MOST_ENTRIES // worth.size, 3, _FINAL_CUTS))
        if cuts := self._tight_cuts(streams.loads, fluid, 0)[:count]:
            by_cut = snapshot_losses(streams, worth, cuts)
            if (loss := sum(by_cut.values()) * (1 - _ROUNDING)) > self._best.loss:
                self._best = Proof(loss, by_cut, np.zeros(len(fluid)), worth)

    def _let_calls_leave_whole(self) -> None:
        """That is slower to solve, so it is done last, for the pools that lose most."""
        if (old := self._sharing) is None:
            return
        weights = old.weights_by_pool()
        chosen = [
            at
            for at in np.argsort(-old.losses, kind="stable")[:_FINAL_CUTS]
            if old.losses[at] > 1e-4 * old.losses.max()
            and is_affordable(old.pools[at].capacity, old.pools[at].widths)
        ]
        if any(old.pools[at].widths.max() > 1 for at in chosen):
            pools, own = [old.pools[at] for at in chosen], [weights[at] for at in chosen]
            self._sharing = Sharing(self._streams, pools, own, whole_calls=True)
            self._share(self._sharing, _FINAL_ROUNDS)

    def _move_prices_towards(self, target: Floats) -> None:
        start, losses = self._prices, {}
        for share in (0, 0.03, 0.1, 0.25, 0.5, 0.75, 1):
            self._prices = start + share * (target - start)
            losses[share] = self._prove(precision=1e-6)
        self._prices = start + max(losses, key=losses.__getitem__) * (target - start)

    def _renew_cuts(self, carried: Floats, fluid: Floats, count: int, stage: int) -> None:
        """Add so many, and drop those that have come to lose nothing."""
        streams = self._streams
        pools: list[PooledCut] = []
        weights: list[Floats] = []
        if (old := self._sharing) is not None:
            for pool, own, loss in zip(old.pools, old.weights_by_pool(), old.losses, strict=True):
                if loss > 1e-6 * old.losses.sum() and own.max() > 1e-3:
                    pools.append(pool)
                    weights.append(own)
        known, entries = {pool.cut for pool in pools}, sum(map(len, weights))
        cuts = self._tight_cuts(carried, fluid, stage) if count else []
        for cut in [cut for cut in cuts if cut not in known][:count]:
            for pool in pools_of(streams, cut):
                pools.append(pool)
                weights.append(np.full(len(pool.streams), 0.02))
                entries += len(pool.streams)
            if entries > _MOST_ENTRIES:
                break
        self._sharing = Sharing(streams, pools, weights) if pools else None

    def _share(self, sharing: Sharing, rounds: int) -> None:
        paid = self._streams.cheapest(self._prices)
        for done in track(range(rounds), "sharing rewards", rounds):
            self._prove(paid, 1e-11 if done % 10 == 0 else 1e-4)
            step = 0.5 / (1 + done / 8) ** 0.6
            sharing.improve(step)
            if self._balanced:
                self._balance(
                    np.where(paid < self._worth, sharing.lost.reshape(paid.shape), 1), step
                )

    def _balance(self, lost: Floats, step: float) -> None:
        """Give more weight to the classes that lose more. The weights still add up to 1."""
        streams = self._streams
        loads = np.maximum(streams.scenario.class_loads, 1e-300)
        blocking = np.bincount(streams.classes.ravel(), (streams.loads * lost).ravel(), len(loads))
        mean = (self._worth * streams.loads * lost).sum()
        factors = ((blocking / loads + 1e-300) / (mean + 1e-300)).clip(0.3, 3) ** (step / 2)
        worth = self._worth * factors[streams.classes]
        self._worth = worth / (worth * streams.loads).sum()

    def _balance_the_fluid(self) -> None:
        for done in range(12 if self._balanced and self._prices.any() else 0):
            paid = self._streams.cheapest(self._prices)
            self._balance(np.minimum(paid / np.maximum(self._worth, 1e-300), 1), 1 / (1 + done))
            self._prices = fluid_prices(self._streams, self._streams.loads, self._worth)
            self._prove()

    def _prove(self, paid: Floats | None = None, precision: float = 1e-9) -> float:
        """The bound that the present prices and shares give. It is kept if it is the best."""
        streams, sharing = self._streams, self._sharing
        paid = np.minimum(self._worth, streams.cheapest(self._prices) if paid is None else paid)
        loss = float((streams.loads * paid).sum()) * (1 - _ROUNDING)
        loss -= float(streams.capacity @ self._prices) * (1 + _ROUNDING)
        if sharing is not None:
            loss += sharing.solve(self._worth - paid, precision) * (1 - _ROUNDING)
        if loss > self._best.loss:
            by_cut: dict[Cut, float] = {}
            for pool, own in zip(sharing.pools, sharing.losses, strict=True) if sharing else ():
                by_cut[pool.cut] = by_cut.get(pool.cut, 0.0) + float(own)
            self._best = Proof(loss, by_cut, self._prices, self._worth)
        return loss
