"""The general loop: it takes the next event, asks the allocator, and commits its answer."""

cimport cython
from libc.math cimport INFINITY, NAN, floor, log

import numpy as np

from wdmcore._errors import PluginError

from ..core.calls cimport admit_call, end_call
from ..core.common cimport (
    NONE, Apart, address_of, count_of, grown, i16, member, prefetch, region, seed_stream, uniform,
)
from ..core.lightpaths cimport (
    BACKUP, CARRIED, NOT_CARRIED, POSTPONED, SHARED_BACKUP, WAITING, Call, History, Lightpath,
    Segment, fibres_of,
)
from ..core.network cimport Listener, Recorder, new_lightpath, record_of, set_lightpath, set_request
from ..core.paths cimport segment_count
from ..core.spectrum cimport FIXED_GRID, FLEXIBLE_GRID, FULL_CONVERSION, WIDE
from .heap cimport END_OF_CALL, SAMPLE, TICK, WAITING_REQUEST, Due, key_of, pop, push
from .requests cimport BATCH, DEPARTURE, OVER, Event

cdef enum:
    MOST_LATE_EVENTS = 10_000_000  # after the last request, while others still wait


@cython.final
cdef class Loop:
    """One replication, run in slices whose lengths have no effect on the outcome."""

    def __init__(
        self, Network net not None, Requests requests not None, Allocator allocator not None,
        Defragmenter defragmenter, *, dict extras, bint keeps_gil, double start=0,
        double sample_gap=0, sample_seed=None, Allocator first=None,
    ):
        """All listeners have joined the network. Python code runs faster if it `keeps_gil`."""
        cdef Listener each
        cdef int number
        self.net, self.requests, self.extras, self.keeps_gil = net, requests, extras, keeps_gil
        self.allocator, self.defragmenter, self.sample_gap = allocator, defragmenter, sample_gap
        self.first, self.at.cursor, self.at.call, net.now = first, BATCH, NONE, start
        self.entries = np.zeros((0, sizeof(Entry)), np.uint8)
        self.count_in({
            "by_pair": np.zeros((net.layout.pair_count, 2), np.int64),
            "by_size": np.zeros((net.layout.count_lines, net.layout.size_count, 2), np.int64)})
        self.tickers = tuple([each for each in net.listeners if each.every])
        for number, each in enumerate(self.tickers):
            schedule(self, (floor(start / each.every) + 1) * each.every, TICK, number)
        if sample_gap and net.recorders:
            seed_stream(&self.at.samples, sample_seed)
            schedule_sample(self)

    cdef count_in(self, dict counts):
        self.counts = counts
        self.by_pair = <Count *>address_of(counts["by_pair"])
        self.by_size = <Count *>address_of(counts["by_size"])

    @property
    def arrays(self):
        return self.net.arrays | self.counts

    @property
    def now(self):
        return self.net.now

    @property
    def waiting(self):
        return self.at.waiting

    def in_progress(self):
        return self.net.in_progress()

    def run(self, i64 calls):
        """Offer so many more calls."""
        if self.is_running:
            raise RuntimeError("this replication is already running")
        self.is_running, self.fetches_until = True, BATCH - 2 if self.requests.slots else 0
        if self.keeps_gil:
            self.net.holds_gil = True
            offer(self, calls)
            self.net.holds_gil = False
        else:
            with nogil:
                offer(self, calls)
        self.is_running, self.fetches_until = False, 0
        self.net.raise_failure()

    def finish(self, bint patient):
        """Once all requests have come, go on to the end of their sequence.

        Those that still wait are lost then; or if it is `patient`, it goes on until none does.
        """
        cdef i32 call
        self.run(1)
        for _ in range(MOST_LATE_EVENTS if patient else 0):
            if not self.at.waiting or self.net.failed:
                break
            if take_next_due(self, INFINITY):
                answer_request(NONE, self)
        self.net.raise_failure()
        if patient and self.at.waiting:
            raise PluginError(f"{self.allocator.name} keeps a request waiting for ever")
        for call in range(self.net.call_capacity if self.at.waiting else 0):
            if self.net.calls[call].stage == WAITING:
                ask_again(self, call)
                set_lightpath(self.net, call, NONE)
                settle(NONE, self, call)
        self.net.raise_failure()

    def install(
        self, i64 request, i32 size, working, backup, bint is_shared, double began, double holding
    ):
        """Put a call in progress before the first event. Its Places are known to be idle."""
        cdef i32 call = self.net.new_call()
        self.net.raise_failure()
        cdef i32 lightpath = lightpath_at(self.net, working, size), spare
        if backup is not None:
            spare = record_of(self.net, lightpath).partner = lightpath_at(self.net, backup, size)
            record_of(self.net, spare).partner = lightpath
            record_of(self.net, spare).role = SHARED_BACKUP if is_shared else BACKUP
        cdef i32 pair = self.net.paths.pair[<i32>working.path]
        cdef double start = self.net.now
        self.net.now, self.net.calls[call].size = began, size
        self.net.histories[call] = History(began, began, holding, 1, request, 0, pair, NONE)
        set_request(self.net, call, pair, size, False)
        set_lightpath(self.net, call, lightpath)
        admit(NONE, self, call)
        self.net.now = start
        self.net.raise_failure()
        return call

    def take_over(self, int cursor, double now, Stream stream, records):
        """From a table's loop that has had the same requests so far. It must be new itself."""
        cdef const i32[:] paths = records["path"]
        cdef const i16[:] sizes = records["size"], widths = records["width"]
        cdef const i16[:, :] starts = records["starts"]
        cdef Lightpath *lightpath
        cdef i32 call, number, format
        cdef int at
        self.at.cursor, self.net.now, self.net.stream = cursor, now, stream
        for call in np.flatnonzero(records["path"] != NONE).tolist():
            number = new_lightpath(self.net, sizes[call])
            lightpath, self.net.calls[call].size = record_of(self.net, number), sizes[call]
            lightpath.path = paths[call]
            lightpath.segment_count = segment_count(&self.net.paths, paths[call])
            format = self.net.paths.first_format[self.net.paths.first_segment[paths[call]]]
            for at in range(lightpath.segment_count):
                lightpath.segments[at] = Segment(
                    starts[call, at], widths[call], format + sizes[call])
            set_lightpath(self.net, call, number)
            self.net.admit(call)

    def drain(self):
        """End every call in progress now. The loop cannot go on after that."""
        cdef i32 call
        for call in range(self.net.call_capacity):
            if self.net.calls[call].stage == CARRIED:
                self.net.end(call, False)
        self.net.raise_failure()

    def saved(self):
        """All that decides what happens next. Counts are not carried."""
        return (
            self.net.call_capacity, self.requests.batch_count, self.entries, dict(self.extras),
            [bytes(each) for each in memory_of(self)], [x.saved() for x in self.net.listeners])

    def restore(self, saved):
        """Go on from where another loop of the same setup and seed was saved."""
        calls, batches, entries, extras, contents, objects = saved
        self.net.grow(calls)
        self.requests.skip_to(batches)
        self.entries = entries.copy()
        self.heap, self.heap_capacity = <Entry *>address_of(self.entries), len(self.entries)
        self.extras.update(extras)
        for listener, each in zip(self.net.listeners, objects, strict=True):
            listener.restore(each)
        for own, content in zip(memory_of(self), contents, strict=True):
            np.frombuffer(own, np.uint8)[:] = np.frombuffer(content, np.uint8)

    cdef bint await_request(self) noexcept nogil:
        cdef bint found = True
        if self.at.call == NONE:
            next_request_apart(self, &found)
        else:  # as in a copy of a loop that was waiting for its agent
            set_request(
                self.net, self.at.call, self.at.pair, self.net.calls[self.at.call].size, False)
        if found and self.defragmenter is not None:
            self.defragmenter.foresee()
        return found

    cdef void answer(self) noexcept nogil:
        answer_apart(self)


