"""Python and compiled policies, as deciders."""

cimport cython
from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_IsValid
from libc.string cimport memcpy
from wdmcore_policy cimport (
    WDMCORE_NONE,
    WDMCORE_POLICY_CAPSULE,
    WDMCORE_POLICY_VERSION,
    wdmcore_state,
)

from numbers import Integral

import numpy as np

from wdmcore._errors import PluginError

from ..core.lightpaths import Opinion

from ..core.common cimport MAX_WORDS, contains, i32, members, u64
from ..core.lightpaths cimport FAILED, FINE, Status
from ..core.spectrum cimport NO_PATH, Lightpath, Spectrum, piece_count
from ..loop.state cimport State, new_state


cdef class Callbacks(Decider):
    cdef attach(self, const Spectrum *net, object owner):
        self.verdicts = np.zeros(net.most_paths, dtype=np.int64)
        self.listens = (
            self.policy.admitted != NULL or self.policy.departed != NULL
            or self.policy.blocked != NULL)

    cdef list opinions(self, const Spectrum *net):
        cdef i32 path, first = net.request.first_path
        cdef list found = []
        for path in range(first, net.request.last_path):
            if self.verdicts[path - first] == 2 * net.request.turn:
                found.append(Opinion(path, verdict="refused", detail="it was not admitted"))
            elif not net.view.free_count(&net.view, path):
                detail = "its own wavelengths are busy"
                found.append(Opinion(path, verdict="refused", detail=detail))
        return found

    cdef Status decided(self, const Spectrum *net, const Lightpath *lightpath) noexcept nogil:
        if lightpath.path != NO_PATH or self.policy.blocked == NULL:
            return FINE
        return FAILED if self.policy.blocked(self.data, &net.view, net.view.request_path) else FINE

    cdef Status taken(
        self, const Spectrum *net, i32 call, const Lightpath *lightpath
    ) noexcept nogil:
        if self.policy.admitted and self.policy.admitted(
                self.data, &net.view, call, lightpath.path, lightpath.starts):
            return FAILED
        return FINE

    cdef Status released(
        self, const Spectrum *net, i32 call, const Lightpath *lightpath
    ) noexcept nogil:
        if self.policy.departed and self.policy.departed(
                self.data, &net.view, call, lightpath.path, lightpath.starts):
            return FAILED
        return FINE


@cython.final
cdef class CompiledCallbacks(Callbacks):
    cdef object capsule
    cdef double[::1] memory

    def __init__(self, str name, capsule, data):
        if not PyCapsule_IsValid(capsule, WDMCORE_POLICY_CAPSULE):
            raise PluginError(
                f"{name}: capsule() must return a capsule named "
                f"'{WDMCORE_POLICY_CAPSULE.decode()}', not {capsule!r}")
        cdef void *given = PyCapsule_GetPointer(capsule, WDMCORE_POLICY_CAPSULE)
        cdef i32 version = (<i32 *>given)[0]
        if version != WDMCORE_POLICY_VERSION:
            raise PluginError(
                f"{name} was compiled for version {version} of the policy interface, and this "
                f"wdmcore has version {WDMCORE_POLICY_VERSION}; rebuild the plugin against it")
        self.name, self.capsule = name, capsule
        memcpy(&self.policy, given, sizeof(self.policy))
        if self.policy.place and (self.policy.choose_path or self.policy.choose_wavelength):
            raise PluginError(f"{name} has place, so it needs no choose_path or choose_wavelength")
        self.memory = np.append(np.asarray(data, dtype=float), 0.0)  # a copy, and never empty
        self.data = &self.memory[0]

    @property
    def chooses_paths(self):
        return self.policy.choose_path != NULL or self.policy.place != NULL

    @property
    def makes_room(self):
        return self.policy.make_room != NULL


@cython.final
cdef class PythonCallbacks(Callbacks):
    """Calls Python methods. An exception waits in `error` until the loop has stopped."""

    cdef State state
    cdef object pieces  # path -> its links, piece by piece
    cdef object admit, place, choose_path, choose_wavelength, admitted, departed, blocked
    cdef object make_room

    def __init__(self, str name, dict methods, scenario, random, make_call):
        self.name, self.data, self.policy.version = name, <void *>self, WDMCORE_POLICY_VERSION
        self.state = new_state(NULL, None, scenario, random, make_call)
        self.pieces = scenario.pieces
        self.admit = methods.get("admit")
        self.place = methods.get("place")
        self.choose_path = methods.get("choose_path")
        self.choose_wavelength = methods.get("choose_wavelength")
        self.admitted = methods.get("admitted")
        self.departed = methods.get("departed")
        self.blocked = methods.get("blocked")
        self.make_room = methods.get("make_room")
        if self.admit is not None:
            self.policy.admit = call_admit
        if self.place is not None:
            self.policy.place = call_place
        if self.choose_path is not None:
            self.policy.choose_path = call_choose_path
        if self.choose_wavelength is not None:
            self.policy.choose_wavelength = call_choose_wavelength
        if self.admitted is not None or self.departed is not None:
            self.policy.admitted = call_admitted
            self.policy.departed = call_departed
        if self.blocked is not None:
            self.policy.blocked = call_blocked
        if self.make_room is not None:
            self.policy.make_room = call_make_room

    cdef attach(self, const Spectrum *net, object owner):
        Callbacks.attach(self, net, owner)
        self.state.net, self.state.owner = net, owner

    def saved(self):
        return self.choose_path, self.choose_wavelength, self.state.random

    def restore(self, saved):
        self.choose_path, self.choose_wavelength, self.state.random = saved

    cdef inline object path(self, i32 index):
        return self.state.path_of(index, self.state.net.view.size)


