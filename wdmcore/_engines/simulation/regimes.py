"""Whether a network has a second, congested regime that an ordinary start would not find.

Calls on alternate paths hold more links, which sends further calls onto alternate paths. A
network can stay in that state, or out of it, for far longer than any run. So a few scouts
start congested, and meet the same requests as the first replications. If they have not recovered
by the second half of the warm-up, every replication is run both ways.

Short of that, congestion may come in rare spells that a run can miss. What the scouts lose while
they recover shows how large such a spell is, and the intervals allow for one.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wdmcore._engines.estimation.estimates import Estimate, estimate
from wdmcore._engines.estimation.intervals import ASSUMED_BURST
from wdmcore._engines.simulation.runs import Simulation
from wdmcore._model.tally import Metric, Proportion, Tally
from wdmcore._runtime.notes import note


class Regimes:
    """A simulation from the ordinary start and, if that makes a difference, a congested one."""

    def __init__(self, ordinary: Simulation) -> None:
        self._ordinary, self._scouted = ordinary, False
        self._congested: Simulation | None = None
        self.worse = self._ordinary
        self._better: Simulation | None = None  # None unless the two starts disagree
        self._spell = 0.0  # the calls lost in one spell of congestion
        self._blocking: list[float] = []  # of the better and of the worse

    def extend_to(self, calls: int) -> None:
        self._ordinary.extend_to(calls)
        if not self._scouted and (scouts := self._ordinary.scouts):
            self._scouted = True
            self._scout(scouts)
        if self._congested is not None:
            self._congested.extend_to(calls)
            self._compare(self._ordinary, self._congested)

    def estimate(self, metrics: Mapping[str, Metric], span: bool) -> dict[str, Estimate]:
        """The worse regime's values. With `span`, their intervals hold the better one's too."""
        if self._better is None:
            if span and self._spell > max(self.worse.tally().blocked.sum() / 10, ASSUMED_BURST):
                note(
                    "the network is slow to recover from congestion, so the intervals allow for "
                    "spells of it that the run may have missed; raise --calls to narrow them"
                )
            return _estimate(metrics, self.worse, self._spell)
        found = _estimate(metrics, self.worse)
        if not span:
            return {name: replace(each, two_regimes=True) for name, each in found.items()}
        note(
            f"the network has two regimes, and stays long in either: one blocks about "
            f"{self._blocking[0]:.2g} and the other {self._blocking[1]:.2g}. Values are those of "
            "the worse, and intervals span both"
        )
        others = _estimate(metrics, self._better)
        return {name: _spanning(each, others[name]) for name, each in found.items()}

    def _scout(self, scouts: Simulation) -> None:
        scouts.extend_to(0)
        count = len(scouts.seeds)
        _, recovering, settled = scouts.warm_up_losses().sum(axis=0)
        _, usual, usually_settled = self._ordinary.warm_up_losses()[:count].sum(axis=0)
        self._spell = _excess(recovering + settled, usual + usually_settled) / count
        if _excess(settled, usually_settled) or _excess(usually_settled, settled):
            self._congested = self._ordinary.congested_twin()

    def _compare(self, ordinary: Simulation, congested: Simulation) -> None:
        runs = [
            (_estimate({"": network_blocking}, each)[""], each) for each in (ordinary, congested)
        ]
        (least, better), (most, worse) = sorted(runs, key=lambda run: run[0].value[0])
        # A group that is part in one regime and part in the other has a wide interval of its own,
        # so the narrower of the two is the measure.
        half_width = min(least.high[0] - least.value[0], most.high[0] - most.value[0])
        if most.value[0] - least.value[0] > 2 * half_width:
            self.worse, self._better = worse, better
            self._blocking = [float(least.value[0]), float(most.value[0])]
        else:
            self.worse, self._better = ordinary, None


def _excess(lost: int, usual: int) -> float:
    """The losses above the usual, beyond what chance explains."""
    return max(0.0, lost - 1.03 * usual - 3 * math.sqrt(2 * ASSUMED_BURST * (usual + 1)))


def network_blocking(tally: Tally) -> Proportion:
    return Proportion(tally.blocked.sum(), tally.offered.sum())


def _estimate(
    metrics: Mapping[str, Metric], simulation: Simulation, spell: float = 0.0
) -> dict[str, Estimate]:
    return estimate(metrics, simulation.tally(), simulation.tallies_less_one(), spell)


def _spanning(worse: Estimate, better: Estimate) -> Estimate:
    """Where either regime has no interval, there is none."""
    ends = dict(zip(better.keys, zip(better.low, better.high, strict=True), strict=True))
    low, high = np.array([ends.get(key, (np.nan, np.nan)) for key in worse.keys]).reshape(-1, 2).T
    return replace(
        worse, low=np.minimum(worse.low, low), high=np.maximum(worse.high, high), two_regimes=True
    )
