# Marsaglia and Tsang's ziggurats: 256 layers of equal area under a density, from the bottom up.
# The lowest layer's width is stretched to stand for the tail too. Each module that draws has its
# own layers, and must build them when it is imported.

from libc.math cimport copysign, exp, fabs, log, sqrt

from ..core.common cimport Stream, uniform

cdef extern from * nogil:
    """
    static double exponential_widths[257], normal_widths[257];
    """
    double *exponential_widths
    double *normal_widths


cdef inline void build_layers() noexcept:
    cdef double *width = exponential_widths
    cdef double area
    cdef int layer
    width[1], width[256] = 7.69711747013104972, 0
    width[0] = width[1] + 1
    area = width[0] * exp(-width[1])
    for layer in range(1, 255):
        width[layer + 1] = -log(area / width[layer] + exp(-width[layer]))
    width = normal_widths
    width[1], width[256], area = 3.6541528853610088, 0, 0.004928673233974658
    width[0] = area / bell(width[1])
    for layer in range(1, 255):
        width[layer + 1] = sqrt(-2 * log(area / width[layer] + bell(width[layer])))


cdef inline double bell(double x) noexcept nogil:
    return exp(-x * x / 2)


cdef inline double exponential(Stream *stream) noexcept nogil:
    cdef const double *width = exponential_widths
    cdef double position, x, bottom
    cdef int layer
    while True:
        position = 256 * uniform(stream)
        layer = <int>position
        x = (position - layer) * width[layer]
        if x < width[layer + 1]:
            return x
        if layer == 0:
            return width[1] - log(1 - uniform(stream))
        bottom = exp(-width[layer])
        if bottom + uniform(stream) * (exp(-width[layer + 1]) - bottom) < exp(-x):
            return x


cdef inline double normal(Stream *stream) noexcept nogil:
    cdef const double *width = normal_widths
    cdef double position, x, beyond, bottom
    cdef int layer
    while True:
        position = 256 * uniform(stream)
        layer = <int>position
        x = (2 * (position - layer) - 1) * width[layer]
        if fabs(x) < width[layer + 1]:
            return x
        while layer == 0:
            beyond = exponential(stream) / width[1]
            if 2 * exponential(stream) > beyond * beyond:
                return copysign(width[1] + beyond, x)
        bottom = bell(width[layer])
        if bottom + uniform(stream) * (bell(width[layer + 1]) - bottom) < bell(x):
            return x
