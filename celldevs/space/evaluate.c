/* The second half of a cycle: woken cells go through their rules in batches. */
#include <math.h>

#include "narrow/narrow.h"
#include "space/backlog.h"
#include "space/outcome.h"

uint64_t cd_stream_of(const struct cd_work *work, size_t slot, uint32_t draw)
{
    uint32_t place[] = {cd_cell_in(work, slot), draw};
    return cd_hash(place, sizeof place, work->key);
}

double cd_ask_cell(const struct cd_batch *batch, const struct cd_node *node, size_t lane, double a, double b)
{
    const struct cd_work *work = (const struct cd_work *)batch;
    const struct cd_space *space = work->space;
    size_t slot = cd_lane_slot(batch, lane);
    if (node->op == CD_DRAW) {
        struct cd_dice dice = {space->model->context.sim, cd_stream_of(work, slot, node->first), 0, NULL};
        return cd_apply(node->function, &dice, a, b);
    }
    if (node->op == CD_PORT_VALUE)
        return cd_port_value(work, slot, node->first, node->second);
    if (!(a >= 0 && a < (double)space->dimensions))
        return NAN;
    uint32_t cell = cd_cell_in(work, slot);
    for (size_t d = space->dimensions - 1; d > (size_t)a; d--)
        cell /= (uint32_t)space->extent.at[d];
    return cell % (uint32_t)space->extent.at[(size_t)a];
}

static void send_all(struct cd_work *work, const struct cd_stores *sends, uint64_t lanes)
{
    for (size_t i = 0; i < sends->count; i++) {
        CD_EACH_BIT (lane, lanes) {
            double value[CD_LONGEST_TUPLE + 1];
            for (size_t part = 0; part < work->space->program.width; part++)
                value[part] = cd_canonical(
                    work->lanes->numbers(&work->batch, sends->items[i].value[part], lanes)[lane]);
            cd_queue_send(work, cd_lane_slot(&work->batch, lane), sends->items[i].target, value);
        }
    }
}

/* All the values are computed before any is stored, as they may read each other's old ones. */
static void assign_variables(struct cd_work *work, const struct cd_stores *assignments, uint64_t lanes)
{
    const struct cd_batch *batch = &work->batch;
    size_t width = work->space->program.width;
    for (size_t i = 0; i < assignments->count * width; i++)
        work->lanes->numbers(batch, assignments->items[i / width].value[i % width], lanes);
    for (size_t i = 0; i < assignments->count * width; i++) {
        const struct cd_store *store = &assignments->items[i / width];
        const double *numbers = store->value[i % width]->numbers;
        double *plane = cd_plane(work, work->layout->variable_plane + store->target * width + i % width);
        if (batch->dense) {
            cd_will_write(work, plane + batch->base, CD_LANES);
            work->lanes->select(plane + batch->base, lanes, numbers, plane + batch->base, CD_LANES);
        }
        CD_EACH_BIT (lane, batch->dense ? 0 : lanes) {
            cd_will_write(work, plane + batch->slot[lane], 1);
            plane[batch->slot[lane]] = numbers[lane];
        }
    }
}

static void trace(struct cd_work *work, const struct cd_rule *rule, uint32_t index, uint64_t lanes)
{
    size_t width = work->space->program.width;
    CD_EACH_BIT (lane, lanes) {
        struct cd_record record = {cd_cell_in(work, cd_lane_slot(&work->batch, lane)), index};
        double *numbers = cd_add_record(work, &work->trace, record, width + 1);
        for (size_t part = 0; part < width; part++)
            numbers[part] = rule && rule->results.count
                                ? cd_canonical(rule->results.items[0].value[part]->numbers[lane])
                                : 0;
        numbers[width] = rule ? cd_canonical(rule->delay->numbers[lane]) : 0;
    }
}

