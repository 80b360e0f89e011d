"""What a trace writes down: the fate of each request, and if asked what each candidate was like."""

cimport cython

from collections import namedtuple

from ..core.allocators cimport Allocator
from ..core.candidates cimport NO_CAUSE, Candidates, Room, ask_about, fill_in, find, search_ways
from ..core.common cimport NONE, i32, i64, lowest_in_set
from ..core.lightpaths cimport WORKING, Lightpath
from ..core.network cimport Network, Recorder, lightpath_of, new_lightpath, record_of
from ..core.paths cimport segment_count
from ..loop.views cimport View

# `lightpaths` are each a Lightpath and its backup or None. A call that is carried has no cause.
# `in_use` counts the slots of all links that working lightpaths then hold.
Fate = namedtuple("Fate", "time lightpaths cause gsnr in_use")
# Calls are numbered as their requests. A move at a tick is for none.
Move = namedtuple("Move", "time for_call call before after")
# A path as its request found it. Under live noise, `signal` is its format, and the noise at its
# lowest start. `way` and `format` are the first with which it has room, or else its own.
Candidate = namedtuple("Candidate", "path width free cause signal way format")


@cython.final
cdef class TraceRecorder(Recorder):
    cdef readonly list fates, moves
    cdef View view
    cdef object gsnr_of  # a call, or None
    cdef object for_call
    cdef i64 in_use

    def __init__(self, View view not None, i64 requests, gsnr_of):
        self.view, self.fates, self.moves, self.gsnr_of = view, [None] * requests, [], gsnr_of
        self.hears_lightpaths = True

    cdef void taken(self, i32 lightpath) noexcept nogil:
        self.in_use += working_slots(self.net, record_of(self.net, lightpath))

    cdef void released(self, i32 lightpath) noexcept nogil:
        self.in_use -= working_slots(self.net, record_of(self.net, lightpath))

    cdef void decided(self, i32 call) noexcept with gil:
        try:
            self.for_call = self.net.histories[call].request
            if self.net.calls[call].lightpath == NONE:
                cause = self.view.candidates.causes[self.view.candidates.cause_of_loss()]
                self.fates[self.for_call] = Fate(self.net.now, [], cause, None, self.in_use)
                self.for_call = None
        except BaseException as error:
            self.net.fail(error)

    cdef void carried(self, i32 call) noexcept with gil:
        try:
            gsnr = None if self.gsnr_of is None else self.gsnr_of(call)
            self.fates[self.for_call] = Fate(
                self.net.now, self.view.lightpaths_of(call), None, gsnr, self.in_use)
            self.for_call = None
        except BaseException as error:
            self.net.fail(error)

    cdef void moved(self, i32 call, i32 before, i32 after) noexcept with gil:
        try:
            self.moves.append(Move(
                self.net.now, self.for_call, self.net.histories[call].request,
                self.view.with_backup(before), self.view.with_backup(after)))
        except BaseException as error:
            self.net.fail(error)


cdef i64 working_slots(Network net, const Lightpath *lightpath) noexcept nogil:
    cdef const i32 *links = net.paths.link_count + net.paths.first_segment[lightpath.path]
    cdef i64 total = 0
    cdef int at
    for at in range(lightpath.segment_count if lightpath.role == WORKING else 0):
        total += links[at] * lightpath.segments[at].width
    return total


@cython.final
cdef class Explainer(Recorder):
    """`seen` has, for each request, its Candidates and the allocator's Opinions."""

    cdef readonly dict seen
    cdef Candidates candidates
    cdef Room room
    cdef object loop, noise

    def __init__(self, Candidates candidates not None, loop, noise):
        self.seen, self.candidates, self.loop, self.noise = {}, candidates, loop, noise
        candidates.new_room(&self.room)

    cdef void decided(self, i32 call) noexcept with gil:
        cdef i32 path, leg = call
        # What was taken for a trial is let go, so that the network is as the request found it.
        while leg != NONE and self.net.calls[leg].lightpath != NONE:
            if lightpath_of(self.net, leg).is_taken and not lightpath_of(self.net, leg).calls:
                self.net.release(self.net.calls[leg].lightpath, self.net.hearing_lightpaths)
            leg = self.net.calls[leg].next
        try:
            self.seen[self.net.histories[call].request] = [
                self.candidate(path)
                for path in range(self.net.request.first_path, self.net.request.last_path)
            ], (<Allocator?>self.loop.allocator).opinions()
        except BaseException as error:
            self.net.fail(error)

    cdef candidate(self, i32 path):
        cdef int cause = self.candidates.cause_on(path)
        find(self.candidates, &self.room, path, False)
        way, format = self.room.path, self.room.segments.format
        return Candidate(
            path, self.candidates.width(&self.room, path),
            self.candidates.free_count(&self.room, path),
            None if cause == NO_CAUSE else self.candidates.causes[cause],
            None if self.noise is None else self.signal_on(path), way, format)

    cdef signal_on(self, i32 path):
        """If noise leaves it no start, that of the lowest which is idle. None with no room."""
        cdef int segment
        if not find(self.candidates, &self.room, path, True):
            ask_about(self.net, &self.room, path, self.net.request.size)
            if not search_ways(self.candidates, &self.room, self.candidates.nobody):
                return None
        cdef i32 trial = new_lightpath(self.net, self.room.size)
        cdef Lightpath *lightpath = record_of(self.net, trial)
        for segment in range(segment_count(&self.net.paths, self.room.path)):
            lightpath.segments[segment].start = lowest_in_set(
                self.room.segments[segment].slots, self.net.spectrum.words)
        fill_in(self.net, &self.room, lightpath)
        signal = lightpath.segments[0].format, self.noise.noise_of(trial)
        self.net.discard(trial)
        return signal
