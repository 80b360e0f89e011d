from ..core.common cimport i16, i32, i64

# States are numbered so that those which differ only in their last coordinate, x, stand
# together: a *run*. Along a run each event's rate is linear in x, and it leads a fixed number
# of states away. The kernels ask for a run's events when they need them, and so work on whole
# runs with no stored matrix.

cdef struct Option:  # something that a controller may do in place of an event's default
    i32 low          # open for x in [low, high), within the event's range
    i32 high
    i32 row          # of the controller's decisions
    i64 step         # the next state's number less this state's

cdef struct Move:    # an event
    i32 low          # happens for x in [low, high)
    i32 high
    double rate      # at rate + slope * x
    double slope
    i64 step         # by default: keep the wavelength, or refuse the call
    i32 option_count
    Option *options

cdef struct Moves:   # the events of one run, in buffers that the caller owns
    Move *moves
    Option *options
    i32 count
    i32 option_count


cdef class Space:
    cdef readonly object run_starts  # each run's first state, then the number of states
    cdef readonly object prefixes    # each run's coordinates but the last
    cdef readonly i32 option_rows    # how many different options there are
    cdef readonly i32 longest_run
    cdef readonly bint has_own_sweep  # whether `relax_slab` is of any use
    cdef i32 most_moves              # in a run; bounds its options too
    cdef bint default_wins_ties
    cdef const i64[::1] start
    cdef const i16[:, ::1] prefix

    cdef void list_moves(self, i64 run, Moves *out) noexcept nogil
    # A shortcut for the Bellman update: by x, sum(rate * best next value) and sum(rate), in one
    # pass. `values` points at the run's first. False if the space has no such shortcut.
    cdef bint gather(self, i64 run, const double *values, double *best, double *rate) noexcept nogil
    # Likewise for a Gauss-Seidel sweep, to and fro, of the slab that begins with this run.
    cdef bint relax_slab(
        self, i64 run, const double *reward, double *values, double discount_rate, double gain
    ) noexcept nogil


# Dynamic partitioning. The coordinates are (reserved, class 2 calls, busy on both hops, busy on
# hop 2 only, busy on hop 1 only). With a converter the hops are not paired up: the third is 0,
# and the last two count calls. Option c - 1 transfers at a class c departure.
cdef class PartitionSpace(Space):
    cdef readonly i32 wavelengths
    cdef readonly i32 least_reserved, most_reserved
    cdef readonly bint paired        # no converter, and three classes
    cdef readonly bint three_classes
    cdef double[3] arrival
    cdef double[3] departure
    cdef i64[::1] slab_start         # by reserved wavelengths

    cdef i64 rank(self, i32 reserved, i32 through, i32 both, i32 second, i32 first) noexcept nogil
    cdef void list_unpaired(self, i64 run, Moves *out) noexcept nogil
    cdef void list_paired(self, i64 run, Moves *out) noexcept nogil


# Admission with converters. The coordinates are the calls on each path, and the states are
# the leaves of a tree with a level for each path. Option p admits on path p.
cdef class AdmissionSpace(Space):
    cdef const i64[::1] first_child  # by node; a node's children stand together
    cdef const i64[::1] level_start  # where each level's nodes begin in first_child
    cdef const i32[::1] first_path   # by pair
    cdef const double[::1] arrival   # by pair
    cdef const double[::1] departure  # by path

    # From a node of `level`, go down by these counts, the first changed by `change`, to a run.
    # -1 if there is no such run.
    cdef i64 descend(self, i64 node, i32 level, const i16 *calls, i32 change) noexcept nogil
