#include "object/model.h"

#include <math.h>
#include <string.h>

#include "base/hash.h"

/* A difference in padding only costs a group. */
static bool same_group(const struct wf_group *a, const struct wf_group *b)
{
    return a && !memcmp(a, b, sizeof *a); // NOLINT(bugprone-suspicious-memory-comparison)
}

static const struct wf_group *intern(struct wf_model *model, struct wf_memory *memory,
                                     const struct wf_group *group)
{
    struct wf_key key = {0, XXH3_64bits(group, sizeof *group)};
    struct wf_group *known = wf_map_get(&model->groups, key);
    if (same_group(known, group))
        return known;
    known = memcpy(wf_take(memory, sizeof *group), group, sizeof *group);
    wf_map_set(&model->groups, memory, key, known);
    return known;
}

void wf_model_add(struct wf_model *model, struct wf_memory *memory, const struct wf_group *group,
                  weft_id count)
{
    WF_RESERVE(memory, model->owners, model->object_count + count);
    WF_RESERVE(memory, model->pinned, model->object_count + count);
    struct wf_run *last = model->runs.count ? &model->runs.items[model->runs.count - 1] : NULL;
    if (last && same_group(last->group, group)) {
        last->count += count;
    } else {
        struct wf_run run = {intern(model, memory, group), (weft_id)model->object_count, count};
        // NOLINTNEXTLINE(clang-analyzer-core.*): an array with capacity has items
        WF_PUSH(memory, model->runs, run);
    }
    model->object_count += count;
    model->lookahead = fmin(model->lookahead, group->type.lookahead);
}

const struct wf_group *wf_group_of(const struct wf_model *model, weft_id object)
{
    size_t low = 0, high = model->runs.count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(model->runs.items[middle].first <= object ? &low : &high) = middle;
    }
    return model->runs.items[low].group;
}
