"""The ways in which paths may be regenerated.

A *site* is a node that may regenerate. A path's sites cut it into *legs*. A *section* is some legs
in a row, and has a format of its own. A *way* is the path with a regenerator at some of its sites:
way number m has one at its kth site if bit k of m is set.
"""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from wdmcore._errors import TooLargeError
from wdmcore._model.checks import Bools, Ints
from wdmcore._model.formats import Formats
from wdmcore._model.routes import Routes, passing, stretches
from wdmcore._runtime.memory import require_memory

MOST_WAYS = 1_000_000


class Ways(NamedTuple):
    """Each path's, from number 1 up."""

    routes: Routes
    paths: Ints  # by way
    regenerated: Bools  # by place in its `links`
    sections: Ints  # those of all ways, end to end, as places among the paths' sections


class Sites:
    """Of some paths.

    Attributes:
        counts: By path, its sites.
        sections: Those of each path that has a site: by their last leg, and then by their first.
    """

    def __init__(self, routes: Routes, nodes: Collection[str]) -> None:
        self._is_site, self._firsts = passing(routes, nodes), routes.first_link
        before = np.append(0, np.cumsum(self._is_site))[routes.first_link]
        self.counts: Ints = np.diff(before)
        if (ways := (2.0**self.counts - 1).sum()) > MOST_WAYS:
            raise TooLargeError(
                f"the paths could be regenerated in {ways:.2g} ways, and the limit is "
                f"{MOST_WAYS:,}; give --regenerators fewer nodes, or lower --paths"
            )
        sizes = _triangle(self.counts + 1) * (self.counts > 0)
        self._first_section = np.append(0, np.cumsum(sizes))
        self._paths, within = _each_of(sizes)
        self._last_leg = np.searchsorted(_triangle(np.arange(1, 64)), within, "right")
        self._first_leg = within - _triangle(self._last_leg)
        # Each leg ends where the next begins, be that on the same path or on the next.
        legs = np.union1d(np.flatnonzero(self._is_site), routes.first_link)
        own = before[self._paths] + self._paths
        self.sections = stretches(
            routes, legs[own + self._first_leg], legs[own + self._last_leg + 1]
        )
        self._whole = stretches(routes, routes.first_link[:-1], routes.first_link[1:])

    @cached_property
    def ways(self) -> Ways:
        paths, numbers = _each_of(2**self.counts - 1)
        firsts, lasts = self._firsts[paths], self._firsts[paths + 1]
        require_memory(
            90 * int((lasts - firsts).sum()), "listing the regenerated paths", "lower --paths"
        )
        way, step = _each_of(lasts - firsts)
        place, before = firsts[way] + step, np.append(0, np.cumsum(self._is_site))
        leg = before[place + 1] - before[firsts[way]]
        regenerated = self._is_site[place] & (2 * (numbers[way] + 1) >> leg & 1 > 0)
        begins = np.flatnonzero(regenerated | (step == 0))
        last_legs = leg[np.append(begins[1:], len(leg))[: len(begins)] - 1]
        sections = self._first_section[paths[way[begins]]] + _triangle(last_legs) + leg[begins]
        return Ways(stretches(self._whole, firsts, lasts), paths, regenerated, sections)

    def least_widths(self, formats: Formats) -> Ints:
        """By path and size, the least on any link and in any way; 0 if no way is within reach."""
        tiers = formats.tiers(self._whole)
        found = np.array(tiers.sizes.widths, dtype=np.int32)[tiers.of_path]
        if not len(self.sections):
            return found
        tiers, firsts = formats.tiers(self.sections), self._first_section[:-1][self.counts > 0]
        widths = np.array(tiers.sizes.widths, dtype=np.int32)[tiers.of_path]
        legs = (2 << self._last_leg) - (1 << self._first_leg)
        reached = np.bitwise_or.reduceat(legs[:, None].astype(np.int32) * (widths > 0), firsts)
        least = np.minimum.reduceat(np.where(widths > 0, widths, widths.max()), firsts)
        every_leg = (2 << self.counts[self.counts > 0, None]) - 1
        found[self.counts > 0] = least * (reached == every_leg)
        return found


def _triangle(counts: Ints) -> Ints:
    return counts * (counts + 1) // 2


def _each_of(counts: Ints) -> tuple[Ints, Ints]:
    """For so many of each thing in turn: the thing, and the place among its own."""
    things = np.repeat(np.arange(len(counts)), counts)
    return things, np.arange(len(things)) - np.append(0, np.cumsum(counts))[things]


# Scenarios that differ only in their load or their pools share these, and so their formats.
_known: WeakKeyDictionary[Routes, dict[frozenset[str], Sites]] = WeakKeyDictionary()


def sites_on(routes: Routes, nodes: Collection[str]) -> Sites:
    own = _known.setdefault(routes, {})
    if (key := frozenset(nodes)) not in own:
        own[key] = Sites(routes, key)
    return own[key]
