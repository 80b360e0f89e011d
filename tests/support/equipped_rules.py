"""A rule of each kind, with what it must choose in an EquippedPlanner; and checking a trace."""

from collections import defaultdict

import numpy as np
import pytest

import wdmcore
from support.plain_equipment import EquippedPlanner
from support.plain_rules import RULES as PLAIN_RULES
from support.plain_rules import numbers_in
from support.plain_signals import are_adjacent


def at_one_end(planner, call, way, end):
    rooms = planner.rooms(call, way)
    return way, rooms, [own[end] for room in rooms for own in room.starts]


def first_fit(planner, call, ways):
    return at_one_end(planner, call, ways[0], 0)


def with_reserve(planner, call, ways):
    kept = [way for way in ways if planner.free(call, way) > (way.rank > 0)]
    return kept and first_fit(planner, call, kept)


def least_loaded_last_fit(planner, call, ways):
    way = min(ways, key=lambda x: -planner.free(call, x) / (len(x.nodes) - 1) ** 2)
    return at_one_end(planner, call, way, -1)


def rooms_of(planner, call, way, at, fibres=(None,)):
    """A section's in each band, and on each of these fibres."""
    rooms = (planner.room(call, way, at, None, x, y) for x in planner.bands for y in fibres)
    return list(filter(None, rooms))


def emptiest(planner, call, ways):
    way = max(ways, key=lambda way: min(map(planner.idle, way.links)))
    rooms = [rooms_of(planner, call, way, at)[-1] for at in range(len(planner.sections(way)))]
    return way, rooms, [own[-1] for room in rooms for own in room.starts]


def cheapest(planner, call, way, cost, fibres=(None,)):
    """Each section takes its cheapest room. `cost` is of some cells, a start and a width."""

    def placed(section, room):
        def of(links, start):
            own = planner.idle_fibres(links, room.fibres, start, room.format.width, None)
            return cost(list(zip(links, own, strict=True)), start, room.format.width), start

        best = [min(of(x, at) for at in y) for x, y in zip(section, room.starts, strict=True)]
        return sum(each[0] for each in best), room, [each[1] for each in best]

    found = [
        min(
            (placed(section, x) for x in rooms_of(planner, call, way, at, fibres)),
            key=lambda x: x[0],
        )
        for at, section in enumerate(planner.sections(way))
    ]
    return sum(x[0] for x in found), (way, [x[1] for x in found], [y for x in found for y in x[2]])


def snug(planner, call, ways):
    def cost(cells, start, width):
        return sum(1 + planner.is_open((*cell, start + width)) for cell in cells)

    return min((cheapest(planner, call, way, cost) for way in ways), key=lambda x: x[0])[1]


class Tolls(wdmcore.PricingPolicy):
    """Every kind of price that has to do with equipment. Those of links would price backups too."""

    def rule(self, scenario):
        return wdmcore.PriceRule(
            scenario, every_start=True, link_prices=0 if scenario.protection else 0.25,
            start_costs=np.sqrt(2 + np.arange(scenario.slots) * 7 % 11), slot_costs=0.125,
            regenerator_prices=[0.03, 2], transceiver_prices=[0, 0.01, 0.5],
            core_costs=np.arange(scenario.fibre_wavelengths.shape[1]) % 7 / 97,
            neighbour_prices=0.3,
        )  # fmt: skip


