"""The table loops: a TableRule on one fibre, with nobody to ask and nobody to tell.

They give the rows that the general loop would, and are compiled once for each usual case.
"""

cimport cython

import numpy as np

from ..core.assignment cimport Assignment, count_usage, pick
from ..core.blocks cimport count_calls, count_calls_in_two_words
from ..core.common cimport (
    MAX_WORDS, NONE, Apart, Stream, address_of, bit_of, i16, i32, i64, lowest_in_set, seed_stream,
    u64,
)
from ..core.layout cimport FIRST_PATH, MOST_FREE, Layout, Routing, Table, table_admits
from ..core.paths cimport Paths
from ..core.spectrum cimport (
    EVERY_LINK, FIXED_GRID, FLEXIBLE_GRID, FULL_CONVERSION, ONE_SEGMENT, ONE_WORD, PADDED,
    TWO_WORDS, WIDE, Spectrum, find_starts, release, take, words_in,
)
from .requests cimport BATCH, DEPARTURE, Count, Event, Requests

cdef struct Record:  # of a call
    i32 path         # NONE unless it is in progress
    i16 size
    i16 width
    i16[2] starts    # by segment; records are as long as the most segments need

cdef struct Time:  # the ends of calls less their starts
    double calls
    double slots   # the same, times their widths


@cython.final
cdef class TableLoop:
    """One replication, run in slices whose lengths have no effect on the outcome."""

    cdef Spectrum spectrum
    cdef Paths paths
    cdef Table table
    cdef Assignment assignment
    cdef Stream stream
    cdef Routing routing
    cdef const i32 *first_path
    cdef const i32 *first_count
    cdef const i32 *rows  # of the table, for the size at hand
    cdef char *records
    cdef i64 record_size
    cdef u64 *found       # scratch: the starts on each segment of a path
    cdef Count *by_pair
    cdef Count *by_size
    cdef Time *path_time
    cdef double *size_time
    cdef Layout layout
    cdef Requests requests
    cdef int cursor       # the next event of the requests' batch
    cdef bint failed
    cdef readonly double now
    cdef readonly dict arrays

    def __init__(self, Layout layout not None, Requests requests not None, seed):
        self.layout, self.requests, self.cursor = layout, requests, BATCH
        self.paths, self.table, self.assignment = layout.paths, layout.table, layout.assignment
        self.routing, self.rows = layout.routing, layout.table.rows
        self.first_path, self.first_count = layout.first_path, layout.first_count
        seed_stream(&self.stream, seed)
        starts = ("starts", "i2", (layout.most_segments + 1 & -2,))
        records = np.zeros(
            requests.slots, [("path", "i4"), ("size", "i2"), ("width", "i2"), starts])
        records["path"], records["width"] = NONE, 1
        arrays = self.arrays = {
            "fibres": layout.new_spectrum(&self.spectrum)[0],
            "records": records,
            "usage": np.zeros(64 * self.spectrum.words, np.int32),
            "found": np.zeros(layout.most_segments * self.spectrum.words, np.uint64),
            "by_pair": np.zeros((layout.pair_count, 2), np.int64),
            "by_size": np.zeros((layout.count_lines, layout.size_count, 2), np.int64),
            "path_time": np.zeros((layout.candidate_count, 2)),
            "size_time": np.zeros(layout.size_count)}
        self.records, self.record_size = <char *>address_of(records), records.itemsize
        self.assignment.usage = <i32 *>address_of(arrays["usage"])
        self.found = <u64 *>address_of(arrays["found"])
        self.by_pair = <Count *>address_of(arrays["by_pair"])
        self.by_size = <Count *>address_of(arrays["by_size"])
        self.path_time = <Time *>address_of(arrays["path_time"])
        self.size_time = <double *>address_of(arrays["size_time"])

    def run(self, i64 calls):
        """Offer so many more calls."""
        with nogil:
            run_in_its_case(self, calls)
        if self.failed:
            raise self.requests.failure()

    def handed_over(self):
        """What the general loop needs, to go on from here with the same requests."""
        return self.cursor, self.now, self.stream, self.arrays["records"]

    def in_progress(self):
        """By path, the calls and their slots; and by size, the calls."""
        records, paths = self.arrays["records"], self.layout.candidate_count
        calls = records[records["path"] != NONE]
        by_path = np.bincount(calls["path"], None, paths), np.bincount(
            calls["path"], calls["width"], paths)
        return {
            "path_time": np.column_stack(by_path),
            "size_time": np.bincount(calls["size"], minlength=self.layout.size_count)}


