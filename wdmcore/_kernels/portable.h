/* Every compiler builtin and attribute that the kernels use. */
#ifndef WDMCORE_PORTABLE_H
#define WDMCORE_PORTABLE_H

#include <stdint.h>

/* An array that nothing else points into, which lets the compiler vectorise writes to it. */
typedef double *__restrict Unaliased;

/* As a return type: also compile the function for AVX2, and choose when it is first called. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define VECTORISED_VOID __attribute__((target_clones("avx2", "default"))) void
#else
#define VECTORISED_VOID void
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
static inline void prefetch(const void *address) { __builtin_prefetch(address); }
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

/* Add the amount to the sum of each bit that is set. Written so that compilers vectorise it. */
static inline void add_to_members(float *__restrict sums, uint64_t word, float amount) {
    uint32_t low = (uint32_t)word, high = (uint32_t)(word >> 32);
    for (int bit = 0; bit < 32; bit++) {
        sums[bit] += amount * (float)(int32_t)(low >> bit & 1);
        sums[32 + bit] += amount * (float)(int32_t)(high >> bit & 1);
    }
}

#endif
