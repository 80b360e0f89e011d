from ..core.allocators cimport Allocator
from ..core.candidates cimport Candidates, Room
from ..core.common cimport i32, i64
from ..core.lightpaths cimport Lightpath as Record
from ..core.network cimport Listener


cdef class Lightpath:
    cdef readonly i64 id
    cdef readonly object path, size
    cdef bytes record    # a copy of the Network's
    cdef i32 number      # of that, if it is lit
    cdef i64 judged      # `net.changes` when the constraints last allowed it
    cdef dict loads      # by call, what it carries of it; None if it is one call's alone
    cdef object table, made_segments


# The objects that Python code is shown of one network. Every plugin's State shares it.
cdef class View(Listener):
    cdef Candidates candidates
    cdef Allocator rules   # the scenario's own assignment
    cdef Room room
    cdef readonly object table, scenario
    cdef object call_type, request_type
    cdef bint announces    # whether holding times are known
    cdef bint is_making    # a lightpath, so that none may be made meanwhile
    cdef list made_paths   # by candidate: those made so far, since there may be millions
    cdef dict sized_paths  # if classes are by size: those made, by index and class
    cdef tuple sizes, rates
    cdef dict shown        # Lightpaths, by the number of their record
    cdef dict followed     # the Calls that a policy has been told of, while they are in progress
    cdef dict waiting      # Requests, by their place in the sequence
    cdef dict extras, recorded
    cdef i64 next_id
    cdef object wish       # an array for one record

    cdef object path_of(self, i32 index, i32 size)
    cdef i32 index_of(self, path) except -1
    cdef Lightpath lightpath(self, i32 number)
    cdef bint is_lit(self, Lightpath lightpath) noexcept
    cdef object new_call(self, i32 call)
    cdef object call(self, i32 call)
    cdef object request(self)
    cdef Record *wish_for(self, i32 path, start, str method) except NULL
    cdef Lightpath make(self, path, start, fibres, modulation, size)
    cdef i32 record_for(self, Lightpath lightpath) except -2
