/* Vectors of words, with one network in each lane. loop/lanes.pyx uses them. */
#ifndef WDMCORE_LANES_H
#define WDMCORE_LANES_H

#include "portable.h"

/* A mask has all bits set in the lanes where it holds. Macros pass no vector by value, which
   functions with and without AVX2 would do in different ways. */
#ifdef _MSC_VER
typedef uint64_t Words;
typedef double Times;
#define in_each_lane(word) ((Words)(word))
#define is_empty(words) ((Words)0 - ((words) == 0))
#define is_above(one, other) ((Words)0 - ((int64_t)(one) > (int64_t)(other)))
#define in_any_lane(words) ((words) != 0)
#define time_where(mask, time) ((mask) ? (time) : 0.0)
#else
typedef uint64_t Words __attribute__((vector_size(8 * LANES), aligned(8)));
typedef int64_t SignedWords __attribute__((vector_size(8 * LANES), aligned(8)));
typedef double Times __attribute__((vector_size(8 * LANES), aligned(8)));
#define in_each_lane(word) ((Words){0} + (uint64_t)(word))
#define is_empty(words) ((Words)((words) == 0))
#define is_above(one, other) ((Words)((SignedWords)(one) > (SignedWords)(other)))
#define in_any_lane(words) __extension__({ \
    union { Words whole; uint64_t __attribute__((vector_size(16))) half[2]; } all_ = {(words)}; \
    all_.half[0] |= all_.half[1]; \
    (all_.half[0][0] | all_.half[0][1]) != 0; })
#define time_where(mask, time) ((Times)((mask) & (Words)(Times){time, time, time, time}))
#endif

/* As a return type: compile the function for AVX2, to be called only if has_avx2(). */
#if defined(__x86_64__) && !defined(_MSC_VER)
#define WITH_AVX2_VOID __attribute__((target("avx2"), noinline, flatten)) void
#define has_avx2() __builtin_cpu_supports("avx2")
#else
#define WITH_AVX2_VOID void
#define has_avx2() 0
#endif

#endif
