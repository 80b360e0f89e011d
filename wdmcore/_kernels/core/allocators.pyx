"""How a request's lightpath is chosen. allocators.pxd describes it."""

from libc.math cimport INFINITY, NAN
from libc.string cimport memset

from collections import namedtuple

import numpy as np

from wdmcore._errors import PluginError

from .assignment cimport count_usage, pick
from .candidates cimport (
    ACCEPTED, NOT_THIS_PATH, Starts, ask_about, fibre_at, fill_in, find, is_unconstrained,
)
from .common cimport (
    MAX_WORDS, NONE, Apart, bit_of, contains, count_of, i16, lowest_bit, lowest_in_set, u8,
)
from .layout cimport FIRST_PATH, MOST_FREE, Table, row_for, table_admits
from .lightpaths cimport Segment, fibres_of
from .network cimport Network, new_lightpath, record_of, set_lightpath
from .paths cimport links_before, links_of, links_on, segment_count
from .spectrum cimport FIXED_GRID, FULL_CONVERSION, ONE_SEGMENT, WIDE, release, take, words_in

# An allocator's view of a path, or of one start on one of its segments. `verdict` is "refused" or
# "not tried" if it could not have been chosen whatever the others were like, and otherwise None.
Opinion = namedtuple("Opinion", "path segment start cost verdict detail", defaults=[None] * 5)


