/* DEVStone, the standard synthetic load for DEVS, on the DEVS layer's public API. */
#include <math.h>
#include <string.h>
#include <strings.h>

#include "run/session.h"

static const weft_option devstone_options[] = {
    {"type", "LI|HI|HO|HOmod", "HO", "the shape of each level"},
    {"width", "W", "20", "the width of each level"},
    {"depth", "D", "20", "the number of levels"},
    {"work", "N", "0", "rounds of arithmetic in each transition"},
    {0},
};

enum shape { LI, HI, HO, HOMOD };
enum { MOST_ATOMICS = 1 << 24, ROUNDS_AN_EVENT = 64 };

struct devstone {
    struct session session;
    weft_devs *devs;
    enum shape shape;
    size_t width, depth, work, added;
    uint64_t transitions[2]; /* internal and external, on this process */
    weft_status status;
};

struct stone {
    uint64_t transitions[2], churn;
    uint8_t active; /* not a bool, as a checkpoint may hold any byte here */
};

static struct devstone *devstone_of(const void *parameters)
{
    return *(struct devstone *const *)parameters;
}

static void transit(weft_object *self, struct stone *stone, bool external)
{
    size_t work = devstone_of(weft_devs_parameters(self))->work;
    stone->transitions[external]++;
    stone->active = external;
    for (size_t round = 0; round < work; round++)
        stone->churn = (stone->churn ^ stone->churn >> 29) * 0xBF58476D1CE4E5B9 + round + 1;
    if (work)
        weft_charge(self, (double)work / ROUNDS_AN_EVENT);
}

static void stone_internal(weft_object *self, void *state)
{
    transit(self, state, false);
}

static void stone_external(weft_object *self, void *state, double elapsed, const weft_input *bag,
                           size_t count)
{
    (void)elapsed;
    (void)bag;
    (void)count;
    transit(self, state, true);
}

static double stone_advance(const void *state)
{
    return ((const struct stone *)state)->active ? 0 : INFINITY;
}

static void stone_output(weft_object *self, const void *state)
{
    const struct stone *stone = state;
    uint64_t value = stone->transitions[1] + stone->churn;
    weft_devs_put(self, 0, &value, sizeof value);
}

static void stone_finish(const void *parameters, const void *state)
{
    for (size_t kind = 0; kind < 2; kind++)
        devstone_of(parameters)->transitions[kind] += ((const struct stone *)state)->transitions[kind];
}

static const weft_port inputs[] = {{"in", "uint64", sizeof(uint64_t)}, {0}},
                       second_input = {"in2", "uint64", sizeof(uint64_t)};
static const weft_port outputs[] = {{"out", "uint64", sizeof(uint64_t)}, {0}},
                       second_output = {"out2", "uint64", sizeof(uint64_t)};

static const weft_atomic stone_type = {.name = "stone",
                                       .state_size = sizeof(struct stone),
                                       .inputs = inputs,
                                       .outputs = outputs,
                                       .time_advance = stone_advance,
                                       .output = stone_output,
                                       .internal = stone_internal,
                                       .external = stone_external,
                                       .finish = stone_finish,
                                       .movable = true};

/* Keeps the first failure; a model that could not be made fails every later use of it. */
static int32_t checked(struct devstone *stones, int32_t result)
{
    if (result < 0 && !stones->status)
        stones->status = (weft_status)result;
    return result;
}

static weft_model add_stone(struct devstone *stones, weft_model level)
{
    char name[32];
    snprintf(name, sizeof name, "stone%zu", stones->added++);
    return checked(stones, weft_devs_add_atomic(stones->devs, level, name, &stone_type, &stones,
                                                sizeof(struct devstone *)));
}

static void couple(struct devstone *stones, weft_model from, const char *from_port, weft_model to,
                   const char *to_port)
{
    checked(stones, weft_devs_couple(stones->devs, from, from_port, to, to_port));
}

static void add_ports(struct devstone *stones, weft_model level)
{
    checked(stones, weft_devs_add_input(stones->devs, level, inputs));
    checked(stones, weft_devs_add_output(stones->devs, level, outputs));
    if (stones->shape >= HO)
        checked(stones, weft_devs_add_input(stones->devs, level, &second_input));
    if (stones->shape == HO)
        checked(stones, weft_devs_add_output(stones->devs, level, &second_output));
}

static void add_row(struct devstone *stones, weft_model level, weft_model inner)
{
    if (stones->shape == HO)
        couple(stones, level, "in2", inner, "in2");
    for (weft_model i = 1, previous = WEFT_TOP; (size_t)i < stones->width; i++) {
        weft_model stone = add_stone(stones, level);
        couple(stones, level, stones->shape == HO ? "in2" : "in", stone, "in");
        if (stones->shape != LI && previous)
            couple(stones, previous, "out", stone, "in");
        if (stones->shape == HO)
            couple(stones, stone, "out", level, "out2");
        previous = stone;
    }
}

