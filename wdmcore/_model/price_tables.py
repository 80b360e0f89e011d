"""A PriceRule's groups, in the forms that the kernel can cost.

Any groups can be costed one by one. Two kinds have faster forms that give the same costs: sums of
losses by link, for single links and pairs of adjacent ones; and sums by such pair, for many groups
of one price. Both are in whole numbers, so they need the rule's own to be whole in some unit.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from wdmcore._model.checks import Floats, Ints
from wdmcore._model.routes import link_ends, standing_for
from wdmcore._model.scenario import Scenario

Groups = Sequence[Sequence[int]]
Form = dict[str, Any]  # the keywords of a class of the kernel

_LONGEST_KNEE = 48
_MOST_ENTRIES = 4_000_000  # of the table of pairs of adjacent links
_PAIR_SUMS_FROM = 8  # groups on a link, on average
_MOST_LINKS_FOR_PAIRS = 4000  # since their memory grows with their square


def listed(groups: Groups, links: int) -> tuple[Ints, Ints, Ints, Ints]:
    """Each group's links, and each link's groups: where each list starts, and all end to end."""
    sizes = [len(group) for group in groups]
    members = np.fromiter(chain.from_iterable(groups), np.int32)
    order = np.argsort(members, kind="stable")
    first_group = np.searchsorted(members[order], np.arange(links + 1)).astype(np.int32)
    by_link = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)[order]
    return np.cumsum([0, *sizes], dtype=np.int32), members, first_group, by_link


def pair_sums(scenario: Scenario, groups: Groups, prices: Floats, capacity: Floats) -> Form | None:
    links, members = len(scenario.network.links), sum(map(len, groups))
    if members <= _PAIR_SUMS_FROM * links or links > _MOST_LINKS_FOR_PAIRS or np.ptp(prices):
        return None
    steps, unit = _steps(capacity)
    if not len(steps) or steps[-1] * len(steps) * members >= 2**31:
        return None
    first_member, own, _, _ = listed([tuple(dict.fromkeys(group)) for group in groups], links)
    form = {"steps": _losses(steps), "unit": unit * prices[0, 0], "slots": len(capacity) - 1}
    return form | {"first_member": first_member, "members": own}


def link_sums(scenario: Scenario, groups: Groups, prices: Floats, capacity: Floats) -> Form | None:
    if not groups or max(map(len, groups)) > 2 or np.ptp(prices, axis=1).any():
        return None
    (steps, step_unit), (weights, price_unit) = _steps(capacity), _in_whole_units(prices[:, 0])
    stands_for, (sources, targets) = standing_for(scenario.network), link_ends(scenario.network)
    widths, links = scenario.link_wavelengths, len(sources)
    if not (len(steps) and len(weights) and np.array_equal(widths, widths[stands_for])):
        return None
    ends = np.sort(stands_for[[(group[0], group[-1]) for group in groups]], axis=1)
    codes, merged = np.unique(ends[:, 0] * links + ends[:, 1], return_inverse=True)
    ends = np.column_stack(np.divmod(codes, links))
    weights = np.bincount(merged, weights).astype(float)
    one, other = ends.T
    meet = (one == other) | (targets[one] == sources[other]) | (targets[other] == sources[one])
    if scenario.network.duplex:
        meet |= (sources[one] == sources[other]) | (targets[one] == targets[other])
    degree = int(np.bincount(sources).max())
    if not meet.all() or links * degree > _MOST_ENTRIES or len(codes) * len(capacity) > 2**28:
        return None
    _, _, first_group, by_link = listed([tuple(dict.fromkeys(x)) for x in ends.tolist()], links)
    dearest = np.bincount(np.repeat(np.arange(links), np.diff(first_group)), weights[by_link]).max()
    if dearest * steps[-1] * len(steps) * scenario.paths.hops.max() >= 2**31:
        return None
    # A link's port is its place among those that leave its source.
    order = np.argsort(sources, kind="stable")
    ports = np.empty(links, dtype=np.int32)
    ports[order] = np.arange(links) - np.searchsorted(sources[order], sources[order])
    leaving = np.zeros((len(scenario.network.nodes), degree), dtype=np.int64)
    leaving[sources, ports] = stands_for
    pairs = stands_for[:, None], leaving[targets]
    wanted = np.minimum(*pairs) * links + np.maximum(*pairs)
    found = np.searchsorted(codes, wanted).clip(max=len(codes) - 1)
    arrays = {
        "stands_for": stands_for,  # by link: the one of its edge's two whose sums are kept
        "ports": ports,
        "pair_of": np.where(codes[found] == wanted, found, len(codes)),  # by link and next port
        "ends": ends,  # by group: its two links, or its one link twice
        "weights": weights,  # by group: its price, in units
        "first_group": first_group,
        "groups": by_link,
    }
    stride = scenario.network.links_per_hop
    form = {"steps": _losses(steps), "unit": step_unit * price_unit, "stride": stride}
    return form | {name: np.ascontiguousarray(x, dtype=np.int32) for name, x in arrays.items()}


def _steps(capacity: Floats) -> tuple[Floats, float]:
    """What each slot adds to a block, as far as that rises, and their unit; none if they fall."""
    steps, unit = _in_whole_units(np.diff(capacity))
    if not len(steps) or (np.diff(steps, prepend=0) < 0).any() or steps.argmax() >= _LONGEST_KNEE:
        return steps[:0], unit
    return steps[: steps.argmax() + 1], unit


def _losses(steps: Floats) -> tuple[Ints, Ints]:
    """What a slot adds to the run above it, and what a cut takes from the runs on each side."""
    of_slot, lengths = np.append(0, steps).astype(np.int32), np.arange(len(steps) + 1)
    capacity = np.cumsum(np.pad(of_slot, (0, len(steps)), "edge"))
    of_cut = capacity[lengths[:, None] + lengths] - capacity[lengths[:, None]] - capacity[lengths]
    return of_slot, of_cut.astype(np.int32)


def _in_whole_units(numbers: Floats) -> tuple[Floats, float]:
    """With the largest unit that is a power of 2, up to 1; none if that would be tiny."""
    for unit in 0.5 ** np.arange(50):
        if not (numbers % unit).any():
            return numbers / unit, float(unit)
    return numbers[:0], 1.0