cdef list memory_of(Loop self):
    return [*self.requests.memory(), *self.net.memory(), region(&self.at, sizeof(Progress))]


cdef i32 lightpath_at(Network net, place, i32 size) except -1:
    cdef i32 number = new_lightpath(net, size)
    cdef Lightpath *lightpath = record_of(net, number)
    cdef int at
    lightpath.path, lightpath.segment_count = place.path, len(place.starts)
    for at in range(lightpath.segment_count):
        lightpath.segments[at] = Segment(place.starts[at], place.widths[at], place.formats[at])
    for at, fibre in enumerate(place.fibres if net.spectrum.fibre_count > 1 else ()):
        fibres_of(lightpath)[at] = fibre
    return number


cdef inline int simple_case_of(Loop self) noexcept nogil:
    """The network's, if nothing but the allocator acts. The usual ones have copies of the loop."""
    if count_of(self.net.recorders) or count_of(self.allocator.candidates.completers):
        return NONE
    return self.net.simple_case if self.defragmenter is None and self.first is None else NONE


cdef void offer(Loop self, i64 calls) noexcept nogil:
    if simple_case_of(self) == FIXED_GRID:
        offer_on_fixed_grid(self, calls)
    elif simple_case_of(self) == FULL_CONVERSION:
        offer_with_conversion(self, calls)
    elif simple_case_of(self) == FLEXIBLE_GRID:
        offer_on_flexible_grid(self, calls)
    else:
        offer_anywhere(self, calls)


