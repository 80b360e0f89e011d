# The wavelengths of a network as bit sets: finding, picking, taking and releasing them.
# Part of loop.pyx, so that the compiler can inline it there.

cdef enum Order:  # in the order of loop.ORDERS
    LOWEST
    HIGHEST
    RANDOM

cdef enum:
    # A path's last link is repeated up to a multiple of this, which is harmless. Most paths
    # then take one turn of each loop, and its end is no longer mispredicted.
    PADDING = 4

cdef struct Spectrum:
    wdmcore_state view       # what policies see; first, so that its address is the Spectrum's
    u64 *idle                # by link and word
    const i32 *first_piece   # by path: a piece is a stretch between converters
    const i32 *first_link    # by piece
    const i32 *links         # with no converters, each path's are padded; see PADDING
    const i32 *piece_size    # by piece, without padding
    const i32 *row           # by path: its row of the table
    const double *chance     # by row and free count
    i64 row_length
    const u8 *always         # by row: it admits at every free count above 0
    const u64 *allowed       # by row and word
    Order order
    int usage_sign           # 1 prefers the most used wavelength, -1 the least, 0 neither
    i32 *usage               # by wavelength: its busy links, kept only if usage_sign is not 0
    Stream stream            # the policy's and the assignment's; never the requests'

# Tags that make the compiler write a loop for each common case, free of the others' tests.
cdef struct OneWord:
    char unused
cdef struct ManyWords:
    char unused
ctypedef fused Width:
    OneWord
    ManyWords

cdef struct Continuous:  # every path is one piece
    char unused
cdef struct EveryLink:   # every link is one
    char unused
cdef struct Converting:  # any pieces
    char unused
ctypedef fused Cuts:
    Continuous
    EveryLink
    Converting

cdef struct Tabled:
    char unused
cdef struct Calling:  # there are functions to call
    char unused
ctypedef fused Mode:
    Tabled
    Calling


cdef inline int words_of(Width *_, const Spectrum *net) noexcept nogil:
    if Width is OneWord:
        return 1
    else:
        return net.view.words


cdef inline i32 first_piece_of(Cuts *_, const Spectrum *net, i32 path) noexcept nogil:
    if Cuts is Continuous:
        return path
    else:
        return net.first_piece[path]


cdef inline int stride_of(Cuts *_) noexcept nogil:
    return PADDING if Cuts is Continuous else 1


cdef inline const i32 *links_of(Cuts *_, const Spectrum *net, i32 piece) noexcept nogil:
    return net.links + (piece if Cuts is EveryLink else net.first_link[piece])


cdef inline bint find_idle(
    Width *width, Cuts *cuts, const Spectrum *net, i32 row, i32 piece, u64 *found
) noexcept nogil:
    """The row's wavelengths that are idle on the whole piece, and whether there is any."""
    cdef int word, lane, words = words_of(width, net)
    cdef const i32 *link
    cdef const i32 *last = links_of(cuts, net, piece + 1)
    cdef u64 common, anywhere = 0
    for word in range(words):
        common, link = net.allowed[row * words + word], links_of(cuts, net, piece)
        while True:
            for lane in range(stride_of(cuts)):
                common &= net.idle[link[lane] * words + word]
            link += stride_of(cuts)
            if Cuts is EveryLink or link >= last:
                break
        found[word] = common
        anywhere |= common
    return anywhere != 0


