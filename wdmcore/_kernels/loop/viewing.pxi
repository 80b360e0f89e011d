# The functions of wdmcore_state, which policies call. Part of loop.pyx.

cdef i32 view_idle_count(const wdmcore_state *view, i32 link) noexcept nogil:
    return idle_count(<const Spectrum *>view, link)


cdef i32 view_free_count(const wdmcore_state *view, i32 path) noexcept nogil:
    cdef const Spectrum *net = <const Spectrum *>view
    cdef u64[MAX_WORDS] found
    cdef int width = width_on(net, path)
    cdef i32 piece, free = 64 * MAX_WORDS if width else 0
    if net.screen != NULL and not view_starts(view, path, 0, found):
        return 0
    if width and net.fibre_count > 1:
        return free_over_fibres(net, path, width, net.allowed + net.rows[path] * view.words)
    for piece in range(net.first_piece[path], net.first_piece[path + 1] if width else 0):
        find_starts(
            <WideManyWords *>NULL, <Converting *>NULL, net, net.rows[path], piece, width, found)
        free = min(free, count_calls(found, view.words, width))
    return free


cdef double view_uniform(const wdmcore_state *view) noexcept nogil:
    return uniform(&(<Spectrum *>view).stream)


cdef i32 view_width(const wdmcore_state *view, i32 path) noexcept nogil:
    return width_on(<const Spectrum *>view, path)


cdef i32 view_piece_count(const wdmcore_state *view, i32 path) noexcept nogil:
    return piece_count(<const Spectrum *>view, path)


cdef i32 view_next_block(
    const wdmcore_state *view, i32 path, i32 piece, i32 begin, i32 *length
) noexcept nogil:
    cdef const Spectrum *net = <const Spectrum *>view
    cdef u64[MAX_WORDS] idle
    # Where not every start in a run of idle slots can be taken, runs of starts stand in for them.
    cdef bint by_starts = net.by_fibre or net.screen != NULL
    if by_starts:
        view_starts(view, path, piece, idle)
    else:
        idle_on_piece(net, net.first_piece[path] + piece, idle)
    cdef int start = next_in(idle, view.words, max(begin, 0), True)
    length[0] = next_in(idle, view.words, start, False) - start
    if by_starts and length[0]:
        length[0] += width_on(net, path) - 1
    return start if length[0] else WDMCORE_NONE


cdef i32 view_starts(const wdmcore_state *view, i32 path, i32 piece, u64 *found) noexcept nogil:
    cdef const Spectrum *net = <const Spectrum *>view
    cdef int width = width_on(net, path)
    if not width:
        memset(found, 0, view.words * sizeof(u64))
        return False
    if net.by_fibre:
        return starts_over_fibres(
            net, path, piece, width, net.allowed + net.rows[path] * view.words, found)
    return find_starts(
        <WideManyWords *>NULL, <Converting *>NULL, net, net.rows[path],
        net.first_piece[path] + piece, width, found) and drop_vetoed(net, path, piece, found)


cdef i32 view_call_path(const wdmcore_state *view, i32 call) noexcept nogil:
    cdef const Spectrum *net = <const Spectrum *>view
    return NO_PATH if call == net.unsettled else record_of(net, call).path


cdef i32 view_call_width(const wdmcore_state *view, i32 call) noexcept nogil:
    return record_of(<const Spectrum *>view, call).width


cdef i32 view_call_wavelength(const wdmcore_state *view, i32 call, i32 piece) noexcept nogil:
    return record_of(<const Spectrum *>view, call).starts[piece]


cdef double view_call_began(const wdmcore_state *view, i32 call) noexcept nogil:
    return (<const Spectrum *>view).began[call]
