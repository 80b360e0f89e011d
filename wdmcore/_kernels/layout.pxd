from .common cimport i32, u8, u64


# A scenario and a table as flat arrays. They are private copies, out of any plugin's reach.
# spectrum.pxd explains those that a Spectrum points to.
cdef class Layout:
    cdef const i32[::1] first_path, first_piece, first_link, links, piece_size
    cdef const i32[::1] path_first_link, path_links, hops, services  # as policies see them
    cdef const i32[:, ::1] classes, rows  # by path; with a line for each size if that matters
    cdef const i32[::1] first_width, widths
    cdef const i32[::1] first_counter     # by pair: where the counts by size of its class start
    cdef const double[::1] rates          # by size
    cdef const double[:, ::1] chance
    cdef const u8[::1] always
    cdef const u64[:, ::1] allowed, installed
    cdef i32 most_pieces, most_paths, class_count, counter_count
    cdef bint wide                        # whether calls have sizes
