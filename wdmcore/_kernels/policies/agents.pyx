"""Steps event loops a request at a time, for an agent that decides outside them."""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from cpython.number cimport PyNumber_Index

import numpy as np

from ..core.allocators cimport PARTLY_PLACED, REFUSED, ROUTED, Allocator, Choice
from ..core.bands cimport band_of
from ..core.candidates cimport NO_CAUSE, Candidates, Room, find, is_unconstrained
from ..core.common cimport (
    MAX_WORDS, NONE, Vectorised, bit_of, contains, count_bits, count_of, i32, i64, lowest_bit,
    lowest_in_set, prefetch, u8, u64,
)
from ..core.fibres cimport idle_count
from ..core.lightpaths cimport Lightpath
from ..core.network cimport Network, lightpath_of, record_of
from ..core.paths cimport Paths, segment_count
from ..core.spectrum cimport ONE_WORD, Spectrum, idle_in_fibre, idle_on, row_of
from ..loop.general cimport Loop
from ..loop.requests cimport BATCH, DEPARTURE

cdef enum:
    REQUEST_FEATURES = 5
    PATH_FEATURES = 8
    CACHE_LINE = 64  # bytes
    AHEAD = 5        # events, among which is nearly always the next arrival

FEATURES = REQUEST_FEATURES, PATH_FEATURES


class NoSuchAction(Exception):
    """A kind of its own, so that no exception from a plugin can be taken for it."""


cdef enum Outcome:
    CARRIED
    DECLINED
    MASKED


@cython.final
cdef class Seat(Allocator):
    """The place of an agent in a loop: it gives the loop the agent's last choice."""

    cdef i32 path, start

    @property
    def goes_in_order(self):
        return False

    cdef Choice choose(self, Lightpath *lightpath) noexcept nogil:
        cdef int segment
        if self.path == NONE or not find(self.candidates, &self.room, self.path, True):
            return REFUSED
        lightpath.path, self.room_time = self.room.path, self.net.changes
        if self.start == NONE:
            return ROUTED
        if self.net.layout.bands > 1 and not self.candidates.search_in(
                &self.room, 0, band_of(self.net, self.start), NONE, self.candidates.filters):
            return REFUSED
        # Beyond a converter that start may be busy, and the assignment rule then picks another.
        for segment in range(segment_count(&self.net.paths, lightpath.path)):
            lightpath.segments[segment].start = (
                self.start if contains(self.room.segments[segment].slots, self.start) else NONE)
        return PARTLY_PLACED

    cdef list opinions(self):
        return []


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
        self.loops = [None] * count
        self.pointers = <void **>PyMem_Calloc(count, sizeof(void *))
        if self.pointers == NULL:
            raise MemoryError

    def __dealloc__(self):
        PyMem_Free(self.pointers)

    def seat(self, Py_ssize_t line, Loop loop not None):
        """From now on the agent decides in this loop. Moved calls are placed as before."""
        cdef Seat seat
        if not isinstance(loop.allocator, Seat):
            seat = Seat()
            seat.name = "the agent"
            seat.join_unheard(loop.allocator.candidates, loop.allocator.assigner, None)
            loop.allocator = seat
        self.loops[line] = loop
        self.pointers[line] = <void *>loop

    def pool_counts(self):
        """For loops whose counts nobody reads: one set for all of them stays in the cache."""
        cdef Loop loop, first = <Loop?>self.loops[0]
        for loop in self.loops:
            loop.count_in(first.counts)
            for name in ("path_time", "size_time"):
                loop.net.arrays[name] = first.net.arrays[name]
            loop.net.point()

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
        for line in range(count):
            if line >= self.mask_view.shape[0] or self.pointers[line] == NULL:
                raise RuntimeError("there are more actions than loops")
        with nogil:
            for line in range(count):
                # Many networks do not fit in the cache together, so each is asked for early, in
                # stages that each find the addresses for the next.
                if line + 4 < count:
                    fetch_object(self.pointers[line + 4], 3 * CACHE_LINE)
                    fetch_parts(<Loop>self.pointers[line + 3])
                    fetch_arrays(<Loop>self.pointers[line + 2])
                    fetch_lightpaths(<Loop>self.pointers[line + 1])
                if actions != NULL:
                    self.answer(<Loop>self.pointers[line], line, actions[line])
                if observe and (<Loop>self.pointers[line]).await_request():
                    self.describe(<Loop>self.pointers[line], line)
                if (<Loop>self.pointers[line]).net.failed:
                    break
        (<Loop>self.pointers[line]).net.raise_failure()

    cdef void answer(self, Loop loop, Py_ssize_t line, i64 action) noexcept nogil:
        cdef Outcome outcome = CARRIED if self.mask_view[line, action] else MASKED
        cdef i32 call = loop.net.request.call, pair = loop.net.request.pair
        cdef i32 size = loop.net.request.size
        if action == self.ranks * self.starts:
            outcome = DECLINED
        (<Seat>loop.allocator).path = NONE
        if outcome == CARRIED:
            (<Seat>loop.allocator).path = loop.net.request.first_path + <i32>action // self.starts
            (<Seat>loop.allocator).start = <i32>action % self.starts if self.starts > 1 else NONE
        if loop.defragmenter is not None:
            loop.defragmenter.declined = outcome != CARRIED
        loop.answer()
        if outcome == CARRIED and loop.net.calls[call].lightpath == NONE:
            outcome = MASKED  # as a constraint can make it, once it has seen the whole lightpath
        self.outcome_view[line] = outcome
        self.reward_view[line] = self.gains[
            pair if self.gains.shape[0] > 1 else 0, size if self.gains.shape[1] > 1 else 0,
            <int>(outcome == CARRIED)]

    cdef void describe(self, Loop loop, Py_ssize_t line) noexcept nogil:
        cdef const Spectrum *spectrum = &loop.net.spectrum
        cdef const Lightpath *offer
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
            features[at] = (
                self.by_pair[loop.net.request.pair, at] + self.by_size[loop.net.request.size, at])
        describe_paths(self, loop.net, loop.allocator, features + REQUEST_FEATURES, mask)
        if loop.defragmenter is not None and loop.defragmenter.offer != NONE:
            offer = record_of(loop.net, loop.defragmenter.offer)
            at = loop.net.paths.plain[offer.path] - loop.net.request.first_path
            mask[at * self.starts + (offer.segments[0].start if self.starts > 1 else 0)] = True
        for link in range(spectrum.link_count if self.spectrum_view.shape[0] else 0):
            for at in range(self.slots):
                self.spectrum_view[line, link, at] = busy_share(spectrum, link, at)


