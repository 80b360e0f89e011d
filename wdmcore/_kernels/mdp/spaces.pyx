"""State spaces: enumeration, ranking and the events of each state. See spaces.pxd."""

cimport cython

import numpy as np

from ..core.common cimport Unaliased, Vectorised
from .slabs cimport LANES, Column, column_at, relax_column

# A run of the partition model with a converter: for each event, its rate and the next values
# by x. Where an event or a transfer is impossible, the rate is 0 or the values are keeping's.
cdef struct Stencil:
    double[3] arrival
    double[3] departure  # class 1's is for each call
    const double *arrived[3]
    const double *kept[3]
    const double *transferred[3]


cdef inline void add(
    Moves *out, i32 low, i32 high, double rate, double slope, i64 step
) noexcept nogil:
    out.moves[out.count] = Move(low, high, rate, slope, step, 0, out.options + out.option_count)
    out.count += 1


cdef inline void offer_at(
    Moves *out, i32 move, i32 low, i32 high, i32 row, i64 step
) noexcept nogil:
    """Give a move an option. No later move may have one yet."""
    out.options[out.option_count] = Option(low, high, row, step)
    out.option_count += 1
    out.moves[move].option_count += 1


cdef inline void offer(Moves *out, i32 low, i32 high, i32 row, i64 step) noexcept nogil:
    offer_at(out, out.count - 1, low, high, row, step)


cdef inline i64 triangle(i64 total) noexcept nogil:
    """How many pairs of counts add up to at most `total`."""
    return (total + 1) * (total + 2) // 2


cdef inline i64 pyramid(i64 total) noexcept nogil:
    """Likewise for triples."""
    return (total + 1) * (total + 2) * (total + 3) // 6


cdef class Space:
    cdef void list_moves(self, i64 run, Moves *out) noexcept nogil:
        pass

    cdef bint gather(
        self, i64 run, const double *values, double *best, double *rate
    ) noexcept nogil:
        return False

    cdef bint relax_slab(
        self, i64 run, const double *reward, double *values, double discount_rate, double gain
    ) noexcept nogil:
        return False


cdef Vectorised apply_stencil(
    const Stencil *stencil, i32 side, Unaliased best, Unaliased rate
) noexcept nogil:
    cdef Stencil s = stencil[0]
    cdef double steady = s.arrival[1] + s.arrival[2] + s.departure[1] + s.departure[2]
    cdef i32 x
    # Runs are short, so whole vectors are computed, past the run's end, rather than a slow tail.
    for x in range((side + 3) & ~3):
        best[x] = (
            s.arrival[0] * s.arrived[0][x] + s.arrival[1] * s.arrived[1][x]
            + s.arrival[2] * s.arrived[2][x]
            + s.departure[0] * x * max(s.kept[0][x], s.transferred[0][x])
            + s.departure[1] * max(s.kept[1][x], s.transferred[1][x])
            + s.departure[2] * max(s.kept[2][x], s.transferred[2][x]))
        rate[x] = steady + s.arrival[0] + s.departure[0] * x
    # With the first hop full, class 1 is blocked and class 3 cannot transfer.
    best[side] = (
        s.arrival[1] * s.arrived[1][side] + s.arrival[2] * s.arrived[2][side]
        + s.departure[0] * side * max(s.kept[0][side], s.transferred[0][side])
        + s.departure[1] * max(s.kept[1][side], s.transferred[1][side])
        + s.departure[2] * s.kept[2][side])
    rate[side] = steady + s.departure[0] * side


cdef Vectorised relax_box(
    PartitionSpace self, i32 reserved, const double *reward, double *values, double discount_rate,
    double gain,
) noexcept nogil:
    """To and fro. `reward` and `values` are those of all states."""
    cdef i32 through, block, side = self.wavelengths - reserved, blocks = side // LANES + 1
    cdef Column column
    for through in range(reserved + 1):
        for block in range(blocks):
            column = column_at(self, reserved, through, block, reward, values)
            relax_column(self, &column, discount_rate, gain, False)
    for through in range(reserved, -1, -1):
        for block in range(blocks - 1, -1, -1):
            column = column_at(self, reserved, through, block, reward, values)
            relax_column(self, &column, discount_rate, gain, True)


cdef set_runs(Space self, prefixes, lengths):
    self.prefix = self.prefixes = np.ascontiguousarray(prefixes, dtype=np.int16)
    self.start = self.run_starts = np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])
    self.longest_run = lengths.max()


