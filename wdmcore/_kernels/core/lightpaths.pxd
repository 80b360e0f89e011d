# The design of the event loop, apart from its speed.
#
# For each request a *decider* fills in a lightpath. A *veto* may complete it, as with a backup, or
# refuse it, and the decider is then asked again without it. A *mover* may then find a better one
# by moving other calls. Only then is it taken. *Observers* are told of each step.
#
# None of these methods holds the GIL. One that fails leaves its exception in `error`.

from .causes cimport Cause
from .common cimport i32
from .spectrum cimport Lightpath, Spectrum


cdef enum Status:
    BAD_WAVELENGTH = -4  # a plugin chose one that is not available
    BAD_PATH = -3
    FAILED = -2          # as WDMCORE_ERROR
    NO_SLOTS_LEFT = -1   # for more requests in progress
    FINE = 0
    # How much of a lightpath a decider has filled in. The loop adds the size, format and width.
    REFUSED_CALL         # nothing: the call is lost
    ROUTED               # the path; the scenario's assignment picks the starts
    PARTLY_PLACED        # the path and its starts, which are checked and may be ANY_START
    PLACED               # the path and its starts, which are sure to be available
    # What a veto may answer, besides FINE.
    NOT_THIS_START       # on the first piece
    NOT_THIS_PATH


cdef class Observer:
    cdef str name       # for messages
    cdef object error
    cdef bint listens   # whether the loop is to call the next three
    cdef bint thorough  # whether it needs the general case of the loop, as every veto does

    # Of each request, while the network is as it was. A lost call's path is NO_PATH.
    cdef Status decided(self, const Spectrum *net, const Lightpath *lightpath) noexcept nogil
    # Just after the spectrum has changed. `call` tells the calls in progress apart, and is reused.
    cdef Status taken(
        self, const Spectrum *net, i32 call, const Lightpath *lightpath) noexcept nogil
    cdef Status released(
        self, const Spectrum *net, i32 call, const Lightpath *lightpath) noexcept nogil
    # Of each move that is kept. `taken` and `released` hear also of those that are only tried.
    cdef Status moved(
        self, const Spectrum *net, i32 call, const Lightpath *before, const Lightpath *after,
    ) noexcept nogil

    # What it keeps in each call's record after the lightpath, as fields for NumPy.
    cdef list record_fields(self, int fibre_count)
    # Once, before the first event. `owner` keeps `net` alive.
    cdef attach(self, const Spectrum *net, object owner)
    cdef Status fail(self, error) noexcept
    # All that it needs from one request to the next, as objects that have writable buffers.
    cdef list memory(self)


cdef class Mover(Observer):
    cdef Lightpath *offer  # where the plan would put the request; its path is NO_PATH if nowhere
    cdef bint declined     # whether the agent that was shown the offer did not take it

    # Plan for the request at hand, before an agent is asked about it.
    cdef Status foresee(self) noexcept nogil
    # Plan for it now that it has been decided, and put any offer in `lightpath`. Like `foresee`,
    # it leaves the network as it was.
    cdef Status plan(self, Lightpath *lightpath) noexcept nogil
    # Make the planned moves, if the offer was taken.
    cdef Status carry_out(self) noexcept nogil


cdef class Decider(Observer):
    cdef bint weighs_moves  # whether `weigh_moves` takes the place of the plain search for them
    cdef bint chooses_backups  # whether `choose_backup` takes the place of first-fit
    cdef bint screens_itself   # whether it calls `net.screen` for each path before it looks there
    cdef double headroom       # if above 0, the factor by which it wants noise below the limit

    # For `net.request`. It may draw from `net.stream`, and changes nothing else there.
    cdef Status decide(self, Spectrum *net, Lightpath *lightpath) noexcept nogil
    # Have the Clearer keep a plan, if one beats `chosen`, which it has just decided on.
    cdef Status weigh_moves(self, Mover clearer, const Lightpath *chosen) noexcept nogil
    # For the request at hand on this path. Returns whether there is one with room.
    cdef bint choose_backup(self, const Spectrum *net, i32 path, Lightpath *backup) noexcept nogil
    # These slots of a link have changed by a backup, or by being kept for another call.
    cdef void reread(self, const Spectrum *net, i32 link, int start, int width) noexcept nogil
    # What it thinks of the candidates of the request that it has just decided, as Opinions. It may
    # leave out any, or give several for one. The run goes on as it would have.
    cdef list opinions(self, const Spectrum *net)


cdef class Veto(Observer):
    # One that would refuse most of what it is shown *screens* paths instead, before the decider
    # looks at them. It may then change their widths, and it sets `request.vetoed`.
    cdef bint screens

    # Before each request's first path.
    cdef void begin_request(self) noexcept nogil
    # Unless `wholly`, it may stop at the lowest start that it allows.
    cdef void screen(self, i32 path, bint wholly) noexcept nogil
    cdef Status judge(self, const Spectrum *net, Lightpath *lightpath) noexcept nogil
    # The Cause for which it would refuse any start on a path that has room, or else REFUSED.
    cdef Cause objection(self, const Spectrum *net, i32 path) noexcept nogil
