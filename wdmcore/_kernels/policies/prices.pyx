"""Runs a PriceRule: each call goes where it costs least, unless that is more than it is worth."""

cimport cython
from libc.math cimport INFINITY

import numpy as np

from ..core.allocators import Opinion

from ..core.allocators cimport FILLED, PLACED, REFUSED, ROUTED, Allocator, Choice, Defragmenter
from ..core.blocks cimport run_in_word
from ..core.candidates cimport Room, fibre_at, find, is_unconstrained
from ..core.common cimport (
    NONE, Vectorised, bit_of, contains, count_bits, highest_bit, i16, i32, lowest_in_set, u64,
    uniform,
)
from ..core.fibres cimport idle_count
from ..core.layout cimport Layout
from ..core.lightpaths cimport SHARED_BACKUP, WORKING, Lightpath
from ..core.network cimport Network, record_of
from ..core.paths cimport link_count_of, links_of, links_on, segment_count, width_on
from ..core.spectrum cimport EVERY_LINK, WIDE, idle_in_fibre
from .placing cimport TOO_DEAR, Placer, SlotPrices
from .ways cimport Cost, Ways

cdef enum:
    STRIDE = 8            # links whose prices are added at a time; few paths have more
    FEW_PATHS = 8         # sorting so many is quicker than the branches that skipping would miss
    TRIES_IF_PLACED = 10  # at moves, for a request that has a path already; more gain nothing

cdef struct Best:
    i32 path
    double cost
    double links      # their part of that,
    double own_links  # and the same without the backup's

cdef struct Presumed:  # the least that a path is taken to cost
    float links      # for each slot
    float placement  # for each unit of capacity
    i32 path

cdef struct Crowded:  # a path with no room, and the next number of moves to try there
    double cost
    i32 path
    i32 moves


@cython.final
cdef class Prices:
    """A rule's tables, which its replications share. PriceRule explains them, and checks them."""

    cdef const double[:, ::1] worth        # by pair and size
    cdef const double[:, ::1] link_totals  # by link and idle count: the sum of the prices up to it
    cdef const i32[::1] first_padded, padded  # each path's links, and then one that costs nothing
    cdef SlotPrices slots                  # None if the assignment is to pick the starts
    cdef const double[::1] block_capacity
    cdef Presumed[::1] presumed            # each pair's paths, cheapest first; or None
    cdef double placement_share, spread, move_toll, backup_share, reuse_share, headroom
    cdef int shortlist, move_tries
    cdef object rule                       # if it has ways, bands or cores to choose; or None
    cdef bint wide, weighs_moves, prices_backups

    def __init__(self, rule, Layout layout not None, SlotPrices slots):
        self.worth, self.slots = np.array(rule.worth, order="C"), slots
        self.rule = rule if rule._has_ways() else None
        self.link_totals = np.ascontiguousarray(np.cumsum(rule.link_prices, axis=1))
        self.placement_share, self.spread = rule.placement_share, rule.spread
        self.shortlist, self.wide = rule.shortlist, layout.case & WIDE
        self.weighs_moves = rule.move_toll is not None and rule.scenario.moves.most is not None
        self.move_toll, self.move_tries = rule.move_toll or 0, rule.move_tries
        self.backup_share, self.reuse_share = rule.backup_share, rule.reuse_share
        self.prices_backups = bool(rule.scenario.protection) and rule.link_prices.any()
        self.headroom = 0 if rule.headroom is None else 10 ** (rule.headroom / 10)
        self.presumed, self.block_capacity = None, np.array(rule.block_capacity)
        if rule.presumed_prices.any() or rule.presumed_placement.any():
            self.presumed = in_presumed_order(rule.presumed_prices, rule.presumed_placement, layout)
        if self.wide:
            return
        first_link = layout.columns["first_link"][:layout.candidate_count + 1]
        sizes, links = np.diff(first_link), layout.columns["links"][:first_link.max()]
        first_padded = np.append(0, np.cumsum(sizes + -sizes % STRIDE)).astype(np.int32)
        padded = np.full(first_padded.max(), self.link_totals.shape[0], dtype=np.int32)
        shifts = np.repeat((first_padded - first_link)[:len(sizes)], sizes)
        padded[np.arange(len(links)) + shifts] = links
        self.first_padded, self.padded = first_padded, padded


