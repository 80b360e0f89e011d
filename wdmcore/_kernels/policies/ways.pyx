"""The cheapest way, band and core of a path, under a PriceRule. ways.pxd describes it."""

cimport cython
from libc.math cimport INFINITY

import numpy as np

from ..core.bands cimport narrowest_from
from ..core.candidates cimport Starts, fill_in, find
from ..core.common cimport NONE, address_of, i16
from ..core.network cimport record_of
from ..core.paths cimport ANY, links_on, section_end, segment_count
from ..core.pools cimport destination_of, regenerators_on, source_of
from .placing cimport TOO_DEAR

cdef enum:
    FEW_SITES = 4  # on a path with more, only the first way that has room is tried


@cython.final
cdef class Ways(Listener):
    def __init__(self, rule, link_totals, idle, Placer placer, Candidates candidates not None):
        cdef int most = candidates.net.most_segments, nodes = len(rule.regenerator_prices)
        self.link_totals, self.idle, self.placer = link_totals, idle, placer
        self.regenerator_prices = np.array(rule.regenerator_prices, order="C")
        self.transceiver_prices = np.array(rule.transceiver_prices, order="C")
        self.core_costs = np.array(rule.core_costs) if rule._chooses_cores() else None
        self.regenerators, self.transceivers, self.nodes = np.zeros((3, nodes), np.int32)
        self.starts = np.zeros(most, np.int32)
        self.places = np.zeros(3 * most * sizeof(Place), np.uint8)
        self.trial.places = <Place *>address_of(self.places)
        self.found.places, self.kept.places = self.trial.places + most, self.trial.places + 2 * most
        self.candidates, self.room = candidates, &self.own_room if placer is None else &placer.room
        self.hears_lightpaths = rule.regenerator_prices.any() or rule.transceiver_prices.any()
        candidates.new_room(&self.own_room)
        candidates.net.add(self)

    cdef void taken(self, i32 lightpath) noexcept nogil:
        count_pools(self, record_of(self.net, lightpath).path, 1)

    cdef void released(self, i32 lightpath) noexcept nogil:
        count_pools(self, record_of(self.net, lightpath).path, -1)

    cdef double least_links(self, i32 path) noexcept nogil:
        cdef int sites = self.net.paths.sites[path]
        cdef i32 fullest = self.net.paths.first_way[path] + (1 << sites) - 2 if sites else path
        return at_the_nodes(self, path) + least_from(self, fullest, 0)

    cdef Cost cheapest(self, i32 path, double limit) noexcept nogil:
        """A tie goes to the first way that has room, and then to the lowest number."""
        if not find(self.candidates, self.room, path, self.core_costs is None):
            return Cost(0, INFINITY)
        cdef i32 way, first = self.room.path, sites = self.net.paths.sites[path]
        cdef Cost best = Cost(0, TOO_DEAR)
        try_way(self, &limit, &best)
        for way in range((1 << sites) - 1 if sites <= FEW_SITES else 0):
            way += self.net.paths.first_way[path]
            if way != first and at_the_nodes(self, way) + least_from(self, way, 0) < limit and find(
                    self.candidates, self.room, way, self.core_costs is None):
                try_way(self, &limit, &best)
        return best

    cdef void keep(self) noexcept nogil:
        self.found, self.kept = self.kept, self.found

    cdef void give(self, Lightpath *lightpath) noexcept nogil:
        cdef int segment
        cdef const Place *place
        cdef Starts *starts
        self.room.path = self.kept.path
        for segment in range(segment_count(&self.net.paths, self.kept.path)):
            place, starts = self.kept.places + segment, self.room.segments + segment
            starts.format, starts.width, starts.fibre = place.format, place.width, place.fibre
            lightpath.segments[segment].start = <i16>place.start
        fill_in(self.net, self.room, lightpath)


cdef void count_pools(Ways self, i32 path, int change) noexcept nogil:
    cdef int at
    self.transceivers[source_of(self.net, path)] += change
    self.transceivers[destination_of(self.net, path)] += change
    for at in range(regenerators_on(self.net, path, &self.nodes[0])):
        self.regenerators[self.nodes[at]] += change
        self.transceivers[self.nodes[at]] += 2 * change


cdef inline double transceiver_at(Ways self, i32 node, int more) noexcept nogil:
    return self.transceiver_prices[
        node, min(self.transceivers[node] + more, self.transceiver_prices.shape[1] - 1)]


