/* cliffs [OPTION=VALUE...]: runs models of awkward shapes at two sizes, and flags any whose processor time
 * for a committed event grows with size. Exits with 1 if one does. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <weft.h>

enum { SMALL = 10000, GROWTH = 8, ROUNDS = 8, FAR = 1 << 30, PAYLOAD_A_SIZE = 16, STATE_A_SIZE = 128 };
/* Caches and a heap's logarithm account for up to about this. A quadratic cost would show as GROWTH. */
static const double most_growth = 3.5;

struct shape {
    const char *name;
    void (*init)(weft_object *self, void *state);
    void (*on_event)(weft_object *self, void *state, const weft_event *event);
    bool bags;
    bool needs_adaptive; /* other throttles save a state for every call, whatever that costs */
};

struct model {
    const struct shape *shape;
    weft_id size;
};

static weft_id size_of(const weft_object *self)
{
    return ((const struct model *)weft_context(self))->size;
}

static void send_ball(weft_object *self, double delay)
{
    weft_send(self, (weft_id)weft_random_below(self, size_of(self)), delay, "b", 1);
}

static void serve_ball(weft_object *self, void *state)
{
    (void)state;
    if (!weft_self(self))
        send_ball(self, 1);
}

/* A ball hops once for every ten objects, each time to one drawn from all. */
static void pass_ball(weft_object *self, void *state, const weft_event *event)
{
    ++*(long *)state;
    if (event->size && event->time * 10 < size_of(self))
        send_ball(self, 1);
}

static void far_tie(weft_object *self, void *state)
{
    weft_send_at(self, weft_self(self), FAR, NULL, 0);
    serve_ball(self, state);
}

static void sleepers(weft_object *self, void *state)
{
    weft_send_at(self, weft_self(self), FAR + weft_self(self), NULL, 0);
    serve_ball(self, state);
}

static void far_hub(weft_object *self, void *state)
{
    weft_send_at(self, 0, FAR, NULL, 0);
    serve_ball(self, state);
}

static void restart_timer(weft_object *self, void *state, const weft_event *event)
{
    if (event->size)
        weft_set_timer(self, 1, FAR + event->time, NULL, 0);
    if (event->size && event->time < size_of(self))
        weft_send(self, weft_self(self) ? 0 : size_of(self) - 1, 1, "b", 1);
    ++*(long *)state;
}

static void start_clock(weft_object *self, void *state)
{
    (void)state;
    weft_send(self, weft_self(self), 1, NULL, 0);
}

static void report_to_hub(weft_object *self, void *state, const weft_event *event)
{
    ++*(long *)state;
    if (event->size || event->time > ROUNDS)
        return;
    weft_send(self, 0, weft_random(self), state, sizeof(long));
    start_clock(self, state);
}

static void start_ends(weft_object *self, void *state)
{
    if (!weft_self(self) || weft_self(self) == size_of(self) - 1)
        start_clock(self, state);
}

/* The first object tells all its total, which the last keeps changing behind its back. */
static void broadcast(weft_object *self, void *state, const weft_event *event)
{
    ++*(long *)state;
    if (event->size || event->time > ROUNDS)
        return;
    for (weft_id to = 1; !weft_self(self) && to < size_of(self); to++)
        weft_send(self, to, 0.1, state, sizeof(long));
    if (weft_self(self))
        weft_send(self, 0, 0.5, state, sizeof(long));
    start_clock(self, state);
}

static void zero_delay_chain(weft_object *self, void *state, const weft_event *event)
{
    ++*(long *)state;
    if (event->step < size_of(self))
        send_ball(self, 0);
}

/* A larger model sends larger payloads less often. */
static void large_payloads(weft_object *self, void *state, const weft_event *event)
{
    size_t size =
        event->size > 1 || weft_random_below(self, size_of(self)) > 100 ? 1 : PAYLOAD_A_SIZE * size_of(self);
    void *payload = weft_payload(self, size);
    ++*(long *)state;
    if (payload && event->time < size_of(self))
        weft_send(self, (weft_id)weft_random_below(self, size_of(self)), 1, memset(payload, 1, size), size);
}

/* The first and the last object have states that grow with the model, and each keeps a ball in play. */
static void large_states(weft_object *self, void *state)
{
    (void)state;
    if (weft_self(self) && weft_self(self) != size_of(self) - 1)
        return;
    size_t size = (size_t)STATE_A_SIZE * size_of(self);
    void *block = weft_alloc(self, size);
    if (block)
        memset(block, 0, size);
    weft_send(self, weft_self(self), 1, "b", 1);
}

static void rally(weft_object *self, void *state, const weft_event *event)
{
    ++*(long *)state;
    if (event->time < ROUNDS * size_of(self))
        weft_send(self, weft_random(self) < 0.5 ? 0 : size_of(self) - 1, weft_random_exponential(self, 1),
                  "b", 1);
}

static void grow_far_hub(weft_object *self, void *state, const weft_event *event)
{
    if (event->size)
        weft_send_at(self, 0, FAR, NULL, 0);
    pass_ball(self, state, event);
}

