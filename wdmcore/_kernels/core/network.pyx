"""One replication's network. network.pxd describes it."""

cimport cython
from libc.string cimport memcpy

import numpy as np

from wdmcore._errors import TooLargeError

from .calls cimport (
    admit_call, count_slots, end_call, free_record, release_lightpath, take_lightpath,
)
from .common cimport (
    Apart, address_of, contains, grown, region, seed_stream,
)
from .lightpaths cimport CARRIED, SHARED_BACKUP, Segment
from .paths cimport link_count_of, links_on
from .spectrum cimport (
    FIXED_GRID, FLEXIBLE_GRID, FULL_CONVERSION, PADDED, WIDE, idle_in_fibre,
    release as release_slots, take as take_slots,
)

cdef enum:
    MOST_CALLS = 4_000_000  # in progress or waiting

cdef object CALL = np.dtype([  # the structs, for NumPy
    ("lightpath", "i4"), ("path", "i4"), ("next", "i4"), ("size", "i2"), ("stage", "u1"),
    ("is_part", "u1")])
cdef object HISTORY = np.dtype([
    ("arrived", "f8"), ("began", "f8"), ("holding", "f8"), ("share", "f8"), ("request", "i8"),
    ("age", "i8"), ("pair", "i4"), ("first_number", "i4")])


cdef class Listener:
    cdef attach(self, Network net):
        self.net = net

    cdef resize(self):
        pass

    cdef list memory(self):
        return []

    cdef void tick(self) noexcept nogil:
        pass

    cdef void taken(self, i32 lightpath) noexcept nogil:
        pass

    cdef void released(self, i32 lightpath) noexcept nogil:
        pass

    cdef void reserved(self, i32 segment, int start, int width) noexcept nogil:
        pass

    cdef void admitted(self, i32 call) noexcept nogil:
        pass

    cdef void departed(self, i32 call) noexcept nogil:
        pass

    def meet(self, allocator, view):
        """Once all have joined the network. There is no View unless Python code looks at it."""

    def reset(self):
        """The warm-up is over: forget what was counted."""

    def counts(self):
        """What it has counted since, by name. Each must add up over replications."""
        return {}

    def saved(self):
        """The Python objects that it changes as it runs, for a copy of its loop."""

    def restore(self, saved):
        pass


cdef class Recorder(Listener):
    cdef void sample(self) noexcept nogil:
        pass

    cdef void decided(self, i32 call) noexcept nogil:
        pass

    cdef void carried(self, i32 call) noexcept nogil:
        pass

    cdef void moved(self, i32 call, i32 before, i32 after) noexcept nogil:
        pass


