from libc.math cimport sqrt

from ..core.common cimport Stream, i32, i64, random_bits, u64, uniform

cdef enum:
    BATCH = 512
    DEPARTURE = -1
    OVER = -2  # the sequence is

cdef struct Event:
    double time
    i32 call  # a slot below Requests.slots, unique among the requests in progress; or NONE
    i32 pair  # who asks; or DEPARTURE, or OVER

cdef struct Count:
    i64 offered
    i64 blocked

# The requests of one mean holding time.
cdef struct Pool:
    double rate    # at which each one ends
    i32 start      # its part of Requests.order: first the slots in use, then the free ones
    i32 size       # slots in use
    i32 capacity


cdef class Requests:
    cdef readonly i32 slots
    cdef i32 pair_count, size_count
    cdef Event[BATCH] events
    cdef i32[BATCH] sizes          # of the arrivals among them
    cdef Stream stream
    cdef double now
    cdef double arrival_rate       # of all pairs together
    cdef const double[::1] keep    # the alias table that draws a pair:
    cdef const i32[::1] alias      # column i gives i with chance keep[i], else alias[i]
    cdef const double[::1] size_keep  # likewise for a size, which has a stream of its own
    cdef const i32[::1] size_alias
    cdef Stream size_stream
    cdef i32[::1] order
    # Of a source, whose departures are not among the events.
    cdef const double *holding_times  # of the batch; otherwise NULL
    cdef list extras
    cdef bint has_extras
    cdef readonly i64 batch_count
    cdef object error

    # Fill `events` with the next BATCH. Returns -1 on a failure, and otherwise 0.
    cdef int refill(self) noexcept nogil
    cdef object failure(self)
    # All that changes as the sequence goes on, as objects that have writable buffers.
    cdef list memory(self)
    cdef list common_memory(self)
    cdef prepare(self, offer, seeds, i32 slots)


cdef inline i32 slots_for(double erlangs) noexcept:
    # A Poisson count passes this with a chance below 1e-30.
    return <i32>(erlangs + 12 * sqrt(erlangs)) + 64


cdef inline i32 pair_at(
    const double *keep, const i32 *alias, i32 pairs, double position
) noexcept nogil:
    """The pair for a position that is uniform from 0 to `pairs`."""
    cdef i32 column = <i32>min(<i64>position, <i64>pairs - 1)
    return alias[column] ^ ((alias[column] ^ column) & -<i32>(position - column < keep[column]))


cdef inline i32 draw_pair(Requests self) noexcept nogil:
    cdef i32 pairs = <i32>self.keep.shape[0]
    return pair_at(&self.keep[0], &self.alias[0], pairs, uniform(&self.stream) * pairs)


cdef inline i32 draw_size(Requests self) noexcept nogil:
    if self.size_count == 1:
        return 0
    cdef double position = uniform(&self.size_stream) * self.size_count
    return pair_at(&self.size_keep[0], &self.size_alias[0], self.size_count, position)


cdef inline void draw_marks(Stream *stream, i64 *marks) noexcept nogil:
    """One for each event of a batch. A request's mark says which lighter loads have it too."""
    cdef Stream own = stream[0]
    cdef u64 bits
    cdef int index
    for index in range(0, BATCH, 2):
        bits = random_bits(&own)
        marks[index], marks[index + 1] = bits >> 32, bits & 0xffffffffu
    stream[0] = own


cdef inline i64 mark_limit(double share) noexcept nogil:
    """That share of the marks is below this."""
    return <i64>(share * 4294967296.0)
