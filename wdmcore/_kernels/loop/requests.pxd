from ..core.common cimport Stream, i32, i64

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
