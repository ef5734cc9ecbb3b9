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
    void *latest;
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

/* Room for the ration or for one large event, but not for a copy of that. */
static size_t bound_for(enum greed greed)
{
    return greed == BLOCKS || greed == WRITES ? 3 * (size_t)LARGE : LARGE + LARGE / 8;
}

/* It has so much that the ration is what stops the call. */
static void *lend(void *context, size_t size)
{
    struct shop *shop = context;
    shop->latest = shop->lent + size < 32 * (size_t)LARGE ? malloc(size) : NULL;
    shop->lent += malloc_usable_size(shop->latest);
    return shop->latest;
}

/* The kernel tries for room by taking a block and giving it straight back, which is not counted. */
static void take_back(void *context, void *memory)
{
    struct shop *shop = context;
    size_t size = malloc_usable_size(memory), kept = shop->lent - (memory == shop->latest ? size : 0);
    shop->most = kept > shop->most ? kept : shop->most;
    shop->lent -= size;
    shop->latest = NULL;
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
    ck_assert_uint_lt(shop.most,
                      limited && shop.greed != ONE_PAYLOAD ? 8 * (size_t)PIECE : bound_for(shop.greed));
    weft_destroy(sim);
    free(shop.bytes);
}
END_TEST
