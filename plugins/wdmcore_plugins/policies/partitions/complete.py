"""Complete partitioning: every pair has wavelengths of its own, and is an Erlang B system."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from wdmcore import (
    Growth,
    InputError,
    NotApplicableError,
    Path,
    Policy,
    Rule,
    Scenario,
    TableRule,
    TooFewWavelengthsError,
    note,
)
from wdmcore_plugins.policies.partitions.grouping import disjoint_groups
from wdmcore_plugins.policies.partitions.uneven import Ownership

Floats = NDArray[np.float64]
Block = list[list[Path]]  # groups that all have one size


@dataclass(frozen=True)
class CompletePartitioning(Policy):
    """Complete partitioning: pairs that share no link own a fixed set of wavelengths.

    sizes: for each class, the wavelengths of each of its groups, on every fibre. Without them,
        they are chosen; pair by pair, if links differ in width or in fibres.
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

    @property
    def gives_a_table(self) -> bool:
        return True

    def for_target(self, target: str) -> Policy:
        is_open = self.sizes is None and self.goal is None
        return replace(self, goal="fair") if is_open and target == "worst_blocking" else self

    def for_growth(self, growth: Growth) -> Policy:
        if self.sizes is None:
            raise NotApplicableError("grow has no load to choose the sizes of cp for, so give them")
        return self

    def check_scenario(self, scenario: Scenario) -> None:
        scenario.check_narrow("cp", "-p mt --class-by size")
        if scenario.protection:
            raise NotApplicableError("cp does not handle protection; use -p cs, mt or price")
        if scenario.unreachable.any():
            raise NotApplicableError(
                "cp does not handle cuts that leave a pair no path; use -p cs, mt or price"
            )
        if self.sizes is not None:
            scenario.check_by_class(self.sizes, "sizes for cp")

    def resolve(self, scenario: Scenario) -> Policy:
        self.check_scenario(scenario)
        if self.sizes is not None or _is_uneven(scenario):  # where no list by class would do
            return self
        blocks = _blocks(scenario)
        needed, room = sum(map(len, blocks)), _room(scenario)
        if needed > room:
            self._leave_some_out(f"cp needs {needed} wavelengths to give each pair one")
        return CompletePartitioning(_best_sizes(scenario, blocks, self.goal == "fair"))

    def rule(self, scenario: Scenario) -> Rule:
        self.check_scenario(scenario)
        if self.sizes is None and not _is_uneven(scenario):
            return self.resolve(scenario).rule(scenario)
        if len(scenario.paths) > len(scenario.paths.pairs):
            note("cp uses only each pair's first path")
        if self.sizes is None:
            return self._best_ownership(scenario).rule()
        sizes = [int(size) for size in self.sizes]
        blocks = _blocks(scenario)
        starts, needed = _lay_out(blocks, sizes)
        if needed <= _room(scenario):
            return _rule_by_class(scenario, starts, sizes)
        # Narrow links and idle classes can leave gaps that whole groups do not fill.
        if _is_uneven(scenario) or not scenario.class_loads.all():
            ownership = Ownership(scenario, list(starts))
            wanted = {path: sizes[path.traffic_class - 1] for path in starts}
            possible = {path: min(wanted[path], ownership.width(path)) for path in starts}
            if max(wanted.values()) <= scenario.slots and ownership.fill_to(possible):
                if possible != wanted:
                    note("cp gives a pair no more wavelengths than its narrowest link has")
                return ownership.rule()
        raise TooFewWavelengthsError(
            f"cp:{','.join(map(str, sizes))} needs {needed} wavelengths on this network, "
            f"which has {_room(scenario)}; raise -w or lower the sizes"
        )

    def _best_ownership(self, scenario: Scenario) -> Ownership:
        """Built from nothing, or from the sizes that suit the narrowest link."""
        blocks, fair = _blocks(scenario), self.goal == "fair"
        sizes = _best_sizes(scenario, blocks, fair)
        starts, _ = _lay_out(blocks, sizes)
        fresh, extended = (Ownership(scenario, list(starts)) for _ in range(2))
        for path, start in starts.items():
            extended.give(path, ((1 << sizes[path.traffic_class - 1]) - 1) << start)
        for ownership in (fresh, extended):
            ownership.share_out_the_rest(fair)
        best = min(fresh, extended, key=lambda ownership: ownership.cost(fair))
        if best.cost(fair)[0]:
            self._leave_some_out("cp needs more wavelengths to give each pair one")
        return best

    def _leave_some_out(self, shortage: str) -> None:
        if self.goal == "fair":
            raise TooFewWavelengthsError(f"{shortage}; raise -w")
        note(f"{shortage}, so some get none")


