# Retuning and rerouting: a few calls are moved out of a run of slots, each before its old slots are
# let go. Part of moves.pyx.

cdef list RUN = [("piece", "i4"), ("start", "i4"), ("width", "i4")]


@cython.final
cdef class Clearer(Planner):
    def __init__(self, int most, bint reroutes):
        if not 1 <= most < CANNOT:
            raise ValueError(most)
        self.most, self.reroutes, self.helped, self.fibre = most, reroutes, NO_CALL, NO_FIBRE

    cdef attach(self, const Spectrum *net, object owner):
        Planner.attach(self, net, owner)
        cdef int slots = 64 * net.view.words, calls = net.view.call_count
        cdef wdmcore_state *view = &self.net.view
        self.planned = Placements(self.most, net.record_length)
        self.undone = Placements(self.most, net.record_length)
        self.done = Placements(self.most, net.record_length)
        self.holders = np.zeros((net.view.link_count * net.fibre_count, slots), dtype=np.int32)
        self.seen, self.seen_at = np.zeros(calls, dtype=np.int64), np.zeros(calls, dtype=np.int32)
        self.mobility = np.zeros(calls, dtype=np.int64)
        self.listed = np.zeros(calls, dtype=np.int32)
        self.forced = np.zeros(net.view.most_pieces, dtype=np.int32)
        self.first_counts = np.zeros((net.most_paths, slots), dtype=np.uint8)
        self.counted = np.zeros(net.most_paths, dtype=np.int64)
        self.refused = np.zeros(net.most_paths, dtype=np.uint8)
        self.later_counts = np.zeros((2, slots), dtype=np.uint8)
        self.runs = np.zeros(net.view.most_pieces + 1, dtype=RUN)
        self.run_fibres = np.zeros((len(self.runs) + 1, self.loop.layout.most_links), np.uint8)
        self.unkept = np.zeros(2 * net.view.link_count * net.view.words, dtype=np.uint64)
        view.in_the_way, view.clear = view_in_the_way, view_clear
        view.move, view.undo_moves = view_move, view_undo_moves

    cdef list memory(self):
        return [self.holders.base]

    cdef Status taken(
        self, const Spectrum *net, i32 call, const Lightpath *lightpath
    ) noexcept nogil:
        cdef i32 piece, first = net.first_piece[lightpath.path]
        cdef const i32 *links = net.view.links + net.view.first_link[lightpath.path]
        cdef i32 *holders
        cdef int slot, at = 0, width = lightpath.width
        for piece in range(piece_count(net, lightpath.path)):
            for _ in range(net.piece_size[first + piece]):
                holders = &self.holders[
                    row_of(net, links[at], fibre_of(net, lightpath, at)), lightpath.starts[piece]]
                for slot in range(width):
                    holders[slot] = call
                at += 1
        return FINE

    cdef Status search(self) noexcept nogil:
        cdef Status status
        self.searches += 1
        self.tries, self.hasty, self.chains = INT64_MAX, False, False
        if self.loop.decider.weighs_moves:
            return self.loop.decider.weigh_moves(self, self.chosen)
        if self.has_room():  # so the request was refused, and that stands
            return FINE
        status = self.ask_policy() if self.loop.callbacks.policy.make_room else self.follow_rule()
        return status if status != FINE else self.undo(0)

    cdef Status follow_rule(self) noexcept nogil:
        """The fewest moves; then the first path; then the lowest start."""
        cdef i32 path, first = self.net.request.first_path, last = self.net.request.last_path
        cdef int moves, outcome
        for path in range(first, last):
            self.refused[path - first] = self.is_objected_to(path)
        for moves in range(1, self.most + 1):
            for path in range(first, last):
                outcome = 0 if self.refused[path - first] else self.clear_path(path, moves)
                if outcome > 0:
                    outcome = self.try_request(path)
                    self.refused[path - first] = outcome == 0
                if outcome > 0:
                    self.keep_plan()
                    return FINE
                if outcome < 0:
                    return <Status>outcome
                if self.undo(0) != FINE:
                    return FAILED
        return FINE

    cdef Status ask_policy(self) noexcept nogil:
        self.net.inviter, self.failure = <void *>self, FINE
        cdef bint failed = self.loop.callbacks.policy.make_room(
            self.loop.callbacks.data, &self.net.view)
        self.net.inviter = NULL
        if failed or self.failure != FINE:
            return self.failure if self.failure != FINE else FAILED
        if not self.done.count:
            return FINE
        cdef Status status = self.loop.fill_in(self.trial)
        if status == FINE and self.trial.path != NO_PATH:
            self.keep_plan()
        return status

    cdef int clear_path(self, i32 path, int moves) noexcept nogil:
        """Without switching, one fibre after another."""
        cdef int fibre, outcome = 0
        if self.net.switching:
            return self.clear_pieces(path, moves)
        for fibre in range(self.net.fibre_count):
            self.fibre = fibre
            outcome = self.clear_pieces(path, moves)
            self.fibre = NO_FIBRE
            if outcome or self.tries <= 0:
                break
            if self.undo(0) != FINE:
                return FAILED
        return outcome

    cdef int clear_pieces(self, i32 path, int moves) noexcept nogil:
        """Each piece in turn that has no room is cleared with the fewest moves, out of so many.

        On a path of one piece it takes just so many, since fewer have been tried before.
        """
        cdef u64[MAX_WORDS] starts
        cdef i32 piece, first = self.net.first_piece[path], pieces = piece_count(self.net, path)
        cdef int outcome, width = width_on(self.net, path)
        if not width:
            return 0
        for piece in range(pieces):
            if pieces > 1 and starts_to_keep(self, path, piece, starts):
                self.forced[piece] = ANY_START
                self.runs[self.run_count] = Run(
                    first + piece, lowest_in_set(starts, self.net.view.words), width)
                choose_fibres(self, self.runs[self.run_count], &self.run_fibres[self.run_count, 0])
                self.run_count += 1
                continue
            outcome = self.clear_piece(
                path, piece, 1 if pieces > 1 else moves, moves - self.done.count)
            if outcome <= 0:
                return outcome
        return 1

    cdef int clear_piece(self, i32 path, i32 piece, int fewest, int most) noexcept nogil:
        if fewest > most:
            return 0
        cdef const u8 *counts = self.count_in_the_way(path, piece)
        cdef int moves, start, outcome, slots = self.net.slots
        for moves in range(fewest, most + 1):
            for start in range(slots):
                if counts[start] == moves:
                    outcome = self.clear_run(path, piece, start)
                    if outcome or self.tries <= 0:
                        return outcome
        return 0

    cdef int clear_run(self, i32 path, i32 piece, int start) noexcept nogil:
        """Move away all that is in the request's way there, and keep the run; or change nothing."""
        cdef Run run = Run(self.net.first_piece[path] + piece, start, width_on(self.net, path))
        cdef int outcome = 1, made = self.done.count, runs = self.run_count
        cdef u8 *fibres = &self.run_fibres[runs, 0]
        choose_fibres(self, run, fibres)
        cdef int count = self.list_in_the_way(run, fibres, &self.listed[0])
        cdef bint chains = self.chains and self.helped == NO_CALL
        cdef int spare = self.most - made - count
        cdef i32 call
        if spare < 0 or self.count_stuck(count) > (spare if chains else 0):
            outcome = 0
        self.runs[runs], self.run_count, self.tries = run, runs + 1, self.tries - outcome
        while count and outcome > 0:
            call, spare = self.listed[0], self.most - self.done.count - count
            outcome = self.move_away(call)
            if outcome == 0 and chains and spare > 0:
                outcome = self.help_to_move(call, spare)
            count = self.list_in_the_way(run, fibres, &self.listed[0])
        if outcome == 0 and self.undo(made) != FINE:
            return FAILED
        self.run_count = runs + (outcome > 0)
        if self.helped == NO_CALL:
            self.forced[piece] = start
            self.pose_request()
        else:
            self.pose_move(self.helped)
        return outcome

    cdef int count_stuck(self, int count) noexcept nogil:
        """Of the calls listed, those that had no room to go to before any move was made.

        Only the first is sure to fail for that, since the others may take the slots that it leaves.
        """
        cdef int at, stuck = 0
        cdef i32 call
        if not self.hasty:
            count = 1 if count and self.done.count == 0 else 0
        for at in range(count):
            call = self.listed[at]
            if self.mobility[call] >> 1 != self.searches and self.done.count == 0:
                self.pose_move(call)
                self.mobility[call] = 2 * self.searches + self.has_room()
            stuck += self.mobility[call] == 2 * self.searches
        return stuck

    cdef int help_to_move(self, i32 call, int most) noexcept nogil:
        """Move a call that has nowhere to go, by first moving at most so many others from a
        path that is at most a hop longer than its own.
        """
        cdef const Spectrum *net = self.net
        cdef u64[MAX_WORDS] barred
        cdef const u8 *counts
        cdef int start, width, outcome = 0, made = self.done.count, runs = self.run_count
        cdef i32 path, most_hops = net.view.hops[record_of(net, call).path] + 1
        self.helped = call
        self.pose_move(call)
        for path in range(net.request.first_path, net.request.last_path):
            width = width_on(net, path)
            if outcome or self.tries <= 0 or not width or piece_count(net, path) > 1:
                continue
            if net.view.hops[path] > most_hops:
                continue
            self.tries -= net.view.hops[path]  # counting takes about as long as so many tries
            counts = self.count_in_the_way(path, 0)
            self.find_barred(net.first_piece[path], call, barred)
            for start in range(net.slots):
                if outcome or not 0 < counts[start] <= most or (
                        next_in(barred, net.view.words, start, True) < start + width):
                    continue
                outcome = self.clear_run(path, 0, start)
                self.run_count = runs
                if outcome > 0:
                    outcome = self.move_away(call)
                    if outcome == 0 and self.undo(made) != FINE:
                        outcome = FAILED
                    self.run_count = runs
                    self.pose_move(call)
        self.helped = NO_CALL
        return outcome

    cdef void find_barred(self, i32 piece, i32 call, u64 *slots) noexcept nogil:
        """The slots, on any link of this piece, that the call holds or that are being kept."""
        cdef const Spectrum *net = self.net
        cdef const Lightpath *record = record_of(net, call)
        cdef int place, word, own = piece_count(net, record.path)
        cdef Run run
        memset(slots, 0, net.view.words * sizeof(u64))
        for place in range(own + self.run_count):
            if place < own:
                run = Run(net.first_piece[record.path] + place, record.starts[place], record.width)
            else:
                run = self.runs[place - own]
            for word in range(net.view.words if share_a_link(net, piece, run.piece) else 0):
                slots[word] |= run_in_word(word, run.start, run.width)

    cdef const u8 *count_in_the_way(self, i32 path, i32 piece) noexcept nogil:
        """By start. Each call covers a range of starts, so the counts are sums of their ends."""
        cdef const Spectrum *net = self.net
        cdef int rank = path - net.view.request_path, words = net.view.words
        cdef u8 *counts = &self.later_counts[<int>(self.helped != NO_CALL), 0]
        if not piece and not self.done.count and self.helped == NO_CALL and net.switching:
            counts = &self.first_counts[rank, 0]
            if self.counted[rank] == self.searches:
                return counts
            self.counted[rank] = self.searches
        if net.fibre_count > 1:
            count_over_fibres(self, path, piece, counts)
            return counts
        cdef i32 at, link, call, own = net.first_piece[path] + piece
        cdef int word, slot, end, total = 0, width = width_on(net, path), slots = net.slots
        cdef u64[MAX_WORDS] busy, possible
        cdef i16[64 * MAX_WORDS + 1] steps
        cdef bint met_twice = False
        # Then every second link is the reverse of the one before, and has the same calls.
        cdef bint is_duplex = (
            net.view.first_link[path + 1] - net.view.first_link[path] > net.view.hops[path])
        memset(steps, 0, (slots + 1) * sizeof(i16))
        memcpy(possible, net.allowed + net.rows[path] * words, words * sizeof(u64))
        self.listings += 1
        for at in range(net.piece_size[own]):
            link = net.links[net.first_link[own] + at]
            for word in range(words):
                busy[word] = clearable(net, link * words + word)
                possible[word] &= busy[word]
                busy[word] &= ~net.idle[link * words + word]
            slot = slots if is_duplex and at & 1 else next_in(busy, words, 0, True)
            while slot < slots:
                call = self.holders[link, slot]
                end = slot + record_of(net, call).width
                if self.seen[call] != self.listings:
                    self.seen[call], self.seen_at[call] = self.listings, slot
                    steps[max(slot - width + 1, 0)] += 1
                    steps[end] -= 1
                met_twice |= self.seen_at[call] != slot  # it left, was converted, and came back
                slot = next_in(busy, words, end, True)
        keep_starts(possible, words, width)
        for slot in range(slots):
            total += steps[slot]
            counts[slot] = min(total, <int>CANNOT) if contains(possible, slot) else <int>CANNOT
            if met_twice and counts[slot] != CANNOT:
                counts[slot] = min(<int>CANNOT, self.list_in_the_way(
                    Run(own, slot, width), &self.run_fibres[0, 0], &self.listed[0]))
        return counts

    cdef int list_in_the_way(self, Run run, const u8 *fibres, i32 *calls) noexcept nogil:
        """In the order in which they are met along the piece, and then up the slots."""
        cdef const Spectrum *net = self.net
        cdef i32 at, call
        cdef i64 row
        cdef int slot, count = 0, words = net.view.words
        self.listings += 1
        for at in range(net.piece_size[run.piece]):
            row = row_of(net, net.links[net.first_link[run.piece] + at], fibres[at])
            for slot in range(run.start, run.start + run.width):
                if contains(net.fibres + row * words, slot):
                    continue
                call = self.holders[row, slot]
                if self.seen[call] != self.listings:
                    self.seen[call], calls[count] = self.listings, call
                    count += 1
        return count

    cdef void pose_move(self, i32 call) noexcept nogil:
        cdef const Lightpath *record = record_of(self.net, call)
        self.pose_call(call, record)
        if not self.reroutes:
            self.net.request.first_path, self.net.request.last_path = record.path, record.path + 1

    cdef int move_away(self, i32 call) noexcept nogil:
        """To where the decider places it, while it still holds its slots and the runs look busy."""
        self.pose_move(call)
        self.keep_runs(True)
        cdef Status status = self.loop.fill_in(self.trial)
        self.keep_runs(False)
        if status == FINE and self.trial.path == NO_PATH:
            return 0
        if status == FINE:
            status = self.move(call, self.trial)
        return 1 if status == FINE else status

    cdef void keep_runs(self, bint kept) noexcept nogil:
        """Runs may share a link, but never a slot."""
        cdef Spectrum *net = self.net
        cdef int place, word, fibre, saved = 0
        cdef i32 at, link
        cdef Run run
        for place in range(self.run_count):
            run = self.runs[place]
            for at in range(net.piece_size[run.piece]):
                link, fibre = net.links[net.first_link[run.piece] + at], self.run_fibres[place, at]
                for word in range(run.start >> 6, (run.start + run.width + 63) >> 6):
                    if kept:
                        self.unkept[saved] = idle_in_fibre(net, link, fibre)[word] & run_in_word(
                            word, run.start, run.width)
                    mark_slots(net, link, fibre, word, self.unkept[saved], kept)
                    saved += 1
                self.loop.decider.reread(net, link, run.start, run.width)

    cdef Status move(self, i32 call, const Lightpath *lightpath) noexcept nogil:
        self.undone.add(call, record_of(self.net, call))
        self.done.add(call, lightpath)
        return FAILED if self.lift(call) != FINE else self.put(call, lightpath)

    cdef int try_request(self, i32 path) noexcept nogil:
        """Ask the decider about the request, on this path alone and at the starts cleared.

        Its answer is left in `trial`.
        """
        cdef Spectrum *net = self.net
        cdef i32 piece
        cdef u64 *vetoed
        net.request.first_path, net.request.last_path = path, path + 1
        net.request.vetoed = &self.loop.vetoed[0]
        for piece in range(piece_count(net, path)):
            vetoed = vetoed_on(net, path, piece)
            memset(vetoed, 0 if self.forced[piece] == ANY_START else 255, 8 * net.view.words)
            if self.forced[piece] != ANY_START:
                vetoed[self.forced[piece] >> 6] ^= bit_of(self.forced[piece])
        cdef Status status = self.loop.fill_in(self.trial)
        self.pose_request()
        return status if status != FINE else self.trial.path != NO_PATH

    cdef void keep_plan(self) noexcept nogil:
        """The moves so far, with the request placed as in `trial`."""
        cdef int place
        self.copy(self.offer, self.trial)
        self.planned.count = 0
        for place in range(self.done.count):
            self.planned.add(self.done.calls[place], self.done.at(place))

    cdef Status undo(self, int moves_left) noexcept nogil:
        """The last moves first, until only so many are left. No run is kept any longer."""
        cdef i32 call
        self.run_count = 0
        if self.done.count == moves_left:
            return FINE
        while self.done.count > moves_left:
            self.done.count = self.undone.count = self.done.count - 1
            call = self.done.calls[self.done.count]
            if self.lift(call) != FINE or self.put(call, self.undone.at(self.done.count)) != FINE:
                return FAILED
        self.pose_request()
        return FINE

    cdef Status make_planned_moves(self) noexcept nogil:
        cdef int place
        cdef i32 call
        for place in range(self.planned.count):
            call = self.planned.calls[place]
            if (self.report(call, self.planned.at(place)) != FINE or self.lift(call) != FINE
                    or self.put(call, self.planned.at(place)) != FINE):
                return FAILED
        return FINE


cdef bint share_a_link(const Spectrum *net, i32 piece, i32 other) noexcept nogil:
    cdef i32 at, own
    for at in range(net.first_link[other], net.first_link[other + 1]):
        for own in range(net.first_link[piece], net.first_link[piece + 1]):
            if net.links[at] == net.links[own]:
                return True
    return False
