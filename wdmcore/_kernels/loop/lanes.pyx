"""The table loop for many networks in one pass, with one in each lane of a vector.

All lanes walk the same links for the same request. Each counts, to the last bit, what its own
TableLoop would on its share of the requests.
"""

cimport cython

import numpy as np

from ..core.blocks cimport count_calls
from ..core.common cimport (
    MAX_WORDS, Apart, Stream, address_of, i32, i64, prefetch, seed_stream, u64,
)
from ..core.layout cimport Layout, table_admits
from ..core.paths cimport PADDING
from ..core.spectrum cimport (
    FIXED_GRID, FLEXIBLE_GRID, ONE_SEGMENT, ONE_WORD, PADDED, TWO_WORDS, WIDE,
)
from .requests cimport BATCH, DEPARTURE, Event, Requests, draw_marks, mark_limit
from .steps cimport LANES, Step, Steps, Words, aligned_zeros

cdef extern from "lanes.h" nogil:
    ctypedef double Times
    ctypedef void WithAvx2 "WITH_AVX2_VOID"
    bint has_avx2()
    Words in_each_lane(u64 word)
    Words is_empty(Words words)
    Words is_above(Words one, Words other)
    bint in_any_lane(Words words)
    Times time_where(Words mask, double time)

cdef enum:
    MOST_VECTORS = 4
    AHEAD = 6            # events, for which memory is fetched early
    CACHED_STEPS = 2000  # about as many as stay in the processor's cache
    CONTINUOUS = PADDED | ONE_SEGMENT

cdef struct Call:
    i32 size
    i32 count                         # of the steps that some lane took for it
    i32[MOST_VECTORS * LANES + 1] steps

# What the compiler may know, so that it writes a loop for that alone.
cdef struct Shape:
    int case
    int vectors


def memory_of(Steps steps not None, i64 slots):
    """The bytes of one loop's calls, if so many may be in progress."""
    return 8 * np.prod(shape_of_held(steps, slots))


cdef tuple shape_of_held(Steps steps, i64 slots):
    """A lane takes one step at most, and one more is being tried."""
    places = min(steps.most_steps, len(steps.layouts) + 1)
    return places, slots, steps.most_segments, steps.words, steps.vectors * LANES


@cython.final
cdef class LaneLoop:
    """One replication of each network. Arrays end with an axis of vectors, or of lanes."""

    cdef Steps steps
    cdef Words *idle       # by link, plane and word
    cdef Call *calls
    cdef Words *held       # by place among a call's steps, call, segment and word: its slots
    cdef i64 call_size, place_size  # the strides of that
    cdef Words *by_pair    # then offered and blocked
    cdef Words *by_size
    cdef Times *call_time  # by step: the ends of calls less their starts
    cdef Times *slot_time  # the same, times their widths
    cdef Times *size_time
    cdef Requests requests
    cdef int cursor        # the next event of the requests' batch
    cdef i64[BATCH] marks  # of those events
    cdef Stream mark_stream
    cdef Stream[MOST_VECTORS * LANES] streams
    cdef i64[MOST_VECTORS * LANES] sees     # the requests with marks below this
    cdef i64[MOST_VECTORS * LANES] offered  # in the run under way
    cdef list shares
    cdef bint failed, with_avx2
    cdef double now
    cdef dict arrays

    def __init__(
        self, Steps steps not None, Requests requests not None, mark_seed, list shares, seed,
        bint portable,
    ):
        """`shares` are those of the requests that each lane sees."""
        cdef Layout layout = steps.layouts[0]
        cdef int lane, lanes = steps.vectors * LANES
        self.steps, self.requests, self.cursor, self.shares = steps, requests, BATCH, shares
        self.with_avx2 = has_avx2() and not portable
        seed_stream(&self.mark_stream, mark_seed)
        for lane in range(lanes):
            seed_stream(&self.streams[lane], seed)
        arrays = self.arrays = {
            "idle": aligned_zeros(steps.installed.shape, np.uint64),
            "calls": np.zeros(requests.slots * sizeof(Call), np.uint8),
            "held": aligned_zeros(shape_of_held(steps, requests.slots), np.uint64),
            "by_pair": aligned_zeros((layout.pair_count, 2, lanes), np.int64),
            "by_size": aligned_zeros((layout.count_lines, layout.size_count, 2, lanes), np.int64),
            "path_time": aligned_zeros((1 + (steps.case & WIDE), steps.count, lanes), float),
            "size_time": aligned_zeros((layout.size_count, lanes), float)}
        arrays["idle"][:] = steps.installed
        self.idle = <Words *>address_of(arrays["idle"])
        self.calls = <Call *>address_of(arrays["calls"])
        self.held = <Words *>address_of(arrays["held"])
        self.call_size = steps.most_segments * steps.words * steps.vectors
        self.place_size = requests.slots * self.call_size
        self.by_pair = <Words *>address_of(arrays["by_pair"])
        self.by_size = <Words *>address_of(arrays["by_size"])
        self.call_time = <Times *>address_of(arrays["path_time"])
        self.slot_time = self.call_time + <i64>steps.count * steps.vectors
        self.size_time = <Times *>address_of(arrays["size_time"])

    def run(self, list calls):
        """Offer requests until a lane has had its `calls`, and return how many each has had.

        A lane that is given 0 sees no more, and must not be given any later.
        """
        cdef i64[MOST_VECTORS * LANES] wanted
        cdef int lane, lanes = len(self.shares)
        cdef i64 least, longest = max(calls)
        for lane in range(lanes):
            wanted[lane], self.offered[lane] = calls[lane], 0
            self.sees[lane] = mark_limit(self.shares[lane]) if wanted[lane] else 0
        with nogil:
            while not self.failed:
                least = longest
                for lane in range(lanes):
                    least = min(least, wanted[lane] - self.offered[lane]) if wanted[lane] else least
                if not least:
                    break
                if self.with_avx2:
                    run_with_avx2(self, least)
                else:
                    run_portably(self, least)
        if self.failed:
            raise self.requests.failure()
        return [self.offered[lane] for lane in range(lanes)]

    def lane(self, int lane):
        return Lane(self, lane)


