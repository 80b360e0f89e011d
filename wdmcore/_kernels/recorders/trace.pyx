"""What a trace writes down: the fate of each request, and if asked what each candidate was like."""

cimport cython

from collections import namedtuple

import numpy as np

from ..core.allocators cimport Allocator
from ..core.candidates cimport NO_CAUSE, Candidates, Room, ask_about, fill_in, find, search_ways
from ..core.common cimport NONE, i32, i64, lowest_in_set, u8
from ..core.lightpaths cimport WORKING, Lightpath, fibres_of
from ..core.network cimport Network, Recorder, lightpath_of, new_lightpath, record_of
from ..core.paths cimport link_count_of, segment_count
from ..loop.views cimport View

# Calls are numbered as their requests. A move at a tick is for none.
Move = namedtuple("Move", "time for_call call before after")
# A path as its request found it. Under live noise, `signal` is its format, and the noise at its
# lowest start. `way` and `format` are the first with which it has room, or else its own.
Candidate = namedtuple("Candidate", "path width free cause signal way format")


@cython.final
cdef class TraceRecorder(Recorder):
    """It writes into arrays, which `wdmcore._engines.simulation.fates` describes."""

    cdef readonly list moves, names
    cdef readonly object places, fibres
    cdef View view
    cdef object gsnr_of  # a call, or None
    cdef double[::1] times, gsnr
    cdef i64[::1] slots_in_use
    cdef i32[::1] causes, first_lines, legs
    cdef i32[:, :, ::1] place_lines
    cdef u8[:, :, ::1] fibre_lines
    cdef i32 lines
    cdef i64 in_use, for_call

    def __init__(self, View view not None, by_request, gsnr_of, bint has_backups, bint has_names):
        """With `has_names`, each line's lightpath is shown to Python, for its id and its size."""
        cdef Network net = view.candidates.net
        self.view, self.moves, self.gsnr_of, self.for_call = view, [], gsnr_of, NONE
        self.times, self.gsnr, self.slots_in_use = by_request[:3]
        self.causes, self.first_lines, self.legs = by_request[3:]
        self.hears_lightpaths, self.lines = True, 1
        self.names = [(None, None)] if has_names else None
        shape = 1 + len(self.times), 1 + has_backups
        self.place_lines = self.places = np.full((*shape, 1 + 3 * net.most_segments), NONE, "i4")
        self.fibre_lines = self.fibres = np.zeros(
            (*shape, net.most_links if net.spectrum.fibre_count > 1 else 0), np.uint8)

    def path(self, i32 index):
        return self.view.path_of(index, 0)

    cdef void taken(self, i32 lightpath) noexcept nogil:
        self.in_use += working_slots(self.net, record_of(self.net, lightpath))

    cdef void released(self, i32 lightpath) noexcept nogil:
        self.in_use -= working_slots(self.net, record_of(self.net, lightpath))

    cdef void decided(self, i32 call) noexcept nogil:
        self.for_call = self.net.histories[call].request
        if self.net.calls[call].lightpath == NONE:
            self.causes[self.for_call] = self.view.candidates.cause_of_loss()
            self.settle()

    cdef void carried(self, i32 call) noexcept nogil:
        cdef i32 leg = call, lightpath
        self.first_lines[self.for_call], self.legs[self.for_call] = self.lines, 0
        while leg != NONE:
            lightpath, leg = self.net.calls[leg].lightpath, self.net.calls[leg].next
            if self.names is not None or self.gsnr_of is not None or (
                    self.lines == self.place_lines.shape[0]):
                if not self.ask_python(call, lightpath):
                    return
            self.write(lightpath, 0)
            if record_of(self.net, lightpath).partner != NONE:
                self.write(record_of(self.net, lightpath).partner, 1)
            self.lines += 1
            self.legs[self.for_call] += 1
        self.settle()

    cdef void settle(self) noexcept nogil:
        self.times[self.for_call], self.slots_in_use[self.for_call] = self.net.now, self.in_use
        self.for_call = NONE

    cdef void write(self, i32 lightpath, int role) noexcept nogil:
        cdef const Lightpath *record = record_of(self.net, lightpath)
        cdef i32 *line = &self.place_lines[self.lines, role, 0]
        cdef int at
        line[0] = record.path
        for at in range(record.segment_count):
            line[1 + 3 * at] = record.segments[at].start
            line[2 + 3 * at] = record.segments[at].width
            line[3 + 3 * at] = record.segments[at].format
        if self.fibre_lines.shape[2]:
            for at in range(link_count_of(&self.net.paths, record.path)):
                self.fibre_lines[self.lines, role, at] = fibres_of(record)[at]

    cdef bint ask_python(self, i32 call, i32 lightpath) noexcept with gil:
        try:
            if self.lines == len(self.places):  # only calls that are split need more lines
                self.places = np.concatenate([self.places, np.full_like(self.places, NONE)])
                self.fibres = np.concatenate([self.fibres, np.zeros_like(self.fibres)])
                self.place_lines, self.fibre_lines = self.places, self.fibres
            if self.gsnr_of is not None and (gsnr := self.gsnr_of(call)) is not None:
                self.gsnr[self.for_call] = gsnr
            if self.names is not None:
                shown = self.view.with_backup(lightpath)[0]
                self.names.append((shown.id, shown.size))
            return True
        except BaseException as error:
            self.net.fail(error)
            return False

    cdef void moved(self, i32 call, i32 before, i32 after) noexcept with gil:
        try:
            self.moves.append(Move(
                self.net.now, None if self.for_call == NONE else self.for_call,
                self.net.histories[call].request, self.view.with_backup(before),
                self.view.with_backup(after)))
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
