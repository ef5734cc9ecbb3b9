/* For test balancers that plan after every survey. */
#ifndef TEST_BALANCER_H
#define TEST_BALANCER_H

#include "weft.h"

static inline bool is_always_due(void *state, const weft_balance_view *view)
{
    (void)state;
    (void)view;
    return true;
}

#endif