@cython.final
cdef class PartitionSpace(Space):
    def __init__(self, i32 wavelengths, reserved_range, bint converter, arrival, departure):
        self.wavelengths = wavelengths
        self.least_reserved, self.most_reserved = reserved_range
        self.three_classes = len(arrival) == 3
        self.paired = self.three_classes and not converter
        self.has_own_sweep = self.three_classes and not self.paired
        self.arrival, self.departure = [*arrival, 0][:3], [*departure, 0][:3]
        self.option_rows, self.most_moves, self.default_wins_ties = len(arrival), 10, True
        self.slab_start = np.zeros(wavelengths + 2, dtype=np.int64)
        prefixes, lengths = [], []
        cdef i32 reserved
        for reserved in range(self.least_reserved, self.most_reserved + 1):
            room = wavelengths - reserved + 1
            shape = (1, reserved + 1, room if self.paired else 1, room if self.three_classes else 1)
            grid = np.indices(shape, dtype=np.int16).reshape(4, -1).T
            grid[:, 0] = reserved
            length = room - grid[:, 2] - grid[:, 3] if self.paired else np.full(len(grid), room)
            prefixes.append(grid[length > 0])
            lengths.append(length[length > 0])
            self.slab_start[reserved + 1] = self.slab_start[reserved] + length[length > 0].sum()
        set_runs(self, np.concatenate(prefixes), np.concatenate(lengths))

    cdef i64 rank(self, i32 reserved, i32 through, i32 both, i32 second, i32 first) noexcept nogil:
        cdef i64 side = self.wavelengths - reserved, start = self.slab_start[reserved] + first
        if self.paired:
            return (start + (through + 1) * pyramid(side) - pyramid(side - both)
                    + triangle(side - both) - triangle(side - both - second))
        return start + (through * (side + 1 if self.three_classes else 1) + second) * (side + 1)

    cdef void list_moves(self, i64 run, Moves *out) noexcept nogil:
        cdef i32 reserved = self.prefix[run, 0], through = self.prefix[run, 1]
        cdef i32 both = self.prefix[run, 2], second = self.prefix[run, 3]
        cdef i64 here = self.start[run]
        cdef i32 end = <i32>(self.start[run + 1] - here)
        if through < reserved:
            add(out, 0, end, self.arrival[1], 0,
                self.rank(reserved, through + 1, both, second, 0) - here)
        if through:
            add(out, 0, end, self.departure[1] * through, 0,
                self.rank(reserved, through - 1, both, second, 0) - here)
            if reserved > self.least_reserved:
                offer(out, 0, end, 1, self.rank(reserved - 1, through - 1, both, second, 0) - here)
        if self.paired:
            self.list_paired(run, out)
        else:
            self.list_unpaired(run, out)

    cdef void list_unpaired(self, i64 run, Moves *out) noexcept nogil:
        cdef i32 reserved = self.prefix[run, 0], through = self.prefix[run, 1]
        cdef i32 second = self.prefix[run, 3], side = self.wavelengths - reserved
        cdef i64 here = self.start[run]
        cdef bint may_grow = reserved < self.most_reserved
        add(out, 0, side, self.arrival[0], 0, 1)
        add(out, 1, side + 1, 0, self.departure[0], -1)
        # A transfer takes a wavelength from each hop, so the other hop must have one idle too.
        if may_grow and second < side:
            offer(out, 1, side + 1, 0, self.rank(reserved + 1, through, 0, second, -1) - here)
        if self.three_classes and second < side:
            add(out, 0, side + 1, self.arrival[2], 0, side + 1)
        if second:
            add(out, side, side + 1, self.departure[2] * second, 0, -side - 1)
            add(out, 0, side, self.departure[2] * second, 0, -side - 1)
            if may_grow:
                offer(out, 0, side, 2, self.rank(reserved + 1, through, 0, second - 1, 0) - here)

    cdef bint gather(
        self, i64 run, const double *values, double *best, double *rate
    ) noexcept nogil:
        # The stencil reads a value before the run and up to three after its neighbours, so it
        # cannot serve the first run or the last few slabs.
        if self.paired or run == 0 or self.prefix[run, 0] + 3 > self.most_reserved:
            return False
        cdef i32 reserved = self.prefix[run, 0], through = self.prefix[run, 1]
        cdef i32 second = self.prefix[run, 3], side = self.wavelengths - reserved
        cdef i64 plane = (side + 1) * (side + 1 if self.three_classes else 1)
        cdef const double *origin = values - self.start[run]
        cdef const double *wider = origin + self.slab_start[reserved + 1]  # for class 2, by one
        cdef i64 rows = side if self.three_classes else 1
        cdef bint second_has_room = self.three_classes and second < side
        cdef Stencil s
        s.arrival[0], s.arrived[0] = self.arrival[0], values + 1
        s.arrival[1] = self.arrival[1] if through < reserved else 0
        s.arrived[1] = values + plane if through < reserved else values
        s.arrival[2] = self.arrival[2] if second_has_room else 0
        s.arrived[2] = values + side + 1 if second_has_room else values
        s.departure[0] = self.departure[0]
        s.departure[1] = self.departure[1] * through
        s.departure[2] = self.departure[2] * second
        s.kept[0] = s.transferred[0] = values - 1
        s.kept[1] = s.transferred[1] = values - plane if through else values
        s.kept[2] = s.transferred[2] = values - side - 1 if second else values
        if second < side:
            s.transferred[0] = wider + (through * rows + second) * side - 1
        if through and reserved > self.least_reserved:
            s.transferred[1] = origin + self.slab_start[reserved - 1] + (
                (through - 1) * (side + 2 if self.three_classes else 1) + second) * (side + 2)
        if second:
            s.transferred[2] = wider + (through * rows + second - 1) * side
        apply_stencil(&s, side, best, rate)
        return True

    cdef bint relax_slab(
        self, i64 run, const double *reward, double *values, double discount_rate, double gain
    ) noexcept nogil:
        # A column reads a value on either side of a slab, and the slabs beside it.
        cdef i32 reserved = self.prefix[run, 0]
        if not (self.has_own_sweep and self.least_reserved < reserved <= self.most_reserved - 4):
            return False
        relax_box(self, reserved, reward, values, discount_rate, gain)
        return True

    cdef void list_paired(self, i64 run, Moves *out) noexcept nogil:
        cdef i32 reserved = self.prefix[run, 0], through = self.prefix[run, 1]
        cdef i32 both = self.prefix[run, 2], second = self.prefix[run, 3]
        cdef i64 here = self.start[run]
        cdef i32 end = <i32>(self.start[run + 1] - here)
        cdef bint may_grow = reserved < self.most_reserved
        # A one-hop call takes a wavelength that is busy on the other hop if it can.
        if second:
            add(out, 0, end, self.arrival[0], 0,
                self.rank(reserved, through, both + 1, second - 1, 0) - here)
        else:
            add(out, 0, end - 1, self.arrival[0], 0, 1)
        if end > 1:
            add(out, 0, 1, self.arrival[2], 0,
                self.rank(reserved, through, both, second + 1, 0) - here)
            add(out, 1, end, self.arrival[2], 0,
                self.rank(reserved, through, both + 1, second, -1) - here)
            add(out, 1, end, 0, self.departure[0], -1)
            if may_grow:
                offer(out, 1, end, 0, self.rank(reserved + 1, through, both, second, -1) - here)
        if second:
            add(out, 0, end, self.departure[2] * second, 0,
                self.rank(reserved, through, both, second - 1, 0) - here)
            if may_grow:
                offer(out, 0, end, 2, self.rank(reserved + 1, through, both, second - 1, 0) - here)
        if both:
            add(out, 0, end, self.departure[0] * both, 0,
                self.rank(reserved, through, both - 1, second + 1, 0) - here)
            add(out, 0, end, self.departure[2] * both, 0,
                self.rank(reserved, through, both - 1, second, 1) - here)