/* HOmod: a full row feeds the inner level, a second feeds all of the first, and each later row is one
 * shorter and feeds the row before. Models are numbered as made, so a row is known by its first. */
static void add_triangle(struct devstone *stones, weft_model level, weft_model inner)
{
    weft_model above = WEFT_TOP, columns = (weft_model)stones->width - 1;
    for (weft_model row = 0; row <= columns && !stones->status; row++) {
        weft_model first = WEFT_TOP, length = row < 2 ? columns : columns + 1 - row;
        for (weft_model i = 0; i < length; i++) {
            weft_model stone = add_stone(stones, level);
            first = i ? first : stone;
            if (row == 0 || i == 0)
                couple(stones, level, "in2", stone, "in");
            for (weft_model target = 0; row == 1 && target < columns; target++)
                couple(stones, stone, "out", above + target, "in");
            if (row != 1)
                couple(stones, stone, "out", row ? above + i + 1 : inner, row ? "in" : "in2");
        }
        above = first;
    }
}

static weft_status build(struct devstone *stones)
{
    weft_model level = WEFT_TOP;
    add_ports(stones, level);
    for (size_t depth = stones->depth; depth > 1 && !stones->status; depth--) {
        weft_model inner = checked(stones, weft_devs_add_coupled(stones->devs, level, "level"));
        add_ports(stones, inner);
        couple(stones, level, "in", inner, "in");
        couple(stones, inner, "out", level, "out");
        (stones->shape == HOMOD ? add_triangle : add_row)(stones, level, inner);
        level = inner;
    }
    weft_model innermost = add_stone(stones, level);
    couple(stones, level, "in", innermost, "in");
    couple(stones, innermost, "out", level, "out");
    return stones->status ? stones->status : weft_devs_build(stones->devs);
}

static weft_status start(void *context)
{
    const struct devstone *stones = context;
    uint64_t value = 0;
    weft_status status = weft_devs_inject(stones->devs, 0, "in", &value, sizeof value);
    return !status && stones->shape >= HO ? weft_devs_inject(stones->devs, 0, "in2", &value, sizeof value)
                                          : status;
}

static weft_status end(void *context)
{
    struct devstone *stones = context;
    weft_status status = weft_sum(app.sim, stones->transitions, 2);
    json_object_set_new(stones->session.totals, "internal_transitions",
                        json_integer((json_int_t)stones->transitions[0]));
    json_object_set_new(stones->session.totals, "external_transitions",
                        json_integer((json_int_t)stones->transitions[1]));
    return status;
}

static weft_status prepare(struct devstone *stones)
{
    static const char *const shapes[] = {"LI", "HI", "HO", "HOmod"};
    const char *type = option_text("type") ? option_text("type") : "";
    while (stones->shape < HOMOD && strcasecmp(type, shapes[stones->shape]) != 0)
        stones->shape++;
    if (strcasecmp(type, shapes[stones->shape]) != 0)
        return usage_error("type must be LI, HI, HO or HOmod, not '%s'", type);
    if (option_whole("width", 1, MOST_ATOMICS, &stones->width) ||
        option_whole("depth", 1, MOST_ATOMICS, &stones->depth) ||
        option_whole("work", 0, 1e12, &stones->work) || apply_settings(app.sim, NULL, false))
        return WEFT_ERROR_USAGE;
    double width = (double)stones->width;
    if ((stones->shape == HOMOD ? width * width : width) * (double)stones->depth > MOST_ATOMICS)
        return usage_error("this model is too large: the limit is about %d atomics", MOST_ATOMICS);
    weft_identify(app.sim, &stones->work, sizeof stones->work);
    stones->devs = weft_devs_create(app.sim);
    weft_status status = stones->devs ? build(stones) : WEFT_ERROR_MEMORY;
    return status ? status : session_open(&stones->session);
}

static weft_status run_devstone(void)
{
    struct devstone *stones = allocate(NULL, 1, sizeof *stones);
    stones->session = (struct session){.until = INFINITY, .start = start, .end = end, .context = stones};
    return session_run(&stones->session, prepare(stones));
}

const struct command devstone_command = {
    "devstone",
    "[OPTION...]",
    "Run the DEVStone benchmark.",
    "weft devstone --type HO --width 200 --depth 200",
    {devstone_options, session_options},
    NULL,
    true,
    false,
    run_devstone,
};
