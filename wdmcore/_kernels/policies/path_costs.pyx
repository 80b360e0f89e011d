"""A PathCostRule: the path with room that costs least, with its lowest start counted in."""

cimport cython
from libc.math cimport INFINITY, floor

from ..core.allocators cimport REFUSED, ROUTED, Allocator, Choice
from ..core.candidates cimport find
from ..core.common cimport NONE, count_set, i32, lowest_in_set
from ..core.lightpaths cimport Lightpath
from ..core.paths cimport link_count_of, links_of
from ..core.spectrum cimport idle_in_fibre


@cython.final
cdef class PathCostAllocator(Allocator):
    cdef const double[:, :] slots   # by candidate and size
    cdef const double[:, :] prices  # by link and idle count
    cdef double worth, start_factor, period, due
    cdef object update

    def __init__(self, slots, prices, double worth, double start_factor, double period, update):
        """`update(time, fibres)` gives new prices from the idle slots, once in each period."""
        self.name, self.chooses_path = "the rule of path costs", True
        self.slots, self.prices, self.worth, self.start_factor = slots, prices, worth, start_factor
        self.period, self.due, self.update = period, period, update

    cdef Choice choose(self, Lightpath *lightpath) noexcept nogil:
        cdef double cost, least = INFINITY
        cdef i32 path
        if self.net.now >= self.due:
            renew(self)
        lightpath.path, self.room_time = NONE, NONE
        for path in range(self.net.request.first_path, self.net.request.last_path):
            cost = self.slots[path, self.net.request.size] * price_of(self, path)
            if cost <= self.worth and cost < least and find(
                    self.candidates, &self.room, path, False):
                cost *= 1 + self.start_factor * lowest_in_set(
                    self.room.segments.slots, self.net.spectrum.words)
                if cost < least:
                    lightpath.path, least = self.room.path, cost
        return REFUSED if lightpath.path == NONE else ROUTED


cdef inline double price_of(PathCostAllocator self, i32 path) noexcept nogil:
    cdef const i32 *links = links_of(&self.net.paths, path)
    cdef int at, fibre, idle
    cdef double price = 0
    for at in range(link_count_of(&self.net.paths, path)):
        idle = 0
        for fibre in range(self.net.spectrum.fibre_count):
            idle += count_set(
                idle_in_fibre(&self.net.spectrum, links[at], fibre), self.net.spectrum.words)
        price += self.prices[links[at], idle]
    return price


cdef void renew(PathCostAllocator self) noexcept with gil:
    self.due = (floor(self.net.now / self.period) + 1) * self.period
    try:
        self.prices = self.update(self.net.now, self.net.arrays["fibres"])
    except BaseException as error:
        self.net.fail(error)
