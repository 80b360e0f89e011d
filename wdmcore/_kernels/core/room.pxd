# Where the request at hand has room, for the kernels outside the loop.

from .blocks cimport keep_starts
from .common cimport MAX_WORDS, i16, i32, lowest_in_set, u64
from .fibres cimport pick_fibres, starts_over_fibres
from .spectrum cimport Lightpath, Spectrum, drop_vetoed, idle_on_piece, piece_count, width_on


cdef inline bint starts_on(const Spectrum *net, i32 path, i32 piece, u64 *starts) noexcept nogil:
    """Where it could start on a piece of a path; and whether anywhere."""
    cdef int word, width = width_on(net, path)
    if not width:
        for word in range(net.view.words):
            starts[word] = 0
        return False
    if net.by_fibre:
        return starts_over_fibres(net, path, piece, width, NULL, starts)
    idle_on_piece(net, net.first_piece[path] + piece, starts)
    return keep_starts(starts, net.view.words, width) and drop_vetoed(net, path, piece, starts)


cdef inline void set_path(const Spectrum *net, i32 path, Lightpath *lightpath) noexcept nogil:
    """With the size, the format and the width that it has there."""
    lightpath.path, lightpath.size = path, <i16>net.view.size
    lightpath.format = net.first_width[path] + net.view.size
    lightpath.width = <i16>min(net.widths[lightpath.format], 64 * MAX_WORDS + 1)


cdef inline bint place_first_fit(
    const Spectrum *net, i32 path, Lightpath *lightpath
) noexcept nogil:
    """Returns whether the path has room."""
    cdef u64[MAX_WORDS] starts
    cdef i32 piece
    for piece in range(piece_count(net, path)):
        if not starts_on(net, path, piece, starts):
            return False
        lightpath.starts[piece] = lowest_in_set(starts, net.view.words)
    set_path(net, path, lightpath)
    return net.fibre_count == 1 or pick_fibres(net, lightpath)
