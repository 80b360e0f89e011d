"""Calls that share a lightpath. grooming.pxd describes it."""

cimport cython
from libc.math cimport INFINITY

import numpy as np

from ..core.common cimport address_of, grown
from ..core.lightpaths cimport Lightpath
from ..core.network cimport lightpath_of, set_lightpath

cdef double SLACK = 1 + 1e-9  # so that rounding in a sum of rates never keeps the last call out


@cython.final
cdef class Groomer(Allocator):
    def __init__(self, ends, protection, rates, capacities_of, path_for):
        """`capacities_of()` is by format. `path_for(path, pair)` is that path as the pair's own."""
        self.name, self.hears_calls = "grooming", True
        self.ends, self.protection, self.rates = ends, protection, rates
        self.least_rate, self.oldest = min(rates), np.full(ends.max() + 1, NONE, np.int32)
        self.capacities_of, self.path_for = capacities_of, path_for
        self.records, self.riders = np.zeros((0, sizeof(Carrier)), np.uint8), np.zeros((0, 2), "i4")
        self.loads, self.capacities = np.zeros(0), np.zeros(0)

    cdef resize(self):
        self.records = grown(self.records, self.net.lightpath_capacity)
        self.carriers = <Carrier *>address_of(self.records)
        self.loads = grown(self.loads.base, self.net.call_capacity)
        self.riders = grown(self.riders.base, self.net.path_count)
        if self.capacities.shape[0] < self.net.format_count:
            self.capacities = self.capacities_of()

    def fill(self, i32 call, double spare):
        """For a call of the state, whose lightpath need not be as a new call's would."""
        set_spare(self, self.net.calls[call].lightpath, spare * SLACK)

    cdef void decide(self, i32 call) noexcept nogil:
        cdef i32 pair = self.net.request.pair
        set_lightpath(self.net, call, carrier_for(self, pair, self.net.request.size))
        cdef i32 path = self.net.calls[call].path
        if self.net.calls[call].lightpath == NONE or self.net.paths.pair[path] == pair:
            return
        if self.riders[path, 0] != pair + 1:
            look_up(self, path, pair)
        self.net.calls[call].path = self.riders[path, 1]

    cdef void admitted(self, i32 call) noexcept nogil:
        cdef const Lightpath *record = lightpath_of(self.net, call)
        cdef i32 lightpath = self.net.calls[call].lightpath, pair = self.net.paths.pair[record.path]
        cdef double spare = self.carriers[lightpath].spare
        cdef int at
        if record.calls == 1:
            self.carriers[lightpath] = Carrier(
                0, self.lit, self.ends[pair], NONE, self.protection[pair])
            self.lit, spare = self.lit + 1, INFINITY
            for at in range(record.segment_count):
                spare = min(spare, SLACK * self.capacities[record.segments[at].format])
        self.loads[call] = self.rates[self.net.calls[call].size]
        set_spare(self, lightpath, spare - self.loads[call])

    cdef void departed(self, i32 call) noexcept nogil:
        cdef i32 lightpath = self.net.calls[call].lightpath
        cdef double spare = self.carriers[lightpath].spare + self.loads[call]
        set_spare(self, lightpath, spare if lightpath_of(self.net, call).calls else 0)

    cdef void relink(self, i32 lightpath, bint has_room) noexcept nogil:
        cdef Carrier *own = self.carriers + lightpath
        cdef i32 *link = &self.oldest[own.ends]
        while link[0] != NONE and self.carriers[link[0]].age < own.age:
            link = &self.carriers[link[0]].younger
        if has_room:
            own.younger, link[0] = link[0], lightpath
        else:
            link[0] = own.younger


cdef void look_up(Groomer self, i32 path, i32 pair) noexcept with gil:
    try:
        own = self.path_for(path, pair)  # which may make the tables grow
    except BaseException as error:
        self.net.fail(error)
        own = path
    self.riders[path, 0], self.riders[path, 1] = pair + 1, own
