/* With no guard, a handler that runs too early and asks for memory without end must not end the run. */
#include <malloc.h>
#include <stdlib.h>

#include "support/suites.h"

enum greed { SENDS, OUTPUTS, TIMERS, BLOCKS, WRITES, ONE_SEND, ONE_PAYLOAD, TINY_SENDS, GREEDS };
enum { OPENER, STORE, PIECE = 1000000, LARGE = 100 << 20 };

struct shop {
    enum greed greed;
    char *bytes;
    size_t lent, most;
};

static void ask(weft_object *self, const struct shop *shop)
{
    void *payload = shop->greed == ONE_PAYLOAD ? weft_payload(self, LARGE) : NULL;
    if (payload || shop->greed == ONE_SEND)
        weft_send(self, OPENER, 1, payload ? payload : shop->bytes, LARGE);
    while (shop->greed == SENDS || shop->greed == TINY_SENDS)
        weft_send(self, OPENER, 1, shop->bytes, shop->greed == SENDS ? PIECE : 0);
    while (shop->greed == OUTPUTS)
        weft_emit(self, shop->bytes, PIECE);
    for (uint64_t key = 0; shop->greed == TIMERS; key++)
        weft_set_timer(self, key, 3, shop->bytes, PIECE);
    while (shop->greed == WRITES)
        weft_will_write(self, shop->bytes, PIECE);
    while (shop->greed == BLOCKS && weft_alloc(self, PIECE))
        continue;
}

static void init(weft_object *self, void *state)
{
    (void)state;
    weft_send(self, weft_self(self), weft_self(self) == OPENER ? 0.5 : 2, NULL, 0);
}

/* The store is opened at time 1, from another rank, and used at time 2. */
static void on_event(weft_object *self, void *state, const weft_event *event)
{
    bool *open = state;
    if (event->time < 1)
        weft_send(self, STORE, 0.5, "open", 4);
    if (weft_self(self) == OPENER)
        return;
    weft_will_write(self, open, sizeof *open);
    weft_digest_add(self, 1 + (uint64_t)*open);
    *open |= event->size > 0;
    if (!*open)
        ask(self, weft_context(self));
}

/* Enough for one large event, but not for a copy of it. */
static size_t capacity_for(enum greed greed)
{
    return greed == BLOCKS || greed == WRITES ? 4 * (size_t)LARGE : LARGE + LARGE / 2;
}

static void *lend(void *context, size_t size)
{
    struct shop *shop = context;
    void *memory = shop->lent + size < capacity_for(shop->greed) ? malloc(size) : NULL;
    shop->lent += malloc_usable_size(memory);
    shop->most = shop->lent > shop->most ? shop->lent : shop->most;
    return memory;
}

static void take_back(void *context, void *memory)
{
    ((struct shop *)context)->lent -= malloc_usable_size(memory);
    free(memory);
}

LOOP_TEST(a_speculative_call_takes_no_more_than_its_ration, 2 * GREEDS)
{
    struct shop shop = {(enum greed)(_i / 2), calloc(1, LARGE)};
    bool limited = _i % 2;
    weft_sim *sim = weft_create(&(weft_host){&shop, lend, take_back});
    weft_type type = {"shop", sizeof(bool), init, on_event, .declares_writes = true};
    set_options(sim, "virtual-ranks=2 state-saving=incremental");
    set_options(sim, limited ? "memory-limit=4" : "memory-limit=0");
    assert_ok(sim, weft_add_objects(sim, &type, 2, &shop, NULL));
    assert_ok(sim, weft_run(sim, 10));
    ck_assert_uint_eq(weft_result_digest(sim), 1 + 2);
    ck_assert_double_eq(total(sim, "calls_abandoned"), 1);
    ck_assert_double_ge(total(sim, "rollbacks"), 1);
    ck_assert_uint_lt(shop.most, limited && shop.greed != ONE_PAYLOAD ? 8 * (size_t)PIECE
                                                                      : capacity_for(shop.greed) / 4 * 3);
    weft_destroy(sim);
    free(shop.bytes);
}
END_TEST
