"""A policy in C or Cython, as an allocator; and the functions of wdmcore_state, which it calls."""

cimport cython
from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_IsValid
from libc.string cimport memcpy
from wdmcore_policy cimport (
    WDMCORE_ERROR, WDMCORE_NONE, WDMCORE_POLICY_CAPSULE, WDMCORE_POLICY_VERSION, wdmcore_policy,
    wdmcore_state,
)

import numpy as np

from wdmcore._errors import PluginError

from ..core.allocators cimport Allocator, Defragmenter
from ..core.candidates cimport Room, find
from ..core.common cimport NONE, address_of, i16, i32, u64, uniform
from ..core.fibres cimport idle_count
from ..core.lightpaths cimport CARRIED, Lightpath, Segment
from ..core.network cimport Network, lightpath_of
from ..core.paths cimport segment_count

cdef struct Shown:
    wdmcore_state state  # first, so that its address is this struct's
    void *owner


@cython.final
cdef class CompiledCallbacks(Allocator):
    cdef wdmcore_policy policy
    cdef Shown shown
    cdef Room asked            # for the policy's own questions
    cdef void *defragmenter    # during `make_room`; otherwise NULL
    cdef void *data
    cdef i32 *starts           # scratch, by segment
    cdef Lightpath *wish       # likewise
    cdef list arrays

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
        memcpy(&self.policy, given, sizeof(self.policy))
        if self.policy.place and (self.policy.choose_path or self.policy.choose_wavelength):
            raise PluginError(f"{name} has place, so it needs no choose_path or choose_wavelength")
        memory = np.append(np.asarray(data, dtype=float), 0.0)  # a copy, and never empty
        self.name, self.arrays, self.data = name, [capsule, memory], address_of(memory)
        self.admits, self.places = self.policy.admit != NULL, self.policy.place != NULL
        self.admits_by_count = self.admits
        self.chooses_path = self.policy.choose_path != NULL
        self.chooses_start = self.policy.choose_wavelength != NULL
        self.makes_room = self.policy.make_room != NULL
        self.hears_calls = self.policy.admitted != NULL or self.policy.departed != NULL

    @property
    def methods(self):
        """The names of those that change how a run must be read."""
        found = {"choose_path": self.chooses_path or self.places, "make_room": self.makes_room}
        return {name for name, has in found.items() if has}

    cdef attach(self, Network net):
        self.net, self.shown.owner = net, <void *>self
        self.candidates.new_room(&self.asked)
        self.arrays += [np.zeros(net.most_segments, np.int32), np.zeros(net.record_size, np.uint8)]
        self.starts = <i32 *>address_of(self.arrays[2])
        self.wish = <Lightpath *>address_of(self.arrays[3])
        self.shown.state = wdmcore_state(
            now=0, link_count=net.spectrum.link_count, path_count=net.layout.candidate_count,
            class_count=net.layout.class_count, words=net.spectrum.words, idle=net.spectrum.idle,
            first_link=net.paths.first_link, links=net.paths.links, hops=net.paths.hops,
            traffic_class=net.layout.classes, idle_count=ask_idle_count, free_count=ask_free_count,
            uniform=ask_uniform, request_path=0, size=0, rate=0, service=net.layout.services,
            width=ask_width, piece_count=ask_piece_count, next_block=ask_next_block,
            starts=ask_starts, most_pieces=net.layout.most_segments, call_count=0,
            call_path=ask_call_path, call_width=ask_call_width, call_wavelength=ask_call_wavelength,
            call_began=ask_call_began, moving=NONE, in_the_way=ask_in_the_way, clear=ask_clear,
            move=ask_move, undo_moves=ask_undo_moves)

    cdef resize(self):
        self.shown.state.call_count = self.net.call_capacity

    cdef bint admit(self, i32 path, int free) noexcept nogil:
        return checked(self, self.policy.admit(self.data, state_now(self), path, free), 0) > 0

    cdef i32 choose_path(self, const i32 *paths, int count, Lightpath *lightpath) noexcept nogil:
        cdef i32 path
        cdef int at
        if self.places:
            for at in range(self.net.layout.most_segments):
                self.starts[at] = WDMCORE_NONE
            path = self.policy.place(self.data, state_now(self), paths, count, self.starts)
        else:
            path = self.policy.choose_path(self.data, state_now(self), paths, count)
        if checked(self, path, WDMCORE_NONE) < 0:
            return NONE
        for at in range(count):
            if paths[at] == path:
                break
        else:
            fail(self, "chose a path that is not available")
            return NONE
        for at in range(segment_count(&self.net.paths, path) if self.places else 0):
            lightpath.segments[at].start = as_start(self.starts[at])
        return path

    cdef int choose_start(self, i32 path, int segment, const u64 *starts) noexcept nogil:
        return checked(self, self.policy.choose_wavelength(
            self.data, state_now(self), path, segment, starts), WDMCORE_NONE)

    cdef void admitted(self, i32 call) noexcept nogil:
        if self.policy.admitted and self.policy.admitted(
                self.data, state_now(self), call, self.net.calls[call].path, starts_of(self, call)):
            checked(self, WDMCORE_ERROR, 0)

    cdef void departed(self, i32 call) noexcept nogil:
        cdef wdmcore_state *state = state_now(self)
        state.request_path = self.net.calls[call].path
        if self.policy.departed and self.policy.departed(
                self.data, state, call, state.request_path, starts_of(self, call)):
            checked(self, WDMCORE_ERROR, 0)

    cdef void blocked(self) noexcept nogil:
        if self.policy.blocked and self.policy.blocked(
                self.data, state_now(self), self.net.request.first_path):
            checked(self, WDMCORE_ERROR, 0)

    cdef void make_room(self, Defragmenter defragmenter, i32 chosen) noexcept nogil:
        self.defragmenter = <void *>defragmenter
        if self.policy.make_room(self.data, state_now(self)):
            checked(self, WDMCORE_ERROR, 0)
        self.defragmenter = NULL


