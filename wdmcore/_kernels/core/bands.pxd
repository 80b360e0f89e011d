# The bands of a fibre, and which format of a chain a call has in each.

from .blocks cimport keep_starts, longest_block
from .common cimport MAX_WORDS, NONE, i32, u64
from .network cimport Network
from .paths cimport ANY, NO_BAND, links_on
from .spectrum cimport Spectrum, idle_in_fibre


cdef inline int band_of(Network net, int slot) noexcept nogil:
    return slot // net.layout.band_slots if net.layout.bands > 1 else ANY


cdef inline bint suits_band(Network net, i32 format, int band) noexcept nogil:
    cdef int own = net.paths.bands[format]
    return own == ANY or own == band or (band == ANY and own != NO_BAND)


cdef inline bint suits_fibre(Network net, i32 format, int fibre) noexcept nogil:
    cdef int own = net.paths.neighbours[format]
    return own == ANY or fibre == NONE or own == net.layout.neighbours[fibre]


cdef inline i32 narrowest_from(Network net, i32 format, int band, int fibre) noexcept nogil:
    """The first of a chain for this band and fibre, or NONE. Either may be left open."""
    while format != NONE and not (
            suits_band(net, format, band) and suits_fibre(net, format, fibre)):
        format = net.paths.fallbacks[format]
    return format


cdef inline int width_in(Network net, i32 path, i32 size, int band, int fibre) noexcept nogil:
    """As `width_on`, in this band and fibre."""
    cdef i32 format = narrowest_from(
        net, net.paths.first_format[net.paths.first_segment[path]] + size, band, fibre)
    return 0 if format == NONE else net.paths.widths[format]


cdef inline u64 *within_band(Network net, const u64 *slots, int band, u64 *scratch) noexcept nogil:
    """These slots themselves, for ANY band; and else the scratch."""
    cdef int word
    if band < 0:
        return <u64 *>slots
    for word in range(net.spectrum.words):
        scratch[word] = slots[word] & net.layout.in_band[band][word]
    return scratch


cdef inline void starts_in_band(
    Network net, const Spectrum *spectrum, i32 segment, int width, int band, int fibre,
    const u64 *allowed, u64 *starts,
) noexcept nogil:
    """On one fibre of every link. It looks at the band's own words alone."""
    cdef const i32 *links = links_on(&net.paths, segment)
    cdef const u64 *idle
    cdef int at, word, low = band * net.layout.band_slots >> 6
    cdef int high = (band + 1) * net.layout.band_slots + 63 >> 6
    for word in range(spectrum.words):
        starts[word] = allowed[word] & net.layout.in_band[band][word]
    for at in range(net.paths.link_count[segment]):
        idle = idle_in_fibre(spectrum, links[at], fibre)
        for word in range(low, high):
            starts[word] &= idle[word]
    keep_starts(starts + low, high - low, width)


cdef inline int longest_in_a_band(Network net, const u64 *slots) noexcept nogil:
    """No block runs on from one band into the next."""
    cdef u64[MAX_WORDS] own
    cdef int band, longest = 0
    if net.layout.bands == 1:
        return longest_block(slots, net.spectrum.words)
    for band in range(net.layout.bands):
        longest = max(
            longest, longest_block(within_band(net, slots, band, own), net.spectrum.words))
    return longest
