"""Stimulated Raman scattering, which moves power from higher frequencies to lower ones.

Let rho be the share of a slot's power P that is left at a distance z into a span, with every slot
lit. In SI units, with a the loss and A the effective area at a slot's frequency f:

    d ln rho_i / dz = -a_i + P * sum over j of C_ij rho_j
    C_ij = sign(fj - fi) g(|fj - fi|) * max(fi, fj) / 206.185 THz * 2 / (Ai + Aj)
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# GNPy's curve for standard fibre, rounded: in 1e-14 m/W, at 0, 1, ... 16 THz.
_GAIN = (
    *(0, 0.26, 0.62, 0.85, 0.96, 1.09, 1.21, 1.46, 1.75),
    *(2.17, 2.63, 2.97, 3.25, 3.31, 3.06, 2.52, 0.99),
)
_PUMP = 206.185e12  # Hz, at which that was measured
_STEPS = 16


def couplings(frequencies: Floats, areas: Floats) -> Floats:
    """C, by j and then i."""
    offsets = frequencies[:, None] - frequencies
    gain = 1e-14 * np.interp(abs(offsets) / 1e12, np.arange(len(_GAIN)), _GAIN)
    pumps = np.maximum(frequencies[:, None], frequencies) / _PUMP
    return np.asarray(np.sign(offsets) * gain * pumps * 2 / (areas[:, None] + areas))


def profiles(
    coupling: Floats, losses: Floats, lengths: Floats, powers: Floats
) -> tuple[Floats, Floats]:
    """By span and slot: the last rho, and the effective length. Only `losses` are by slot too."""
    step, left, effective = lengths[:, None] / _STEPS, np.ones(losses.shape), np.zeros(losses.shape)

    def slope(shares: Floats) -> Floats:
        return powers[:, None] * (shares @ coupling) - losses

    for _ in range(_STEPS):  # each at the slope of its middle
        rise = slope(left * np.exp(slope(left) * step / 2)) * step
        mean = np.divide(np.expm1(rise), rise, out=np.ones(rise.shape), where=rise != 0)
        effective += left * mean * step
        left = left * np.exp(rise)
    return left, effective
