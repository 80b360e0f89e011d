"""The paths, lightpaths, calls and requests of a running network, as Python objects."""

cimport cython
from cpython.object cimport PyObject_GenericSetAttr
from libc.string cimport memcpy

from dataclasses import replace
from math import fsum
from numbers import Integral
from weakref import WeakKeyDictionary

import numpy as np

from wdmcore._errors import PluginError

from ..core.candidates cimport ACCEPTED, FIRST_CONSTRAINT, ask_about
from ..core.common cimport NONE, address_of, bit_of, u8
from ..core.lightpaths cimport History, Segment, fibres_of
from ..core.network cimport fibre_of, lightpath_of, new_lightpath, record_of
from ..core.paths cimport link_count_of, segment_count

cdef object MADE_PATHS = WeakKeyDictionary()
cdef tuple CALL_FIELDS = (
    "path", "wavelengths", "began", "width", "rate", "number", "fibres", "modulation", "lightpaths",
    "end")


@cython.final
cdef class Lightpath:
    """Slots along a path, which carry calls while they are lit. `state.lightpath` makes one.

    Attributes:
        id: Tells it from every other of its replication. A call that is moved gets a new one.
        path: Where it goes.
        size: What it can carry: Gb/s if calls have rates, and otherwise slots.
    """

    def __init__(self):
        raise TypeError("only state.lightpath() makes a Lightpath")

    @property
    def spare(self):
        """Its size less that of the calls that it carries."""
        return 0 if self.loads is None else max(self.size - fsum(self.loads.values()), 0)

    @property
    def segments(self):
        """Its stretches between converters or regenerators, in order."""
        cdef const Record *record = <const Record *><const char *>self.record
        cdef int at, count = record.segment_count
        if self.made_segments is None:
            fibres = self.record[<const char *>fibres_of(record) - <const char *>record:]
            self.made_segments = self.table.segments(record.path, fibres, [
                (record.segments[at].start, record.segments[at].width, record.segments[at].format)
                for at in range(count)])
        return self.made_segments

    def __repr__(self):
        starts = ", ".join([str(each.start) for each in self.segments])
        return f"<Lightpath {self.id}: {'-'.join(self.path.nodes)} at {starts}>"

    def __reduce__(self):
        return rebuilt, (
            self.id, self.path, self.size, self.record, self.number, self.loads, self.segments)


def rebuilt(number_given, path, size, record, number, loads, segments):
    cdef Lightpath made = Lightpath.__new__(Lightpath)
    made.id, made.path, made.size, made.record = number_given, path, size, record
    made.number, made.loads, made.made_segments, made.judged = number, loads, segments, NONE
    return made


