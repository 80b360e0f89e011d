# The noise of the lightpaths that are lit, as a share of their signals. Each keeps a running sum of
# its own, which changes when one that shares a link comes or goes. _model/noise/tables.py explains
# the tables.
#
# A signal's *place* is where it stands in a line of `rising` as one that disturbs: its position,
# past the lines of any earlier bands.

from ..core.common cimport i32
from ..core.network cimport Recorder

cdef enum:
    WINDOW = 8  # starts that are judged at one time

cdef struct Signal:   # of a lightpath on one segment
    double allowance  # how much more interference it can bear, before its scale
    double weight     # of all its links
    i32 line          # where its line of `rising` starts for kind 0, less its position
    i32 start         # its place
    i32 end           # of its lit slots; a shared backup is dark, and has none
    i32 hops

cdef struct Budget:   # the rest of a Signal. The segments of a section add up their noise.
    double limit
    double scale
    double settled    # its allowance when the section's were last made to agree
    double added      # scratch
    i32 first, last   # the section's signals
    i32 first_row     # in `rows`
    i32 column
    i32 lit


# What the replications of one scenario share.
cdef class Interference:
    cdef const double[:, ::1] fixed   # by link and column
    cdef const double[:, ::1] strength  # likewise, if it `has_bands`
    cdef const double[:, ::1] scale   # by the lit slots' parity, and half the centre
    cdef const double[:, ::1] own     # by link and width
    cdef const double[::1] weights    # by link
    cdef const double[::1] rising     # `sums`, with each line padded by a window
    cdef const double[::1] falling    # the same with each line reversed, and the bands too
    cdef const i32[::1] kinds, stands_for
    cdef const i32[::1] width_of, columns  # by the number of lit slots
    cdef const i32[::1] positions, places  # by slot
    cdef int span, line_length
    cdef i32 last_band                # where its lines start among those of a kind
    cdef bint has_bands, has_leaks
    cdef const double[::1] leaks      # by link
    cdef const i32[:, ::1] beside     # by fibre: how many cores are adjacent, and the steps to them
    cdef i32 worst_kind               # one whose interference is nowhere below any other's
    cdef double margin


cdef class Signals(Recorder):
    cdef Interference tables
    cdef Signal *signals        # by lightpath and segment
    cdef Budget *budgets        # likewise
    cdef i32 *rows              # by lightpath and hop: its line of `lit_on`
    cdef double *first_noise    # by lightpath: that of its worst section when it was lit
    cdef i32[:, ::1] lit_on     # by fibre of a link: how many signals, and then which
    cdef int sharers            # the most that may hold one slot
    cdef bint converts          # whether a section may have several segments
    cdef i32 witness            # the signal that last refused a start, or NONE
    cdef double gsnr            # the sum over the calls admitted, in dB
    cdef list arrays

    cdef double mean_gsnr(self, i32 call) noexcept nogil


cdef inline double strength_of(Interference tables, i32 link, i32 column) noexcept nogil:
    return tables.strength[link, column] if tables.has_bands else 1


cdef inline const i32 *steps_from(Signals self, i32 row) noexcept nogil:
    """How many rows leak into this one, and then the step to each."""
    return &self.tables.beside[row % self.net.spectrum.fibre_count, 0]


cdef inline int overlap(int start, int end, int other_start, int other_end) noexcept nogil:
    """Crosstalk is the mean over a signal's lit slots, so it goes by how many lie beside others."""
    return max(min(end, other_end) - max(start, other_start), 0)