static void fire(struct cd_work *work, uint32_t index, uint64_t lanes)
{
    const struct cd_rule *rule = &work->space->program.rules.items[index];
    const struct cd_batch *batch = &work->batch;
    struct cd_outcome *outcome = work->outcome;
    size_t width = work->space->program.width;
    const double *delays =
        rule->delay->op == CD_CONSTANT ? NULL : work->lanes->numbers(batch, rule->delay, lanes);
    outcome->firings[outcome->firing_count++] =
        (struct cd_firing){lanes, delays, delays ? 0 : rule->delay->constant, index};
    for (size_t i = 0; i < rule->results.count; i++) {
        const struct cd_store *result = &rule->results.items[i];
        for (size_t part = 0; part < width; part++)
            cd_outcome_assign(work, result->target * width + part, lanes,
                              work->lanes->numbers(batch, result->value[part], lanes));
    }
    if (rule->fired_sends.count)
        send_all(work, &rule->fired_sends, lanes);
    if (rule->assignments.count)
        assign_variables(work, &rule->assignments, lanes);
    if (work->space->model->trace)
        trace(work, rule, index, lanes);
}

static void note_each(struct cd_work *work, uint64_t lanes, enum cd_note_kind kind, uint32_t rule,
                      uint32_t other)
{
    CD_EACH_BIT (lane, lanes)
        cd_note(work,
                (struct cd_note){kind, cd_cell_in(work, cd_lane_slot(&work->batch, lane)), rule, other, 0});
}

static void note_overlaps(struct cd_work *work, uint32_t rule, uint32_t end, uint64_t lanes)
{
    for (uint32_t later = rule + 1; later < end; later++) {
        uint64_t also =
            work->lanes->bits(&work->batch, work->space->program.rules.items[later].condition, lanes);
        note_each(work, also & lanes, CD_OVERLAP, rule, later);
    }
}

static void run_rules(struct cd_work *work, uint32_t first_set, uint64_t left)
{
    const struct cd_program *program = &work->space->program;
    for (uint32_t at = first_set; at != CD_NO_RULES && left; at = program->sets.items[at].otherwise) {
        uint32_t end = program->sets.items[at].first + program->sets.items[at].count;
        for (uint32_t index = program->sets.items[at].first; index < end && left; index++) {
            const struct cd_rule *rule = &program->rules.items[index];
            uint64_t lanes = work->lanes->bits(&work->batch, rule->condition, left) & left;
            if (rule->tried_sends.count)
                send_all(work, &rule->tried_sends, left);
            if (!lanes)
                continue;
            if (work->space->model->options.overlaps)
                note_overlaps(work, index, end, lanes);
            fire(work, index, lanes);
            left &= ~lanes;
        }
    }
    note_each(work, left, CD_NO_RULE, first_set, 0);
    if (work->space->model->trace)
        trace(work, NULL, CD_NOT_A_RULE, left);
}

static void run_function(struct cd_work *work, uint64_t lanes)
{
    const struct cd_space *space = work->space;
    struct cd_outcome *outcome = work->outcome;
    double *delays = outcome->scratch, *neighbors = outcome->scratch + CD_LANES;
    uint64_t fired = 0;
    CD_EACH_BIT (lane, lanes) {
        size_t slot = cd_lane_slot(&work->batch, lane);
        struct cd_point point = cd_point_of(space, cd_cell_in(work, slot));
        for (size_t n = 0; n < space->neighbors.count; n++)
            neighbors[n] = (work->planes + slot)[work->layout->offsets[n]];
        weft_cell cell = {work->now, point.at, neighbors, cd_stream_of(work, slot, 0)};
        delays[lane] = space->default_delay;
        outcome->buffers[0][lane] = work->planes[slot];
        fired |= (uint64_t)space->rule(space->rule_context, &cell, &outcome->buffers[0][lane], &delays[lane])
                 << lane;
    }
    outcome->firings[outcome->firing_count++] = (struct cd_firing){fired, delays, 0, CD_NOT_A_RULE};
    cd_outcome_assign(work, 0, fired, outcome->buffers[0]);
}

