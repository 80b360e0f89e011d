"""What a lightpath can carry when calls share it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from wdmcore._errors import InputError, NotApplicableError
from wdmcore._model.checks import Floats, Ints
from wdmcore._model.formats import Format
from wdmcore._model.routes import Routes
from wdmcore._model.sizes import Sizes


def slot_rates(sizes: Sizes | None) -> dict[str | None, float]:
    """By the name of each format, the Gb/s in a slot."""
    if sizes is None or not sizes.are_rates:
        raise InputError("--grooming fills a lightpath by its Gb/s, so it needs --rates")
    if isinstance(sizes.catalogue, Mapping):
        raise NotApplicableError(
            "--grooming needs the Gb/s in a slot of each format, and a table of each rate's slots "
            "does not give that; give --modulations a column gbps_per_slot"
        )
    found: dict[str | None, float] = {None: 0}
    for each in sizes.catalogue:
        if found.setdefault(each.name, each.slot_rate) != each.slot_rate:
            raise InputError(f"two formats are named {each.name}; for --grooming, rename one")
    return found


def capacities_of(formats: Iterable[Format], sizes: Sizes) -> Floats:
    """In Gb/s: all that the lit slots of each can carry."""
    rates = slot_rates(sizes)
    return np.array([(x.width - sizes.guard) * rates[x.modulation] for x in formats], dtype=float)


def ends_of(routes: Routes) -> Ints:
    """By pair, a number that it shares with those whose calls may join the same lightpaths."""
    ends = np.sort(routes.pairs, axis=1) if routes.network.duplex else routes.pairs
    return np.unique(ends, axis=0, return_inverse=True)[1].ravel().astype(np.int32)
