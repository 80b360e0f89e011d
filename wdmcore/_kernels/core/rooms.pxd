# What the idle slots alone say of a Room, before any constraint is asked.

from libc.string cimport memset

from .bands cimport starts_in_band, within_band
from .candidates cimport CAPACITY, CONTINUITY, REACH, UNREACHABLE, Room, Starts
from .common cimport MAX_WORDS, NONE, bit_of, i32, u8, u64
from .fibres cimport idle_count, starts_on_fibres, starts_with_switching
from .network cimport Network
from .paths cimport ANY, links_before, links_on, segment_count
from .spectrum cimport WIDE, Spectrum, find_starts, row_of


cdef inline void copy_answer(Network net, const Room *source, Room *target) noexcept nogil:
    cdef int segment, word
    cdef const Starts *starts
    target.path, target.wholly, target.cause = source.path, source.wholly, source.cause
    for segment in range(segment_count(&net.paths, source.path)):
        starts = source.segments + segment
        target.segments[segment].format = starts.format
        target.segments[segment].width = starts.width
        target.segments[segment].fibre = starts.fibre
        for word in range(net.spectrum.words):
            target.segments[segment].slots[word] = starts.slots[word]


cdef inline i32 first_format(Network net, const Room *room, int segment) noexcept nogil:
    if room.wish != NULL and room.wish.segments[segment].format != NONE:
        return room.wish.segments[segment].format
    return net.paths.first_format[net.paths.first_segment[room.path] + segment] + room.size


cdef inline void set_format(Network net, Room *room, int segment, i32 format) noexcept nogil:
    room.segments[segment].format, room.segments[segment].width = format, net.paths.widths[format]


cdef inline bint idle_starts(Network net, Room *room, int fibre) noexcept nogil:
    """On each segment of the section, at its width. `fibre` matters only with no switching."""
    cdef const Spectrum *spectrum = room.spectrum
    cdef i32 first = net.paths.first_segment[room.path]
    cdef const u8 *fibres = room.fibres
    cdef int segment, word, wished, words = spectrum.words
    cdef i32 format = room.segments[room.first].format
    cdef int band = ANY if format == NONE else net.paths.bands[format]
    cdef bint is_plain = fibres == NULL and (spectrum.fibre_count == 1 or not spectrum.switching)
    cdef u64[MAX_WORDS] scratch
    cdef const u64 *allowed = NULL if band >= 0 and is_plain else within_band(
        net, room.allowed, band, scratch)
    cdef bint found = True
    cdef u64 anywhere
    cdef Starts *starts
    if fibres != NULL:
        fibres += links_before(&net.paths, room.path, room.first)
    for segment in range(room.first, room.last):
        starts = room.segments + segment
        starts.fibre = NONE if spectrum.switching and spectrum.fibre_count > 1 else fibre
        if not 0 < starts.width <= spectrum.slots:
            memset(starts.slots, 0, 8 * words)
        elif allowed == NULL:
            starts_in_band(
                net, spectrum, first + segment, starts.width, band, fibre, room.allowed,
                starts.slots)
        elif fibres != NULL or not spectrum.switching:
            starts_on_fibres(
                spectrum, &net.paths, first + segment, starts.width, fibre, fibres, allowed,
                starts.slots)
        elif spectrum.fibre_count > 1 and starts.width > 1:
            starts_with_switching(
                spectrum, &net.paths, first + segment, starts.width, allowed, starts.slots)
        else:
            find_starts(
                WIDE, spectrum, &net.paths, first + segment, starts.width, allowed, starts.slots)
        wished, anywhere = NONE if room.wish == NULL else room.wish.segments[segment].start, 0
        for word in range(words):
            if room.struck != NULL:
                starts.slots[word] &= ~room.struck[segment * words + word]
            if wished != NONE:
                starts.slots[word] &= bit_of(wished) if word == wished >> 6 else 0
            anywhere |= starts.slots[word]
        found &= anywhere != 0
        if fibres != NULL:
            fibres += net.paths.link_count[first + segment]
    return found


cdef inline void leave_no_starts(Network net, Room *room) noexcept nogil:
    cdef int segment
    for segment in range(segment_count(&net.paths, room.path)):
        set_format(net, room, segment, first_format(net, room, segment))
        memset(room.segments[segment].slots, 0, 8 * room.spectrum.words)


cdef inline int lack_of_room(Network net, i32 path) noexcept nogil:
    """With a regenerator at every site, which makes it as narrow as it can be."""
    cdef int at, width, cause = CONTINUITY
    cdef i32 segment, link
    if net.paths.sites[path]:
        path = net.paths.first_way[path] + (1 << net.paths.sites[path]) - 2
    for segment in range(net.paths.first_segment[path], net.paths.first_segment[path + 1]):
        width = net.paths.widths[net.paths.first_format[segment] + net.request.size]
        cause = cause if width else REACH
        for at in range(net.paths.link_count[segment]):
            link = links_on(&net.paths, segment)[at]
            if not net.spectrum.installed[row_of(&net.spectrum, link, 0) * net.spectrum.words]:
                return UNREACHABLE
            if cause != REACH and idle_count(&net.spectrum, link) < width:
                cause = CAPACITY
    return cause
