"""On a small network, the exact optimum with a converter at every node bounds any policy."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wdmcore._engines.bottlenecks import find_bottlenecks
from wdmcore._engines.exact.methods import plan_exact
from wdmcore._engines.mdp.admission import AdmissionProcess, count_states
from wdmcore._engines.mdp.process import Controller
from wdmcore._engines.mdp.solving import solve_process
from wdmcore._errors import ConvergenceError
from wdmcore._model.checks import Floats
from wdmcore._model.scenario import Scenario

_MOST_PATHS = 100
_MOST_CELLS = 3_000_000  # states times paths, which a solve takes a second or so for
_MOST_CELLS_TO_REPEAT = 400_000
_MOST_WEIGHINGS = 40


class Solved(NamedTuple):
    loss: float  # proven
    controller: Controller


def quick_process(scenario: Scenario) -> AdmissionProcess | None:
    """None unless the process describes the scenario, and is quick to solve."""
    paths = len(scenario.paths)
    if paths > _MOST_PATHS or scenario.sizes or scenario.holding_law.name != "exponential":
        return None
    converted = replace(scenario, converters=frozenset(scenario.network.nodes))
    states, _ = count_states(converted, find_bottlenecks(converted, "the bound"))
    return AdmissionProcess(converted) if states * paths <= _MOST_CELLS else None


def optimal_loss(process: AdmissionProcess, worth: Floats) -> Solved:
    """`worth` is by class. The solver's upper end holds wherever it stops."""
    scenario = process.scenario
    offered = float(worth @ scenario.class_loads)
    solution = solve_process(
        process,
        process._weighted_calls(worth[scenario.paths.path_class - 1]),
        tolerance=1e-10 * offered,
        max_iterations=5000,
        allow_unconverged=True,
    )
    return Solved(offered * (1 - 1e-14) - solution.high, solution.controller)


def optimal_worst_blocking(process: AdmissionProcess, weights: Floats) -> float:
    """The most that a weighted mean of the classes must block, by Kelley's cutting planes.

    `weights` are the first to try, by class, and add up to 1.
    """
    from scipy.optimize import linprog

    scenario = process.scenario
    loaded = scenario.class_loads > 0
    weights, count = weights[loaded], np.count_nonzero(loaded)
    proven, found = 0.0, []
    is_small = process.states * len(scenario.paths) <= _MOST_CELLS_TO_REPEAT
    for _ in range(_MOST_WEIGHINGS):
        worth = np.zeros(len(loaded))
        worth[loaded] = weights / weights.sum() / scenario.class_loads[loaded]
        loss, controller = optimal_loss(process, worth)
        proven = max(proven, loss)
        if not is_small or proven < 1e-8:
            break
        try:
            found.append(plan_exact(scenario, controller).run().class_blocking[loaded])
        except ConvergenceError:
            break
        # The weights under which the best controller so far does worst.
        best = linprog(
            np.append(np.zeros(count), -1),
            A_ub=np.column_stack([-np.array(found) / proven, np.ones(len(found))]),
            b_ub=np.zeros(len(found)),
            A_eq=[np.append(np.ones(count), 0)],
            b_eq=[1],
        )
        if not best.success or -best.fun < 1 + 1e-5:
            break
        weights = best.x[:count].clip(min=0)
    return proven
