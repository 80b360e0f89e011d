from ..core.common cimport i32, i64, u8
from ..core.network cimport Listener

cdef enum:
    CANNOT = 255  # as a count of the calls in the way: so many, or no such start

cdef struct Run:  # of slots on a segment
    i32 segment
    int start
    int width


# Which calls are in the way of a run of slots. A backup is never moved for one.
cdef class Obstacles(Listener):
    cdef i32[:, ::1] holders  # by fibre of a link, and slot; stale unless a call works there
    cdef i64[::1] seen        # by call: the last listing that met it,
    cdef i32[::1] seen_at     # and at which start
    cdef i64 listings
    cdef i32[::1] listed      # scratch: the calls in the way
    cdef u8[::1] fibres       # scratch, by link of a segment

    # In the order in which they are met along the segment, and then up the slots.
    cdef int list_calls(self, Run run, const u8 *fibres, i32 *calls) noexcept nogil
    # By link, those with the fewest calls in the way; with no switching, `fibre` unless that is
    # NONE. Returns that many calls, or CANNOT; on one fibre it counts none.
    cdef int choose_fibres(self, Run run, int fibre, u8 *fibres) noexcept nogil
    # By start, for the request at hand on a segment of a path.
    cdef void count_calls(
        self, i32 path, int segment, int band, int fibre, u8 *counts) noexcept nogil
