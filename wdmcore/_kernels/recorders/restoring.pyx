"""What a cut of each edge would do to the calls in progress, tried now and then on a copy."""

cimport cython
from libc.stdlib cimport qsort
from libc.string cimport memcpy

import numpy as np

from ..core.common cimport i32, i64, u64
from ..core.fibres cimport mark_lightpath
from ..core.layout cimport PathTable
from ..core.lightpaths cimport FINE, Observer, Status
from ..core.room cimport place_first_fit
from ..core.spectrum cimport NO_CALL, NO_PATH, Lightpath, Spectrum, record_of
from ..loop.loop cimport Loop

cdef struct Hit:  # a call, and an edge of its path
    i32 edge
    i32 call
    i64 age
    i64 detours  # their pair in the table; negative if the call is protected


cdef int compare_hits(const void *one, const void *other) noexcept nogil:
    """By edge, and then the oldest first."""
    cdef const Hit *first = <const Hit *>one
    cdef const Hit *second = <const Hit *>other
    if first.edge != second.edge:
        return first.edge - second.edge
    return -1 if first.age < second.age else 1


@cython.final
cdef class Restorer(Observer):
    """Poisson arrivals see time averages, and so does every nth of them."""

    cdef Loop loop
    cdef PathTable table
    cdef const i64[::1] detours  # by place among the links of the network's paths
    cdef const i32[::1] edge_of  # by link
    cdef i64 period, until_sample, admitted
    cdef i64[::1] ages           # by call: how many were admitted before it
    cdef Hit[::1] hits
    cdef Spectrum copy           # the network's paths over the next two arrays,
    cdef Spectrum restored       # and the table's
    cdef u64[:, ::1] idle
    cdef u64[:, :, ::1] fibres
    cdef i32[::1] trial          # scratch: a lightpath on the table's paths
    cdef i64[:, ::1] by_class    # the calls that were hit, and those that went on

    def __init__(self, PathTable table not None, detours, edge_of, i64 period):
        self.listens, self.table, self.period = True, table, period
        self.detours, self.edge_of = detours.astype(np.int64, copy=False), edge_of.astype(np.int32)

    cdef attach(self, const Spectrum *net, object owner):
        self.loop = owner
        self.ages = np.zeros(net.view.call_count, dtype=np.int64)
        hit = [("edge", "i4"), ("call", "i4"), ("age", "i8"), ("detours", "i8")]
        self.hits = np.zeros(net.view.call_count * int(np.max(self.loop.layout.hops)), dtype=hit)
        self.idle, self.fibres = np.array(self.loop.idle), np.array(self.loop.fibres)
        self.trial = np.zeros(1, self.table.record_fields(net.fibre_count)).view(np.int32)
        self.by_class = np.zeros((net.view.class_count, 2), dtype=np.int64)
        self.copy = net[0]
        self.copy.idle, self.copy.fibres = &self.idle[0, 0], &self.fibres[0, 0, 0]
        self.restored = self.copy
        self.table.show_in(&self.restored)

    def reset(self):
        self.by_class[:, :], self.until_sample = 0, 0

    def counts(self):
        return {"restoration": np.array(self.by_class)}

    cdef Status taken(
        self, const Spectrum *net, i32 call, const Lightpath *lightpath
    ) noexcept nogil:
        if net.view.moving == NO_CALL:
            self.ages[call] = self.admitted
            self.admitted += 1
        return FINE

    cdef Status decided(self, const Spectrum *net, const Lightpath *lightpath) noexcept nogil:
        self.until_sample -= 1
        if self.until_sample > 0:
            return FINE
        self.until_sample = self.period
        cdef i64 last, first = 0, count = self.list_hits(net)
        for last in range(1, count + 1):
            if last == count or self.hits[last].edge != self.hits[first].edge:
                self.cut(net, &self.hits[first], last - first)
                first = last
        return FINE

    cdef i64 list_hits(self, const Spectrum *net) noexcept nogil:
        cdef i32 call, path, hop, first, links_in_a_hop, at
        cdef i64 count = 0
        for call in range(net.view.call_count):
            path = net.view.call_path(&net.view, call)
            if path == NO_PATH:
                continue
            first = net.view.first_link[path]
            links_in_a_hop = (net.view.first_link[path + 1] - first) // net.view.hops[path]
            for hop in range(net.view.hops[path]):
                at = first + hop * links_in_a_hop
                self.hits[count] = Hit(
                    self.edge_of[net.view.links[at]], call, self.ages[call], self.detours[at])
                count += 1
        qsort(&self.hits[0], count, sizeof(Hit), compare_hits)
        return count

    cdef void cut(self, const Spectrum *net, const Hit *hits, i64 count) noexcept nogil:
        """All the calls that are hit let go of their working slots before any is placed again."""
        cdef size_t size = <size_t>net.view.link_count * net.view.words * sizeof(u64)
        cdef const Lightpath *record
        cdef i64 at
        cdef i32 label
        memcpy(self.copy.idle, net.idle, size)
        memcpy(self.copy.fibres, net.fibres, size * net.fibre_count)
        for at in range(count):
            mark_lightpath(&self.copy, record_of(net, hits[at].call), False)
        for at in range(count):
            record = record_of(net, hits[at].call)
            label = self.loop.layout.classes[
                record.size if self.loop.layout.classes.shape[0] > 1 else 0, record.path]
            self.by_class[label - 1, 0] += 1
            self.by_class[label - 1, 1] += hits[at].detours < 0 or self.place_again(
                hits[at].detours, record.size)

    cdef bint place_again(self, i64 detours, i32 size) noexcept nogil:
        cdef Lightpath *trial = <Lightpath *>&self.trial[0]
        cdef const i32 *first_path = self.restored.first_path + detours
        cdef i32 path
        self.restored.view.size = size
        for path in range(first_path[0], first_path[1]):
            if place_first_fit(&self.restored, path, trial):
                mark_lightpath(&self.restored, trial, True)
                return True
        return False
