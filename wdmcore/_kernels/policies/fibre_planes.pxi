# What it costs to place a call where links have several fibres. Part of prices.pyx.
#
# The fibres of one number are a *layer*, and a group's capacity is the sum of those in each layer.
# That is exact without switching. With it, it still tells much, since calls fill low fibres first.

cdef Apart place_on_fibres(
    PriceDecider self, const Spectrum *net, i32 path, double limit, i32 *chosen, double *cost
) noexcept nogil:
    cdef u64[MAX_WORDS] starts
    cdef int index, count, touched, width = width_on(net, path), fibre = NO_FIBRE
    cdef const i32 *groups
    cdef i32 piece, first = net.first_piece[path]
    cdef double own
    cdef Cheapest best
    if not net.switching:
        fibre = lowest_fibre_with_room(net, path, width, NULL, True)
    cost[0] = 0
    for piece in range(first, net.first_piece[path + 1]):
        if not starts_on(net, path, piece - first, starts):
            cost[0] = INFINITY
            return
        if cost[0] == TOO_DEAR:
            continue
        best = Cheapest(limit - cost[0], ANY_START)
        count = list_starts(self, starts, net.view.words, self.prices.every_start or width == 1)
        count = charge_slots(self, net.piece_size[piece], width, count, best.cost)
        touched = groups_of(self, net, piece, &groups)
        for index in range(count):
            show_fibres(self, net, piece, self.candidates[index], width, fibre)
            own = self.costs[index]
            if self.prices.own_prices[path]:
                own += self.prices.own_prices[path] * own_loss(
                    self, net, piece, self.candidates[index], width)
            own = with_groups(self, net, groups, touched, self.candidates[index], width, own, (
                best.cost if self.prices.only_adds else INFINITY))
            if own < best.cost:
                best = Cheapest(own, self.candidates[index])
        for index in range(net.piece_size[piece]):
            self.fibre_on[net.links[net.first_link[piece] + index]] = NO_FIBRE
        chosen[piece - first] = best.start
        cost[0] = TOO_DEAR if best.start == ANY_START else cost[0] + max(best.cost, 0)


cdef inline void show_fibres(
    PriceDecider self, const Spectrum *net, i32 piece, int start, int width, int fibre
) noexcept nogil:
    cdef const i32 *links = net.links + net.first_link[piece]
    cdef int at
    for at in range(net.piece_size[piece]):
        self.fibre_on[links[at]] = (
            fibre if fibre != NO_FIBRE else lowest_idle_fibre(net, links[at], start, width))


cdef inline double own_loss(
    PriceDecider self, const Spectrum *net, i32 piece, int start, int width
) noexcept nogil:
    """Of the capacity of the very fibres that the call would take."""
    cdef const i32 *links = net.links + net.first_link[piece]
    cdef u64[MAX_WORDS + 2] idle
    cdef int at, word, words = net.view.words
    idle[0] = idle[words + 1] = 0
    for word in range(words):
        idle[1 + word] = ~<u64>0
        for at in range(net.piece_size[piece]):
            idle[1 + word] &= idle_in_fibre(net, links[at], self.fibre_on[links[at]])[word]
    return capacity_lost(&self.prices.block_capacity[0], idle + 1, words, start, width)


cdef inline double with_groups(
    PriceDecider self, const Spectrum *net, const i32 *groups, int count, int start, int width,
    double cost, double limit,
) noexcept nogil:
    """A group loses capacity in each layer in which the call takes any of its links."""
    cdef const i32 *members
    cdef const Surveyed *group
    cdef const u64 *idle
    cdef int at, member, earlier, fibre, words = net.view.words
    cdef bint by_slot = width == 1 and self.prices.by_slot
    for at in range(count):
        if cost >= limit:
            break
        group = surveyed_in_layers(self, net, groups[at])
        members = &self.prices.members[self.prices.first_member[groups[at]]]
        for member in range(
                self.prices.first_member[groups[at] + 1] - self.prices.first_member[groups[at]]):
            fibre = self.fibre_on[members[member]]
            for earlier in range(member):
                fibre = NO_FIBRE if self.fibre_on[members[earlier]] == fibre else fibre
            if fibre == NO_FIBRE:
                continue
            idle = group.slots + fibre * (words + 2) + 1
            if by_slot:
                cost += group.price * contains(idle, start)
            else:
                cost += group.price * capacity_lost(
                    &self.prices.block_capacity[0], idle, words, start, width)
    return cost


cdef inline const Surveyed *surveyed_in_layers(
    PriceDecider self, const Spectrum *net, i32 group
) noexcept nogil:
    cdef Surveyed *found = <Surveyed *>&self.surveys[group, 0]
    if found.changes == self.changes:
        return found
    cdef int fibre, word, count = 0, words = net.view.words
    cdef i32 member
    cdef u64 *idle
    for fibre in range(net.fibre_count):
        idle = found.slots + fibre * (words + 2) + 1
        for word in range(words):
            idle[word] = ~<u64>0
            for member in range(
                    self.prices.first_member[group], self.prices.first_member[group + 1]):
                idle[word] &= idle_in_fibre(net, self.prices.members[member], fibre)[word]
        count += count_set(idle, words)
    found.price, found.changes = self.prices.group_prices[group, count], self.changes
    return found
