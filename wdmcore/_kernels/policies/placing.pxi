# What it costs to place a call at each start of a path. Part of prices.pyx.

cdef float[256][8] BITS  # of each byte
for _byte in range(256):
    BITS[<int>_byte] = [_byte >> bit & 1 for bit in range(8)]


cdef inline void place_on(
    PriceDecider self, const Spectrum *net, i32 path, double limit, i32 *chosen, double *cost
) noexcept nogil:
    """The cost of the best start on each piece, which is left in `chosen`; infinite if none.

    Where that is not below `limit`, it may instead give TOO_DEAR, and no starts.
    """
    if self.prices.in_one_word:
        place_in_one_word(self, net, path, chosen, cost)
    elif not self.prices.places:
        cost[0] = 0 if has_room_on(self, net, path) else INFINITY
    elif net.fibre_count > 1:
        place_on_fibres(self, net, path, limit if self.prices.only_adds else INFINITY, chosen, cost)
    else:
        place(self, net, path, limit if self.prices.only_adds else INFINITY, chosen, cost)


cdef inline bint has_room_on(PriceDecider self, const Spectrum *net, i32 path) noexcept nogil:
    """Of a path whose links have a finite cost, and so each have enough idle slots."""
    cdef u64[MAX_WORDS] starts
    cdef i32 piece, pieces = piece_count(net, path)
    cdef int links = net.view.first_link[path + 1] - net.view.first_link[path]
    if pieces == links and not (self.prices.wide or net.by_fibre or net.request.vetoed != NULL):
        return True
    for piece in range(pieces):
        if not starts_on(net, path, piece, starts):
            return False
    return True


cdef Vectorised place_in_one_word(
    PriceDecider self, const Spectrum *net, i32 path, i32 *chosen, double *cost
) noexcept nogil:
    """As `place`, on the usual fixed grid: in vectors, with few branches to mispredict."""
    cdef const double *start_costs = &self.prices.start_costs[0]
    cdef const double *slot_totals = &self.prices.slot_totals[0]
    cdef int slot, best, slots = self.prices.start_costs.shape[0]
    cdef i32 piece
    cdef u64 starts
    cdef double own, least
    cdef float[64] sums
    cost[0] = 0
    for piece in range(net.first_piece[path], net.first_piece[path + 1]):
        starts = idle_in_one_word(net, piece)
        if not starts or not drop_vetoed(net, path, piece - net.first_piece[path], &starts):
            cost[0] = INFINITY
            return
        # The width is a constant in each case, so that the sums stay in registers.
        if slots <= 24:
            sum_group_prices(self, net, piece, 3, sums)
        elif slots <= 40:
            sum_group_prices(self, net, piece, 5, sums)
        else:
            sum_group_prices(self, net, piece, 8, sums)
        best, least = 0, INFINITY
        while starts:
            slot = lowest_bit(starts)
            own = start_costs[slot] + net.piece_size[piece] * (
                slot_totals[slot + 1] - slot_totals[slot])
            own = own + self.prices.own_prices[path] + sums[slot]
            best ^= (best ^ slot) & -<int>(own < least)
            least = min(least, own)
            starts &= starts - 1
        chosen[piece - net.first_piece[path]] = best
        cost[0] += max(least, 0)


cdef inline void sum_group_prices(
    PriceDecider self, const Spectrum *net, i32 piece, int byte_count, float *sums
) noexcept nogil:
    """By slot: the prices of the piece's groups in which it is idle."""
    cdef const i32 *groups
    cdef int at, byte, count = groups_of(self, net, piece, &groups)
    cdef u64 idle
    cdef float price
    for byte in range(byte_count):
        clear_eight(&sums[8 * byte])
    for at in range(count):
        idle = idle_in_group(self, net, groups[at])
        price = self.prices.short_prices[groups[at], count_bits(idle)]
        for byte in range(byte_count):
            add_eight(&sums[8 * byte], BITS[idle >> 8 * byte & 255], price)


cdef Vectorised place(
    PriceDecider self, const Spectrum *net, i32 path, double limit, i32 *chosen, double *cost
) noexcept nogil:
    if net.view.words == 2:  # the usual flexible grid, for which the loops over words then unroll
        place_in_words(self, net, 2, path, limit, chosen, cost)
    else:
        place_in_words(self, net, net.view.words, path, limit, chosen, cost)


