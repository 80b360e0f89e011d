"""Runs a PriceRule: each call goes where it costs least, unless that is more than it is worth."""

cimport cython
from libc.math cimport INFINITY
from wdmcore_policy cimport WDMCORE_NONE, wdmcore_state

import numpy as np

from .blocks cimport keep_starts, next_in, start_of_block
from .callbacks cimport Callbacks
from .common cimport (
    MAX_WORDS, Vectorised, add_to_members, count_bits, count_set, i32, i64, lowest_bit, u64,
    uniform,
)
from .spectrum cimport Spectrum, idle_on, idle_on_piece, width_on


@cython.final
cdef class Prices:
    """A rule's tables, which its replications share. PriceRule explains them, and checks them."""

    cdef const double[:, ::1] worth        # by pair and size
    cdef const double[:, ::1] link_totals  # by link and idle count: the sum of the prices up to it
    cdef const double[::1] slot_totals     # the sum of the slots' costs below each
    cdef const double[::1] start_costs, own_prices, block_capacity
    cdef const double[:, ::1] group_prices
    cdef const i32[::1] first_member, members  # each group's links
    cdef const i32[::1] first_group, groups    # each link's groups
    cdef double placement_share, spread
    cdef int shortlist
    cdef bint every_start, by_slot, places

    def __init__(self, rule, first_member, members, first_group, groups):
        self.worth = np.array(rule.worth, order="C")
        self.link_totals = np.ascontiguousarray(np.cumsum(rule.link_prices, axis=1))
        self.slot_totals = np.append(0, np.cumsum(rule.slot_costs))
        self.start_costs, self.own_prices = np.array(rule.start_costs), np.array(rule.own_prices)
        self.block_capacity = np.array(rule.block_capacity)
        self.group_prices = np.array(rule.group_prices, order="C")
        self.first_member, self.members = first_member, members
        self.first_group, self.groups = first_group, groups
        self.placement_share, self.spread = rule.placement_share, rule.spread
        self.every_start, self.shortlist = rule.every_start, rule.shortlist
        self.by_slot = np.array_equal(rule.block_capacity, np.arange(len(rule.block_capacity)))
        self.places = len(members) or any(
            map(np.any, (rule.slot_costs, rule.start_costs, rule.own_prices)))


@cython.final
cdef class PriceCallbacks(Callbacks):
    cdef Prices prices
    cdef i32[::1] idle                   # by link: its idle slots
    cdef i32[::1] affordable             # the request's paths whose links it can pay for
    cdef double[::1] link_costs          # what they cost
    cdef i32[:, ::1] starts              # by piece: of the best path so far, and of the next
    cdef int best                        # which line of `starts` is the best path's
    cdef i64[::1] last_seen              # by group: the last piece for which it was counted
    cdef i64 pieces_seen
    cdef i32[::1] touched                # the groups that share a link with the piece at hand
    cdef double[64 * MAX_WORDS] costs    # by start
    cdef i32[64 * MAX_WORDS] candidates

    def __init__(self, Prices prices not None, widths, int most_paths, int most_pieces):
        self.name, self.data, self.prices = "the rule of prices", <void *>self, prices
        self.idle = np.array(widths, dtype=np.int32)
        self.affordable = np.zeros(most_paths, dtype=np.int32)
        self.link_costs = np.zeros(most_paths)
        self.starts = np.zeros((2, most_pieces), dtype=np.int32)
        self.last_seen = np.zeros(prices.first_member.shape[0], dtype=np.int64)
        self.touched = np.zeros(len(self.last_seen), dtype=np.int32)
        self.decide = cheapest_path
        self.policy.admitted, self.policy.departed = count_in, count_out
        if prices.places:
            self.policy.choose_wavelength = chosen_start

    cdef inline double cost_of_links(self, const Spectrum *net, i32 path) noexcept nogil:
        cdef int idle, width = width_on(net, path)
        cdef i32 at, link
        cdef const double *totals
        cdef double cost = 0
        cdef bint fits = width > 0
        for at in range(net.view.first_link[path], net.view.first_link[path + 1]):
            link = net.view.links[at]
            idle, totals = self.idle[link], &self.prices.link_totals[link, 0]
            fits &= idle >= width
            cost += totals[idle] - totals[max(idle - width, 0)]
        return cost if fits else INFINITY

    cdef inline void count(self, const wdmcore_state *view, i32 path, int sign) noexcept nogil:
        cdef int change = sign * width_on(<const Spectrum *>view, path)
        cdef i32 at
        for at in range(view.first_link[path], view.first_link[path + 1]):
            self.idle[view.links[at]] += change


