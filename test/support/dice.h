/* Seeded choices for generated tests. */
#ifndef TEST_DICE_H
#define TEST_DICE_H

#include <stdint.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

static inline uint64_t mix(uint64_t hash, uint64_t value)
{
    return XXH3_64bits_withSeed(&value, sizeof value, hash);
}

/* From 0 up to, but not including, `sides`. */
static inline int roll(uint64_t *dice, int sides)
{
    return (int)(mix(1, ++*dice) % (uint64_t)sides);
}

static inline uint64_t dice_for(uint64_t seed)
{
    return mix(2, seed);
}

#define PICK(dice, ...)                                                                                      \
    ((const char *[]){                                                                                       \
        __VA_ARGS__})[roll(dice, (int)(sizeof((const char *[]){__VA_ARGS__}) / sizeof(const char *)))]

#endif
