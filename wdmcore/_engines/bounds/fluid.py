"""The fluid program: loads flow over paths, with no randomness. Its prices bound any policy."""

from __future__ import annotations

import numpy as np

from wdmcore._engines.bounds.streams import Streams
from wdmcore._model.checks import Floats
from wdmcore._runtime.progress import track

_MOST_ENTRIES = 400_000  # of a program that HiGHS solves in a second or two
_MOST_ITERATIONS = 100_000  # several times what such a program takes
_STEPS = 300


def fluid_prices(streams: Streams, loads: Floats, worth: Floats) -> Floats:
    """A price for a unit of each resource, which makes the fluid loss as great as it can be."""
    capacity = streams.capacity
    on_first_paths = np.zeros_like(streams.widths)
    on_first_paths[streams.routes.first_path[:-1]] = loads
    reaches = np.isfinite(streams.widths)
    if not worth.any() or (reaches.all() and (_busy(streams, on_first_paths) <= capacity).all()):
        return np.zeros(len(capacity))
    if streams.uses.nnz * loads.shape[1] <= _MOST_ENTRIES:
        return _by_linear_program(streams, loads, worth)
    return _by_subgradients(streams, loads, worth)


def _busy(streams: Streams, flows: Floats) -> Floats:
    """By resource, what these Erlangs by path and kind would hold."""
    slots = flows * np.where(np.isfinite(streams.widths), streams.widths, 0)
    by_pair = np.bincount(streams.routes.path_pair, flows.sum(axis=1))
    return np.append(streams.uses.T @ slots.sum(axis=1), streams.ends.T @ by_pair)


def _by_linear_program(streams: Streams, loads: Floats, worth: Floats) -> Floats:
    from scipy import sparse
    from scipy.optimize import linprog

    links = len(streams.capacity)
    if not np.isfinite(streams.widths).any():
        return np.zeros(links)
    demands, holds = streams.flows()
    result = linprog(
        -(demands.T @ worth.ravel()) / worth.max(),
        A_ub=sparse.vstack([holds, demands]),
        b_ub=np.append(streams.capacity, loads.ravel()),
        method="highs-ipm" if holds.shape[1] > 5000 else "highs",
        # Iterations and not seconds, so that the answer does not depend on the machine.
        options={"maxiter": _MOST_ITERATIONS},
    )
    if not result.success:  # any prices give a true bound
        return _by_subgradients(streams, loads, worth)
    return np.asarray((-result.ineqlin.marginals[:links]).clip(min=0) * worth.max())


def _by_subgradients(streams: Streams, loads: Floats, worth: Floats) -> Floats:
    capacity, pair = streams.capacity, streams.routes.path_pair
    first_path = streams.routes.first_path[:-1]
    scale = float(np.average(worth, weights=loads) / np.min(streams.widths))
    prices = best = np.zeros(len(capacity))
    most = 0.0
    steps = int(np.clip(3e9 // (streams.uses.nnz + 20 * streams.widths.size), 20, _STEPS))
    for step in track(range(steps), "pricing links", steps):
        costs = streams.path_costs(prices)
        least = streams.least_by_pair(costs)
        loss = float((loads * np.minimum(worth, least)).sum() - capacity @ prices)
        if loss > most:
            best, most = prices, loss
        taken = (costs <= least[pair]) & (least < worth)[pair]
        ties = np.add.reduceat(taken, first_path, dtype=float).clip(min=1)
        excess = _busy(streams, taken * (loads / ties)[pair]) / capacity - 1
        prices = (prices + 0.3 * scale / (1 + step) ** 0.6 * excess.clip(-1, 1)).clip(min=0)
    return best
