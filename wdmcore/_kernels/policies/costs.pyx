"""Runs a CostPolicy: each call takes the path and the starts that cost least."""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memset

import numpy as np

from ..core.lightpaths import Opinion

from ..core.common cimport MAX_WORDS, contains, i32, i64, lowest_bit, u8, u64
from ..core.fibres cimport NO_FIBRE, idle_in_fibre, lowest_fibre_with_room, lowest_idle_fibre
from ..core.lightpaths cimport FAILED, FINE, PLACED, REFUSED_CALL, Decider, Status
from ..core.room cimport starts_on
from ..core.spectrum cimport NO_PATH, Lightpath, Spectrum, piece_count, width_on

# Writes the cost of each start on one piece. Returns the first that it gave up on, or else -1.
# `numbers` and `reals` hold the rest of a Choice, as below. compiling.py makes the other side.
ctypedef i64 (*Costing)(
    const u8 *idle, const void *data, const i64 *links, const i64 *numbers, const double *reals,
    const i64 *starts, double *costs) noexcept nogil

cdef enum Number:
    START_COUNT
    LINK_COUNT
    WIDTH
    RANK
    TRAFFIC_CLASS
    IDLE_LINKS
    IDLE_SLOTS
    DATA_SHAPE  # the first of as many as it has dimensions

cdef enum Real:
    LENGTH
    RATE