cdef Vectorised choose(PriceCallbacks self, Spectrum *net, i32 pair, i32 *chosen) noexcept nogil:
    """Paths are tried in order of their links' cost, to which placing the call can only add."""
    cdef i32 path, at, cheapest
    cdef i32 *paths = &self.affordable[0]
    cdef double *link_costs = &self.link_costs[0]
    cdef int count = 0, placed = 0
    cdef double links, placement, least = INFINITY, worth = self.prices.worth[pair, net.view.size]
    if self.prices.spread:
        worth *= 1 + self.prices.spread * (2 * uniform(&net.stream) - 1)
    for path in range(net.first_path[pair], net.first_path[pair + 1]):
        links = self.cost_of_links(net, path)
        paths[count], link_costs[count] = path, links
        count += (links <= worth) & (links < INFINITY)
    chosen[0] = WDMCORE_NONE
    while count and placed < self.prices.shortlist:
        cheapest, links = 0, link_costs[0]
        for at in range(1, count):
            cheapest = at if link_costs[at] < links else cheapest
            links = min(links, link_costs[at])
        if links >= least:
            return
        link_costs[cheapest] = INFINITY
        place(self, net, paths[cheapest], &self.starts[1 - self.best, 0], &placement)
        placed += placement < INFINITY
        if links + placement < least and links + self.prices.placement_share * placement <= worth:
            chosen[0], least, self.best = paths[cheapest], links + placement, 1 - self.best


cdef Vectorised place(
    PriceCallbacks self, const Spectrum *net, i32 path, i32 *chosen, double *cost
) noexcept nogil:
    """The cost of the best start on each piece, which is left in `chosen`; infinite if none."""
    cdef u64[MAX_WORDS] idle, starts
    cdef int index, count, best, word, words = net.view.words, width = width_on(net, path)
    cdef i32 piece, start
    cost[0] = 0
    for piece in range(net.first_piece[path], net.first_piece[path + 1]):
        idle_on_piece(net, piece, idle)
        for word in range(words):
            starts[word] = idle[word]
        if not keep_starts(starts, words, width):
            cost[0] = INFINITY
            return
        if not self.prices.places:
            continue
        count = list_starts(self, starts, words, self.prices.every_start or width == 1)
        for index in range(count):
            start = self.candidates[index]
            self.costs[start] = self.prices.start_costs[start] + net.piece_size[piece] * (
                self.prices.slot_totals[start + width] - self.prices.slot_totals[start])
        if self.prices.own_prices[path]:
            charge(self, idle, starts, words, width, count, self.prices.own_prices[path])
        charge_groups(self, net, piece, starts, width, count)
        best = self.candidates[0]
        for index in range(1, count):
            start = self.candidates[index]
            best = start if self.costs[start] < self.costs[best] else best
        chosen[piece - net.first_piece[path]] = best
        cost[0] += max(self.costs[best], 0)


