# One replication's network: its spectrum, what is lit, the calls, and the request at hand.
#
# No method here or in the modules beside it raises while the GIL is released. Code that fails
# hands its exception to `fail`, and gives a harmless answer. The loop raises it after that event.

from .assignment cimport Assignment
from .common cimport NONE, Stream, i32, i64, u8, u64
from .layout cimport Layout
from .lightpaths cimport Call, History, Lightpath, fibres_of
from .paths cimport Paths
from .spectrum cimport Spectrum

# The call that is being offered or moved, or that has just ended.
cdef struct Request:
    i64 turn        # tells it from earlier ones
    i32 call        # NONE if there is none, as at a tick
    i32 pair
    i32 size
    i32 first_path  # the candidates that it may take are from this one
    i32 last_path   # up to, and without, this one
    bint is_moving

cdef struct Time:  # the ends of calls less their starts
    double calls
    double slots   # the same of lightpaths, times their widths

cdef class Network


# The base of all that takes part in a run. Each method does nothing unless it is overridden.
cdef class Listener:
    cdef Network net
    cdef readonly str name  # for messages; a constraint's is also its cause of loss
    cdef bint hears_lightpaths, hears_calls
    cdef double every       # the time between ticks, or 0

    # Once, before the first event; and then whenever the network's tables have grown.
    cdef attach(self, Network net)
    cdef resize(self)
    # All that it needs from one request to the next, as objects that have writable buffers.
    cdef list memory(self)
    cdef void tick(self) noexcept nogil

    # If it hears lightpaths: just after the spectrum has changed, in trials too.
    cdef void taken(self, i32 lightpath) noexcept nogil
    cdef void released(self, i32 lightpath) noexcept nogil
    # Likewise, where these slots of a segment are kept for a request for a moment, or no longer.
    cdef void reserved(self, i32 segment, int start, int width) noexcept nogil
    # If it hears calls: once all of their lightpaths have been taken or released. A move, even one
    # that is only tried, is a departure and an admission.
    cdef void admitted(self, i32 call) noexcept nogil
    cdef void departed(self, i32 call) noexcept nogil


# It hears only of what is kept, and gives its measurements in `counts`.
cdef class Recorder(Listener):
    # At moments that are a Poisson stream, which sees time averages: usually just before arrivals.
    cdef void sample(self) noexcept nogil
    # Of each request, before any call is moved for it. A lost one has no lightpath.
    cdef void decided(self, i32 call) noexcept nogil
    cdef void carried(self, i32 call) noexcept nogil
    cdef void moved(self, i32 call, i32 before, i32 after) noexcept nogil


cdef class Network:
    cdef Spectrum spectrum
    cdef Request request
    cdef double now
    cdef i64 changes             # to the spectrum or of the request at hand, so far
    cdef int case                # as in spectrum.pxd
    cdef int simple_case         # the same if each call has one lightpath, to itself; or NONE
    cdef bint failed
    cdef bint holds_gil          # whether the loop is running, and has kept it
    cdef Call *calls
    cdef History *histories      # by call; NULL if nobody may ask
    cdef char *lightpaths
    cdef i64 record_size
    cdef i32 *unused_lightpaths  # a stack
    cdef i32 unused_count
    cdef Time *path_time
    cdef double *size_time
    cdef tuple hearing_lightpaths, hearing_calls, recorders
    cdef Layout layout
    cdef Paths paths             # the layout's, until a policy adds to them
    cdef Assignment assignment
    cdef Stream stream           # the policy's and the assignment's; never the requests'

    cdef const u64 *backup_slots  # by link, fibre and word; NULL if no call is protected
    cdef const u64 *shared_slots  # likewise, those that more than one backup holds
    cdef double *uneven_time      # by link: what Time.slots leaves out where widths differ
    cdef i64 moves                # those kept since the warm-up
    cdef readonly i32 call_capacity, lightpath_capacity, path_count, format_count
    cdef readonly i32 most_segments, most_links  # that a lightpath has room for
    cdef i32 lightpaths_per_call, spare_lightpaths
    cdef i32 *unused_calls        # a stack of the numbers that the requests do not hand out
    cdef i32 unused_call_count
    cdef readonly dict arrays     # that the pointers above are into
    cdef readonly list listeners
    cdef list old_columns
    cdef object error

    cdef void fail(self, error) noexcept
    cdef raise_failure(self)
    cdef list memory(self)
    cdef point(self)
    # It may make the tables grow, so no pointer to a call or a lightpath outlasts it.
    cdef i32 new_call(self) noexcept nogil
    cdef void free_call(self, i32 call) noexcept nogil
    cdef i32 copy_of(self, i32 lightpath) noexcept nogil
    # It and its backup. Any slots that they hold for a trial are released first.
    cdef void discard(self, i32 lightpath) noexcept nogil

    # One lightpath's slots. These listeners are told, and no time is counted.
    cdef void take(self, i32 lightpath, tuple listeners) noexcept nogil
    cdef void release(self, i32 lightpath, tuple listeners) noexcept nogil
    # Its slots alone, where links have several fibres or backups share slots.
    cdef void change_by_link(self, const Lightpath *lightpath, bint busy) noexcept nogil
    # A call whose legs are filled in. What is not lit yet is lit, with its backup.
    cdef void admit(self, i32 call) noexcept nogil
    # The reverse. A call that is `moving` keeps its record, and its lightpath is not discarded.
    cdef void end(self, i32 call, bint moving) noexcept nogil


cdef inline Lightpath *record_of(Network net, i32 lightpath) noexcept nogil:
    return <Lightpath *>(net.lightpaths + lightpath * net.record_size)


cdef inline Lightpath *lightpath_of(Network net, i32 call) noexcept nogil:
    return record_of(net, net.calls[call].lightpath)


cdef inline int fibre_of(Network net, const Lightpath *lightpath, int at) noexcept nogil:
    return fibres_of(lightpath)[at] if net.spectrum.fibre_count > 1 else 0


cdef inline double share_of(Network net, i32 leg) noexcept nogil:
    return net.histories[leg].share if net.calls[leg].is_part else 1


cdef inline i32 new_lightpath(Network net, i32 size) noexcept nogil:
    """A working one that is on no path yet. There are always some to spare."""
    net.unused_count -= 1
    cdef i32 number = net.unused_lightpaths[net.unused_count]
    cdef Lightpath *lightpath = record_of(net, number)
    lightpath.path, lightpath.partner, lightpath.calls, lightpath.size = NONE, NONE, 0, size
    lightpath.role = lightpath.is_taken = lightpath.is_shown = 0
    return number


cdef inline void set_lightpath(Network net, i32 call, i32 lightpath) noexcept nogil:
    """As the only one of a call. It may be NONE."""
    cdef Call *record = net.calls + call
    record.lightpath, record.next, record.is_part = lightpath, NONE, False
    if lightpath != NONE:
        record.path = record_of(net, lightpath).path


cdef inline void set_request(Network net, i32 call, i32 pair, i32 size, bint moving) noexcept nogil:
    cdef const i32 *first_path = net.layout.first_path + pair
    net.changes += 1
    net.request = Request(net.changes, call, pair, size, first_path[0], first_path[1], moving)


cdef inline void set_request_to(Network net, i32 call, bint moving) noexcept nogil:
    """To a call that has a lightpath."""
    set_request(net, call, net.paths.pair[net.calls[call].path], net.calls[call].size, moving)
