#include "kernel/hog.h"

#include <stdlib.h>
#include <string.h>

#include "support/dice.h"

enum greed { TO_SELF, TO_OPENER, ONE_EVENT, OUTPUTS, TIMERS, BLOCKS, ONE_BLOCK, SCRATCH, GREEDS };
enum { OPENER, STORES = 2, OVERHEAD = 64, FAR = 10 * HOG_ROUNDS };

static const char zeros[900];

static void ask_in_pieces(weft_object *self, enum greed greed, size_t total, size_t piece)
{
    for (size_t i = 0; i < total / (OVERHEAD + piece); i++) {
        if (greed == OUTPUTS)
            weft_emit(self, zeros, piece);
        else if (greed == TIMERS)
            weft_set_timer(self, i, FAR, zeros, piece);
        else if (greed != BLOCKS)
            weft_send_at(self, greed == TO_SELF ? weft_self(self) : OPENER, FAR + (double)i, zeros, piece);
        else if (!weft_alloc(self, piece))
            return;
    }
}

static void be_greedy(weft_object *self, const struct hog *hog)
{
    uint64_t dice = mix(mix(hog->seed, weft_self(self)), (uint64_t)weft_now(self));
    enum greed greed = (enum greed)roll(&dice, GREEDS);
    size_t total = hog->greed >> roll(&dice, 8);
    void *memory;
    if (greed == ONE_EVENT) {
        if ((memory = weft_payload(self, total)))
            weft_send_at(self, OPENER, FAR, memset(memory, 0, total), total);
    } else if (greed == ONE_BLOCK) {
        weft_alloc(self, total);
    } else if (greed == SCRATCH) {
        void *volatile scratch = malloc(2 * hog->greed);
        if (!scratch)
            weft_out_of_memory(self);
        free(scratch);
    } else {
        ask_in_pieces(self, greed, total, roll(&dice, 2) ? (size_t)roll(&dice, sizeof zeros) : 0);
    }
}

static void init(weft_object *self, void *state)
{
    (void)state;
    weft_send(self, weft_self(self), weft_self(self) == OPENER ? 0.25 : 0.75, NULL, 0);
}

/* In each round the opener opens the stores, and each then grows. The last asks for the next round, so the
 * opener can never be ahead. */
static void on_event(weft_object *self, void *state, const weft_event *event)
{
    const struct hog *hog = weft_context(self);
    bool *open = state;
    if (event->time >= FAR)
        return;
    weft_will_write(self, open, sizeof *open);
    weft_digest(self, &(double){event->time + *open}, sizeof(double));
    if (weft_self(self) == OPENER) {
        for (volatile unsigned turn = 0; turn < hog->dawdles; turn++)
            continue;
        for (weft_id store = 1; store <= STORES; store++)
            weft_send(self, store, 0.25, NULL, 0);
    } else if (event->sender == OPENER) {
        *open = true;
    } else if (!*open) {
        be_greedy(self, hog);
    } else {
        *open = false;
        weft_alloc(self,
                   hog->needs / STORES / HOG_ROUNDS - 2 * (size_t)OVERHEAD); /* or malloc would round it up */
        weft_send(self, weft_self(self), 1, NULL, 0);
        if (weft_self(self) == STORES)
            weft_send(self, OPENER, 0.5, NULL, 0);
    }
}

/* On two ranks the opener has one to itself, so the other has all that one rank would. */
static int place(void *context, weft_id object, int ranks)
{
    (void)context;
    return (int)object < ranks ? (int)object : ranks - 1;
}

weft_status hog_add(weft_sim *sim, struct hog *hog)
{
    weft_type type = {
        "hog", sizeof(bool), init, on_event, .saving = WEFT_SAVE_INCREMENTAL, .declares_writes = true};
    weft_set_partition(sim, place, NULL);
    return weft_add_objects(sim, &type, 1 + STORES, hog, NULL);
}

weft_status hog_run(weft_sim *sim, struct hog *hog)
{
    weft_status status = hog_add(sim, hog);
    return status ? status : weft_run(sim, HOG_ROUNDS);
}
