# Filling in a request's lightpath: by a table, by callbacks or by any other decider. Part of
# loop.pyx.

cdef inline void follow_table(
    Grid *grid, Cuts *cuts, Loop self, i32 pair, Lightpath *lightpath
) noexcept nogil:
    """All that `decide` would do, where there is a table and nothing to call."""
    cdef Spectrum *net = &self.net
    cdef i32 path, row
    cdef int free
    for path in range(net.first_path[pair], net.first_path[pair + 1]):
        row = net.rows[path]
        if Cuts is EveryLink and net.first_fit and net.always[row]:
            if fit_first(grid, cuts, self, path, lightpath):
                return
            continue
        free = survey(grid, cuts, net, path, not net.always[row], &self.found[0])
        if free and (net.always[row] or table_admits(net, row, free)):
            lightpath.path = path
            size_up(grid, net, lightpath)
            assign(grid, cuts, <Tabled *>NULL, self, lightpath, False)
            return


cdef inline bint fit_first(
    Grid *grid, Cuts *cuts, Loop self, i32 path, Lightpath *lightpath
) noexcept nogil:
    """`survey` and `assign` in one pass over many pieces, for narrow calls. Whether it has room."""
    cdef const Spectrum *net = &self.net
    cdef i32 piece, first = net.first_piece[path], row = net.rows[path]
    cdef int words = words_of(grid, net)
    cdef bint room = True
    cdef u64[MAX_WORDS] found
    for piece in range(net.first_piece[path + 1] - first):
        room &= find_starts(grid, cuts, net, row, first + piece, 1, found)
        found[words - 1] |= bit_of(63)  # never empty, which saves a branch that would miss
        lightpath.starts[piece] = lowest_in_set(found, words)
    lightpath.path = path if room else NO_PATH
    return room


cdef inline Status decide(Grid *grid, Cuts *cuts, Loop self, Lightpath *lightpath) noexcept nogil:
    """The decider's first choice that no veto refuses. With none, the path is NO_PATH."""
    cdef Status status
    if is_general(grid, cuts) and self.screener is not None:
        begin_screening(self)
    while True:
        status = propose(grid, cuts, self, lightpath)
        if self.net.fibre_count > 1 and status == FINE and lightpath.path != NO_PATH:
            choose_fibres(&self.net, lightpath)
        if is_general(grid, cuts) and status == FINE and lightpath.path != NO_PATH:
            status = ask_vetoes(self, lightpath)
        if not is_general(grid, cuts) or status <= FINE:
            return status
        strike_out(self, lightpath, status == NOT_THIS_PATH)


cdef void begin_screening(Loop self) noexcept nogil:
    cdef i32 path
    self.screener.begin_request()
    for path in range(self.net.request.first_path, self.net.request.last_path):
        if self.screens_first:
            self.screener.screen(path, True)


cdef void screen_path(const Spectrum *net, i32 path, bint wholly) noexcept nogil:
    (<Loop>net.loop).screener.screen(path, wholly)


cdef Apart choose_fibres(const Spectrum *net, Lightpath *lightpath) noexcept nogil:
    pick_fibres(net, lightpath)


cdef inline Status ask_vetoes(Loop self, Lightpath *lightpath) noexcept nogil:
    cdef Status status = FINE
    cdef int at
    for at in range(self.veto_count):
        if status == FINE:
            status = (<Veto>self.vetoes[at]).judge(&self.net, lightpath)
    return status


cdef int objection_of_vetoes(const Spectrum *net, i32 path) noexcept nogil:
    cdef Cause cause = REFUSED
    cdef int at
    for at in range((<Loop>net.loop).veto_count):
        if cause == REFUSED:
            cause = (<Veto>(<Loop>net.loop).vetoes[at]).objection(net, path)
    return cause


cdef void strike_out(Loop self, const Lightpath *lightpath, bint whole_path) noexcept nogil:
    cdef Spectrum *net = &self.net
    if net.request.vetoed == NULL:
        net.request.vetoed = &self.vetoed[0]
        memset(net.request.vetoed, 0, self.vetoed.shape[0] * sizeof(u64))
    cdef u64 *vetoed = vetoed_on(net, lightpath.path, 0)
    vetoed[lightpath.starts[0] >> 6] |= bit_of(lightpath.starts[0])
    if whole_path:
        memset(vetoed, 255, net.view.words * sizeof(u64))


