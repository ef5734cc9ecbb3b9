/* Parts of test balancers. */
#ifndef TEST_BALANCER_H
#define TEST_BALANCER_H

#include "weft.h"

static inline bool is_always_due(void *state, const weft_balance_view *view)
{
    (void)state;
    (void)view;
    return true;
}

/* Its state is an int. */
static inline bool is_first_survey(void *state, const weft_balance_view *view)
{
    (void)view;
    return !(*(int *)state)++;
}

static inline void gather_on_last(void *state, const weft_balance_view *view, const weft_load *objects,
                                  size_t count, int *targets)
{
    (void)state;
    (void)objects;
    for (size_t i = 0; i < count; i++)
        targets[i] = view->ranks - 1;
}

#endif
