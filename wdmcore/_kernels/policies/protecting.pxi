# What a call's backup costs: the prices of its links' slots, with a discount if it is shared. Part
# of prices.pyx.

cdef double cost_of_backup(
    PriceDecider self, const Spectrum *net, i32 path, double limit
) noexcept nogil:
    """A call that is being moved usually keeps its backup, so that is left to the Protector."""
    if not self.chooses_backups or net.view.moving != NO_CALL:
        return 0
    if (<Protector>net.protector).kinds[path] == UNPROTECTED:
        return 0
    return cheapest_backup(self, net, path, limit, NULL)


cdef double cheapest_backup(
    PriceDecider self, const Spectrum *net, i32 path, double limit, Lightpath *chosen
) noexcept nogil:
    """Its cost; infinite if none has room and costs at most `limit`. `chosen` may be NULL."""
    cdef Spectrum *backups = &(<Protector>net.protector).backups
    cdef Lightpath *trial = <Lightpath *>&(<Protector>net.protector).trial[0]
    cdef bint is_shared = (<Protector>net.protector).kinds[path] == SHARED
    cdef double cost, least = INFINITY
    cdef i32 backup, piece
    (<Protector>net.protector).begin(path)
    for backup in range(backups.first_path[path], backups.first_path[path + 1]):
        (<Protector>net.protector).open_slots(backup)
        cost = 0
        for piece in range(piece_count(backups, backup)):
            cost += cheapest_start(
                self, net, backups, backup, piece, is_shared, min(limit, least) - cost,
                trial.starts + piece)
            if cost == INFINITY:
                break
        if cost < least:
            least = cost
            if chosen != NULL:
                set_path(backups, backup, chosen)
                memcpy(chosen.starts, trial.starts, piece_count(backups, backup) * sizeof(i32))
                pick_fibres(backups, chosen)
    return least


cdef inline double cheapest_start(
    PriceDecider self, const Spectrum *net, const Spectrum *backups, i32 backup, i32 piece,
    bint is_shared, double limit, i32 *chosen,
) noexcept nogil:
    """A tie goes to the lowest, or if it is shared to the highest, away from the working calls."""
    cdef u64[MAX_WORDS] starts
    if not starts_on(backups, backup, piece, starts):
        return INFINITY
    cdef i32 own = backups.first_piece[backup] + piece
    cdef const i32 *links = backups.links + backups.first_link[own]
    cdef int index, start, at, fibre = 0, width = width_on(backups, backup)
    cdef int count = list_starts(self, starts, net.view.words, True)
    cdef double cost, least = INFINITY
    if not net.switching:
        fibre = lowest_fibre_with_room(backups, backup, width, NULL, False)
    for index in range(count if is_shared else 1):  # to a dedicated one all cost the same
        start, cost = self.candidates[count - 1 - index if is_shared else index], 0
        for at in range(backups.piece_size[own]):
            if net.switching and net.fibre_count > 1:
                fibre = lowest_idle_fibre(backups, links[at], start, width)
            cost += cost_of_spare_slots(self, net, links[at], fibre, start, width, is_shared)
            if cost > limit or cost >= least:
                break
        else:
            chosen[0], least = start, cost
    return least


cdef inline double cost_of_spare_slots(
    PriceDecider self, const Spectrum *net, i32 link, int fibre, int start, int width,
    bint is_shared,
) noexcept nogil:
    cdef const u64 *slots = idle_in_fibre(net, link, fibre)
    cdef const double *totals = &self.prices.link_totals[link, 0]
    cdef int word, fresh = 0, idle = self.idle[link], next_one = max(idle, 1)
    if width == 1:
        fresh = contains(slots, start)
    for word in range(start >> 6, (start + width + 63) >> 6 if width > 1 else 0):
        fresh += count_bits(slots[word] & run_in_word(word, start, width))
    cdef double cost = totals[idle] - totals[idle - fresh]
    if not is_shared:
        return cost
    return self.prices.backup_share * cost + self.prices.reuse_share * (width - fresh) * (
        totals[next_one] - totals[next_one - 1])