cdef inline Status propose(Grid *grid, Cuts *cuts, Loop self, Lightpath *lightpath) noexcept nogil:
    cdef i32 surveyed = NO_PATH  # the path whose starts are in `found`
    cdef Status status
    # While a loop waits for its agent, it plans moves as if it had none.
    if self.decider is self.callbacks or (is_general(grid, cuts) and self.pausing):
        status = choose_in_steps(grid, cuts, self, lightpath, &surveyed)
    else:
        status = self.decider.decide(&self.net, lightpath)
    if status < FINE:
        return status
    if status != REFUSED_CALL:
        size_up(grid, &self.net, lightpath)
        if status == PLACED:
            return FINE
        if Cuts is EveryLink and status == ROUTED and (
                self.net.first_fit and not self.assignment_looks):
            fit_first(grid, cuts, self, lightpath.path, lightpath)
            return FINE
        if lightpath.path == surveyed or room_on(grid, cuts, self, lightpath.path, False):
            return assign(grid, cuts, <Calling *>NULL, self, lightpath, status == PARTLY_PLACED)
    lightpath.path = NO_PATH
    return FINE


cdef inline void size_up(Grid *grid, const Spectrum *net, Lightpath *lightpath) noexcept nogil:
    """A record starts out as that of a call of one wavelength."""
    if is_wide(grid):
        lightpath.size = <i16>net.view.size
        lightpath.format = net.first_width[lightpath.path] + net.view.size
        lightpath.width = <i16>net.widths[lightpath.format]


cdef inline int room_on(Grid *grid, Cuts *cuts, Loop self, i32 path, bint count) noexcept nogil:
    """As `survey`, without the starts that were vetoed."""
    cdef Spectrum *net = &self.net
    cdef int piece, free
    if is_general(grid, cuts) and self.screener is not None:
        self.screener.screen(path, not net.first_fit)
    if net.fibre_count > 1 and (count or net.by_fibre):
        survey_fibres(net, path, count, &self.found[0], &free)
        return free
    free = survey(grid, cuts, net, path, count, &self.found[0])
    if is_general(grid, cuts) and free and net.request.vetoed != NULL:
        for piece in range(piece_count(net, path)):
            if not drop_vetoed(net, path, piece, &self.found[piece * net.view.words]):
                return 0
    return free


cdef Apart survey_fibres(
    const Spectrum *net, i32 path, bint count, u64 *found, int *free
) noexcept nogil:
    cdef const u64 *allowed = net.allowed + net.rows[path] * net.view.words
    cdef int piece, width = width_on(net, path)
    free[0] = width > 0
    for piece in range(piece_count(net, path)):
        free[0] = free[0] and starts_over_fibres(
            net, path, piece, width, allowed, found + piece * net.view.words)
    if free[0] and count:
        free[0] = free_over_fibres(net, path, width, allowed)


cdef inline Status choose_in_steps(
    Grid *grid, Cuts *cuts, Loop self, Lightpath *lightpath, i32 *surveyed
) noexcept nogil:
    """Of the paths that the table and the policy admit, the policy's or the routing's choice."""
    cdef Spectrum *net = &self.net
    cdef const wdmcore_policy *policy = &self.callbacks.policy
    cdef i32 path, row, candidates = 0, best = NO_PATH
    cdef bint asks = policy.place or policy.choose_path or self.router.policy.choose_path
    cdef bint counts = policy.admit != NULL or self.routing == MOST_FREE
    cdef int free, admitted
    cdef double merit, most_merit = -64 * MAX_WORDS
    cdef bint is_plain = not asks and policy.admit == NULL and net.fibre_count == 1
    if is_general(grid, cuts):
        is_plain = is_plain and self.veto_count == 0 and self.mover is None
    if self.routing == MOST_FREE and is_plain:
        lightpath.path = most_free_path(grid, cuts, self)
        return REFUSED_CALL if lightpath.path == NO_PATH else ROUTED
    for path in range(net.request.first_path, net.request.last_path):
        row = net.rows[path]
        free, surveyed[0] = room_on(grid, cuts, self, path, counts or not net.always[row]), path
        if not free:
            continue
        if policy.admit or not net.always[row]:
            if is_general(grid, cuts):
                admitted = admits_as_before(self, path, free)
            else:
                admitted = admits(self, path, free)
            if admitted < 0:
                return FAILED
            if not admitted:
                continue
        if asks:
            self.candidates[candidates] = path
            candidates += 1
            continue
        if self.routing == FIRST_PATH:
            best = path
            break
        if self.routing == MOST_FREE:
            merit = free / self.divisors[net.view.hops[path]]
        else:
            merit = -lowest_in_set(&self.found[0], words_of(grid, net))
        if merit > most_merit:
            best, most_merit = path, merit
    if candidates:
        return ask_path(self, candidates, lightpath)
    lightpath.path = best
    return REFUSED_CALL if best == NO_PATH else ROUTED


