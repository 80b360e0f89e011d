"""A plugin's function of a Choice, over the starts of a segment. scoring.pxd describes it."""

cimport cython
from libc.string cimport memset

import numpy as np

from .candidates cimport fibre_at
from .common cimport NONE, address_of, contains, lowest_bit
from .layout cimport class_of
from .lightpaths cimport SHARED_BACKUP, Lightpath
from .network cimport Network, record_of
from .paths cimport links_before, links_on
from .spectrum cimport idle_in_fibre

cdef enum Number:
    START_COUNT
    SEGMENT_LINKS
    WIDTH
    RANK
    TRAFFIC_CLASS
    LINK_COUNT
    FIBRE_COUNT
    SLOT_COUNT
    DATA_SHAPE  # the first of as many as it has dimensions

cdef enum Real:
    LENGTH
    RATE


@cython.final
cdef class Scorer(Listener):
    def __init__(self, plain, size_t address, data):
        """`plain` is the function in Python. With an `address`, it is asked where that gives up."""
        self.scoring, self.hears_lightpaths = <Scoring>address, True
        self.numbers = np.array([0] * DATA_SHAPE + list(data.shape), dtype=np.int64)
        self.use(plain, data)

    def use(self, plain, data):
        self.plain, self.data, self.data_address = plain, data, address_of(data)

    cdef attach(self, Network net):
        cdef int link, links = net.spectrum.link_count, fibres = net.spectrum.fibre_count
        self.net, self.numbers[<int>SLOT_COUNT] = net, net.spectrum.slots
        self.numbers[<int>LINK_COUNT], self.numbers[<int>FIBRE_COUNT] = links, fibres
        self.fibre_array = np.zeros((links, fibres, net.spectrum.slots), dtype=bool)
        self.idle_array = self.fibre_array[:, 0].copy() if fibres > 1 else self.fibre_array[:, 0]
        self.idle, self.fibre_idle = self.idle_array.view(np.uint8), self.fibre_array.view(np.uint8)
        self.links, self.fibres = np.zeros((2, net.most_links), dtype=np.int64)
        self.shown = np.full(links, NONE, dtype=np.int32)
        for link in range(links):
            reread(self, link, 0, net.spectrum.slots)

    cdef list memory(self):
        return [self.idle_array, self.fibre_array]

    cdef int score(self, const Room *room, int segment) noexcept nogil:
        cdef i32 pair = self.net.request.pair, plain = self.net.paths.plain[room.path]
        cdef i32 own = self.net.paths.first_segment[room.path] + segment
        cdef const i32 *links = links_on(&self.net.paths, own)
        cdef i64 *numbers = &self.numbers[0]
        cdef int at, count = 0
        cdef u64 rest
        for at in range(self.net.spectrum.words):
            rest = room.segments[segment].slots[at]
            while rest:
                self.starts[count] = 64 * at + lowest_bit(rest)
                count += 1
                rest &= rest - 1
        numbers[<int>SEGMENT_LINKS] = self.net.paths.link_count[own]
        for at in range(numbers[<int>SEGMENT_LINKS]):
            self.links[at] = links[at]
        numbers[<int>WIDTH], numbers[<int>RANK] = room.segments[segment].width, NONE
        if plain < self.net.layout.candidate_count:
            numbers[<int>RANK] = plain - self.net.layout.first_path[self.net.paths.pair[plain]]
        numbers[<int>TRAFFIC_CLASS] = class_of(self.net.layout, pair, room.size)
        self.reals[<int>LENGTH] = self.net.paths.lengths[own]
        self.reals[<int>RATE] = self.net.layout.rates[room.size]
        if self.net.spectrum.fibre_count > 1:
            score_on_fibres(self, room, segment, count)
        else:
            score_starts(self, 0, count)
        return 0 if self.net.failed else count

    cdef void reject(self, int at) noexcept with gil:
        in_python(self, "reject", at, at + 1)

    cdef void taken(self, i32 lightpath) noexcept nogil:
        show(self, record_of(self.net, lightpath), False)

    cdef void released(self, i32 lightpath) noexcept nogil:
        show(self, record_of(self.net, lightpath), True)

    cdef void reserved(self, i32 segment, int start, int width) noexcept nogil:
        cdef int at
        for at in range(self.net.paths.link_count[segment]):
            reread(self, links_on(&self.net.paths, segment)[at], start, width)


