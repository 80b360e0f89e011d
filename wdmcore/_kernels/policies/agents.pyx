"""Steps event loops a request at a time, for an agent that decides outside them."""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from cpython.number cimport PyNumber_Index

import numpy as np

from ..core.blocks cimport count_calls, keep_starts, longest_block
from ..core.causes cimport REFUSED as NO_OBJECTION
from ..core.common cimport (
    MAX_WORDS, Vectorised, bit_of, contains, count_bits, i32, i64, lowest_bit,
    lowest_in_set, prefetch, u8, u64,
)
from ..core.fibres cimport fits_over_fibres, idle_count, idle_in_fibre, row_of
from ..core.lightpaths cimport FINE, PARTLY_PLACED, REFUSED_CALL, ROUTED, Decider, Status
from ..core.room cimport starts_on
from ..core.spectrum cimport (
    ANY_START, NO_PATH, Lightpath, Spectrum, idle_in_one_word, idle_on_piece, piece_count,
    record_of, width_on,
)
from ..loop.loop cimport Loop
from ..loop.requests cimport BATCH
from ..loop.state cimport new_state

cdef enum:
    REQUEST_FEATURES = 5
    PATH_FEATURES = 8
    CACHE_LINE = 64  # bytes

FEATURES = REQUEST_FEATURES, PATH_FEATURES


class NoSuchAction(Exception):
    """A kind of its own, so that no exception from a plugin can be taken for it."""


cdef enum Outcome:
    CARRIED
    REFUSED
    MASKED


@cython.final
cdef class Seat(Decider):
    """The place of an agent in a loop: it gives the loop the agent's last choice."""

    cdef i32 path, start

    def __init__(self):
        self.name = "the agent"

    cdef Status decide(self, Spectrum *net, Lightpath *lightpath) noexcept nogil:
        cdef u64[MAX_WORDS] starts
        cdef i32 piece
        if self.path == NO_PATH:
            return REFUSED_CALL
        lightpath.path = self.path
        if self.start == ANY_START:
            return ROUTED
        # Beyond a converter that start may be busy, and the assignment rule then picks another.
        for piece in range(piece_count(net, self.path)):
            starts_on(net, self.path, piece, starts)
            lightpath.starts[piece] = self.start if contains(starts, self.start) else ANY_START
        return PARTLY_PLACED


