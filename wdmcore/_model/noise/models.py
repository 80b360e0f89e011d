"""What a model of noise must say, and how a scenario heeds one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, Protocol, runtime_checkable

import numpy as np

from wdmcore._errors import InputError, NotApplicableError, PluginError, unknown
from wdmcore._model.bands import Band
from wdmcore._model.checks import Floats, between, frozen
from wdmcore._model.links import Link
from wdmcore._model.network import Network
from wdmcore._model.routes import Routes

KINDS = ("worst", "live", "gnpy")
# With less, calls that barely meet their thresholds keep all others off their links. On five of
# SNDlib's networks, blocking was lowest or flat from 0.4 to 0.7 dB.
_LIVE_MARGIN = 0.5


class NoiseModel(ABC):
    """The noise that a link adds to a channel. Everything is in SI units, and arrays broadcast.

    A channel has a centre `frequency` and a `symbol_rate`, over which its power is spread evenly at
    a *density*, in W/Hz. Its noise over its signal is the sum, over the links of its path, of

        ase / density + nonlinearity * (self_interference * density ** 2
                                        + sum of cross_interference * other density ** 2)

    where the last sum is over the other channels on the link. The simulator tabulates these once.
    """

    #: The most slots that it holds for without `--bands`. Beyond 6 THz, Raman scattering matters.
    most_slots: ClassVar[int] = 480

    @abstractmethod
    def ase(self, link: Link, frequency: Floats) -> Floats:
        """The density of the noise that does not depend on any signal, such as amplifiers'."""

    def nonlinearity(self, frequency: Floats) -> Floats:
        """The factor of all interference that a channel suffers."""
        return np.ones_like(frequency)

    def self_interference(self, link: Link, symbol_rate: Floats) -> Floats:
        """Of a channel with itself; none by default."""
        return np.zeros_like(symbol_rate)

    def cross_interference(
        self, link: Link, symbol_rate: Floats, offset: Floats, other_rate: Floats
    ) -> Floats:
        """From another channel, whose centre is so far above; none by default.

        A wide channel must cause as much as the narrow ones that it could be cut into.
        """
        return np.zeros(np.broadcast(symbol_rate, offset, other_rate).shape)

    def in_band(self, band: Band) -> NoiseModel:
        """For `--bands`: the model of the same links in this band, before any Raman scattering.

        Its `cross_interference` is that which a channel in this band causes, in any band.
        """
        raise NotApplicableError(
            f"the model of noise {type(self).__name__} has no in_band(), which --bands needs"
        )

    def scattering(
        self, links: Sequence[Link], bands: Sequence[Band], slots: int, power: float
    ) -> tuple[Floats, Floats]:
        """For `--bands`: what Raman scattering does if each of so many slots has so many W.

        Returns the power that is left at the amplifiers, and the effective length of the spans.
        Each is by link, and by slot through the bands, as a share of what it would be with no
        scattering. A call's ASE is divided by its mean of the first, and the interference that it
        causes is multiplied by the square of its mean of the second. There is none by default.
        """
        return (np.ones((len(links), len(bands) * slots)),) * 2

    def check_network(self, network: Network) -> Iterable[str]:
        """Raise an InputError if the model does not suit it. Returns notes for the user."""
        return ()


@runtime_checkable
class Judge(Protocol):
    """What GNPy has reported of a network, from which any path can be judged."""

    @property
    def most_slots(self) -> int: ...

    def __hash__(self) -> int: ...

    def judge(self, routes: Routes, mode: str) -> tuple[Floats, Floats]:
        """By path, the GSNR of this mode and the dB that it has to spare."""


@dataclass(frozen=True, eq=False)
class Physical:
    """What `--physical` gives.

    Attributes:
        kind: "worst" takes the format that works at any load. "live" heeds the calls in progress.
            "gnpy" is as "worst" with GNPy as the judge, and only the spec makes it.
        model: Of the noise.
        power: In dBm, in each lit slot; None for the best at full load.
        margin: The dB that a new call needs above its format's threshold; by default 0.5 if live.
    """

    kind: Literal["worst", "live", "gnpy"]
    model: NoiseModel | Judge
    power: float | None = None
    margin: float | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise unknown("kind of --physical", str(self.kind), ("none", *KINDS))
        if self.kind == "gnpy" and not isinstance(self.model, Judge):
            raise InputError('GNPy takes no model of noise; write physical="gnpy"')
        if self.kind != "gnpy" and not isinstance(self.model, NoiseModel):
            raise InputError(f"a model of noise must be a wdmcore.NoiseModel, not {self.model!r}")
        if self.power is not None:
            vars(self)["power"] = between(self.power, "the power", -40, 15, "dBm in a slot")
        usual = _LIVE_MARGIN if self.kind == "live" else 0
        vars(self)["margin"] = between(
            usual if self.margin is None else self.margin, "the margin", 0, 20, "dB"
        )

    def __str__(self) -> str:
        power = "" if self.power is None else f":power={self.power:g}"
        return f"{self.kind}{power}:margin={self.margin:g} with {self.model!r}"


def asked(model: NoiseModel, method: str, *arguments: Link | Floats) -> Floats:
    """A model's answer, checked and in the shape of the arrays that it was given."""
    shape = np.broadcast(*(each for each in arguments if not isinstance(each, Link))).shape
    given = (x if isinstance(x, Link) else frozen(x.view()) for x in arguments)
    answer = getattr(model, method)(*given)
    try:
        numbers = np.broadcast_to(np.asarray(answer, dtype=float), shape)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if not ((numbers >= 0) & (numbers < np.inf)).all():
        raise PluginError(
            f"{type(model).__name__}: {method}() must return finite numbers of 0 or more, in the "
            "shape of its arguments"
        )
    return numbers


def in_db(ratio: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratio)
