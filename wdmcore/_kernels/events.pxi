# What happens at an arrival and at a departure. Part of loop.pyx.

cdef enum:
    # What offering a call gives, if not a path.
    BLOCKED = -1
    CALLBACK_FAILED = -2
    BAD_PATH = -3
    BAD_WAVELENGTH = -4
    OUT_OF_SLOTS = -5


cdef int run_events(Grid *grid, Cuts *cuts, Mode *mode, Loop self, i64 calls) noexcept nogil:
    cdef const Event *events = self.requests.events
    cdef const Event *event
    cdef int cursor = self.cursor, status = 0
    while calls > 0 and not status:
        if cursor == BATCH:
            if self.requests.refill():
                return OUT_OF_SLOTS
            cursor = 0
        event = events + cursor
        self.net.view.now = event.time
        if event.pair == DEPARTURE:
            status = depart(grid, cuts, mode, self, event.call, event.time)
        else:
            if is_wide(grid):
                take_size(mode, self, self.requests.sizes[cursor])
            if Mode is Calling:
                self.pair, self.net.view.request_path = event.pair, self.net.first_path[event.pair]
                if self.pausing:
                    break
            status = arrive(grid, cuts, mode, self, event.call, event.pair, event.time)
            calls -= 1
        cursor += 1
    self.cursor = cursor
    return status


cdef inline void take_size(Mode *_, Loop self, i32 size) noexcept nogil:
    """Make this the size at hand."""
    self.net.view.size = size
    if self.layout.rows.shape[0] > 1:
        self.net.rows = &self.layout.rows[size, 0]
    if Mode is Calling:
        self.net.view.rate = self.layout.rates[size]
        if self.layout.classes.shape[0] > 1:
            self.net.view.traffic_class = &self.layout.classes[size, 0]


cdef inline int arrive(
    Grid *grid, Cuts *cuts, Mode *mode, Loop self, i32 slot, i32 pair, double now
) noexcept nogil:
    cdef Spectrum *net = &self.net
    cdef i32 *call = &self.calls[slot, 0]
    cdef u64 *found = &self.found[0]
    cdef Count *by_size = NULL
    if Mode is Calling:
        if self.watcher is not None:
            self.watcher.arriving(net)
    cdef i32 path = route(grid, cuts, mode, self, pair), piece, first
    cdef int start, width
    self.by_pair[pair].offered += 1
    if is_wide(grid):
        by_size = &self.by_size[self.layout.first_counter[pair] + net.view.size]
        by_size.offered += 1
    if path < 0:
        self.by_pair[pair].blocked += 1
        if is_wide(grid):
            by_size.blocked += 1
        if Mode is Calling:
            return tell_of_loss(self, pair) if path == BLOCKED else path
        return 0

    first, width = first_piece_of(cuts, net, path), width_of(grid, net, path)
    for piece in range(first_piece_of(cuts, net, path + 1) - first):
        start = WDMCORE_NONE
        if Mode is Calling:
            start = ask_wavelength(self, path, piece, found)
            if start < WDMCORE_NONE:
                return start
        if start == WDMCORE_NONE:
            start = pick(grid, net, found, width)
        mark(grid, cuts, net, first + piece, start, width, True)
        call[1 + piece] = start
        found += words_of(grid, net)
    call[0] = path
    count_time(grid, self, path, width, -now)
    if is_wide(grid):
        self.call_sizes[slot] = net.view.size
    if Mode is Calling:
        if self.watcher is not None:
            self.watcher.carried(path, call[1])
        if self.callbacks.policy.admitted and self.callbacks.policy.admitted(
                self.callbacks.data, &net.view, slot, path, call + 1):
            return CALLBACK_FAILED
    return 0


cdef inline int depart(
    Grid *grid, Cuts *cuts, Mode *mode, Loop self, i32 slot, double now
) noexcept nogil:
    cdef Spectrum *net = &self.net
    cdef i32 *call = &self.calls[slot, 0]
    cdef i32 path = call[0], piece, first
    if path == BLOCKED:
        return 0
    if is_wide(grid):
        take_size(mode, self, self.call_sizes[slot])
    cdef int width = width_of(grid, net, path)
    first = first_piece_of(cuts, net, path)
    for piece in range(first_piece_of(cuts, net, path + 1) - first):
        mark(grid, cuts, net, first + piece, call[1 + piece], width, False)
    call[0] = BLOCKED
    count_time(grid, self, path, width, now)
    if Mode is Calling:
        if self.callbacks.policy.departed:
            net.view.request_path = path
            if self.callbacks.policy.departed(self.callbacks.data, &net.view, slot, path, call + 1):
                return CALLBACK_FAILED
    return 0


cdef inline void count_time(Grid *grid, Loop self, i32 path, int width, double time) noexcept nogil:
    self.path_time[path].calls += time
    if is_wide(grid):
        self.path_time[path].slots += time * width
        self.size_time[self.net.view.size] += time


