"""A rule of each kind, with what it must choose in a PlainPlanner; and holding a trace to that."""

from collections import defaultdict

import numpy as np
import pytest

import wdmcore
from support.plain_noise import planner_for


def first_fit(planner, call, options):
    route = next(iter(options))
    return route, [own[0] for own in options[route]]


def with_reserve(planner, call, options):
    kept = {
        x: own
        for x, own in options.items()
        if planner.free(x, planner.width(call, x)) > (x.rank > 0)
    }
    return kept and first_fit(planner, call, kept)


def least_loaded_last_fit(planner, call, options):
    route = min(
        options, key=lambda x: -planner.free(x, planner.width(call, x)) / (len(x.nodes) - 1) ** 2
    )
    return route, [own[-1] for own in options[route]]


class Reserve(wdmcore.TablePolicy):
    def admit(self, path, free):
        return free > (path.rank > 0)


class Emptiest(wdmcore.CallbackPolicy):
    def place(self, paths, state):
        path = max(paths, key=lambda path: min(map(state.idle, path.links)))
        pieces = range(len(state.scenario.pieces(path)))
        return path, [state.starts(path, piece)[-1] for piece in pieces]


def emptiest(planner, call, options):
    route = max(options, key=lambda route: min(map(planner.idle, route.links)))
    return route, [own[-1] for own in options[route]]


class Snug(wdmcore.CostPolicy):
    @staticmethod
    def cost(choice):
        above, spare = choice.start + choice.width, 0
        for link in choice.links:
            spare += 1 + (above < choice.idle.shape[1] and choice.idle[link, above])
        return spare


def snug(planner, call, options):
    def cheapest(route):
        width, found = planner.width(call, route), []
        for piece, links in enumerate(planner.pieces(route)):
            before = sum(map(len, planner.pieces(route)[:piece]))

            def cost(start, piece=piece, links=links, before=before):
                starts = [own[0] for own in options[route]]
                starts[piece] = start
                fibres = planner.light(route, width, starts).fibres[before:]
                cells = zip(links, fibres, strict=False)
                return sum(1 + planner.is_open((*cell, start + width)) for cell in cells)

            found.append(min((cost(start), start) for start in options[route][piece]))
        return found

    route = min(options, key=lambda route: sum(cost for cost, _ in cheapest(route)))
    return route, [start for _, start in cheapest(route)]


class Layers(wdmcore.PricingPolicy):
    """Whole costs, so that ties are exact. With no prices of links, backups go by first-fit."""

    def rule(self, scenario):
        return wdmcore.PriceRule(
            scenario, groups=groups_of(scenario), start_costs=np.arange(scenario.slots) % 3,
            block_capacity=np.arange(scenario.slots + 1) ** 2, own_prices=1, every_start=True,
        )  # fmt: skip


def groups_of(scenario):
    return [path.links for path in scenario.paths if path.hops == 2 and not path.rank][::3]


def layers(planner, call, options):
    groups = groups_of(planner.scenario)

    def capacity(cells):
        slots = range(planner.scenario.slots)
        idle = "".join(
            "x" if all(planner.is_open((*x, at)) for x in cells) else " " for at in slots
        )
        return sum(len(block) ** 2 for block in idle.split())

    def total(own):
        shared = [group for group in groups if set(group) & {link for link, _ in own}]
        layered = ([(link, f) for link in group] for group in shared for f in planner.fibres())
        return capacity(own) + sum(map(capacity, layered))

    def cheapest(route):
        width, found, first = planner.width(call, route), [], 0
        for piece, links in enumerate(planner.pieces(route)):
            costs = []
            for start in options[route][piece]:
                starts = [own[0] for own in options[route]]
                starts[piece] = start
                fibres = planner.light(route, width, starts).fibres[first:]
                own, hidden = list(zip(links, fibres, strict=False)), planner.hidden
                before = total(own)
                planner.hidden = hidden | {(*x, start + n) for x in own for n in range(width)}
                costs.append((start % 3 + before - total(own), start))
                planner.hidden = hidden
            found.append(min(costs))
            first += len(links)
        return found

    found = {route: cheapest(route) for route in options}
    route = min(found, key=lambda route: sum(cost for cost, _ in found[route]))
    return route, [start for _, start in found[route]]


RULES = {
    "cs": ({}, first_fit),
    "a table": ({"policy": Reserve()}, with_reserve),
    "a routing": ({"routing": "least-loaded", "assignment": "last-fit"}, least_loaded_last_fit),
    "callbacks": ({"policy": Emptiest()}, emptiest),
    "a cost": ({"policy": Snug()}, snug),
    "prices": ({"policy": Layers()}, layers),
    "an agent": ({"policy": wdmcore.AgentPolicy(lambda _, x: x.argmax(axis=1))}, first_fit),
}


def numbers_in(cell):
    return tuple(map(int, str(cell).split()))


def as_listed(row, scenario, prefix=""):
    """A row's working lightpath and its backup, each as a rank, starts and fibres by hop."""

    def one(own, starts):
        if row.get(f"{own}path") is None:
            return None
        return row[f"{own}path"], numbers_in(starts), numbers_in(row.get(f"{own}fibres", ""))

    starts = row.get(f"{prefix}wavelengths", row[f"{prefix}wavelength"])
    return one(prefix, starts), one(f"{prefix}backup_", row.get(f"{prefix}backup_wavelength"))


def as_planned(call, scenario):
    step = 2 if scenario.network.duplex else 1
    has_fibres = "fibres" in scenario.features
    return tuple(
        light and (light.route.rank, light.starts, light.fibres[::step] if has_fibres else ())
        for light in (call.working, call.backup)
    )


def assert_as_planned(rule, calls, seed=0, **options):
    """Call by call and move by move. Returns the trace, and the plain model as it ends."""
    own, choose = RULES[rule]
    traced = wdmcore.trace(**options, **own, calls=calls, seed=seed)
    scenario, listed = traced.scenario, defaultdict(list)
    planner = planner_for(scenario, choose, options.get("paths", 1))
    for move in traced.moves:
        ends = [as_listed(move, scenario, prefix) for prefix in ("from_", "to_")]
        listed[move["for_call"]].append((move["call"], *ends))
    for number, row in enumerate(traced.rows):
        found, moves = planner.offer(row)
        if isinstance(found, str):
            assert row["cause"] == found, number
        else:
            assert as_listed(row, scenario) == as_planned(found, scenario), number
            assert row["width"] == found.working.width or not row["rate"], number
            if scenario.physical:
                name, gsnr = planner.admitted(found)
                assert row["modulation"] == name, number
                assert row.get("backup_modulation") == (found.backup and found.backup.format), (
                    number
                )
                assert row["gsnr"] == pytest.approx(gsnr, abs=1e-6), number
        own = [(x.number, as_planned(x, scenario), as_planned(y, scenario)) for x, y in moves]
        assert listed[number] == own, number
    return traced, planner
