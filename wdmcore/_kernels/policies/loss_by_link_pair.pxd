# The capacity that a start takes from groups that all have one price, from sums that are kept up to
# date. It gives what costing each group would, where thousands of them touch each path.
#
# A *pair* is a link with the one before it in a group, or with none. The groups that touch a
# segment are those of the pairs that enter it. Adding up those pairs counts a group twice if it
# leaves the segment and comes back, so that is an upper bound, and pairs that share no group give a
# lower one. Only the few starts that these leave in doubt are counted exactly.

from ..core.common cimport MAX_WORDS, i32, i64, u8, u64
from ..core.network cimport Network
from .loss_by_slot cimport LANES, Cheapest, Steps

cdef enum:
    LONGEST = 64 * MAX_WORDS + LANES  # line of losses

cdef struct Change:  # of a group's losses, by the slots around it
    int reach
    int[2] first  # by line: where the change begins, in whole vectors
    int[2] end
    u64 before
    u64 after
    i32[2 * LONGEST] lines


# What the replications of one rule share.
cdef class PairSumTables:
    cdef const i32[::1] first_member, members   # by group: its links
    cdef const i32[::1] member_pairs            # by member: the pair onto it
    cdef const i32[::1] first_pair              # by link: the pairs onto it
    cdef const i32[::1] previous                # by pair: the link before, or one past the last
    cdef const i32[::1] first_group, groups     # by pair
    cdef u8[:, ::1] meet                        # by two pairs, as bits: whether a group has both
    cdef Steps steps
    cdef object step_arrays
    cdef const double[::1] capacity             # by length: the sum of those steps
    cdef double unit                            # the price of 1 of that
    cdef object empty                           # the arrays of a PairSums of the empty network


cdef class PairSums:
    cdef PairSumTables tables
    cdef u64[:, ::1] idle            # by group: its slots, bordered
    cdef i32[:, :, ::1] losses       # by pair
    cdef i32[::1] entries            # the pairs that enter the segment at hand
    cdef i32[::1] repeated           # its groups, once for each time that they come back to it
    cdef i64[::1] link_seen, group_seen
    cdef i64 listings
    cdef int entry_count, apart_count
    cdef i32[2][LONGEST] before, after, apart, others  # losses
    cdef Change[64] changes

    # These slots of these links have changed. If `taken`, they are all busy.
    cdef void update(
        self, Network net, const i32 *links, int hops, int start, int width, bint taken
    ) noexcept nogil
    # Keep those of these rising starts that may stay below the limit. Returns how many.
    cdef int drop_dear(
        self, Network net, i32 segment, int width, int count, i32 *starts, double *costs,
        double limit) noexcept nogil
    # Of those that it has just kept, any that beats the best.
    cdef void find_cheapest(
        self, Network net, int width, int count, const i32 *starts, const double *costs,
        Cheapest *best) noexcept nogil
