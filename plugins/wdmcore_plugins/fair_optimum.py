"""The most reward with equal blocking: a linear program over state-action frequencies.

The variables are x(s), the share of time in state s, and y(s, p), the share of time in which
the state is s and an arrival would go on path p. Flows balance in each state, a pair's y add up
to at most x, and every class carries the same share of its load. The policy is y / x.
"""

import time
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from wdmcore import (
    AdmissionProcess,
    Controller,
    ConvergenceError,
    InputError,
    NotApplicableError,
    Solution,
    SolverOptions,
    exact_tally,
    solve_process,
)

_MOST_STATES = 30_000


def solve_fair(process: AdmissionProcess, options: SolverOptions) -> Solution:
    began = time.perf_counter()
    scenario, tolerance = process.scenario, options.get("tolerance", 1e-6)
    if unused := options.keys() - {"tolerance", "allow_unconverged"}:
        raise InputError(f"optimal:goal=fair is a linear program, and takes no {min(unused)}")
    if process.states > _MOST_STATES:
        raise NotApplicableError(
            f"optimal:goal=fair takes at most {_MOST_STATES:,} states, and this has "
            f"{process.states:,}; use fewer wavelengths, or mt"
        )
    labels = np.flatnonzero(scenario.class_loads) + 1
    carried = np.array([process.class_calls(c) / scenario.class_loads[c - 1] for c in labels])
    unfairness = carried[1:] - carried[0]
    decisions, prices, iterations = _solve_program(process, unfairness)

    # HiGHS is not trusted. The policy is evaluated exactly, and the prices of fairness give
    # a bound that no fair policy can pass (weak duality).
    controller = Controller(process, decisions)
    tally = exact_tally(scenario, controller)
    bound = solve_process(process, process.reward() + prices @ unfairness, tolerance=tolerance / 10)
    spread = float(np.ptp(tally.class_blocking[labels - 1]))
    low, high = min(tally.reward, bound.high), bound.high
    converged = high - low <= tolerance and spread <= tolerance
    if not converged and not options.get("allow_unconverged"):
        raise ConvergenceError(
            f"optimal:goal=fair: the linear program's policy is {high - low:.2g} from its bound, "
            f"and its classes' blocking {spread:.2g} apart; use mt, or fewer wavelengths"
        )
    return Solution(
        controller=controller,
        values=bound.values,
        value=low,
        low=low,
        high=high,
        converged=converged,
        iterations=iterations,
        algorithm="linear-program",
        seconds=time.perf_counter() - began,
    )


def _solve_program(process: AdmissionProcess, unfairness: Any) -> tuple[Any, Any, int]:
    """The decisions, the price of each fairness constraint, and the iterations taken."""
    open_options, pair_of = process.options(), process.scenario.paths.path_pair
    states = process.states
    paths, where = np.nonzero(open_options)  # the y variables
    refusing = process.generator(np.zeros_like(open_options))
    admitting = []
    for path, own in enumerate(open_options):
        only = np.zeros_like(open_options)
        only[path] = own
        admitting.append((process.generator(only) - refusing)[np.flatnonzero(own)])
    balance = sparse.vstack([refusing, *admitting]).T
    totals = np.pad([np.ones(states), *unfairness], ((0, 0), (0, len(paths))))
    choices, choice_of = np.unique(pair_of[paths].astype(int) * states + where, return_inverse=True)
    limits = sparse.hstack([-_picks(choices % states, states), _picks(choice_of, len(choices)).T])
    # Scaled so that a typical frequency is near 1, because HiGHS's tolerances are absolute.
    scale = 100.0 * states
    result = linprog(
        -np.pad(process.reward(), (0, len(paths))),
        A_ub=limits,
        b_ub=np.zeros(len(choices)),
        A_eq=sparse.vstack([totals, balance.tocsr()[1:]]),
        b_eq=scale * np.eye(1, len(totals) + states - 1)[0],
        method="highs",
        options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    )
    if not result.success:
        raise ConvergenceError(f"optimal:goal=fair: HiGHS failed ({result.message}); use mt")
    time_in, time_admitting = np.split(result.x.clip(min=0), [states])
    # A state too rare for the program to see admits on its first open path, as sharing would.
    unseen = time_in[where] < 1e-9
    first_open = np.zeros(len(paths))
    first_open[np.unique(choice_of, return_index=True)[1]] = 1
    chances = np.where(unseen, first_open, time_admitting / np.maximum(time_in[where], 1e-9))
    decisions = np.zeros(open_options.shape)
    decisions[paths, where] = chances / np.maximum(np.bincount(choice_of, chances), 1)[choice_of]
    return decisions, result.eqlin.marginals[1 : len(totals)], int(result.nit)


def _picks(columns: Any, width: int) -> Any:
    """A matrix with a single 1 in each row."""
    rows = np.arange(len(columns))
    return sparse.csr_array((np.ones(len(columns)), (rows, columns)), (len(columns), width))
