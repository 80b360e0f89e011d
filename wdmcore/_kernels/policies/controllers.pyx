"""Runs a solver's decisions in the event loop, on real wavelengths.

Nothing here uses the solver's transitions, so a simulation checks them independently.
"""

cimport cython
from wdmcore_policy cimport WDMCORE_NONE, wdmcore_state

import numpy as np

from ..core.common cimport (
    MAX_WORDS,
    bit_of,
    contains,
    count_bits,
    i16,
    i32,
    i64,
    lowest_in_set,
    u8,
    u64,
)
from ..core.spectrum cimport Spectrum
from ..mdp.spaces cimport AdmissionSpace, PartitionSpace
from .callbacks cimport Callbacks

cdef enum:
    THROUGH = 1  # the path of class 2; path 0 holds the first hop, and path 2 the second


@cython.final
cdef class PartitionCallbacks(Callbacks):
    cdef PartitionSpace space
    cdef const u8[:, ::1] take
    cdef bint converter
    cdef u64[2][MAX_WORDS] reserved  # by hop: the wavelengths that belong to class 2
    cdef u64[2][MAX_WORDS] shared    # and those of classes 1 and 3
    cdef const u64 *idle[2]

    def __init__(self, PartitionSpace space not None, take, int reserved, bint converter):
        self.name, self.data = "the controller", <void *>self
        self.space, self.take, self.converter = space, take, converter
        cdef int hop, wavelength
        for hop in range(2):
            for wavelength in range(space.wavelengths):
                self.shared[hop][wavelength >> 6] |= bit_of(wavelength)
                if wavelength < reserved:
                    self.hand_over(hop, wavelength)
        self.policy.admit = has_room
        self.policy.choose_wavelength = choose_on_own_side
        self.policy.departed = keep_or_transfer

    cdef attach(self, const Spectrum *net, object owner):
        cdef const wdmcore_state *state = &net.view
        cdef int hop
        Callbacks.attach(self, net, owner)
        for hop in range(2):
            self.idle[hop] = state.idle + state.words * state.links[state.first_link[THROUGH] + hop]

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

    cdef int wavelength_for(self, i32 path, int piece, int words) noexcept nogil:
        if path == THROUGH:
            return self.lowest_idle(self.reserved[piece], piece, words, False)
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

    cdef void after_departure(self, i32 path, const i32 *wavelengths, int words) noexcept nogil:
        cdef int hop = path // 2, partner = wavelengths[0]
        if not self.take[path, self.state_before(path, wavelengths[0], words)]:
            return
        if path == THROUGH:
            self.hand_over(0, wavelengths[0])
            self.hand_over(1, wavelengths[1 if self.converter else 0])
            return
        if self.converter:
            partner = self.lowest_idle(self.shared[1 - hop], 1 - hop, words, False)
        if partner >= 0 and contains(self.idle[1 - hop], partner):
            self.hand_over(hop, wavelengths[0])
            self.hand_over(1 - hop, partner)


cdef i32 has_room(void *data, const wdmcore_state *state, i32 path, i32 _free) noexcept nogil:
    return (<PartitionCallbacks>data).wavelength_for(path, 0, state.words) >= 0


cdef i32 choose_on_own_side(
    void *data, const wdmcore_state *state, i32 path, i32 piece, const u64 *_available
) noexcept nogil:
    return (<PartitionCallbacks>data).wavelength_for(path, piece, state.words)


cdef i32 keep_or_transfer(
    void *data, const wdmcore_state *state, i32 _call, i32 path, const i32 *wavelengths
) noexcept nogil:
    if state.moving == WDMCORE_NONE:  # a call that is moved has not ended
        (<PartitionCallbacks>data).after_departure(path, wavelengths, state.words)
    return 0


@cython.final
cdef class AdmissionCallbacks(Callbacks):
    cdef AdmissionSpace space
    cdef const u8[:, ::1] take
    cdef const double[:, ::1] chance  # in place of `take`, for a randomised controller
    cdef bint randomised
    cdef i16[::1] calls               # by path

    def __init__(self, AdmissionSpace space not None, take):
        self.name, self.data, self.space = "the controller", <void *>self, space
        self.randomised = take.dtype != np.uint8
        if self.randomised:
            self.chance = take
        else:
            self.take = take
        self.calls = np.zeros(space.option_rows, dtype=np.int16)
        self.policy.choose_path = choose_decided_path
        self.policy.admitted = count_in
        self.policy.departed = count_out

    cdef i32 choose(self, const wdmcore_state *view, const i32 *paths, i32 count) noexcept nogil:
        cdef i64 state = (self.space.start[self.space.descend(0, 0, &self.calls[0], 0)]
                          + self.calls[self.space.option_rows - 1])
        cdef double draw = view.uniform(view) if self.randomised else 0
        cdef i32 index
        for index in range(count):
            if self.randomised:
                draw -= self.chance[paths[index], state]
            else:
                draw -= self.take[paths[index], state]
            if draw < 0:
                return paths[index]
        return WDMCORE_NONE

    cdef i32 count(self, i32 path, i16 change) noexcept nogil:
        self.calls[path] += change
        return 0


cdef i32 choose_decided_path(
    void *data, const wdmcore_state *state, const i32 *paths, i32 count
) noexcept nogil:
    return (<AdmissionCallbacks>data).choose(state, paths, count)


cdef i32 count_in(
    void *data, const wdmcore_state *_, i32 _call, i32 path, const i32 *_wavelengths
) noexcept nogil:
    return (<AdmissionCallbacks>data).count(path, 1)


cdef i32 count_out(
    void *data, const wdmcore_state *_, i32 _call, i32 path, const i32 *_wavelengths
) noexcept nogil:
    return (<AdmissionCallbacks>data).count(path, -1)
