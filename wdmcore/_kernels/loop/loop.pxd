from ..core.common cimport i32, i64, u64
from ..core.layout cimport Layout
from ..core.lightpaths cimport Decider, Mover, Status, Veto
from ..core.spectrum cimport Lightpath, Spectrum
from ..policies.callbacks cimport Callbacks
from .requests cimport Requests

cdef enum:
    MOST_PARTIES = 8


cdef enum Routing:  # in the order of loop.ROUTINGS
    FIRST_PATH
    MOST_FREE
    LOWEST_START

cdef struct Time:   # the ends of calls less their starts
    double calls
    double slots    # the same, times their widths

cdef struct Count:
    i64 offered
    i64 blocked


cdef class Loop:
    cdef Spectrum net
    cdef Layout layout
    cdef Requests requests
    cdef int cursor                  # the next event of the requests' batch
    cdef bint running
    cdef bint pausing                # stop at the next request, and leave it unanswered
    cdef bint calling                # whether there is more to do than follow a table
    cdef bint thorough               # whether only the general case has all the steps needed
    cdef Decider decider
    cdef Mover mover                 # None unless calls may be moved
    cdef readonly Veto screener      # None unless a veto screens paths
    cdef bint screens_first          # whether all paths are screened before any is looked at
    cdef Callbacks callbacks         # the decider if it is of this kind, or else one with none
    cdef Callbacks assigner, router  # the assignment's and the routing's, likewise
    cdef Routing routing
    cdef bint assignment_looks       # whether a start may depend on more than its piece's starts
    cdef int listener_count, veto_count
    cdef u64[::1] found              # scratch: the starts on each piece of a path
    cdef void *listeners[MOST_PARTIES]  # Observers, which a list could not give without the GIL
    cdef void *vetoes[MOST_PARTIES]
    cdef list parties                # all of the above, kept alive
    cdef const double[::1] divisors  # by hops: what MOST_FREE divides a free count by
    cdef u64[:, ::1] idle            # the arrays that `net` points to
    cdef u64[:, :, ::1] fibres
    cdef i32[::1] usage, taken_until
    cdef double[::1] began
    cdef u64[::1] vetoed
    cdef readonly object records
    cdef i32[::1] candidates         # scratch: the paths that could take a call
    cdef Count[::1] by_pair, by_size
    cdef Time[::1] path_time
    cdef double[::1] size_time
    cdef double since                # when the counting began

    # Offer so many more calls. `leave` turns a failure into an exception.
    cdef Status dispatch(self, i64 calls) noexcept nogil
    # Go on to the next request, and make it the one at hand without answering it.
    cdef Status await_request(self) noexcept nogil
    # The steps of the general case, for a mover.
    cdef void pose(self, i32 pair, i32 size) noexcept nogil
    cdef Status fill_in(self, Lightpath *lightpath) noexcept nogil
    # Whether a lightpath that has its starts is idle, and passes the vetoes, which complete it.
    cdef int accepts(self, Lightpath *lightpath) noexcept nogil
    cdef Status take(self, i32 call) noexcept nogil
    cdef Status release(self, i32 call) noexcept nogil

    cdef decide_by(self, Decider decider)
    cdef join(self, party)
    cdef enter(self)
    cdef leave(self, Status status)
    cdef in_progress(self)
    cdef list memory(self)
