"""The calls that keep a request from a run of slots. obstacles.pxd describes them."""

cimport cython
from libc.string cimport memcpy, memset

import numpy as np

from ..core.bands cimport width_in, within_band
from ..core.blocks cimport has_run, keep_starts, next_in, run_in_word
from ..core.common cimport MAX_WORDS, NONE, contains, grown, i16, u64
from ..core.layout cimport row_for
from ..core.lightpaths cimport Lightpath
from ..core.network cimport Network, fibre_of, lightpath_of
from ..core.paths cimport links_of, links_on, section_end
from ..core.spectrum cimport row_of


@cython.final
cdef class Obstacles(Listener):
    cdef attach(self, Network net):
        rows = net.spectrum.link_count * net.spectrum.fibre_count
        self.net, self.hears_calls = net, True
        self.holders = np.zeros((rows, 64 * net.spectrum.words), dtype=np.int32)
        self.seen, self.fibres = np.zeros(0, np.int64), np.zeros(net.most_links, np.uint8)
        self.seen_at, self.listed = np.zeros(0, np.int32), np.zeros(0, np.int32)

    cdef resize(self):
        self.seen = grown(self.seen.base, self.net.call_capacity)
        self.seen_at = grown(self.seen_at.base, self.net.call_capacity)
        self.listed = grown(self.listed.base, self.net.call_capacity)

    cdef list memory(self):
        return [self.holders.base]

    cdef void admitted(self, i32 call) noexcept nogil:
        cdef const Lightpath *lightpath = lightpath_of(self.net, call)
        cdef const i32 *links = links_of(&self.net.paths, lightpath.path)
        cdef const i32 *counts = (
            self.net.paths.link_count + self.net.paths.first_segment[lightpath.path])
        cdef i32 *holders
        cdef int segment, slot, width, at = 0
        for segment in range(lightpath.segment_count):
            width = lightpath.segments[segment].width
            for _ in range(counts[segment]):
                holders = &self.holders[
                    row_of(&self.net.spectrum, links[at], fibre_of(self.net, lightpath, at)),
                    lightpath.segments[segment].start]
                for slot in range(width):
                    holders[slot] = call
                at += 1

    cdef int list_calls(self, Run run, const u8 *fibres, i32 *calls) noexcept nogil:
        cdef const u64 *idle
        cdef i32 call
        cdef i64 row
        cdef int at, slot, count = 0
        self.listings += 1
        for at in range(self.net.paths.link_count[run.segment]):
            row = row_of(&self.net.spectrum, links_on(&self.net.paths, run.segment)[at], fibres[at])
            idle = self.net.spectrum.fibres + row * self.net.spectrum.words
            for slot in range(run.start, run.start + run.width):
                if contains(idle, slot):
                    continue
                call = self.holders[row, slot]
                if self.seen[call] != self.listings:
                    self.seen[call], calls[count] = self.listings, call
                    count += 1
        return count

    cdef int choose_fibres(self, Run run, int fibre, u8 *fibres) noexcept nogil:
        if self.net.spectrum.fibre_count == 1:
            return 0
        if self.net.spectrum.switching:
            return choose_on_each_link(self, run, fibres)
        cdef int at, own, count, best = 0, fewest = CANNOT
        cdef int links = self.net.paths.link_count[run.segment]
        for own in range(
                max(fibre, 0), self.net.spectrum.fibre_count if fibre == NONE else fibre + 1):
            for at in range(links):
                if not can_be_cleared(
                        self.net, links_on(&self.net.paths, run.segment)[at], own, run):
                    break
            else:
                memset(fibres, own, links)
                count = self.list_calls(run, fibres, &self.listed[0])
                if count < fewest:
                    best, fewest = own, count
        memset(fibres, best, links)
        return fewest

    cdef void count_calls(
        self, i32 path, int segment, int band, int fibre, u8 *counts
    ) noexcept nogil:
        cdef i32 size = self.net.request.size, own = self.net.paths.first_segment[path] + segment
        cdef int start, width = width_in(self.net, path, size, band, fibre)
        cdef int words = self.net.spectrum.words
        cdef u64[MAX_WORDS] scratch
        cdef const u64 *allowed = within_band(self.net, self.net.layout.table.allowed + words * (
            row_for(&self.net.layout.table, path, size)), band, scratch)
        if not width:
            memset(counts, CANNOT, self.net.spectrum.slots)
            return
        if self.net.spectrum.fibre_count == 1:
            count_on_one_fibre(self, own, width, allowed, counts)
            return
        for start in range(self.net.spectrum.slots):
            counts[start] = CANNOT
            if has_run(allowed, words, start, width):
                counts[start] = self.choose_fibres(Run(own, start, width), fibre, &self.fibres[0])


