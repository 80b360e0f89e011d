# What it costs, under a PriceRule, to place a call at each start of a path.

from ..core.candidates cimport Candidates, Room
from ..core.common cimport MAX_WORDS, i32, i64, lowest_bit, u64
from ..core.network cimport Listener
from ..core.paths cimport links_on
from .loss_by_link cimport LinkSums, LinkSumTables
from .loss_by_link_pair cimport PairSums, PairSumTables

cdef extern from "float.h":
    const double TOO_DEAR "DBL_MAX"

cdef struct GroupSlots:
    i64 changes   # those that the network had been through when the group was looked at
    double price
    u64[1] slots  # the idle ones, bordered, on each fibre; as long as that takes


# The part of a rule that is about slots, which its replications share. PriceRule explains it.
cdef class SlotPrices:
    cdef const double[::1] slot_totals     # the sum of the slots' costs below each
    cdef const double[::1] start_costs, own_prices, block_capacity
    cdef const double[:, ::1] group_prices
    cdef const float[:, ::1] short_prices      # the same, in half the cache
    cdef const i32[::1] first_member, members  # each group's links
    cdef const i32[::1] first_group, groups    # each link's groups
    cdef i32[::1] first_touched, touched       # each segment's groups; empty if there are too many
    cdef LinkSumTables link_sums               # None unless those are to cost the groups
    cdef PairSumTables pair_sums               # likewise
    cdef const double[::1] neighbour_prices  # by link; None unless cores are to be kept apart
    cdef const i32[:, ::1] beside          # by fibre: how many are adjacent, and the steps to them
    cdef bint every_start, by_slot, in_one_word
    cdef bint only_adds  # whether no group's capacity can grow as it is taken


cdef class Placer(Listener):
    cdef SlotPrices prices
    cdef Candidates candidates
    cdef Room room
    cdef bint has_room                # whether that holds the starts of the path at hand
    cdef int first, last              # its segments that are being costed
    cdef i64[::1] last_seen           # by group: the last segment for which it was counted
    cdef i64 segments_seen
    cdef i32[::1] touched             # the groups that share a link with the segment at hand
    cdef u64[:, ::1] group_slots      # by group: a GroupSlots
    cdef i32[::1] fibre_on            # by link: the fibre of the start at hand, or NONE
    cdef LinkSums link_sums
    cdef PairSums pair_sums
    cdef i32[64 * MAX_WORDS] starts   # on the segment at hand
    cdef double[64 * MAX_WORDS] costs  # and what they cost so far

    # The cost of the best start on each segment, which is left in `chosen`; infinite if there is
    # none. Where that is not below `limit`, it may instead give TOO_DEAR, and no starts.
    cdef double cost_on(self, i32 path, double limit, i32 *chosen) noexcept nogil
    # The same for these segments of `room`, which the caller has searched.
    cdef double cost_in_room(self, int first, int last, double limit, i32 *chosen) noexcept nogil


cdef inline int charge_slots(
    Placer self, int links, int width, int count, double limit
) noexcept nogil:
    """Give each candidate the costs of its start and its slots. Keeps those below the limit."""
    cdef const double *totals = &self.prices.slot_totals[0]
    cdef int index, start, kept = 0
    cdef double cost
    for index in range(count):
        start = self.starts[index]
        cost = self.prices.start_costs[start] + links * (totals[start + width] - totals[start])
        self.starts[kept], self.costs[kept] = start, cost
        kept += cost < limit
    return kept


cdef inline int list_starts(
    Placer self, const u64 *starts, int words, bint every
) noexcept nogil:
    """All of them, or those at either end of a block."""
    cdef int word, count = 0
    cdef u64 rest, below, above
    for word in range(words):
        rest = starts[word]
        if not every:
            below = rest << 1 | (starts[word - 1] >> 63 if word else 0)
            above = rest >> 1 | (starts[word + 1] << 63 if word + 1 < words else 0)
            rest &= ~(below & above)
        while rest:
            self.starts[count] = 64 * word + lowest_bit(rest)
            count += 1
            rest &= rest - 1
    return count


cdef inline int list_groups(
    SlotPrices self, const i32 *links, int hops, i64 turn, i64 *last_seen, i32 *listed
) noexcept nogil:
    """Each group that has any of these links, once. `turn` is new to `last_seen`."""
    cdef i32 hop, at, group
    cdef int count = 0
    for hop in range(hops):
        for at in range(self.first_group[links[hop]], self.first_group[links[hop] + 1]):
            listed[count] = group = self.groups[at]
            count += last_seen[group] != turn
            last_seen[group] = turn
    return count


cdef inline int groups_of(
    Placer self, i32 segment, const i32 **groups
) noexcept nogil:
    """Point at the groups that share a link with the segment. Returns how many."""
    if segment + 1 < self.prices.first_touched.shape[0]:
        groups[0] = &self.prices.touched[self.prices.first_touched[segment]]
        return self.prices.first_touched[segment + 1] - self.prices.first_touched[segment]
    groups[0] = &self.touched[0]
    self.segments_seen += 1
    return list_groups(
        self.prices, links_on(&self.net.paths, segment), self.net.paths.link_count[segment],
        self.segments_seen,
        &self.last_seen[0], &self.touched[0])
