# Which path a request takes. Part of prices.pyx.

cdef enum:
    FEW_PATHS = 8  # sorting so many is quicker than the branches that skipping them would miss


cdef Vectorised choose(PriceDecider self, Spectrum *net, i32 *chosen) noexcept nogil:
    """Paths are tried in order of their links' cost, to which placing the call can only add."""
    cdef i32 path, at, cheapest
    cdef i32 *paths = &self.affordable[0]
    cdef double *link_costs = &self.link_costs[0]
    cdef int count = 0, placed = 0
    cdef double links, share = self.prices.placement_share
    cdef double worth = self.prices.worth[net.request.pair, net.view.size]
    if net.view.moving != NO_CALL and self.weighs_moves:  # it may spend what the plan has left
        share, worth = 0, self.move_budget - self.spent_on_moves
        worth += self.cost_if_cleared(net, record_of(net, net.view.moving).path)
    elif self.prices.spread:
        worth *= 1 + self.prices.spread * (2 * uniform(&net.stream) - 1)
    self.worth = worth
    for path in range(net.request.first_path, net.request.last_path):
        links = self.cost_of_links(net, path)
        paths[count], link_costs[count] = path, links
        count += (links <= worth) & (links < INFINITY)
    cdef Best best = Best(NO_PATH, INFINITY, INFINITY)
    cdef bint screened = net.screen != NULL
    cdef bint in_order = count <= FEW_PATHS or self.prices.shortlist < count or screened
    for _ in range(2 * count if screened else count):
        cheapest, links = 0, link_costs[0]
        for at in range(1, count):
            cheapest = at if link_costs[at] < links else cheapest
            links = min(links, link_costs[at])
        if links >= best.cost or placed == self.prices.shortlist:
            break
        if screened:
            cost_once_screened(self, net, cheapest)
            if link_costs[cheapest] > links:
                continue
        link_costs[cheapest] = INFINITY
        placed += try_path(self, net, paths[cheapest], links, share, &best)
        if in_order or not self.prices.places:
            continue
        for at in range(count):  # sorting the rest would take longer than it saves
            if link_costs[at] <= best.cost and link_costs[at] < INFINITY:
                try_path(self, net, paths[at], link_costs[at], share, &best)
        break
    chosen[0] = best.path


cdef Apart cost_once_screened(PriceDecider self, const Spectrum *net, int at) noexcept nogil:
    """Noise may call for a wider format. Screening is slow, so it waits until a path is next."""
    net.screen(net, self.affordable[at], True)
    cdef double links = self.cost_of_links(net, self.affordable[at])
    self.link_costs[at] = links if links <= self.worth else INFINITY


cdef Apart add_backup(
    PriceDecider self, const Spectrum *net, i32 path, double limit, double *links
) noexcept nogil:
    links[0] += cost_of_backup(self, net, path, min(limit, self.worth * (1 + 1e-12) - links[0]))


cdef inline bint try_path(
    PriceDecider self, const Spectrum *net, i32 path, double links, double share, Best *best
) noexcept nogil:
    """Returns whether it has room."""
    cdef double placement, cost
    # A little is added to the limit, so that rounding never hides a start that would win.
    cdef double limit = best.cost * (1 + 1e-12) - links
    place_on(self, net, path, limit, &self.starts[1 - self.best, 0], &placement)
    if self.chooses_backups and placement < TOO_DEAR:
        add_backup(self, net, path, limit - placement, &links)
    cost = links + placement
    if cost < TOO_DEAR and links + share * placement <= self.worth and (
            cost < best.cost or (cost == best.cost and links < best.links)):
        best[0], self.best = Best(path, cost, links), 1 - self.best
    return placement < INFINITY
