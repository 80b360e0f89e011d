# Repacking: the request and every call in progress are placed anew on an empty network. Part of
# moves.pyx.

cdef struct Turn:  # of a call, to be placed
    i64 slots      # width times hops, on its pair's first path
    i64 age
    i32 call
    i32 pair


cdef int compare_turns(const void *one, const void *other) noexcept nogil:
    """The largest first, and then the oldest."""
    cdef const Turn *first = <const Turn *>one
    cdef const Turn *second = <const Turn *>other
    if first.slots != second.slots:
        return -1 if first.slots > second.slots else 1
    return -1 if first.age < second.age else 1


cdef bint differ(const Spectrum *net, const Lightpath *one, const Lightpath *other) noexcept nogil:
    cdef const i32 *first_link = net.view.first_link + one.path
    cdef int fibres = first_link[1] - first_link[0] if net.fibre_count > 1 else 0
    return (
        one.path != other.path or one.width != other.width
        or memcmp(one.starts, other.starts, piece_count(net, one.path) * sizeof(i32))
        or memcmp(fibres_of(net, one), fibres_of(net, other), fibres))


@cython.final
cdef class Repacker(Planner):
    cdef Placements before  # by call
    cdef Turn[::1] turns
    cdef i64[::1] ages      # by call: how many were admitted before it
    cdef i64 admitted

    cdef attach(self, const Spectrum *net, object owner):
        Planner.attach(self, net, owner)
        self.planned = Placements(net.view.call_count, net.record_length)
        self.before = Placements(net.view.call_count, net.record_length)
        turn = [("slots", "i8"), ("age", "i8"), ("call", "i4"), ("pair", "i4")]
        self.turns = np.zeros(net.view.call_count, dtype=turn)
        self.ages = np.zeros(net.view.call_count, dtype=np.int64)

    cdef list memory(self):
        return [self.ages.base, region(&self.admitted, sizeof(self.admitted))]

    cdef Status taken(
        self, const Spectrum *net, i32 call, const Lightpath *lightpath
    ) noexcept nogil:
        if net.view.moving == NO_CALL:
            self.ages[call] = self.admitted
            self.admitted += 1
        return FINE

    cdef Status search(self) noexcept nogil:
        if self.chosen.path != NO_PATH or self.has_room():
            return FINE
        cdef int place, count = self.list_turns()
        cdef Status status = FINE
        cdef i32 call
        if self.lift_all(count) != FINE:
            return FAILED
        if self.net.began != NULL:
            self.net.began[self.call] = self.net.view.now
        for place in range(count):
            call = self.turns[place].call
            self.loop.pose(self.turns[place].pair, self.before.at(call).size)
            self.net.view.moving = call
            status = self.loop.fill_in(self.trial)
            if status != FINE or self.trial.path == NO_PATH:
                break
            status = self.put(call, self.trial)
            if status != FINE:
                break
        else:
            self.keep_plan(count)
        if status != FINE or self.lift_all(count) != FINE:
            return status if status != FINE else FAILED
        for place in range(count):
            call = self.turns[place].call
            if call != self.call and self.put(call, self.before.at(call)) != FINE:
                return FAILED
        self.pose_request()
        return FINE

    cdef int list_turns(self) noexcept nogil:
        """Of the request and the calls in progress, whose records are copied to `before`."""
        cdef const Spectrum *net = self.net
        cdef i32 call, pair, first
        cdef int count = 0
        cdef Lightpath *before
        self.ages[self.call] = self.admitted
        for call in range(net.view.call_count):
            before = self.before.at(call)
            self.copy(before, record_of(net, call))
            if call == self.call:
                before.size, pair = <i16>self.size, self.pair
            elif before.path != NO_PATH:
                pair = pair_of(self.loop, before.path)
            else:
                continue
            first = net.first_path[pair]
            self.turns[count] = Turn(
                <i64>net.widths[net.first_width[first] + before.size] * net.view.hops[first],
                self.ages[call], call, pair)
            count += 1
        qsort(&self.turns[0], count, sizeof(Turn), compare_turns)
        return count

    cdef Status lift_all(self, int count) noexcept nogil:
        cdef int place
        for place in range(count):
            if self.lift(self.turns[place].call) != FINE:
                return FAILED
        return FINE

    cdef void keep_plan(self, int count) noexcept nogil:
        cdef int place
        cdef i32 call
        cdef const Lightpath *after
        for place in range(count):
            call = self.turns[place].call
            after = record_of(self.net, call)
            if call == self.call:
                self.copy(self.offer, after)
            elif differ(self.net, after, self.before.at(call)):
                self.planned.add(call, after)

    cdef Status make_planned_moves(self) noexcept nogil:
        """Calls may swap places, so all are let go before any is placed."""
        cdef int place
        cdef i32 call
        for place in range(self.planned.count):
            call = self.planned.calls[place]
            if self.report(call, self.planned.at(place)) != FINE or self.lift(call) != FINE:
                return FAILED
        for place in range(self.planned.count):
            if self.put(self.planned.calls[place], self.planned.at(place)) != FINE:
                return FAILED
        return FINE