cdef class Allocator(Listener):
    def join(self, Candidates candidates not None, Allocator assigner, Allocator router):
        """Add it to the candidates' network."""
        self.join_unheard(candidates, assigner, router)
        candidates.net.add(self)

    def join_unheard(self, Candidates candidates not None, Allocator assigner, Allocator router):
        """For one that has nothing to hear, and nothing to save."""
        self.net = candidates.net
        self.candidates, self.assigner, self.router = candidates, assigner, router
        self.wait_until, self.room_time = NAN, NONE
        is_first_fit = self.net.assignment.first_fit and not (
            has_chooser(self) or candidates.filters or candidates.completers)
        self.takes_lowest = is_first_fit and self.net.spectrum.fibre_count == 1
        self.takes_first_path = is_first_fit and Allocator.goes_in_order.__get__(self)
        candidates.new_room(&self.room)
        self.admitted_paths = np.zeros(candidates.net.layout.most_paths, np.int32)
        self.verdicts = np.zeros(candidates.net.layout.most_paths, np.int64)

    @property
    def goes_in_order(self):
        """Whether a call takes the first path that will have it, and later ones are not tried."""
        return self.net.layout.routing == FIRST_PATH and not (
            self.places or self.chooses_path or self.router is not None)

    cdef void decide(self, i32 call) noexcept nogil:
        set_lightpath(self.net, call, first_accepted(self))

    cdef i32 place(self) noexcept nogil:
        return first_accepted(self)

    cdef Choice choose(self, Lightpath *lightpath) noexcept nogil:
        """The policy's or the routing's choice among the paths that are admitted."""
        if self.takes_first_path:
            take_first_path(self, &lightpath.path)
            return REFUSED if lightpath.path == NONE else ROUTED
        cdef const Table *table = &self.net.layout.table
        cdef bint asks = self.places or self.chooses_path or self.router is not None
        cdef bint counts = self.admits_by_count or self.net.layout.routing == MOST_FREE
        cdef bint wholly = not self.net.assignment.first_fit or has_chooser(self)
        cdef i32 candidate, path, row, best = NONE
        cdef int free = 1, admitted = 0
        cdef double merit, most_merit = -64 * MAX_WORDS
        for candidate in range(self.net.request.first_path, self.net.request.last_path):
            self.room_time = NONE
            if not find(self.candidates, &self.room, candidate, wholly):
                continue
            self.room_time, row = self.net.changes, row_for(table, candidate, self.net.request.size)
            if counts or not table.always[row]:
                free = self.candidates.count(&self.room)
            path = self.room.path
            if (self.admits or not table.always[row]) and not is_admitted(self, path, row, free):
                continue
            if asks:
                self.admitted_paths[admitted] = path
                admitted += 1
                continue
            if self.net.layout.routing == FIRST_PATH:
                best = path
                break
            if self.net.layout.routing == MOST_FREE:
                merit = free / self.net.layout.divisors[self.net.paths.hops[path]]
            else:
                merit = -lowest_in_set(self.room.segments.slots, self.net.spectrum.words)
            if merit > most_merit:
                best, most_merit = path, merit
        if admitted and (self.places or self.chooses_path):  # which overrules the routing
            best = self.choose_path(&self.admitted_paths[0], admitted, lightpath)
        elif admitted:
            best = self.router.choose_path(&self.admitted_paths[0], admitted, lightpath)
        lightpath.path = best
        return REFUSED if best == NONE else PARTLY_PLACED if self.places else ROUTED

    cdef bint assign(self, Room *room, Lightpath *lightpath) noexcept nogil:
        cdef int segment, start, count = segment_count(&self.net.paths, room.path)
        cdef int words = self.net.spectrum.words, held = 0
        cdef bint asks = has_chooser(self), is_sound = True
        cdef u64 *starts
        lightpath.segment_count = count
        for segment in range(count):
            starts, start = room.segments[segment].slots, lightpath.segments[segment].start
            if start == NONE and self.chooses_start:
                start = self.choose_start(room.path, segment, starts)
            if start == NONE and self.assigner is not None:
                start = self.assigner.choose_start(room.path, segment, starts)
            if start == NONE:
                start = pick(
                    &self.net.assignment, &self.net.stream, starts, words,
                    room.segments[segment].width, room.size)
            elif not (0 <= start < 64 * words and contains(starts, start)):
                is_sound = False
                break
            lightpath.segments[segment].start = <i16>start
            # A rule that looks at the network must see the earlier segments busy.
            if segment + 1 < count and (asks or self.net.assignment.usage_sign):
                hold(self.net, room, lightpath, segment, asks, True)
                held += 1
        for segment in range(held):
            hold(self.net, room, lightpath, segment, asks, False)
        if is_sound:
            fill_in(self.net, room, lightpath)
        else:
            chose_a_busy_start(self)
        return is_sound

    cdef i32 grant(self, const Lightpath *wish, i32 size) noexcept nogil:
        cdef int segment
        self.room_time = NONE
        ask_about(self.net, &self.room, wish.path, size)
        self.room.wish = wish
        if not self.candidates.search(&self.room, self.candidates.filters):
            return NONE
        cdef i32 number = new_lightpath(self.net, size)
        cdef Lightpath *lightpath = record_of(self.net, number)
        for segment in range(segment_count(&self.net.paths, wish.path)):
            lightpath.segments[segment].start = wish.segments[segment].start
        if (self.assign(&self.room, lightpath)
                and self.candidates.complete(number, False) == ACCEPTED):
            return number
        self.net.discard(number)
        return NONE

    cdef void blocked(self) noexcept nogil:
        pass

    cdef bint admit(self, i32 path, int free) noexcept nogil:
        return True

    cdef i32 choose_path(self, const i32 *paths, int count, Lightpath *lightpath) noexcept nogil:
        return paths[0]

    cdef int choose_start(self, i32 path, int segment, const u64 *starts) noexcept nogil:
        return NONE

    cdef void make_room(self, Defragmenter defragmenter, i32 chosen) noexcept nogil:
        pass

    cdef double backup_cost(self, const Room *room, double limit, Lightpath *backup) noexcept nogil:
        return INFINITY

    cdef list opinions(self):
        cdef i32 path, first = self.net.request.first_path
        cdef list found = []
        for path in range(first, self.net.request.last_path):
            if self.verdicts[path - first] == 2 * self.net.request.turn:
                found.append(Opinion(path, verdict="refused", detail="it was not admitted"))
            elif not self.candidates.free_count(&self.room, path):
                detail = "its own wavelengths are busy"
                found.append(Opinion(path, verdict="refused", detail=detail))
        self.room_time = NONE
        return found


