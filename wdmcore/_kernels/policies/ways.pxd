# Under a PriceRule, the cheapest of a path's ways, and of the bands and cores of each section.

from ..core.candidates cimport Candidates, Room
from ..core.common cimport i32
from ..core.lightpaths cimport Lightpath
from ..core.network cimport Listener
from .placing cimport Placer

cdef struct Cost:
    double links  # with what it holds at the nodes
    double placement

cdef struct Place:  # of a segment
    i32 format
    int width, fibre, start

cdef struct Offer:  # a way with all of its places
    i32 path
    Place *places


cdef class Ways(Listener):
    cdef const double[:, ::1] link_totals  # as in Prices
    cdef const i32[::1] idle               # by link; the allocator keeps it
    cdef const double[:, ::1] regenerator_prices, transceiver_prices  # by node and count in use
    cdef const double[::1] core_costs      # by fibre; None unless each is to be tried
    cdef i32[::1] regenerators, transceivers  # by node: those in use
    cdef i32[::1] nodes, starts            # scratch
    cdef Candidates candidates
    cdef Placer placer                     # None if the assignment is to pick the starts
    cdef Room own_room
    cdef Room *room                        # that, or the placer's
    cdef Offer trial, found, kept
    cdef object places

    # No way of the path can have a lower cost of its links.
    cdef double least_links(self, i32 path) noexcept nogil
    # Of the cheapest, which is left in `found`. Its placement is infinite if none has room. Where
    # it is not below `limit`, that may instead be TOO_DEAR.
    cdef Cost cheapest(self, i32 path, double limit) noexcept nogil
    # What was found becomes the best of all paths so far; and that is written into a lightpath.
    cdef void keep(self) noexcept nogil
    cdef void give(self, Lightpath *lightpath) noexcept nogil
