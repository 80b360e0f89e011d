"""Complete partitioning: every pair has wavelengths of its own, and is an Erlang B system."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from wdmcore import (
    InputError,
    Path,
    Policy,
    Rule,
    Scenario,
    TableRule,
    TooFewWavelengthsError,
    note,
)
from wdmcore_plugins.grouping import disjoint_groups

Floats = NDArray[np.float64]
Block = list[list[Path]]  # groups that all have one size


@dataclass(frozen=True)
class CompletePartitioning(Policy):
    """Complete partitioning: pairs that share no link own a fixed set of wavelengths.

    sizes: for each class, the wavelengths of each of its groups. Without them, they are chosen.
    goal: of that choice: reward, or fair (the least worst-class blocking). By default reward,
        and fair when dimensioning.
    """

    sizes: Sequence[int] | None = None
    goal: Literal["reward", "fair"] | None = None

    def __post_init__(self) -> None:
        if self.sizes is not None and any(size < 0 or size % 1 for size in self.sizes):
            raise InputError("cp: sizes must be whole numbers of 0 or more")
        if self.sizes is not None and self.goal is not None:
            raise InputError("cp: a goal is for choosing sizes, so give one or the other")

    def for_dimensioning(self) -> Policy:
        return replace(self, goal="fair") if self.sizes is None and self.goal is None else self

    def resolve(self, scenario: Scenario) -> Policy:
        if self.sizes is not None:
            return self
        blocks, room = _blocks(scenario), _room(scenario)
        costs = [len(block) for block in blocks]
        least = 1 if sum(costs) <= room else 0
        if not least:
            if self.goal == "fair":
                raise TooFewWavelengthsError(
                    f"cp needs {sum(costs)} wavelengths to give each pair one, and has {room}"
                )
            note(f"cp needs {sum(costs)} wavelengths to give each pair one, so some get none")
        carried, worst = zip(*(_merits(scenario, block, room) for block in blocks), strict=True)
        floors = _fairest(costs, worst, room) if self.goal == "fair" else [least] * len(blocks)
        sizes = [0] * scenario.class_count
        for block, size in zip(blocks, _most_reward(costs, carried, floors, room), strict=True):
            for path in _paths(block):
                sizes[path.traffic_class - 1] = size
        return CompletePartitioning(tuple(sizes))

    def rule(self, scenario: Scenario) -> Rule:
        if self.sizes is None:
            return self.resolve(scenario).rule(scenario)
        scenario.check_by_class(self.sizes, "sizes for cp")
        if len(scenario.paths) > len(scenario.paths.pairs):
            note("cp uses only each pair's first path")
        rows = np.zeros(len(scenario.paths), dtype=int)  # row 0 owns nothing
        owned, start = [range(0)], 0
        for group in (group for block in _blocks(scenario) for group in block):
            sizes = {path.traffic_class: int(self.sizes[path.traffic_class - 1]) for path in group}
            row_of = {label: len(owned) + at for at, label in enumerate(sizes)}
            owned += [range(start, start + size) for size in sizes.values()]
            start += max(sizes.values())
            rows[[path.index for path in group]] = [row_of[path.traffic_class] for path in group]
        if start > _room(scenario):
            raise TooFewWavelengthsError(
                f"cp:{','.join(map(str, self.sizes))} needs {start} wavelengths on this network, "
                f"which has {_room(scenario)}; raise -w or lower the sizes"
            )
        allowed = np.zeros((len(owned), scenario.most_wavelengths), dtype=bool)
        for row, wavelengths in enumerate(owned):
            allowed[row, wavelengths.start : wavelengths.stop] = True
        return TableRule(np.ones((len(owned), scenario.most_wavelengths + 1)), rows, allowed)


def _room(scenario: Scenario) -> int:
    """The wavelengths that every link in use has."""
    return int(scenario.link_wavelengths[scenario.link_loads > 0].min())


def _paths(block: Block) -> list[Path]:
    return [path for group in block for path in group]


def _blocks(scenario: Scenario) -> list[Block]:
    routes = scenario.paths
    firsts = [routes[index] for index in routes.first_path[:-1].tolist()]
    if scenario.network.classes and len({path.traffic_class for path in firsts}) == len(firsts):
        # Each pair is a class, as on a tandem, so groups span classes.
        return [[group] for group in disjoint_groups(firsts)]
    by_class: dict[int, list[Path]] = {}
    for path in firsts:
        if scenario.pair_loads[path.pair]:
            by_class.setdefault(path.traffic_class, []).append(path)
    return [disjoint_groups(by_class[label]) for label in sorted(by_class)]


def _merits(scenario: Scenario, block: Block, room: int) -> tuple[Floats, Floats]:
    """By size: the block's reward, less a constant, and its worst class's blocking."""
    pairs = [path.pair for path in _paths(block)]
    loads, classes = scenario.pair_loads[pairs], scenario.paths.pair_class[pairs] - 1
    offered = np.maximum(np.bincount(classes, loads), 1e-300)
    carried, worst = np.zeros((2, room // len(block) + 1))
    blocking = np.ones(len(pairs))
    for size in range(len(carried)):
        carried[size] = -(scenario.weights[classes] * loads * blocking).sum()
        worst[size] = (np.bincount(classes, loads * blocking) / offered).max()
        blocking = loads * blocking / (size + 1 + loads * blocking)  # Erlang B, for all at once
    return carried, worst


def _fairest(costs: list[int], worst: Sequence[Floats], room: int) -> list[int]:
    """Widen the block that blocks most, for as long as that fits."""
    sizes = [1] * len(costs)
    while True:
        at = max(range(len(costs)), key=lambda each: worst[each][sizes[each]])
        if np.dot(costs, sizes) + costs[at] > room:
            return sizes
        sizes[at] += 1


def _most_reward(
    costs: list[int], carried: Sequence[Floats], floors: list[int], room: int
) -> list[int]:
    """A knapsack, solved exactly. At a tie the later block gets fewer."""
    best = np.zeros(room + 1)  # by the wavelengths that the blocks so far may use
    choices = []
    for cost, merit, floor in zip(costs, carried, floors, strict=True):
        totals = np.full((len(merit), room + 1), -np.inf)
        for size in range(floor, len(merit)):
            totals[size, size * cost :] = merit[size] + best[: room + 1 - size * cost]
        choices.append(totals.argmax(axis=0))
        best = totals.max(axis=0)
    sizes = []
    for cost, choice in zip(reversed(costs), reversed(choices), strict=True):
        sizes.append(int(choice[room]))
        room -= sizes[-1] * cost
    return sizes[::-1]
