"""One independent run of an event loop: with a warm-up, or from an empty start."""

from __future__ import annotations

import math
import time
from typing import Protocol

import numpy as np

from wdmcore._engines.simulation import sources
from wdmcore._engines.simulation.counts import Counts, Meter
from wdmcore._engines.simulation.poisson import calls_until_crowd_passes
from wdmcore._engines.simulation.setup import RandomStreams, Run, Seeds, Setup
from wdmcore._errors import NotApplicableError, PluginError
from wdmcore._model.arrivals import RequestLog, is_transient, source_of
from wdmcore._model.profiles import DAY, Profile, profile_of

_SLICE_SECONDS = 0.01
_TRANSIENT_SLICE = 2000  # calls
_MOST_EMPTY_RUNS = 10_000  # one after another


class Advancing(Protocol):
    def advance(self, calls: int) -> bool:
        """Run one short slice towards so many measured calls. Returns whether any are left."""


class Replication(Advancing, Protocol):
    """A run that can be extended. Its counts depend on its seeds and its length alone."""

    calls: int  # offered so far; below 0 during a warm-up

    def counts(self) -> Counts: ...


def new_replication(setup: Setup, seeds: Seeds, congested: bool = False) -> Replication:
    if setup.scenario.state and ("moves" in setup.scenario.features or setup.rule._is_free()):
        raise NotApplicableError(
            "only trace and grow handle --state together with --moves, or with a policy that has "
            "route or tick"
        )
    if is_transient(setup.scenario):
        return FromEmpty(setup, seeds)
    if profile := profile_of(setup.scenario):
        return WholeDays(setup, seeds, profile)
    congested = congested and setup.scenario.arrivals is None
    return Steady(setup, setup.new_run(seeds, congested), congested)


class Steady:
    """One that starts congested measures the very requests that it would otherwise.

    The warm-up has three stages: until a crowd would just have passed, the rest of its first half,
    and the second.
    """

    def __init__(self, setup: Setup, run: Run, congested: bool = False) -> None:
        self.loop, self._meter = run.loop, Meter(run)
        self._slice = 256 if setup.runs_python else 2048
        passed = min(calls_until_crowd_passes(setup.scenario), setup.warm_up // 4)
        self._stage_ends = passed - setup.warm_up, -(setup.warm_up // 2), 0
        self._warm_up_losses: list[int] = []
        self._waiting_at_first = 0
        self.calls = -setup.warm_up - (setup.poisson.crowd if congested else 0)

    def advance(self, calls: int) -> bool:
        size = min(self._slice, self.stretch(calls))
        began = time.perf_counter()
        self.loop.run(size)
        if size == self._slice and time.perf_counter() - began < _SLICE_SECONDS:
            self._slice *= 4 if self._slice < 32768 else 2
        self.count(size)
        return self.calls < calls

    def stretch(self, calls: int) -> int:
        """How many calls the loop may offer at one go, on the way to so many measured ones."""
        return next((end for end in self._stage_ends if self.calls < end), calls) - self.calls

    def count(self, offered: int) -> None:
        """Record that the loop has offered so many more calls."""
        self.calls += offered
        if offered and self.calls in self._stage_ends:
            self._warm_up_losses.append(self._meter.lost() - sum(self._warm_up_losses))
        if offered and not self.calls:
            self._meter.reset()
            self._waiting_at_first = getattr(self.loop, "waiting", 0)

    def counts(self) -> Counts:
        """A request that waits is counted once it is settled, so a queue must not grow for ever."""
        before, now = self._waiting_at_first, getattr(self.loop, "waiting", 0)
        if now - before > max(self.calls / 100, 100 + 10 * math.sqrt(before)):
            raise PluginError(
                f"{self.loop.allocator.name} keeps ever more requests waiting, {now:,} by the end "
                "of a replication, so it has no steady state; refuse those that wait too long"
            )
        return self._meter.counts() + Counts(warm_up_losses=np.array(self._warm_up_losses))


class WholeDays:
    """Under a profile, the warm-up and the measurement each end at midnight."""

    def __init__(self, setup: Setup, seeds: Seeds, profile: Profile) -> None:
        self._setup, self._run = setup, setup.new_run(seeds)
        self._meter, self._random = Meter(self._run), np.random.default_rng(seeds)
        # The same times that the loop will meet, to tell how many calls each day has.
        clock, _ = sources.streams_of(RandomStreams(seeds).of("requests"))
        self._times, self._ahead = profile.times(setup.scenario, clock), np.empty(0)
        self._in_a_day, self._is_warm = profile.calls_in_a_day(setup.scenario), False
        self.calls = -setup.warm_up

    def advance(self, calls: int) -> bool:
        parts = self._setup.warm_up, calls * self._is_warm
        days = sum(math.ceil(each / self._in_a_day) for each in parts)
        if not len(self._ahead):
            self._ahead = next(self._times)[0]
        if size := int(np.searchsorted(self._ahead, DAY * days)):
            self._setup.offer([self._run.loop], size, self._random)
        self.calls, self._ahead = self.calls + size, self._ahead[size:]
        if len(self._ahead) and not self._is_warm:
            self._meter.reset()
            self.calls, self._is_warm = 0, True
            return True
        return not len(self._ahead)

    def counts(self) -> Counts:
        return self._meter.counts()


class FromEmpty:
    """One run of a file's requests; or as many runs up to a horizon as its calls need."""

    def __init__(self, setup: Setup, seeds: Seeds) -> None:
        self._setup, self._seeds, self._source = setup, seeds, source_of(setup.scenario)
        self._random = np.random.default_rng(seeds)  # for an agent's observations
        self._total, self._runs, self._empty_runs = Counts(), 0, 0
        self._run: Run | None = None
        self.calls = self._left = 0

    def advance(self, calls: int) -> bool:
        is_log = isinstance(self._source, RequestLog)
        if self._run is None and self._runs and (is_log or self.calls >= calls):
            return False
        if self._run is None:
            self._begin()
        assert self._run is not None
        size = min(self._left, _TRANSIENT_SLICE)
        if size:
            self._setup.offer([self._run.loop], size, self._random)
        self.calls, self._left = self.calls + size, self._left - size
        if not self._left:
            self._run.loop.finish(patient=is_log)
            self._total, self._run = self._total + self._meter.counts(), None
        return True

    def _begin(self) -> None:
        scenario, seeds = self._setup.scenario, (*self._seeds, self._runs)
        if isinstance(self._source, RequestLog):
            seeds = self._seeds  # so that the first run is the one that a trace shows
            requests = self._source.runs[self._seeds[-1]]
            start, end = requests.times[[0, -1]].tolist()
        else:
            reader = sources.SourceReader(scenario, RandomStreams(seeds).of("requests"))
            requests, start, end = reader.until_the_horizon(), 0, reader.horizon
            self._empty_runs = 0 if len(requests.times) else self._empty_runs + 1
            if self._empty_runs == _MOST_EMPTY_RUNS:
                raise reader.error("gives no request before its horizon")
        sequence = sources.listed(scenario, requests, end)
        self._run = self._setup.new_run(seeds, requests=sequence, start=start)
        self._meter, self._left, self._runs = Meter(self._run), len(requests.times), self._runs + 1

    def counts(self) -> Counts:
        return self._total
