"""The requests of a plugin's source or of a file, in the form that the general loop takes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from numbers import Real
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from wdmcore._errors import InputError, PluginError, WdmError
from wdmcore._kernels.loop.requests import BATCH_LENGTH, SourcedRequests
from wdmcore._model.arrivals import Request, RequestList, draw_requests
from wdmcore._model.overrides import own_copy
from wdmcore._model.profiles import DAY, profile_of
from wdmcore._model.scenario import Scenario

_MOST_IN_A_RUN = 10_000_000  # requests before a horizon
_MOST_PROBED, _MOST_AT_ONCE = 2_000_000, 100_000


class Pace(NamedTuple):
    """What a sample of a source without end is like."""

    gap: float  # the mean time between requests
    warm_up: int  # the requests that it takes to forget an empty start


_paces: WeakKeyDictionary[Scenario, Pace] = WeakKeyDictionary()
_places: WeakKeyDictionary[Scenario, dict[Any, tuple[int, int]]] = WeakKeyDictionary()


def listed(scenario: Scenario, requests: RequestList, end: float) -> SourcedRequests:
    """The sequence is over at the time `end`."""
    return _sourced(scenario, _in_batches(requests), end)


def _in_batches(requests: RequestList) -> Iterator[list[Any]]:
    for at in range(0, len(requests.times), BATCH_LENGTH):
        yield [x if x is None else x[at : at + BATCH_LENGTH] for x in requests]


def streams_of(seed: np.random.SeedSequence) -> list[np.random.Generator]:
    """A profile's: one for the times, and one for the rest. They are the same each time."""
    seeds = (np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, x)) for x in (0, 1))
    return list(map(np.random.default_rng, seeds))


def first_requests(scenario: Scenario, count: int | None, seed: int) -> RequestList:
    """For a trace: so many; or by default 1,000, or all of a run that has a horizon."""
    if scenario.arrivals is None:
        return draw_requests(scenario, count or 1000, np.random.default_rng(seed))
    if profile := profile_of(scenario):
        batches = profile.batches(scenario, *streams_of(np.random.SeedSequence(seed)))
        parts = [next(batches)[:4]]
        while sum(len(each[0]) for each in parts) < (count or 1000):
            parts.append(next(batches)[:4])
        times, pairs, sizes, holding = (
            np.concatenate(column)[: count or 1000] for column in zip(*parts, strict=True)
        )
        return RequestList(times, pairs, sizes, holding)
    reader = SourceReader(scenario, np.random.SeedSequence(seed))
    found = (
        reader.until_the_horizon() if reader.horizon and not count else reader.read(count or 1000)
    )
    if not len(found.times):
        raise InputError("with this seed no request comes before the horizon")
    return found


def without_end(scenario: Scenario, seed: np.random.SeedSequence) -> SourcedRequests:
    if profile := profile_of(scenario):
        drawn = profile.batches(scenario, *streams_of(seed))
        return _sourced(scenario, itertools.chain.from_iterable(map(_in_batches, drawn)), math.inf)
    reader = SourceReader(scenario, seed)
    return _sourced(scenario, map(reader.read, itertools.repeat(BATCH_LENGTH)), math.inf)


def _sourced(scenario: Scenario, batches: Iterable[Any], end: float) -> SourcedRequests:
    return SourcedRequests(batches, len(scenario.pair_loads), len(scenario.size_shares), end)


def pace_of(scenario: Scenario, least: int) -> Pace:
    """The source need not keep to the scenario's load, so it is asked for at least so many."""
    if profile := profile_of(scenario):
        calls = profile.calls_in_a_day(scenario)
        # Both so many calls, and the time that they would take at the scenario's own load.
        days = max(least / calls, least / float(scenario.arrival_rates.sum()) / DAY)
        return Pace(DAY / calls, math.floor(math.ceil(days) * calls))
    if scenario not in _paces:
        count, needed = 0, least
        while count < min(needed, _MOST_PROBED):
            count = min(max(needed, 2 * count), _MOST_PROBED)
            reader = SourceReader(scenario, np.random.SeedSequence(0))
            sample = reader.read(count)
            gap, mean = float(sample.times[-1]) / count, float(sample.holding.mean())
            time = max(20 * mean, min(2 * float(sample.holding.max()), 2000 * mean))
            needed = math.ceil(time / gap) if gap else min(2 * count, _MOST_AT_ONCE)
        if not gap:
            raise reader.error(f"gave {count:,} requests, all at the time 0")
        _paces[scenario] = Pace(gap, max(least, needed))
    return _paces[scenario]