@cython.final
cdef class Network:
    def __init__(
        self, Layout layout not None, seed, *, i32 calls, bint dated, i32 lightpaths_per_call,
        i32 spare_lightpaths, i32 most_segments=0, i32 most_links=0, bint any_widths=False,
    ):
        """The requests hand out the numbers of so many `calls`. `dated` keeps their Histories.

        The last three are for lightpaths that a policy makes, if those need more than candidates.
        """
        self.layout, self.paths, self.assignment = layout, layout.paths, layout.assignment
        self.case = WIDE | (layout.case & PADDED) if any_widths else layout.case
        is_simple = lightpaths_per_call == 1 and not any_widths
        self.simple_case = self.case if is_simple else NONE
        self.most_segments = max(most_segments, layout.most_segments)
        self.most_links = max(most_links, layout.most_links)
        self.record_size = sizeof(Lightpath) + (self.most_segments - 1) * sizeof(Segment)
        if layout.empty.fibre_count > 1:
            self.record_size += self.most_links + 3 & -4
        self.lightpaths_per_call, self.spare_lightpaths = lightpaths_per_call, spare_lightpaths
        self.path_count = np.count_nonzero(layout.columns["plain"] < layout.candidate_count)
        self.format_count = len(layout.columns["widths"])
        self.listeners, self.old_columns, self.request.call = [], [], NONE
        self.hearing_lightpaths = self.hearing_calls = self.recorders = ()
        seed_stream(&self.stream, seed)
        fibres, idle = layout.new_spectrum(&self.spectrum)
        self.arrays = {
            "fibres": fibres, "idle": idle,
            "usage": np.zeros(64 * self.spectrum.words, np.int32),
            "calls": np.zeros(0, CALL), "unused_calls": np.zeros(0, np.int32),
            "lightpaths": np.zeros((0, self.record_size), np.uint8),
            "unused_lightpaths": np.zeros(0, np.int32),
            "path_time": np.zeros((self.path_count, 2)), "size_time": np.zeros(layout.size_count),
            "uneven_time": np.zeros(self.spectrum.link_count)}
        if dated:
            self.arrays["histories"] = np.zeros(0, HISTORY)
        self.grow(max(calls, 64))
        self.unused_call_count -= calls  # which are the lowest, and so on top

    def add(self, Listener listener not None):
        """Listeners are told of each event in the order in which they were added."""
        listener.attach(self)
        listener.resize()
        self.listeners.append(listener)
        if listener.hears_lightpaths:
            self.hearing_lightpaths += (listener,)
        if listener.hears_calls:
            self.hearing_calls += (listener,)
        if isinstance(listener, Recorder):
            self.recorders += (listener,)

    def grow(self, i32 calls):
        """Make room for so many calls in all."""
        cdef i32 lightpaths = calls * self.lightpaths_per_call + self.spare_lightpaths
        arrays = self.arrays
        for name in ("calls", "histories", "unused_calls") if calls > self.call_capacity else ():
            if name in arrays:
                arrays[name] = grown(arrays[name], calls)[:calls]
        for name in ("lightpaths", "unused_lightpaths"):
            arrays[name] = grown(arrays[name], lightpaths)[:lightpaths]
        self.unused_call_count = push(
            arrays["unused_calls"], self.unused_call_count, self.call_capacity, calls)
        self.unused_count = push(
            arrays["unused_lightpaths"], self.unused_count, self.lightpath_capacity, lightpaths)
        self.call_capacity, self.lightpath_capacity = calls, lightpaths
        self.point()

    def use_paths(self, dict columns, i32 path_count, i32 format_count):
        """A table that begins as the one before it did."""
        if not self.old_columns or any(
                [x is not columns[name] for name, x in self.old_columns[0].items()]):
            self.old_columns.insert(0, dict(columns))  # which a kernel may still be reading
        self.layout.point_at(&self.paths, columns)
        self.path_count, self.format_count = path_count, format_count
        self.arrays["path_time"] = grown(self.arrays["path_time"], path_count)
        self.point()

    cdef point(self):
        arrays = self.arrays
        self.calls = <Call *>address_of(arrays["calls"])
        if "histories" in arrays:
            self.histories = <History *>address_of(arrays["histories"])
        self.unused_calls = <i32 *>address_of(arrays["unused_calls"])
        self.lightpaths = <char *>address_of(arrays["lightpaths"])
        self.unused_lightpaths = <i32 *>address_of(arrays["unused_lightpaths"])
        self.assignment.usage = <i32 *>address_of(arrays["usage"])
        self.path_time = <Time *>address_of(arrays["path_time"])
        self.size_time = <double *>address_of(arrays["size_time"])
        self.uneven_time = <double *>address_of(arrays["uneven_time"])
        for listener in self.listeners:
            (<Listener>listener).resize()

    cdef list memory(self):
        return [
            *[each for name, each in self.arrays.items() if not name.endswith("time")],
            region(&self.stream, sizeof(Stream)), region(&self.now, sizeof(double)),
            region(&self.unused_count, sizeof(i32)), region(&self.unused_call_count, sizeof(i32)),
            *[each for listener in self.listeners for each in (<Listener>listener).memory()]]

    cdef void fail(self, error) noexcept:
        if not self.failed:  # one raised further in is the cause
            self.failed, self.error = True, error

    cdef raise_failure(self):
        if self.failed:
            raise self.error

    cdef i32 new_call(self) noexcept nogil:
        if not self.unused_call_count:
            double_capacity(self)
        if not self.unused_call_count:
            return NONE
        self.unused_call_count -= 1
        return self.unused_calls[self.unused_call_count]

    cdef void free_call(self, i32 call) noexcept nogil:
        self.unused_calls[self.unused_call_count] = call
        self.unused_call_count += 1

    cdef i32 copy_of(self, i32 lightpath) noexcept nogil:
        """With its backup, if it is a working one. The copy holds no slots."""
        cdef i32 copy = copy_record(self, lightpath), backup = record_of(self, lightpath).partner
        if backup != NONE and not record_of(self, lightpath).role:
            backup = record_of(self, copy).partner = copy_record(self, backup)
            record_of(self, backup).partner = copy
        return copy

    cdef void discard(self, i32 lightpath) noexcept nogil:
        cdef Lightpath *record = record_of(self, lightpath)
        if record.is_taken:
            self.release(lightpath, self.hearing_lightpaths)
        if record.partner != NONE and not record.role:
            self.discard(record.partner)
        free_record(self, lightpath)

    cdef void take(self, i32 lightpath, tuple listeners) noexcept nogil:
        take_lightpath(NONE, self, lightpath, listeners)

    cdef void release(self, i32 lightpath, tuple listeners) noexcept nogil:
        release_lightpath(NONE, self, lightpath, listeners)

    cdef void change_by_link(self, const Lightpath *lightpath, bint busy) noexcept nogil:
        change_by_link(self, lightpath, busy)

    cdef void admit(self, i32 call) noexcept nogil:
        if self.simple_case == FIXED_GRID:
            admit_call(FIXED_GRID, self, call)
        elif self.simple_case == FULL_CONVERSION:
            admit_call(FULL_CONVERSION, self, call)
        elif self.simple_case == FLEXIBLE_GRID:
            admit_call(FLEXIBLE_GRID, self, call)
        else:
            admit_any_call(self, call)

    cdef void end(self, i32 call, bint moving) noexcept nogil:
        if self.simple_case == FIXED_GRID:
            end_call(FIXED_GRID, self, call, moving)
        elif self.simple_case == FULL_CONVERSION:
            end_call(FULL_CONVERSION, self, call, moving)
        elif self.simple_case == FLEXIBLE_GRID:
            end_call(FLEXIBLE_GRID, self, call, moving)
        else:
            end_any_call(self, call, moving)

    @property
    def candidate_count(self):
        return self.layout.candidate_count

    def reset(self):
        self.moves = 0
        for listener in self.listeners:
            listener.reset()

    def counts(self):
        """Those of its listeners, and the moves that were kept."""
        found = {"moves": self.moves}
        for listener in self.listeners:
            found |= listener.counts()
        return found

    def in_progress(self):
        """By path, the calls and the slots of their lightpaths; by size, the calls; and by link,
        the slots that the second leaves out."""
        by_path, by_size = np.zeros((self.path_count, 2)), np.zeros(self.layout.size_count)
        uneven, seen = np.zeros(self.spectrum.link_count), np.zeros(
            self.lightpath_capacity, np.uint8)
        cdef Time *time = <Time *>address_of(by_path)
        cdef double *sizes = <double *>address_of(by_size)
        cdef u8 *is_counted = <u8 *>address_of(seen)
        cdef i32 call, leg
        for call in range(self.call_capacity):
            leg = call if self.calls[call].stage == CARRIED else NONE
            sizes[self.calls[call].size] += leg != NONE
            while leg != NONE:
                time[self.calls[leg].path].calls += share_of(self, leg)
                if not is_counted[self.calls[leg].lightpath]:
                    is_counted[self.calls[leg].lightpath] = True
                    count_slots(
                        self, lightpath_of(self, leg), 1, time, <double *>address_of(uneven))
                leg = self.calls[leg].next
        return {"path_time": by_path, "size_time": by_size, "uneven_time": uneven}


