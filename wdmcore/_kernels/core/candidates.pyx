"""Where a request has room, and why it has none. candidates.pxd describes it."""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

import numpy as np

from .bands cimport band_of, longest_in_a_band, narrowest_from, suits_band, suits_fibre
from .blocks cimport count_calls_in_two_words, next_in
from .common cimport address_of, bit_of, lowest_in_set, member
from .fibres cimport count_with_switching
from .network cimport new_lightpath, record_of
from .paths cimport ANY, links_before, section_end, section_start, width_on
from .rooms cimport (
    copy_answer, first_format, idle_starts, lack_of_room, leave_no_starts, set_format,
)
from .spectrum cimport WIDE, idle_on

CAUSES = ("reach", "capacity", "continuity", "unreachable", "refused")


cdef class Constraint(Listener):
    cdef bint filter(self, Room *room) noexcept nogil:
        return True

    cdef int complete(self, i32 lightpath, bint tentative) noexcept nogil:
        return ACCEPTED

    cdef bint rules_out(self, i32 path) noexcept nogil:
        return False

    cdef bint find_way(self, Room *room, tuple constraints) noexcept nogil:
        return False

    cdef bint lacks_pools(self, Room *room) noexcept nogil:
        return False

    cdef double added_cost(self, i32 path, double limit) noexcept nogil:
        return 0


