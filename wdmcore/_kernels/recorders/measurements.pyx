"""What a run measures only if asked: why calls are lost, fragmentation, and the calls carried."""

cimport cython

import numpy as np

from ..core.blocks cimport longest_block
from ..core.candidates cimport Candidates, Room
from ..core.common cimport NONE, count_set, grown, i32, i64, u8
from ..core.lightpaths cimport Lightpath
from ..core.network cimport Recorder, lightpath_of, share_of
from ..core.paths cimport link_count_of, links_of
from ..core.spectrum cimport Spectrum, idle_in_fibre


@cython.final
cdef class CauseRecorder(Recorder):
    cdef Candidates candidates
    cdef Room room
    cdef i64[::1] causes
    cdef i64[::1] link_losses  # by link: calls lost while it, on their first path, had no room

    def __init__(self, Candidates candidates not None):
        self.candidates = candidates
        candidates.new_room(&self.room)
        self.causes = np.zeros(len(candidates.causes), dtype=np.int64)
        self.link_losses = np.zeros(candidates.net.spectrum.link_count, dtype=np.int64)

    def reset(self):
        self.causes[:], self.link_losses[:] = 0, 0

    def counts(self):
        lost = {("cause", name): x for name, x in zip(self.candidates.causes, self.causes)}
        return lost | {"link_losses": np.array(self.link_losses)}

    cdef void decided(self, i32 call) noexcept nogil:
        if self.net.calls[call].lightpath != NONE:
            return
        cdef const Spectrum *spectrum = &self.net.spectrum
        cdef i32 link, first = self.net.request.first_path
        cdef int at, fibre, longest, width = self.candidates.width(&self.room, first)
        self.causes[self.candidates.cause_of_loss()] += 1
        for at in range(link_count_of(&self.net.paths, first)):
            link, longest = links_of(&self.net.paths, first)[at], 0
            for fibre in range(spectrum.fibre_count):
                longest = max(
                    longest, longest_block(idle_in_fibre(spectrum, link, fibre), spectrum.words))
            self.link_losses[link] += longest < width


@cython.final
cdef class FragmentationRecorder(Recorder):
    """It takes every nth sample, which sees time averages as they all do."""

    cdef double fragmentation  # the sum of the samples
    cdef i64 samples, period, until_sample

    def __init__(self, i64 period):
        self.period = period

    def reset(self):
        self.fragmentation = self.samples = self.until_sample = 0

    def counts(self):
        return {"fragmentation": self.fragmentation, "samples": self.samples}

    cdef void sample(self) noexcept nogil:
        cdef const Spectrum *spectrum = &self.net.spectrum
        cdef int fibre, idle, with_room = 0, words = spectrum.words
        cdef int fibres = spectrum.link_count * spectrum.fibre_count
        cdef double total = 0
        self.until_sample -= 1
        if self.until_sample > 0:
            return
        self.until_sample = self.period
        for fibre in range(fibres):
            idle = count_set(spectrum.fibres + fibre * words, words)
            if idle:
                total += 1 - <double>longest_block(spectrum.fibres + fibre * words, words) / idle
                with_room += 1
        if with_room:
            self.fragmentation += total / with_room
            self.samples += 1


@cython.final
cdef class CarriedRecorder(Recorder):
    """A call that is split counts on each path, and for each format, by its share there."""

    cdef const double[::1] sizes
    cdef double[:, ::1] by_path  # the calls admitted, the sum of their sizes, and of their widths
    cdef double[::1] by_format

    def __init__(self, sizes):
        self.sizes = np.array(sizes, dtype=float)
        self.by_path, self.by_format = np.zeros((0, 3)), np.zeros(0)

    cdef resize(self):
        self.by_path = grown(self.by_path.base, self.net.path_count)
        self.by_format = grown(self.by_format.base, self.net.format_count)

    def reset(self):
        self.by_path[:, :], self.by_format[:] = 0, 0

    def counts(self):
        return {
            "path_carried": np.array(self.by_path[:self.net.path_count]),
            "format_carried": np.array(self.by_format[:self.net.format_count])}

    cdef void carried(self, i32 call) noexcept nogil:
        cdef const Lightpath *lightpath
        cdef double share
        cdef i32 path, leg = call
        cdef const u8 *regenerated
        cdef int at, sections
        while leg != NONE:
            lightpath, share = lightpath_of(self.net, leg), share_of(self.net, leg)
            path = self.net.calls[leg].path
            self.by_path[path, 0] += share
            self.by_path[path, 1] += share * self.sizes[self.net.calls[call].size]
            self.by_path[path, 2] += lightpath.segments[0].width if lightpath.calls == 1 else 0
            sections = 1  # which share it evenly
            regenerated = self.net.paths.regenerated + self.net.paths.first_segment[lightpath.path]
            for at in range(1, lightpath.segment_count):
                sections += regenerated[at]
            for at in range(lightpath.segment_count):
                if at == 0 or regenerated[at]:
                    self.by_format[lightpath.segments[at].format] += share / sections
            leg = self.net.calls[leg].next


@cython.final
cdef class SignalRecorder(Recorder):
    """Where a call's GSNR depends only on its path and its size."""

    cdef const double[:, ::1] gsnr  # by candidate and size
    cdef object find_gsnr           # the same for another path
    cdef double total

    def __init__(self, gsnr, find_gsnr):
        self.gsnr, self.find_gsnr = gsnr, find_gsnr

    def reset(self):
        self.total = 0

    def counts(self):
        return {"gsnr": self.total}

    def gsnr_of(self, i32 call):
        return self.mean_gsnr(call)

    cdef void carried(self, i32 call) noexcept nogil:
        self.total += self.mean_gsnr(call)

    cdef inline double mean_gsnr(self, i32 leg) noexcept nogil:
        cdef const Lightpath *lightpath
        cdef double total = 0
        while leg != NONE:
            lightpath = lightpath_of(self.net, leg)
            if lightpath.path < self.net.layout.candidate_count:
                total += share_of(self.net, leg) * self.gsnr[lightpath.path, lightpath.size]
            else:
                total += share_of(self.net, leg) * self.look_up(lightpath)
            leg = self.net.calls[leg].next
        return total

    cdef double look_up(self, const Lightpath *lightpath) noexcept with gil:
        try:
            return self.find_gsnr(lightpath.path, lightpath.size)
        except BaseException as error:
            self.net.fail(error)
            return 0
