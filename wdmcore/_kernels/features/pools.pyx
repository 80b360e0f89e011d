"""Pools of transceivers and of regenerators, and the search for a way that they allow."""

cimport cython

import numpy as np

from ..core.candidates cimport Constraint, Room, ask_about
from ..core.common cimport NONE, count_bits, i32, u64
from ..core.network cimport record_of
from ..core.paths cimport ANY, section_end
from ..core.pools cimport destination_of, regenerators_on, source_of
from ..core.rooms cimport leave_no_starts

cdef enum:
    MOST_LEGS = 32  # more than the limit on ways allows
    FEW_SITES = 3   # with no more, trying every way is as quick as first ruling them all out

cdef struct Search:  # among the ways of one path; _model/regenerators.py has the words
    i32 path
    int sites
    u64 usable             # by site: whether its pools have what a regenerator needs
    u64[MOST_LEGS] known   # by a section's first leg and then its last: whether it has been tried,
    u64[MOST_LEGS] useless  # and whether it had no start
    int cause


cdef class Pools(Constraint):
    cdef i32[::1] idle       # by node
    cdef double[::1] time    # by node: the ends of the uses of its pool less their starts
    cdef i32[::1] nodes      # scratch
    cdef object sizes
    cdef bint ignores_sites  # for a moment, as if their pools had no limit

    def __init__(self, str name, sizes):
        self.name, self.sizes, self.idle = name, sizes, sizes.copy()
        self.filters = self.is_firm = self.hears_lightpaths = True
        self.time, self.nodes = np.zeros(len(sizes)), np.zeros(len(sizes), np.int32)

    cdef list memory(self):
        return [self.idle.base]

    def reset(self):
        self.time = -self.net.now * (self.sizes - self.idle)

    def counts(self):
        return {f"{self.name}_time": self.time + self.net.now * (self.sizes - self.idle)}

    cdef void taken(self, i32 lightpath) noexcept nogil:
        self.count(record_of(self.net, lightpath).path, -1)

    cdef void released(self, i32 lightpath) noexcept nogil:
        self.count(record_of(self.net, lightpath).path, 1)

    cdef void count(self, i32 path, int change) noexcept nogil:
        pass


cdef inline void change_pool(Pools self, i32 node, int change) noexcept nogil:
    self.idle[node] += change
    self.time[node] += change * self.net.now


@cython.final
cdef class Transceivers(Pools):
    """A lightpath holds one at each end of each section."""

    def __init__(self, sizes):
        Pools.__init__(self, "transceiver", sizes)
        self.is_gate = True

    cdef void count(self, i32 path, int change) noexcept nogil:
        cdef int at
        change_pool(self, source_of(self.net, path), change)
        change_pool(self, destination_of(self.net, path), change)
        for at in range(regenerators_on(self.net, path, &self.nodes[0])):
            change_pool(self, self.nodes[at], 2 * change)

    cdef bint rules_out(self, i32 path) noexcept nogil:
        return min(
            self.idle[source_of(self.net, path)], self.idle[destination_of(self.net, path)]) < 1

    cdef bint filter(self, Room *room) noexcept nogil:
        cdef int at
        if room.first:
            return True
        for at in range(
                0 if self.ignores_sites else regenerators_on(self.net, room.path, &self.nodes[0])):
            if self.idle[self.nodes[at]] < 2:
                return False
        return not self.rules_out(room.path)