cdef enum:
    CONTINUOUS = PADDED | ONE_SEGMENT


cdef void run_in_its_case(TableLoop self, i64 calls) noexcept nogil:
    cdef int case = self.layout.case
    if case == FIXED_GRID:
        run_one_word(self, calls)
    elif case == FLEXIBLE_GRID:
        run_two_words(self, calls)
    else:
        run_others(self, case, calls)


# The two most usual cases have a function to themselves, and so all of the registers.
cdef Apart run_one_word(TableLoop self, i64 calls) noexcept nogil:
    run_events(FIXED_GRID, self, calls)


cdef Apart run_two_words(TableLoop self, i64 calls) noexcept nogil:
    run_events(FLEXIBLE_GRID, self, calls)


cdef Apart run_others(TableLoop self, int case, i64 calls) noexcept nogil:
    if case == CONTINUOUS:
        run_events(CONTINUOUS, self, calls)
    elif case == WIDE | CONTINUOUS:
        run_events(WIDE | CONTINUOUS, self, calls)
    elif case == FULL_CONVERSION:
        run_events(FULL_CONVERSION, self, calls)
    elif case == EVERY_LINK:
        run_events(EVERY_LINK, self, calls)
    elif case == ONE_WORD:
        run_events(ONE_WORD, self, calls)
    elif case == 0:
        run_events(0, self, calls)
    else:
        run_events(WIDE, self, calls)


cdef inline void run_events(int case, TableLoop self, i64 calls) noexcept nogil:
    cdef const Event *events = self.requests.events
    cdef const Event *event
    cdef int cursor = self.cursor
    cdef Record *record
    while calls > 0:
        if cursor == BATCH:
            if self.requests.refill():
                self.failed = True
                break
            cursor = 0
        event = events + cursor
        self.now = event.time
        record = <Record *>(self.records + event.call * self.record_size)
        if event.pair != DEPARTURE:
            arrive(
                case, self, record, event.pair, self.requests.sizes[cursor] if case & WIDE else 0)
            calls -= 1
        elif record.path != NONE:
            occupy(case, self, record, False)
            record.path = NONE
        cursor += 1
    self.cursor = cursor


cdef inline void arrive(
    int case, TableLoop self, Record *record, i32 pair, i32 size
) noexcept nogil:
    cdef Count *by_size = self.by_size + self.first_count[pair] + size if case & WIDE else NULL
    if case & WIDE:
        self.rows, record.size = self.table.rows + size * self.table.size_stride, <i16>size
        by_size.offered += 1
    self.by_pair[pair].offered += 1
    if self.routing == FIRST_PATH:
        take_first_path(case, self, record, pair, size)
    else:
        take_best_path(case, self, record, pair, size)
    if record.path != NONE:
        occupy(case, self, record, True)
        return
    self.by_pair[pair].blocked += 1
    if case & WIDE:
        by_size.blocked += 1


cdef inline void take_first_path(
    int case, TableLoop self, Record *record, i32 pair, i32 size
) noexcept nogil:
    cdef i32 path, row
    cdef int free
    for path in range(self.first_path[pair], self.first_path[pair + 1]):
        row = self.rows[path]
        if case & EVERY_LINK and self.assignment.first_fit and self.table.always[row]:
            if fit_first(case, self, record, path):
                return
            continue
        free = free_count(case, self, path, size, not self.table.always[row])
        if free and table_admits(&self.table, &self.stream, row, free):
            assign(case, self, record, path, size)
            return


