from .common cimport i32, u8, u64
from .spectrum cimport Spectrum


# Paths as flat arrays. They are private copies, out of any plugin's reach. spectrum.pxd explains
# those that a Spectrum points to.
cdef class PathTable:
    cdef const i32[::1] first_path, first_piece, first_link, links, piece_size
    cdef const i32[::1] path_first_link, path_links, hops  # as policies see them
    cdef const i32[::1] first_width, widths
    cdef i32 most_pieces, most_paths, most_links

    cdef void show_in(self, Spectrum *net) noexcept
    cdef list record_fields(self, int fibre_count)


# The same for a scenario's candidates, with the rest of it and a table.
cdef class Layout(PathTable):
    cdef const i32[::1] services
    cdef const i32[:, ::1] classes, rows  # by path; with a line for each size if that matters
    cdef const i32[::1] first_counter     # by pair: where the counts by size of its class start
    cdef const double[::1] rates          # by size
    cdef const double[:, ::1] chance
    cdef const u8[::1] always
    cdef const u64[:, ::1] allowed
    cdef const u64[:, :, ::1] installed   # by link, fibre and word
    cdef i32 class_count, counter_count, slots
    cdef bint wide                        # whether calls have sizes
    cdef bint switching                   # whether a call may take another fibre on each link
