# Finding, picking, taking and releasing wavelengths. Part of loop.pyx, so that the compiler can
# inline it there.

# Tags that make the compiler write a loop for each common case, free of the others' tests.
cdef struct OneWord:        # each call takes one wavelength, of at most 64
    char unused

cdef struct ManyWords:
    char unused

cdef struct WideTwoWords:   # calls have widths, and there are at most 128 slots
    char unused

cdef struct WideManyWords:
    char unused

ctypedef fused Grid:
    OneWord
    ManyWords
    WideTwoWords
    WideManyWords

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


cdef u64[129][2] BELOW  # the slots below each, in two words
for _slot in range(129):
    BELOW[<int>_slot] = [run_in_word(0, 0, _slot), run_in_word(1, 0, _slot)]

cdef int[17][4] FIRST_STEPS  # by width up to 16: the shifts that keep_starts would make
for _width in range(17):
    FIRST_STEPS[<int>_width] = [max(0, min(run, _width - run)) for run in (1, 2, 4, 8)]


cdef inline bint is_wide(Grid *_) noexcept nogil:
    return Grid is WideTwoWords or Grid is WideManyWords


cdef inline bint is_general(Grid *_, Cuts *__) noexcept nogil:
    """This case can run any scenario. Only it has the steps that few runs need, such as vetoes."""
    return Grid is WideManyWords and Cuts is Converting


cdef inline int words_of(Grid *_, const Spectrum *net) noexcept nogil:
    if Grid is OneWord:
        return 1
    elif Grid is WideTwoWords:
        return 2
    else:
        return net.view.words


cdef inline int width_of(Grid *grid, const Spectrum *net, i32 path) noexcept nogil:
    return width_on(net, path) if is_wide(grid) else 1


cdef inline i32 first_piece_of(Cuts *_, const Spectrum *net, i32 path) noexcept nogil:
    if Cuts is Continuous:
        return path
    else:
        return net.first_piece[path]


cdef inline int stride_of(Cuts *_) noexcept nogil:
    return PADDING if Cuts is Continuous else 1


cdef inline const i32 *links_of(Cuts *_, const Spectrum *net, i32 piece) noexcept nogil:
    return net.links + (piece if Cuts is EveryLink else net.first_link[piece])


cdef inline bint find_starts(
    Grid *grid, Cuts *cuts, const Spectrum *net, i32 row, i32 piece, int width, u64 *found
) noexcept nogil:
    """Where a call could start on the piece, within the row's wavelengths; and if anywhere."""
    if Grid is WideTwoWords:
        return find_starts_in_two_words(cuts, net, row, piece, width, found)
    cdef int word, lane, words = words_of(grid, net)
    cdef const i32 *link = links_of(cuts, net, piece)
    cdef const i32 *last = links_of(cuts, net, piece + 1)
    cdef const u64 *so_far = net.allowed + row * words
    cdef const u64 *own[PADDING]
    cdef u64 common, anywhere
    while True:
        for lane in range(stride_of(cuts)):
            own[lane] = net.idle + link[lane] * words
        anywhere = 0
        for word in range(words):
            common = so_far[word]
            for lane in range(stride_of(cuts)):
                common &= own[lane][word]
            found[word] = common
            anywhere |= common
        so_far = found
        link += stride_of(cuts)
        if Cuts is EveryLink or link >= last:
            break
    return keep_starts(found, words, width) if is_wide(grid) else anywhere != 0


cdef inline bint find_starts_in_two_words(
    Cuts *cuts, const Spectrum *net, i32 row, i32 piece, int width, u64 *found
) noexcept nogil:
    cdef u64 low = net.allowed[2 * row], high = net.allowed[2 * row + 1]
    cdef const i32 *link = links_of(cuts, net, piece)
    cdef const i32 *last = links_of(cuts, net, piece + 1)
    cdef int lane, step, run = 16
    while True:
        for lane in range(stride_of(cuts)):
            low &= net.idle[2 * link[lane]]
            high &= net.idle[2 * link[lane] + 1]
        link += stride_of(cuts)
        if link >= last:
            break
    # As keep_starts, but with steps of 0 once it is done: widths vary, and a branch would miss.
    for lane in range(4):
        step = FIRST_STEPS[min(width, 16)][lane]
        low &= low >> step | high << 1 << (63 - step)
        high &= high >> step
    while run < width:
        step = min(run, width - run, 63)
        low &= low >> step | high << 1 << (63 - step)
        high &= high >> step
        run += step
    found[0], found[1] = low, high
    return (low | high) != 0