cdef inline void place_in_words(
    PriceDecider self, const Spectrum *net, int words, i32 path, double limit, i32 *chosen,
    double *cost,
) noexcept nogil:
    cdef u64[MAX_WORDS + 2] bordered
    cdef u64[MAX_WORDS] starts
    cdef u64 *idle = bordered + 1
    cdef int count, index, word, width = width_on(net, path)
    cdef double own_price = self.prices.own_prices[path]
    cdef const u64 *own
    cdef const i32 *link
    cdef const i32 *last
    cdef int stride = 1 if self.ledger is None else self.ledger.joints.stride
    cdef i32 piece, first = net.first_piece[path]
    cdef Cheapest best
    cost[0] = bordered[0] = idle[words] = 0
    for piece in range(first, net.first_piece[path + 1]):
        for word in range(words):
            starts[word] = ~<u64>0
        link = net.links + net.first_link[piece]
        last = link + net.piece_size[piece]
        while link < last:
            own, link = net.idle + link[0] * words, link + stride
            for word in range(words):
                starts[word] &= own[word]
        for word in range(words):
            idle[word] = starts[word]
        if not (keep_starts(starts, words, width)
                and drop_vetoed(net, path, piece - first, starts)):
            cost[0] = INFINITY
            return
        if cost[0] == TOO_DEAR:
            continue
        best = Cheapest(limit - cost[0], ANY_START)
        count = list_starts(self, starts, words, self.prices.every_start or width == 1)
        count = charge_slots(self, net.piece_size[piece], width, count, best.cost)
        if count and self.census is not None:
            count = drop_by_census(
                self.census, net, piece, width, count, self.candidates, self.costs, best.cost)
        for index in range(count if own_price else 0):
            self.costs[index] += own_price * capacity_lost(
                &self.prices.block_capacity[0], idle, words, self.candidates[index], width)
        if count and self.ledger is not None:
            cheapest_by_ledger(
                self.ledger, net, piece, width, count, self.candidates, self.costs, &best)
        elif count and self.census is not None:
            cheapest_by_census(self.census, net, width, count, self.candidates, self.costs, &best)
        elif count:
            cheapest_by_groups(self, net, piece, width, count, &best)
        chosen[piece - first] = best.start
        cost[0] = TOO_DEAR if best.start == ANY_START else cost[0] + max(best.cost, 0)


cdef inline int charge_slots(
    PriceDecider self, int links, int width, int count, double limit
) noexcept nogil:
    """Give each candidate the costs of its start and its slots. Keeps those below the limit."""
    cdef const double *totals = &self.prices.slot_totals[0]
    cdef int index, start, kept = 0
    cdef double cost
    for index in range(count):
        start = self.candidates[index]
        cost = self.prices.start_costs[start] + links * (totals[start + width] - totals[start])
        self.candidates[kept], self.costs[kept] = start, cost
        kept += cost < limit
    return kept


cdef inline int list_starts(
    PriceDecider self, const u64 *starts, int words, bint every
) noexcept nogil:
    """All of them, or those at either end of a block."""
    cdef int word, count = 0
    cdef u64 rest, below, above
    for word in range(words):
        rest = starts[word]
        if not every:
            below = rest << 1 | (starts[word - 1] >> 63 if word else 0)
            above = rest >> 1 | (starts[word + 1] << 63 if word + 1 < words else 0)
            rest &= ~(below & above)
        while rest:
            self.candidates[count] = 64 * word + lowest_bit(rest)
            count += 1
            rest &= rest - 1
    return count


cdef inline int groups_of(
    PriceDecider self, const Spectrum *net, i32 piece, const i32 **groups
) noexcept nogil:
    """Point at the groups that share a link with the piece. Returns how many."""
    if self.prices.first_touched.shape[0]:
        groups[0] = &self.prices.touched[self.prices.first_touched[piece]]
        return self.prices.first_touched[piece + 1] - self.prices.first_touched[piece]
    groups[0] = &self.touched[0]
    self.pieces_seen += 1
    return self.prices.list_groups(
        net.links + net.first_link[piece], net.piece_size[piece], self.pieces_seen,
        &self.last_seen[0], &self.touched[0])


cdef inline u64 idle_in_group(PriceDecider self, const Spectrum *net, i32 group) noexcept nogil:
    """Where a link has one word. Most groups have two links, and so skip the loop."""
    cdef const i32 *link = &self.prices.members[self.prices.first_member[group]]
    cdef const i32 *last = &self.prices.members[self.prices.first_member[group + 1] - 1]
    cdef u64 idle = net.idle[link[0]] & net.idle[last[0]]
    while link + 1 < last:
        link += 1
        idle &= net.idle[link[0]]
    return idle


cdef inline void cheapest_by_groups(
    PriceDecider self, const Spectrum *net, i32 piece, int width, int count, Cheapest *best
) noexcept nogil:
    cdef const double *capacity = &self.prices.block_capacity[0]
    cdef const i32 *groups
    cdef const Surveyed *group
    cdef int index, start, at, words = net.view.words
    cdef int touched = groups_of(self, net, piece, &groups)
    cdef bint by_slot = width == 1 and self.prices.by_slot
    cdef double cost, limit
    for index in range(count):
        start, cost = self.candidates[index], self.costs[index]
        limit = best.cost if self.prices.only_adds else INFINITY
        for at in range(touched):
            if cost >= limit:
                break
            group = surveyed(self, net, groups[at])
            if by_slot:
                cost += group.price * contains(group.slots + 1, start)
            else:
                cost += group.price * capacity_lost(capacity, group.slots + 1, words, start, width)
        if cost < best.cost:
            best.cost, best.start = cost, start


cdef inline const Surveyed *surveyed(
    PriceDecider self, const Spectrum *net, i32 group
) noexcept nogil:
    """Many paths touch one group, so it is looked at once until the network changes."""
    cdef Surveyed *found = <Surveyed *>&self.surveys[group, 0]
    cdef i32 first
    if found.changes != self.changes:
        first = self.prices.first_member[group]
        idle_on(
            net, &self.prices.members[first], self.prices.first_member[group + 1] - first,
            found.slots + 1)
        found.price = self.prices.group_prices[group, count_set(found.slots + 1, net.view.words)]
        found.changes = self.changes
    return found
