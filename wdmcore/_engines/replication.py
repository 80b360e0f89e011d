"""One independent run of the event loop: its random streams, its warm-up and its hooks."""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from wdmcore._engines.mdp.process import Controller
from wdmcore._errors import InputError, PluginError
from wdmcore._kernels.hooks import CompiledHooks, Hooks, PythonHooks
from wdmcore._kernels.loop import Layout, Loop
from wdmcore._kernels.requests import MemorylessRequests, Requests, ScheduledRequests, alias_table
from wdmcore._model.checks import Bools
from wdmcore._model.policies import Call, CallbackPolicy, CallbackRule, CompiledPolicy
from wdmcore._model.rules import Rule, TableRule, admit_all
from wdmcore._model.scenario import Scenario, cut_into_pieces
from wdmcore._model.traffic import load_still_missing, log_sigma
from wdmcore._runtime.notes import note

_CALLBACKS = ("admit", "choose_path", "choose_wavelength", "admitted", "departed", "blocked")
_MOST_ERLANGS = 1e6
_SLICE_SECONDS = 0.01

Counts = tuple[Any, Any, Any, float]  # see Loop.counts
Seeds = tuple[int, ...]  # the user's seed, the streams' purpose, and the replication's number


def warm_up_calls(scenario: Scenario) -> int:
    """At least 20 of the longest mean holding time, and more under a heavy-tailed law."""
    if scenario.load > _MOST_ERLANGS:
        raise InputError(f"the simulator takes loads up to {_MOST_ERLANGS:,.0f} Erlangs")
    holdings = 20
    while (
        missing := load_still_missing(scenario.holding_law, holdings)
    ) > 1e-4 and holdings < 2000:
        holdings *= 2
    if missing > 1e-3:
        note(
            f"holding times of {scenario.holding_law} have so heavy a tail that {missing:.1%} of "
            "the load has yet to build up after the warm-up; blocking is underestimated"
        )
    longest = scenario.holding[scenario.class_loads > 0].max()
    return max(2000, math.ceil(holdings * longest * scenario.arrival_rates.sum()))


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
    def _requests(self) -> Callable[[list[int], list[int] | None], Requests]:
        """Makes a replication's requests from its seeds, and holds its own copy of the traffic."""
        scenario, law = self.scenario, self.scenario.holding_law
        table, rate = alias_table(scenario.arrival_rates), float(scenario.arrival_rates.sum())
        classes = scenario.paths.pair_class - 1
        if law.name == "exponential":
            means, pool_of_class = np.unique(scenario.holding, return_inverse=True)
            erlangs = np.bincount(pool_of_class, scenario.class_loads)
            pools = means, erlangs, pool_of_class[classes].astype(np.int32)
            return lambda seed, clock: MemorylessRequests(table, rate, seed, *pools, clock)
        shape = log_sigma(law.shape or 0) if law.name == "lognormal" else law.shape or 0
        times = scenario.holding[classes], scenario.load, law.name, shape
        return lambda seed, _: ScheduledRequests(table, rate, seed, *times)

    def new_loop(self, seeds: Seeds) -> Loop:
        root = np.random.SeedSequence(seeds[0], spawn_key=seeds[1:])
        for_requests, for_clock, for_loop, for_policy, for_assignment = root.spawn(5)
        assignment, layout = self.scenario.assignment, self.layout  # before any plugin's code runs
        reads_clock = assignment.choose is not None or isinstance(self.rule, CallbackRule)
        requests = self._requests(_words(for_requests), _words(for_clock) if reads_clock else None)
        hooks, assigner = self._hooks(for_policy), None
        if assignment.choose is not None:
            name = getattr(assignment.choose, "__name__", type(assignment.choose).__name__)
            methods = {"choose_wavelength": _own_copy(assignment.choose)}
            random = np.random.default_rng(for_assignment)
            assigner = PythonHooks(f"assignment {name}", methods, self.scenario, random, Call)
        sign = {"most": 1, "least": -1, None: 0}[assignment.usage]
        return Loop(layout, requests, assignment.order, sign, _words(for_loop), hooks, assigner)

    def _hooks(self, seed: np.random.SeedSequence) -> Hooks | None:
        if isinstance(self.rule, Controller):
            return self.rule.process._hooks(self.rule.decisions)
        if not isinstance(self.rule, CallbackRule):
            return None
        policy, name = self.rule.policy, type(self.rule.policy).__name__
        if isinstance(policy, CompiledPolicy):
            return CompiledHooks(name, policy.capsule(), policy.data(self.scenario))
        policy = _own_copy(policy)
        policy.start(self.scenario)
        methods = {
            each: method
            for each in _CALLBACKS
            if getattr(method := getattr(policy, each), "__func__", None)
            is not getattr(CallbackPolicy, each)
        }
        return PythonHooks(name, methods, self.scenario, np.random.default_rng(seed), Call)


class Replication:
    """A run that can be extended. Its counts depend on its seeds and its length alone."""

    def __init__(self, setup: Setup, seeds: Seeds) -> None:
        self._setup = setup
        self._loop = setup.new_loop(seeds)
        self._slice = 256 if setup.runs_python else 8192
        self.calls = -setup.warm_up  # offered so far, not counting the warm-up

    def advance(self, calls: int) -> bool:
        """Run one short slice towards so many measured calls. Returns whether any are left."""
        size = min(self._slice, (0 if self.calls < 0 else calls) - self.calls)
        began = time.perf_counter()
        self._loop.run(size, self._setup.runs_python)
        if size == self._slice and time.perf_counter() - began < _SLICE_SECONDS:
            self._slice *= 2
        self.calls += size
        if self.calls == 0:
            self._loop.reset()
        return self.calls < calls

    def counts(self) -> Counts:
        return self._loop.counts()


def _own_copy(plugin: Any) -> Any:
    try:
        return copy.deepcopy(plugin)
    except TypeError as error:
        raise PluginError(
            f"{type(plugin).__name__} cannot be copied for each replication ({error}); "
            "make such attributes in start()"
        ) from error


def _words(seed: np.random.SeedSequence) -> list[int]:
    return [int(word) for word in np.random.SFC64(seed).state["state"]["state"]]


def _bit_sets(members: Bools) -> Any:
    padded = np.pad(members, ((0, 0), (0, -members.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<u8")
