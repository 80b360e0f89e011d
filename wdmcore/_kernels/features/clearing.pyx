"""Retuning and rerouting: a few calls are moved out of a run of slots, each before its old slots
are let go."""

cimport cython
from libc.stdint cimport INT64_MAX
from libc.string cimport memset

import numpy as np

from ..core.bands cimport band_of, width_in
from ..core.blocks cimport next_in, run_in_word
from ..core.candidates cimport ask_about
from ..core.common cimport (
    MAX_WORDS, NONE, bit_of, contains, count_of, grown, i32, i64, lowest_in_set, member, u8, u64,
)
from ..core.layout cimport row_for
from ..core.lightpaths cimport Lightpath
from ..core.network cimport Listener, Network, lightpath_of, record_of, set_request_to
from ..core.paths cimport ANY, Paths, links_on, segment_count
from ..core.spectrum cimport WIDE, release, row_of, take
from ..core.transactions cimport PUT
from .moves cimport Planner
from .obstacles cimport CANNOT, Obstacles, Run


@cython.final
cdef class Rerouter(Planner):
    cdef Obstacles obstacles
    cdef bint reroutes            # whether a call may change its path
    cdef i32[::1] forced          # by segment: the start that was cleared there, or NONE
    cdef u8[:, ::1] first_counts  # by candidate and start: the calls in the way on its segment 0
    cdef i64[::1] counted         # by candidate: the search for which those were counted
    cdef i64 searches
    cdef u8[::1] refused          # by candidate: whether the allocator has refused it
    cdef u8[:, ::1] later_counts  # by start: for any other segment, and for a call that is helped
    cdef i64[::1] mobility        # by call: twice the search that looked, + 1 if it had room
    cdef i32 helped               # the call that others are being moved for, or NONE
    cdef Run[::1] runs            # that are being kept for the request
    cdef int run_count
    cdef u8[:, ::1] run_fibres    # by run and link of its segment
    cdef int fibre                # without switching, the one that is being cleared; or NONE
    cdef int band                 # likewise; or ANY
    cdef u64[::1] busy            # like the spectrum: what was busy before those runs were reserved

    def __init__(self, int most, bint reroutes):
        if not 1 <= most < CANNOT:
            raise ValueError(most)
        self.most, self.reroutes, self.helped, self.fibre = most, reroutes, NONE, NONE

    cdef attach(self, Network net):
        Planner.attach(self, net)
        cdef int paths = net.layout.most_paths, slots = 64 * net.spectrum.words
        cdef int runs = net.layout.most_segments + 1
        self.obstacles = Obstacles()
        net.add(self.obstacles)
        self.forced, self.mobility = np.zeros(runs, np.int32), np.zeros(0, np.int64)
        self.first_counts = np.zeros((paths, slots), np.uint8)
        self.later_counts = np.zeros((2, slots), np.uint8)
        self.counted, self.refused = np.zeros(paths, np.int64), np.zeros(paths, np.uint8)
        self.runs = np.zeros(runs, [("segment", "i4"), ("start", "i4"), ("width", "i4")])
        self.run_fibres = np.zeros((runs, net.layout.most_links), np.uint8)
        self.busy = np.zeros(net.arrays["fibres"].size, np.uint64)

    cdef resize(self):
        Planner.resize(self)
        self.mobility = grown(self.mobility.base, self.net.call_capacity)

    cdef void search(self, i32 chosen) noexcept nogil:
        self.searches += 1
        self.tries, self.hasty, self.chains = INT64_MAX, False, False
        if self.allocator.weighs_moves:
            self.allocator.make_room(self, chosen)
        elif self.has_room():  # so the request was refused, and that stands
            return
        elif self.allocator.makes_room:
            self.allocator.make_room(self, chosen)
            if self.moves_made():
                self.try_request(NONE)
        else:
            self.follow_rule()
        self.undo(0)

    cdef void follow_rule(self) noexcept nogil:
        """The fewest moves; then the first path; then the lowest start."""
        cdef i32 path, first = self.net.request.first_path, last = self.net.request.last_path
        cdef int moves
        for path in range(first, last):
            self.refused[path - first] = self.candidates.rules_out(path)
        for moves in range(1, self.most + 1):
            for path in range(first, last):
                if not self.refused[path - first] and self.clear_path(path, moves):
                    if self.try_request(path):
                        return
                    self.refused[path - first] = True
                self.undo(0)

    cdef int moves_made(self) noexcept nogil:
        return self.transaction.count // 2

    cdef bint try_request(self, i32 path) noexcept nogil:
        cdef int at, words = self.net.spectrum.words
        cdef u64 *struck
        if path != NONE:
            self.return_to_request()
            self.net.request.first_path, self.net.request.last_path = path, path + 1
            struck = self.candidates.strikes_on(path)
            for at in range(segment_count(&self.net.paths, path)):
                if self.forced[at] != NONE:
                    memset(struck + at * words, 255, 8 * words)
                    struck[at * words + (self.forced[at] >> 6)] ^= bit_of(self.forced[at])
        self.offer = self.allocator.place()
        if self.offer != NONE and record_of(self.net, self.offer).is_taken:
            self.net.release(self.offer, self.net.hearing_lightpaths)
        for at in range(self.transaction.count if self.offer != NONE else 0):
            if self.transaction.steps[at].action == PUT:
                self.add_to_plan(
                    self.transaction.steps[at].call, self.transaction.steps[at].lightpath)
        self.return_to_request()
        return self.offer != NONE

    cdef void undo(self, int moves_left) noexcept nogil:
        """No run is kept any longer."""
        self.run_count = 0
        if self.moves_made() > moves_left:
            self.transaction.undo(2 * moves_left)
            self.return_to_request()

    # What a policy asks for by itself. These trust none of their arguments.

    cdef int in_the_way(self, i32 path, int segment, int start, i32 *calls) noexcept nogil:
        if not self.could_start(path, segment, start):
            return NONE
        cdef Run run = self.run_at(path, segment, start)
        self.obstacles.choose_fibres(run, NONE, &self.run_fibres[0, 0])
        return self.obstacles.list_calls(run, &self.run_fibres[0, 0], calls)

    cdef bint clear(self, i32 path, int segment, int start) noexcept nogil:
        cdef bint is_clear = self.could_start(path, segment, start) and self.clear_run(
            path, segment, start)
        self.run_count = 0
        return is_clear

    cdef bint move(self, i32 call, const Lightpath *wish) noexcept nogil:
        cdef const i32 *plain = self.net.paths.plain
        if self.moves_made() == self.most or not (
                self.reroutes or plain[wish.path] == plain[self.net.calls[call].path]):
            return False
        set_request_to(self.net, call, True)
        cdef bint is_moved = self.move_to(call, self.allocator.grant(wish, self.net.request.size))
        self.return_to_request()
        return is_moved

    cdef bint could_start(self, i32 path, int segment, int start) noexcept nogil:
        """Whether the request could start there, if calls were moved."""
        self.band = band_of(self.net, start) if self.net.layout.has_chains else ANY
        return (
            self.net.request.first_path <= path < self.net.request.last_path
            and 0 <= segment < segment_count(&self.net.paths, path)
            and 0 <= start < self.net.spectrum.slots and self.run_at(path, segment, start).width
            and self.counts_on(path, segment)[start] != CANNOT)

    # The search.

    cdef bint clear_path(self, i32 path, int moves) noexcept nogil:
        """One band after another; and in each, without switching, one fibre after another."""
        cdef bint is_clear, switching = self.net.spectrum.switching
        cdef int band, fibre, bands = self.net.layout.bands if self.net.layout.has_chains else 1
        for band in range(bands):
            for fibre in range(1 if switching else self.net.spectrum.fibre_count):
                self.band, self.fibre = band if bands > 1 else ANY, NONE if switching else fibre
                is_clear = self.clear_segments(path, moves)
                self.fibre = NONE
                if is_clear or self.tries <= 0:
                    return is_clear
                self.undo(0)
        return False

    cdef bint clear_segments(self, i32 path, int moves) noexcept nogil:
        """Each segment in turn that has no room is cleared with the fewest moves, out of so many.

        On a path of one segment it takes just so many, since fewer have been tried before.
        """
        cdef int segment, start, count = segment_count(&self.net.paths, path)
        if not width_in(self.net, path, self.size, self.band, self.fibre):
            return False
        for segment in range(count):
            if count > 1 and self.has_starts(path, segment):
                start = lowest_in_set(self.room.segments[segment].slots, self.net.spectrum.words)
                self.forced[segment] = NONE
                self.runs[self.run_count] = self.run_at(path, segment, start)
                self.obstacles.choose_fibres(
                    self.runs[self.run_count], self.fibre, &self.run_fibres[self.run_count, 0])
                self.run_count += 1
            elif not self.clear_segment(
                    path, segment, 1 if count > 1 else moves, moves - self.moves_made()):
                return False
        return True

    cdef bint has_starts(self, i32 path, int segment) noexcept nogil:
        """For the request, on the fibre that is being cleared. They are left in `room`."""
        ask_about(self.net, &self.room, path, self.size)
        self.room.allowed = self.net.layout.table.allowed + self.net.spectrum.words * row_for(
            &self.net.layout.table, path, self.size)
        return self.candidates.search_segment(&self.room, segment, self.band, max(self.fibre, 0))

    cdef bint clear_segment(self, i32 path, int segment, int fewest, int most) noexcept nogil:
        if fewest > most:
            return False
        cdef const u8 *counts = self.counts_on(path, segment)
        cdef int moves, start, slots = self.net.spectrum.slots
        for moves in range(fewest, most + 1):
            for start in range(slots):
                if counts[start] == moves:
                    if self.clear_run(path, segment, start):
                        return True
                    if self.tries <= 0:
                        return False
        return False

    cdef bint clear_run(self, i32 path, int segment, int start) noexcept nogil:
        """Move away all that is in the request's way there, and keep the run; or change nothing."""
        cdef Run run = self.run_at(path, segment, start)
        cdef int made = self.moves_made(), runs = self.run_count
        cdef u8 *fibres = &self.run_fibres[runs, 0]
        cdef i32 *listed = &self.obstacles.listed[0]
        self.obstacles.choose_fibres(run, self.fibre if self.helped == NONE else NONE, fibres)
        cdef int count = self.obstacles.list_calls(run, fibres, listed)
        cdef bint chains = self.chains and self.helped == NONE
        cdef int spare = self.most - made - count
        cdef bint is_clear = spare >= 0 and self.count_stuck(count) <= (spare if chains else 0)
        cdef i32 call
        self.runs[runs], self.run_count, self.tries = run, runs + 1, self.tries - is_clear
        while count and is_clear:
            call, spare = listed[0], self.most - self.moves_made() - count
            is_clear = self.move_away(call) or (
                chains and spare > 0 and self.help_to_move(call, spare))
            count = self.obstacles.list_calls(run, fibres, listed)
        if is_clear and self.helped == NONE and count_of(self.candidates.firm):
            self.return_to_request()
            is_clear = self.has_starts(path, segment) and contains(
                self.room.segments[segment].slots, start)
        if not is_clear:
            self.undo(made)
        self.run_count = runs + is_clear
        if self.helped == NONE:
            self.forced[segment] = start
            self.return_to_request()
        else:
            self.ask_about_moving(self.helped)
        return is_clear

    cdef int count_stuck(self, int count) noexcept nogil:
        """Of the calls listed, those that had no room to go to before any move was made.

        Only the first is sure to fail for that, since the others may take the slots that it leaves.
        Under a constraint even that is not, as the kept slots may drive it to a quieter fibre.
        """
        cdef int at, stuck = 0
        cdef i32 call
        if not self.hasty:
            count = 0 if self.moves_made() or count_of(self.candidates.filters) else min(count, 1)
        for at in range(count):
            call = self.obstacles.listed[at]
            if self.mobility[call] >> 1 != self.searches and not self.moves_made():
                self.ask_about_moving(call)
                self.mobility[call] = 2 * self.searches + self.has_room()
            stuck += self.mobility[call] == 2 * self.searches
        return stuck

    cdef bint help_to_move(self, i32 call, int most) noexcept nogil:
        """Move a call that has nowhere to go, by first moving at most so many others from a
        path that is at most a hop longer than its own.
        """
        cdef const Paths *paths = &self.net.paths
        cdef u64[MAX_WORDS] barred
        cdef const u8 *counts
        cdef int start, width, made = self.moves_made(), runs = self.run_count
        cdef i32 path, most_hops = paths.hops[self.net.calls[call].path] + 1
        cdef bint is_moved = False
        self.helped = call
        self.ask_about_moving(call)
        for path in range(self.net.request.first_path, self.net.request.last_path):
            width = self.run_at(path, 0, 0).width
            if is_moved or self.tries <= 0 or not width or segment_count(paths, path) > 1:
                continue
            if paths.hops[path] > most_hops:
                continue
            self.tries -= paths.hops[path]  # counting takes about as long as so many tries
            counts = self.counts_on(path, 0)
            self.find_barred(paths.first_segment[path], call, barred)
            for start in range(self.net.spectrum.slots):
                if is_moved or not 0 < counts[start] <= most or (
                        next_in(barred, self.net.spectrum.words, start, True) < start + width):
                    continue
                is_moved = self.clear_run(path, 0, start)
                self.run_count = runs
                if is_moved:
                    is_moved = self.move_away(call)
                    if not is_moved:
                        self.undo(made)
                    self.run_count = runs
                    self.ask_about_moving(call)
        self.helped = NONE
        return is_moved

    cdef void find_barred(self, i32 segment, i32 call, u64 *slots) noexcept nogil:
        """The slots, on any link of this segment, that the call holds or that are being kept."""
        cdef const Lightpath *own = lightpath_of(self.net, call)
        cdef int at, word
        cdef Run run
        memset(slots, 0, self.net.spectrum.words * sizeof(u64))
        for at in range(own.segment_count + self.run_count):
            if at < own.segment_count:
                run = Run(
                    self.net.paths.first_segment[own.path] + at, own.segments[at].start,
                    own.segments[at].width)
            else:
                run = self.runs[at - own.segment_count]
            if share_a_link(&self.net.paths, segment, run.segment):
                for word in range(self.net.spectrum.words):
                    slots[word] |= run_in_word(word, run.start, run.width)

    cdef const u8 *counts_on(self, i32 path, int segment) noexcept nogil:
        """By start, the calls in the way of the request at hand."""
        cdef int rank = path - self.net.layout.first_path[self.pair]
        cdef u8 *counts = &self.later_counts[<int>(self.helped != NONE), 0]
        if (not (segment or self.moves_made()) and self.helped == NONE
                and self.net.spectrum.switching and self.band == ANY):
            counts = &self.first_counts[rank, 0]
            if self.counted[rank] == self.searches:
                return counts
            self.counted[rank] = self.searches
        self.obstacles.count_calls(
            path, segment, self.band, self.fibre if self.helped == NONE else NONE, counts)
        return counts

    cdef inline Run run_at(self, i32 path, int segment, int start) noexcept nogil:
        return Run(
            self.net.paths.first_segment[path] + segment, start,
            width_in(
                self.net, path, self.net.request.size, self.band,
                self.fibre if self.helped == NONE else NONE))

    cdef inline void ask_about_moving(self, i32 call) noexcept nogil:
        set_request_to(self.net, call, True)
        if not self.reroutes:
            self.net.request.first_path = self.net.paths.plain[self.net.calls[call].path]
            self.net.request.last_path = self.net.request.first_path + 1

    cdef bint move_away(self, i32 call) noexcept nogil:
        """To where the allocator places it, while it holds its slots and the runs look busy."""
        self.ask_about_moving(call)
        self.reserve_runs(True)
        cdef i32 lightpath = self.allocator.place()
        self.reserve_runs(False)
        return self.move_to(call, lightpath)

    cdef inline bint move_to(self, i32 call, i32 lightpath) noexcept nogil:
        if lightpath != NONE:
            self.transaction.lift(call)
            self.transaction.put(call, lightpath)
        return lightpath != NONE

    cdef void reserve_runs(self, bint reserving) noexcept nogil:
        """Runs may share a link, but never a slot."""
        cdef int index, at, word, words = self.net.spectrum.words
        cdef const u8 *fibres
        cdef i64 first
        cdef Run run
        for index in range(self.run_count if reserving else 0):
            run = self.runs[index]
            for at in range(self.net.paths.link_count[run.segment]):
                first = words * row_of(
                    &self.net.spectrum, links_on(&self.net.paths, run.segment)[at],
                    self.run_fibres[index, at])
                for word in range(words):
                    self.busy[first + word] = ~self.net.spectrum.fibres[first + word]
        for index in range(self.run_count):
            run, fibres = self.runs[index], &self.run_fibres[index, 0]
            if reserving:
                take(
                    WIDE, &self.net.spectrum, &self.net.paths, run.segment, run.start, run.width,
                    fibres)
            else:
                release(
                    WIDE, &self.net.spectrum, &self.net.paths, run.segment, run.start, run.width,
                    fibres, &self.busy[0])
            self.net.changes += 1
            for at in range(count_of(self.net.hearing_lightpaths)):
                (<Listener>member(self.net.hearing_lightpaths, at)).reserved(
                    run.segment, run.start, run.width)


cdef bint share_a_link(const Paths *paths, i32 segment, i32 other) noexcept nogil:
    cdef int at, own
    for at in range(paths.link_count[other]):
        for own in range(paths.link_count[segment]):
            if links_on(paths, other)[at] == links_on(paths, segment)[own]:
                return True
    return False
