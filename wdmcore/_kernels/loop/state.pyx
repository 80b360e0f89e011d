"""What a plugin is shown of a running network."""

cimport cython
from libc.math cimport isfinite, log10

import traceback
from numbers import Real

import numpy as np

from wdmcore._errors import NotApplicableError, PluginError, WdmError

from ..core.candidates cimport fill_in, find
from ..core.common cimport MAX_WORDS, NONE, members, region, u64
from ..core.fibres cimport idle_count
from ..core.lightpaths cimport CARRIED, Lightpath
from ..core.network cimport lightpath_of, new_lightpath, record_of, set_request, set_request_to
from ..core.paths cimport segment_count


@cython.final
cdef class State:
    """The network as it is now. Only a policy's `make_room` and `tick` may change it.

    The request at hand is the call that is being offered or moved, or that has just ended. At a
    tick there is none.

    Attributes:
        scenario: What is being simulated.
        random: A NumPy generator that the framework seeds for each replication.
    """

    def __init__(self):
        raise TypeError("only the simulator makes a State")

    cdef Network live(self):
        if self.net is None:
            raise TypeError("this State belongs to no simulation")
        return self.net

    cdef i32 checked_link(self, Py_ssize_t link) except -1:
        cdef i32 count = self.live().spectrum.link_count
        if not 0 <= link < count:
            raise IndexError(f"no link {link}: they are numbered 0 to {count - 1}")
        return <i32>link

    cdef Room *room_for(self, path, Py_ssize_t segment=0) except NULL:
        """With its `path` filled in, for a question about the request at hand."""
        if self.live().request.call == NONE and self.net.layout.size_count > 1:
            raise PluginError(
                "at a tick there is no request whose size could be meant; use state.blocks(path), "
                "or state.lightpath(path, size=...)")
        cdef Room *room = &self.rooms[self.view.candidates.is_asking]
        room.path = self.view.index_of(path)
        if not 0 <= segment < segment_count(&self.net.paths, room.path):
            raise IndexError(f"path {room.path} has no piece {segment}")
        return room

    cdef i32 checked_call(self, call, str method) except -1:
        cdef i32 number = call.number
        if not (0 <= number < self.live().call_capacity and self.net.calls[number].stage == CARRIED
                and self.net.histories[number].began == call.began):
            raise PluginError(f"{method}() got a call that is not in progress")
        return number

    cdef Defragmenter making_room(self):
        if self.defragmenter is None or self.net.request.is_moving:
            raise PluginError("only a policy's make_room() may move calls, or look for them")
        return self.defragmenter

    cdef object noise(self, str method):
        for listener in self.live().listeners:
            if hasattr(listener, "noise_of"):
                return listener
        raise NotApplicableError(f"the policy uses state.{method}(), so it needs --physical live")

    # The network.

    @property
    def now(self):
        """The time since the replication began, in the units of the holding times."""
        return self.live().now

    def idle(self, Py_ssize_t link):
        """How many wavelengths are idle on a link, over all of its fibres."""
        cdef i32 index = self.checked_link(link)
        return idle_count(&self.net.spectrum, index)

    def idle_wavelengths(self, Py_ssize_t link):
        """Which wavelengths are idle on some fibre of a link, in rising order."""
        cdef i32 index = self.checked_link(link)
        cdef int words = self.net.spectrum.words
        return members(self.net.spectrum.idle + index * words, words)

    @property
    def idle_slots(self):
        """Which slots are idle on some fibre, as a read-only copy: booleans by link and slot."""
        return as_booleans(self.live(), self.net.spectrum.idle, 1)[:, 0]

    @property
    def fibre_idle(self):
        """The same by link, fibre and slot."""
        return as_booleans(self.live(), self.net.spectrum.fibres, self.net.spectrum.fibre_count)

    @property
    def spectrum(self):
        raise AttributeError("write state.idle_slots in place of state.spectrum")

    @property
    def fibre_spectrum(self):
        raise AttributeError("write state.fibre_idle in place of state.fibre_spectrum")

    def calls(self):
        """The calls in progress, the oldest first. Listing them takes a while."""
        cdef i32 call
        ages = [
            (self.net.histories[call].age, call) for call in range(self.live().call_capacity)
            if self.net.calls[call].stage == CARRIED]
        return tuple([self.view.call(call) for _, call in sorted(ages)])

    def lightpaths(self):
        """Those that hold slots, backups included. Listing them takes a while."""
        cdef i32 number
        found = [
            self.view.lightpath(number) for number in range(self.live().lightpath_capacity)
            if record_of(self.net, number).is_taken]
        return tuple(sorted(found, key=lambda each: each.id))

    def path_calls(self):
        """By candidate path, the calls in progress. Counting them takes a while."""
        calls = self.live().in_progress()["path_time"][:, 0]
        calls = np.bincount(self.view.table.plain[:len(calls)], calls)[:self.net.candidate_count]
        return calls.astype(int) if (calls == calls.round()).all() else calls

    def record(self, name, value):
        """Add a value to those whose mean the metric `recorded` gives under this name."""
        if not (isinstance(name, str) and isinstance(value, (Real, np.bool_)) and isfinite(value)):
            raise PluginError(f"record() takes a name and a finite number, not {name!r}, {value!r}")
        self.live()
        sums = self.view.recorded.setdefault(name, [0, 0.0])
        sums[0] += 1
        sums[1] += float(value)

    # The request at hand.

    @property
    def request(self):
        """As a Request; None at a tick."""
        self.live()
        return self.view.request()

    @property
    def service(self):
        """That of the request at hand; None if there are none."""
        services = self.scenario.paths.services
        if self.live().request.call == NONE or not services:
            return None
        return services[self.net.layout.services[self.net.layout.first_path[self.net.request.pair]]]

    @property
    def rate(self):
        """The Gb/s of the request at hand; None unless calls have rates."""
        return None if self.live().request.call == NONE else self.view.rates[self.net.request.size]

    @property
    def paths(self):
        """The candidate paths of the request at hand, in order.

        Under `--regenerators`, each has the first set of them with which it has room.
        """
        cdef i32 path, pair = self.live().request.pair
        cdef const i32 *first = self.net.layout.first_path + pair
        cdef i32 last = first[self.net.request.call != NONE]
        cdef Room *room = &self.rooms[self.view.candidates.is_asking]
        cdef list found = []
        for path in range(first[0], last):
            room.path = path
            if self.net.paths.sites[path]:
                find(self.view.candidates, room, path, False)
            found.append(self.view.path_of(room.path, self.net.request.size))
        self.net.raise_failure()
        return tuple(found)

    @property
    def moving(self):
        """Whether the request at hand is a call in progress that is being moved."""
        return self.live().request.is_moving

    def width(self, path):
        """The slots that the request at hand needs on a path; 0 if that is beyond every reach.

        They are those of its first segment, in the first band that has room.
        """
        cdef Room *room = self.room_for(path)
        cdef int width = self.view.candidates.width(room, room.path)
        self.net.raise_failure()
        return width

    def free(self, path):
        """A path's free count: how many more calls like the one at hand it could carry now."""
        cdef Room *room = self.room_for(path)
        cdef int free = self.view.candidates.free_count(room, room.path)
        if self.net.failed:
            self.net.raise_failure()
        return free

    def starts(self, path, Py_ssize_t piece=0):
        """The slots at which the request at hand could start on a segment of a path, rising."""
        cdef Room *room = self.room_for(path, piece)
        cdef u64[MAX_WORDS] starts
        find(self.view.candidates, room, room.path, True)
        self.view.candidates.all_starts(room, piece, starts)
        self.net.raise_failure()
        return members(starts, self.net.spectrum.words)

    def blocks(self, path, Py_ssize_t piece=0):
        """The runs of slots that are idle on a whole segment of a path, as (start, length).

        With several fibres or a constraint, those in which this request could start anywhere.
        """
        cdef Room *room = &self.rooms[self.view.candidates.is_asking]
        room.path = self.view.index_of(path)
        if not 0 <= piece < segment_count(&self.live().paths, room.path):
            raise IndexError(f"path {room.path} has no piece {piece}")
        cdef int length = 0, start = self.view.candidates.next_block(room, piece, 0, &length)
        found = []
        while start != NONE:
            found.append((start, length))
            start = self.view.candidates.next_block(room, piece, start + length, &length)
        self.net.raise_failure()
        return tuple(found)

    def path(self, nodes, regenerators=()):
        """The Path through the nodes of these names, by the shortest of any parallel links.

        Each of the `regenerators` begins a segment that has its own reach and format.
        """
        cdef i32 pair = NONE if self.live().request.call == NONE else self.net.request.pair
        return self.view.path_of(
            self.view.table.through(nodes, regenerators, pair), self.net.request.size)

    def lightpath(self, path, start=None, fibres=None, modulation=None, size=None):
        """One that is not lit yet; or None if it lacks room or reach, or a constraint refuses it.

        Args:
            path: A Path, or the names of its nodes.
            start: One, or a list by segment. The scenario's assignment picks any that is None.
            fibres: One, or a list by hop. By default the lowest that are idle.
            modulation: A format's name, or a list by segment. By default the narrowest that works.
            size: In Gb/s if calls have rates, and otherwise in slots. By default the request's.
        """
        if not hasattr(path, "links"):
            path = self.path(path)
        if size is None:
            self.room_for(path)
        return self.view.make(path, start, fibres, modulation, size)

    # Live noise.

    def gsnr(self, path, start):
        """Under live noise: the dB that the request at hand would have, at one of its starts.

        With converters, `start` may be a list with one for each segment.
        """
        noise = self.noise("gsnr")
        cdef Room *room = self.room_for(path)
        find(self.view.candidates, room, room.path, True)
        starts = start if isinstance(start, (tuple, list)) else [start] * segment_count(
            &self.net.paths, room.path)
        cdef int at
        if len(starts) != segment_count(&self.net.paths, room.path) or not all(
                [each in self.starts(path, at) for at, each in enumerate(starts)]):
            raise PluginError(f"gsnr() needs one of state.starts(path), and not {start}")
        cdef i32 number = new_lightpath(self.net, room.size)
        for at, each in enumerate(starts):
            record_of(self.net, number).segments[at].start = each
        find(self.view.candidates, room, room.path, True)
        self.view.candidates.follow_starts(room, record_of(self.net, number))
        fill_in(self.net, room, record_of(self.net, number))
        found = noise.noise_of(number)
        self.net.discard(number)
        return -10 * log10(found)

    def headroom(self, call):
        """Under live noise: the dB by which a call in progress is above its threshold now."""
        return self.noise("headroom").lit.headroom(self.checked_call(call, "headroom"))

    # Moves.

    def in_the_way(self, path, int start, Py_ssize_t piece=0):
        """For `make_room`: the calls that keep the request from this start on a segment.

        None if it could not start there even on an empty network.
        """
        cdef Defragmenter defragmenter = self.making_room()
        cdef i32[::1] calls = np.empty(self.net.call_capacity, dtype=np.int32)
        cdef int count = defragmenter.in_the_way(
            self.room_for(path, piece).path, piece, start, &calls[0])
        return None if count < 0 else tuple([self.view.call(call) for call in calls[:count]])

    def clear(self, path, int start, Py_ssize_t piece=0):
        """For `make_room`: move those calls to where the policy places them, clear of that run.

        Returns whether all could be moved. If not, none has been.
        """
        cdef bint is_clear = self.making_room().clear(self.room_for(path, piece).path, piece, start)
        self.net.raise_failure()
        return is_clear

    def move(self, call, path, start):
        """For `make_room` and `tick`: move a call to a path of its pair, at a start or one for each
        segment. It takes its new slots before it lets go of the old.

        Returns False, and moves nothing, if those slots are not idle, a constraint refuses them, or
        in `make_room` if `--moves` forbids it.
        """
        if self.transaction is None or self.live().request.is_moving:
            self.making_room()
        cdef i32 number = self.checked_call(call, "move")
        cdef i32 pair = self.net.paths.pair[self.net.calls[number].path]
        if not hasattr(path, "links"):
            path = self.path(path)
        cdef i32 index = self.view.table.for_call(
            self.view.index_of(path), pair, lightpath_of(self.net, number).path)
        if self.net.calls[number].next != NONE or lightpath_of(self.net, number).calls > 1:
            raise PluginError("move() takes a call that has one lightpath, and has it to itself")
        cdef Lightpath *wish = self.view.wish_for(index, start, "move")
        cdef bint is_moved
        if self.transaction is None:
            is_moved = self.defragmenter.move(number, wish)
        else:
            is_moved = move_for_good(self, number, wish)
        self.net.raise_failure()
        return is_moved

    def undo_moves(self):
        """For `make_room`: put back all the calls that it has moved."""
        self.making_room().undo(0)
        self.net.raise_failure()


