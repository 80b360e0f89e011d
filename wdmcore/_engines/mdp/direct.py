"""Linear algebra on a stored matrix: for policy iteration, and for small or stiff chains."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from wdmcore._engines.mdp.sweeps import Decisions
from wdmcore._errors import ConvergenceError
from wdmcore._kernels.mdp.bellman import Sweeper
from wdmcore._kernels.mdp.spaces import Space
from wdmcore._model.checks import Floats, Ints
from wdmcore._runtime.workers import interruptibly

if TYPE_CHECKING:
    from scipy.sparse import csr_array

QUICK_TO_FACTORISE = 4_000  # states
POSSIBLE_TO_FACTORISE = 60_000


def generator_matrix(space: Space, decisions: Decisions) -> csr_array:
    from scipy import sparse

    sweeper = Sweeper(space, 0, len(space.prefixes))
    origins, targets, rates = sweeper.transitions(decisions.astype(float))
    real = (rates > 0) & (origins != targets)
    states = decisions.shape[1]
    moves = sparse.csr_array((rates[real], (origins[real], targets[real])), (states, states))
    return (moves - sparse.diags_array(moves.sum(axis=1))).tocsr()


def closed_classes(generator: csr_array) -> tuple[list[Ints], Ints]:
    """The states of each class that the chain never leaves, and the states of none."""
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(generator, connection="strong")
    origins, targets = (labels[each] for each in generator.nonzero())
    closed = np.setdiff1d(np.arange(count), origins[origins != targets])
    return (
        [np.flatnonzero(labels == label) for label in closed],
        np.flatnonzero(~np.isin(labels, closed)),
    )


def reachable(generator: csr_array, start: int) -> Ints:
    """The start state, then the others that it can lead to."""
    from scipy.sparse.csgraph import breadth_first_order

    return np.asarray(breadth_first_order(generator, start, return_predecessors=False))


def long_run_distribution(generator: csr_array) -> Floats:
    """Where a chain that starts in state 0, and can reach all others, spends its time."""
    if generator.shape[0] > QUICK_TO_FACTORISE:
        return interruptibly(_distribution, generator)
    return _distribution(generator)


def _distribution(generator: csr_array) -> Floats:
    classes, transient = closed_classes(generator)
    chances = np.ones(1)
    if len(classes) > 1:
        leaving = generator[transient]
        time_spent = _resolvent(leaving[:, transient]).solve(np.eye(1, len(transient))[0])
        chances = np.array([(time_spent @ leaving)[states].sum() for states in classes])
    distribution = np.zeros(generator.shape[0])
    for states, chance in zip(classes, chances / chances.sum(), strict=True):
        factors, local = _resolvent(generator[states][:, states]), np.ones(len(states))
        for _ in range(12):  # inverse iteration, which gains many digits at each step
            local = factors.solve(local)
            local /= local.sum()
        distribution[states] = chance * local
    return distribution


def _resolvent(generator: csr_array) -> Any:
    """Factors of (shift - Q) transposed. Unpivoted, so tiny probabilities keep their digits."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    shift = 1e-14 * (-generator.diagonal().min() or 1.0)
    return splu(
        (shift * sparse.eye_array(generator.shape[0]) - generator.T).tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )


def discounted_values(generator: csr_array, reward: Floats, discount_rate: float) -> Floats:
    """Relative to state 0, which keeps them small however slight the discount."""
    from scipy import sparse

    return _relative(discount_rate * sparse.eye_array(len(reward)) - generator, reward)[1]


def gains_and_values(generator: csr_array, reward: Floats) -> tuple[Floats, Floats]:
    """Each state's average reward and relative value, with any number of closed classes."""
    classes, transient = closed_classes(generator)
    gains, values = np.zeros((2, len(reward)))
    for states in classes:
        gains[states], values[states] = _relative(-generator[states][:, states], reward[states])
    if len(transient):
        leaving = generator[transient]
        within = -leaving[:, transient]
        if len(classes) == 1:
            gains[transient] = gains[classes[0][0]]
        else:
            gains[transient] = _solve(within, leaving @ gains)
        values[transient] = _solve(within, (reward - gains)[transient] + leaving @ values)
    return gains, values


def _relative(matrix: csr_array, reward: Floats) -> tuple[float, Floats]:
    """Solve gain + matrix @ values = reward with values[0] = 0."""
    from scipy import sparse

    ones = sparse.csr_array(np.ones((len(reward), 1)))
    values = _solve(sparse.hstack([ones, matrix[:, 1:]]).tocsr(), reward)
    gain, values[0] = float(values[0]), 0
    return gain, values


def _solve(matrix: csr_array, right: Floats) -> Floats:
    from scipy import sparse
    from scipy.sparse.linalg import lgmres

    solution: Floats
    if len(right) > QUICK_TO_FACTORISE:
        scaling = sparse.diags_array(1 / matrix.diagonal())
        solution, unfinished = lgmres(matrix, right, rtol=1e-13, maxiter=100, M=scaling)
        if not unfinished or len(right) > POSSIBLE_TO_FACTORISE:
            return solution  # the solver's bounds will show if it fell short
        return interruptibly(partial(_by_factors, matrix), right)
    return _by_factors(matrix, right)


def _by_factors(matrix: csr_array, right: Floats) -> Floats:
    from scipy.sparse.linalg import splu

    try:
        factors = splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A")
    except RuntimeError:
        raise ConvergenceError("a policy's equations are singular in double precision") from None
    solution: Floats = factors.solve(right)
    solution += factors.solve(right - matrix @ solution)
    return solution
