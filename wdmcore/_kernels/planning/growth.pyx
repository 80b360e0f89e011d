"""Runs in which demands come one by one, and none leaves. The time is the number of the demand.

Each demand is handed to a general loop, and so to any policy. Where nothing but the network's
spectrum is remembered, a run is *plain*: a demand that joins a lightpath, or whose like has found
no room before, is only counted. The next run can then have the same loop, with its calls ended.
"""

cimport cython

import numpy as np

from wdmcore._errors import NotApplicableError

from ..core.candidates cimport NO_CAUSE
from ..core.common cimport (
    NONE, Apart, Stream, count_of, i32, i64, random_bits, seed_stream, u8, u64, uniform,
)
from ..core.lightpaths cimport CARRIED, WORKING
from ..core.network cimport Network, record_of
from ..features.grooming cimport Groomer, carrier_for, set_spare
from ..loop.general cimport Loop
from ..loop.requests cimport Count, Event, pair_at

cdef enum Until:
    FIRST
    BLOCKING
    END


@cython.final
cdef class Runs:
    """`sums` are by Until and by figure: demands, their sizes, and lightpaths. Each has how many
    runs got there, their total, and the total of their squares."""

    cdef readonly object sums, by_pair, carried_at
    cdef Loop loop
    cdef Network net
    cdef Groomer groomer
    cdef object ask                   # for an agent: has the request at hand answered
    cdef bint is_plain, is_blocked, is_under_way
    cdef const double[::1] pair_keep, size_keep, values
    cdef const i32[::1] pair_alias, size_alias
    cdef Stream seed, demands
    cdef i64 run, last_run, calls, offered, refused, first_lightpaths
    cdef double limit, carried_sizes
    cdef double[:, :, ::1] figures
    cdef i64[:, ::1] counts           # by pair
    cdef const i64[::1] marks         # rising numbers of demands offered,
    cdef double[::1] at_marks         # and the total carried by each
    cdef Py_ssize_t mark
    cdef u8[:, ::1] has_no_room       # by pair and size
    cdef u8[::1] in_service           # by call
    cdef double[::1] first_spare      # likewise

    def __init__(
        self, Loop loop not None, pairs, sizes, values, seed, runs, *, i64 calls, double limit,
        marks, bint is_plain, ask,
    ):
        """`pairs` and `sizes` are alias tables, and `runs` a range. Without `calls` it is 0."""
        cdef i32 call
        self.loop, self.net, self.groomer, self.ask = loop, loop.net, loop.first, ask
        (self.pair_keep, self.pair_alias), (self.size_keep, self.size_alias) = pairs, sizes
        self.values, self.calls, self.limit, self.is_plain = values, calls, limit, is_plain
        self.run, self.last_run, loop.requests.size_count = runs.start, runs.stop, len(values)
        seed_stream(&self.seed, seed)
        self.figures = self.sums = np.zeros((3, 3, 3))
        self.counts = self.by_pair = np.zeros((len(pairs[0]), 2), np.int64)
        self.marks, self.carried_at = np.append(marks, -1).astype(np.int64), np.zeros(len(marks))
        self.at_marks, self.first_lightpaths = self.carried_at, lightpaths_of(self.net)
        self.has_no_room = np.zeros((len(pairs[0]), len(values)), np.uint8)
        self.in_service = (self.net.arrays["calls"]["stage"] == CARRIED).astype(np.uint8)
        self.first_spare = np.zeros(self.net.call_capacity)
        for call in np.flatnonzero(self.in_service) if self.groomer is not None else ():
            self.first_spare[call] = self.groomer.carriers[self.net.calls[call].lightpath].spare

    @property
    def left(self):
        return self.last_run - self.run

    def advance(self, i64 demands):
        """Offer about so many more, or until the last run ends."""
        if self.loop.keeps_gil:
            self.net.holds_gil = True
            go_on(self, demands)
            self.net.holds_gil = False
        else:
            with nogil:
                go_on(self, demands)
        self.net.raise_failure()


cdef void go_on(Runs self, i64 demands) noexcept nogil:
    cdef i64 last
    while demands > 0 and self.run < self.last_run and not self.net.failed:
        if not self.is_under_way:
            begin(self)
        last = self.offered + demands
        if self.calls:
            last = min(last, self.calls)
        if self.marks[self.mark] >= 0:
            last = min(last, self.marks[self.mark])
        demands += self.offered
        offer_until(self, last)
        demands -= self.offered
        if self.offered == self.marks[self.mark]:
            self.at_marks[self.mark] += self.offered - self.refused
            self.mark += 1
        if self.offered == self.calls:
            take_figures(self, END)
        if self.offered == self.calls if self.calls else self.is_blocked:
            self.run, self.is_under_way = self.run + 1, False
            if self.run < self.last_run:
                end_calls(self)


