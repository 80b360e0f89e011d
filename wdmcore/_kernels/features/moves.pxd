# Moving calls in progress, to make room for a request.
#
# A mover searches by really moving calls, with every observer told, so that a decider always sees
# the network as it would be. It keeps the best plan, and puts all calls back. The plan is carried
# out only once the request's fate is settled.

from ..core.common cimport Stream, i32, i64, u8, u64
from ..core.lightpaths cimport Mover, Status
from ..core.spectrum cimport Lightpath, Spectrum
from ..loop.loop cimport Loop


cdef enum:
    CANNOT = 255  # as a count of the calls in the way: so many, or no such start


# So many calls, each with a lightpath.
cdef class Placements:
    cdef int count
    cdef i32[::1] calls
    cdef i32[:, ::1] records

    cdef Lightpath *at(self, int place) noexcept nogil
    cdef void add(self, i32 call, const Lightpath *lightpath) noexcept nogil


cdef class Planner(Mover):
    cdef Loop loop
    cdef Spectrum *net
    cdef i32 call, pair, size     # the request that room is being made for
    cdef Placements planned       # where the offer needs other calls to go
    cdef Placements spare         # the records that the next two and `offer` point to
    cdef Lightpath *trial         # what the decider last filled in
    cdef Lightpath *chosen        # what it chose for the request, before any move
    cdef i64 moves                # those kept since the warm-up
    cdef bint foreseen            # whether there is a plan for the request at hand already
    cdef Stream stream_after      # as that plan left it

    cdef Status search(self) noexcept nogil
    cdef Status make_planned_moves(self) noexcept nogil
    cdef void begin(self) noexcept nogil
    cdef void pose_request(self) noexcept nogil
    cdef void pose_call(self, i32 call, const Lightpath *lightpath) noexcept nogil
    cdef bint has_room(self) noexcept nogil
    cdef bint has_room_on(self, i32 path) noexcept nogil
    cdef bint is_objected_to(self, i32 path) noexcept nogil
    cdef void copy(self, Lightpath *target, const Lightpath *source) noexcept nogil
    cdef Status lift(self, i32 call) noexcept nogil
    cdef Status put(self, i32 call, const Lightpath *lightpath) noexcept nogil
    cdef Status report(self, i32 call, const Lightpath *after) noexcept nogil


cdef struct Run:  # of slots on a piece, that is being kept for the request
    i32 piece
    int start
    int width


# Methods that return an int give 1 for success, 0 for none, and a Status below 0 for an error.
cdef class Clearer(Planner):
    cdef int most                 # moves for one request
    cdef bint reroutes            # whether a call may change its path
    cdef Placements undone        # the moves made so far, each with where its call came from
    cdef Placements done          # and likewise where it went
    cdef i32[:, ::1] holders      # by fibre of a link, and slot; stale unless a call works there
    cdef i64[::1] seen            # by call: the last listing that met it,
    cdef i32[::1] seen_at         # and at which start
    cdef i64 listings
    cdef i32[::1] listed          # scratch: the calls in the way
    cdef i32[::1] forced          # by piece: the start that was cleared there, or ANY_START
    cdef u8[:, ::1] first_counts  # by candidate and start: the calls in the way on its first piece
    cdef i64[::1] counted         # by candidate: the search for which those were counted
    cdef i64 searches
    cdef u8[::1] refused          # by candidate: whether the decider has refused the request there
    cdef u8[:, ::1] later_counts  # by start: for any other piece, and for a call that is helped
    cdef i64[::1] mobility        # by call: twice the search that looked, + 1 if it had room
    cdef i64 tries                # the runs that the search may yet try to clear
    cdef bint hasty               # whether to pass over a run if any call in it had no room
    cdef bint chains              # whether to make room for such a call, by moving others
    cdef i32 helped               # that call, meanwhile; or NO_CALL
    cdef Run[::1] runs
    cdef int run_count
    cdef u8[:, ::1] run_fibres    # by run and link of its piece; the last line is scratch
    cdef int fibre                # without switching, the one that is being cleared; or NO_FIBRE
    cdef u64[::1] unkept          # the words of `idle` that those runs have replaced
    cdef Status failure           # of a step that a policy asked for

    cdef int clear_path(self, i32 path, int moves) noexcept nogil
    cdef int clear_pieces(self, i32 path, int moves) noexcept nogil
    cdef int clear_piece(self, i32 path, i32 piece, int fewest, int most) noexcept nogil
    cdef int clear_run(self, i32 path, i32 piece, int start) noexcept nogil
    cdef const u8 *count_in_the_way(self, i32 path, i32 piece) noexcept nogil
    cdef int list_in_the_way(self, Run run, const u8 *fibres, i32 *calls) noexcept nogil
    cdef int count_stuck(self, int count) noexcept nogil
    cdef void pose_move(self, i32 call) noexcept nogil
    cdef int move_away(self, i32 call) noexcept nogil
    cdef int help_to_move(self, i32 call, int moves) noexcept nogil
    cdef void find_barred(self, i32 piece, i32 call, u64 *slots) noexcept nogil
    cdef Status move(self, i32 call, const Lightpath *lightpath) noexcept nogil
    cdef void keep_runs(self, bint kept) noexcept nogil
    cdef int try_request(self, i32 path) noexcept nogil
    cdef void keep_plan(self) noexcept nogil
    cdef Status undo(self, int moves_left) noexcept nogil
    cdef Status follow_rule(self) noexcept nogil
    cdef Status ask_policy(self) noexcept nogil