cdef double at_the_nodes(Ways self, i32 way) noexcept nogil:
    if not self.hears_lightpaths:
        return 0
    cdef int at
    cdef i32 node
    cdef double cost = transceiver_at(self, source_of(self.net, way), 0) + transceiver_at(
        self, destination_of(self.net, way), 0)
    for at in range(regenerators_on(self.net, way, &self.nodes[0])):
        node = self.nodes[at]
        cost += transceiver_at(self, node, 0) + transceiver_at(self, node, 1)
        cost += self.regenerator_prices[
            node, min(self.regenerators[node], self.regenerator_prices.shape[1] - 1)]
    return cost


cdef inline double links_of_segments(
    Ways self, i32 way, int first, int last, int width
) noexcept nogil:
    """Infinite if one of them lacks the slots."""
    cdef i32 segment, link, own = self.net.paths.first_segment[way]
    cdef int at
    cdef double cost = 0
    for segment in range(own + first, own + last):
        for at in range(self.net.paths.link_count[segment]):
            link = links_on(&self.net.paths, segment)[at]
            if not 0 < width <= self.idle[link]:
                return INFINITY
            cost += self.link_totals[link, self.idle[link]] - self.link_totals[
                link, self.idle[link] - width]
    return cost


cdef inline i32 chain_on(Ways self, i32 way, int segment) noexcept nogil:
    return self.net.request.size + self.net.paths.first_format[
        self.net.paths.first_segment[way] + segment]


cdef double least_from(Ways self, i32 way, int first) noexcept nogil:
    """The cost of its links from this segment on, at their least widths."""
    cdef int segment
    cdef double cost = 0
    for segment in range(first, segment_count(&self.net.paths, way)):
        cost += links_of_segments(
            self, way, segment, segment + 1, self.net.paths.widths[chain_on(self, way, segment)])
    return cost


cdef void try_way(Ways self, double *limit, Cost *best) noexcept nogil:
    """That of the room. If it costs less than the limit, it becomes the best and sets the limit."""
    cdef i32 way = self.room.path
    cdef int first, last = 0
    cdef Cost own, cost = Cost(at_the_nodes(self, way), 0)
    while last < segment_count(&self.net.paths, way):
        first, last = last, section_end(&self.net.paths, way, last)
        own = cheapest_section(
            self, first, last, limit[0] - cost.links - cost.placement - least_from(self, way, last))
        if own.placement == TOO_DEAR:
            return
        cost = Cost(cost.links + own.links, cost.placement + own.placement)
    if cost.links + cost.placement < limit[0]:
        best[0], limit[0], self.trial.path = cost, cost.links + cost.placement, way
        self.found, self.trial = self.trial, self.found


cdef Cost cheapest_section(Ways self, int first, int last, double limit) noexcept nogil:
    """A tie goes to the earlier band, and then to the lower core."""
    cdef Cost best = Cost(0, TOO_DEAR)
    cdef i32 format, chain = chain_on(self, self.room.path, first)
    cdef int band, fibre, width
    cdef int bands = 1 if self.net.paths.bands[chain] == ANY else self.net.layout.bands
    cdef double least
    cdef bint tries_cores = self.core_costs is not None
    if self.placer is None or not (bands > 1 or tries_cores):
        try_section(self, first, last, &limit, &best)
        return best
    self.room.wholly = True
    for band in range(bands):
        for fibre in range(self.net.spectrum.fibre_count if tries_cores else 1):
            fibre = fibre if tries_cores else NONE
            format = narrowest_from(self.net, chain, band, fibre)
            width = 0 if format == NONE else self.net.paths.widths[format]
            least = links_of_segments(self, self.room.path, first, last, width)
            if least + on_the_core(self, first, last, fibre, width) < limit and (
                    self.candidates.search_in(
                        self.room, first, band, fibre, self.candidates.filters)):
                try_section(self, first, last, &limit, &best)
    return best


cdef inline double on_the_core(Ways self, int first, int last, int fibre, int width) noexcept nogil:
    cdef int segment, links = 0
    if self.core_costs is None:
        return 0
    for segment in range(first, last):
        links += self.net.paths.link_count[self.net.paths.first_segment[self.room.path] + segment]
    return self.core_costs[fibre] * width * links


cdef void try_section(Ways self, int first, int last, double *limit, Cost *best) noexcept nogil:
    """As the room has it."""
    cdef const Starts *starts = self.room.segments + first
    cdef double links = links_of_segments(self, self.room.path, first, last, starts.width)
    cdef double placement = on_the_core(self, first, last, starts.fibre, starts.width)
    cdef int segment
    if self.placer is not None and links + placement < limit[0]:
        placement += self.placer.cost_in_room(
            first, last, limit[0] - links - placement, &self.starts[0])
    if placement < TOO_DEAR and links + placement < limit[0]:
        best[0], limit[0] = Cost(links, placement), links + placement
        for segment in range(first, last):
            self.trial.places[segment] = Place(
                starts.format, starts.width, starts.fibre, self.starts[segment])
