# The interface of a compiled policy, for Cython. wdmcore_policy.h explains each field.

from libc.stdint cimport int32_t, uint64_t


cdef extern from "wdmcore_policy.h" nogil:
    const char *WDMCORE_POLICY_CAPSULE
    enum:
        WDMCORE_POLICY_VERSION
        WDMCORE_NONE
        WDMCORE_ERROR

    ctypedef struct wdmcore_state:
        double now
        int32_t link_count
        int32_t path_count
        int32_t class_count
        int32_t words
        const uint64_t *idle
        const int32_t *first_link
        const int32_t *links
        const int32_t *hops
        const int32_t *traffic_class
        int32_t (*idle_count)(const wdmcore_state *, int32_t) noexcept nogil
        int32_t (*free_count)(const wdmcore_state *, int32_t) noexcept nogil
        double (*uniform)(const wdmcore_state *) noexcept nogil
        int32_t request_path
        int32_t size
        double rate
        const int32_t *service
        int32_t (*width)(const wdmcore_state *, int32_t) noexcept nogil
        int32_t (*piece_count)(const wdmcore_state *, int32_t) noexcept nogil
        int32_t (*next_block)(
            const wdmcore_state *, int32_t, int32_t, int32_t, int32_t *) noexcept nogil
        int32_t (*starts)(const wdmcore_state *, int32_t, int32_t, uint64_t *) noexcept nogil
        int32_t most_pieces
        int32_t call_count
        int32_t (*call_path)(const wdmcore_state *, int32_t) noexcept nogil
        int32_t (*call_width)(const wdmcore_state *, int32_t) noexcept nogil
        int32_t (*call_wavelength)(const wdmcore_state *, int32_t, int32_t) noexcept nogil
        double (*call_began)(const wdmcore_state *, int32_t) noexcept nogil
        int32_t moving
        int32_t (*in_the_way)(
            const wdmcore_state *, int32_t, int32_t, int32_t, int32_t *) noexcept nogil
        int32_t (*clear)(const wdmcore_state *, int32_t, int32_t, int32_t) noexcept nogil
        int32_t (*move)(const wdmcore_state *, int32_t, int32_t, const int32_t *) noexcept nogil
        int32_t (*undo_moves)(const wdmcore_state *) noexcept nogil

    ctypedef struct wdmcore_policy:
        int32_t version
        int32_t (*admit)(void *, const wdmcore_state *, int32_t, int32_t) noexcept nogil
        int32_t (*choose_path)(
            void *, const wdmcore_state *, const int32_t *, int32_t) noexcept nogil
        int32_t (*choose_wavelength)(
            void *, const wdmcore_state *, int32_t, int32_t, const uint64_t *) noexcept nogil
        int32_t (*admitted)(
            void *, const wdmcore_state *, int32_t, int32_t, const int32_t *) noexcept nogil
        int32_t (*departed)(
            void *, const wdmcore_state *, int32_t, int32_t, const int32_t *) noexcept nogil
        int32_t (*blocked)(void *, const wdmcore_state *, int32_t) noexcept nogil
        int32_t (*place)(
            void *, const wdmcore_state *, const int32_t *, int32_t, int32_t *) noexcept nogil
        int32_t (*make_room)(void *, const wdmcore_state *) noexcept nogil
