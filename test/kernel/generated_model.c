#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/generated.h"
#include "support/dice.h"

enum { LARGEST_PAYLOAD = 20000, MOST_NODES = 6, TIMER_KEYS = 3 };

/* Beside traffic at random, a model may have one of the shapes that are apt to find a cliff. */
enum shape { HUB = 1, BROADCAST, FAR_TIE, ZERO_DELAY_CHAINS, SHAPES = 8 };

struct node {
    struct node *next;
    uint64_t value;
};

struct state {
    uint64_t hash;
    double last_time;
    uint64_t last_place; /* step and sender */
    struct node *nodes;
    bool hidden;
};

/* The rest of a payload is filler made from `value`, so damage to it can be seen. */
struct token {
    uint64_t value;
    bool passes_on;
    unsigned char filler[];
};

static void send_token(weft_object *self, uint64_t choice, bool passes_on)
{
    const struct generated *model = weft_context(self);
    _Alignas(struct token) unsigned char buffer[sizeof(struct token) + LARGEST_PAYLOAD];
    uint64_t dice = choice;
    weft_id to = roll(&dice, 4) ? (weft_id)roll(&dice, (int)model->objects) : weft_self(self);
    double delay = !roll(&dice, 4) ? 0 : model->ties ? roll(&dice, 8) / 4.0 : roll(&dice, 1 << 20) * 0x1p-19;
    if (model->shape == HUB && roll(&dice, 2))
        to = 0;
    else if (model->shape == FAR_TIE && !passes_on)
        delay = fmax(model->until - 2 - weft_now(self), 0);
    else if (model->shape == ZERO_DELAY_CHAINS && roll(&dice, 3))
        delay = 0;
    size_t size = sizeof(struct token) + (size_t)(!roll(&dice, 64) ? roll(&dice, LARGEST_PAYLOAD)
                                                                   : roll(&dice, 3) * roll(&dice, 200));
    /* Some payloads are built in place, in room that fits them or is too large to be taken over. */
    struct token *token = choice % 4 ? (void *)buffer : weft_payload(self, size + choice % 5 * size / 8);
    if (!token)
        return;
    memset(token, 0, sizeof *token);
    token->value = choice;
    token->passes_on = passes_on;
    memset(token->filler, (unsigned char)choice, size - offsetof(struct token, filler));
    weft_send(self, to, delay + (to == weft_self(self) ? 0 : model->lookahead), token, size);
}

/* A token that goes no further: a timer, or with the key TIMER_KEYS a plain event. */
static void send_bare(weft_object *self, weft_id to, uint64_t key, double time, uint64_t value)
{
    struct token token;
    memset(&token, 0, sizeof token);
    token.value = value;
    if (key < TIMER_KEYS)
        weft_set_timer(self, key, time, &token, sizeof token);
    else
        weft_send_at(self, to, time, &token, sizeof token);
}

static void take_event(weft_object *self, struct state *state, const weft_event *event)
{
    const struct token *token = event->data;
    uint64_t place = (uint64_t)event->step << 32 | event->sender;
    if (event->time < state->last_time || (event->time == state->last_time && place < state->last_place))
        weft_fail(self, "events came out of order");
    if (event->size > sizeof *token &&
        ((const unsigned char *)event->data)[event->size - 1] != (unsigned char)token->value)
        weft_fail(self, "a payload was damaged");
    weft_will_write(self, state, offsetof(struct state, nodes));
    state->last_time = event->time;
    state->last_place = place;
    state->hash = mix(mix(state->hash, token->value + place), (uint64_t)(event->time * 0x1p19));
}

struct before_raising {
    struct node *node;
    uint64_t value;
};

static void put_back_value(void *state, const void *note)
{
    (void)state;
    const struct before_raising *before = note;
    before->node->value = before->value;
}

/* Declares a write while the number is one too high, so a reverse computation must follow its undoing. */
static void declare_while_raised(weft_object *self, struct node *node)
{
    struct before_raising *before = weft_undo_note(self, sizeof *before);
    if (before)
        *before = (struct before_raising){node, node->value};
    weft_undo_with(self, put_back_value);
    node->value++;
    weft_will_write(self, &node->value, sizeof node->value);
    node->value--;
}

static void churn_nodes(weft_object *self, struct state *state)
{
    size_t length = 0;
    for (struct node *node = state->nodes; node; node = node->next, length++) {
        if (length % 2) /* twice over, as indices may repeat */
            weft_will_write_items(self, (const double *)&node->value, (uint32_t[]){0, 9, 0}, 8, 2);
        else if (length % 4)
            weft_will_write_bytes(self, &node->value, (uint32_t[]){7, 0, 1, 2, 3, 0, 4, 5, 6}, 9);
        else
            declare_while_raised(self, node);
        state->hash = mix(state->hash, node->value++);
    }
    struct node *first = state->nodes;
    weft_will_write(self, &state->nodes, sizeof(struct node *));
    if (first && (length == MOST_NODES || state->hash % 2)) {
        state->nodes = first->next;
        weft_free(self, first);
    } else if ((state->nodes = weft_alloc(self, sizeof *first + state->hash % 3 * 700))) {
        *state->nodes = (struct node){first, state->hash};
    }
}

