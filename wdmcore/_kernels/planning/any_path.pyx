"""The search for demands of one wavelength, which may take any path.

An *arc* is one fibre of a link. A place is found by A* over all wavelengths at once.
"""

cimport cython
from libc.string cimport memcpy, memset

import numpy as np

from ..core.common cimport NONE, i32, i64
from .ejection cimport EJECT, FIRST, LINK_COST, Search, Way

cdef enum:
    FIXED = -2     # an owner: the state has it, or the fibre lacks it
    DETOUR = 3     # hops beyond the shortest path, rather than which a wavelength is opened
    BUCKETS = 2048  # of the queue, which is a ring by cost
    HEAVIEST = BUCKETS // 2

cdef struct Label:  # of a node on a wavelength
    i32 search
    i32 cost
    i32 arc   # by which it was reached
    i32 hops

cdef struct Entry:  # of the queue
    i32 wavelength
    i32 node
    i32 cost
    i32 next


@cython.final
cdef class AnyPathSearch(Search):
    """`kept` has a line for each demand: its wavelength, its hops, and then their arcs."""

    cdef readonly object kept
    cdef const i32[:, ::1] ends       # by demand
    cdef const i32[::1] first_arc     # by node
    cdef const i32[::1] tails, heads, fibres  # by arc. With duplex, two arcs have one fibre.
    cdef const i32[:, ::1] distances  # by destination and node, in hops
    cdef i32[:, ::1] owners           # by wavelength and fibre
    cdef i32[:, ::1] places, kept_places
    cdef i32[:, :, ::1] labels
    cdef i32[:, ::1] entries
    cdef i32[BUCKETS] buckets
    cdef i32 searches

    def __init__(
        self, ends, first_arc, tails, heads, fibres, distances, idle, int most_hops, int fixed, seed
    ):
        """`idle` is by wavelength and fibre."""
        Search.__init__(self, np.ones(len(ends), np.int64), len(idle), fixed, seed)
        self.ends, self.first_arc, self.distances = ends, first_arc, distances
        self.tails, self.heads, self.fibres = tails, heads, fibres
        self.owners = np.ascontiguousarray(np.where(idle, NONE, FIXED), np.int32)
        self.places = np.zeros((len(ends), 2 + most_hops), np.int32)
        self.kept_places = self.kept = np.zeros_like(self.places)
        self.labels = np.zeros((len(idle), len(first_arc), 4), np.int32)
        self.entries = np.zeros((len(idle) * (len(heads) + 1), 4), np.int32)

    cdef bint place(self, i32 demand, Way way) noexcept nogil:
        cdef i32 shortest = self.distances[self.ends[demand, 1], self.ends[demand, 0]]
        cdef int first = 0, wavelength = NONE
        while way == FIRST:
            wavelength = cheapest(self, demand, first, False, LINK_COST * (shortest + DETOUR))
            if wavelength != NONE or self.limit == self.most:
                break
            first, self.limit = self.limit, self.limit + 1
        if wavelength == NONE:
            wavelength = cheapest(self, demand, 0, way == EJECT, 2147483647)
        if wavelength == NONE:
            return False
        cdef i32 *own = &self.places[demand, 0]
        cdef const Label *labels = <Label *>&self.labels[wavelength, 0, 0]
        cdef i32 hop, other, node = self.ends[demand, 1]
        own[0], own[1] = wavelength, labels[node].hops
        for hop in reversed(range(own[1])):
            own[2 + hop] = labels[node].arc
            node, other = self.tails[own[2 + hop]], self.owners[own[0], self.fibres[own[2 + hop]]]
            if other != NONE:
                self.eject(other)
        mark(self, demand, demand)
        return True

    cdef void lift(self, i32 demand) noexcept nogil:
        mark(self, demand, NONE)

    cdef void empty_the_top(self) noexcept nogil:
        """Or rather the least used wavelength that could change places with it."""
        cdef int wavelength, used, fewest = 2147483647, top = self.limit, emptiest = top
        cdef Py_ssize_t fibre
        cdef bint is_alike
        cdef i32 demand
        for wavelength in range(top + 1):
            used, is_alike = 0, True
            for fibre in range(self.owners.shape[1]):
                used += self.owners[wavelength, fibre] >= 0
                is_alike &= (
                    (self.owners[wavelength, fibre] == FIXED) == (self.owners[top, fibre] == FIXED))
            if is_alike and used <= fewest:
                emptiest, fewest = wavelength, used
        for demand in range(self.count):
            if self.is_placed[demand] and self.places[demand, 0] == emptiest:
                self.eject(demand)
        for demand in range(self.count):
            if self.is_placed[demand] and self.places[demand, 0] == top:
                self.lift(demand)
                self.places[demand, 0] = emptiest
                mark(self, demand, demand)

    cdef int copy_to_kept(self) noexcept nogil:
        cdef int slots = 0
        cdef i32 demand
        self.kept_places[:, :] = self.places
        for demand in range(self.count):
            slots = max(slots, self.is_placed[demand] * (self.places[demand, 0] + 1))
        return slots

    cdef void recall(self, i32 demand) noexcept nogil:
        memcpy(&self.places[demand, 0], &self.kept_places[demand, 0], 4 * self.places.shape[1])
        mark(self, demand, demand)


