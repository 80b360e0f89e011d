"""The noise of any channels on one line, outside a simulation."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wdmcore._errors import InputError
from wdmcore._hooks.registry import Plugins, Registry
from wdmcore._model.bands import BANDS, MOST_BAND_SLOTS, band_names
from wdmcore._model.checks import Floats, Ints, between, number, whole
from wdmcore._model.links import Link, Span
from wdmcore._model.medium import Medium
from wdmcore._model.network import Network
from wdmcore._model.noise.bands import InBands
from wdmcore._model.noise.models import NoiseModel, Physical, asked, in_db
from wdmcore._model.noise.tables import SLOT, USUAL_SLOTS
from wdmcore._options.physical import USUAL_MODEL, build_model

_RANGES = {
    "frequency": (100, 400, "THz"),
    "symbol rate": (0.1, 20_000, "GBd"),
    "power": (-60, 35, "dBm"),
}


class LineNoise(NamedTuple):
    """By channel, at the end of the line.

    Attributes:
        ase: The amplifiers' noise within its symbol rate, in dBm.
        nli: The nonlinear interference, likewise.
        gsnr: Its power over both, in dB.
    """

    ase: Floats
    nli: Floats
    gsnr: Floats


def line_noise(
    line: float | Iterable[float | Span] | Link,
    frequency: ArrayLike,
    symbol_rate: ArrayLike,
    power: ArrayLike,
    *,
    model: str | NoiseModel = USUAL_MODEL,
    plugins: Plugins = (),
) -> LineNoise:
    """Each channel's noise, if all of them run together from one end of a line to the other.

    Args:
        line: Its length in km, which the model cuts into spans; or its spans, in km; or a Link.
        frequency: Each channel's centre, in THz.
        symbol_rate: In GBd: one for all channels, or one for each.
        power: In dBm, likewise.
        model: A spec such as "gn:loss=0.22", or a NoiseModel. wdmcore_plugins.GaussianNoise has
            the equations of the default.
        plugins: As in `compare`.
    """
    own = build_model(model, Registry(plugins)) if isinstance(model, str) else model
    link = _link(line)
    try:
        columns = np.broadcast_arrays(
            *(np.array(x, float, ndmin=1) for x in (frequency, symbol_rate, power))
        )
    except (TypeError, ValueError):
        raise InputError(
            "give the symbol rate and the power as one number, or one for each channel"
        ) from None
    for (name, limits), column in zip(_RANGES.items(), columns, strict=True):
        if column.ndim > 1 or not column.size:
            raise InputError(f"give the {name} as a number, or a list of them")
        for value in (column.min(), column.max()):
            between(value, f"a channel's {name}", *limits)
    centres, rates, watts = columns[0] * 1e12, columns[1] * 1e9, 1e-3 * 10 ** (columns[2] / 10)
    offsets, others = centres - centres[:, None], ~np.eye(len(centres), dtype=bool)
    victim, other = np.nonzero(others)
    if (abs(offsets[others]) < (rates[victim] + rates[other]) / 2 * (1 - 1e-6)).any():
        raise InputError(
            "two channels overlap: their centres are closer than their symbol rates allow"
        )
    densities = watts / rates
    cross = asked(own, "cross_interference", link, rates[victim], offsets[others], rates[other])
    interference = np.bincount(victim, cross * densities[other] ** 2, len(centres))
    interference = interference + asked(own, "self_interference", link, rates) * densities**2
    nli = watts * asked(own, "nonlinearity", centres) * interference
    ase = rates * asked(own, "ase", link, centres)
    return LineNoise(in_db(1e3 * ase), in_db(1e3 * nli), in_db(watts / (ase + nli)))


class BandNoise(NamedTuple):
    """By each start at which a channel fits into a band, with every other slot lit.

    Attributes:
        start: Its lowest slot, as the bands number them.
        band: The name of its band.
        frequency: Its centre, in THz.
        snr_ase: Its power over the amplifiers' noise, in dB.
        snr_nli: Over the nonlinear interference, likewise.
        gsnr: Over both.
        gsnr_alone: The same if no other slot carried a call, as under `live`.
        power: In dBm, in each lit slot.
    """

    start: Ints
    band: NDArray[Any]
    frequency: Floats
    snr_ase: Floats
    snr_nli: Floats
    gsnr: Floats
    gsnr_alone: Floats
    power: float


def band_noise(
    line: float | Iterable[float | Span] | Link,
    bands: str | Iterable[str],
    power: float | None = None,
    *,
    slots: int = MOST_BAND_SLOTS,
    width: int = USUAL_SLOTS,
    model: str | NoiseModel = USUAL_MODEL,
    plugins: Plugins = (),
) -> BandNoise:
    """The noise of a channel across some bands of one line, with Raman scattering.

    Args:
        line: As in `line_noise`.
        bands: As in "C,L".
        power: In dBm, in each lit slot. By default the best for the worst channel.
        slots: Of each band.
        width: The slots that the channel lights.
        model: As in `line_noise`.
        plugins: As in `compare`.
    """
    own = build_model(model, Registry(plugins)) if isinstance(model, str) else model
    link, slots = _link(line), whole(slots, "the slots of a band", 1, MOST_BAND_SLOTS)
    network, width = (
        Network([link.source, link.target], [link]),
        whole(width, "the width", 1, slots),
    )
    if not (names := band_names(bands)):
        raise InputError('give at least one band, as in "C,L"')
    tables = InBands(
        Medium(network, slots, physical=Physical("worst", own, power), bands=names), [width]
    )
    place, starts = int(np.searchsorted(tables.lit, width)), np.arange(slots - width + 1)
    ase, nli = np.concatenate(tables.parts(place, at_full_load=True), axis=2)[:, 0]
    alone = np.hstack(tables.by_start(place, at_full_load=False))[0]
    return BandNoise(
        (starts + slots * np.arange(len(names))[:, None]).ravel(),
        np.repeat(names, len(starts)),
        np.concatenate([BANDS[x].edge + (starts + width / 2) * SLOT for x in names]) / 1e12,
        -in_db(ase),
        -in_db(nli),
        -in_db(ase + nli),
        -in_db(alone),
        tables.power,
    )


def _link(line: float | Iterable[float | Span] | Link) -> Link:
    if isinstance(line, Link):
        return line
    if not isinstance(line, Iterable) or isinstance(line, str):
        return Link("start", "end", line)
    spans = [x if isinstance(x, Span) else Span(number(x, "a span's length")) for x in line]
    if not spans:
        raise InputError("a line needs at least one span")
    return Link("start", "end", sum(span.length for span in spans), spans=tuple(spans))
