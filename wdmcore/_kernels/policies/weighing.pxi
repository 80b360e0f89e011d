# Weighing moves against a dear path, or against losing the call. Part of prices.pyx.
#
# A plan costs the request's links, a toll for each move, and whatever the moved calls' new links
# cost beyond their old ones. The first plan that costs less than the alternative is kept.

cdef enum:
    TRIES_IF_PLACED = 10  # for a request that has a path already, more gain nothing


cdef Status weigh(PriceDecider self, Clearer clearer, const Lightpath *chosen) noexcept nogil:
    cdef bint lost = chosen.path == NO_PATH
    cdef double worth = self.worth
    cdef double limit = worth if lost else self.cost_of_links(clearer.net, chosen.path)
    clearer.tries = self.prices.move_tries if lost else min(self.prices.move_tries, TRIES_IF_PLACED)
    clearer.hasty = True
    cdef Status status = find_plan(self, clearer, limit, clearer.most)
    if status == FINE and lost and clearer.offer.path == NO_PATH and clearer.most > 1:
        clearer.chains = True
        status = find_plan(self, clearer, limit, clearer.most - 1)
    self.worth = worth
    return status


cdef Status find_plan(PriceDecider self, Clearer clearer, double limit, int most) noexcept nogil:
    """Paths with so many calls in the way are tried in order of the least that they could cost."""
    cdef Spectrum *net = clearer.net
    cdef double cost, toll = self.prices.move_toll
    cdef int at, outcome, count = 0
    cdef i32 path
    cdef Crowded *best
    if limit <= toll:
        return FINE
    for path in range(net.request.first_path, net.request.last_path):
        cost = self.cost_if_cleared(net, path) + toll
        if cost < limit and not clearer.is_objected_to(path):
            self.crowded[count] = Crowded(cost, path, 1)
            count += 1
    while count and clearer.tries > 0:
        best = &self.crowded[0]
        for at in range(1, count):
            best = &self.crowded[at] if self.crowded[at].cost < best.cost else best
        if best.cost >= limit:
            break
        if best.moves == 1 and clearer.has_room_on(best.path):
            count -= 1
            best[0] = self.crowded[count]
            continue
        self.spent_on_moves, self.move_budget = 0, limit - best.cost
        outcome = clearer.clear_path(best.path, best.moves)
        if outcome > 0:
            outcome = clearer.try_request(best.path)
        if outcome < 0:
            return <Status>outcome
        cost = self.cost_of_links(net, best.path) + self.spent_on_moves + clearer.done.count * toll
        if outcome > 0 and cost < limit:
            clearer.keep_plan()
            return clearer.undo(0)
        if clearer.undo(0) != FINE:
            return FAILED
        best.cost = best.cost + toll if best.moves < most else INFINITY
        best.moves += 1
    return FINE
