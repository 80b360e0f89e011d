"""The search for demands of any width, each of which has a list of options.

An *option* is a path in one format. A demand has two lightpaths, of which the second is its backup
if it has one. Each fibre keeps a list of the *runs* of slots that are held on it.
"""

cimport cython
from libc.string cimport memcpy, memset

import numpy as np

from ..core.common cimport MAX_WORDS, NONE, address_of, i32, i64, u64, uniform
from .ejection cimport EJECT, FIRST, LINK_COST, Search, Way

cdef i64 NEVER = <i64>1 << 48  # the cost of what cannot be ejected

cdef struct Option:
    i32 first_link, hops
    i32 width
    i32 low, high     # it lies from the one slot up to, and without, the other
    i32 fibre         # on every link; or NONE if each may have its own
    i32 first_backup, last_backup  # among the options
    i32 guards        # the line of `risks` that a shared backup of it guards against; or NONE

cdef struct Run:
    i32 start, end
    i32 lightpath     # NONE for the state's
    i32 next          # on the same fibre

cdef struct Place:
    i64 cost
    i32 option, start

OPTION = np.dtype([
    (name, "i4") for name in
    "first_link hops width low high fibre first_backup last_backup guards".split()])


@cython.final
cdef class OptionSearch(Search):
    """`kept` is by demand and lightpath: its option or NONE, its start, and each hop's fibre."""

    cdef readonly object kept
    cdef const Option *options
    cdef const i32[:, ::1] spans     # by demand: its first option, and the one after its last
    cdef const i32[::1] links
    cdef const u64[:, ::1] risks
    cdef i32[:, ::1] places, kept_places  # by lightpath
    cdef i32[:, ::1] first_run       # by link and fibre
    cdef Run *runs                   # by lightpath and hop; then the state's
    cdef i64[::1] seen               # by lightpath
    cdef i64 listings
    cdef int most_hops
    cdef i64[64 * MAX_WORDS + 1] costs, on_link, on_fibre  # by start
    cdef object arrays

    def __init__(self, options, spans, widths, links, risks, idle, int fixed, seed):
        """`idle` is by link, fibre and slot."""
        Search.__init__(self, widths, idle.shape[2], fixed, seed)
        self.spans, self.links, self.risks = spans, links, risks
        self.most_hops, self.seen = options["hops"].max(), np.zeros(2 * self.count, np.int64)
        self.places = np.full((2 * self.count, 2 + self.most_hops), NONE, np.int32)
        self.kept_places = kept = np.array(self.places)
        self.kept = kept.reshape(self.count, 2, -1)
        self.first_run = np.full(idle.shape[:2], NONE, np.int32)
        edges = np.argwhere(np.diff(idle, prepend=True, append=True)).tolist()
        cdef i32 at, first = 2 * self.count * self.most_hops
        self.arrays = options, np.zeros((first + len(edges) // 2, sizeof(Run)), np.uint8)
        self.options, self.runs = <Option *>address_of(options), <Run *>address_of(self.arrays[1])
        for at, (link, fibre, start) in enumerate(edges[::2]):
            self.runs[first + at] = Run(
                start, edges[2 * at + 1][2], NONE, self.first_run[link, fibre])
            self.first_run[link, fibre] = first + at

    cdef bint place(self, i32 demand, Way way) noexcept nogil:
        cdef Place working, backup, other, best = Place(NEVER, NONE, 0), best_backup = best
        cdef i32 option, spare
        cdef const Option *own
        for option in range(self.spans[demand, 0], self.spans[demand, 1]):
            own = self.options + option
            if LINK_COST * own.hops * own.width >= best.cost:
                continue
            working, backup = cheapest(self, option, NONE, way), Place(0, NONE, 0)
            if own.last_backup > own.first_backup and working.cost < best.cost:
                backup.cost = NEVER
                for spare in range(own.first_backup, own.last_backup):
                    other = cheapest(self, spare, own.guards, way)
                    if other.cost < backup.cost:
                        backup = other
            working.cost += backup.cost
            if working.cost < best.cost:
                best, best_backup = working, backup
        if best.option == NONE:
            return False
        self.places[2 * demand + 1, 0] = NONE
        take(self, 2 * demand, best)
        if best_backup.option != NONE:
            take(self, 2 * demand + 1, best_backup)
        return True

    cdef void lift(self, i32 demand) noexcept nogil:
        cdef i32 lightpath, hop
        cdef i32 *link
        for lightpath in range(2 * demand, 2 * demand + 2):
            for hop in range(hops_of(self, lightpath)):
                link = &self.first_run[
                    link_of(self, lightpath, hop), self.places[lightpath, 2 + hop]]
                while self.runs[link[0]].lightpath != lightpath:
                    link = &self.runs[link[0]].next
                link[0] = self.runs[link[0]].next

    cdef void empty_the_top(self) noexcept nogil:
        cdef i32 lightpath
        for lightpath in range(2 * self.count):
            if end_of(self, lightpath) > self.limit:
                self.eject(lightpath // 2)

    cdef int copy_to_kept(self) noexcept nogil:
        cdef int slots = 0
        cdef i32 lightpath
        self.kept_places[:, :] = self.places
        for lightpath in range(2 * self.count):
            slots = max(slots, end_of(self, lightpath))
        return slots

    cdef void recall(self, i32 demand) noexcept nogil:
        memcpy(
            &self.places[2 * demand, 0], &self.kept_places[2 * demand, 0], 8 * self.places.shape[1])
        add_runs(self, 2 * demand)
        add_runs(self, 2 * demand + 1)


cdef inline int hops_of(OptionSearch self, i32 lightpath) noexcept nogil:
    return 0 if self.places[lightpath, 0] == NONE else self.options[self.places[lightpath, 0]].hops


cdef inline i32 link_of(OptionSearch self, i32 lightpath, int hop) noexcept nogil:
    return self.links[self.options[self.places[lightpath, 0]].first_link + hop]


cdef inline int end_of(OptionSearch self, i32 lightpath) noexcept nogil:
    if not self.is_placed[lightpath // 2] or self.places[lightpath, 0] == NONE:
        return 0
    return self.places[lightpath, 1] + self.options[self.places[lightpath, 0]].width


cdef inline i32 guards_of(OptionSearch self, i32 lightpath) noexcept nogil:
    return self.options[self.places[lightpath - 1, 0]].guards if lightpath & 1 else NONE


cdef inline i64 weight_of(OptionSearch self, const Run *run, i32 guards) noexcept nogil:
    """To a lightpath that would overlap it. Backups share slots if no one cut would need both."""
    if run.lightpath == NONE:
        return NEVER
    cdef i32 theirs = NONE if guards == NONE else guards_of(self, run.lightpath)
    cdef u64 common = theirs == NONE
    cdef Py_ssize_t word
    for word in range(0 if common else self.risks.shape[1]):
        common |= self.risks[guards, word] & self.risks[theirs, word]
    return self.weights[run.lightpath // 2] if common else 0


cdef void add_steps(
    OptionSearch self, i64 *steps, i32 link, int fibre, int width, i32 guards
) noexcept nogil:
    """Each run is in the way of a range of starts. A lightpath counts once in each listing."""
    cdef i32 at = self.first_run[link, fibre]
    cdef const Run *run
    cdef i64 weight
    while at != NONE:
        run = self.runs + at
        at = run.next
        if run.lightpath != NONE:
            if self.seen[run.lightpath] == self.listings:
                continue
            self.seen[run.lightpath] = self.listings
        weight = weight_of(self, run, guards)
        steps[max(run.start - width + 1, 0)] += weight
        steps[run.end] -= weight


cdef inline void add_up(i64 *steps, int count) noexcept nogil:
    cdef int at
    for at in range(1, count):
        steps[at] += steps[at - 1]


cdef void cost_starts(OptionSearch self, const Option *own, i32 guards, int count) noexcept nogil:
    """The first so many, into `costs`."""
    cdef int hop, fibre, start
    memset(self.costs, 0, 8 * (self.most + 1))
    self.listings += 1
    for hop in range(own.hops):
        if own.fibre != NONE:
            add_steps(
                self, self.costs, self.links[own.first_link + hop], own.fibre, own.width, guards)
            continue
        for fibre in range(self.first_run.shape[1]):
            memset(self.on_fibre, 0, 8 * (self.most + 1))
            self.listings += 1
            add_steps(
                self, self.on_fibre, self.links[own.first_link + hop], fibre, own.width, guards)
            add_up(self.on_fibre, count)
            for start in range(count):
                self.on_link[start] = min(
                    self.on_fibre[start], self.on_link[start] if fibre else NEVER)
        for start in range(count):
            self.costs[start] += self.on_link[start]
    if own.fibre != NONE:
        add_up(self.costs, count)


cdef Place cheapest(OptionSearch self, i32 option, i32 guards, Way way) noexcept nogil:
    """Each slot of a link has a cost, and meeting another demand costs its weight."""
    cdef const Option *own = self.options + option
    cdef int start, ties = 0, count = min(own.high, self.most if way == FIRST else self.limit)
    cdef Place best = Place(NEVER if way == EJECT else 1, NONE, 0)
    count -= own.width - 1
    if count > own.low:
        cost_starts(self, own, guards, count)
    for start in range(own.low, count):
        if self.costs[start] < best.cost:
            best, ties = Place(self.costs[start], option, start), 1
            if not best.cost:
                break
        elif ties and self.costs[start] == best.cost and (
                self.costs[start - 1] != best.cost or start + 1 == count
                or self.costs[start + 1] != best.cost):
            ties += 1  # only the ends of a range are tried, so that no slot is wasted
            if uniform(&self.stream) * ties < 1:
                best.start = start
    if best.option == NONE:
        return Place(NEVER, NONE, 0)
    best.cost += LINK_COST * own.hops * own.width
    if way == FIRST:  # raising the highest slot comes before all else
        best.cost += <i64>max(best.start + own.width - self.limit, 0) << 24
    return best


cdef void take(OptionSearch self, i32 lightpath, Place place) noexcept nogil:
    """On each hop, the fibre where it meets the least weight. Those that it meets are ejected."""
    cdef const Option *own = self.options + place.option
    cdef int hop, fibre, end = place.start + own.width
    cdef i32 link, guards = guards_of(self, lightpath), at
    cdef i32 *chosen = &self.places[lightpath, 2]
    cdef i64 weight, least
    self.places[lightpath, 0], self.places[lightpath, 1] = place.option, place.start
    self.limit = max(self.limit, end)
    for hop in range(own.hops):
        link, chosen[hop], least = link_of(self, lightpath, hop), own.fibre, 2 * NEVER
        for fibre in range(self.first_run.shape[1] if own.fibre == NONE else 0):
            weight, at = 0, self.first_run[link, fibre]
            while (at := met_from(self, at, place.start, end, guards)) != NONE:
                weight, at = weight + weight_of(self, self.runs + at, guards), self.runs[at].next
            if weight < least:
                chosen[hop], least = fibre, weight
        while (at := met_from(
                self, self.first_run[link, chosen[hop]], place.start, end, guards)) != NONE:
            self.eject(self.runs[at].lightpath // 2)
    add_runs(self, lightpath)


cdef inline i32 met_from(OptionSearch self, i32 at, int start, int end, i32 guards) noexcept nogil:
    """The first run from this one on that is in the way of these slots, or NONE."""
    while at != NONE and not (self.runs[at].start < end and start < self.runs[at].end
                              and weight_of(self, self.runs + at, guards)):
        at = self.runs[at].next
    return at


cdef void add_runs(OptionSearch self, i32 lightpath) noexcept nogil:
    cdef int hop, start = self.places[lightpath, 1]
    cdef i32 *first
    for hop in range(hops_of(self, lightpath)):
        first = &self.first_run[link_of(self, lightpath, hop), self.places[lightpath, 2 + hop]]
        self.runs[lightpath * self.most_hops + hop] = Run(
            start, start + self.options[self.places[lightpath, 0]].width, lightpath, first[0])
        first[0] = lightpath * self.most_hops + hop