@cython.final
cdef class Regenerators(Pools):
    cdef Transceivers transceivers  # None if they have no limit
    cdef bint remembers             # whether a first section that is refused always would be

    def __init__(self, sizes):
        Pools.__init__(self, "regenerator", sizes)
        self.regenerates = True

    def meet(self, allocator, view):
        cdef Constraint each
        self.remembers = True
        for each in self.candidates.filters:
            self.remembers &= not each.judges_paths
            if isinstance(each, Transceivers):
                self.transceivers = each

    cdef void count(self, i32 path, int change) noexcept nogil:
        cdef int at
        for at in range(regenerators_on(self.net, path, &self.nodes[0])):
            change_pool(self, self.nodes[at], change)

    cdef bint filter(self, Room *room) noexcept nogil:
        cdef int at
        for at in range(0 if room.first else regenerators_on(self.net, room.path, &self.nodes[0])):
            if not self.can_regenerate(self.nodes[at]):
                return False
        return True

    cdef inline bint can_regenerate(self, i32 node) noexcept nogil:
        return self.ignores_sites or (self.idle[node] > 0 and (
            self.transceivers is None or self.transceivers.idle[node] >= 2))

    cdef bint lacks_pools(self, Room *room) noexcept nogil:
        cdef i32 path = self.net.paths.plain[room.path]
        cdef int sites = self.net.paths.sites[path]
        if not sites or count_bits(self.usable_sites(path)) == sites:
            return False
        self.ignore_sites(True)
        ask_about(self.net, room, path, room.size)
        cdef bint found = self.find_way(room, self.candidates.filters)
        self.ignore_sites(False)
        return found

    cdef inline void ignore_sites(self, bint ignores) noexcept nogil:
        self.ignores_sites = ignores
        if self.transceivers is not None:
            self.transceivers.ignores_sites = ignores

    cdef u64 usable_sites(self, i32 path) noexcept nogil:
        cdef i32 fullest = self.net.paths.first_way[path] + (1 << self.net.paths.sites[path]) - 2
        cdef u64 usable = 0
        cdef int at
        for at in range(regenerators_on(self.net, fullest, &self.nodes[0])):
            usable |= <u64>self.can_regenerate(self.nodes[at]) << at
        return usable

    cdef bint find_way(self, Room *room, tuple constraints) noexcept nogil:
        """With no regenerator, then with one, and so on."""
        cdef Search search
        cdef int leg, count
        if self.candidates.search(room, constraints):
            return True
        search.path, search.sites = room.path, self.net.paths.sites[room.path]
        search.usable, search.cause = self.usable_sites(room.path), room.cause
        for leg in range(search.sites + 1):
            search.known[leg] = search.useless[leg] = 0
        if count_bits(search.usable) <= FEW_SITES or self.has_hope(&search, room):
            for count in range(1, count_bits(search.usable) + 1):
                if self.extend(&search, room, constraints, 0, 0, count):
                    return True
        room.path, room.cause = search.path, search.cause
        leave_no_starts(self.net, room)
        return False

    cdef bint has_hope(self, Search *search, Room *room) noexcept nogil:
        """Whether the shortest sections have room, without which no longer one has."""
        cdef int last, first = 0
        for last in range(search.sites + 1):
            if last == search.sites or search.usable >> last & 1:
                if not self.has_room(search, room, first, last):
                    return False
                first = last + 1
        return True

    cdef bint extend(
        self, Search *search, Room *room, tuple constraints, int way, int first, int more
    ) noexcept nogil:
        """A way that has come as far as this leg, by so many more regenerators, farthest first."""
        cdef int last
        if not more:
            return self.has_room(search, room, first, search.sites) and self.is_allowed(
                search, room, constraints, way)
        for last in range(search.sites - more, first - 1, -1):
            if search.usable >> last & 1 and self.has_room(search, room, first, last) and (
                    self.extend(search, room, constraints, way | 1 << last, last + 1, more - 1)):
                return True
        return False

    cdef bint has_room(self, Search *search, Room *room, int first, int last) noexcept nogil:
        """Whether the section of these legs has idle slots, and has not been refused."""
        cdef int way = (1 << first >> 1 | 1 << last) & (1 << search.sites) - 1
        if not search.known[first] >> last & 1:
            search.known[first] |= <u64>1 << last
            room.path = self.net.paths.first_way[search.path] + way - 1
            if not self.candidates.search_in(
                    room, section_end(&self.net.paths, room.path, 0) if first else 0, ANY, NONE,
                    self.candidates.nobody):
                search.useless[first] |= <u64>1 << last
        return not search.useless[first] >> last & 1

    cdef bint is_allowed(
        self, Search *search, Room *room, tuple constraints, int way
    ) noexcept nogil:
        cdef int last, first = 0, segment = 0
        room.path = self.net.paths.first_way[search.path] + way - 1
        if self.candidates.search_sections(room, constraints):
            return True
        search.cause = max(search.cause, room.cause)
        for last in range(search.sites + 1):
            if last == search.sites or way >> last & 1:
                if segment == room.first and (segment or self.remembers):
                    search.useless[first] |= <u64>1 << last
                first, segment = last + 1, section_end(&self.net.paths, room.path, segment)
        return False
