"""Moving calls in progress to make room for a request: what all kinds share, and repacking."""

cimport cython
from libc.stdlib cimport qsort
from libc.string cimport memcmp

import numpy as np

from ..core.allocators cimport Allocator
from ..core.candidates cimport NO_CAUSE, find
from ..core.common cimport NONE, grown, i64, region
from ..core.lightpaths cimport CARRIED, Lightpath, fibres_of
from ..core.network cimport Network, record_of, set_lightpath, set_request
from ..core.paths cimport link_count_of, width_on


cdef class Planner(Defragmenter):
    def meet(self, Allocator allocator not None, view):
        self.allocator, self.candidates = allocator, allocator.candidates
        self.candidates.new_room(&self.room)

    cdef attach(self, Network net):
        self.net, self.offer, self.transaction = net, NONE, Transaction(net)
        self.planned = np.zeros((0, 2), dtype=np.int32)

    cdef resize(self):
        self.planned = grown(self.planned.base, max(self.most, self.net.call_capacity))

    cdef list memory(self):
        return [
            self.planned.base[:max(self.most, self.net.call_capacity)],
            region(&self.planned_count, sizeof(i32)), region(&self.offer, sizeof(i32))]

    cdef void search(self, i32 chosen) noexcept nogil:
        pass

    cdef void foresee(self) noexcept nogil:
        """The stream is put back, so that a copy of the loop foresees the same."""
        cdef Stream stream = self.net.stream
        begin(self)
        self.search(NONE)
        self.foreseen, self.stream_after, self.net.stream = True, self.net.stream, stream

    cdef void plan(self) noexcept nogil:
        cdef i32 chosen = self.net.calls[self.net.request.call].lightpath
        if self.foreseen:
            self.foreseen = False
            if chosen == NONE and not self.has_room():
                self.net.stream = self.stream_after
            if self.declined:
                self.drop_plan()
        elif chosen == NONE or self.allocator.weighs_moves:
            if chosen != NONE and record_of(self.net, chosen).is_taken:
                self.net.release(chosen, self.net.hearing_lightpaths)
            begin(self)
            self.search(chosen)
        if self.offer != NONE:
            if chosen != NONE:
                self.net.discard(chosen)
            set_lightpath(self.net, self.call, self.offer)

    cdef void carry_out(self) noexcept nogil:
        cdef int at
        if self.offer == NONE:
            return
        for at in range(self.planned_count if self.swaps else 0):
            self.transaction.lift(self.planned[at, 0])
        for at in range(self.planned_count):
            if not self.swaps:
                self.transaction.lift(self.planned[at, 0])
            self.transaction.put(self.planned[at, 0], self.planned[at, 1])
        self.transaction.keep()
        self.offer, self.planned_count = NONE, 0
        self.return_to_request()

    cdef void drop_plan(self) noexcept nogil:
        cdef int at
        for at in range(self.planned_count):
            self.net.discard(self.planned[at, 1])
        if self.offer != NONE:
            self.net.discard(self.offer)
        self.offer, self.planned_count = NONE, 0

    cdef void add_to_plan(self, i32 call, i32 lightpath) noexcept nogil:
        self.planned[self.planned_count, 0] = call
        self.planned[self.planned_count, 1] = self.net.copy_of(lightpath)
        self.planned_count += 1

    cdef void return_to_request(self) noexcept nogil:
        set_request(self.net, self.call, self.pair, self.size, False)

    cdef bint has_room(self) noexcept nogil:
        cdef i32 path
        for path in range(self.net.request.first_path, self.net.request.last_path):
            if find(self.candidates, &self.room, path, False) and (
                    self.candidates.objection(&self.room) == NO_CAUSE):
                return True
        return False


cdef inline void begin(Planner self) noexcept nogil:
    self.drop_plan()
    self.call, self.pair = self.net.request.call, self.net.request.pair
    self.size = self.net.request.size


cdef struct Turn:  # of a call, to be placed
    i64 slots      # width times hops, on its pair's first path
    i64 age
    i32 call
    i32 lightpath  # that it had


cdef int compare_turns(const void *one, const void *other) noexcept nogil:
    """The largest first, and then the oldest."""
    cdef const Turn *first = <const Turn *>one
    cdef const Turn *second = <const Turn *>other
    if first.slots != second.slots:
        return -1 if first.slots > second.slots else 1
    return -1 if first.age < second.age else 1


@cython.final
cdef class Repacker(Planner):
    """The request and every call in progress are placed anew, on an empty network."""

    cdef Turn[::1] turns

    def __init__(self):
        self.swaps = True
        self.turns = np.zeros(
            0, [("slots", "i8"), ("age", "i8"), ("call", "i4"), ("lightpath", "i4")])

    cdef resize(self):
        Planner.resize(self)
        self.turns = grown(self.turns.base, self.net.call_capacity)

    cdef void search(self, i32 chosen) noexcept nogil:
        if chosen != NONE or self.has_room():
            return
        cdef int at, count = self.list_turns()
        cdef i32 call, lightpath
        for at in range(count):
            if self.turns[at].call != self.call:
                self.transaction.lift(self.turns[at].call)
        for at in range(count):
            call = self.turns[at].call
            set_request(
                self.net, call, self.net.histories[call].pair, self.net.calls[call].size, True)
            lightpath = self.allocator.place()
            if lightpath == NONE:
                break
            self.transaction.put(call, lightpath)
        else:
            for at in range(count):
                call = self.turns[at].call
                lightpath = self.net.calls[call].lightpath
                if call == self.call:
                    self.offer = self.net.copy_of(lightpath)
                elif differ(self.net, lightpath, self.turns[at].lightpath):
                    self.add_to_plan(call, lightpath)
        self.transaction.undo_swaps()
        self.return_to_request()

    cdef int list_turns(self) noexcept nogil:
        """Of the request and the calls in progress."""
        cdef i32 call, first
        cdef int count = 0
        for call in range(self.net.call_capacity):
            if call == self.call or self.net.calls[call].stage == CARRIED:
                first = self.net.layout.first_path[self.net.histories[call].pair]
                self.turns[count] = Turn(
                    <i64>width_on(&self.net.paths, first, self.net.calls[call].size)
                    * self.net.paths.hops[first],
                    self.net.histories[call].age, call, self.net.calls[call].lightpath)
                count += 1
        qsort(&self.turns[0], count, sizeof(Turn), compare_turns)
        return count


cdef bint differ(Network net, i32 first, i32 second) noexcept nogil:
    cdef const Lightpath *one = record_of(net, first)
    cdef const Lightpath *other = record_of(net, second)
    cdef int at
    if one.path != other.path:
        return True
    for at in range(one.segment_count):
        if one.segments[at].start != other.segments[at].start or (
                one.segments[at].width != other.segments[at].width):
            return True
        # Where a constraint chooses formats, one of the same width may not do in its place.
        if (net.paths.limits[one.segments[at].format]
                != net.paths.limits[other.segments[at].format]):
            return True
    return net.spectrum.fibre_count > 1 and memcmp(
        fibres_of(one), fibres_of(other), link_count_of(&net.paths, one.path))
