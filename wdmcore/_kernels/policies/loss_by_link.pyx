"""Sums of lost capacity by link. loss_by_link.pxd describes them."""

cimport cython
from libc.string cimport memset

import numpy as np

from ..core.common cimport (
    Vectorised, add_eight_differences, highest_bit, i64, lowest_bit, replace_eight,
)
from ..core.paths cimport links_on
from .loss_by_slot cimport fill_eight, steps_of


@cython.final
cdef class LinkSumTables:
    def __init__(
        self, *, steps, unit, stride, stands_for, ports, pair_of, ends, weights, first_group, groups
    ):
        self.step_arrays, self.steps = steps, steps_of(steps[0], steps[1])
        self.unit, self.stride, self.stands_for, self.ports = unit, stride, stands_for, ports
        self.pair_of, self.ends, self.weights = pair_of, ends, weights
        self.first_group, self.groups = first_group, groups


@cython.final
cdef class LinkSums:
    def __init__(self, LinkSumTables tables not None, int slots, int words):
        cdef i32 link, links = tables.stands_for.shape[0], groups = tables.weights.shape[0]
        self.tables = tables
        self.by_link = np.zeros((links + 1, 2, slots + LANES), dtype=np.int32)
        self.by_group = np.zeros((groups + 1, 2, slots + LANES), dtype=np.int32)
        self.idle = np.zeros((groups, words + 3), dtype=np.uint64)
        self.is_stale, self.stale = np.zeros(links, np.uint8), np.zeros(links + 1, np.int32)
        self.changes = np.zeros(groups * words + 1, "u8,i4,i4")
        self.more, self.less = np.zeros((2, links), dtype=np.int32)
        for link in range(links):
            mark_stale(self, link)

    cdef void bring_up_to_date(self, Network net) noexcept nogil:
        redo_stale(self, net)

    cdef void find_cheapest(
        self, Network net, i32 segment, int width, int count, const i32 *starts,
        const double *costs, Cheapest *best,
    ) noexcept nogil:
        cheapest(self, net, segment, width, count, starts, costs, best)


cdef Vectorised redo_stale(LinkSums self, Network net) noexcept nogil:
    cdef Steps steps = self.tables.steps  # a copy, which no write to the sums can change
    cdef int at
    for at in range(
            list_changes(self, net, 2) if net.spectrum.words == 2
            else list_changes(self, net, net.spectrum.words)):
        redo_losses(self, &steps, &self.changes[at])
    self.stale_count = 0


cdef inline int list_changes(LinkSums self, Network net, int words) noexcept nogil:
    """Listed first, since whether a group has changed is a coin toss to a branch predictor."""
    cdef const u64 *by_link = net.spectrum.idle
    cdef const i32 *ends
    cdef Change *changes = &self.changes[0]
    cdef i32 place, link, at, group
    cdef int word, count = 0
    cdef u64 now
    cdef u64 *idle
    for place in range(self.stale_count):
        link = self.stale[place]
        self.is_stale[link] = False
        for at in range(self.tables.first_group[link], self.tables.first_group[link + 1]):
            group = self.tables.groups[at]
            idle, ends = &self.idle[group, 1], &self.tables.ends[group, 0]
            for word in range(words):
                now = by_link[ends[0] * words + word] & by_link[ends[1] * words + word]
                changes[count] = Change(now ^ idle[word], group, 64 * word)
                count += now != idle[word]
                idle[word] = now
    return count


cdef inline void redo_losses(
    LinkSums self, const Steps *steps, const Change *change
) noexcept nogil:
    cdef i32 group = change.group, weight = self.tables.weights[group]
    cdef i32 one = self.tables.ends[group, 0], other = self.tables.ends[group, 1]
    cdef int slot, line = self.by_link.shape[2]
    cdef int low = max(change.first + lowest_bit(change.slots) - steps.knee + 1, 0)
    cdef int high = min(change.first + highest_bit(change.slots) + 1 + steps.knee, line - LANES)
    cdef const u64 *idle = &self.idle[group, 1]
    cdef i32 *own = &self.by_group[group, 0, 0]
    cdef i32 *of_one = &self.by_link[one, 0, 0]
    cdef i32 *of_other = &self.by_link[other if other != one else self.by_link.shape[0] - 1, 0, 0]
    cdef i32[LANES] cuts, slots
    for slot in range(low, high, 8):
        fill_eight(steps, idle, slot, weight, cuts, slots)
        replace_eight(own + slot, cuts, of_one + slot, of_other + slot)
        replace_eight(own + line + slot, slots, of_one + line + slot, of_other + line + slot)


cdef Vectorised cheapest(
    LinkSums self, Network net, i32 segment, int width, int count, const i32 *starts,
    const double *costs, Cheapest *best,
) noexcept nogil:
    cdef const i32 *links = links_on(&net.paths, segment)
    cdef int stride = self.tables.stride, hops = net.paths.link_count[segment] // stride
    cdef int line = self.by_link.shape[2], hop, index, slot, lane
    cdef i32 *more = &self.more[0]
    cdef i32 *less = &self.less[0]
    cdef const i32 *by_link
    cdef const i32 *by_group
    cdef i32[LANES] sums
    cdef i32 cut
    cdef i64 lost
    cdef double cost
    for hop in range(hops):
        more[hop] = 2 * line * self.tables.stands_for[links[stride * hop]]
    less[0] = 2 * line * self.tables.weights.shape[0]
    for hop in range(1, hops):
        less[hop] = 2 * line * self.tables.pair_of[
            links[stride * (hop - 1)], self.tables.ports[links[stride * hop]]]
    for index in range(count):
        lost = 0
        for slot in range(0, width, 8):
            by_link = &self.by_link[0, 0, starts[index] + slot]
            by_group = &self.by_group[0, 0, starts[index] + slot]
            memset(sums, 0, sizeof(sums))
            cut = 0
            for hop in range(hops):
                cut += by_link[more[hop]] - by_group[less[hop]]
                add_eight_differences(sums, by_link + more[hop] + line, by_group + less[hop] + line)
            lost += cut if slot == 0 else 0
            for lane in range(LANES):
                lost += sums[lane] & -<int>(lane < width - slot)
        cost = costs[index] + self.tables.unit * lost
        best.start = starts[index] if cost < best.cost else best.start
        best.cost = min(cost, best.cost)
