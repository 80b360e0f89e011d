"""The noise of the lightpaths that are lit. signals.pxd describes it."""

cimport cython
from libc.math cimport INFINITY, log10

import numpy as np

from ..core.common cimport NONE, address_of, grown
from ..core.lightpaths cimport SHARED_BACKUP, Lightpath
from ..core.network cimport Network, fibre_of, record_of, share_of
from ..core.paths cimport links_of, section_end
from ..core.spectrum cimport row_of


@cython.final
cdef class Interference:
    def __init__(self, tables, stands_for, leaks, beside):
        """`tables` are NoiseTables. With duplex, one link `stands_for` both of an edge."""
        live = tables.live()
        (kinds, weights, sums), padding = live.cross, ((0, 0), (0, 0), (0, 0), (0, WINDOW))
        self.fixed, self.scale = np.pad(live.fixed, padding[2:]), by_parity(live.scale)
        self.has_bands, self.has_leaks = live.strength is not None, beside is not None
        self.strength = np.pad(live.strength, padding[2:]) if self.has_bands else None
        self.own, self.weights = np.array(live.own, order="C"), np.array(weights)
        self.leaks, self.beside = leaks, beside
        if len(sums) > 1:
            worst = np.diff(sums, prepend=0).max(axis=0, keepdims=True).cumsum(axis=3)
            sums = np.concatenate([sums, worst])
        self.rising = np.pad(sums, padding).ravel()
        self.falling = np.pad(sums[:, ::-1, :, ::-1], padding).ravel()
        self.span, self.line_length = sums.shape[3] // 2, sums.shape[3] + WINDOW
        bands, slots, stride = sums.shape[1], len(live.positions), sums.shape[2] * self.line_length
        self.kinds = (kinds * bands * stride).astype(np.int32)
        self.worst_kind, self.last_band = (len(sums) - 1) * bands * stride, (bands - 1) * stride
        self.positions = live.positions.astype(np.int32)
        self.places = (live.positions + np.arange(slots) * bands // slots * stride).astype(np.int32)
        self.columns = live.columns.astype(np.int32)
        self.width_of = np.searchsorted(tables.lit, np.arange(slots + 1)).astype(np.int32)
        self.stands_for, self.margin = stands_for.astype(np.int32), tables.margin


cdef by_parity(by_centre):
    padded = np.pad(by_centre, [(0, 0)] * (by_centre.ndim - 1) + [(0, 2 * WINDOW + 1)])
    return np.ascontiguousarray(np.stack([padded[..., 0::2], padded[..., 1::2]], axis=-2))


@cython.final
cdef class Signals(Recorder):
    def __init__(self, Interference tables not None, int sharers, bint converts):
        self.tables, self.sharers, self.converts = tables, sharers, converts
        self.hears_lightpaths, self.witness = True, NONE

    cdef attach(self, Network net):
        rows, hops = net.spectrum.link_count * net.spectrum.fibre_count, net.most_links
        self.net, self.lit_on = net, np.zeros(
            (rows, 1 + net.spectrum.slots * self.sharers), np.int32)
        sizes = net.most_segments * sizeof(Signal), net.most_segments * sizeof(Budget), 4 * hops, 8
        self.arrays = [np.zeros((0, size), np.uint8) for size in sizes]

    cdef resize(self):
        self.arrays = [grown(each, self.net.lightpath_capacity) for each in self.arrays]
        self.signals = <Signal *>address_of(self.arrays[0])
        self.budgets = <Budget *>address_of(self.arrays[1])
        self.rows = <i32 *>address_of(self.arrays[2])
        self.first_noise = <double *>address_of(self.arrays[3])

    cdef list memory(self):
        return [self.lit_on.base, *[each[:self.net.lightpath_capacity] for each in self.arrays]]

    def reset(self):
        self.gsnr = 0

    def counts(self):
        return {"gsnr": self.gsnr}

    def gsnr_of(self, i32 call):
        return self.mean_gsnr(call)

    def headroom(self, i32 call):
        """In dB, of a call in progress: the least of any section that carries it."""
        cdef double least = INFINITY
        cdef i32 lightpath, signal, leg = call
        while leg != NONE:
            lightpath = self.net.calls[leg].lightpath
            for signal in range(record_of(self.net, lightpath).segment_count):
                signal += lightpath * self.net.most_segments
                least = min(
                    least, -10 * log10(1 - slack_of(self, signal) / self.budgets[signal].limit))
            leg = self.net.calls[leg].next
        return least

    cdef void carried(self, i32 call) noexcept nogil:
        self.gsnr += self.mean_gsnr(call)

    cdef double mean_gsnr(self, i32 call) noexcept nogil:
        """Of a call that has just been admitted, over its lightpaths by their shares."""
        cdef double noise, total = 0
        cdef i32 lightpath, signal, leg = call
        while leg != NONE:
            lightpath = self.net.calls[leg].lightpath
            noise = self.first_noise[lightpath]
            if record_of(self.net, lightpath).calls > 1 or self.net.calls[call].next != NONE:
                noise = 0
                for signal in range(record_of(self.net, lightpath).segment_count):
                    signal += lightpath * self.net.most_segments
                    noise = max(noise, self.budgets[signal].limit - slack_of(self, signal))
            total -= share_of(self.net, leg) * 10 * log10(noise)
            leg = self.net.calls[leg].next
        return total

    cdef void taken(self, i32 lightpath) noexcept nogil:
        cdef const Lightpath *record = record_of(self.net, lightpath)
        cdef i32 base = lightpath * self.net.most_segments
        cdef int segment, first = 0, last, hop = 0
        cdef double noise, worst = 0
        while first < record.segment_count:
            last, noise = section_end(&self.net.paths, record.path, first), 0
            for segment in range(first, last):
                self.budgets[base + segment].first = base + first
                self.budgets[base + segment].last = base + last
                noise += light(self, lightpath, segment, hop)
                hop += self.signals[base + segment].hops
            if last > first + 1:
                share_out(self, base + first, self.budgets[base + first].limit - noise)
            first, worst = last, max(worst, noise)
        self.first_noise[lightpath] = worst
        if self.converts:
            settle_neighbours(self, lightpath)

    cdef void released(self, i32 lightpath) noexcept nogil:
        cdef const Lightpath *record = record_of(self.net, lightpath)
        cdef const i32 *links = links_of(&self.net.paths, record.path)
        cdef const i32 *rows = self.rows + lightpath * self.net.most_links
        cdef i32 signal = lightpath * self.net.most_segments
        cdef int hop = 0
        for signal in range(signal, signal + record.segment_count):
            for _ in range(self.signals[signal].hops):
                relieve(
                    self, signal, links[hop * self.net.paths.links_per_hop],
                    &self.lit_on[rows[hop], 0])
                if self.tables.has_leaks:
                    leak(self, signal, links[hop * self.net.paths.links_per_hop], rows[hop], -1)
                hop += 1
        self.witness = NONE
        if self.converts:
            settle_neighbours(self, lightpath)


cdef inline double slack_of(Signals self, i32 signal) noexcept nogil:
    """How much more noise its section can bear."""
    return self.signals[signal].allowance * self.budgets[signal].scale


cdef inline double light(Signals self, i32 lightpath, int segment, int first_hop) noexcept nogil:
    """One segment, as if it were its whole section. Returns its noise."""
    cdef const Lightpath *record = record_of(self.net, lightpath)
    cdef i32 link, number = lightpath * self.net.most_segments + segment
    cdef Signal *signal = self.signals + number
    cdef Budget *budget = self.budgets + number
    cdef int hop, step = self.net.paths.links_per_hop, start = record.segments[segment].start
    cdef int lit = self.net.paths.lit[record.segments[segment].format], centre = start + (lit >> 1)
    cdef int width = self.tables.width_of[lit]
    cdef double ase = 0, interference = 0
    cdef i32 *others
    signal.start = self.tables.places[start]
    signal.end = signal.start + (0 if record.role == SHARED_BACKUP else lit)
    budget.column, budget.lit = self.tables.columns[lit] + start, lit
    signal.hops = (
        self.net.paths.link_count[self.net.paths.first_segment[record.path] + segment] // step)
    signal.line = width * self.tables.line_length + self.tables.span - self.tables.positions[start]
    signal.weight = 0
    budget.first_row = lightpath * self.net.most_links + first_hop
    for hop in range(signal.hops):
        link = links_of(&self.net.paths, record.path)[(first_hop + hop) * step]
        self.rows[budget.first_row + hop] = <i32>row_of(
            &self.net.spectrum, self.tables.stands_for[link],
            fibre_of(self.net, record, (first_hop + hop) * step))
        others = &self.lit_on[self.rows[budget.first_row + hop], 0]
        signal.weight += self.tables.weights[link]
        ase += self.tables.fixed[link, budget.column]
        interference += self.tables.own[link, width] + disturb(self, number, link, others)
        if self.tables.has_leaks:
            ase += leak(self, number, link, self.rows[budget.first_row + hop], 1)
        others[0] += 1
        others[others[0]] = number
    budget.limit = self.net.paths.limits[record.segments[segment].format]
    budget.scale = self.tables.scale[lit & 1, centre]
    signal.allowance = (budget.limit - ase) / budget.scale - interference
    return ase + budget.scale * interference


cdef inline double disturb(Signals self, i32 number, i32 link, const i32 *others) noexcept nogil:
    """Add its interference to these signals. Returns theirs with it."""
    cdef const Signal *signal = self.signals + number
    cdef const double *sums = &self.tables.rising[self.tables.kinds[link]]
    cdef const double *own = sums + signal.line
    cdef const double *start = sums + signal.start
    cdef const double *end = sums + signal.end
    cdef double weight = self.tables.weights[link], total = 0
    cdef double caused = weight * strength_of(self.tables, link, self.budgets[number].column)
    cdef bint has_bands = self.tables.has_bands
    cdef Signal *signals = self.signals
    cdef Signal *other
    cdef int place
    for place in range(1, 1 + others[0]):
        other = signals + others[place]
        other.allowance -= caused * (end[other.line] - start[other.line])
        total += (own[other.end] - own[other.start]) * (
            self.tables.strength[link, self.budgets[others[place]].column] if has_bands else 1)
    return weight * total


cdef double leak(Signals self, i32 number, i32 link, i32 row, int sign) noexcept nogil:
    """Add its crosstalk to the signals beside it, or take that off. Returns theirs with it."""
    cdef const Signal *signal = self.signals + number
    cdef const i32 *steps = steps_from(self, row)
    cdef const i32 *others
    cdef const Budget *budget
    cdef Signal *other
    cdef int at, place, lit = self.budgets[number].lit, beside = 0
    for at in range(1, 1 + steps[0]):
        others = &self.lit_on[row + steps[at], 0]
        for place in range(1, 1 + others[0]):
            other, budget = self.signals + others[place], self.budgets + others[place]
            beside += overlap(signal.start, signal.start + lit, other.start, other.end)
            other.allowance -= sign * self.tables.leaks[link] / budget.lit / budget.scale * overlap(
                signal.start, signal.end, other.start, other.start + budget.lit)
    return self.tables.leaks[link] * beside / lit


cdef inline void relieve(Signals self, i32 signal, i32 link, i32 *others) noexcept nogil:
    """Take it off this list, and its interference off the others."""
    cdef const double *sums = &self.tables.rising[self.tables.kinds[link]]
    cdef const double *start = sums + self.signals[signal].start
    cdef const double *end = sums + self.signals[signal].end
    cdef double weight = self.tables.weights[link] * strength_of(
        self.tables, link, self.budgets[signal].column)
    cdef Signal *signals = self.signals
    cdef Signal *other
    cdef int place, its_place = 0
    for place in range(1, 1 + others[0]):  # its own allowance no longer matters
        other = signals + others[place]
        other.allowance += weight * (end[other.line] - start[other.line])
        its_place = place if others[place] == signal else its_place
    others[its_place] = others[others[0]]
    others[0] -= 1


cdef void settle_neighbours(Signals self, i32 lightpath) noexcept nogil:
    """What it has changed on one segment of another lightpath counts for the whole section."""
    cdef int hop, at
    cdef i32 row
    for hop in range(self.net.paths.hops[record_of(self.net, lightpath).path]):
        row = self.rows[lightpath * self.net.most_links + hop]
        settle(self, &self.lit_on[row, 0])
        for at in range(steps_from(self, row)[0] if self.tables.has_leaks else 0):
            settle(self, &self.lit_on[row + steps_from(self, row)[1 + at], 0])


cdef inline void settle(Signals self, const i32 *others) noexcept nogil:
    cdef const Budget *budget
    cdef i32 signal
    cdef int place
    cdef double slack
    for place in range(1, 1 + others[0]):
        budget = self.budgets + others[place]
        if (budget.last == budget.first + 1
                or budget.settled == self.signals[others[place]].allowance):
            continue
        slack = self.budgets[budget.first].settled * self.budgets[budget.first].scale
        for signal in range(budget.first, budget.last):
            slack += (slack_of(self, signal)
                      - self.budgets[signal].settled * self.budgets[signal].scale)
        share_out(self, budget.first, slack)


cdef inline void share_out(Signals self, i32 first, double slack) noexcept nogil:
    """Any one segment of a section could use all of it."""
    cdef i32 signal
    for signal in range(first, self.budgets[first].last):
        self.budgets[signal].settled = self.signals[signal].allowance = (
            slack / self.budgets[signal].scale)
