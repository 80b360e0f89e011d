"""Optimal controllers, with bounds that are proven whichever algorithm found them.

For any values h, with Q(a) the transition rates under decisions a and b the discount rate, let

    residual(s) = reward(s) + max over a of (Q(a) h)(s) - b h(s).

No policy earns more per unit of time than the greatest residual, and a policy earns at least
the least residual under its own decisions (Odoni's bounds; MacQueen's if b > 0). The solver
stops when those two, widened by their rounding error, are within the tolerance. Both the
optimum and the value of the controller returned then lie between them.

The paper discounts by G at each step of a chain uniformized at nu = W sum(mu) + sum(lambda).
That is the same as b = nu (1 - G) / G, with values scaled by nu / G.
"""

from __future__ import annotations

import math
import time
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Literal, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from wdmcore._engines.mdp import algorithms
from wdmcore._engines.mdp.algorithms import Task
from wdmcore._engines.mdp.process import MODELLED, Controller, DecisionProcess, check_memory
from wdmcore._engines.mdp.sweeps import Sweeps, sweeping
from wdmcore._errors import ConvergenceError, InputError, NotApplicableError, unknown
from wdmcore._model.assignment import Routing
from wdmcore._model.assumptions import require
from wdmcore._model.checks import Floats, number, whole
from wdmcore._model.policies import Policy
from wdmcore._model.rules import Rule
from wdmcore._model.scenario import Scenario
from wdmcore._runtime.notes import note
from wdmcore._runtime.progress import bar, track

Algorithm = Literal["accelerated", "policy-iteration", "value-iteration"]
_ALGORITHMS = {
    "accelerated": algorithms.accelerated,
    "policy-iteration": algorithms.policy_iteration,
    "value-iteration": algorithms.value_iteration,
}
_CHEAP_TO_POLISH = 20_000  # states

# What the command under way needs of the process, which only the policy can build.
process_check: ContextVar[Callable[[DecisionProcess], object]] = ContextVar(
    "wdmcore_process_check", default=id
)


class SolverOptions(TypedDict, total=False):
    """How to solve.

    Attributes:
        algorithm: accelerated (the default), policy-iteration or value-iteration.
        tolerance: The widest that `high - low` may be; 1e-6 by default.
        max_iterations: A million by default.
        allow_unconverged: Return the bounds reached, instead of raising a ConvergenceError.
        horizon: Maximise the reward of this many steps of the uniformized chain (eqs. 4 to 6).
    """

    algorithm: Algorithm
    tolerance: float
    max_iterations: int
    allow_unconverged: bool
    horizon: int | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """A controller, and how good it is.

    Attributes:
        controller: The decisions; with a horizon, those of the first step.
        values: By state: the discounted or finite-horizon reward, or else the relative value.
        value: The average reward, or the discounted reward from the start state.
        low: The controller earns at least this.
        high: No policy earns more than this.
        converged: Whether those two are within the tolerance.
        iterations: Of the algorithm.
        algorithm: Its name.
        seconds: That it took, not counting the listing of states and rewards.
    """

    controller: Controller
    values: Floats = field(repr=False)
    value: float
    low: float
    high: float
    converged: bool
    iterations: int
    algorithm: str
    seconds: float

    @property
    def states(self) -> int:
        return self.controller.process.states


class OptimizingPolicy(Policy):
    """A policy that solves a decision process. `wdmcore solve` accepts any of them."""

    @abstractmethod
    def solve(self, scenario: Scenario, **options: Unpack[SolverOptions]) -> Solution:
        """Build the process and pass it, with the options, to `solve_process`."""

    def for_growth(self, growth: object) -> Policy:
        raise NotApplicableError(
            "grow does not handle a solved policy, such as dp or optimal, which is for calls that "
            "leave; use -p price"
        )

    def _overruled(self, scenario: Scenario) -> set[str]:
        return self.rule(scenario)._overruled()

    def rule(self, scenario: Scenario) -> Rule:
        if "python_routing" in scenario.features:
            note("the policy was solved without the routing, which no decision process models")
            scenario = replace(scenario, routing=Routing())
        return self.solve(scenario).controller


def solve_process(
    process: DecisionProcess,
    reward: ArrayLike | None = None,
    *,
    discount: float | None = None,
    **options: Unpack[SolverOptions],
) -> Solution:
    """Find the controller that earns the most.

    Args:
        process: The states and options.
        reward: By state, the reward per unit of time. By default `process.reward()`.
        discount: The paper's factor for each step, between 0 and 1; None for the average reward.
        options: See SolverOptions.
    """
    for key in options.keys() - SolverOptions.__annotations__.keys():
        raise unknown("solver option", key, SolverOptions.__annotations__)
    require(process.scenario.features, MODELLED, "the solver", "compare, which simulates")
    process_check.get()(process)
    if discount is not None and not 0 < discount < 1:
        raise InputError(f"the discount must be above 0 and below 1, not {discount}")
    rewards = process.reward() if reward is None else np.ascontiguousarray(reward, dtype=float)
    if rewards.shape != (process.states,) or not np.isfinite(rewards).all():
        raise InputError(
            f"the reward must be one finite number for each of {process.states} states"
        )
    if process.scenario.holding_law.name != "exponential":
        note("the policy was solved for exponential holding times, and may not be optimal here")
    if "moves" in process.scenario.features:
        note("the policy was solved as if no call were moved, and may not be optimal with --moves")
    began = time.perf_counter()
    with sweeping(process._space) as sweeps:
        if (horizon := options.get("horizon")) is not None:
            steps = whole(horizon, "the horizon", 1)
            return _finite_horizon(process, sweeps, rewards, discount or 1.0, steps, began)
        return _infinite_horizon(process, sweeps, rewards, discount, options, began)


