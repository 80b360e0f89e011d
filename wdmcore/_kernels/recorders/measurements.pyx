"""What a run measures only if asked: why calls are lost, fragmentation, and the calls carried."""

cimport cython
from libc.math cimport INFINITY

import numpy as np

from ..core.bands cimport band_of, longest_in_a_band, within_band
from ..core.blocks cimport longest_block
from ..core.candidates cimport Candidates, Room
from ..core.common cimport MAX_WORDS, NONE, count_set, grown, i32, i64, u8, u64
from ..core.lightpaths cimport Lightpath
from ..core.network cimport Recorder, fibre_of, lightpath_of, share_of
from ..core.paths cimport link_count_of, links_before, links_of, section_end
from ..core.spectrum cimport Spectrum, idle_in_fibre, row_of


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
                    longest, longest_in_a_band(self.net, idle_in_fibre(spectrum, link, fibre)))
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
        cdef const u64 *slots
        cdef u64[MAX_WORDS] scratch
        cdef int fibre, band, idle, with_room = 0, words = spectrum.words
        cdef int fibres = spectrum.link_count * spectrum.fibre_count
        cdef double total = 0
        self.until_sample -= 1
        if self.until_sample > 0:
            return
        self.until_sample = self.period
        for fibre in range(fibres):
            for band in range(self.net.layout.bands):
                slots = within_band(self.net, spectrum.fibres + fibre * words, band, scratch)
                idle = count_set(slots, words)
                if idle:
                    total += 1 - <double>longest_block(slots, words) / idle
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
cdef class PlaneRecorder(Recorder):
    """By fibre and band. The busy slots are counted at every nth sample."""

    cdef double[:, ::1] busy, calls
    cdef i64 samples, period, until_sample

    def __init__(self, int fibres, int bands, i64 period):
        self.busy, self.calls = np.zeros((2, fibres, bands))
        self.period = period

    def reset(self):
        self.busy[:, :], self.calls[:, :], self.samples, self.until_sample = 0, 0, 0, 0

    def counts(self):
        return {
            "plane_busy": np.array(self.busy), "plane_calls": np.array(self.calls),
            "plane_samples": self.samples}

    cdef void sample(self) noexcept nogil:
        cdef const Spectrum *spectrum = &self.net.spectrum
        cdef int link, fibre, band, words = spectrum.words
        cdef u64[MAX_WORDS] scratch
        cdef i64 first
        self.until_sample -= 1
        if self.until_sample > 0:
            return
        self.until_sample, self.samples = self.period, self.samples + 1
        for link in range(spectrum.link_count):
            for fibre in range(spectrum.fibre_count):
                first = row_of(spectrum, link, fibre) * words
                for band in range(self.net.layout.bands):
                    self.busy[fibre, band] += count_set(
                        within_band(self.net, spectrum.installed + first, band, scratch), words)
                    self.busy[fibre, band] -= count_set(
                        within_band(self.net, spectrum.fibres + first, band, scratch), words)

    cdef void carried(self, i32 leg) noexcept nogil:
        """A call's segments share it evenly."""
        cdef const Lightpath *lightpath
        cdef int at, fibre
        while leg != NONE:
            lightpath = lightpath_of(self.net, leg)
            for at in range(lightpath.segment_count):
                fibre = fibre_of(
                    self.net, lightpath, links_before(&self.net.paths, lightpath.path, at))
                self.calls[fibre, max(band_of(self.net, lightpath.segments[at].start), 0)] += (
                    share_of(self.net, leg) / lightpath.segment_count)
            leg = self.net.calls[leg].next


@cython.final
cdef class SignalRecorder(Recorder):
    """Where a section's GSNR depends only on its links, its size and its setting."""

    cdef const double[:, :, ::1] gsnr  # by those three
    cdef const i32[::1] lines          # by segment of a candidate or a way of one: its section's
    cdef const i32[:, ::1] settings    # by a format's band and neighbours, each plus 1
    cdef object find_gsnr              # for another path
    cdef double total

    def __init__(self, gsnr, lines, settings, find_gsnr):
        self.gsnr, self.lines, self.settings, self.find_gsnr = gsnr, lines, settings, find_gsnr

    def reset(self):
        self.total = 0

    def counts(self):
        return {"gsnr": self.total}

    def gsnr_of(self, i32 call):
        return self.mean_gsnr(call)

    cdef void carried(self, i32 call) noexcept nogil:
        self.total += self.mean_gsnr(call)

    cdef inline double mean_gsnr(self, i32 leg) noexcept nogil:
        cdef double total = 0
        while leg != NONE:
            total += share_of(self.net, leg) * self.worst_section(lightpath_of(self.net, leg))
            leg = self.net.calls[leg].next
        return total

    cdef inline double worst_section(self, const Lightpath *lightpath) noexcept nogil:
        cdef i32 format, setting, first = self.net.paths.first_segment[lightpath.path]
        cdef int segment = 0, section = 0
        cdef double least = INFINITY
        while segment < lightpath.segment_count:
            format = lightpath.segments[segment].format
            setting = self.settings[
                self.net.paths.bands[format] + 1, self.net.paths.neighbours[format] + 1]
            if first < self.lines.shape[0]:
                least = min(least, self.gsnr[self.lines[first + segment], lightpath.size, setting])
            else:
                least = min(least, self.look_up(lightpath, section, setting))
            segment, section = section_end(&self.net.paths, lightpath.path, segment), section + 1
        return least

    cdef double look_up(
        self, const Lightpath *lightpath, int section, int setting
    ) noexcept with gil:
        try:
            return self.find_gsnr(lightpath.path, lightpath.size, section, setting)
        except BaseException as error:
            self.net.fail(error)
            return 0


@cython.final
cdef class HourRecorder(Recorder):
    """The calls offered and lost, by the hour of the day at which they arrived."""

    cdef i64[:, ::1] by_hour

    def __init__(self):
        self.by_hour = np.zeros((24, 2), dtype=np.int64)

    def reset(self):
        self.by_hour[:, :] = 0

    def counts(self):
        return {"by_hour": np.array(self.by_hour)}

    cdef void decided(self, i32 call) noexcept nogil:
        cdef i64 hour = <i64>self.net.histories[call].arrived % 24
        self.by_hour[hour, 0] += 1
        self.by_hour[hour, 1] += self.net.calls[call].lightpath == NONE
