"""The two searches for a plan, in the terms of their kernels; and how either is run."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from wdmcore._engines.plans.bounds import OnAnyPath, OnChoices, SlotBound, distances
from wdmcore._engines.plans.choices import PathFormat
from wdmcore._engines.simulation.layouts import installed_slots
from wdmcore._kernels.planning.any_path import AnyPathSearch
from wdmcore._kernels.planning.ejection import Search
from wdmcore._kernels.planning.options import OPTION, OptionSearch
from wdmcore._model.checks import Bools, Ints
from wdmcore._model.detours import risks_on
from wdmcore._model.routes import link_ends, standing_for
from wdmcore._model.scenario import Scenario
from wdmcore._runtime.memory import require_memory
from wdmcore._runtime.notes import note
from wdmcore._runtime.progress import bar

_SLICE = 500  # steps, between chances for Ctrl-C
_MOST_STEPS = 300_000
# By default the steps are these over the size of one step's work.
_WORK_ON_ANY_PATH, _WORK_ON_CHOICES = 1.2e10, 2e9


class Placed(NamedTuple):
    choice: PathFormat
    start: int
    fibres: tuple[int, ...]  # by hop


class Problem(Protocol):
    work: float  # over the slots of its first plan, the steps that it takes by default

    @property
    def search(self) -> Search: ...

    @property
    def bound(self) -> SlotBound: ...

    def lightpaths(self) -> list[tuple[Placed, ...]]:
        """By demand: none, a working one, or that and its backup."""


class Planned(NamedTuple):
    lightpaths: list[tuple[Placed, ...]]
    bound: int
    steps: int


def solve(problem: Problem, least: int, steps: int | None) -> Planned:
    """No plan needs fewer slots than `least`. Ctrl-C ends the search, and keeps its best plan."""
    search, bound, done = problem.search, max(least, problem.bound.rough()), 0
    search.begin()
    if steps is None:
        steps = int(min(problem.work / max(search.slots, 1), _MOST_STEPS))

    def is_open() -> bool:
        return search.slots > bound or not search.placed.all()

    def run_until(last: int, show: Callable[[float], None]) -> None:
        nonlocal done
        while done < last and not search.is_over:
            search.run(min(_SLICE, last - done), bound)
            show(done := min(done + _SLICE, last))

    # The search stops at the bound, so it gives the same plan however late that is found.
    is_slow = not problem.bound.is_quick
    try:
        with bar("planning", steps) as show:
            run_until(steps // 20 if is_slow else 0, show)
            if is_open():
                with problem.bound.best() as best:
                    run_until(steps if is_slow else 0, show)
                    bound = max(bound, best()) if is_open() else bound
                run_until(steps, show)
    except KeyboardInterrupt:
        note(f"the search was stopped after {done:,} steps, and this is its best plan so far")
    search.finish()
    return Planned(problem.lightpaths(), bound, steps)


class _Spectrum:
    """What the state leaves of it. `busy` is by link, fibre and slot."""

    def __init__(self, scenario: Scenario, busy: Bools) -> None:
        installed = installed_slots(scenario)
        self.idle, self.fibres = installed & ~busy, installed.any(axis=2).sum(axis=1)
        self.busy, self.top = busy.sum(axis=(1, 2)), slots_in_use(busy)


def slots_in_use(busy: Bools) -> int:
    """The highest, plus 1."""
    return int(np.flatnonzero(busy.any(axis=(0, 1))).max(initial=-1)) + 1


class AnyPathProblem:
    """Demands of one wavelength. `ends` has each one's source and destination."""

    def __init__(self, scenario: Scenario, busy: Bools, ends: Ints, seed: list[int]) -> None:
        network, spectrum = scenario.network, _Spectrum(scenario, busy)
        nodes, (tails, heads) = len(network.nodes), link_ends(network)
        _, count, slots = busy.shape
        links, fibres = np.nonzero(installed_slots(scenario).any(axis=2))
        by_tail = np.argsort(tails[links], kind="stable")
        self._links, self._fibres = links[by_tail], fibres[by_tail]
        hops = distances(network, links, np.ones(len(tails), dtype=int))
        self._order = np.argsort(-hops[*ends.T], kind="stable")
        most_hops = int(min(nodes - 1, 2 * hops[*ends.T].max() + 20))
        require_memory(
            16 * slots * (nodes + 2 * len(links)) + 8 * len(ends) * most_hops,
            "planning",
            "lower -w, or give --paths",
        )
        whole = partial(np.ascontiguousarray, dtype=np.int32)
        self.search = AnyPathSearch(
            ends=whole(ends[self._order]),
            first_arc=whole(np.searchsorted(tails[self._links], np.arange(nodes + 1))),
            tails=whole(tails[self._links]),
            heads=whole(heads[self._links]),
            fibres=whole(standing_for(network)[self._links] * count + self._fibres),
            distances=whole(hops.T.clip(max=nodes)),
            idle=spectrum.idle.reshape(-1, slots).T,
            most_hops=most_hops,
            fixed=spectrum.top,
            seed=seed,
        )
        self.bound = OnAnyPath(network, spectrum.fibres, spectrum.busy, ends)
        self.work = _WORK_ON_ANY_PATH / len(links)

    def lightpaths(self) -> list[tuple[Placed, ...]]:
        found: list[tuple[Placed, ...]] = [()] * len(self._order)
        for at in np.flatnonzero(self.search.placed).tolist():
            start, hops, *arcs = self.search.kept[at].tolist()
            links, fibres = (tuple(x[arcs[:hops]].tolist()) for x in (self._links, self._fibres))
            found[self._order[at]] = (
                Placed(PathFormat(links, 1, start, start + 1), start, fibres),
            )
        return found


