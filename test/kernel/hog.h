/* A model whose memory grows to a known size, and whose calls are greedy whenever they run too early. */
#ifndef TEST_HOG_H
#define TEST_HOG_H

#include "weft.h"

struct hog {
    size_t needs;     /* bytes of state by the end, shared among its stores */
    size_t greed;     /* the most that an early call asks the kernel for; it asks malloc for twice that */
    uint64_t seed;    /* for how, and how much */
    unsigned dawdles; /* turns of a loop, by which the opener falls behind on real ranks */
};

enum { HOG_ROUNDS = 96 }; /* the time by which it ends */

/* Adds the objects; the second also runs them to the end. */
weft_status hog_add(weft_sim *sim, struct hog *hog);
weft_status hog_run(weft_sim *sim, struct hog *hog);

#endif
