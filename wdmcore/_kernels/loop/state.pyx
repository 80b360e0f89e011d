"""What Python code is shown of a running network."""

cimport cython
from libc.math cimport log10
from wdmcore_policy cimport WDMCORE_NONE, wdmcore_state

from dataclasses import replace
from operator import attrgetter
from weakref import WeakKeyDictionary

import numpy as np

from wdmcore._errors import NotApplicableError, PluginError

from ..core.common cimport MAX_WORDS, members, region, u64
from ..core.fibres cimport fibre_of
from ..core.spectrum cimport NO_CALL, NO_PATH, Lightpath, piece_count, record_of, starts_of

_made_paths = WeakKeyDictionary()


cdef list made_paths_of(routes):
    """Shared by all replications, since making a Path takes far longer than deciding a call."""
    return _made_paths.setdefault(routes, [None] * len(routes))


@cython.final
cdef class State:
    """The network as it is now, for callback policies. Only `make_room` may change it.

    The request at hand is the call that is being offered or moved, or that has just ended.

    Attributes:
        scenario: What is being simulated.
        random: A NumPy generator that the framework seeds for each replication.
    """

    def __init__(self):
        raise TypeError("only the simulator makes a State")

    cdef const Spectrum *live(self) except NULL:
        if self.net == NULL or self.owner is None:
            raise TypeError("this State belongs to no simulation")
        return self.net

    cdef i32 checked(self, Py_ssize_t link) except -1:
        cdef i32 count = self.live().view.link_count
        if not 0 <= link < count:
            raise IndexError(f"no link {link}: they are numbered 0 to {count - 1}")
        return <i32>link

    cdef i32 checked_path(self, path) except -1:
        cdef Py_ssize_t index = path.index
        if not 0 <= index < self.live().view.path_count:
            raise IndexError(f"no path {index} in this scenario")
        return <i32>index

    cdef i32 checked_piece(self, i32 path, Py_ssize_t piece) except -1:
        if not 0 <= piece < piece_count(self.net, path):
            raise IndexError(f"path {path} has no piece {piece}")
        return <i32>piece

    cdef const wdmcore_state *invited(self) except NULL:
        if self.live().inviter == NULL or self.net.view.moving != NO_CALL:
            raise PluginError("only a policy's make_room() may move calls, or look for them")
        return &self.net.view

    @cython.boundscheck(True)  # a plugin may have changed the scenario's paths
    cdef object path_of(self, i32 index, i32 size):
        """The Path, with the class of a call of this size."""
        if self.made_paths is None:
            self.made_paths = made_paths_of(self.scenario.paths)
        if self.made_paths[index] is None:
            path = self.scenario.paths[index]
            if self.made_paths[index] is None:  # or another thread made it meanwhile
                self.made_paths[index] = path
        if self.sized_paths is None:
            return self.made_paths[index]
        key = index, size
        if key not in self.sized_paths:
            self.sized_paths[key] = replace(self.made_paths[index], traffic_class=size + 1)
        return self.sized_paths[key]

    cdef object new_call(self, i32 call):
        cdef const Lightpath *record = record_of(self.net, call)
        cdef int at, hops = self.net.view.hops[record.path]
        cdef const i32 *first_link = self.net.view.first_link + record.path
        cdef int step = (first_link[1] - first_link[0]) // hops
        return self.make_call(
            self.path_of(record.path, record.size), starts_of(self.net, record),
            self.net.began[call], record.width, self.rates[record.size], call,
            tuple([fibre_of(self.net, record, step * at) for at in range(hops)]),
            self.modulations[record.format])

    @property
    def now(self):
        """The time since the replication began, in the units of the holding times."""
        return self.live().view.now

    def idle(self, Py_ssize_t link):
        """How many wavelengths are idle on a link, over all of its fibres."""
        cdef i32 index = self.checked(link)
        return self.net.view.idle_count(&self.net.view, index)

    def idle_wavelengths(self, Py_ssize_t link):
        """Which wavelengths are idle on some fibre of a link, in rising order."""
        cdef i32 index = self.checked(link)
        return members(self.net.idle + index * self.net.view.words, self.net.view.words)

    @property
    def idle_slots(self):
        """Which slots are idle on some fibre, as a read-only copy: booleans by link and slot."""
        cdef const Spectrum *net = self.live()
        return as_booleans(net, net.idle, 1)[:, 0]

    @property
    def fibre_idle(self):
        """The same by link, fibre and slot."""
        cdef const Spectrum *net = self.live()
        return as_booleans(net, net.fibres, net.fibre_count)

    @property
    def spectrum(self):
        raise AttributeError("write state.idle_slots in place of state.spectrum")

    @property
    def fibre_spectrum(self):
        raise AttributeError("write state.fibre_idle in place of state.fibre_spectrum")

    def starts(self, path, Py_ssize_t piece=0):
        """The slots at which the request at hand could start on a piece of a path, rising."""
        cdef i32 index = self.checked_path(path), own = self.checked_piece(index, piece)
        cdef u64[MAX_WORDS] found
        self.net.view.starts(&self.net.view, index, own, found)
        return members(found, self.net.view.words)

    def calls(self):
        """The calls in progress, the oldest first. Listing them takes a while."""
        cdef const wdmcore_state *view = &self.live().view
        cdef i32 call
        cdef list found = []
        for call in range(view.call_count):
            if view.call_path(view, call) != NO_PATH:
                found.append(self.followed.get(call) or self.new_call(call))
        return tuple(sorted(found, key=attrgetter("began")))

    @property
    def service(self):
        """The service of the request at hand; None if there are none."""
        cdef const wdmcore_state *view = &self.live().view
        services = self.scenario.paths.services
        return services[view.service[view.request_path]] if services else None

    @property
    def rate(self):
        """The Gb/s of the request at hand; None unless calls have rates."""
        return self.live().view.rate or None

    @property
    def paths(self):
        """The candidate paths of the request at hand, in order."""
        routes = self.scenario.paths
        pair = routes.path_pair[self.live().view.request_path]
        return tuple(routes[routes.first_path[pair] : routes.first_path[pair + 1]])

    def path_calls(self):
        """By path, the calls in progress. Counting them takes a while."""
        cdef i32 paths = self.live().view.path_count
        return np.bincount(self.owner.snapshot()[1]["path"], minlength=paths)

    def width(self, path):
        """The slots that the request at hand needs on a path; 0 if that is beyond every reach."""
        cdef i32 index = self.checked_path(path)
        return self.net.view.width(&self.net.view, index)

    def free(self, path):
        """A path's free count: how many more calls like the one at hand it could carry now."""
        cdef i32 index = self.checked_path(path)
        return self.net.view.free_count(&self.net.view, index)

    def blocks(self, path, Py_ssize_t piece=0):
        """The runs of slots that are idle on a whole piece of a path, as (start, length).

        With several fibres or live noise, those in which the request at hand could start anywhere.
        """
        cdef i32 length = 0, index = self.checked_path(path), own = self.checked_piece(index, piece)
        cdef const wdmcore_state *view = &self.net.view
        cdef i32 start = view.next_block(view, index, own, 0, &length)
        found = []
        while start != WDMCORE_NONE:
            found.append((start, length))
            start = view.next_block(view, index, own, start + length, &length)
        return tuple(found)

    def gsnr(self, path, int start):
        """Under live noise: the dB that the request at hand would have, at one of its starts."""
        if start not in self.starts(path):
            raise PluginError(f"gsnr() needs one of state.starts(path), and not {start}")
        return -10 * log10(self.screener("gsnr").noise_of(path.index, start))

    def headroom(self, call):
        """Under live noise: the dB by which a call in progress is above its threshold now."""
        return self.screener("headroom").headroom(self.checked_call(call, "headroom"))

    cdef object screener(self, str method):
        if self.live().screen == NULL:
            raise NotApplicableError(
                f"the policy uses state.{method}(), so it needs --physical live")
        return self.owner.screener

    cdef i32 checked_call(self, call, str method) except -1:
        cdef const wdmcore_state *view = &self.live().view
        cdef i32 number = call.number
        if not (0 <= number < view.call_count and view.call_path(view, number) != NO_PATH
                and view.call_began(view, number) == call.began):
            raise PluginError(f"{method}() got a call that is not in progress")
        return number

    @property
    def moving(self):
        """Whether the request at hand is a call in progress that is being moved."""
        return self.live().view.moving != NO_CALL

    def in_the_way(self, path, int start, Py_ssize_t piece=0):
        """For `make_room`: the calls that keep the request from this start on a piece of its path.

        None if it could not start there even on an empty network.
        """
        cdef const wdmcore_state *view = self.invited()
        cdef i32 index = self.checked_path(path), own = self.checked_piece(index, piece)
        cdef i32[::1] calls = np.empty(view.call_count, dtype=np.int32)
        cdef int count = view.in_the_way(view, index, own, start, &calls[0])
        if count < 0:
            return None
        return tuple([self.followed.get(call) or self.new_call(call) for call in calls[:count]])

    def clear(self, path, int start, Py_ssize_t piece=0):
        """For `make_room`: move those calls to where the policy places them, clear of that run.

        Returns whether all could be moved. If not, none has been.
        """
        cdef const wdmcore_state *view = self.invited()
        cdef i32 index = self.checked_path(path), own = self.checked_piece(index, piece)
        return succeeded(view.clear(view, index, own, start))

    def move(self, call, path, start):
        """For `make_room`: move a call to a path of its pair, at a start or one for each piece.

        Returns False, and moves nothing, if those slots are not idle or `--moves` forbids it.
        """
        cdef const wdmcore_state *view = self.invited()
        cdef i32 number = self.checked_call(call, "move"), index = self.checked_path(path)
        cdef int pieces = piece_count(self.net, index)
        cdef i32[::1] starts = np.array(np.atleast_1d(start).astype(np.int32, casting="same_kind"))
        if starts.shape[0] == 1:
            starts = np.repeat(starts, pieces)
        if starts.shape[0] != pieces:
            raise PluginError(f"move() got {starts.shape[0]} starts for {pieces} piece(s)")
        if path.pair != call.path.pair:
            raise PluginError(f"move() got the path {'-'.join(path.nodes)}, of another pair")
        return succeeded(view.move(view, number, index, &starts[0]))

    def undo_moves(self):
        """For `make_room`: put back all the calls that it has moved."""
        cdef const wdmcore_state *view = self.invited()
        succeeded(view.undo_moves(view))


cdef as_booleans(const Spectrum *net, u64 *sets, int fibres):
    cdef size_t size = <size_t>net.view.link_count * fibres * net.view.words * sizeof(u64)
    octets = np.frombuffer(region(sets, size), np.uint64).astype("<u8").view(np.uint8)
    idle = np.unpackbits(octets.reshape(net.view.link_count, fibres, -1), 2, net.slots, "little")
    idle.flags.writeable = False
    return idle.view(bool)


cdef bint succeeded(i32 outcome) except -1:
    if outcome < 0:  # the loop raises the cause
        raise PluginError("a call could not be moved, since the policy failed when it was asked")
    return outcome


cdef State new_state(const Spectrum *net, owner, scenario, random, make_call):
    cdef State state = State.__new__(State)
    state.net, state.owner, state.scenario, state.random = net, owner, scenario, random
    state.sized_paths = {} if scenario.paths.class_by == "size" else None
    sizes = scenario.call_sizes
    state.rates = sizes.values if sizes.are_rates else (None,) * len(sizes.values)
    state.modulations = sum(sizes.modulations, ())
    state.make_call, state.followed = make_call, {}
    return state
