"""What the decision processes have in common, and the controller that their solvers return."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from wdmcore._engines.mdp.direct import generator_matrix
from wdmcore._engines.mdp.stationary import Chain, long_run_distribution
from wdmcore._engines.mdp.sweeps import Decisions, sweeping
from wdmcore._errors import NotApplicableError, PluginError, TooLargeError
from wdmcore._kernels.core.allocators import Allocator
from wdmcore._kernels.core.layout import Layout
from wdmcore._kernels.mdp.spaces import Space
from wdmcore._model.assumptions import ASSUMPTIONS
from wdmcore._model.checks import Bools, Floats, Ints, frozen
from wdmcore._model.rules import Allocators, Rule
from wdmcore._model.scenario import Scenario
from wdmcore._model.tally import Tally
from wdmcore._runtime.memory import SURELY_AT_HAND, memory_at_hand

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# What a process needs. `check_exact` says when its optimum is the scenario's without the rest.
MODELLED = ASSUMPTIONS - {"exponential", "unmoved"}


class DecisionProcess(ABC):
    """A Markov decision process on a scenario. Arrays are indexed by state.

    Each event has a default outcome, and may have *options* that a controller can take instead.

    Attributes:
        scenario: What it models.
        states: How many states there are.
        start: The state in which the system starts.
    """

    scenario: Scenario
    start: int
    _space: Space
    _typical: int  # a state that the system is likely to be near; the solver's anchor

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.scenario,)

    @property
    def states(self) -> int:
        return int(self._space.run_starts[-1])

    @abstractmethod
    def path_calls(self, path: int) -> Ints:
        """The calls in progress on the path with this index."""

    def class_calls(self, traffic_class: int) -> Floats:
        """The calls in progress of a class, numbered from 1."""
        return self._weighted_calls(self.scenario.paths.path_class == traffic_class)

    def reward(self) -> Floats:
        """The scenario's reward: the sum of weight times calls in progress."""
        return self._weighted_calls(self.scenario.weights[self.scenario.paths.path_class - 1])

    def check_exact(self) -> None:
        """Raise a NotApplicableError if its optimum need not be the scenario's."""
        scenario, moves = self.scenario, self.scenario.moves.kind
        if "holding_law" in scenario.features:
            raise NotApplicableError(
                f"the optimum is known only for exponential holding times; use --bound, or save "
                f"that policy with solve --save and run it under {scenario.holding_law}"
            )
        reroutes = moves in ("reroute", "repack") and "alternate_paths" in scenario.features
        segments = (links for path in scenario.paths for links in scenario.pieces(path))
        retunes = moves != "none" and max(map(len, segments)) > scenario.network.links_per_hop
        if reroutes or retunes:
            raise NotApplicableError(
                "the optimum is known only where no call is moved; use --bound, or leave out "
                "--moves"
            )

    def options(self) -> Bools:
        """By option and state, whether the option is open."""
        with sweeping(self._space) as sweeps:
            return sweeps.open_options().view(bool)

    def generator(self, decisions: ArrayLike) -> csr_array:
        """The sparse matrix of transition rates under these decisions; its rows sum to 0."""
        return generator_matrix(self._space, Controller(self, decisions).decisions)

    @abstractmethod
    def _refused(self, decisions: Decisions, pair: int) -> Floats | Bools:
        """The chance that a call of this pair is lost."""

    @abstractmethod
    def _allocator(self, decisions: Decisions) -> Allocator:
        """What runs these decisions in the simulator."""

    def _overruled(self) -> set[str]:
        """Which of the scenario's routing and assignment its controllers take no notice of."""
        return {"routing"}

    @abstractmethod
    def _check_chances(self, decisions: Floats) -> None:
        """Raise a PluginError unless the process can follow these randomised decisions."""

    def _tally(self, decisions: Decisions, distribution: Floats) -> Tally:
        rates = self.scenario.arrival_rates
        lost = [(self._refused(decisions, p) * distribution).sum() for p in range(len(rates))]
        calls = [(self.path_calls(p) * distribution).sum() for p in range(len(self.scenario.paths))]
        return Tally(self.scenario, rates, rates * np.minimum(lost, 1), np.array(calls))

    def _weighted_calls(self, weights: Floats | Bools) -> Floats:
        total, term = np.zeros(self.states), np.empty(self.states)
        for path in np.flatnonzero(weights).tolist():
            total += np.multiply(weights[path], self.path_calls(path), out=term, dtype=float)
        return total

    def _coordinate(self, axis: int) -> Ints:
        """One of the space's first coordinates."""
        return np.repeat(self._space.prefixes[:, axis], np.diff(self._space.run_starts))

    def _last_coordinate(self) -> Ints:
        starts = self._space.run_starts
        steps = np.ones(self.states, dtype=np.int16)
        steps[starts[:-1]] = 1 - np.diff(starts[:-1], prepend=-1)
        return np.cumsum(steps, dtype=np.int16)

    def _state(self, *coordinates: int) -> int:
        *prefix, last = coordinates
        run = (self._space.prefixes[:, : len(prefix)] == prefix).all(axis=1).argmax()
        return int(self._space.run_starts[run]) + last