cdef bint move_for_good(State self, i32 call, const Lightpath *wish) except -1:
    set_request_to(self.net, call, True)
    cdef i32 lightpath = self.view.rules.grant(wish, lightpath_of(self.net, call).size)
    if lightpath != NONE:
        loads = self.view.lightpath(self.net.calls[call].lightpath).loads
        self.view.lightpath(lightpath).loads = None if loads is None else dict(loads)
        self.transaction.lift(call)
        self.transaction.put(call, lightpath)
        self.transaction.keep()
    set_request(self.net, NONE, 0, 0, False)
    return lightpath != NONE


cdef as_booleans(Network net, u64 *sets, int fibres):
    cdef int links = net.spectrum.link_count
    cdef size_t size = <size_t>links * fibres * net.spectrum.words * sizeof(u64)
    octets = np.frombuffer(region(sets, size), np.uint64).astype("<u8").view(np.uint8)
    idle = np.unpackbits(octets.reshape(links, fibres, -1), 2, net.spectrum.slots, "little")
    idle.flags.writeable = False
    return idle.view(bool)


def state_of(Network net not None, random):
    """Of a network that has a View."""
    return new_state(next(each for each in net.listeners if isinstance(each, View)), random)


cdef State new_state(View view, random):
    cdef State state = State.__new__(State)
    state.view, state.net, state.scenario, state.random = view, view.net, view.scenario, random
    view.candidates.new_room(&state.rooms[0])
    view.candidates.new_room(&state.rooms[1])
    return state


cdef void blame(Network net, str name, error) noexcept:
    """Our own errors show no traceback, so they gain the plugin's line."""
    if net.failed:
        return
    frames = [x for x in traceback.extract_tb(error.__traceback__) if is_users(x.filename)]
    if isinstance(error, PluginError) and frames and not str(error).startswith(name):
        place = frames[len(frames) - 1]
        error.args = (f"{name}, at {place.filename}, line {place.lineno}: {error}",)
    elif isinstance(error, Exception) and not isinstance(error, WdmError):
        error.add_note(f"This happened in the plugin {name}.")
    net.fail(error)


cdef bint is_users(str file) except -1:
    return not file.endswith(".pyx") and "/wdmcore/_" not in file.replace("\\", "/")


cdef object wrong_answer(str name, method, str text):
    code = getattr(method, "__code__", None)
    where = "" if code is None else f" (at {code.co_filename}, line {code.co_firstlineno})"
    return PluginError(f"{name}: {text}{where}")
