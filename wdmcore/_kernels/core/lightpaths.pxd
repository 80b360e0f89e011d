# What is lit, and the calls that it carries. Both are records that a Network keeps by number.

from .common cimport i16, i32, i64, u8

cdef enum Role:
    WORKING
    BACKUP
    SHARED_BACKUP  # which may hold the same slots as others of its kind

cdef struct Segment:
    i16 start   # NONE until it is chosen
    i16 width   # in slots, with the guard
    i32 format

# A call of one wavelength has size 0 and width 1.
cdef struct Lightpath:
    i32 path
    i32 partner        # a working lightpath's backup, or a backup's working lightpath; or NONE
    i32 calls          # that it carries. It goes dark with the last.
    i16 size           # its place among the scenario's sizes
    i16 segment_count
    u8 role
    u8 is_taken        # whether it holds its slots, if only for a trial
    u8 is_shown        # whether Python code has been given an object for it
    Segment[1] segments
    # Where links have several fibres, that of each link follows the last segment.

cdef enum Stage:
    NOT_CARRIED
    CARRIED
    WAITING
    POSTPONED  # its request had to wait, and went on under the number in `next`

# A call that is split has a record like this for each of its lightpaths, which are its *legs*.
cdef struct Call:
    i32 lightpath  # NONE if it is lost
    i32 path       # that of its lightpath, as listed for its own pair
    i32 next       # leg, or NONE
    i16 size
    u8 stage       # only the first leg has one
    u8 is_part     # whether the leg carries only the share that its History gives

# What few runs need to know of a call. It stands apart, so that the others' records stay small.
cdef struct History:
    double arrived, began
    double holding  # NaN until it is known
    double share
    i64 request     # how many came before it
    i64 age         # how many were admitted before it
    i32 pair
    i32 first_number  # that it had before it waited, until the end of that is told; or NONE


cdef inline u8 *fibres_of(const Lightpath *lightpath) noexcept nogil:
    """By link of its path. Only a network with several fibres fills these in."""
    return <u8 *>(<const Segment *>lightpath.segments + lightpath.segment_count)
