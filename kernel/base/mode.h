/* Whose floating-point mode and locale are in force. Each macro lasts to the end of its block, and costs next
 * to nothing for a host that has changed neither. */
#ifndef WF_MODE_H
#define WF_MODE_H

#include "base/memory.h"

struct wf_mode_scope {
    weft_mode host;
    struct wf_source *source;
    const weft_mode *outer;
};

void wf_mode_enter(struct wf_mode_scope *scope, struct wf_source *source);
void wf_mode_leave(struct wf_mode_scope *scope);

static inline bool wf_mode_lend(const struct wf_source *source)
{
    if (source->host_mode)
        weft_leave(source->host_mode);
    return source->host_mode;
}

static inline void wf_mode_take_back(const bool *lent)
{
    weft_mode host;
    if (*lent)
        weft_enter(&host);
}

/* At the start of an API call that computes, reads or writes a number. */
#define WF_IN_OWN_MODE(source)                                                                               \
    __attribute__((cleanup(wf_mode_leave))) struct wf_mode_scope mode_scope;                                 \
    wf_mode_enter(&mode_scope, source)

/* Before a callback of the host's. */
#define WF_IN_HOST_MODE(source)                                                                              \
    __attribute__((cleanup(wf_mode_take_back), unused)) bool mode_lent = wf_mode_lend(source)

#endif
