"""The two passes over memory that Anderson acceleration makes. History is in single precision."""

from ..core.common cimport Vectorised, i64

cdef enum:
    BLOCK = 1024  # states at a time, so that they stay in the nearest cache
    APART = 32    # sums kept apart, so that they can be vectorised without reordering


cdef Vectorised store_change(
    const double *after, const double *before, float *change, float *stride, i64 size
) noexcept nogil:
    cdef i64 index
    for index in range(size):
        change[index] = <float>(after[index] - before[index])
        stride[index] += change[index]


cdef Vectorised add_product(
    const float *left, const float *right, i64 size, double *total
) noexcept nogil:
    cdef float[APART] sums
    cdef i64 group, lane
    for lane in range(APART):
        sums[lane] = 0
    for group in range(size // APART):
        for lane in range(APART):
            sums[lane] += left[APART * group + lane] * right[APART * group + lane]
    for lane in range(size - size % APART, size):
        sums[0] += left[lane] * right[lane]
    for lane in range(APART):
        total[0] += sums[lane]


def record(
    const double[::1] after, const double[::1] before, float[:, ::1] changes,
    float[:, ::1] strides, int slot, int known, i64 first, i64 last, double[::1] products,
):
    """Store after - before in `slot`, and its products with the first `known` changes."""
    cdef i64 size
    cdef int other
    with nogil:
        products[:] = 0
        while first < last:
            size = min(<i64>BLOCK, last - first)
            store_change(
                &after[first], &before[first], &changes[slot, first], &strides[slot, first], size)
            for other in range(known):
                add_product(&changes[other, first], &changes[slot, first], size, &products[other])
            first += size


cdef Vectorised jump_block(
    double *after, double *before, float *strides, i64 row_length, const double *weights,
    int memory, int next_slot, i64 size
) noexcept nogil:
    cdef float[BLOCK] jump
    cdef float weight
    cdef i64 index, other
    for index in range(size):
        jump[index] = 0
    for other in range(memory):
        weight = <float>weights[other]
        if weight:
            for index in range(size):
                jump[index] += weight * strides[other * row_length + index]
    for index in range(size):
        after[index] += jump[index]
        before[index] = after[index]
        strides[next_slot * row_length + index] = jump[index]


def extrapolate(
    double[::1] after, double[::1] before, float[:, ::1] strides, const double[::1] weights,
    int next_slot, i64 first, i64 last,
):
    """Add the weighted strides to `after`, copy it to `before`, and start the next stride."""
    with nogil:
        while first < last:
            jump_block(
                &after[first], &before[first], &strides[0, first], strides.shape[1], &weights[0],
                <int>weights.shape[0], next_slot, min(<i64>BLOCK, last - first))
            first += BLOCK
