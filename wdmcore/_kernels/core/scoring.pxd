from .candidates cimport Room
from .common cimport MAX_WORDS, i32, i64, u8, u64
from .network cimport Listener

# Writes the score of each start on one segment. Returns the first that it gave up on, or else -1.
# `numbers` and `reals` hold the rest of a Choice. _model/costs/compiling.py makes the other side.
ctypedef i64 (*Scoring)(
    const u8 *idle, const u8 *fibre_idle, const void *data, const i64 *links, const i64 *fibres,
    const i64 *numbers, const double *reals, const i64 *starts, double *scores) noexcept nogil


# Runs a plugin's function of a Choice over the starts of a segment: a policy's `cost`, or a
# feature's `allows_start`. It keeps the spectrum as booleans for that, and so must hear of changes.
cdef class Scorer(Listener):
    cdef Scoring scoring      # NULL if it runs in Python
    cdef u64 runs
    cdef object plain, data, idle_array, fibre_array
    cdef const void *data_address
    cdef u8[:, ::1] idle      # by link and slot
    cdef u8[:, :, ::1] fibre_idle
    cdef i64[::1] links, fibres, numbers
    cdef double[2] reals
    cdef i32[::1] shown       # by link: the fibre that `idle` shows; NONE for any
    cdef i64[64 * MAX_WORDS] starts
    cdef double[64 * MAX_WORDS] scores

    # Fill in `starts` and their `scores`. Returns how many there are, or 0 on a failure.
    cdef int score(self, const Room *room, int segment) noexcept nogil
    # Have the plugin's answer for this one of them refused, as neither True nor False.
    cdef void reject(self, int at) noexcept with gil
