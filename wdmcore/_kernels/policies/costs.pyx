"""Runs a CostPolicy: each call takes the path and the starts that cost least."""

cimport cython
from libc.math cimport INFINITY

import numpy as np

from ..core.allocators import Opinion

from ..core.allocators cimport PLACED, REFUSED, Allocator, Choice
from ..core.candidates cimport find
from ..core.common cimport NONE, Apart, i16, i32
from ..core.lightpaths cimport Lightpath
from ..core.network cimport Network
from ..core.paths cimport segment_count
from ..core.scoring cimport Scorer


@cython.final
cdef class CostAllocator(Allocator):
    cdef Scorer scorer
    cdef i16[::1] chosen  # by segment, of the path at hand

    def __init__(self, str name, Scorer scorer not None):
        self.name, self.scorer = name, scorer

    cdef attach(self, Network net):
        self.net, self.chosen = net, np.zeros(net.most_segments, dtype=np.int16)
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
        cdef const double *costs = self.scorer.scores
        cdef int segment, at, best
        cdef double least, total = 0
        if not find(self.candidates, &self.room, path, True):
            return INFINITY
        for segment in range(segment_count(&self.net.paths, path)):
            best, least = 0, INFINITY
            for at in range(self.scorer.score(&self.room, segment)):
                if costs[at] < least:
                    best, least = at, costs[at]
            if least == INFINITY:
                return INFINITY
            self.chosen[segment] = <i16>self.scorer.starts[best]
            total += least
        return total

    cdef list opinions(self):
        cdef i32 path
        cdef int segment, at
        cdef list found = []
        for path in range(self.net.request.first_path, self.net.request.last_path):
            if not find(self.candidates, &self.room, path, True):
                continue
            for segment in range(segment_count(&self.net.paths, path)):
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
            lightpath.path, least = path, cost
            for segment in range(segment_count(&self.net.paths, path)):
                lightpath.segments[segment].start = self.chosen[segment]
