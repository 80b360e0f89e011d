from wdmcore_policy cimport wdmcore_state

from ..core.common cimport i32
from ..core.spectrum cimport Spectrum


cdef class State:
    cdef const Spectrum *net
    cdef object owner      # which keeps `net` alive
    cdef readonly object scenario
    cdef readonly object random
    cdef object make_call  # (path, wavelengths by piece, time, width, rate, number) -> Call
    cdef tuple rates       # by size
    cdef tuple modulations  # by a lightpath's format
    cdef dict followed     # the Calls that a policy has been told of, while they are in progress
    cdef list made_paths   # by index: those made so far, since there may be millions
    cdef dict sized_paths  # if classes are by size: those made, by index and class

    cdef const Spectrum *live(self) except NULL
    cdef i32 checked(self, Py_ssize_t link) except -1
    cdef i32 checked_path(self, path) except -1
    cdef i32 checked_piece(self, i32 path, Py_ssize_t piece) except -1
    cdef const wdmcore_state *invited(self) except NULL
    cdef object screener(self, str method)
    cdef i32 checked_call(self, call, str method) except -1
    cdef object path_of(self, i32 index, i32 size)
    cdef object new_call(self, i32 call)


cdef State new_state(const Spectrum *net, owner, scenario, random, make_call)
