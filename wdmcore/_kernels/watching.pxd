from .common cimport i32, i64
from .spectrum cimport Spectrum


cdef class Watcher:
    cdef bint explains          # whether it finds why each lost call was lost
    cdef i64[::1] causes
    cdef i64[::1] link_losses   # by link: calls lost while it, on their first path, had no room
    cdef bint samples           # whether it measures fragmentation
    cdef double fragmentation   # the sum of the samples
    cdef i64 sample_count
    cdef i64 until_sample       # arrivals
    cdef i32[:, ::1] log        # see fates()
    cdef i64 logged

    # For each request the loop calls the first of these, and then one of the others.
    cdef void arriving(self, const Spectrum *net) noexcept nogil
    cdef void carried(self, i32 path, i32 wavelength) noexcept nogil
    cdef void lost(self, const Spectrum *net, i32 pair) noexcept nogil
