"""Independent replications, run on threads, or on processes if they call Python."""

from __future__ import annotations

import math
import threading
import warnings
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cached_property, partial

import numpy as np

from wdmcore._engines.simulation.counts import Counts, Tallier
from wdmcore._engines.simulation.poisson import crowd_size, warm_up_calls
from wdmcore._engines.simulation.replication import Advancing, Replication, Steady, new_replication
from wdmcore._engines.simulation.setup import Seeds, Setup
from wdmcore._errors import TooLargeError
from wdmcore._model.arrivals import RequestLog, is_transient, source_of
from wdmcore._model.checks import Ints
from wdmcore._model.profiles import profile_of
from wdmcore._model.rules import Rule
from wdmcore._model.scenario import Scenario
from wdmcore._model.tally import Need, Tally
from wdmcore._runtime.memory import require_memory
from wdmcore._runtime.notes import collecting, note
from wdmcore._runtime.progress import bar
from wdmcore._runtime.workers import process_map, resources, thread_map

REPLICATIONS = 20
# Separate streams, so that no search and no agent in training sees those that are reported.
REPORTED, SEARCH, TRAINING = 0, 1, 2
_SCOUTS = 3  # for so many replications
_LOCKSTEP_SLICE = 2000  # calls
_WORTH_PROCESSES = 2_000_000  # calls
_LONG_WARM_UP = 3e8  # calls, which take half a minute or more
_ENDLESS_WARM_UP = 1e10