cdef inline double presumed_cost(const Presumed *path, int width, double capacity) noexcept nogil:
    return path.links * width + path.placement * capacity


cdef in_presumed_order(const double[:] prices, const double[:] placement, Layout layout):
    found = np.zeros(layout.candidate_count, "f4,f4,i4")
    cdef Presumed[::1] paths = found
    cdef Presumed own
    cdef i32 pair, path, place, at, link
    for pair in range(layout.pair_count):
        for path in range(layout.first_path[pair], layout.first_path[pair + 1]):
            own, place = Presumed(0, 0, path), path
            for at in range(link_count_of(&layout.paths, path)):
                link = links_of(&layout.paths, path)[at]
                own.links += <float>prices[link]
                own.placement += <float>placement[link]
            while place > layout.first_path[pair] and (
                    presumed_cost(&paths[place - 1], 1, 1) > presumed_cost(&own, 1, 1)):
                paths[place] = paths[place - 1]
                place -= 1
            paths[place] = own
    return found


@cython.final
cdef class PriceAllocator(Allocator):
    cdef Prices prices
    cdef Placer placer           # None if the assignment is to pick the starts
    cdef Ways ways               # None if a path has only starts to choose among
    cdef i32[::1] idle           # by link: its idle slots
    cdef double[::1] next_price  # by link: that of its next slot, if calls are narrow
    cdef double[::1] link_costs  # of the paths that the request can pay for, in `admitted_paths`
    cdef i32[:, ::1] starts      # by segment: of the best path so far, and of the next
    cdef int best                # which line of `starts` is the best path's
    cdef int tried               # how many `admitted_paths` were not presumed to be too dear
    cdef double worth            # of the request at hand
    cdef Crowded[::1] crowded
    cdef double move_budget      # what the plan at hand may spend on moved calls' links,
    cdef double spent_on_moves   # and what it has

    def __init__(self, Prices prices not None):
        self.name, self.hears_lightpaths, self.prices = "the rule of prices", True, prices
        self.weighs_moves, self.prices_backups = prices.weighs_moves, prices.prices_backups
        self.headroom = prices.headroom

    cdef attach(self, Network net):
        cdef i32 link, paths = net.layout.most_paths
        self.net, self.idle = net, np.zeros(net.spectrum.link_count, dtype=np.int32)
        self.next_price = np.zeros(net.spectrum.link_count + 1)
        for link in range(net.spectrum.link_count):
            self.recount(link)
        self.link_costs, self.starts = np.zeros(paths), np.zeros((2, net.most_segments), np.int32)
        self.crowded = np.zeros(paths, [("cost", "f8"), ("path", "i4"), ("moves", "i4")])
        if self.prices.slots is not None:
            self.placer = Placer(self.prices.slots, self.candidates)
        if self.prices.rule is not None:
            self.ways = Ways(
                self.prices.rule, self.prices.link_totals, self.idle, self.placer, self.candidates)

    @property
    def goes_in_order(self):
        return False

    cdef Choice choose(self, Lightpath *lightpath) noexcept nogil:
        cdef int segment
        choose_path(self, &lightpath.path)
        if lightpath.path == NONE:
            return REFUSED
        if self.ways is not None:
            lightpath.path = self.ways.kept.path
        if self.placer is None:
            return ROUTED
        if self.ways is not None:
            self.ways.give(lightpath)
            return FILLED
        for segment in range(segment_count(&self.net.paths, lightpath.path)):
            lightpath.segments[segment].start = <i16>self.starts[self.best, segment]
        return PLACED

    cdef list opinions(self):
        """Every path is costed in full, even those that `choose` saw could not win."""
        cdef i32 path
        cdef i32 *starts = &self.starts[1 - self.best, 0]
        cdef double links, placement, backup
        cdef list found = []
        for links, path in sorted([
                (self.cost_of_links(path, self.candidates.width(&self.room, path))
                 if self.ways is None else self.ways.least_links(path), path)
                for path in range(self.net.request.first_path, self.net.request.last_path)]):
            if links == INFINITY:
                break
            placement = self.cost_of_path(path, INFINITY, &links, starts)
            backup = self.candidates.added_cost(path, INFINITY) if self.prices_backups else 0
            if placement + backup == INFINITY:
                continue
            verdict, detail = None, f"links {links:.4g}, placement {placement:.4g}"
            if backup:
                links, detail = links + backup, f"{detail}, backup {backup:.4g}"
            if links + self.prices.placement_share * placement > self.worth:
                verdict, detail = "refused", f"{detail}, and the call is worth {self.worth:.4g}"
            elif self.presumes():
                if path not in np.asarray(self.admitted_paths)[:self.tried]:
                    verdict, detail = "not tried", f"{detail}, but presumed to be too dear"
            elif len(found) >= self.prices.shortlist:
                verdict, detail = "not tried", f"{detail}, but not on the shortlist"
            start = None if self.placer is None else starts[0]
            found.append(Opinion(path, None, start, links + placement, verdict, detail))
        return found

    cdef inline bint presumes(self) noexcept nogil:
        """Not if a move holds the request to one of its paths."""
        return self.prices.presumed is not None and (
            self.net.request.last_path > self.net.request.first_path + 1)

    cdef void taken(self, i32 lightpath) noexcept nogil:
        self.count(record_of(self.net, lightpath), -1)

    cdef void released(self, i32 lightpath) noexcept nogil:
        self.count(record_of(self.net, lightpath), 1)

    cdef void reserved(self, i32 segment, int start, int width) noexcept nogil:
        cdef int at
        for at in range(self.net.paths.link_count[segment]):
            self.recount(links_on(&self.net.paths, segment)[at])

    cdef inline void count(self, const Lightpath *lightpath, int sign) noexcept nogil:
        cdef const i32 *links = links_of(&self.net.paths, lightpath.path)
        cdef int segment, count = link_count_of(&self.net.paths, lightpath.path)
        if self.ways is None:
            self.count_links(lightpath, links, count, sign * lightpath.segments[0].width)
        for segment in range(0 if self.ways is None else lightpath.segment_count):
            count = self.net.paths.link_count[
                self.net.paths.first_segment[lightpath.path] + segment]
            self.count_links(lightpath, links, count, sign * lightpath.segments[segment].width)
            links += count

    cdef inline void count_links(
        self, const Lightpath *lightpath, const i32 *links, int count, int change
    ) noexcept nogil:
        cdef int at
        cdef bint narrow = not self.prices.wide
        cdef const double *totals
        for at in range(count if self.net.request.is_moving and lightpath.role == WORKING else 0):
            totals = &self.prices.link_totals[links[at], self.idle[links[at]]]
            self.spent_on_moves += totals[0] - totals[change]
        if lightpath.role == SHARED_BACKUP:
            for at in range(count):
                self.recount(links[at])
            return
        for at in range(count):
            self.idle[links[at]] += change
            if narrow:
                self.reprice(links[at])

    cdef inline void recount(self, i32 link) noexcept nogil:
        self.idle[link] = idle_count(&self.net.spectrum, link)
        self.reprice(link)

    cdef inline void reprice(self, i32 link) noexcept nogil:
        cdef const double *totals = &self.prices.link_totals[link, 0]
        cdef int idle = self.idle[link]
        self.next_price[link] = totals[idle] - totals[idle - 1] if idle else INFINITY

    cdef inline double cost_of_links(self, i32 path, int width) noexcept nogil:
        """Infinite if one of them lacks the slots."""
        cdef const i32 *link
        cdef const i32 *last
        cdef const double *totals
        cdef double cost = 0
        cdef int lane, idle
        cdef bint fits = width > 0
        if not self.prices.wide:
            link = &self.prices.padded[self.prices.first_padded[path]]
            last = &self.prices.padded[0] + self.prices.first_padded[path + 1]
            while link < last:
                for lane in range(STRIDE):
                    cost += self.next_price[link[lane]]
                link += STRIDE
            return cost
        link, last = links_of(&self.net.paths, path), links_of(&self.net.paths, path + 1)
        while link < last:
            idle, totals = self.idle[link[0]], &self.prices.link_totals[link[0], 0]
            fits &= idle >= width
            cost += totals[idle] - totals[max(idle - width, 0)]
            link += 1
        return cost if fits else INFINITY

    cdef inline double cost_if_cleared(self, i32 path) noexcept nogil:
        """Slots that a link lacks are priced as its last."""
        cdef int at, idle, width = width_on(&self.net.paths, path, self.net.request.size)
        cdef i32 link
        cdef const double *totals
        cdef double cost = 0
        for at in range(link_count_of(&self.net.paths, path)):
            link = links_of(&self.net.paths, path)[at]
            idle, totals = self.idle[link], &self.prices.link_totals[link, 0]
            cost += totals[idle] - totals[max(idle - width, 0)]
            cost += max(width - idle, 0) * (totals[1] - totals[0])
        return cost if width else INFINITY

    cdef inline double cost_of_path(
        self, i32 path, double limit, double *links, i32 *starts
    ) noexcept nogil:
        """That of placing the request there. It may also raise the given cost of the links."""
        if self.ways is None:
            return self.cost_of_placing(path, limit - links[0], starts)
        cdef Cost cost = self.ways.cheapest(path, limit)
        links[0], starts[0] = cost.links, self.ways.found.places.start
        return cost.placement

    cdef inline double cost_of_placing(self, i32 path, double limit, i32 *starts) noexcept nogil:
        """On a path whose links each have enough idle slots."""
        if self.placer is not None:
            return self.placer.cost_on(path, limit, starts)
        if self.net.case & EVERY_LINK and self.net.spectrum.switching and is_unconstrained(
                self.candidates):
            return 0
        self.room_time = NONE
        if not find(self.candidates, &self.room, path, True):
            return INFINITY
        self.room_time = self.net.changes
        return 0

    cdef double backup_cost(self, const Room *room, double limit, Lightpath *backup) noexcept nogil:
        cdef double cost = 0
        cdef int segment
        for segment in range(segment_count(&self.net.paths, room.path)):
            if cost < INFINITY:
                cost += cheapest_spare(self, room, segment, limit - cost, backup)
        return cost

    cdef void make_room(self, Defragmenter defragmenter, i32 chosen) noexcept nogil:
        """A plan costs the request's links, a toll for each move, and what the moved calls' new
        links cost beyond their old. The first that costs less than the alternative is kept."""
        cdef double limit = self.worth, worth = self.worth
        defragmenter.tries, defragmenter.hasty = self.prices.move_tries, True
        if chosen != NONE:
            limit = self.cost_of_links(
                self.net.paths.plain[record_of(self.net, chosen).path],
                record_of(self.net, chosen).segments[0].width)
            defragmenter.tries = min(defragmenter.tries, TRIES_IF_PLACED)
        find_plan(self, defragmenter, limit, defragmenter.most)
        if chosen == NONE and defragmenter.offer == NONE and defragmenter.most > 1:
            defragmenter.chains = True
            find_plan(self, defragmenter, limit, defragmenter.most - 1)
        self.worth = worth


