"""What a cut of each edge would do to the calls in progress, tried now and then and undone."""

cimport cython
from libc.stdlib cimport qsort

import numpy as np

from ..core.candidates cimport Candidates, Room, ask_about, fill_in
from ..core.common cimport NONE, address_of, grown, i32, i64, lowest_in_set, u8
from ..core.layout cimport class_of
from ..core.lightpaths cimport CARRIED, Lightpath
from ..core.network cimport Recorder, lightpath_of, new_lightpath, record_of, set_request_to
from ..core.paths cimport links_of, segment_count
from ..core.transactions cimport Transaction

cdef struct Hit:  # a leg of a call, and an edge of its path
    i32 edge
    i32 call
    i32 leg
    i32 hop
    i64 age

cdef enum Fate:  # of a lightpath that is hit
    UNTRIED
    RESTORED
    LOST


cdef int compare_hits(const void *one, const void *other) noexcept nogil:
    """By edge, and then the oldest first."""
    cdef const Hit *first = <const Hit *>one
    cdef const Hit *second = <const Hit *>other
    if first.edge != second.edge:
        return first.edge - second.edge
    if first.age != second.age:
        return -1 if first.age < second.age else 1
    return first.leg - second.leg


@cython.final
cdef class RestorationRecorder(Recorder):
    """It takes every nth sample, which sees time averages as they all do."""

    cdef Candidates candidates
    cdef Transaction transaction
    cdef Room room
    cdef const i64[::1] detours       # by place among the candidates' links: their number,
    cdef const i32[::1] first_detour  # and by that, where they start in the table of paths
    cdef object find_detours          # the same for a hop of another path: its first, and the end
    cdef const i32[::1] edge_of       # by link
    cdef i64 period, until_sample
    cdef object hits
    cdef u8[::1] fates                # by lightpath
    cdef i64[:, ::1] by_class         # the calls that were hit, and those that went on

    def __init__(
        self, Candidates candidates not None, detours, first_detour, find_detours, edge_of,
        i64 period,
    ):
        self.candidates, self.period, self.edge_of = candidates, period, edge_of
        self.detours, self.first_detour, self.find_detours = detours, first_detour, find_detours
        self.transaction = Transaction(candidates.net, candidates.firm)
        candidates.new_room(&self.room)
        self.hits, self.fates = np.zeros((0, sizeof(Hit)), np.uint8), np.zeros(0, np.uint8)
        self.by_class = np.zeros((candidates.net.layout.class_count, 2), dtype=np.int64)

    cdef resize(self):
        self.fates = grown(self.fates.base, self.net.lightpath_capacity)

    def reset(self):
        self.by_class[:, :], self.until_sample = 0, 0

    def counts(self):
        return {"restoration": np.array(self.by_class)}

    cdef void sample(self) noexcept nogil:
        self.until_sample -= 1
        if self.until_sample > 0:
            return
        self.until_sample = self.period
        cdef i64 last, first = 0, count = self.list_hits(NULL)
        cdef Hit *hits = self.room_for_hits(count)
        if hits == NULL:
            return
        qsort(hits, self.list_hits(hits), sizeof(Hit), compare_hits)
        for last in range(1, count + 1):
            if last == count or hits[last].edge != hits[first].edge:
                self.cut(hits + first, last - first)
                first = last

    cdef Hit *room_for_hits(self, i64 count) noexcept with gil:
        try:
            self.hits = grown(self.hits, count + 1)
            return <Hit *>address_of(self.hits)
        except BaseException as error:
            self.net.fail(error)
            return NULL

    cdef i64 list_hits(self, Hit *hits) noexcept nogil:
        """With NULL, it only counts them."""
        cdef i32 call, leg, path, hop, link
        cdef i64 count = 0
        for call in range(self.net.call_capacity):
            leg = call if self.net.calls[call].stage == CARRIED else NONE
            while leg != NONE:
                path = lightpath_of(self.net, leg).path
                for hop in range(self.net.paths.hops[path] if hits != NULL else 0):
                    link = links_of(&self.net.paths, path)[hop * self.net.paths.links_per_hop]
                    hits[count + hop] = Hit(
                        self.edge_of[link], call, leg, hop, self.net.histories[call].age)
                count += self.net.paths.hops[path]
                leg = self.net.calls[leg].next
        return count

    cdef void cut(self, const Hit *hits, i64 count) noexcept nogil:
        """All that are hit let go of their working slots before any is placed again."""
        cdef i64 at
        cdef i32 lightpath, label
        cdef bint goes_on = True
        for at in range(count):
            lightpath = self.net.calls[hits[at].leg].lightpath
            if record_of(self.net, lightpath).is_taken:
                self.fates[lightpath] = UNTRIED
                set_request_to(self.net, hits[at].call, True)
                self.transaction.release(lightpath)
        for at in range(count):
            lightpath = self.net.calls[hits[at].leg].lightpath
            set_request_to(self.net, hits[at].call, True)
            if self.fates[lightpath] == UNTRIED:
                self.fates[lightpath] = (
                    RESTORED if self.restore_one(lightpath, hits[at].hop) else LOST)
            goes_on &= self.fates[lightpath] == RESTORED
            if at + 1 == count or hits[at + 1].call != hits[at].call:
                label = class_of(self.net.layout, self.net.request.pair, self.net.request.size)
                self.by_class[label - 1, 0] += 1
                self.by_class[label - 1, 1] += goes_on
                goes_on = True
        self.transaction.undo(0)

    cdef bint restore_one(self, i32 lightpath, int hop) noexcept nogil:
        """Over its backup, or else by first-fit on the first detour that has room."""
        cdef const Lightpath *record = record_of(self.net, lightpath)
        cdef i32 path, trial
        cdef i32[2] span
        cdef i64 number
        cdef int segment
        if record.partner != NONE:
            return True
        if record.path < self.net.layout.candidate_count:
            number = self.detours[
                self.net.paths.first_link[record.path] + hop * self.net.paths.links_per_hop]
            span[0], span[1] = self.first_detour[number], self.first_detour[number + 1]
        else:
            self.look_up(record.path, hop, span)
        for path in range(span[0], span[1]):
            ask_about(self.net, &self.room, path, record.size)
            if self.candidates.search(&self.room, self.candidates.firm):
                trial = new_lightpath(self.net, record.size)
                for segment in range(segment_count(&self.net.paths, path)):
                    record_of(self.net, trial).segments[segment].start = lowest_in_set(
                        self.room.segments[segment].slots, self.net.spectrum.words)
                fill_in(self.net, &self.room, record_of(self.net, trial))
                self.transaction.take(trial)
                return True
        return False

    cdef void look_up(self, i32 path, int hop, i32 *span) noexcept with gil:
        try:
            span[0], span[1] = self.find_detours(path, hop)
        except BaseException as error:
            span[0] = span[1] = 0
            self.net.fail(error)
