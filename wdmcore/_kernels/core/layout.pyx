"""What the replications of one scenario and table share, checked once."""

cimport cython

import numpy as np

from wdmcore._errors import PluginError

from .common cimport MAX_WORDS
from .spectrum cimport PADDING


cdef bint are_starts(starts, Py_ssize_t total, int least=1):
    return starts[0] == 0 and starts[len(starts) - 1] == total and (np.diff(starts) >= least).all()


cdef bint are_places(places, Py_ssize_t count):
    return ((places >= 0) & (places < count)).all()


cdef check(bint fits):
    """Plugins can reach the arrays that these come from, and the loop checks no index."""
    if not fits:
        raise PluginError("the scenario's paths do not fit together; did a plugin change them?")


cdef own(numbers):
    return np.array(numbers, dtype=np.int32, order="C")


cdef const i32 *first_of(const i32[::1] numbers) noexcept:
    return &numbers[0] if numbers.shape[0] else NULL


cdef class PathTable:
    def __init__(
        self, *, first_path, first_piece, first_link, links, hops, bands, widths, int link_count
    ):
        """`widths` is by band and size, and `bands` by path."""
        cdef Py_ssize_t paths = len(hops)
        check(
            are_starts(first_path, paths, 0) and len(first_piece) == paths + 1
            and are_starts(first_piece, len(first_link) - 1) and are_starts(first_link, len(links))
            and are_places(links, link_count) and len(bands) == paths
            and are_places(bands, len(widths)) and widths.min() >= 0)
        piece_size = np.diff(first_link)
        self.path_first_link, self.path_links = own(first_link[first_piece]), own(links)
        self.most_pieces = np.diff(first_piece).max(initial=1)
        self.most_links = np.diff(first_link[first_piece]).max(initial=1)
        self.most_paths = np.diff(first_path).max(initial=0)
        if self.most_pieces == 1:
            repeats = np.ones(len(links), dtype=np.int32)
            repeats[first_link[1:] - 1] += -piece_size % PADDING
            links = np.repeat(links, repeats)
            first_link = np.concatenate([[0], np.cumsum(piece_size + -piece_size % PADDING)])
        self.first_path, self.first_piece = own(first_path), own(first_piece)
        self.first_link, self.links, self.piece_size = own(first_link), own(links), own(piece_size)
        self.hops = own(hops)
        self.first_width, self.widths = own(bands * widths.shape[1]), own(widths.ravel())

    cdef void show_in(self, Spectrum *net) noexcept:
        net.first_path, net.first_piece = first_of(self.first_path), first_of(self.first_piece)
        net.first_link, net.links = first_of(self.first_link), first_of(self.links)
        net.piece_size, net.most_paths = first_of(self.piece_size), self.most_paths
        net.first_width, net.widths = first_of(self.first_width), first_of(self.widths)
        net.view.first_link = first_of(self.path_first_link)
        net.view.links, net.view.hops = first_of(self.path_links), first_of(self.hops)
        net.view.path_count, net.view.most_pieces = self.hops.shape[0], self.most_pieces

    cdef list record_fields(self, int fibre_count):
        """The struct Lightpath on these paths, for NumPy."""
        fields = [("path", "i4"), ("size", "i2"), ("width", "i2"), ("format", "i4")]
        fields.append(("starts", "i4", (self.most_pieces,)))
        if fibre_count > 1:
            fields.append(("fibres", "u1", (-(-self.most_links & -4),)))
        return fields


@cython.final
cdef class Layout(PathTable):
    def __init__(
        self, *, services, classes, installed, slots, switching, rows, chance, allowed, wide,
        rates, groups, **table,
    ):
        """`groups` is by pair, and `table` has the arguments of a PathTable."""
        PathTable.__init__(self, **table)
        cdef Py_ssize_t paths = self.hops.shape[0], sizes = len(rates)
        check(
            are_starts(table["first_path"], paths) and len(services) == paths
            and len(groups) == self.first_path.shape[0] - 1 and groups.min() >= 0
            and {rows.shape, classes.shape} <= {(1, paths), (sizes, paths)}
            and are_places(rows, len(chance)) and len(chance) == len(allowed)
            and table["widths"].shape[1] == sizes and len(installed) == table["link_count"]
            and (2 if wide else 1) <= allowed.shape[1] == installed.shape[2] <= MAX_WORDS)
        self.services, self.classes, self.rows = own(services), own(classes), own(rows)
        self.wide, self.rates = wide, np.array(rates, dtype=float)
        self.first_counter, self.counter_count = own(groups * sizes), (groups.max() + 1) * sizes
        self.chance = np.array(chance, dtype=float, order="C")
        self.always = (chance[:, 1:] == 1).all(axis=1).astype(np.uint8)
        self.allowed = np.array(allowed, dtype=np.uint64, order="C")
        self.installed = np.array(installed, dtype=np.uint64, order="C")
        self.class_count, self.slots = classes.max(), slots
        self.switching = switching or installed.shape[1] == 1