cdef Vectorised choose_path(PriceAllocator self, i32 *chosen) noexcept nogil:
    cdef double share = self.prices.placement_share
    cdef double worth = self.prices.worth[self.net.request.pair, self.net.request.size]
    if self.net.request.is_moving and self.weighs_moves:  # it may spend what the plan has left
        share, worth = 0, self.move_budget - self.spent_on_moves
        worth += self.cost_if_cleared(self.net.calls[self.net.request.call].path)
    elif self.prices.spread:
        worth *= 1 + self.prices.spread * (2 * uniform(&self.net.stream) - 1)
    self.worth = worth
    if self.presumes():
        chosen[0] = best_presumed_path(self, share)
    else:
        chosen[0] = best_path(self, share)


cdef inline i32 best_path(PriceAllocator self, double share) noexcept nogil:
    """Paths are tried in order of their links' cost, to which placing the call can only add."""
    cdef i32 path, at, cheapest, size = self.net.request.size
    cdef i32 *paths = &self.admitted_paths[0]
    cdef double *link_costs = &self.link_costs[0]
    cdef int count = 0, placed = 0
    cdef double links, worth = self.worth
    for path in range(self.net.request.first_path, self.net.request.last_path):
        links = self.cost_of_links(
            path, width_on(&self.net.paths, path, size) if self.prices.wide else 1
        ) if self.ways is None else self.ways.least_links(path)
        paths[count], link_costs[count] = path, links
        count += (links <= worth) & (links < INFINITY)
    cdef Best best = Best(NONE, INFINITY, INFINITY, INFINITY)
    cdef bint widens = self.candidates.widens and self.ways is None
    cdef bint in_order = count <= FEW_PATHS or self.prices.shortlist < count or widens
    for _ in range(2 * count if widens else count):
        cheapest, links = 0, link_costs[0]
        for at in range(1, count):
            cheapest = at if link_costs[at] < links else cheapest
            links = min(links, link_costs[at])
        if links > best.cost or (links == best.cost and paths[cheapest] > best.path) or (
                placed == self.prices.shortlist):
            break
        if widens:  # which is slow to find out, so it waits until a path is next
            link_costs[cheapest] = cost_once_widened(self, paths[cheapest])
            if link_costs[cheapest] > links:
                continue
        link_costs[cheapest] = INFINITY
        placed += try_path(self, paths[cheapest], links, share, &best)
        if in_order or self.placer is None:
            continue
        for at in range(count):  # sorting the rest would take longer than it saves
            if link_costs[at] <= best.cost and link_costs[at] < INFINITY:
                try_path(self, paths[at], link_costs[at], share, &best)
        break
    return best.path


