# The search for a plan in the fewest slots, by ejection.
#
# Once every demand has a place, the plan is kept and the highest slot is emptied. A demand that
# waits then takes its cheapest place, and ejects those that it meets. Each time that it does so its
# own weight grows, so the demands that are hard to place come to stay.

from ..core.common cimport Stream, i32, i64, u8

cdef enum:
    # Of a slot of a link. A weight grows by 1, so paths stay short for long in a full network.
    LINK_COST = 4

cdef enum Way:
    FIRST   # in idle slots, opening further ones below `most` if it must
    IDLE    # in idle slots below `limit`
    EJECT   # anywhere below `limit`


cdef class Search:
    cdef readonly int most    # slots that there are
    cdef readonly int limit   # those in which it now looks
    cdef readonly int slots   # that the kept plan needs
    cdef readonly bint is_over
    cdef int fixed            # those that the state needs
    cdef i32 count, waiting_count, kept_waiting
    cdef i32[::1] waiting
    cdef u8[::1] is_placed, was_placed  # by demand: now, and in the kept plan
    cdef const i64[::1] widths          # by demand: the least, by which its weight grows
    cdef i64[::1] weights
    cdef Stream stream

    # Returns whether it has a place. Those that it meets are ejected.
    cdef bint place(self, i32 demand, Way way) noexcept nogil
    cdef void lift(self, i32 demand) noexcept nogil
    # Eject all that would not fit below `limit`, which has just been lowered.
    cdef void empty_the_top(self) noexcept nogil
    # Copy the places of the demands to the kept plan, and give the slots that they need.
    cdef int copy_to_kept(self) noexcept nogil
    # Put a demand where it is in the kept plan.
    cdef void recall(self, i32 demand) noexcept nogil

    cdef void eject(self, i32 demand) noexcept nogil
    cdef void keep(self) noexcept nogil
    cdef void step(self, int bound) noexcept nogil