cdef void score_on_fibres(Scorer self, const Room *room, int segment, int count) noexcept nogil:
    """Each start is scored with the segment's links showing the fibres that it would take."""
    cdef int index, at, fibre, first = 0, place = links_before(&self.net.paths, room.path, segment)
    cdef i32 link
    for index in range(count + 1):
        for at in range(self.numbers[<int>SEGMENT_LINKS]):
            link, fibre = <i32>self.links[at], NONE
            if index < count:
                fibre = fibre_at(room, segment, place + at, link, <int>self.starts[index])
            if fibre != self.shown[link]:
                if first < index:
                    score_starts(self, first, index)
                first, self.shown[link], self.fibres[at] = index, fibre, max(fibre, 0)
                show_link(self, link, 0, self.net.spectrum.slots)


cdef inline void score_starts(Scorer self, int first, int end) noexcept nogil:
    cdef i64 doubted
    if self.scoring == NULL:
        in_python(self, "score", first, end)
    while first < end and self.scoring != NULL and not self.net.failed:
        self.numbers[<int>START_COUNT] = end - first
        doubted = self.scoring(
            &self.idle[0, 0], &self.fibre_idle[0, 0, 0], self.data_address, &self.links[0],
            &self.fibres[0], &self.numbers[0], self.reals, self.starts + first, self.scores + first)
        if doubted < 0:
            self.runs += 1
            if not self.runs & (self.runs - 1):  # a second line of defence, ever more seldom
                in_python(self, "confirm", end - 1, end)
            return
        first += doubted + 1
        in_python(self, "stand_in", first - 1, first)


cdef void in_python(Scorer self, const char *method, int first, int end) noexcept with gil:
    cdef int at, count = self.numbers[<int>SEGMENT_LINKS]
    if self.net.failed:
        return
    try:
        ask, name = getattr(self.plain, method.decode()), method.decode()
        choice = self.plain.choice(
            self.idle_array, np.array(self.links[:count]), self.numbers[<int>WIDTH],
            self.numbers[<int>RANK], self.reals[<int>LENGTH], self.reals[<int>RATE],
            self.numbers[<int>TRAFFIC_CLASS], self.data, np.array(self.fibres[:count]),
            self.fibre_array)
        for at in range(first, end):
            if name == "confirm":
                ask(choice(self.starts[at]), self.scores[at])
            else:
                self.scores[at] = ask(choice(self.starts[at]))
    except BaseException as error:
        self.net.fail(error)


cdef inline void show(Scorer self, const Lightpath *lightpath, u8 idle) noexcept nogil:
    cdef i32 segment = self.net.paths.first_segment[lightpath.path]
    cdef int index, at, start, width
    cdef const i32 *links
    for index in range(lightpath.segment_count):
        start, width = lightpath.segments[index].start, lightpath.segments[index].width
        links = links_on(&self.net.paths, segment + index)
        for at in range(self.net.paths.link_count[segment + index]):
            if self.net.spectrum.fibre_count > 1 or lightpath.role == SHARED_BACKUP:
                reread(self, links[at], start, width)
            else:
                memset(&self.idle[links[at], start], idle, width)


cdef void reread(Scorer self, i32 link, int start, int width) noexcept nogil:
    cdef int fibre, slot
    for fibre in range(self.net.spectrum.fibre_count if self.net.spectrum.fibre_count > 1 else 0):
        for slot in range(start, start + width):
            self.fibre_idle[link, fibre, slot] = contains(
                idle_in_fibre(&self.net.spectrum, link, fibre), slot)
    show_link(self, link, start, width)


cdef inline void show_link(Scorer self, i32 link, int start, int width) noexcept nogil:
    cdef const u64 *idle = self.net.spectrum.idle + link * self.net.spectrum.words
    cdef int slot
    if self.shown[link] != NONE:
        idle = idle_in_fibre(&self.net.spectrum, link, self.shown[link])
    for slot in range(start, start + width):
        self.idle[link, slot] = contains(idle, slot)
