# Room on links with several fibres. A call takes the same slots along a segment, on the lowest
# fibre of each link where they are idle; or without switching, on one fibre from end to end.
#
# All of this holds for one fibre too. `allowed` is a set that a call's slots must lie in.

from .blocks cimport has_run, keep_starts, next_in
from .common cimport MAX_WORDS, NONE, count_set, i32, u8, u64
from .paths cimport Paths, links_on
from .spectrum cimport Spectrum, idle_in_fibre, row_of


cdef inline int idle_count(const Spectrum *spectrum, i32 link) noexcept nogil:
    return count_set(idle_in_fibre(spectrum, link, 0), spectrum.fibre_count * spectrum.words)


cdef inline int lowest_idle_fibre(
    const Spectrum *spectrum, i32 link, int start, int width
) noexcept nogil:
    cdef const u64 *idle = idle_in_fibre(spectrum, link, 0)
    cdef int fibre, lowest = NONE, words = spectrum.words
    for fibre in range(spectrum.fibre_count - 1, -1, -1):  # with no early exit to mispredict
        lowest = fibre if has_run(idle + fibre * words, words, start, width) else lowest
    return lowest


cdef inline bint starts_on_fibres(
    const Spectrum *spectrum, const Paths *paths, i32 segment, int width, int fibre,
    const u8 *fibres, const u64 *allowed, u64 *starts,
) noexcept nogil:
    """On one fibre of every link; or if `fibres` is not NULL, on those, by link."""
    cdef const i32 *links = links_on(paths, segment)
    cdef int word, at
    for word in range(spectrum.words):
        starts[word] = allowed[word]
        for at in range(paths.link_count[segment]):
            starts[word] &= idle_in_fibre(
                spectrum, links[at], fibre if fibres == NULL else fibres[at])[word]
    return keep_starts(starts, spectrum.words, width)


cdef inline bint starts_with_switching(
    const Spectrum *spectrum, const Paths *paths, i32 segment, int width, const u64 *allowed,
    u64 *starts,
) noexcept nogil:
    cdef const i32 *links = links_on(paths, segment)
    cdef int word, at, fibre, words = spectrum.words
    cdef u64[MAX_WORDS] own, on_link
    cdef u64 anywhere = 0
    for word in range(words):
        starts[word] = allowed[word]
    keep_starts(starts, words, width)
    for at in range(paths.link_count[segment]):
        for word in range(words):
            on_link[word] = 0
        for fibre in range(spectrum.fibre_count):
            for word in range(words):
                own[word] = idle_in_fibre(spectrum, links[at], fibre)[word]
            keep_starts(own, words, width)
            for word in range(words):
                on_link[word] |= own[word]
        anywhere = 0
        for word in range(words):
            starts[word] &= on_link[word]
            anywhere |= starts[word]
        if not anywhere:
            break
    return anywhere != 0


cdef inline int count_with_switching(
    const Spectrum *spectrum, const Paths *paths, i32 segment, int width, const u64 *starts,
    i32 *filled,
) noexcept nogil:
    """How many calls fit, by first-fit. `filled` is scratch for how far each fibre is."""
    cdef const i32 *links = links_on(paths, segment)
    cdef int at, fibre, calls, total = 0, words = spectrum.words, count = paths.link_count[segment]
    cdef int start = next_in(starts, words, 0, True)
    for at in range(count):
        for fibre in range(spectrum.fibre_count):
            filled[row_of(spectrum, links[at], fibre)] = 0
    while start < 64 * words:
        calls = spectrum.fibre_count
        for at in range(count):
            calls = min(calls, fill_fibres(spectrum, links[at], start, width, 0, filled))
        for at in range(count if calls and width > 1 else 0):
            fill_fibres(spectrum, links[at], start, width, calls, filled)
        total += calls
        start = next_in(starts, words, start + 1, True)
    return total


cdef inline int fill_fibres(
    const Spectrum *spectrum, i32 link, int start, int width, int calls, i32 *filled
) noexcept nogil:
    """So many of those that could still take a call at this start. Returns how many could."""
    cdef int fibre, count = 0
    cdef bint could
    filled += row_of(spectrum, link, 0)
    for fibre in range(spectrum.fibre_count):
        could = (filled[fibre] <= start) & has_run(
            idle_in_fibre(spectrum, link, fibre), spectrum.words, start, width)
        if count < calls and could:
            filled[fibre] = start + width
        count += could
    return count
