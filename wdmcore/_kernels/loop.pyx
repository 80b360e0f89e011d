"""The event loop: offers each request to the network, and counts what happens."""

cimport cython
from wdmcore_policy cimport WDMCORE_NONE, wdmcore_state

import numpy as np

from wdmcore._errors import PluginError

from .common cimport (
    MAX_WORDS,
    Stream,
    bit_of,
    contains,
    count_bits,
    count_set,
    highest_bit,
    i32,
    i64,
    lowest_bit,
    lowest_in_set,
    seed_stream,
    u8,
    u64,
    uniform,
)
from .callbacks cimport Callbacks
from .requests cimport BATCH, DEPARTURE, Event, Requests

include "spectrum.pxi"

cdef tuple ORDERS = ("lowest", "highest", "random")

cdef enum:
    # What offering a call gives, if not a path.
    BLOCKED = -1
    POLICY_FAILED = -2
    ASSIGNMENT_FAILED = -3
    BAD_PATH = -4
    BAD_WAVELENGTH = -5
    OUT_OF_SLOTS = -6


cdef bint are_starts(starts, Py_ssize_t total):
    return starts[0] == 0 and starts[len(starts) - 1] == total and (np.diff(starts) > 0).all()


cdef own(numbers):
    return np.array(numbers, dtype=np.int32)


@cython.final
cdef class Layout:
    """A scenario and a table as flat arrays. They are private copies, out of any plugin's reach."""

    cdef const i32[::1] first_path, first_piece, first_link, links, piece_size
    cdef const i32[::1] path_first_link, path_links, hops, classes, row
    cdef const double[:, ::1] chance
    cdef const u8[::1] always
    cdef const u64[:, ::1] allowed, installed
    cdef i32 most_pieces, most_paths, class_count

    def __init__(
        self, *, first_path, first_piece, first_link, links, hops, classes, installed,
        row, chance, allowed,
    ):
        # Plugins can reach the arrays that these come from, and the loop checks no index.
        if not (are_starts(first_path, len(row)) and len(first_piece) == len(row) + 1
                and are_starts(first_piece, len(first_link) - 1)
                and are_starts(first_link, len(links)) and len(hops) == len(classes) == len(row)
                and 0 <= links.min() <= links.max() < len(installed)
                and 0 <= row.min() <= row.max() < len(chance) == len(allowed)
                and allowed.shape[1] == installed.shape[1] <= MAX_WORDS):
            raise PluginError("the scenario's paths do not fit together; did a plugin change them?")
        sizes = np.diff(first_link)
        self.path_first_link, self.path_links = own(first_link[first_piece]), own(links)
        self.most_pieces = np.diff(first_piece).max()
        if self.most_pieces == 1:
            repeats = np.ones(len(links), dtype=np.int32)
            repeats[first_link[1:] - 1] += -sizes % PADDING
            links = np.repeat(links, repeats)
            first_link = np.concatenate([[0], np.cumsum(sizes + -sizes % PADDING)])
        self.first_path, self.first_piece = own(first_path), own(first_piece)
        self.first_link, self.links, self.piece_size = own(first_link), own(links), own(sizes)
        self.hops, self.classes, self.row = own(hops), own(classes), own(row)
        self.chance = np.array(chance, dtype=float, order="C")
        self.always = (chance[:, 1:] == 1).all(axis=1).astype(np.uint8)
        self.allowed = np.array(allowed, dtype=np.uint64, order="C")
        self.installed = np.array(installed, dtype=np.uint64, order="C")
        self.most_paths = np.diff(first_path).max()
        self.class_count = classes.max()


