# Where a request has room: the starts on a path, after the constraints, and only when asked.

from libc.string cimport memset

from .blocks cimport count_calls
from .common cimport MAX_WORDS, NONE, count_of, i16, i32, i64, u8, u64
from .fibres cimport lowest_idle_fibre
from .layout cimport row_for
from .lightpaths cimport WORKING, Lightpath, Role, fibres_of
from .network cimport Listener, Network
from .paths cimport links_on, segment_count
from .spectrum cimport (
    FIXED_GRID, FLEXIBLE_GRID, FULL_CONVERSION, ONE_SEGMENT, WIDE, Spectrum, find_starts,
)

cdef enum Cause:  # in the order of CAUSES. Each constraint has the next, in the order of the chain.
    REACH
    CAPACITY
    CONTINUITY
    UNREACHABLE
    NO_CAUSE  # it has room; so if the call is lost, the policy refused it
    FIRST_CONSTRAINT

cdef enum:  # what `complete` may answer, besides a segment whose start will not do
    ACCEPTED = -1
    NOT_THIS_PATH = -2

cdef struct Starts:  # on one segment
    i32 format
    int width
    int fibre  # NONE if it takes the lowest idle one of each link
    u64[MAX_WORDS] slots

# A question about one path, and its answer. Each user has one of its own, from `new_room`.
cdef struct Room:
    i32 path
    i32 size
    Role role
    bint wholly               # if not, only the lowest start is sure to be allowed
    const Spectrum *spectrum  # the slots that are open to it
    const u64 *allowed        # those that its row of the table may use
    const u64 *struck         # starts that it may not take, by segment and word; or NULL
    const Lightpath *wish     # starts and formats that it must have, unless they are NONE; or NULL
    const u8 *fibres          # that it must take, by link of the path; or NULL
    i64 search                # tells this search from earlier ones
    int first, last           # the section that is being judged, as segments of the path
    int cause
    Starts *segments

cdef class Candidates


# A link of the chain. Like any listener it may hear of each take and release.
cdef class Constraint(Listener):
    cdef Candidates candidates
    cdef int cause
    cdef bint filters, completes  # whether the methods of those names are to be called
    cdef bint regenerates         # likewise, `find_way` and `lacks_pools`
    cdef bint judges_paths        # whether `filter` looks beyond the section at hand
    cdef bint is_gate             # whether its cause comes before all others, if it `rules_out`
    cdef bint is_firm             # whether it also lowers free counts, and binds a trial cut

    # Strike out starts on the room's section, of which each segment has some. Returns whether each
    # still has.
    cdef bint filter(self, Room *room) noexcept nogil
    # Judge a lightpath that is filled in, and perhaps add to it, as with a backup. It may take the
    # lightpath meanwhile. If it is `tentative`, the answer is all that matters.
    cdef int complete(self, i32 lightpath, bint tentative) noexcept nogil
    # Whether it would refuse the request on this path even if the path were empty.
    cdef bint rules_out(self, i32 path) noexcept nogil
    # Search the first way of the room's path that has room, and leave that as its path.
    cdef bint find_way(self, Room *room, tuple constraints) noexcept nogil
    # Whether there would be one if the pools at the path's sites had no limit.
    cdef bint lacks_pools(self, Room *room) noexcept nogil
    # What the allocator would pay for what `complete` adds; infinite if that is over the limit.
    cdef double added_cost(self, i32 path, double limit) noexcept nogil