@cython.final
cdef class Stepper:
    """Its arrays have a line for each loop, and are overwritten by each step.

    Attributes:
        features: The request at hand, and each of its paths.
        masks: Which actions are allowed.
        spectra: Which slots are busy, by link; without lines unless that was asked for.
        rewards: Of the last step.
        outcomes: Of the last step: carried, refused or masked, from 0.
    """

    cdef readonly object features, masks, spectra, rewards, outcomes
    cdef float[:, ::1] feature_view
    cdef u8[:, ::1] mask_view
    cdef float[:, :, ::1] spectrum_view
    cdef double[::1] reward_view
    cdef u8[::1] outcome_view
    cdef Seat seat_of_all
    cdef list loops
    cdef void **pointers                # to the loops, which a list could not give without the GIL
    cdef const float[:, ::1] by_pair    # the request's features but for its size,
    cdef const float[:, ::1] by_size    # which adds to them
    cdef const double[:, :, ::1] gains  # by pair, size and whether it is carried; any may be 1 long
    cdef int slots, starts, ranks       # `starts` is 1 unless an action gives one
    cdef int wavelengths                # of the widest link, over all of its fibres
    cdef float per_slot, per_wavelength, per_hop, per_width

    def __init__(
        self, int count, by_pair, by_size, gains, int links, int slots, int wavelengths, int ranks,
        int most_hops, int most_width, bint with_starts, bint with_spectra,
    ):
        self.by_pair, self.by_size, self.gains = by_pair, by_size, gains
        self.slots, self.starts, self.ranks = slots, slots if with_starts else 1, ranks
        self.per_slot, self.per_hop, self.per_width = 1.0 / slots, 1.0 / most_hops, 1.0 / most_width
        self.wavelengths, self.per_wavelength = wavelengths, 1.0 / wavelengths
        self.feature_view = self.features = np.zeros(
            (count, REQUEST_FEATURES + ranks * PATH_FEATURES), dtype=np.float32)
        self.masks = np.zeros((count, ranks * self.starts + 1), dtype=bool)
        self.mask_view = self.masks.view(np.uint8)
        self.spectrum_view = self.spectra = np.zeros(
            (count if with_spectra else 0, links, slots), dtype=np.float32)
        self.reward_view = self.rewards = np.zeros(count)
        self.outcome_view = self.outcomes = np.zeros(count, dtype=np.uint8)
        self.seat_of_all, self.loops = Seat(), [None] * count
        self.pointers = <void **>PyMem_Calloc(count, sizeof(void *))
        if self.pointers == NULL:
            raise MemoryError

    def __dealloc__(self):
        PyMem_Free(self.pointers)

    def seat(self, Py_ssize_t line, Loop loop not None):
        """From now on the agent decides in this loop, in place of any policy."""
        loop.decide_by(self.seat_of_all)
        loop.calling = True
        self.loops[line] = loop
        self.pointers[line] = <void *>loop

    def pool_counts(self):
        """For loops whose counts nobody reads: one set for all of them stays in the cache."""
        cdef Loop loop, first = <Loop?>self.loops[0]
        for loop in self.loops:
            loop.by_pair, loop.by_size = first.by_pair, first.by_size
            loop.path_time, loop.size_time = first.path_time, first.size_time

    def state(self, Py_ssize_t line, scenario, random, make_call):
        cdef Loop loop = <Loop?>self.loops[line]
        return new_state(&loop.net, loop, scenario, random, make_call)

    def observe(self, Py_ssize_t count):
        """Bring the first so many loops to their next requests."""
        self.run(NULL, count, True)

    def step(self, const i64[::1] actions, bint observe=True):
        """Answer the requests at hand, in a loop for each action, and observe the next."""
        cdef Py_ssize_t line
        for line in range(actions.shape[0]):
            if not 0 <= actions[line] < self.mask_view.shape[1]:
                raise NoSuchAction(actions[line])
        self.run(&actions[0], actions.shape[0], observe)

    def step_one(self, given):
        """As `step`, for a single loop. Returns the reward and the outcome."""
        cdef i64 action
        try:
            action = PyNumber_Index(given)
        except (TypeError, OverflowError):
            raise NoSuchAction(given) from None
        if not 0 <= action < self.mask_view.shape[1]:
            raise NoSuchAction(given)
        self.run(&action, 1, True)
        return self.reward_view[0], self.outcome_view[0]

    cdef run(self, const i64 *actions, Py_ssize_t count, bint observe):
        cdef Py_ssize_t line = 0
        cdef Status status = FINE
        for line in range(count):
            if line >= self.mask_view.shape[0] or self.pointers[line] == NULL:
                raise RuntimeError("there are more actions than loops")
        with nogil:
            for line in range(count):
                # Many networks do not fit in the cache together, so each is asked for early, in
                # stages that each find the addresses for the next.
                if line + 3 < count:
                    fetch_fields(<Loop>self.pointers[line + 3])
                    fetch_arrays(<Loop>self.pointers[line + 2])
                    fetch_calls(<Loop>self.pointers[line + 1])
                if actions != NULL:
                    status = self.answer(<Loop>self.pointers[line], line, actions[line])
                if observe and not status:
                    status = (<Loop>self.pointers[line]).await_request()
                    self.describe(<Loop>self.pointers[line], line)
                if status:
                    break
        if status:
            (<Loop>self.pointers[line]).leave(status)

    cdef Status answer(self, Loop loop, Py_ssize_t line, i64 action) noexcept nogil:
        cdef Outcome outcome = CARRIED if self.mask_view[line, action] else MASKED
        if action == self.ranks * self.starts:
            outcome = REFUSED
        self.seat_of_all.path = NO_PATH
        if outcome == CARRIED:
            self.seat_of_all.path = loop.net.request.first_path + <i32>action // self.starts
            self.seat_of_all.start = <i32>action % self.starts if self.starts > 1 else ANY_START
        if loop.mover is not None:
            loop.mover.declined = outcome != CARRIED
        self.outcome_view[line] = outcome
        self.reward_view[line] = self.gains[
            loop.net.request.pair if self.gains.shape[0] > 1 else 0,
            loop.net.view.size if self.gains.shape[1] > 1 else 0,
            <int>(outcome == CARRIED)]
        return loop.dispatch(1)

    cdef void describe(self, Loop loop, Py_ssize_t line) noexcept nogil:
        cdef const Spectrum *net = &loop.net
        cdef float *features = &self.feature_view[line, 0]
        cdef u8 *mask = &self.mask_view[line, 0]
        cdef i32 link
        cdef int at
        for at in range(self.feature_view.shape[1]):
            features[at] = 0
        for at in range(self.ranks * self.starts):
            mask[at] = False
        mask[self.ranks * self.starts] = True
        for at in range(REQUEST_FEATURES):
            features[at] = self.by_pair[net.request.pair, at] + self.by_size[net.view.size, at]
        describe_paths(self, net, features + REQUEST_FEATURES, mask)
        if loop.mover is not None and loop.mover.offer.path != NO_PATH:
            at = loop.mover.offer.path - net.request.first_path
            mask[at * self.starts + (loop.mover.offer.starts[0] if self.starts > 1 else 0)] = True
        for link in range(net.view.link_count if self.spectrum_view.shape[0] else 0):
            for at in range(self.slots):
                self.spectrum_view[line, link, at] = busy_share(net, link, at)