@cython.final
cdef class CostDecider(Decider):
    """`plain` is the cost in Python. With an `address`, it is asked where that code gives up."""

    cdef Costing costing
    cdef u64 costed                     # how often it has run
    cdef object plain, data, idle_array
    cdef const u8[::1] data_bytes
    cdef const double[::1] lengths      # by piece
    cdef u8[:, ::1] idle                # by link and slot
    cdef i64[::1] links, numbers
    cdef double[2] reals
    cdef i32[::1] shown                 # by link: the fibre that `idle` shows; NO_FIBRE for any
    cdef i32[::1] chosen                # by piece, of the path at hand
    cdef i64[64 * MAX_WORDS] starts
    cdef double[64 * MAX_WORDS] costs

    def __init__(self, str name, plain, size_t address, data, lengths, int slots):
        self.name, self.listens, self.plain, self.lengths = name, True, plain, lengths
        self.costing, self.data = <Costing>address, data
        self.data_bytes = data.reshape(-1).view(np.uint8) if data.size else np.zeros(1, np.uint8)
        self.numbers = np.array([0] * IDLE_SLOTS + [slots, *data.shape], dtype=np.int64)

    cdef attach(self, const Spectrum *net, object owner):
        cdef int link, slot
        self.numbers[<int>IDLE_LINKS] = net.view.link_count
        self.idle_array = np.zeros((net.view.link_count, self.numbers[<int>IDLE_SLOTS]), dtype=bool)
        self.idle = self.idle_array.view(np.uint8)
        for link in range(self.idle.shape[0]):
            for slot in range(self.idle.shape[1]):
                self.idle[link, slot] = contains(net.idle + link * net.view.words, slot)
        self.links = np.zeros(net.view.link_count, dtype=np.int64)
        self.shown = np.full(net.view.link_count, NO_FIBRE, dtype=np.int32)
        self.chosen = np.zeros(net.view.most_pieces, dtype=np.int32)

    cdef Status decide(self, Spectrum *net, Lightpath *lightpath) noexcept nogil:
        cdef i32 path, piece
        cdef double cost, least = INFINITY
        lightpath.path = NO_PATH
        for path in range(net.request.first_path, net.request.last_path):
            if self.cost_of_path(net, path, &cost) != FINE:
                return FAILED
            if cost < least:
                lightpath.path, least = path, cost
                for piece in range(piece_count(net, path)):
                    lightpath.starts[piece] = self.chosen[piece]
        return REFUSED_CALL if lightpath.path == NO_PATH else PLACED

    cdef Status cost_of_path(self, const Spectrum *net, i32 path, double *total) noexcept nogil:
        """Infinite if it has no room, or is refused. The best starts are left in `chosen`."""
        cdef i32 piece, pieces = piece_count(net, path)
        cdef int at, best, count
        cdef double least
        total[0] = 0
        for piece in range(pieces):
            count = self.cost_piece(net, path, piece)
            if count < 0:
                return FAILED
            best, least = 0, INFINITY
            for at in range(count):
                if self.costs[at] < least:
                    best, least = at, self.costs[at]
            if least == INFINITY:
                total[0] = INFINITY
                return FINE
            self.chosen[piece] = <i32>self.starts[best]
            total[0] += least
        return FINE

    cdef int cost_piece(self, const Spectrum *net, i32 path, i32 piece) noexcept nogil:
        """Fill in `starts` and their `costs`. Returns how many there are, or -1 on a failure."""
        cdef u64[MAX_WORDS] found
        cdef u64 rest
        cdef int at, count = 0
        cdef i32 own = net.first_piece[path] + piece
        if not starts_on(net, path, piece, found):
            return 0
        for at in range(net.view.words):
            rest = found[at]
            while rest:
                self.starts[count] = 64 * at + lowest_bit(rest)
                count += 1
                rest &= rest - 1
        for at in range(net.piece_size[own]):
            self.links[at] = net.links[net.first_link[own] + at]
        cdef i64 *numbers = &self.numbers[0]
        numbers[<int>LINK_COUNT], numbers[<int>WIDTH] = net.piece_size[own], width_on(net, path)
        numbers[<int>RANK] = path - net.view.request_path
        numbers[<int>TRAFFIC_CLASS] = net.view.traffic_class[path]
        self.reals[<int>LENGTH], self.reals[<int>RATE] = self.lengths[own], net.view.rate
        if net.fibre_count > 1:
            return count if self.cost_on_fibres(net, path, count) == FINE else -1
        return count if self.cost_starts(0, count) == FINE else -1

    cdef Status cost_on_fibres(self, const Spectrum *net, i32 path, int count) noexcept nogil:
        """Each start is costed with the piece's links showing the fibres that it would take."""
        cdef int index, at, own, first = 0, fibre = NO_FIBRE, width = self.numbers[<int>WIDTH]
        cdef i32 link
        if not net.switching:
            fibre = lowest_fibre_with_room(net, path, width, NULL, True)
        for index in range(count + 1):
            for at in range(self.numbers[<int>LINK_COUNT]):
                link, own = self.links[at], fibre if index < count else NO_FIBRE
                if index < count and net.switching:
                    own = lowest_idle_fibre(net, link, self.starts[index], width)
                if own != self.shown[link]:
                    if first < index and self.cost_starts(first, index - first) != FINE:
                        return FAILED
                    first, self.shown[link] = index, own
                    self.reread(net, link, 0, net.slots)
        return FINE

    cdef inline Status cost_starts(self, int first, int count) noexcept nogil:
        cdef i64 doubted
        cdef int end = first + count
        if self.costing == NULL:
            return self.in_python("cost", first, end)
        while first < end:
            self.numbers[<int>START_COUNT] = end - first
            doubted = self.costing(
                &self.idle[0, 0], &self.data_bytes[0], &self.links[0], &self.numbers[0], self.reals,
                self.starts + first, self.costs + first)
            if doubted < 0:
                self.costed += 1
                # A second line of defence, at ever longer intervals.
                return FINE if self.costed & (self.costed - 1) else self.confirm(end - 1)
            first += doubted + 1
            if self.in_python("stand_in", first - 1, first) != FINE:
                return FAILED
        return FINE

    cdef object choices(self):
        return self.plain.choice(
            self.idle_array, np.array(self.links[:self.numbers[<int>LINK_COUNT]]),
            self.numbers[<int>WIDTH], self.numbers[<int>RANK], self.reals[<int>LENGTH],
            self.reals[<int>RATE], self.numbers[<int>TRAFFIC_CLASS], self.data)

    cdef Status in_python(self, const char *method, int first, int end) noexcept with gil:
        cdef int at
        try:
            choice, cost = self.choices(), getattr(self.plain, method.decode())
            for at in range(first, end):
                self.costs[at] = cost(choice(self.starts[at]))
            return FINE
        except BaseException as error:
            return self.fail(error)

    cdef Status confirm(self, int at) noexcept with gil:
        try:
            self.plain.confirm(self.choices()(self.starts[at]), self.costs[at])
            return FINE
        except BaseException as error:
            return self.fail(error)

    cdef list opinions(self, const Spectrum *net):
        cdef i32 path, piece
        cdef int at, count
        cdef list found = []
        for path in range(net.request.first_path, net.request.last_path):
            if not net.view.free_count(&net.view, path):
                continue
            for piece in range(piece_count(net, path)):
                count = self.cost_piece(net, path, piece)
                if count < 0:
                    raise self.error
                for at in range(count):
                    verdict = "refused" if self.costs[at] == INFINITY else None
                    found.append(Opinion(path, piece, self.starts[at], self.costs[at], verdict))
        return found

    cdef Status taken(
        self, const Spectrum *net, i32 call, const Lightpath *lightpath
    ) noexcept nogil:
        return self.mark(net, lightpath, False)

    cdef Status released(
        self, const Spectrum *net, i32 call, const Lightpath *lightpath
    ) noexcept nogil:
        return self.mark(net, lightpath, True)

    cdef void reread(self, const Spectrum *net, i32 link, int start, int width) noexcept nogil:
        cdef const u64 *idle = net.idle + link * net.view.words
        cdef int slot
        if self.shown[link] != NO_FIBRE:
            idle = idle_in_fibre(net, link, self.shown[link])
        for slot in range(start, start + width):
            self.idle[link, slot] = contains(idle, slot)

    cdef Status mark(self, const Spectrum *net, const Lightpath *lightpath, u8 idle) noexcept nogil:
        cdef i32 at, piece, first = net.first_piece[lightpath.path]
        cdef const i32 *links
        for piece in range(piece_count(net, lightpath.path)):
            links = net.links + net.first_link[first + piece]
            for at in range(net.piece_size[first + piece]):
                if net.fibre_count > 1:
                    self.reread(net, links[at], lightpath.starts[piece], lightpath.width)
                else:
                    memset(&self.idle[links[at], lightpath.starts[piece]], idle, lightpath.width)
        return FINE
