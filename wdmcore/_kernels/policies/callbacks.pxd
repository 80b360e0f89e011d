from wdmcore_policy cimport wdmcore_policy

from ..core.common cimport i64
from ..core.lightpaths cimport Decider


# A decider that the loop takes through the usual steps, in deciding.pxi: the table, `admit`, the
# choice of a path, and that of each start. With no functions it is the table and no more. A user's
# compiled policy, a Python one and a solver's controller all fill in some of them.
cdef class Callbacks(Decider):
    cdef wdmcore_policy policy  # NULL where there is nothing to call
    cdef void *data             # the first argument of each
    cdef i64[::1] verdicts      # by candidate: twice the turn when it was asked, + 1 if admitted
