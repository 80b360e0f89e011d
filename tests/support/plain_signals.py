"""The formats and signals of a PlainPlanner that has bands, cores, regenerators and shared risks.

Every sum is worked out from nothing, each time.
"""

import math
from collections import Counter
from functools import cache
from itertools import groupby
from typing import NamedTuple

from support.plain_bands import noise_in_bands
from support.plain_noise import QRMSA, noise_from, spans_on
from support.plain_planner import PlainPlanner

REACHES = {"16QAM": (50, 625), "8QAM": (37.5, 1250), "QPSK": (25, 2500), "BPSK": (12.5, math.inf)}
BEARS = {"16QAM": -25, "8QAM": -21, "QPSK": -18, "BPSK": -14}


def are_adjacent(one, other):
    """Of seven cores in each fibre."""
    if one // 7 != other // 7 or one == other:
        return False
    return 6 in (one % 7, other % 7) or (one - other) % 6 in (1, 5)


class Way(NamedTuple):
    rank: int
    nodes: tuple
    links: tuple
    regenerators: tuple = ()


class Format(NamedTuple):
    name: str
    width: int
    band: int = None
    fibres: tuple = None  # those that it is for


class PlainSignals(PlainPlanner):
    """With rates, calls have one guard slot."""

    def __init__(self, scenario, choose, wanted):
        super().__init__(scenario, choose, wanted)
        self.step = 2 if self.network.duplex else 1
        self.kind = scenario.physical and scenario.physical.kind
        self.guard = int(scenario.call_sizes.are_rates)
        self.bands = range(len(scenario.bands)) if scenario.bands and scenario.sizes else [None]
        self.leak = 10 ** (scenario.crosstalk / 10) if scenario.crosstalk else 0
        self.also_lit, self.band = [], None
        self.allows, self.refusals, self.pinned = lambda *place: True, [], {}
        self.chain, self.at_full_load = cache(self.chain), cache(self.at_full_load)

    # The network.

    def risks(self, link):
        edge = self.edge(link)
        groups = {
            y for at, x in enumerate(self.network.links) for y in x.groups * (self.edge(at) == edge)
        }
        return groups or {edge}

    def guarded(self, route):
        inner = route.nodes[1:-1] if self.scenario.disjoint == "nodes" else ()
        return frozenset([*(x for link in route.links for x in self.risks(link)), *inner])

    def edges_of(self, risks):
        return frozenset(
            self.edge(at)
            for at, link in enumerate(self.network.links)
            if risks & {*self.risks(at), link.source, link.target}
        )

    def guards(self, call, route):
        return self.guarded(route) if call.protection == "shared" else None

    def routes_avoiding(self, source, target, edges):
        return tuple(Way(*x) for x in super().routes_avoiding(source, target, edges))

    def fibre_sets(self):
        return super().fibre_sets() if self.scenario.cores == 1 else [[x] for x in self.fibres()]

    def sections(self, route):
        """Each as its pieces, and each of those as its links."""
        found = []
        for hop, node in enumerate(route.nodes[:-1]):
            if not hop or node in route.regenerators:
                found.append([()])
            elif node in self.scenario.converters:
                found[-1].append(())
            found[-1][-1] += route.links[self.step * hop : self.step * (hop + 1)]
        return [tuple(each) for each in found]

    def pieces(self, route):
        return [piece for section in self.sections(route) for piece in section]

    def km(self, links):
        return sum(self.network.links[link].length for link in links[:: self.step])

    # Formats.

    def noise(self, link, victim, others):
        scenario, own = self.scenario, self.network.links[link]
        if scenario.bands:
            line = scenario.bands, scenario.wavelengths, scenario.physical.power, own.length
            return sum(noise_in_bands(*line, victim, x) for x in (victim, *others))
        line = spans_on(own), scenario.physical.power
        return sum(noise_from(*line, victim, x) for x in (victim, *others))

    def slots_of(self, band):
        width = self.scenario.wavelengths
        return (
            range(self.scenario.slots) if band is None else range(band * width, (band + 1) * width)
        )

    def places(self, band, width):
        slots = self.slots_of(band)
        return range(slots.start, slots.stop - width + 1)

    def at_full_load(self, section, lit, band, fibre):
        def on(links, start):
            others = [(x, 1) for x in range(self.scenario.slots) if not start <= x < start + lit]
            return sum(self.noise(link, (start, lit), others) for link in links[:: self.step])

        lit = min(lit, len(self.slots_of(band)))
        beside = sum(are_adjacent(fibre, other) for other in self.fibres())
        leaked = self.leak * beside * sum(map(self.km, section))
        return leaked + sum(max(on(x, at) for at in self.places(band, lit)) for x in section)

    def alone(self, section, lit):
        places = [at for band in self.bands for at in self.places(band, lit)]
        return sum(
            min(sum(self.noise(x, (at, lit), ()) for x in links[:: self.step]) for at in places)
            for links in section
        )

    def limit(self, name, is_new=True):
        if not self.kind:
            return 10 ** (BEARS[name] / 10)
        return 10 ** -((QRMSA[name][1] + is_new * self.scenario.physical.margin) / 10)

    def chain(self, size, section):
        """The formats in the order in which they are tried."""
        value = self.scenario.call_sizes.values[size]
        if not self.guard:
            return [Format(None, int(value), band) for band in self.bands]
        table = QRMSA if self.kind else REACHES
        modes = [(name, math.ceil(value / own[0])) for name, own in table.items()]
        if self.kind == "worst":
            found = []
            for band in self.bands:
                left = set(self.fibres())
                for name, lit in modes:
                    works = {
                        x
                        for x in left
                        if self.at_full_load(section, lit, band, x) <= self.limit(name)
                    }
                    by_noise = sorted(
                        works, key=lambda x: (self.at_full_load(section, lit, band, x), x)
                    )
                    for _, own in groupby(
                        by_noise, lambda x, at=(lit, band): self.at_full_load(section, *at, x)
                    ):
                        found.append(Format(name, lit + 1, band, tuple(own)))
                    left -= works
            return found
        if self.kind:
            while modes and self.alone(section, modes[0][1]) > self.limit(modes[0][0]):
                del modes[0]
        else:
            modes = [x for x in modes if sum(map(self.km, section)) <= REACHES[x[0]][1]]
            sturdiest = [list(own)[-1] for _, own in groupby(modes, lambda x: x[1])]
            modes = sturdiest if self.leak else modes[:1]
        return [Format(name, lit + 1, band) for name, lit in modes for band in self.bands]

    def narrowest(self, call, section, band=None, fibre=None):
        suit = (
            x.width
            for x in self.chain(call.size, section)
            if band in (None, x.band) and (fibre is None or fibre in (x.fibres or [fibre]))
        )
        return min(suit, default=0)

    def least_width(self, call, route):
        return self.narrowest(call, self.sections(route)[0])

    # Signals. Each is a format's name, its runs by link and fibre, and whether it is lit.

    def signals_of(self, light, is_lit=True):
        found, pieces, fibres = [], iter(range(len(light.starts))), iter(light.fibres)
        for section in self.sections(light.route):
            own = {}
            for links, at in zip(section, pieces, strict=False):
                own |= {(x, next(fibres)): (light.starts[at], light.widths[at] - 1) for x in links}
            found.append((light.formats[at], own, is_lit))
        return found

    def lights(self):
        for call in self.calls.values():
            yield call.working, True
            if call.backup:
                yield call.backup, call.protection == "dedicated"
        yield from ((light, True) for light in self.also_lit)

    def signals(self):
        return [signal for each in self.lights() for signal in self.signals_of(*each)]

    def suffered(self, runs, others):
        """Under live noise, all of it; and otherwise the crosstalk in its worst slot."""
        lit = [
            (cell, own) for _, theirs, is_lit in others if is_lit for cell, own in theirs.items()
        ]
        noise, by_slot = 0, Counter()
        for (link, fibre), (start, slots) in list(runs.items())[:: self.step]:
            here = [(cell[1], own) for cell, own in lit if cell[0] == link]
            if self.kind:
                noise += self.noise(link, (start, slots), [x for at, x in here if at == fibre])
            for first, count in (x for at, x in here if self.leak and are_adjacent(at, fibre)):
                for slot in range(max(start, first), min(start + slots, first + count)):
                    by_slot[slot - start] += self.leak * self.network.links[link].length
        return noise + by_slot.total() / slots if self.kind else max(by_slot.values(), default=0)

    def harms(self, runs, signals):
        links = {link for link, _ in runs}
        for own in (x for x in signals if any(link in links for link, _ in x[1])):
            others = [(None, runs, True), *(x for x in signals if x is not own)]
            if self.suffered(own[1], others) > self.limit(own[0], is_new=False):
                return True
        return False

    @property
    def check(self):
        """The cause that the other calls' signals can give."""
        return (
            "noise" if self.kind == "live" else "crosstalk" if self.leak and not self.kind else None
        )

    def blamed(self, light, is_dark):
        """The piece that must give up its start, if the lightpath as a whole will not do."""
        if not self.check or len(light.starts) == 1:
            return None
        signals, so_far = self.signals(), {}
        own = [
            (name, runs, {x: runs[x] for x in runs if x[0] in links})
            for (name, runs, _), section in zip(
                self.signals_of(light), self.sections(light.route), strict=True
            )
            for links in section
        ]
        for name, runs, _ in own if self.kind else ():
            if self.suffered(runs, signals) > self.limit(name):
                noises = [self.suffered(x[2], signals) * (x[1] is runs) for x in own]
                return noises.index(max(noises))
        for piece, (name, runs, part) in enumerate(() if is_dark else own):
            so_far |= part
            begun = {x: runs[x] for x in runs if x in so_far}
            if self.harms(so_far, signals) or (
                not self.kind and self.suffered(begun, signals) > self.limit(name)
            ):
                return piece
        return None
