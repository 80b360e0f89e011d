# Links with several fibres. A call takes the same slots along a piece, on the lowest fibre of each
# link where they are idle; or without switching, on the lowest that has room from end to end.
#
# All of this holds for one fibre too. `allowed` is a set that a call's slots must lie in, or NULL.

from .blocks cimport count_calls, keep_starts, next_in, run_in_word
from .common cimport MAX_WORDS, bit_of, contains, count_set, i32, i64, u8, u64
from .spectrum cimport Lightpath, Spectrum, drop_vetoed, piece_count


cdef enum:
    NO_FIBRE = -1


cdef inline u8 *fibres_of(const Spectrum *net, const Lightpath *lightpath) noexcept nogil:
    """By link of its path. Only records of a network with several fibres have these."""
    return <u8 *>(<const i32 *>lightpath.starts + net.view.most_pieces)


cdef inline int fibre_of(const Spectrum *net, const Lightpath *lightpath, int at) noexcept nogil:
    return fibres_of(net, lightpath)[at] if net.fibre_count > 1 else 0


cdef inline i64 row_of(const Spectrum *net, i32 link, int fibre) noexcept nogil:
    return <i64>link * net.fibre_count + fibre


cdef inline u64 *idle_in_fibre(const Spectrum *net, i32 link, int fibre) noexcept nogil:
    return net.fibres + row_of(net, link, fibre) * net.view.words


cdef inline int idle_count(const Spectrum *net, i32 link) noexcept nogil:
    return count_set(idle_in_fibre(net, link, 0), net.fibre_count * net.view.words)


cdef inline bint has_run(const u64 *slots, int words, int start, int width) noexcept nogil:
    if width == 1:
        return contains(slots, start)
    return next_in(slots, words, start, False) >= start + width


cdef inline int lowest_idle_fibre(
    const Spectrum *net, i32 link, int start, int width
) noexcept nogil:
    cdef const u64 *idle = idle_in_fibre(net, link, 0)
    cdef int fibre, lowest = NO_FIBRE, words = net.view.words
    for fibre in range(net.fibre_count - 1, -1, -1):  # with no early exit to mispredict
        lowest = fibre if has_run(idle + fibre * words, words, start, width) else lowest
    return lowest


cdef inline bint starts_in_fibre(
    const Spectrum *net, i32 piece, int fibre, int width, const u64 *allowed, u64 *starts
) noexcept nogil:
    cdef const i32 *links = net.links + net.first_link[piece]
    cdef int word, at
    for word in range(net.view.words):
        starts[word] = ~<u64>0 if allowed == NULL else allowed[word]
        for at in range(net.piece_size[piece]):
            starts[word] &= idle_in_fibre(net, links[at], fibre)[word]
    return keep_starts(starts, net.view.words, width)


cdef inline bint starts_with_switching(
    const Spectrum *net, i32 piece, int width, const u64 *allowed, u64 *starts
) noexcept nogil:
    cdef const i32 *links = net.links + net.first_link[piece]
    cdef int word, at, fibre, words = net.view.words
    cdef u64[MAX_WORDS] own, on_link
    cdef u64 anywhere = 0
    for word in range(words):
        starts[word] = ~<u64>0 if allowed == NULL else allowed[word]
    keep_starts(starts, words, width)
    for at in range(net.piece_size[piece]):
        for word in range(words):
            on_link[word] = 0
        for fibre in range(net.fibre_count):
            for word in range(words):
                own[word] = idle_in_fibre(net, links[at], fibre)[word]
            keep_starts(own, words, width)
            for word in range(words):
                on_link[word] |= own[word]
        anywhere = 0
        for word in range(words):
            starts[word] &= on_link[word]
            anywhere |= starts[word]
        if not anywhere:
            break
    return anywhere != 0


cdef inline int lowest_fibre_with_room(
    const Spectrum *net, i32 path, int width, const u64 *allowed, bint heed_vetoes
) noexcept nogil:
    cdef u64[MAX_WORDS] starts
    cdef int fibre, piece
    for fibre in range(net.fibre_count):
        for piece in range(piece_count(net, path)):
            if not starts_in_fibre(
                    net, net.first_piece[path] + piece, fibre, width, allowed, starts):
                break
            if heed_vetoes and not drop_vetoed(net, path, piece, starts):
                break
        else:
            return fibre
    return NO_FIBRE


cdef inline bint starts_over_fibres(
    const Spectrum *net, i32 path, i32 piece, int width, const u64 *allowed, u64 *starts
) noexcept nogil:
    """Those on a piece of a path that have not been vetoed; and whether there are any."""
    cdef i32 own = net.first_piece[path] + piece
    cdef int word, fibre
    if net.switching:
        return starts_with_switching(net, own, width, allowed, starts) and drop_vetoed(
            net, path, piece, starts)
    fibre = lowest_fibre_with_room(net, path, width, allowed, True)
    if fibre == NO_FIBRE:
        for word in range(net.view.words):
            starts[word] = 0
        return False
    starts_in_fibre(net, own, fibre, width, allowed, starts)
    return drop_vetoed(net, path, piece, starts)


cdef inline bint fits_over_fibres(const Spectrum *net, i32 path, int width) noexcept nogil:
    """Whether a call of this width has room on the path, whatever was vetoed."""
    cdef u64[MAX_WORDS] starts
    cdef i32 piece
    if not net.switching:
        return lowest_fibre_with_room(net, path, width, NULL, False) != NO_FIBRE
    for piece in range(net.first_piece[path], net.first_piece[path + 1]):
        if not starts_with_switching(net, piece, width, NULL, starts):
            return False
    return True


