"""How many adjacent slots a call takes: the flexible grid."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from wdmcore._errors import InputError, unknown
from wdmcore._model.checks import MAX_WAVELENGTHS, Floats, Ints, between, number, whole
from wdmcore._model.cores import checked_threshold

MAX_SIZES = 4096


@dataclass(frozen=True)
class Modulation:
    """A format that a path may use if it is no longer than the reach; or under `--physical`, if
    the signal is good enough.

    Attributes:
        name: Such as QPSK.
        reach: In km; `math.inf` for any length.
        slot_rate: The Gb/s that one slot carries.
        snr: The least GSNR at which it works, in dB; None if unknown.
        carrier_slots: Those of one carrier. A call takes a whole number of carriers.
        crosstalk: The most that it bears under `--crosstalk`, in dB; None to go by its name.
    """

    name: str
    reach: float
    slot_rate: float
    snr: float | None = None
    carrier_slots: int = 1
    crosstalk: float | None = None

    def __post_init__(self) -> None:
        if self.reach != math.inf:
            reach = number(self.reach, f"the reach of {self.name}", positive=True)
            object.__setattr__(self, "reach", reach)
        rate = number(self.slot_rate, f"the Gb/s in a slot of {self.name}", positive=True)
        object.__setattr__(self, "slot_rate", rate)
        if self.snr is not None:
            object.__setattr__(self, "snr", checked_snr(self.snr, self.name))
        if self.crosstalk is not None and not math.isnan(self.crosstalk):
            object.__setattr__(self, "crosstalk", checked_threshold(self.crosstalk, self.name))
        slots = whole(
            self.carrier_slots, f"the slots of a carrier of {self.name}", 1, MAX_WAVELENGTHS
        )
        object.__setattr__(self, "carrier_slots", slots)


def checked_snr(snr: float, name: str) -> float:
    return between(snr, f"the SNR of {name}", -10, 40, "dB")


MODULATION_TABLES = {
    "deeprmsa": (
        Modulation("16QAM", 625, 50),
        Modulation("8QAM", 1250, 37.5),
        Modulation("QPSK", 2500, 25),
        Modulation("BPSK", math.inf, 12.5),
    ),
    # Nevin and others, JOCN 14(9), 2022: what a wavelength carries over so many spans of 100 km.
    "nevin": tuple(
        Modulation(f"{gbps}G", 100 * spans, gbps)
        for gbps, spans in zip(
            (1700, 1500, 1400, 1300, 1200, 1100, 1000, 900, 800, 700, 600, 500, 400),
            (1, 2, 3, 4, 6, 9, 13, 18, 27, 39, 57, 87, 135),
            strict=True,
        )
    ),
    # The thresholds are those of optical-networking-gym.
    "qrmsa": (
        Modulation("64QAM", math.inf, 75, 19.01),
        Modulation("32QAM", math.inf, 62.5, 16.16),
        Modulation("16QAM", math.inf, 50, 13.24),
        Modulation("8QAM", math.inf, 37.5, 10.84),
        Modulation("QPSK", math.inf, 25, 6.72),
        Modulation("BPSK", math.inf, 12.5, 3.71),
    ),
}


class Mode(NamedTuple):
    """A call of some size takes so many slots, before the guard, on a path no longer than this."""

    reach: float
    slots: int
    modulation: str | None = None
    slot_rate: float | None = None  # in Gb/s, if it is not the call's rate over its slots
    snr: float | None = None
    crosstalk: float | None = None


Catalogue = Sequence[Modulation] | Mapping[float, Sequence[Mode]]


@dataclass(frozen=True)
class Sizes:
    """The sizes that calls come in. A call's size is its rate, or else its width.

    Attributes:
        values: The sizes, in rising order.
        chances: Each one's share of the calls.
        are_rates: Whether they are Gb/s, and not slots.
        reaches: The upper ends of the *tiers* of length, within each of which no width changes.
        widths: By tier and size, the slots that a call takes, guard included; 0 if out of reach.
        modulations: Likewise, the name of the format that it uses; None if it has none.
        slot_rates: By tier, the mean Gb/s in a slot of those formats; 0 beyond every reach.
        modes: Under `--physical`, by size, its formats in the order in which they are tried.
        guard: The slots in each width that are not lit.
        catalogue: What gives any other rate its formats: Modulations, or Modes by rate.
        all_modes: By size, every format that it has, whatever its reach.
    """

    values: tuple[float, ...]
    chances: tuple[float, ...]
    are_rates: bool
    reaches: tuple[float, ...]
    widths: tuple[tuple[int, ...], ...]
    modulations: tuple[tuple[str | None, ...], ...] = field(default=(), compare=False)
    slot_rates: tuple[float, ...] = field(default=(), compare=False)
    modes: tuple[tuple[Mode, ...], ...] = ()
    guard: int = field(default=0, compare=False)
    catalogue: Catalogue = field(default=(), compare=False, repr=False)
    all_modes: tuple[tuple[Mode, ...], ...] = field(default=(), compare=False, repr=False)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{value:.12g}" for value in self.values)

    def bands(self, lengths: Floats) -> Ints:
        """The tier of each length. A reach is inclusive, whatever a sum's rounding error."""
        return np.searchsorted(self.reaches, np.nan_to_num(lengths) * (1 - 1e-12))


