"""Requests whose holding times are not exponential, so that each one's end must be remembered.

They are made a window of arrivals at a time. The ends that fall within the window are picked out,
sorted into buckets by time, as in a calendar queue, and merged with the arrivals. Unlike a heap,
none of these steps has a branch that is hard to predict.
"""

cimport cython
from libc.math cimport INFINITY, exp, expm1, log1p

import numpy as np

from ..core.common cimport Stream, i32, i64, region, uniform
from .requests cimport BATCH, DEPARTURE, Event, Requests, draw_size, pair_at, slots_for
from .ziggurats cimport build_layers, exponential, normal

build_layers()

# Times of 0 or more order as their bit patterns do.
cdef union Time:
    double value
    i64 bits


cdef enum Law:
    DETERMINISTIC
    LOGNORMAL
    PARETO
    TRUNCATED

cdef enum:
    BUCKETS_FOR_EACH_END = 3


cdef Event[::1] new_events(Py_ssize_t count):
    return np.zeros(count, np.dtype("f8,i4,i4", align=True))


@cython.final
cdef class ScheduledRequests(Requests):
    """At a tie the departure comes first. `order` holds the free slots, from `in_progress` on."""

    cdef Law law
    cdef double shape              # the lognormal's sigma, Pareto's tail index, or the cut-off
    cdef double share_kept, scale  # of the truncated law
    cdef const double[::1] pair_holding, size_holding  # whose product is a request's mean
    cdef i32 window                # arrivals
    cdef Event[::1] ends           # of the requests in progress, in no order
    cdef i32 in_progress
    cdef Event[::1] due            # the window's ends, before they are sorted
    cdef Event[::1] queue          # the window's arrivals, then its ends in order, then infinity
    cdef i32[::1] queue_sizes, bucket_starts
    cdef i32 next_arrival, next_end  # places in the queue
    cdef const i32[::1] early_pair, early_size  # the requests that are in progress at the start,
    cdef const double[::1] early_time           # and how long each has left
    cdef Py_ssize_t early                       # how many of them have yet to be offered

    def __init__(
        self, offer, seeds, pair_holding, size_holding, erlangs, str law, double shape, early
    ):
        """`early` has the pairs, the sizes and the times of the requests already in progress."""
        # Each window looks at every end, so it must be long enough to be worth that.
        self.window = self.next_arrival = max(128, int(erlangs / 2))
        self.prepare(offer, seeds, slots_for(erlangs) + self.window)
        self.law = <Law><int>("deterministic", "lognormal", "pareto", "truncated").index(law)
        self.shape, self.pair_holding, self.size_holding = shape, pair_holding, size_holding
        if self.law == TRUNCATED:
            self.share_kept, self.scale = -expm1(-shape), 1 / (1 - shape / expm1(shape))
        self.ends, self.due = new_events(self.slots), new_events(self.slots)
        self.queue = new_events(self.window + self.slots + 1)
        self.queue_sizes = np.zeros(self.window, dtype=np.int32)
        self.bucket_starts = np.zeros(BUCKETS_FOR_EACH_END * self.window + 2, dtype=np.int32)
        self.early_pair, self.early_size, self.early_time = early
        self.early = self.early_pair.shape[0]
        self.now = self.gap(&self.stream) / self.arrival_rate

    cdef list memory(self):
        return [
            *self.common_memory(), self.ends.base, self.queue.base, self.queue_sizes.base,
            region(&self.in_progress, sizeof(i32)), region(&self.next_arrival, sizeof(i32)),
            region(&self.next_end, sizeof(i32)), region(&self.early, sizeof(self.early))]

    cdef int refill(self) noexcept nogil:
        cdef const Event *queue = &self.queue[0]
        cdef const i32 *sizes = &self.queue_sizes[0]
        cdef i64 arrival = self.next_arrival, end = self.next_end, leaves
        cdef i64 index = 0, window = self.window
        while index < BATCH:
            if arrival == window:
                if self.in_progress + window > self.slots:
                    return -1
                self.draw_arrivals()
                self.sort_ends(self.take_due_ends())
                arrival, end = 0, window
            while index < BATCH and arrival < window:
                leaves = queue[end].time <= queue[arrival].time
                self.events[index] = queue[arrival + ((end - arrival) & -leaves)]
                self.sizes[index] = sizes[arrival]
                end += leaves
                arrival += 1 - leaves
                index += 1
        self.next_arrival, self.next_end = <i32>arrival, <i32>end
        return 0

    cdef inline void draw_arrivals(self) noexcept nogil:
        # Local copies stay in registers; the compiler must read a field again after each store.
        cdef Stream stream = self.stream
        cdef Event *queue = &self.queue[0]
        cdef Event *ends = &self.ends[self.in_progress]
        cdef const i32 *calls = &self.order[self.in_progress]
        cdef i32 index, pair, size, pairs = self.pair_count
        cdef double duration, now = self.now, mean_gap = 1 / self.arrival_rate
        cdef Time end
        for index in range(self.window):
            if self.early:
                self.early -= 1
                pair, size = self.early_pair[self.early], self.early_size[self.early]
                duration = self.early_time[self.early]
            else:
                pair = pair_at(&self.keep[0], &self.alias[0], pairs, uniform(&stream) * pairs)
                size = draw_size(self)
                duration = self.pair_holding[pair] * self.size_holding[size]
                duration *= self.unit_time(&stream)
            end.value = now + duration
            end.bits += end.value == now  # or else it would leave before it came
            queue[index], self.queue_sizes[index] = Event(now, calls[index], pair), size
            ends[index] = Event(end.value, calls[index], DEPARTURE)
            now += self.gap(&stream) * mean_gap
        self.stream, self.now = stream, now
        self.in_progress += self.window

    cdef inline i32 take_due_ends(self) noexcept nogil:
        """Those up to the window's last arrival. Returns how many."""
        cdef double last = self.queue[self.window - 1].time
        cdef Event *ends = &self.ends[0]
        cdef Event *due = &self.due[0]
        cdef Event end
        cdef i32 index, count = 0
        for index in range(self.in_progress):
            end = ends[index]
            ends[index - count] = due[count] = end
            count += end.time <= last
        self.in_progress -= count
        for index in range(count):
            self.order[self.in_progress + index] = due[index].call
        return count

    cdef inline void sort_ends(self, i32 count) noexcept nogil:
        cdef Event *due = &self.due[0]
        cdef Event *placed = &self.queue[self.window]
        cdef i32 *starts = &self.bucket_starts[0]
        cdef i32 index, hole, total = 0, buckets = BUCKETS_FOR_EACH_END * self.window
        cdef double first = self.queue[0].time
        cdef double per_time = buckets / (self.queue[self.window - 1].time - first + 1e-300)
        cdef Event end
        for index in range(buckets + 1):
            starts[index] = 0
        for index in range(count):  # an end has no pair, so its bucket can wait there
            due[index].pair = <i32>min(max((due[index].time - first) * per_time, 0), buckets)
            starts[due[index].pair] += 1
        for index in range(buckets + 1):
            starts[index], total = total, total + starts[index]
        for index in range(count):
            placed[starts[due[index].pair]] = Event(due[index].time, due[index].call, DEPARTURE)
            starts[due[index].pair] += 1
        for index in range(1, count):  # few share a bucket, so few are still out of order
            end, hole = placed[index], index
            while hole and placed[hole - 1].time > end.time:
                placed[hole] = placed[hole - 1]
                hole -= 1
            placed[hole] = end
        placed[count].time = INFINITY

    cdef inline double gap(self, Stream *stream) noexcept nogil:
        """Between arrivals, in units of its mean."""
        # The early requests come in a rush, but not at one instant, which a policy might divide by.
        return exponential(stream) * (1e-3 if self.early else 1)

    cdef inline double unit_time(self, Stream *stream) noexcept nogil:
        """A holding time of mean 1."""
        if self.law == LOGNORMAL:
            return exp(self.shape * (normal(stream) - self.shape / 2))
        if self.law == PARETO:
            return (1 - 1 / self.shape) * exp(exponential(stream) / self.shape)
        if self.law == TRUNCATED:
            return -self.scale * log1p(-self.share_kept * uniform(stream))
        return 1
