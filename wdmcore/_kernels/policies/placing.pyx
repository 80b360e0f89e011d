"""What it costs to place a call at each start of a path. placing.pxd describes it."""

cimport cython
from libc.math cimport INFINITY

import numpy as np

from ..core.blocks cimport keep_starts
from ..core.candidates cimport find, is_unconstrained
from ..core.capacities cimport capacity_lost
from ..core.common cimport (
    NONE, Apart, Vectorised, add_eight, clear_eight, contains, count_bits, count_set,
)
from ..core.layout cimport Layout
from ..core.lightpaths cimport Lightpath
from ..core.network cimport Network, record_of
from ..core.paths cimport segment_count, width_on
from ..core.spectrum cimport ONE_WORD, PADDED, idle_on
from .fibre_planes cimport cost_on_fibres
from .loss_by_link cimport mark_stale
from .loss_by_slot cimport Cheapest

cdef enum:
    MOST_LISTED = 4_000_000  # groups, over all segments; with more they are listed for each call

cdef float[256][8] BITS  # of each byte
for _byte in range(256):
    BITS[<int>_byte] = [_byte >> bit & 1 for bit in range(8)]


@cython.final
cdef class SlotPrices:
    def __init__(
        self, rule, Layout layout not None, first_member, members, first_group, groups, link_sums,
        pair_sums, beside,
    ):
        self.slot_totals = np.append(0, np.cumsum(rule.slot_costs))
        self.start_costs, self.own_prices = np.array(rule.start_costs), np.array(rule.own_prices)
        self.block_capacity = np.array(rule.block_capacity)
        self.group_prices = np.array(rule.group_prices, order="C")
        self.short_prices = np.array(rule.group_prices, dtype=np.float32, order="C")
        self.beside = beside
        self.neighbour_prices = None if beside is None else np.array(rule.neighbour_prices)
        self.first_member, self.members = first_member, members
        self.first_group, self.groups, self.every_start = first_group, groups, rule.every_start
        self.by_slot = np.array_equal(rule.block_capacity, np.arange(len(rule.block_capacity)))
        self.only_adds = (np.diff(rule.block_capacity, 2, prepend=0) >= -1e-12).all()
        self.link_sums = None if link_sums is None else LinkSumTables(**link_sums)
        self.pair_sums = None if pair_sums is None else PairSumTables(layout, **pair_sums)
        if not (link_sums or pair_sums):
            self.in_one_word = self.by_slot and layout.empty.fibre_count == layout.empty.words == 1
            list_touched(self, layout)


cdef list_touched(SlotPrices self, Layout layout):
    links = layout.columns["links"][:layout.paths.first_link[layout.candidate_count]]
    cdef i64 most = MOST_LISTED + 1
    if len(links) <= MOST_LISTED:
        most = np.diff(self.first_group)[links].sum()
    cdef i32 segment, count = layout.paths.first_segment[layout.candidate_count]
    cdef i64[::1] last_seen = np.zeros(self.first_member.shape[0], dtype=np.int64)
    count = count if most <= MOST_LISTED else -1
    self.first_touched = np.zeros(count + 1, dtype=np.int32)
    self.touched = np.zeros(most + 1 if count > 0 else 0, dtype=np.int32)
    for segment in range(count):
        self.first_touched[segment + 1] = self.first_touched[segment] + list_groups(
            self, links_on(&layout.paths, segment), layout.paths.link_count[segment], segment + 1,
            &last_seen[0], &self.touched[self.first_touched[segment]])


@cython.final
cdef class Placer(Listener):
    def __init__(self, SlotPrices prices not None, Candidates candidates not None):
        cdef Network net = candidates.net
        cdef int words = net.spectrum.words, groups = prices.first_member.shape[0]
        self.prices, self.candidates = prices, candidates
        candidates.new_room(&self.room)
        self.last_seen, self.touched = np.zeros(groups, np.int64), np.zeros(groups, np.int32)
        if prices.link_sums is not None:
            self.link_sums = LinkSums(prices.link_sums, net.spectrum.slots, words)
        if prices.pair_sums is not None:
            self.pair_sums = PairSums(prices.pair_sums)
        self.hears_lightpaths = self.link_sums is not None or self.pair_sums is not None
        self.group_slots = np.zeros(
            (0 if self.hears_lightpaths else groups, 2 + net.spectrum.fibre_count * (words + 2)),
            dtype=np.uint64)
        self.fibre_on = np.full(net.spectrum.link_count, NONE, dtype=np.int32)
        net.add(self)

    cdef double cost_on(self, i32 path, double limit, i32 *chosen) noexcept nogil:
        self.has_room = self.net.spectrum.fibre_count > 1 or not is_unconstrained(self.candidates)
        if self.has_room and not find(self.candidates, &self.room, path, True):
            return INFINITY
        self.first, self.last = 0, segment_count(&self.net.paths, path)
        return cost_of_segments(self, path, limit, chosen)

    cdef double cost_in_room(self, int first, int last, double limit, i32 *chosen) noexcept nogil:
        self.has_room, self.first, self.last = True, first, last
        return cost_of_segments(self, self.room.path, limit, chosen)

    cdef void taken(self, i32 lightpath) noexcept nogil:
        hear_of(self, record_of(self.net, lightpath), True)

    cdef void released(self, i32 lightpath) noexcept nogil:
        hear_of(self, record_of(self.net, lightpath), False)

    cdef void reserved(self, i32 segment, int start, int width) noexcept nogil:
        update_sums(self, segment, start, width, False)


