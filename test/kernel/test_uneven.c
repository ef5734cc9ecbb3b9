/* A rank that has far less memory than those that send to it. */
#include "host/sim.h"
#include "kernel/hog.h"
#include "support/lender.h"
#include "support/suites.h"

enum { MB = 1 << 20, PLENTY = 1000 * MB, SEEDS = 3 };

/* A virtual cluster in which rank 0 has an allocator to itself, as it would under MPI. */
struct uneven {
    weft_sim *sim;
    struct lender rich, poor;
    struct wf_source source;
};

static void create(struct uneven *cluster, const char *options)
{
    *cluster = (struct uneven){.rich = {PLENTY}};
    cluster->sim = sim_lent_by(&cluster->rich);
    set_options(cluster->sim, "virtual-ranks=2 throttle=none virtual-latency=100 virtual-audit=on");
    set_options(cluster->sim, options);
}

/* From here on rank 0 can get only so much more. It may give back what it already has. */
static void start(struct uneven *cluster, size_t room)
{
    weft_sim *sim = cluster->sim;
    assert_ok(sim, weft_start(sim));
    struct wf_memory *memory = &sim->ranks.items[0]->node.memory, **link = &sim->source.pooling;
    cluster->poor = (struct lender){cluster->rich.lent + room, .lent = cluster->rich.lent};
    cluster->source = (struct wf_source){{&cluster->poor, lender_allocate, lender_release},
                                         .headroom.held = sim->source.headroom.held};
    while (*link && *link != memory)
        link = &(*link)->next_pooling;
    if (*link) {
        *link = memory->next_pooling;
        cluster->source.pooling = memory;
        memory->next_pooling = NULL;
    }
    memory->source = &cluster->source;
    if (sim->controls.sync != WF_OPTIMISTIC)
        return;
    wf_headroom_watch(&cluster->source.headroom, &cluster->source.host, 0);
    for (size_t i = 0; i < sim->ranks.count; i++)
        wf_quota_enforce(&sim->ranks.items[i]->quota);
}

static void destroy(struct uneven *cluster)
{
    weft_destroy(cluster->sim);
    wf_headroom_release(&cluster->source.headroom);
}

static size_t unsettled(const struct wf_rank *rank)
{
    return rank->channels.unsettled + rank->fossils.emitted;
}

static const char *const protocols[] = {"", "virtual-ranks=3 gvt=mattern guard=on",
                                        "virtual-ranks=3 cancel=lazy gvt-fan-out=1",
                                        "filter=on anti-messages=each virtual-jitter=500"};

/* Outputs count too: a rise of GVT would bring them to rank 0 all at once. */
static void audit_senders(weft_sim *sim)
{
    wf_sim_audit(sim);
    for (size_t i = 1; i < sim->ranks.count; i++)
        ck_assert_uint_le(unsettled(sim->ranks.items[i]), MB);
}

/* Returns the calls abandoned, if rank 0's allocator refused anything. */
static double run_hog(const char *protocol, struct hog hog, size_t room)
{
    struct uneven cluster;
    weft_sim *reference = sim_with("");
    assert_ok(reference, hog_run(reference, &hog));
    create(&cluster, protocol);
    weft_sim *sim = cluster.sim;
    assert_ok(sim, hog_add(sim, &hog));
    start(&cluster, room);
    sim->controls.audit = audit_senders;
    assert_ok(sim, weft_run(sim, HOG_ROUNDS));
    ck_assert_uint_eq(weft_result_digest(sim), weft_result_digest(reference));
    ck_assert_double_gt(total(sim, "rollbacks"), 0);
    for (size_t i = 0; i < sim->ranks.count; i++)
        ck_assert_uint_eq(unsettled(sim->ranks.items[i]), 0);
    double abandoned = cluster.poor.refusals ? total(sim, "calls_abandoned") : 0;
    weft_destroy(reference);
    destroy(&cluster);
    return abandoned;
}

/* With the lesser room rank 0 is short from the start. */
LOOP_TEST(speculation_sends_a_rank_no_more_than_it_can_take, COUNT_OF(protocols))
{
    double abandoned = 0;
    for (uint64_t seed = 0; seed < SEEDS; seed++)
        abandoned += run_hog(protocols[_i], (struct hog){MB, 32 * (size_t)MB, seed + SEEDS * (uint64_t)_i},
                             (seed ? 8 : 2) * (size_t)MB);
    ck_assert_double_gt(abandoned, 0);
}
END_TEST

/* The ticker and the sink are on rank 0. The sender sends only to the sink, so there are no stragglers. */
enum { TICKER, SENDER, SINK, TICKS = 100, TICKER_STATE = 1 << 17, SLOW = 1000 };

struct post {
    size_t size;
    double last; /* of the ticks at which it is sent */
    weft_id slow;
    size_t crowd;  /* empty events that go with it */
    double spread; /* of their times. With any, they fall after the end. */
};

