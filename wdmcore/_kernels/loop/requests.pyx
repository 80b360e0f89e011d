"""The sequence of requests: who asks, when, and when each request ends.

A blocked request "ends" too, to no effect. The sequence therefore depends on the seed and the
traffic alone, and every policy meets exactly the same one. Requests in progress are Poisson in
number, which bounds the slots needed.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

import numpy as np

from ..core.common cimport NONE, i64, random_bits, region, seed_stream, u8, u64, uniform
from .ziggurats cimport build_layers, exponential

BATCH_LENGTH = BATCH
build_layers()


def alias_table(const double[::1] rates):
    """Walker's table, which draws an index in proportion to its rate in constant time."""
    scaled = np.asarray(rates) / np.mean(rates)
    others = np.full(len(scaled), np.argmax(scaled), dtype=np.int32)
    cdef double[::1] keep = scaled
    cdef i32[::1] alias = others
    cdef list small = np.flatnonzero(scaled < 1).tolist()
    cdef list large = np.flatnonzero(scaled >= 1).tolist()
    cdef i32 short_of, donor
    while small and large:
        short_of, donor = small.pop(), large.pop()
        alias[short_of] = donor
        keep[donor] -= 1 - keep[short_of]
        (small if keep[donor] < 1 else large).append(donor)
    return scaled, others


cdef void draw_all_sizes(Requests self) noexcept nogil:
    """One for every event, which is quicker than finding the arrivals. Half a draw serves each."""
    cdef Stream stream = self.size_stream
    cdef const double *keep = &self.size_keep[0]
    cdef const i32 *alias = &self.size_alias[0]
    cdef i32 count = self.size_count
    cdef double scale = count / 4294967296.0
    cdef u64 bits
    cdef int index
    for index in range(0, BATCH, 2):
        bits = random_bits(&stream)
        self.sizes[index] = pair_at(keep, alias, count, <i64>(bits >> 32) * scale)
        self.sizes[index + 1] = pair_at(keep, alias, count, <i64>(bits & 0xffffffffu) * scale)
    self.size_stream = stream


cdef class Requests:
    cdef int refill(self) noexcept nogil:
        return -1

    cdef list memory(self):
        raise TypeError(f"{type(self).__name__} cannot be copied")

    cdef object failure(self):
        return self.error or RuntimeError(
            "more requests in progress than their load makes credible")

    def skip_to(self, i64 batches):
        """For a copy of a loop: a source cannot be copied, so it is read again up to there."""
        while self.batch_count < batches:
            if self.refill():
                raise self.failure()

    cdef list common_memory(self):
        return [
            region(self.events, sizeof(self.events)), region(self.sizes, sizeof(self.sizes)),
            region(&self.stream, sizeof(Stream)), region(&self.size_stream, sizeof(Stream)),
            region(&self.now, sizeof(double)), self.order.base]

    cdef prepare(self, offer, seeds, i32 slots):
        """`offer` has the arrival rate and the alias tables; `seeds` are for pairs and sizes."""
        self.keep, self.alias = offer.pairs
        self.size_keep, self.size_alias = offer.sizes
        self.pair_count, self.size_count = self.keep.shape[0], self.size_keep.shape[0]
        self.arrival_rate = offer.rate
        seed_stream(&self.stream, seeds[0])
        seed_stream(&self.size_stream, seeds[1])
        self.slots = slots
        self.order = np.arange(slots, dtype=np.int32)