static void broadcast(weft_object *self, uint64_t choice)
{
    const struct generated *model = weft_context(self);
    for (weft_id to = 0; to < model->objects; to++)
        send_bare(self, to, TIMER_KEYS, weft_now(self) + model->lookahead + 0.25, choice);
}

static void churn_timers(weft_object *self, uint64_t dice)
{
    for (int changes = roll(&dice, 3); changes; changes--) {
        uint64_t key = (uint64_t)roll(&dice, TIMER_KEYS);
        if (roll(&dice, 3))
            send_bare(self, weft_self(self), key, weft_now(self) + roll(&dice, 6) / 4.0, mix(dice, key));
        else
            weft_withdraw_timer(self, key);
    }
}

static const double beat = 0.125;

static void send_beat(weft_object *self)
{
    struct token token;
    memset(&token, 0, sizeof token);
    token.passes_on = true;
    weft_send(self, weft_self(self), beat, &token, sizeof token);
}

/* Tells two neighbours whether the beat is odd, but now and then something else, or nothing. */
static void keep_beat(weft_object *self, uint64_t choice)
{
    const struct generated *model = weft_context(self);
    uint64_t odd = (uint64_t)(weft_now(self) / beat) % 2;
    send_beat(self);
    for (weft_id next = 1; next <= (choice % 61 ? 2 : 1); next++)
        send_bare(self, (weft_id)((weft_self(self) + next) % model->objects), TIMER_KEYS,
                  weft_now(self) + model->lookahead + beat, choice % 17 ? odd : choice);
    if (model->timers && choice % 53 == 0)
        churn_timers(self, choice);
}

/* Every third object only relays: what it sends depends on nothing but the event, as lazy hits need. */
static void react(weft_object *self, struct state *state, const weft_event *events, size_t count)
{
    const struct generated *model = weft_context(self);
    bool relay = weft_self(self) % 3 == 0;
    for (size_t i = 0; i < count; i++)
        take_event(self, state, &events[i]);
    if (weft_self(self) % 2 && !state->hidden)
        churn_nodes(self, state);
    for (size_t i = 0; i < count; i++) {
        const struct token *token = events[i].data;
        uint64_t choice = relay ? mix(token->value, 1) : mix(state->hash, weft_random_bits(self));
        if (model->beats) {
            if (token->passes_on)
                keep_beat(self, mix(state->hash, 1));
            continue;
        }
        if (choice % 11 == 0)
            weft_next_step(self);
        if (token->passes_on)
            send_token(self, choice, true);
        if (token->passes_on && model->timers)
            churn_timers(self, choice);
        if (token->passes_on && model->shape == BROADCAST && choice % 8 == 0)
            broadcast(self, choice);
        for (uint64_t extra = token->passes_on && !relay ? choice % 3 : 0; extra; extra--)
            send_token(self, choice + 1000 * extra, false);
    }
    weft_digest(self, &state->hash, sizeof state->hash);
    if (state->hash % 16 == 0)
        weft_emit(self, &state->hash, sizeof state->hash);
    if (state->hash % 5 < 2)
        (state->hash % 5 ? weft_skip_save : weft_force_save)(self);
    if (model->crashes && weft_logs_writes(self) && state->hash % 7 == 0)
        raise(SIGSEGV);
    if (model->stops && state->hash % 300 == 1)
        weft_stop(self);
    if (model->fails && state->hash % 1500 == 0)
        weft_fail(self, "planned failure");
}

static void on_bag(weft_object *self, void *state, const weft_event *events, size_t count)
{
    react(self, state, events, count);
}

static void on_event(weft_object *self, void *state, const weft_event *event)
{
    react(self, state, event, 1);
}

static void on_safe_event(weft_object *self, void *state, const weft_event *event)
{
    react(self, state, event, 1);
    ((struct generated *)weft_context(self))->side_effects += ((struct state *)state)->hash;
}

static void init(weft_object *self, void *state)
{
    (void)state;
    weft_set_saving(self, (weft_saving)weft_random_below(self, 4));
    if (((const struct generated *)weft_context(self))->beats) {
        send_beat(self);
        return;
    }
    for (uint64_t tokens = 1 + weft_random_below(self, 3); tokens; tokens--)
        send_token(self, weft_random_bits(self), true);
}

