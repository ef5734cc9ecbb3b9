/* The table behind pack_codes() and pack_slots(). */
#include "narrow/strips.h"

/* A set bit's place goes to the byte that the set bits below it count to. */
#define PLACE(bits, bit)                                                                                     \
    ((uint64_t)((bits) >> (bit)&1) * (bit) << 8 * __builtin_popcount((bits) & ((1 << (bit)) - 1)))
#define PLACES(b)                                                                                            \
    (PLACE(b, 1) | PLACE(b, 2) | PLACE(b, 3) | PLACE(b, 4) | PLACE(b, 5) | PLACE(b, 6) | PLACE(b, 7))
#define FOUR(bits) PLACES(bits), PLACES((bits) + 1), PLACES((bits) + 2), PLACES((bits) + 3)
#define SIXTEEN(bits) FOUR(bits), FOUR((bits) + 4), FOUR((bits) + 8), FOUR((bits) + 12)
#define SIXTY_FOUR(bits) SIXTEEN(bits), SIXTEEN((bits) + 16), SIXTEEN((bits) + 32), SIXTEEN((bits) + 48)

const uint64_t cd_places_of[256] = {SIXTY_FOUR(0), SIXTY_FOUR(64), SIXTY_FOUR(128), SIXTY_FOUR(192)};
