"""What a trace writes down: the fate of each request, and if asked what each candidate was like."""

cimport cython
from libc.string cimport memcpy

from collections import namedtuple

import numpy as np

from ..core.causes cimport REFUSED, cause_of_loss, cause_on
from ..core.common cimport i32, i64
from ..core.lightpaths cimport FINE, Observer, Status
from ..core.spectrum cimport NO_PATH, Lightpath, Spectrum, width_on
from ..loop.loop cimport FIRST_PATH, Loop

# A candidate path as its request found it. `cause` is None if it had room.
# Under live noise, `signal` is its format's entry, its lowest start and the noise there.
Candidate = namedtuple("Candidate", "path width free cause signal")
Move = namedtuple("Move", "request call before after")  # for which request, and two records


@cython.final
cdef class Journal(Observer):
    """`records` and `causes` are by request. A call that was carried has a cause of -1."""

    cdef readonly object records, causes
    cdef readonly list moves
    cdef i32[::1] numbers, cause_view  # the same memory
    cdef i64 written

    def __init__(self, i64 requests):
        self.listens, self.moves = True, []
        self.causes = np.full(requests, -1, dtype=np.int32)
        self.cause_view = self.causes

    cdef attach(self, const Spectrum *net, object owner):
        self.records = np.zeros(len(self.causes), (<Loop>owner).records.dtype)
        self.numbers = self.records.view(np.int32)

    cdef Status decided(self, const Spectrum *net, const Lightpath *lightpath) noexcept nogil:
        memcpy(
            &self.numbers[self.written * net.record_length], lightpath,
            net.record_length * sizeof(i32))
        if lightpath.path == NO_PATH:
            self.cause_view[self.written] = cause_of_loss(net)
        self.written += 1
        return FINE

    cdef Status moved(
        self, const Spectrum *net, i32 call, const Lightpath *before, const Lightpath *after,
    ) noexcept nogil:
        with gil:
            try:
                self.moves.append(Move(self.written - 1, call, self.copy(before), self.copy(after)))
                return FINE
            except BaseException as error:
                return self.fail(error)

    cdef copy(self, const Lightpath *lightpath):
        return np.frombuffer((<const char *>lightpath)[:self.records.itemsize], self.records.dtype)


@cython.final
cdef class Explainer(Observer):
    """`seen` has, for each request, its Candidates and the decider's Opinions."""

    cdef readonly list seen
    cdef Loop loop

    def __init__(self):
        self.listens, self.thorough, self.seen = True, True, []

    cdef attach(self, const Spectrum *net, object owner):
        self.loop = owner

    @property
    def goes_in_order(self):
        """Whether a call takes the first path that will have it, and later ones are not tried."""
        cdef Loop loop = self.loop
        return loop.decider is loop.callbacks and loop.routing == FIRST_PATH and not (
            loop.callbacks.policy.place != NULL or loop.callbacks.policy.choose_path != NULL
            or loop.router.policy.choose_path != NULL)

    cdef Status decided(self, const Spectrum *net, const Lightpath *lightpath) noexcept nogil:
        with gil:
            try:
                self.seen.append((candidates_of(net, self.loop), self.loop.decider.opinions(net)))
                return FINE
            except BaseException as error:
                return self.fail(error)


cdef list candidates_of(const Spectrum *net, Loop loop):
    cdef i32 path
    cdef list found = []
    for path in range(net.request.first_path, net.request.last_path):
        signal = None if loop.screener is None else loop.screener.signal_on(path)
        cause = <int>cause_on(net, path)
        found.append(Candidate(
            path, width_on(net, path), net.view.free_count(&net.view, path),
            None if cause == REFUSED else cause, signal))
    return found
