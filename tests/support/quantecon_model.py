"""Dynamic partitioning with a converter, written out as a matrix for QuantEcon's DiscreteDP.

It shares no code with wdmcore. An action fixes the decision for each class's departure.
"""

import itertools

import numpy as np
import scipy.sparse
from quantecon.markov import DiscreteDP


def build(wavelengths, arrival, departure, weights, discount):
    """The DiscreteDP and its start state, for three classes."""
    size = wavelengths + 1
    m, n1, n2, n3 = np.indices((size,) * 4, dtype=np.int16)
    valid = (n2 <= m) & (n1 <= wavelengths - m) & (n3 <= wavelengths - m)
    number = (np.cumsum(valid, dtype=np.int32) - 1).reshape(valid.shape)
    m, n1, n2, n3 = (each[valid] for each in (m, n1, n2, n3))
    side = wavelengths - m
    may_transfer = [(n1 > 0) & (n3 < side), n2 > 0, (n3 > 0) & (n1 < side)]
    actions = np.array(list(itertools.product((0, 1), repeat=3)), dtype=np.int16)
    open_actions = np.ones((len(m), 8), dtype=bool)
    for traffic_class in range(3):
        open_actions &= may_transfer[traffic_class][:, None] | (actions[:, traffic_class] == 0)
    state, action = np.nonzero(open_actions)
    m, n1, n2, n3, side = (each[state] for each in (m, n1, n2, n3, side))
    t1, t2, t3 = actions[action].T
    rates = [
        arrival[0] * (n1 < side),
        arrival[1] * (n2 < m),
        arrival[2] * (n3 < side),
        departure[0] * n1,
        departure[1] * n2,
        departure[2] * n3,
    ]
    targets = [
        number[m, n1 + (n1 < side), n2, n3],
        number[m, n1, n2 + (n2 < m), n3],
        number[m, n1, n2, n3 + (n3 < side)],
        number[m + t1, n1 - (n1 > 0), n2, n3],
        number[m - t2, n1, n2 - (n2 > 0), n3],
        number[m + t3, n1, n2, n3 - (n3 > 0)],
        number[m, n1, n2, n3],
    ]
    uniform_rate = wavelengths * sum(departure) + sum(arrival)
    chances = np.column_stack([*rates, uniform_rate - sum(rates)]) / uniform_rate
    matrix = scipy.sparse.csr_matrix(
        (chances.ravel(), np.column_stack(targets).ravel(), 7 * np.arange(len(state) + 1)),
        shape=(len(state), len(open_actions)),
    )
    matrix.eliminate_zeros()
    reward = weights[0] * n1 + weights[1] * n2 + weights[2] * n3
    problem = DiscreteDP(reward.astype(float), matrix, discount, state, action)
    return problem, int(number[wavelengths // 2, 0, 0, 0])
