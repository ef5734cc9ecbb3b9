/* The model as a process knows it: every object's type and rank, and those objects that it runs. */
#ifndef WF_MODEL_H
#define WF_MODEL_H

#include "base/map.h"

/* The objects with one type and context. */
struct wf_group {
    weft_type type;
    void *context;
};

/* Consecutive objects of one group. */
struct wf_run {
    const struct wf_group *group;
    weft_id first, count;
};

struct wf_model {
    WF_ARRAY(struct wf_run) runs;
    struct wf_map groups; /* by a hash of their bytes */
    size_t object_count;
    WF_ARRAY(uint16_t) owners; /* by id: the rank. Before the start, 1 + the one asked for, or 0. */
    WF_ARRAY(bool) pinned;     /* by id: the host chose its rank, so it stays there */
    weft_object **objects;     /* by id; NULL for those of other processes */
    double lookahead;          /* the least of any type */
    weft_output_fn *output;    /* for types with none of their own */
    void *output_context;
};

void wf_model_add(struct wf_model *model, struct wf_memory *memory, const struct wf_group *group,
                  weft_id count);
const struct wf_group *wf_group_of(const struct wf_model *model, weft_id object);

#endif
