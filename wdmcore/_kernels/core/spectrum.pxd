# The idle slots of a network, as bit sets. `take` and `release` are their only writers.
#
# Each function takes a `case`, which says what is known of the network. Where that is a constant,
# the compiler writes a loop for that case alone, free of the others' tests.

from .blocks cimport keep_starts, run_in_word
from .common cimport bit_of, i32, i64, u8, u64
from .paths cimport PADDING, Paths

cdef struct Spectrum:
    u64 *idle             # by link and word: the slots that are idle on any of its fibres
    u64 *fibres           # by link, fibre and word; the same as `idle` if each link has one fibre
    const u64 *installed  # likewise, all slots
    int words
    int link_count
    int fibre_count       # the most on any link
    int slots             # of the widest fibre
    bint switching        # whether a call may take another fibre on each link

cdef enum:  # the flags of a case; WIDE alone fits any network
    WIDE = 1          # a call may take more than one slot
    ONE_WORD = 2
    TWO_WORDS = 4     # only with WIDE
    PADDED = 8
    ONE_SEGMENT = 16  # on every path
    EVERY_LINK = 32   # is a segment

cdef enum:  # the usual cases, which have code of their own
    FIXED_GRID = ONE_WORD | PADDED | ONE_SEGMENT
    FULL_CONVERSION = ONE_WORD | EVERY_LINK
    FLEXIBLE_GRID = WIDE | TWO_WORDS | PADDED | ONE_SEGMENT

cdef extern from * nogil:
    """
    #define LOW_BITS(n) ((n) >= 64 ? ~0ull : (n) <= 0 ? 0 : (1ull << ((n) & 63)) - 1)
    #define BELOW_2(n) {LOW_BITS(n), LOW_BITS(n - 64)}, {LOW_BITS(n + 1), LOW_BITS(n - 63)}
    #define BELOW_8(n) BELOW_2(n), BELOW_2(n + 2), BELOW_2(n + 4), BELOW_2(n + 6)
    #define BELOW_32(n) BELOW_8(n), BELOW_8(n + 8), BELOW_8(n + 16), BELOW_8(n + 24)
    static const uint64_t BELOW[130][2] = {
        BELOW_32(0), BELOW_32(32), BELOW_32(64), BELOW_32(96), BELOW_2(128)};
    #define STEP(width, run) (width <= run ? 0 : width - run < run ? width - run : run)
    #define STEPS(width) {STEP(width, 1), STEP(width, 2), STEP(width, 4), STEP(width, 8)}
    #define STEPS_4(n) STEPS(n), STEPS(n + 1), STEPS(n + 2), STEPS(n + 3)
    static const int FIRST_STEPS[17][4] = {
        STEPS_4(0), STEPS_4(4), STEPS_4(8), STEPS_4(12), STEPS(16)};
    """
    const u64 BELOW[130][2]       # the slots below each, in two words
    const int FIRST_STEPS[17][4]  # by width up to 16: the shifts that keep_starts would make


cdef inline int words_in(int case, const Spectrum *spectrum) noexcept nogil:
    return 1 if case & ONE_WORD else 2 if case & TWO_WORDS else spectrum.words


cdef inline int stride_in(int case) noexcept nogil:
    return PADDING if case & PADDED else 1


cdef inline const i32 *padded_from(int case, const Paths *paths, i32 segment) noexcept nogil:
    return paths.padded + (segment if case & EVERY_LINK else paths.first_padded[segment])


cdef inline i64 row_of(const Spectrum *spectrum, i32 link, int fibre) noexcept nogil:
    return <i64>link * spectrum.fibre_count + fibre


cdef inline u64 *idle_in_fibre(const Spectrum *spectrum, i32 link, int fibre) noexcept nogil:
    return spectrum.fibres + row_of(spectrum, link, fibre) * spectrum.words


cdef inline bint idle_on(
    int case, const Spectrum *spectrum, const Paths *paths, i32 segment, const u64 *allowed,
    u64 *found,
) noexcept nogil:
    """Those of the allowed slots that are idle on every link of the segment; and whether any is."""
    cdef int word, lane, words = words_in(case, spectrum)
    cdef const i32 *link = padded_from(case, paths, segment)
    cdef const i32 *last = padded_from(case, paths, segment + 1)
    cdef const u64 *own[PADDING]
    cdef u64 common, anywhere
    while True:
        for lane in range(stride_in(case)):
            own[lane] = spectrum.idle + link[lane] * words
        anywhere = 0
        for word in range(words):
            common = allowed[word]
            for lane in range(stride_in(case)):
                common &= own[lane][word]
            found[word] = common
            anywhere |= common
        allowed = found
        link += stride_in(case)
        if case & EVERY_LINK or link >= last:
            return anywhere != 0