cdef class Candidates(Listener):
    cdef tuple filters, completers, firm, nobody
    cdef bint is_strict           # whether a start needs more than that its slots are idle
    cdef i64 struck_turn          # the request that the strikes are for
    cdef int strike_cause         # the nearest of theirs
    cdef int cause_after_strikes  # of the last request that was lost, if they settle it; or NONE
    cdef int plain_case           # the network's, if all that is idle may be taken; or NONE
    cdef bint widens              # whether a call may have another format than its chain's first
    cdef tuple chain, gates
    cdef Constraint regenerators  # or None
    cdef bint may_stop_early      # whether one constraint alone has a say in the starts
    cdef bint is_asking           # whether a plugin's constraint is running, and may ask in turn
    cdef int cause                # of the last lightpath that `complete` refused
    cdef int cause_elsewhere      # the nearest, on any path that a policy tried by itself,
    cdef i64 turn_elsewhere       # for this request
    cdef bint only_elsewhere      # whether its candidates then have no say
    cdef i64 searches
    cdef u64 *struck              # by candidate of the request, segment and word
    cdef i32 *struck_ways         # by candidate: the way that its strikes are for, or NONE
    cdef u64 *struck_in_fits      # those of `first_fit`
    cdef Room *known              # by candidate: the last answer, if its `search` is `net.changes`
    cdef Room room                # scratch
    cdef Room[2] counting         # likewise; the second for a count within a count
    cdef i32 *filled              # scratch, by link and fibre
    cdef list arrays
    cdef readonly list causes     # their names

    cdef new_room(self, Room *room)
    cdef bint find_anywhere(self, Room *room, i32 path, bint wholly) noexcept nogil
    # The same for a question that the caller has put, through these constraints alone.
    cdef bint search(self, Room *room, tuple constraints) noexcept nogil
    # The same where each section is known to have idle slots. If one fails, it is left at hand.
    cdef bint search_sections(self, Room *room, tuple constraints) noexcept nogil
    # The same for the section of this segment alone, in one band or ANY, and on one fibre or NONE.
    cdef bint search_in(
        self, Room *room, int segment, int band, int fibre, tuple constraints) noexcept nogil
    # The same on one segment, in the narrowest format, through the firm constraints alone.
    cdef bint search_segment(self, Room *room, int segment, int band, int fibre) noexcept nogil
    # Each section has the first band that has room. These two are for a room that has some, and
    # give it the bands of a lightpath's starts; or list a segment's starts in all bands.
    cdef bint follow_starts(self, Room *room, const Lightpath *lightpath) noexcept nogil
    cdef void all_starts(self, Room *room, int segment, u64 *slots) noexcept nogil
    # How many calls like it the path could carry, where `find` has found room for one.
    cdef int count(self, const Room *room) noexcept nogil
    # What a policy is told, to whom a path that lacks only a backup still has room.
    cdef int free_count(self, Room *room, i32 path) noexcept nogil
    cdef int width(self, Room *room, i32 path) noexcept nogil
    # The start of the first run of slots from `begin` on that are open to it on a segment of the
    # room's path, with its length; or NONE.
    cdef int next_block(self, Room *room, int segment, int begin, int *length) noexcept nogil
    # The widest call that has room there, whatever the constraints.
    cdef int widest_room(self, i32 path) noexcept nogil

    # ACCEPTED, or the first refusal of a constraint.
    cdef int complete(self, i32 lightpath, bint tentative) noexcept nogil
    # Fill a lightpath in with the lowest starts that `complete` accepts. Returns the cause if none.
    cdef int first_fit(self, Room *room, i32 lightpath, bint tentative) noexcept nogil
    cdef bint rules_out(self, i32 path) noexcept nogil
    cdef double added_cost(self, i32 path, double limit) noexcept nogil
    # The starts that the request at hand is no longer to take there, by segment and word. It then
    # keeps to this way of the path.
    cdef u64 *strikes_on(self, i32 path) noexcept nogil

    # Why the request at hand cannot have this path, or any.
    cdef int cause_on(self, i32 path) noexcept nogil
    cdef int objection(self, Room *room) noexcept nogil
    cdef int cause_of_loss(self) noexcept nogil
    # Once the allocator has given the request up, and before moves make it forget the strikes.
    cdef void weigh_strikes(self) noexcept nogil
    cdef void note_cause(self, int cause, bint only) noexcept nogil