cdef inline double cost_of_segments(
    Placer self, i32 path, double limit, i32 *chosen
) noexcept nogil:
    cdef double cost
    if self.prices.in_one_word:
        place_in_one_word(self, path, chosen, &cost)
    elif self.net.spectrum.fibre_count > 1:
        place_on_fibres(self, path, limit if self.prices.only_adds else INFINITY, chosen, &cost)
    else:
        if self.link_sums is not None and self.link_sums.stale_count:
            self.link_sums.bring_up_to_date(self.net)
        place(self, path, limit if self.prices.only_adds else INFINITY, chosen, &cost)
    return cost


cdef inline void hear_of(Placer self, const Lightpath *lightpath, bint is_taken) noexcept nogil:
    cdef int at
    for at in range(lightpath.segment_count):
        update_sums(
            self, self.net.paths.first_segment[lightpath.path] + at, lightpath.segments[at].start,
            lightpath.segments[at].width, is_taken)


cdef inline void update_sums(
    Placer self, i32 segment, int start, int width, bint busy
) noexcept nogil:
    cdef const i32 *links = links_on(&self.net.paths, segment)
    cdef int at, count = self.net.paths.link_count[segment]
    if self.link_sums is None:
        self.pair_sums.update(self.net, links, count, start, width, busy)
        return
    for at in range(count):
        mark_stale(self.link_sums, links[at])


cdef Apart place_on_fibres(
    Placer self, i32 path, double limit, i32 *chosen, double *cost
) noexcept nogil:
    cost[0] = cost_on_fibres(self, path, limit, chosen)


cdef Vectorised place_in_one_word(
    Placer self, i32 path, i32 *chosen, double *cost
) noexcept nogil:
    """As `place`, on the usual fixed grid: in vectors, with few branches to mispredict."""
    cdef const double *start_costs = &self.prices.start_costs[0]
    cdef const double *slot_totals = &self.prices.slot_totals[0]
    cdef int slot, best, slots = self.prices.start_costs.shape[0]
    cdef const u64 *all_slots = self.net.layout.all_slots
    cdef i32 segment, first = self.net.paths.first_segment[path]
    cdef u64 starts
    cdef double own, least
    cdef float[64] sums
    cdef double own_price = self.prices.own_prices[self.net.paths.plain[path]]
    cost[0] = 0
    for segment in range(first + self.first, first + self.last):
        if self.has_room:
            starts = self.room.segments[segment - first].slots[0]
        elif self.net.case & PADDED:
            idle_on(
                ONE_WORD | PADDED, &self.net.spectrum, &self.net.paths, segment, all_slots, &starts)
        else:
            idle_on(ONE_WORD, &self.net.spectrum, &self.net.paths, segment, all_slots, &starts)
        if not starts:
            cost[0] = INFINITY
            return
        # The width is a constant in each case, so that the sums stay in registers.
        if slots <= 24:
            sum_group_prices(self, segment, 3, sums)
        elif slots <= 40:
            sum_group_prices(self, segment, 5, sums)
        else:
            sum_group_prices(self, segment, 8, sums)
        best, least = 0, INFINITY
        while starts:
            slot = lowest_bit(starts)
            own = start_costs[slot] + self.net.paths.link_count[segment] * (
                slot_totals[slot + 1] - slot_totals[slot])
            own = own + own_price + sums[slot]
            best ^= (best ^ slot) & -<int>(own < least)
            least = min(least, own)
            starts &= starts - 1
        chosen[segment - first] = best
        cost[0] += max(least, 0)


cdef inline void sum_group_prices(
    Placer self, i32 segment, int byte_count, float *sums
) noexcept nogil:
    """By slot: the prices of the segment's groups in which it is idle."""
    cdef const i32 *groups
    cdef int at, byte, count = groups_of(self, segment, &groups)
    cdef u64 idle
    cdef float price
    for byte in range(byte_count):
        clear_eight(&sums[8 * byte])
    for at in range(count):
        idle = idle_in_group(self, groups[at])
        price = self.prices.short_prices[groups[at], count_bits(idle)]
        for byte in range(byte_count):
            add_eight(&sums[8 * byte], BITS[idle >> 8 * byte & 255], price)


cdef Vectorised place(
    Placer self, i32 path, double limit, i32 *chosen, double *cost
) noexcept nogil:
    # The usual flexible grid, for which the loops over words then unroll.
    if self.net.spectrum.words == 2:
        place_in_words(self, 2, path, limit, chosen, cost)
    else:
        place_in_words(self, self.net.spectrum.words, path, limit, chosen, cost)