@cython.final
cdef class Loop:
    """One replication, run in slices whose lengths have no effect on the outcome."""

    cdef Spectrum net
    cdef Layout layout
    cdef Requests requests
    cdef Callbacks callbacks, assigner       # of the policy and of the assignment, if they have any
    cdef bint calling, running
    cdef int cursor                  # the next event of the requests' batch
    cdef u64[:, ::1] idle
    cdef i32[::1] usage
    cdef i32[:, ::1] calls           # by slot: the path or BLOCKED, then each piece's wavelength
    cdef u64[::1] found              # scratch: the idle wavelengths of each piece of a path
    cdef i32[::1] candidates         # scratch: the paths that could take a call
    cdef i64[::1] offered, blocked   # by pair
    cdef double[::1] busy_time       # by path: the calls' ends less their starts
    cdef double since                # when the counting began

    def __init__(
        self, Layout layout not None, Requests requests not None, str order, int usage_sign,
        seed, Callbacks callbacks=None, Callbacks assigner=None,
    ):
        if self.layout is not None:
            raise TypeError("a Loop is set up once")
        if requests.keep.shape[0] != layout.first_path.shape[0] - 1:
            raise PluginError("the loads do not fit the pairs; did a plugin change them?")
        cdef i32 words = layout.installed.shape[1]
        self.layout, self.requests, self.cursor = layout, requests, BATCH
        self.calling = callbacks is not None or assigner is not None
        self.callbacks, self.assigner = callbacks or Callbacks(), assigner or Callbacks()
        self.idle = np.array(layout.installed)
        self.usage = np.zeros(64 * words, dtype=np.int32)
        self.calls = np.full((requests.slots, 1 + layout.most_pieces), BLOCKED, dtype=np.int32)
        self.found = np.zeros(layout.most_pieces * words, dtype=np.uint64)
        self.candidates = np.zeros(layout.most_paths, dtype=np.int32)
        self.offered, self.blocked = np.zeros((2, layout.first_path.shape[0] - 1), dtype=np.int64)
        self.busy_time = np.zeros(layout.row.shape[0])
        cdef Stream stream
        seed_stream(&stream, seed)
        self.net = Spectrum(
            view=wdmcore_state(
                now=0, link_count=self.idle.shape[0], path_count=layout.row.shape[0],
                class_count=layout.class_count, words=words, idle=&self.idle[0, 0],
                first_link=&layout.path_first_link[0], links=&layout.path_links[0],
                hops=&layout.hops[0], traffic_class=&layout.classes[0],
                idle_count=view_idle_count, free_count=view_free_count, uniform=view_uniform),
            idle=&self.idle[0, 0], first_piece=&layout.first_piece[0],
            first_link=&layout.first_link[0], links=&layout.links[0], row=&layout.row[0],
            piece_size=&layout.piece_size[0], chance=&layout.chance[0, 0],
            row_length=layout.chance.shape[1],
            always=&layout.always[0], allowed=&layout.allowed[0, 0], usage=&self.usage[0],
            order=<Order><int>ORDERS.index(order), usage_sign=usage_sign, stream=stream)
        self.callbacks.attach(&self.net.view, self)
        self.assigner.attach(&self.net.view, self)

    def run(self, i64 calls, bint keep_gil=False):
        """Offer so many more calls. Python callbacks run faster if the GIL is kept."""
        cdef int status
        self.enter()
        if keep_gil:
            status = self.dispatch(calls)
        else:
            with nogil:
                status = self.dispatch(calls)
        self.leave(status)

    def drain(self):
        """End every call in progress now."""
        cdef int status = 0
        cdef i32 slot
        self.enter()
        for slot in range(self.calls.shape[0]):
            status = status or depart(
                <ManyWords *>NULL, <Converting *>NULL, <Calling *>NULL, self, slot,
                self.net.view.now)
        self.leave(status)

    def reset(self):
        """Forget what was counted, and leave the calls in progress. Returns the calls lost."""
        lost = int(np.sum(self.blocked))
        self.since = self.net.view.now
        self.offered[:], self.blocked[:] = 0, 0
        self.busy_time = -self.since * self.in_progress()
        return lost

    def counts(self):
        """Calls offered and blocked by pair, call time by path, and the time measured."""
        cdef double now = self.net.view.now
        busy_time = (self.busy_time + now * self.in_progress()).clip(min=0)
        return np.array(self.offered), np.array(self.blocked), busy_time, now - self.since

    def snapshot(self):
        """The idle sets by link, and a row for each call: its path and its wavelengths."""
        calls = np.asarray(self.calls)
        return np.array(self.idle), calls[calls[:, 0] >= 0]

    cdef in_progress(self):
        paths = np.asarray(self.calls)[:, 0]
        return np.bincount(paths[paths >= 0], minlength=self.busy_time.shape[0])

    cdef enter(self):
        if self.running:
            raise RuntimeError("this replication is already running, or has failed")
        self.running = True

    cdef leave(self, int status):
        if status == OUT_OF_SLOTS:
            raise RuntimeError("more requests in progress than their load makes credible")
        if status == ASSIGNMENT_FAILED:
            raise self.assigner.error
        if status == POLICY_FAILED and self.callbacks.error is not None:
            raise self.callbacks.error
        if status == POLICY_FAILED:
            raise PluginError(f"{self.callbacks.name} returned an error, or a value out of range")
        if status:
            choice = "path" if status == BAD_PATH else "wavelength"
            raise PluginError(f"{self.callbacks.name} chose a {choice} that is not available")
        self.running = False

    cdef int dispatch(self, i64 calls) noexcept nogil:
        if self.net.view.words == 1:
            return run_at_width(<OneWord *>NULL, self, calls)
        return run_at_width(<ManyWords *>NULL, self, calls)