def sizes_of_widths(shares: Mapping[float, float], guard: int) -> Sizes:
    slots = {x: [Mode(math.inf, whole(x, "a width", 1, MAX_WAVELENGTHS))] for x in shares}
    return sizes_of_modes(shares, slots, guard, are_rates=False)


def modes_of(rate: float, modulations: Sequence[Modulation]) -> list[Mode]:
    """The densest format comes first, since the first of those that tie is the one named."""

    def slots(format: Modulation) -> int:
        carriers = math.ceil(rate / (format.slot_rate * format.carrier_slots) - 1e-9)
        return max(1, carriers) * format.carrier_slots

    return [
        Mode(x.reach, slots(x), x.name, x.slot_rate, x.snr, x.crosstalk)
        for x in sorted(modulations, key=lambda each: -each.slot_rate)
    ]


def sizes_of_modes(
    shares: Mapping[float, float],
    modes: Mapping[float, Sequence[Mode]],
    guard: int,
    are_rates: bool = True,
) -> Sizes:
    """On each path a call takes the fewest slots that its modes allow."""
    values = sorted(value for value, share in shares.items() if share)
    if not 1 <= len(values) <= MAX_SIZES:
        raise InputError(f"calls need from 1 to {MAX_SIZES:,} sizes, not {len(values):,}")
    reaches = sorted({math.inf, *(each.reach for value in values for each in modes[value])})

    def narrowest(value: float, length: float) -> Mode | None:
        in_reach = (each for each in modes[value] if each.reach >= length)
        return min(in_reach, key=lambda each: each.slots, default=None)

    chosen = [[narrowest(value, reach) for value in values] for reach in reaches]
    total = sum(shares.values())
    chances = tuple(shares[value] / total for value in values)
    sizes = Sizes(tuple(values), chances, are_rates, tuple(reaches), (), guard=guard)
    return with_tiers(replace(sizes, all_modes=tuple(tuple(modes[x]) for x in values)), chosen)


def with_tiers(sizes: Sizes, chosen: Sequence[Sequence[Mode | None]]) -> Sizes:
    """With these modes, by tier and size."""

    def slot_rate(own: Sequence[Mode | None]) -> float:
        by_size = zip(sizes.values, sizes.chances, own, strict=True)
        return sum(chance * (x.slot_rate or value / x.slots) for value, chance, x in by_size if x)

    return replace(
        sizes,
        widths=tuple(
            tuple(min(x.slots + sizes.guard, 10**6) if x else 0 for x in own) for own in chosen
        ),
        modulations=tuple(tuple(x.modulation if x else None for x in own) for own in chosen),
        slot_rates=tuple(map(slot_rate, chosen)) if sizes.are_rates else (),
    )


def sizes_by_snr(
    shares: Mapping[float, float], modes: Mapping[float, Sequence[Mode]], guard: int
) -> Sizes:
    """Their widths are the least that they could be. `Scenario.call_sizes` has the real ones."""
    ordered = {
        value: sorted((x._replace(reach=math.inf) for x in modes[value]), key=_narrowest_first)
        for value in shares
    }
    sizes = sizes_of_modes(shares, ordered, guard)
    return replace(sizes, modes=tuple(tuple(ordered[value]) for value in sizes.values))


def one_size(like: Sizes | None, size: float, modulation: str | None) -> Sizes:
    """A lightpath's own, in the same formats as these, or in that one alone."""
    like, size = like or ONE_WAVELENGTH, number(size, "its size", positive=True)
    if not like.are_rates:
        if modulation is not None:
            raise InputError("a modulation needs --rates")
        return sizes_of_widths({size: 1}, like.guard)
    if not isinstance(like.catalogue, Mapping):
        modes: Sequence[Mode] = modes_of(size, like.catalogue)
    elif (modes := like.catalogue.get(size, ())) == ():
        raise unknown("rate", f"{size:g}", (f"{each:g}" for each in like.catalogue))
    if modulation is not None:
        names = [str(mode.modulation) for mode in modes]
        modes = [x for x in modes if str(x.modulation).casefold() == str(modulation).casefold()]
        if not modes:
            raise unknown("modulation", str(modulation), names)
    return (sizes_by_snr if like.modes else sizes_of_modes)({size: 1}, {size: modes}, like.guard)


def _narrowest_first(mode: Mode) -> tuple[int, float, float]:
    return mode.slots, -(mode.slot_rate or 0), mode.snr or 0


# What calls are when they have no sizes.
ONE_WAVELENGTH = sizes_of_widths({1: 1}, guard=0)
