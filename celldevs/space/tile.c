/* The tile's kernel type, and the course of one call. */
#include "space/tile.h"

#include <stdio.h>
#include <string.h>

#include "narrow/narrow.h"
#include "space/backlog.h"
#include "space/outcome.h"

/* The kernel paces itself in small events, and one costs about as much as this many cell updates. */
static const double cells_an_event = 32;

double *cd_add_record(struct cd_work *work, struct cd_bytes *report, struct cd_record record, size_t numbers)
{
    size_t header = report->count ? 0 : sizeof(struct cd_report);
    char *at =
        cd_extend(&work->space->model->context, report, header + sizeof record + numbers * sizeof(double));
    *(struct cd_record *)(at + header) = record;
    return (double *)(at + header + sizeof record);
}

/* Of equal notes, and of all errors, only the least cell's is kept: so the choice does not depend on tiles.
 */
void cd_note(struct cd_work *work, struct cd_note note)
{
    for (size_t i = 0; i < work->notes.count; i++) {
        struct cd_note *kept = &work->notes.items[i];
        if (note.kind < CD_NO_RULE
                ? kept->kind < CD_NO_RULE
                : kept->kind == note.kind && kept->rule == note.rule && kept->other == note.other) {
            *kept = note.cell < kept->cell ? note : *kept;
            return;
        }
    }
    CD_PUSH(&work->space->model->context, work->notes, note);
}

/* A piece costs the log about as much as PIECE_COST slots, so past a point the whole plane is cheaper. */
void cd_log_slots(struct cd_work *work, size_t plane, size_t slot, size_t count)
{
    enum { PIECE_COST = 64 };
    struct cd_logged *logged = &work->logged[plane];
    size_t slots = work->layout->slots;
    if (logged->call != work->call)
        *logged = (struct cd_logged){work->call};
    if (slot >= logged->from && slot + count <= logged->to)
        return;
    logged->pieces += 1 + count / PIECE_COST;
    bool whole = logged->pieces > slots / PIECE_COST / 2;
    logged->from = whole ? 0 : slot / CD_OCTET * CD_OCTET;
    logged->to = ((whole ? slots : slot + count) + CD_OCTET - 1) / CD_OCTET * CD_OCTET;
    cd_will_write(work, cd_plane(work, plane) + logged->from, logged->to - logged->from);
}

void cd_log_entries(struct cd_work *work, size_t plane, struct cd_entries entries)
{
    const struct cd_logged *logged = &work->logged[plane];
    size_t slots = work->layout->slots;
    if (entries.count == 1)
        cd_will_write(work, cd_plane(work, plane) + entries.first->slot, 1);
    else if (entries.count > slots / CD_OCTET)
        cd_log_slots(work, plane, 0, slots);
    else if (logged->call != work->call || logged->to - logged->from < slots)
        weft_will_write_items(work->self, cd_plane(work, plane), &entries.first->slot,
                              cd_entry_length(work) * sizeof *entries.first, entries.count);
}

/* Octets may reach a little past either end of the planes, which start a cache line. */
double *cd_allocate_planes(struct cd_work *work)
{
    const size_t margin = CD_OCTET * sizeof(double), size = cd_state_size(work->space, work->tile);
    char *block = weft_alloc(work->self, size + 3 * margin);
    if (!block)
        return NULL;
    char *planes = block + margin + -(uintptr_t)block % margin;
    memset(planes - margin, 0, margin);
    memset(planes + size, 0, margin);
    return (double *)planes;
}

static void emit(struct cd_work *work, struct cd_bytes *report, enum cd_report_kind kind)
{
    if (!report->count)
        return;
    *(struct cd_report *)report->items = (struct cd_report){kind, 0};
    weft_emit(work->self, report->items, report->count);
    report->count = 0;
}

static void emit_notes(struct cd_work *work)
{
    for (size_t i = 0; i < work->notes.count; i++) {
        struct {
            struct cd_report header;
            struct cd_note note;
        } report = {{CD_REPORT_NOTES, 0}, work->notes.items[i]};
        weft_emit(work->self, &report, sizeof report);
        if (report.note.kind < CD_NO_RULE) /* process 0 words the error from the note, which it gets first */
            weft_fail(work->self, "a cell failed");
    }
    work->notes.count = 0;
}

static void send_to_self(struct cd_work *work, struct cd_bytes *bytes, enum cd_tag tag)
{
    if (!bytes->count)
        return;
    *(weft_devs_message *)bytes->items = (weft_devs_message){tag, 0};
    weft_send_at(work->self, weft_self(work->self), work->now, bytes->items, bytes->count);
    bytes->count = 0;
}

/* Between its two steps a cycle keeps nothing in the tile: the cells to evaluate travel in the event. */
static void defer_evaluation(struct cd_work *work)
{
    struct cd_context *context = &work->space->model->context;
    if (!work->awake.count)
        return;
    cd_extend(context, &work->sends, sizeof(weft_devs_message));
    cd_append(context, &work->sends, work->awake.items, work->awake.count * sizeof *work->awake.items);
    send_to_self(work, &work->sends, CD_TAG_WAKE);
}