/* The first object is slow, and at each of its ticks sends a straggler to one that has run far ahead. */
static void disturb(weft_object *self, const weft_event *event, weft_id to)
{
    if (weft_self(self) || event->time * 2 > size_of(self))
        return;
    weft_charge(self, 5);
    weft_send(self, 0, 1, "b", 1);
    weft_send(self, to, 0.5, "t", 1);
}

static void start_ticks(weft_object *self)
{
    if (!weft_self(self))
        weft_send(self, 0, 1, "b", 1);
}

static void plan_broadcast(weft_object *self, void *state)
{
    (void)state;
    start_ticks(self);
    if (weft_self(self) == size_of(self) - 1)
        weft_send_at(self, weft_self(self), FAR, NULL, 0);
}

static void far_broadcast(weft_object *self, void *state, const weft_event *event)
{
    ++*(long *)state;
    for (weft_id to = 1; event->time == FAR && to < size_of(self); to++)
        weft_send(self, to, 1, state, sizeof(long));
    disturb(self, event, size_of(self) - 1);
}

static void plan_use(weft_object *self, void *state)
{
    (void)state;
    start_ticks(self);
    if (weft_self(self) >= size_of(self) / 2)
        weft_send_at(self, weft_self(self), FAR + weft_self(self), NULL, 0);
}

/* An object that is used before its straggler has come asks for 1 TB, and must wait. */
static void use_too_soon(weft_object *self, void *state, const weft_event *event)
{
    if (!event->size && !*(long *)state)
        weft_alloc(self, (size_t)1 << 40);
    ++*(long *)state;
    disturb(self, event, size_of(self) / 2 + (weft_id)event->time - 1);
}

static const struct shape shapes[] = {{"a far tie", far_tie, pass_ball},
                                      {"sleepers", sleepers, pass_ball},
                                      {"a far tie at a hub", far_hub, pass_ball},
                                      {"a far bag at a hub", far_hub, pass_ball, true},
                                      {"a growing far tie", far_hub, grow_far_hub},
                                      {"a restarted timer", serve_ball, restart_timer},
                                      {"a busy hub", start_clock, report_to_hub},
                                      {"a broadcast", start_ends, broadcast},
                                      {"a far broadcast", plan_broadcast, far_broadcast},
                                      {"many that must wait", plan_use, use_too_soon},
                                      {"a zero-delay chain", serve_ball, zero_delay_chain},
                                      {"large payloads", serve_ball, large_payloads},
                                      {"large states", large_states, rally, .needs_adaptive = true}};

static const char *const protocols[] = {"virtual-ranks=1", "throttle=adaptive", "throttle=none",
                                        "throttle=window", "cancel=lazy"};

static void on_bag(weft_object *self, void *state, const weft_event *events, size_t count)
{
    for (size_t i = 0; i < count; i++)
        ((const struct model *)weft_context(self))->shape->on_event(self, state, &events[i]);
}

static void set(weft_sim *sim, const char *setting)
{
    char name[64];
    int length = (int)strcspn(setting, "=");
    snprintf(name, sizeof name, "%.*s", length, setting);
    if (weft_set(sim, name, setting + length + (setting[length] == '='))) {
        fprintf(stderr, "cliffs: %s\n", weft_error(sim));
        exit(2);
    }
}

static double seconds_an_event(struct model model, const char *protocol, char **settings)
{
    const struct shape *shape = model.shape;
    weft_type type = {shape->name, sizeof(long), shape->init, shape->bags ? NULL : shape->on_event,
                      shape->bags ? on_bag : NULL};
    weft_sim *sim = weft_create(NULL);
    set(sim, "virtual-ranks=2");
    set(sim, protocol);
    while (*settings)
        set(sim, *settings++);
    clock_t start = clock();
    if (weft_add_objects(sim, &type, model.size, &model, NULL) || weft_run(sim, INFINITY)) {
        fprintf(stderr, "cliffs: %s\n", weft_error(sim));
        exit(2);
    }
    double seconds =
        (double)(clock() - start) / CLOCKS_PER_SEC / weft_statistic(sim, WEFT_ALL_RANKS, "events_committed");
    weft_destroy(sim);
    return seconds;
}

int main(int argc, char **argv)
{
    enum { PROTOCOLS = sizeof protocols / sizeof protocols[0] };
    bool any = false;
    (void)argc;
    printf("Growth in the cost of a committed event, from size %d to %d\n%-20s", SMALL, GROWTH * SMALL, "");
    for (size_t i = 0; i < PROTOCOLS; i++)
        printf("%19s", protocols[i]);
    for (const struct shape *shape = shapes; shape < shapes + sizeof shapes / sizeof *shapes; shape++) {
        printf("\n%-20s", shape->name);
        for (size_t i = 0; i < PROTOCOLS; i++) {
            if (shape->needs_adaptive && strstr(protocols[i], "throttle") &&
                !strstr(protocols[i], "adaptive")) {
                printf("%13s      ", "-");
                continue;
            }
            double growth = seconds_an_event((struct model){shape, GROWTH * SMALL}, protocols[i], argv + 1) /
                            seconds_an_event((struct model){shape, SMALL}, protocols[i], argv + 1);
            printf("%13.1f%s", growth, growth > most_growth ? " CLIFF" : "      ");
            fflush(stdout);
            any |= growth > most_growth;
        }
    }
    putchar('\n');
    return any;
}
