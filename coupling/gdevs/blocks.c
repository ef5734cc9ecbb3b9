/* The four G-DEVS blocks. Each keeps the piece that it last got on each input and the one that it last sent,
 * and sends again when that would no longer do. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "gdevs/gdevs.h"
#include "gdevs/piece.h"

enum { MOST_INPUTS = 1024, MOST_OUTPUTS_AT_ONCE = 10000 };

/* A piece is kept as it came, with its time, so that rounding does not build up in it. */
struct signal {
    weft_piece piece;
    double since; /* milliseconds */
};

struct state {
    double wait;        /* until `next` is sent */
    weft_piece next;    /* from then on */
    struct signal sent; /* valid if `outputs` */
    uint32_t outputs;   /* how many were sent at that time */
    double due;         /* a threshold's next crossing, in seconds of its input's piece */
    double integral;    /* an integrator's value when its input's piece began */
    struct signal inputs[];
};

static weft_piece signal_at(const struct signal *signal, double time)
{
    return weft_piece_after(&signal->piece, (time - signal->since) / 1000);
}

static bool is_finite(const weft_piece *piece)
{
    for (unsigned i = 0; i <= piece->order; i++)
        if (!isfinite(piece->coefficients[i]))
            return false;
    return true;
}

static void send_if_new(struct state *state, weft_piece piece, double now)
{
    weft_piece known = signal_at(&state->sent, now);
    bool same = state->outputs;
    for (unsigned i = 0; i <= piece.order; i++)
        same &= piece.coefficients[i] == known.coefficients[i];
    state->next = piece;
    state->wait = same ? INFINITY : 0;
}

static weft_piece integral_at(const struct state *state, double time)
{
    const weft_piece *rate = &state->inputs->piece;
    struct signal integral = {{rate->order + 1, {state->integral}}, state->inputs->since};
    for (unsigned i = 0; i <= rate->order; i++)
        integral.piece.coefficients[i + 1] = rate->coefficients[i] / (i + 1);
    return signal_at(&integral, time);
}

static weft_piece sum_at(const weft_block *block, const struct state *state, double time)
{
    weft_piece sum = {block->order, {block->offset}};
    for (size_t input = 0; input < block->inputs; input++) {
        weft_piece term = signal_at(&state->inputs[input], time);
        for (unsigned i = 0; i <= sum.order; i++)
            sum.coefficients[i] += block->weights[input] * term.coefficients[i];
    }
    return sum;
}

static weft_piece with_order(weft_piece piece, unsigned order)
{
    for (unsigned i = order + 1; i <= piece.order; i++)
        piece.coefficients[i] = 0;
    piece.order = order;
    return piece;
}

/* A lower order is the input's Taylor polynomial, which stands until it is a tolerance away from the input.
 */
static void plan_lowering(const weft_block *block, struct state *state, double now)
{
    double seconds = 0;
    if (state->outputs) {
        weft_piece over = signal_at(state->inputs, now), known = signal_at(&state->sent, now);
        for (unsigned i = 0; i <= known.order; i++)
            over.coefficients[i] -= known.coefficients[i];
        weft_piece under = over;
        over.coefficients[0] -= block->tolerance;
        under.coefficients[0] += block->tolerance;
        seconds = fmin(wc_piece_first_positive(&over, 1, 0), wc_piece_first_positive(&under, -1, 0));
    }
    state->wait = 1000 * seconds;
    if (isfinite(seconds))
        state->next = with_order(signal_at(state->inputs, now + state->wait), block->to);
}

/* The search goes on from the last crossing in the piece's own time, where it is certain to be on the new
 * side. The clock's rounding could put it back on the old one. */
static void plan_crossing(const weft_block *block, struct state *state, double now)
{
    bool over = state->outputs && state->sent.piece.coefficients[0] != 0;
    double level = block->level + (over ? -block->hysteresis : block->hysteresis);
    weft_piece distance = state->inputs->piece;
    distance.coefficients[0] -= level;
    /* A piece that begins at a crossing may begin a rounding error short of it. Its slope must decide. */
    double slack = 4 * DBL_EPSILON * (fabs(level) + fabs(distance.coefficients[1]) * now / 1000);
    if (state->outputs && state->sent.since == state->inputs->since && distance.coefficients[1] != 0 &&
        fabs(distance.coefficients[0]) <= slack)
        distance.coefficients[0] = 0;
    bool rests_on_level = true;
    for (unsigned i = 0; i <= distance.order; i++)
        rests_on_level &= distance.coefficients[i] == 0;
    state->due = over && rests_on_level ? 0 : wc_piece_first_positive(&distance, over ? -1 : 1, state->due);
    state->wait = fmax(0, state->inputs->since + 1000 * state->due - now);
    state->next = (weft_piece){0, {!over}};
    if (!state->outputs && now + state->wait > now) {
        state->wait = 0;
        state->due = 0;
        state->next.coefficients[0] = 0;
    }
}

static void plan(weft_object *self, struct state *state, bool input_changed)
{
    const weft_block *block = weft_devs_parameters(self);
    double now = weft_now(self);
    if (block->kind == WEFT_THRESHOLD)
        plan_crossing(block, state, now);
    else if (block->kind == WEFT_CONVERTER && block->to < block->order)
        plan_lowering(block, state, now);
    else if (!input_changed)
        state->wait = INFINITY;
    else if (block->kind == WEFT_CONVERTER)
        send_if_new(state, with_order(signal_at(state->inputs, now), block->to), now);
    else
        send_if_new(state, block->kind == WEFT_SUM ? sum_at(block, state, now) : integral_at(state, now),
                    now);
}