class Controller(Rule):
    """A rule that holds a decision for each state and event of a process.

    Args:
        process: Whose states they are.
        decisions: By option and state, whether to take the option. For an AdmissionProcess
            these may be chances. Entries for options that are not open are ignored.
    """

    def __init__(self, process: DecisionProcess, decisions: ArrayLike) -> None:
        given = np.asarray(decisions)
        open_options = process.options()
        if given.shape != open_options.shape:
            raise PluginError(f"decisions must have shape {open_options.shape}, not {given.shape}")
        if given.dtype.kind not in "biuf" or not 0 <= given.min() <= given.max() <= 1:
            raise PluginError("decisions must be True, False or chances from 0 to 1")
        kind = np.float64 if given.dtype.kind == "f" and (given % 1).any() else np.uint8
        self.process = process
        self.decisions: Decisions = frozen(np.ascontiguousarray(given * open_options, dtype=kind))
        process._check_chances(self.decisions)

    def _checked(self, scenario: Scenario) -> Rule:
        own = self.process.scenario
        if own is not scenario and not (
            own.paths is scenario.paths
            and own.sizes == scenario.sizes
            and own.converters == scenario.converters
            and (own.protection, own.fibre_switching)
            == (scenario.protection, scenario.fibre_switching)
            and all(
                np.array_equal(getattr(own, name), getattr(scenario, name))
                for name in ("fibre_wavelengths", "pair_loads", "holding")
            )
        ):
            raise PluginError("a Controller must be made for the scenario that it is to run on")
        return self

    def _allocators(self, scenario: Scenario, layout: Layout) -> Allocators:
        return lambda seed, view: self.process._allocator(self.decisions)

    def _overruled(self) -> set[str]:
        return self.process._overruled()

    def _starts_anywhere(self) -> bool:
        return False

    def _may_have_two_regimes(self, scenario: Scenario) -> bool:
        return False

    def distribution(self) -> Floats:
        """The long-run share of time in each state, for a system that starts in the start state."""
        return long_run_distribution(self._chain())

    def _chain(self) -> Chain:
        process, loaded = self.process, self.process.scenario.pair_loads > 0

        def blocking(distribution: Floats) -> Floats:
            tally = process._tally(self.decisions, distribution)
            return tally.blocked[loaded] / tally.offered[loaded]

        longest = float(process.scenario.holding.max())
        return Chain(process._space, self.decisions, process.start, longest, blocking)


def evaluate_controller(controller: Controller) -> Tally:
    return controller.process._tally(controller.decisions, controller.distribution())


def check_memory(states: int, bytes_each: int, at_least: bool = False) -> None:
    """Refuse a state space that would not fit, before any of it is allocated."""
    needed = states * bytes_each
    if needed < SURELY_AT_HAND or needed <= (available := memory_at_hand()):
        return
    size, memory = (
        f"{value:,}" if value < 10**15 else f"1e{math.floor(math.log10(value))}"
        for value in (states, (needed + 10**9 - 1) // 10**9)
    )
    if at_least:
        size = f"at least {size}"
    raise TooLargeError(
        f"the state space has {size} states, which need {memory} GB where "
        f"{available / 1e9:.1f} GB are free; use fewer wavelengths, or simulate (--method "
        "simulate) a policy that needs no state space, such as a threshold rule"
    )
