# What happens at an arrival and at a departure. Part of loop.pyx.

cdef Apart run_events(
    Grid *grid, Cuts *cuts, Mode *mode, Loop self, i64 calls, Status *outcome
) noexcept nogil:
    cdef const Event *events = self.requests.events
    cdef const Event *event
    cdef int cursor = self.cursor
    cdef Status status = FINE
    while calls > 0 and status == FINE:
        if cursor == BATCH:
            if self.requests.refill():
                status = NO_SLOTS_LEFT
                break
            cursor = 0
        event = events + cursor
        self.net.view.now = event.time
        if event.pair == DEPARTURE:
            status = depart(grid, cuts, mode, self, event.call)
        else:
            if is_wide(grid):
                take_size(mode, self, self.requests.sizes[cursor])
            if Mode is Calling:
                pose(&self.net, event.pair)
                if self.pausing:
                    break
            status = arrive(grid, cuts, mode, self, event.call, event.pair)
            calls -= 1
        cursor += 1
    self.cursor, outcome[0] = cursor, status


cdef inline void take_size(Mode *_, Loop self, i32 size) noexcept nogil:
    """Make this the size at hand."""
    self.net.view.size = size
    if self.layout.rows.shape[0] > 1:
        self.net.rows = &self.layout.rows[size, 0]
    if Mode is Calling:
        self.net.view.rate = self.layout.rates[size]
        if self.layout.classes.shape[0] > 1:
            self.net.view.traffic_class = &self.layout.classes[size, 0]


cdef inline void pose(Spectrum *net, i32 pair) noexcept nogil:
    """Make a call of this pair the request at hand."""
    net.view.request_path = net.first_path[pair]
    net.request = Request(
        net.request.turn + 1, pair, net.first_path[pair], net.first_path[pair + 1], NULL)


cdef inline Status arrive(
    Grid *grid, Cuts *cuts, Mode *mode, Loop self, i32 call, i32 pair
) noexcept nogil:
    cdef Lightpath *lightpath = record_of(&self.net, call)
    cdef Status status
    cdef int at
    if Mode is Calling:
        self.net.unsettled = call
        status = decide(grid, cuts, self, lightpath)
        if is_general(grid, cuts) and status == FINE and self.mover is not None:
            status = self.mover.plan(lightpath)
        if status != FINE:
            return status
        for at in range(self.listener_count):
            if (<Observer>self.listeners[at]).decided(&self.net, lightpath) != FINE:
                return FAILED
        if is_general(grid, cuts) and self.mover is not None and self.mover.carry_out() != FINE:
            return FAILED
        self.net.unsettled = NO_CALL
    else:
        follow_table(grid, cuts, self, pair, lightpath)
    cdef bint lost = lightpath.path == NO_PATH
    cdef Count *by_size
    self.by_pair[pair].offered += 1
    if is_wide(grid):
        by_size = &self.by_size[self.layout.first_counter[pair] + self.net.view.size]
        by_size.offered += 1
    if lost:
        self.by_pair[pair].blocked += 1
        if is_wide(grid):
            by_size.blocked += 1
        return FINE
    if Mode is Calling:
        if self.net.began != NULL:
            self.net.began[call] = self.net.view.now
    return take(grid, cuts, mode, self, call)


cdef inline Status depart(Grid *grid, Cuts *cuts, Mode *mode, Loop self, i32 call) noexcept nogil:
    cdef const Lightpath *record = record_of(&self.net, call)
    if record.path == NO_PATH:
        return FINE
    if Mode is Calling:
        self.net.view.request_path = record.path
        if is_wide(grid):
            take_size(mode, self, record.size)
    return release(grid, cuts, mode, self, call)


# Only these two change the time counted, and the spectrum beyond a moment.

cdef inline Status take(Grid *grid, Cuts *cuts, Mode *mode, Loop self, i32 call) noexcept nogil:
    """The call's record has been filled in."""
    cdef const Lightpath *record = record_of(&self.net, call)
    cdef int at
    occupy(grid, cuts, mode, self, record, True)
    if Mode is Calling:
        for at in range(self.listener_count):
            if (<Observer>self.listeners[at]).taken(&self.net, call, record) != FINE:
                return FAILED
    return FINE


cdef inline Status release(Grid *grid, Cuts *cuts, Mode *mode, Loop self, i32 call) noexcept nogil:
    cdef Lightpath *record = record_of(&self.net, call)
    cdef int at
    occupy(grid, cuts, mode, self, record, False)
    if Mode is Calling:
        self.net.unsettled = call
        for at in range(self.listener_count):
            if (<Observer>self.listeners[at]).released(&self.net, call, record) != FINE:
                return FAILED
        self.net.unsettled = NO_CALL
    record.path = NO_PATH
    return FINE


cdef inline void occupy(
    Grid *grid, Cuts *cuts, Mode *mode, Loop self, const Lightpath *lightpath, bint busy
) noexcept nogil:
    cdef Spectrum *net = &self.net
    cdef i32 piece, path = lightpath.path, first = first_piece_of(cuts, net, path)
    cdef int width = lightpath.width if is_wide(grid) else 1
    cdef double time = -net.view.now if busy else net.view.now
    if Mode is Calling and net.fibre_count > 1:
        mark_fibres(net, lightpath, busy)
    else:
        for piece in range(first_piece_of(cuts, net, path + 1) - first):
            mark(grid, cuts, net, first + piece, lightpath.starts[piece], width, busy)
    self.path_time[path].calls += time
    if is_wide(grid):
        self.path_time[path].slots += time * width
        self.size_time[lightpath.size] += time


cdef Apart mark_fibres(Spectrum *net, const Lightpath *lightpath, bint busy) noexcept nogil:
    cdef i32 piece, first = net.first_piece[lightpath.path]
    mark_lightpath(net, lightpath, busy)
    for piece in range(piece_count(net, lightpath.path) if net.usage_sign else 0):
        count_usage(net, first + piece, lightpath.starts[piece], lightpath.width, busy)
