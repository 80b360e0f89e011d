# The capacity that each start would take from a set of slots, in a form that adds up over sets and
# changes only near a call.
#
# Taking slots loses what a cut just below them loses, and then what each slot adds to its block as
# the lowest. The *losses* of a set have a line of each, by slot, in whole numbers so that sums
# never drift.

from ..core.capacities cimport slots_from
from ..core.common cimport (
    add_eight_differences, address_of, bit_of, highest_bit, i32, lowest_bit, u64,
)

cdef extern from "losses.h" nogil:
    const int LONGEST_SHORT_KNEE
    void fill_eight_losses(
        i32 busy, int knee, const i32 *of_slot, const i32 *shortfalls, i32 weight, i32 *cuts,
        i32 *slots)

cdef enum:
    OF_CUT
    OF_SLOT
    LANES = 8  # a line has so many spare slots, so that it can be read in vectors

cdef struct Cheapest:
    double cost
    i32 start

# A table of capacities whose steps are whole numbers that rise, and from a knee below 64 are level.
cdef struct Steps:
    int knee
    const i32 *of_slot  # by the length of the run from the slot up, as far as the knee
    const i32 *of_cut   # by the lengths of the runs on each side, likewise
    # For a short knee, by length: `of_slot`; and how far a block's capacity is below what it would
    # be if all its slots added the most.
    i32[LANES] short_of_slot
    i32[LANES] shortfalls


cdef inline Steps steps_of(of_slot, of_cut) except *:
    cdef Steps steps
    cdef int length
    steps.knee = len(of_slot) - 1
    steps.of_slot, steps.of_cut = <i32 *>address_of(of_slot), <i32 *>address_of(of_cut)
    steps.short_of_slot[0] = steps.shortfalls[0] = 0
    for length in range(1, LANES):
        steps.short_of_slot[length] = steps.of_slot[min(length, steps.knee)]
        steps.shortfalls[length] = (
            steps.shortfalls[length - 1] + steps.of_slot[steps.knee] - steps.short_of_slot[length])
    return steps


cdef inline void fill_losses(
    const Steps *steps, const u64 *idle, int low, int high, i32 weight, i32 *cuts, i32 *slots
) noexcept nogil:
    """Those from `low` up to `high`, of a bordered set."""
    cdef int slot, above, first = low, knee = steps.knee
    cdef int below = 63 - highest_bit(~slots_from(idle, low - 64) | bit_of(63 - knee))
    cdef const i32 *of_cut = steps.of_cut
    cdef const i32 *of_slot = steps.of_slot
    cdef u64 busy
    while low < high:
        busy = ~slots_from(idle, low)
        for slot in range(low, min(high, low + 64 - knee)):
            above = lowest_bit(busy | bit_of(knee))
            cuts[slot - first] = weight * of_cut[below * (knee + 1) + above]
            slots[slot - first] = weight * of_slot[above]
            below = min(below + 1, knee) & (<int>(busy & 1) - 1)
            busy >>= 1
        low += 64 - knee


cdef inline void fill_eight(
    const Steps *steps, const u64 *idle, int low, i32 weight, i32 *cuts, i32 *slots
) noexcept nogil:
    """The same for one vector of slots."""
    if steps.knee <= LONGEST_SHORT_KNEE:
        fill_eight_losses(
            ~slots_from(idle, low - steps.knee) & 0xffffff, steps.knee, steps.short_of_slot,
            steps.shortfalls, weight, cuts, slots)
    else:
        fill_losses(steps, idle, low, low + LANES, weight, cuts, slots)


cdef inline void add_differences(
    i32 *sums, const i32 *more, const i32 *less, int low, int high
) noexcept nogil:
    """It goes on past `high`, to a whole number of vectors."""
    cdef int slot
    for slot in range(low, high, 8):
        add_eight_differences(sums + slot, more + slot, less + slot)


cdef inline int in_whole_vectors(int low, int high) noexcept nogil:
    return high + (low - high & LANES - 1)
