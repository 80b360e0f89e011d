"""Crosstalk between cores: no lit slot of any call may suffer more than its format bears.

It is counted in whole millimetres beside a lit core, so that the sums never drift. Each lit slot of
a section has an *account* of how many more it can bear, which is kept with its first link.
"""

cimport cython

import numpy as np

from ..core.blocks cimport next_in, run_in_word
from ..core.candidates cimport ACCEPTED, Constraint, Room
from ..core.common cimport NONE, i32, i64, u8, u64
from ..core.lightpaths cimport Lightpath
from ..core.network cimport Network, fibre_of, record_of
from ..core.paths cimport links_before, links_on, section_start
from ..core.spectrum cimport row_of


@cython.final
cdef class CrosstalkCheck(Constraint):
    cdef const i32[:, ::1] beside  # by fibre: how many cores are adjacent, and the steps to them
    cdef const i32[::1] stands_for  # by link: with duplex, one of its edge's two
    cdef const i64[::1] lengths    # by link
    cdef double reach              # the length at which one core leaks all of its power
    cdef i32[::1] holders          # by link, fibre and slot: the account that is lit there, or NONE
    cdef u8[::1] lit_beside        # likewise: how many adjacent cores are lit
    cdef i64[::1] accounts
    cdef int slots, hops           # the latter of the segment at hand
    cdef i64[::1] cells            # by its hop: where the slots of its fibre start among those
    cdef i64[::1] hop_lengths
    cdef const i32 *steps          # its fibre's line of `beside`

    def __init__(self, beside, stands_for, lengths, double reach, bint has_segments):
        self.name, self.beside, self.stands_for = "crosstalk", beside, stands_for
        self.lengths, self.reach, self.completes = lengths, reach, has_segments
        self.filters = self.is_firm = self.hears_lightpaths = True

    cdef attach(self, Network net):
        count = net.spectrum.link_count * net.spectrum.fibre_count * net.spectrum.slots
        self.net, self.slots, self.holders = net, net.spectrum.slots, np.full(count, NONE, np.int32)
        self.lit_beside, self.accounts = np.zeros(count, np.uint8), np.zeros(count, np.int64)
        self.cells, self.hop_lengths = np.zeros((2, net.most_links), np.int64)

    cdef list memory(self):
        return [self.holders.base, self.lit_beside.base, self.accounts.base]

    def is_overdrawn(self):
        """Whether some call has more than it bears, as one that was given in a state may."""
        holders = np.asarray(self.holders)
        return bool((np.asarray(self.accounts)[holders[holders != NONE]] < 0).any())

    cdef void taken(self, i32 lightpath) noexcept nogil:
        cdef int segment
        for segment in range(record_of(self.net, lightpath).segment_count):
            self.change(record_of(self.net, lightpath), segment, 1)

    cdef void released(self, i32 lightpath) noexcept nogil:
        cdef int segment
        for segment in range(record_of(self.net, lightpath).segment_count):
            self.change(record_of(self.net, lightpath), segment, -1)

    cdef bint filter(self, Room *room) noexcept nogil:
        cdef int segment
        for segment in range(room.first, room.last):
            if not self.keep_quiet_starts(room, segment):
                return False
        return True

    cdef int complete(self, i32 lightpath, bint tentative) noexcept nogil:
        """Segments that each would do alone may not together. The last straw is to blame."""
        cdef const Lightpath *record = record_of(self.net, lightpath)
        cdef int segment, lit = 0
        cdef bint is_borne = True
        while is_borne and lit < record.segment_count and record.segment_count > 1:
            is_borne, lit = self.change(record, lit, 1), lit + 1
        for segment in range(lit):
            self.change(record, segment, -1)
        return ACCEPTED if is_borne else lit - 1

    cdef inline i64 limit_of(self, i32 format) noexcept nogil:
        """A call may have exactly its threshold, whatever the rounding."""
        return <i64>(self.net.paths.limits[format] * self.reach * (1 + 1e-9))

    cdef inline void follow(self, i32 path, int segment, int fibre) noexcept nogil:
        """Make this the segment at hand."""
        cdef i32 own = self.net.paths.first_segment[path] + segment
        cdef const i32 *links = links_on(&self.net.paths, own)
        cdef int hop, step = self.net.paths.links_per_hop
        self.hops, self.steps = self.net.paths.link_count[own] >> step - 1, &self.beside[fibre, 0]
        for hop in range(self.hops):
            self.hop_lengths[hop] = self.lengths[links[hop * step]]
            self.cells[hop] = self.slots * row_of(
                &self.net.spectrum, self.stands_for[links[hop * step]], fibre)

    cdef bint change(self, const Lightpath *lightpath, int segment, int sign) noexcept nogil:
        """Light a segment, or darken it. Returns whether all that it touches keep their limits."""
        cdef int first = section_start(&self.net.paths, lightpath.path, segment)
        cdef int fibre = fibre_of(
            self.net, lightpath, links_before(&self.net.paths, lightpath.path, first))
        cdef i32 format = lightpath.segments[segment].format
        cdef int hop, at, slot, lit = self.net.paths.lit[format]
        cdef i64 cell, other, leak, least = 0
        self.follow(lightpath.path, first, fibre)
        cdef i64 own = self.cells[0] + lightpath.segments[first].start
        if segment != first:
            self.follow(lightpath.path, segment, fibre)
        for slot in range(lit if segment == first and sign > 0 else 0):
            self.accounts[own + slot] = self.limit_of(format)
        for hop in range(self.hops):
            cell = self.cells[hop] + lightpath.segments[segment].start
            leak = sign * self.hop_lengths[hop]
            for slot in range(lit):
                self.holders[cell + slot] = <i32>(own + slot) if sign > 0 else NONE
                self.accounts[own + slot] -= leak * self.lit_beside[cell + slot]
                least = min(least, self.accounts[own + slot])
            for at in range(1, 1 + self.steps[0]):
                other = cell + self.steps[at] * self.slots
                for slot in range(lit):
                    self.lit_beside[other + slot] += sign
                    if self.holders[other + slot] != NONE:
                        self.accounts[self.holders[other + slot]] -= leak
                        least = min(least, self.accounts[self.holders[other + slot]])
        return least == 0

    cdef bint keep_quiet_starts(self, Room *room, int segment) noexcept nogil:
        """A start's slots are tried from the top, so that a bad one rules out as many as it can."""
        cdef u64 *starts = room.segments[segment].slots
        cdef int word, slot, words = self.net.spectrum.words, good_below = 0
        cdef int lit = self.net.paths.lit[room.segments[segment].format]
        cdef int start = next_in(starts, words, 0, True)
        cdef i64 limit = self.limit_of(room.segments[segment].format)
        cdef bint found = False
        self.follow(room.path, segment, room.segments[segment].fibre)
        while start < 64 * words and (room.wholly or not found):
            slot, good_below = start + lit - 1, max(good_below, start)
            while slot >= good_below and self.is_quiet(slot, limit):
                slot -= 1
            if slot < good_below:
                found, slot = True, start
            else:
                for word in range(start >> 6, (slot >> 6) + 1):
                    starts[word] &= ~run_in_word(word, start, slot + 1 - start)
            good_below, start = start + lit, next_in(starts, words, slot + 1, True)
        return found

    cdef inline bint is_quiet(self, int slot, i64 limit) noexcept nogil:
        """Whether the segment at hand could bear this slot, and those beside it could bear that."""
        cdef i64 suffered = 0
        cdef int hop, at, later
        cdef i32 holder
        cdef i64 other, leak
        for hop in range(self.hops):
            suffered += self.hop_lengths[hop] * self.lit_beside[self.cells[hop] + slot]
        if suffered > limit:
            return False
        for at in range(1, 1 + self.steps[0] if suffered else 0):
            other = self.steps[at] * self.slots + slot
            for hop in range(self.hops):
                holder, leak = self.holders[self.cells[hop] + other], self.hop_lengths[hop]
                if holder == NONE:
                    continue
                for later in range(hop + 1, self.hops):
                    leak += self.hop_lengths[later] * (
                        self.holders[self.cells[later] + other] == holder)
                if leak > self.accounts[holder]:
                    return False
        return True