cdef Apart offer_on_fixed_grid(Loop self, i64 calls) noexcept nogil:
    offer_in(FIXED_GRID, self, calls)


cdef Apart offer_with_conversion(Loop self, i64 calls) noexcept nogil:
    offer_in(FULL_CONVERSION, self, calls)


cdef Apart offer_on_flexible_grid(Loop self, i64 calls) noexcept nogil:
    offer_in(FLEXIBLE_GRID, self, calls)


cdef Apart offer_anywhere(Loop self, i64 calls) noexcept nogil:
    offer_in(NONE, self, calls)


cdef inline void offer_in(int simple, Loop self, i64 calls) noexcept nogil:
    calls += self.at.arrivals
    while self.at.arrivals < calls and next_request(simple, self):
        answer_request(simple, self)


cdef Apart next_request_apart(Loop self, bint *found) noexcept nogil:
    if simple_case_of(self) == FIXED_GRID:
        found[0] = next_request(FIXED_GRID, self)
    else:
        found[0] = next_request(NONE, self)


cdef Apart answer_apart(Loop self) noexcept nogil:
    if simple_case_of(self) == FIXED_GRID:
        answer_request(FIXED_GRID, self)
    else:
        answer_request(NONE, self)


cdef inline bint next_request(int simple, Loop self) noexcept nogil:
    cdef const Event *event
    while not self.net.failed:
        if self.at.cursor == BATCH:
            if self.requests.refill():
                fail_for_requests(self)
                break
            self.at.cursor = 0
        event = self.requests.events + self.at.cursor
        if simple != NONE and self.at.cursor < self.fetches_until:
            fetch_call(self.net, self.net.calls + event[2].call)
        if self.at.due_count and self.heap.key <= (
                key_of(event.time, END_OF_CALL) if event.pair == DEPARTURE else event.time):
            if take_next_due(self, event.time):
                return True
            continue
        self.net.now = event.time
        if event.pair == OVER:
            break
        self.at.cursor += 1
        if event.pair != DEPARTURE:
            return arrive(simple, self, event, self.at.cursor - 1)
        if self.net.calls[event.call].stage == CARRIED and simple != NONE:
            end_call(simple, self.net, event.call, False)
        elif self.net.calls[event.call].stage == CARRIED:
            self.net.end(event.call, False)
        elif self.net.calls[event.call].stage == POSTPONED:
            learn_holding_time(self, event.call)
    return False


