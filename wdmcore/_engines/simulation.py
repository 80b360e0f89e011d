"""Independent replications, run on threads, or on processes if they call Python."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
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
from wdmcore._runtime.workers import process_map, resources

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
        self._running: dict[Seeds, Replication] = {}
        self._counts: list[Counts] = []
        self.calls = 0
        self.warm_up = self._setup.warm_up * replications

    def extend_to(self, calls: int) -> None:
        """Go on until so many calls have been measured in all."""
        share, extra = divmod(calls, len(self._seeds))
        work = [(seeds, share + (number < extra)) for number, seeds in enumerate(self._seeds)]
        total = calls + self.warm_up
        with bar("simulating", total) as show:
            if resources().jobs > 1 and self._setup.runs_python and total >= _WORTH_PROCESSES:
                self._counts = []
                for counts, notes in process_map(partial(_replicate, self._setup), work):
                    self._counts.append(counts)
                    for text in notes:
                        note(text)
                    show(total * len(self._counts) / len(work))
            else:
                self._counts = self._run_here(work, show)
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

    def _run_here(
        self, work: list[tuple[Seeds, int]], show: Callable[[float], None]
    ) -> list[Counts]:
        def report() -> bool:
            show(sum(each.calls + self._setup.warm_up for each in list(self._running.values())))
            return False

        def extend(seeds: Seeds, calls: int, stopped: Callable[[], bool]) -> Counts:
            if seeds not in self._running:
                self._running[seeds] = Replication(self._setup, seeds)
            return self._running[seeds].extend_to(calls, stopped)

        if resources().jobs == 1 or self._setup.runs_python:
            return [extend(*each, report) for each in work]
        stop = threading.Event()
        pool = ThreadPoolExecutor(resources().jobs)
        try:
            futures = [pool.submit(extend, *each, stop.is_set) for each in work]
            while True:
                done, waiting = wait(futures, 0.1, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                if not waiting:
                    return [future.result() for future in futures]
                report()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def _replicate(setup: Setup, work: tuple[Seeds, int]) -> tuple[Counts, list[str]]:
    """A live replication cannot leave its process, so a longer one starts over."""
    with collecting() as notes:
        return Replication(setup, work[0]).extend_to(work[1]), notes
