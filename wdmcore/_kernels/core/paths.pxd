# The table of paths, as flat arrays. _engines/simulation/path_table.py builds it.
#
# The candidates come first. Then come the backups and detours, and any route that a policy makes
# as it runs. A *segment* is a stretch of a path between converters or regenerators, on which a call
# has one start. A *format* is a size of call in one modulation; _model/formats.py has their chains.
# A *way* is a path with regenerators at some of its sites, as in _model/regenerators.py.

from .common cimport i32, u8

cdef enum:
    # With no converters, a segment's last link is repeated up to a multiple of this, which is
    # harmless. Most paths then take one turn of each loop, and its end is no longer mispredicted.
    PADDING = 4

cdef enum:  # in place of a format's band, or of its cores' neighbours
    ANY = -1
    NO_BAND = -2  # the format is never used, and only shows the least width of its chain

cdef struct Paths:
    # By path. Each array of firsts has one more entry, for the end of the last.
    const i32 *first_segment
    const i32 *first_link
    const i32 *links          # of all paths, end to end; with duplex, each before its reverse
    const i32 *hops
    const i32 *pair
    const i32 *plain          # the path of which it is a way, or else itself
    const i32 *sites          # how many it has; 0 for a way
    const i32 *first_way      # way number 1; the others follow it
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
    const i32 *fallbacks      # the next format to try, if this one has no start
    const i32 *bands          # the one that it is for
    const i32 *neighbours     # it is for the cores that have so many
    const double *limits      # the most live noise, or else crosstalk, as a share of the signal


cdef inline int segment_count(const Paths *paths, i32 path) noexcept nogil:
    return paths.first_segment[path + 1] - paths.first_segment[path]


cdef inline const i32 *links_on(const Paths *paths, i32 segment) noexcept nogil:
    return paths.padded + paths.first_padded[segment]


cdef inline int link_count_of(const Paths *paths, i32 path) noexcept nogil:
    return paths.first_link[path + 1] - paths.first_link[path]


cdef inline const i32 *links_of(const Paths *paths, i32 path) noexcept nogil:
    return paths.links + paths.first_link[path]


cdef inline int width_on(const Paths *paths, i32 path, i32 size) noexcept nogil:
    """On its first segment, in the narrowest format that could do."""
    return paths.widths[paths.first_format[paths.first_segment[path]] + size]


cdef inline int section_end(const Paths *paths, i32 path, int first) noexcept nogil:
    """A *section* is the segments from this one up to the next regenerator. They share a format."""
    cdef const u8 *regenerated = paths.regenerated + paths.first_segment[path]
    cdef int last = first + 1
    while last < segment_count(paths, path) and not regenerated[last]:
        last += 1
    return last


cdef inline int section_start(const Paths *paths, i32 path, int segment) noexcept nogil:
    while segment and not paths.regenerated[paths.first_segment[path] + segment]:
        segment -= 1
    return segment


cdef inline int links_before(const Paths *paths, i32 path, int segment) noexcept nogil:
    cdef int at, count = 0
    for at in range(segment):
        count += paths.link_count[paths.first_segment[path] + at]
    return count