@cython.final
cdef class Lane:
    """Reads as a TableLoop does, but by step and not by path. Narrow calls have no slot time."""

    cdef LaneLoop loop
    cdef int lane
    cdef readonly dict arrays

    def __init__(self, LaneLoop loop not None, int lane):
        self.loop, self.lane = loop, lane
        self.arrays = {x: loop.arrays[x][..., lane] for x in ("by_pair", "by_size", "size_time")}
        self.arrays["path_time"] = loop.arrays["path_time"][..., lane].T

    @property
    def now(self):
        return self.loop.now

    def in_progress(self):
        """By step, the calls and their slots; and by size, the calls."""
        cdef LaneLoop loop = self.loop
        cdef Steps steps = loop.steps
        found = {name: np.zeros(self.arrays[name].shape) for name in ("path_time", "size_time")}
        cdef double[:, ::1] by_step = found["path_time"]
        cdef double[::1] by_size = found["size_time"]
        cdef const Call *call
        cdef const u64 *slots
        cdef i32 number, step
        cdef int place, word
        cdef u64 anywhere
        for number in range(loop.requests.slots):
            call = &loop.calls[number]
            for place in range(call.count):
                slots = <u64 *>(loop.held + place * loop.place_size + number * loop.call_size)
                step, anywhere = call.steps[place], 0
                for word in range(steps.words):
                    anywhere |= slots[word * steps.vectors * LANES + self.lane]
                if anywhere:
                    by_step[step, 0] += 1
                    by_size[call.size] += 1
                if anywhere and steps.case & WIDE:
                    by_step[step, 1] += steps.steps[step].widths[call.size]
        return found


cdef WithAvx2 run_with_avx2(LaneLoop self, i64 requests) noexcept nogil:
    if self.steps.vectors == 1:
        run_in_its_case(1, self, requests)
    elif self.steps.vectors == 2:
        run_in_its_case(2, self, requests)
    else:
        run_in_its_case(MOST_VECTORS, self, requests)


cdef Apart run_portably(LaneLoop self, i64 requests) noexcept nogil:
    run_in_its_case(self.steps.vectors, self, requests)


cdef inline void run_in_its_case(int vectors, LaneLoop self, i64 requests) noexcept nogil:
    cdef int case = self.steps.case
    if case == FIXED_GRID:
        run_events(Shape(FIXED_GRID, vectors), self, requests)
    elif case == FLEXIBLE_GRID:
        run_events(Shape(FLEXIBLE_GRID, vectors), self, requests)
    elif case & CONTINUOUS == CONTINUOUS:
        run_events(Shape(CONTINUOUS | case & WIDE, vectors), self, requests)
    elif case & ONE_WORD:
        run_events(Shape(ONE_WORD, vectors), self, requests)
    else:
        run_events(Shape(case & WIDE, vectors), self, requests)