def replications_for(calls: int) -> int:
    """Each has a whole warm-up, which is nearly all the work of a very short run."""
    return min(max(calls // 500, 3), REPLICATIONS)


def check_warm_up(scenario: Scenario, calls: int) -> None:
    """Refuse a run that would spend an hour or so warming up, and next to nothing measuring."""
    total = replications_for(calls) * warm_up_calls(scenario)
    if total > max(_ENDLESS_WARM_UP, 100 * calls):
        raise TooLargeError(
            f"{_warm_up_in_words(total)}, beside {calls:.2g} measured ones; bring the holding "
            f"times closer together, or to run it anyway give --calls {total / 50:.1g}"
        )


def announce_warm_up(total: int) -> None:
    """A warning, as a note would come only with the results."""
    if total > _LONG_WARM_UP:
        warnings.warn(f"{_warm_up_in_words(total)}, which will take a while", stacklevel=1)


def _warm_up_in_words(total: int) -> str:
    return f"the warm-up lasts until the slowest class has settled, and takes {total:.2g} calls"


class Simulation:
    """Replications of a rule. Those with the same seed and `stream` see the same requests."""

    def __init__(
        self,
        scenario: Scenario,
        rule: Rule,
        stream: tuple[int, ...] = (REPORTED,),
        replications: int = REPLICATIONS,
        congested: bool = False,
        needs: Collection[Need] = (),
        heavier: Scenario | None = None,
    ) -> None:
        warm_up, source = max(warm_up_calls(scenario), rule._learning_calls()), source_of(scenario)
        congested = congested and source is None
        if is_transient(scenario):
            if rule._learning_calls():
                note("runs start empty and have no warm-up, so the policy's learning is measured")
            warm_up = 0
            replications = len(source.runs) if isinstance(source, RequestLog) else replications
        check_memory(scenario, rule, replications, congested)
        announce_warm_up(warm_up * replications)
        self.setup = Setup(scenario, rule, warm_up, needs, heavier=heavier)
        self.seeds = [(resources().seed, *stream, number) for number in range(replications)]
        self.congested, self._agents_random = congested, np.random.default_rng(self.seeds[0])
        self._running: list[Replication] = []
        self._counts: list[Counts] = []
        self.calls = 0
        self.warm_up = (warm_up + (crowd_size(scenario) if congested else 0)) * replications

    def congested_twin(self, replications: int | None = None) -> Simulation:
        """Its replications anew, or the first so many, started congested."""
        scenario, rule = self.setup.scenario, self.setup.rule
        twin = Simulation(
            scenario, rule, self.seeds[0][1:-1], replications or len(self.seeds), congested=True
        )
        twin.setup = self.setup
        return twin

    @cached_property
    def scouts(self) -> Simulation | None:
        """The twin of its first few replications, if the network may have two regimes."""
        scenario, rule = self.setup.scenario, self.setup.rule
        if scenario.arrivals is not None or not rule._may_have_two_regimes(scenario):
            return None
        return self.congested_twin(math.ceil(_SCOUTS * len(self.seeds) / REPLICATIONS))

    def warm_up_losses(self) -> Ints:
        """By replication and stage of the warm-up, the calls lost."""
        return np.array([each["warm_up_losses"] for each in self._counts])

    def extend_to(self, calls: int) -> None:
        """Go on until so many calls have been measured in all."""
        if self._counts and calls == self._asked:
            return
        lengths, total = self.lengths(calls), calls + self.warm_up
        is_steady = not (is_transient(self.setup.scenario) or profile_of(self.setup.scenario))
        with bar("simulating", total) as show:
            if self.setup.in_lockstep and is_steady:
                counts = self._run_in_lockstep(lengths, show)
            elif resources().jobs > 1 and self.setup.runs_python and total >= _WORTH_PROCESSES:
                counts, work = [], list(zip(self.seeds, lengths, strict=True))
                replicate = partial(_replicate, self.setup, self.congested)
                for each, notes in process_map(replicate, work):
                    counts.append(each)
                    for text in notes:
                        note(text)
                    show(total * len(counts) / len(work))
            else:
                counts = self._run_here(lengths, show)
        self.keep(counts, calls)
        if not is_steady:
            self.calls = int(self._total["by_pair"][:, 0].sum())

    def lengths(self, calls: int) -> list[int]:
        """Each replication's part of so many calls."""
        share, extra = divmod(calls, len(self.seeds))
        return [share + (number < extra) for number in range(len(self.seeds))]

    def keep(self, counts: list[Counts], calls: int) -> None:
        """Take these for what its replications count in so many calls."""
        self._counts, self._total = counts, sum(counts, Counts())
        self._tallier = Tallier(self.setup.scenario, self.setup.rule, self.setup.needs, self._total)
        self.calls = self._asked = calls

    def tally(self) -> Tally:
        """All replications together."""
        return self._tallier.tally(self._total)

    def tallies_less_one(self) -> Iterator[Tally]:
        """For the jackknife: all replications but each in turn. One run gives none."""
        for counts in self._counts if len(self._counts) > 1 else ():
            yield self._tallier.tally(self._total - counts)

    def started(self) -> list[Replication]:
        if not self._running:
            self._running = [new_replication(self.setup, x, self.congested) for x in self.seeds]
        return self._running

    def _run_in_lockstep(self, lengths: list[int], show: Callable[[float], None]) -> list[Counts]:
        running = [
            (x, n) for x, n in zip(self.started(), lengths, strict=True) if isinstance(x, Steady)
        ]
        while running := [(each, calls) for each, calls in running if each.calls < calls]:
            stretch = min(_LOCKSTEP_SLICE, *(each.stretch(calls) for each, calls in running))
            loops = [each.loop for each, _ in running]
            self.setup.offer(loops, stretch, self._agents_random)
            for each, _ in running:
                each.count(stretch)
            show(self.warm_up + sum(each.calls for each in self._running))
        return [each.counts() for each in self._running]

    def _run_here(self, lengths: list[int], show: Callable[[float], None]) -> list[Counts]:
        def report() -> None:
            show(self.warm_up + sum(each.calls for each in self._running))

        run_together(zip(self.started(), lengths, strict=True), self.setup.runs_python, report)
        return [each.counts() for each in self._running]


def run_together(
    work: Iterable[tuple[Advancing, int]], runs_python: bool, report: Callable[[], object] = object
) -> None:
    """Each replication, to so many calls. Threads take turns, and so finish together."""
    waiting, failed = deque(work), threading.Event()

    def take_turns(_: int) -> None:
        try:
            while not failed.is_set():
                try:
                    replication, calls = waiting.popleft()
                except IndexError:
                    return
                if replication.advance(calls):
                    waiting.append((replication, calls))
                report()
        except BaseException:
            failed.set()
            raise

    threads = 1 if runs_python else min(resources().jobs, len(waiting))
    with thread_map(threads) as mapper:
        mapper(take_turns, range(threads))


def check_memory(scenario: Scenario, rule: Rule, replications: int, congested: bool) -> None:
    routes = scenario.paths
    segments = int(routes.hops.max()) if scenario.converters or scenario.regenerators else 1
    slots = scenario.load * (3 if congested else 1)
    if scenario.holding_law.name != "exponential":
        slots += 3 * scenario.load  # for their ends, which wait in a queue
    each = 32 * len(routes.pairs) + 24 * len(routes) + slots * (80 + 8 * segments)
    fibres = np.size(scenario.fibre_wavelengths)
    if "shared" in scenario.protection:
        risks = len(routes.network.risks) + len(routes.network.nodes)
        each += fibres * (risks * (16 + scenario.slots / 8) + 4 * scenario.slots)
    if scenario.crosstalk:
        each += 13 * fibres * scenario.slots
    if "moves" in scenario.features:
        each += 4 * fibres * (scenario.slots + 64)
    if rule._runs_python():
        each += 8 * len(routes)
    shared = len(routes.links) * (40 if scenario.converters else 20) + 100 * len(routes)
    require_memory(
        int(replications * each + shared),
        f"simulating {len(routes):,} paths at {scenario.load:,.0f} Erlangs",
        "ask for fewer paths, or list the pairs that matter in a traffic file",
    )


def _replicate(setup: Setup, congested: bool, work: tuple[Seeds, int]) -> tuple[Counts, list[str]]:
    """A live replication cannot leave its process, so a longer one starts over."""
    with collecting() as notes:
        replication = new_replication(setup, work[0], congested)
        while replication.advance(work[1]):
            pass
    return replication.counts(), notes
