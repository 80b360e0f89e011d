"""Admission control on a network with converters."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from wdmcore._engines.bottlenecks import Bottlenecks, find_bottlenecks
from wdmcore._engines.mdp.process import MODELLED, Controller, DecisionProcess, check_memory
from wdmcore._engines.mdp.sweeps import Decisions
from wdmcore._errors import PluginError, TooLargeError
from wdmcore._kernels.core.allocators import Allocator
from wdmcore._kernels.mdp.spaces import AdmissionSpace
from wdmcore._kernels.policies.controllers import AdmissionAllocator
from wdmcore._model.assumptions import require
from wdmcore._model.checks import Floats, Ints
from wdmcore._model.rules import TableRule
from wdmcore._model.scenario import Scenario

_MOST_CELLS_TO_COUNT = 10**7


class AdmissionProcess(DecisionProcess):
    """The state is the calls on each path, and each arrival goes on a path or is refused.

    Option p admits the arrival on path p; the default refuses. A tie admits, on the earlier path.
    """

    _space: AdmissionSpace

    def __init__(self, scenario: Scenario) -> None:
        used = scenario.features - {"python_routing"}  # which its controller overrules
        require(used, MODELLED, "the admission model", "-p price, or --bound")
        routes = scenario.paths
        self.scenario = scenario
        self._links = find_bottlenecks(scenario, "the admission model")
        bytes_each = 96 + 24 * len(routes)
        states, counted = count_states(scenario, self._links)
        check_memory(states, bytes_each, at_least=not counted)
        self._space = AdmissionSpace(
            _enumerate(scenario, self._links, bytes_each),
            routes.first_path,
            scenario.arrival_rates,
            1 / scenario.holding[routes.path_class - 1],
        )
        self.start = 0
        fill = min(0.9, (scenario.link_wavelengths / np.maximum(scenario.link_loads, 1)).min())
        calls = np.zeros(len(routes), dtype=int)
        calls[routes.first_path[:-1]] = fill * scenario.pair_loads
        self._typical = self._state(*calls.tolist())

    def path_calls(self, path: int) -> Ints:
        paths = range(len(self.scenario.paths))
        return (
            self._last_coordinate() if paths[path] == paths[-1] else self._coordinate(paths[path])
        )

    def _refused(self, decisions: Decisions, pair: int) -> Floats:
        first = self.scenario.paths.first_path
        refused: Floats = 1.0 - decisions[first[pair] : first[pair + 1]].sum(axis=0)
        return refused.clip(min=0)

    def _allocator(self, decisions: Decisions) -> Allocator:
        return AdmissionAllocator(self._space, decisions)

    def _check_chances(self, decisions: Floats) -> None:
        first = self.scenario.paths.first_path[:-1]
        if np.add.reduceat(decisions, first, dtype=float).max() > 1 + 1e-9:
            raise PluginError("the decisions for one pair's paths must add up to at most 1")


def controller_of_table(scenario: Scenario, rule: TableRule) -> Controller:
    """The same rule, state by state."""
    process = AdmissionProcess(scenario)
    links, routes = process._links, scenario.paths
    idle = np.repeat(links.capacity.astype(np.int16)[:, None], process.states, axis=1)
    for path in range(len(routes)):
        idle[links.of(path)] -= process.path_calls(path)
    decisions = np.empty((len(routes), process.states))
    for first, last in pairwise(routes.first_path.tolist()):
        free = np.array([idle[links.of(path)].min(axis=0) for path in range(first, last)])
        chances = rule.chance[rule.rows[first:last, None], free]
        # To take the best of the paths that admit a call is to ask them in order of merit.
        merit = np.zeros(free.shape)
        if scenario.routing.by == "free":
            merit = free / routes.hops[first:last, None] ** float(scenario.routing.penalty)
        still_waiting, states = np.ones(process.states), np.arange(process.states)
        for asked in np.argsort(-merit, axis=0, kind="stable"):
            decisions[first + asked, states] = still_waiting * chances[asked, states]
            still_waiting *= 1 - chances[asked, states]
    return Controller(process, decisions)


def count_states(scenario: Scenario, links: Bottlenecks) -> tuple[int, bool]:
    """The number of states and True, or else a lower bound and False."""
    paths = _loaded_paths(scenario)
    shape = (links.capacity + 1).tolist()
    if math.prod(shape) > _MOST_CELLS_TO_COUNT:
        return _one_full_state(paths, links), False
    ways = np.zeros(shape)  # by the busy wavelengths on each link
    ways.flat[0] = 1
    for path in paths:
        held = links.of(path).tolist()
        view = np.moveaxis(ways, held, range(len(held)))
        later, earlier = ((each,) * (len(held) - 1) for each in (slice(1, None), slice(-1)))
        for busy in range(1, len(view)):
            view[(busy, *later)] += view[(busy - 1, *earlier)]
    total = float(ways.sum())
    return (int(total), total < 2**53) if math.isfinite(total) else (10**308, False)


def _one_full_state(paths: list[int], links: Bottlenecks) -> int:
    """The states below one full state, which are a part of all states."""
    room = links.capacity.copy()
    calls = dict.fromkeys(sorted(paths, key=lambda path: len(links.of(path)))[:2000], 0)
    growing = list(calls)
    while growing:
        candidates, growing = growing, []
        for path in candidates:
            if room[links.of(path)].all():
                room[links.of(path)] -= 1
                calls[path] += 1
                growing.append(path)
    return math.prod(count + 1 for count in calls.values())


def _loaded_paths(scenario: Scenario) -> list[int]:
    return [int(path) for path in np.flatnonzero(scenario.pair_loads[scenario.paths.path_pair])]


def _enumerate(scenario: Scenario, links: Bottlenecks, bytes_each: int) -> list[Ints]:
    """The tree of states, a level for each path: how many children each node has."""
    loaded, paths = set(_loaded_paths(scenario)), len(scenario.paths)
    if paths > 2000:
        raise TooLargeError(f"the admission model takes at most 2,000 paths, not {paths:,}")
    room = links.capacity.astype(np.int16)[None, :]
    branching: list[Ints] = []
    for path in range(paths):
        children = np.ones(len(room), dtype=np.int64)
        if path in loaded:
            children += room[:, links.of(path)].min(axis=1)
        check_memory(int(children.sum()), bytes_each + 4 * room.shape[1], at_least=True)
        branching.append(children)
        if path < paths - 1:
            calls = np.arange(children.sum()) - np.repeat(children.cumsum() - children, children)
            room = np.repeat(room, children, axis=0)
            room[:, links.of(path)] -= calls.astype(np.int16)[:, None]
    return branching
