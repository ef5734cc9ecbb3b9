/* Finding things by name. */
#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "model/model.h"

enum { MOST_WARNINGS = 10 };

weft_status wd_warn_of_namesakes(weft_devs *devs)
{
    if (weft_process(devs->sim))
        return WEFT_OK;
    size_t slots = 2 * devs->models.count, warnings = 0;
    weft_model *table = weft_reserve(devs->sim, NULL, slots * sizeof *table);
    if (!table)
        return WEFT_ERROR_MEMORY;
    const struct wd_model *models = devs->models.items;
    for (size_t i = 1; i < devs->models.count; i++) {
        const struct wd_model *model = &models[i];
        size_t slot = XXH3_64bits_withSeed(model->name, strlen(model->name), (uint64_t)model->parent) % slots;
        while (table[slot] && (models[table[slot]].parent != model->parent ||
                               strcmp(models[table[slot]].name, model->name) != 0))
            slot = (slot + 1) % slots;
        if (model->kind == WD_TERMINAL)
            continue;
        if (!table[slot])
            table[slot] = (weft_model)i;
        else if (warnings++ < MOST_WARNINGS)
            weft_log(devs->sim, "warning: %s has two components named %s, which messages cannot tell apart",
                     models[model->parent].name, model->name);
    }
    weft_reserve(devs->sim, table, 0);
    return WEFT_OK;
}
