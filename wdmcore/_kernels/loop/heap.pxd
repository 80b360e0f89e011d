# What is due besides the requests: a binary heap, by time.

from ..core.common cimport i32, i64

cdef enum Due:  # in their order at one instant, after which come new requests
    END_OF_CALL
    TICK
    WAITING_REQUEST
    SAMPLE

cdef struct Entry:
    double key    # see `key_of`
    double time
    i64 order     # settles a tie
    Due kind
    i32 number    # of the call, or of the listener

cdef union Bits:
    double value
    i64 bits


cdef inline double key_of(double time, Due kind) noexcept nogil:
    """A few last digits early, so that times which differ only by rounding, as 0.1 + 0.2 and 0.3
    do, count as one instant."""
    cdef Bits key
    key.value = time
    if time != 0:
        key.bits -= (8 >> kind) if time > 0 else -(8 >> kind)
    return key.value


cdef inline bint comes_before(const Entry *one, const Entry *other) noexcept nogil:
    return one.key < other.key or (one.key == other.key and one.order < other.order)


cdef inline void push(Entry *heap, int count, Entry entry) noexcept nogil:
    """Onto a heap of so many."""
    cdef int hole = count
    while hole and comes_before(&entry, &heap[(hole - 1) // 2]):
        heap[hole] = heap[(hole - 1) // 2]
        hole = (hole - 1) // 2
    heap[hole] = entry


cdef inline Entry pop(Entry *heap, int count) noexcept nogil:
    cdef Entry first = heap[0], last = heap[count - 1]
    cdef int hole = 0, child = 1
    while child < count - 1:
        child += child + 2 < count and comes_before(&heap[child + 1], &heap[child])
        if not comes_before(&heap[child], &last):
            break
        heap[hole], hole, child = heap[child], child, 2 * child + 1
    heap[hole] = last
    return first
