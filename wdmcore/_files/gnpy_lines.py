"""The spans of a GNPy line, for `--physical worst` and `live`, which need no GNPy.

A loss that is no number becomes NaN, which the model of noise refuses. Without one it is no fault.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from wdmcore._model.links import Span

_SPLICE_DB, _DB_PER_KM = 1.0, 0.2  # GNPy's defaults
_MIDDLE_OF_THE_BAND = 193.4e12
_USED = {"length", "length_units", "loss_coef", "att_in", "con_in", "con_out", "lumped_losses"}
_USED |= {"loss_coef_per_frequency", "pmd_coef"}  # the last matters only to a mode's penalties
_LONGEST_FIBRE = 150  # km; as in GNPy, a longer one stands for a line that is still to plan
LEFT_OUT = (
    "its spans' lengths and losses are used, and each amplifier makes up its span's loss at one "
    "noise figure; for its own amplifiers, ROADMs and transmitters, use --physical gnpy"
)


class Splice(NamedTuple):
    loss: float = _SPLICE_DB


Part = Span | Splice | None  # a fibre, a splice, or an amplifier


def spans_of(parts: Iterable[Part]) -> list[Span]:
    """Fibres with a splice between them are one span. Any others get an amplifier, as in GNPy."""
    stretches: list[list[Span | Splice]] = [[]]
    for part in parts:
        last = stretches[-1]
        follows_a_fibre = bool(last) and isinstance(last[-1], Span)
        if (part is None and last) or (isinstance(part, Span) and follows_a_fibre):
            stretches.append([])
        if part is not None:
            stretches[-1].append(part)
    return [_joined(each) for each in stretches if each]


def _joined(parts: Sequence[Span | Splice]) -> Span:
    """Losses along the way count as at the end, which overstates the interference a little."""
    fibres = [part for part in parts if isinstance(part, Span)] or [Span(0)]
    lumped = [x.loss_before + x.loss_after if isinstance(x, Span) else x.loss for x in parts]
    first = next((at for at, part in enumerate(parts) if isinstance(part, Span)), 0)
    before = sum(lumped[:first]) + fibres[0].loss_before
    length, loss = sum(each.length for each in fibres), fibres[0].loss
    if length and len({each.loss for each in fibres}) > 1:
        loss = sum(x.length * (_DB_PER_KM if x.loss is None else x.loss) for x in fibres) / length
    after = max(round(sum(lumped) - before, 9), 0)
    is_fused = len(fibres) > 1 and all(each.length <= _LONGEST_FIBRE for each in fibres)
    return Span(round(length, 6), loss, before, after, is_fused)


def fibre_of(km: float, parameters: Mapping[str, Any]) -> Span:
    given, lumped = parameters.get("loss_coef"), parameters.get("lumped_losses") or []
    try:
        if listed := parameters.get("loss_coef_per_frequency"):
            given = {
                "frequency": [float(each["frequency"]) for each in listed],
                "value": [each["loss_coef_value"] for each in listed],
            }
        along = sum(loss_in(each["loss"]) for each in lumped)
        if isinstance(given, dict):
            by_frequency = np.array(sorted(zip(given["frequency"], given["value"], strict=True)))
            given = np.interp(_MIDDLE_OF_THE_BAND, *by_frequency.astype(float).T)
    except (KeyError, TypeError, ValueError):
        along = math.nan
    # GNPy's design may leave a negative att_in, which takes back some of the connector's loss.
    before = loss_in(parameters.get("att_in"), signed=True) + loss_in(parameters.get("con_in"))
    return Span(
        km,
        None if given is None else loss_in(given),
        before,
        loss_in(parameters.get("con_out")) + along,
    )


def splice_of(parameters: Mapping[str, Any]) -> Splice:
    return Splice(loss_in(parameters["loss"])) if "loss" in parameters else Splice()


def loss_in(value: Any, signed: bool = False) -> float:
    try:
        loss = float(value or 0)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return loss if signed or loss >= 0 else math.nan


def beyond_the_model(fibres: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """What these elements have that would change their noise, and that a Span cannot hold."""
    for fibre in fibres:
        if "raman" in str(fibre.get("type")).lower():
            yield "Raman pumps"
        if (variety := fibre.get("type_variety") or "SSMF") != "SSMF":
            yield f"fibre of type {variety}"
        yield from (f"a fibre's own {key}" for key in fibre.get("params", {}) if key not in _USED)


def has_long_fused_fibre(parts: Sequence[Part]) -> bool:
    """GNPy would cut it, and fuse only its last span to the next fibre."""
    return any(
        isinstance(one, Span)
        and isinstance(between, Splice)
        and isinstance(other, Span)
        and max(one.length, other.length) > _LONGEST_FIBRE
        for one, between, other in zip(parts, parts[1:], parts[2:], strict=False)
    )