cdef void begin(Runs self) noexcept nogil:
    """A run's demands depend on the seed and on its number alone."""
    self.offered = self.refused = self.mark = 0
    self.carried_sizes, self.is_blocked, self.is_under_way = 0, False, True
    self.has_no_room[:, :] = False
    self.demands = stream_of(self.seed, 2 * self.run)
    self.net.stream = stream_of(self.seed, 2 * self.run + 1)


cdef inline Stream stream_of(Stream seed, u64 number) noexcept nogil:
    seed.a ^= number * 0x9E3779B97F4A7C15ULL
    for _ in range(18):  # as SFC64 is seeded, so that near numbers give unlike streams
        random_bits(&seed)
    return seed


cdef Apart offer_until(Runs self, i64 last) noexcept nogil:
    cdef i32 pair, lightpath, size = 0
    cdef i32 pairs = <i32>self.pair_keep.shape[0], sizes = <i32>self.size_keep.shape[0]
    cdef bint grooms = self.is_plain and self.groomer is not None
    cdef Count *counts = <Count *>&self.counts[0, 0]
    cdef Stream demands = self.demands
    while self.offered < last:
        pair = pair_at(&self.pair_keep[0], &self.pair_alias[0], pairs, uniform(&demands) * pairs)
        if sizes > 1:
            size = pair_at(
                &self.size_keep[0], &self.size_alias[0], sizes, uniform(&demands) * sizes)
        self.offered += 1
        counts[pair].offered += 1
        lightpath = carrier_for(self.groomer, pair, size) if grooms else NONE
        if lightpath != NONE:
            set_spare(
                self.groomer, lightpath, self.groomer.carriers[lightpath].spare - self.values[size])
        elif self.has_no_room[pair, size] or not is_carried(self, pair, size):
            counts[pair].blocked += 1
            self.refused += 1
            if self.refused == 1:
                take_figures(self, FIRST)
            if not self.is_blocked and <double>self.refused / self.offered > self.limit:
                self.is_blocked = True
                take_figures(self, BLOCKING)
            if self.net.failed or (self.is_blocked and not self.calls):
                break
            continue
        self.carried_sizes += self.values[size]
    self.demands = demands


cdef bint is_carried(Runs self, i32 pair, i32 size) noexcept nogil:
    cdef i64 lost = self.loop.by_pair[pair].blocked
    self.loop.requests.events[0] = Event(self.offered, NONE, pair)
    self.loop.requests.sizes[0], self.loop.at.cursor = size, 0
    if self.ask is not None:
        ask_agent(self)
    elif self.loop.await_request():
        self.loop.answer()
    if self.loop.at.waiting:
        refuse_waiting(self)
    if self.loop.by_pair[pair].blocked == lost:
        return not self.net.failed
    # With a constraint on whole lightpaths, another choice of the policy's might yet do.
    if self.is_plain and not count_of(self.loop.allocator.candidates.completers):
        self.has_no_room[pair, size] = self.loop.allocator.candidates.cause_of_loss() != NO_CAUSE
    return False


cdef void take_figures(Runs self, Until until) noexcept nogil:
    cdef double[3] own = [
        self.offered - self.refused, self.carried_sizes,
        lightpaths_of(self.net) - self.first_lightpaths]
    cdef int figure
    for figure in range(3):
        self.figures[<int>until, figure, 0] += 1
        self.figures[<int>until, figure, 1] += own[figure]
        self.figures[<int>until, figure, 2] += own[figure] * own[figure]


cdef i64 lightpaths_of(Network net) noexcept nogil:
    cdef i64 count = 0
    cdef i32 number
    for number in range(net.lightpath_capacity):
        count += record_of(net, number).is_taken & (record_of(net, number).role == WORKING)
    return count


cdef void end_calls(Runs self) noexcept nogil:
    """All that the run added."""
    cdef i32 call
    for call in reversed(range(self.net.call_capacity)):
        if call < self.in_service.shape[0] and self.in_service[call]:
            if self.groomer is not None:
                set_spare(self.groomer, self.net.calls[call].lightpath, self.first_spare[call])
        elif self.net.calls[call].stage == CARRIED:
            self.net.end(call, False)
            self.net.free_call(call)


cdef void ask_agent(Runs self) noexcept with gil:
    try:
        self.ask()
    except BaseException as error:
        self.net.fail(error)


cdef void refuse_waiting(Runs self) noexcept with gil:
    self.net.fail(NotApplicableError(
        f"{self.loop.allocator.name} has a demand wait, but in grow nothing leaves"))
