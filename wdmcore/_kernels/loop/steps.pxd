# The candidate paths and the tables of several networks, merged so that one walk serves them all.
#
# A *step* is a path that some of the networks try for a pair. Each network is in a *lane*,
# and meets its own paths in its own order. At the other steps it is allowed no slot.

from ..core.common cimport i32, i64, u8, u64
from ..core.layout cimport Table

cdef extern from "lanes.h" nogil:
    enum: LANES  # in a vector
    ctypedef u64 Words

cdef struct Step:
    i32 first_segment
    i32 first_link  # that of its first segment, which saves looking it up
    const i32 *widths  # by size


cdef class Steps:
    cdef const Step *steps      # and one more, for the ends of the last
    cdef const i32 *first_link  # by segment
    cdef const i32 *links       # the first byte of each among the idle slots; padded if the case is
    cdef const i32 *first_step  # by pair
    cdef const i32 *rows        # by step; with a line for each size if that matters
    cdef i64 size_stride
    # By row, which stands for one row of each lane's table.
    cdef const Words *allowed   # then by word and vector
    cdef const u8 *always       # whether all lanes admit whenever there is room
    cdef const Words *never     # then by vector: the free count up to which none is admitted,
    cdef const Words *surely    # and that above which all are
    cdef const i32 *own_rows    # then by lane
    cdef const Table *tables    # by lane
    cdef const i32 *first_count
    cdef int case, vectors, words
    cdef int planes             # plane n has the slots that are idle on more than n fibres
    cdef i32 count, most_steps, most_segments
    cdef object installed       # by link, plane, word and lane
    cdef readonly list layouts
    cdef readonly list of_paths  # by lane: the step of each of its paths
    cdef list arrays


cdef inline object aligned_zeros(tuple shape, dtype):
    """Of 8 bytes each. A vector that straddles two lines of the cache is slow to write."""
    import numpy
    spare = numpy.zeros(numpy.prod(shape) + 8, dtype)
    first = -spare.ctypes.data % 64 // 8
    return spare[first:first + len(spare) - 8].reshape(shape)
