from wdmcore_policy cimport wdmcore_policy, wdmcore_state

from .common cimport i32
from .spectrum cimport Spectrum


# The functions that the loop calls for a policy. A user's compiled policy, a Python one and a
# solver's controller all take this form.
cdef class Callbacks:
    cdef wdmcore_policy policy  # NULL where there is nothing to call
    # For the framework's own rules, in place of admit and choose_path: one of the pair's paths
    # or WDMCORE_NONE, chosen before the loop looks at any. A path with no room loses the call.
    cdef i32 (*decide)(void *data, Spectrum *net, i32 pair) noexcept nogil
    cdef void *data             # the first argument of each
    cdef object error           # what to raise after one returned WDMCORE_ERROR
    cdef str name               # for messages

    # Called once, before the first event. `owner` keeps `state` alive.
    cdef attach(self, const wdmcore_state *state, object owner)


cdef class State:
    cdef const wdmcore_state *view
    cdef object owner  # which keeps `view` alive
    cdef readonly object scenario
    cdef readonly object random

    cdef const wdmcore_state *live(self) except NULL
    cdef i32 checked(self, Py_ssize_t link) except -1
    cdef i32 checked_path(self, path) except -1


cdef State new_state(const wdmcore_state *view, owner, scenario, random)
