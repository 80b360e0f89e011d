"""What a run measures only if asked: why calls are lost, fragmentation, and the calls carried."""

cimport cython

import numpy as np

from ..core.blocks cimport longest_block
from ..core.causes cimport cause_of_loss
from ..core.common cimport count_set, i32, i64
from ..core.fibres cimport idle_in_fibre
from ..core.lightpaths cimport FINE, Observer, Status
from ..core.spectrum cimport NO_PATH, Lightpath, Spectrum, width_on

CAUSES = ("capacity", "continuity", "reach", "refused", "unreachable", "protection", "noise")


@cython.final
cdef class CauseWatcher(Observer):
    cdef i64[::1] causes
    cdef i64[::1] link_losses  # by link: calls lost while it, on their first path, had no room

    def __init__(self, int links):
        self.listens = True
        self.causes = np.zeros(len(CAUSES), dtype=np.int64)
        self.link_losses = np.zeros(links, dtype=np.int64)

    def reset(self):
        self.causes[:], self.link_losses[:] = 0, 0

    def counts(self):
        return {"causes": np.array(self.causes), "link_losses": np.array(self.link_losses)}

    cdef Status decided(self, const Spectrum *net, const Lightpath *lightpath) noexcept nogil:
        if lightpath.path != NO_PATH:
            return FINE
        cdef i32 at, link, first = net.request.first_path
        cdef int fibre, longest, width = width_on(net, first)
        self.causes[<int>cause_of_loss(net)] += 1
        for at in range(net.view.first_link[first], net.view.first_link[first + 1]):
            link, longest = net.view.links[at], 0
            for fibre in range(net.fibre_count):
                longest = max(
                    longest, longest_block(idle_in_fibre(net, link, fibre), net.view.words))
            self.link_losses[link] += longest < width
        return FINE


@cython.final
cdef class FragmentationWatcher(Observer):
    """Poisson arrivals see time averages, and so does every nth of them."""

    cdef double fragmentation  # the sum of the samples
    cdef i64 samples
    cdef i64 until_sample      # arrivals

    def __init__(self):
        self.listens = True

    def reset(self):
        self.fragmentation = self.samples = self.until_sample = 0

    def counts(self):
        return {"fragmentation": self.fragmentation, "samples": self.samples}

    cdef Status decided(self, const Spectrum *net, const Lightpath *lightpath) noexcept nogil:
        cdef int fibre, idle, with_room = 0, words = net.view.words
        cdef int fibres = net.view.link_count * net.fibre_count
        cdef double total = 0
        self.until_sample -= 1
        if self.until_sample > 0:
            return FINE
        self.until_sample = 1 + fibres // 4
        for fibre in range(fibres):
            idle = count_set(net.fibres + fibre * words, words)
            if idle:
                total += 1 - <double>longest_block(net.fibres + fibre * words, words) / idle
                with_room += 1
        if with_room:
            self.fragmentation += total / with_room
            self.samples += 1
        return FINE


@cython.final
cdef class CarriedWatcher(Observer):
    cdef const double[::1] sizes
    cdef double[:, ::1] by_path  # the calls admitted, the sum of their sizes, and of their widths
    cdef double[::1] by_format

    def __init__(self, int paths, sizes, int formats):
        self.listens, self.sizes = True, np.array(sizes, dtype=float)
        self.by_path, self.by_format = np.zeros((paths, 3)), np.zeros(formats)

    def reset(self):
        self.by_path[:, :], self.by_format[:] = 0, 0

    def counts(self):
        return {"path_carried": np.array(self.by_path), "format_carried": np.array(self.by_format)}

    cdef Status decided(self, const Spectrum *net, const Lightpath *lightpath) noexcept nogil:
        if lightpath.path != NO_PATH:
            self.by_path[lightpath.path, 0] += 1
            self.by_path[lightpath.path, 1] += self.sizes[lightpath.size]
            self.by_path[lightpath.path, 2] += lightpath.width
            self.by_format[lightpath.format] += 1
        return FINE


@cython.final
cdef class SignalWatcher(Observer):
    """Where a call's GSNR depends only on its path and its size."""

    cdef const double[:, ::1] gsnr
    cdef double total

    def __init__(self, gsnr):
        self.listens, self.gsnr = True, gsnr

    def reset(self):
        self.total = 0

    def counts(self):
        return {"gsnr": self.total}

    cdef Status decided(self, const Spectrum *net, const Lightpath *lightpath) noexcept nogil:
        if lightpath.path != NO_PATH:
            self.total += self.gsnr[lightpath.path, lightpath.size]
        return FINE