@cython.final
cdef class MemorylessRequests(Requests):
    """Exponential holding times: the next event is a draw among rates, with no event list.

    The clock advances by the mean time between events, which gives the same time averages
    with less noise. With a `clock_seed`, for policies that read it, it advances at random.
    """

    cdef Pool[::1] pools
    cdef const i32[::1] pool_of_pair, pool_of_size  # which add up to a request's pool
    cdef Stream clock
    cdef bint random_clock

    def __init__(self, offer, seeds, holding, erlangs, pool_of_pair, pool_of_size, clock_seed):
        """`holding` and `erlangs` give each pool's mean holding time and load."""
        self.pools = np.zeros(len(holding), np.dtype("f8,i4,i4,i4", align=True))
        cdef i32 pool, start = 0
        for pool in range(len(holding)):
            self.pools[pool] = Pool(1 / holding[pool], start, 0, slots_for(erlangs[pool]))
            start += self.pools[pool].capacity
        self.prepare(offer, seeds, start)
        self.pool_of_pair, self.pool_of_size = pool_of_pair, pool_of_size
        self.random_clock = clock_seed is not None
        if self.random_clock:
            seed_stream(&self.clock, clock_seed)

    cdef list memory(self):
        return [*self.common_memory(), self.pools.base, region(&self.clock, sizeof(Stream))]

    cdef int refill(self) noexcept nogil:
        cdef double before = self.now, now = self.now, gap
        cdef int index, status = self.one_pool() if self.pools.shape[0] == 1 else self.many_pools()
        cdef Stream clock = self.clock
        if self.random_clock:
            for index in range(BATCH):
                gap, before = self.events[index].time - before, self.events[index].time
                now += gap * exponential(&clock)
                self.events[index].time = now
            self.clock = clock
        self.now = self.events[BATCH - 1].time
        return status

    cdef int one_pool(self) noexcept nogil:
        # Masks in place of branches: arrival or departure is a coin toss to a branch predictor.
        cdef Stream stream = self.stream
        cdef i32 *order = &self.order[0]
        cdef const double *keep = &self.keep[0]
        cdef const i32 *alias = &self.alias[0]
        cdef i32 size = self.pools[0].size, slots = self.slots, pairs = <i32>self.keep.shape[0]
        cdef i32 leaves, chosen, call, last, pair
        cdef double holding = 1 / self.pools[0].rate, erlangs = self.arrival_rate * holding
        cdef double pairs_per_erlang = pairs / erlangs, now = self.now, total, draw
        cdef int index
        for index in range(BATCH):
            if size == slots:
                return -1
            total = erlangs + size
            draw = uniform(&stream) * total
            leaves = -<i32>(draw < size)
            pair = pair_at(keep, alias, pairs, fabs(draw - size) * pairs_per_erlang)
            now += holding / total
            self.events[index] = Event(now, min(<i32>draw, size), pair | leaves)
            size += 2 * leaves + 1
        # A pass of its own: above, each of these stores would hold up all the loads after it.
        size = self.pools[0].size
        for index in range(BATCH):
            chosen, leaves = self.events[index].call, -<i32>(self.events[index].pair < 0)
            size += leaves
            call, last = order[chosen], order[size]
            order[chosen], order[size], self.events[index].call = last, call, call
            size += leaves + 1
        self.pools[0].size = size
        self.stream = stream
        if self.size_count > 1:
            draw_all_sizes(self)
        return 0

    cdef int many_pools(self) noexcept nogil:
        cdef Pool *pool
        cdef i32 *order
        cdef double total, draw
        cdef i32 pair, chosen, call
        cdef Py_ssize_t index, which
        for index in range(BATCH):
            total = self.arrival_rate
            for which in range(self.pools.shape[0]):
                total += self.pools[which].rate * self.pools[which].size
            draw = uniform(&self.stream) * total
            for which in range(self.pools.shape[0]):
                pool = &self.pools[which]
                if draw < pool.rate * pool.size:
                    order = &self.order[pool.start]
                    pool.size -= 1
                    chosen = min(<i32>(draw / pool.rate), pool.size)
                    pair, call = DEPARTURE, order[chosen]
                    order[chosen] = order[pool.size]
                    order[pool.size] = call
                    break
                draw -= pool.rate * pool.size
            else:
                pair, self.sizes[index] = draw_pair(self), draw_size(self)
                pool = &self.pools[self.pool_of_pair[pair] + self.pool_of_size[self.sizes[index]]]
                if pool.size == pool.capacity:
                    return -1
                call = self.order[pool.start + pool.size]
                pool.size += 1
            self.now += 1 / total
            self.events[index] = Event(self.now, call, pair)
        return 0


