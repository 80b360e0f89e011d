"""Tables whose exact answer needs no chain. Both forms hold under every holding-time law."""

from __future__ import annotations

import math

import numpy as np

from wdmcore._engines.bottlenecks import Bottlenecks
from wdmcore._model.checks import Floats, Ints, number, whole
from wdmcore._model.rules import TableRule
from wdmcore._model.scenario import Scenario
from wdmcore._model.tally import Tally
from wdmcore._runtime.progress import track


def erlang_b(load: float, wavelengths: int) -> float:
    """The blocking of `load` Erlangs on one link. The recursion is stable at any width."""
    load, blocking = number(load, "the load"), 1.0
    for count in range(1, whole(wavelengths, "the number of wavelengths", 0) + 1):
        blocking = load * blocking / (count + load * blocking)
    return blocking


def sole_paths(scenario: Scenario, rule: TableRule) -> Ints | None:
    """The paths that can carry calls, if no pair has more than one."""
    routes = scenario.paths
    opens = np.logical_and(rule.chance.any(axis=1), rule.allowed.any(axis=1))
    paths = np.flatnonzero(opens[rule.rows] & (scenario.pair_loads[routes.path_pair] > 0))
    return None if (np.diff(routes.path_pair[paths]) == 0).any() else paths


def are_isolated(scenario: Scenario, rule: TableRule, paths: Ints) -> bool:
    """Whether no two of these paths can ever want the same wavelength on the same link."""
    routes = scenario.paths
    masks = [int.from_bytes(row, "little") for row in np.packbits(rule.allowed, axis=1).tolist()]
    claimed = [0] * len(scenario.network.links)
    for path in paths:
        mask = masks[rule.rows[path]]
        for link in routes.links[routes.first_link[path] : routes.first_link[path + 1]]:
            if claimed[link] & mask:
                return False
            claimed[link] |= mask
    return True


def isolated_tally(scenario: Scenario, rule: TableRule, paths: Ints) -> Tally:
    """Each path is a birth-and-death process of its own: Erlang B, if it admits all it can."""
    routes = scenario.paths
    fibres = (scenario.fibre_wavelengths[:, :, None] > np.arange(scenario.slots)).sum(axis=1)
    lost, carried = np.ones((2, len(paths)))
    for index, path in enumerate(paths):
        row, load = rule.rows[path], scenario.pair_loads[routes.path_pair[path]]
        segments = scenario.pieces(routes[int(path)])
        capacity = min(fibres[list(links)].min(axis=0) @ rule.allowed[row] for links in segments)
        chance = rule.chance[row, capacity::-1]  # by the calls in progress
        occupancy = birth_and_death(load * chance[None, :-1])[0]
        lost[index], carried[index] = (occupancy * (1 - chance)).sum(), (occupancy * chance).sum()
    return tally_of_paths(scenario, paths, lost, carried)


def birth_and_death(births: Floats) -> Floats:
    """By row, the distribution of the calls in progress, from the load offered at each count."""
    with np.errstate(divide="ignore"):
        steps = np.log(births / np.arange(1, births.shape[1] + 1))
    logs = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))
    weights: Floats = np.exp(logs - logs.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


def occupancy_cells(links: Bottlenecks) -> int:
    return math.prod((links.capacity + 1).tolist())


def product_form_tally(scenario: Scenario, links: Bottlenecks, paths: Ints) -> Tally:
    """Complete sharing with converters, by the recursion of Kaufman and Roberts for many links.

    With q(n) the weight of n busy wavelengths on the links, n[l] q(n) is the sum, over the paths
    through link l, of their load times q(n less that path). Logarithms keep it from overflowing.
    """
    loads = scenario.pair_loads[scenario.paths.path_pair[paths]]
    held = [set(links.of(path).tolist()) for path in paths]
    axes = len(links.capacity)
    logs = np.full(links.capacity + 1, -np.inf)
    logs.flat[0] = 0
    steps = [(axis, busy) for axis in range(axes)[::-1] for busy in range(1, logs.shape[axis])]
    for axis, busy in track(steps, "product form", len(steps)):
        # The links before `axis` are idle in this part, so only paths that avoid them count.
        part = logs[(0,) * axis]
        for load, own in zip(loads, held, strict=True):
            if min(own) == axis:
                rest = [other in own for other in range(axis + 1, axes)]
                later = (busy, *(slice(1 if used else 0, None) for used in rest))
                earlier = (busy - 1, *(slice(-1 if used else None) for used in rest))
                part[later] = np.logaddexp(part[later], part[earlier] + math.log(load / busy))
    logs -= logs.max()
    weights = np.exp(logs, out=logs)
    lost, carried = np.zeros((2, len(paths)))
    for index, own in enumerate(held):
        # Adding up the blocking states themselves keeps the digits of a tiny probability.
        room = weights
        for axis in own:
            lost[index] += room[(slice(None),) * axis + (-1,)].sum()
            room = room[(slice(None),) * axis + (slice(-1),)]
        carried[index] = room.sum()
    return tally_of_paths(scenario, paths, lost / (lost + carried), carried / (lost + carried))


def tally_of_paths(scenario: Scenario, paths: Ints, lost: Floats, carried: Floats) -> Tally:
    """From the shares of calls lost and carried on each pair's sole path. Other pairs lose all."""
    pairs = scenario.paths.path_pair[paths]
    offered = scenario.arrival_rates
    blocked, calls = offered.copy(), np.zeros(len(scenario.paths))
    blocked[pairs] *= np.minimum(lost, 1)
    calls[paths] = scenario.pair_loads[pairs] * carried
    return Tally(scenario, offered, blocked, calls)
