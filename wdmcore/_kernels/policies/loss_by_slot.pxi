# The capacity that each start would take from a set of slots, in a form that adds up over sets and
# changes only near a call. Part of prices.pyx.
#
# Taking slots loses what a cut just below them loses, and then what each slot adds to its block as
# the lowest. A *sheet* has a line of each, by slot, in whole numbers so that sums never drift.

cdef enum:
    OF_CUT
    OF_SLOT
    LANES = 8  # a sheet's lines have so many spare slots, so that they can be read in vectors


@cython.final
cdef class Steps:
    """A table of capacities whose steps are whole numbers that rise, and from a knee are level."""

    cdef int knee
    cdef const i32[::1] of_slot    # by the length of the run from the slot up, as far as the knee
    cdef const i32[:, ::1] of_cut  # by the lengths of the runs on each side, likewise

    def __init__(self, steps):
        """`steps` go from a length of 1 to the knee, which is below 64."""
        self.knee, self.of_slot = len(steps), np.append(0, steps).astype(np.int32)
        lengths = np.arange(self.knee + 1)
        capacity = np.cumsum(np.pad(self.of_slot, (0, self.knee), "edge"))
        joined = capacity[lengths[:, None] + lengths]
        self.of_cut = (joined - capacity[lengths[:, None]] - capacity[lengths]).astype(np.int32)

    cdef inline void fill(
        self, const u64 *idle, int low, int high, i32 weight, i32 *cuts, i32 *slots
    ) noexcept nogil:
        """A sheet's entries from `low` up to `high`, for a bordered set."""
        cdef int slot, above, knee = self.knee
        cdef int below = 63 - highest_bit(~slots_from(idle, low - 64) | bit_of(63 - knee))
        cdef const i32 *of_cut = &self.of_cut[0, 0]
        cdef const i32 *of_slot = &self.of_slot[0]
        cdef u64 busy
        while low < high:
            busy = ~slots_from(idle, low)
            for slot in range(low, min(high, low + 64 - knee)):
                above = lowest_bit(busy | bit_of(knee))
                cuts[slot] = weight * of_cut[below * (knee + 1) + above]
                slots[slot] = weight * of_slot[above]
                below = min(below + 1, knee) & (<int>(busy & 1) - 1)
                busy >>= 1
            low += 64 - knee


cdef inline void add_differences(
    i32 *sums, const i32 *more, const i32 *less, int low, int high
) noexcept nogil:
    """It goes on past `high`, to a whole number of vectors."""
    cdef int slot
    for slot in range(low, high, 8):
        add_eight_differences(sums + slot, more + slot, less + slot)


cdef inline int in_whole_vectors(int low, int high) noexcept nogil:
    return high + (low - high & LANES - 1)
