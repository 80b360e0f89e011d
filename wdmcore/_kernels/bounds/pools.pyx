"""The least reward that a pool of slots must lose, whatever it admits. See docs/bound.md.

Let d[n] be the price of one more busy slot when n are busy, rising with n, and D(n, b) the sum of
b of them from n on, or infinite if b more do not fit. If for each n from 0 to the capacity

    sum over the entries of load * min(share, D(n, width)) - n * d[n - 1] >= loss,

then no policy loses less than `loss`. For a given loss, the highest prices that pass follow one by
one from the top, so bisection finds the greatest loss that can be proven.
"""

cimport cython
from libc.math cimport INFINITY, sqrt

import numpy as np

from ..core.common cimport i32, i64


@cython.final
cdef class Pools:
    """An entry is one stream of calls in one pool. A pool's entries of one width are a band."""

    cdef const i64[::1] first_band   # by pool
    cdef const i64[::1] first_entry  # by band
    cdef const i32[::1] widths       # by band
    cdef const i32[::1] capacities   # by pool
    cdef const double[::1] loads     # by entry
    cdef const double[::1] shares
    cdef i32[::1] order              # each band's entries by rising share, kept from call to call
    cdef double[::1] sorted_shares
    cdef double[::1] value_below     # in that order: load times share, summed over those before,
    cdef double[::1] load_above      # and the load of this one and those after; see slot_of
    cdef i64[::1] cursor             # by band: its first entry whose share is above the price
    cdef double[::1] prices, chance, crossing, tail
    cdef double[::1] losses          # by pool, as last found

    def __init__(self, first_band, first_entry, widths, capacities, loads):
        self.first_band, self.first_entry, self.widths = first_band, first_entry, widths
        self.capacities, self.loads = capacities, loads
        self.order = np.arange(len(loads), dtype=np.int32)
        self.sorted_shares = np.zeros(len(loads))
        self.value_below, self.load_above = np.zeros((2, len(loads) + len(widths)))
        self.cursor = np.zeros(len(widths), dtype=np.int64)
        self.prices, self.chance, self.crossing, self.tail = np.zeros((4, capacities.max() + 2))
        self.losses = np.zeros(len(capacities))

    def solve(self, const double[::1] shares, double precision):
        """By pool, a proven loss, within so much of the best; by entry, the share of it lost."""
        lost = np.zeros(shares.shape[0])
        cdef double[::1] lost_view = lost
        cdef Py_ssize_t pool
        self.shares = shares
        with nogil:
            for pool in range(self.capacities.shape[0]):
                self.losses[pool] = self.bisect(pool, self.sort(pool), precision)
                self.find_lost_shares(pool, &lost_view[0])
        return np.array(self.losses), lost

    cdef double sort(self, Py_ssize_t pool) noexcept nogil:
        """Returns all the reward that is offered to the pool."""
        cdef i64 band, at, first, last
        cdef double total = 0
        for band in range(self.first_band[pool], self.first_band[pool + 1]):
            first, last = self.first_entry[band], self.first_entry[band + 1]
            for at in range(first, last):
                self.sorted_shares[at] = self.shares[self.order[at]]
            shell_sort(&self.sorted_shares[first], &self.order[first], last - first)
            self.value_below[slot_of(first, band)] = self.load_above[slot_of(last, band)] = 0
            for at in range(first, last):
                self.value_below[slot_of(at + 1, band)] = (
                    self.value_below[slot_of(at, band)]
                    + self.loads[self.order[at]] * self.sorted_shares[at])
            for at in range(last - 1, first - 1, -1):
                self.load_above[slot_of(at, band)] = (
                    self.load_above[slot_of(at + 1, band)] + self.loads[self.order[at]])
            total += self.value_below[slot_of(last, band)]
        return total

    cdef double bisect(self, Py_ssize_t pool, double offered, double precision) noexcept nogil:
        cdef double low = 1e-200 * offered, high = offered, middle, before = self.losses[pool]
        cdef int side
        if not offered or not self.proves(pool, low):
            self.proves(pool, 0)
            return 0
        if before > low:  # the last answer is usually close
            for side in range(2):
                middle = before / 1.3 if side else min(1.3 * before, high)
                if low < middle < high:
                    low, high = (middle, high) if self.proves(pool, middle) else (low, middle)
        while high > low * (1 + precision):
            middle = sqrt(low) * sqrt(high)
            low, high = (middle, high) if self.proves(pool, middle) else (low, middle)
        self.proves(pool, low)
        return low

    cdef bint proves(self, Py_ssize_t pool, double loss) noexcept nogil:
        """Leaves the prices in `prices`. Each sum is made a little smaller, for rounding error."""
        cdef int busy, capacity = self.capacities[pool]
        cdef i64 band, at, entries = self.entry_count(pool)
        cdef double lost, price, highest = INFINITY
        cdef double safety = 1 - 2.3e-16 * (entries + capacity + 8)
        for band in range(self.first_band[pool], self.first_band[pool + 1]):
            self.cursor[band] = self.first_entry[band + 1]
        for busy in range(capacity, -1, -1):
            lost = 0
            for band in range(self.first_band[pool], self.first_band[pool + 1]):
                at = self.cursor[band]
                if busy + self.widths[band] > capacity:
                    lost += self.value_below[slot_of(at, band)]
                    continue
                price = self.price_of(busy, self.widths[band])
                while at > self.first_entry[band] and self.sorted_shares[at - 1] > price:
                    at -= 1
                self.cursor[band] = at
                lost += self.value_below[slot_of(at, band)]
                lost += price * self.load_above[slot_of(at, band)]
            lost *= safety
            if lost < loss:
                return False
            if busy:
                highest = self.prices[busy - 1] = min(highest, (lost - loss) / busy)
        return True

    cdef inline i64 entry_count(self, Py_ssize_t pool) noexcept nogil:
        return self.first_entry[self.first_band[pool + 1]] - self.first_entry[self.first_band[pool]]

    cdef inline double price_of(self, int busy, int width) noexcept nogil:
        cdef double total = self.prices[busy]
        cdef int slot
        for slot in range(1, width):
            total += self.prices[busy + slot]
        return total

    cdef void find_lost_shares(self, Py_ssize_t pool, double *lost) noexcept nogil:
        """Under the policy that admits a call if its share is above its price."""
        cdef int busy, width, capacity = self.capacities[pool]
        cdef i64 band, at
        self.find_occupancy(pool)
        self.tail[capacity + 1] = 0
        for busy in range(capacity, -1, -1):
            self.tail[busy] = self.tail[busy + 1] + self.chance[busy]
        for band in range(self.first_band[pool], self.first_band[pool + 1]):
            busy, width = 0, self.widths[band]
            for at in range(self.first_entry[band], self.first_entry[band + 1]):
                while (busy + width <= capacity
                       and self.price_of(busy, width) < self.sorted_shares[at]):
                    busy += 1
                lost[self.order[at]] = self.tail[busy] / self.tail[0]

    cdef void find_occupancy(self, Py_ssize_t pool) noexcept nogil:
        """Slots are freed one by one, so the flow up past a count equals the flow down from it."""
        cdef int busy, other, width, capacity = self.capacities[pool]
        cdef i64 band, at
        cdef double price
        for busy in range(capacity + 1):
            self.crossing[busy] = 0
        for band in range(self.first_band[pool], self.first_band[pool + 1]):
            self.cursor[band] = self.first_entry[band]
        for busy in range(capacity + 1):
            self.chance[busy] = self.crossing[busy] / busy if busy else 1
            if self.chance[busy] > 1e200:
                for other in range(capacity + 1):
                    self.chance[other] *= 1e-200
                    self.crossing[other] *= 1e-200
            for band in range(self.first_band[pool], self.first_band[pool + 1]):
                at, width = self.cursor[band], self.widths[band]
                if busy + width <= capacity:
                    price = self.price_of(busy, width)
                    while at < self.first_entry[band + 1] and self.sorted_shares[at] <= price:
                        at += 1
                    self.cursor[band] = at
                    for other in range(busy + 1, busy + width + 1):
                        self.crossing[other] += (
                            self.chance[busy] * self.load_above[slot_of(at, band)])


cdef inline i64 slot_of(i64 entry, i64 band) noexcept nogil:
    """Running sums have one more place than their band has entries."""
    return entry + band


cdef void shell_sort(double *keys, i32 *items, i64 count) noexcept nogil:
    """It is quick on what is nearly in order already."""
    cdef i64 at, hole, gap = 1
    cdef double key
    cdef i32 item
    while gap < count // 9:
        gap = 3 * gap + 1
    while gap:
        for at in range(gap, count):
            key, item, hole = keys[at], items[at], at
            while hole >= gap and keys[hole - gap] > key:
                keys[hole], items[hole] = keys[hole - gap], items[hole - gap]
                hole -= gap
            keys[hole], items[hole] = key, item
        gap //= 3