cdef int run_at_width(Width *width, Loop self, i64 calls) noexcept nogil:
    if self.layout.most_pieces == 1:
        return run_with_cuts(width, <Continuous *>NULL, self, calls)
    if self.layout.piece_size.shape[0] == self.layout.links.shape[0]:
        return run_with_cuts(width, <EveryLink *>NULL, self, calls)
    return run_with_cuts(width, <Converting *>NULL, self, calls)


cdef int run_with_cuts(Width *width, Cuts *cuts, Loop self, i64 calls) noexcept nogil:
    if self.calling:
        return run_events(width, cuts, <Calling *>NULL, self, calls)
    return run_events(width, cuts, <Tabled *>NULL, self, calls)


cdef int run_events(Width *width, Cuts *cuts, Mode *mode, Loop self, i64 calls) noexcept nogil:
    cdef const Event *events = self.requests.events
    cdef const Event *event
    cdef int cursor = self.cursor, status = 0
    while calls > 0 and not status:
        if cursor == BATCH:
            if self.requests.refill():
                return OUT_OF_SLOTS
            cursor = 0
        event = events + cursor
        cursor += 1
        self.net.view.now = event.time
        if event.pair == DEPARTURE:
            status = depart(width, cuts, mode, self, event.call, event.time)
        else:
            status = arrive(width, cuts, mode, self, event.call, event.pair, event.time)
            calls -= 1
    self.cursor = cursor
    return status


cdef inline int arrive(
    Width *width, Cuts *cuts, Mode *mode, Loop self, i32 slot, i32 pair, double now
) noexcept nogil:
    cdef Spectrum *net = &self.net
    cdef i32 *call = &self.calls[slot, 0]
    cdef u64 *found = &self.found[0]
    cdef i32 path = route(width, cuts, mode, self, pair), piece, first
    cdef int wavelength
    self.offered[pair] += 1
    if path < 0:
        self.blocked[pair] += 1
        if Mode is Calling:
            if path != BLOCKED:
                return path
            if self.callbacks.policy.blocked and self.callbacks.policy.blocked(
                    self.callbacks.data, &net.view, self.layout.first_path[pair]):
                return POLICY_FAILED
        return 0
    first = first_piece_of(cuts, net, path)
    for piece in range(first_piece_of(cuts, net, path + 1) - first):
        wavelength = WDMCORE_NONE
        if Mode is Calling:
            wavelength = ask_wavelength(self, path, piece, found)
            if wavelength < WDMCORE_NONE:
                return wavelength
        if wavelength == WDMCORE_NONE:
            wavelength = pick(width, net, found)
        mark(width, cuts, net, first + piece, wavelength, True)
        call[1 + piece] = wavelength
        found += words_of(width, net)
    call[0] = path
    self.busy_time[path] -= now
    if Mode is Calling:
        if self.callbacks.policy.admitted and self.callbacks.policy.admitted(
                self.callbacks.data, &net.view, slot, path, call + 1):
            return POLICY_FAILED
    return 0


