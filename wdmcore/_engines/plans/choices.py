"""The ways in which each demand could be lit, on its candidate paths and within its wishes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain, islice, pairwise, product
from typing import NamedTuple

import numpy as np

from wdmcore._model.checks import Floats, Ints
from wdmcore._model.demands import Demand, Wishes
from wdmcore._model.detours import avoiding, edges_at_risk
from wdmcore._model.formats import ANY, NO_BAND, Chain, Formats
from wdmcore._model.noise.formats import BySignal, Setting, formats_of
from wdmcore._model.noise.reports import Reports
from wdmcore._model.path_search import path_finder
from wdmcore._model.routes import LinkPath, Routes, spare_routes
from wdmcore._model.scenario import Scenario, formats_in, protection_of
from wdmcore._model.sizes import Modulation, one_size
from wdmcore._model.units import SLOT_GHZ

_MOST_JOINED = 2000  # of the ways through the nodes that a demand must cross


class PathFormat(NamedTuple):
    """A path in one format. It must lie from the slot `low` up to, and without, `high`."""

    links: LinkPath  # ahead
    width: int
    low: int
    high: int
    modulation: str | None = None
    gsnr: float | None = None
    backups: tuple[PathFormat, ...] = ()


class Chooser:
    """`at_spacing` gives what GNPy says of its modes at another spacing, in GHz."""

    def __init__(self, scenario: Scenario, at_spacing: Callable[[float], Reports]) -> None:
        self.scenario, self._at_spacing = scenario, cache(at_spacing)
        self._known: dict[object, list[PathFormat] | str] = {}
        self._usual = formats_in(scenario)
        # Formats by reach are equal if their widths are, so these go by identity too.
        self._tables = cache(lambda routes, formats, _: _tables(routes, formats))
        self._formats = cache(self._wished_formats)

    def pair_of(self, demand: Demand) -> int | None:
        network = self.scenario.network
        ends = network.index(demand.source), network.index(demand.destination)
        return self.scenario.paths.find_pair(*ends, demand.service)

    def choices(self, demand: Demand) -> list[PathFormat] | str:
        """Or else the cause for which it has none. Demands that are alike get the same list."""
        pair = self.pair_of(demand)
        if pair is None or self.scenario.unreachable[pair]:
            return "unreachable"
        values = self.scenario.call_sizes.values
        size = values.index(demand.rate or demand.width or values[0])
        if (key := (pair, size, demand.wishes)) not in self._known:
            self._known[key] = demand.wishes.impossible or self._choices(*key)
        return self._known[key]

    def on_one_path(self, links: LinkPath, rate: float, wishes: Wishes) -> list[PathFormat]:
        """For a lightpath that is in service."""
        formats = self._formats(rate, wishes)
        routes = self._routes([links])
        return [] if isinstance(formats, str) else self._on(routes, 0, formats, 0)

    def _choices(self, pair: int, size: int, wishes: Wishes) -> list[PathFormat] | str:
        scenario, formats = self.scenario, self._usual
        routes, paths = scenario.paths, range(*scenario.paths.first_path[pair : pair + 2])
        if wishes.transceiver or wishes.mode or wishes.spacing:
            own = self._formats(scenario.call_sizes.values[size], wishes)
            if isinstance(own, str):
                return own
            formats, size = own, 0
        if wishes.through or formats is not self._usual:
            listed = self._through(pair, wishes.through)
            if not listed:
                return "route"
            routes, paths = self._routes(listed), range(len(listed))
        found = [(path, x) for path in paths for x in self._on(routes, path, formats, size)]
        if not found:
            return "reach"
        if not (found := [(path, y) for path, x in found if (y := _within(x, wishes))]):
            return "slots"
        if protection_of(self.scenario, pair) == "none":
            return [choice for _, choice in found]
        backups = cache(lambda path: self._backups(pair, routes, path, formats, size))
        return [
            x._replace(backups=backups(path)) for path, x in found if backups(path)
        ] or "protection"

    def _backups(
        self, pair: int, routes: Routes, path: int, formats: Formats, size: int
    ) -> tuple[PathFormat, ...]:
        scenario = self.scenario
        if routes is scenario.paths:
            spare, own = scenario.backups, range(*scenario.backups.first_path[path : path + 2])
        else:
            edges = edges_at_risk(scenario.network, _ahead(routes, path), scenario.disjoint)
            spare = avoiding(scenario.paths, np.array([pair]), [edges], self._usual, "")
            own = range(len(spare))
        return tuple(x for each in own for x in self._on(spare, each, formats, size))

    def _on(self, routes: Routes, path: int, formats: Formats, size: int) -> list[PathFormat]:
        chains, tiers, gsnr = self._tables(routes, formats, id(formats))
        links, slots, found = _ahead(routes, path), self.scenario.wavelengths, []
        for each in (x for x in chains[tiers[path]][size] if x.width and x.band != NO_BAND):
            low, high = each.band * slots, (each.band + 1) * slots
            if each.band == ANY:
                low, high = 0, self.scenario.slots
            signal = None
            if isinstance(formats, BySignal):
                signal = float(gsnr[path, size, formats.settings.index(Setting(each.band))])
            found.append(PathFormat(links, each.width, low, high, each.modulation, signal))
        return found

    def _routes(self, paths: Sequence[LinkPath]) -> Routes:
        network = self.scenario.network
        ends = network.links[paths[0][0]].source, network.links[paths[0][-1]].target
        return spare_routes(network, [(network.index(ends[0]), network.index(ends[1]))], [paths])

    def _wished_formats(self, rate: float, wishes: Wishes) -> Formats | str:
        """Of this one size, in the modes that are wished for."""
        medium, sizes = self.scenario._medium, self.scenario.sizes
        if sizes is None or not sizes.are_rates:
            return "mode"
        model = medium.physical and medium.physical.model
        if isinstance(sizes.catalogue, Mapping):
            modes = [x for x in sizes.catalogue[rate] if _is_named(str(x.modulation), wishes, None)]
            if not modes or wishes.spacing:
                return "spacing" if modes else "mode"
            return formats_of(medium, one_size(replace(sizes, catalogue={rate: modes}), rate, None))
        named = [each for each in sizes.catalogue if _is_named(each.name, wishes, model)]
        spaced = list(filter(None, (_spaced(each, wishes.spacing) for each in named)))
        if spaced and wishes.spacing and medium.physical and isinstance(model, Reports):
            model = self._at_spacing(wishes.spacing)
            medium = medium._replace(physical=replace(medium.physical, model=model))
            spaced = [each for each in spaced if each.name in model.modes]
        if not spaced:
            return "spacing" if named else "mode"
        return formats_of(medium, one_size(replace(sizes, catalogue=spaced), rate, None))

    def _through(self, pair: int, nodes: tuple[str, ...]) -> list[LinkPath]:
        """The candidates that cross these in order, and others that are joined up to do so."""
        routes, network = self.scenario.paths, self.scenario.network
        own = routes[routes.first_path[pair] : routes.first_path[pair + 1]]
        found = [x.links[:: network.links_per_hop] for x in own if _crosses(x.nodes, nodes)]
        if not nodes or routes._search.listed or not all(map(network.has_node, nodes)):
            return found
        stops = [network.index(x) for x in (own[0].source, *nodes, own[0].destination)]
        finder, wanted = path_finder(network, routes._search.metric), routes._search.wanted
        finder.avoid([link for edge in routes.cut for link in edge.links])
        legs = [finder.find(x, y, wanted) for x, y in pairwise(stops) if x != y]
        joined = (tuple(chain(*each)) for each in islice(_best_first(legs), _MOST_JOINED))
        simple = (
            x
            for x in joined
            if len({own[0].source, *(network.links[y].target for y in x)}) > len(x)
        )
        return list(dict.fromkeys([*found, *islice(simple, wanted)]))


def _best_first(legs: list[list[LinkPath]]) -> Iterator[tuple[LinkPath, ...]]:
    """Those that take each leg's first few paths come before those that take later ones."""
    for count in range(1, max(map(len, legs)) + 1):
        for ranks in product(*(range(min(count, len(leg))) for leg in legs)):
            if count - 1 in ranks:
                yield tuple(leg[rank] for leg, rank in zip(legs, ranks, strict=True))


