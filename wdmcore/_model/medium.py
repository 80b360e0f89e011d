"""All that a call's format depends on, besides its path and its size."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdmcore._errors import InputError, NotApplicableError
from wdmcore._model.bands import band_names, check_band_slots
from wdmcore._model.checks import MAX_FIBRES, Floats, Ints, whole
from wdmcore._model.cores import adjacency, checked_crosstalk
from wdmcore._model.network import Network
from wdmcore._model.noise.models import Physical


class Medium(NamedTuple):
    """Its fields are those of a Scenario. Scenarios that have equal ones share their formats."""

    network: Network
    wavelengths: int
    converters: frozenset[str] = frozenset()
    physical: Physical | None = None
    bands: tuple[str, ...] = ()
    cores: int = 1
    crosstalk: float | None = None

    @property
    def link_slots(self) -> Ints:
        """By link, those of its widest fibre in one band."""
        links = self.network.links
        return np.array([max(x or self.wavelengths for x in y.own_wavelengths()) for y in links])

    @property
    def neighbours(self) -> Ints:
        """By core, how many others leak into it."""
        if self.crosstalk is None:
            return np.zeros(self.cores, dtype=int)
        return np.asarray(adjacency(self.cores).sum(axis=1))

    @property
    def leaks(self) -> Floats:
        """By link, the share of its power that a core leaks into each adjacent one."""
        network = self.network
        lengths = np.array([link.length or 0 for link in network.links], dtype=float)
        for edge in network.edges if network.duplex else ():  # a call must work both ways
            lengths[list(edge.links)] = lengths[list(edge.links)].max()
        lengths *= 0 if self.crosstalk is None else 10 ** (self.crosstalk / 10)
        return lengths


def checked_medium(given: Medium) -> Medium:
    """Its bands, cores and crosstalk may be as a user typed them."""
    network, cores = given.network, whole(given.cores, "the number of cores", 1, MAX_FIBRES)
    bands, crosstalk = band_names(given.bands), checked_crosstalk(given.crosstalk, cores)
    if cores > 1:
        network.check_suits("cores")
    if bands:
        check_band_slots(given.wavelengths)
    if bands and any(any(link.own_wavelengths()) for link in network.links):
        raise NotApplicableError(
            "--bands does not handle links that have their own wavelengths; drop those with "
            "mesh:FILE:own_wavelengths=false"
        )
    if crosstalk and any(link.length is None for link in network.links):
        raise InputError(f"crosstalk grows with length, and {network.name} lacks lengths in km")
    return given._replace(bands=bands, cores=cores, crosstalk=crosstalk)