cdef inline void fetch_call(Network net, const Call *call) noexcept nogil:
    """What its departure will need, which the allocator's data pushes out of the cache."""
    prefetch(record_of(net, call.lightpath))
    prefetch(net.path_time + call.path)
    prefetch(net.paths.padded + net.paths.first_padded[net.paths.first_segment[call.path]])


cdef inline bint arrive(int simple, Loop self, const Event *event, int index) noexcept nogil:
    cdef i32 call = event.call if event.call != NONE else self.net.new_call()
    cdef i32 size = self.requests.sizes[index] if self.requests.size_count > 1 else 0
    cdef const double *holding = self.requests.holding_times
    cdef Py_ssize_t at
    if call == NONE:
        return False
    for at in range(0 if simple != NONE or self.sample_gap else count_of(self.net.recorders)):
        (<Recorder>member(self.net.recorders, at)).sample()
    self.at.call, self.at.pair, self.net.calls[call].size = call, event.pair, size
    if self.net.histories != NULL:
        self.net.histories[call] = History(
            event.time, event.time, NAN if holding == NULL else holding[index], 1,
            self.at.arrivals, self.at.admissions, event.pair, NONE)
        if self.requests.has_extras:
            keep_extra(self, call, index)
    self.at.arrivals += 1
    set_request(self.net, call, event.pair, size, False)
    return True


cdef inline void answer_request(int simple, Loop self) noexcept nogil:
    cdef i32 call = self.at.call
    if simple == NONE and self.first is not None:
        self.first.decide(call)
        if self.net.calls[call].lightpath != NONE:
            settle(NONE, self, call)
            return
    self.allocator.decide(call)
    if simple == NONE:
        if self.allocator.wait_until == self.allocator.wait_until:
            wait(self, call)
            return
        if self.net.calls[call].lightpath == NONE:
            self.allocator.candidates.weigh_strikes()
        if self.defragmenter is not None:
            self.defragmenter.plan()
    settle(simple, self, call)


cdef inline void settle(int simple, Loop self, i32 call) noexcept nogil:
    """Count the request at hand, and admit it if it has a lightpath."""
    cdef bint is_lost = self.net.calls[call].lightpath == NONE
    cdef Py_ssize_t at, recorders = count_of(self.net.recorders) if simple == NONE else 0
    cdef Count *by_size
    self.at.call = NONE
    for at in range(recorders):
        (<Recorder>member(self.net.recorders, at)).decided(call)
    self.by_pair[self.at.pair].offered += 1
    self.by_pair[self.at.pair].blocked += is_lost
    if (self.net.layout.case if simple == NONE else simple) & WIDE:
        by_size = (
            self.by_size + self.net.layout.first_count[self.at.pair] + self.net.calls[call].size)
        by_size.offered += 1
        by_size.blocked += is_lost
    if is_lost:
        self.allocator.blocked()
        if call >= self.requests.slots:
            forget(self, call)
        return
    if simple == NONE and self.defragmenter is not None:
        self.defragmenter.carry_out()
    admit(simple, self, call)
    for at in range(recorders):
        (<Recorder>member(self.net.recorders, at)).carried(call)


cdef inline void admit(int simple, Loop self, i32 call) noexcept nogil:
    cdef History *history
    if self.net.histories != NULL:
        history = self.net.histories + call
        history.began, history.age = self.net.now, self.at.admissions
        self.at.admissions += 1
        if history.holding < INFINITY:  # which NaN is not
            schedule(self, history.began + history.holding, END_OF_CALL, call)
    if simple == NONE:
        self.net.admit(call)
    else:
        admit_call(simple, self.net, call)