@cython.final
cdef class AdmissionSpace(Space):
    def __init__(self, branching, first_path, arrival, departure):
        """`branching[p]` holds, for each node of level p, how many counts path p may have."""
        levels = [np.concatenate([[0], np.cumsum(each, dtype=np.int64)]) for each in branching]
        self.first_child = np.concatenate(levels)
        self.level_start = np.cumsum([0] + [len(each) for each in levels], dtype=np.int64)
        self.first_path, self.arrival, self.departure = first_path, arrival, departure
        self.option_rows, self.most_moves = len(departure), len(departure) + len(arrival)
        last = len(levels) - 1
        nodes = np.arange(len(branching[last]))
        prefixes = np.zeros((len(nodes), max(last, 1)), dtype=np.int16)
        for level in reversed(range(last)):
            parents = np.searchsorted(levels[level], nodes, side="right") - 1
            prefixes[:, level] = nodes - levels[level][parents]
            nodes = parents
        set_runs(self, prefixes, branching[last])

    cdef i64 descend(self, i64 node, i32 level, const i16 *calls, i32 change) noexcept nogil:
        cdef const i64 *children
        while level < self.option_rows - 1:
            children = &self.first_child[self.level_start[level] + node]
            node = children[0] + calls[level] + change
            if node >= children[1]:
                return -1
            level, change = level + 1, 0
        return node

    cdef void list_moves(self, i64 run, Moves *out) noexcept nogil:
        cdef const i16 *calls = &self.prefix[run, 0]
        cdef i64 other, node = 0, here = self.start[run]
        cdef i32 pair, path, room, arrival, last = self.option_rows - 1
        cdef i32 end = <i32>(self.start[run + 1] - here)
        for pair in range(self.arrival.shape[0]):
            arrival = out.count
            add(out, 0, 0, self.arrival[pair], 0, 0)
            for path in range(self.first_path[pair], self.first_path[pair + 1]):
                other = run if path == last else self.descend(node, path, calls, 1)
                if other >= 0:
                    room = <i32>(self.start[other + 1] - self.start[other]) - (path == last)
                    offer_at(out, arrival, 0, room, path, self.start[other] - here + (path == last))
                    out.moves[arrival].high = max(out.moves[arrival].high, room)
                if path == last:
                    add(out, 1, end, 0, self.departure[last], -1)
                    break
                if calls[path]:
                    add(out, 0, end, self.departure[path] * calls[path], 0,
                        self.start[self.descend(node, path, calls, -1)] - here)
                node = self.first_child[self.level_start[path] + node] + calls[path]
