# A network's wavelengths as bit sets, with the paths and the table that the loop reads.

from wdmcore_policy cimport wdmcore_state

from .common cimport Stream, i32, i64, u8, u64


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

cdef struct Spectrum:
    wdmcore_state view       # what policies see; first, so that its address is the Spectrum's
    u64 *idle                # by link and word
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


cdef inline int width_on(const Spectrum *net, i32 path) noexcept nogil:
    """Of the request at hand."""
    return net.widths[net.first_width[path] + net.view.size]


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