/* The hidden type's state is one pointer, to a state that the kernel never sees. */
static void *hidden_save(void *context, const void *state)
{
    (void)context;
    void *copy = malloc(sizeof(struct state));
    return copy ? memcpy(copy, *(struct state *const *)state, sizeof(struct state)) : NULL;
}

static void hidden_restore(void *context, void *state, const void *snapshot)
{
    (void)context;
    memcpy(*(struct state **)state, snapshot, sizeof(struct state));
}

static void hidden_discard(void *context, void *snapshot)
{
    (void)context;
    free(snapshot);
}

static void hidden_destroy(void *context, void *state)
{
    hidden_discard(context, *(struct state **)state);
}

static struct state *hidden_new(void *state)
{
    struct state *made = *(struct state **)state = calloc(1, sizeof *made);
    if (!made)
        abort();
    made->hidden = true;
    return made;
}

static void hidden_init(weft_object *self, void *state)
{
    init(self, hidden_new(state));
}

static void hidden_event(weft_object *self, void *state, const weft_event *event)
{
    react(self, *(struct state **)state, event, 1);
}

static void pack(void *context, weft_id object, const void *state, weft_writer *writer)
{
    (void)context;
    (void)object;
    weft_write(writer, state, offsetof(struct state, nodes));
    for (const struct node *node = ((const struct state *)state)->nodes; node; node = node->next)
        weft_write(writer, &node->value, sizeof node->value);
}

static bool unpack(weft_object *self, void *state, const void *data, size_t size)
{
    struct node **end = &((struct state *)state)->nodes;
    if (size < offsetof(struct state, nodes) || size % sizeof(uint64_t))
        return false;
    memcpy(state, data, offsetof(struct state, nodes));
    for (size_t at = offsetof(struct state, nodes); at < size && (*end = weft_alloc(self, sizeof **end));
         at += sizeof(uint64_t)) {
        **end = (struct node){NULL, *(const uint64_t *)((const char *)data + at)};
        end = &(*end)->next;
    }
    return true;
}

static void hidden_pack(void *context, weft_id object, const void *state, weft_writer *writer)
{
    pack(context, object, *(struct state *const *)state, writer);
}

static bool hidden_unpack(weft_object *self, void *state, const void *data, size_t size)
{
    return unpack(self, hidden_new(state), data, size);
}

static void on_commit(void *context, weft_id object, const weft_event *event)
{
    ((struct generated *)context)->commits += mix(object, ((const struct token *)event->data)->value);
}

static void on_output(void *context, const weft_output *output)
{
    struct generated *model = context;
    model->outputs = mix(mix(model->outputs, *(const uint64_t *)output->data), output->object + output->last);
}

weft_status generated_add(weft_sim *sim, uint64_t seed, struct generated *model)
{
    uint64_t dice = dice_for(seed);
    model->objects = 2 + (size_t)roll(&dice, 20);
    model->lookahead = roll(&dice, 2) * (1 + roll(&dice, 4)) / 4.0;
    model->until = 4 + roll(&dice, 20);
    model->ties = roll(&dice, 3);
    model->fails = !roll(&dice, 12);
    model->stops = !roll(&dice, 6);
    model->timers = roll(&dice, 2);
    model->shape = roll(&dice, SHAPES);
    model->beats = generated_beats(seed);
    bool some_wait = !roll(&dice, 4);
    weft_set_output(sim, on_output, model);
    weft_status status = WEFT_OK;
    for (size_t i = 0; i < model->objects && !status; i++) {
        bool bags = roll(&dice, 2), declares = roll(&dice, 2);
        weft_type type = {"generated",
                          sizeof(struct state),
                          init,
                          bags ? NULL : on_event,
                          bags ? on_bag : NULL,
                          on_commit,
                          .lookahead = model->lookahead,
                          .declares_writes = declares,
                          .pack = pack,
                          .unpack = unpack};
        weft_type hidden = {"hidden",
                            sizeof(struct state *),
                            hidden_init,
                            hidden_event,
                            NULL,
                            on_commit,
                            .lookahead = model->lookahead,
                            .save = hidden_save,
                            .restore = hidden_restore,
                            .discard = hidden_discard,
                            .destroy = hidden_destroy,
                            .pack = hidden_pack,
                            .unpack = hidden_unpack};
        type.never_speculates = some_wait && !roll(&dice, 3);
        if (type.never_speculates && !bags)
            type.on_event = on_safe_event;
        type.resends = hidden.resends = model->beats;
        type.movable = hidden.movable = roll(&dice, 8);
        status = weft_add_objects(sim, roll(&dice, 6) ? &type : &hidden, 1, model, NULL);
    }
    return status;
}
