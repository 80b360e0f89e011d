"""A policy in Python, as an allocator. Each answer is checked."""

from numbers import Integral

import numpy as np

from ..core.allocators cimport Defragmenter
from ..core.candidates cimport Room, find
from ..core.common cimport MAX_WORDS, NONE, contains, i32, members, u64
from ..core.lightpaths cimport Lightpath
from ..core.paths cimport segment_count
from ..core.transactions cimport Transaction
from ..loop.state cimport blame, new_state, wrong_answer

ctypedef bint (*Admitting)(PythonCallbacks, i32) noexcept nogil


cdef class PythonCallbacks(Allocator):
    def __init__(self, str name, dict methods, View view not None, random, double every=0):
        self.name, self.view, self.state, self.every = name, view, new_state(view, random), every
        self.restore((methods, random))
        self.admits, self.places = "admit" in methods, "place" in methods
        self.chooses_path = "choose_path" in methods
        self.chooses_start = "choose_wavelength" in methods
        self.hears_calls = "admitted" in methods or "departed" in methods
        self.makes_room = "make_room" in methods
        self.transaction = Transaction(view.net) if every else None

    def saved(self):
        return self.methods, self.state.random

    def restore(self, saved):
        self.methods, self.state.random = saved
        self.on_admit, self.on_admitted, self.on_departed, self.on_blocked = map(
            self.methods.get, ("admit", "admitted", "departed", "blocked"))

    cdef object wrong(self, str method, str text):
        return wrong_answer(self.name, self.methods[method], f"{method}() {text}")

    cdef bint admit(self, i32 path, int free) noexcept nogil:
        # Asking for the GIL takes a twentieth of a call's time even where it is held already.
        if self.net.holds_gil:
            return (<Admitting><void *>ask_admit)(self, path)
        with gil:
            return ask_admit(self, path)

    cdef i32 choose_path(self, const i32 *paths, int count, Lightpath *lightpath) noexcept with gil:
        cdef int index
        if self.net.failed:
            return NONE
        try:
            offered = tuple([
                self.view.path_of(paths[index], self.net.request.size) for index in range(count)])
            answer = self.methods["place" if self.places else "choose_path"](offered, self.state)
            if answer is None:
                return NONE
            is_pair = self.places and isinstance(answer, (tuple, list)) and len(answer) > 1
            for index in range(count):
                if is_pair and answer[0] is offered[index]:
                    starts = answer[1] if len(answer) == 2 else answer[1:]
                    read_starts(self, paths[index], starts, lightpath)
                    return paths[index]
                if not self.places and answer is offered[index]:
                    return paths[index]
            raise self.wrong(
                "place" if self.places else "choose_path",
                "must return one of the paths that it was given"
                f"{' with a start, as (path, start)' if self.places else ''}, or None, "
                f"not {answer!r}")
        except BaseException as error:
            blame(self.net, self.name, error)
            return NONE

    cdef int choose_start(self, i32 path, int segment, const u64 *starts) noexcept with gil:
        if self.net.failed:
            return NONE
        try:
            offered = members(starts, self.net.spectrum.words)
            route = self.view.path_of(path, self.net.request.size)
            answer = self.methods["choose_wavelength"](
                route, self.view.scenario.pieces(route)[segment], offered, self.state)
            if answer is None:
                return NONE
            if isinstance(answer, Integral) and not isinstance(answer, bool) and answer in offered:
                return answer
            raise self.wrong(
                "choose_wavelength",
                f"must return one of the available wavelengths, or None, not {answer!r}")
        except BaseException as error:
            blame(self.net, self.name, error)
            return NONE

    cdef void admitted(self, i32 call) noexcept with gil:
        try:
            if not self.net.failed:
                made = self.view.followed[call] = self.view.new_call(call)
                if self.on_admitted is not None:
                    self.on_admitted(made, self.state)
        except BaseException as error:
            blame(self.net, self.name, error)

    cdef void departed(self, i32 call) noexcept with gil:
        try:
            if not self.net.failed:
                made = self.view.followed.pop(call)
                if self.on_departed is not None:
                    self.on_departed(made, self.state)
        except BaseException as error:
            blame(self.net, self.name, error)

    cdef void blocked(self) noexcept nogil:
        if self.on_blocked is not None and not self.net.failed:
            tell_of_loss(self)

    cdef void make_room(self, Defragmenter defragmenter, i32 chosen) noexcept with gil:
        self.state.defragmenter = defragmenter
        try:
            if (not self.net.failed
                    and (answer := self.methods["make_room"](self.state)) is not None):
                raise self.wrong(
                    "make_room",
                    f"moves calls with state.clear or state.move, and must return None, "
                    f"not {answer!r}")
        except BaseException as error:
            blame(self.net, self.name, error)
        self.state.defragmenter = None

    cdef void tick(self) noexcept with gil:
        self.state.transaction = self.transaction
        try:
            self.methods["tick"](self.state)
        except BaseException as error:
            blame(self.net, self.name, error)
        self.state.transaction = None


cdef void tell_of_loss(PythonCallbacks self) noexcept with gil:
    try:
        self.on_blocked(
            self.view.path_of(self.net.request.first_path, self.net.request.size), self.state)
    except BaseException as error:
        blame(self.net, self.name, error)


cdef read_starts(PythonCallbacks self, i32 path, given, Lightpath *lightpath):
    """One for all segments, or one for each. None leaves a segment to the assignment rule."""
    cdef int segment, count = segment_count(&self.net.paths, path)
    cdef Room *room = &self.room
    if not isinstance(given, (tuple, list, np.ndarray)):
        given = [given] * count
    if len(given) != count:
        raise self.wrong("place", f"gave {len(given)} starts for a path of {count} piece(s)")
    cdef u64[MAX_WORDS] starts
    find(self.candidates, room, path, True)
    self.room_time = self.net.changes if self.net.layout.bands == 1 else NONE
    for segment, start in enumerate(given):
        if self.net.layout.bands > 1:
            find(self.candidates, room, path, True)
        self.candidates.all_starts(room, segment, starts)
        if start is not None and not (
                isinstance(start, Integral) and not isinstance(start, bool)
                and 0 <= start < self.net.spectrum.slots
                and contains(starts, start)):
            nodes = self.view.path_of(path, 0).nodes
            raise self.wrong(
                "place",
                f"chose the start {start!r} on {'-'.join(nodes)}, which is not in "
                f"state.starts(path{f', {segment}' if count > 1 else ''})")
        lightpath.segments[segment].start = NONE if start is None else start


cdef bint ask_admit(PythonCallbacks self, i32 path) noexcept:
    if self.net.failed:
        return False
    try:
        answer = self.on_admit(self.view.path_of(path, self.net.request.size), self.state)
        if answer is True or answer is False or isinstance(answer, np.bool_):
            return answer
        raise self.wrong("admit", f"must return True or False, not {answer!r}")
    except BaseException as error:
        blame(self.net, self.name, error)
        return False
