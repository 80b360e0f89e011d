"""The bound on each metric, from the relaxation and, where that is quick, the exact optimum."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from wdmcore._engines.bounds.cuts import weights_of
from wdmcore._engines.bounds.optimum import optimal_loss, optimal_worst_blocking, quick_process
from wdmcore._engines.bounds.relaxation import Proof, least_loss, least_worst_blocking
from wdmcore._engines.bounds.streams import Streams
from wdmcore._engines.bounds.ways import counts_backups
from wdmcore._model.assumptions import Assumption, require
from wdmcore._model.checks import Floats
from wdmcore._model.scenario import Scenario
from wdmcore._runtime.notes import Aside, in_words

# An assignment and a routing are part of a policy, and the bound holds for every policy.
# A constraint can only refuse calls, so the bound holds under any.
_NEEDS: set[Assumption] = {"poisson", "own_slots"}


def check_bounded(scenario: Scenario) -> None:
    require(scenario.features, _NEEDS, "the bound")


class Bound:
    """What no policy can beat on a scenario, in the long run. Each is computed when first read.

    It holds for every policy that keeps to the candidate paths, does not know a holding time in
    advance, drops no call, and moves calls only as the scenario allows. `wdmcore.bound` makes one.

    Attributes:
        scenario: What it is for.
    """

    def __init__(self, scenario: Scenario, exact: bool = True) -> None:
        check_bounded(scenario)
        self.scenario = scenario
        self._streams = Streams(scenario)
        self._process = quick_process(scenario) if exact else None
        self._proofs: dict[bytes, Proof] = {}

    def __repr__(self) -> str:
        return (
            f"<Bound on {self.scenario.paths.ranks.max() + 1} path(s) a pair: reward at most "
            f"{self.reward:.6g}, blocking at least {self.blocking:.4g}>"
        )

    @cached_property
    def reward(self) -> float:
        """The most reward."""
        offered = float(self.scenario.weights @ self.scenario.class_loads)
        return offered * (1 - self._share_lost(self.scenario.weights)) * (1 + 1e-14)

    @cached_property
    def blocking(self) -> float:
        """The least blocking of the whole network."""
        return self._share_lost(1 / self.scenario.holding)

    @cached_property
    def bandwidth_blocking(self) -> float:
        """The least bandwidth blocking."""
        scenario, streams = self.scenario, self._streams
        values = np.array(scenario.call_sizes.values)
        if len(values) == 1:
            return self.blocking
        offered = scenario.arrival_rates.sum() * (values @ scenario.call_sizes.chances)
        worth = streams.least_of_sizes(values) / streams.holding
        return max(0.0, least_loss(streams, worth).loss / float(offered) * (1 - 1e-12))

    @cached_property
    def worst_blocking(self) -> float:
        """The least blocking of the most blocked class."""
        if np.count_nonzero(self.scenario.class_loads) == 1:
            return self.blocking
        streams = self._streams
        proof = least_worst_blocking(streams)
        found = max(proof.loss * (1 - 1e-12), self.blocking)
        if self._process is not None:
            shares = (proof.worth * streams.loads).ravel()
            weights = np.bincount(streams.classes.ravel(), shares, self.scenario.class_count)
            found = max(found, optimal_worst_blocking(self._process, weights.astype(float), found))
        return found

    @cached_property
    def cuts(self) -> list[dict[str, Any]]:
        """The sets of links that force the loss of reward, the worst first. See `cuts_of`."""
        return cuts_of(self._streams, self._proof(self.scenario.weights))

    @property
    def notes(self) -> list[str]:
        """Why the bound may be far from the best that a policy can do."""
        scenario, notes = self.scenario, list[str]()
        if scenario.holding_law.name != "exponential":
            notes.append(
                Aside(
                    "holding times are not exponential, so only a weaker form of the bound "
                    "applies, which holds under any law"
                )
            )
        elif self._process is None and np.ptp(scenario.holding[scenario.class_loads > 0]):
            notes.append(Aside("mean holding times differ, so a weaker form of the bound applies"))
        if "shared" in scenario.protection or (
            scenario.protection and not counts_backups(scenario)
        ):
            notes.append(
                "the bound leaves out the backups' slots, so a gap may be mostly its slack"
            )
        left_out = [each.name for each in scenario.constraints]
        left_out += ["crosstalk"] * bool(scenario.crosstalk and not _is_worst(scenario))
        left_out += ["state"] * bool(scenario.state)
        if scenario.regenerators:
            notes.append(
                "the bound gives the regenerators no limit, and each call its narrowest segment's "
                "width on all of its path, so a gap may be mostly its slack"
            )
        if left_out:
            names = in_words([f"--{name}" for name in left_out])
            notes.append(f"the bound leaves out {names}, so a gap may be mostly its slack")
        if "live_noise" in scenario.features:
            notes.append(Aside("the bound gives each call the format that it would have alone"))
        if scenario.sizes is not None:
            notes.append(
                "the bound ignores that a call's slots must be adjacent and the same on each link, "
                "so a gap may be mostly its slack unless calls can be moved"
            )
        elif (
            len(scenario.converters) < len(scenario.network.nodes) and scenario.paths.hops.max() > 1
        ):
            notes.append("the bound assumes a converter at every node, so a gap may be its slack")
        return notes

    def _share_lost(self, worth: Floats) -> float:
        """Of all that is offered, if this is what a call of each class earns in a unit of time."""
        if not worth @ self.scenario.class_loads:
            return 0.0
        loss = self._proof(worth).loss
        if self._process is not None:
            loss = max(loss, optimal_loss(self._process, self._scaled(worth)).loss)
        return max(0.0, loss * (1 - 1e-14))

    def _proof(self, worth: Floats) -> Proof:
        scaled = self._scaled(worth)
        if (key := scaled.tobytes()) not in self._proofs:
            self._proofs[key] = least_loss(self._streams, scaled[self._streams.classes])
        return self._proofs[key]

    def _scaled(self, worth: Floats) -> Floats:
        """So that all that is offered is worth 1. Worths in proportion give the same array."""
        relative = worth / (worth.max() or 1)
        return relative / (float(relative @ self.scenario.class_loads) or 1)


def _is_worst(scenario: Scenario) -> bool:
    return scenario.physical is not None and scenario.physical.kind == "worst"


def cuts_of(streams: Streams, proof: Proof) -> list[dict[str, Any]]:
    """For each cut: its `links`, their `wavelengths`, the `load` in Erlangs that must cross it,
    and the `loss` that it forces, as a share of the reward on offer.

    A pool of transceivers stands as a link, with its size as its wavelengths.
    Links that are overloaded even without chance stand together as one, with a `load` of None.
    """
    sizes = np.append(streams.scenario.link_wavelengths, [*streams.scenario.transceivers.values()])
    priced = tuple(np.flatnonzero(proof.prices > 1e-6 * proof.prices.max(initial=0)).tolist())
    parts = [(cut, loss, True) for cut, loss in proof.by_cut.items()]
    if priced:
        parts.append((priced, proof.loss - sum(proof.by_cut.values()), False))
    offered, found = float((streams.loads * proof.worth).sum()), []
    for cut, loss, is_cut in sorted(parts, key=lambda part: -part[1]):
        if loss <= max(0.01 * proof.loss, 1e-12 * offered):
            break
        slots, links = streams.cheapest(weights_of(cut, streams)), list(dict.fromkeys(cut))
        load = float(streams.loads[(slots > 0) & np.isfinite(slots)].sum())
        found.append(
            {
                "links": [streams.names[link] for link in links],
                "wavelengths": int(sizes[links].sum()),
                "load": load if is_cut else None,
                "loss": loss / offered,
            }
        )
    return found


def quick_cuts(scenario: Scenario) -> list[dict[str, Any]]:
    """As `Bound.cuts`, from a shorter search."""
    check_bounded(scenario)
    streams = Streams(scenario)
    return cuts_of(streams, least_loss(streams, scenario.weights[streams.classes], quick=True))
