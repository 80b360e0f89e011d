"""The GN model at its default fibre, one number at a time, and a PlainPlanner that heeds it."""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from support.plain_planner import Light, PlainPlanner

SLOT, EDGE, LIGHT, PLANCK = 12.5e9, 191.3e12, 299_792_458, 6.62607015e-34
QRMSA = {  # the Gb/s of a slot and the dB that it needs, from the densest
    "64QAM": (75, 19.01),
    "32QAM": (62.5, 16.16),
    "16QAM": (50, 13.24),
    "8QAM": (37.5, 10.84),
    "QPSK": (25, 6.72),
    "BPSK": (12.5, 3.71),
}


def spans_on(link):
    """Each as its km, its dB/km, and the dB lost before and after it."""
    if link.spans:
        return tuple((x.length, x.loss or 0.2, x.loss_before, x.loss_after) for x in link.spans)
    count = math.ceil(link.length / 80)
    return ((link.length / count, 0.2, 0, 0),) * count


@cache
def noise_from(spans, power, victim, other):
    """As a share of the victim's signal. Each is a start and its lit slots; its own has the ASE."""
    (f, rate), (other_f, other_rate) = (
        (EDGE + (start + lit / 2) * SLOT, lit * SLOT) for start, lit in (victim, other)
    )
    density, total = 1e-3 * 10 ** (power / 10) / SLOT, 0
    b = 16.7e-6 * 1550e-9**2 / (2 * math.pi * LIGHT)
    per_area = 1 / 83e-12 + math.log(f * 1550e-9 / LIGHT) / (math.pi * 4.2e-6**2)
    gamma = 2 * math.pi * 2.6e-20 * f / LIGHT * per_area
    for km, loss, before, after in spans:
        a = loss / 1e3 * math.log(10) / 10
        effective, k = (1 - math.exp(-a * km * 1e3)) / a, math.pi**2 * b * rate / a
        above, below = (math.asinh(k * (other_f - f + x * other_rate)) for x in (0.5, -0.5))
        psi = effective**2 * a / (4 * math.pi * b) * (above - below)
        weight = 16 / 27 if other == victim else 32 / 27
        total += gamma**2 * weight * psi * (density * 10 ** (-before / 10)) ** 2
        if other == victim:
            total += PLANCK * f * 10 ** ((5 + km * loss + before + after) / 10) / density
    return total


def decibels(noise):
    return -10 * math.log10(noise)


class NoisyPlanner(PlainPlanner):
    """With the formats of `qrmsa`, one guard slot, and links that are alike both ways."""

    def __init__(self, scenario, choose, wanted):
        super().__init__(scenario, choose, wanted)
        self.power, self.margin = scenario.physical.power, scenario.physical.margin
        self.spans = [spans_on(link) for link in self.network.links]
        self.step = 2 if self.network.duplex else 1

    def formats(self, call):
        """Each as its name, its lit slots and its threshold."""
        rate = self.scenario.sizes.values[call.size]
        return [(name, math.ceil(rate / gbps), needs) for name, (gbps, needs) in QRMSA.items()]

    def noise(self, link, victim, others):
        return sum(noise_from(self.spans[link], self.power, victim, x) for x in (victim, *others))


class WorstPlanner(NoisyPlanner):
    def __init__(self, scenario, choose, wanted):
        super().__init__(scenario, choose, wanted)
        self.at_full_load = cache(self.at_full_load)

    def at_full_load(self, route, lit):
        slots = self.scenario.slots

        def on(links, start):
            others = [(x, 1) for x in range(slots) if not start <= x < start + lit]
            return sum(self.noise(link, (start, lit), others) for link in links[:: self.step])

        starts = range(slots - lit + 1)
        return sum(max(on(links, x) for x in starts) for links in self.pieces(route))

    def signal(self, call, route):
        """The first format that will do, and its GSNR."""
        for name, lit, needs in self.formats(call):
            if (gsnr := decibels(self.at_full_load(route, lit))) >= needs + self.margin:
                return name, lit, gsnr
        return None, -1, None

    def width(self, call, route):
        return self.signal(call, route)[1] + 1

    def admitted(self, call):
        name, _, gsnr = self.signal(call, call.working.route)
        return name, gsnr


class Signal(NamedTuple):
    light: Light
    runs: dict
    is_lit: bool


class Room(NamedTuple):
    format: str
    width: int
    fibres: list  # that it may mix
    starts: list  # by piece


