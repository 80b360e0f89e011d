"""Runs a solver's decisions in the event loop, on real wavelengths.

Nothing here uses the solver's transitions, so a simulation checks them independently.
"""

cimport cython

import numpy as np

from ..core.allocators cimport Allocator
from ..core.common cimport (
    MAX_WORDS, NONE, bit_of, contains, count_bits, i16, i32, i64, lowest_in_set, u8, u64, uniform,
)
from ..core.lightpaths cimport Lightpath, Segment
from ..core.network cimport Network, lightpath_of
from ..core.paths cimport links_of
from ..mdp.spaces cimport AdmissionSpace, PartitionSpace

cdef enum:
    THROUGH = 1  # the path of class 2; path 0 holds the first hop, and path 2 the second


@cython.final
cdef class PartitionAllocator(Allocator):
    cdef PartitionSpace space
    cdef const u8[:, ::1] take
    cdef bint converter
    cdef u64[2][MAX_WORDS] reserved  # by hop: the wavelengths that belong to class 2
    cdef u64[2][MAX_WORDS] shared    # and those of classes 1 and 3
    cdef const u64 *idle[2]

    def __init__(self, PartitionSpace space not None, take, int reserved, bint converter):
        self.name = "the controller"
        self.space, self.take, self.converter = space, take, converter
        cdef int hop, wavelength
        for hop in range(2):
            for wavelength in range(space.wavelengths):
                self.shared[hop][wavelength >> 6] |= bit_of(wavelength)
                if wavelength < reserved:
                    self.hand_over(hop, wavelength)
        self.admits = self.admits_by_count = self.chooses_start = self.hears_calls = True

    cdef attach(self, Network net):
        cdef int hop
        self.net = net
        for hop in range(2):
            self.idle[hop] = (
                net.spectrum.idle + net.spectrum.words * links_of(&net.paths, THROUGH)[hop])

    cdef bint admit(self, i32 path, int free) noexcept nogil:
        return self.wavelength_for(path, 0, self.net.spectrum.words) >= 0

    cdef int choose_start(self, i32 path, int segment, const u64 *starts) noexcept nogil:
        return self.wavelength_for(path, segment, self.net.spectrum.words)

    cdef void departed(self, i32 call) noexcept nogil:
        if not self.net.request.is_moving:  # a call that is moved has not ended
            self.keep_or_transfer(
                self.net.calls[call].path, lightpath_of(self.net, call).segments,
                self.net.spectrum.words)

    cdef inline void hand_over(self, int hop, int wavelength) noexcept nogil:
        self.reserved[hop][wavelength >> 6] ^= bit_of(wavelength)
        self.shared[hop][wavelength >> 6] ^= bit_of(wavelength)

    cdef int lowest_idle(
        self, const u64 *side, int hop, int words, bint busy_opposite
    ) noexcept nogil:
        cdef u64[MAX_WORDS] found
        cdef int word
        for word in range(words):
            found[word] = side[word] & self.idle[hop][word]
            if busy_opposite:
                found[word] &= ~self.idle[1 - hop][word]
        return lowest_in_set(found, words)

    cdef int wavelength_for(self, i32 path, int segment, int words) noexcept nogil:
        if path == THROUGH:
            return self.lowest_idle(self.reserved[segment], segment, words, False)
        cdef int hop = path // 2
        cdef int packed = self.lowest_idle(self.shared[hop], hop, words, True)
        return packed if packed >= 0 else self.lowest_idle(self.shared[hop], hop, words, False)

    cdef i64 state_before(self, i32 path, int wavelength, int words) noexcept nogil:
        """The state as it was before a call on `path` released `wavelength`."""
        cdef i32 reserved = 0, through = path == THROUGH, both = 0, first = 0, second = 0
        cdef u64[2] busy
        cdef int word, hop
        for word in range(words):
            for hop in range(2):
                busy[hop] = self.shared[hop][word] & ~self.idle[hop][word]
            if path != THROUGH and word == wavelength >> 6:
                busy[path // 2] |= bit_of(wavelength)
            reserved += count_bits(self.reserved[0][word])
            through += count_bits(self.reserved[0][word] & ~self.idle[0][word])
            first += count_bits(busy[0])
            second += count_bits(busy[1])
            both += count_bits(busy[0] & busy[1]) if self.space.paired else 0
        return self.space.rank(reserved, through, both, second - both, first - both)

    cdef void keep_or_transfer(self, i32 path, const Segment *segments, int words) noexcept nogil:
        cdef int hop = path // 2, partner = segments[0].start
        if not self.take[path, self.state_before(path, segments[0].start, words)]:
            return
        if path == THROUGH:
            self.hand_over(0, segments[0].start)
            self.hand_over(1, segments[1 if self.converter else 0].start)
            return
        if self.converter:
            partner = self.lowest_idle(self.shared[1 - hop], 1 - hop, words, False)
        if partner >= 0 and contains(self.idle[1 - hop], partner):
            self.hand_over(hop, segments[0].start)
            self.hand_over(1 - hop, partner)


@cython.final
cdef class AdmissionAllocator(Allocator):
    cdef AdmissionSpace space
    cdef const u8[:, ::1] take
    cdef const double[:, ::1] chance  # in place of `take`, for a randomised controller
    cdef bint randomised
    cdef i16[::1] calls               # by path

    def __init__(self, AdmissionSpace space not None, take):
        self.name, self.space = "the controller", space
        self.randomised = take.dtype != np.uint8
        if self.randomised:
            self.chance = take
        else:
            self.take = take
        self.calls = np.zeros(space.option_rows, dtype=np.int16)
        self.chooses_path = self.hears_calls = True

    cdef i32 choose_path(self, const i32 *paths, int count, Lightpath *lightpath) noexcept nogil:
        cdef i64 state = (self.space.start[self.space.descend(0, 0, &self.calls[0], 0)]
                          + self.calls[self.space.option_rows - 1])
        cdef double draw = uniform(&self.net.stream) if self.randomised else 0
        cdef i32 index
        for index in range(count):
            if self.randomised:
                draw -= self.chance[paths[index], state]
            else:
                draw -= self.take[paths[index], state]
            if draw < 0:
                return paths[index]
        return NONE

    cdef void admitted(self, i32 call) noexcept nogil:
        self.calls[self.net.calls[call].path] += 1

    cdef void departed(self, i32 call) noexcept nogil:
        self.calls[self.net.calls[call].path] -= 1