cdef inline i32 best_presumed_path(PriceAllocator self, double share) noexcept nogil:
    """The same among those paths that are not presumed to cost more than the best so far."""
    cdef const Presumed *own = &self.prices.presumed[self.net.request.first_path]
    cdef const Presumed *last = own + self.net.request.last_path - self.net.request.first_path
    cdef Best best = Best(NONE, INFINITY, INFINITY, INFINITY)
    cdef const double *capacity = &self.prices.block_capacity[0]
    cdef bint widens = self.candidates.widens and self.ways is None
    cdef int width = 1, best_width = 0, placed = 0
    cdef double links
    self.tried = 0
    while own < last and placed < self.prices.shortlist and (
            presumed_cost(own, best_width, capacity[best_width]) <= best.cost):
        if self.prices.wide:
            width = width_on(&self.net.paths, own.path, self.net.request.size)
        links = (
            self.cost_of_links(own.path, width) if self.ways is None
            else self.ways.least_links(own.path))
        width = min(width, self.net.spectrum.slots)  # which several fibres could hold in all
        if links <= self.worth and links < INFINITY and (
                links + own.placement * capacity[width] <= best.cost):
            self.admitted_paths[self.tried] = own.path
            self.tried += 1
            links = cost_once_widened(self, own.path) if widens else links
            placed += links < INFINITY and try_path(self, own.path, links, share, &best)
            best_width = width if best.path == own.path else best_width
        own += 1
    return best.path