cdef inline i32 first_accepted(Allocator self) noexcept nogil:
    cdef i32 number = new_lightpath(self.net, self.net.request.size)
    cdef Lightpath *lightpath = record_of(self.net, number)
    cdef Choice choice = self.choose(lightpath)
    # The usual case is spelt out: the lowest starts on the path, with no constraint.
    if choice != ROUTED or not self.takes_lowest:
        choose_until_accepted(self, choice, &number)
    elif self.candidates.plain_case == FULL_CONVERSION and is_unconstrained(self.candidates):
        take_lowest_of_each_link(self, lightpath)
    elif not ((self.room_time == self.net.changes and self.room.path == lightpath.path)
              or find(self.candidates, &self.room, lightpath.path, True)):
        choose_until_accepted(self, choice, &number)
    elif self.net.case == FIXED_GRID:
        take_lowest(FIXED_GRID, self, lightpath)
    else:
        take_lowest(WIDE, self, lightpath)
    return number


cdef inline void take_lowest_of_each_link(Allocator self, Lightpath *lightpath) noexcept nogil:
    """A path that is chosen has room, so none is full."""
    cdef const i32 *links = links_of(&self.net.paths, lightpath.path)
    cdef int segment
    lightpath.segment_count, self.room_time = segment_count(&self.net.paths, lightpath.path), NONE
    for segment in range(lightpath.segment_count):
        lightpath.segments[segment] = Segment(
            lowest_bit(self.net.spectrum.idle[links[segment]]), 1, 0)


cdef inline void take_lowest(int case, Allocator self, Lightpath *lightpath) noexcept nogil:
    cdef const Starts *starts = self.room.segments
    cdef int segment, count = 1 if case & ONE_SEGMENT else segment_count(
        &self.net.paths, lightpath.path)
    lightpath.segment_count, self.room_time = count, NONE
    for segment in range(count):
        lightpath.segments[segment] = Segment(
            lowest_in_set(starts[segment].slots, words_in(case, &self.net.spectrum)),
            starts[segment].width, starts[segment].format)


cdef Apart choose_until_accepted(Allocator self, Choice choice, i32 *number) noexcept nogil:
    """What a constraint refuses is struck out, and the allocator chooses again."""
    cdef Lightpath *lightpath = record_of(self.net, number[0])
    cdef int refusal, start
    cdef u64 *struck
    while choice != REFUSED and fill_in_choice(self, choice, lightpath) and not self.net.failed:
        if not count_of(self.candidates.completers):
            return
        refusal = self.candidates.complete(number[0], False)
        if refusal == ACCEPTED:
            return
        struck = self.candidates.strikes_on(lightpath.path)
        self.candidates.strike_cause = max(self.candidates.strike_cause, self.candidates.cause)
        if refusal == NOT_THIS_PATH:
            memset(struck, 255, 8 * self.net.spectrum.words)
        else:
            start = lightpath.segments[refusal].start
            struck[refusal * self.net.spectrum.words + (start >> 6)] |= bit_of(start)
        choice = self.choose(lightpath)
    self.net.discard(number[0])
    number[0] = NONE


cdef inline bint fill_in_choice(Allocator self, Choice choice, Lightpath *lightpath) noexcept nogil:
    cdef i32 format, path = lightpath.path, first = self.net.paths.first_segment[path]
    cdef int segment, count = segment_count(&self.net.paths, path)
    if choice == FILLED:
        return True
    if choice == PLACED and self.net.spectrum.fibre_count == 1 and not self.candidates.widens:
        lightpath.segment_count = count
        for segment in range(count):
            format = self.net.paths.first_format[first + segment] + lightpath.size
            lightpath.segments[segment].format = format
            lightpath.segments[segment].width = <i16>self.net.paths.widths[format]
        return True
    if not (self.room_time == self.net.changes and self.room.path == path):
        if not find(self.candidates, &self.room, path, True):
            return False
    elif not self.room.wholly and choice != ROUTED:
        find(self.candidates, &self.room, path, True)
    self.room_time = NONE  # since picking a start may spoil it
    if choice != ROUTED and not self.candidates.follow_starts(&self.room, lightpath):
        chose_a_busy_start(self)
        return False
    if choice == ROUTED and self.net.assignment.first_fit and not has_chooser(self):
        for segment in range(count):
            lightpath.segments[segment].start = lowest_in_set(
                self.room.segments[segment].slots, self.net.spectrum.words)
    elif choice != PLACED:
        for segment in range(count if choice == ROUTED else 0):
            lightpath.segments[segment].start = NONE
        return self.assign(&self.room, lightpath)
    fill_in(self.net, &self.room, lightpath)
    return True