cdef inline wdmcore_state *state_now(CompiledCallbacks self) noexcept nogil:
    cdef wdmcore_state *state = &self.shown.state
    state.now, state.size = self.net.now, self.net.request.size
    state.request_path = self.net.layout.first_path[self.net.request.pair]
    state.rate = self.net.layout.rates[state.size]
    state.traffic_class = self.net.layout.classes + state.size * self.net.layout.class_stride
    state.moving = self.net.request.call if self.net.request.is_moving else WDMCORE_NONE
    return state


cdef inline const i32 *starts_of(CompiledCallbacks self, i32 call) noexcept nogil:
    cdef const Lightpath *lightpath = lightpath_of(self.net, call)
    cdef int at
    for at in range(lightpath.segment_count):
        self.starts[at] = lightpath.segments[at].start
    return self.starts


cdef inline i16 as_start(i32 start) noexcept nogil:
    """One that is out of range stays so."""
    return <i16>start if WDMCORE_NONE <= start < 32767 else 32767


cdef inline i32 checked(CompiledCallbacks self, i32 answer, i32 least) noexcept nogil:
    if answer >= least:
        return answer
    fail(self, "returned an error, or a value out of range")
    return NONE


cdef void fail(CompiledCallbacks self, const char *text) noexcept with gil:
    self.net.fail(PluginError(f"{self.name} {text.decode()}"))


# What the policy may ask. A Python object cannot be a local without the GIL, hence the casts.

cdef inline void *owner(const wdmcore_state *state) noexcept nogil:
    return (<const Shown *>state).owner


cdef inline void *net_of(const wdmcore_state *state) noexcept nogil:
    return <void *>(<CompiledCallbacks>owner(state)).net


cdef inline Room *room_of(const wdmcore_state *state, i32 path) noexcept nogil:
    (<CompiledCallbacks>owner(state)).asked.path = path
    return &(<CompiledCallbacks>owner(state)).asked


cdef i32 ask_idle_count(const wdmcore_state *state, i32 link) noexcept nogil:
    return idle_count(&(<Network>net_of(state)).spectrum, link)


cdef i32 ask_free_count(const wdmcore_state *state, i32 path) noexcept nogil:
    return (<CompiledCallbacks>owner(state)).candidates.free_count(room_of(state, path), path)


cdef double ask_uniform(const wdmcore_state *state) noexcept nogil:
    return uniform(&(<Network>net_of(state)).stream)


