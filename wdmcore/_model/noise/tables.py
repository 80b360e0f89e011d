"""A model's noise on each link of a network, tabulated by slot for one power.

Noise is as a share of the signal, so that it adds up along a path and the GSNR is its inverse.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from wdmcore._errors import InputError
from wdmcore._model.checks import Floats, Ints
from wdmcore._model.network import Network
from wdmcore._model.noise.models import LOWEST_FREQUENCY, NoiseModel, Physical, asked, in_db
from wdmcore._model.units import SLOT_GHZ
from wdmcore._runtime.memory import require_memory

SLOT = SLOT_GHZ * 1e9
_USUAL_SLOTS = 4  # of the channel for which the best power is found


class NoiseTables:
    """A *width* is the place of a number of lit slots among `lit`.

    Attributes:
        lit: The numbers of slots that a call may light, rising.
        power: In dBm, in each lit slot.
        ase: By link, and by the centre of the call in half slots.
        scale: By that centre, the factor of all interference.
        own: By link and width, a call's interference with itself.
        kinds: By link, its line of `sums`. Links whose interference is in proportion share one.
        weights: By link, its factor of that line.
        sums: By kind, width, and `slots` + d: the interference from all slots that lie less than d
            above the call's start. That from a run of slots is the difference of two of these.
    """

    def __init__(
        self, network: Network, link_slots: Sequence[int], physical: Physical, lit: Sequence[int]
    ) -> None:
        self.lit: Ints = np.array(sorted({*lit, _USUAL_SLOTS}))
        self.slots = max(*link_slots, int(self.lit[-1]))
        self._link_slots, self._physical = np.array(link_slots), physical
        model, rates = physical.model, self.lit.astype(float) * SLOT
        assert isinstance(model, NoiseModel)
        frequencies = LOWEST_FREQUENCY + np.arange(2 * self.slots + 1, dtype=float) * SLOT / 2
        offsets = (np.arange(-self.slots, self.slots) + 0.5 - self.lit[:, None] / 2) * SLOT
        outside = abs(offsets) > rates[:, None] / 2
        of_victims = np.broadcast_to(rates[:, None], offsets.shape)[outside]
        self.scale = asked(model, "nonlinearity", frequencies)
        ase = np.array([asked(model, "ase", link, frequencies) for link in network.links])
        own = np.array([asked(model, "self_interference", link, rates) for link in network.links])
        self.kinds = np.zeros(len(network.links), dtype=np.int32)
        weights, sums, known = np.zeros(len(network.links)), list[Floats](), dict[bytes, int]()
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
            self.kinds[links], weights[links] = kind, weight
            ase[links], own[links] = ase[links].max(axis=0), own[links].max(axis=0)
        self.sums = np.array(sums)
        self.ase, self.own, self.weights = ase, own, weights  # for now, at a density of 1
        self.power = self._best_power() if physical.power is None else physical.power
        density = 1e-3 * 10 ** (self.power / 10) / SLOT
        self.ase, self.own, self.weights = ase / density, own * density**2, weights * density**2

    def by_start(self, width: int, at_full_load: bool) -> Floats:
        """By link and start: a call's noise alone, or with every other slot lit.

        A start at which it would not fit stands for the last at which it would.
        """
        ase, interference = self._parts(width, at_full_load)
        return ase + interference

    def _parts(self, width: int, at_full_load: bool) -> tuple[Floats, Floats]:
        lit, links = int(self.lit[width]), np.arange(len(self.kinds))[:, None]
        tops = np.maximum(self._link_slots, lit)[:, None]
        starts = np.minimum(np.arange(self.slots - lit + 1), tops - lit)
        interference = self.own[:, width, None] + np.zeros(starts.shape)
        if at_full_load:
            above, below = (
                self.sums[self.kinds[:, None], width, self.slots + end - starts]
                for end in (tops, 0)
            )
            interference += self.weights[:, None] * (above - below)
        return self.ase[links, 2 * starts + lit], self.scale[2 * starts + lit] * interference

    def _best_power(self) -> float:
        """For the worst channel on all links together, where ASE is twice the interference."""
        parts = self._parts(int(np.searchsorted(self.lit, _USUAL_SLOTS)), at_full_load=True)
        ase, interference = (each.sum(axis=0) for each in parts)
        worst = interference.argmax()
        if not (ase[worst] and interference[worst]):
            name = type(self._physical.model).__name__
            raise InputError(f"under {name} no power is the best; give one, as in power=-7")
        density = (ase[worst] / interference[worst] / 2) ** (1 / 3)
        return round(float(in_db(1e3 * density * SLOT)), 1)

    @cached_property
    def margin(self) -> float:
        """As a factor."""
        return float(10 ** ((self._physical.margin or 0) / 10))


def _held_alike(network: Network) -> list[list[int]]:
    """A duplex call must work both ways, so both links of an edge count as the noisier."""
    if network.duplex:
        return [list(edge.links) for edge in network.edges]
    return [[link] for link in range(len(network.links))]
