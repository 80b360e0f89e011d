"""K shortest loopless paths by Yen's algorithm, in a fully defined order.

Paths are ordered by cost, then node sequence, then link sequence. The library versions leave
ties open and have no parallel links, and the tie rule alone moves NSFNET's blocking by 1.8%.
"""

cimport cython

from heapq import heappop, heappush

import numpy as np

from .common cimport i32, i64, u8

cdef i64 FAR = 2 ** 62

cdef enum:  # why a link is closed
    BY_THE_SEARCH = 1
    BY_THE_CALLER = 2


@cython.final
cdef class PathFinder:
    """Links must have positive whole costs, so that ties are exact."""

    cdef const i32[::1] source, target
    cdef const i64[::1] cost
    cdef i32[::1] first_out, outgoing   # each node's links, by target and then index
    cdef i32[::1] first_in, incoming
    cdef u8[::1] closed_node, closed_link
    cdef i64[:, ::1] distance           # to the destination: row 0 with nothing closed,
    cdef i32[:, ::1] next_link          # and row 1 for the detour at hand
    cdef i64[::1] heap_distance
    cdef i32[::1] heap_node
    cdef i32 destination
    cdef list numbers                   # each link's as an object, which all paths share

    def __init__(self, i32 nodes, source, target, cost):
        self.source, self.target, self.cost = source, target, cost
        outgoing, incoming = np.lexsort((target, source)), np.argsort(target)
        self.outgoing, self.incoming = outgoing.astype(np.int32), incoming.astype(np.int32)
        self.first_out = np.searchsorted(source[outgoing], np.arange(nodes + 1)).astype(np.int32)
        self.first_in = np.searchsorted(target[incoming], np.arange(nodes + 1)).astype(np.int32)
        self.closed_node = np.zeros(nodes, dtype=np.uint8)
        self.closed_link = np.zeros(len(cost), dtype=np.uint8)
        self.distance = np.zeros((2, nodes), dtype=np.int64)
        self.next_link = np.zeros((2, nodes), dtype=np.int32)
        self.heap_distance = np.zeros(len(cost) + 2, dtype=np.int64)
        self.heap_node = np.zeros(len(cost) + 2, dtype=np.int32)
        self.destination, self.numbers = -1, list(range(len(cost)))

    def avoid(self, links):
        """From now on, find only paths that hold none of these links."""
        self.closed_link[:], self.destination = 0, -1
        for link in links:
            self.closed_link[<i32>link] = BY_THE_CALLER

    def find(self, i32 start, i32 destination, int wanted):
        """Up to `wanted` paths as tuples of links. Ask for one destination after another."""
        if destination != self.destination:
            self.destination = destination
            self.search(0, -1)
        if self.distance[0, start] == FAR:
            return []
        cdef tuple links = self.follow(0, self.next_link[0, start])
        cdef list found = [links], waiting = []
        cdef Py_ssize_t branch = 0
        while len(found) < wanted:
            self.add_detours(found, links, branch, waiting)
            if not waiting:
                break
            _, _, links, branch = heappop(waiting)
            found.append(links)
        return found

    cdef add_detours(self, list found, tuple links, Py_ssize_t branch, list waiting):
        """Queue the best path that leaves `links` at each node from where it branched off."""
        cdef Py_ssize_t hop
        cdef i32 node, link
        cdef i64 cost
        cdef tuple other, root, detour
        for hop in range(len(links)):
            node = self.source[<i32>links[hop]]
            self.closed_node[node] = True
            if hop < branch:
                continue
            root = links[:hop]
            for other in found:
                if other[:hop] == root:
                    self.closed_link[<i32>other[hop]] |= BY_THE_SEARCH
            detour = self.detour_from(node)
            for link in range(self.first_out[node], self.first_out[node + 1]):
                self.closed_link[self.outgoing[link]] &= BY_THE_CALLER
            if detour is not None:
                detour, cost = root + detour, 0
                for link in detour:
                    cost += self.cost[link]
                heappush(waiting, (cost, [self.target[link] for link in detour], detour, hop))
        self.closed_node[:] = False

    cdef tuple detour_from(self, i32 node):
        # The unhindered shortest paths usually avoid the closed nodes, which saves a search.
        cdef i32 link = self.best_link(0, node), step
        if link < 0:
            return None
        step = self.target[link]
        while step != self.destination and not self.closed_node[step]:
            step = self.target[self.next_link[0, step]]
        if step == self.destination:
            return self.follow(0, link)
        self.search(1, node)
        link = self.best_link(1, node)
        return None if link < 0 else self.follow(1, link)

    cdef tuple follow(self, int row, i32 link):
        cdef list links = [self.numbers[link]]
        while self.target[link] != self.destination:
            link = self.next_link[row, self.target[link]]
            links.append(self.numbers[link])
        return tuple(links)

    cdef i32 best_link(self, int row, i32 node) noexcept nogil:
        cdef i32 index, link, best = -1
        cdef i64 total, least = FAR
        for index in range(self.first_out[node], self.first_out[node + 1]):
            link = self.outgoing[index]
            total = self.cost[link] + self.distance[row, self.target[link]]
            if total < least and not (
                    self.closed_link[link] or self.closed_node[self.target[link]]):
                best, least = link, total
        return best

    cdef void search(self, int row, i32 stop) noexcept nogil:
        """Dijkstra's algorithm backwards from the destination, until it reaches `stop`."""
        cdef i32 size = 1, node, index, link, before
        cdef i64 distance, total
        self.distance[row, :] = FAR
        self.distance[row, self.destination] = 0
        self.sift_up(1, 0, self.destination)
        while size:
            distance, node = self.heap_distance[1], self.heap_node[1]
            size -= 1
            self.remove_first(size)
            if node == stop:
                return
            if distance > self.distance[row, node]:
                continue
            self.next_link[row, node] = self.best_link(row, node)
            for index in range(self.first_in[node], self.first_in[node + 1]):
                link = self.incoming[index]
                before, total = self.source[link], distance + self.cost[link]
                if self.closed_link[link] or (self.closed_node[before] and before != stop):
                    continue
                if total < self.distance[row, before]:
                    self.distance[row, before] = total
                    size += 1
                    self.sift_up(size, total, before)

    cdef inline void sift_up(self, i32 hole, i64 distance, i32 node) noexcept nogil:
        while hole > 1 and self.heap_distance[hole >> 1] > distance:
            self.heap_distance[hole] = self.heap_distance[hole >> 1]
            self.heap_node[hole] = self.heap_node[hole >> 1]
            hole >>= 1
        self.heap_distance[hole], self.heap_node[hole] = distance, node

    cdef inline void remove_first(self, i32 size) noexcept nogil:
        cdef i32 hole = 1, child = 2
        while child <= size:
            child += child < size and self.heap_distance[child + 1] < self.heap_distance[child]
            self.heap_distance[hole] = self.heap_distance[child]
            self.heap_node[hole] = self.heap_node[child]
            hole, child = child, 2 * child
        self.sift_up(hole, self.heap_distance[size + 1], self.heap_node[size + 1])
