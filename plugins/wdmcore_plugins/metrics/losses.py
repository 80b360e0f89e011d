"""Metrics of blocking and reward. Those that combine classes leave out any with no traffic."""

import numpy as np
from numpy.typing import NDArray

from wdmcore import (
    Largest,
    Proportion,
    Scenario,
    Tally,
    better,
    bounded_by,
    keyed_by,
    needs,
    note,
    within,
)

Floats = NDArray[np.float64]


def _loaded_classes(scenario: Scenario) -> int:
    return int(np.count_nonzero(scenario.class_loads))


def _total_weight(scenario: Scenario) -> float:
    return float(scenario.weights[scenario.class_loads > 0].sum())


@better("lower")
@bounded_by("blocking")
def blocking(tally: Tally) -> dict[str | None, Proportion]:
    """Blocked calls over offered calls, for the network and for each class."""
    return _by_class(tally.scenario, tally.class_blocked, tally.class_offered)


def _by_class(scenario: Scenario, lost: Floats, offered: Floats) -> dict[str | None, Proportion]:
    shares = zip(scenario.class_names, map(Proportion, lost, offered), strict=True)
    return dict([(None, Proportion(lost.sum(), offered.sum())), *shares])


@better("higher")
@within(0, lambda scenario: np.inf if _total_weight(scenario) else 0)
@bounded_by("reward")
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
    totals: dict[str | None, tuple[float, float]] = {}  # a pair stands once for each service
    pairs = tally.scenario.paths.pair_names, tally.blocked.tolist(), tally.offered.tolist()
    for (source, destination), blocked, offered in zip(*pairs, strict=True):
        so_far = totals.get(key := f"{source}->{destination}", (0, 0))
        totals[key] = so_far[0] + blocked, so_far[1] + offered
    return {key: Proportion(*counts) for key, counts in totals.items()}


@better("lower")
@within(0, 1)
@bounded_by("worst_blocking")
def worst_blocking(tally: Tally) -> Largest:
    """The blocking of the most blocked class."""
    return Largest(tally.class_blocking[tally.scenario.class_loads > 0])


@better("lower")
@bounded_by("bandwidth_blocking")
def bandwidth_blocking(tally: Tally) -> dict[str | None, Proportion]:
    """Gb/s refused over Gb/s asked for; or slots, where calls have widths and no rates."""
    sizes, by_size = tally.scenario.call_sizes, tally.by_call_size
    # In calls of the mean size, which is what the interval of a Proportion expects.
    worth = np.array(sizes.values) / np.dot(sizes.values, sizes.chances)
    if tally.scenario.paths.class_by == "size":
        whole = Proportion(tally.class_blocked @ worth, tally.class_offered @ worth)
        return blocking(tally) | {None: whole}
    offered = by_size.offered @ worth
    return _by_class(tally.scenario, np.minimum(by_size.blocked @ worth, offered), offered)


@needs("causes")
def blocking_cause(tally: Tally) -> dict[str | None, Proportion]:
    """The share of calls lost to each cause. They add up to blocking.

    capacity: every path had a link without enough idle slots.
    continuity: some path had them, but not aligned.
    reach: every path is too long for the call's rate.
    refused: some path had room, and the policy did not use it.
    unreachable: a cut has left no path.
    protection: some path had room, and none of its backups had.
    noise: some path had room, and too much noise for the call or for another.
    crosstalk: some path had room, and too much crosstalk for the call or for another.
    transceiver: an end of the call had none left.
    regenerator: it would have been carried if the pools at the sites had no limit.
    a feature's name: some path had room, and that feature struck out the last of it.
    """
    offered = tally.offered.sum()
    return {
        cause: Proportion(min(x, offered), offered) for cause, x in (tally.causes or {}).items()
    }


@better("lower")
@needs("causes")
def link_blocking(tally: Tally) -> dict[str | None, Proportion]:
    """For each link, the share of all calls lost while it, on their first path, had no room."""
    assert tally.link_losses is not None
    offered = tally.offered.sum()
    losses = zip(
        tally.scenario.network.link_names, tally.link_losses.clip(max=offered), strict=True
    )
    return {name: Proportion(lost, offered) for name, lost in losses}


@better("lower")
@needs("hours")
@keyed_by("hour")
def hourly_blocking(tally: Tally) -> dict[str | None, Proportion | None]:
    """Under a profile: the blocking of the calls that arrive in each hour of the day."""
    if tally.hours is None:
        note("hourly_blocking is undefined without --profile, or traffic with a column hour")
        return {None: None}
    return {str(hour): Proportion(lost, calls) for hour, (calls, lost) in enumerate(tally.hours)}
