"""What GNPy reports of each link and each way through a ROADM, and its sum along a path.

Each ROADM levels the power, so a link does the same to a channel on whichever path it lies. For
each channel, with R the symbol rate over 12.5 GHz, and in ratios:

    1 / GSNR = exp(sum over the links of ln(1 + 1 / gsnr)) - 1
               + R (1 / tx_osnr + sum over the ROADMs of 1 / osnr)

The dispersion adds up too, and so do the squares of PMD and PDL.
"""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wdmcore._errors import NotApplicableError
from wdmcore._model.checks import Bools, Floats, Ints
from wdmcore._model.noise.models import in_db
from wdmcore._model.routes import Routes
from wdmcore._model.sizes import Modulation

# What a part adds to a channel: ln(1 + 1 / gsnr), 1 / osnr, ps/nm, ps squared and dB squared.
TERMS = ("line", "roadm", "chromatic_dispersion", "pmd", "pdl")
LOCAL = -1  # in place of a link, where a ROADM adds or drops the channel
_MOST_PATHS = 4000  # whose channels are held at one time


class Elements(NamedTuple):
    """GNPy's own names, for a service file."""

    roadms: list[tuple[str, str]]  # by link, at its two ends
    fibres: list[str]  # by link, its first
    transceivers: dict[str, str]  # by ROADM
    band: tuple[float, float]  # in Hz, that all amplifiers pass


@dataclass(frozen=True, eq=False)
class ModeReport:
    """One mode, filling the band.

    Attributes:
        format: Its name, rate and width.
        symbols: Its symbol rate over 12.5 GHz.
        osnr: The dB in 0.1 nm that it needs, with the system's margin.
        transmitter: 1 / tx_osnr.
        penalties: By impairment, some values and the dB at each.
        terms: By part, term and channel. The links come first, and then the turns.
        is_level: By part, whether a ROADM has enough power at its input to reach its target.
        request: How GNPy is asked for it: the type of transceiver, the mode, and the spacing in Hz.
    """

    format: Modulation
    symbols: float
    osnr: float
    transmitter: float
    penalties: Mapping[str, tuple[list[float], list[float]]]
    terms: Floats
    is_level: Bools
    request: tuple[str, str, float]

    def judge(self, parts: Any) -> tuple[Floats, Floats]:
        """For each line of parts, its worst channel's GSNR, and the least dB to spare."""
        sums = (parts @ self.terms.reshape(len(self.terms), -1)).reshape(-1, *self.terms.shape[1:])
        line, roadms, dispersion, pmd, pdl = sums.transpose(1, 0, 2)
        gsnr = -in_db(np.expm1(line) + self.symbols * (self.transmitter + roadms))
        spare = gsnr + 10 * np.log10(self.symbols) - self.osnr
        impairments = {"chromatic_dispersion": dispersion, "pmd": np.sqrt(pmd), "pdl": np.sqrt(pdl)}
        for name, table in self.penalties.items():
            spare -= np.interp(impairments[name], *table, left=np.inf, right=np.inf)
        return gsnr.min(axis=1), spare.min(axis=1)


@dataclass(frozen=True, eq=False, repr=False)
class Reports:
    """Of one network and its equipment.

    Attributes:
        modes: By the name of the format.
        turns: Each way through a ROADM, as the link before it and the link after it, in order.
        most_slots: Those of the band that was judged.
        elements: What a service file must call the parts of the network.
    """

    modes: Mapping[str, ModeReport]
    turns: Ints
    most_slots: int
    elements: Elements

    def __repr__(self) -> str:
        rounded = b"".join(x.terms.astype(np.float32).tobytes() for x in self.modes.values())
        return f"GNPy's reports {hashlib.sha256(rounded).hexdigest()[:8]}"

    def judge(self, routes: Routes, mode: str) -> tuple[Floats, Floats]:
        """By path, the GSNR that way, and the dB to spare in each direction that a call holds."""
        report, step = self.modes[mode], routes.network.links_per_hop
        ways = [self._parts(routes, routes.links[way::step], bool(way)) for way in range(step)]
        judged = []
        for parts in ways:
            self._check_level(routes, parts, report)
            firsts = range(0, len(routes), _MOST_PATHS)
            judged.append(np.hstack([report.judge(parts[at : at + _MOST_PATHS]) for at in firsts]))
        return judged[0][0], np.min([spare for _, spare in judged], axis=0)

    def _parts(self, routes: Routes, links: Ints, backwards: bool) -> Any:
        """A sparse matrix by path and part. `links` has one for each hop of all paths."""
        from scipy import sparse

        count, starts = len(routes.network.links), routes.first_link // routes.network.links_per_hop
        before, after = np.insert(links, starts[:-1], LOCAL), np.insert(links, starts[1:], LOCAL)
        if backwards:
            before, after = after, before
        codes = (self.turns + 1) @ [count + 1, 1]
        turns = np.searchsorted(codes, (before.astype(np.int64) + 1) * (count + 1) + after + 1)
        paths = np.arange(len(routes))
        rows = np.append(np.repeat(paths, routes.hops), np.repeat(paths, routes.hops + 1))
        entries = np.ones(len(rows)), (rows, np.append(links, count + turns))
        return sparse.csr_array(entries, (len(routes), count + len(self.turns)))

    def _check_level(self, routes: Routes, parts: Any, report: ModeReport) -> None:
        network = routes.network
        for part in parts.indices[~report.is_level[parts.indices]][:1]:
            link = network.links[self.turns[part - len(network.links), 1]]
            raise NotApplicableError(
                f"under {report.format.name}, the ROADM at {link.source} gets less power than its "
                f"target towards {link.target}, so --physical gnpy cannot judge links one by one; "
                "lower that target, or amplify before it"
            )
