# The noise of the lightpaths that are lit, as a share of their signals. Each keeps a running sum of
# its own, which changes when one that shares a link comes or goes. _model/noise/tables.py explains
# the tables.

from ..core.common cimport i32
from ..core.network cimport Recorder

cdef enum:
    WINDOW = 8  # starts that are judged at one time

cdef struct Signal:   # of a lightpath on one segment
    double allowance  # how much more interference it can bear, before its scale
    double weight     # of all its links
    i32 line          # where its line of `rising` starts for kind 0, less its start
    i32 start
    i32 end           # of its lit slots; a shared backup is dark, and has none
    i32 hops

cdef struct Budget:   # the rest of a Signal. The segments of a section add up their noise.
    double limit
    double scale
    double settled    # its allowance when the section's were last made to agree
    double added      # scratch
    i32 first, last   # the section's signals
    i32 first_row     # in `rows`


# What the replications of one scenario share.
cdef class Interference:
    cdef const double[:, :, ::1] ase  # by link, the lit slots' parity, and half the centre
    cdef const double[:, ::1] scale   # likewise
    cdef const double[:, ::1] own     # by link and width
    cdef const double[::1] weights    # by link
    cdef const double[::1] rising     # `sums`, with each line padded by a window
    cdef const double[::1] falling    # the same with each line reversed
    cdef const i32[::1] kinds, stands_for
    cdef const i32[::1] width_of      # by the number of lit slots
    cdef int slots, line_length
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
