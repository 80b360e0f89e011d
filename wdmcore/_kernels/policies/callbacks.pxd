from ..core.allocators cimport Allocator
from ..loop.state cimport State
from ..loop.views cimport View


# A policy in Python; or the `choose` of an assignment or a routing, which is one of its methods.
cdef class PythonCallbacks(Allocator):
    cdef View view
    cdef State state
    cdef dict methods
    cdef object on_admit, on_admitted, on_departed, on_blocked
    cdef object transaction  # for the moves of its ticks

    cdef object wrong(self, str method, str text)
