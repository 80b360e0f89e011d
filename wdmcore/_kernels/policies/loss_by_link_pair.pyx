"""Sums of lost capacity by pair of adjacent links. loss_by_link_pair.pxd describes them."""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

import numpy as np

from ..core.blocks cimport run_in_word
from ..core.capacities cimport capacity_lost, slots_from
from ..core.common cimport Vectorised, add_eight_differences
from ..core.layout cimport Layout
from ..core.paths cimport links_on
from .loss_by_slot cimport OF_CUT, OF_SLOT, add_differences, fill_losses, in_whole_vectors, steps_of

cdef i32[LONGEST] ZEROS


cdef aligned_copy(losses):
    """A vector that straddles two lines of the cache takes far longer to add to."""
    spare = np.empty(losses.size + 16, dtype=np.int32)
    first = -spare.ctypes.data % 64 // 4
    copy = spare[first:first + losses.size].reshape(losses.shape)
    copy[...] = losses
    return copy


@cython.final
cdef class PairSumTables:
    def __init__(self, Layout layout not None, *, steps, unit, slots, first_member, members):
        cdef i64 links = layout.empty.link_count
        self.first_member, self.members = first_member, members
        self.step_arrays, self.steps, self.unit = steps, steps_of(steps[0], steps[1]), unit
        self.capacity = np.cumsum(
            np.pad(steps[0], (0, slots - self.steps.knee), "edge"), dtype=float)
        before = np.roll(members, 1).astype(np.int64)
        before[first_member[:len(first_member) - 1]] = links
        codes, pairs = np.unique(members * (links + 1) + before, return_inverse=True)
        onto, previous = np.divmod(codes, links + 1)
        self.member_pairs, self.previous = pairs.astype(np.int32), previous.astype(np.int32)
        self.first_pair = np.searchsorted(onto, np.arange(links + 1)).astype(np.int32)
        self.first_group = np.append(0, np.cumsum(np.bincount(pairs))).astype(np.int32)
        owners = np.repeat(np.arange(len(first_member) - 1), np.diff(first_member))
        self.groups = owners[np.argsort(pairs, kind="stable")].astype(np.int32)
        self.meet = np.zeros((len(codes), len(codes) // 8 + 1), dtype=np.uint8)
        find_meetings(self)
        self.empty = counted_from_nothing(PairSums(self), layout)


@cython.final
cdef class PairSums:
    def __init__(self, PairSumTables tables not None):
        self.tables = tables
        self.entries = np.zeros(tables.previous.shape[0], dtype=np.int32)
        self.link_seen = np.zeros(tables.first_pair.shape[0], dtype=np.int64)
        self.group_seen = np.zeros(tables.first_member.shape[0], dtype=np.int64)
        if tables.empty is not None:
            self.idle, self.losses = np.array(tables.empty[0]), aligned_copy(tables.empty[1])
            self.repeated = np.empty(tables.groups.shape[0], dtype=np.int32)

    cdef void update(
        self, Network net, const i32 *links, int hops, int start, int width, bint taken
    ) noexcept nogil:
        cdef int entry, word, words = net.spectrum.words
        cdef int first_word = start >> 6, last_word = start + width - 1 >> 6
        cdef i32 at, member, group, pair
        cdef u64 run, idle, changed
        for entry in range(list_entries(self, links, hops)):
            pair = self.entries[entry]
            for at in range(self.tables.first_group[pair], self.tables.first_group[pair + 1]):
                group, changed = self.tables.groups[at], 0
                for word in range(first_word, last_word + 1):
                    run = run_in_word(word, start, width)
                    idle, member = 0 if taken else run, self.tables.first_member[group]
                    while idle and member < self.tables.first_member[group + 1]:
                        idle &= net.spectrum.idle[self.tables.members[member] * words + word]
                        member += 1
                    changed |= (self.idle[group, 1 + word] & run) ^ idle
                if changed:
                    recount(self, group, net.spectrum.idle, words, start, width)

    cdef int drop_dear(
        self, Network net, i32 segment, int width, int count, i32 *starts, double *costs,
        double limit,
    ) noexcept nogil:
        drop_dear(self, net, segment, width, &count, starts, costs, limit)
        return count

    cdef void find_cheapest(
        self, Network net, int width, int count, const i32 *starts, const double *costs,
        Cheapest *best,
    ) noexcept nogil:
        cheapest(self, net, width, count, starts, costs, best)


cdef find_meetings(PairSumTables self):
    cdef i32 group, one, other, pair
    for group in range(self.first_member.shape[0] - 1):
        for one in range(self.first_member[group], self.first_member[group + 1]):
            for other in range(self.first_member[group], self.first_member[group + 1]):
                pair = self.member_pairs[other]
                self.meet[self.member_pairs[one], pair >> 3] |= 1 << (pair & 7)


cdef counted_from_nothing(PairSums self, Layout layout):
    cdef i32 group, groups = self.tables.first_member.shape[0] - 1
    cdef int words = layout.empty.words, slots = self.tables.capacity.shape[0] - 1
    idle = self.idle = np.zeros((groups, words + 3), dtype=np.uint64)
    length = in_whole_vectors(0, slots) + LANES
    losses = self.losses = np.zeros((self.entries.shape[0], 2, length), dtype=np.int32)
    for group in range(groups):
        recount(self, group, layout.empty.installed, words, 0, slots)
    return idle, losses


cdef inline int list_entries(PairSums self, const i32 *links, int hops) noexcept nogil:
    cdef int hop, count = 0
    cdef i32 pair
    cdef const i32 *first_pair
    self.listings += 1
    for hop in range(hops):
        self.link_seen[links[hop]] = self.listings
    for hop in range(hops):
        first_pair = &self.tables.first_pair[links[hop]]
        for pair in range(first_pair[0], first_pair[1]):
            if self.link_seen[self.tables.previous[pair]] != self.listings:
                self.entries[count] = pair
                count += 1
    return count


cdef inline int list_repeated(PairSums self, int entries) noexcept nogil:
    cdef int entry, count = 0
    cdef i32 at, pair, group
    self.listings += 1
    for entry in range(entries):
        pair = self.entries[entry]
        for at in range(self.tables.first_group[pair], self.tables.first_group[pair + 1]):
            self.repeated[count] = group = self.tables.groups[at]
            count += self.group_seen[group] == self.listings
            self.group_seen[group] = self.listings
    return count


cdef Vectorised recount(
    PairSums self, i32 group, const u64 *by_link, int words, int start, int width
) noexcept nogil:
    """Bring these slots of a group up to date, and the losses as far as the change reaches."""
    cdef i32 member, first = self.tables.first_member[group]
    cdef i32 last = self.tables.first_member[group + 1]
    cdef int word, line, knee = self.tables.steps.knee, low = max(start - knee + 1, 0) & -LANES
    cdef int high = in_whole_vectors(low, min(start + width + knee, self.losses.shape[2] - LANES))
    cdef u64[MAX_WORDS + 3] old
    cdef u64 *idle = &self.idle[group, 1]
    cdef u64 run, now
    for word in range(words + 3):
        old[word] = idle[word - 1]
    for word in range(start >> 6, (start + width + 63) >> 6):
        now = run = run_in_word(word, start, width)
        for member in range(first, last):
            now &= by_link[self.tables.members[member] * words + word]
        idle[word] = idle[word] & ~run | now
    cdef const Change *change = change_of_losses(self, old + 1, idle, low, high)
    for member in range(first, last):
        for line in range(2):
            add_differences(
                &self.losses[self.tables.member_pairs[member], line, low],
                change.lines + line * LONGEST, ZEROS, change.first[line], change.end[line])


cdef inline const Change *change_of_losses(
    PairSums self, const u64 *old, const u64 *new, int low, int high
) noexcept nogil:
    """Its two lines, from `low` on. Many groups change alike, so the last few are remembered."""
    cdef int line, slot, knee = self.tables.steps.knee, reach = high - low + 2 * knee
    cdef u64 around = run_in_word(0, 0, reach)
    cdef u64 before = slots_from(old, low - knee) & around
    cdef u64 after = slots_from(new, low - knee) & around
    cdef Change *change = &self.changes[(3 * before + after) * <u64>0x9E3779B97F4A7C15 >> 58]
    if reach <= 64 and change.reach == reach and change.before == before and change.after == after:
        return change
    change.reach, change.before, change.after = reach, before, after
    fill_losses(
        &self.tables.steps, old, low, high, 1, self.before[<int>OF_CUT], self.before[<int>OF_SLOT])
    fill_losses(
        &self.tables.steps, new, low, high, 1, self.after[<int>OF_CUT], self.after[<int>OF_SLOT])
    for line in range(2):
        memset(change.lines + line * LONGEST, 0, (high - low) * sizeof(i32))
        add_differences(
            change.lines + line * LONGEST, self.after[line], self.before[line], 0, high - low)
        change.first[line] = change.end[line] = 0
        for slot in range(high - low):
            if change.lines[line * LONGEST + slot]:
                change.first[line] = change.first[line] if change.end[line] else slot & -LANES
                change.end[line] = slot + 1
    return change


cdef inline i64 loss_at(const i32 *cuts, const i32 *slots, int start, int width) noexcept nogil:
    cdef i64 total = cuts[start]
    cdef int slot
    for slot in range(start, start + width):
        total += slots[slot]
    return total


cdef inline void sum_pairs(
    PairSums self, const i32 *pairs, int pair_count, const i32 *starts, int count, int width,
    i32 *cuts, i32 *slots,
) noexcept nogil:
    """Only at the slots that these starts would take. Those that are close share a stretch."""
    cdef int pair, slot, low, high, index = 0
    cdef i32[2][LANES] sums
    while index < count:
        low = high = starts[index] & -LANES
        while index < count and starts[index] <= high + LANES:
            high = starts[index] + width
            index += 1
        for slot in range(low, high, 8):
            memset(sums, 0, sizeof(sums))
            for pair in range(pair_count):
                add_eight_differences(sums[0], &self.losses[pairs[pair], <int>OF_CUT, slot], ZEROS)
                add_eight_differences(sums[1], &self.losses[pairs[pair], <int>OF_SLOT, slot], ZEROS)
            memcpy(cuts + slot, sums[0], sizeof(sums[0]))
            memcpy(slots + slot, sums[1], sizeof(sums[1]))


cdef inline int put_apart_first(PairSums self, int entries) noexcept nogil:
    """Reorder the entries so that the first so many share no group."""
    cdef int entry, other, apart = 0
    cdef i32 pair
    cdef const u8 *meets
    cdef u8 met
    for entry in range(entries):
        pair, met = self.entries[entry], 0
        meets = &self.tables.meet[pair, 0]
        for other in range(apart):
            met |= meets[self.entries[other] >> 3] >> (self.entries[other] & 7)
        if not met & 1:
            self.entries[entry], self.entries[apart] = self.entries[apart], pair
            apart += 1
    return apart


cdef inline i64 loss_apart(PairSums self, int start, int width) noexcept nogil:
    return loss_at(self.apart[<int>OF_CUT], self.apart[<int>OF_SLOT], start, width)


cdef inline i64 loss_at_most(PairSums self, int start, int width) noexcept nogil:
    return loss_apart(self, start, width) + loss_at(
        self.others[<int>OF_CUT], self.others[<int>OF_SLOT], start, width)


cdef Vectorised drop_dear(
    PairSums self, Network net, i32 segment, int width, int *count, i32 *starts, double *costs,
    double limit,
) noexcept nogil:
    cdef int index, kept = 0
    self.entry_count = list_entries(
        self, links_on(&net.paths, segment), net.paths.link_count[segment])
    self.apart_count = put_apart_first(self, self.entry_count)
    sum_pairs(
        self, &self.entries[0], self.apart_count, starts, count[0], width, self.apart[<int>OF_CUT],
        self.apart[<int>OF_SLOT])
    for index in range(count[0]):
        starts[kept], costs[kept] = starts[index], costs[index]
        kept += costs[kept] + self.tables.unit * loss_apart(self, starts[kept], width) < limit
    count[0] = kept


cdef Vectorised cheapest(
    PairSums self, Network net, int width, int count, const i32 *starts, const double *costs,
    Cheapest *best,
) noexcept nogil:
    cdef int index, at, repeated = 0, others = self.entry_count - self.apart_count
    cdef double lost, least, ceiling = INFINITY, unit = self.tables.unit
    sum_pairs(
        self, &self.entries[0] + self.apart_count, others, starts, count, width,
        self.others[<int>OF_CUT], self.others[<int>OF_SLOT])
    for index in range(count):
        ceiling = min(ceiling, costs[index] + unit * loss_at_most(self, starts[index], width))
    if others:
        repeated = list_repeated(self, self.entry_count)
    for index in range(count):
        least = costs[index] + unit * loss_apart(self, starts[index], width)
        if least > ceiling or least >= best.cost:
            continue
        lost = loss_at_most(self, starts[index], width)
        for at in range(repeated):
            lost -= capacity_lost(
                &self.tables.capacity[0], &self.idle[self.repeated[at], 1], net.spectrum.words,
                starts[index], width)
        if costs[index] + unit * lost < best.cost:
            best.cost, best.start = costs[index] + unit * lost, starts[index]
