# Which starts noise allows on a path, judged a window at a time. Part of noise.pyx.

cdef Vectorised sift(
    Noise self, i32 path, int rank, double margin, bint wholly, bint *has_room, bint *found
) noexcept nogil:
    """Veto the starts that will not do in the format of this rank, if any other will."""
    cdef const Spectrum *net = self.net
    cdef u64[MAX_WORDS + 2] bordered
    cdef u64[MAX_WORDS + 1] refused
    cdef u64 *starts = bordered + 1
    cdef u64 *vetoed = vetoed_on(net, path, 0)
    cdef int word, words = net.view.words, width = self.tables.widths[rank, net.view.size]
    cdef int step = WINDOW if net.fibre_count == 1 else 1  # since each start has its own fibres
    cdef double limit = self.tables.limits[rank, net.view.size] / margin
    cdef u64 lanes, good
    has_room[0] = net.view.starts(&net.view, path, 0, starts)
    if not has_room[0]:
        return
    starts[words] = 0
    memset(refused, 0, (words + 1) * sizeof(u64))
    if self.sifted != width:
        self.sifted = width
        memset(self.known, 0, net.slots)
        self.follow(path, 0)
    cdef int start = next_in(starts, words, 0, True)
    while start < 64 * words and (wholly or not found[0]):
        lanes = slots_from(starts, start) & (1 << step) - 1
        if step == 1:
            self.follow(path, start)
        good = judge_window(self, width, start, lanes, limit, step == 1)
        found[0] |= good != 0
        refused[start >> 6] |= (lanes ^ good) << (start & 63)
        refused[(start >> 6) + 1] |= (lanes ^ good) >> 1 >> (63 - (start & 63))
        start = next_in(starts, words, start + step, True)
    for word in range(words if found[0] else 0):
        vetoed[word] |= refused[word]


cdef inline u64 judge_window(
    Noise self, int width, int start, u64 lanes, double limit, bint is_alone
) noexcept nogil:
    """Formats of one width differ only in their limits, so what is worked out is kept for them."""
    cdef int lit = self.tables.lit[width]
    cdef double *noise = self.noise_at + start
    if not self.known[start]:
        # A call with no headroom is likely to refuse this window too.
        if self.witness != NOBODY and not lanes & ~harmful_lanes(self, self.witness, start, lit):
            return 0
        if not own_noise(self, width, start, lanes, limit, noise):
            return 0
        self.known[start] = not is_alone
    cdef u64 good = lanes_within(noise, limit)
    if not good & lanes:
        return 0
    if self.known[start] < 2:
        self.tolerated[start] = <u8>tolerated_lanes(self, start, lit, lanes)
        self.known[start] = 2 * (not is_alone)
    return good & self.tolerated[start]


cdef inline bint own_noise(
    Noise self, int width, int start, u64 lanes, double limit, double *noise
) noexcept nogil:
    """At each start of the window, on the path at hand; False if it is too much even alone."""
    cdef int hop, place, link, lane, lit = self.tables.lit[width], centre = start + (lit >> 1)
    cdef const double *lines = &self.tables.falling[
        width * self.tables.line_length + self.tables.slots + start]
    cdef const double *scale = &self.tables.scale[lit & 1, centre]
    cdef const double *line
    cdef const Signal *signals = &self.signals[0]
    cdef const i32 *calls
    cdef double[WINDOW] interference, total
    cdef double factor
    memset(total, 0, sizeof(total))
    for hop in range(self.hops):
        link = self.links[hop]
        line, factor = &self.tables.ase[link, lit & 1, centre], self.tables.own[link, width]
        for lane in range(WINDOW):
            total[lane] += line[lane] + scale[lane] * factor
    if not lanes_within(total, limit) & lanes:
        return False
    for hop in range(self.hops):
        link, calls = self.links[hop], &self.calls_on[self.rows[hop], 0]
        line, factor = lines + self.tables.kinds[link], self.tables.weights[link]
        memset(interference, 0, sizeof(interference))
        for place in range(1, 1 + calls[0]):
            add_window(
                interference, line - signals[calls[place]].end,
                line - signals[calls[place]].start, 1)
        for lane in range(WINDOW):
            total[lane] += scale[lane] * factor * interference[lane]
    memcpy(noise, total, sizeof(total))
    return True


cdef inline u64 tolerated_lanes(Noise self, int start, int lit, u64 lanes) noexcept nogil:
    """Of these, those at which every call on the path at hand keeps its threshold.

    Most could bear it even if they shared as many links as they can, which is quicker to tell.
    """
    cdef const double *lines = &self.tables.rising[self.tables.worst_kind + start]
    cdef const Signal *signals = &self.signals[0]
    cdef const Signal *other
    cdef const i32 *calls
    cdef int hop, place
    cdef double weight = self.weight
    cdef double[WINDOW] wanted
    for place in range(WINDOW):
        wanted[place] = lanes >> place & 1
    for hop in range(self.hops):
        calls = &self.calls_on[self.rows[hop], 0]
        for place in range(1, 1 + calls[0]):
            other = signals + calls[place]
            if exceeds_in_window(
                    lines + other.line + lit, lines + other.line, wanted,
                    min(weight, other.weight), other.allowance):
                lanes &= ~harmful_lanes(self, calls[place], start, lit)
                if not lanes:
                    self.witness = calls[place]
                    return 0
    return lanes


cdef inline u64 harmful_lanes(Noise self, i32 call, int start, int lit) noexcept nogil:
    """The starts of the window at which the request would push this call over its limit."""
    cdef const Signal *signal = &self.signals[call]
    cdef const double *line
    cdef double[WINDOW] added
    cdef int hop, link
    memset(added, 0, sizeof(added))
    for hop in range(signal.hops):
        link = self.link_at[self.rows_of[call, hop]]
        if link != NOBODY:
            line = &self.tables.rising[self.tables.kinds[link] + signal.line + start]
            add_window(added, line + lit, line, self.tables.weights[link])
    return ~lanes_within(added, signal.allowance)


cdef inline u64 lanes_within(const double *values, double limit) noexcept nogil:
    cdef int lane
    cdef u64 lanes = 0
    for lane in range(WINDOW):
        lanes |= <u64>(values[lane] <= limit) << lane
    return lanes
