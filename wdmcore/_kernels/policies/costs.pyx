"""Runs a CostPolicy: each call takes the path and the starts that cost least."""

cimport cython
from libc.math cimport INFINITY

from itertools import product

import numpy as np

from ..core.allocators import Opinion

from ..core.allocators cimport PLACED, REFUSED, Allocator, Choice
from ..core.candidates cimport find
from ..core.common cimport NONE, Apart, address_of, i16, i32
from ..core.lightpaths cimport Lightpath
from ..core.network cimport Network
from ..core.paths cimport ANY, section_end, segment_count
from ..core.scoring cimport Scorer


@cython.final
cdef class CostAllocator(Allocator):
    cdef Scorer scorer
    cdef i16 *chosen   # by segment, of the path at hand
    cdef i16 *in_band  # likewise, in the band at hand
    cdef object array

    def __init__(self, str name, Scorer scorer not None):
        self.name, self.scorer = name, scorer

    cdef attach(self, Network net):
        self.net, self.array = net, np.zeros(2 * net.most_segments, dtype=np.int16)
        self.chosen = <i16 *>address_of(self.array)
        self.in_band = self.chosen + net.most_segments
        net.add(self.scorer)

    @property
    def goes_in_order(self):
        return False

    cdef Choice choose(self, Lightpath *lightpath) noexcept nogil:
        lightpath.path = NONE
        choose_cheapest(self, lightpath)
        return REFUSED if lightpath.path == NONE else PLACED

    cdef inline double cost_of_path(self, i32 path) noexcept nogil:
        """Infinite if it has no room, or is refused. The best starts are left in `chosen`."""
        if not find(self.candidates, &self.room, path, True):
            return INFINITY
        if self.net.paths.bands[self.room.segments.format] == ANY:
            return self.cost_of(0, segment_count(&self.net.paths, self.room.path), self.chosen)
        return self.cost_in_bands()

    cdef double cost_in_bands(self) noexcept nogil:
        """Each section takes its cheapest."""
        cdef int band, segment, first, last = 0
        cdef double cost, least, total = 0
        while last < segment_count(&self.net.paths, self.room.path):
            first, last = last, section_end(&self.net.paths, self.room.path, last)
            least = INFINITY
            for band in range(self.net.layout.bands):
                if self.candidates.search_in(
                        &self.room, first, band, NONE, self.candidates.filters):
                    cost = self.cost_of(first, last, self.in_band)
                    for segment in range(first, last if cost < least else first):
                        self.chosen[segment] = self.in_band[segment]
                    least = min(least, cost)
            total += least
        return total

    cdef inline double cost_of(self, int first, int last, i16 *chosen) noexcept nogil:
        """Of these segments of the room."""
        cdef const double *costs = self.scorer.scores
        cdef int segment, at, best
        cdef double least, total = 0
        for segment in range(first, last):
            best, least = 0, INFINITY
            for at in range(self.scorer.score(&self.room, segment)):
                if costs[at] < least:
                    best, least = at, costs[at]
            if least == INFINITY:
                return INFINITY
            chosen[segment] = <i16>self.scorer.starts[best]
            total += least
        return total

    cdef list opinions(self):
        cdef i32 path
        cdef int segment, band, at
        cdef list found = []
        for path in range(self.net.request.first_path, self.net.request.last_path):
            if not find(self.candidates, &self.room, path, True):
                continue
            bands = 1 if self.net.paths.bands[self.room.segments.format] == ANY else (
                self.net.layout.bands)
            for segment, band in product(
                    range(segment_count(&self.net.paths, self.room.path)), range(bands)):
                if bands > 1 and not self.candidates.search_in(
                        &self.room, segment, band, NONE, self.candidates.filters):
                    continue
                for at in range(self.scorer.score(&self.room, segment)):
                    cost = self.scorer.scores[at]
                    verdict = "refused" if cost == INFINITY else None
                    found.append(Opinion(path, segment, self.scorer.starts[at], cost, verdict))
        return found


cdef Apart choose_cheapest(CostAllocator self, Lightpath *lightpath) noexcept nogil:
    cdef i32 path
    cdef int segment
    cdef double cost, least = INFINITY
    for path in range(self.net.request.first_path, self.net.request.last_path):
        cost = self.cost_of_path(path)
        if cost < least:
            lightpath.path, least = self.room.path, cost
            for segment in range(segment_count(&self.net.paths, self.room.path)):
                lightpath.segments[segment].start = self.chosen[segment]
