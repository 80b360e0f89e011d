"""The closed-form incoherent GN model, as GNPy computes it.

The source is Poggiolini et al., "A Detailed Analytical Derivation of the GN Model of Non-Linear
Interference in Coherent Optical Transmission Systems", arXiv:1209.0394, equations 120 and 123.
In SI units, for a channel i with centre f, symbol rate R and power P, on a span of length L:

    a      = the loss of power, in 1/m
    Leff   = (1 - exp(-a L)) / a
    b      = D lambda^2 / (2 pi c), the size of the group velocity dispersion at 1550 nm
    gamma  = 2 pi n2 f / c * (1 / area + ln(f lambda / c) / (pi r^2))
    psi_ij = Leff^2 a / (4 pi b) * (asinh(k (df + Rj / 2)) - asinh(k (df - Rj / 2)))
             with k = pi^2 b Ri / a, and df = fj - fi
    NLI_i  = Pi gamma^2 * sum over j of w psi_ij (Pj / Rj)^2, with w = 16/27 if j is i, else 32/27
    ASE_i  = h f Ri F G, from an amplifier of noise figure F whose gain G makes up the span's loss

The noises of the spans add up. With --bands, Leff and a are those of the disturbing channel j, F is
its band's, and both Leff and G follow the profile of power that raman.py gives.
"""

import copy
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from wdmcore import Band, InputError, Link, Network, NoiseModel, Span
from wdmcore_plugins.noise import raman

Floats = NDArray[np.float64]

_PLANCK = 6.62607015e-34  # J s
_LIGHT = 299_792_458.0  # m/s
_WAVELENGTH = 1550e-9  # m, at which the dispersion and the area are given
_NONLINEAR_INDEX = 2.6e-20  # m^2/W
_CORE_RADIUS = 4.2e-6  # m
_LONGEST_LISTED_SPAN = 150  # km; as in GNPy, a longer fibre stands for a line that is still to plan
_LONGEST_LINK = 25_000  # km
_RANGES = {
    "span": (1, 300, "km"),
    "loss": (0.05, 1, "dB/km"),
    "dispersion": (1, 50, "ps/nm/km"),
    "area": (20, 300, "square micrometres"),
    "noise_figure": (-3, 20, "dB"),
}
_MOST_LUMPED_LOSS = 40  # dB


