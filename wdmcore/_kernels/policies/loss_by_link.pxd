# The capacity that a start takes from single links and from pairs of adjacent links, read from sums
# that are kept up to date. It gives what costing each group would.
#
# A link's losses are the sum of those of its groups. A segment's are the sum of its links', less
# those of the pairs along it, which would count twice. With duplex, one link stands for both ways.

from ..core.common cimport i32, u8, u64
from ..core.network cimport Network
from .loss_by_slot cimport LANES, Cheapest, Steps

cdef struct Change:  # in one word of a group's slots
    u64 slots
    i32 group
    i32 first  # the word's first slot


# What the replications of one rule share. _model/price_tables.py explains it.
cdef class LinkSumTables:
    cdef Steps steps
    cdef object step_arrays
    cdef double unit
    cdef int stride
    cdef const i32[::1] stands_for, ports, weights, first_group, groups
    cdef const i32[:, ::1] ends, pair_of


cdef class LinkSums:
    cdef LinkSumTables tables
    cdef i32[:, :, ::1] by_link, by_group  # losses; the last link and group stand for none
    cdef u64[:, ::1] idle                  # by group: the slots that those are of, bordered
    cdef u8[::1] is_stale                  # by link
    cdef i32[::1] stale                    # those links
    cdef int stale_count
    cdef Change[::1] changes
    cdef i32[::1] more, less               # where the losses of the segment at hand begin

    cdef void bring_up_to_date(self, Network net) noexcept nogil
    # Of these starts, which have these costs so far, any that beats the best.
    cdef void find_cheapest(
        self, Network net, i32 segment, int width, int count, const i32 *starts,
        const double *costs, Cheapest *best) noexcept nogil


cdef inline void mark_stale(LinkSums self, i32 link) noexcept nogil:
    """Sums are redone only when they are next read, as a trial move may be undone first."""
    link = self.stale[self.stale_count] = self.tables.stands_for[link]
    self.stale_count += not self.is_stale[link]
    self.is_stale[link] = True