cdef inline void mark(AnyPathSearch self, i32 demand, i32 owner) noexcept nogil:
    cdef const i32 *own = &self.places[demand, 0]
    cdef i32 hop
    for hop in range(own[1]):
        self.owners[own[0], self.fibres[own[2 + hop]]] = owner


cdef int cheapest(
    AnyPathSearch self, i32 demand, int first, bint ejects, i32 dearest
) noexcept nogil:
    """The wavelength of the cheapest path, from `first` up; or NONE. The labels then hold the path.

    Each arc has a cost, and meeting another demand costs its weight.
    """
    cdef i32 source = self.ends[demand, 0], target = self.ends[demand, 1]
    cdef const i32 *distances = &self.distances[target, 0]
    cdef Entry *entries = <Entry *>&self.entries[0, 0]
    cdef Label *labels
    cdef const i32 *owners
    cdef Entry entry
    cdef i32 at, arc, head, owner, met, cost, queued
    cdef i32 total = LINK_COST * distances[source], used = 0
    cdef i32 wavelength, most_hops = <i32>self.places.shape[1] - 2
    self.searches += 1
    memset(self.buckets, 255, sizeof(self.buckets))
    for wavelength in reversed(range(first, self.limit)):  # so that a tie goes to the lowest
        (<Label *>&self.labels[wavelength, 0, 0])[source] = Label(self.searches, 0, NONE, 0)
        entries[used] = Entry(wavelength, source, 0, self.buckets[total % BUCKETS])
        self.buckets[total % BUCKETS], used = used, used + 1
    queued = used
    while queued and total <= dearest:
        if self.buckets[total % BUCKETS] == NONE:
            total += 1
            continue
        entry = entries[self.buckets[total % BUCKETS]]
        self.buckets[total % BUCKETS], queued = entry.next, queued - 1
        labels = <Label *>&self.labels[entry.wavelength, 0, 0]
        if entry.node == target:
            return entry.wavelength
        if entry.cost > labels[entry.node].cost:
            continue
        owners, arc = &self.owners[entry.wavelength, 0], labels[entry.node].arc
        met = NONE if arc == NONE else owners[self.fibres[arc]]
        for arc in range(self.first_arc[entry.node], self.first_arc[entry.node + 1]):
            head, owner, cost = self.heads[arc], owners[self.fibres[arc]], entry.cost + LINK_COST
            if owner != NONE and (owner == FIXED or not ejects):
                continue
            if owner != NONE and owner != met:
                cost += <i32>min(self.weights[owner], <i64>HEAVIEST)
            if (labels[head].search == self.searches and labels[head].cost <= cost) or (
                    labels[entry.node].hops + 1 + distances[head] > most_hops):
                continue
            labels[head] = Label(self.searches, cost, arc, labels[entry.node].hops + 1)
            at = (cost + LINK_COST * distances[head]) % BUCKETS
            entries[used] = Entry(entry.wavelength, head, cost, self.buckets[at])
            self.buckets[at], used, queued = used, used + 1, queued + 1
    return NONE
