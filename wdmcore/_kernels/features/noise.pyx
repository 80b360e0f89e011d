"""Live noise: a call must meet its threshold, and must push no other call below its own.

Noise is as a share of the signal. Each call keeps a running sum of its own, which changes when a
call that shares a link comes or goes. _model/noise/tables.py explains the tables.
"""

cimport cython
from libc.math cimport INFINITY, log10
from libc.string cimport memcpy, memset

import numpy as np

from ..core.blocks cimport next_in
from ..core.capacities cimport slots_from
from ..core.causes cimport NOISE, REFUSED, Cause
from ..core.common cimport (
    MAX_WORDS, Vectorised, add_window, exceeds_in_window, i32, i64, lowest_in_set, u8, u64,
)
from ..core.fibres cimport fibre_of, lowest_idle_fibre, row_of
from ..core.lightpaths cimport FINE, Status, Veto
from ..core.spectrum cimport Lightpath, Spectrum, vetoed_on, width_on
from ..loop.loop cimport Loop

cdef enum:
    WINDOW = 8  # starts that are judged at one time
    NOBODY = -1

cdef enum Screened:
    NOT_YET
    TO_THE_FIRST
    WHOLLY

cdef struct Signal:  # of a call in progress
    double allowance  # how much more interference it can bear, before its scale
    double weight     # of all its links
    i32 line          # where its line of `rising` starts for kind 0, less its start
    i32 start
    i32 end           # of its lit slots
    i32 hops


@cython.final
cdef class Interference:
    """What the replications of one scenario share."""

    cdef const double[:, :, ::1] ase      # by link, the lit slots' parity, and half the centre
    cdef const double[:, ::1] scale       # likewise
    cdef const double[:, ::1] own         # by link and width
    cdef const double[::1] weights        # by link
    cdef const double[::1] rising         # `sums`, with each line padded by a window
    cdef const double[::1] falling        # the same with each line reversed
    cdef const i32[::1] kinds, stands_for, lit
    cdef const i32[:, ::1] widths, band_ranks
    cdef const double[:, ::1] limits
    cdef int slots, line_length
    cdef i32 worst_kind                   # one whose interference is nowhere below any other's
    cdef double margin

    def __init__(self, formats, band_ranks, stands_for):
        """`formats` is a ByNoise. With duplex, one link `stands_for` both of an edge."""
        tables = formats.tables
        self.ase, self.scale = by_parity(tables.ase), by_parity(tables.scale)
        self.own, self.weights = np.array(tables.own, order="C"), np.array(tables.weights)
        padding, sums = ((0, 0), (0, 0), (0, WINDOW)), tables.sums
        if len(sums) > 1:
            worst = np.diff(sums, prepend=0).max(axis=0, keepdims=True).cumsum(axis=2)
            sums = np.concatenate([sums, worst])
        self.rising = np.pad(sums, padding).ravel()
        self.falling = np.pad(sums[:, :, ::-1], padding).ravel()
        self.slots, self.line_length = tables.slots, tables.sums.shape[2] + WINDOW
        self.kinds = (tables.kinds * len(tables.lit) * self.line_length).astype(np.int32)
        self.worst_kind = (len(sums) - 1) * len(tables.lit) * self.line_length
        self.lit, self.stands_for = tables.lit.astype(np.int32), stands_for.astype(np.int32)
        self.widths, self.limits = np.array(formats.widths), np.array(formats.limits)
        self.band_ranks = np.array(band_ranks, dtype=np.int32, order="C")
        self.margin = tables.margin


cdef by_parity(by_centre):
    padded = np.pad(by_centre, [(0, 0)] * (by_centre.ndim - 1) + [(0, 2 * WINDOW + 1)])
    return np.ascontiguousarray(np.stack([padded[..., 0::2], padded[..., 1::2]], axis=-2))