cdef inline void mark(
    Width *width, Cuts *cuts, Spectrum *net, i32 piece, int wavelength, bint busy
) noexcept nogil:
    cdef int lane, words = words_of(width, net)
    cdef u64 *idle = net.idle + (wavelength >> 6 if words > 1 else 0)
    cdef u64 bit = bit_of(wavelength)
    cdef u64 *word[PADDING]
    cdef u64[PADDING] marked
    cdef const i32 *link = links_of(cuts, net, piece)
    cdef const i32 *last = links_of(cuts, net, piece + 1)
    if net.usage_sign:
        net.usage[wavelength] += net.piece_size[piece] if busy else -net.piece_size[piece]
    while True:
        # All loads come before any store, so that none has to wait for one.
        for lane in range(stride_of(cuts)):
            word[lane] = idle + link[lane] * words
            marked[lane] = word[lane][0] & ~bit if busy else word[lane][0] | bit
        for lane in range(stride_of(cuts)):
            word[lane][0] = marked[lane]
        link += stride_of(cuts)
        if Cuts is EveryLink or link >= last:
            break


cdef inline int pick(Width *width, Spectrum *net, u64 *found) noexcept nogil:
    """Apply the assignment rule to a set that is not empty, and may be overwritten."""
    cdef int words = words_of(width, net)
    if net.usage_sign:
        keep_by_usage(net, found, words)
    if net.order == LOWEST:
        return lowest_in_set(found, words)
    return pick_otherwise(net, found, words)


cdef inline void keep_by_usage(const Spectrum *net, u64 *found, int words) noexcept nogil:
    """Leave only the most or the least used wavelengths in the set."""
    cdef int word, earlier, score, best = -2147483647
    cdef u64 rest, bit, kept
    cdef int before
    for word in range(words):
        rest, kept, before = found[word], 0, best
        while rest:
            bit = rest & (~rest + 1)
            score = net.usage_sign * net.usage[64 * word + lowest_bit(rest)]
            kept = (kept & -<u64>(score <= best)) | (bit & -<u64>(score >= best))
            best = max(best, score)
            rest ^= bit
        found[word] = kept
        if word and best > before:
            for earlier in range(word):
                found[earlier] = 0


cdef int pick_otherwise(Spectrum *net, const u64 *found, int words) noexcept nogil:
    cdef int skip, word = 0
    cdef u64 rest
    if net.order == HIGHEST:
        word = words - 1
        while not found[word]:
            word -= 1
        return 64 * word + highest_bit(found[word])
    skip = <int>(uniform(&net.stream) * count_set(found, words))
    while skip >= count_bits(found[word]):
        skip -= count_bits(found[word])
        word += 1
    rest = found[word]
    for _ in range(skip):
        rest &= rest - 1
    return 64 * word + lowest_bit(rest)


cdef inline int survey(
    Width *width, Cuts *cuts, const Spectrum *net, i32 path, bint count, u64 *found
) noexcept nogil:
    """Find each piece's idle wavelengths. Returns the free count; at most 1 unless `count`."""
    cdef int words = words_of(width, net), free = 64 * MAX_WORDS if count else 1
    cdef i32 piece, row = net.row[path]
    for piece in range(first_piece_of(cuts, net, path), first_piece_of(cuts, net, path + 1)):
        free = free if find_idle(width, cuts, net, row, piece, found) else 0
        if count:
            free = min(free, count_set(found, words))
        found += words
    return free


cdef inline bint table_admits(Spectrum *net, i32 row, int free) noexcept nogil:
    cdef double chance = net.chance[row * net.row_length + free]
    return chance == 1 or (chance > 0 and uniform(&net.stream) < chance)


cdef i32 view_idle_count(const wdmcore_state *view, i32 link) noexcept nogil:
    return count_set(view.idle + link * view.words, view.words)


cdef i32 view_free_count(const wdmcore_state *view, i32 path) noexcept nogil:
    cdef const Spectrum *net = <const Spectrum *>view
    cdef u64[MAX_WORDS] found
    cdef i32 piece, free = 64 * MAX_WORDS
    for piece in range(net.first_piece[path], net.first_piece[path + 1]):
        find_idle(<ManyWords *>NULL, <Converting *>NULL, net, net.row[path], piece, found)
        free = min(free, count_set(found, view.words))
    return free


cdef double view_uniform(const wdmcore_state *view) noexcept nogil:
    return uniform(&(<Spectrum *>view).stream)
