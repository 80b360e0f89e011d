# A network's wavelengths as bit sets, with the paths and the table that the loop reads.

from wdmcore_policy cimport wdmcore_state

from .common cimport Stream, i16, i32, i64, u8, u64


cdef enum Order:  # in the order of loop.ORDERS
    LOWEST
    HIGHEST
    RANDOM

cdef enum Fit:  # in the order of loop.FITS
    ANY_BLOCK
    SMALLEST_BLOCK
    EXACT_BLOCK

cdef enum:
    # A path's last link is repeated up to a multiple of this, which is harmless. Most paths
    # then take one turn of each loop, and its end is no longer mispredicted.
    PADDING = 4
    NO_PATH = -1
    NO_CALL = -1
    ANY_START = -1

# Where a call is carried. A call of one wavelength has size 0 and width 1.
cdef struct Lightpath:
    i32 path       # NO_PATH if the record holds nothing
    i16 size       # its place among the scenario's sizes
    i16 width      # in slots
    i32 format     # its entry in `Spectrum.widths`, which stands for a size and a modulation
    i32[1] starts  # by piece; records are as long as the scenario's most pieces need
    # Where links have several fibres, that of each link follows. So does a protected call's backup.

# What a decider is asked about. Its size is `Spectrum.view.size`.
cdef struct Request:
    i64 turn        # tells it from earlier ones
    i32 pair
    i32 first_path  # its candidates are the paths from this one
    i32 last_path   # up to, and without, this one
    u64 *vetoed     # starts, by candidate, piece and word; NULL until a veto has refused any

cdef struct Spectrum:
    wdmcore_state view       # what policies see; first, so that its address is the Spectrum's
    Request request          # the one at hand, except in the loops of plain tables
    u64 *idle                # by link and word: the slots that are idle on any of its fibres
    i32 *records             # by call: its Lightpath
    i32 record_length        # in units of i32
    i32 unsettled            # the call, if any, whose record is filled in but holds no slots
    void *inviter            # the Clearer, while a policy may move calls; otherwise NULL
    double *began            # by call: when it was admitted; NULL if nobody may ask
    bint wide                # whether calls have sizes
    int fibre_count          # the most on any link
    i32 most_paths           # of any pair
    const i32 *first_path    # by pair
    const i32 *first_piece   # by path: a piece is a stretch between converters
    const i32 *first_link    # by piece
    const i32 *links         # with no converters, each path's are padded; see PADDING
    const i32 *piece_size    # by piece, without padding
    const i32 *first_width   # by path: where its widths start
    const i32 *widths        # by size, for each band of lengths; 0 beyond every reach
    const i32 *rows          # by path, for the size at hand: its row of the table
    const double *chance     # by row and free count
    i64 row_length
    const u8 *always         # by row: it admits at every free count above 0
    const u64 *allowed       # by row and word
    # The assignment rule.
    bint first_fit           # there is no more to it than taking the lowest start
    Order order
    Fit fit
    i32 highest_from         # calls of this size and above take the highest start
    int usage_sign           # 1 prefers the most used wavelength, -1 the least, 0 neither
    i32 *usage               # by wavelength: its busy links, kept only if usage_sign is not 0
    Stream stream            # the policy's and the assignment's; never the requests'
    # Fibres; see fibres.pxd.
    int slots                # of the widest
    bint switching           # whether a call may take another on each link
    bint by_fibre            # whether a call's starts cannot be read from `idle`
    u64 *fibres              # idle slots by link, fibre and word; `idle` if each link has one
    const u64 *installed     # likewise, all slots
    const u64 *spare         # likewise, those that backups hold; NULL if no call is protected
    i32 *taken_until         # scratch, by link and fibre
    void *protector          # NULL if no call is protected
    # The Cause for which the vetoes would refuse any start on a path that has room, or else
    # REFUSED. NULL if there are none.
    int (*objection)(const Spectrum *net, i32 path) noexcept nogil
    # Settles a path's format and its starts, as in Veto.screen. NULL unless a veto screens.
    void (*screen)(const Spectrum *net, i32 path, bint wholly) noexcept nogil
    void *loop


cdef inline int width_on(const Spectrum *net, i32 path) noexcept nogil:
    """Of the request at hand."""
    return net.widths[net.first_width[path] + net.view.size]


cdef inline int piece_count(const Spectrum *net, i32 path) noexcept nogil:
    return net.first_piece[path + 1] - net.first_piece[path]


cdef inline Lightpath *record_of(const Spectrum *net, i32 call) noexcept nogil:
    return <Lightpath *>(net.records + <i64>call * net.record_length)


cdef inline tuple starts_of(const Spectrum *net, const Lightpath *lightpath):
    return tuple([lightpath.starts[piece] for piece in range(piece_count(net, lightpath.path))])


cdef inline u64 *vetoed_on(const Spectrum *net, i32 path, i32 piece) noexcept nogil:
    """`piece` counts from the path's first."""
    cdef i64 line = <i64>(path - net.request.first_path) * net.view.most_pieces + piece
    return net.request.vetoed + line * net.view.words


cdef inline bint drop_vetoed(const Spectrum *net, i32 path, i32 piece, u64 *starts) noexcept nogil:
    """From a set that is not empty. Returns whether any start is left."""
    if net.request.vetoed == NULL or not net.request.first_path <= path < net.request.last_path:
        return True
    cdef const u64 *vetoed = vetoed_on(net, path, piece)
    cdef u64 anywhere = 0
    cdef int word
    for word in range(net.view.words):
        starts[word] &= ~vetoed[word]
        anywhere |= starts[word]
    return anywhere != 0


cdef inline void idle_on(
    const Spectrum *net, const i32 *links, int count, u64 *found
) noexcept nogil:
    """The slots that are idle on all of these links."""
    cdef int word, hop, words = net.view.words
    cdef u64 common
    for word in range(words):
        common = net.idle[links[0] * words + word]
        for hop in range(1, count):
            common &= net.idle[links[hop] * words + word]
        found[word] = common


cdef inline void idle_on_piece(const Spectrum *net, i32 piece, u64 *found) noexcept nogil:
    idle_on(net, net.links + net.first_link[piece], net.piece_size[piece], found)


cdef inline u64 idle_in_one_word(const Spectrum *net, i32 piece) noexcept nogil:
    """The same where a link has one word, four links at a time for fewer branches."""
    cdef i32 at, lane, last = net.first_link[piece + 1]
    cdef u64 idle = ~<u64>0
    for at in range(net.first_link[piece], last, 4):
        for lane in range(4):
            idle &= net.idle[net.links[min(at + lane, last - 1)]]
    return idle
