from ..core.allocators cimport Allocator, Defragmenter
from ..core.common cimport Stream, i32, i64
from ..core.network cimport Network
from .heap cimport Entry
from .requests cimport Count, Requests

cdef struct Progress:  # all that a copy of the loop must know of it
    int cursor         # the next event of the requests' batch
    int due_count      # in the heap
    i32 call           # the request at hand, until it is answered; or NONE
    i32 pair
    i32 waiting        # how many requests are
    i64 arrivals, admissions, entries
    Stream samples


cdef class Loop:
    cdef readonly Network net
    cdef readonly Requests requests
    cdef readonly Allocator allocator
    cdef readonly Allocator first  # None; or one that is asked first, and may pass a request on
    cdef readonly Defragmenter defragmenter  # None unless calls are moved to admit others
    cdef Progress at
    cdef Count *by_pair
    cdef Count *by_size
    cdef Entry *heap
    cdef int heap_capacity
    cdef bint keeps_gil, is_running
    cdef int fetches_until  # the first event of a batch for which no later call is fetched early
    cdef double sample_gap  # the mean time between samples; 0 if the arrivals serve for them
    cdef tuple tickers
    cdef object entries     # the heap's array
    cdef readonly dict extras  # by call, what a source gave with its request
    cdef dict counts

    # Go on to the next request, and make it the one at hand. False if there is none.
    cdef bint await_request(self) noexcept nogil
    cdef void answer(self) noexcept nogil
    cdef count_in(self, dict counts)
