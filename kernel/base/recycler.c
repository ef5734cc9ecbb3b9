#include "base/recycler.h"

#include <stdlib.h>

/* It keeps the greater of these: bytes, and blocks like the one in hand. A packet is copied about as often.
 */
enum { KEPT_BYTES = 4 << 20, KEPT_BLOCKS = 6 };

struct size_class {
    size_t index, size;
};

static struct size_class class_of(size_t size)
{
    size_t octave = (size_t)(63 - __builtin_clzll((size - 1) / WF_LEAST_RECYCLED));
    size_t step = ((size_t)WF_LEAST_RECYCLED / WF_SIZES_AN_OCTAVE) << octave, steps = (size - 1) / step;
    return (struct size_class){WF_SIZES_AN_OCTAVE * octave + steps - WF_SIZES_AN_OCTAVE, (steps + 1) * step};
}

void *wf_recycler_take(struct wf_recycler *recycler, size_t size)
{
    struct size_class class = class_of(size);
    void **block = recycler->free[class.index];
    if (!block)
        return malloc(class.size);
    recycler->free[class.index] = *block;
    recycler->kept -= class.size;
    return block;
}

/* Starting afresh when it is full keeps sizes that are no longer wanted from taking up the room. */
void wf_recycler_give(struct wf_recycler *recycler, void *block, size_t size)
{
    struct size_class class = class_of(size);
    if (recycler->kept >= KEPT_BYTES && recycler->kept >= KEPT_BLOCKS * class.size)
        wf_recycler_empty(recycler);
    *(void **)block = recycler->free[class.index];
    recycler->free[class.index] = block;
    recycler->kept += class.size;
}

void wf_recycler_empty(struct wf_recycler *recycler)
{
    for (size_t i = 0; recycler->kept && i < sizeof recycler->free / sizeof *recycler->free; i++) {
        for (void **block; (block = recycler->free[i]); free(block))
            recycler->free[i] = *block;
    }
    recycler->kept = 0;
}
