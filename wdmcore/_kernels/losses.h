/* The losses of policies/loss_by_slot.pxd, for eight slots at once and with no branch. */
#ifndef WDMCORE_LOSSES_H
#define WDMCORE_LOSSES_H

#include "portable.h"

#if defined(__GNUC__) && !defined(__clang__)
#define LONGEST_SHORT_KNEE 7 /* so that a table by length is one vector */

/* The place of the highest bit, read from the exponent of the same number as a float. */
#define highest_bits(numbers) (((EightWhole)__builtin_convertvector(numbers, Eight) >> 23) - 127)

/* `busy` begins `knee` slots below the first of the eight. The tables are by length. */
static inline void fill_eight_losses(
    int32_t busy, int knee, const int32_t *of_slot, const int32_t *shortfalls, int32_t weight,
    int32_t *cuts, int32_t *slots) {
    EightWhole around = ((EightWhole){0} + busy) >> (EightWhole){0, 1, 2, 3, 4, 5, 6, 7};
    EightWhole ahead = around >> knee | 1 << knee;
    EightWhole behind = (around & ((1 << knee) - 1)) << 1 | 1;
    EightWhole above = highest_bits(ahead & -ahead), below = knee - highest_bits(behind);
    EightWhole shortfall = *(const EightWhole *)shortfalls, joined = above + below;
    joined |= joined > LONGEST_SHORT_KNEE; /* a shuffle reads only the lowest three bits */
    *(EightWhole *)cuts = weight * (__builtin_shuffle(shortfall, above)
        + __builtin_shuffle(shortfall, below) - __builtin_shuffle(shortfall, joined));
    *(EightWhole *)slots = weight * __builtin_shuffle(*(const EightWhole *)of_slot, above);
}
#else
#define LONGEST_SHORT_KNEE 0 /* other compilers cannot shuffle a vector by another */
#define fill_eight_losses(...) ((void)0)
#endif

#endif
