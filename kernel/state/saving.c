/* The saving policies, and getting an earlier state back. */
#include "state/saving.h"

#include <string.h>

#include "object/ration.h"

enum {
    LONGEST_SKIP = 256, /* past its period, an object is saved whatever it asks: history must end somewhere */
    RETUNE_CALLS = 32,
    LONGEST_ADAPTIVE_PERIOD = 32,
    TIMED_SAVES = 64, /* reading the clock costs more than a small save, so one in this many is timed */
    LARGE_SNAPSHOT = 4096,
};

/* One interruption must not make a quick snapshot look slow, so an estimate grows only by so much. */
static const double guessed_seconds_a_byte = 1e-10, most_growth = 4, least_seconds = 0.1e-6;

/* The virtual cluster's price of a save, in events. */
static const double save_cost = 0.1, save_cost_per_byte = 1e-4;

void wf_saving_choose(weft_object *object, weft_saving wanted)
{
    const struct wf_options *options = object->call->node->options;
    const weft_type *type = &object->group->type;
    unsigned saving = options->saving == WF_SAVE_AUTO ? wanted : options->saving;
    if (saving > WEFT_SAVE_INCREMENTAL ||
        (saving == WEFT_SAVE_INCREMENTAL && (!type->declares_writes || type->save)))
        saving = WEFT_SAVE_COPY;
    object->saving = (uint8_t)saving;
    uint16_t period = saving == WEFT_SAVE_PERIODIC   ? (uint16_t)options->save_period
                      : saving == WEFT_SAVE_ADAPTIVE ? 2
                                                     : 1;
    wf_tuning_of(object)->period = period;
    object->skips_saves = period > 1;
}

void weft_set_saving(weft_object *self, weft_saving saving)
{
    if (self->call->starting)
        wf_saving_choose(self, saving);
    else
        weft_fail(self, "weft_set_saving may be called only from init or unpack");
}

void weft_skip_save(weft_object *self)
{
    if (!self->call->record)
        return;
    self->call->record->hint = WF_SKIP_NEXT;
    self->skips_saves = true;
}

void weft_force_save(weft_object *self)
{
    if (self->call->record)
        self->call->record->hint = WF_FORCE_NEXT;
}

/* A period N costs save/N + rollback_rate * event * (N - 1)/2 a call; this is where that is least. */
static void retune_period(struct wf_tuning *tuning, const struct wf_counters *counters)
{
    double save = counters->saving_seconds / (double)(counters->states_saved + 1);
    double event = counters->event_seconds / (double)(counters->events_processed + 1);
    double rollback_rate = (tuning->recent_rollbacks + 0.25) / tuning->recent_calls;
    if (save > 0 && event > 0) {
        double best = fmin(sqrt(2 * save / (rollback_rate * event)), LONGEST_ADAPTIVE_PERIOD);
        tuning->period = (uint16_t)ceil((tuning->period + best) / 2);
    }
    tuning->recent_calls = tuning->recent_rollbacks = 0;
}

static void snapshot_rest(struct wf_call *call, weft_object *object, struct wf_record *record)
{
    const struct wf_group *group = object->group;
    for (struct wf_block *block = object->blocks; block; block = block->next)
        wf_undo_log_add(call, record, WF_WROTE, block->data, block->size);
    if (!group->type.save)
        return;
    void *snapshot = group->type.save(group->context, object->state);
    if (!snapshot && (call->safe || call->coasting)) {
        wf_source_spare(call->node->memory.source);
        snapshot = group->type.save(group->context, object->state);
    }
    if (!snapshot)
        wf_call_starve(call, wf_hidden_size(&group->type), "a snapshot that a type could not save");
    else if (!wf_undo_log_add(call, record, WF_HIDDEN, snapshot, 0))
        group->type.discard(group->context, snapshot);
    else
        call->node->memory.taken += wf_hidden_size(&group->type);
}

/* With hidden state the flat state is only a handle to it, and is the type's own to restore. */
static size_t copied_size(const weft_object *object, enum wf_record_kind kind)
{
    return kind == WF_SNAPSHOT && !object->group->type.save ? object->group->type.state_size : 0;
}

static inline __attribute__((always_inline)) struct wf_record *
new_record(struct wf_call *call, weft_object *object, enum wf_record_kind kind)
{
    size_t size = copied_size(object, kind);
    struct wf_record *record = wf_ration_take_block(call, sizeof *record, size, "a snapshot");
    if (!record)
        return NULL;
    record->older = record->newer = NULL;
    record->input = NULL;
    record->output = (struct wf_output_queue){0};
    record->undo_log = NULL;
    record->emissions = NULL;
    record->timer_changes = NULL;
    record->core = object->core;
    record->failed = object->failed;
    record->size = (uint32_t)(sizeof *record + size);
    record->distance = 0;
    record->kind = (uint8_t)kind;
    record->hint = WF_NO_HINT;
    if (size == sizeof(uint64_t))
        memcpy(record->state, object->state, sizeof(uint64_t));
    else if (size)
        memcpy(record->state, object->state, size);
    if (kind == WF_SNAPSHOT && (object->blocks || object->group->type.save))
        snapshot_rest(call, object, record);
    return record;
}

