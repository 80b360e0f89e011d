"""A search for tight cuts: sets of links that much of the traffic cannot avoid."""

cimport cython
from libc.math cimport INFINITY, sqrt

import numpy as np

from ..core.common cimport i32, i64, u8


@cython.final
cdef class CutSearch:
    """A set of links, and the load of the pairs that it cuts: those whose every path it touches."""

    cdef const i32[::1] first_user, users  # each link's paths
    cdef const i32[::1] path_pair
    cdef const double[::1] capacities, loads
    cdef i32[::1] touches                  # by path: how many of its links are in the set
    cdef i32[::1] open_paths               # by pair: those that the set does not touch
    cdef u8[::1] chosen                    # by link
    cdef double load, capacity
    cdef readonly i64 work                 # the paths visited so far

    def __init__(self, first_user, users, path_pair, capacities, loads):
        self.first_user, self.users, self.path_pair = first_user, users, path_pair
        self.capacities, self.loads = capacities, loads
        self.touches = np.zeros(len(path_pair), dtype=np.int32)
        self.open_paths = np.bincount(path_pair).astype(np.int32)
        self.chosen = np.zeros(len(capacities), dtype=np.uint8)

    def climb(self, start, int steps):
        """Each (tightness, links) on the way up from these, as one is added, dropped or swapped."""
        cdef i32 link, dropped, added
        cdef double best
        for link in start:
            self.toggle(link)
        found = []
        for _ in range(steps + 1):
            links = np.flatnonzero(self.chosen).tolist()
            best = self.tightness()
            found.append((best, tuple(links)))
            if len(found) > steps:
                break
            best, dropped = best + 1e-9, -1
            added = self.best_toggle(&best, -1)
            for link in links if added < 0 else ():
                self.toggle(link)
                other = self.best_toggle(&best, link)
                self.toggle(link)
                if other >= 0:
                    dropped, added = link, other
            if added < 0:
                break
            self.toggle(added)
            if dropped >= 0:
                self.toggle(dropped)
        for link in np.flatnonzero(self.chosen):
            self.toggle(link)
        self.load = self.capacity = 0  # and not their rounding errors
        return found

    cdef i32 best_toggle(self, double *best, i32 barred) noexcept nogil:
        """The link whose change would make the set tighter than `best`, which is raised; or -1."""
        cdef i32 link, found = -1
        for link in range(self.chosen.shape[0]):
            self.toggle(link)
            if link != barred and self.tightness() > best[0]:
                best[0], found = self.tightness(), link
            self.toggle(link)
        return found

    cdef inline double tightness(self) noexcept nogil:
        """How far the load is above the capacity, in its standard deviations."""
        if self.capacity < 0.5 or self.load < 1e-9 * self.capacity:
            return -INFINITY
        return (self.load - self.capacity) / sqrt(self.load)

    cdef void toggle(self, i32 link) noexcept nogil:
        cdef i32 at, path, pair
        cdef bint adding = not self.chosen[link]
        cdef int sign = 1 if adding else -1
        self.chosen[link] ^= 1
        self.capacity += sign * self.capacities[link]
        self.work += self.first_user[link + 1] - self.first_user[link] + 1
        for at in range(self.first_user[link], self.first_user[link + 1]):
            path = self.users[at]
            self.touches[path] += sign
            if self.touches[path] == (1 if adding else 0):  # it was just touched, or freed
                pair = self.path_pair[path]
                self.open_paths[pair] -= sign
                if self.open_paths[pair] == (0 if adding else 1):  # it was just cut, or opened
                    self.load += sign * self.loads[pair]