cdef inline void mark(
    Grid *grid, Cuts *cuts, Spectrum *net, i32 piece, int start, int width, bint busy
) noexcept nogil:
    cdef int word, words = words_of(grid, net)
    if net.usage_sign:
        count_usage(net, piece, start, width, busy)
    if Grid is WideTwoWords:
        mark_two_words(cuts, net, piece, start, width, busy)
    elif Grid is WideManyWords:
        for word in range(start >> 6, (start + width + 63) >> 6):
            mark_word(cuts, net, piece, words, word, run_in_word(word, start, width), busy)
    else:
        mark_word(cuts, net, piece, words, start >> 6 if words > 1 else 0, bit_of(start), busy)


cdef inline void count_usage(
    Spectrum *net, i32 piece, int start, int width, bint busy
) noexcept nogil:
    cdef int slot
    for slot in range(start, start + width):
        net.usage[slot] += net.piece_size[piece] if busy else -net.piece_size[piece]


cdef inline void mark_two_words(
    Cuts *cuts, Spectrum *net, i32 piece, int start, int width, bint busy
) noexcept nogil:
    """As mark_word, in a form that compiles to one vector for each link."""
    cdef int lane, word
    cdef u64[2] slots
    cdef u64 *own[PADDING]
    cdef u64[PADDING][2] marked
    cdef const i32 *link = links_of(cuts, net, piece)
    cdef const i32 *last = links_of(cuts, net, piece + 1)
    for word in range(2):
        slots[word] = BELOW[start + width][word] ^ BELOW[start][word]
    while True:
        for lane in range(stride_of(cuts)):
            own[lane] = net.idle + 2 * link[lane]
            for word in range(2):
                marked[lane][word] = (
                    own[lane][word] & ~slots[word] if busy else own[lane][word] | slots[word])
        for lane in range(stride_of(cuts)):
            for word in range(2):
                own[lane][word] = marked[lane][word]
        link += stride_of(cuts)
        if link >= last:
            break


cdef inline void mark_word(
    Cuts *cuts, Spectrum *net, i32 piece, int words, int word, u64 slots, bint busy
) noexcept nogil:
    cdef int lane
    cdef u64 *idle = net.idle + word
    cdef u64 *own[PADDING]
    cdef u64[PADDING] marked
    cdef const i32 *link = links_of(cuts, net, piece)
    cdef const i32 *last = links_of(cuts, net, piece + 1)
    while True:
        # All loads come before any store, so that none has to wait for one.
        for lane in range(stride_of(cuts)):
            own[lane] = idle + link[lane] * words
            marked[lane] = own[lane][0] & ~slots if busy else own[lane][0] | slots
        for lane in range(stride_of(cuts)):
            own[lane][0] = marked[lane]
        link += stride_of(cuts)
        if Cuts is EveryLink or link >= last:
            break


cdef inline int pick(Grid *grid, Spectrum *net, u64 *starts, int width) noexcept nogil:
    """Apply the assignment rule to a set that is not empty, and may be overwritten."""
    cdef int words = words_of(grid, net)
    if net.first_fit:
        return lowest_in_set(starts, words)
    if not is_wide(grid) and net.order == LOWEST and net.fit == ANY_BLOCK and net.usage_sign:
        keep_by_usage(net, starts, words, 1)
        return lowest_in_set(starts, words)
    return pick_by_rule(net, starts, words, width)


cdef inline int survey(
    Grid *grid, Cuts *cuts, const Spectrum *net, i32 path, bint count, u64 *found
) noexcept nogil:
    """Find each piece's starts. Returns the free count; at most 1 unless `count`."""
    cdef int words = words_of(grid, net), free = 64 * MAX_WORDS if count else 1
    cdef int width = width_of(grid, net, path)
    cdef i32 piece, row = net.rows[path]
    if not width:
        return 0
    for piece in range(first_piece_of(cuts, net, path), first_piece_of(cuts, net, path + 1)):
        free = free if find_starts(grid, cuts, net, row, piece, width, found) else 0
        if count and Grid is WideTwoWords:
            free = min(free, count_calls_in_two_words(found[0], found[1], width))
        elif count:
            free = min(free, count_calls(found, words, width))
        found += words
    return free


cdef inline int count_calls_in_two_words(u64 low, u64 high, int width) noexcept nogil:
    """As count_calls. The two words are counted side by side, so that one loop serves both."""
    cdef u64 run = BELOW[min(width, 64)][0]
    cdef int calls = 0
    cdef u64[2] starts
    if (low >> 63 & high) or width > 63:  # a block's starts may lie in both
        starts[0], starts[1] = low, high
        return count_calls(starts, 2, width)
    while low | high:
        calls += (low != 0) + (high != 0)
        low &= ~((low & -low) * run)
        high &= ~((high & -high) * run)
    return calls


cdef inline bint table_admits(Spectrum *net, i32 row, int free) noexcept nogil:
    cdef double chance = net.chance[row * net.row_length + free]
    return chance == 1 or (chance > 0 and uniform(&net.stream) < chance)