static void init(weft_object *self, void *state)
{
    (void)state;
    weft_send(self, weft_self(self), 1, NULL, 0);
}

static void tick(weft_object *self, void *state, const weft_event *event)
{
    (void)state;
    const struct post *post = weft_context(self);
    weft_digest_add(self, event->size);
    if (weft_self(self) == SINK || event->time == TICKS)
        return;
    weft_send(self, weft_self(self), 1, NULL, 0);
    weft_charge(self, weft_self(self) == post->slow ? SLOW : 0);
    bool sends = weft_self(self) == SENDER && event->time <= post->last;
    for (size_t i = 0; sends && i < post->crowd; i++)
        weft_send(self, SINK, 0.5 + post->spread * (TICKS + weft_random(self)), NULL, 0);
    void *payload = sends ? weft_payload(self, post->size) : NULL;
    if (payload)
        weft_send(self, SINK, 0.5, memset(payload, 0, post->size), post->size);
}

static int place(void *context, weft_id object, int ranks)
{
    (void)context;
    (void)ranks;
    return object == SENDER;
}

static weft_status run_post(struct uneven *cluster, const char *options, struct post post, size_t room)
{
    create(cluster, options);
    weft_sim *sim = cluster->sim;
    weft_set_partition(sim, place, NULL);
    assert_ok(sim, weft_add_objects(sim, &(weft_type){"ticker", TICKER_STATE, init, tick}, 1, &post, NULL));
    assert_ok(sim, weft_add_objects(sim, &(weft_type){"sender", 0, init, tick}, 1, &post, NULL));
    assert_ok(sim, weft_add_objects(sim, &(weft_type){"sink", .on_event = tick}, 1, &post, NULL));
    start(cluster, room);
    return weft_run(sim, TICKS);
}

/* The first offer is smaller than one of these events. */
TEST(the_offer_rises_to_what_a_sender_wants_if_there_is_room)
{
    enum { SIZE = MB / 2 };
    struct uneven cluster;
    weft_status status = run_post(&cluster, "", (struct post){SIZE, TICKS, TICKER}, PLENTY);
    assert_ok(cluster.sim, status);
    ck_assert_uint_eq(weft_result_digest(cluster.sim), (TICKS - 1) * (uint64_t)SIZE);
    ck_assert_uint_gt(cluster.sim->ranks.items[1]->quota.share, 2 * (size_t)SIZE);
    ck_assert_double_gt(total(cluster.sim, "calls_abandoned"), 0);
    ck_assert_double_lt(total(cluster.sim, "calls_abandoned"), 5);
    destroy(&cluster);
}
END_TEST

/* The ticker has run ahead, and its history is in the way. */
LOOP_TEST(a_safe_event_gets_the_memory_that_its_receiver_speculates_with, 3)
{
    enum { SIZE = 16 * MB - 4096 /* or malloc would round it up */, ROOM = SIZE + MB / 2 };
    static const char *const options[] = {"sync=conservative", "gvt=pgvt", "gvt=mattern"};
    struct uneven cluster;
    weft_status status = run_post(&cluster, options[_i], (struct post){SIZE, 1, SENDER}, ROOM);
    assert_ok(cluster.sim, status);
    ck_assert_uint_eq(weft_result_digest(cluster.sim), SIZE);
    ck_assert_int_eq(weft_statistic(cluster.sim, 0, "events_rolled_back") > 0, _i > 0);
    destroy(&cluster);
}
END_TEST

/* The queue takes nearly all of the room, in one tie or bit by bit. */
LOOP_TEST(recovering_takes_no_memory_that_safe_events_need, 4)
{
    /* Without pools each event has a header. */
    enum { TIE = WF_POOLED ? 200000 : 165000, CROWD = WF_POOLED ? 3000 : 2000 };
    static const struct post posts[] = {{1, 1, SENDER, TIE}, {1, TICKS, SENDER, CROWD, 1}};
    struct uneven cluster;
    bool speculates = _i % 2;
    const char *options = speculates ? "" : "sync=conservative";
    weft_status status = run_post(&cluster, options, posts[_i / 2], 27 * (size_t)MB);
    assert_ok(cluster.sim, status);
    ck_assert_int_eq(total(cluster.sim, "memory_recoveries") > 0, speculates);
    ck_assert_int_eq(total(cluster.sim, "rollbacks") > 0, speculates);
    destroy(&cluster);
}
END_TEST

TEST(an_event_that_its_receiver_can_never_hold_fails_the_run_in_good_order)
{
    struct uneven cluster;
    weft_status status = run_post(&cluster, "", (struct post){16 * (size_t)MB, 1, SENDER}, 8 * (size_t)MB);
    assert_error(cluster.sim, status, WEFT_ERROR_MEMORY, "bytes for an event from another rank");
    destroy(&cluster);
}
END_TEST