cdef i32 ask_width(const wdmcore_state *state, i32 path) noexcept nogil:
    return (<CompiledCallbacks>owner(state)).candidates.width(room_of(state, path), path)


cdef i32 ask_piece_count(const wdmcore_state *state, i32 path) noexcept nogil:
    return segment_count(&(<Network>net_of(state)).paths, path)


cdef i32 ask_next_block(
    const wdmcore_state *state, i32 path, i32 piece, i32 begin, i32 *length
) noexcept nogil:
    return (<CompiledCallbacks>owner(state)).candidates.next_block(
        room_of(state, path), piece, begin, <int *>length)


cdef i32 ask_starts(const wdmcore_state *state, i32 path, i32 piece, u64 *found) noexcept nogil:
    cdef Room *room = room_of(state, path)
    cdef int word
    cdef u64 anywhere = 0
    find((<CompiledCallbacks>owner(state)).candidates, room, path, True)
    (<CompiledCallbacks>owner(state)).candidates.all_starts(room, piece, found)
    for word in range(state.words):
        anywhere |= found[word]
    return anywhere != 0


cdef i32 ask_call_path(const wdmcore_state *state, i32 call) noexcept nogil:
    if (<Network>net_of(state)).calls[call].stage != CARRIED:
        return WDMCORE_NONE
    return (<Network>net_of(state)).calls[call].path


cdef i32 ask_call_width(const wdmcore_state *state, i32 call) noexcept nogil:
    return lightpath_of(<Network>net_of(state), call).segments[0].width


cdef i32 ask_call_wavelength(const wdmcore_state *state, i32 call, i32 piece) noexcept nogil:
    return lightpath_of(<Network>net_of(state), call).segments[piece].start


cdef double ask_call_began(const wdmcore_state *state, i32 call) noexcept nogil:
    return (<Network>net_of(state)).histories[call].began


# These four trust none of their arguments.

cdef inline void *defragmenter_of(const wdmcore_state *state) noexcept nogil:
    """NULL unless the policy may move calls now."""
    if (<Network>net_of(state)).request.is_moving or (<Network>net_of(state)).failed:
        return NULL
    return (<CompiledCallbacks>owner(state)).defragmenter


cdef inline i32 after_moves(const wdmcore_state *state, i32 answer) noexcept nogil:
    state_now(<CompiledCallbacks>owner(state))
    return WDMCORE_ERROR if (<Network>net_of(state)).failed else answer


cdef i32 ask_in_the_way(
    const wdmcore_state *state, i32 path, i32 piece, i32 start, i32 *calls
) noexcept nogil:
    if defragmenter_of(state) == NULL:
        return WDMCORE_ERROR
    cdef int count = (<Defragmenter>defragmenter_of(state)).in_the_way(path, piece, start, calls)
    return WDMCORE_ERROR if count == NONE else count


cdef i32 ask_clear(const wdmcore_state *state, i32 path, i32 piece, i32 start) noexcept nogil:
    if defragmenter_of(state) == NULL:
        return WDMCORE_ERROR
    return after_moves(state, (<Defragmenter>defragmenter_of(state)).clear(path, piece, start))


cdef i32 ask_move(const wdmcore_state *state, i32 call, i32 path, const i32 *starts) noexcept nogil:
    cdef Lightpath *wish = (<CompiledCallbacks>owner(state)).wish
    cdef const i32 *pairs = (<Network>net_of(state)).paths.pair
    cdef int at
    if defragmenter_of(state) == NULL or not (
            0 <= call < state.call_count and 0 <= path < state.path_count
            and ask_call_path(state, call) != NONE
            and pairs[ask_call_path(state, call)] == pairs[path]):
        return WDMCORE_ERROR
    wish.path = path
    for at in range(ask_piece_count(state, path)):
        wish.segments[at] = Segment(32767 if starts[at] < 0 else as_start(starts[at]), 0, NONE)
    return after_moves(state, (<Defragmenter>defragmenter_of(state)).move(call, wish))


cdef i32 ask_undo_moves(const wdmcore_state *state) noexcept nogil:
    if defragmenter_of(state) == NULL:
        return WDMCORE_ERROR
    (<Defragmenter>defragmenter_of(state)).undo(0)
    return after_moves(state, 0)