cdef inline bint is_unconstrained(Candidates candidates) noexcept nogil:
    """Whether the request at hand may start wherever its slots are idle."""
    if candidates.is_strict:
        return False
    return candidates.struck_turn != candidates.net.request.turn


cdef inline void ask_about(Network net, Room *room, i32 path, i32 size) noexcept nogil:
    """Put the plainest question."""
    room.path, room.size, room.role, room.wholly = path, size, WORKING, True
    room.spectrum, room.allowed = &net.spectrum, net.layout.all_slots
    room.struck, room.wish, room.fibres = NULL, NULL, NULL


cdef inline bint find(Candidates self, Room *room, i32 path, bint wholly) noexcept nogil:
    """Ask about the request at hand, and say whether every segment has a start.

    If the path has sites, the room is that of the first way which has one.
    """
    cdef int case = self.plain_case
    if self.struck_turn == self.net.request.turn or path >= self.net.layout.candidate_count:
        case = NONE
    ask_about(self.net, room, path, self.net.request.size)
    if case == FIXED_GRID:
        return find_idle(FIXED_GRID, self.net, room)
    if case == FLEXIBLE_GRID:
        return find_idle(FLEXIBLE_GRID, self.net, room)
    if case == FULL_CONVERSION:
        return find_idle(FULL_CONVERSION, self.net, room)
    return self.find_anywhere(room, path, wholly)


cdef inline bint search_ways(Candidates self, Room *room, tuple constraints) noexcept nogil:
    """As `search`, where the path may be regenerated."""
    if self.regenerators is not None and self.net.paths.sites[room.path]:
        return self.regenerators.find_way(room, constraints)
    return self.search(room, constraints)


cdef inline bint find_idle(int case, Network net, Room *room) noexcept nogil:
    """All that `search` would do in a plain case."""
    cdef i32 first = room.path if case & ONE_SEGMENT else net.paths.first_segment[room.path]
    cdef Starts *starts
    cdef int segment
    cdef bint found = True
    for segment in range(1 if case & ONE_SEGMENT else segment_count(&net.paths, room.path)):
        starts = room.segments + segment
        starts.format, starts.width = 0, 1
        starts.fibre = 0 if net.spectrum.fibre_count == 1 else NONE
        if case & WIDE:
            starts.format = net.paths.first_format[first + segment] + room.size
            starts.width = net.paths.widths[starts.format]
        if not starts.width:
            memset(starts.slots, 0, 8 * net.spectrum.words)
        found &= starts.width > 0 and find_starts(
            case, room.spectrum, &net.paths, first + segment, starts.width, room.allowed,
            starts.slots)
    room.cause = REACH
    return found


cdef inline int fibre_at(
    const Room *room, int segment, int place, i32 link, int start
) noexcept nogil:
    """The one that a call would take on this link, which has this place in the path."""
    if room.fibres != NULL:
        return room.fibres[place]
    if room.segments[segment].fibre != NONE:
        return room.segments[segment].fibre
    return lowest_idle_fibre(room.spectrum, link, start, room.segments[segment].width)


cdef inline void fill_in(Network net, const Room *room, Lightpath *lightpath) noexcept nogil:
    """All that follows from its starts, which are among the room's."""
    cdef i32 first = net.paths.first_segment[room.path]
    cdef int segment, at, place = 0
    lightpath.path, lightpath.role = room.path, room.role
    lightpath.segment_count = segment_count(&net.paths, room.path)
    for segment in range(lightpath.segment_count):
        lightpath.segments[segment].format = room.segments[segment].format
        lightpath.segments[segment].width = <i16>room.segments[segment].width
        for at in range(
                net.paths.link_count[first + segment] if net.spectrum.fibre_count > 1 else 0):
            fibres_of(lightpath)[place] = <u8>fibre_at(
                room, segment, place, links_on(&net.paths, first + segment)[at],
                lightpath.segments[segment].start)
            place += 1