@cython.final
cdef class View(Listener):
    def __init__(
        self, Candidates candidates not None, Allocator rules, scenario, table, call_type,
        request_type, dict extras, bint announces,
    ):
        """`table` is the replication's PathTable."""
        self.candidates, self.rules, self.scenario, self.table = candidates, rules, scenario, table
        self.call_type, self.request_type = call_type, request_type
        self.extras, self.announces = extras, announces
        self.shown, self.followed, self.waiting, self.recorded = {}, {}, {}, {}
        # Shared by all replications, since making a Path takes far longer than deciding a call.
        if scenario.paths not in MADE_PATHS:
            MADE_PATHS[scenario.paths] = [None] * len(scenario.paths)
        self.made_paths = MADE_PATHS[scenario.paths]
        self.sized_paths = {} if scenario.paths.class_by == "size" else None
        sizes = scenario.call_sizes
        self.sizes = sizes.values if sizes.are_rates else tuple(map(int, sizes.values))
        self.rates = sizes.values if sizes.are_rates else (None,) * len(sizes.values)
        self.wish = np.zeros(candidates.net.record_size + candidates.net.most_links, np.uint8)
        candidates.new_room(&self.room)
        candidates.net.add(self)

    def reset(self):
        self.recorded.clear()

    def counts(self):
        return {("recorded", name): np.array(sums) for name, sums in self.recorded.items()}

    def saved(self):
        return self.shown, self.next_id

    def restore(self, saved):
        self.shown, self.next_id = saved

    def with_backup(self, i32 lightpath):
        cdef i32 backup = record_of(self.net, lightpath).partner
        return self.lightpath(lightpath), None if backup == NONE else self.lightpath(backup)

    @cython.boundscheck(True)  # a plugin may have changed the scenario's paths
    cdef object path_of(self, i32 index, i32 size):
        """The Path, with the class of a call of this size."""
        if index >= self.net.layout.candidate_count:
            path = self.table.path(index)
            if path.rank is not None and not path.regenerators:
                # The entry is a candidate's, for another size or format.
                return self.path_of(path.index, size)
        else:
            path = self.made_paths[index]
        if path is None:
            path = self.scenario.paths[index]
            if self.made_paths[index] is None:  # or another thread made it meanwhile
                self.made_paths[index] = path
            path = self.made_paths[index]
        if self.sized_paths is None:
            return path
        key = index, size
        if key not in self.sized_paths:
            self.sized_paths[key] = replace(path, traffic_class=size + 1)
        return self.sized_paths[key]

    cdef i32 index_of(self, path) except -1:
        cdef Py_ssize_t index = path.index
        if 0 <= index < self.net.layout.candidate_count and self.made_paths[index] is path:
            return <i32>index
        if path.rank is not None and not 0 <= index < self.net.layout.candidate_count:
            raise IndexError(f"no path {index} in this scenario")
        return self.table.index_of(path) if path.rank is None or path.regenerators else index

    cdef Lightpath lightpath(self, i32 number):
        cdef Record *record = record_of(self.net, number)
        if record.is_shown:
            return self.shown[number]
        cdef Lightpath made = Lightpath.__new__(Lightpath)
        cdef Py_ssize_t length = <char *>fibres_of(record) - <char *>record
        if self.net.spectrum.fibre_count > 1:
            length += link_count_of(&self.net.paths, record.path)
        made.id, made.path = self.next_id, self.path_of(record.path, record.size)
        made.size, made.table = self.sizes[record.size], self.table
        if record.path >= self.net.layout.candidate_count:
            made.size = self.table.size_of(record.path) or made.size
        made.record, made.number, made.judged = (<char *>record)[:length], number, NONE
        self.next_id += 1
        self.shown[number], record.is_shown = made, True
        return made

    cdef bint is_lit(self, Lightpath lightpath) noexcept:
        if self.shown.get(lightpath.number) is not lightpath:
            return False
        cdef const Record *record = record_of(self.net, lightpath.number)
        return record.is_shown and record.is_taken

    cdef object new_call(self, i32 call):
        cdef const Record *record = lightpath_of(self.net, call)
        cdef const History *history = self.net.histories + call
        cdef int at, step = self.net.paths.links_per_hop
        cdef i32 leg = call, size = self.net.calls[call].size
        cdef list lightpaths = []
        while leg != NONE:
            lightpaths.append(self.lightpath(self.net.calls[leg].lightpath))
            leg = self.net.calls[leg].next
        cdef tuple values = (
            self.path_of(self.net.calls[call].path, size),
            tuple([record.segments[at].start for at in range(record.segment_count)]),
            history.began, record.segments[0].width, self.rates[size], call,
            tuple([fibre_of(self.net, record, step * at) for at in range(
                self.net.paths.hops[record.path])]),
            self.table.formats[record.segments[0].format].modulation, tuple(lightpaths),
            history.began + history.holding if self.announces else None)
        made = self.call_type.__new__(self.call_type)  # since a frozen class's __init__ is slow
        for at in range(len(CALL_FIELDS)):
            PyObject_GenericSetAttr(made, CALL_FIELDS[at], values[at])
        return made

    cdef object call(self, i32 call):
        return self.followed.get(call) or self.new_call(call)

    cdef object request(self):
        cdef i32 call = self.net.request.call, pair = self.net.request.pair
        if call == NONE:
            return None
        cdef const History *history = self.net.histories + call
        if self.waiting and history.request in self.waiting:
            return self.waiting[history.request]
        routes = self.scenario.paths
        source, destination = routes.pair_names[pair]
        service = self.net.layout.services[self.net.layout.first_path[pair]]
        return self.request_type(
            history.arrived, source, destination, history.holding if self.announces else None,
            self.sizes[self.net.request.size],
            routes.services[service] if routes.services else None,
            self.extras.get(call))

    cdef Record *wish_for(self, i32 path, start, str method) except NULL:
        """A record with this path and these starts. It lasts until the next is asked for."""
        cdef Record *wish = <Record *>address_of(self.wish)
        cdef int at, count = segment_count(&self.net.paths, path)
        wish.path, wish.segment_count = path, count
        for at, each in enumerate(one_for_each(start, count, method, "start", "segment")):
            wish.segments[at] = Segment(NONE, 0, NONE)
            if each is not None:  # one beyond the slots has no room, as any that is busy
                each = as_whole(each, method, "start")
                wish.segments[at].start = each if 0 <= each < self.net.spectrum.slots else 32767
        return wish

    cdef Lightpath make(self, path, start, fibres, modulation, size):
        if self.is_making or self.candidates.is_asking:
            raise PluginError("lightpath() cannot be used while another lightpath is being judged")
        cdef i32 index = self.index_of(path), own_size = self.net.request.size
        if self.net.request.call != NONE and path.pair != self.net.request.pair:
            index = self.table.for_service(index, self.net.request.pair)
        if size is not None and size in self.sizes:
            own_size, size = self.sizes.index(size), None
        if size is not None or modulation is not None:
            names = one_for_each(
                modulation, segment_count(&self.net.paths, index), "lightpath", "modulation",
                "segment")
            index = self.table.variant(index, self.sizes[own_size] if size is None else size, names)
        cdef Record *wish = self.wish_for(index, start, "lightpath")
        cdef Room *room = &self.room
        ask_about(self.net, room, index, own_size)
        room.wish = wish
        if fibres is not None and read_fibres(self, index, fibres, fibres_of(wish)):
            room.fibres = fibres_of(wish)
        cdef i32 number = new_lightpath(self.net, own_size)
        cdef Lightpath made = None
        self.is_making = True
        try:
            if fill_and_judge(self, room, number):
                made = self.lightpath(number)
                made.loads = {}
        finally:
            self.is_making = False
            self.net.discard(number)
        self.net.raise_failure()
        if made is not None:
            made.judged = self.net.changes
        return made

    cdef i32 record_for(self, Lightpath lightpath) except -2:
        """A new one for a lightpath that is not lit, with any backup; NONE if it is refused."""
        cdef const Record *wish = <const Record *><const char *>lightpath.record
        cdef Room *room = &self.room
        ask_about(self.net, room, wish.path, wish.size)
        room.wish = wish
        room.fibres = fibres_of(wish) if self.net.spectrum.fibre_count > 1 else NULL
        if lightpath.judged != self.net.changes and not self.candidates.search(
                room, self.candidates.filters):
            if room.cause < FIRST_CONSTRAINT:
                raise PluginError(
                    f"the slots of {lightpath!r} are not idle. "
                    "Each lightpath of a list needs slots of its own, so give their starts")
            self.candidates.note_cause(room.cause, True)
            return NONE
        cdef i32 number = new_lightpath(self.net, wish.size)
        cdef Record *record = record_of(self.net, number)
        memcpy(record, wish, len(lightpath.record))
        record.partner, record.calls, record.is_taken, record.is_shown = NONE, 0, False, True
        self.shown[number], lightpath.number, lightpath.loads = lightpath, number, {}
        if self.candidates.complete(number, False) == ACCEPTED:
            return number
        self.candidates.note_cause(self.candidates.cause, True)
        self.net.discard(number)
        return NONE


