# Backups. A protected call's record has a second lightpath, on a path of a table of its own.
#
# A dedicated backup holds its slots alone. Shared ones may hold the same slot if their working
# paths share no edge, so each slot has a *claim* for each edge whose cut would put it to use.

from ..core.common cimport i32, u8, u64
from ..core.layout cimport PathTable
from ..core.lightpaths cimport Veto
from ..core.spectrum cimport Lightpath, Spectrum
from ..loop.loop cimport Loop


cdef enum Protection:  # in the order of scenario.PROTECTIONS
    UNPROTECTED
    DEDICATED
    SHARED


cdef class Protector(Veto):
    cdef Loop loop
    cdef PathTable table           # whose pairs are the working paths
    cdef const u8[::1] kinds       # by working path: its Protection
    cdef const i32[::1] edge_of    # by link
    cdef int backup_at             # in a record, in units of i32
    cdef Spectrum backups          # the table's paths, over the slots that `open_slots` left open
    cdef u64[:, :, ::1] opened     # what that points to for a shared backup: by link and fibre,
    cdef u64[:, ::1] opened_idle   # and by link
    cdef u64[:, :, ::1] held       # by link, fibre and word: the slots of all backups,
    cdef u64[:, :, ::1] shared     # and of the shared ones
    cdef u64[:, :, :, ::1] claims  # by link, edge, fibre and word
    cdef i32[:, :, ::1] sharers    # by link, fibre and slot
    cdef double[::1] spare_time    # by link: the ends of its held slots less their starts
    cdef Protection kind           # of the working path at hand
    cdef i32[::1] edges            # its edges
    cdef int edge_count
    cdef i32[::1] trial            # scratch: a backup

    # Make this the working path at hand, for the request at hand.
    cdef void begin(self, i32 path) noexcept nogil
    # Show in `backups` which slots one of its backups could take.
    cdef void open_slots(self, i32 backup) noexcept nogil
    cdef bint first_fit(self, i32 path, Lightpath *backup) noexcept nogil
    cdef bint keep_backup(self, i32 path, Lightpath *backup) noexcept nogil
    cdef bint is_claimed(self, const Lightpath *backup, i32 edge) noexcept nogil
    cdef void hold(self, const Lightpath *lightpath, bint busy) noexcept nogil
    cdef u64 share(self, i32 link, int fibre, int word, u64 slots, bint busy) noexcept nogil
    cdef Lightpath *backup_of(self, const Lightpath *lightpath) noexcept nogil