cdef inline int free_over_fibres(
    const Spectrum *net, i32 path, int width, const u64 *allowed
) noexcept nogil:
    """How many more calls of this width the path could carry."""
    cdef u64[MAX_WORDS] starts
    cdef int fibre, fewest, total = 0
    cdef i32 piece
    for fibre in range(1 if net.switching else net.fibre_count):
        fewest = net.row_length
        for piece in range(net.first_piece[path], net.first_piece[path + 1]):
            if net.switching:
                fewest = min(fewest, free_with_switching(net, piece, width, allowed))
            else:
                starts_in_fibre(net, piece, fibre, width, allowed, starts)
                fewest = min(fewest, count_calls(starts, net.view.words, width))
        total += fewest
    return total


cdef inline int free_with_switching(
    const Spectrum *net, i32 piece, int width, const u64 *allowed
) noexcept nogil:
    """It places them by first-fit, and keeps in `taken_until` how far each fibre is filled."""
    cdef const i32 *links = net.links + net.first_link[piece]
    cdef u64[MAX_WORDS] starts
    cdef int at, fibre, start, calls, total = 0, words = net.view.words
    starts_with_switching(net, piece, width, allowed, starts)
    for at in range(net.piece_size[piece]):
        for fibre in range(net.fibre_count):
            net.taken_until[row_of(net, links[at], fibre)] = 0
    start = next_in(starts, words, 0, True)
    while start < 64 * words:
        calls = net.fibre_count
        for at in range(net.piece_size[piece]):
            calls = min(calls, fill_fibres(net, links[at], start, width, 0))
        for at in range(net.piece_size[piece] if calls and width > 1 else 0):
            fill_fibres(net, links[at], start, width, calls)
        total += calls
        start = next_in(starts, words, start + 1, True)
    return total


cdef inline int fill_fibres(
    const Spectrum *net, i32 link, int start, int width, int calls
) noexcept nogil:
    """So many of those that could still take a call at this start. Returns how many could."""
    cdef i32 *taken_until = net.taken_until + row_of(net, link, 0)
    cdef int fibre, count = 0
    cdef bint could
    for fibre in range(net.fibre_count):
        could = (taken_until[fibre] <= start) & has_run(
            idle_in_fibre(net, link, fibre), net.view.words, start, width)
        if count < calls and could:
            taken_until[fibre] = start + width
        count += could
    return count


cdef inline bint pick_fibres(const Spectrum *net, Lightpath *lightpath) noexcept nogil:
    """For a lightpath that has its starts. Returns whether its slots are idle."""
    cdef int fibre
    if net.switching:
        return take_fibre(net, lightpath, NO_FIBRE)
    for fibre in range(net.fibre_count):
        if take_fibre(net, lightpath, fibre):
            return True
    return False


cdef inline bint take_fibre(const Spectrum *net, Lightpath *lightpath, int fibre) noexcept nogil:
    """This one on every link; or with NO_FIBRE, the lowest of each."""
    cdef i32 piece, first = net.first_piece[lightpath.path]
    cdef const i32 *link = net.view.links + net.view.first_link[lightpath.path]
    cdef int own, start, at = 0, width = lightpath.width
    for piece in range(piece_count(net, lightpath.path)):
        start = lightpath.starts[piece]
        for _ in range(net.piece_size[first + piece]):
            if fibre == NO_FIBRE:
                own = lowest_idle_fibre(net, link[at], start, width)
            elif has_run(idle_in_fibre(net, link[at], fibre), net.view.words, start, width):
                own = fibre
            else:
                own = NO_FIBRE
            if own == NO_FIBRE:
                return False
            if net.fibre_count > 1:
                fibres_of(net, lightpath)[at] = <u8>own
            at += 1
    return True


cdef inline void mark_lightpath(
    Spectrum *net, const Lightpath *lightpath, bint busy
) noexcept nogil:
    cdef i32 piece, first = net.first_piece[lightpath.path]
    cdef const i32 *link = net.view.links + net.view.first_link[lightpath.path]
    cdef int word, start, fibre, at = 0, width = lightpath.width
    for piece in range(piece_count(net, lightpath.path)):
        start = lightpath.starts[piece]
        for _ in range(net.piece_size[first + piece]):
            fibre = fibre_of(net, lightpath, at)
            if width == 1:
                mark_slots(net, link[at], fibre, start >> 6, bit_of(start), busy)
            else:
                for word in range(start >> 6, (start + width + 63) >> 6):
                    mark_slots(net, link[at], fibre, word, run_in_word(word, start, width), busy)
            at += 1


cdef inline void mark_slots(
    Spectrum *net, i32 link, int fibre, int word, u64 slots, bint busy
) noexcept nogil:
    """Of one word."""
    cdef int other, words = net.view.words
    cdef u64 *idle = idle_in_fibre(net, link, 0) + word
    cdef u64 anywhere = 0
    if busy:
        idle[fibre * words] &= ~slots
        for other in range(net.fibre_count):
            anywhere |= idle[other * words]
        net.idle[link * words + word] = anywhere
    else:
        idle[fibre * words] |= slots
        net.idle[link * words + word] |= slots
