/* The model as a process knows it: every object's type and rank, and those objects that it runs. */
#ifndef WF_MODEL_H
#define WF_MODEL_H

#include "base/memory.h"

/* Consecutive objects with one type and context. */
struct wf_group {
    weft_type type;
    void *context;
    weft_id first, count;
};

struct wf_model {
    WF_ARRAY(struct wf_group) groups;
    size_t object_count;
    WF_ARRAY(uint16_t) owners; /* by id: the rank. Before the start, 1 + that from weft_place(), or 0. */
    weft_object **objects;     /* by id; NULL for those of other processes */
    double lookahead;          /* the least of any type */
    weft_output_fn *output;    /* for types with none of their own */
    void *output_context;
};

static inline const struct wf_group *wf_group_of(const struct wf_model *model, weft_id object)
{
    size_t low = 0, high = model->groups.count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(model->groups.items[middle].first <= object ? &low : &high) = middle;
    }
    return &model->groups.items[low];
}

#endif