cdef bint fill_and_judge(View self, Room *room, i32 number) noexcept:
    """As an allocator's `place`, on one path."""
    cdef Record *record = record_of(self.net, number)
    cdef int at, refusal, start
    if not self.candidates.search(room, self.candidates.filters):
        self.candidates.note_cause(room.cause, False)
        return False
    cdef Py_ssize_t length = room.wish.segment_count * sizeof(room.segments[0])
    cdef bytes untouched = (<char *>room.segments)[:length]
    while True:
        for at in range(room.wish.segment_count):
            record.segments[at].start = room.wish.segments[at].start
        record.is_shown = False
        if not self.rules.assign(room, record):
            return False
        refusal = self.candidates.complete(number, True)
        if refusal == ACCEPTED:
            return True
        memcpy(room.segments, <const char *>untouched, len(untouched))
        if refusal >= 0:
            start = record.segments[refusal].start
            room.segments[refusal].slots[start >> 6] ^= bit_of(start)
            untouched = (<char *>room.segments)[:len(untouched)]
        if refusal < 0 or not any(
                [room.segments[refusal].slots[at] for at in range(self.net.spectrum.words)]):
            self.candidates.note_cause(self.candidates.cause, False)
            return False


cdef bint read_fibres(View self, i32 path, given, u8 *fibres) except -1:
    """By link. Returns whether there is any choice of them."""
    cdef int at, step = self.net.paths.links_per_hop, count = self.net.spectrum.fibre_count
    by_hop = [
        as_whole(each, "lightpath", "fibre")
        for each in one_for_each(given, self.net.paths.hops[path], "lightpath", "fibre", "hop")]
    if not 0 <= min(by_hop) <= max(by_hop) < count:
        raise PluginError(f"lightpath() got the fibres {given!r}, and they are 0 to {count - 1}")
    route = self.path_of(path, 0)
    if not self.net.spectrum.switching and any([
            one != other and node not in route.regenerators
            for one, other, node in zip(by_hop, by_hop[1:], route.nodes[1:])]):
        raise PluginError(f"lightpath() got the fibres {given!r}, and a call must keep to one")
    for at in range(link_count_of(&self.net.paths, path)):
        fibres[at] = by_hop[at // step]
    return count > 1


cdef list one_for_each(given, int count, str method, str what, str part):
    if not isinstance(given, (tuple, list, np.ndarray)):
        return [given] * count
    if len(given) not in (1, count):
        raise PluginError(f"{method}() got {len(given)} {what}s for {count} {part}(s)")
    return list(given) * (count // len(given))


cdef object as_whole(given, str method, str what):
    if isinstance(given, bool) or not isinstance(given, Integral):
        raise PluginError(f"{method}() needs a whole number for a {what}, and not {given!r}")
    return int(given)
