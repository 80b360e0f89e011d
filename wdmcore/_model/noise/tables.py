"""A model's noise on each link of a network, tabulated by slot for one power.

Noise is as a share of the signal, so that it adds up along a path and the GSNR is its inverse.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wdmcore._errors import InputError
from wdmcore._model.bands import BANDS
from wdmcore._model.checks import Floats, Ints
from wdmcore._model.medium import Medium
from wdmcore._model.network import Network
from wdmcore._model.noise.models import NoiseModel, asked, in_db
from wdmcore._model.units import SLOT_GHZ
from wdmcore._runtime.memory import require_memory

SLOT = SLOT_GHZ * 1e9
USUAL_SLOTS = 4  # of the channel for which the best power is found


class Cross(NamedTuple):
    """The interference between calls, by how far apart they are.

    Attributes:
        kinds: By link, its line of `sums`. Links whose interference is in proportion share one.
        weights: By link, its factor of that line.
        sums: By kind, width, and `span` + d: the interference from all slots that lie less than d
            above the call's start. That from a run of slots is the difference of two of these.
    """

    kinds: Ints
    weights: Floats
    sums: Floats


class LiveTables(NamedTuple):
    """What the kernel of live noise reads. A call's *column* is `columns[lit slots] + start`.

    Attributes:
        columns: By the number of lit slots.
        fixed: By link and column, the noise that needs no scale.
        own: By link and width, any further interference of a call with itself.
        scale: By the centre of the call in half slots, the factor of all interference.
        strength: By link and column, the factor of the interference that the call causes, which
            is at most 1; None if it is always 1.
        cross: Its sums are by kind, by the band of the call that causes it, and then as usual.
        positions: By slot, how many slots' widths it lies above the lowest.
    """

    columns: Ints
    fixed: Floats
    own: Floats
    scale: Floats
    strength: Floats | None
    cross: Cross
    positions: Ints


class NoiseTables(ABC):
    """A *width* is the place of a number of lit slots among `lit`.

    Attributes:
        lit: The numbers of slots that a call may light, rising.
        power: In dBm, in each lit slot.
        margin: As a factor.
    """

    power: float

    def __init__(self, medium: Medium, lit: Sequence[int]) -> None:
        assert medium.physical is not None
        assert isinstance(medium.physical.model, NoiseModel)
        self.lit: Ints = np.array(sorted({*lit, USUAL_SLOTS}))
        self.margin = float(10 ** ((medium.physical.margin or 0) / 10))
        self._network, self._model = medium.network, medium.physical.model
        self._given_power = medium.physical.power

    @abstractmethod
    def parts(self, width: int, at_full_load: bool) -> list[tuple[Floats, Floats]]:
        """By band, a call's ASE and its interference: alone, or with every other slot lit.

        Each is by link and start. A start at which it would not fit stands for the last at which
        it would.
        """

    @abstractmethod
    def live(self) -> LiveTables: ...

    def by_start(self, width: int, at_full_load: bool) -> list[Floats]:
        return [ase + interference for ase, interference in self.parts(width, at_full_load)]

    def _balancing_power(self, ase: Floats, interference: Floats) -> float:
        """These are at a density of 1. It suits the worst channel on all links together, whose ASE
        is then twice its interference."""
        ase, interference = ase.sum(axis=0), interference.sum(axis=0)
        worst = interference.argmax()
        if not (ase[worst] and interference[worst]):
            name = type(self._model).__name__
            raise InputError(f"under {name} no power is the best; give one, as in power=-7")
        density = (ase[worst] / interference[worst] / 2) ** (1 / 3)
        return round(float(in_db(1e3 * density * SLOT)), 1)


class OneBand(NoiseTables):
    """It lies where C does, and has no Raman scattering."""

    def __init__(self, medium: Medium, lit: Sequence[int]) -> None:
        super().__init__(medium, lit)
        network, model, rates = self._network, self._model, self.lit.astype(float) * SLOT
        self._link_slots = medium.link_slots
        self._slots = int(max(self._link_slots.max(), self.lit[-1]))
        centres = BANDS["C"].edge + np.arange(2 * self._slots + 1, dtype=float) * SLOT / 2
        self._scale = asked(model, "nonlinearity", centres)
        self._ase = by_link(network, model, "ase", centres)  # for now, at a density of 1
        self._own = by_link(network, model, "self_interference", rates)
        self._cross = cross_sums(network, model, self.lit, self._slots)
        if (power := self._given_power) is None:
            usual = int(np.searchsorted(self.lit, USUAL_SLOTS))
            power = self._balancing_power(*self.parts(usual, at_full_load=True)[0])
        self.power, density = power, density_of(power)
        self._ase, self._own = self._ase / density, self._own * density**2
        self._cross = self._cross._replace(weights=self._cross.weights * density**2)

    def parts(self, width: int, at_full_load: bool) -> list[tuple[Floats, Floats]]:
        kinds, weights, sums = self._cross
        lit, links = int(self.lit[width]), np.arange(len(kinds))[:, None]
        tops = np.maximum(self._link_slots, lit)[:, None]
        starts = np.minimum(np.arange(self._slots - lit + 1), tops - lit)
        interference = self._own[:, width, None] + np.zeros(starts.shape)
        if at_full_load:
            above, below = (
                sums[kinds[:, None], width, self._slots + end - starts] for end in (tops, 0)
            )
            interference += weights[:, None] * (above - below)
        return [(self._ase[links, 2 * starts + lit], self._scale[2 * starts + lit] * interference)]

    def live(self) -> LiveTables:
        """A call's ASE goes by its centre, so all odd widths share one line, and all even ones."""
        lit = np.arange(self._slots + 1)
        return LiveTables(
            columns=lit % 2 * (self._slots + 1) + lit // 2,
            fixed=np.hstack([self._ase[:, 0::2], self._ase[:, 1::2]]),
            own=self._own,
            scale=self._scale,
            strength=None,
            cross=self._cross._replace(sums=self._cross.sums[:, None]),
            positions=np.arange(self._slots),
        )