cdef inline int list_starts(
    PriceCallbacks self, const u64 *starts, int words, bint every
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
            self.candidates[count] = 64 * word + lowest_bit(rest)
            count += 1
            rest &= rest - 1
    return count


cdef inline int list_groups(PriceCallbacks self, const Spectrum *net, i32 piece) noexcept nogil:
    """Each group that shares a link with the piece, once. Returns how many."""
    cdef i32 hop, link, at, group
    cdef int count = 0
    self.pieces_seen += 1
    for hop in range(net.piece_size[piece]):
        link = net.links[net.first_link[piece] + hop]
        for at in range(self.prices.first_group[link], self.prices.first_group[link + 1]):
            self.touched[count] = group = self.prices.groups[at]
            count += self.last_seen[group] != self.pieces_seen
            self.last_seen[group] = self.pieces_seen
    return count


cdef inline double price_of_group(
    PriceCallbacks self, const Spectrum *net, i32 group, u64 *idle
) noexcept nogil:
    """Its idle slots are left in `idle`."""
    cdef i32 first = self.prices.first_member[group]
    cdef i32 size = self.prices.first_member[group + 1] - first
    cdef const i32 *links = &self.prices.members[first]
    if net.view.words == 1 and size == 2:
        idle[0] = net.idle[links[0]] & net.idle[links[1]]
        return self.prices.group_prices[group, count_bits(idle[0])]
    idle_on(net, links, size, idle)
    return self.prices.group_prices[group, count_set(idle, net.view.words)]


cdef Vectorised charge_groups(
    PriceCallbacks self, const Spectrum *net, i32 piece, const u64 *starts, int width, int count
) noexcept nogil:
    cdef u64[MAX_WORDS] idle
    cdef int at, slot, groups = list_groups(self, net, piece)
    cdef double price
    cdef float[64] sums
    if net.view.words > 1 or not self.prices.by_slot:
        for at in range(groups):
            price = price_of_group(self, net, self.touched[at], idle)
            charge(self, idle, starts, net.view.words, width, count, price)
        return
    # The usual fixed grid: the same sums, in vectors, with no branch that depends on the slots.
    for slot in range(64):
        sums[slot] = 0
    for at in range(groups):
        price = price_of_group(self, net, self.touched[at], idle)
        add_to_members(sums, idle[0], <float>price)
    for at in range(count):
        self.costs[self.candidates[at]] += sums[self.candidates[at]]


cdef inline void charge(
    PriceCallbacks self, const u64 *idle, const u64 *starts, int words, int width, int count,
    double price,
) noexcept nogil:
    """Add to each start's cost the capacity that it would take from these idle slots."""
    cdef int word, index, start
    cdef u64 rest
    if width == 1 and self.prices.by_slot:
        for word in range(words):
            rest = idle[word] & starts[word]
            while rest:
                self.costs[64 * word + lowest_bit(rest)] += price
                rest &= rest - 1
        return
    cdef const double *capacity = &self.prices.block_capacity[0]
    for index in range(count):
        start = self.candidates[index]
        self.costs[start] += price * capacity_lost(capacity, idle, words, start, start + width)


cdef inline double capacity_lost(
    const double *capacity, const u64 *idle, int words, int start, int end
) noexcept nogil:
    """By taking the slots from `start` up to `end`, which may overlap several blocks."""
    cdef double lost = 0
    cdef int low, high = next_in(idle, words, start, True)
    while high < end:
        low, high = start_of_block(idle, high), next_in(idle, words, high, False)
        lost += capacity[high - low] - capacity[max(start - low, 0)] - capacity[max(high - end, 0)]
        if high >= end:
            break
        high = next_in(idle, words, high, True)
    return lost


cdef i32 cheapest_path(void *data, Spectrum *net, i32 pair) noexcept nogil:
    cdef i32 path
    choose(<PriceCallbacks>data, net, pair, &path)
    return path


cdef i32 chosen_start(
    void *data, const wdmcore_state *_, i32 _path, i32 piece, const u64 *_available
) noexcept nogil:
    return (<PriceCallbacks>data).starts[(<PriceCallbacks>data).best, piece]


cdef i32 count_in(
    void *data, const wdmcore_state *state, i32 _call, i32 path, const i32 *_wavelengths
) noexcept nogil:
    (<PriceCallbacks>data).count(state, path, -1)
    return 0


cdef i32 count_out(
    void *data, const wdmcore_state *state, i32 _call, i32 path, const i32 *_wavelengths
) noexcept nogil:
    (<PriceCallbacks>data).count(state, path, 1)
    return 0
