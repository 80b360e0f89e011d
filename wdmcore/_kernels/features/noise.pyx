"""The GSNR check: a lightpath must meet its threshold, and must push no other below its own.

Starts are judged a window at a time. Each segment keeps the starts that could do, and a lightpath
of several is judged as a whole once its starts are chosen.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

import numpy as np

from ..core.allocators cimport Allocator
from ..core.blocks cimport next_in
from ..core.candidates cimport ACCEPTED, Constraint, Room, fibre_at
from ..core.capacities cimport slots_from
from ..core.common cimport (
    MAX_WORDS, NONE, Vectorised, add_window, bit_of, exceeds_in_window, i32, i64, u8, u64,
)
from ..core.lightpaths cimport SHARED_BACKUP, Lightpath
from ..core.network cimport Network, fibre_of, record_of
from ..core.paths cimport links_on, section_end
from ..core.spectrum cimport row_of
from .leaks cimport Window, add_leaked_harm, add_leaks, leaking_lanes
from .signals cimport WINDOW, Budget, Interference, Signal, Signals, strength_of

cdef struct Question:  # that the windows which are known were worked out for
    i64 search
    int segment, lit, band, fibre


@cython.final
cdef class GsnrCheck(Constraint):
    cdef readonly Signals lit
    cdef Interference tables
    cdef double headroom            # that the allocator wants, as a factor; or 0
    cdef int hops                   # of the segment at hand
    cdef i32[::1] links, rows       # by its hop
    cdef double weight              # of all its links
    cdef i32[::1] link_at           # by line of `lit_on`: its link there, or NONE
    cdef Question question
    cdef double[:, ::1] by_segment  # and start: the noise there
    cdef u8[64 * MAX_WORDS] known   # by a window's first start: 1 with its noise, 2 with both
    cdef u8[64 * MAX_WORDS] tolerated
    cdef double[64 * MAX_WORDS + WINDOW] noise_at

    def __init__(self, Signals lit not None, bint has_segments):
        self.name, self.lit, self.tables = "noise", lit, lit.tables
        self.filters, self.completes = True, has_segments

    def meet(self, Allocator allocator not None, view):
        self.headroom = allocator.headroom

    cdef attach(self, Network net):
        self.net = net
        net.add(self.lit)
        self.link_at = np.full(len(self.lit.lit_on), NONE, np.int32)
        self.links, self.rows = np.zeros((2, net.most_links), np.int32)
        self.by_segment = np.zeros((net.most_segments if self.completes else 0, net.spectrum.slots))

    def noise_of(self, i32 lightpath):
        """That of the worst section of one that is filled in, and not lit."""
        cdef const Lightpath *record = record_of(self.net, lightpath)
        cdef int segment, first = 0, last
        cdef double noise, worst = 0
        while first < record.segment_count:
            last, noise = section_end(&self.net.paths, record.path, first), 0
            for segment in range(first, last):
                noise += noise_on(self, record, segment)
            first, worst = last, max(worst, noise)
        return worst

    cdef bint filter(self, Room *room) noexcept nogil:
        cdef i32 format = room.segments[room.first].format
        cdef bint found = True
        cdef int segment
        if self.headroom and has_a_sturdier_twin(self.net, format):
            return False
        for segment in range(room.first, room.last):
            if found:
                check_starts(self, room, segment, limit_for(self, format), &found)
            if found and room.last > room.first + 1:
                memcpy(&self.by_segment[segment, 0], self.noise_at, 8 * self.net.spectrum.slots)
        if found and room.last > room.first + 1:
            return keep_possible_starts(self, room, limit_for(self, format))
        return found

    cdef int complete(self, i32 lightpath, bint tentative) noexcept nogil:
        """If it has too much noise, its noisiest segment is to blame. If it gives another too much,
        then the segment that is the last straw."""
        cdef const Lightpath *record = record_of(self.net, lightpath)
        cdef int segment, noisiest = 0, first = 0, last, blamed = ACCEPTED
        cdef double noise, most, total
        if record.segment_count == 1:
            return ACCEPTED
        while first < record.segment_count:
            last, total, most = section_end(&self.net.paths, record.path, first), 0, -1
            for segment in range(first, last if last > first + 1 else first):
                noise = noise_on(self, record, segment)
                if noise > most:
                    noisiest, most = segment, noise
                total += noise
            if total > limit_for(self, record.segments[first].format):
                return noisiest
            first = last
        for segment in range(record.segment_count if record.role != SHARED_BACKUP else 0):
            add_harm(self, record, segment, False)
        for segment in range(record.segment_count if record.role != SHARED_BACKUP else 0):
            if blamed == ACCEPTED and add_harm(self, record, segment, True):
                blamed = segment
        return blamed


cdef inline double limit_for(GsnrCheck self, i32 format) noexcept nogil:
    return self.net.paths.limits[format] / (self.tables.margin * max(self.headroom, 1))


cdef inline bint has_a_sturdier_twin(Network net, i32 format) noexcept nogil:
    """Whether a later format is as wide, and bears more noise."""
    cdef i32 later = net.paths.fallbacks[format]
    while later != NONE:
        if net.paths.lit[later] == net.paths.lit[format] and (
                net.paths.limits[later] > net.paths.limits[format]):
            return True
        later = net.paths.fallbacks[later]
    return False


cdef inline void follow(
    GsnrCheck self, const Room *room, const Lightpath *lightpath, int segment, int start
) noexcept nogil:
    """Make this the segment at hand: of a lightpath; or of a room, on the fibres of this start."""
    cdef i32 first = self.net.paths.first_segment[room.path if room != NULL else lightpath.path]
    cdef const i32 *links = links_on(&self.net.paths, first + segment)
    cdef int hop, link, fibre = 0, place = 0, step = self.net.paths.links_per_hop
    for hop in range(self.hops):
        self.link_at[self.rows[hop]] = NONE
    for hop in range(segment):
        place += self.net.paths.link_count[first + hop]
    self.hops, self.weight = self.net.paths.link_count[first + segment] >> step - 1, 0
    for hop in range(self.hops):
        link = self.links[hop] = links[hop * step]
        if room == NULL:
            fibre = fibre_of(self.net, lightpath, place + hop * step)
        elif self.net.spectrum.fibre_count > 1:
            fibre = max(fibre_at(room, segment, place + hop * step, link, start), 0)
        self.rows[hop] = <i32>row_of(&self.net.spectrum, self.tables.stands_for[link], fibre)
        self.link_at[self.rows[hop]] = link
        self.weight += self.tables.weights[link]


cdef inline Window window_at(GsnrCheck self, int start, int lit) noexcept nogil:
    return Window(self.hops, &self.rows[0], &self.links[0], self.tables.places[start], lit)


cdef double noise_on(GsnrCheck self, const Lightpath *lightpath, int segment) noexcept nogil:
    cdef double[WINDOW] noise
    cdef int lit = self.net.paths.lit[lightpath.segments[segment].format]
    follow(self, NULL, lightpath, segment, 0)
    if not own_noise(self, lit, lightpath.segments[segment].start, 1, INFINITY, noise):
        return INFINITY
    return noise[0]


cdef bint add_harm(
    GsnrCheck self, const Lightpath *lightpath, int segment, bint adds
) noexcept nogil:
    """To each section that this segment disturbs; and whether any then has too much.

    Unless it `adds`, their sums are set to 0.
    """
    cdef int hop, place, start = lightpath.segments[segment].start
    cdef int lit = self.net.paths.lit[lightpath.segments[segment].format]
    cdef const double *line
    cdef const i32 *others
    cdef Budget *section
    cdef bint is_too_much = False
    cdef i32 other
    cdef double weight
    follow(self, NULL, lightpath, segment, 0)
    cdef Window window = window_at(self, start, lit)
    for hop in range(self.hops):
        others = &self.lit.lit_on[self.rows[hop], 0]
        weight = self.tables.weights[self.links[hop]] * strength_of(
            self.tables, self.links[hop], self.tables.columns[lit] + start)
        for place in range(1, 1 + others[0]):
            other = others[place]
            section = self.lit.budgets + self.lit.budgets[other].first
            line = &self.tables.rising[
                self.tables.kinds[self.links[hop]] + self.lit.signals[other].line + window.place]
            section.added = 0 if not adds else section.added + (line[lit] - line[0]) * (
                weight * self.lit.budgets[other].scale)
            is_too_much |= (
                section.added > self.lit.signals[other].allowance * self.lit.budgets[other].scale)
    if self.tables.has_leaks:
        is_too_much |= add_leaked_harm(self.lit, &window, adds)
    return is_too_much


cdef bint keep_possible_starts(GsnrCheck self, Room *room, double limit) noexcept nogil:
    """Those that would do if each other segment of the section took its quietest."""
    cdef int segment, start, words = self.net.spectrum.words
    cdef double spare = limit
    cdef u64 *starts
    for segment in range(room.first, room.last):
        spare -= quietest(self, room, segment)
    for segment in range(room.first, room.last if spare >= 0 else 0):
        starts, limit = room.segments[segment].slots, spare + quietest(self, room, segment)
        start = next_in(starts, words, 0, True)
        while start < 64 * words:
            if self.by_segment[segment, start] > limit:
                starts[start >> 6] ^= bit_of(start)
            start = next_in(starts, words, start + 1, True)
    return spare >= 0


cdef inline double quietest(GsnrCheck self, const Room *room, int segment) noexcept nogil:
    cdef const u64 *starts = room.segments[segment].slots
    cdef int words = self.net.spectrum.words, start = next_in(starts, words, 0, True)
    cdef double least = INFINITY
    while start < 64 * words:
        least = min(least, self.by_segment[segment, start])
        start = next_in(starts, words, start + 1, True)
    return least


cdef Vectorised check_starts(
    GsnrCheck self, Room *room, int segment, double limit, bint *found
) noexcept nogil:
    """Strike out those of one segment that will not do, even if it had no others."""
    cdef u64[MAX_WORDS + 2] bordered
    cdef u64[MAX_WORDS + 1] refused
    cdef u64 *starts = bordered + 1
    cdef int word, words = self.net.spectrum.words, fibre = room.segments[segment].fibre
    cdef int lit = self.net.paths.lit[room.segments[segment].format]
    cdef int band = self.net.paths.bands[room.segments[segment].format]
    # Since each start has its own fibres.
    cdef bint is_alone = fibre == NONE and room.fibres == NULL
    cdef int step = 1 if is_alone else WINDOW
    cdef u64 lanes, good
    for word in range(words):
        starts[word], refused[word] = room.segments[segment].slots[word], 0
    starts[words] = refused[words] = found[0] = 0
    if not (self.question.search == room.search and self.question.segment == segment
            and self.question.lit == lit and self.question.band == band
            and self.question.fibre == fibre):
        self.question = Question(room.search, segment, lit, band, fibre)
        memset(self.known, 0, self.net.spectrum.slots)
        follow(self, room, NULL, segment, 0)
    cdef int start = next_in(starts, words, 0, True)
    while start < 64 * words and (room.wholly or not found[0]):
        lanes = slots_from(starts, start) & (1 << step) - 1
        if is_alone:
            follow(self, room, NULL, segment, start)
        good = judge_window(self, lit, start, lanes, limit, is_alone, room.role == SHARED_BACKUP)
        found[0] |= good != 0
        refused[start >> 6] |= (lanes ^ good) << (start & 63)
        refused[(start >> 6) + 1] |= (lanes ^ good) >> 1 >> (63 - (start & 63))
        start = next_in(starts, words, start + step, True)
    for word in range(words):
        room.segments[segment].slots[word] &= ~refused[word]


cdef inline u64 judge_window(
    GsnrCheck self, int lit, int start, u64 lanes, double limit, bint is_alone, bint is_dark
) noexcept nogil:
    """Formats of one width differ only in their limits, so what is worked out is kept for them."""
    cdef i32 witness = NONE if is_dark else self.lit.witness
    cdef double *noise = self.noise_at + start
    if not self.known[start]:
        # A signal with no headroom is likely to refuse this window too.
        if witness != NONE and not lanes & ~harmful_lanes(self, witness, start, lit):
            return 0
        if not own_noise(self, lit, start, lanes, limit, noise):
            return 0
        self.known[start] = not is_alone
    cdef u64 good = lanes_within(noise, limit)
    if not good & lanes:
        return 0
    if self.known[start] < 2:
        self.tolerated[start] = <u8>(lanes if is_dark else tolerated_lanes(self, start, lit, lanes))
        self.known[start] = 2 * (not is_alone)
    return good & self.tolerated[start]


cdef inline bint own_noise(
    GsnrCheck self, int lit, int start, u64 lanes, double limit, double *noise
) noexcept nogil:
    """At each start of the window, on the segment at hand; False if it is too much even alone."""
    cdef int hop, place, link, lane, width = self.tables.width_of[lit], centre = start + (lit >> 1)
    cdef const double *lines = &self.tables.falling[
        self.tables.last_band + width * self.tables.line_length + self.tables.span
        + self.tables.positions[start]]
    cdef const double *scale = &self.tables.scale[lit & 1, centre]
    cdef const double *line
    cdef const Signal *signals = self.lit.signals
    cdef const i32 *others
    cdef double[WINDOW] interference, total
    cdef double factor
    cdef Window window
    memset(total, 0, sizeof(total))
    for hop in range(self.hops):
        link = self.links[hop]
        line = &self.tables.fixed[link, self.tables.columns[lit] + start]
        factor = self.tables.own[link, width]
        for lane in range(WINDOW):
            total[lane] += line[lane] + scale[lane] * factor
    if not lanes_within(total, limit) & lanes:
        return False
    for hop in range(self.hops):
        link, others = self.links[hop], &self.lit.lit_on[self.rows[hop], 0]
        line, factor = lines + self.tables.kinds[link], self.tables.weights[link]
        memset(interference, 0, sizeof(interference))
        for place in range(1, 1 if self.tables.has_bands else 1 + others[0]):
            add_window(
                interference, line - signals[others[place]].end,
                line - signals[others[place]].start, 1)
        for place in range(1, 1 + others[0] if self.tables.has_bands else 1):
            add_window(
                interference, line - signals[others[place]].end,
                line - signals[others[place]].start,
                self.tables.strength[link, self.lit.budgets[others[place]].column])
        for lane in range(WINDOW):
            total[lane] += scale[lane] * factor * interference[lane]
    if self.tables.has_leaks:
        window = window_at(self, start, lit)
        add_leaks(self.lit, &window, total)
    memcpy(noise, total, sizeof(total))
    return True


cdef inline u64 tolerated_lanes(GsnrCheck self, int start, int lit, u64 lanes) noexcept nogil:
    """Of these, those at which every signal on the segment at hand keeps its threshold.

    Most could bear it even if they shared as many links as they can, which is quicker to tell.
    """
    cdef const double *lines = &self.tables.rising[
        self.tables.worst_kind + self.tables.places[start]]
    cdef const Signal *signals = self.lit.signals
    cdef const Signal *other
    cdef const i32 *others
    cdef int hop, place
    cdef double weight = self.weight
    cdef double[WINDOW] wanted
    cdef Window window
    if self.tables.has_leaks:
        window = window_at(self, start, lit)
        lanes &= ~leaking_lanes(self.lit, &window, &self.link_at[0])
    for place in range(WINDOW):
        wanted[place] = lanes >> place & 1
    for hop in range(self.hops):
        others = &self.lit.lit_on[self.rows[hop], 0]
        for place in range(1, 1 + others[0]):
            other = signals + others[place]
            if exceeds_in_window(
                    lines + other.line + lit, lines + other.line, wanted,
                    min(weight, other.weight), other.allowance):
                lanes &= ~harmful_lanes(self, others[place], start, lit)
                if not lanes:
                    self.lit.witness = others[place]
                    return 0
    return lanes


cdef inline u64 harmful_lanes(GsnrCheck self, i32 number, int start, int lit) noexcept nogil:
    """The starts of the window at which the request would push this signal over its limit."""
    cdef const Signal *signal = self.lit.signals + number
    cdef const i32 *rows = self.lit.rows + self.lit.budgets[number].first_row
    cdef const double *line
    cdef double[WINDOW] added
    cdef int hop, link, lane, place = self.tables.places[start]
    memset(added, 0, sizeof(added))
    for hop in range(signal.hops):
        link = self.link_at[rows[hop]]
        if link == NONE:
            continue
        line = &self.tables.rising[self.tables.kinds[link] + signal.line + place]
        if not self.tables.has_bands:
            add_window(added, line + lit, line, self.tables.weights[link])
        for lane in range(WINDOW if self.tables.has_bands else 0):
            added[lane] += (line[lane + lit] - line[lane]) * self.tables.weights[link] * (
                self.tables.strength[link, self.tables.columns[lit] + start + lane])
    return ~lanes_within(added, signal.allowance)


cdef inline u64 lanes_within(const double *values, double limit) noexcept nogil:
    cdef int lane
    cdef u64 lanes = 0
    for lane in range(WINDOW):
        lanes |= <u64>(values[lane] <= limit) << lane
    return lanes
