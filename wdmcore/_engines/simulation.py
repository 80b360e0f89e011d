"""Independent replications, run on threads, or on processes if they call Python."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from wdmcore._engines.replication import Counts, Replication, Seeds, Setup, warm_up_calls
from wdmcore._model.checks import whole
from wdmcore._model.policies import CallbackRule
from wdmcore._model.rules import Rule
from wdmcore._model.scenario import Scenario
from wdmcore._model.tally import Tally
from wdmcore._runtime.notes import collecting, note
from wdmcore._runtime.progress import bar
from wdmcore._runtime.workers import process_map, resources, thread_map

REPLICATIONS = 20
REPORTED, SEARCH = 0, 1  # separate streams, so that no search sees those that are reported
_WORTH_PROCESSES = 2_000_000  # calls


class Simulation:
    """Replications of a rule. Those with the same seed and `stream` see the same requests."""

    def __init__(
        self,
        scenario: Scenario,
        rule: Rule,
        stream: tuple[int, ...] = (REPORTED,),
        replications: int = REPLICATIONS,
    ) -> None:
        learning = rule.policy.learning_calls if isinstance(rule, CallbackRule) else 0
        warm_up = max(warm_up_calls(scenario), whole(learning, "a policy's learning_calls", 0))
        self._setup = Setup(scenario, rule, warm_up)
        self._seeds = [(resources().seed, *stream, number) for number in range(replications)]
        self._running: list[Replication] = []
        self._counts: list[Counts] = []
        self.calls = 0
        self.warm_up = self._setup.warm_up * replications

    def extend_to(self, calls: int) -> None:
        """Go on until so many calls have been measured in all."""
        share, extra = divmod(calls, len(self._seeds))
        lengths = [share + (number < extra) for number in range(len(self._seeds))]
        total = calls + self.warm_up
        with bar("simulating", total) as show:
            if resources().jobs > 1 and self._setup.runs_python and total >= _WORTH_PROCESSES:
                self._counts, work = [], list(zip(self._seeds, lengths, strict=True))
                for counts, notes in process_map(partial(_replicate, self._setup), work):
                    self._counts.append(counts)
                    for text in notes:
                        note(text)
                    show(total * len(self._counts) / len(work))
            else:
                self._counts = self._run_here(lengths, show)
        self.calls = calls

    def tally(self) -> Tally:
        """All replications together."""
        return self._tally(self._totals())

    def tallies_less_one(self) -> Iterator[Tally]:
        """For the jackknife: all replications but each in turn."""
        totals = self._totals()
        for counts in self._counts:
            offered, blocked, busy, elapsed = (a - b for a, b in zip(totals, counts, strict=True))
            yield self._tally((offered, blocked, np.maximum(busy, 0), elapsed))

    def _totals(self) -> Counts:
        offered, blocked, busy_time, elapsed = map(sum, zip(*self._counts, strict=True))
        return offered, blocked, busy_time, elapsed

    def _tally(self, counts: Counts) -> Tally:
        offered, blocked, busy_time, elapsed = counts
        return Tally(self._setup.scenario, offered * 1.0, blocked * 1.0, busy_time / elapsed)

    def _run_here(self, lengths: list[int], show: Callable[[float], None]) -> list[Counts]:
        """Threads take the replications in turn, a slice at a time, and so finish together."""
        self._running = self._running or [Replication(self._setup, each) for each in self._seeds]
        waiting = deque(zip(self._running, lengths, strict=True))
        failed = threading.Event()

        def work(_: int) -> None:
            try:
                while not failed.is_set():
                    try:
                        replication, calls = waiting.popleft()
                    except IndexError:
                        return
                    if replication.advance(calls):
                        waiting.append((replication, calls))
                    show(self.warm_up + sum(each.calls for each in self._running))
            except BaseException:
                failed.set()
                raise

        threads = 1 if self._setup.runs_python else min(resources().jobs, len(lengths))
        with thread_map(threads) as mapper:
            mapper(work, range(threads))
        return [each.counts() for each in self._running]


def _replicate(setup: Setup, work: tuple[Seeds, int]) -> tuple[Counts, list[str]]:
    """A live replication cannot leave its process, so a longer one starts over."""
    with collecting() as notes:
        replication = Replication(setup, work[0])
        while replication.advance(work[1]):
            pass
    return replication.counts(), notes
