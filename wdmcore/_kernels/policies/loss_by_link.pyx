"""Sums of lost capacity by link. loss_by_link.pxd describes them."""

cimport cython
from libc.string cimport memset

import numpy as np

from ..core.common cimport (
    Vectorised, add_eight_differences, highest_bit, i64, lowest_bit, replace_eight,
)
from ..core.paths cimport links_on
from .loss_by_slot cimport fill_eight, steps_of

cdef enum:
    BORDER = 3  # empty words around a group's slots: one below, and two above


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
        self.idle = np.zeros((groups, words + BORDER), dtype=np.uint64)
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
    cdef int words = net.spectrum.words
    redo_losses(self, list_changes(self, net, 2) if words == 2 else list_changes(self, net, words))
    self.stale_count = 0


cdef inline int list_changes(LinkSums self, Network net, int words) noexcept nogil:
    """Listed first, since whether a group has changed is a coin toss to a branch predictor."""
    cdef const u64 *by_link = net.spectrum.idle
    cdef const i32 *ends = &self.tables.ends[0, 0]
    cdef const i32 *groups = &self.tables.groups[0]
    cdef u64 *idle = &self.idle[0, 1]
    cdef Change *changes = &self.changes[0]
    cdef i64 place, link, at, group, word, count = 0
    cdef u64 now, changed
    for place in range(self.stale_count):
        link = self.stale[place]
        self.is_stale[link] = False
        for at in range(self.tables.first_group[link], self.tables.first_group[link + 1]):
            group = groups[at]
            for word in range(words):
                now = by_link[ends[2 * group] * words + word]
                now &= by_link[ends[2 * group + 1] * words + word]
                changed = now ^ idle[group * (words + BORDER) + word]
                idle[group * (words + BORDER) + word] = now
                changes[count] = Change(changed, group, 64 * word)
                count += changed != 0
    return count


cdef inline void redo_losses(LinkSums self, int count) noexcept nogil:
    # These are copies, so the compiler knows that no write to the sums can change them.
    cdef Steps steps = self.tables.steps
    cdef const Change *changes = &self.changes[0]
    cdef const i32 *ends = &self.tables.ends[0, 0]
    cdef const i32 *weights = &self.tables.weights[0]
    cdef const u64 *idle = &self.idle[0, 1]
    cdef i32 *by_group = &self.by_group[0, 0, 0]
    cdef i32 *by_link = &self.by_link[0, 0, 0]
    cdef i64 line = self.by_link.shape[2], stride = self.idle.shape[1]
    cdef i64 no_link = self.by_link.shape[0] - 1, group, one, other
    cdef int at, slot, low, high
    cdef i32 weight
    cdef i32[LANES] cuts, slots
    cdef i32 *own
    cdef i32 *of_one
    cdef i32 *of_other
    for at in range(count):
        group = changes[at].group
        weight, one, other = weights[group], ends[2 * group], ends[2 * group + 1]
        own, of_one = by_group + 2 * line * group, by_link + 2 * line * one
        of_other = by_link + 2 * line * (other if other != one else no_link)
        low = changes[at].first + lowest_bit(changes[at].slots) - steps.knee + 1
        high = changes[at].first + highest_bit(changes[at].slots) + 1 + steps.knee
        for slot in range(max(low, 0), min(high, line - LANES), 8):
            fill_eight(&steps, idle + stride * group, slot, weight, cuts, slots)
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
