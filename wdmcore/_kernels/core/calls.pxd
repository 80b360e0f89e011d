# How a call begins and ends: its lightpaths take or release their slots, and its time is counted.
#
# These are inline so that the general loop can have a copy for each usual case. `simple` is the
# network's `simple_case` as a constant, or NONE for any network.

from .assignment cimport count_usage
from .common cimport NONE, count_of, i32, member
from .lightpaths cimport CARRIED, NOT_CARRIED, SHARED_BACKUP, Lightpath
from .network cimport (
    Listener, Network, Time, lightpath_of, record_of, set_request_to, share_of,
)
from .paths cimport links_on
from .spectrum cimport FIXED_GRID, FLEXIBLE_GRID, ONE_SEGMENT, PADDED, WIDE, release, take


cdef inline void free_record(Network net, i32 lightpath) noexcept nogil:
    net.unused_lightpaths[net.unused_count] = lightpath
    net.unused_count += 1


cdef inline void admit_call(int simple, Network net, i32 call) noexcept nogil:
    cdef bint is_any = simple == NONE, is_wide = (net.case if is_any else simple) & WIDE
    cdef Lightpath *lightpath
    cdef i32 leg = call
    cdef Py_ssize_t at
    while leg != NONE:
        lightpath = lightpath_of(net, leg)
        lightpath.calls += 1
        net.path_time[net.calls[leg].path].calls -= net.now * (share_of(net, leg) if is_any else 1)
        if not is_any or lightpath.calls == 1:
            if is_wide:
                count_slots(net, lightpath, -net.now, net.path_time, net.uneven_time)
            if not lightpath.is_taken:
                take_lightpath(simple, net, net.calls[leg].lightpath, net.hearing_lightpaths)
            if is_any and lightpath.partner != NONE:
                if not record_of(net, lightpath.partner).is_taken:
                    take_lightpath(NONE, net, lightpath.partner, net.hearing_lightpaths)
        leg = net.calls[leg].next if is_any else NONE
    if is_wide:
        net.size_time[net.calls[call].size] -= net.now
    net.calls[call].stage = CARRIED
    for at in range(count_of(net.hearing_calls)):
        (<Listener>member(net.hearing_calls, at)).admitted(call)


cdef inline void end_call(int simple, Network net, i32 call, bint moving) noexcept nogil:
    cdef bint is_any = simple == NONE, is_wide = (net.case if is_any else simple) & WIDE
    cdef Lightpath *lightpath
    cdef i32 leg = call
    cdef Py_ssize_t at
    if count_of(net.hearing_calls) or moving or net.request.is_moving or (
            net.histories != NULL and count_of(net.hearing_lightpaths)):
        set_request_to(net, call, moving)
    net.calls[call].stage = NOT_CARRIED
    while leg != NONE:
        lightpath = lightpath_of(net, leg)
        lightpath.calls -= 1
        net.path_time[net.calls[leg].path].calls += net.now * (share_of(net, leg) if is_any else 1)
        if not is_any or not lightpath.calls:
            if is_wide:
                count_slots(net, lightpath, net.now, net.path_time, net.uneven_time)
            release_lightpath(simple, net, net.calls[leg].lightpath, net.hearing_lightpaths)
            if is_any and lightpath.partner != NONE:
                release_lightpath(NONE, net, lightpath.partner, net.hearing_lightpaths)
                if not moving:
                    free_record(net, lightpath.partner)
            if not moving:
                free_record(net, net.calls[leg].lightpath)
        if leg != call:
            net.free_call(leg)
        leg = net.calls[leg].next if is_any else NONE
    if is_wide:
        net.size_time[net.calls[call].size] += net.now
    for at in range(count_of(net.hearing_calls)):
        (<Listener>member(net.hearing_calls, at)).departed(call)


cdef inline void count_slots(
    Network net, const Lightpath *lightpath, double time, Time *by_path, double *by_link
) noexcept nogil:
    """At the width of its first segment. Beyond a regenerator, the difference goes by link."""
    cdef int segment, at, more, width = lightpath.segments[0].width
    cdef i32 first = net.paths.first_segment[lightpath.path]
    by_path[lightpath.path].slots += time * width
    for segment in range(1, lightpath.segment_count):
        more = lightpath.segments[segment].width - width
        for at in range(net.paths.link_count[first + segment] if more else 0):
            by_link[links_on(&net.paths, first + segment)[at]] += time * more


cdef inline void take_lightpath(
    int simple, Network net, i32 lightpath, tuple listeners
) noexcept nogil:
    cdef Py_ssize_t at
    change_spectrum(simple, net, record_of(net, lightpath), True)
    for at in range(count_of(listeners)):
        (<Listener>member(listeners, at)).taken(lightpath)


cdef inline void release_lightpath(
    int simple, Network net, i32 lightpath, tuple listeners
) noexcept nogil:
    cdef Py_ssize_t at
    change_spectrum(simple, net, record_of(net, lightpath), False)
    for at in range(count_of(listeners)):
        (<Listener>member(listeners, at)).released(lightpath)


cdef inline void change_spectrum(
    int simple, Network net, Lightpath *lightpath, bint busy
) noexcept nogil:
    lightpath.is_taken = busy
    net.changes += 1
    if simple != NONE and net.spectrum.fibre_count == 1:
        change_segments(simple, net, lightpath, busy)
    elif net.spectrum.fibre_count > 1 or (
            lightpath.role == SHARED_BACKUP and (net.assignment.usage_sign or not busy)):
        net.change_by_link(lightpath, busy)
    elif net.case == FIXED_GRID:
        change_segments(FIXED_GRID, net, lightpath, busy)
    elif net.case == FLEXIBLE_GRID:
        change_segments(FLEXIBLE_GRID, net, lightpath, busy)
    elif net.case & PADDED:
        change_segments(WIDE | PADDED, net, lightpath, busy)
    else:
        change_segments(WIDE, net, lightpath, busy)


cdef inline void change_segments(
    int case, Network net, const Lightpath *lightpath, bint busy
) noexcept nogil:
    cdef i32 path = lightpath.path
    cdef i32 first = path if case & ONE_SEGMENT else net.paths.first_segment[path]
    cdef int at, start, width, links
    for at in range(1 if case & ONE_SEGMENT else lightpath.segment_count):
        start, width = lightpath.segments[at].start, lightpath.segments[at].width
        if busy:
            take(case, &net.spectrum, &net.paths, first + at, start, width, NULL)
        else:
            release(case, &net.spectrum, &net.paths, first + at, start, width, NULL, NULL)
        if net.assignment.usage_sign:
            links = net.paths.link_count[first + at]
            count_usage(&net.assignment, start, width, links if busy else -links)
