# The capacity that a start takes from groups that all have one price, from sheets that are kept
# up to date. It gives what `cheapest_by_groups` would, where thousands of groups touch each path.
# Part of prices.pyx.
#
# A *turn* is a link with the one before it in a group, or with none. The groups that touch a piece
# are those of the turns that enter it. Adding up those turns counts a group twice if it leaves the
# piece and comes back, so that is an upper bound, and turns that share no group give a lower one.
# Only the few starts that these leave in doubt are counted exactly.

cdef enum:
    LONGEST = 64 * MAX_WORDS + LANES  # line of a sheet

cdef i32[LONGEST] ZEROS

cdef struct Change:  # of a group's sheet, by the slots around it
    int reach
    int[2] first  # by line: where the change begins, in whole vectors
    int[2] end
    u64 before
    u64 after
    i32[2 * LONGEST] lines


cdef aligned_copy(sheets):
    """A vector that straddles two lines of the cache takes far longer to add to."""
    spare = np.empty(sheets.size + 16, dtype=np.int32)
    first = -spare.ctypes.data % 64 // 4
    copy = spare[first:first + sheets.size].reshape(sheets.shape)
    copy[...] = sheets
    return copy


@cython.final
cdef class Turns:
    """What the censuses of one rule share."""

    cdef const i32[::1] first_member, members   # by group: its links
    cdef const i32[::1] member_turns            # by member: the turn onto it
    cdef const i32[::1] first_turn              # by link: the turns onto it
    cdef const i32[::1] previous                # by turn: the link before, or one past the last
    cdef const i32[::1] first_group, groups     # by turn
    cdef u8[:, ::1] meet                        # by two turns, as bits: whether a group has both
    cdef Steps steps
    cdef const double[::1] capacity             # by length: the sum of those steps
    cdef double unit                            # the price of 1 of that
    cdef object empty                           # the arrays of a Census of the empty network

    def __init__(self, Layout layout not None, *, steps, unit, slots, first_member, members):
        cdef i64 links = layout.installed.shape[0]
        self.first_member, self.members = first_member, members
        self.steps, self.unit = Steps(steps), unit
        self.capacity = np.append(0.0, np.cumsum(np.pad(steps, (0, slots - len(steps)), "edge")))
        before = np.roll(members, 1).astype(np.int64)
        before[first_member[:len(first_member) - 1]] = links
        codes, turns = np.unique(members * (links + 1) + before, return_inverse=True)
        onto, previous = np.divmod(codes, links + 1)
        self.member_turns, self.previous = turns.astype(np.int32), previous.astype(np.int32)
        self.first_turn = np.searchsorted(onto, np.arange(links + 1)).astype(np.int32)
        self.first_group = np.append(0, np.cumsum(np.bincount(turns))).astype(np.int32)
        owners = np.repeat(np.arange(len(first_member) - 1), np.diff(first_member))
        self.groups = owners[np.argsort(turns, kind="stable")].astype(np.int32)
        self.meet = np.zeros((len(codes), len(codes) // 8 + 1), dtype=np.uint8)
        self.find_meetings()
        self.empty = Census(self).counted_from_nothing(layout)

    cdef find_meetings(self):
        cdef i32 group, one, other, turn
        for group in range(self.first_member.shape[0] - 1):
            for one in range(self.first_member[group], self.first_member[group + 1]):
                for other in range(self.first_member[group], self.first_member[group + 1]):
                    turn = self.member_turns[other]
                    self.meet[self.member_turns[one], turn >> 3] |= 1 << (turn & 7)


@cython.final
cdef class Census:
    cdef Turns turns
    cdef u64[:, ::1] idle            # by group: its slots, bordered
    cdef i32[:, :, ::1] sheets       # by turn
    cdef i32[::1] entries            # the turns that enter the piece at hand
    cdef i32[::1] repeated           # its groups, once for each time that they come back to it
    cdef i64[::1] link_seen, group_seen
    cdef i64 listings
    cdef int entry_count, apart_count
    cdef i32[2][LONGEST] before, after, apart, others  # sheets
    cdef Change[64] changes

    def __init__(self, Turns turns not None):
        self.turns = turns
        self.entries = np.zeros(turns.previous.shape[0], dtype=np.int32)
        self.link_seen = np.zeros(turns.first_turn.shape[0], dtype=np.int64)
        self.group_seen = np.zeros(turns.first_member.shape[0], dtype=np.int64)
        if turns.empty is not None:
            self.idle, self.sheets = np.array(turns.empty[0]), aligned_copy(turns.empty[1])
            self.repeated = np.empty(turns.groups.shape[0], dtype=np.int32)

    cdef counted_from_nothing(self, Layout layout):
        cdef i32 group, groups = self.turns.first_member.shape[0] - 1
        cdef int words = layout.installed.shape[2], slots = self.turns.capacity.shape[0] - 1
        idle = self.idle = np.zeros((groups, words + 3), dtype=np.uint64)
        length = in_whole_vectors(0, slots) + LANES
        sheets = self.sheets = np.zeros((self.entries.shape[0], 2, length), dtype=np.int32)
        for group in range(groups):
            recount(self, group, &layout.installed[0, 0, 0], words, 0, slots)
        return idle, sheets

    cdef int list_entries(self, const i32 *links, int hops) noexcept nogil:
        cdef int hop, count = 0
        cdef i32 turn
        cdef const i32 *first_turn
        self.listings += 1
        for hop in range(hops):
            self.link_seen[links[hop]] = self.listings
        for hop in range(hops):
            first_turn = &self.turns.first_turn[links[hop]]
            for turn in range(first_turn[0], first_turn[1]):
                if self.link_seen[self.turns.previous[turn]] != self.listings:
                    self.entries[count] = turn
                    count += 1
        return count

    cdef void update(
        self, const Spectrum *net, const i32 *links, int hops, int start, int width, bint taken
    ) noexcept nogil:
        """These slots of these links have changed. If `taken`, they are all busy."""
        cdef int entry, word, words = net.view.words
        cdef int first_word = start >> 6, last_word = start + width - 1 >> 6
        cdef i32 at, member, group, turn
        cdef u64 run, idle, changed
        for entry in range(self.list_entries(links, hops)):
            turn = self.entries[entry]
            for at in range(self.turns.first_group[turn], self.turns.first_group[turn + 1]):
                group, changed = self.turns.groups[at], 0
                for word in range(first_word, last_word + 1):
                    run = run_in_word(word, start, width)
                    idle, member = 0 if taken else run, self.turns.first_member[group]
                    while idle and member < self.turns.first_member[group + 1]:
                        idle &= net.idle[self.turns.members[member] * words + word]
                        member += 1
                    changed |= (self.idle[group, 1 + word] & run) ^ idle
                if changed:
                    recount(self, group, net.idle, words, start, width)

    cdef int list_repeated(self, int entries) noexcept nogil:
        cdef int entry, count = 0
        cdef i32 at, turn, group
        self.listings += 1
        for entry in range(entries):
            turn = self.entries[entry]
            for at in range(self.turns.first_group[turn], self.turns.first_group[turn + 1]):
                self.repeated[count] = group = self.turns.groups[at]
                count += self.group_seen[group] == self.listings
                self.group_seen[group] = self.listings
        return count


cdef Vectorised recount(
    Census self, i32 group, const u64 *by_link, int words, int start, int width
) noexcept nogil:
    """Bring these slots of a group up to date, and the sheets as far as the change reaches."""
    cdef i32 member, first = self.turns.first_member[group]
    cdef i32 last = self.turns.first_member[group + 1]
    cdef int word, line, knee = self.turns.steps.knee, low = max(start - knee + 1, 0) & -LANES
    cdef int high = in_whole_vectors(low, min(start + width + knee, self.sheets.shape[2] - LANES))
    cdef u64[MAX_WORDS + 3] old
    cdef u64 *idle = &self.idle[group, 1]
    cdef u64 run, now
    for word in range(words + 3):
        old[word] = idle[word - 1]
    for word in range(start >> 6, (start + width + 63) >> 6):
        now = run = run_in_word(word, start, width)
        for member in range(first, last):
            now &= by_link[self.turns.members[member] * words + word]
        idle[word] = idle[word] & ~run | now
    cdef const Change *change = change_of_sheet(self, old + 1, idle, low, high)
    for member in range(first, last):
        for line in range(2):
            add_differences(
                &self.sheets[self.turns.member_turns[member], line, low],
                change.lines + line * LONGEST, ZEROS, change.first[line], change.end[line])


cdef inline const Change *change_of_sheet(
    Census self, const u64 *old, const u64 *new, int low, int high
) noexcept nogil:
    """Its two lines, from `low` on. Many groups change alike, so the last few are remembered."""
    cdef int line, slot, knee = self.turns.steps.knee, reach = high - low + 2 * knee
    cdef u64 around = run_in_word(0, 0, reach)
    cdef u64 before = slots_from(old, low - knee) & around
    cdef u64 after = slots_from(new, low - knee) & around
    cdef Change *change = &self.changes[(3 * before + after) * <u64>0x9E3779B97F4A7C15 >> 58]
    if reach <= 64 and change.reach == reach and change.before == before and change.after == after:
        return change
    change.reach, change.before, change.after = reach, before, after
    self.turns.steps.fill(old, low, high, 1, self.before[<int>OF_CUT], self.before[<int>OF_SLOT])
    self.turns.steps.fill(new, low, high, 1, self.after[<int>OF_CUT], self.after[<int>OF_SLOT])
    for line in range(2):
        memset(change.lines + line * LONGEST, 0, (high - low) * sizeof(i32))
        add_differences(
            change.lines + line * LONGEST, self.after[line] + low, self.before[line] + low, 0,
            high - low)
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


cdef inline void sum_turns(
    Census self, const i32 *turns, int turn_count, const i32 *starts, int count, int width,
    i32 *cuts, i32 *slots,
) noexcept nogil:
    """Only at the slots that these starts would take. Those that are close share a stretch."""
    cdef int turn, slot, low, high, index = 0
    cdef i32[2][LANES] sums
    while index < count:
        low = high = starts[index] & -LANES
        while index < count and starts[index] <= high + LANES:
            high = starts[index] + width
            index += 1
        for slot in range(low, high, 8):
            memset(sums, 0, sizeof(sums))
            for turn in range(turn_count):
                add_eight_differences(sums[0], &self.sheets[turns[turn], <int>OF_CUT, slot], ZEROS)
                add_eight_differences(sums[1], &self.sheets[turns[turn], <int>OF_SLOT, slot], ZEROS)
            memcpy(cuts + slot, sums[0], sizeof(sums[0]))
            memcpy(slots + slot, sums[1], sizeof(sums[1]))


cdef inline int put_apart_first(Census self, int entries) noexcept nogil:
    """Reorder the entries so that the first so many share no group."""
    cdef int entry, other, apart = 0
    cdef i32 turn
    cdef const u8 *meets
    cdef u8 met
    for entry in range(entries):
        turn, met = self.entries[entry], 0
        meets = &self.turns.meet[turn, 0]
        for other in range(apart):
            met |= meets[self.entries[other] >> 3] >> (self.entries[other] & 7)
        if not met & 1:
            self.entries[entry], self.entries[apart] = self.entries[apart], turn
            apart += 1
    return apart


cdef inline i64 loss_apart(Census self, int start, int width) noexcept nogil:
    return loss_at(self.apart[<int>OF_CUT], self.apart[<int>OF_SLOT], start, width)


cdef inline i64 loss_at_most(Census self, int start, int width) noexcept nogil:
    return loss_apart(self, start, width) + loss_at(
        self.others[<int>OF_CUT], self.others[<int>OF_SLOT], start, width)


cdef inline int drop_by_census(
    Census self, const Spectrum *net, i32 piece, int width, int count, i32 *starts, double *costs,
    double limit,
) noexcept nogil:
    """Keep those of these rising starts that may stay below the limit. Returns how many."""
    cdef int index, kept = 0
    self.entry_count = self.list_entries(net.links + net.first_link[piece], net.piece_size[piece])
    self.apart_count = put_apart_first(self, self.entry_count)
    sum_turns(
        self, &self.entries[0], self.apart_count, starts, count, width, self.apart[<int>OF_CUT],
        self.apart[<int>OF_SLOT])
    for index in range(count):
        starts[kept], costs[kept] = starts[index], costs[index]
        kept += costs[kept] + self.turns.unit * loss_apart(self, starts[kept], width) < limit
    return kept


cdef inline void cheapest_by_census(
    Census self, const Spectrum *net, int width, int count, const i32 *starts, const double *costs,
    Cheapest *best,
) noexcept nogil:
    """Of those that `drop_by_census` has just kept."""
    cdef int index, at, repeated = 0, others = self.entry_count - self.apart_count
    cdef double lost, least, ceiling = INFINITY, unit = self.turns.unit
    sum_turns(
        self, &self.entries[0] + self.apart_count, others, starts, count, width,
        self.others[<int>OF_CUT], self.others[<int>OF_SLOT])
    for index in range(count):
        ceiling = min(ceiling, costs[index] + unit * loss_at_most(self, starts[index], width))
    if others:
        repeated = self.list_repeated(self.entry_count)
    for index in range(count):
        least = costs[index] + unit * loss_apart(self, starts[index], width)
        if least > ceiling or least >= best.cost:
            continue
        lost = loss_at_most(self, starts[index], width)
        for at in range(repeated):
            lost -= capacity_lost(
                &self.turns.capacity[0], &self.idle[self.repeated[at], 1], net.view.words,
                starts[index], width)
        if costs[index] + unit * lost < best.cost:
            best.cost, best.start = costs[index] + unit * lost, starts[index]
