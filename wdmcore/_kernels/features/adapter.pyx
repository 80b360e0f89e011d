"""A plugin's Feature, as a link of the chain of constraints."""

cimport cython

import numpy as np

from ..core.candidates cimport Constraint, Room
from ..core.common cimport bit_of, i32
from ..core.network cimport Network
from ..core.scoring cimport Scorer
from ..loop.state cimport State, blame, new_state, wrong_answer
from ..loop.views cimport View


@cython.final
cdef class FeatureAdapter(Constraint):
    cdef object plugin  # its own copy of the feature, as _features/feature.py wraps it
    cdef Scorer scorer  # for `allows_start`, or None
    cdef View view
    cdef State state
    cdef object allows_path, on_taken, on_released

    def __init__(self, str name, plugin, Scorer scorer, double every):
        self.name, self.scorer, self.every, self.is_firm = name, scorer, every, True
        self.use(plugin)
        self.filters = scorer is not None or self.allows_path is not None
        self.judges_paths = self.allows_path is not None
        self.hears_lightpaths = any([scorer, self.on_taken, self.on_released])

    cdef use(self, plugin):
        self.plugin = plugin
        self.allows_path, self.on_taken, self.on_released = map(
            plugin.methods.get, ("allows_path", "taken", "released"))

    def meet(self, allocator, View view):
        if view is not None:  # as there is if it has a method that takes a State
            self.view, self.state = view, new_state(view, self.plugin.random)

    cdef attach(self, Network net):
        self.net = net
        if self.scorer is not None:  # which hears what this does, even in a trial cut
            self.scorer.attach(net)

    cdef list memory(self):
        return [] if self.scorer is None else self.scorer.memory()

    def saved(self):
        return self.plugin

    def restore(self, saved):
        self.use(saved)
        if self.state is not None:
            self.state.random = self.plugin.random
        if self.scorer is not None:
            self.scorer.use(self.plugin.plain_test(), self.plugin.data)

    cdef bint filter(self, Room *room) noexcept nogil:
        cdef int segment, at, count, left
        if self.allows_path is not None and room.first == 0 and not self.asks_about(room):
            return False
        for segment in range(room.first, room.last if self.scorer is not None else 0):
            left = count = self.scorer.score(room, segment)
            for at in range(count):
                if self.scorer.scores[at] == 0:
                    room.segments[segment].slots[self.scorer.starts[at] >> 6] ^= bit_of(
                        self.scorer.starts[at])
                    left -= 1
                elif self.scorer.scores[at] != 1:
                    self.scorer.reject(at)
            if not left:
                return False
        return True

    cdef bint asks_about(self, const Room *room) noexcept with gil:
        cdef bint was_asking = self.candidates.is_asking
        if self.net.failed:
            return False
        self.candidates.is_asking = True
        try:
            answer = self.allows_path(self.view.path_of(room.path, room.size), self.state)
            self.plugin.refresh()
            if answer is True or answer is False or isinstance(answer, np.bool_):
                return answer
            raise wrong_answer(
                self.plugin.name, self.allows_path,
                f"allows_path() must return True or False, not {answer!r}")
        except BaseException as error:
            blame(self.net, self.plugin.name, error)
            return False
        finally:
            self.candidates.is_asking = was_asking

    cdef void taken(self, i32 lightpath) noexcept nogil:
        if self.scorer is not None:
            self.scorer.taken(lightpath)
        if self.on_taken is not None:
            self.tell(self.on_taken, lightpath)

    cdef void released(self, i32 lightpath) noexcept nogil:
        if self.scorer is not None:
            self.scorer.released(lightpath)
        if self.on_released is not None:
            self.tell(self.on_released, lightpath)

    cdef void reserved(self, i32 segment, int start, int width) noexcept nogil:
        if self.scorer is not None:
            self.scorer.reserved(segment, start, width)

    cdef void tell(self, method, i32 lightpath) noexcept with gil:
        cdef bint was_asking = self.candidates.is_asking
        self.candidates.is_asking = True  # other constraints may have yet to hear of this change
        try:
            if not self.net.failed:
                method(self.view.lightpath(lightpath), self.state)
                self.plugin.refresh()
        except BaseException as error:
            blame(self.net, self.plugin.name, error)
        self.candidates.is_asking = was_asking

    cdef void tick(self) noexcept with gil:
        try:
            self.plugin.methods["tick"](self.state)
            self.plugin.refresh()
        except BaseException as error:
            blame(self.net, self.plugin.name, error)