cdef inline void run_events(Shape shape, LaneLoop self, i64 requests) noexcept nogil:
    cdef const Event *events = self.requests.events
    cdef const Event *event = NULL
    cdef int at, cursor = self.cursor
    cdef Words[MOST_VECTORS] seen
    cdef Words anyone
    cdef i32 soon
    while requests > 0:
        if cursor == BATCH:
            if self.requests.refill():
                self.failed = True
                return
            draw_marks(&self.mark_stream, self.marks)
            cursor = 0
        event = events + cursor
        soon = events[(cursor + AHEAD) & (BATCH - 1)].call
        prefetch(self.calls + soon)
        prefetch(self.held + soon * self.call_size)
        if self.steps.count > CACHED_STEPS:
            fetch_early(shape, self, events, cursor)
        if event.pair == DEPARTURE:
            depart(shape, self, event)
        else:
            anyone = in_each_lane(0)
            for at in range(shape.vectors):
                seen[at] = is_above((<Words *>self.sees)[at], in_each_lane(self.marks[cursor]))
                (<Words *>self.offered)[at] -= seen[at]
                anyone |= seen[at]
            if in_any_lane(anyone):
                arrive(
                    shape, self, event, self.requests.sizes[cursor] if shape.case & WIDE else 0,
                    seen)
            requests -= 1
        cursor += 1
    self.cursor, self.now = cursor, event.time


cdef inline void fetch_early(
    Shape shape, LaneLoop self, const Event *events, int cursor
) noexcept nogil:
    """The first steps of an event that comes soon, and the links of one that comes sooner."""
    cdef const Event *event = events + ((cursor + AHEAD - 2) & (BATCH - 1))
    cdef i32 step = first_step_of(self, event)
    cdef int at
    prefetch(self.steps.steps + step)
    prefetch(self.steps.rows + step)
    for at in range(0, 2 * shape.vectors, 2):
        prefetch(self.by_pair + 2 * shape.vectors * max(event.pair, 0) + at)
        prefetch(self.call_time + shape.vectors * step + at)
    step = first_step_of(self, events + ((cursor + 2) & (BATCH - 1)))
    prefetch(self.steps.links + self.steps.steps[step].first_link)
    prefetch(self.steps.links + self.steps.steps[step].first_link + 16)


cdef inline i32 first_step_of(LaneLoop self, const Event *event) noexcept nogil:
    cdef i32 asked = self.steps.first_step[max(event.pair, 0)]
    return asked ^ ((asked ^ self.calls[event.call].steps[0]) & -<i32>(event.pair == DEPARTURE))


cdef inline void arrive(
    Shape shape, LaneLoop self, const Event *event, i32 size, Words *waiting
) noexcept nogil:
    """A mask is -1 where it holds, so to subtract it is to count."""
    cdef Call *call = &self.calls[event.call]
    cdef Words *slots = self.held + event.call * self.call_size
    cdef Words *by_pair = self.by_pair + 2 * shape.vectors * event.pair
    cdef Words *by_size = self.by_size
    cdef Words[MOST_VECTORS] takers
    cdef Words any_took, any_waits
    cdef i32 step, row
    cdef int at, width = 1, count = 0
    if shape.case & WIDE:
        by_size += 2 * shape.vectors * (self.steps.first_count[event.pair] + size)
    for at in range(shape.vectors):
        by_pair[at] -= waiting[at]
        if shape.case & WIDE:
            by_size[at] -= waiting[at]
    for step in range(self.steps.first_step[event.pair], self.steps.first_step[event.pair + 1]):
        if shape.case & WIDE:
            width = self.steps.steps[step].widths[size]
            if not width:
                continue
        row = self.steps.rows[size * self.steps.size_stride + step]
        for at in range(shape.vectors):
            takers[at] = waiting[at]
        find_starts(shape, self, &self.steps.steps[step], row, width, slots, takers)
        if not self.steps.always[row]:
            ask_tables(shape, self, &self.steps.steps[step], row, width, slots, takers)
        any_took = any_waits = in_each_lane(0)
        for at in range(shape.vectors):
            waiting[at] ^= takers[at]
            any_took |= takers[at]
            any_waits |= waiting[at]
        # In few lanes, to take nothing costs less than a wrong guess at this branch.
        if shape.vectors == MOST_VECTORS and not in_any_lane(any_took):
            continue
        keep_first(shape, self, &self.steps.steps[step], width, slots, takers)
        occupy(shape, self, step, size, slots, -event.time, True)
        call.steps[count] = step
        count += in_any_lane(any_took)
        if not in_any_lane(any_waits):
            break
        slots = self.held + event.call * self.call_size + count * self.place_size
    call.count, call.size = count, size
    for at in range(shape.vectors):
        by_pair[shape.vectors + at] -= waiting[at]
        if shape.case & WIDE:
            by_size[shape.vectors + at] -= waiting[at]