@dataclass(frozen=True)
class GaussianNoise(NoiseModel):
    """The GN model: amplifiers' noise, and the fibre's nonlinear interference.

    span: a link is the fewest equal spans of at most so many km, unless its file lists them.
    loss: of the fibre in dB/km, unless the file gives a span's own.
    dispersion: its size in ps/nm/km.
    area: the fibre's effective area in square micrometres.
    noise_figure: of each amplifier in dB.
    """

    span: float = 80
    loss: float = 0.2
    dispersion: float = 16.7
    area: float = 83
    noise_figure: float = 5
    _band: Band | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        for name in _RANGES:
            _check(name, getattr(self, name), f"the {name}")

    def ase(self, link: Link, frequency: Floats) -> Floats:
        gains = sum(count * self._gain(span) for span, count in self._spans(link).items())
        extra = self._band.extra_noise_figure if self._band else 0
        return _PLANCK * frequency * _ratio(self.noise_figure + extra) * gains

    def nonlinearity(self, frequency: Floats) -> Floats:
        gamma = 2 * math.pi * _NONLINEAR_INDEX * frequency / _LIGHT * self._per_area(frequency)
        return np.asarray(gamma**2)

    def _per_area(self, frequency: Floats) -> Floats:
        """The mode is narrower at a higher frequency."""
        shrinking = np.log(frequency * _WAVELENGTH / _LIGHT) / (math.pi * _CORE_RADIUS**2)
        return np.asarray(1e12 / self.area + shrinking)

    def self_interference(self, link: Link, symbol_rate: Floats) -> Floats:
        return 16 / 27 * self._psi(link, symbol_rate, np.zeros(1), symbol_rate)

    def cross_interference(
        self, link: Link, symbol_rate: Floats, offset: Floats, other_rate: Floats
    ) -> Floats:
        return 32 / 27 * self._psi(link, symbol_rate, offset, other_rate)

    def _psi(self, link: Link, symbol_rate: Floats, offset: Floats, other_rate: Floats) -> Floats:
        """Summed over the spans. Those of one loss differ only by a factor."""
        b = self.dispersion * 1e-6 * _WAVELENGTH**2 / (2 * math.pi * _LIGHT)
        factors: dict[float, float] = {}
        for span, count in self._spans(link).items():
            a = self._per_metre(span)
            effective = -math.expm1(-a * span.length * 1e3) / a
            launched = _ratio(-span.loss_before)
            factors[a] = factors.get(a, 0) + count * (launched * effective) ** 2 * a / (
                4 * math.pi * b
            )
        total = np.zeros(1)
        for a, factor in factors.items():
            k = math.pi**2 * b * symbol_rate / a
            above, below = (np.arcsinh(k * (offset + x * other_rate)) for x in (0.5, -0.5))
            total = total + factor * (above - below)
        return total

    def in_band(self, band: Band) -> "GaussianNoise":
        found = copy.copy(self)
        object.__setattr__(found, "_band", band)
        return found

    def scattering(
        self, links: Sequence[Link], bands: Sequence[Band], slots: int, power: float
    ) -> tuple[Floats, Floats]:
        """Each span of a link counts as much as its own noise does."""
        by_link = [self._spans(link) for link in links]
        spans = list(dict.fromkeys(span for own in by_link for span in own))
        counts = np.array([[own[span] for span in spans] for own in by_link])
        models = [self.in_band(band) for band in bands]
        a = np.repeat([[each._per_metre(span) for each in models] for span in spans], slots, axis=1)
        gain = np.repeat([[each._gain(span) for each in models] for span in spans], slots, axis=1)
        metres = np.array([1e3 * span.length for span in spans])
        launched = np.array([_ratio(-span.loss_before) for span in spans])
        centres = np.concatenate([band.centres(slots) for band in bands])
        coupling = raman.couplings(centres, 1 / self._per_area(centres))
        left, effective = raman.profiles(coupling, a, metres, power * launched)
        lost, weight = a * metres[:, None], a * launched[:, None] ** 2
        caused, unscattered = (counts @ (weight * x**2) for x in (effective, np.expm1(-lost) / a))
        lengths = np.divide(caused, unscattered, out=np.ones(caused.shape), where=unscattered > 0)
        return (counts @ gain) / (counts @ (gain * np.exp(-lost) / left)), np.sqrt(lengths)

    def _loss(self, span: Span) -> float:
        extra = self._band.extra_loss if self._band else 0
        return (self.loss if span.loss is None else span.loss) + extra

    def _per_metre(self, span: Span) -> float:
        return self._loss(span) * 1e-3 * math.log(10) / 10

    def _gain(self, span: Span) -> float:
        return _ratio(span.length * self._loss(span) + span.loss_before + span.loss_after)

    def _spans(self, link: Link) -> Counter[Span]:
        """Each, and how many times it stands."""
        self._check_link(link)
        found: Counter[Span] = Counter()
        for span in link.spans or [Span(link.length or 0)]:
            count = 1
            if not link.spans or _is_to_plan(span):
                count = max(1, math.ceil(span.length / self.span - 1e-9))
            found[Span(span.length / count, span.loss, span.loss_before, span.loss_after)] += count
        return found

    def _check_link(self, link: Link) -> None:
        name = f"{link.source} -> {link.target}"
        if link.length is None and not link.spans:
            raise InputError(
                f"noise depends on each link's length, and {name} has none; give the lengths in km"
            )
        for span in link.spans or [Span(link.length or 0)]:
            if not 0 <= span.length <= _LONGEST_LINK:
                raise InputError(
                    f"the length of {name} is {span.length:,.0f}, which cannot be in km"
                )
            if span.loss is not None:
                _check("loss", span.loss, f"the loss of a span of {name}")
            if not (
                0 <= span.loss_before <= _MOST_LUMPED_LOSS
                and 0 <= span.loss_after <= _MOST_LUMPED_LOSS
            ):
                raise InputError(
                    f"the connectors of a span of {name} must lose from 0 to {_MOST_LUMPED_LOSS} "
                    "dB at each end; see its att_in, con_in and con_out"
                )

    def check_network(self, network: Network) -> Iterator[str]:
        for link in network.links:
            self._check_link(link)
        spans = [span for link in network.links for span in link.spans]
        if long := sum(map(_is_to_plan, spans)):
            yield (
                f"{long} of the file's {len(spans)} spans are over {_LONGEST_LISTED_SPAN} km long, "
                f"and were cut into equal ones of at most {self.span:g} km"
            )
        if all(link.spans for link in network.links):
            if not long and self.span != GaussianNoise.span:
                raise InputError(f"{network.name} lists each span, so leave out that setting")
            if all(x.loss is not None for x in spans) and self.loss != GaussianNoise.loss:
                raise InputError(
                    f"{network.name} gives each span's loss, so leave out that setting"
                )
        if any(span.loss is not None for span in spans) and self.loss != GaussianNoise.loss:
            yield "the setting loss is for the spans that have no loss of their own"


def _is_to_plan(span: Span) -> bool:
    return span.length > _LONGEST_LISTED_SPAN and not span.is_fused


def _ratio(decibels: float) -> float:
    return float(10 ** (decibels / 10))


def _check(setting: str, value: float, what: str) -> None:
    low, high, unit = _RANGES[setting]
    if not low <= value <= high:
        raise InputError(f"{what} must be from {low:g} to {high:g} {unit}, not {value:g}")