cdef inline float busy_share(const Spectrum *net, i32 link, int slot) noexcept nogil:
    """Of the link's fibres that have this slot; 1 if none has."""
    if net.fibre_count == 1:
        return not contains(net.idle + link * net.view.words, slot)
    cdef int fibre, idle = 0, count = 0
    for fibre in range(net.fibre_count):
        idle += contains(idle_in_fibre(net, link, fibre), slot)
        count += contains(net.installed + row_of(net, link, fibre) * net.view.words, slot)
    return 1 - <float>idle / max(count, 1)


cdef inline void fetch_fields(Loop loop) noexcept nogil:
    cdef int line
    for line in range(<int>sizeof(Spectrum) // CACHE_LINE + 1):
        prefetch(<const char *>&loop.net + line * CACHE_LINE)
    prefetch(&loop.cursor)
    prefetch(&loop.listener_count)


cdef inline void fetch_arrays(Loop loop) noexcept nogil:
    cdef int word
    prefetch(loop.requests.events + loop.cursor)
    prefetch(loop.requests.events + min(loop.cursor + 3, BATCH))
    prefetch(&loop.found[0])
    prefetch(&loop.by_pair[0])
    prefetch(&loop.path_time[0])
    for word in range(0, min(loop.net.view.link_count * loop.net.view.words, 128), 8):
        prefetch(loop.net.idle + word)


cdef inline void fetch_calls(Loop loop) noexcept nogil:
    cdef int event
    for event in range(loop.cursor, min(loop.cursor + 4, BATCH)):
        prefetch(record_of(&loop.net, loop.requests.events[event].call))


cdef struct Room:  # on a path, for the request at hand
    int free
    int longest_block  # on the piece where it is shortest
    int lowest_start   # on the first piece


cdef Vectorised describe_paths(
    Stepper self, const Spectrum *net, float *features, u8 *mask
) noexcept nogil:
    cdef u64[MAX_WORDS] starts
    cdef int slot, lane, idle, fewest, total, width, words = net.view.words
    cdef i32 path, at, first, last
    cdef u64 own, common
    cdef Room room
    for path in range(net.request.first_path, net.request.last_path):
        first, last = net.view.first_link[path], net.view.first_link[path + 1]
        fewest, total, width = self.wavelengths, 0, width_on(net, path)
        if words == 1 and net.fibre_count == 1:
            common = ~<u64>0
            for at in range(first, last, 4):  # four at a time, for fewer branches
                for lane in range(4):
                    own = net.idle[net.view.links[min(at + lane, last - 1)]]
                    common, idle = common & own, count_bits(own)
                    fewest, total = min(fewest, idle), total + (idle & -<int>(at + lane < last))
            room = room_in_one_word(net, path, common, starts)
        else:
            for at in range(first, last):
                idle = idle_count(net, net.view.links[at])
                fewest, total = min(fewest, idle), total + idle
            if net.fibre_count > 1:
                room = room_over_fibres(net, path, starts)
            else:
                room = room_in_many_words(net, path, starts)
        if net.objection != NULL and room.free and net.objection(net, path) != NO_OBJECTION:
            room.free = 0
        if net.screen != NULL and room.free:
            starts_on(net, path, 0, starts)
            room.lowest_start = lowest_in_set(starts, words)
        features[0] = room.free > 0
        features[1] = min(net.view.hops[path] * self.per_hop, 1)
        features[2] = min(width * self.per_width, 1)
        features[3] = min(room.free * width * self.per_wavelength, 1)
        features[4] = min(fewest * self.per_wavelength, 1)
        features[5] = min(total * self.per_wavelength / (last - first), 1)
        features[6] = min(room.longest_block * self.per_slot, 1)
        features[7] = room.lowest_start * self.per_slot if room.free else 1
        if self.starts == 1:
            mask[0] = room.free > 0
        else:
            for slot in range(self.slots if room.free else 0):
                mask[slot] = contains(starts, slot)
        features += PATH_FEATURES
        mask += self.starts


cdef Room room_over_fibres(const Spectrum *net, i32 path, u64 *starts) noexcept nogil:
    """The longest block is the widest call that would fit, which is found by bisection."""
    cdef int middle, fits = 0, too_wide = net.slots + 1
    while too_wide - fits > 1:
        middle = (fits + too_wide) // 2
        if fits_over_fibres(net, path, middle):
            fits = middle
        else:
            too_wide = middle
    starts_on(net, path, 0, starts)
    return Room(net.view.free_count(&net.view, path), fits, lowest_in_set(starts, net.view.words))


cdef inline Room room_in_many_words(const Spectrum *net, i32 path, u64 *starts) noexcept nogil:
    """It goes backwards, so that the starts left are those on the first piece."""
    cdef int words = net.view.words, width = width_on(net, path)
    cdef Room room = Room(64 * words, 64 * words, 0)
    cdef i32 piece
    for piece in range(net.first_piece[path + 1] - 1, net.first_piece[path] - 1, -1):
        idle_on_piece(net, piece, starts)
        room.longest_block = min(room.longest_block, longest_block(starts, words))
        keep_starts(starts, words, max(width, 1))
        room.free = min(room.free, count_calls(starts, words, width) if width else 0)
    room.lowest_start = lowest_in_set(starts, words)
    return room


cdef inline Room room_in_one_word(
    const Spectrum *net, i32 path, u64 idle, u64 *starts
) noexcept nogil:
    """The same where calls are narrow, given what is idle on the whole path."""
    cdef Room room = Room(64, 64, 0)
    cdef i32 piece, first = net.first_piece[path], last = net.first_piece[path + 1] - 1
    for piece in range(last, first - 1, -1):
        if first < last:
            idle = idle_in_one_word(net, piece)
        room.longest_block = min(room.longest_block, longest_run(idle))
        room.free = min(room.free, count_bits(idle))
    starts[0], room.lowest_start = idle, lowest_bit(idle | bit_of(63))
    return room


cdef inline int longest_run(u64 word) noexcept nogil:
    """By bisection: runs[n] marks where 2 ** n set bits begin."""
    cdef u64[7] runs
    cdef u64 longer, found = ~<u64>0
    cdef int power, length = 0
    runs[0] = word
    for power in range(6):
        runs[power + 1] = runs[power] & runs[power] >> (1 << power)
    for power in range(5, -1, -1):
        longer = found & runs[power] >> length
        length += (longer != 0) << power
        found ^= (found ^ longer) & -<u64>(longer != 0)
    return 64 if runs[6] else length
