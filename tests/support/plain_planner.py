"""Fibres, protection and moves together, written from their definitions with a dict of slots."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache
from itertools import count
from typing import NamedTuple

import networkx


class Route(NamedTuple):
    rank: int
    nodes: tuple
    links: tuple  # with duplex, each is followed by its reverse


class Light(NamedTuple):
    route: Route
    width: int
    starts: tuple  # by piece
    fibres: tuple  # by link
    format: str = None  # under live noise


@dataclass(frozen=True)
class Call:
    number: int
    size: int
    end: float
    routes: tuple
    protection: str
    working: Light = None
    backup: Light = None


class PlainPlanner:
    """`choose(planner, call, routes)` gives one of those routes and its starts, or None."""

    def __init__(self, scenario, choose, wanted):
        self.scenario, self.network = scenario, scenario.network
        self.choose, self.wanted = choose, wanted
        self.holders, self.hidden = defaultdict(list), set()
        self.calls, self.numbers = {}, count()
        self.routes_avoiding = cache(self.routes_avoiding)

    # The network.

    def edge(self, link):
        own = self.network.links[link]
        return frozenset([own.source, own.target]), own.length

    def edges(self, route):
        return frozenset(map(self.edge, route.links))

    def routes_avoiding(self, source, target, edges):
        graph = networkx.MultiDiGraph()
        graph.add_nodes_from(self.network.nodes)
        for index, link in enumerate(self.network.links):
            if self.scenario.link_wavelengths[index] and self.edge(index) not in edges:
                graph.add_edge(link.source, link.target, index)

        def order(hops):
            length = sum(self.network.links[link].length or 1 for *_, link in hops)
            return length, len(hops), [self.network.index(x[1]) for x in hops], hops

        found = sorted(networkx.all_simple_edge_paths(graph, source, target), key=order)
        return tuple(
            Route(rank, (source, *(x[1] for x in hops)), self.both_ways([x[2] for x in hops]))
            for rank, hops in enumerate(found[: self.wanted])
        )

    def both_ways(self, links):
        def back(link):
            others = range(len(self.network.links))
            return next(x for x in others if x != link and self.edge(x) == self.edge(link))

        return (
            tuple(x for link in links for x in (link, back(link)))
            if self.network.duplex
            else tuple(links)
        )

    def pieces(self, route):
        step, found = len(route.links) // (len(route.nodes) - 1), []
        for hop, node in enumerate(route.nodes[:-1]):
            if not found or node in self.scenario.converters:
                found.append([])
            found[-1] += route.links[step * hop : step * (hop + 1)]
        return found

    def length(self, route):
        step = 2 if self.network.duplex else 1
        return sum(self.network.links[link].length or 0 for link in route.links[::step])

    def width(self, call, route):
        sizes = self.scenario.call_sizes
        band = next(at for at, reach in enumerate(sizes.reaches) if self.length(route) <= reach)
        return sizes.widths[band][call.size]

    def fibres(self):
        return range(self.scenario.fibre_wavelengths.shape[1])

    # Room. `guards` are the edges of a shared backup's working path.

    def is_open(self, cell, guards=None):
        link, fibre, slot = cell
        if slot >= self.scenario.fibre_wavelengths[link, fibre] or cell in self.hidden:
            return False
        return all(guards and theirs and not guards & theirs for _, _, theirs in self.holders[cell])

    def fits(self, link, fibre, start, width, guards=None):
        return all(self.is_open((link, fibre, x), guards) for x in range(start, start + width))

    def starts_in(self, links, fibres, width, guards=None):
        return [
            start
            for start in range(self.scenario.slots)
            if all(any(self.fits(x, f, start, width, guards) for f in fibres) for x in links)
        ]

    def fibre_sets(self):
        """Those that a lightpath may mix."""
        fibres = list(self.fibres())
        return [fibres] if self.scenario.fibre_switching else [[each] for each in fibres]

    def least_width(self, call, route):
        """In an empty network."""
        return self.width(call, route)

    def starts(self, route, width, guards=None, allows=lambda piece, start: True):
        """By piece; empty if the route has no room."""
        for fibres in self.fibre_sets() if width else ():
            found = [
                [x for x in self.starts_in(links, fibres, width, guards) if allows(piece, x)]
                for piece, links in enumerate(self.pieces(route))
            ]
            if all(found):
                return found
        return []

    def light(self, route, width, starts, guards=None, fibre_sets=()):
        runs = [(x, at) for own, at in zip(self.pieces(route), starts, strict=True) for x in own]
        for fibres in fibre_sets or self.fibre_sets():
            idle = [[f for f in fibres if self.fits(x, f, at, width, guards)] for x, at in runs]
            if all(idle):
                return Light(route, width, tuple(starts), tuple(own[0] for own in idle))
        raise AssertionError("those slots are not idle")

    def free(self, route, width):
        """By really placing calls, on each piece alone unless they keep to one fibre."""

        def fill(links, fibres):
            before, calls = set(self.hidden), 0
            while starts := self.starts_in(links, fibres, width):
                for link in links:
                    fibre = next(f for f in fibres if self.fits(link, f, starts[0], width))
                    self.hidden |= set(run([link], [fibre], starts[0], width))
                calls += 1
            self.hidden = before
            return calls

        return sum(min(fill(x, own) for x in self.pieces(route)) for own in self.fibre_sets())

    def idle(self, link):
        slots = range(self.scenario.slots)
        return sum(self.is_open((link, fibre, x)) for fibre in self.fibres() for x in slots)

    # Calls.

    def cells(self, light):
        fibres = iter(light.fibres)
        return [
            cell
            for links, start in zip(self.pieces(light.route), light.starts, strict=True)
            for cell in run(links, [next(fibres) for _ in links], start, light.width)
        ]

    def guards(self, call, route):
        return self.edges(route) if call.protection == "shared" else None

    def put(self, call):
        guards = self.guards(call, call.working.route)
        for light, role, own in (call.working, "works", None), (call.backup, "spare", guards):
            for cell in self.cells(light) if light else ():
                assert self.is_open(cell, own), "a slot is held twice"
                self.holders[cell].append((call.number, role, own))
        self.calls[call.number] = call

    def lift(self, call):
        for light in filter(None, [call.working, call.backup]):
            for cell in self.cells(light):
                self.holders[cell] = [x for x in self.holders[cell] if x[0] != call.number]
        del self.calls[call.number]

    def request(self, row):
        for call in [call for call in self.calls.values() if call.end <= row["time"]]:
            self.lift(call)
        scenario = self.scenario
        size = scenario.call_sizes.values.index(row["rate"] or row["width"])
        routes = self.routes_avoiding(row["source"], row["destination"], frozenset())
        service = scenario.paths.services.index(row["service"]) if row["service"] else 0
        protection = scenario.protection[service] if scenario.protection else "none"
        return Call(next(self.numbers), size, row["time"] + row["holding"], routes, protection)

    def backup(self, call, route):
        """The one that it has, if it is being moved and that will still do."""
        edges, guards = self.edges(route), self.guards(call, route)
        others = self.routes_avoiding(route.nodes[0], route.nodes[-1], edges)
        for other in (x for x in others if call.backup and x.links == call.backup.route.links):
            rivals = [x for cell in self.cells(call.backup) for x in self.holders[cell]]
            if not any(number != call.number and own & edges for number, _, own in rivals):
                return call.backup._replace(route=other)
        return next(filter(None, (self.first_fit(call, x, guards) for x in others)), None)

    def first_fit(self, call, route, guards):
        width = self.width(call, route)
        starts = self.starts(route, width, guards)
        return starts and self.light(route, width, [own[0] for own in starts], guards)

    def has_backup(self, call, route):
        return call.protection == "none" or self.backup(call, route)

    def options(self, call, route, allows):
        return self.starts(route, self.width(call, route), allows=allows)

    def objection(self, call, route):
        return "refused" if self.has_backup(call, route) else "protection"

    def placed(self, call, routes, forced=()):
        """`forced` has, by piece, the one start that it may take, or None."""

        def allows(piece, start):
            return not forced or forced[piece] in (None, start)

        options = {x: self.options(call, x, allows) for x in routes}
        options = {route: own for route, own in options.items() if own}
        while options and (chosen := self.choose(self, call, options)):
            route, starts = chosen
            if backup := self.has_backup(call, route):
                working = self.light(route, self.width(call, route), starts)
                return replace(call, working=working, backup=None if backup is True else backup)
            del options[route]
        return None

    def cause(self, call):
        def of(route):
            if not (width := self.width(call, route)):
                return "reach"
            if self.starts(route, width):
                return self.objection(call, route)
            return "continuity" if min(map(self.idle, route.links)) >= width else "capacity"

        order = ["refused", "protection", "noise", "continuity", "capacity", "reach"]
        return min(map(of, call.routes), key=order.index, default="unreachable")

    def offer(self, row):
        """The request as it is placed, or else its cause of loss; and the moves."""
        call, moves = self.request(row), []
        found = self.placed(call, call.routes)
        cause = "refused" if found else self.cause(call)
        if cause != "refused" and self.scenario.moves.most:
            found, moves = self.cleared(call)
        elif cause != "refused" and self.scenario.moves.kind == "repack" and call.routes:
            found, moves = self.repacked(call)
        if found:
            self.put(found)
        return found or cause, moves

    # Moves.

    def cleared(self, call):
        routes = [x for x in call.routes if self.least_width(call, x) and self.has_backup(call, x)]
        for most in range(1, self.scenario.moves.most + 1):
            for route in list(routes):
                for fibres in self.fibre_sets():
                    moves = []
                    forced = self.clear_route(
                        route, self.least_width(call, route), fibres, most, moves
                    )
                    if forced and (found := self.placed(call, [route], forced)):
                        return found, moves
                    self.undo(moves, 0)
                    if forced:
                        routes.remove(route)
                        break
        return None, []

    def way(self, links, fibres, start, width):
        """The cells with the fewest calls in the way, and those calls; None if there are none."""
        cells, met = [], []
        for link in links:
            own = [run([link], [fibre], start, width) for fibre in fibres]
            own = [x for x in own if all(map(self.can_clear, x))]
            if not own:
                return None
            cells += min(own, key=lambda x: len(set(self.in_the_way(x)) - set(met)))
            met = self.in_the_way(cells)
        return cells, met

    def can_clear(self, cell):
        is_there = cell[2] < self.scenario.fibre_wavelengths[cell[:2]]
        return is_there and all(role == "works" for _, role, _ in self.holders[cell])

    def in_the_way(self, cells):
        return list(dict.fromkeys(x[0] for cell in cells for x in self.holders[cell]))

    def clear_route(self, route, width, fibres, most, moves):
        pieces, kept, forced = self.pieces(route), [], []
        for links in pieces:
            if len(pieces) > 1 and (room := self.starts_in(links, fibres, width)):
                kept += self.way(links, fibres, room[0], width)[0]
                forced.append(None)
                continue
            ways = {at: self.way(links, fibres, at, width) for at in range(self.scenario.slots)}
            counts = [most] if len(pieces) == 1 else range(1, most - len(moves) + 1)
            for at in (at for n in counts for at, way in ways.items() if way and len(way[1]) == n):
                if self.move_all(ways[at][1], kept + ways[at][0], moves):
                    kept += ways[at][0]
                    forced.append(at)
                    break
            else:
                return None
        return forced

    def move_all(self, numbers, kept, moves):
        made = len(moves)
        for call in map(self.calls.get, numbers):
            self.hidden = set(kept)
            own = [x for x in call.routes if x.links == call.working.route.links]
            after = self.placed(call, call.routes if self.scenario.moves.kind == "reroute" else own)
            self.hidden = set()
            if after is None:
                self.undo(moves, made)
                return False
            self.lift(call)
            self.put(after)
            moves.append((call, after))
        return True

    def undo(self, moves, left):
        while len(moves) > left:
            before, after = moves.pop()
            self.lift(after)
            self.put(before)

    def repacked(self, new):
        def turn(call):
            first = call.routes[0]
            return -self.least_width(call, first) * (len(first.nodes) - 1), call.number

        old = dict(self.calls)
        for call in old.values():
            self.lift(call)
        for call in sorted([*old.values(), new], key=turn):
            if (after := self.placed(call, call.routes)) is None:
                for each in list(self.calls.values()):
                    self.lift(each)
                for each in old.values():
                    self.put(each)
                return None, []
            self.put(after)
        found = self.calls[new.number]
        self.lift(found)
        return found, [(old[n], x) for n, x in self.calls.items() if x != old[n]]

    # Cuts.

    def restored(self, edge):
        """Of the calls that a cut of it would hit, each with whether it would go on."""
        hit = [x for _, x in sorted(self.calls.items()) if edge in self.edges(x.working.route)]
        saved, found = {cell: list(own) for cell, own in self.holders.items()}, []
        for cell in (cell for call in hit for cell in self.cells(call.working)):
            self.holders[cell] = []
        for call in hit:
            ends = call.routes[0].nodes[0], call.routes[0].nodes[-1]
            goes_on = call.backup is not None
            for route in () if goes_on else self.routes_avoiding(*ends, frozenset([edge])):
                if starts := self.starts(route, width := self.width(call, route)):
                    for cell in self.cells(self.light(route, width, [x[0] for x in starts])):
                        self.holders[cell] = [(call.number, "works", None)]
                    goes_on = True
                    break
            found.append((call, goes_on))
        self.holders = defaultdict(list, saved)
        return found


def run(links, fibres, start, width):
    return [
        (link, fibre, slot)
        for link, fibre in zip(links, fibres, strict=True)
        for slot in range(start, start + width)
    ]