class LivePlanner(NoisyPlanner):
    """Every noise is worked out from nothing, each time.

    A dedicated backup is lit. A shared one is dark: it must keep its threshold, and disturbs none.
    A call that is being moved is still lit.
    """

    def __init__(self, scenario, choose, wanted):
        super().__init__(scenario, choose, wanted)
        self.rooms = {}  # by route, for the call that is being placed
        self.also_lit = []  # its working lightpath, while its backup is sought
        self.refusals = {}  # by route: why it gave that up

    def signals(self):
        calls = self.calls.values()
        own = [(x.working, True) for x in calls] + [(x, True) for x in self.also_lit]
        own += [(x.backup, x.protection == "dedicated") for x in calls if x.backup]
        return [Signal(light, self.runs(light), is_lit) for light, is_lit in own]

    def runs(self, light):
        """By link and fibre, its start and lit slots."""
        pieces = zip(self.pieces(light.route), light.starts, strict=True)
        links = [(link, start) for links, start in pieces for link in links]
        both = zip(links, light.fibres, strict=True)
        return {(link, fibre): (start, light.width - 1) for (link, start), fibre in both}

    def noise_of(self, own, others):
        lit = [x.runs for x in others if x.is_lit]
        return sum(
            self.noise(fibre[0], own[fibre], [x[fibre] for x in lit if fibre in x])
            for fibre in list(own)[:: self.step]
        )

    def harms(self, new, signals):
        """Whether these runs push one of the signals below its threshold."""
        for own in (x for x in signals if x.runs.keys() & new.keys()):
            others = [Signal(None, new, True), *(x for x in signals if x is not own)]
            if decibels(self.noise_of(own.runs, others)) < QRMSA[own.light.format][1]:
                return True
        return False

    def limit(self, name):
        return 10 ** -((QRMSA[name][1] + self.margin) / 10)

    def least_width(self, call, route):
        """The width that it could have alone; 0 if none."""
        for name, lit, _ in self.formats(call):
            starts = range(self.scenario.slots - lit + 1)
            alone = (
                sum(self.noise(x, (at, lit), ()) for x in route.links[:: self.step])
                for at in starts
            )
            if min(alone, default=math.inf) <= self.limit(name):
                return lit + 1
        return 0

    def room(self, call, route, guards=None, allows=lambda piece, start: True):
        """The first format, and then the lowest fibres, on which each piece has a start."""
        signals = self.signals()
        for name, slots, _ in self.formats(call):
            for fibres in self.fibre_sets():
                noises = []
                for piece, links in enumerate(self.pieces(route)):
                    noises.append({})
                    for start in self.starts_in(links, fibres, slots + 1, guards):
                        idle = [
                            (
                                x,
                                next(
                                    f for f in fibres if self.fits(x, f, start, slots + 1, guards)
                                ),
                            )
                            for x in links
                        ]
                        new = dict.fromkeys(idle, (start, slots))
                        if allows(piece, start) and (guards or not self.harms(new, signals)):
                            noises[-1][start] = self.noise_of(new, signals)
                least = [min(own.values(), default=math.inf) for own in noises]
                if (spare := self.limit(name) - sum(least)) >= 0:
                    starts = [
                        [start for start, noise in own.items() if noise <= quietest + spare]
                        for own, quietest in zip(noises, least, strict=True)
                    ]
                    return Room(name, slots + 1, fibres, starts)
        return None

    def blamed(self, light, is_dark):
        """The piece that must give up its start, if the lightpath as a whole will not do."""
        signals, own = self.signals(), self.runs(light)
        pieces = [{x: own[x] for x in own if x[0] in links} for links in self.pieces(light.route)]
        noises = [self.noise_of(each, signals) for each in pieces]
        if sum(noises) > self.limit(light.format):
            return noises.index(max(noises))
        so_far = {}
        for piece, each in enumerate(() if is_dark else pieces):
            if self.harms(so_far := so_far | each, signals):
                return piece
        return None

    def lit_in(self, room, route, starts, guards=None):
        light = super().light(route, room.width, starts, guards, [room.fibres])
        return light._replace(format=room.format)

    def width(self, call, route):
        room = self.rooms.get(route)
        return room.width if room else self.least_width(call, route)

    def light(self, route, width, starts, guards=None):
        return self.lit_in(self.rooms[route], route, starts, guards)

    def first_fit(self, call, route, guards):
        struck = set()
        while room := self.room(call, route, guards, lambda *place: place not in struck):
            light = self.lit_in(room, route, [own[0] for own in room.starts], guards)
            if (piece := self.blamed(light, guards)) is None:
                return light
            struck.add((piece, light.starts[piece]))
        return None

    def placed(self, call, routes, forced=()):
        struck, routes, self.refusals = set(), list(routes), {}

        def room_on(route):
            def allows(piece, start):
                is_forced = not forced or forced[piece] in (None, start)
                return is_forced and (route, piece, start) not in struck

            return self.room(call, route, allows=allows)

        while True:
            self.rooms = {route: room for route in routes if (room := room_on(route))}
            options = {route: room.starts for route, room in self.rooms.items()}
            if not (chosen := options and self.choose(self, call, options)):
                return None
            route, starts = chosen
            working = self.light(route, None, starts)
            if (piece := self.blamed(working, False)) is not None:
                struck.add((route, piece, starts[piece]))
                continue
            if backup := self.backup_of(call, working):
                return replace(call, working=working, backup=None if backup is True else backup)
            routes.remove(route)
            self.refusals[route] = self.lack_of_backup(call, route)

    def backup_of(self, call, working):
        self.also_lit = [working]
        backup, self.also_lit = self.has_backup(call, working.route), []
        return backup

    def lack_of_backup(self, call, route):
        """It is for noise if some backup path had room."""
        others = self.routes_avoiding(route.nodes[0], route.nodes[-1], self.edges(route))
        guards = self.guards(call, route)
        has_room = any(self.starts(x, self.least_width(call, x), guards) for x in others)
        return "noise" if has_room else "protection"

    def objection(self, call, route):
        if route in self.refusals:
            return self.refusals[route]
        if route not in self.rooms:
            return "noise"
        if not (working := self.first_fit(call, route, None)):
            return "noise"
        return "refused" if self.backup_of(call, working) else self.lack_of_backup(call, route)

    def admitted(self, call):
        others = [x for x in self.signals() if x.light is not call.working]
        return call.working.format, decibels(self.noise_of(self.runs(call.working), others))


def planner_for(scenario, choose, wanted):
    kind = (
        scenario.physical and {"worst": WorstPlanner, "live": LivePlanner}[scenario.physical.kind]
    )
    return (kind or PlainPlanner)(scenario, choose, wanted)
