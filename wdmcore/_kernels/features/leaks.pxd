# Crosstalk under live noise, for a window of starts on a segment.

from ..core.common cimport i32, u64
from .signals cimport WINDOW, Budget, Signal, Signals, overlap, steps_from

cdef struct Window:
    int hops
    const i32 *rows   # by hop
    const i32 *links  # likewise
    int place         # of its first start
    int lit


cdef inline void add_leaks(Signals self, const Window *window, double *noise) noexcept nogil:
    """By start: what the signals beside it would leak into the request."""
    cdef const i32 *steps = steps_from(self, window.rows[0])
    cdef const i32 *others
    cdef const Signal *other
    cdef int hop, at, place, lane, first = window.place
    cdef double leak
    for hop in range(window.hops):
        leak = self.tables.leaks[window.links[hop]] / window.lit
        for at in range(1, 1 + steps[0]):
            others = &self.lit_on[window.rows[hop] + steps[at], 0]
            for place in range(1, 1 + others[0]):
                other = self.signals + others[place]
                for lane in range(WINDOW if is_near(window, other.start, other.end) else 0):
                    noise[lane] += leak * overlap(
                        first + lane, first + lane + window.lit, other.start, other.end)


cdef inline u64 leaking_lanes(
    Signals self, const Window *window, const i32 *link_at
) noexcept nogil:
    """The starts at which it would push one of them over its limit. `link_at` is by row."""
    cdef const i32 *steps = steps_from(self, window.rows[0])
    cdef const i32 *others
    cdef const Signal *other
    cdef const Budget *budget
    cdef int hop, at, place, own, lane, first = window.place
    cdef i32 link
    cdef double leak
    cdef u64 lanes = 0
    for hop in range(window.hops):
        for at in range(1, 1 + steps[0]):
            others = &self.lit_on[window.rows[hop] + steps[at], 0]
            for place in range(1, 1 + others[0]):
                other, budget, leak = self.signals + others[place], self.budgets + others[place], 0
                if not is_near(window, other.start, other.start + budget.lit):
                    continue
                for own in range(other.hops):
                    link = link_at[self.rows[budget.first_row + own] - steps[at]]
                    leak += self.tables.leaks[link] if link >= 0 else 0
                for lane in range(WINDOW):
                    own = overlap(
                        first + lane, first + lane + window.lit, other.start,
                        other.start + budget.lit)
                    if own and leak * own / budget.lit > other.allowance * budget.scale:
                        lanes |= 1 << lane
    return lanes


cdef inline bint add_leaked_harm(Signals self, const Window *window, bint adds) noexcept nogil:
    """As `add_harm` in noise.pyx, for the first start alone."""
    cdef const i32 *steps = steps_from(self, window.rows[0])
    cdef const i32 *others
    cdef const Signal *other
    cdef const Budget *budget
    cdef Budget *section
    cdef int hop, at, place, own
    cdef bint is_too_much = False
    for hop in range(window.hops):
        for at in range(1, 1 + steps[0]):
            others = &self.lit_on[window.rows[hop] + steps[at], 0]
            for place in range(1, 1 + others[0]):
                other, budget = self.signals + others[place], self.budgets + others[place]
                section, own = self.budgets + budget.first, overlap(
                    window.place, window.place + window.lit, other.start, other.start + budget.lit)
                section.added = 0 if not adds else (
                    section.added + self.tables.leaks[window.links[hop]] * own / budget.lit)
                is_too_much |= own > 0 and section.added > other.allowance * budget.scale
    return is_too_much


cdef inline bint is_near(const Window *window, int start, int end) noexcept nogil:
    return start < window.place + WINDOW + window.lit and window.place < end