static void resume_evaluation(struct cd_work *work)
{
    for (size_t i = 0; i < work->event_count; i++) {
        const weft_event *event = &work->events[i];
        const weft_devs_message *message = event->data;
        if (event->size < sizeof *message || message->tag != CD_TAG_WAKE)
            continue;
        const struct cd_woken *woken = (const struct cd_woken *)(message + 1);
        for (size_t at = 0; at < (event->size - sizeof *message) / sizeof *woken; at++)
            CD_PUSH(&work->space->model->context, work->awake, woken[at]);
    }
    cd_take_inputs(work);
}

static void run_step(void *argument)
{
    struct cd_work *work = argument;
    uint32_t steps_a_cycle = work->space->model->steps_a_cycle, step = work->events->step;
    struct {
        double time;
        uint64_t cycle;
    } instant = {work->now, steps_a_cycle == 1 ? step : step / 2};
    work->key = cd_hash(&instant, sizeof instant, work->name_key);
    work->digest = 0;
    work->effort = 0;
    work->awake.count = 0;
    if (work->codes)
        cd_narrow_begin_call(work);
    bool transition_step = steps_a_cycle == 1 || step % 2;
    if (steps_a_cycle == 1 || !transition_step)
        cd_apply_outputs(work);
    else
        resume_evaluation(work);
    if (transition_step) {
        cd_evaluate_awake(work);
        cd_post_parcels(work);
        send_to_self(work, &work->sends, CD_TAG_SEND);
    } else {
        defer_evaluation(work);
    }
    cd_backlog_clear(work);
    weft_digest_add(work->self, work->digest);
    weft_charge(work->self, work->effort / cells_an_event);
    emit(work, &work->changes, CD_REPORT_CHANGES);
    emit(work, &work->trace, CD_REPORT_TRACE);
    emit_notes(work);
}

static struct cd_work *begin_work(weft_object *self, struct cd_tile_state *state)
{
    const struct cd_space *space = weft_context(self);
    struct cd_work *work = space->work;
    work->self = self;
    work->tile = &space->layout->tiles[weft_self(self) - space->layout->first_object];
    work->state = state;
    work->codes = state->codes;
    cd_use_planes(work, state->planes);
    return work;
}

/* The call is cut short, as when a rule in C has crashed or hung: empty the scratch. */
static void tile_abandon(void *context)
{
    struct cd_space *space = context;
    struct cd_work *work = space->work;
    space->model->context.recovery = work->recovery;
    cd_marks_clear(&work->changed);
    cd_marks_clear(&work->seen);
    memset(work->woken_blocks, 0, work->changed.groups * sizeof *work->woken_blocks);
    cd_drop_parcels(work);
    work->backlog.count = 0;
    cd_outcome_clear(work);
    work->changes.count = work->trace.count = work->sends.count = work->notes.count = 0;
    work->this_port = NULL;
    cd_narrow_release(work);
}

_Noreturn void cd_leave_call(struct cd_work *work)
{
    work->starved = true;
    cd_abandon(&work->space->model->context);
}

/* Only the kernel knows whether a lack of scratch is final. Native code may have been left half made. */
static void lack_memory(struct cd_work *work)
{
    struct cd_context *context = &work->space->model->context;
    context->fatal = false;
    context->status = WEFT_OK;
    cd_natives_free(work);
    tile_abandon(work->space);
    weft_out_of_memory(work->self);
}

static bool attempt(struct cd_work *work, void (*action)(void *))
{
    struct cd_context *context = &work->space->model->context;
    work->recovery = context->recovery;
    bool was_sound = !context->fatal;
    if (was_sound && cd_try(context, action, work))
        return true;
    if (work->starved) {
        work->starved = false;
        tile_abandon(work->space);
        return false;
    }
    if (action == run_step && context->status == WEFT_ERROR_MEMORY && was_sound) {
        lack_memory(work);
        return false;
    }
    context->fatal = true; /* the scratch is left in use */
    weft_abort(context->sim, context->status, "%s", context->first_error);
    return false;
}

static void tile_bag(weft_object *self, void *state, const weft_event *events, size_t count)
{
    struct cd_work *work = begin_work(self, state);
    work->events = events;
    work->event_count = count;
    work->now = work->batch.time = events->time;
    work->logging = weft_logs_writes(self);
    work->call++;
    attempt(work, run_step);
}

static void prepare(void *argument)
{
    struct cd_work *work = argument;
    cd_tile_prepare(work->space, (size_t)(work->tile - work->layout->tiles));
    cd_state_init(work, work->packed);
    work->live_tiles += work->planes || work->codes;
}

