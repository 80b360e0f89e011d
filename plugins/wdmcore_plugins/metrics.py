"""Metrics. Classes with no traffic count for nothing in those that combine classes."""

import numpy as np

from wdmcore import Largest, Proportion, Scenario, Tally, better, within


def _loaded_classes(scenario: Scenario) -> int:
    return int(np.count_nonzero(scenario.class_loads))


def _total_weight(scenario: Scenario) -> float:
    return float(scenario.weights[scenario.class_loads > 0].sum())


@better("lower")
def blocking(tally: Tally) -> dict[str | None, Proportion]:
    """Blocked calls over offered calls, for the network and for each class."""
    by_class = zip(tally.class_blocked, tally.class_offered, strict=True)
    return {None: Proportion(tally.class_blocked.sum(), tally.class_offered.sum())} | {
        str(label): Proportion(*counts) for label, counts in enumerate(by_class, 1)
    }


@better("higher")
@within(0, lambda scenario: np.inf if _total_weight(scenario) else 0)
def reward(tally: Tally) -> float:
    """The time average of the sum of weight times calls in progress."""
    return tally.reward


@better("lower")
@within(1, lambda scenario: np.inf if _loaded_classes(scenario) > 1 else 1)
def fairness_ratio(tally: Tally) -> Largest | None:
    """The highest class blocking over the lowest; undefined if the lowest is 0."""
    shares = tally.class_blocking[tally.scenario.class_loads > 0]
    if not shares.min() > 0:
        return None
    # Any two classes could be the extremes, but with very many there are too many pairs to list.
    lowest = shares if len(shares) <= 300 else shares.min()
    return Largest(np.divide.outer(shares, lowest).ravel())


@better("lower")
@within(0, _total_weight)
def weighted_blocking(tally: Tally) -> float:
    """The sum of weight times class blocking."""
    return float(
        (tally.scenario.weights * tally.class_blocking)[tally.scenario.class_loads > 0].sum()
    )


@better("higher")
@within(0, 1)
def utilization(tally: Tally) -> float:
    """The time-average share of all link wavelengths that are busy."""
    return float(tally.link_busy.sum() / tally.scenario.link_wavelengths.sum())


@better("higher")
@within(lambda scenario: 1 / _loaded_classes(scenario), 1)
def jain_index(tally: Tally) -> float | None:
    """Jain's index of the classes' blocking: 1 if all are equal, 1/n if one has it all."""
    shares = tally.class_blocking[tally.scenario.class_loads > 0]
    if not shares.max() > 0:
        return None
    shares = shares / shares.max()  # squares of tiny probabilities would underflow
    return float(shares.mean() ** 2 / (shares**2).mean())


@better("lower")
def pair_blocking(tally: Tally) -> dict[str | None, Proportion]:
    """The blocking of each pair, with SOURCE->DESTINATION as its class."""
    pairs = tally.scenario.paths.pair_names, tally.blocked.tolist(), tally.offered.tolist()
    return {
        f"{source}->{destination}": Proportion(blocked, offered)
        for (source, destination), blocked, offered in zip(*pairs, strict=True)
    }