def density_of(power: float) -> float:
    """In W/Hz, of so many dBm in a slot."""
    return float(1e-3 * 10 ** (power / 10) / SLOT)


def by_link(network: Network, model: NoiseModel, method: str, values: Floats) -> Floats:
    return as_the_noisier(
        network, np.array([asked(model, method, x, values) for x in network.links])
    )


def as_the_noisier(network: Network, noise: Floats) -> Floats:
    """By link. It is changed in place."""
    for links in _held_alike(network) if network.duplex else ():
        noise[links] = noise[links].max(axis=0)
    return noise


def cross_sums(network: Network, model: NoiseModel, lit: Ints, span: int) -> Cross:
    """At a density of 1, for calls that are less than so many slots apart."""
    rates = lit.astype(float) * SLOT
    offsets = (np.arange(-span, span) + 0.5 - lit[:, None] / 2) * SLOT
    outside = abs(offsets) > rates[:, None] / 2
    of_victims = np.broadcast_to(rates[:, None], offsets.shape)[outside]
    kinds, weights = np.zeros(len(network.links), dtype=np.int32), np.zeros(len(network.links))
    sums, known = list[Floats](), dict[bytes, int]()
    for links in _held_alike(network):
        cross = np.zeros(offsets.shape)
        for link in links:
            arguments = network.links[link], of_victims, offsets[outside], np.array(SLOT)
            cross[outside] = np.maximum(
                cross[outside], asked(model, "cross_interference", *arguments)
            )
        weight = cross.max() or 1
        kind = known.setdefault(np.round(cross / weight, 11).tobytes(), len(known))
        if kind == len(sums):
            require_memory(
                40 * cross.size * len(known), "tabulating the noise", "use fewer slots or rates"
            )
            sums.append(np.pad(np.cumsum(cross / weight, axis=1), ((0, 0), (1, 0))))
        kinds[links], weights[links] = kind, weight
    return Cross(kinds, weights, np.array(sums))


def _held_alike(network: Network) -> list[list[int]]:
    """A duplex call must work both ways, so both links of an edge count as the noisier."""
    if network.duplex:
        return [list(edge.links) for edge in network.edges]
    return [[link] for link in range(len(network.links))]