cdef inline i32 most_free_path(Grid *grid, Cuts *cuts, Loop self) noexcept nogil:
    """All that `choose_in_steps` would do for the least loaded path, with nobody to ask."""
    cdef Spectrum *net = &self.net
    cdef i32 path, row, best = NO_PATH
    cdef u64 *found = &self.found[0]
    cdef const double *divisors = &self.divisors[0]
    cdef int free
    cdef double divisor, merit, most_merit = 0
    for path in range(net.request.first_path, net.request.last_path):
        row, divisor = net.rows[path], divisors[net.view.hops[path]]
        # Counting wide calls is slow, so a path is passed over if even empty it would lose.
        if is_wide(grid) and net.always[row] and (
                most_merit * divisor * width_on(net, path) > net.row_length):
            continue
        free = survey(grid, cuts, net, path, True, found)
        if net.always[row] or (free and table_admits(net, row, free)):
            merit = free / divisor
            best = path if merit > most_merit else best
            most_merit = max(merit, most_merit)
    return best


cdef inline int admits(Loop self, i32 path, int free) noexcept nogil:
    """Negative if the policy fails."""
    cdef Spectrum *net = &self.net
    if not (net.always[net.rows[path]] or table_admits(net, net.rows[path], free)):
        return False
    if self.callbacks.policy.admit:
        return self.callbacks.policy.admit(self.callbacks.data, &net.view, path, free)
    return True


cdef inline int admits_as_before(Loop self, i32 path, int free) noexcept nogil:
    """A path is asked about once, however many vetoes follow."""
    cdef i64 *verdict = &self.callbacks.verdicts[path - self.net.request.first_path]
    cdef int answer
    if verdict[0] >> 1 != self.net.request.turn:
        answer = admits(self, path, free)
        if answer < 0:
            return answer
        verdict[0] = 2 * self.net.request.turn + (answer != 0)
    return verdict[0] & 1


cdef Status ask_path(Loop self, i32 candidates, Lightpath *lightpath) noexcept nogil:
    """A policy's own choice overrules the routing's."""
    cdef const i32 *paths = &self.candidates[0]
    cdef const wdmcore_state *view = &self.net.view
    cdef i32 index, path
    if self.callbacks.policy.place:
        for index in range(view.most_pieces):
            lightpath.starts[index] = ANY_START
        path = self.callbacks.policy.place(
            self.callbacks.data, view, paths, candidates, lightpath.starts)
    elif self.callbacks.policy.choose_path:
        path = self.callbacks.policy.choose_path(self.callbacks.data, view, paths, candidates)
    else:
        path = self.router.policy.choose_path(self.router.data, view, paths, candidates)
    if path < 0:
        return REFUSED_CALL if path == WDMCORE_NONE else FAILED
    for index in range(candidates):
        if paths[index] == path:
            lightpath.path = path
            return PARTLY_PLACED if self.callbacks.policy.place else ROUTED
    return BAD_PATH


cdef inline Status assign(
    Grid *grid, Cuts *cuts, Mode *mode, Loop self, Lightpath *lightpath, bint has_starts
) noexcept nogil:
    """Pick each piece's start, from those in `found`."""
    cdef Spectrum *net = &self.net
    cdef u64 *found = &self.found[0]
    cdef i32 piece, first = first_piece_of(cuts, net, lightpath.path)
    cdef i32 pieces = first_piece_of(cuts, net, lightpath.path + 1) - first
    cdef int start, width = lightpath.width if is_wide(grid) else 1
    # A rule that looks at the network must see the earlier pieces busy, so they are for a moment.
    cdef i32 held = pieces - 1 if self.assignment_looks else 0
    for piece in range(pieces):
        start = ANY_START
        if Mode is Calling:
            start = lightpath.starts[piece] if has_starts else ANY_START
            if start == ANY_START:
                start = ask_wavelength(self, lightpath.path, piece, found)
                if start < ANY_START:
                    return FAILED
            if start != ANY_START and not (
                    0 <= start < 64 * net.view.words and contains(found, start)):
                return BAD_WAVELENGTH
        if start == ANY_START:
            start = pick(grid, net, found, width)
        lightpath.starts[piece] = start
        if piece < held:
            mark(grid, cuts, net, first + piece, start, width, True)
        found += words_of(grid, net)
    for piece in range(held):
        mark(grid, cuts, net, first + piece, lightpath.starts[piece], width, False)
    return FINE


cdef inline int ask_wavelength(Loop self, i32 path, i32 piece, const u64 *found) noexcept nogil:
    """The policy's choice, else a Python assignment's, else WDMCORE_NONE."""
    cdef int start = WDMCORE_NONE
    if self.callbacks.policy.choose_wavelength:
        start = self.callbacks.policy.choose_wavelength(
            self.callbacks.data, &self.net.view, path, piece, found)
    if start == WDMCORE_NONE and self.assigner.policy.choose_wavelength:
        start = self.assigner.policy.choose_wavelength(
            self.assigner.data, &self.net.view, path, piece, found)
    return start