cdef inline int depart(
    Width *width, Cuts *cuts, Mode *mode, Loop self, i32 slot, double now
) noexcept nogil:
    cdef Spectrum *net = &self.net
    cdef i32 *call = &self.calls[slot, 0]
    cdef i32 path = call[0], piece, first
    if path == BLOCKED:
        return 0
    first = first_piece_of(cuts, net, path)
    for piece in range(first_piece_of(cuts, net, path + 1) - first):
        mark(width, cuts, net, first + piece, call[1 + piece], False)
    call[0] = BLOCKED
    self.busy_time[path] += now
    if Mode is Calling:
        if self.callbacks.policy.departed and self.callbacks.policy.departed(
                self.callbacks.data, &net.view, slot, path, call + 1):
            return POLICY_FAILED
    return 0


cdef inline i32 route(Width *width, Cuts *cuts, Mode *mode, Loop self, i32 pair) noexcept nogil:
    """The path that takes the call, with its idle wavelengths left in `found`."""
    cdef Spectrum *net = &self.net
    cdef i32 path, row, answer, candidates = 0
    cdef int free
    cdef bint count
    for path in range(self.layout.first_path[pair], self.layout.first_path[pair + 1]):
        row = net.row[path]
        count = Mode is Calling or not net.always[row]
        free = survey(width, cuts, net, path, count, &self.found[0])
        if not free or (not net.always[row] and not table_admits(net, row, free)):
            continue
        if Mode is Calling:
            if self.callbacks.policy.admit:
                answer = self.callbacks.policy.admit(self.callbacks.data, &net.view, path, free)
                if answer < 0:
                    return POLICY_FAILED
                if not answer:
                    continue
            if self.callbacks.policy.choose_path:
                self.candidates[candidates] = path
                candidates += 1
                continue
        return path
    return ask_path(self, candidates) if candidates else BLOCKED


cdef i32 ask_path(Loop self, i32 candidates) noexcept nogil:
    cdef i32 index, path = self.callbacks.policy.choose_path(
        self.callbacks.data, &self.net.view, &self.candidates[0], candidates)
    if path < 0:
        return BLOCKED if path == WDMCORE_NONE else POLICY_FAILED
    for index in range(candidates):
        if self.candidates[index] == path:
            survey(<ManyWords *>NULL, <Converting *>NULL, &self.net, path, False, &self.found[0])
            return path
    return BAD_PATH


cdef inline int ask_wavelength(Loop self, i32 path, i32 piece, const u64 *found) noexcept nogil:
    """The policy's choice, else a Python assignment's, else WDMCORE_NONE."""
    cdef int wavelength = WDMCORE_NONE
    if self.callbacks.policy.choose_wavelength:
        wavelength = self.callbacks.policy.choose_wavelength(
            self.callbacks.data, &self.net.view, path, piece, found)
        if wavelength < WDMCORE_NONE:
            return POLICY_FAILED
    if wavelength == WDMCORE_NONE and self.assigner.policy.choose_wavelength:
        wavelength = self.assigner.policy.choose_wavelength(
            self.assigner.data, &self.net.view, path, piece, found)
        if wavelength < WDMCORE_NONE:
            return ASSIGNMENT_FAILED
    if wavelength == WDMCORE_NONE:
        return wavelength
    if wavelength >= 64 * self.net.view.words or not contains(found, wavelength):
        return BAD_WAVELENGTH
    return wavelength
