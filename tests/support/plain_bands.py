"""The GN model in bands with Raman scattering, one number at a time, at its default fibre."""

import math
from functools import cache
from statistics import fmean

import numpy as np

from support.plain_noise import LIGHT, PLANCK, SLOT

BANDS = {"L": (186.0e12, 0.2, 6), "C": (191.3e12, 0.2, 5), "S": (196.6e12, 0.22, 7)}
GAIN = "0 .26 .62 .85 .96 1.09 1.21 1.46 1.75 2.17 2.63 2.97 3.25 3.31 3.06 2.52 .99"


def area(f):
    return 1 / (1 / 83e-12 + math.log(f * 1550e-9 / LIGHT) / (math.pi * 4.2e-6**2))


def band_at(bands, slots, slot):
    """The slot's lower edge, its loss in 1/m, and its amplifiers' noise figure."""
    edge, loss, figure = BANDS[bands[slot // slots]]
    return edge + slot % slots * SLOT, loss / 1e3 * math.log(10) / 10, figure


@cache
def profile(bands, slots, power, km):
    """By slot, the share of its power that is left after a span, and its effective length."""
    own = [band_at(bands, slots, slot) for slot in range(len(bands) * slots)]
    centres, gains = [edge + SLOT / 2 for edge, *_ in own], list(map(float, GAIN.split()))

    def coupling(fi, fj):
        gain = 1e-14 * np.interp(abs(fj - fi) / 1e12, range(17), gains)
        return np.sign(fj - fi) * gain * max(fi, fj) / 206.185e12 * 2 / (area(fi) + area(fj))

    couplings = [[coupling(fi, fj) for fj in centres] for fi in centres]
    watts, step = 1e-3 * 10 ** (power / 10), km * 1e3 / 16

    def slopes(shares):
        return [watts * np.dot(x, shares) - y[1] for x, y in zip(couplings, own, strict=True)]

    left, effective = [1.0] * len(own), [0.0] * len(own)
    for _ in range(16):
        middle = [x * math.exp(s * step / 2) for x, s in zip(left, slopes(left), strict=True)]
        for slot, slope in enumerate(slopes(middle)):
            effective[slot] += left[slot] * math.expm1(slope * step) / slope
            left[slot] *= math.exp(slope * step)
    return left, effective


@cache
def noise_in_bands(bands, slots, power, km, victim, other):
    """As `noise_from`, on a link of so many km."""
    spans = math.ceil(km / 80)
    left, effective = profile(bands, slots, power, km / spans)
    (edge, _, figure), (other_edge, a, _) = (band_at(bands, slots, x[0]) for x in (victim, other))
    rate, other_rate = victim[1] * SLOT, other[1] * SLOT
    f, other_f = edge + rate / 2, other_edge + other_rate / 2
    density = 1e-3 * 10 ** (power / 10) / SLOT
    b = 16.7e-6 * 1550e-9**2 / (2 * math.pi * LIGHT)
    gamma, k = 2 * math.pi * 2.6e-20 * f / LIGHT / area(f), math.pi**2 * b * rate / a
    above, below = (math.asinh(k * (other_f - f + x * other_rate)) for x in (0.5, -0.5))
    psi = fmean(effective[other[0] : sum(other)]) ** 2 * a / (4 * math.pi * b) * (above - below)
    total = gamma**2 * (16 / 27 if other == victim else 32 / 27) * psi * density**2
    if other == victim:
        total += PLANCK * f * 10 ** (figure / 10) / fmean(left[victim[0] : sum(victim)]) / density
    return spans * total
