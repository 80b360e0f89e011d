"""Merges the layouts of several networks that have the same links, pairs and sizes."""

cimport cython
from libc.string cimport memcmp, memmove

import numpy as np

from ..core.common cimport NONE, address_of
from ..core.layout cimport FIRST_PATH, Layout, row_for
from ..core.paths cimport PADDING, Paths, segment_count
from ..core.spectrum cimport ONE_SEGMENT, PADDED, WIDE

MOST_LANES = 4 * LANES

cdef struct Route:  # a path of one lane's layout
    const i32 *padded
    const i32 *first_padded  # by segment
    const i32 *link_count    # likewise
    const i32 *widths        # by size
    int segments


def suits_lanes(Layout layout not None):
    """Whether a request takes the first path and the lowest start, in a way that lanes can."""
    if layout.routing != FIRST_PATH or not layout.assignment.first_fit or layout.has_chains:
        return False
    if layout.empty.fibre_count == 1:
        return layout.columns["widths"].max() < 64
    admits_all = not layout.table.size_stride and all([
        layout.table.always[layout.table.rows[path]] for path in range(layout.candidate_count)])
    return layout.empty.switching and admits_all and not layout.case & WIDE


@cython.final
cdef class Steps:
    def __init__(self, list layouts):
        cdef Layout layout, first = layouts[0]
        self.layouts, self.arrays, self.first_count = layouts, [], first.first_count
        self.vectors = next(x for x in (1, 2, 4) if x * LANES >= len(layouts))
        self.case, self.words, self.planes, self.most_segments = first.case, 1, 1, 1
        for layout in layouts:
            if not suits_lanes(layout) or shape_of(layout) != shape_of(first):
                raise ValueError("these layouts cannot share a pass")
            self.case &= layout.case
            self.words = max(self.words, layout.empty.words)
            self.planes = max(self.planes, layout.empty.fibre_count)
            self.most_segments = max(self.most_segments, layout.most_segments)
        if self.planes > 1:  # where writing a link twice is no longer harmless
            self.case &= ~(PADDED | ONE_SEGMENT)
        self.installed = np.zeros(
            (first.empty.link_count, self.planes, self.words, self.vectors * LANES), np.uint64)
        for lane, layout in enumerate(layouts):
            _, fibres, words = layout.installed.shape
            widest_first = np.sort(layout.installed, axis=1)[:, ::-1]
            self.installed[:, :fibres, :words, lane] = widest_first
        merge_paths(self, first)
        merge_tables(self, first)


cdef tuple shape_of(Layout layout):
    counted = [layout.first_count[pair] for pair in range(layout.pair_count * (layout.case & WIDE))]
    return layout.empty.link_count, layout.pair_count, layout.size_count, counted


cdef void *kept(Steps self, array) except NULL:
    self.arrays.append(array)
    return address_of(array)


cdef merge_paths(Steps self, Layout first):
    """Each lane goes down a pair's steps so far, and puts in any path that it does not find."""
    cdef Layout layout
    self.of_paths = [np.zeros(layout.candidate_count, np.int32) for layout in self.layouts]
    found = np.empty(sum(map(len, self.of_paths)) * sizeof(Route), np.uint8)
    first_steps = np.zeros(first.pair_count + 1, np.int32)
    cdef Route *routes = <Route *>address_of(found)
    cdef i32 *first_step = <i32 *>kept(self, first_steps)
    cdef i32 pair, path, at, same, count = 0
    cdef Route own
    for pair in range(first.pair_count):
        for layout in self.layouts:
            at = first_step[pair]
            for path in range(layout.first_path[pair], layout.first_path[pair + 1]):
                own = route_of(&layout.paths, path)
                same = place_of(&own, routes, at, count, first.size_count)
                if same == count:
                    memmove(routes + at + 1, routes + at, (count - at) * sizeof(Route))
                    routes[at], same, count = own, at, count + 1
                at = same + 1
        first_step[pair + 1] = count
    cdef i32[::1] of_paths
    for layout, of_paths in zip(self.layouts, self.of_paths):
        for pair in range(first.pair_count):
            at = first_step[pair]
            for path in range(layout.first_path[pair], layout.first_path[pair + 1]):
                own = route_of(&layout.paths, path)
                of_paths[path] = place_of(&own, routes, at, count, first.size_count)
                at = of_paths[path] + 1
    self.first_step, self.count, self.most_steps = first_step, count, np.diff(first_steps).max()
    copy_routes(self, routes)