cdef inline void depart(Shape shape, LaneLoop self, const Event *event) noexcept nogil:
    cdef Call *call = &self.calls[event.call]
    cdef const Words *slots = self.held + event.call * self.call_size
    cdef int place
    for place in range(call.count):
        occupy(shape, self, call.steps[place], call.size, slots, event.time, False)
        slots += self.place_size
    call.count = 0


cdef inline int words_in(Shape shape, LaneLoop self) noexcept nogil:
    return 1 if shape.case & ONE_WORD else 2 if shape.case & TWO_WORDS else self.steps.words


cdef inline int planes_in(Shape shape, LaneLoop self) noexcept nogil:
    return 1 if shape.case & PADDED else self.steps.planes


cdef inline int segments_in(Shape shape, const Step *step) noexcept nogil:
    return 1 if shape.case & ONE_SEGMENT else step[1].first_segment - step.first_segment


cdef inline const i32 *links_from(
    Shape shape, LaneLoop self, const Step *step, int segment
) noexcept nogil:
    if shape.case & ONE_SEGMENT:
        return self.steps.links + step[segment].first_link
    return self.steps.links + self.steps.first_link[step.first_segment + segment]


cdef inline Words *idle_on(LaneLoop self, const i32 *link) noexcept nogil:
    return <Words *>(<char *>self.idle + link[0])


cdef inline void find_starts(
    Shape shape, LaneLoop self, const Step *step, i32 row, int width, Words *found, Words *takers
) noexcept nogil:
    """By segment and word. The lanes that have none on some segment are no longer `takers`."""
    cdef int segment, word, at, hop, shift, run, words = words_in(shape, self)
    cdef int vectors = shape.vectors, line = words * vectors
    cdef int stride = PADDING if shape.case & PADDED else 1
    cdef const i32 *link
    cdef const i32 *last
    cdef const Words *common
    cdef Words own
    for segment in range(segments_in(shape, step)):
        link, common = links_from(shape, self, step, segment), self.steps.allowed + row * line
        last = links_from(shape, self, step, segment + 1)
        while True:
            for at in range(line):
                own = common[at]
                for hop in range(stride):
                    own &= idle_on(self, link + hop)[at]
                found[at] = own
            common, link = found, link + stride
            if link >= last:
                break
        run = 1
        while run < width:  # as in keep_starts
            shift = min(run, width - run)
            for at in range(line - vectors):
                found[at] &= found[at] >> shift | found[at + vectors] << (64 - shift)
            for at in range(line - vectors, line):
                found[at] &= found[at] >> shift
            run += shift
        for at in range(vectors):
            own = found[at]
            for word in range(1, words):
                own |= found[word * vectors + at]
            takers[at] &= ~is_empty(own)
        found += line


cdef inline void ask_tables(
    Shape shape, LaneLoop self, const Step *step, i32 row, int width, const Words *found,
    Words *takers,
) noexcept nogil:
    """A start has room for one call at most, and `width` starts for one at least."""
    cdef int segment, word, at, words = words_in(shape, self), vectors = shape.vectors
    cdef Words[MOST_VECTORS] in_doubt
    cdef Words starts, bits, any_doubt = in_each_lane(0)
    for at in range(vectors):
        in_doubt[at] = in_each_lane(0)
        for segment in range(segments_in(shape, step)):
            starts = in_each_lane(0)
            for word in range(words):  # as in count_bits
                bits = found[(segment * words + word) * vectors + at]
                bits -= (bits >> 1) & in_each_lane(0x5555555555555555u)
                bits = (bits & in_each_lane(0x3333333333333333u)) + (
                    (bits >> 2) & in_each_lane(0x3333333333333333u))
                starts += (bits + (bits >> 4)) & in_each_lane(0x0f0f0f0f0f0f0f0fu)
            starts = (starts & in_each_lane(0x00ff00ff00ff00ffu)) + (
                (starts >> 8) & in_each_lane(0x00ff00ff00ff00ffu))
            starts += starts >> 16
            starts = (starts + (starts >> 32)) & in_each_lane(0xffff)
            takers[at] &= is_above(starts, self.steps.never[row * vectors + at])
            in_doubt[at] |= ~is_above(starts, self.steps.surely[row * vectors + at] * <u64>width)
        in_doubt[at] &= takers[at]
        any_doubt |= in_doubt[at]
    if in_any_lane(any_doubt):
        settle_doubts(self, step, row, width, <const u64 *>found, <u64 *>in_doubt)
        for at in range(vectors):
            takers[at] &= ~in_doubt[at]


