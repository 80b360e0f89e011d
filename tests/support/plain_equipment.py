"""A PlainPlanner with bands, cores, pools and shared risks, under reaches or noise."""

import math
from dataclasses import replace
from itertools import combinations, product
from typing import NamedTuple

from support.plain_noise import decibels
from support.plain_planner import run
from support.plain_signals import Format, PlainSignals, Way

NEAREST = [
    *("refused", "protection", "transceiver", "regenerator", "crosstalk", "noise"),
    *("continuity", "capacity", "reach"),
]


class Room(NamedTuple):
    """Of a section."""

    format: Format
    fibres: list  # that it may mix
    starts: list  # by piece


class Lit(NamedTuple):
    route: Way
    starts: tuple  # by piece
    widths: tuple
    formats: tuple
    fibres: tuple  # by link


class EquippedPlanner(PlainSignals):
    """`choose(planner, call, ways)` gives one of those ways, a Room for each of its sections, and
    its starts; or None."""

    # Room.

    def idle_fibres(self, links, fibres, start, width, guards):
        return [next(f for f in fibres if self.fits(x, f, start, width, guards)) for x in links]

    def room_in(self, call, route, at, format, fibres, guards, is_checked=True):
        """On the section of this place, in one format and on these fibres; or None."""
        section, first = self.sections(route)[at], sum(map(len, self.sections(route)[:at]))
        if not set(fibres) <= set(format.fibres or fibres):
            return None
        signals, noises = self.signals() if is_checked and self.check else None, []
        for piece, links in enumerate(section, first):
            noises.append({})
            for start in self.starts_in(links, fibres, format.width, guards):
                if start not in self.places(format.band, format.width) or not self.allows(
                    route, piece, start
                ):
                    continue
                cells = zip(
                    links, self.idle_fibres(links, fibres, start, format.width, guards), strict=True
                )
                runs = dict.fromkeys(cells, (start, format.width - 1))
                if signals is None:
                    noises[-1][start] = 0
                elif guards or not self.harms(runs, signals):
                    noises[-1][start] = self.suffered(runs, signals)
        limit = 0 if signals is None else self.limit(format.name)
        least = [min(own.values(), default=math.inf) * (self.kind == "live") for own in noises]
        starts = [
            [start for start, noise in own.items() if noise <= limit - sum(least) + quietest]
            for own, quietest in zip(noises, least, strict=True)
        ]
        return Room(format, fibres, starts) if all(starts) else None

    def room(self, call, route, at, guards=None, band=None, fibre=None, is_checked=True):
        """The first format, and then the lowest fibres, on which each piece has a start."""
        rooms = (
            self.room_in(call, route, at, format, fibres, guards, is_checked)
            for format in self.chain(call.size, self.sections(route)[at])
            for fibres in self.fibre_sets()
            if band in (None, format.band) and fibre in (None, fibres[0])
        )
        return next(filter(None, rooms), None)

    def rooms(self, call, route, guards=None, is_checked=True):
        sections = range(len(self.sections(route)))
        found = [self.room(call, route, at, guards, is_checked=is_checked) for at in sections]
        return all(found) and found

    def has(self, kind, node, count):
        held = [
            y
            for x, _ in self.lights()
            for y in (
                x.route.regenerators
                if kind == "regenerators"
                else (x.route.nodes[0], x.route.nodes[-1], *x.route.regenerators * 2)
            )
        ]
        size = getattr(self.scenario, kind).get(node)
        return size is None or held.count(node) + count <= size

    def has_ends(self, route):
        return all(self.has("transceivers", route.nodes[at], 1) for at in (0, -1))

    def ways(self, route, has_limits=True):
        """Those whose sites have what they need: the fewest regenerators, and the farthest."""
        if route._replace(regenerators=()) in self.pinned:
            return [self.pinned[route._replace(regenerators=())]]
        sites = [
            x
            for x in route.nodes[1:-1]
            if x in self.scenario.regenerators
            and (
                not has_limits
                or (self.has("regenerators", x, 1) and self.has("transceivers", x, 2))
            )
        ]
        return [
            route._replace(regenerators=own)
            for count in range(len(sites) + 1)
            for own in reversed(list(combinations(sites, count)))
        ]

    def first_way(self, call, route, guards=None, has_limits=True):
        ways = self.ways(route, has_limits) if self.has_ends(route) else ()
        return next((x for x in ways if self.rooms(call, x, guards)), None)

    def lit_in(self, route, rooms, starts, guards=None):
        by_piece = [room for room in rooms for _ in room.starts]
        fibres = [
            fibre
            for links, room, start in zip(self.pieces(route), by_piece, starts, strict=True)
            for fibre in self.idle_fibres(links, room.fibres, start, room.format.width, guards)
        ]
        names, widths = zip(*(room.format[:2] for room in by_piece), strict=True)
        return Lit(route, tuple(starts), widths, names, tuple(fibres))

    def cells(self, light):
        fibres = iter(light.fibres)
        pieces = zip(self.pieces(light.route), light.starts, light.widths, strict=True)
        return [
            x for links, *own in pieces for x in run(links, [next(fibres) for _ in links], *own)
        ]

    def free(self, call, route):
        """On the section that has the least: the calls that its bands and fibres could take."""

        def fill(links, fibres, width, starts):
            before, calls = set(self.hidden), 0
            while own := [x for x in self.starts_in(links, fibres, width) if x in starts]:
                self.hidden |= {
                    *run(links, self.idle_fibres(links, fibres, own[0], width, None), own[0], width)
                }
                calls += 1
            self.hidden = before
            return calls

        def count(at, first):
            section, total = self.sections(route)[at], 0
            chain = self.chain(call.size, section)
            for band in self.bands:
                for fibres in self.fibre_sets():
                    later = chain[chain.index(first.format) :]
                    own = (x for x in later if x.band == band and fibres[0] in (x.fibres or fibres))
                    if (format := next(own, None)) and (
                        room := self.room_in(call, route, at, format, fibres, None, not self.kind)
                    ):
                        total += min(
                            fill(x, fibres, format.width, y)
                            for x, y in zip(section, room.starts, strict=True)
                        )
            return total

        rooms, allows, self.allows = self.rooms(call, route), self.allows, lambda *place: True
        found, self.allows = min(count(*each) for each in enumerate(rooms)), allows
        return found

    # Calls.

    def first_fit(self, call, route, guards):
        struck, before = set(), self.allows
        self.allows = lambda *place: before(*place) and place not in struck
        while (rooms := self.rooms(call, route, guards)) and (
            piece := self.blamed(
                light := self.lit_in(route, rooms, [x[0] for y in rooms for x in y.starts], guards),
                guards,
            )
        ) is not None:
            struck.add((route, piece, light.starts[piece]))
        self.allows = before
        return rooms and light

    def backup_of(self, call, working):
        """True if it needs none; or else it, or why there is none."""
        if call.protection == "none":
            return True
        route, guards = working.route, self.guards(call, working.route)
        others = self.routes_avoiding(
            route.nodes[0], route.nodes[-1], self.edges_of(self.guarded(route))
        )
        for other in (x for x in others if call.backup and x.links == call.backup.route.links):
            rivals = [x for cell in self.cells(call.backup) for x in self.holders[cell]]
            if not any(number != call.number and own & guards for number, _, own in rivals):
                return call.backup._replace(route=call.backup.route._replace(rank=other.rank))
        before = self.allows, self.pinned
        self.also_lit, self.allows, self.pinned = (
            [working] * bool(working.starts),
            lambda *place: True,
            {},
        )
        ways = filter(None, (self.first_way(call, x, guards) for x in others))
        found = next(filter(None, (self.first_fit(call, x, guards) for x in ways)), None)
        causes = [self.refusal(call, x, guards) for x in others if not found]
        self.also_lit, (self.allows, self.pinned) = [], before
        return found or min(filter(None, causes), key=NEAREST.index, default="protection")

    def refusal(self, call, route, guards=None):
        """Of a route on which no lightpath was found: the constraint to blame, if it had room."""
        if not any(self.rooms(call, x, guards, is_checked=False) for x in self.ways(route)):
            return None
        first_parts = (
            self.room(call, x, 0, guards)
            for x in self.ways(route)
            if self.rooms(call, x, guards, False)
        )
        return self.check if self.has_ends(route) or not any(first_parts) else "transceiver"

    def has_backup(self, call, route):
        """Whether moves could be of any use there."""
        if not self.has_ends(route) or call.protection == "none":
            return self.has_ends(route)
        others = self.routes_avoiding(
            route.nodes[0], route.nodes[-1], self.edges_of(self.guarded(route))
        )
        return any(self.first_way(call, x, self.guards(call, route)) for x in others)

    def placed(self, call, routes, forced=()):
        struck, routes, self.refusals = set(), list(routes), []
        self.pinned = {route: route for route in routes if forced}
        self.allows = lambda route, piece, start: (
            (route, piece, start) not in struck and (not forced or forced[piece] in (None, start))
        )
        found, self.given_up = None, []
        while not found and (ways := list(filter(None, (self.first_way(call, x) for x in routes)))):
            if not (chosen := self.choose(self, call, ways)):
                break
            working = self.lit_in(*chosen)
            plain = working.route._replace(regenerators=())
            self.pinned[plain] = working.route
            if (piece := self.blamed(working, False)) is not None:
                struck.add((working.route, piece, working.starts[piece]))
                self.refusals.append(self.check)
            elif isinstance(backup := self.backup_of(call, working), str):
                routes.remove(plain)
                self.refusals.append(backup)
                self.given_up.append(plain)
            else:
                found = replace(call, working=working, backup=None if backup is True else backup)
        self.at_the_end, self.allows, self.pinned = (
            (self.allows, self.pinned),
            lambda *place: True,
            {},
        )
        return found

    def objection(self, call, way):
        if not (working := self.first_fit(call, way, None)):
            return self.check
        backup = self.backup_of(call, working)
        return backup if isinstance(backup, str) else "refused"

    def cause(self, call):
        def of(route):
            if route in self.given_up:
                return "reach"  # the refusals speak for it
            if way := self.first_way(call, route):
                return self.objection(call, way)
            if route in self.pinned:
                return "reach"
            if self.first_way(call, route, has_limits=False):
                return "regenerator"
            sections = self.sections(self.ways(route, has_limits=False)[-1])
            widths = [self.narrowest(call, each) for each in sections]
            lacks = any(
                self.idle(z) < w
                for x, w in zip(sections, widths, strict=True)
                for y in x
                for z in y
            )
            lack = "reach" if not all(widths) else "capacity" if lacks else "continuity"
            return self.refusal(call, route) or lack

        if not self.has_ends(call.routes[0]):
            return "transceiver"
        self.allows, self.pinned = self.at_the_end
        found = min([*map(of, call.routes), *self.refusals], key=NEAREST.index)
        self.allows, self.pinned = lambda *place: True, {}
        return found

    def gsnr(self, call):
        """Of a call that has just been admitted: that of its worst section."""
        light, signals = call.working, self.signals()
        found = []
        for own, section in zip(self.signals_of(light), self.sections(light.route), strict=True):
            (_, fibre), (start, lit) = next(iter(own[1].items()))
            band = self.bands[0] if self.bands[0] is None else start // self.scenario.wavelengths
            others = [x for x in signals if x != own]
            found.append(
                self.suffered(own[1], others)
                if self.kind == "live"
                else self.at_full_load(section, lit, band, fibre)
            )
        return decibels(max(found))

    # Moves.

    def cleared(self, call):
        routes = [x for x in call.routes if self.has_backup(call, x)]
        for most in range(1, self.scenario.moves.most + 1):
            for route in list(routes):
                for band, fibres in product(self.bands, self.fibre_sets()):
                    self.band = band
                    fibre, moves = fibres[0] if len(fibres) == 1 else None, []
                    width = self.narrowest(call, self.sections(route)[0], self.band, fibre)
                    self.request_at_hand = call, route
                    forced = width and self.clear_route(route, width, fibres, most, moves)
                    if forced and (found := self.placed(call, [route], forced)):
                        return found, moves
                    self.undo(moves, 0)
                    if forced:
                        routes.remove(route)
                        break
        return None, []

    def clear_route(self, route, width, fibres, most, moves):
        pieces, kept, forced = self.pieces(route), [], []
        for links in pieces:
            if len(pieces) > 1 and (room := self.firm_starts(links, fibres, width)):
                kept += self.way(links, fibres, room[0], width)[0]
                forced.append(None)
                continue
            ways = {at: self.way(links, fibres, at, width) for at in self.places(self.band, width)}
            counts = [most] if len(pieces) == 1 else range(1, most - len(moves) + 1)
            for at in (at for n in counts for at, way in ways.items() if way and len(way[1]) == n):
                made = len(moves)
                if not self.move_all(ways[at][1], kept + ways[at][0], moves):
                    continue
                if at in self.firm_starts(links, fibres, width):
                    kept += ways[at][0]
                    forced.append(at)
                    break
                self.undo(moves, made)
            else:
                return None
        return forced

    def firm_starts(self, links, fibres, width):
        """For the request on one piece, heeding all but live noise."""
        call, route = self.request_at_hand
        starts = [
            x for x in self.starts_in(links, fibres, width) if x in self.places(self.band, width)
        ]
        if links == self.pieces(route)[0] and not self.has_ends(route):
            return []
        if self.check != "crosstalk":
            return starts
        limit, signals = (
            self.limit(self.chain(call.size, self.sections(route)[0])[0].name),
            self.signals(),
        )
        runs = {at: {(link, fibres[0]): (at, width - 1) for link in links} for at in starts}
        return [
            at
            for at, x in runs.items()
            if self.suffered(x, signals) <= limit and not self.harms(x, signals)
        ]

    # Cuts.

    def restored(self, risk):
        """Of the calls that a cut of it would hit, each with whether it would go on."""
        edges = self.edges_of({risk})
        hit = [x for _, x in sorted(self.calls.items()) if edges & self.edges(x.working.route)]
        calls, holders = dict(self.calls), {cell: list(own) for cell, own in self.holders.items()}
        for call in hit:
            for cell in self.cells(call.working):
                self.holders[cell] = []
            del self.calls[call.number]
            self.also_lit += [call.backup] * bool(call.backup)
        found = []
        for call in hit:
            routes = self.routes_avoiding(call.routes[0].nodes[0], call.routes[0].nodes[-1], edges)
            ways = filter(None, (self.first_way(call, x) for x in routes if not call.backup))
            for way in ways:
                rooms = self.rooms(call, way)
                light = self.lit_in(way, rooms, [x[0] for room in rooms for x in room.starts])
                if self.blamed(light, False) is None:
                    self.put(replace(call, working=light))
                    break
            found.append((call, bool(call.backup) or call.number in self.calls))
        self.calls, self.also_lit = calls, []
        self.holders.clear()
        self.holders.update(holders)
        return found
