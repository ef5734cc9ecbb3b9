/* Taking back a narrow tile's writes. The two that nearly every call makes keep only what they must. */
#include "narrow/shared.h"

/* One byte in the undo log costs about as much as so many in a block. */
static bool is_most_of_plane(const struct cd_work *work, size_t count)
{
    return count * CD_LOGGED_A_PIECE > work->layout->slots;
}

void cd_narrow_log(const struct cd_work *work, size_t plane, const uint32_t *slots, size_t count)
{
    if (!work->logging)
        return;
    if (is_most_of_plane(work, count))
        weft_will_write(work->self, cd_codes_of(work, plane), work->layout->slots);
    else
        weft_will_write_bytes(work->self, cd_codes_of(work, plane), slots, count);
}

/* The slots are read again from the event. */
struct before_outputs {
    const struct cd_coded *coded;
    int8_t *plane;
    double latest;
    int8_t codes[];
};

static void undo_outputs(void *state, const void *note)
{
    const struct before_outputs *before = note;
    const uint32_t *slots = cd_coded_slots(before->coded);
    for (size_t i = 0; i < before->coded->count; i++)
        before->plane[slots[i]] = before->codes[i];
    ((struct cd_tile_state *)state)->latest = before->latest;
}

void cd_narrow_log_outputs(const struct cd_work *work, const struct cd_coded *coded)
{
    const size_t count = coded->count;
    const uint32_t *slots = cd_coded_slots(coded);
    int8_t *plane = cd_codes_of(work, coded->plane);
    if (is_most_of_plane(work, count)) {
        cd_narrow_log(work, coded->plane, slots, count);
        cd_will_write(work, &work->state->latest, 1);
        return;
    }
    struct before_outputs *before = weft_undo_note(work->self, sizeof *before + count);
    if (!before)
        return;
    *before = (struct before_outputs){coded, plane, work->state->latest};
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        before->codes[i] = plane[slots[i]];
    weft_undo_with(work->self, undo_outputs);
}

/* After so many times come the slots, and then the codes. A cell with nothing due may still not have output
 * its last result, as a speculative call can run past a parcel that was set aside. */
struct before_results {
    double *pending;
    int8_t *last;
    size_t count;
    double times[];
};

static void undo_results(void *state, const void *note)
{
    (void)state;
    const struct before_results *before = note;
    const uint32_t *slots = (const uint32_t *)(before->times + before->count);
    const int8_t *codes = (const int8_t *)(slots + before->count);
    for (size_t i = 0; i < before->count; i++) {
        before->pending[slots[i]] = before->times[i];
        before->last[slots[i]] = codes[i];
    }
}

/* A pass of its own, with no test in it, fetches many cells at once. */
void cd_narrow_log_results(const struct cd_work *work, const uint32_t *slots, size_t count)
{
    double *pending = cd_due_times_of(work->layout, work->codes);
    int8_t *last = cd_codes_of(work, work->layout->last_plane);
    struct before_results *before =
        weft_undo_note(work->self, sizeof *before + count * (sizeof *pending + sizeof *slots + sizeof *last));
    if (!before)
        return;
    *before = (struct before_results){pending, last, count};
    int8_t *codes = mempcpy(before->times + count, slots, count * sizeof *slots);
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        size_t slot = slots[i];
        before->times[i] = pending[slot];
        codes[i] = last[slot];
    }
    weft_undo_with(work->self, undo_results);
}