cdef inline double cost_once_widened(PriceAllocator self, i32 path) noexcept nogil:
    """That of its links, at the width that the constraints leave; infinite if that is too much."""
    find(self.candidates, &self.room, path, True)
    self.room_time = NONE
    cdef double links = self.cost_of_links(path, self.room.segments.width)
    return links if links <= self.worth else INFINITY


cdef inline bint try_path(
    PriceAllocator self, i32 path, double links, double share, Best *best
) noexcept nogil:
    """Returns whether it has room."""
    # A little is added to each limit, so that rounding never hides a start that would win.
    cdef double limit = best.cost * (1 + 1e-12)
    cdef double placement = self.cost_of_path(path, limit, &links, &self.starts[1 - self.best, 0])
    cdef double own_links = links
    if self.prices_backups and placement < TOO_DEAR:
        links += self.candidates.added_cost(
            path, min(limit - links - placement, self.worth * (1 + 1e-12) - links))
    cdef double cost = links + placement
    cdef bint wins = cost < best.cost or (cost == best.cost and links < best.links)
    # Paths with ways come in order of the least that they could cost, so that settles no tie.
    if self.ways is not None and cost == best.cost and links == best.links:
        wins = own_links < best.own_links or (own_links == best.own_links and path < best.path)
    if wins and cost < TOO_DEAR and links + share * placement <= self.worth:
        best[0], self.best = Best(path, cost, links, own_links), 1 - self.best
        if self.ways is not None:
            self.ways.keep()
    return placement < INFINITY