cdef i32 push(stack, i32 count, i32 first, i32 last) except -1:
    """These numbers onto a stack of so many, with the lowest on top. Returns its new height."""
    stack[count:count + last - first] = np.arange(last - 1, first - 1, -1)
    return count + last - first


cdef void double_capacity(Network net) noexcept with gil:
    try:
        if net.call_capacity >= MOST_CALLS:
            raise TooLargeError(f"over {MOST_CALLS:,} calls are in progress or waiting at one time")
        net.grow(2 * net.call_capacity + 64)
    except BaseException as error:
        net.fail(error)


cdef i32 copy_record(Network net, i32 lightpath) noexcept nogil:
    cdef i32 copy = new_lightpath(net, 0)
    cdef Lightpath *record = record_of(net, copy)
    cdef const Lightpath *original = record_of(net, lightpath)
    cdef size_t size = <const char *>fibres_of(original) - <const char *>original
    if net.spectrum.fibre_count > 1:
        size += link_count_of(&net.paths, original.path)
    memcpy(record, original, size)
    record.calls = record.is_taken = record.is_shown = 0
    return copy


cdef Apart admit_any_call(Network net, i32 call) noexcept nogil:
    admit_call(NONE, net, call)


cdef Apart end_any_call(Network net, i32 call, bint moving) noexcept nogil:
    end_call(NONE, net, call, moving)


cdef Apart change_by_link(Network net, const Lightpath *lightpath, bint busy) noexcept nogil:
    cdef const u8 *fibres = fibres_of(lightpath) if net.spectrum.fibre_count > 1 else NULL
    cdef const u64 *kept = net.shared_slots if lightpath.role == SHARED_BACKUP else NULL
    cdef i32 segment = net.paths.first_segment[lightpath.path]
    cdef int at, start, width
    for at in range(lightpath.segment_count):
        start, width = lightpath.segments[at].start, lightpath.segments[at].width
        if busy:
            count_idle_as_used(net, segment, start, width, fibres, 1)
            take_slots(WIDE, &net.spectrum, &net.paths, segment, start, width, fibres)
        else:
            release_slots(WIDE, &net.spectrum, &net.paths, segment, start, width, fibres, kept)
            count_idle_as_used(net, segment, start, width, fibres, -1)
        if fibres != NULL:
            fibres += net.paths.link_count[segment]
        segment += 1


cdef inline void count_idle_as_used(
    Network net, i32 segment, int start, int width, const u8 *fibres, int change
) noexcept nogil:
    """Just before a take, or just after a release, the idle slots are those that it changes."""
    cdef const u64 *idle
    cdef int at, slot
    for at in range(net.paths.link_count[segment] if net.assignment.usage_sign else 0):
        idle = idle_in_fibre(
            &net.spectrum, links_on(&net.paths, segment)[at], 0 if fibres == NULL else fibres[at])
        for slot in range(start, start + width):
            net.assignment.usage[slot] += change * contains(idle, slot)
