"""What the searches for a plan have in common. ejection.pxd describes it."""

import numpy as np

from ..core.common cimport seed_stream, uniform

cdef enum:
    FIRST_WEIGHT = 2 * LINK_COST  # for each slot of a demand's width


cdef class Search:
    def __init__(self, widths, int most, int fixed, seed):
        """The demands are numbered in the order in which they are first placed."""
        self.count, self.widths, self.most, self.fixed = len(widths), widths, most, fixed
        self.limit, self.weights = max(fixed, 1), FIRST_WEIGHT * widths
        self.waiting = np.zeros(self.count, np.int32)
        self.is_placed, self.was_placed = np.zeros((2, self.count), np.uint8)
        seed_stream(&self.stream, seed)

    @property
    def placed(self):
        """By demand, whether the kept plan has it."""
        return np.array(self.was_placed, dtype=bool)

    def begin(self):
        cdef i32 demand
        with nogil:
            for demand in range(self.count):
                self.is_placed[demand] = self.place(demand, FIRST)
                self.waiting[self.waiting_count] = demand
                self.waiting_count += not self.is_placed[demand]
            if self.waiting_count:
                self.limit = self.most
            self.keep()

    def run(self, i64 steps, int bound):
        """So many steps, unless a plan meets the bound first."""
        with nogil:
            while steps and not self.is_over:
                self.step(bound)
                steps -= 1

    def finish(self):
        """Go back to the kept plan, and give each demand the cheapest place that is idle."""
        cdef i32 demand
        with nogil:
            for demand in range(self.count):
                if self.is_placed[demand]:
                    self.lift(demand)
            for demand in range(self.count):
                self.is_placed[demand] = self.was_placed[demand]
                if self.is_placed[demand]:
                    self.recall(demand)
            self.limit = self.most if self.kept_waiting else self.slots
            for _ in range(3):
                for demand in range(self.count):
                    if self.is_placed[demand]:
                        self.lift(demand)
                    self.is_placed[demand] = self.place(demand, IDLE)
            self.keep()

    cdef void step(self, int bound) noexcept nogil:
        cdef i32 demand, at
        while not self.waiting_count:
            if self.slots <= max(bound, self.fixed):
                self.is_over = True
                return
            self.limit = self.slots - 1
            for demand in range(self.count):
                self.weights[demand] = FIRST_WEIGHT * self.widths[demand]
            self.empty_the_top()
            if not self.waiting_count:
                self.keep()
        at = <i32>(uniform(&self.stream) * self.waiting_count)
        self.waiting_count -= 1
        demand, self.waiting[at] = self.waiting[at], self.waiting[self.waiting_count]
        at = self.waiting_count
        self.is_placed[demand] = self.place(demand, EJECT)
        if self.waiting_count > at:
            self.weights[demand] += self.widths[demand]
        if not self.is_placed[demand] and self.limit < self.most:
            self.is_over = True
            return
        if not self.is_placed[demand] and self.kept_waiting:  # it can have no place at all
            self.kept_waiting -= 1
        if not self.waiting_count or self.waiting_count < self.kept_waiting:
            self.keep()

    cdef void eject(self, i32 demand) noexcept nogil:
        self.lift(demand)
        self.is_placed[demand], self.waiting[self.waiting_count] = False, demand
        self.waiting_count += 1

    cdef void keep(self) noexcept nogil:
        self.was_placed[:] = self.is_placed
        self.slots, self.kept_waiting = max(self.copy_to_kept(), self.fixed), self.waiting_count

    cdef bint place(self, i32 demand, Way way) noexcept nogil:
        return False

    cdef void lift(self, i32 demand) noexcept nogil:
        pass

    cdef void empty_the_top(self) noexcept nogil:
        pass

    cdef int copy_to_kept(self) noexcept nogil:
        return 0

    cdef void recall(self, i32 demand) noexcept nogil:
        pass
