"""Changes to a network that are all kept, or all undone. transactions.pxd describes them."""

cimport cython

import numpy as np

from .common cimport NONE, address_of, count_of, grown, member
from .network cimport Network, Recorder, record_of, set_lightpath, set_request_to


@cython.final
cdef class Transaction(Listener):
    def __init__(self, Network net not None, tuple audience=None):
        self.audience, self.array = audience, np.zeros((0, sizeof(Step)), np.uint8)
        net.add(self)

    cdef resize(self):
        self.array = grown(self.array, 2 * self.net.lightpath_capacity)  # it is put, and lifted
        self.steps = <Step *>address_of(self.array)

    cdef void take(self, i32 lightpath) noexcept nogil:
        note(self, Step(TAKE, NONE, lightpath, NONE))
        if not record_of(self.net, lightpath).is_taken:
            change(self, lightpath, True)

    cdef void release(self, i32 lightpath) noexcept nogil:
        note(self, Step(RELEASE, NONE, lightpath, NONE))
        change(self, lightpath, False)

    cdef void lift(self, i32 call) noexcept nogil:
        note(self, Step(LIFT, call, self.net.calls[call].lightpath, NONE))
        self.net.end(call, True)

    cdef void put(self, i32 call, i32 lightpath) noexcept nogil:
        note(self, Step(PUT, call, lightpath, self.net.calls[call].lightpath))
        readmit(self.net, call, lightpath)

    cdef void undo(self, int steps_left) noexcept nogil:
        while self.count > steps_left:
            self.count -= 1
            reverse(self, self.steps[self.count])

    cdef void undo_swaps(self) noexcept nogil:
        cdef Step step
        for step in self.steps[:self.count]:
            if step.action == PUT:
                reverse(self, step)
        for step in self.steps[:self.count]:
            if step.action == LIFT:
                reverse(self, step)
        self.count = 0

    cdef void keep(self) noexcept nogil:
        cdef Py_ssize_t at
        cdef Step step
        for step in self.steps[:self.count]:
            self.net.moves += step.action == PUT
            for at in range(count_of(self.net.recorders) if step.action == PUT else 0):
                (<Recorder>member(self.net.recorders, at)).moved(
                    step.call, step.before, step.lightpath)
        for step in self.steps[:self.count]:
            if step.action == LIFT:
                self.net.discard(step.lightpath)
        self.count = 0


cdef inline void note(Transaction self, Step step) noexcept nogil:
    self.steps[self.count] = step
    self.count += 1


cdef void reverse(Transaction self, Step step) noexcept nogil:
    if step.action == TAKE or step.action == RELEASE:
        change(self, step.lightpath, step.action == RELEASE)
    elif step.action == PUT:
        self.net.end(step.call, True)
        set_lightpath(self.net, step.call, step.before)
    else:
        readmit(self.net, step.call, step.lightpath)
    if step.action == TAKE or step.action == PUT:
        self.net.discard(step.lightpath)


cdef inline void change(Transaction self, i32 lightpath, bint busy) noexcept nogil:
    if self.audience is None and busy:
        self.net.take(lightpath, self.net.hearing_lightpaths)
    elif self.audience is None:
        self.net.release(lightpath, self.net.hearing_lightpaths)
    elif busy:
        self.net.take(lightpath, self.audience)
    else:
        self.net.release(lightpath, self.audience)


cdef inline void readmit(Network net, i32 call, i32 lightpath) noexcept nogil:
    set_lightpath(net, call, lightpath)
    set_request_to(net, call, True)
    net.admit(call)
