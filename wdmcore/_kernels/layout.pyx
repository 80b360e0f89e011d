"""What the replications of one scenario and table share, checked once."""

cimport cython

import numpy as np

from wdmcore._errors import PluginError

from .common cimport MAX_WORDS
from .spectrum cimport PADDING


cdef bint are_starts(starts, Py_ssize_t total):
    return starts[0] == 0 and starts[len(starts) - 1] == total and (np.diff(starts) > 0).all()


cdef bint are_places(places, Py_ssize_t count):
    return 0 <= places.min() <= places.max() < count


cdef own(numbers):
    return np.array(numbers, dtype=np.int32, order="C")


@cython.final
cdef class Layout:
    def __init__(
        self, *, first_path, first_piece, first_link, links, hops, services, classes, installed,
        rows, chance, allowed, wide, bands, widths, rates, groups,
    ):
        """`widths` is by band and size, `bands` by path, and `groups` by pair."""
        cdef Py_ssize_t paths = len(hops), sizes = len(rates)
        # Plugins can reach the arrays that these come from, and the loop checks no index.
        if not (are_starts(first_path, paths) and len(first_piece) == paths + 1
                and are_starts(first_piece, len(first_link) - 1)
                and are_starts(first_link, len(links)) and are_places(links, len(installed))
                and len(services) == len(bands) == paths and len(groups) == len(first_path) - 1
                and {rows.shape, classes.shape} <= {(1, paths), (sizes, paths)}
                and are_places(rows, len(chance)) and len(chance) == len(allowed)
                and are_places(bands, len(widths)) and widths.shape[1] == sizes
                and widths.min() >= 0 and groups.min() >= 0
                and (2 if wide else 1) <= allowed.shape[1] == installed.shape[1] <= MAX_WORDS):
            raise PluginError("the scenario's paths do not fit together; did a plugin change them?")
        piece_size = np.diff(first_link)
        self.path_first_link, self.path_links = own(first_link[first_piece]), own(links)
        self.most_pieces = np.diff(first_piece).max()
        if self.most_pieces == 1:
            repeats = np.ones(len(links), dtype=np.int32)
            repeats[first_link[1:] - 1] += -piece_size % PADDING
            links = np.repeat(links, repeats)
            first_link = np.concatenate([[0], np.cumsum(piece_size + -piece_size % PADDING)])
        self.first_path, self.first_piece = own(first_path), own(first_piece)
        self.first_link, self.links, self.piece_size = own(first_link), own(links), own(piece_size)
        self.hops, self.services = own(hops), own(services)
        self.classes, self.rows = own(classes), own(rows)
        self.wide, self.rates = wide, np.array(rates, dtype=float)
        self.first_width, self.widths = own(bands * sizes), own(widths.ravel())
        self.first_counter, self.counter_count = own(groups * sizes), (groups.max() + 1) * sizes
        self.chance = np.array(chance, dtype=float, order="C")
        self.always = (chance[:, 1:] == 1).all(axis=1).astype(np.uint8)
        self.allowed = np.array(allowed, dtype=np.uint64, order="C")
        self.installed = np.array(installed, dtype=np.uint64, order="C")
        self.most_paths = np.diff(first_path).max()
        self.class_count = classes.max()
