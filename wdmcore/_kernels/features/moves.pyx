"""The movers: what they share, and then each kind. moves.pxd describes them."""

cimport cython
from libc.stdint cimport INT64_MAX
from libc.stdlib cimport qsort
from libc.string cimport memcmp, memcpy, memset
from wdmcore_policy cimport WDMCORE_ERROR, wdmcore_state

import numpy as np

from ..core.blocks cimport keep_starts, next_in, run_in_word
from ..core.causes cimport REFUSED
from ..core.common cimport MAX_WORDS, bit_of, contains, i16, lowest_in_set, region
from ..core.fibres cimport (
    NO_FIBRE, fibre_of, fibres_of, has_run, idle_in_fibre, mark_slots, row_of, starts_in_fibre,
)
from ..core.lightpaths cimport FAILED, FINE, Observer
from ..core.room cimport set_path
from ..core.spectrum cimport (
    ANY_START, NO_CALL, NO_PATH, piece_count, record_of, vetoed_on, width_on,
)


@cython.final
cdef class Placements:
    def __init__(self, int capacity, int record_length):
        self.calls = np.zeros(capacity, dtype=np.int32)
        self.records = np.zeros((capacity, record_length), dtype=np.int32)

    cdef Lightpath *at(self, int place) noexcept nogil:
        return <Lightpath *>&self.records[place, 0]

    cdef void add(self, i32 call, const Lightpath *lightpath) noexcept nogil:
        self.calls[self.count] = call
        memcpy(self.at(self.count), lightpath, self.records.shape[1] * sizeof(i32))
        self.count += 1


cdef class Planner(Mover):
    cdef attach(self, const Spectrum *net, object owner):
        self.loop, self.listens, self.thorough = owner, True, True
        self.net = &self.loop.net
        self.spare = Placements(3, net.record_length)
        self.offer, self.trial, self.chosen = self.spare.at(0), self.spare.at(1), self.spare.at(2)
        self.offer.path = NO_PATH

    def reset(self):
        self.moves = 0

    def counts(self):
        return {"moves": self.moves}

    cdef Status search(self) noexcept nogil:
        """Fill in `offer` and `planned`, if moves can improve on `chosen`."""
        return FINE

    cdef Status make_planned_moves(self) noexcept nogil:
        return FINE

    cdef Status foresee(self) noexcept nogil:
        """The stream is put back, so that a copy of the loop foresees the same."""
        cdef Stream stream = self.net.stream
        self.call = self.loop.requests.events[self.loop.cursor].call
        self.chosen.path = NO_PATH
        self.begin()
        cdef Status status = self.search()
        self.foreseen, self.stream_after, self.net.stream = True, self.net.stream, stream
        return status

    cdef Status plan(self, Lightpath *lightpath) noexcept nogil:
        cdef Status status = FINE
        if self.foreseen:
            self.foreseen = False
            if lightpath.path == NO_PATH and not self.has_room():
                self.net.stream = self.stream_after
            if self.declined:
                self.offer.path = NO_PATH
        elif lightpath.path == NO_PATH or self.loop.decider.weighs_moves:
            self.call = self.net.unsettled
            self.copy(self.chosen, lightpath)
            lightpath.path = NO_PATH  # or else observers would take it for a call in progress
            self.begin()
            status = self.search()
            self.copy(lightpath, self.chosen)
            self.net.unsettled = self.call
        else:
            self.offer.path = NO_PATH
        if self.offer.path != NO_PATH:
            self.copy(lightpath, self.offer)
        return status

    cdef Status carry_out(self) noexcept nogil:
        if self.offer.path == NO_PATH:
            return FINE
        cdef Lightpath *record = record_of(self.net, self.call)
        record.path = NO_PATH
        cdef Status status = self.make_planned_moves()
        self.copy(record, self.offer)
        self.pose_request()
        return status

    cdef void begin(self) noexcept nogil:
        self.pair, self.size = self.net.request.pair, self.net.view.size
        self.offer.path, self.planned.count = NO_PATH, 0

    cdef void pose_request(self) noexcept nogil:
        self.net.view.moving = NO_CALL
        self.loop.pose(self.pair, self.size)

    cdef void pose_call(self, i32 call, const Lightpath *lightpath) noexcept nogil:
        """Make a call that is to be moved the request at hand."""
        self.net.view.moving = call
        self.loop.pose(pair_of(self.loop, lightpath.path), lightpath.size)

    cdef bint has_room(self) noexcept nogil:
        """Whether the request at hand has, on any of its paths."""
        cdef i32 path
        for path in range(self.net.request.first_path, self.net.request.last_path):
            if self.has_room_on(path) and not self.is_objected_to(path):
                return True
        return False

    cdef bint has_room_on(self, i32 path) noexcept nogil:
        cdef u64[MAX_WORDS] starts
        cdef i32 piece
        for piece in range(piece_count(self.net, path)):
            if not self.net.view.starts(&self.net.view, path, piece, starts):
                return False
        return True

    cdef bint is_objected_to(self, i32 path) noexcept nogil:
        """For a cause that clearing its slots would not mend, such as the lack of a backup."""
        return self.net.objection != NULL and self.net.objection(self.net, path) != REFUSED

    cdef void copy(self, Lightpath *target, const Lightpath *source) noexcept nogil:
        memcpy(target, source, self.net.record_length * sizeof(i32))

    cdef Status lift(self, i32 call) noexcept nogil:
        self.net.view.moving = call
        return self.loop.release(call)

    cdef Status put(self, i32 call, const Lightpath *lightpath) noexcept nogil:
        self.copy(record_of(self.net, call), lightpath)
        self.pose_call(call, lightpath)
        return self.loop.take(call)

    cdef Status report(self, i32 call, const Lightpath *after) noexcept nogil:
        """Of a move that is about to be made for good."""
        cdef int at
        self.moves += 1
        for at in range(self.loop.listener_count):
            if (<Observer>self.loop.listeners[at]).moved(
                    self.net, call, record_of(self.net, call), after) != FINE:
                return FAILED
        return FINE


cdef i32 pair_of(Loop loop, i32 path) noexcept nogil:
    cdef i32 half, pair = 0, count = loop.layout.first_path.shape[0] - 1
    while count > 1:
        half = count // 2
        pair += half if loop.net.first_path[pair + half] <= path else 0
        count -= half
    return pair


include "clearing.pxi"
include "obstacles.pxi"
include "own_moves.pxi"
include "repacking.pxi"
