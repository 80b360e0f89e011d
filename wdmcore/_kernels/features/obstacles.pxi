# Which fibres a run of slots is cleared on: those with the fewest calls in the way. Part of
# moves.pyx.

cdef inline u64 clearable(const Spectrum *net, i64 word) noexcept nogil:
    """The slots of a word of a fibre that moves could free. A backup is never moved for that."""
    return net.installed[word] & ~net.spare[word] if net.spare != NULL else net.installed[word]


cdef bint can_be_cleared(const Spectrum *net, i32 link, int fibre, Run run) noexcept nogil:
    cdef i64 first = row_of(net, link, fibre) * net.view.words
    cdef int word
    for word in range(run.start >> 6, (run.start + run.width + 63) >> 6):
        if run_in_word(word, run.start, run.width) & ~clearable(net, first + word):
            return False
    return True


cdef bint starts_to_keep(Clearer self, i32 path, i32 piece, u64 *starts) noexcept nogil:
    """Where a piece has room already, on the fibre that is being cleared if there is one."""
    cdef const Spectrum *net = self.net
    if self.fibre == NO_FIBRE:
        return net.view.starts(&net.view, path, piece, starts)
    return starts_in_fibre(
        net, net.first_piece[path] + piece, self.fibre, width_on(net, path),
        net.allowed + net.rows[path] * net.view.words, starts)


cdef void count_over_fibres(Clearer self, i32 path, i32 piece, u8 *counts) noexcept nogil:
    cdef const Spectrum *net = self.net
    cdef const u64 *allowed = net.allowed + net.rows[path] * net.view.words
    cdef u8 *fibres = &self.run_fibres[self.run_fibres.shape[0] - 1, 0]
    cdef int start, width = width_on(net, path)
    for start in range(net.slots):
        counts[start] = CANNOT
        if has_run(allowed, net.view.words, start, width):
            counts[start] = choose_fibres(
                self, Run(net.first_piece[path] + piece, start, width), fibres)


cdef int choose_fibres(Clearer self, Run run, u8 *fibres) noexcept nogil:
    """By link of the run's piece. Returns the calls in the way on several fibres, or CANNOT."""
    if self.net.fibre_count == 1:
        return 0
    if self.net.switching:
        return choose_on_each_link(self, run, fibres)
    cdef int fibre, count, best = 0, fewest = CANNOT, links = self.net.piece_size[run.piece]
    cdef bint is_set = self.fibre != NO_FIBRE and self.helped == NO_CALL
    cdef i32 at
    for fibre in range(self.fibre if is_set else 0, self.fibre + 1 if is_set else (
            self.net.fibre_count)):
        for at in range(links):
            if not can_be_cleared(
                    self.net, self.net.links[self.net.first_link[run.piece] + at], fibre, run):
                break
        else:
            memset(fibres, fibre, links)
            count = self.list_in_the_way(run, fibres, &self.listed[0])
            if count < fewest:
                best, fewest = fibre, count
    memset(fibres, best, links)
    return fewest


cdef int choose_on_each_link(Clearer self, Run run, u8 *fibres) noexcept nogil:
    """One after another, the lowest fibre that adds the fewest calls to those met so far."""
    cdef const Spectrum *net = self.net
    cdef int fibre, count, fewest, total = 0
    cdef i32 at, link
    self.listings += 1
    for at in range(net.piece_size[run.piece]):
        link, fewest = net.links[net.first_link[run.piece] + at], CANNOT
        for fibre in range(net.fibre_count):
            if fewest and can_be_cleared(net, link, fibre, run):
                count = calls_not_met(self, row_of(net, link, fibre), run, False)
                if count < fewest:
                    fibres[at], fewest = <u8>fibre, count
        total += fewest
        if total >= CANNOT:
            return CANNOT
        calls_not_met(self, row_of(net, link, fibres[at]), run, True)
    return total


cdef int calls_not_met(Clearer self, i64 row, Run run, bint meet) noexcept nogil:
    cdef int slot, count = 0
    cdef i32 call, last = NO_CALL
    for slot in range(run.start, run.start + run.width):
        if contains(self.net.fibres + row * self.net.view.words, slot):
            continue
        call = self.holders[row, slot]
        count += call != last and self.seen[call] != self.listings
        last = call
        if meet:
            self.seen[call] = self.listings
    return count
