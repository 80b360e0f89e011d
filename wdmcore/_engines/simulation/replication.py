"""One independent run of the event loop: its random streams, its warm-up and its callbacks."""

from __future__ import annotations

import copy
import time
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from wdmcore._engines.mdp.process import Controller
from wdmcore._engines.simulation.arrivals import (
    Arrivals,
    calls_until_crowd_passes,
    crowd_size,
    stream_state,
)
from wdmcore._errors import PluginError
from wdmcore._kernels.callbacks import Callbacks, CompiledCallbacks, PythonCallbacks
from wdmcore._kernels.loop import Layout, Loop
from wdmcore._model.checks import Bools, Floats, Ints
from wdmcore._model.policies import Call, CallbackPolicy, CallbackRule, CompiledPolicy
from wdmcore._model.rules import Rule, TableRule, admit_all
from wdmcore._model.scenario import Scenario, cut_into_pieces

_CALLBACKS = ("admit", "choose_path", "choose_wavelength", "admitted", "departed", "blocked")
_SLICE_SECONDS = 0.01

Seeds = tuple[int, ...]  # the user's seed, the streams' purpose, and the replication's number


class Counts(NamedTuple):
    """What a replication has measured."""

    offered: Ints  # by pair
    blocked: Ints
    busy_time: Floats  # by path
    elapsed: float
    warm_up_losses: Ints  # in each of its stages; see Replication


class Setup:
    """What the replications of one scenario and rule share. It pickles without its tables."""

    def __init__(self, scenario: Scenario, rule: Rule, warm_up: int) -> None:
        self.scenario, self.rule, self.warm_up = scenario, rule, warm_up
        self.runs_python = scenario.assignment.choose is not None or (
            isinstance(rule, CallbackRule) and isinstance(rule.policy, CallbackPolicy)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Setup, (self.scenario, self.rule, self.warm_up)

    @cached_property
    def layout(self) -> Layout:
        scenario, routes = self.scenario, self.scenario.paths
        table = self.rule if isinstance(self.rule, TableRule) else admit_all(scenario)
        first_piece, first_link = cut_into_pieces(scenario)
        installed = np.arange(scenario.most_wavelengths) < scenario.link_wavelengths[:, None]
        return Layout(
            first_path=routes.first_path,
            first_piece=first_piece,
            first_link=first_link,
            links=routes.links,
            hops=routes.hops,
            classes=routes.path_class,
            installed=_bit_sets(installed),
            row=table.rows,
            chance=table.chance,
            allowed=_bit_sets(table.allowed),
        )

    @cached_property
    def _arrivals(self) -> Arrivals:
        return Arrivals(self.scenario)

    def new_loop(self, seeds: Seeds, congested: bool = False) -> Loop:
        root = np.random.SeedSequence(seeds[0], spawn_key=seeds[1:])
        for_requests, for_clock, for_loop, for_policy, for_assignment, for_crowd = root.spawn(6)
        assignment, layout = self.scenario.assignment, self.layout  # before any plugin's code runs
        reads_clock = assignment.choose is not None or isinstance(self.rule, CallbackRule)
        # The clock places a crowd among the other requests, so all policies must have the same.
        requests = self._arrivals.requests(
            for_requests, for_clock if reads_clock or congested else None
        )
        if congested:
            requests = self._arrivals.crowded(requests, for_crowd)
        callbacks, assigner = self._callbacks(for_policy), None
        if assignment.choose is not None:
            name = getattr(assignment.choose, "__name__", type(assignment.choose).__name__)
            methods = {"choose_wavelength": _own_copy(assignment.choose)}
            random = np.random.default_rng(for_assignment)
            assigner = PythonCallbacks(f"assignment {name}", methods, self.scenario, random, Call)
        sign = {"most": 1, "least": -1, None: 0}[assignment.usage]
        return Loop(
            layout, requests, assignment.order, sign, stream_state(for_loop), callbacks, assigner
        )

    def _callbacks(self, seed: np.random.SeedSequence) -> Callbacks | None:
        if isinstance(self.rule, Controller):
            return self.rule.process._callbacks(self.rule.decisions)
        if not isinstance(self.rule, CallbackRule):
            return None
        policy, name = self.rule.policy, type(self.rule.policy).__name__
        if isinstance(policy, CompiledPolicy):
            return CompiledCallbacks(name, policy.capsule(), policy.data(self.scenario))
        policy = _own_copy(policy)
        policy.start(self.scenario)
        methods = {
            each: method
            for each in _CALLBACKS
            if getattr(method := getattr(policy, each), "__func__", None)
            is not getattr(CallbackPolicy, each)
        }
        return PythonCallbacks(name, methods, self.scenario, np.random.default_rng(seed), Call)


class Replication:
    """A run that can be extended. Its counts depend on its seeds and its length alone.

    One that starts congested measures the very requests that it would otherwise. The warm-up has
    three stages: until a crowd would just have passed, the rest of its first half, and the second.
    """

    def __init__(self, setup: Setup, seeds: Seeds, congested: bool = False) -> None:
        self._setup = setup
        self._loop = setup.new_loop(seeds, congested)
        self._slice = 256 if setup.runs_python else 8192
        passed = min(calls_until_crowd_passes(setup.scenario), setup.warm_up // 4)
        self._stage_ends = passed - setup.warm_up, -(setup.warm_up // 2), 0
        self._warm_up_losses: list[int] = []
        self.calls = -setup.warm_up  # offered so far, not counting the warm-up
        if congested:
            self.calls -= crowd_size(setup.scenario)

    def advance(self, calls: int) -> bool:
        """Run one short slice towards so many measured calls. Returns whether any are left."""
        stop = next((end for end in self._stage_ends if self.calls < end), calls)
        size = min(self._slice, stop - self.calls)
        began = time.perf_counter()
        self._loop.run(size, self._setup.runs_python)
        if size == self._slice and time.perf_counter() - began < _SLICE_SECONDS:
            self._slice *= 2
        self.calls += size
        if size and self.calls in self._stage_ends:
            self._warm_up_losses.append(self._loop.reset())
        return self.calls < calls

    def counts(self) -> Counts:
        return Counts(*self._loop.counts(), np.array(self._warm_up_losses))


def _own_copy(plugin: Any) -> Any:
    try:
        return copy.deepcopy(plugin)
    except TypeError as error:
        raise PluginError(
            f"{type(plugin).__name__} cannot be copied for each replication ({error}); "
            "make such attributes in start()"
        ) from error


def _bit_sets(members: Bools) -> Any:
    padded = np.pad(members, ((0, 0), (0, -members.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<u8")
