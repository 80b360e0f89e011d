"""Noise in named bands, between which Raman scattering moves power.

The scattering is always that of a full load. So a call's ASE, and the interference that it causes,
depend only on where it lies, and interference still adds up call by call.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wdmcore._errors import InputError, PluginError
from wdmcore._model.bands import BANDS
from wdmcore._model.checks import Floats, Ints
from wdmcore._model.medium import Medium
from wdmcore._model.noise.models import NoiseModel, asked, in_db
from wdmcore._model.noise.tables import (
    SLOT,
    USUAL_SLOTS,
    Cross,
    LiveTables,
    NoiseTables,
    OneBand,
    as_the_noisier,
    by_link,
    cross_sums,
    density_of,
)
from wdmcore._runtime.memory import require_memory

MOST_POWER = 30  # dBm in a fibre. With more, the profile of power changes too fast to follow.


class InBands(NoiseTables):
    def __init__(self, medium: Medium, lit: Sequence[int]) -> None:
        super().__init__(medium, lit)
        self._medium, self._slots = medium, medium.wavelengths
        bands = [BANDS[name] for name in medium.bands]
        models = [self._model.in_band(band) for band in bands]
        if not all(isinstance(each, NoiseModel) for each in models):
            raise PluginError(f"{type(self._model).__name__}: in_band() must return a NoiseModel")
        lowest = min(band.edge for band in bands)
        self._positions: Ints = np.array(
            [round((band.edge - lowest) / SLOT) + np.arange(self._slots) for band in bands]
        )
        self._span = int(self._positions.max()) + 1
        self._fitting = self.lit.clip(max=self._slots)  # a wider call never has room
        halves, network = np.arange(2 * self._slots + 1) * SLOT / 2, self._network
        centres = [(model, band.edge + halves) for model, band in zip(models, bands, strict=True)]
        # By band, at a density of 1 and with no scattering.
        self._scale = [asked(model, "nonlinearity", own) for model, own in centres]
        self._ase = [by_link(network, model, "ase", own) for model, own in centres]
        self._own = [by_link(network, x, "self_interference", self._fitting * SLOT) for x in models]
        self._cross = [cross_sums(network, x, self._fitting, self._span) for x in models]
        self._launch(self._best_power() if self._given_power is None else self._given_power)

    def _launch(self, power: float) -> None:
        if (total := total_power(self._medium, power)) > MOST_POWER:
            raise InputError(
                f"{power:g} dBm in each slot is {total:.1f} dBm in a full fibre, and Raman "
                f"scattering is worked out only up to {MOST_POWER}; lower the power"
            )
        self.power, self._density = power, density_of(power)
        self._left, self._length = _scattering(self._medium, power)

    def _factors(self, band: int, lit: int) -> tuple[Floats, Floats]:
        """By link and start: those of a call's ASE, and of the interference that it causes."""
        left, length = (
            sliding_window_view(each[:, band], lit, axis=1).mean(axis=2)
            for each in (self._left, self._length)
        )
        return as_the_noisier(self._network, 1 / left), as_the_noisier(self._network, length**2)

    def parts(self, width: int, at_full_load: bool) -> list[tuple[Floats, Floats]]:
        lit, found = int(self._fitting[width]), []
        centres = 2 * np.arange(self._slots - lit + 1) + lit
        for band, positions in enumerate(self._positions):
            gain, strength = self._factors(band, lit)
            interference = self._own[band][:, width, None] * strength
            if at_full_load:
                interference += self._from_every_slot(width, positions[: len(centres)])
            interference *= self._scale[band][centres] * self._density**2
            found.append((self._ase[band][:, centres] * gain / self._density, interference))
        return found

    def _from_every_slot(self, width: int, starts: Ints) -> Floats:
        """By link, on a call that starts at each of these positions."""
        found = np.zeros((len(self._network.links), len(starts)))
        for band, (kinds, weights, sums) in enumerate(self._cross):
            strength = self._factors(band, 1)[1] * weights[:, None]
            offsets = self._span + self._positions[band][:, None] - starts
            for kind, line in enumerate(np.diff(sums[:, width])):
                found[kinds == kind] += strength[kinds == kind] @ line[offsets]
        return found

    def _best_power(self) -> float:
        """To a tenth of a dB, for the worst channel on all links together."""
        from scipy.optimize import minimize_scalar

        usual = int(np.searchsorted(self.lit, USUAL_SLOTS))
        self._left = self._length = np.ones((len(self._network.links), *self._positions.shape))
        self._density = 1
        unscattered = self._balancing_power(
            *map(np.hstack, zip(*self.parts(usual, True), strict=True))
        )

        def noise(power: float) -> float:
            self._launch(power)
            return float(np.hstack(self.by_start(usual, True)).sum(axis=0).max())

        highest = min(unscattered + 3, MOST_POWER - 0.1 - total_power(self._medium, 0))
        near = minimize_scalar(noise, bounds=(highest - 10, highest), options={"xatol": 0.03}).x
        return min((round(float(f(near * 10)) / 10, 1) for f in (np.floor, np.ceil)), key=noise)

    def live(self) -> LiveTables:
        links, slots = len(self._network.links), self._positions.size
        require_memory(
            40 * links * slots * len(self.lit), "tabulating the noise", "use fewer slots or rates"
        )
        fixed, strength = np.zeros((2, links, len(self.lit), *self._positions.shape))
        for width, lit in enumerate(self._fitting.tolist()):
            for band, alone in enumerate(self.by_start(width, at_full_load=False)):
                own = self._factors(band, lit)[1] * self._cross[band].weights[:, None]
                fixed[:, width, band, : alone.shape[1]] = alone
                strength[:, width, band, : alone.shape[1]] = own
        weights = strength.max(axis=(1, 2, 3))
        by_band, kinds = np.unique([x.kinds for x in self._cross], axis=1, return_inverse=True)
        sums = np.stack([x.sums[own] for x, own in zip(self._cross, by_band, strict=True)], axis=1)
        return LiveTables(
            columns=np.searchsorted(self.lit, np.arange(slots + 1)) * slots,
            fixed=fixed.reshape(links, -1),
            own=np.zeros((links, len(self.lit))),
            scale=np.concatenate([*(x[:-1] for x in self._scale), self._scale[-1][-1:]]),
            strength=strength.reshape(links, -1) / weights[:, None],
            cross=Cross(kinds.ravel(), weights * self._density**2, sums),
            positions=self._positions.ravel(),
        )


def total_power(medium: Medium, power: float) -> float:
    """In dBm, of a fibre in which every slot has so much."""
    return power + float(in_db(np.array(len(medium.bands) * medium.wavelengths)))


@lru_cache(maxsize=16)  # since tables for other widths go through the same powers
def _scattering(medium: Medium, power: float) -> Floats:
    """The model's two answers, each by link, band and slot."""
    model = medium.physical and medium.physical.model
    assert isinstance(model, NoiseModel)
    links, bands = medium.network.links, [BANDS[name] for name in medium.bands]
    answer = model.scattering(links, bands, medium.wavelengths, density_of(power) * SLOT)
    try:
        found = np.array(answer, dtype=float).reshape(2, len(links), len(bands), medium.wavelengths)
    except (TypeError, ValueError):
        found = np.array(np.nan)
    if not ((found > 0) & (found < np.inf)).all():
        raise PluginError(
            f"{type(model).__name__}: scattering() must return two arrays of finite numbers above "
            "0, each by link and slot"
        )
    return found


def tables_for(medium: Medium, lit: Sequence[int]) -> NoiseTables:
    return (InBands if medium.bands else OneBand)(medium, lit)
