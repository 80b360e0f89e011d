# The capacity that a start takes from single links and from *joints*, which are two links that
# meet, read from sheets that are kept up to date. It gives what `cheapest_by_groups` would. Part of
# prices.pyx.
#
# A link's sheet is the sum of those of its groups. A piece's is the sum of its links', less those
# of the joints along it, which would count twice. With duplex, one link stands for both directions.

@cython.final
cdef class Joints:
    """What the ledgers of one rule share. _model/price_tables.py explains the arguments."""

    cdef Steps steps
    cdef double unit
    cdef int stride
    cdef const i32[::1] stands_for, ports, weights, first_group, groups
    cdef const i32[:, ::1] ends, joint_of

    def __init__(
        self, *, steps, unit, stride, stands_for, ports, joint_of, ends, weights, first_group,
        groups,
    ):
        self.steps, self.unit, self.stride = Steps(steps), unit, stride
        self.stands_for, self.ports, self.joint_of = stands_for, ports, joint_of
        self.ends, self.weights, self.first_group, self.groups = ends, weights, first_group, groups


@cython.final
cdef class Ledger:
    cdef Joints joints
    cdef i32[:, :, ::1] by_link, by_group  # sheets; the last group is none, and its sheet stays 0
    cdef u64[:, ::1] idle                  # by group: the slots that its sheet is of, bordered
    cdef u8[::1] is_stale                  # by link
    cdef i32[::1] stale                    # those links
    cdef int stale_count
    cdef i32[2][64 * MAX_WORDS + LANES] fresh
    cdef i32[::1] more, less               # where the sheets of the piece at hand begin

    def __init__(self, Joints joints not None, int slots, int words):
        cdef i32 link, links = joints.stands_for.shape[0], groups = joints.weights.shape[0]
        self.joints = joints
        self.by_link = np.zeros((links, 2, slots + LANES), dtype=np.int32)
        self.by_group = np.zeros((groups + 1, 2, slots + LANES), dtype=np.int32)
        self.idle = np.zeros((groups, words + 3), dtype=np.uint64)
        self.is_stale, self.stale = np.zeros(links, np.uint8), np.zeros(links + 1, np.int32)
        self.more, self.less = np.zeros((2, links), dtype=np.int32)
        for link in range(links):
            self.changed(link)

    cdef inline void changed(self, i32 link) noexcept nogil:
        """Sheets are redone only when they are next read, as a trial move may be undone first."""
        link = self.stale[self.stale_count] = self.joints.stands_for[link]
        self.stale_count += not self.is_stale[link]
        self.is_stale[link] = True


cdef Vectorised bring_up_to_date(Ledger self, const Spectrum *net) noexcept nogil:
    cdef i32 place, link, at, group
    cdef int word, words = net.view.words
    cdef u64[MAX_WORDS] changed
    cdef u64 now, any_changed
    cdef u64 *idle
    cdef const i32 *ends
    for place in range(self.stale_count):
        link = self.stale[place]
        self.is_stale[link] = False
        for at in range(self.joints.first_group[link], self.joints.first_group[link + 1]):
            group, any_changed = self.joints.groups[at], 0
            idle, ends = &self.idle[group, 1], &self.joints.ends[group, 0]
            for word in range(words):
                now = net.idle[ends[0] * words + word] & net.idle[ends[1] * words + word]
                changed[word], idle[word] = now ^ idle[word], now
                any_changed |= changed[word]
            if any_changed:
                redo_sheet(self, group, changed, words)
    self.stale_count = 0


cdef inline void redo_sheet(Ledger self, i32 group, const u64 *changed, int words) noexcept nogil:
    cdef int line, low, high, end, knee = self.joints.steps.knee
    cdef int slots = self.by_link.shape[2] - LANES, start = next_in(changed, words, 0, True)
    cdef i32 one = self.joints.ends[group, 0], other = self.joints.ends[group, 1]
    cdef i32 *own
    while start < slots:
        end = next_in(changed, words, start, False)
        low = max(start - knee + 1, 0)
        high = in_whole_vectors(low, min(end + knee, slots))
        self.joints.steps.fill(
            &self.idle[group, 1], low, high, self.joints.weights[group], self.fresh[<int>OF_CUT],
            self.fresh[<int>OF_SLOT])
        for line in range(2):
            own = &self.by_group[group, line, 0]
            add_differences(&self.by_link[one, line, 0], self.fresh[line], own, low, high)
            if other != one:
                add_differences(&self.by_link[other, line, 0], self.fresh[line], own, low, high)
            add_differences(own, self.fresh[line], own, low, high)
        start = next_in(changed, words, end, True)


cdef inline void cheapest_by_ledger(
    Ledger self, const Spectrum *net, i32 piece, int width, int count, const i32 *starts,
    const double *costs, Cheapest *best,
) noexcept nogil:
    cdef const i32 *links = net.links + net.first_link[piece]
    cdef int stride = self.joints.stride, hops = net.piece_size[piece] // stride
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
        more[hop] = 2 * line * self.joints.stands_for[links[stride * hop]]
    less[0] = 2 * line * self.joints.weights.shape[0]
    for hop in range(1, hops):
        less[hop] = 2 * line * self.joints.joint_of[
            links[stride * (hop - 1)], self.joints.ports[links[stride * hop]]]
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
        cost = costs[index] + self.joints.unit * lost
        best.start = starts[index] if cost < best.cost else best.start
        best.cost = min(cost, best.cost)