def _is_uneven(scenario: Scenario) -> bool:
    widths = scenario.fibre_wavelengths[scenario.link_loads > 0]
    return bool(np.ptp(widths[:, widths.any(axis=0)]))


def _room(scenario: Scenario) -> int:
    """The wavelengths that every link in use has."""
    return int(scenario.fibre_wavelengths[scenario.link_loads > 0].max(axis=1).min())


def _best_sizes(scenario: Scenario, blocks: list[Block], fair: bool) -> tuple[int, ...]:
    costs, room = [len(block) for block in blocks], _room(scenario)
    carried, worst = zip(*(_merits(scenario, block, room) for block in blocks), strict=True)
    if sum(costs) > room:
        floors = [0] * len(blocks)
    else:
        floors = _fairest(costs, worst, room) if fair else [1] * len(blocks)
    sizes = [0] * scenario.class_count
    for block, size in zip(blocks, _most_reward(costs, carried, floors, room), strict=True):
        for path in _paths(block):
            sizes[path.traffic_class - 1] = size
    return tuple(sizes)


def _lay_out(blocks: list[Block], sizes: Sequence[int]) -> tuple[dict[Path, int], int]:
    """The groups end to end: each path's lowest wavelength, and how many they take in all."""
    starts: dict[Path, int] = {}
    total = 0
    for block in blocks:
        for group in block:
            starts |= dict.fromkeys(group, total)
            total += max(sizes[path.traffic_class - 1] for path in group)
    return starts, total


def _rule_by_class(scenario: Scenario, starts: dict[Path, int], sizes: list[int]) -> TableRule:
    rows = np.zeros(len(scenario.paths), dtype=int)
    row_of = {(0, 0): 0}  # by the range that is owned
    for path, start in starts.items():
        size = sizes[path.traffic_class - 1]
        if size:
            rows[path.index] = row_of.setdefault((start, start + size), len(row_of))
    allowed = np.zeros((len(row_of), scenario.slots), dtype=bool)
    for (start, stop), row in row_of.items():
        allowed[row, start:stop] = True
    return TableRule(np.ones((len(row_of), scenario.most_wavelengths + 1)), rows, allowed)


def _paths(block: Block) -> list[Path]:
    return [path for group in block for path in group]


def _blocks(scenario: Scenario) -> list[Block]:
    routes = scenario.paths
    firsts = [routes[index] for index in routes.first_path[:-1][scenario.pair_loads > 0].tolist()]
    if routes.class_by == "network" and len({path.traffic_class for path in firsts}) == len(firsts):
        # Each pair is a class, as on a tandem, so groups span classes.
        return [[group] for group in disjoint_groups(firsts)]
    by_class: dict[int, list[Path]] = {}
    for path in firsts:
        by_class.setdefault(path.traffic_class, []).append(path)
    return [disjoint_groups(by_class[label]) for label in sorted(by_class)]


def _merits(scenario: Scenario, block: Block, room: int) -> tuple[Floats, Floats]:
    """By size: the block's reward, less a constant, and its worst class's blocking."""
    pairs = [path.pair for path in _paths(block)]
    loads, classes = scenario.pair_loads[pairs], scenario.paths.pair_class[pairs] - 1
    offered = np.maximum(np.bincount(classes, loads), 1e-300)
    carried, worst = np.zeros((2, room // len(block) + 1))
    blocking = np.ones(len(pairs))
    fibres = int(
        np.count_nonzero(scenario.fibre_wavelengths[scenario.link_loads > 0], axis=1).min()
    )
    for size in range(len(carried)):
        carried[size] = -(scenario.weights[classes] * loads * blocking).sum()
        worst[size] = (np.bincount(classes, loads * blocking) / offered).max()
        for servers in range(size * fibres, (size + 1) * fibres):  # Erlang B, for all at once
            blocking = loads * blocking / (servers + 1 + loads * blocking)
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
