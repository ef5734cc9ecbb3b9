/* What a handler says to the world outside: it takes effect only once its call commits. */
#ifndef WF_EMISSION_H
#define WF_EMISSION_H

#include "base/memory.h"
#include "base/stamp.h"

enum wf_emission_kind { WF_OUTPUT, WF_WARNING, WF_FAILURE, WF_STOP };

struct wf_emission {
    struct wf_emission *next;
    struct wf_stamp stamp;
    uint64_t ordinal; /* orders one object's emissions */
    weft_id object;
    uint32_t size;
    enum wf_emission_kind kind;
    int32_t rank; /* that committed it */
    _Alignas(16) char data[];
};

struct wf_emissions {
    struct wf_emission *first, *last;
};

static inline size_t wf_emissions_size(const struct wf_emission *emissions)
{
    size_t size = 0;
    for (; emissions; emissions = emissions->next)
        size += sizeof *emissions + emissions->size;
    return size;
}

static inline void wf_emissions_free(struct wf_memory *memory, struct wf_emission *emissions)
{
    for (struct wf_emission *next; emissions; emissions = next) {
        next = emissions->next;
        wf_give(memory, emissions, sizeof *emissions + emissions->size);
    }
}

#endif