def _tables(routes: Routes, formats: Formats) -> tuple[list[tuple[Chain, ...]], Ints, Floats]:
    gsnr = formats.gsnr(routes) if isinstance(formats, BySignal) else np.empty(0)
    return formats.chains(routes), formats.tiers(routes).of_path, gsnr


def _ahead(routes: Routes, path: int) -> LinkPath:
    first, last = routes.first_link[path : path + 2]
    return tuple(routes.links[first : last : routes.network.links_per_hop].tolist())


def _crosses(path: tuple[str, ...], nodes: tuple[str, ...]) -> bool:
    ahead = iter(path)
    return all(node in ahead for node in dict.fromkeys(nodes))


def _is_named(name: str, wishes: Wishes, model: object) -> bool:
    """A format's name has its transceiver's in front, if the equipment has several."""
    kind, mode = wishes.transceiver.casefold(), wishes.mode.casefold()
    if isinstance(model, Reports):
        own_kind, own_mode, _ = model.modes[name].request
        is_its_mode = mode in ("", own_mode.casefold(), name.casefold())
        return kind in ("", own_kind.casefold()) and is_its_mode
    if mode:
        return name.casefold() in (mode, f"{kind} {mode}")
    return name.casefold().startswith(f"{kind} " * bool(kind))


def _spaced(format: Modulation, spacing: float | None) -> Modulation | None:
    """With its carriers so many GHz apart; None if they need more."""
    if spacing is None:
        return format
    slots = math.ceil(spacing / SLOT_GHZ - 1e-9)
    if slots < format.carrier_slots:
        return None
    rate = format.slot_rate * (format.carrier_slots / slots if format.carrier_slots > 1 else 1)
    return replace(format, slot_rate=rate, carrier_slots=slots)


def _within(choice: PathFormat, wishes: Wishes) -> PathFormat | None:
    """At the width and the slots that are wished for."""
    width = wishes.width or choice.width
    start = wishes.start if wishes.centre is None else wishes.centre - width / 2
    if width < choice.width:
        return None
    if start is None:
        return choice._replace(width=width)
    if start % 1 or not choice.low <= start <= choice.high - width:
        return None
    return choice._replace(width=width, low=int(start), high=int(start) + width)
