# Gauss-Seidel sweeps of the partition model with a converter and three classes.
#
# A slab is a box of states by (through, second, first) calls. It is swept in columns: LANES values
# of `first` at a time, along `second`. Each step then needs only the one before, which stays in a
# register. Along a row, each load would overlap the last store, and wait for it.
#
# The values stay in double precision: rounded to single, they serve for only the first third of
# the sweeps. A start from the solution at half the wavelengths saves about as many sweeps as it
# costs, and a correction for each slab or plane adds sweeps: most of the error varies within them.

from ..core.common cimport i32, i64, prefetch
from .spaces cimport PartitionSpace

cdef extern from "portable.h" nogil:
    enum: LANES
    ctypedef double Lanes
    Lanes load_lanes(const double *address)
    void store_lanes(double *address, Lanes lanes)
    Lanes larger_lanes(Lanes one, Lanes other)

cdef extern from "math.h" nogil:
    """
    static const double STRETCH = 1.15;
    static const double OPEN[5] = {1, 1, 1, 1, 0};
    static const double BARRED[5] = {0, 0, 0, 0, INFINITY};
    static const double RAMP[4] = {0, 1, 2, 3};
    """
    const double STRETCH  # of each change: over-relaxation saves up to a quarter of the sweeps
    const double *OPEN
    const double *BARRED
    const double *RAMP

cdef struct Column:  # at second = 0; each pointer is to the first lane
    double *values
    const double *reward
    const double *arrived      # after a class 2 arrival; `values` if there is no room
    const double *kept         # after a class 2 departure,
    const double *narrower     # and with its wavelength transferred
    const double *wider        # the same calls, with one more wavelength reserved
    i64 narrower_row           # its stride along `second`
    double arrival, departure  # of class 2
    i32 first, side

cdef struct Walk:  # along a column; the numbers in the names are classes
    Lanes last     # the values of the step before
    Lanes calls_3
    Lanes arrival_1, departure_1
    Lanes outflow  # all rates but those of class 3
    Lanes barred
    Lanes stretch
    double arrival_3, departure_3, gain


cdef inline Column column_at(
    PartitionSpace self, i32 reserved, i32 through, i32 block, const double *reward, double *values
) noexcept nogil:
    cdef Column column
    cdef i64 side = self.wavelengths - reserved, plane = (side + 1) * (side + 1)
    # The last column overlaps the one before, rather than leave a slow tail.
    column.side, column.first = side, min(LANES * block, side + 1 - LANES)
    cdef i64 here = self.slab_start[reserved] + through * plane + column.first
    column.values, column.reward = values + here, reward + here
    column.arrival = self.arrival[1] if through < reserved else 0
    column.departure = self.departure[1] * through
    column.arrived = column.values + (plane if through < reserved else 0)
    column.kept = column.narrower = column.values - (plane if through else 0)
    column.narrower_row = side + 1
    if through:
        column.narrower = values + self.rank(reserved - 1, through - 1, 0, 0, column.first)
        column.narrower_row = side + 2
    column.wider = values + self.rank(reserved + 1, through, 0, 0, column.first)
    return column


cdef inline void relax_column(
    PartitionSpace self, const Column *column, double discount_rate, double gain, bint backwards
) noexcept nogil:
    # In the last lane of the last column the first hop is full: class 1 is blocked, and class 3
    # cannot transfer.
    cdef int shift = 4 - LANES + (column.first + LANES > column.side)
    cdef double first = column.first, start = column.side if backwards else 0
    cdef i64 second, side = column.side
    cdef Walk walk
    walk.gain, walk.arrival_3, walk.departure_3 = gain, self.arrival[2], self.departure[2]
    walk.arrival_1 = self.arrival[0] * load_lanes(OPEN + shift)
    walk.departure_1 = self.departure[0] * (load_lanes(RAMP) + first)
    walk.outflow = walk.arrival_1 + walk.departure_1 + (
        column.arrival + column.departure + discount_rate)
    walk.barred, walk.last = load_lanes(BARRED + shift), load_lanes(OPEN)
    walk.calls_3, walk.stretch = start * load_lanes(OPEN), STRETCH * load_lanes(OPEN)
    # The two ends stand apart, so that the steps between them test for nothing.
    if backwards:
        relax_step(column, &walk, side, True, False, True)
        for second in range(side - 1, 0, -1):
            relax_step(column, &walk, second, True, True, True)
        relax_step(column, &walk, 0, False, True, True)
    else:
        relax_step(column, &walk, 0, False, True, False)
        for second in range(1, side):
            relax_step(column, &walk, second, True, True, False)
        relax_step(column, &walk, side, True, False, False)


cdef inline void relax_step(
    const Column *column, Walk *walk, i64 second, bint has_calls, bint has_room, bint backwards
) noexcept nogil:
    """`has_calls` and `has_room` are of the second hop."""
    cdef Column c = column[0]
    cdef i64 row = c.side + 1, at = second * row
    cdef const double *here = c.values + at
    cdef const double *transferred_1 = c.wider + second * c.side if has_room else here
    cdef double arrival_3 = walk.arrival_3 if has_room else 0
    cdef Lanes ones = load_lanes(OPEN), departure_3 = walk.departure_3 * walk.calls_3
    cdef Lanes transferred_3 = load_lanes(
        c.wider + (second - 1) * c.side if has_calls else here) - walk.barred
    if not backwards:  # the next plane is not in the cache yet
        prefetch(c.reward + at + row * row)
        prefetch(c.arrived + at + row * row)
        prefetch(transferred_1 + c.side * c.side)
    cdef Lanes share = walk.stretch / (walk.outflow + arrival_3 + departure_3)
    cdef Lanes old_part = (ones - walk.stretch) * load_lanes(here)
    cdef Lanes rest = load_lanes(c.reward + at) - walk.gain + walk.arrival_1 * load_lanes(here + 1)
    rest += c.arrival * load_lanes(c.arrived + at) + walk.departure_1 * larger_lanes(
        load_lanes(here - 1), load_lanes(transferred_1 - 1))
    rest += c.departure * larger_lanes(
        load_lanes(c.kept + at), load_lanes(c.narrower + second * c.narrower_row))
    # `last` comes in as late as it can, since each step waits for it.
    if backwards:
        if has_calls:
            rest += departure_3 * larger_lanes(load_lanes(here - row), transferred_3)
        walk.last = rest * share + old_part + arrival_3 * share * walk.last
        walk.calls_3 -= ones
    else:
        if has_room:
            rest += arrival_3 * load_lanes(here + row)
        walk.last = rest * share + old_part + departure_3 * share * larger_lanes(
            walk.last, transferred_3)
        walk.calls_3 += ones
    store_lanes(c.values + at, walk.last)
