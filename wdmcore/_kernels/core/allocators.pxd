# How a request's lightpath is chosen, and how other calls make room for it.

from .candidates cimport Candidates, Room
from .common cimport i32, i64, u64
from .lightpaths cimport Lightpath
from .network cimport Listener

cdef enum Choice:  # how much of a lightpath an allocator has filled in
    REFUSED        # nothing: the call is lost
    ROUTED         # its path; the scenario's assignment picks the starts
    PARTLY_PLACED  # its path and its starts, which are checked, and may be NONE
    PLACED         # its path and its starts, which are sure to be available
    FILLED         # all of it

cdef class Defragmenter


# Each kind of rule is one. With nothing overridden it follows the layout's table and routing.
cdef class Allocator(Listener):
    cdef Candidates candidates
    cdef Room room
    cdef i64 room_time        # `net.changes` when `room` was last found to have some
    cdef Allocator assigner   # the scenario's, if it has one in Python; or None
    cdef Allocator router     # likewise
    cdef bint admits, places, chooses_path, chooses_start  # whether it has each step below
    cdef bint makes_room, weighs_moves, prices_backups     # likewise
    cdef bint takes_lowest    # whether first-fit gives the starts, on one fibre with no constraint
    cdef bint takes_first_path  # the same on any fibres, and the first path admitted is taken
    cdef bint admits_by_count   # whether `admit` reads its free count
    cdef double headroom      # if above 0, the factor by which it wants noise below the limit
    cdef double wait_until    # of the request that it has just decided on; NaN unless it waits
    cdef i32[::1] admitted_paths
    cdef i64[::1] verdicts    # by candidate: twice the turn when it was asked, + 1 if admitted

    # Give the request at hand its lightpaths, or NONE.
    cdef void decide(self, i32 call) noexcept nogil
    # A new lightpath for it: the first choice that no constraint refuses, or NONE.
    cdef i32 place(self) noexcept nogil
    # It may draw from `net.stream`.
    cdef Choice choose(self, Lightpath *lightpath) noexcept nogil
    # Pick each start that is NONE among those of `room`, and fill in the rest.
    cdef bint assign(self, Room *room, Lightpath *lightpath) noexcept nogil
    # A new lightpath for it where this record wishes, if it may have that; or NONE.
    cdef i32 grant(self, const Lightpath *wish, i32 size) noexcept nogil
    cdef void blocked(self) noexcept nogil

    # The steps that the usual `choose` and `assign` take. To refuse, or to pass, answer NONE.
    cdef bint admit(self, i32 path, int free) noexcept nogil
    # One of these paths. If it `places`, it also writes starts in the lightpath.
    cdef i32 choose_path(self, const i32 *paths, int count, Lightpath *lightpath) noexcept nogil
    cdef int choose_start(self, i32 path, int segment, const u64 *starts) noexcept nogil

    # In place of the usual search for moves: for a request with no room; or if it `weighs_moves`,
    # for any, beside the lightpath that it chose.
    cdef void make_room(self, Defragmenter defragmenter, i32 chosen) noexcept nogil
    # Of the cheapest backup in this room, whose starts it writes; infinite if over the limit.
    cdef double backup_cost(self, const Room *room, double limit, Lightpath *backup) noexcept nogil
    # What it thinks of the candidates of the request that it has just decided, as Opinions. It may
    # leave out any, or give several for one. The run goes on as it would have.
    cdef list opinions(self)


# It plans moves in a Transaction, keeps the best plan, and undoes them all. The plan is carried
# out only once the request's fate is settled.
cdef class Defragmenter(Listener):
    cdef Allocator allocator  # which places the calls that are moved
    cdef i32 offer            # where the plan would put the request, or NONE
    cdef bint declined        # whether the agent that was shown the offer did not take it

    # Plan for the request at hand, before an agent is asked about it.
    cdef void foresee(self) noexcept nogil
    # Plan for it now that it has been decided, and give it any offer in place of what it has.
    cdef void plan(self) noexcept nogil
    cdef void carry_out(self) noexcept nogil

    # The rest is for an allocator's `make_room`.
    cdef int most             # moves for one request
    cdef i64 tries            # the runs of slots that the search may yet try to clear
    cdef bint hasty           # whether to pass over a run if any call in it had no room
    cdef bint chains          # whether to make room for such a call, by moving others
    cdef int moves_made(self) noexcept nogil
    # Lists the calls that keep the request from this start. NONE if no moves could free it.
    cdef int in_the_way(self, i32 path, int segment, int start, i32 *calls) noexcept nogil
    # Each says whether it could: move all of those; move one call; or find a start to clear, with
    # so many moves.
    cdef bint clear(self, i32 path, int segment, int start) noexcept nogil
    cdef bint move(self, i32 call, const Lightpath *wish) noexcept nogil
    cdef bint clear_path(self, i32 path, int moves) noexcept nogil
    # Ask the allocator about the request, on the starts that `clear_path` cleared; or with NONE
    # for a path, anywhere. If it is placed, that and the moves so far become the plan.
    cdef bint try_request(self, i32 path) noexcept nogil
    cdef void drop_plan(self) noexcept nogil
    cdef void undo(self, int moves_left) noexcept nogil