@cython.final
cdef class Candidates(Listener):
    def __init__(self, Network net not None, list constraints):
        """It adds the constraints to the network. Those that filter come before the others."""
        cdef Constraint each
        cdef int rank, most = net.layout.most_paths
        self.net, self.arrays, self.causes = net, [], list(CAUSES)
        self.filters = self.completers = self.firm = self.gates = self.nobody = ()
        self.chain, self.widens = tuple(constraints), net.layout.has_chains
        self.struck_turn = self.turn_elsewhere = self.cause_after_strikes = NONE
        for each in constraints:
            each.candidates, each.cause = self, len(self.causes)
            net.add(each)
            self.causes.append(each.name)
            self.filters += (each,) if each.filters else ()
            self.completers += (each,) if each.completes else ()
            self.firm += (each,) if each.filters and each.is_firm else ()
            self.gates += (each,) if each.is_gate else ()
            self.regenerators = each if each.regenerates else self.regenerators
        self.is_strict = self.widens or bool(self.filters)
        # A narrow call that may switch fibres needs only what is idle on any of them.
        is_plain = not self.is_strict and (
            net.spectrum.fibre_count == 1 or (net.spectrum.switching and not net.case & WIDE))
        self.plain_case = net.case if is_plain and net.layout.table.allows_all else NONE
        self.may_stop_early = len(self.filters) == 1 and self.filters[0] not in self.completers
        self.struck_ways = <i32 *>allocate(self, most * sizeof(i32))
        self.new_room(&self.room)
        self.new_room(&self.counting[0])
        self.new_room(&self.counting[1])
        self.struck = <u64 *>allocate(self, most * net.most_segments * net.spectrum.words * 8)
        self.struck_in_fits = <u64 *>allocate(self, 2 * net.most_segments * net.spectrum.words * 8)
        self.filled = <i32 *>allocate(self, net.spectrum.link_count * net.spectrum.fibre_count * 4)
        if self.filters:
            self.known = <Room *>allocate(self, most * sizeof(Room))
            self.known.segments = <Starts *>allocate(
                self, most * net.layout.most_segments * sizeof(Starts))
            for rank in range(most):
                self.known[rank].segments = self.known.segments + rank * net.layout.most_segments

    cdef new_room(self, Room *room):
        room.segments = <Starts *>allocate(self, self.net.most_segments * sizeof(Starts))

    cdef bint find_anywhere(self, Room *room, i32 path, bint wholly) noexcept nogil:
        ask_about(self.net, room, path, self.net.request.size)
        path = self.net.paths.plain[path]
        if not self.net.layout.table.allows_all and path < self.net.layout.candidate_count:
            room.allowed = self.net.layout.table.allowed + self.net.spectrum.words * row_for(
                &self.net.layout.table, path, room.size)
        if is_unconstrained(self) and self.net.spectrum.fibre_count == 1:
            return find_idle(WIDE, self.net, room)
        return find_constrained(self, room, wholly)

    cdef bint search(self, Room *room, tuple constraints) noexcept nogil:
        cdef bint found = True
        if count_of(constraints) and (section_end(&self.net.paths, room.path, 0)
                                      < segment_count(&self.net.paths, room.path)):
            # Since a constraint is asked only where there is room.
            found = self.search_sections(room, self.nobody)
        if found and self.search_sections(room, constraints):
            return True
        if count_of(constraints) or not room.spectrum.switching or self.net.layout.bands > 1:
            leave_no_starts(self.net, room)
        return False

    cdef bint search_sections(self, Room *room, tuple constraints) noexcept nogil:
        cdef int count = segment_count(&self.net.paths, room.path)
        cdef bint found = True
        self.searches += 1
        room.search, room.last = self.searches, 0
        while room.last < count and (found or not count_of(constraints)):
            room.first, room.last = room.last, section_end(&self.net.paths, room.path, room.last)
            found &= search_section(self, room, ANY, NONE, constraints)
        if found:
            room.cause = NO_CAUSE
        return found

    cdef bint search_in(
        self, Room *room, int segment, int band, int fibre, tuple constraints
    ) noexcept nogil:
        self.searches += 1
        room.search, room.first = self.searches, section_start(&self.net.paths, room.path, segment)
        room.last = section_end(&self.net.paths, room.path, room.first)
        if self.is_asking:
            return search_section(self, room, band, fibre, self.nobody)
        return search_section(self, room, band, fibre, constraints)

    cdef bint search_segment(self, Room *room, int segment, int band, int fibre) noexcept nogil:
        cdef i32 format = narrowest_from(
            self.net, first_format(self.net, room, segment), band, fibre)
        if format == NONE:
            return False
        self.searches += 1
        room.search, room.first, room.last = self.searches, segment, segment + 1
        set_format(self.net, room, segment, format)
        return idle_starts(self.net, room, fibre) and first_refusal(room, self.firm) == NO_CAUSE

    cdef bint follow_starts(self, Room *room, const Lightpath *lightpath) noexcept nogil:
        cdef int segment, band, start
        for segment in range(
                segment_count(&self.net.paths, room.path) if self.net.layout.bands > 1 else 0):
            start, band = lightpath.segments[segment].start, self.net.paths.bands[
                room.segments[segment].format]
            if start != NONE and band != ANY and band != band_of(self.net, start):
                room.wholly = True
                if not self.search_in(room, segment, band_of(self.net, start), NONE, self.filters):
                    return False
        return True

    cdef void all_starts(self, Room *room, int segment, u64 *slots) noexcept nogil:
        cdef int band, word, own = self.net.paths.bands[room.segments[segment].format]
        memcpy(slots, room.segments[segment].slots, 8 * room.spectrum.words)
        if own < 0 or lowest_in_set(slots, room.spectrum.words) == NONE:
            return
        for band in range(self.net.layout.bands):
            if band != own and self.search_in(room, segment, band, NONE, self.filters):
                for word in range(room.spectrum.words):
                    slots[word] |= room.segments[segment].slots[word]

    cdef int count(self, const Room *room) noexcept nogil:
        cdef int count = segment_count(&self.net.paths, room.path)
        if is_unconstrained(self) and room.spectrum.switching and self.net.layout.bands == 1:
            return count_section(self, room, 0, count)
        # A strike lowers no count. The other bands add to it, as other fibres do with no switching.
        cdef Room asked = self.counting[self.is_asking]
        cdef int band, fibre, total, fewest = 2147483647
        cdef i32 format
        ask_about(self.net, &asked, room.path, room.size)
        asked.allowed, asked.last = room.allowed, 0
        while asked.last < count:
            asked.first, asked.last = asked.last, section_end(
                &self.net.paths, room.path, asked.last)
            total, format = 0, room.segments[asked.first].format
            for band in range(1 if self.net.paths.bands[format] == ANY else self.net.layout.bands):
                for fibre in range(1 if room.spectrum.switching else room.spectrum.fibre_count):
                    total += count_in(
                        self, &asked, narrowest_from(self.net, format, band, fibre), fibre)
            fewest = min(fewest, total)
        return fewest

    cdef int free_count(self, Room *room, i32 path) noexcept nogil:
        cdef i64 struck_turn = self.struck_turn
        if not count_of(self.filters):
            self.struck_turn = NONE
        cdef int free = self.count(room) if find(self, room, path, True) else 0
        self.struck_turn = struck_turn
        return free

    cdef int width(self, Room *room, i32 path) noexcept nogil:
        if not self.widens and self.regenerators is None:
            return width_on(&self.net.paths, path, self.net.request.size)
        find(self, room, path, False)
        return room.segments[0].width

    cdef int next_block(self, Room *room, int segment, int begin, int *length) noexcept nogil:
        """Where not every start in a run of idle slots can be taken, runs of starts stand in."""
        cdef const Spectrum *spectrum = &self.net.spectrum
        cdef u64[MAX_WORDS] slots
        cdef int band
        cdef bint by_starts = self.net.request.call != NONE and (self.is_strict or (
            spectrum.fibre_count > 1 and (self.net.layout.case & WIDE or not spectrum.switching)))
        if by_starts:
            find(self, room, room.path, True)
            self.all_starts(room, segment, slots)
        else:
            idle_on(
                WIDE, spectrum, &self.net.paths, self.net.paths.first_segment[room.path] + segment,
                self.net.layout.all_slots, slots)
        cdef int start = next_in(slots, spectrum.words, max(begin, 0), True)
        length[0], band = next_in(slots, spectrum.words, start, False) - start, band_of(
            self.net, start)
        if band != ANY and length[0]:
            length[0] = min(length[0], (band + 1) * self.net.layout.band_slots - start)
        if by_starts and length[0]:
            if band != ANY:
                self.search_in(room, segment, band, NONE, self.filters)
            length[0] += room.segments[segment].width - 1
        return start if length[0] else NONE

    cdef int widest_room(self, i32 path) noexcept nogil:
        cdef Room *room = &self.counting[0]
        cdef int segment, middle, fits = 0, too_wide = self.net.layout.band_slots + 1
        cdef int count = segment_count(&self.net.paths, path)
        ask_about(self.net, room, path, 0)
        room.first, room.last = 0, count
        if self.net.spectrum.fibre_count == 1:
            for segment in range(count):
                idle_on(
                    WIDE, room.spectrum, &self.net.paths,
                    self.net.paths.first_segment[path] + segment,
                    room.allowed, room.segments.slots)
                too_wide = min(too_wide, longest_in_a_band(self.net, room.segments.slots))
            return too_wide
        while too_wide - fits > 1:
            middle = (fits + too_wide) // 2
            for segment in range(count):
                room.segments[segment].width = middle
            if fits_anywhere(self.net, room):
                fits = middle
            else:
                too_wide = middle
        return fits

    cdef int complete(self, i32 lightpath, bint tentative) noexcept nogil:
        cdef Py_ssize_t at
        cdef int answer = ACCEPTED
        for at in range(count_of(self.completers)):
            if answer == ACCEPTED:
                self.cause = (<Constraint>member(self.completers, at)).cause
                answer = (<Constraint>member(self.completers, at)).complete(lightpath, tentative)
        if answer != ACCEPTED and record_of(self.net, lightpath).is_taken:
            self.net.release(lightpath, self.net.hearing_lightpaths)
        return answer

    cdef int first_fit(self, Room *room, i32 lightpath, bint tentative) noexcept nogil:
        cdef Lightpath *record = record_of(self.net, lightpath)
        cdef int segment, start, words = room.spectrum.words
        cdef i64 length = self.net.most_segments * words
        # A backup is fitted while its working lightpath is, so each has its own strikes.
        cdef u64 *struck = self.struck_in_fits + (room.role != WORKING) * length
        while True:
            for segment in range(segment_count(&self.net.paths, room.path)):
                record.segments[segment].start = lowest_in_set(room.segments[segment].slots, words)
            fill_in(self.net, room, record)
            segment = self.complete(lightpath, tentative)
            if segment < 0:
                return NO_CAUSE if segment == ACCEPTED else self.cause
            if room.struck == NULL:
                memset(struck, 0, 8 * length)
            elif room.struck != struck:
                memcpy(struck, room.struck, 8 * length)
            start, room.struck = record.segments[segment].start, struck
            struck[segment * words + (start >> 6)] |= bit_of(start)
            if not self.search(room, self.filters):
                return self.cause

    cdef bint rules_out(self, i32 path) noexcept nogil:
        cdef Py_ssize_t at
        for at in range(count_of(self.chain)):
            if (<Constraint>member(self.chain, at)).rules_out(path):
                return True
        return False

    cdef double added_cost(self, i32 path, double limit) noexcept nogil:
        cdef Py_ssize_t at
        cdef double cost = 0
        for at in range(count_of(self.completers)):
            if cost < INFINITY:
                cost += (<Constraint>member(self.completers, at)).added_cost(path, limit - cost)
        return cost

    cdef u64 *strikes_on(self, i32 path) noexcept nogil:
        cdef i64 line = self.net.most_segments * self.net.spectrum.words
        cdef i32 first = self.net.request.first_path, rank = self.net.paths.plain[path] - first
        if self.struck_turn != self.net.request.turn:
            self.struck_turn, self.strike_cause = self.net.request.turn, REACH
            memset(self.struck, 0, (self.net.request.last_path - first) * line * 8)
            memset(self.struck_ways, 255, (self.net.request.last_path - first) * sizeof(i32))
        self.net.changes += 1  # so that what is known is found again
        self.struck_ways[rank] = path
        return self.struck + rank * line

    cdef int cause_on(self, i32 path) noexcept nogil:
        cdef Room *room = &self.room
        cdef bint found
        cdef int cause = closed_gate(self, path)
        if cause != NO_CAUSE:
            return cause
        if self.net.layout.table.allows_all and self.struck_turn != self.net.request.turn:
            found = find(self, room, path, False)
        else:
            ask_about(self.net, room, path, self.net.request.size)
            found = search_ways(self, room, self.filters)
        if found:
            return self.objection(room)
        cause = room.cause if room.cause >= FIRST_CONSTRAINT else lack_of_room(self.net, path)
        if self.regenerators is not None and self.regenerators.lacks_pools(room):
            return max(cause, self.regenerators.cause)
        return cause

    cdef int objection(self, Room *room) noexcept nogil:
        """Where there is room. It spoils the room's starts."""
        if not count_of(self.completers):
            return NO_CAUSE
        cdef i32 trial = new_lightpath(self.net, room.size)
        cdef int cause = self.first_fit(room, trial, True)
        self.net.discard(trial)
        return cause

    cdef int cause_of_loss(self) noexcept nogil:
        """That of the path which came nearest to having room."""
        cdef int own, cause = REACH
        cdef i32 path
        if (own := closed_gate(self, self.net.request.first_path)) != NO_CAUSE:
            return own
        if self.cause_after_strikes != NONE:
            return self.cause_after_strikes
        if self.turn_elsewhere == self.net.request.turn:
            cause = self.cause_elsewhere
            if self.only_elsewhere:
                return cause
        for path in range(self.net.request.first_path, self.net.request.last_path):
            own = self.cause_on(path)
            if own == NO_CAUSE:
                return own
            cause = max(cause, own)
        return cause

    cdef void weigh_strikes(self) noexcept nogil:
        """A constraint may have struck out the last start, where another choice would do."""
        cdef int own, cause = REACH
        cdef i32 path, way
        self.cause_after_strikes = NONE
        if self.struck_turn != self.net.request.turn or not count_of(self.filters):
            return
        for path in range(self.net.request.first_path, self.net.request.last_path):
            way = self.struck_ways[path - self.net.request.first_path]
            ask_about(self.net, &self.room, way, self.net.request.size)
            if way != NONE and self.search(&self.room, self.filters):
                ask_about(self.net, &self.room, way, self.net.request.size)
                self.room.struck = self.strikes_on(way)
                own = self.strike_cause
                if self.search(&self.room, self.filters):
                    own = self.objection(&self.room)
            else:
                own = self.cause_on(path)
            if own == NO_CAUSE:
                return
            cause = max(cause, own)
        self.cause_after_strikes = cause

    cdef void note_cause(self, int cause, bint only) noexcept nogil:
        if self.turn_elsewhere == self.net.request.turn and not only:
            cause = max(cause, self.cause_elsewhere)
        self.turn_elsewhere, self.cause_elsewhere = self.net.request.turn, cause
        self.only_elsewhere = only


