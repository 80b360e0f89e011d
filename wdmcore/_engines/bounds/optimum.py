"""On a small network, the exact optimum with a converter at every node bounds any policy."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wdmcore._engines.bottlenecks import find_bottlenecks
from wdmcore._engines.mdp.admission import AdmissionProcess, count_states
from wdmcore._engines.mdp.process import Controller
from wdmcore._engines.mdp.solving import solve_process, solve_roughly
from wdmcore._engines.mdp.stationary import rough_distribution
from wdmcore._errors import ConvergenceError
from wdmcore._model.assignment import Routing
from wdmcore._model.assumptions import ASSUMPTIONS, breaking
from wdmcore._model.checks import Floats
from wdmcore._model.moves import Moves
from wdmcore._model.scenario import Scenario

_NEEDS = ASSUMPTIONS - {"unmoved"}
_MOST_PATHS = 100
_MOST_CELLS = 3_000_000  # states times paths, which a solve takes a second or so for
_MOST_CELLS_IN_ALL = 1_200_000  # over all the weighings of one search
_MOST_STATES_TO_POLISH = 2_000  # beyond which factorising may take seconds, each time
_MOST_WEIGHINGS = 40


class Optimum(NamedTuple):
    loss: float  # proven
    controller: Controller


def quick_process(scenario: Scenario) -> AdmissionProcess | None:
    """None unless the process describes the scenario, and is quick to solve."""
    paths = len(scenario.paths)
    used = scenario.features - {"python_routing"}  # which is part of a policy
    if paths > _MOST_PATHS or breaking(used, _NEEDS):
        return None
    # With converters everywhere, only a move to another path makes a difference.
    if "alternate_paths" in scenario.features and scenario.moves.kind not in ("none", "retune"):
        return None
    everywhere = frozenset(scenario.network.nodes)
    converted = replace(scenario, converters=everywhere, routing=Routing(), moves=Moves())
    states, _ = count_states(converted, find_bottlenecks(converted, "the bound"))
    return AdmissionProcess(converted) if states * paths <= _MOST_CELLS else None


def optimal_loss(process: AdmissionProcess, worth: Floats, within: float | None = None) -> Optimum:
    """`worth` is by class. The solver's upper end holds wherever it stops.

    `within` asks for a rough answer, with about that error.
    """
    scenario = process.scenario
    offered = float(worth @ scenario.class_loads)
    reward = process._weighted_calls(worth[scenario.paths.path_class - 1])
    if within is None:
        solution = solve_process(
            process, reward, tolerance=1e-10 * offered, max_iterations=5000, allow_unconverged=True
        )
    else:
        solution = solve_roughly(process, reward, max(within, 1e-10 * offered))
    return Optimum(offered * (1 - 1e-14) - solution.high, solution.controller)


def optimal_worst_blocking(process: AdmissionProcess, weights: Floats, guess: float) -> float:
    """The most that a weighted mean of the classes must block, by Kelley's cutting planes.

    `weights` are the first to try, by class, and add up to 1. `guess` is a smaller answer.
    """
    from scipy.optimize import linprog

    scenario = process.scenario
    loaded = scenario.class_loads > 0
    weights, count = weights[loaded], np.count_nonzero(loaded)
    proven, best_weights, found = 0.0, weights, []
    rough = process.states > _MOST_STATES_TO_POLISH
    weighings = _MOST_CELLS_IN_ALL // (process.states * len(scenario.paths))
    for left in reversed(
        range(min(max(weighings, 1), _MOST_WEIGHINGS) if rough else _MOST_WEIGHINGS)
    ):
        worth = np.zeros(len(loaded))
        worth[loaded] = weights / weights.sum() / scenario.class_loads[loaded]
        loss, controller = optimal_loss(
            process, worth, 1e-5 * max(proven, guess) if rough else None
        )
        if loss > proven:
            proven, best_weights = loss, weights
        if not left or proven < 1e-8:
            break
        try:
            mass = rough_distribution(controller._chain()) if rough else controller.distribution()
        except ConvergenceError:
            break
        found.append(process._tally(controller.decisions, mass).class_blocking[loaded])
        # The weights under which the best controller so far does worst.
        best = linprog(
            np.append(np.zeros(count), -1),
            A_ub=np.column_stack([-np.array(found) / proven, np.ones(len(found))]),
            b_ub=np.zeros(len(found)),
            A_eq=[np.append(np.ones(count), 0)],
            b_eq=[1],
            options={"maxiter": 100 * (count + len(found))},
        )
        if not best.success or -best.fun < 1 + (1e-4 if rough else 1e-5):
            break
        weights = best.x[:count].clip(min=0)
        if rough:  # Going only part of the way takes fewer weighings, and keeps weights above 0.
            weights = 0.3 * weights + 0.7 * best_weights
    return proven
