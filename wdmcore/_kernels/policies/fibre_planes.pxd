# What it costs to place a call where links have several fibres.
#
# The fibres of one number are a *plane*, and a group's capacity is the sum of those in each plane.
# That is exact without switching. With it, it still tells much, since calls fill low fibres first.

from libc.math cimport INFINITY

from ..core.blocks cimport run_in_word
from ..core.candidates cimport fibre_at
from ..core.capacities cimport capacity_lost
from ..core.common cimport MAX_WORDS, NONE, contains, count_bits, count_set, i32, u64
from ..core.paths cimport links_on
from ..core.spectrum cimport idle_in_fibre
from .loss_by_slot cimport Cheapest
from .placing cimport TOO_DEAR, GroupSlots, Placer, charge_slots, groups_of, list_starts


cdef inline double cost_on_fibres(Placer self, i32 path, double limit, i32 *chosen) noexcept nogil:
    """Of a path that has room."""
    cdef int index, at, count, touched, width = self.room.segments[self.first].width
    cdef const i32 *groups
    cdef const i32 *links
    cdef i32 segment, first = self.net.paths.first_segment[path]
    cdef double own, own_price = self.prices.own_prices[self.net.paths.plain[path]], cost = 0
    cdef Cheapest best
    for segment in range(first + self.first, first + self.last):
        best, links = Cheapest(limit - cost, NONE), links_on(&self.net.paths, segment)
        count = list_starts(
            self, self.room.segments[segment - first].slots, self.net.spectrum.words,
            self.prices.every_start or width == 1)
        count = charge_slots(self, self.net.paths.link_count[segment], width, count, best.cost)
        if self.prices.neighbour_prices is not None:
            count = charge_neighbours(
                self, segment, self.room.segments[segment - first].fibre, width, count, best.cost)
        touched = groups_of(self, segment, &groups)
        for index in range(count):
            for at in range(self.net.paths.link_count[segment]):
                self.fibre_on[links[at]] = fibre_at(
                    &self.room, segment - first, 0, links[at], self.starts[index])
            own = self.costs[index]
            if own_price:
                own += own_price * own_loss(self, segment, self.starts[index], width)
            own = with_groups(self, groups, touched, self.starts[index], width, own, (
                best.cost if self.prices.only_adds else INFINITY))
            if own < best.cost:
                best = Cheapest(own, self.starts[index])
        for at in range(self.net.paths.link_count[segment]):
            self.fibre_on[links[at]] = NONE
        if best.start == NONE:
            return TOO_DEAR
        chosen[segment - first] = best.start
        cost += max(best.cost, 0)
    return cost


cdef inline int charge_neighbours(
    Placer self, i32 segment, int fibre, int width, int count, double limit
) noexcept nogil:
    """For each slot that is busy beside a candidate's own. Keeps those below the limit."""
    cdef const i32 *links = links_on(&self.net.paths, segment)
    cdef const i32 *steps = &self.prices.beside[fibre, 0]
    cdef int index, at, step, word, start, busy, kept = 0
    cdef double cost
    cdef u64 run
    for index in range(count):
        start, cost = self.starts[index], self.costs[index]
        for word in range(start >> 6, (start + width + 63) >> 6):
            run = run_in_word(word, start, width)
            for at in range(self.net.paths.link_count[segment]):
                busy = 0
                for step in range(1, 1 + steps[0]):
                    busy += count_bits(run & ~idle_in_fibre(
                        &self.net.spectrum, links[at], fibre + steps[step])[word])
                cost += busy * self.prices.neighbour_prices[links[at]]
        self.starts[kept], self.costs[kept] = start, cost
        kept += cost < limit
    return kept


cdef inline double own_loss(
    Placer self, i32 segment, int start, int width
) noexcept nogil:
    """Of the capacity of the very fibres that the call would take."""
    cdef const i32 *links = links_on(&self.net.paths, segment)
    cdef u64[MAX_WORDS + 2] idle
    cdef int at, word, words = self.net.spectrum.words
    idle[0] = idle[words + 1] = 0
    for word in range(words):
        idle[1 + word] = ~<u64>0
        for at in range(self.net.paths.link_count[segment]):
            idle[1 + word] &= (
                idle_in_fibre(&self.net.spectrum, links[at], self.fibre_on[links[at]])[word])
    return capacity_lost(&self.prices.block_capacity[0], idle + 1, words, start, width)


cdef inline double with_groups(
    Placer self, const i32 *groups, int count, int start, int width,
    double cost, double limit,
) noexcept nogil:
    """A group loses capacity in each plane in which the call takes any of its links."""
    cdef const i32 *members
    cdef const GroupSlots *group
    cdef const u64 *idle
    cdef int at, member, earlier, fibre, words = self.net.spectrum.words
    cdef bint by_slot = width == 1 and self.prices.by_slot
    for at in range(count):
        if cost >= limit:
            break
        group = slots_by_plane(self, groups[at])
        members = &self.prices.members[self.prices.first_member[groups[at]]]
        for member in range(
                self.prices.first_member[groups[at] + 1] - self.prices.first_member[groups[at]]):
            fibre = self.fibre_on[members[member]]
            for earlier in range(member):
                fibre = NONE if self.fibre_on[members[earlier]] == fibre else fibre
            if fibre == NONE:
                continue
            idle = group.slots + fibre * (words + 2) + 1
            if by_slot:
                cost += group.price * contains(idle, start)
            else:
                cost += group.price * capacity_lost(
                    &self.prices.block_capacity[0], idle, words, start, width)
    return cost


cdef inline const GroupSlots *slots_by_plane(
    Placer self, i32 group
) noexcept nogil:
    cdef GroupSlots *found = <GroupSlots *>&self.group_slots[group, 0]
    if found.changes == self.net.changes:
        return found
    cdef int fibre, word, count = 0, words = self.net.spectrum.words
    cdef i32 member
    cdef u64 *idle
    for fibre in range(self.net.spectrum.fibre_count):
        idle = found.slots + fibre * (words + 2) + 1
        for word in range(words):
            idle[word] = ~<u64>0
            for member in range(
                    self.prices.first_member[group], self.prices.first_member[group + 1]):
                idle[word] &= (
                    idle_in_fibre(&self.net.spectrum, self.prices.members[member], fibre)[word])
        count += count_set(idle, words)
    found.price, found.changes = self.prices.group_prices[group, count], self.net.changes
    return found
