"""The rule of fewest cuts, written in the other ways that a policy can be."""

import wdmcore
from support.building import build_compiled


def cuts_at(idle, links, start, width):
    if start == 0 or start + width == len(idle[0]):
        return 0
    return sum(idle[link][start - 1] and idle[link][start + width] for link in links)


class Placed(wdmcore.CallbackPolicy):
    def place(self, paths, state):
        idle = state.idle_slots.tolist()

        def cost(place):
            path, start = place
            width = state.width(path)
            return cuts_at(idle, path.links, start, width) + width * len(path.links), start

        return min(((path, start) for path in paths for start in state.starts(path)), key=cost)


# As a user who wanted speed would write it: on the bit sets, with no check of an index.
KERNEL = """
from libc.stdint cimport uint64_t

cdef extern from *:
    int __builtin_ctzll(uint64_t) nogil

cdef inline int is_idle(const uint64_t *slots, int slot) noexcept nogil:
    return slots[slot >> 6] >> (slot & 63) & 1

cdef int32_t place(
    void *data, const wdmcore_state *state, const int32_t *paths, int32_t count, int32_t *starts
) noexcept nogil:
    cdef uint64_t[16] found
    cdef uint64_t rest
    cdef const uint64_t *slots
    cdef int index, word, at, start, width, cuts, first, last, best = -1
    cdef double cost, least = 1e300
    for index in range(count):
        first, last = state.first_link[paths[index]], state.first_link[paths[index] + 1]
        width = state.width(state, paths[index])
        state.starts(state, paths[index], 0, found)
        for word in range(state.words):
            rest = found[word]
            while rest:
                start, cuts = 64 * word + __builtin_ctzll(rest), 0
                rest &= rest - 1
                if start > 0 and start + width < 64 * state.words:
                    for at in range(first, last):
                        slots = state.idle + state.links[at] * state.words
                        cuts += is_idle(slots, start - 1) & is_idle(slots, start + width)
                cost = cuts + width * (last - first) + 1e-6 * start
                if cost < least:
                    best, least, starts[0] = paths[index], cost, start
    return best

policy.admit = NULL
policy.place = place
"""


def in_cython(folder):
    """It places the first piece only, so it is for networks without converters."""
    return build_compiled(folder, "cuts", lambda text: text + KERNEL).Cuts()