cdef inline bint find_starts(
    int case, const Spectrum *spectrum, const Paths *paths, i32 segment, int width,
    const u64 *allowed, u64 *found,
) noexcept nogil:
    """Where a call could start on the segment, within the allowed slots; and whether anywhere."""
    if not case & TWO_WORDS:
        if not case & WIDE:
            return idle_on(case, spectrum, paths, segment, allowed, found)
        idle_on(case, spectrum, paths, segment, allowed, found)
        return keep_starts(found, spectrum.words, width)
    cdef u64 low = allowed[0], high = allowed[1]
    cdef const i32 *link = padded_from(case, paths, segment)
    cdef const i32 *last = padded_from(case, paths, segment + 1)
    cdef int lane, step, run = 16
    while True:
        for lane in range(stride_in(case)):
            low &= spectrum.idle[2 * link[lane]]
            high &= spectrum.idle[2 * link[lane] + 1]
        link += stride_in(case)
        if link >= last:
            break
    # As keep_starts, but with steps of 0 once it is done: widths vary, and a branch would miss.
    for lane in range(4):
        step = FIRST_STEPS[min(width, 16)][lane]
        low &= low >> step | high << 1 << (63 - step)
        high &= high >> step
    while run < width:
        step = min(run, width - run, 63)
        low &= low >> step | high << 1 << (63 - step)
        high &= high >> step
        run += step
    found[0], found[1] = low, high
    return (low | high) != 0


cdef inline void take(
    int case, Spectrum *spectrum, const Paths *paths, i32 segment, int start, int width,
    const u8 *fibres,
) noexcept nogil:
    """`fibres` are by link of the segment. They may be NULL if each link has one."""
    write(case, spectrum, paths, segment, start, width, fibres, NULL, True)


cdef inline void release(
    int case, Spectrum *spectrum, const Paths *paths, i32 segment, int start, int width,
    const u8 *fibres, const u64 *kept,
) noexcept nogil:
    """`kept` is NULL, or by link, fibre and word the slots that something else still holds."""
    write(case, spectrum, paths, segment, start, width, fibres, kept, False)


cdef inline void write(
    int case, Spectrum *spectrum, const Paths *paths, i32 segment, int start, int width,
    const u8 *fibres, const u64 *kept, bint busy,
) noexcept nogil:
    """For those two alone."""
    cdef int word, at, words = words_in(case, spectrum)
    cdef u64[2] slots
    if fibres != NULL or kept != NULL:
        for word in range(start >> 6, (start + width + 63) >> 6):
            slots[0] = run_in_word(word, start, width)
            for at in range(paths.link_count[segment]):
                write_fibre(
                    spectrum, paths.padded[paths.first_padded[segment] + at],
                    0 if fibres == NULL else fibres[at], word, slots[0], kept, busy)
    elif case & TWO_WORDS:
        for word in range(2):
            slots[word] = BELOW[start + width][word] ^ BELOW[start][word]
        write_words(case, spectrum.idle, paths, segment, 2, slots, 2, busy)
    elif case & WIDE:
        for word in range(start >> 6, (start + width + 63) >> 6):
            slots[0] = run_in_word(word, start, width)
            write_words(case, spectrum.idle + word, paths, segment, words, slots, 1, busy)
    else:
        slots[0], word = bit_of(start), start >> 6 if words > 1 else 0
        write_words(case, spectrum.idle + word, paths, segment, words, slots, 1, busy)


cdef inline void write_words(
    int case, u64 *idle, const Paths *paths, i32 segment, int words, const u64 *slots, int count,
    bint busy,
) noexcept nogil:
    """So many words of each link, one or two. Two compile to one vector."""
    cdef int lane, word
    cdef u64 *own[PADDING]
    cdef u64[PADDING][2] written
    cdef const i32 *link = padded_from(case, paths, segment)
    cdef const i32 *last = padded_from(case, paths, segment + 1)
    while True:
        # All loads come before any store, so that none has to wait for one.
        for lane in range(stride_in(case)):
            own[lane] = idle + link[lane] * words
            for word in range(count):
                written[lane][word] = (
                    own[lane][word] & ~slots[word] if busy else own[lane][word] | slots[word])
        for lane in range(stride_in(case)):
            for word in range(count):
                own[lane][word] = written[lane][word]
        link += stride_in(case)
        if case & EVERY_LINK or link >= last:
            break


cdef inline void write_fibre(
    Spectrum *spectrum, i32 link, int fibre, int word, u64 slots, const u64 *kept, bint busy
) noexcept nogil:
    cdef int other, words = spectrum.words
    cdef u64 *idle = idle_in_fibre(spectrum, link, 0) + word
    cdef u64 anywhere = 0
    if busy:
        idle[fibre * words] &= ~slots
        for other in range(spectrum.fibre_count):
            anywhere |= idle[other * words]
        spectrum.idle[link * words + word] = anywhere
        return
    if kept != NULL:
        slots &= ~kept[row_of(spectrum, link, fibre) * words + word]
    idle[fibre * words] |= slots
    spectrum.idle[link * words + word] |= slots
