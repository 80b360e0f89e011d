from wdmcore_policy cimport wdmcore_policy, wdmcore_state


# The functions that the loop calls for a policy. A user's compiled policy, a Python one and a
# solver's controller all take this form.
cdef class Callbacks:
    cdef wdmcore_policy policy  # NULL where there is nothing to call
    cdef void *data             # the first argument of each
    cdef object error           # what to raise after one returned WDMCORE_ERROR
    cdef str name               # for messages

    # Called once, before the first event. `owner` keeps `state` alive.
    cdef attach(self, const wdmcore_state *state, object owner)
