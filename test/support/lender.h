/* A host's allocator that runs out, or now and then refuses. */
#ifndef TEST_LENDER_H
#define TEST_LENDER_H

#include <malloc.h>
#include <stdlib.h>

#include "weft.h"

struct lender {
    size_t capacity;
    size_t refuse_at;    /* the request of this number is refused, */
    size_t refuse_every; /* and from then on one in so many, unless this is 0 */
    size_t lent, requests, refusals;
};

static inline void *lender_allocate(void *context, size_t size)
{
    struct lender *lender = context;
    bool is_due = ++lender->requests == lender->refuse_at;
    lender->refuse_at += is_due ? lender->refuse_every : 0;
    void *memory = is_due || lender->lent + size > lender->capacity ? NULL : malloc(size);
    lender->refusals += !memory;
    lender->lent += malloc_usable_size(memory);
    return memory;
}

static inline void lender_release(void *context, void *memory)
{
    ((struct lender *)context)->lent -= malloc_usable_size(memory);
    free(memory);
}

static inline weft_sim *sim_lent_by(struct lender *lender)
{
    return weft_create(&(weft_host){lender, lender_allocate, lender_release});
}

#endif