cdef inline double cheapest_spare(
    PriceAllocator self, const Room *room, int segment, double limit, Lightpath *backup
) noexcept nogil:
    """On one segment of a backup. To a dedicated one all starts cost the same, and it takes the
    lowest. For a shared one a tie goes to the highest, away from the working calls."""
    cdef const u64 *starts = room.segments[segment].slots
    cdef i32 own = self.net.paths.first_segment[room.path] + segment
    cdef const i32 *links = links_on(&self.net.paths, own)
    cdef int at, word, start, words = self.net.spectrum.words, width = room.segments[segment].width
    cdef bint is_shared = room.role == SHARED_BACKUP
    cdef double cost, least = INFINITY
    cdef u64 rest
    for word in range(words - 1 if is_shared else 0, -1, -1):
        rest = starts[word] if is_shared else 1
        while rest:
            start = 64 * word + highest_bit(rest) if is_shared else lowest_in_set(starts, words)
            rest, cost = rest ^ bit_of(highest_bit(rest)), 0
            for at in range(self.net.paths.link_count[own]):
                cost += cost_of_spare_slots(
                    self, links[at], fibre_at(room, segment, 0, links[at], start), start, width,
                    is_shared)
                if cost > limit or cost >= least:
                    break
            else:
                backup.segments[segment].start, least = <i16>start, cost
    return least


cdef inline double cost_of_spare_slots(
    PriceAllocator self, i32 link, int fibre, int start, int width, bint is_shared
) noexcept nogil:
    """The prices of the slots, with a discount if they are shared."""
    cdef const u64 *slots = idle_in_fibre(&self.net.spectrum, link, fibre)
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


cdef void find_plan(
    PriceAllocator self, Defragmenter defragmenter, double limit, int most
) noexcept nogil:
    """Paths with so many calls in the way are tried in order of the least that they could cost."""
    cdef double cost, toll = self.prices.move_toll
    cdef int at, count = 0
    cdef i32 path
    cdef Crowded *best
    if limit <= toll:
        return
    for path in range(self.net.request.first_path, self.net.request.last_path):
        cost = self.cost_if_cleared(path) + toll
        if cost < limit and not self.candidates.rules_out(path):
            self.crowded[count] = Crowded(cost, path, 1)
            count += 1
    while count and defragmenter.tries > 0:
        best = &self.crowded[0]
        for at in range(1, count):
            best = &self.crowded[at] if self.crowded[at].cost < best.cost else best
        if best.cost >= limit:
            break
        self.room_time = NONE
        if best.moves == 1 and find(self.candidates, &self.room, best.path, False):
            count -= 1
            best[0] = self.crowded[count]
            continue
        self.spent_on_moves, self.move_budget = 0, limit - best.cost
        if defragmenter.clear_path(best.path, best.moves) and defragmenter.try_request(best.path):
            cost = self.cost_of_links(
                best.path, record_of(self.net, defragmenter.offer).segments[0].width)
            if not cost + self.spent_on_moves + defragmenter.moves_made() * toll < limit:
                defragmenter.drop_plan()
        defragmenter.undo(0)
        if defragmenter.offer != NONE:
            return
        best.cost = best.cost + toll if best.moves < most else INFINITY
        best.moves += 1
