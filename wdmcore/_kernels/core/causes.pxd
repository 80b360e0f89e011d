# Why a path, or a request, has no room.

from .blocks cimport longest_block
from .common cimport MAX_WORDS, i32, u64
from .fibres cimport fits_over_fibres, idle_count, row_of
from .spectrum cimport Spectrum, idle_on_piece, width_on


cdef enum Cause:  # in the order of measurements.CAUSES
    CAPACITY
    CONTINUITY
    REACH
    REFUSED
    UNREACHABLE
    NO_BACKUP
    NOISE


cdef inline Cause cause_of_loss(const Spectrum *net) noexcept nogil:
    """Of the request at hand: that of the path which came nearest to having room."""
    cdef Cause own, cause = REACH
    cdef i32 path
    for path in range(net.request.first_path, net.request.last_path):
        own = cause_on(net, path)
        if own == REFUSED:
            return own
        if nearness(own) > nearness(cause):
            cause = own
    return cause


cdef inline int nearness(Cause cause) noexcept nogil:
    return 0 if cause == REACH else 1 + <int>cause


cdef inline Cause cause_on(const Spectrum *net, i32 path) noexcept nogil:
    """REFUSED if it has room."""
    cdef int width = width_on(net, path)
    if is_cut(net, path):
        return UNREACHABLE
    if not width:
        return REACH
    if has_room(net, path, width):
        return REFUSED if net.objection == NULL else <Cause>net.objection(net, path)
    return CONTINUITY if has_enough_slots(net, path, width) else CAPACITY


cdef inline bint has_room(const Spectrum *net, i32 path, int width) noexcept nogil:
    cdef u64[MAX_WORDS] idle
    cdef i32 piece
    if net.by_fibre:
        return fits_over_fibres(net, path, width)
    for piece in range(net.first_piece[path], net.first_piece[path + 1]):
        idle_on_piece(net, piece, idle)
        if longest_block(idle, net.view.words) < width:
            return False
    return True


cdef inline bint is_cut(const Spectrum *net, i32 path) noexcept nogil:
    cdef i32 at
    for at in range(net.view.first_link[path], net.view.first_link[path + 1]):
        if not net.installed[row_of(net, net.view.links[at], 0) * net.view.words]:
            return True
    return False


cdef inline bint has_enough_slots(const Spectrum *net, i32 path, int width) noexcept nogil:
    cdef i32 at
    for at in range(net.view.first_link[path], net.view.first_link[path + 1]):
        if idle_count(net, net.view.links[at]) < width:
            return False
    return True