cdef void *allocate(Candidates self, Py_ssize_t size) except NULL:
    self.arrays.append(np.zeros(size // 8 + 1, np.uint64))
    return address_of(self.arrays[len(self.arrays) - 1])


cdef inline int closed_gate(Candidates self, i32 path) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(count_of(self.gates)):
        if (<Constraint>member(self.gates, at)).rules_out(path):
            return (<Constraint>member(self.gates, at)).cause
    return NO_CAUSE


cdef bint find_constrained(Candidates self, Room *room, bint wholly) noexcept nogil:
    """The answer is kept until the network or the request changes, since constraints are slow."""
    cdef i32 plain = self.net.paths.plain[room.path], rank = plain - self.net.request.first_path
    cdef bint is_candidate = 0 <= rank and plain < self.net.request.last_path
    cdef bint is_open = room.path == plain  # so any of its ways will do
    cdef Room *known
    if is_candidate and self.struck_turn == self.net.request.turn and (
            self.struck_ways[rank] != NONE):
        if not is_open and room.path != self.struck_ways[rank]:
            leave_no_starts(self.net, room)
            room.cause = REACH
            return False
        room.path, is_open = self.struck_ways[rank], False
        room.struck = self.struck + rank * self.net.most_segments * self.net.spectrum.words
    if self.is_asking or not count_of(self.filters):
        return search_ways(self, room, self.nobody) if is_open else self.search(room, self.nobody)
    room.wholly = wholly or not self.may_stop_early
    if not is_candidate:
        return search_ways(self, room, self.filters)
    known = self.known + rank
    if known.search == self.net.changes and known.wholly >= room.wholly and (
            self.net.paths.plain[known.path] if is_open else known.path) == room.path:
        copy_answer(self.net, known, room)
    elif is_open:
        room.wholly |= not search_ways(self, room, self.filters)
        copy_answer(self.net, room, known)
        known.search = self.net.changes
    else:
        return self.search(room, self.filters)
    return room.cause == NO_CAUSE


cdef inline bint search_section(
    Candidates self, Room *room, int band, int only_fibre, tuple constraints
) noexcept nogil:
    """The first format, and then the lowest fibre, on which every segment keeps a start."""
    cdef i32 format = first_format(self.net, room, room.first)
    cdef int segment, fibre, refusal, own, cause = REACH
    cdef int full = 0  # the bands in which a format has found no room, and so no wider one can
    cdef int every_band = 1 if self.net.paths.bands[format] == ANY else (
        1 << self.net.layout.bands) - 1
    cdef bint has_room, is_fixed = False
    if room.wish != NULL:
        is_fixed = room.wish.segments[room.first].format != NONE
        for segment in range(room.first, room.last):
            if room.wish.segments[segment].start != NONE:
                band = band_of(self.net, room.wish.segments[segment].start)
    if room.spectrum.switching:
        only_fibre = 0
    elif room.fibres != NULL:
        only_fibre = room.fibres[links_before(&self.net.paths, room.path, room.first)]
    while format != NONE and full != every_band:
        own = 1 << max(self.net.paths.bands[format], 0)
        if suits_band(self.net, format, band) and not full & own:
            for segment in range(room.first, room.last):
                set_format(self.net, room, segment, format)
            has_room = False
            for fibre in range(max(only_fibre, 0), (
                    room.spectrum.fibre_count if only_fibre == NONE else only_fibre + 1)):
                if suits_fibre(self.net, format, fibre) and idle_starts(self.net, room, fibre):
                    has_room, refusal = True, first_refusal(room, constraints)
                    if refusal == NO_CAUSE:
                        return True
                    cause = max(cause, refusal)
            if not has_room and self.net.paths.neighbours[format] == ANY:
                full |= own
        format = NONE if is_fixed else self.net.paths.fallbacks[format]
    room.cause = cause
    return False


cdef bint fits_anywhere(Network net, Room *room) noexcept nogil:
    """At the widths that it has been given, in some band and on some fibre."""
    cdef int band, fibre
    room.segments.format = NONE
    for band in range(net.layout.bands):
        room.allowed = net.layout.in_band[band]
        for fibre in range(1 if room.spectrum.switching else room.spectrum.fibre_count):
            if idle_starts(net, room, fibre):
                return True
    return False


cdef inline int count_in(Candidates self, Room *room, i32 format, int fibre) noexcept nogil:
    cdef int segment
    if format == NONE:
        return 0
    for segment in range(room.first, room.last):
        set_format(self.net, room, segment, format)
    if not idle_starts(self.net, room, fibre) or not (
            self.is_asking or first_refusal(room, self.firm) == NO_CAUSE):
        return 0
    return count_section(self, room, room.first, room.last)


cdef inline int first_refusal(Room *room, tuple constraints) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(count_of(constraints)):
        if not (<Constraint>member(constraints, at)).filter(room):
            return (<Constraint>member(constraints, at)).cause
    return NO_CAUSE


cdef inline int count_section(
    Candidates self, const Room *room, int first, int last
) noexcept nogil:
    cdef const Starts *starts
    cdef int segment, calls, fewest = 2147483647
    for segment in range(first, last):
        starts = room.segments + segment
        if starts.fibre == NONE:
            calls = count_with_switching(
                room.spectrum, &self.net.paths, self.net.paths.first_segment[room.path] + segment,
                starts.width, starts.slots, self.filled)
        elif room.spectrum.words == 2 and starts.width > 1:
            calls = count_calls_in_two_words(starts.slots, starts.width)
        else:
            calls = count_calls(starts.slots, room.spectrum.words, starts.width)
        fewest = min(fewest, calls)
    return fewest
