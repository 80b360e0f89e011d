# The table of paths, as flat arrays. _engines/simulation/path_table.py builds it.
#
# The candidates come first. Then come the backups and detours, and any route that a policy makes
# as it runs. A *segment* is a stretch of a path between converters or regenerators, on which a call
# has one start. A *format* is a size of call in one modulation.

from .common cimport i32, u8

cdef enum:
    # With no converters, a segment's last link is repeated up to a multiple of this, which is
    # harmless. Most paths then take one turn of each loop, and its end is no longer mispredicted.
    PADDING = 4

cdef struct Paths:
    # By path. Each array of firsts has one more entry, for the end of the last.
    const i32 *first_segment
    const i32 *first_link
    const i32 *links          # of all paths, end to end; with duplex, each before its reverse
    const i32 *hops
    const i32 *pair
    int links_per_hop
    # By segment.
    const i32 *first_padded
    const i32 *padded         # the links again; see PADDING
    const i32 *link_count     # without the padding
    const i32 *first_format   # that of size 0; those of the other sizes follow it
    const u8 *regenerated     # whether it begins at a regenerator
    const double *lengths     # in km
    # By format.
    const i32 *widths         # in slots, with the guard; 0 if the size is beyond every reach
    const i32 *lit            # without the guard
    const i32 *fallbacks      # the next format to try, if a constraint leaves this one no start
    const double *most_noise  # as a share of the signal


cdef inline int segment_count(const Paths *paths, i32 path) noexcept nogil:
    return paths.first_segment[path + 1] - paths.first_segment[path]


cdef inline const i32 *links_on(const Paths *paths, i32 segment) noexcept nogil:
    return paths.padded + paths.first_padded[segment]


cdef inline int link_count_of(const Paths *paths, i32 path) noexcept nogil:
    return paths.first_link[path + 1] - paths.first_link[path]


cdef inline const i32 *links_of(const Paths *paths, i32 path) noexcept nogil:
    return paths.links + paths.first_link[path]


cdef inline int width_on(const Paths *paths, i32 path, i32 size) noexcept nogil:
    """On its first segment, in the first format that could do."""
    return paths.widths[paths.first_format[paths.first_segment[path]] + size]


cdef inline int section_end(const Paths *paths, i32 path, int first) noexcept nogil:
    """A *section* is the segments from this one up to the next regenerator. They share a format."""
    cdef const u8 *regenerated = paths.regenerated + paths.first_segment[path]
    cdef int last = first + 1
    while last < segment_count(paths, path) and not regenerated[last]:
        last += 1
    return last