cdef inline void take_best_path(
    int case, TableLoop self, Record *record, i32 pair, i32 size
) noexcept nogil:
    cdef const double *divisors = self.layout.divisors
    cdef bint by_free = self.routing == MOST_FREE
    cdef i32 path, row, best = NONE
    cdef int free
    cdef double divisor, merit, most_merit = 0
    for path in range(self.first_path[pair], self.first_path[pair + 1]):
        row, divisor = self.rows[path], divisors[self.paths.hops[path]]
        # Counting wide calls is slow, so a path is passed over if even empty it would lose.
        if case & WIDE and by_free and self.table.always[row] and (
                most_merit * divisor * width_of(case, self, path, size) > self.table.row_length):
            continue
        free = free_count(case, self, path, size, by_free or not self.table.always[row])
        if self.table.always[row] or (free and table_admits(&self.table, &self.stream, row, free)):
            merit = free / divisor
            if not by_free and free:
                merit = 64 * MAX_WORDS - lowest_in_set(self.found, words_in(case, &self.spectrum))
            best = path if merit > most_merit else best
            most_merit = max(merit, most_merit)
    if best != NONE:
        free_count(case, self, best, size, False)
        assign(case, self, record, best, size)


cdef inline i32 first_segment(int case, TableLoop self, i32 path) noexcept nogil:
    return path if case & ONE_SEGMENT else self.paths.first_segment[path]


cdef inline int width_of(int case, TableLoop self, i32 path, i32 size) noexcept nogil:
    if not case & WIDE:
        return 1
    return self.paths.widths[self.paths.first_format[first_segment(case, self, path)] + size]


cdef inline int free_count(int case, TableLoop self, i32 path, i32 size, bint count) noexcept nogil:
    """At most 1 unless it is to `count`. Each segment's starts are left in `found`."""
    cdef int words = words_in(case, &self.spectrum), width = width_of(case, self, path, size)
    cdef int free = 64 * MAX_WORDS if count else 1
    cdef const u64 *allowed = self.table.allowed + self.rows[path] * words
    cdef u64 *found = self.found
    cdef i32 segment
    if not width:
        return 0
    for segment in range(first_segment(case, self, path), first_segment(case, self, path + 1)):
        if not find_starts(case, &self.spectrum, &self.paths, segment, width, allowed, found):
            free = 0
        if count and case & TWO_WORDS:
            free = min(free, count_calls_in_two_words(found, width))
        elif count:
            free = min(free, count_calls(found, words, width))
        found += words
    return free


cdef inline void assign(
    int case, TableLoop self, Record *record, i32 path, i32 size
) noexcept nogil:
    """Each segment's start, from those in `found`. A later one sees the usage of the earlier."""
    cdef i32 first = first_segment(case, self, path)
    cdef int at, count = first_segment(case, self, path + 1) - first
    cdef int words = words_in(case, &self.spectrum), width = width_of(case, self, path, size)
    record.path = path
    if case & WIDE:
        record.width = <i16>width
    for at in range(count):
        record.starts[at] = <i16>pick(
            &self.assignment, &self.stream, self.found + at * words, words, width, size)
        if self.assignment.usage_sign:
            count_usage(
                &self.assignment, record.starts[at], width, self.paths.link_count[first + at])


cdef inline bint fit_first(int case, TableLoop self, Record *record, i32 path) noexcept nogil:
    """`free_count` and `assign` in one pass over many segments, for narrow calls."""
    cdef i32 first = self.paths.first_segment[path]
    cdef int at, words = words_in(case, &self.spectrum)
    cdef const u64 *allowed = self.table.allowed + self.rows[path] * words
    cdef bint has_room = True
    cdef u64[MAX_WORDS] found
    for at in range(self.paths.first_segment[path + 1] - first):
        has_room &= find_starts(case, &self.spectrum, &self.paths, first + at, 1, allowed, found)
        found[words - 1] |= bit_of(63)  # never empty, which saves a branch that would miss
        record.starts[at] = <i16>lowest_in_set(found, words)
    record.path = path if has_room else NONE
    return has_room


cdef inline void occupy(int case, TableLoop self, const Record *record, bint busy) noexcept nogil:
    cdef i32 path = record.path, first = first_segment(case, self, path)
    cdef int at, start, width = record.width if case & WIDE else 1
    cdef double time = -self.now if busy else self.now
    for at in range(first_segment(case, self, path + 1) - first):
        start = record.starts[at]
        if busy:
            take(case, &self.spectrum, &self.paths, first + at, start, width, NULL)
        else:
            release(case, &self.spectrum, &self.paths, first + at, start, width, NULL, NULL)
            if self.assignment.usage_sign:
                count_usage(&self.assignment, start, width, -self.paths.link_count[first + at])
    self.path_time[path].calls += time
    if case & WIDE:
        self.path_time[path].slots += time * width
        self.size_time[record.size] += time
