/* Every compiler builtin and attribute that the kernels use. */
#ifndef WDMCORE_PORTABLE_H
#define WDMCORE_PORTABLE_H

#include <stdint.h>

/* An array that nothing else points into, which lets the compiler vectorise writes to it. */
typedef double *__restrict Unaliased;

/* As a return type: also compile the function for AVX2, and choose when it is first called. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define VECTORISED_VOID __attribute__((target_clones("arch=x86-64-v3", "default"), flatten)) void
#elif defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define VECTORISED_VOID __attribute__((target_clones("avx2", "default"), flatten)) void
#else
#define VECTORISED_VOID void
#endif

/* As a return type: keep the function apart, so that what it calls is inlined whatever else grows. */
#ifdef _MSC_VER
#define APART_VOID __declspec(noinline) void
#else
#define APART_VOID __attribute__((noinline, flatten)) void
#endif

#ifdef _MSC_VER
#include <intrin.h>
static inline int lowest_bit(uint64_t word) {
    unsigned long bit;
    _BitScanForward64(&bit, word);
    return (int)bit;
}
static inline int highest_bit(uint64_t word) {
    unsigned long bit;
    _BitScanReverse64(&bit, word);
    return (int)bit;
}
static inline void prefetch(const void *address) { (void)address; }
#else
/* Without the empty asm, gcc drops each call to a function that does nothing but prefetch. */
static inline void prefetch(const void *address) {
    __builtin_prefetch(address);
    __asm__ volatile("");
}
static inline int lowest_bit(uint64_t word) { return __builtin_ctzll(word); }
static inline int highest_bit(uint64_t word) { return 63 - __builtin_clzll(word); }
#endif

/* Baseline x86-64 has no such instruction, and the builtin's fallback is a slower call. */
static inline int count_bits(uint64_t word) {
#if defined(__POPCNT__) || (defined(__aarch64__) && defined(__GNUC__))
    return __builtin_popcountll(word);
#else
    word -= (word >> 1) & 0x5555555555555555u;
    word = (word & 0x3333333333333333u) + ((word >> 2) & 0x3333333333333333u);
    return (int)((((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0fu) * 0x0101010101010101u) >> 56);
#endif
}

/* Eight numbers, as one vector where the compiler has them: left to itself it splits them up. */
#ifdef _MSC_VER
static inline void clear_eight(float *sums) {
    for (int lane = 0; lane < 8; lane++) sums[lane] = 0;
}
static inline void add_eight(float *sums, const float *terms, float factor) {
    for (int lane = 0; lane < 8; lane++) sums[lane] += factor * terms[lane];
}
static inline void add_eight_differences(int32_t *sums, const int32_t *more, const int32_t *less) {
    for (int lane = 0; lane < 8; lane++) sums[lane] += more[lane] - less[lane];
}
static inline void replace_eight(int32_t *terms, const int32_t *fresh, int32_t *one, int32_t *other) {
    add_eight_differences(one, fresh, terms);
    add_eight_differences(other, fresh, terms);
    for (int lane = 0; lane < 8; lane++) terms[lane] = fresh[lane];
}
static inline void add_window(double *sums, const double *more, const double *less, double factor) {
    for (int lane = 0; lane < 8; lane++) sums[lane] += factor * (more[lane] - less[lane]);
}
static inline int exceeds_in_window(
    const double *more, const double *less, const double *wanted, double factor, double limit) {
    int exceeds = 0;
    for (int lane = 0; lane < 8; lane++)
        exceeds |= factor * wanted[lane] * (more[lane] - less[lane]) > limit;
    return exceeds;
}
#else
typedef float Eight __attribute__((vector_size(32), aligned(4), may_alias));
static inline void clear_eight(float *sums) { *(Eight *)sums = (Eight){0}; }
static inline void add_eight(float *sums, const float *terms, float factor) {
    *(Eight *)sums += factor * *(const Eight *)terms;
}
typedef int32_t EightWhole __attribute__((vector_size(32), aligned(4), may_alias));
static inline void add_eight_differences(int32_t *sums, const int32_t *more, const int32_t *less) {
    *(EightWhole *)sums += *(const EightWhole *)more - *(const EightWhole *)less;
}
/* In the two sums that hold them too. */
static inline void replace_eight(int32_t *terms, const int32_t *fresh, int32_t *one, int32_t *other) {
    EightWhole now = *(const EightWhole *)fresh, change = now - *(EightWhole *)terms;
    *(EightWhole *)terms = now;
    *(EightWhole *)one += change;
    *(EightWhole *)other += change;
}
typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));
typedef int64_t FourFlags __attribute__((vector_size(32), aligned(8), may_alias));
static inline void add_window(double *sums, const double *more, const double *less, double factor) {
    for (int half = 0; half < 2; half++)
        ((Four *)sums)[half] += factor * (((const Four *)more)[half] - ((const Four *)less)[half]);
}
/* Whether any of the scaled differences is above the limit; `wanted` is 1 or 0 for each. */
static inline int exceeds_in_window(
    const double *more, const double *less, const double *wanted, double factor, double limit) {
    const Four *high = (const Four *)more, *low = (const Four *)less, *mask = (const Four *)wanted;
    FourFlags over = (factor * mask[0] * (high[0] - low[0]) > limit)
                   | (factor * mask[1] * (high[1] - low[1]) > limit);
    return (over[0] | over[2]) | (over[1] | over[3]) ? 1 : 0;
}
#endif

/* LANES doubles that take part in arithmetic as one. Microsoft's compiler has no such type. */
#ifdef _MSC_VER
#define LANES 1
typedef double Lanes;
#define larger_lanes(one, other) ((one) > (other) ? (one) : (other))
#else
#define LANES 4
typedef Four Lanes;
#define larger_lanes(one, other) __extension__({ \
    Lanes one_ = (one), other_ = (other); \
    FourFlags wins_ = one_ > other_; \
    (Lanes)((wins_ & (FourFlags)one_) | (~wins_ & (FourFlags)other_)); })
#endif
#define load_lanes(address) (*(const Lanes *)(address))
#define store_lanes(address, lanes) (*(Lanes *)(address) = (lanes))

#endif