cdef Apart take_first_path(Allocator self, i32 *chosen) noexcept nogil:
    """What `choose` does in the usual case, in which no path is ever asked about twice."""
    cdef const Table *table = &self.net.layout.table
    cdef i32 path, row
    cdef int free = 1
    for path in range(self.net.request.first_path, self.net.request.last_path):
        if not find(self.candidates, &self.room, path, False):
            continue
        row = row_for(table, path, self.net.request.size)
        if self.admits_by_count or not table.always[row]:
            free = self.candidates.count(&self.room)
        self.room_time = self.net.changes
        if (table.always[row] or table_admits(table, &self.net.stream, row, free)) and (
                not self.admits or self.admit(path, free)):
            chosen[0] = path
            return
        self.verdicts[path - self.net.request.first_path] = 2 * self.net.request.turn
    chosen[0] = NONE


cdef inline bint has_chooser(Allocator self) noexcept nogil:
    return self.chooses_start or self.assigner is not None


cdef inline bint is_admitted(Allocator self, i32 path, i32 row, int free) noexcept nogil:
    """A path is asked about once, however often a constraint has the allocator choose again."""
    cdef i64 *verdict = &self.verdicts[self.net.paths.plain[path] - self.net.request.first_path]
    cdef i64 turn = self.net.request.turn
    if verdict[0] >> 1 != turn:
        verdict[0] = 2 * turn + (
            table_admits(&self.net.layout.table, &self.net.stream, row, free)
            and (not self.admits or self.admit(path, free)))
    return verdict[0] & 1


cdef void hold(
    Network net, const Room *room, Lightpath *lightpath, int segment, bint is_seen, bint busy
) noexcept nogil:
    """One segment for a moment. Unless it `is_seen`, the count of its usage is all that matters."""
    cdef i32 first = net.paths.first_segment[room.path], own = first + segment
    cdef int at, place = 0, links = net.paths.link_count[own]
    cdef int start = lightpath.segments[segment].start, width = room.segments[segment].width
    cdef u8 *fibres = NULL
    count_usage(&net.assignment, start, width, links if busy else -links)
    if is_seen and net.spectrum.fibre_count > 1:
        place = links_before(&net.paths, room.path, segment)
        fibres = fibres_of(lightpath) + place
        for at in range(links if busy else 0):
            fibres[at] = <u8>fibre_at(
                room, segment, place + at, links_on(&net.paths, own)[at], start)
    if is_seen and busy:
        take(WIDE, &net.spectrum, &net.paths, own, start, width, fibres)
    elif is_seen:
        release(WIDE, &net.spectrum, &net.paths, own, start, width, fibres, NULL)
    net.changes += is_seen


cdef void chose_a_busy_start(Allocator self) noexcept with gil:
    self.net.fail(PluginError(f"{self.name} chose a wavelength that is not available"))


cdef class Defragmenter(Listener):
    cdef void foresee(self) noexcept nogil:
        pass

    cdef void plan(self) noexcept nogil:
        pass

    cdef void carry_out(self) noexcept nogil:
        pass

    cdef int moves_made(self) noexcept nogil:
        return 0

    cdef int in_the_way(self, i32 path, int segment, int start, i32 *calls) noexcept nogil:
        return NONE

    cdef bint clear(self, i32 path, int segment, int start) noexcept nogil:
        return False

    cdef bint move(self, i32 call, const Lightpath *wish) noexcept nogil:
        return False

    cdef bint clear_path(self, i32 path, int moves) noexcept nogil:
        return False

    cdef bint try_request(self, i32 path) noexcept nogil:
        return False

    cdef void drop_plan(self) noexcept nogil:
        pass

    cdef void undo(self, int moves_left) noexcept nogil:
        pass