cdef inline void place_in_words(
    Placer self, int words, i32 path, double limit, i32 *chosen,
    double *cost,
) noexcept nogil:
    cdef u64[MAX_WORDS + 2] bordered
    cdef u64[MAX_WORDS] starts
    cdef u64 *idle = bordered + 1
    cdef int count, index, word
    cdef int width = self.room.segments[self.first].width if self.has_room else width_on(
        &self.net.paths, path, self.net.request.size)
    cdef double own_price = self.prices.own_prices[self.net.paths.plain[path]]
    cdef const u64 *own
    cdef const i32 *link
    cdef const i32 *last
    cdef int stride = 1 if self.link_sums is None else self.link_sums.tables.stride
    cdef i32 segment, first = self.net.paths.first_segment[path]
    cdef Cheapest best
    cost[0] = bordered[0] = idle[words] = 0
    for segment in range(first + self.first, first + self.last):
        for word in range(words):
            starts[word] = ~<u64>0
        link = links_on(&self.net.paths, segment)
        last = link + self.net.paths.link_count[segment]
        while link < last:
            own, link = self.net.spectrum.idle + link[0] * words, link + stride
            for word in range(words):
                starts[word] &= own[word]
        for word in range(words):
            idle[word] = starts[word]
        if self.has_room:
            for word in range(words):
                starts[word] = self.room.segments[segment - first].slots[word]
        elif not keep_starts(starts, words, width):
            cost[0] = INFINITY
            return
        if cost[0] == TOO_DEAR:
            continue
        best = Cheapest(limit - cost[0], NONE)
        count = list_starts(self, starts, words, self.prices.every_start or width == 1)
        count = charge_slots(self, self.net.paths.link_count[segment], width, count, best.cost)
        if count and self.pair_sums is not None:
            count = self.pair_sums.drop_dear(
                self.net, segment, width, count, self.starts, self.costs, best.cost)
        for index in range(count if own_price else 0):
            self.costs[index] += own_price * capacity_lost(
                &self.prices.block_capacity[0], idle, words, self.starts[index], width)
        if count and self.link_sums is not None:
            self.link_sums.find_cheapest(
                self.net, segment, width, count, self.starts, self.costs, &best)
        elif count and self.pair_sums is not None:
            self.pair_sums.find_cheapest(self.net, width, count, self.starts, self.costs, &best)
        elif count:
            cheapest_by_groups(self, segment, width, count, &best)
        chosen[segment - first] = best.start
        cost[0] = TOO_DEAR if best.start == NONE else cost[0] + max(best.cost, 0)


cdef inline u64 idle_in_group(Placer self, i32 group) noexcept nogil:
    """Where a link has one word. Most groups have two links, and so skip the loop."""
    cdef const i32 *link = &self.prices.members[self.prices.first_member[group]]
    cdef const i32 *last = &self.prices.members[self.prices.first_member[group + 1] - 1]
    cdef u64 idle = self.net.spectrum.idle[link[0]] & self.net.spectrum.idle[last[0]]
    while link + 1 < last:
        link += 1
        idle &= self.net.spectrum.idle[link[0]]
    return idle


cdef inline void cheapest_by_groups(
    Placer self, i32 segment, int width, int count, Cheapest *best
) noexcept nogil:
    cdef const double *capacity = &self.prices.block_capacity[0]
    cdef const i32 *groups
    cdef const GroupSlots *group
    cdef int index, start, at, words = self.net.spectrum.words
    cdef int touched = groups_of(self, segment, &groups)
    cdef bint by_slot = width == 1 and self.prices.by_slot
    cdef double cost, limit
    for index in range(count):
        start, cost = self.starts[index], self.costs[index]
        limit = best.cost if self.prices.only_adds else INFINITY
        for at in range(touched):
            if cost >= limit:
                break
            group = slots_of(self, groups[at])
            if by_slot:
                cost += group.price * contains(group.slots + 1, start)
            else:
                cost += group.price * capacity_lost(capacity, group.slots + 1, words, start, width)
        if cost < best.cost:
            best.cost, best.start = cost, start


cdef inline const GroupSlots *slots_of(
    Placer self, i32 group
) noexcept nogil:
    """Many paths touch one group, so it is looked at once until the network changes."""
    cdef GroupSlots *found = <GroupSlots *>&self.group_slots[group, 0]
    cdef int word, words = self.net.spectrum.words
    cdef i32 member
    cdef u64 common
    if found.changes != self.net.changes:
        for word in range(words):
            common = ~<u64>0
            for member in range(
                    self.prices.first_member[group], self.prices.first_member[group + 1]):
                common &= self.net.spectrum.idle[self.prices.members[member] * words + word]
            found.slots[1 + word] = common
        found.price = self.prices.group_prices[group, count_set(found.slots + 1, words)]
        found.changes = self.net.changes
    return found
