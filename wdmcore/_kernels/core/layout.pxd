# What the replications of one scenario and table share. None of it changes as they run.

from .assignment cimport Assignment
from .common cimport MAX_WORDS, Stream, i32, i64, u8, u64, uniform
from .paths cimport Paths
from .spectrum cimport Spectrum

cdef enum Routing:  # in the order of layout.ROUTINGS
    FIRST_PATH
    MOST_FREE
    LOWEST_START

cdef enum:
    MAX_BANDS = 3

cdef struct Table:  # a TableRule
    const i32 *rows       # by candidate; with a line for each size if that matters
    i64 size_stride       # from one such line to the next, or 0
    const double *chance  # by row and free count
    i64 row_length
    const u8 *always      # by row: it admits at every free count above 0
    const u64 *allowed    # by row and word
    bint allows_all       # whether every row may use every slot


cdef class Layout:
    cdef Paths paths
    cdef Table table
    cdef const i32 *first_path  # by pair
    cdef Routing routing
    cdef const double *divisors  # by hops: what MOST_FREE divides a free count by
    cdef Assignment assignment   # with no `usage`
    cdef Spectrum empty          # with `installed` alone
    cdef const i32 *services     # by candidate
    cdef const i32 *classes      # likewise, with a line for each size if that matters
    cdef i64 class_stride
    cdef const i32 *first_count  # by pair: where the counts by size of its class start
    cdef const double *rates     # by size; 0 unless calls have rates
    cdef u64[MAX_WORDS] all_slots
    cdef int bands, band_slots   # 1 and all slots, unless there are several
    cdef u64[MAX_BANDS][MAX_WORDS] in_band
    cdef const i32 *neighbours   # by fibre: the cores that leak into it
    cdef const i32 *sources      # by link: its node,
    cdef const i32 *targets      # and the one that it leads to
    cdef readonly bint has_chains  # whether the table's paths have formats to choose among
    cdef int case                # as in spectrum.pxd
    cdef readonly i32 pair_count, candidate_count, size_count, class_count, count_lines
    cdef readonly i32 most_paths, most_segments, most_links  # of a pair, and of a path
    cdef readonly dict columns   # the arrays of `paths`
    cdef object installed
    cdef list arrays             # all others that the pointers are into

    cdef void *keep(self, numbers, dtype) except NULL
    # Point `spectrum` at new arrays, in which every slot is idle, and return those.
    cdef list new_spectrum(self, Spectrum *spectrum)
    cdef point_at(self, Paths *paths, dict columns)


cdef inline i32 row_for(const Table *table, i32 path, i32 size) noexcept nogil:
    return table.rows[size * table.size_stride + path]


cdef inline bint table_admits(const Table *table, Stream *stream, i32 row, int free) noexcept nogil:
    if table.always[row]:
        return True
    cdef double chance = table.chance[row * table.row_length + free]
    return chance == 1 or (chance > 0 and uniform(stream) < chance)


cdef inline i32 class_of(Layout layout, i32 pair, i32 size) noexcept nogil:
    return layout.classes[size * layout.class_stride + layout.first_path[pair]]
