# Grooming: a request joins the oldest lightpath between its two nodes that has room for it.

from ..core.allocators cimport Allocator
from ..core.common cimport NONE, i32, i64, u8

cdef struct Carrier:  # a working lightpath
    double spare  # Gb/s
    i64 age       # how many were lit before it
    i32 ends
    i32 younger   # the next with the same ends that has room for some rate, or NONE
    u8 protection


cdef class Groomer(Allocator):
    cdef const i32[::1] ends       # by pair: a number for its two nodes
    cdef const u8[::1] protection  # by pair
    cdef const double[::1] rates   # by size
    cdef double least_rate
    cdef i32[::1] oldest           # by ends: the first that has room for some rate, or NONE
    cdef Carrier *carriers         # by lightpath
    cdef double[::1] loads         # by call
    cdef double[::1] capacities    # by format
    cdef i32[:, ::1] riders        # by path: 1 more than another pair, and that pair's own path
    cdef i64 lit
    cdef object records, capacities_of, path_for

    cdef void relink(self, i32 lightpath, bint has_room) noexcept nogil


cdef inline i32 carrier_for(Groomer self, i32 pair, i32 size) noexcept nogil:
    """NONE if there is none. A protected call needs one that is protected in the same way."""
    cdef i32 lightpath = self.oldest[self.ends[pair]]
    while lightpath != NONE and (self.carriers[lightpath].spare < self.rates[size] or (
            self.protection[pair]
            and self.protection[pair] != self.carriers[lightpath].protection)):
        lightpath = self.carriers[lightpath].younger
    return lightpath


cdef inline void set_spare(Groomer self, i32 lightpath, double spare) noexcept nogil:
    cdef bint had_room = self.carriers[lightpath].spare >= self.least_rate
    self.carriers[lightpath].spare = spare
    if had_room != (spare >= self.least_rate):
        self.relink(lightpath, not had_room)