struct wf_record *wf_record_new(struct wf_call *call, weft_object *object, enum wf_record_kind kind)
{
    return new_record(call, object, kind);
}

static enum wf_record_kind choose_kind(const weft_object *object)
{
    if (object->saving == WEFT_SAVE_INCREMENTAL)
        return WF_UNDO_LOG;
    const struct wf_record *last = object->newest;
    if (!object->skips_saves || !last || last->hint == WF_FORCE_NEXT)
        return WF_SNAPSHOT;
    uint32_t period =
        (uint32_t)(wf_tuning_of(object)->period + (last->hint == WF_SKIP_NEXT ? LONGEST_SKIP : 0));
    return last->distance + 1 >= period ? WF_SNAPSHOT : WF_UNSAVED;
}

/* After a large snapshot. An object's first only has the next one timed. */
static void note_large(weft_object *object, size_t bytes)
{
    struct wf_tuning *tuning = wf_tuning_of(object);
    if (tuning->save_seconds > 0)
        return;
    tuning->save_seconds = (float)(guessed_seconds_a_byte * (double)bytes);
    object->saves_slowly = true;
}

static void revise_cost(weft_object *object, double seconds)
{
    struct wf_tuning *tuning = wf_tuning_of(object);
    if (tuning->save_seconds == 0)
        return;
    tuning->save_seconds = (float)fmin(fmax(seconds, least_seconds), most_growth * tuning->save_seconds);
    object->saves_slowly = tuning->save_seconds > WF_SLOW_SAVE;
}

static struct wf_record *save_timed(struct wf_call *call, weft_object *object, enum wf_record_kind kind)
{
    size_t taken = call->node->memory.taken;
    double before = wf_seconds(call->node), start = wf_seconds(call->node);
    struct wf_record *record = wf_record_new(call, object, kind);
    wf_spend(call->node, save_cost + save_cost_per_byte * (double)(call->node->memory.taken - taken));
    double seconds = fmax(wf_seconds(call->node) - start - (start - before), 0);
    bool is_sample = !call->node->clock && !object->saves_slowly;
    call->node->counters.saving_seconds += is_sample ? seconds * TIMED_SAVES : seconds;
    revise_cost(object, seconds);
    return record;
}

struct wf_record *wf_record_begin(struct wf_call *call, weft_object *object)
{
    if (object->saving == WEFT_SAVE_ADAPTIVE && ++wf_tuning_of(object)->recent_calls >= RETUNE_CALLS)
        retune_period(wf_tuning_of(object), &call->node->counters);
    enum wf_record_kind kind = choose_kind(object);
    size_t taken = call->node->memory.taken;
    struct wf_record *record;
    if (kind == WF_UNSAVED) {
        call->node->counters.states_skipped++;
        record = wf_record_new(call, object, kind);
    } else if (++call->node->counters.states_saved % TIMED_SAVES && !call->node->clock &&
               !object->saves_slowly) {
        record = new_record(call, object, kind);
    } else {
        record = save_timed(call, object, kind);
    }
    if (!record)
        return NULL;
    if (call->node->memory.taken - taken >= LARGE_SNAPSHOT)
        note_large(object, call->node->memory.taken - taken);
    if (kind == WF_UNSAVED)
        record->distance = object->newest->distance + 1;
    record->older = object->newest;
    *(object->newest ? &object->newest->newer : &object->oldest) = record;
    object->newest = record;
    object->uncommitted = object->uncommitted ? object->uncommitted : record;
    return record;
}

void wf_record_restore(struct wf_call *call, weft_object *object, struct wf_record *record)
{
    wf_undo_log_apply(call, object, record);
    memcpy(object->state, record->state, copied_size(object, record->kind));
    object->core = record->core;
    object->failed = record->failed;
}

/* Runs the calls from `base` up to `end` again. Their sends and outputs stand, so none are made. */
static void coast_forward(struct wf_call *call, weft_object *object, struct wf_record *base,
                          const struct wf_record *end)
{
    double start = wf_seconds(call->node);
    call->coasting = true;
    snapshot_rest(call, object, base);
    for (struct wf_record *record = base; record != end; record = record->newer) {
        wf_call_begin(call, wf_event_stamp(record->input), record);
        wf_call_handler(call, object, record->input);
        wf_spend(call->node, 1 + call->charge);
        for (const struct wf_event *event = record->input; event; event = event->next)
            call->node->counters.events_coasted++;
    }
    call->coasting = false;
    call->node->counters.coasting_seconds += wf_seconds(call->node) - start;
}

void wf_restore_before(struct wf_call *call, weft_object *object, struct wf_record *first)
{
    struct wf_record *base = first;
    while (base->kind == WF_UNSAVED)
        base = base->older;
    for (struct wf_record *record = object->newest; record != base; record = record->older)
        wf_undo_log_apply(call, object, record);
    wf_record_restore(call, object, base);
    if (base != first)
        coast_forward(call, object, base, first);
}
