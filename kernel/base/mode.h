/* Whose floating-point mode and locale are in force. Each macro lasts to the end of its block, and costs next
 * to nothing for a host that has changed neither. */
#ifndef WF_MODE_H
#define WF_MODE_H

#include "base/memory.h"

struct wf_mode_scope {
    weft_mode host;
    struct wf_source *source;
    weft_mode *outer;
};

struct wf_mode_loan {
    struct wf_source *source;
    weft_mode *host;
};

void wf_mode_enter(struct wf_mode_scope *scope, struct wf_source *source);
void wf_mode_leave(struct wf_mode_scope *scope);

/* While the mode is lent `host_mode` is NULL, so a callback that leads to another lends nothing twice. */
static inline struct wf_mode_loan wf_mode_lend(struct wf_source *source)
{
    struct wf_mode_loan loan = {source, source->host_mode};
    if (loan.host) {
        source->host_mode = NULL;
        weft_leave(loan.host);
    }
    return loan;
}

static inline void wf_mode_take_back(const struct wf_mode_loan *loan)
{
    if (!loan->host)
        return;
    weft_enter(loan->host);
    loan->source->host_mode = loan->host;
}

/* At the start of an API call that computes, reads or writes a number. */
#define WF_IN_OWN_MODE(source)                                                                               \
    __attribute__((cleanup(wf_mode_leave))) struct wf_mode_scope mode_scope;                                 \
    wf_mode_enter(&mode_scope, source)

/* Before a callback of the host's. */
#define WF_IN_HOST_MODE(source)                                                                              \
    __attribute__((cleanup(wf_mode_take_back), unused)) struct wf_mode_loan mode_loan = wf_mode_lend(source)

#endif
