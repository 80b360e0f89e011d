"""The Bellman update and the forward step, over any space's runs. Time is continuous.

A state's *residual* is reward + sum(rate * (best next value - value)) - discount_rate * value.
"""

cimport cython
from libc.math cimport INFINITY, isfinite

import numpy as np

from ..core.common cimport Unaliased, Vectorised, i32, i64, u8
from .spaces cimport Move, Moves, Option, Space

# A controller's decisions, by option and state: whether it takes the option, or its chance.
ctypedef fused Decision:
    u8
    double


cdef Vectorised relax_run(
    Unaliased values, const double *reward, const double *drift, const double *outflow,
    i32 length, double discount_rate, double gain
) noexcept nogil:
    cdef i32 x, lane, first
    if length < 4:
        for x in range(length):
            values[x] = (reward[x] - gain + drift[x]) / (outflow[x] + discount_rate)
        return
    # Runs are short, so the last vector overlaps the one before, rather than leave a slow tail.
    for first in range(0, length, 4):
        for lane in range(4):
            x = min(first, length - 4) + lane
            values[x] = (reward[x] - gain + drift[x]) / (outflow[x] + discount_rate)


@cython.final
cdef class Sweeper:
    """Works on the runs from `first` up to `last`, in one thread at a time."""

    cdef Space space
    cdef i64 first, last
    cdef const i64[::1] slab_start
    cdef Moves listed
    cdef object buffers
    cdef double[::1] drift     # by x: sum(rate * best next value), or a residual
    cdef double[::1] outflow   # by x: sum(rate)
    cdef double[::1] best
    cdef double[::1] ramp      # x itself, as a double

    def __init__(self, Space space not None, i64 first, i64 last):
        self.space, self.first, self.last = space, first, last
        edges = np.diff(space.prefixes[first:last, 0], prepend=-1, append=-1)
        self.slab_start = first + np.flatnonzero(edges).astype(np.int64)
        cdef i64[::1] moves = np.zeros(space.most_moves * sizeof(Move) // 8 + 1, np.int64)
        cdef i64[::1] options = np.zeros(space.most_moves * sizeof(Option) // 8 + 1, np.int64)
        self.buffers = moves, options
        self.listed = Moves(<Move *>&moves[0], <Option *>&options[0], 0, 0)
        # The padding keeps two threads' scratch off each other's cache lines.
        self.drift, self.outflow, self.best = np.zeros((3, space.longest_run + 16))
        self.ramp = np.arange(space.longest_run, dtype=float)

    cdef inline i32 open_run(self, i64 run) noexcept nogil:
        """List the run's moves, and return its length."""
        self.listed.count = self.listed.option_count = 0
        self.space.list_moves(run, &self.listed)
        return <i32>(self.space.start[run + 1] - self.space.start[run])

    cdef inline i32 gather(self, i64 run, const double *values) noexcept nogil:
        """Fill `drift` and `outflow` for a run whose first value is at `values`."""
        cdef i32 index, x, which, length = <i32>(self.space.start[run + 1] - self.space.start[run])
        cdef double *drift = &self.drift[0]
        cdef double *outflow = &self.outflow[0]
        cdef double *best = &self.best[0]
        cdef const double *ramp = &self.ramp[0]
        cdef double rate
        cdef Move move
        cdef Option option
        if self.space.gather(run, values, drift, outflow):
            return length
        for x in range(self.open_run(run)):
            drift[x] = outflow[x] = 0
        for index in range(self.listed.count):
            move = self.listed.moves[index]
            for x in range(move.low, move.high):
                best[x] = values[x + move.step]
            for which in range(move.option_count):
                option = move.options[which]
                for x in range(option.low, option.high):
                    best[x] = max(best[x], values[x + option.step])
            for x in range(move.low, move.high):
                rate = move.rate + move.slope * ramp[x]
                drift[x] += rate * best[x]
                outflow[x] += rate
        return length

    def relax(
        self, const double[::1] reward, double[::1] values, double discount_rate, double gain,
        bint backwards, bint own,
    ):
        """Gauss-Seidel sweeps, in place, towards residual = gain in every state.

        Each slab, the runs with one first coordinate, is swept to and fro while it is in the
        cache. `backwards` is the order of the slabs. With `own`, the space's own sweep is used.
        """
        cdef i64 count, slab, first, size, turn, run, here, slabs = self.slab_start.shape[0] - 1
        cdef i32 length
        with nogil:
            for count in range(slabs):
                slab = slabs - 1 - count if backwards else count
                first = self.slab_start[slab]
                size = self.slab_start[slab + 1] - first
                if own and self.space.relax_slab(
                        first, &reward[0], &values[0], discount_rate, gain):
                    continue
                for turn in range(2 * size):
                    run = first + min(turn, 2 * size - 1 - turn)
                    here = self.space.start[run]
                    length = self.gather(run, &values[here])
                    relax_run(
                        &values[here], &reward[here], &self.drift[0], &self.outflow[0], length,
                        discount_rate, gain)

    def residuals(
        self, const double[::1] reward, const double[::1] values, double discount_rate,
        double[::1] out=None,
    ):
        """The least and the greatest residual. `out` gets them all."""
        cdef i64 run, here
        cdef i32 x
        cdef double residual, least = INFINITY, greatest = -INFINITY, total = 0
        cdef bint store = out is not None
        with nogil:
            for run in range(self.first, self.last):
                here = self.space.start[run]
                for x in range(self.gather(run, &values[here])):
                    residual = reward[here + x] + self.drift[x] - (
                        self.outflow[x] + discount_rate) * values[here + x]
                    least, greatest = min(least, residual), max(greatest, residual)
                    total += residual
                    if store:
                        out[here + x] = residual
        if not isfinite(total):  # min and max pass over NaN; the total does not
            return -INFINITY, INFINITY
        return least, greatest

    def decide(
        self, const double[::1] reward, const double[::1] values, double discount_rate,
        u8[:, ::1] take, double margin, bint sticky,
    ):
        """Write the best decisions to `take`, and return their least residual.

        Within `margin` is a tie. It goes to the decision already in `take` if `sticky`, and
        otherwise by the space's rule and then to the earlier option.
        """
        cdef i64 run, here
        cdef i32 x, index, length
        cdef double least = INFINITY
        with nogil:
            for run in range(self.first, self.last):
                here, length = self.space.start[run], self.open_run(run)
                for x in range(length):
                    self.drift[x] = reward[here + x] - discount_rate * values[here + x]
                for index in range(self.listed.count):
                    self.decide_move(
                        self.listed.moves[index], &values[here], &take[0, here], take.shape[1],
                        margin, sticky)
                for x in range(length):
                    least = min(least, self.drift[x])
        return least

    cdef inline void decide_move(
        self, Move move, const double *values, u8 *take, i64 stride, double margin, bint sticky
    ) noexcept nogil:
        cdef i32 x, which
        cdef double value, chosen, bar
        cdef double first_margin = margin if sticky or self.space.default_wins_ties else -margin
        cdef u8 *cell
        cdef u8 *winner
        cdef const Option *option
        for x in range(move.low, move.high):
            chosen, winner = values[x + move.step], NULL
            bar = chosen + first_margin
            for which in range(move.option_count):
                option = move.options + which
                if not option.low <= x < option.high:
                    continue
                cell, value = take + option.row * stride + x, values[x + option.step]
                if value + (2 * margin if sticky and cell[0] else 0) > bar:
                    chosen, winner = value, cell
                    bar = value + margin * (3 if sticky and cell[0] else 1)
                cell[0] = 0
            if winner:
                winner[0] = 1
            self.drift[x] += (move.rate + move.slope * x) * (chosen - values[x])

    def mark_options(self, u8[:, ::1] out):
        """Mark the options that each state has."""
        cdef i64 run
        cdef i32 x, index
        cdef Option option
        with nogil:
            for run in range(self.first, self.last):
                self.open_run(run)
                for index in range(self.listed.option_count):
                    option = self.listed.options[index]
                    for x in range(option.low, option.high):
                        out[option.row, self.space.start[run] + x] = 1

    def fastest_rate(self):
        """A bound on the rate of events in any state."""
        cdef i64 run
        cdef i32 index
        cdef double total, fastest = 0
        cdef const Move *move
        with nogil:
            for run in range(self.first, self.last):
                self.open_run(run)
                total = 0
                for index in range(self.listed.count):
                    move = self.listed.moves + index
                    total += move.rate + move.slope * (move.high - 1)
                fastest = max(fastest, total)
        return fastest

    def flow(
        self, const Decision[:, ::1] take, const double[::1] mass, double[::1] out, double duration
    ):
        """Add to `out` the change in `mass` over a short time. It reaches the neighbouring runs."""
        cdef i64 run, here
        cdef i32 x, index, which
        cdef double *moving = &self.drift[0]
        cdef const double *ramp = &self.ramp[0]
        cdef double *left = &self.best[0]
        cdef double part
        cdef Move move
        cdef Option option
        with nogil:
            for run in range(self.first, self.last):
                here = self.space.start[run]
                self.open_run(run)
                for index in range(self.listed.count):
                    move = self.listed.moves[index]
                    for x in range(move.low, move.high):
                        left[x] = moving[x] = (
                            duration * (move.rate + move.slope * ramp[x]) * mass[here + x])
                        out[here + x] -= moving[x]
                    for which in range(move.option_count):
                        option = move.options[which]
                        for x in range(option.low, option.high):
                            part = moving[x] * take[option.row, here + x]
                            left[x] -= part
                            out[here + x + option.step] += part
                    for x in range(move.low, move.high):
                        out[here + x + move.step] += left[x]

    def transitions(self, const double[:, ::1] take):
        """The states, next states and rates of every transition, for the direct solvers."""
        cdef i64 run, state, count = 0
        cdef i32 x, index, which
        cdef double rate, left
        cdef Move move
        cdef Option option
        for run in range(self.first, self.last):
            count += self.open_run(run) * <i64>(self.listed.count + self.listed.option_count)
        cdef i64[:, ::1] ends = np.empty((2, count), dtype=np.int64)
        cdef double[::1] rates = np.empty(count)
        count = 0
        with nogil:
            for run in range(self.first, self.last):
                self.open_run(run)
                for index in range(self.listed.count):
                    move = self.listed.moves[index]
                    for x in range(move.low, move.high):
                        state = self.space.start[run] + x
                        rate, left = move.rate + move.slope * x, 1
                        for which in range(move.option_count):
                            option = move.options[which]
                            if option.low <= x < option.high:
                                ends[0, count], ends[1, count] = state, state + option.step
                                rates[count] = rate * take[option.row, state]
                                left -= take[option.row, state]
                                count += 1
                        ends[0, count], ends[1, count] = state, state + move.step
                        rates[count] = rate * left
                        count += 1
        return np.asarray(ends[0, :count]), np.asarray(ends[1, :count]), np.asarray(rates[:count])
