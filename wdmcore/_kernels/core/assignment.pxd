# Assignment rules: which of a set of starts a call takes.

from .blocks cimport next_in, run_in_word
from .common cimport (
    MAX_WORDS, Stream, count_bits, count_set, highest_bit, i32, lowest_bit, lowest_in_set, u64,
    uniform,
)

cdef enum Order:  # in the order of layout.ORDERS
    LOWEST
    HIGHEST
    RANDOM

cdef enum Fit:  # in the order of layout.FITS
    ANY_BLOCK
    SMALLEST_BLOCK
    EXACT_BLOCK

cdef struct Assignment:
    bint first_fit    # there is no more to it than taking the lowest start
    Order order
    Fit fit
    i32 highest_from  # calls of this size and above take the highest start
    int usage_sign    # 1 prefers the most used slots, -1 the least, and 0 neither
    i32 *usage        # by slot: its busy links, kept only if usage_sign is not 0


cdef inline int pick(
    const Assignment *rule, Stream *stream, u64 *starts, int words, int width, i32 size
) noexcept nogil:
    """The set is not empty, and may be overwritten."""
    if rule.first_fit:
        return lowest_in_set(starts, words)
    if rule.fit != ANY_BLOCK:
        keep_by_fit(rule, starts, words)
    if rule.usage_sign:
        keep_by_usage(rule, starts, words, width)
    if rule.order == HIGHEST or size >= rule.highest_from:
        return highest_in_set(starts, words)
    if rule.order == RANDOM:
        return any_in_set(stream, starts, words)
    return lowest_in_set(starts, words)


cdef inline void count_usage(Assignment *rule, int start, int width, int links) noexcept nogil:
    """`links` is negative for a release."""
    cdef int slot
    if rule.usage_sign:
        for slot in range(start, start + width):
            rule.usage[slot] += links


cdef inline void keep_by_fit(const Assignment *rule, u64 *starts, int words) noexcept nogil:
    """Leave the starts of the smallest blocks; for an exact fit, only if they have one each."""
    cdef u64[MAX_WORDS] kept
    cdef int word, end, fewest = 2 if rule.fit == EXACT_BLOCK else 64 * words + 1
    cdef int start = next_in(starts, words, 0, True)
    cdef bint found = False
    while start < 64 * words:
        end = next_in(starts, words, start, False)
        if end - start < fewest or (found and end - start == fewest):
            for word in range(words):
                if end - start < fewest:
                    kept[word] = 0
                kept[word] |= run_in_word(word, start, end - start)
            fewest, found = end - start, True
        start = next_in(starts, words, end, True)
    for word in range(words if found else 0):
        starts[word] = kept[word]


cdef inline void keep_by_usage(
    const Assignment *rule, u64 *found, int words, int width
) noexcept nogil:
    """Leave only the starts whose slots are the most, or the least, used."""
    cdef int word, earlier, score, best = -2147483647
    cdef u64 rest, bit, kept
    cdef int before, slot
    cdef const i32 *usage
    for word in range(words):
        rest, kept, before = found[word], 0, best
        while rest:
            bit = rest & (~rest + 1)
            usage = rule.usage + 64 * word + lowest_bit(rest)
            score = usage[0]
            for slot in range(1, width):
                score += usage[slot]
            score *= rule.usage_sign
            kept = (kept & -<u64>(score <= best)) | (bit & -<u64>(score >= best))
            best = max(best, score)
            rest ^= bit
        found[word] = kept
        if word and best > before:
            for earlier in range(word):
                found[earlier] = 0


cdef inline int highest_in_set(const u64 *starts, int words) noexcept nogil:
    cdef int word = words - 1
    while not starts[word]:
        word -= 1
    return 64 * word + highest_bit(starts[word])


cdef inline int any_in_set(Stream *stream, const u64 *starts, int words) noexcept nogil:
    cdef int word = 0, skip = <int>(uniform(stream) * count_set(starts, words))
    while skip >= count_bits(starts[word]):
        skip -= count_bits(starts[word])
        word += 1
    cdef u64 rest = starts[word]
    for _ in range(skip):
        rest &= rest - 1
    return 64 * word + lowest_bit(rest)
