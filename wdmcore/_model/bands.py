"""The optical bands: where each lies, and how its fibre and amplifiers differ from C's."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from wdmcore._errors import InputError, unknown
from wdmcore._model.checks import Floats, listed
from wdmcore._model.units import SLOT_GHZ

MOST_BAND_SLOTS = 384  # which leaves 0.5 THz between two bands


@dataclass(frozen=True)
class Band:
    """One of L, C and S.

    Attributes:
        name: Its letter.
        edge: The lower edge of its first slot, in Hz.
        extra_loss: The dB/km that a fibre loses here beyond what it does in C.
        extra_noise_figure: The dB by which its amplifiers are noisier than C's.
    """

    name: str
    edge: float
    extra_loss: float
    extra_noise_figure: float

    def centres(self, slots: int) -> Floats:
        """Of its first so many slots, in Hz."""
        return self.edge + (np.arange(slots, dtype=float) + 0.5) * SLOT_GHZ * 1e9


BANDS = {
    "L": Band("L", 186.0e12, 0, 1),
    "C": Band("C", 191.3e12, 0, 0),
    "S": Band("S", 196.6e12, 0.02, 2),
}


def band_names(given: str | Iterable[str] | None) -> tuple[str, ...]:
    """From C,L or C+L, or a list. `none` is the one band that has no Raman scattering."""
    if given is None or str(given).strip().lower() == "none":
        return ()
    items = listed(given.replace("+", ",") if isinstance(given, str) else given)
    names = [str(each).strip() for each in items]
    for name in (name for name in names if name.upper() not in BANDS):
        raise unknown("band", name, BANDS)
    if len({name.upper() for name in names}) < len(names):
        raise InputError(f"--bands {','.join(names)} names a band twice")
    return tuple(name.upper() for name in names)


def check_band_slots(slots: int) -> None:
    if slots > MOST_BAND_SLOTS:
        raise InputError(
            f"with --bands, -w is the slots of each band, and is at most {MOST_BAND_SLOTS}, "
            f"not {slots:,}"
        )
