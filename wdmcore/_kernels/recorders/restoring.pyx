"""What a cut of each risk would do to the calls in progress, tried now and then and undone."""

cimport cython
from libc.stdlib cimport qsort

import numpy as np

from ..core.candidates cimport (
    ACCEPTED, Candidates, Constraint, Room, ask_about, fill_in, search_ways,
)
from ..core.common cimport NONE, address_of, count_of, grown, i32, i64, lowest_in_set, member, u8
from ..core.layout cimport class_of
from ..core.lightpaths cimport CARRIED, Lightpath
from ..core.network cimport Recorder, lightpath_of, new_lightpath, record_of, set_request_to
from ..core.paths cimport links_of, segment_count
from ..core.transactions cimport Transaction

cdef struct Hit:  # a leg of a call, and a risk of its path
    i32 risk
    i32 call
    i32 leg
    i64 age

cdef enum Fate:  # of a lightpath that is hit
    UNTRIED
    RESTORED
    LOST


cdef int compare_hits(const void *one, const void *other) noexcept nogil:
    """By risk, and then the oldest first."""
    cdef const Hit *first = <const Hit *>one
    cdef const Hit *second = <const Hit *>other
    if first.risk != second.risk:
        return first.risk - second.risk
    if first.age != second.age:
        return -1 if first.age < second.age else 1
    return first.leg - second.leg


@cython.final
cdef class RestorationRecorder(Recorder):
    """It takes every nth sample, which sees time averages as they all do."""

    cdef Candidates candidates
    cdef Transaction transaction
    cdef Room room
    cdef const i64[::1] codes         # of the candidates' pairs and risks, as in Detours
    cdef const i32[::1] first_detour  # by those, where their detours start in the table of paths
    cdef object find_detours          # the same for a risk of another path: its first, and the end
    cdef const i32[::1] first_risk, link_risks  # by link: where its risks start among the latter
    cdef i64 all_risks
    cdef i64 period, until_sample
    cdef object hits
    cdef u8[::1] fates                # by lightpath
    cdef i64[:, ::1] by_class         # the calls that were hit, and those that went on

    def __init__(
        self, Candidates candidates not None, codes, first_detour, find_detours, first_risk,
        link_risks, i64 period,
    ):
        self.candidates, self.period, self.all_risks = candidates, period, link_risks.max() + 1
        self.codes, self.first_detour, self.find_detours = codes, first_detour, find_detours
        self.first_risk, self.link_risks = first_risk, link_risks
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
            if last == count or hits[last].risk != hits[first].risk:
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
        """With NULL, it only counts them. A leg stands once for each hop that runs the risk."""
        cdef i32 call, leg, path, hop, link, at
        cdef i64 count = 0
        for call in range(self.net.call_capacity):
            leg = call if self.net.calls[call].stage == CARRIED else NONE
            while leg != NONE:
                path = lightpath_of(self.net, leg).path
                for hop in range(self.net.paths.hops[path]):
                    link = links_of(&self.net.paths, path)[hop * self.net.paths.links_per_hop]
                    for at in range(self.first_risk[link], self.first_risk[link + 1]):
                        if hits != NULL:
                            hits[count] = Hit(
                                self.link_risks[at], call, leg, self.net.histories[call].age)
                        count += 1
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
                    RESTORED if self.restore_one(lightpath, hits[at].risk) else LOST)
            goes_on &= self.fates[lightpath] == RESTORED
            if at + 1 == count or hits[at + 1].call != hits[at].call:
                label = class_of(self.net.layout, self.net.request.pair, self.net.request.size)
                self.by_class[label - 1, 0] += 1
                self.by_class[label - 1, 1] += goes_on
                goes_on = True
        self.transaction.undo(0)

    cdef bint restore_one(self, i32 lightpath, i32 risk) noexcept nogil:
        """Over its backup, or else by first-fit on the first detour that has room."""
        cdef const Lightpath *record = record_of(self.net, lightpath)
        cdef i32 trial, path = self.net.paths.plain[record.path]
        cdef i32[2] span
        cdef i64 number
        cdef int segment
        if record.partner != NONE:
            return True
        if path < self.net.layout.candidate_count:
            number = self.place_of(self.net.paths.pair[path] * self.all_risks + risk)
            span[0], span[1] = self.first_detour[number], self.first_detour[number + 1]
        else:
            self.look_up(path, risk, span)
        for path in range(span[0], span[1]):
            ask_about(self.net, &self.room, path, record.size)
            if not search_ways(self.candidates, &self.room, self.candidates.firm):
                continue
            trial = new_lightpath(self.net, record.size)
            for segment in range(segment_count(&self.net.paths, self.room.path)):
                record_of(self.net, trial).segments[segment].start = lowest_in_set(
                    self.room.segments[segment].slots, self.net.spectrum.words)
            fill_in(self.net, &self.room, record_of(self.net, trial))
            if self.is_accepted(trial):
                self.transaction.take(trial)
                return True
            self.net.discard(trial)
        return False

    cdef bint is_accepted(self, i32 lightpath) noexcept nogil:
        cdef Py_ssize_t at
        for at in range(count_of(self.candidates.firm)):
            if (<Constraint>member(self.candidates.firm, at)).complete(lightpath, True) != ACCEPTED:
                return False
        return True

    cdef i64 place_of(self, i64 code) noexcept nogil:
        cdef i64 middle, low = 0, high = self.codes.shape[0] - 1
        while low < high:
            middle = (low + high) // 2
            if self.codes[middle] < code:
                low = middle + 1
            else:
                high = middle
        return low

    cdef void look_up(self, i32 path, i32 risk, i32 *span) noexcept with gil:
        try:
            span[0], span[1] = self.find_detours(path, risk)
        except BaseException as error:
            span[0] = span[1] = 0
            self.net.fail(error)
