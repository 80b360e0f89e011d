# The capacity of a set of idle slots is the sum of a table's entries for the lengths of its blocks.
#
# Sets here are *bordered*: the word before the first and the word after the last exist, and are 0.

from .blocks cimport next_in, start_of_block
from .common cimport bit_of, highest_bit, lowest_bit, u64


cdef inline u64 slots_from(const u64 *slots, int start) noexcept nogil:
    """The 64 from this one on, which may be as low as -64."""
    cdef int word = (start + 64 >> 6) - 1, shift = start & 63
    return slots[word] >> shift | slots[word + 1] << 1 << (63 - shift)


cdef inline double capacity_lost(
    const double *capacity, const u64 *idle, int words, int start, int width
) noexcept nogil:
    """By taking so many slots from `start` on. The usual case has no branch to mispredict."""
    cdef u64 busy = ~slots_from(idle, start), busy_below = ~slots_from(idle, start - 64)
    if width > 32 or not busy_below or not busy >> width:
        return capacity_lost_by_blocks(capacity, idle, words, start, start + width)
    # The lengths of the idle runs just outside the slots taken, and just inside each end.
    cdef int below = 63 - highest_bit(busy_below), above = lowest_bit(busy >> width)
    cdef int low = lowest_bit(busy | bit_of(width))
    cdef int high = 63 - highest_bit(busy << (64 - width) | bit_of(63 - width))
    cdef int joined = -<int>(low == width)  # all ones if those are the same block
    cdef double lost = capacity[below + low + (above & joined)] - capacity[below]
    lost += capacity[(high + above) & ~joined] - capacity[above]
    cdef u64 within = (~busy & (bit_of(width - high) - 1)) >> low
    cdef int length
    while within:  # whole blocks between those
        within >>= lowest_bit(within)
        length = lowest_bit(~within)
        lost += capacity[length]
        within >>= length
    return lost


cdef inline double capacity_lost_by_blocks(
    const double *capacity, const u64 *idle, int words, int start, int end
) noexcept nogil:
    cdef double lost = 0
    cdef int low, high = next_in(idle, words, start, True)
    while high < end:
        low, high = start_of_block(idle, high), next_in(idle, words, high, False)
        lost += capacity[high - low] - capacity[max(start - low, 0)] - capacity[max(high - end, 0)]
        if high >= end:
            break
        high = next_in(idle, words, high, True)
    return lost