cdef void wait(Loop self, i32 call) noexcept nogil:
    """The requests will use its number again once it would have ended, so it takes another."""
    cdef i32 own = call if call >= self.requests.slots else self.net.new_call()
    if own == NONE:
        return
    if own != call:
        self.net.calls[own] = self.net.calls[call]
        self.net.histories[own] = self.net.histories[call]
        self.net.calls[call].stage, self.net.calls[call].next = POSTPONED, own
        self.net.histories[own].first_number = call
    self.net.calls[own].stage, self.at.call = WAITING, NONE
    self.at.waiting += 1
    schedule(self, self.allocator.wait_until, WAITING_REQUEST, own)
    self.allocator.wait_until = NAN


cdef void learn_holding_time(Loop self, i32 first_number) noexcept nogil:
    """Of a request that has waited, from when it would have ended if it had not."""
    cdef i32 call = self.net.calls[first_number].next
    cdef History *history = self.net.histories + call
    self.net.calls[first_number].stage = NOT_CARRIED
    history.holding, history.first_number = self.net.now - history.arrived, NONE
    if self.net.calls[call].stage == CARRIED:
        schedule(self, history.began + history.holding, END_OF_CALL, call)


cdef void forget(Loop self, i32 call) noexcept nogil:
    if self.net.histories[call].first_number != NONE:
        self.net.calls[self.net.histories[call].first_number].stage = NOT_CARRIED
    self.net.free_call(call)


cdef void ask_again(Loop self, i32 call) noexcept nogil:
    self.at.call, self.at.pair = call, self.net.histories[call].pair
    self.at.waiting -= 1
    self.net.calls[call].stage = NOT_CARRIED
    set_request(self.net, call, self.at.pair, self.net.calls[call].size, False)


cdef bint take_next_due(Loop self, double next_event) noexcept nogil:
    """Returns whether that is a request, which is then the one at hand."""
    cdef Entry entry = pop(self.heap, self.at.due_count)
    cdef Py_ssize_t at
    cdef double every
    self.at.due_count -= 1
    self.net.now = min(entry.time, next_event) if entry.kind == END_OF_CALL else entry.time
    if entry.kind == END_OF_CALL:
        self.net.end(entry.number, False)
        self.net.free_call(entry.number)
    elif entry.kind == WAITING_REQUEST:
        ask_again(self, entry.number)
    elif entry.kind == TICK:
        set_request(self.net, NONE, 0, 0, False)
        (<Listener>member(self.tickers, entry.number)).tick()
        every = (<Listener>member(self.tickers, entry.number)).every
        schedule(self, floor(entry.time / every + 1.5) * every, TICK, entry.number)
    else:
        for at in range(count_of(self.net.recorders)):
            (<Recorder>member(self.net.recorders, at)).sample()
        schedule_sample(self)
    return entry.kind == WAITING_REQUEST


cdef void schedule_sample(Loop self) noexcept nogil:
    schedule(self, self.net.now - self.sample_gap * log(1 - uniform(&self.at.samples)), SAMPLE, 0)


cdef void schedule(Loop self, double time, Due kind, i32 number) noexcept nogil:
    if self.at.due_count == self.heap_capacity:
        make_room_in_heap(self)
    if not self.net.failed:
        self.at.entries += 1
        push(self.heap, self.at.due_count, Entry(
            key_of(time, kind), time, number if kind == TICK else self.at.entries, kind, number))
        self.at.due_count += 1


cdef void make_room_in_heap(Loop self) noexcept with gil:
    try:
        self.entries = grown(self.entries, 2 * self.at.due_count + 64)
        self.heap, self.heap_capacity = <Entry *>address_of(self.entries), len(self.entries)
    except BaseException as error:
        self.net.fail(error)


cdef void keep_extra(Loop self, i32 call, int index) noexcept with gil:
    self.extras[call] = None if self.requests.extras is None else self.requests.extras[index]


cdef void fail_for_requests(Loop self) noexcept with gil:
    self.net.fail(self.requests.failure())