def tolls(planner, call, ways):
    scenario = planner.scenario
    fibres = planner.fibres() if scenario.crosstalk else (None,)

    def cost(cells, start, width):
        total = np.sqrt(2 + start * 7 % 11) + len(cells) * width * (
            0.125 if scenario.protection else 0.375
        )
        for link, fibre in cells if scenario.crosstalk else ():
            beside = [
                (link, x, y)
                for x in fibres
                if are_adjacent(x, fibre)
                for y in range(start, start + width)
            ]
            total += width * (fibre % 7) / 97 + 0.3 * sum(not planner.is_open(x) for x in beside)
        return total

    def at_the_nodes(way):
        held = [x.route for x, _ in planner.lights()]
        regenerating = [y for x in held for y in x.regenerators]
        ends = [y for x in held for y in (x.nodes[0], x.nodes[-1])] + 2 * regenerating
        total = sum([0.03, 2][min(regenerating.count(x), 1)] for x in way.regenerators)
        for node in (way.nodes[0], way.nodes[-1], *way.regenerators * 2):
            total += [0, 0.01, 0.5][min(ends.count(node), 2)]
            ends.append(node)
        return total

    def offer(way):
        total, chosen = cheapest(planner, call, way, cost, fibres)
        widths = planner.lit_in(*chosen).widths
        slots = sum(len(x) * y for x, y in zip(planner.pieces(way), widths, strict=True))
        links = at_the_nodes(way) + (0 if scenario.protection else 0.25) * slots
        return round(total + at_the_nodes(way), 9), round(links, 9), chosen

    def best_way(first):
        others = [x for x in planner.ways(first) if x != first and planner.rooms(call, x)]
        others.sort(key=lambda x: sum(2 ** x.nodes.index(y) for y in x.regenerators))
        return min(map(offer, [first, *others]), key=lambda x: x[0])

    return min(map(best_way, ways), key=lambda x: x[:2])[2]


RULES = {
    "cs": first_fit,
    "a table": with_reserve,
    "a routing": least_loaded_last_fit,
    "callbacks": emptiest,
    "a cost": snug,
    "prices": tolls,
    "an agent": first_fit,
}


def as_listed(row, prefix=""):
    """A row's working lightpath and its backup: a rank, regenerators, starts and fibres."""

    def one(own, starts):
        if row.get(f"{own}path") is None:
            return None
        fibres = row.get(f"{own}fibres", row.get(f"{own}core", ""))
        return (
            row[f"{own}path"],
            row.get(f"{own}regenerators"),
            numbers_in(starts),
            [*dict.fromkeys(numbers_in(fibres))],
        )

    starts = row.get(f"{prefix}wavelengths", row[f"{prefix}wavelength"])
    return one(prefix, starts), one(f"{prefix}backup_", row.get(f"{prefix}backup_wavelength"))


def as_planned(call, scenario):
    def one(light):
        fibres = [*dict.fromkeys(light.fibres)] if "fibres" in scenario.features else []
        return light.route.rank, ",".join(light.route.regenerators) or None, light.starts, fibres

    return one(call.working), call.backup and one(call.backup)


def assert_as_equipped(rule, calls, seed=0, **options):
    """Call by call and move by move. Returns the trace, and the plain model as it ends."""
    own = {"policy": Tolls()} if rule == "prices" else PLAIN_RULES[rule][0]
    traced = wdmcore.trace(**options, **own, calls=calls, seed=seed)
    scenario, listed = traced.scenario, defaultdict(list)
    planner = EquippedPlanner(scenario, RULES[rule], options.get("paths", 1))
    for move in traced.moves:
        listed[move["for_call"]].append(
            (move["call"], as_listed(move, "from_"), as_listed(move, "to_"))
        )
    for number, row in enumerate(traced.rows):
        found, moves = planner.offer(row)
        if isinstance(found, str):
            assert row["cause"] == found, number
        else:
            assert as_listed(row) == as_planned(found, scenario), number
            light = found.working
            assert not row["rate"] or row["width"] == light.widths[0], number
            assert numbers_in(row.get("widths", "")) in ((), light.widths), number
            assert row.get("modulation", light.formats[0]) == light.formats[0], number
            assert row.get("modulations") in (None, ",".join(map(str, light.formats))), number
            if scenario.physical:
                assert row["gsnr"] == pytest.approx(planner.gsnr(found), abs=1e-6), number
        own = [(x.number, as_planned(x, scenario), as_planned(y, scenario)) for x, y in moves]
        assert listed[number] == own, number
    return traced, planner