cdef void settle_doubts(
    LaneLoop self, const Step *step, i32 row, int width, const u64 *found, u64 *in_doubt
) noexcept nogil:
    """Lane by lane. Those that refuse stay in the mask."""
    cdef int lane, segment, word, free, words = self.steps.words, lanes = self.steps.vectors * LANES
    cdef u64[MAX_WORDS] starts
    for lane in range(lanes):
        if not in_doubt[lane]:
            continue
        free = 64 * MAX_WORDS
        for segment in range(step[1].first_segment - step.first_segment):
            for word in range(words):
                starts[word] = found[(segment * words + word) * lanes + lane]
            free = min(free, count_calls(starts, words, width))
        in_doubt[lane] = <u64>table_admits(
            &self.steps.tables[lane], &self.streams[lane], self.steps.own_rows[row * lanes + lane],
            free) - 1


cdef inline void keep_first(
    Shape shape, LaneLoop self, const Step *step, int width, Words *found, const Words *takers
) noexcept nogil:
    """In place of the starts: the slots from the lowest, in the lanes that take them."""
    cdef int segment, word, at, words = words_in(shape, self)
    cdef Words searching, first, spilled
    cdef Words *own
    for segment in range(segments_in(shape, step)):
        for at in range(shape.vectors):
            searching, spilled = takers[at], in_each_lane(0)
            for word in range(words):
                own = &found[(segment * words + word) * shape.vectors + at]
                first = own[0] & -own[0] & searching
                searching &= is_empty(first)
                own[0] = first
                if shape.case & WIDE:  # a run's end less its start, which may be in two words
                    own[0] = (first << width) - first + spilled + ~is_empty(spilled)
                    spilled = first >> (64 - width)


cdef inline void occupy(
    Shape shape, LaneLoop self, i32 number, i32 size, const Words *slots, double time, bint busy
) noexcept nogil:
    cdef const Step *step = &self.steps.steps[number]
    cdef int segment, word, at, words = words_in(shape, self), vectors = shape.vectors
    cdef Words anywhere
    cdef double slot_time = time * step.widths[size] if shape.case & WIDE else 0
    for at in range(vectors):
        anywhere = slots[at]
        for word in range(1, words):
            anywhere |= slots[word * vectors + at]
        anywhere = ~is_empty(anywhere)
        self.call_time[number * vectors + at] += time_where(anywhere, time)
        if shape.case & WIDE:
            self.slot_time[number * vectors + at] += time_where(anywhere, slot_time)
            self.size_time[size * vectors + at] += time_where(anywhere, time)
    for segment in range(segments_in(shape, step)):
        write(
            shape, self, links_from(shape, self, step, segment),
            links_from(shape, self, step, segment + 1), slots + segment * words * vectors, busy)


cdef inline void write(
    Shape shape, LaneLoop self, const i32 *link, const i32 *last, const Words *slots, bint busy
) noexcept nogil:
    cdef int at, hop, plane, line = words_in(shape, self) * shape.vectors
    cdef int planes = planes_in(shape, self), stride = PADDING if shape.case & PADDED else 1
    cdef Words[PADDING] written
    cdef Words *idle
    cdef Words own
    while True:
        for at in range(line):
            own = slots[at]
            if planes == 1:  # all loads come before any store, so that none has to wait for one
                for hop in range(stride):
                    written[hop] = idle_on(self, link + hop)[at] ^ own
                for hop in range(stride):
                    idle_on(self, link + hop)[at] = written[hop]
                continue
            idle = idle_on(self, link) + at
            if busy:
                for plane in range(planes - 1):
                    idle[plane * line] &= ~own | idle[(plane + 1) * line]
                idle[(planes - 1) * line] &= ~own
            else:
                for plane in range(planes - 1, 0, -1):
                    idle[plane * line] |= own & idle[(plane - 1) * line]
                idle[0] |= own
        link += stride
        if link >= last:
            break
