# The transceivers and the regenerators that a lightpath holds.

from .common cimport i32
from .network cimport Network
from .paths cimport links_of, links_on


cdef inline i32 source_of(Network net, i32 path) noexcept nogil:
    return net.layout.sources[links_of(&net.paths, path)[0]]


cdef inline i32 destination_of(Network net, i32 path) noexcept nogil:
    return net.layout.targets[(links_of(&net.paths, path + 1) - net.paths.links_per_hop)[0]]


cdef inline int regenerators_on(Network net, i32 path, i32 *nodes) noexcept nogil:
    """Lists them in order, and returns how many there are."""
    cdef i32 segment
    cdef int count = 0
    for segment in range(net.paths.first_segment[path] + 1, net.paths.first_segment[path + 1]):
        if net.paths.regenerated[segment]:
            nodes[count] = net.layout.sources[links_on(&net.paths, segment)[0]]
            count += 1
    return count