class SourceReader:
    """Checks each request of one replication's copy of the scenario's source."""

    def __init__(self, scenario: Scenario, seed: np.random.SeedSequence) -> None:
        assert scenario.arrivals is not None
        source, self._name = own_copy(scenario.arrivals.plugin), scenario.arrivals.name
        self._scenario, self._method, self.horizon = scenario, source.requests, source.horizon
        self._time = 0.0
        self._places = _places.setdefault(scenario, {})
        self._requests: Any = source.requests(scenario, np.random.default_rng(seed))
        if not isinstance(self._requests, Iterable):
            raise self.error(f"must yield requests, and returned {self._requests!r}")
        self._requests = iter(self._requests)

    def until_the_horizon(self) -> RequestList:
        found = self.read(_MOST_IN_A_RUN + 1)
        if len(found.times) > _MOST_IN_A_RUN:
            raise self.error(f"gave over {_MOST_IN_A_RUN:,} requests before its horizon")
        return found

    def read(self, count: int) -> RequestList:
        """Fewer only if the horizon comes first."""
        rows, extras, horizon = [], [], self.horizon or math.inf
        try:
            for each in itertools.islice(self._requests, count):
                if not isinstance(each, Request):
                    raise self.error(f"must yield wdmcore.Request, and not {each!r}")
                row = self._row(each)
                if each.time > horizon:
                    break
                rows.append(row)
                extras.append(each.extra)
        except Exception as error:
            if not isinstance(error, WdmError):
                error.add_note(f"This happened in the arrivals {self._name}.")
            raise
        if len(rows) < count and self.horizon is None:
            raise self.error("came to an end, which only a source with a horizon may")
        times, pairs, sizes, holding = np.array(rows, dtype=float).reshape(-1, 4).T
        has_extras = any(each is not None for each in extras)
        return RequestList(
            times,
            pairs.astype(np.int64),
            sizes.astype(np.int64),
            holding,
            extras if has_extras else None,
        )

    def error(self, text: str) -> PluginError:
        """With the line that it has just yielded from, or else its first."""
        frame = getattr(getattr(self, "_requests", None), "gi_frame", None)
        code = self._method.__code__ if frame is None else frame.f_code
        line = code.co_firstlineno if frame is None else frame.f_lineno
        return PluginError(f"the arrivals {self._name} {text} (at {code.co_filename}, line {line})")

    def _row(self, request: Any) -> tuple[float, int, int, float]:
        time, holding = request.time, request.holding
        if not (_is_a_number(time) and self._time <= time < math.inf):
            raise self.error(f"gave the time {time!r} after {self._time!r}; times rise from 0")
        if not (_is_a_number(holding) and holding >= 0):
            raise self.error(f"gave the holding time {holding!r}")
        if holding == math.inf and self.horizon is None:
            raise self.error("gave a call that never ends, which needs a horizon")
        self._time, key = time, (request.source, request.destination, request.service, request.size)
        try:
            if key not in self._places:
                self._places[key] = place_of(self._scenario, *key)
        except (InputError, TypeError) as error:
            raise self.error(f"gave {request!r:.300}: {error}") from None
        return time, *self._places[key], holding


def _is_a_number(value: object) -> bool:
    return type(value) is float or isinstance(value, Real)  # the first is far quicker


def place_of(
    scenario: Scenario, source: str, destination: str, service: str | None, size: float | None
) -> tuple[int, int]:
    """Those of a request's pair and of its size."""
    routes, sizes, network = scenario.paths, scenario.call_sizes, scenario.network
    kind = "rate" if sizes.are_rates else "width"
    if service is None and len(routes.services) > 1:
        raise InputError("it names no service")
    if size is None and len(sizes.values) > 1:
        raise InputError(f"it gives no {kind}")
    if size is not None and size not in sizes.values:
        raise InputError(f"its {kind} of {size!r} is not among --{kind}s")
    pair = routes.find_pair(network.index(source), network.index(destination), service)
    if pair is None:
        raise InputError(f"there is no path or no traffic from {source} to {destination}")
    return pair, 0 if size is None else sizes.values.index(size)