@cython.final
cdef class Noise(Veto):
    cdef Interference tables
    cdef Loop loop
    cdef Spectrum *net
    cdef int sizes, stride            # the latter: a path's links for each hop
    cdef Signal[::1] signals          # by call
    cdef double[::1] limits, scales   # by call
    cdef i32[:, ::1] rows_of          # by call and hop: its line of `calls_on`
    cdef double[::1] admitted         # by call: its noise when it was
    cdef double gsnr                  # the sum of those, in dB, since the warm-up
    cdef i32[:, ::1] calls_on         # by fibre of a link: how many, and then which
    cdef i32[::1] first_width         # by path; the Spectrum's own, so that it can be changed
    cdef i64 turn                     # of the request that is being screened
    cdef i32 first_path, last_path    # its paths, whose widths may have been changed
    cdef u8[::1] screened             # by its path: how far
    cdef int hops                     # of the path at hand
    cdef i32[::1] links, rows         # by its hop
    cdef double weight                # of all its links
    cdef i32[::1] link_at             # by line of `calls_on`: its link there, or NOBODY
    cdef i32 witness                  # the call that last refused a start, or NOBODY
    cdef i32 sifted                   # the width for which the next three hold, or NOBODY
    cdef u8[64 * MAX_WORDS] known     # by a window's first start: 1 with its noise, 2 with both
    cdef u8[64 * MAX_WORDS] tolerated
    cdef double[64 * MAX_WORDS + WINDOW] noise_at

    def __init__(self, Interference tables not None):
        self.name, self.tables, self.listens, self.screens = "noise", tables, True, True
        self.witness = NOBODY

    cdef attach(self, const Spectrum *net, object owner):
        self.loop = owner
        self.net, self.sizes = &self.loop.net, self.tables.widths.shape[1]
        self.stride = (net.view.first_link[1] - net.view.first_link[0]) // net.view.hops[0]
        calls, hops = net.view.call_count, self.loop.layout.most_links
        signal = [("allowance", "f8"), ("weight", "f8")]
        signal += [(name, "i4") for name in ("line", "start", "end", "hops")]
        self.signals, self.rows_of = np.zeros(calls, signal), np.zeros((calls, hops), np.int32)
        self.limits, self.scales, self.admitted = np.zeros(calls), np.zeros(calls), np.zeros(calls)
        self.calls_on = np.zeros((net.view.link_count * net.fibre_count, 1 + net.slots), np.int32)
        self.link_at = np.full(len(self.calls_on), NOBODY, np.int32)
        self.links, self.rows = np.zeros((2, hops), np.int32)
        self.screened = np.zeros(net.most_paths, np.uint8)
        self.first_width = np.array(self.loop.layout.first_width)
        self.net.first_width = &self.first_width[0]

    cdef list memory(self):
        return [
            self.signals.base, self.limits.base, self.scales.base, self.rows_of.base,
            self.calls_on.base]

    def reset(self):
        self.gsnr = 0

    def counts(self):
        return {"gsnr": self.gsnr}

    def as_admitted(self):
        """By call, its noise when it was admitted."""
        return np.array(self.admitted)

    def headroom(self, i32 call):
        """In dB, of a call in progress."""
        return -10 * log10(1 - self.signals[call].allowance * self.scales[call] / self.limits[call])

    def noise_of(self, i32 path, int start):
        """That the request at hand would have there. Its slots must be idle."""
        cdef i32 entry = self.first_width[path] + self.net.view.size
        cdef double[WINDOW] noise
        self.follow(path, start)
        if not own_noise(self, self.width_of(entry), start, 1, INFINITY, noise):
            return INFINITY
        return noise[0]

    def signal_on(self, i32 path):
        """The request's format there, its lowest start and the noise at that; None with no room."""
        cdef u64[MAX_WORDS] starts
        self.screen(path, True)
        cdef u64 *vetoed = self.net.request.vetoed
        if not self.net.view.starts(&self.net.view, path, 0, starts):
            self.net.request.vetoed = NULL
            self.net.view.starts(&self.net.view, path, 0, starts)
            self.net.request.vetoed = vetoed
        cdef int start = lowest_in_set(starts, self.net.view.words)
        entry = self.first_width[path] + self.net.view.size
        return None if start < 0 else (entry, start, self.noise_of(path, start))

    cdef inline int rank_of(self, i32 entry) noexcept nogil:
        return self.tables.band_ranks[entry // self.sizes, entry % self.sizes]

    cdef inline int width_of(self, i32 entry) noexcept nogil:
        return self.tables.widths[self.rank_of(entry), entry % self.sizes]

    cdef void begin_request(self) noexcept nogil:
        cdef Spectrum *net = self.net
        if self.turn == net.request.turn:
            return
        self.restore_widths()
        self.turn = net.request.turn
        self.first_path, self.last_path = net.request.first_path, net.request.last_path
        net.request.vetoed = &self.loop.vetoed[0]
        memset(net.request.vetoed, 0, (self.last_path - self.first_path) * net.view.words * 8)
        memset(&self.screened[0], NOT_YET, self.last_path - self.first_path)

    cdef inline void restore_widths(self) noexcept nogil:
        cdef i32 path
        for path in range(self.first_path, self.last_path):
            self.first_width[path] = self.loop.layout.first_width[path]
        self.last_path = self.first_path

    cdef void screen(self, i32 path, bint wholly) noexcept nogil:
        """The first format that has any start at which all is well, and those starts."""
        cdef u8 *screened = &self.screened[path - self.first_path]
        cdef int rank, size = self.net.view.size
        cdef double wanted = self.loop.decider.headroom
        cdef bint found = False, has_room = True
        if screened[0] >= TO_THE_FIRST + wholly:
            return
        screened[0], self.sifted = TO_THE_FIRST + wholly, NOBODY
        for rank in range(self.rank_of(self.first_width[path] + size), self.tables.widths.shape[0]):
            if self.tables.widths[rank, size] < 0 or not has_room:
                break
            if wanted and self.has_a_sturdier_twin(rank, size):
                continue
            self.first_width[path] = rank * self.sizes
            sift(self, path, rank, self.tables.margin * max(wanted, 1), wholly, &has_room, &found)
            if found:
                return
        self.first_width[path], screened[0] = self.loop.layout.first_width[path], WHOLLY
        memset(vetoed_on(self.net, path, 0), 255, 8 * self.net.view.words)

    cdef inline bint has_a_sturdier_twin(self, int rank, int size) noexcept nogil:
        """Whether a later format is as wide, and bears more noise."""
        cdef int later
        for later in range(rank + 1, self.tables.widths.shape[0]):
            if self.tables.widths[later, size] == self.tables.widths[rank, size] and (
                    self.tables.limits[later, size] > self.tables.limits[rank, size]):
                return True
        return False

    cdef Status judge(self, const Spectrum *net, Lightpath *lightpath) noexcept nogil:
        return FINE  # since it was screened

    cdef Cause objection(self, const Spectrum *net, i32 path) noexcept nogil:
        cdef u64[MAX_WORDS] starts
        self.screen(path, False)
        return REFUSED if net.view.starts(&net.view, path, 0, starts) else NOISE

    cdef inline void follow(self, i32 path, int start) noexcept nogil:
        """Make this the path at hand, on the fibres that a call would take at this start."""
        cdef const Spectrum *net = self.net
        cdef const i32 *links = net.view.links + net.view.first_link[path]
        cdef int hop, link, fibre = 0
        for hop in range(self.hops):
            self.link_at[self.rows[hop]] = NOBODY
        self.hops, self.weight = net.view.hops[path], 0
        for hop in range(self.hops):
            link = self.links[hop] = links[hop * self.stride]
            if net.fibre_count > 1:
                fibre = max(lowest_idle_fibre(net, link, start, width_on(net, path)), 0)
            self.rows[hop] = row_of(net, self.tables.stands_for[link], fibre)
            self.link_at[self.rows[hop]] = link
            self.weight += self.tables.weights[link]

    cdef Status taken(
        self, const Spectrum *net, i32 call, const Lightpath *lightpath
    ) noexcept nogil:
        cdef Signal *signal = &self.signals[call]
        cdef int width = self.width_of(lightpath.format), lit = self.tables.lit[width]
        cdef int start = lightpath.starts[0], hop, centre = start + (lit >> 1)
        cdef const i32 *links = net.view.links + net.view.first_link[lightpath.path]
        cdef double ase = 0, interference = 0, scale = self.tables.scale[lit & 1, centre]
        cdef double limit = self.tables.limits[self.rank_of(lightpath.format), lightpath.size]
        cdef i32 link
        cdef i32 *calls
        signal.start, signal.end, signal.hops = start, start + lit, net.view.hops[lightpath.path]
        signal.line, signal.weight = width * self.tables.line_length + self.tables.slots - start, 0
        for hop in range(signal.hops):
            link = links[hop * self.stride]
            self.rows_of[call, hop] = row_of(
                net, self.tables.stands_for[link], fibre_of(net, lightpath, hop * self.stride))
            calls = &self.calls_on[self.rows_of[call, hop], 0]
            signal.weight += self.tables.weights[link]
            ase += self.tables.ase[link, lit & 1, centre]
            interference += self.tables.own[link, width] + self.disturb(signal, link, calls)
            calls[0] += 1
            calls[calls[0]] = call
        self.limits[call], self.scales[call] = limit, scale
        self.admitted[call] = ase + scale * interference
        signal.allowance = (limit - ase) / scale - interference
        self.gsnr -= 10 * log10(self.admitted[call])
        return FINE

    cdef Status released(
        self, const Spectrum *net, i32 call, const Lightpath *lightpath
    ) noexcept nogil:
        cdef const i32 *links = net.view.links + net.view.first_link[lightpath.path]
        cdef int hop
        for hop in range(self.signals[call].hops):
            self.relieve(call, links[hop * self.stride], &self.calls_on[self.rows_of[call, hop], 0])
        self.witness = NOBODY
        self.restore_widths()
        return FINE

    cdef inline double disturb(
        self, const Signal *signal, i32 link, const i32 *calls
    ) noexcept nogil:
        """Add its interference to these calls. Returns theirs with it."""
        cdef const double *sums = &self.tables.rising[self.tables.kinds[link]]
        cdef const double *own = sums + signal.line
        cdef const double *start = sums + signal.start
        cdef const double *end = sums + signal.end
        cdef double weight = self.tables.weights[link], total = 0
        cdef Signal *signals = &self.signals[0]
        cdef Signal *other
        cdef int place
        for place in range(1, 1 + calls[0]):
            other = signals + calls[place]
            other.allowance -= weight * (end[other.line] - start[other.line])
            total += own[other.end] - own[other.start]
        return weight * total

    cdef inline void relieve(self, i32 call, i32 link, i32 *calls) noexcept nogil:
        """Take it off this list, and its interference off the others."""
        cdef const double *sums = &self.tables.rising[self.tables.kinds[link]]
        cdef const double *start = sums + self.signals[call].start
        cdef const double *end = sums + self.signals[call].end
        cdef double weight = self.tables.weights[link]
        cdef Signal *signals = &self.signals[0]
        cdef Signal *other
        cdef int place, its_place = 0
        for place in range(1, 1 + calls[0]):  # its own allowance no longer matters
            other = signals + calls[place]
            other.allowance += weight * (end[other.line] - start[other.line])
            its_place = place if calls[place] == call else its_place
        calls[its_place] = calls[calls[0]]
        calls[0] -= 1


include "gsnr_check.pxi"
