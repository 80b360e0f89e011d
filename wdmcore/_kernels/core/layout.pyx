"""What the replications of one scenario and table share, checked once."""

cimport cython
from libc.string cimport memset

import numpy as np

from wdmcore._errors import PluginError

from .assignment cimport ANY_BLOCK, LOWEST, Fit, Order
from .blocks cimport run_in_word
from .common cimport address_of
from .paths cimport ANY
from .spectrum cimport EVERY_LINK, ONE_SEGMENT, ONE_WORD, PADDED, TWO_WORDS, WIDE

cdef tuple ORDERS = ("lowest", "highest", "random")
cdef tuple FITS = (None, "smallest", "exact")
cdef tuple ROUTINGS = ("order", "free", "start")


def are_starts(starts, Py_ssize_t total, int least=1):
    return starts[0] == 0 and starts[len(starts) - 1] == total and (np.diff(starts) >= least).all()


def are_places(places, Py_ssize_t count):
    return ((places >= 0) & (places < count)).all()


def check(bint fits):
    """Plugins can reach the arrays that these come from, and the loops check no index."""
    if not fits:
        raise PluginError("the scenario's paths do not fit together; did a plugin change them?")


@cython.final
cdef class Layout:
    def __init__(
        self, dict columns, *, first_path, services, classes, groups, rates, installed, slots,
        switching, links_per_hop, wide, padded, rows, chance, allowed, assignment, highest_from,
        routing, bands, neighbours, ends,
    ):
        """`groups` is by pair, and `highest_from` the first size that takes the highest start."""
        cdef Py_ssize_t paths = len(services), sizes = len(rates), words = installed.shape[2]
        check(
            are_starts(first_path, paths) and paths <= len(columns["hops"])
            and are_places(columns["links"], len(installed))
            and are_places(columns["first_format"], len(columns["widths"]) - sizes + 1)
            and len(groups) == len(first_path) - 1 and groups.min() >= 0
            and {rows.shape, classes.shape} <= {(1, paths), (sizes, paths)}
            and are_places(rows, len(chance)) and len(chance) == len(allowed)
            and 1 <= bands <= MAX_BANDS
            and (2 if wide else 1) <= allowed.shape[1] == words <= MAX_WORDS)
        self.arrays, self.columns = [], columns
        self.paths.links_per_hop = links_per_hop
        self.point_at(&self.paths, columns)
        self.pair_count, self.candidate_count, self.size_count = len(groups), paths, sizes
        self.most_paths = np.diff(first_path).max()
        self.most_segments = np.diff(columns["first_segment"]).max()
        self.most_links = np.diff(columns["first_link"]).max()
        self.first_path = <i32 *>self.keep(first_path, np.int32)
        self.services = <i32 *>self.keep(services, np.int32)
        self.classes, self.class_count = <i32 *>self.keep(classes, np.int32), classes.max()
        self.class_stride = paths if len(classes) > 1 else 0
        self.first_count = <i32 *>self.keep(groups * sizes, np.int32)
        self.count_lines, self.rates = groups.max() + 1, <double *>self.keep(rates, float)
        self.table = Table(
            <i32 *>self.keep(rows, np.int32), paths if len(rows) > 1 else 0,
            <double *>self.keep(chance, float), chance.shape[1],
            <u8 *>self.keep((chance[:, 1:] == 1).all(axis=1), np.uint8),
            <u64 *>self.keep(allowed, np.uint64),
            not (np.bitwise_or.reduce(installed, axis=(0, 1)) & ~allowed).any())
        self.installed = np.array(installed, dtype=np.uint64, order="C")
        self.empty = Spectrum(
            NULL, NULL, <u64 *>address_of(self.installed), words, len(installed),
            installed.shape[1], slots, switching or installed.shape[1] == 1)
        memset(self.all_slots, 255, sizeof(self.all_slots))
        self.bands, self.band_slots = bands, slots // bands
        for band in range(self.bands):
            for word in range(words):
                self.in_band[band][word] = run_in_word(
                    word, band * self.band_slots, self.band_slots)
        self.neighbours = <i32 *>self.keep(np.resize(neighbours, installed.shape[1]), np.int32)
        self.sources = <i32 *>self.keep(ends[0], np.int32)
        self.targets = <i32 *>self.keep(ends[1], np.int32)
        self.has_chains = any(
            [(columns[name] != ANY).any() for name in ("fallbacks", "bands", "neighbours")])

        if self.most_paths > 1:
            self.routing = <Routing><int>ROUTINGS.index(routing.by)
        hops = np.arange(self.most_links + 1.0).clip(min=1)
        self.divisors = <double *>self.keep(hops ** routing.penalty, float)
        self.assignment = Assignment(
            False, <Order><int>ORDERS.index(assignment.order), <Fit><int>FITS.index(assignment.fit),
            highest_from, {"most": 1, "least": -1, None: 0}[assignment.usage], NULL)
        self.assignment.first_fit = (
            self.assignment.order == LOWEST and self.assignment.fit == ANY_BLOCK
            and not self.assignment.usage_sign and highest_from >= sizes)

        self.case = WIDE if wide else ONE_WORD if words == 1 else 0
        if padded:
            self.case |= PADDED | (TWO_WORDS if wide and words == 2 else 0)
            self.case |= ONE_SEGMENT if self.most_segments == 1 else 0
        elif not wide and len(columns["link_count"]) == len(columns["links"]):
            self.case |= EVERY_LINK

    cdef void *keep(self, numbers, dtype) except NULL:
        """A private copy, out of any plugin's reach."""
        self.arrays.append(np.array(numbers, dtype=dtype, order="C"))
        return address_of(self.arrays[len(self.arrays) - 1])

    cdef list new_spectrum(self, Spectrum *spectrum):
        fibres = self.installed.copy()
        idle = np.bitwise_or.reduce(fibres, axis=1) if self.empty.fibre_count > 1 else fibres
        spectrum[0] = self.empty
        spectrum.fibres, spectrum.idle = <u64 *>address_of(fibres), <u64 *>address_of(idle)
        return [fibres, idle]

    cdef point_at(self, Paths *paths, dict columns):
        paths[0] = Paths(
            first_segment=<i32 *>address_of(columns["first_segment"]),
            first_link=<i32 *>address_of(columns["first_link"]),
            links=<i32 *>address_of(columns["links"]),
            hops=<i32 *>address_of(columns["hops"]),
            pair=<i32 *>address_of(columns["pair"]),
            plain=<i32 *>address_of(columns["plain"]),
            sites=<i32 *>address_of(columns["sites"]),
            first_way=<i32 *>address_of(columns["first_way"]),
            links_per_hop=self.paths.links_per_hop,
            first_padded=<i32 *>address_of(columns["first_padded"]),
            padded=<i32 *>address_of(columns["padded"]),
            link_count=<i32 *>address_of(columns["link_count"]),
            first_format=<i32 *>address_of(columns["first_format"]),
            regenerated=<u8 *>address_of(columns["regenerated"]),
            lengths=<double *>address_of(columns["lengths"]),
            widths=<i32 *>address_of(columns["widths"]),
            lit=<i32 *>address_of(columns["lit"]),
            fallbacks=<i32 *>address_of(columns["fallbacks"]),
            bands=<i32 *>address_of(columns["bands"]),
            neighbours=<i32 *>address_of(columns["neighbours"]),
            limits=<double *>address_of(columns["limits"]))
