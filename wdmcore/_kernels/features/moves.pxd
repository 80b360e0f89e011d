from ..core.allocators cimport Defragmenter
from ..core.candidates cimport Candidates, Room
from ..core.common cimport Stream, i32
from ..core.transactions cimport Transaction


# What the kinds of Defragmenter share.
cdef class Planner(Defragmenter):
    cdef Candidates candidates
    cdef Transaction transaction
    cdef Room room
    cdef i32 call, pair, size  # the request that room is being made for
    cdef i32[:, ::1] planned   # the moves that the offer needs: each call, and its new lightpath
    cdef i32 planned_count
    cdef bint swaps            # whether calls may take one another's slots
    cdef bint foreseen         # whether there is a plan for the request at hand already
    cdef Stream stream_after   # as that plan left it

    # Fill in `offer` and `planned`, if moves improve on the lightpath chosen, which may be NONE.
    cdef void search(self, i32 chosen) noexcept nogil
    cdef void return_to_request(self) noexcept nogil
    # Whether the request at hand has, on any of its paths.
    cdef bint has_room(self) noexcept nogil
    cdef void add_to_plan(self, i32 call, i32 lightpath) noexcept nogil