cdef i32 call_admit(void *data, const wdmcore_state *_, i32 path, i32 _free) noexcept with gil:
    cdef PythonCallbacks self = <PythonCallbacks>data
    try:
        answer = self.admit(self.path(path), self.state)
        if answer is True or answer is False or isinstance(answer, np.bool_):
            return 1 if answer else 0
        raise PluginError(f"{self.name}: admit() must return True or False, not {answer!r}")
    except BaseException as error:
        return self.fail(error)


cdef i32 call_choose_path(
    void *data, const wdmcore_state *_, const i32 *paths, i32 count
) noexcept with gil:
    cdef PythonCallbacks self = <PythonCallbacks>data
    cdef i32 index
    try:
        offered = tuple([self.path(paths[index]) for index in range(count)])
        answer = self.choose_path(offered, self.state)
        if answer is None:
            return WDMCORE_NONE
        for index in range(count):
            if answer is offered[index]:
                return paths[index]
        raise PluginError(
            f"{self.name}: choose_path() must return one of the paths that it was given, "
            f"or None, not {answer!r}")
    except BaseException as error:
        return self.fail(error)


cdef i32 call_place(
    void *data, const wdmcore_state *_, const i32 *paths, i32 count, i32 *starts
) noexcept with gil:
    cdef PythonCallbacks self = <PythonCallbacks>data
    cdef i32 index
    try:
        offered = tuple([self.path(paths[index]) for index in range(count)])
        answer = self.place(offered, self.state)
        if answer is None:
            return WDMCORE_NONE
        for index in range(count if isinstance(answer, (tuple, list)) and len(answer) > 1 else 0):
            if answer[0] is offered[index]:
                given = answer[1] if len(answer) == 2 else answer[1:]
                read_starts(self, paths[index], given, starts)
                return paths[index]
        raise PluginError(
            f"{self.name}: place() must return one of the paths that it was given with a start, "
            f"as (path, start), or None, not {answer!r}")
    except BaseException as error:
        return self.fail(error)


cdef read_starts(PythonCallbacks self, i32 path, given, i32 *starts):
    """One for all pieces, or one for each. None leaves a piece to the assignment rule."""
    cdef const wdmcore_state *view = &self.state.net.view
    cdef u64[MAX_WORDS] available
    cdef i32 piece, pieces = piece_count(self.state.net, path)
    if not isinstance(given, (tuple, list, np.ndarray)):
        given = [given] * pieces
    if len(given) != pieces:
        raise PluginError(
            f"{self.name}: place() gave {len(given)} starts for a path of {pieces} piece(s)")
    for piece, start in enumerate(given):
        if start is None:
            continue
        view.starts(view, path, piece, available)
        if not (isinstance(start, Integral) and not isinstance(start, bool)
                and 0 <= start < 64 * view.words and contains(available, start)):
            raise PluginError(
                f"{self.name}: place() chose the start {start!r} on "
                f"{'-'.join(self.path(path).nodes)}, which is not in state.starts(path"
                f"{f', {piece}' if pieces > 1 else ''})")
        starts[piece] = start


cdef i32 call_choose_wavelength(
    void *data, const wdmcore_state *state, i32 path, i32 piece, const u64 *available
) noexcept with gil:
    cdef PythonCallbacks self = <PythonCallbacks>data
    try:
        offered = members(available, state.words)
        route = self.path(path)
        answer = self.choose_wavelength(route, self.pieces(route)[piece], offered, self.state)
        if answer is None:
            return WDMCORE_NONE
        if isinstance(answer, Integral) and not isinstance(answer, bool) and answer in offered:
            return answer
        raise PluginError(
            f"{self.name}: choose_wavelength() must return one of the available wavelengths, "
            f"or None, not {answer!r}")
    except BaseException as error:
        return self.fail(error)


cdef i32 call_admitted(
    void *data, const wdmcore_state *_, i32 slot, i32 _path, const i32 *_wavelengths
) noexcept with gil:
    cdef PythonCallbacks self = <PythonCallbacks>data
    try:
        call = self.state.followed[slot] = self.state.new_call(slot)
        if self.admitted is not None:
            self.admitted(call, self.state)
        return 0
    except BaseException as error:
        return self.fail(error)


cdef i32 call_departed(
    void *data, const wdmcore_state *_, i32 slot, i32 _path, const i32 *_wavelengths
) noexcept with gil:
    cdef PythonCallbacks self = <PythonCallbacks>data
    try:
        call = self.state.followed.pop(slot)
        if self.departed is not None:
            self.departed(call, self.state)
        return 0
    except BaseException as error:
        return self.fail(error)


cdef i32 call_blocked(void *data, const wdmcore_state *_, i32 path) noexcept with gil:
    cdef PythonCallbacks self = <PythonCallbacks>data
    try:
        self.blocked(self.path(path), self.state)
        return 0
    except BaseException as error:
        return self.fail(error)


cdef i32 call_make_room(void *data, const wdmcore_state *_) noexcept with gil:
    cdef PythonCallbacks self = <PythonCallbacks>data
    try:
        answer = self.make_room(self.state)
        if answer is not None:
            raise PluginError(
                f"{self.name}: make_room() moves calls with state.clear or state.move, and must "
                f"return None, not {answer!r}")
        return 0
    except BaseException as error:
        return self.fail(error)
