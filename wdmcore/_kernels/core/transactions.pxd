from .common cimport i32
from .network cimport Listener

cdef enum Action:
    TAKE
    RELEASE
    PUT
    LIFT

cdef struct Step:
    Action action
    i32 call
    i32 lightpath
    i32 before  # of a call that is put: the lightpath that it had, or NONE


# Changes that are really made, so that all who look see the network as it would be. They are then
# all kept, or all undone. It owns each lightpath that it takes or puts, until they are kept.
cdef class Transaction(Listener):
    cdef Step *steps
    cdef int count
    cdef tuple audience  # who hears of its takes and releases; None for all
    cdef object array

    # A lightpath alone. One that is taken already, for a trial, is only noted.
    cdef void take(self, i32 lightpath) noexcept nogil
    cdef void release(self, i32 lightpath) noexcept nogil
    # A call that has one lightpath to itself, with its backup. It becomes the request at hand.
    cdef void lift(self, i32 call) noexcept nogil
    cdef void put(self, i32 call, i32 lightpath) noexcept nogil
    # The last steps first, until only so many are left.
    cdef void undo(self, int steps_left) noexcept nogil
    # All steps, where each call was lifted before any was put. They are undone in their own order.
    cdef void undo_swaps(self) noexcept nogil
    # The recorders hear of each move.
    cdef void keep(self) noexcept nogil