static void block_init(weft_object *self, void *memory)
{
    const weft_block *block = weft_devs_parameters(self);
    struct state *state = memory;
    for (size_t i = 0; i < block->inputs; i++)
        state->inputs[i].piece.order = block->order;
    state->integral = block->initial;
    /* Blocks with a value of their own begin. The rest would only announce a zero that nobody gave them. */
    state->wait = INFINITY;
    if (block->kind == WEFT_INTEGRATOR || (block->kind == WEFT_SUM && (block->offset != 0 || !block->inputs)))
        plan(self, state, true);
}

static double block_time_advance(const void *state)
{
    return ((const struct state *)state)->wait;
}

static void block_output(weft_object *self, const void *memory)
{
    const struct state *state = memory;
    if (is_finite(&state->next))
        weft_piece_put(self, 0, &state->next);
    else
        weft_fail(self, "its output has overflowed");
}

static void block_internal(weft_object *self, void *memory)
{
    struct state *state = memory;
    state->outputs = state->sent.since == weft_now(self) ? state->outputs + 1 : 1;
    state->sent = (struct signal){state->next, weft_now(self)};
    if (state->outputs > MOST_OUTPUTS_AT_ONCE)
        weft_fail(self,
                  "it has sent %d outputs and time has not moved: a loop needs an Integrator and a Converter "
                  "with a wider tolerance, or a Threshold with hysteresis",
                  MOST_OUTPUTS_AT_ONCE);
    plan(self, state, false);
}

static void block_external(weft_object *self, void *memory, double elapsed, const weft_input *bag,
                           size_t count)
{
    (void)elapsed;
    const weft_block *block = weft_devs_parameters(self);
    struct state *state = memory;
    if (block->kind == WEFT_INTEGRATOR)
        state->integral = integral_at(state, weft_now(self)).coefficients[0];
    for (size_t i = 0; i < count; i++) {
        struct signal *input = &state->inputs[bag[i].port];
        input->since = weft_now(self);
        if (!weft_piece_read(bag[i].data, bag[i].size, &input->piece) || !is_finite(&input->piece)) {
            weft_fail(self, "it was given a value that is undefined or infinite");
            return;
        }
    }
    state->due = 0;
    plan(self, state, true);
}

static unsigned output_order(const weft_block *block)
{
    return block->kind == WEFT_INTEGRATOR  ? block->order + 1
           : block->kind == WEFT_CONVERTER ? block->to
           : block->kind == WEFT_SUM       ? block->order
                                           : 0;
}

static const char *fault_of(const weft_block *block)
{
    if ((unsigned)block->kind > WEFT_CONVERTER)
        return "there is no such kind of block";
    if (block->order > WEFT_MOST_ORDER || output_order(block) > WEFT_MOST_ORDER)
        return "the order of a port must be from 0 to 8";
    if (block->kind == WEFT_SUM && (block->inputs > MOST_INPUTS || (block->inputs && !block->weights)))
        return "a sum needs a weight for each input, and has at most 1024";
    if (block->kind == WEFT_CONVERTER && block->to < block->order && !(block->tolerance > 0))
        return "a converter to a lower order needs a tolerance over 0";
    if (block->hysteresis < 0)
        return "the hysteresis must not be negative";
    double all = block->initial + block->offset + block->level + block->hysteresis + block->tolerance;
    for (size_t i = 0; block->kind == WEFT_SUM && i < block->inputs; i++)
        all += block->weights[i];
    return isfinite(all) ? NULL : "a block's numbers must be finite";
}

weft_status wc_make_block(weft_sim *sim, const weft_block *block, struct wc_component *made)
{
    static const char *const names[] = {"Integrator", "Sum", "Threshold", "Converter"};
    if (fault_of(block))
        return weft_raise(sim, WEFT_ERROR_USAGE, "%s", fault_of(block));
    bool sums = block->kind == WEFT_SUM;
    size_t inputs = sums ? block->inputs : 1;
    struct {
        weft_atomic type;
        weft_block block;
        weft_port outputs[2], inputs[];
    } *own = weft_reserve(sim, NULL, sizeof *own + (inputs + 1) * sizeof(weft_port));
    double *weights = weft_reserve(sim, NULL, (inputs + 1) * sizeof *weights);
    if (!own || !weights)
        return WEFT_ERROR_MEMORY;
    for (size_t i = 0; i < inputs; i++) {
        weights[i] = sums ? block->weights[i] : 1;
        own->inputs[i] = weft_piece_port(sums ? wc_text(sim, "in%zu", i + 1) : "in", block->order);
        if (!own->inputs[i].name)
            return WEFT_ERROR_MEMORY;
    }
    own->outputs[0] = weft_piece_port("out", output_order(block));
    own->block = *block;
    own->block.inputs = inputs;
    own->block.weights = weights;
    own->type = (weft_atomic){.name = names[block->kind],
                              .state_size = sizeof(struct state) + inputs * sizeof(struct signal),
                              .inputs = own->inputs,
                              .outputs = own->outputs,
                              .init = block_init,
                              .time_advance = block_time_advance,
                              .output = block_output,
                              .internal = block_internal,
                              .external = block_external,
                              .movable = true};
    double identity[] = {block->kind,   block->order, block->to,         block->initial,
                         block->offset, block->level, block->hysteresis, block->tolerance};
    weft_identify(sim, identity, sizeof identity);
    weft_identify(sim, weights, inputs * sizeof *weights);
    *made = (struct wc_component){&own->type, &own->block, sizeof own->block};
    return WEFT_OK;
}

weft_model weft_add_block(weft_sim *sim, weft_devs *devs, weft_model parent, const char *name,
                          const weft_block *block)
{
    struct wc_component made;
    weft_mode host;
    weft_enter(&host);
    weft_status status = wc_make_block(sim, block, &made);
    weft_leave(&host);
    return wc_add(devs, parent, name, status, &made);
}