cdef inline float busy_share(const Spectrum *spectrum, i32 link, int slot) noexcept nogil:
    """Of the link's fibres that have this slot; 1 if none has."""
    if spectrum.fibre_count == 1:
        return not contains(spectrum.idle + link * spectrum.words, slot)
    cdef int fibre, idle = 0, count = 0
    for fibre in range(spectrum.fibre_count):
        idle += contains(idle_in_fibre(spectrum, link, fibre), slot)
        count += contains(spectrum.installed + row_of(spectrum, link, fibre) * spectrum.words, slot)
    return 1 - <float>idle / max(count, 1)


cdef inline void fetch_object(const void *start, int size) noexcept nogil:
    cdef int line
    for line in range(size // CACHE_LINE + 1):
        prefetch(<const char *>start + line * CACHE_LINE)


cdef inline void fetch_parts(Loop loop) noexcept nogil:
    fetch_object(<void *>loop.net, <char *>&loop.net.backup_slots - <char *><void *>loop.net)
    fetch_object(<void *>loop.allocator, 4 * CACHE_LINE)
    prefetch(&(<Seat>loop.allocator).path)
    prefetch(<void *>loop.requests)
    prefetch(loop.requests.events + loop.at.cursor)
    prefetch(loop.requests.events + min(loop.at.cursor + 4, BATCH))


cdef inline void fetch_arrays(Loop loop) noexcept nogil:
    cdef int event, words = loop.net.spectrum.link_count * loop.net.spectrum.words
    fetch_object(<void *>loop.allocator.candidates, 2 * CACHE_LINE)
    fetch_object(loop.net.spectrum.idle, 8 * min(words, 128))
    prefetch(loop.allocator.room.segments)
    prefetch(loop.net.unused_lightpaths + loop.net.unused_count - 1)
    prefetch(loop.net.calls + loop.at.call)
    for event in range(loop.at.cursor, min(loop.at.cursor + AHEAD, BATCH)):
        prefetch(loop.net.calls + loop.requests.events[event].call)


cdef inline void fetch_lightpaths(Loop loop) noexcept nogil:
    cdef int event
    prefetch(record_of(loop.net, loop.net.unused_lightpaths[loop.net.unused_count - 1]))
    for event in range(loop.at.cursor, min(loop.at.cursor + AHEAD, BATCH)):
        if loop.requests.events[event].pair != DEPARTURE:
            break
        prefetch(lightpath_of(loop.net, loop.requests.events[event].call))


cdef struct Summary:  # of a path, for the request at hand
    int free
    int width
    int longest_block  # on the segment where it is shortest
    const u64 *starts  # on the first segment


cdef Vectorised describe_paths(
    Stepper self, Network net, Allocator seat, float *features, u8 *mask
) noexcept nogil:
    cdef const Paths *paths = &net.paths
    cdef const u64 *idle = net.spectrum.idle
    cdef bint is_plain = (
        net.case & ONE_WORD and net.spectrum.fibre_count == net.layout.bands == 1
        and is_unconstrained(seat.candidates) and not count_of(seat.candidates.completers))
    cdef int slot, lane, count, fewest, total
    cdef i32 path, at, first, last
    cdef u64 own, common
    cdef u64[MAX_WORDS] starts
    cdef Summary room
    for path in range(net.request.first_path, net.request.last_path):
        first, last = paths.first_link[path], paths.first_link[path + 1]
        fewest, total = self.wavelengths, 0
        if is_plain:
            common = ~<u64>0
            for at in range(first, last, 4):  # four at a time, for fewer branches
                for lane in range(4):
                    own = idle[paths.links[min(at + lane, last - 1)]]
                    common, count = common & own, count_bits(own)
                    fewest, total = min(fewest, count), total + (count & -<int>(at + lane < last))
            room = summary_in_one_word(net, path, &common)
        else:
            for at in range(first, last):
                count = idle_count(&net.spectrum, paths.links[at])
                fewest, total = min(fewest, count), total + count
            room = summary_of(seat.candidates, &seat.room, path, starts)
        features[0] = room.free > 0
        features[1] = min(paths.hops[path] * self.per_hop, 1)
        features[2] = min(room.width * self.per_width, 1)
        features[3] = min(room.free * room.width * self.per_wavelength, 1)
        features[4] = min(fewest * self.per_wavelength, 1)
        features[5] = min(total * self.per_wavelength / (last - first), 1)
        features[6] = min(room.longest_block * self.per_slot, 1)
        slot = lowest_bit(common | bit_of(63)) if is_plain else lowest_in_set(
            room.starts, net.spectrum.words)
        features[7] = slot * self.per_slot if room.free else 1
        if self.starts == 1:
            mask[0] = room.free > 0
        else:
            for slot in range(self.slots if room.free else 0):
                mask[slot] = contains(room.starts, slot)
        features += PATH_FEATURES
        mask += self.starts


cdef inline Summary summary_of(
    Candidates candidates, Room *room, i32 path, u64 *starts
) noexcept nogil:
    cdef bint is_open = not count_of(candidates.completers) or candidates.cause_on(path) == NO_CAUSE
    cdef int free = candidates.count(room) if find(candidates, room, path, True) and is_open else 0
    cdef int width = room.segments.width
    candidates.all_starts(room, 0, starts)
    return Summary(free, width, candidates.widest_room(room.path), starts)


cdef inline Summary summary_in_one_word(Network net, i32 path, u64 *idle) noexcept nogil:
    """The same for narrow calls and no constraint, from what is idle on the whole path."""
    cdef Summary room = Summary(64, 1, 64, idle)
    cdef i32 first = net.paths.first_segment[path], last = net.paths.first_segment[path + 1] - 1
    cdef i32 segment
    for segment in range(last, first - 1, -1):  # so that the starts left are the first's
        if first < last:
            idle_on(ONE_WORD, &net.spectrum, &net.paths, segment, net.layout.all_slots, idle)
        room.longest_block = min(room.longest_block, longest_run(idle[0]))
        room.free = min(room.free, count_bits(idle[0]))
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