class ChoiceProblem:
    """By demand: its choices, those that the bound is to allow it, and its kind of protection."""

    def __init__(
        self,
        scenario: Scenario,
        busy: Bools,
        demands: Sequence[tuple[list[PathFormat], list[PathFormat], str]],
        seed: list[int],
    ) -> None:
        self._scenario, spectrum = scenario, _Spectrum(scenario, busy)
        count = busy.shape[1]
        self._planes = [-1] if scenario._switches and count > 1 else list(range(count))
        self._choices = list[PathFormat]()
        self._options, self._links = list[list[int]](), list[int]()
        self._guards: dict[frozenset[int], int] = {}
        kinds = {id(own): (own, kind) for own, _, kind in demands}
        spans = {key: self._add(own, kind == "shared") for key, (own, kind) in kinds.items()}
        sizes = [min((len(x.links) * x.width, x.width) for x in own) for own, _, _ in demands]
        fixed = [own[0].high - own[0].low == own[0].width for own, _, _ in demands]
        # Those whose slots are fixed come first, and then those that hold the most.
        self._order = sorted(range(len(demands)), key=lambda at: (not fixed[at], -sizes[at][0]))
        options = np.array(self._options, np.int32).view(OPTION).ravel()
        self.search = OptionSearch(
            options,
            np.array([spans[id(demands[at][0])] for at in self._order], np.int32),
            np.array([sizes[at][1] for at in self._order], np.int64),
            standing_for(scenario.network)[self._links].astype(np.int32),
            self._risks(),
            spectrum.idle,
            spectrum.top,
            seed,
        )
        counts = Counter(id(own) for _, own, _ in demands)
        allowed = {id(own): (own, counts[id(own)], x == "dedicated") for _, own, x in demands}
        self.bound = OnChoices(
            scenario.network, spectrum.fibres, spectrum.busy, list(allowed.values())
        )
        tried = np.mean([sum(1 + len(x.backups) for x in own) for own, _ in kinds.values()])
        self.work = float(_WORK_ON_CHOICES / tried / count / (4 if self._planes == [-1] else 1))

    def _add(self, choices: Sequence[PathFormat], is_shared: bool) -> tuple[int, int]:
        """Returns where their options start, and where they end."""
        network, disjoint = self._scenario.network, self._scenario.disjoint
        backups = [self._add(each.backups, False) if each.backups else (0, 0) for each in choices]
        first = len(self._options)
        for each, span in zip(choices, backups, strict=True):
            risks = risks_on(network, each.links, disjoint) if is_shared else None
            guards = -1 if risks is None else self._guards.setdefault(risks, len(self._guards))
            own = len(self._links), len(each.links), each.width, each.low, each.high
            self._options += [[*own, fibre, *span, guards] for fibre in self._planes]
            self._choices += [each] * len(self._planes)
            self._links += each.links
        return first, len(self._options)

    def _risks(self) -> Ints:
        """As bit sets."""
        network = self._scenario.network
        words = (len(network.risks) + len(network.nodes)) // 64 + 1
        members = np.zeros((len(self._guards), 64 * words), dtype=bool)
        for risks, line in self._guards.items():
            members[line, list(risks)] = True
        return np.packbits(members, axis=1).view(np.uint64)

    def lightpaths(self) -> list[tuple[Placed, ...]]:
        found: list[tuple[Placed, ...]] = [()] * len(self._order)
        for at in np.flatnonzero(self.search.placed).tolist():
            found[self._order[at]] = tuple(
                Placed(
                    self._choices[option], start, tuple(fibres[: len(self._choices[option].links)])
                )
                for option, start, *fibres in self.search.kept[at].tolist()
                if option >= 0
            )
        return found