static void evaluate(struct cd_work *work, uint32_t rules, uint64_t lanes)
{
    work->batch.id++;
    work->effort += (double)work->batch.lanes;
    if (work->space->rule)
        run_function(work, lanes);
    else
        run_rules(work, rules, lanes);
    cd_outcome_schedule(work);
}

/* Readies a batch of the first `count` gathered slots, and returns its lanes. */
uint64_t cd_close_gathered(struct cd_batch *batch, size_t count)
{
    batch->dense = false;
    batch->base = 0;
    batch->lanes = (count + CD_LANE_GROUP - 1) / CD_LANE_GROUP * CD_LANE_GROUP;
    for (size_t lane = count; lane < batch->lanes; lane++)
        batch->slot[lane] = batch->slot[0];
    return UINT64_MAX >> (CD_LANES - count);
}

static void evaluate_zone(struct cd_work *work, const struct cd_tile_zone *zone, const struct cd_woken *woken,
                          size_t words)
{
    struct cd_batch *batch = &work->batch;
    size_t gathered = 0;
    cd_backlog_clear(work);
    for (size_t i = 0; i < words; i++) {
        size_t word = woken[i].word;
        uint64_t cells = woken[i].cells & zone->cells[word];
        size_t count = cd_count_bits(cells);
        if (count >= CD_DENSE_FROM) {
            batch->dense = true;
            batch->base = 64 * word;
            batch->lanes = CD_LANES;
            evaluate(work, zone->rules, cells);
            continue;
        }
        if (gathered + count > CD_LANES) {
            evaluate(work, zone->rules, cd_close_gathered(batch, gathered));
            gathered = 0;
        }
        CD_EACH_BIT (bit, cells)
            batch->slot[gathered++] = (uint32_t)(64 * word + bit);
    }
    if (gathered)
        evaluate(work, zone->rules, cd_close_gathered(batch, gathered));
}

/* The awake words are in order. */
static const struct cd_woken *awake_from(const struct cd_work *work, size_t word)
{
    const struct cd_woken *low = work->awake.items, *high = low + work->awake.count;
    if (word <= low->word || word > high[-1].word)
        return word <= low->word ? low : high;
    while (low < high) {
        const struct cd_woken *middle = low + (high - low) / 2;
        *(middle->word < word ? &low : &high) = middle + (middle->word < word);
    }
    return low;
}

void cd_evaluate_awake(struct cd_work *work)
{
    for (size_t i = 0; i < work->tile->zone_count && work->awake.count; i++) {
        const struct cd_tile_zone *zone = &work->tile->zones[i];
        const struct cd_woken *woken = awake_from(work, zone->first_word);
        size_t words = (size_t)(awake_from(work, zone->end_word) - woken);
        if (work->codes && (!words || cd_narrow_evaluate(work, zone, woken, words)))
            continue;
        if (words && cd_evaluate_natively(work, zone, woken, words))
            evaluate_zone(work, zone, work->left.items, work->left.count);
        else
            evaluate_zone(work, zone, woken, words);
    }
}

/* With no rules for the port, the input itself is the result. */
void cd_evaluate_input(struct cd_work *work, const struct cd_terminal *inlet, size_t slot,
                       const double *value)
{
    struct cd_outcome *outcome = work->outcome;
    work->batch.slot[0] = (uint32_t)slot;
    uint64_t lane = cd_close_gathered(&work->batch, 1);
    if (inlet->rules != CD_NO_RULES) {
        work->this_port = inlet;
        evaluate(work, inlet->rules, lane);
        work->this_port = NULL;
        return;
    }
    outcome->firings[outcome->firing_count++] =
        (struct cd_firing){lane, NULL, work->space->default_delay, CD_NOT_A_RULE};
    for (size_t part = 0; part < work->space->program.width; part++) {
        outcome->buffers[part][0] = value[part];
        cd_outcome_assign(work, part, lane, outcome->buffers[part]);
    }
    cd_outcome_schedule(work);
}