cdef inline i32 route(Grid *grid, Cuts *cuts, Mode *mode, Loop self, i32 pair) noexcept nogil:
    """The path that takes the call, with its starts left in `found`."""
    cdef Spectrum *net = &self.net
    cdef u64 *found = &self.found[0]
    cdef i32 path, row, surveyed = BLOCKED
    cdef int free
    if Mode is Calling:
        path = choose(grid, cuts, self, pair, &surveyed)
        if path >= 0 and path != surveyed and not survey(grid, cuts, net, path, False, found):
            return BLOCKED
        return path
    else:
        for path in range(net.first_path[pair], net.first_path[pair + 1]):
            row = net.rows[path]
            free = survey(grid, cuts, net, path, not net.always[row], found)
            if free and (net.always[row] or table_admits(net, row, free)):
                return path
        return BLOCKED


cdef inline i32 choose(Grid *grid, Cuts *cuts, Loop self, i32 pair, i32 *surveyed) noexcept nogil:
    """Of the paths that the table and the policy admit, the policy's or the routing's choice.

    `surveyed` is left at the path whose starts are in `found`.
    """
    cdef Spectrum *net = &self.net
    if self.callbacks.decide:
        return self.callbacks.decide(self.callbacks.data, net, pair)
    cdef u64 *found = &self.found[0]
    cdef i32 path, row, answer, candidates = 0, best = BLOCKED
    cdef bint asks = self.callbacks.policy.choose_path or self.router.policy.choose_path
    cdef bint counts = self.callbacks.policy.admit != NULL or self.routing == MOST_FREE
    cdef bint by_merit_alone = (
        self.routing == MOST_FREE and not asks and not self.callbacks.policy.admit)
    cdef int free
    cdef double divisor, merit, most_merit = -64 * MAX_WORDS
    for path in range(net.first_path[pair], net.first_path[pair + 1]):
        row = net.rows[path]
        if by_merit_alone and net.always[row]:
            # Counting wide calls is slow, so a path is passed over if even empty it would lose.
            divisor = self.divisors[net.view.hops[path]]
            if is_wide(grid) and most_merit * divisor * width_on(net, path) > net.row_length:
                continue
            free, surveyed[0] = survey(grid, cuts, net, path, True, found), path
            merit = free / divisor
            best = path if (merit > most_merit) & (free > 0) else best
            most_merit = max(merit, most_merit)
            continue
        free = survey(grid, cuts, net, path, counts or not net.always[row], found)
        surveyed[0] = path
        if not free or (not net.always[row] and not table_admits(net, row, free)):
            continue
        if self.callbacks.policy.admit:
            answer = self.callbacks.policy.admit(self.callbacks.data, &net.view, path, free)
            if answer < 0:
                return CALLBACK_FAILED
            if not answer:
                continue
        if asks:
            self.candidates[candidates] = path
            candidates += 1
            continue
        if self.routing == FIRST_PATH:
            return path
        if self.routing == MOST_FREE:
            merit = free / self.divisors[net.view.hops[path]]
        else:
            merit = -lowest_in_set(found, words_of(grid, net))
        if merit > most_merit:
            best, most_merit = path, merit
    return ask_path(self, candidates) if candidates else best


cdef i32 ask_path(Loop self, i32 candidates) noexcept nogil:
    """A policy's own choice overrules the routing's."""
    cdef const i32 *paths = &self.candidates[0]
    cdef i32 index, path
    if self.callbacks.policy.choose_path:
        path = self.callbacks.policy.choose_path(
            self.callbacks.data, &self.net.view, paths, candidates)
    else:
        path = self.router.policy.choose_path(self.router.data, &self.net.view, paths, candidates)
    if path < 0:
        return BLOCKED if path == WDMCORE_NONE else CALLBACK_FAILED
    for index in range(candidates):
        if paths[index] == path:
            return path
    return BAD_PATH


cdef inline int ask_wavelength(Loop self, i32 path, i32 piece, const u64 *found) noexcept nogil:
    """The policy's choice, else a Python assignment's, else WDMCORE_NONE."""
    cdef int start = WDMCORE_NONE
    if self.callbacks.policy.choose_wavelength:
        start = self.callbacks.policy.choose_wavelength(
            self.callbacks.data, &self.net.view, path, piece, found)
    if start == WDMCORE_NONE and self.assigner.policy.choose_wavelength:
        start = self.assigner.policy.choose_wavelength(
            self.assigner.data, &self.net.view, path, piece, found)
    if start <= WDMCORE_NONE:
        return start if start == WDMCORE_NONE else CALLBACK_FAILED
    if start >= 64 * self.net.view.words or not contains(found, start):
        return BAD_WAVELENGTH
    return start


cdef int tell_of_loss(Loop self, i32 pair) noexcept nogil:
    if self.watcher is not None:
        self.watcher.lost(&self.net, pair)
    if self.callbacks.policy.blocked and self.callbacks.policy.blocked(
            self.callbacks.data, &self.net.view, self.net.first_path[pair]):
        return CALLBACK_FAILED
    return 0
