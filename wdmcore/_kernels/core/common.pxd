# The types, bit operations and random stream that all kernels share.

from cpython.buffer cimport PyBUF_SIMPLE, PyBUF_WRITE, PyBuffer_Release, PyObject_GetBuffer
from cpython.memoryview cimport PyMemoryView_FromMemory
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint64_t

ctypedef uint8_t u8
ctypedef int16_t i16
ctypedef int32_t i32
ctypedef int64_t i64
ctypedef uint64_t u64

cdef enum:
    MAX_WORDS = 18  # of 64 bits: 1,152 wavelengths
    NONE = -1       # in place of any number that counts from 0: a path, a call, a fibre, a start

# A tuple never changes, so unlike a list it can be gone through without the GIL.
cdef extern from "Python.h" nogil:
    Py_ssize_t count_of "PyTuple_GET_SIZE" (tuple members)
    void *member "PyTuple_GET_ITEM" (tuple members, Py_ssize_t at)

cdef extern from "portable.h" nogil:
    ctypedef double *Unaliased
    ctypedef void Vectorised "VECTORISED_VOID"
    ctypedef void Apart "APART_VOID"
    int lowest_bit(u64 word)   # the word must not be 0
    int highest_bit(u64 word)  # likewise
    int count_bits(u64 word)
    void prefetch(const void *address)
    void clear_eight(float *sums)
    void add_eight(float *sums, const float *terms, float factor)
    void add_eight_differences(int32_t *sums, const int32_t *more, const int32_t *less)
    void replace_eight(int32_t *terms, const int32_t *fresh, int32_t *one, int32_t *other)
    void add_window(double *sums, const double *more, const double *less, double factor)
    bint exceeds_in_window(
        const double *more, const double *less, const double *wanted, double factor, double limit)

# The state of an SFC64 generator, laid out as in numpy.random.SFC64, which seeds it.
cdef struct Stream:
    u64 a
    u64 b
    u64 c
    u64 counter


cdef inline object region(void *start, size_t size):
    """A view of some bytes, which does not keep their owner alive."""
    return PyMemoryView_FromMemory(<char *>start, size, PyBUF_WRITE)


cdef inline void *address_of(array) except NULL:
    """Of a contiguous array's first item. The caller must keep the array alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef void *first = view.buf
    PyBuffer_Release(&view)
    return first


cdef inline object grown(array, Py_ssize_t lines):
    """An array that has at least so many lines. New ones are 0, and there are some to spare."""
    if len(array) >= lines:
        return array
    import numpy
    larger = numpy.zeros((max(lines, 2 * len(array)), *array.shape[1:]), array.dtype)
    larger[:len(array)] = array
    return larger


cdef inline seed_stream(Stream *stream, object words):
    stream.a, stream.b, stream.c, stream.counter = words


cdef inline u64 random_bits(Stream *stream) noexcept nogil:
    cdef u64 bits = stream.a + stream.b + stream.counter
    stream.counter += 1
    stream.a = stream.b ^ (stream.b >> 11)
    stream.b = stream.c + (stream.c << 3)
    stream.c = ((stream.c << 24) | (stream.c >> 40)) + bits
    return bits


cdef inline double uniform(Stream *stream) noexcept nogil:
    return <i64>(random_bits(stream) >> 11) * (1.0 / 9007199254740992.0)


cdef inline u64 bit_of(int wavelength) noexcept nogil:
    return (<u64>1) << (wavelength & 63)


cdef inline bint contains(const u64 *wavelengths, int wavelength) noexcept nogil:
    return (wavelengths[wavelength >> 6] & bit_of(wavelength)) != 0


cdef inline int count_set(const u64 *wavelengths, int words) noexcept nogil:
    cdef int word, count = 0
    for word in range(words):
        count += count_bits(wavelengths[word])
    return count


cdef inline int lowest_in_set(const u64 *wavelengths, int words) noexcept nogil:
    """-1 for an empty set. Written without an early exit, which would be mispredicted."""
    cdef int word, first = 0
    cdef bint empty = True
    for word in range(words - 1):
        empty &= wavelengths[word] == 0
        first += empty
    return 64 * first + lowest_bit(wavelengths[first]) if wavelengths[first] else -1


cdef inline tuple members(const u64 *wavelengths, int words):
    cdef list found = []
    cdef int word
    cdef u64 rest
    for word in range(words):
        rest = wavelengths[word]
        while rest:
            found.append(64 * word + lowest_bit(rest))
            rest &= rest - 1
    return tuple(found)
