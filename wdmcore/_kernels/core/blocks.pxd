# Runs of adjacent slots in a bit set. A block is a run of idle slots that cannot be made longer.
#
# The starts of a block are where a call could begin in it. They are a run too, shorter by one less
# than the call's width, so the set of starts tells all about the blocks that are wide enough.

from .common cimport bit_of, contains, count_set, highest_bit, lowest_bit, u64


cdef inline int next_in(const u64 *slots, int words, int begin, bint member) noexcept nogil:
    """The first slot from `begin` on that is in the set, or is not; or else 64 * words."""
    cdef u64 flip = <u64>member - 1, rest
    cdef int word = begin >> 6
    if word >= words:
        return 64 * words
    rest = (slots[word] ^ flip) & (~<u64>0 << (begin & 63))
    while not rest:
        word += 1
        if word == words:
            return 64 * words
        rest = slots[word] ^ flip
    return 64 * word + lowest_bit(rest)


cdef inline int start_of_block(const u64 *slots, int slot) noexcept nogil:
    """The lowest slot of the block that holds this one."""
    cdef int word = slot >> 6
    cdef u64 gaps = ~slots[word] & (~<u64>0 >> (63 - (slot & 63)))
    while not gaps:
        if word == 0:
            return 0
        word -= 1
        gaps = ~slots[word]
    return 64 * word + highest_bit(gaps) + 1


cdef inline u64 run_in_word(int word, int start, int width) noexcept nogil:
    """One word's part of the set of `width` slots from `start`."""
    cdef int low = max(start - 64 * word, 0), high = min(start + width - 64 * word, 64)
    return (~<u64>0 >> (64 - high + low)) << low if low < high else 0


cdef inline bint keep_starts(u64 *slots, int words, int width) noexcept nogil:
    """Leave those slots at which so many adjacent ones begin. Returns whether any is left."""
    cdef int word, step, run = 1
    cdef u64 anywhere = 0
    while run < width:  # each slot left starts a run this long, which can double at each turn
        step = min(run, width - run, 63)
        for word in range(words - 1):
            slots[word] &= slots[word] >> step | slots[word + 1] << (64 - step)
        slots[words - 1] &= slots[words - 1] >> step
        run += step
    for word in range(words):
        anywhere |= slots[word]
    return anywhere != 0


cdef inline int count_calls(const u64 *starts, int words, int width) noexcept nogil:
    """How many calls of this width would fit side by side."""
    if width == 1:
        return count_set(starts, words)
    cdef int calls = 0, start = next_in(starts, words, 0, True)
    while start < 64 * words:
        calls += 1
        start = next_in(starts, words, start + width, True)
    return calls


cdef inline int longest_block(const u64 *slots, int words) noexcept nogil:
    cdef int end, longest = 0, start = next_in(slots, words, 0, True)
    while start < 64 * words:
        end = next_in(slots, words, start, False)
        longest = max(longest, end - start)
        start = next_in(slots, words, end, True)
    return longest


cdef inline bint has_run(const u64 *slots, int words, int start, int width) noexcept nogil:
    if width == 1:
        return contains(slots, start)
    return next_in(slots, words, start, False) >= start + width


cdef inline int count_calls_in_two_words(const u64 *starts, int width) noexcept nogil:
    """As count_calls. The two words are counted side by side, so that one loop serves both."""
    cdef u64 low = starts[0], high = starts[1], run = bit_of(width) - 1
    cdef int calls = 0
    if (low >> 63 & high) or width > 63:  # a block's starts may lie in both
        return count_calls(starts, 2, width)
    while low | high:
        calls += (low != 0) + (high != 0)
        low &= ~((low & -low) * run)
        high &= ~((high & -high) * run)
    return calls