@cython.final
cdef class CrowdedRequests(Requests):
    """Another sequence, unchanged, with a crowd of extra requests among its first.

    The crowd's calls have exponential holding times, and the slots above the other's.
    """

    cdef Requests usual
    cdef int cursor           # the next event of its batch
    cdef double holding
    cdef i64 waiting          # of the crowd: those yet to arrive,
    cdef i32 size             # those in progress,
    cdef double next_time     # and the time of its next event

    def __init__(self, Requests usual not None, offer, seeds, holding, i64 count):
        self.prepare(offer, seeds, slots_for(offer.rate * holding))
        self.usual, self.cursor, self.holding, self.waiting = usual, 0, holding, count
        self.slots += usual.slots
        if usual.refill():
            raise usual.failure()
        self.next_time = usual.events[0].time  # so that both sequences open alike
        self.schedule()

    cdef int refill(self) noexcept nogil:
        cdef int index
        if self.next_time == INFINITY:
            return self.pass_on()
        for index in range(BATCH):
            if self.cursor == BATCH:
                if self.usual.refill():
                    return -1
                self.cursor = 0
            if self.usual.events[self.cursor].time <= self.next_time:
                self.events[index] = self.usual.events[self.cursor]
                self.sizes[index] = self.usual.sizes[self.cursor]
                self.cursor += 1
            elif self.size == self.order.shape[0]:
                return -1
            else:
                self.events[index], self.sizes[index] = self.crowd_event(), draw_size(self)
                self.schedule()
        return 0

    cdef int pass_on(self) noexcept nogil:
        """Once the crowd has gone: the rest of the other's batch, and the start of its next."""
        cdef int rest = BATCH - self.cursor
        memcpy(self.events, self.usual.events + self.cursor, rest * sizeof(Event))
        memcpy(self.sizes, self.usual.sizes + self.cursor, rest * sizeof(i32))
        if self.usual.refill():
            return -1
        memcpy(self.events + rest, self.usual.events, self.cursor * sizeof(Event))
        memcpy(self.sizes + rest, self.usual.sizes, self.cursor * sizeof(i32))
        return 0

    cdef inline double total_rate(self) noexcept nogil:
        return self.size / self.holding + (self.arrival_rate if self.waiting else 0)

    cdef inline void schedule(self) noexcept nogil:
        if self.size or self.waiting:
            self.next_time += exponential(&self.stream) / self.total_rate()
        else:
            self.next_time = INFINITY

    cdef inline Event crowd_event(self) noexcept nogil:
        cdef double draw = uniform(&self.stream) * self.total_rate() * self.holding
        cdef i32 call, chosen
        if self.waiting and draw >= self.size:
            call = self.order[self.size]
            self.size += 1
            self.waiting -= 1
            return Event(self.next_time, self.usual.slots + call, draw_pair(self))
        self.size -= 1
        chosen = min(<i32>draw, self.size)
        call = self.order[chosen]
        self.order[chosen], self.order[self.size] = self.order[self.size], call
        return Event(self.next_time, self.usual.slots + call, DEPARTURE)


@cython.final
cdef class ThinnedRequests(Requests):
    """A share of another sequence's requests, taken at random. Of a Poisson stream, that is one."""

    cdef Requests usual
    cdef int cursor          # the next event of its batch
    cdef i64[BATCH] marks    # of those events
    cdef i64 limit
    cdef u8[::1] is_kept     # by call

    def __init__(self, Requests usual not None, mark_seed, double share):
        self.usual, self.cursor, self.limit = usual, BATCH, mark_limit(share)
        self.pair_count, self.size_count = usual.pair_count, usual.size_count
        self.slots, self.is_kept = usual.slots, np.zeros(usual.slots, np.uint8)
        seed_stream(&self.stream, mark_seed)

    cdef int refill(self) noexcept nogil:
        cdef int index = 0, cursor = self.cursor
        cdef u8 arrives, is_kept
        cdef Event event
        while index < BATCH:
            if cursor == BATCH:
                if self.usual.refill():
                    return -1
                draw_marks(&self.stream, self.marks)
                cursor = 0
            event = self.usual.events[cursor]
            arrives, is_kept = event.pair != DEPARTURE, self.is_kept[event.call]
            is_kept ^= arrives & (is_kept ^ (self.marks[cursor] < self.limit))  # with no branch
            self.is_kept[event.call], self.events[index] = is_kept, event
            self.sizes[index] = self.usual.sizes[cursor]
            index += is_kept
            cursor += 1
        self.cursor = cursor
        return 0


@cython.final
cdef class SourcedRequests(Requests):
    """Arrivals that Python gives, with their holding times. The loop numbers and ends the calls."""

    cdef object batches
    cdef double end
    cdef double[BATCH] batch_holding

    def __init__(self, batches, i32 pair_count, i32 size_count, double end):
        """Each batch has times, pairs, sizes, holding times, and a list of extras or None.

        If they run out, the sequence is over at the time `end`.
        """
        self.batches, self.end, self.holding_times = iter(batches), end, self.batch_holding
        self.pair_count, self.size_count = pair_count, size_count

    cdef list memory(self):
        return [
            region(self.events, sizeof(self.events)), region(self.sizes, sizeof(self.sizes)),
            region(self.batch_holding, sizeof(self.batch_holding))]

    cdef int refill(self) noexcept nogil:
        with gil:
            try:
                self.read(next(self.batches, None))
                return 0
            except BaseException as error:
                self.error = error
                return -1

    cdef read(self, batch):
        cdef const double[:] times, holding
        cdef const i64[:] pairs, sizes
        cdef Py_ssize_t index, count = 0
        if batch is not None:
            times, pairs, sizes, holding, self.extras = batch
            count, self.has_extras = times.shape[0], self.has_extras or self.extras is not None
        for index in range(count):
            self.events[index] = Event(times[index], NONE, <i32>pairs[index])
            self.sizes[index], self.batch_holding[index] = <i32>sizes[index], holding[index]
        if count < BATCH:  # as only the last is
            self.events[count] = Event(self.end, NONE, OVER)
        self.batch_count += 1