cdef inline void count_on_one_fibre(
    Obstacles self, i32 segment, int width, const u64 *allowed, u8 *counts
) noexcept nogil:
    """Each call covers a range of starts, so the counts are sums of their ends."""
    cdef int at, word, slot, end, total = 0
    cdef int slots = self.net.spectrum.slots, words = self.net.spectrum.words
    cdef i32 link, call
    cdef u64[MAX_WORDS] busy, possible
    cdef i16[64 * MAX_WORDS + 1] steps
    cdef const Lightpath *lightpath
    cdef bint met_twice = False  # perhaps, at another start or width
    memset(steps, 0, (slots + 1) * sizeof(i16))
    memcpy(possible, allowed, words * sizeof(u64))
    self.listings += 1
    for at in range(self.net.paths.link_count[segment]):
        link = links_on(&self.net.paths, segment)[at]
        for word in range(words):
            busy[word] = clearable(self.net, link * words + word)
            possible[word] &= busy[word]
            busy[word] &= ~self.net.spectrum.idle[link * words + word]
        # With duplex, every second link is the reverse of the one before, and has the same calls.
        slot = slots if at & (self.net.paths.links_per_hop - 1) else next_in(busy, words, 0, True)
        while slot < slots:
            call = self.holders[link, slot]
            lightpath = lightpath_of(self.net, call)
            end = slot + lightpath.segments[0].width
            if lightpath.segment_count > 1 and is_regenerated(self.net, lightpath):
                end, met_twice = slot + width_on_link(self.net, lightpath, link), True
            if self.seen[call] != self.listings:
                self.seen[call], self.seen_at[call] = self.listings, slot
                steps[max(slot - width + 1, 0)] += 1
                steps[end] -= 1
            met_twice |= self.seen_at[call] != slot  # it left, was converted, and came back
            slot = next_in(busy, words, end, True)
    keep_starts(possible, words, width)
    for slot in range(slots):
        total += steps[slot]
        counts[slot] = min(total, <int>CANNOT) if contains(possible, slot) else <int>CANNOT
        if met_twice and counts[slot] != CANNOT:
            counts[slot] = min(<int>CANNOT, self.list_calls(
                Run(segment, slot, width), &self.fibres[0], &self.listed[0]))


cdef inline bint is_regenerated(Network net, const Lightpath *lightpath) noexcept nogil:
    return section_end(&net.paths, lightpath.path, 0) < lightpath.segment_count


cdef inline int width_on_link(Network net, const Lightpath *lightpath, i32 link) noexcept nogil:
    cdef i32 first = net.paths.first_segment[lightpath.path]
    cdef int segment, at
    for segment in range(1, lightpath.segment_count):
        for at in range(net.paths.link_count[first + segment]):
            if links_on(&net.paths, first + segment)[at] == link:
                return lightpath.segments[segment].width
    return lightpath.segments[0].width


cdef inline u64 clearable(Network net, i64 word) noexcept nogil:
    """The slots of a word of a fibre that moves could free."""
    if net.backup_slots == NULL:
        return net.spectrum.installed[word]
    return net.spectrum.installed[word] & ~net.backup_slots[word]


cdef bint can_be_cleared(Network net, i32 link, int fibre, Run run) noexcept nogil:
    cdef i64 first = row_of(&net.spectrum, link, fibre) * net.spectrum.words
    cdef int word
    for word in range(run.start >> 6, (run.start + run.width + 63) >> 6):
        if run_in_word(word, run.start, run.width) & ~clearable(net, first + word):
            return False
    return True


cdef int choose_on_each_link(Obstacles self, Run run, u8 *fibres) noexcept nogil:
    """One after another, the lowest fibre that adds the fewest calls to those met so far."""
    cdef int at, fibre, count, fewest, total = 0
    cdef i32 link
    self.listings += 1
    for at in range(self.net.paths.link_count[run.segment]):
        link, fewest = links_on(&self.net.paths, run.segment)[at], CANNOT
        for fibre in range(self.net.spectrum.fibre_count):
            if fewest and can_be_cleared(self.net, link, fibre, run):
                count = calls_not_met(self, row_of(&self.net.spectrum, link, fibre), run, False)
                if count < fewest:
                    fibres[at], fewest = <u8>fibre, count
        total += fewest
        if total >= CANNOT:
            return CANNOT
        calls_not_met(self, row_of(&self.net.spectrum, link, fibres[at]), run, True)
    return total


cdef int calls_not_met(Obstacles self, i64 row, Run run, bint meet) noexcept nogil:
    cdef int slot, count = 0
    cdef i32 call, last = NONE
    for slot in range(run.start, run.start + run.width):
        if contains(self.net.spectrum.fibres + row * self.net.spectrum.words, slot):
            continue
        call = self.holders[row, slot]
        count += call != last and self.seen[call] != self.listings
        last = call
        if meet:
            self.seen[call] = self.listings
    return count