def solve_roughly(process: DecisionProcess, reward: Floats, tolerance: float) -> Solution:
    """For a search that solves many times. It never factorises, so its bounds may stay apart."""
    options: SolverOptions = {
        "tolerance": tolerance,
        "allow_unconverged": True,
        "max_iterations": 300,
    }
    with sweeping(process._space) as sweeps:
        return _infinite_horizon(process, sweeps, reward, None, options, time.perf_counter(), True)


def _uniform_rate(scenario: Scenario) -> float:
    departures = scenario.most_wavelengths * (1 / scenario.holding[scenario.paths.pair_class - 1])
    return float(departures.sum() + scenario.arrival_rates.sum())


def _infinite_horizon(
    process: DecisionProcess,
    sweeps: Sweeps,
    reward: Floats,
    discount: float | None,
    options: SolverOptions,
    began: float,
    rough: bool = False,
) -> Solution:
    algorithm = options.get("algorithm", "accelerated")
    if algorithm not in _ALGORITHMS:
        raise unknown("algorithm", algorithm, _ALGORITHMS)
    if algorithm == "policy-iteration":
        check_memory(process.states, 600 + 120 * sweeps.space.option_rows)
    tolerance = number(options.get("tolerance", 1e-6), "the tolerance", positive=True)
    limit = whole(options.get("max_iterations", 10**6), "the iteration limit", 1)
    scenario = process.scenario
    scale = 1 / (1 - discount) if discount else 1.0  # from residuals to values
    discount_rate = _uniform_rate(scenario) / scale / discount if discount else 0.0
    # Going further where it is cheap keeps the noise in the values well below a tie's margin.
    polish = not rough and algorithm == "accelerated" and process.states <= _CHEAP_TO_POLISH
    task = Task(
        sweeps=sweeps,
        reward=reward,
        values=np.zeros(process.states),
        discount_rate=discount_rate,
        aim=tolerance / scale * (1e-6 if polish else 0.5),
        enough=tolerance / scale * 0.5,
        margin=min(0.1 * tolerance / scale, 1e-9 * (np.ptp(reward) or 1)) / sweeps.fastest_rate,
        anchor=process._typical,
        holding_rate=1 / scenario.holding.max(),
        arrival_rate=scenario.arrival_rates.sum(),
    )
    improve = algorithms.sweeps_alone if rough else _ALGORITHMS[algorithm]
    iterations = _iterate(improve(task), task, limit)

    decisions, values = sweeps.no_decisions(), task.values
    offset = discount_rate * float(values[process.start])
    rounding = task.rounding()
    least = sweeps.decide(reward, values, discount_rate, decisions, task.margin) - rounding
    greatest = sweeps.residuals(reward, values, discount_rate)[1] + rounding
    low, high = (offset + least) * scale, (offset + greatest) * scale
    converged = high - low <= tolerance
    if not converged and not options.get("allow_unconverged"):
        remedy = (
            "raise --max-iterations"
            if iterations == limit
            else "rounding error allows no better, so raise --tolerance"
        )
        raise ConvergenceError(
            f"not converged after {iterations:,} iteration(s): the bounds are {high - low:.2g} "
            f"apart and the tolerance is {tolerance:g}; {remedy} or pass --allow-unconverged"
        )
    values -= values[process.start]
    if discount:
        values *= _uniform_rate(scenario) / discount
        values += (low + high) / 2
    return Solution(
        controller=Controller(process, decisions),
        values=values,
        value=(low + high) / 2,
        low=low,
        high=high,
        converged=converged,
        iterations=iterations,
        algorithm=algorithm,
        seconds=time.perf_counter() - began,
    )


def _iterate(spans: Iterator[float], task: Task, limit: int) -> int:
    """Run an algorithm until it meets its aim, rounding error or the limit, or ends."""
    count, first, best, done = 0, 0.0, math.inf, 0.0
    with bar(f"solving {task.sweeps.states:,} states", 1) as show:
        for count, span in enumerate(spans, 1):
            if span <= task.aim or count == limit:
                break
            if count % 8 == 0 and span <= task.rounding():
                task.aim = max(task.aim, task.rounding())
            first, best = max(first, span), min(best, span)
            done = max(done, math.log(first / best) / math.log(first / task.aim + 1))
            show(done)
    return count


def _finite_horizon(
    process: DecisionProcess,
    sweeps: Sweeps,
    reward: Floats,
    discount: float,
    steps: int,
    began: float,
) -> Solution:
    rate = _uniform_rate(process.scenario)
    if sweeps.fastest_rate > rate * (1 + 1e-12):
        raise InputError("a horizon counts the paper's steps, so it needs one path for each pair")
    values, change, nothing = np.zeros((3, process.states))
    decisions = sweeps.no_decisions()
    for step in track(range(steps), f"solving {process.states:,} states", steps):
        if step == steps - 1:
            sweeps.decide(nothing, values, 0.0, decisions, 1e-13 * np.abs(values).max())
        sweeps.residuals(nothing, values, 0.0, change)
        values = reward + discount * (values + change / rate)
    value = float(values[process.start])
    rounding = float(steps * (2 * len(decisions) + 12) * 2.0**-53 * np.abs(values).max())
    return Solution(
        controller=Controller(process, decisions),
        values=values,
        value=value,
        low=value - rounding,
        high=value + rounding,
        converged=True,
        iterations=steps,
        algorithm="value-iteration",
        seconds=time.perf_counter() - began,
    )