cdef inline i32 place_of(
    const Route *route, const Route *routes, i32 start, i32 end, int sizes
) noexcept:
    while start < end and not are_alike(route, &routes[start], sizes):
        start += 1
    return start


cdef inline Route route_of(const Paths *paths, i32 path) noexcept:
    cdef i32 segment = paths.first_segment[path]
    return Route(
        paths.padded, paths.first_padded + segment, paths.link_count + segment,
        paths.widths + paths.first_format[segment], segment_count(paths, path))


cdef inline bint are_alike(const Route *one, const Route *other, int sizes) noexcept:
    cdef int at
    if one.segments != other.segments or memcmp(one.widths, other.widths, sizes * sizeof(i32)):
        return False
    for at in range(one.segments):
        if one.link_count[at] != other.link_count[at] or memcmp(
                one.padded + one.first_padded[at], other.padded + other.first_padded[at],
                one.link_count[at] * sizeof(i32)):
            return False
    return True


cdef copy_routes(Steps self, const Route *routes):
    cdef i32 step, segment, at, count, segments = 0, links = 0
    for step in range(self.count):
        segments += routes[step].segments
        links += routes[step].first_padded[routes[step].segments] - routes[step].first_padded[0]
    cdef Step *steps = <Step *>kept(self, np.zeros((self.count + 1) * sizeof(Step), np.uint8))
    cdef i32 *first_link = <i32 *>kept(self, np.zeros(segments + 1, np.int32))
    cdef i32 *own = <i32 *>kept(self, np.zeros(links, np.int32))
    cdef const Route *route
    segments = links = 0
    for step in range(self.count):
        route = &routes[step]
        steps[step] = Step(segments, links, route.widths)
        for segment in range(route.segments):
            count = route.link_count[segment]
            for at in range(count + (-count & PADDING - 1 if self.case & PADDED else 0)):
                own[links] = route.padded[route.first_padded[segment] + at] * (
                    self.planes * self.words * self.vectors * sizeof(Words))
                links += 1
            segments += 1
            first_link[segments] = links
    steps[self.count] = Step(segments, links, NULL)
    self.steps, self.first_link, self.links = steps, first_link, own


cdef merge_tables(Steps self, Layout first):
    cdef Layout layout
    cdef int lane, size, lanes = self.vectors * LANES
    cdef Table *tables = <Table *>kept(self, np.zeros(lanes * sizeof(Table), np.uint8))
    for lane, layout in enumerate(self.layouts):
        tables[lane] = layout.table
        self.size_stride = self.count if layout.table.size_stride else self.size_stride
    merged = np.full((first.size_count if self.size_stride else 1, self.count, lanes), NONE, "i4")
    cdef i32[:, :, ::1] by_step = merged
    cdef const i32[::1] of_paths
    cdef i32 path
    for lane, of_paths in enumerate(self.of_paths):
        for size in range(by_step.shape[0]):
            for path in range(of_paths.shape[0]):
                by_step[size, of_paths[path], lane] = row_for(&tables[lane], path, size)
    distinct, rows = np.unique(merged.view(f"V{4 * lanes}").ravel(), return_inverse=True)
    self.tables, self.own_rows = tables, <i32 *>kept(self, distinct.view(np.int32))
    self.rows = <i32 *>kept(self, rows.astype(np.int32))
    summarise_rows(self, len(distinct))


cdef summarise_rows(Steps self, i32 rows):
    cdef int lane, word, words, lanes = self.vectors * LANES
    cdef u64[:, :, ::1] allowed = aligned_zeros((rows, self.words, lanes), np.uint64)
    cdef i64[:, ::1] never = np.zeros((rows, lanes), np.int64), surely = np.zeros_like(never)
    cdef const Table *table
    cdef i32 row, own
    cdef i64 free
    for lane in range(len(self.layouts)):
        table, words = &self.tables[lane], (<Layout>self.layouts[lane]).empty.words
        for row in range(rows):
            own = self.own_rows[row * lanes + lane]
            for word in range(words if own != NONE else 0):
                allowed[row, word, lane] = table.allowed[own * words + word]
            for free in range(1, table.row_length if own != NONE else 0):
                if table.chance[own * table.row_length + free] == 0:
                    never[row, lane] += never[row, lane] == free - 1
                if table.chance[own * table.row_length + free] < 1:
                    surely[row, lane] = free
    self.allowed = <Words *>kept(self, allowed.base)
    self.never, self.surely = <Words *>kept(self, never.base), <Words *>kept(self, surely.base)
    self.always = <u8 *>kept(self, ~surely.base.any(axis=1))