static void tile_init(weft_object *self, void *state)
{
    struct cd_work *work = begin_work(self, state);
    work->packed = NULL;
    if (!attempt(work, prepare))
        return;
    if (work->planes)
        cd_check_whole(work, work->planes, work->layout->due_plane * work->layout->slots, 1);
    weft_send_at(self, weft_self(self), 0, &(weft_devs_message){CD_TAG_START, 0}, sizeof(weft_devs_message));
}

static void tile_pack(void *context, weft_id object, const void *state, weft_writer *writer)
{
    const struct cd_space *space = context;
    const struct cd_tile_state *tile = state;
    if (tile->codes && weft_is_for_move(writer) && cd_narrow_pack(space, tile, writer))
        return;
    size_t index = object - space->layout->first_object;
    weft_write(writer, cd_view_planes(space, index, tile, 0, space->layout->planes),
               cd_state_size(space, &space->layout->tiles[index]));
    weft_write(writer, &tile->latest, sizeof tile->latest);
}

/* Version 0.1.0 packed only the planes. */
static bool tile_unpack(weft_object *self, void *state, const void *data, size_t size)
{
    struct cd_work *work = begin_work(self, state);
    size_t planes = cd_state_size(work->space, work->tile);
    work->packed = data;
    work->packed_narrow = !work->tile->inlets && cd_narrow_is_packed(work->space, data, size);
    bool is_whole = work->packed_narrow || size == planes || size == planes + sizeof work->state->latest;
    if (!is_whole || !attempt(work, prepare))
        return false;
    cd_allow_fractions(work); /* its pending outputs may hold anything */
    if (!work->packed_narrow)
        memcpy(&work->state->latest, (const char *)data + planes, size - planes);
    return true;
}

/* Also for a tile that moves away. The last to go takes the native code with it. */
static void tile_destroy(void *context, void *state)
{
    struct cd_work *work = ((struct cd_space *)context)->work;
    const struct cd_tile_state *tile = state;
    work->live_tiles -= tile->planes || tile->codes;
    if (work->live_tiles)
        return;
    cd_natives_free(work);
    cd_narrow_release(work);
}

static void tile_describe(void *context, weft_id object, char *text, size_t capacity)
{
    const struct cd_space *space = context;
    struct cd_box box = cd_tile_box(space, object - space->layout->first_object);
    char first[CD_POSITION_SIZE], last[CD_POSITION_SIZE];
    for (size_t d = 0; d < space->dimensions; d++)
        box.high.at[d]--;
    snprintf(text, capacity, "%s..%s", cd_cell_name(space, &box.low, first),
             strrchr(cd_cell_name(space, &box.high, last), '('));
}

static struct cd_work *new_work(struct cd_space *space)
{
    struct cd_context *context = &space->model->context;
    const struct cd_layout *layout = space->layout;
    struct cd_work *work = cd_new(context, 1, sizeof *work);
    work->batch = (struct cd_batch){.slots = layout->slots,
                                    .offsets = layout->offsets,
                                    .neighbors = space->neighbors.count,
                                    .tolerance = space->model->options.tolerance,
                                    .effort = &work->effort,
                                    .ask_cell = cd_ask_cell};
    work->space = space;
    work->layout = layout;
    work->lookahead = cd_space_lookahead(space);
    work->lanes = space->model->lanes;
    if (space->model->options.avx2 && work->lanes != &cd_lanes_portable)
        work->lanes = &cd_lanes_avx2;
    work->name_key = cd_hash(space->name, strlen(space->name), 0);
    work->logged = cd_new(context, layout->planes, sizeof *work->logged);
    work->changed = cd_marks_new(context, layout);
    work->seen = cd_marks_new(context, layout);
    work->woken_blocks = cd_new(context, work->changed.groups, sizeof(uint64_t));
    CD_RESERVE(context, work->awake, layout->words + CD_BLOCK_WORDS);
    work->outcome = cd_outcome_new(space);
    cd_expect_whole_cells(work);
    return work;
}

void cd_add_tiles(struct cd_space *space)
{
    struct cd_context *context = &space->model->context;
    struct cd_layout *layout = space->layout;
    weft_type type = {.name = "tile",
                      .state_size = sizeof(struct cd_tile_state),
                      .init = tile_init,
                      .on_bag = tile_bag,
                      .on_output = cd_release,
                      .lookahead = cd_space_lookahead(space),
                      .saving = WEFT_SAVE_INCREMENTAL,
                      .declares_writes = true,
                      .destroy = tile_destroy,
                      .pack = tile_pack,
                      .unpack = tile_unpack,
                      .describe = tile_describe,
                      .movable = true,
                      .resends = true,
                      .abandon = tile_abandon};
    if (space->model->options.classic)
        weft_identify(context->sim, "classic", strlen("classic"));
    space->work = new_work(space);
    cd_check(context, NULL,
             weft_add_objects(context->sim, &type, layout->tile_count, space, &layout->first_object));
    cd_place_tiles(space);
    cd_bind_terminals(space);
}
