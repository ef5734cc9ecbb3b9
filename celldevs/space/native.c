/* Evaluating a zone with native code, which is made when a set of rules is first needed. */
#include <math.h>

#include "narrow/narrow.h"
#include "native/routine.h"
#include "space/draws.h"
#include "space/outcome.h"

/* Octets go to the code in chunks, so that their results stay in the first-level cache. From FEWEST_OCTETS
 * on, with nearly all their cells awake, they are evaluated into a parcel instead. */
enum { CHUNK = 64, CHUNK_LANES = CHUNK * CD_OCTET, FEWEST_OCTETS = 8, NEARLY_ALL = CD_OCTET - 1 };

/* Changes with a common delay are posted without asking whether they fall past the end of time. */
static const double longest_common_delay = 1e15;

struct native {
    struct cd_routine routine, scout; /* the scout runs only where draws are made by cell */
    struct cd_routine hasty;          /* for parcels, once there is one */
    bool may_be_hasty;
    struct cd_storage storage;
    const char *refusal;
    double delay;     /* of every change, if that is known; else NaN */
    size_t evaluated; /* octets, since the last sample of its draws began */
    bool early[CD_MOST_EARLY_DRAWS];
};

struct cd_natives {
    struct cd_octet_list list;
    uint64_t *unlinked;                      /* scratch, by word */
    double *positions[WEFT_MOST_DIMENSIONS]; /* for the axes that some rule asks about */
    double *delays, *values;                 /* a chunk's; `values` and `cells` by visible plane */
    uint8_t *cells, *unmatched, *failed;     /* the last two are for the whole list */
    enum cd_drawing drawing;
    double *drawn; /* a chunk of each early draw, and one of zeros */
    uint8_t scouted[CD_MOST_EARLY_DRAWS][CHUNK];
    struct native sets[];
};

static double common_delay(const struct cd_space *space, uint32_t set)
{
    const struct cd_program *program = &space->program;
    double delay = NAN;
    for (; set != CD_NO_RULES; set = program->sets.items[set].otherwise) {
        const struct cd_rule *rule = program->rules.items + program->sets.items[set].first;
        for (const struct cd_rule *end = rule + program->sets.items[set].count; rule < end; rule++) {
            if (rule->delay->op != CD_CONSTANT ||
                !(rule->delay->constant >= 0 && rule->delay->constant < longest_common_delay))
                return NAN;
            if (!cd_rule_can_change(space, rule))
                continue;
            if (!isnan(delay) && delay != rule->delay->constant)
                return NAN;
            delay = rule->delay->constant;
        }
    }
    return delay;
}

const char *cd_native_refusal(const struct cd_work *work)
{
    const weft_cells *model = work->space->model;
    return work->space->rule              ? "the rule is a function in C"
           : !model->options.native       ? "the vectors option asks for it"
           : !cd_machine_for(work->lanes) ? "there is no code generator for this processor"
           : model->trace                 ? "each evaluation is traced"
           : model->options.overlaps      ? "overlaps are reported"
           : model->options.quantum > 0   ? "a quantum is set"
                                          : NULL;
}

bool cd_may_run_natively(const struct cd_work *work)
{
    return !cd_native_refusal(work) && !cd_is_last_cycle(work) &&
           work->now + longest_common_delay < CD_END_OF_TIME;
}

static struct cd_natives *new_natives(struct cd_work *work)
{
    struct cd_context *context = &work->space->model->context;
    const struct cd_layout *layout = work->layout;
    size_t octets = (layout->words + 2) * 64 / CD_OCTET;
    struct cd_natives *natives =
        cd_new(context, 1, sizeof *natives + work->space->program.sets.count * sizeof(struct native));
    natives->list.slots = cd_new(context, octets, sizeof(uint32_t));
    natives->list.awake = cd_new(context, 3, octets);
    natives->unmatched = natives->list.awake + octets;
    natives->failed = natives->unmatched + octets;
    natives->unlinked = cd_new(context, layout->words, sizeof(uint64_t));
    natives->delays = cd_new_aligned(context, (1 + layout->visible_planes) * CHUNK_LANES * sizeof(double));
    natives->values = natives->delays + CHUNK_LANES;
    natives->cells = cd_new(context, layout->visible_planes, CHUNK);
    natives->drawing = work->space->program.graph.draws ? cd_drawing_of(work) : CD_BY_CALL;
    if (natives->drawing != CD_BY_CALL)
        natives->drawn = cd_new_aligned(context, sizeof(double) * (CD_MOST_EARLY_DRAWS + 1) * CHUNK_LANES);
    return natives;
}

static void give_positions(struct cd_work *work, const struct cd_routine *routine)
{
    CD_EACH_BIT (axis, routine->listing.axes) {
        double **positions = &work->natives->positions[axis];
        *positions = *positions ? *positions : cd_positions_along(work->space, axis);
        routine->frame->columns[CD_POSITION_COLUMN + axis] = *positions;
    }
}

/* It meets the draws in the same order as the routine did. Without it, they are made by calls. */
static void compile_scout(struct cd_work *work, uint32_t set, struct cd_storage storage,
                          struct cd_routine *scout)
{
    storage.scouts = true;
    storage.looks_ahead = false;
    if (cd_routine_make(scout, cd_machine_for(work->lanes), &work->space->program, set, &storage))
        return;
    give_positions(work, scout);
    for (size_t i = 0; i < CD_MOST_EARLY_DRAWS; i++)
        scout->frame->columns[CD_DRAWN_COLUMN + i] = work->natives->scouted[i];
}

static void compile(struct cd_work *work, uint32_t set, struct native *native)
{
    struct cd_space *space = work->space;
    const struct cd_layout *layout = work->layout;
    struct cd_routine *routine = &native->routine;
    native->delay = common_delay(space, set);
    struct cd_storage storage = {layout->offsets,
                                 layout->slots,
                                 space->inertial ? layout->last_plane : 0,
                                 layout->variable_plane,
                                 layout->entry_planes,
                                 cd_machine_for(work->lanes)->lanes,
                                 isnan(native->delay),
                                 work->natives->drawing != CD_BY_CALL,
                                 work->looks_ahead,
                                 .whole_cells = work->whole_cells};
    native->refusal = cd_routine_make(routine, cd_machine_for(work->lanes), &space->program, set, &storage);
    if (native->refusal)
        return;
    for (size_t i = 0; i < routine->listing.calls.count; i++)
        cd_bind_call(work, &routine->calls[i]);
    give_positions(work, routine);
    if (routine->listing.early_count && work->natives->drawing == CD_BY_CELL)
        compile_scout(work, set, storage, &native->scout);
    routine->frame->columns[CD_DELAY_COLUMN] = work->natives->delays;
    native->storage = storage;
    native->may_be_hasty = !storage.whole_cells && storage.group_planes == 1 &&
                           !routine->listing.calls.count && space->program.graph.tolerance < 1;
}

/* Where nearly every cell changes, a test that is sure of most lanes saves a third of the work. */
static const struct cd_routine *routine_for_parcel(struct cd_work *work, struct native *native)
{
    if (native->may_be_hasty && !native->hasty.run) {
        native->storage.hasty = true;
        native->may_be_hasty =
            !cd_routine_make(&native->hasty, cd_machine_for(work->lanes), &work->space->program,
                             (uint32_t)(native - work->natives->sets), &native->storage);
        if (native->may_be_hasty)
            give_positions(work, &native->hasty);
    }
    return native->may_be_hasty ? &native->hasty : &native->routine;
}

static struct native *native_for(struct cd_work *work, uint32_t set)
{
    if (!work->natives)
        work->natives = new_natives(work);
    struct native *native = &work->natives->sets[set];
    if (!native->routine.run && !native->refusal)
        compile(work, set, native);
    return native;
}

void cd_natives_free(struct cd_work *work)
{
    for (size_t set = 0; work->natives && set < work->space->program.sets.count; set++) {
        cd_routine_free(&work->natives->sets[set].routine);
        cd_routine_free(&work->natives->sets[set].scout);
        cd_routine_free(&work->natives->sets[set].hasty);
    }
    work->natives = NULL;
}

void cd_expect_whole_cells(struct cd_work *work)
{
    work->whole_cells = !work->space->rule && cd_keeps_cells_whole(&work->space->program);
}

void cd_allow_fractions(struct cd_work *work)
{
    if (work->whole_cells)
        cd_natives_free(work);
    work->whole_cells = false;
}

void cd_check_whole(struct cd_work *work, const double *numbers, size_t count, size_t stride)
{
    for (size_t i = 0; i < count && work->whole_cells; i++)
        if (!cd_counts_as_whole(numbers[i * stride]))
            cd_allow_fractions(work);
}

const char *cd_describe_path(struct cd_space *space)
{
    struct cd_context *context = &space->model->context;
    struct cd_work *work = space->work;
    struct cd_bytes text = {0};
    if (cd_native_refusal(work)) {
        cd_print(context, &text, "interpreted, because %s", cd_native_refusal(work));
        return text.items;
    }
    size_t sets = space->program.sets.count, compiled = 0;
    bool *used = cd_new(context, sets, sizeof *used), calls = false, links = false;
    for (size_t i = 0; i < space->zones.count; i++)
        if (space->zones.items[i].rules != CD_NO_RULES)
            used[space->zones.items[i].rules] = true;
    struct cd_bytes refused = {0};
    for (uint32_t set = 0; set < sets; set++) {
        struct native *native = used[set] ? native_for(work, set) : NULL;
        if (native && native->refusal) {
            cd_print(context, &refused, "; [%s] is interpreted, because %s",
                     space->program.sets.items[set].name, native->refusal);
        } else if (native) {
            compiled++;
            calls |= native->routine.listing.calls.count > 0;
            links |= native->routine.listing.uses_links;
        }
    }
    cd_natives_free(work);
    if (!compiled)
        return refused.count ? refused.items + strlen("; ") : "interpreted, because only inputs have rules";
    cd_print(context, &text, "native code%s%s%s", calls ? ", with calls for draws or functions" : "",
             links ? "; the interpreter takes the cells with links, for send or portvalue" : "",
             refused.count ? refused.items : "");
    if (cd_narrow_suits(work))
        cd_print(context, &text, "; on bytes while the values are small and whole");
    cd_narrow_release(work);
    return text.items;
}

static void aim(const struct cd_work *work, const struct cd_routine *routine, size_t first, size_t count)
{
    struct cd_frame *frame = routine->frame;
    frame->lanes = count * CD_OCTET;
    frame->planes = work->planes;
    frame->slots = work->natives->list.slots + first;
    frame->awake = work->natives->list.awake + first;
}

static void set_constants(const struct cd_work *work, const struct cd_routine *routine)
{
    if (routine->listing.reads_time)
        cd_routine_set(routine, CD_TIME_CONSTANT, work->now);
    CD_EACH_BIT (axis, routine->listing.axes)
        cd_routine_set(routine, CD_CORNER_CONSTANT + axis, work->tile->corner.at[axis]);
}

/* A draw that most octets want is made for the whole chunk beforehand, which is several times as fast. Which
 * they are is seen from the calls in a sample of the octets, now and then. */
static void draw_early(struct cd_work *work, struct native *native, size_t first, size_t count)
{
    enum { SAMPLE = 4 * CHUNK, PERIOD = 64 * SAMPLE };
    struct cd_natives *natives = work->natives;
    const struct cd_routine *routine = &native->routine;
    bool possible = natives->drawing == CD_BY_VECTOR || native->scout.run, any = false;
    size_t before = native->evaluated < PERIOD ? native->evaluated : 0;
    native->evaluated = before + count;
    for (size_t i = 0; i < routine->listing.early_count; i++) {
        struct cd_call *call = &routine->calls[routine->listing.early_draws[i]];
        call->count = before ? call->count : 0;
        native->early[i] = possible && before >= SAMPLE && (native->early[i] || call->count > before / 2);
        any |= native->early[i];
    }
    if (any && native->scout.run) {
        memset(natives->scouted, 0, routine->listing.early_count * sizeof *natives->scouted);
        aim(work, &native->scout, first, count);
        set_constants(work, &native->scout);
        native->scout.run(native->scout.frame);
    }
    for (size_t i = 0; i < routine->listing.early_count; i++) {
        double *drawn = natives->drawn + (native->early[i] ? i : CD_MOST_EARLY_DRAWS) * CHUNK_LANES;
        routine->frame->columns[CD_DRAWN_COLUMN + i] = drawn;
        if (native->early[i])
            cd_draw_octets(work, routine->calls[routine->listing.early_draws[i]].node->first,
                           &(struct cd_octets){count, natives->list.slots + first, natives->scouted[i]},
                           drawn);
    }
}

/* Runs the code on the chunk of the list from `first`, or hasty code on all of it, and returns its length.
 * The results go to `cells` and `values`, which have room for `room` octets a group or plane. */
static size_t run(struct cd_work *work, struct native *native, const struct cd_routine *routine, size_t first,
                  uint8_t *cells, double *values, size_t room)
{
    const struct cd_natives *natives = work->natives;
    size_t count = natives->list.count - first;
    count = count < CHUNK || routine->listing.hasty ? count : CHUNK;
    struct cd_frame *frame = routine->frame;
    void **column = frame->columns + CD_GROUP_COLUMN;
    aim(work, routine, first, count);
    frame->least_for_second_half = natives->list.loose ? CD_AWAKE_HALVES : CD_EVERY_HALF;
    frame->columns[CD_UNMATCHED_COLUMN] = natives->unmatched + first;
    frame->columns[CD_FAILED_COLUMN] = natives->failed + first;
    for (size_t group = 0; group < routine->listing.groups.count; group++, cells += room) {
        *column++ = cells;
        for (size_t i = 0; i < work->layout->entry_planes; i++, values += room * CD_OCTET)
            *column++ = values;
    }
    if (routine->listing.early_count)
        draw_early(work, native, first, count);
    for (size_t i = 0; work->looks_ahead && i < 2; i++)
        frame->columns[CD_AHEAD_COLUMN + i] =
            work->ahead[i] ? (char *)work->ahead[i] + first * CD_OCTET_BYTES : (char *)natives->delays;
    routine->run(frame);
    return count;
}

static void run_in_chunks(struct cd_work *work, struct native *native)
{
    const struct cd_natives *natives = work->natives;
    const struct cd_plane_list *groups = &native->routine.listing.groups;
    for (size_t first = 0; first < natives->list.count; first += CHUNK) {
        size_t count = run(work, native, &native->routine, first, natives->cells, natives->values, CHUNK);
        for (size_t group = 0; group < groups->count; group++) {
            struct cd_octets octets = {count, natives->list.slots + first, natives->cells + group * CHUNK,
                                       natives->values + group * work->layout->entry_planes * CHUNK_LANES};
            cd_post_changed(work, &octets, groups->items[group], CHUNK_LANES,
                            isnan(native->delay) ? natives->delays : NULL, native->delay);
        }
    }
}

/* A parcel's octets cannot be loose, so this is judged before they are listed, from a sample. */
static bool may_be_dense(const struct cd_woken *woken, size_t words)
{
    enum { SAMPLES = 5, FULL_WORD = 48 };
    for (size_t i = 0; i < SAMPLES && i < words; i++)
        if (cd_count_bits(woken[words < SAMPLES ? i : words * i / SAMPLES].cells) >= FULL_WORD)
            return true;
    return false;
}

static bool run_into_parcel(struct cd_work *work, struct native *native)
{
    const struct cd_octet_list *list = &work->natives->list;
    const struct cd_plane_list *groups = &native->routine.listing.groups;
    struct cd_octet_parcel parcel = {.count = list->count, .groups = groups->count};
    if (list->loose || list->count < FEWEST_OCTETS || list->cells < NEARLY_ALL * list->count ||
        isnan(native->delay) || !groups->count || !cd_octets_begin(work, &parcel))
        return false;
    memcpy(parcel.planes, groups->items, groups->count * sizeof *parcel.planes);
    memcpy(parcel.slots, list->slots, list->count * sizeof *parcel.slots);
    const struct cd_routine *routine = routine_for_parcel(work, native);
    set_constants(work, routine);
    for (size_t first = 0; first < list->count;)
        first += run(work, native, routine, first, parcel.cells + first, parcel.values + first * CD_OCTET,
                     list->count);
    if (routine->listing.hasty)
        cd_octets_settle(work, &parcel, list->awake);
    cd_octets_post(work, native->delay, &parcel);
    return true;
}

static void leave(struct cd_work *work, size_t word, uint64_t cells)
{
    if (cells)
        CD_PUSH(&work->space->model->context, work->left, ((struct cd_woken){word, cells}));
}

/* Leaves the awake cells that have links to the interpreter, and returns the others. */
static const uint64_t *set_links_aside(struct cd_work *work, const uint64_t *zone,
                                       const struct cd_woken *woken, size_t words)
{
    for (size_t i = 0; i < words; i++) {
        size_t word = woken[i].word;
        work->natives->unlinked[word] = zone[word] & ~work->tile->linked[word];
        leave(work, word, woken[i].cells & work->tile->linked[word]);
    }
    return work->natives->unlinked;
}

void cd_note_unmatched(struct cd_work *work, const struct cd_octet_list *list, const uint8_t *unmatched,
                       uint32_t set)
{
    uint32_t least = UINT32_MAX;
    for (size_t i = 0; i < list->count; i++) {
        const uint32_t *cell_of = work->layout->cell_of + list->slots[i];
        CD_EACH_BIT (lane, unmatched[i])
            least = cell_of[lane] < least ? cell_of[lane] : least;
    }
    if (least != UINT32_MAX)
        cd_note(work, (struct cd_note){CD_NO_RULE, work->tile->first_cell + least, set});
}

/* The interpreter words the error. */
static void leave_failed(struct cd_work *work)
{
    const struct cd_natives *natives = work->natives;
    for (size_t i = 0; i < natives->list.count; i++)
        leave(work, natives->list.slots[i] / 64, (uint64_t)natives->failed[i] << natives->list.slots[i] % 64);
}

bool cd_evaluate_natively(struct cd_work *work, const struct cd_tile_zone *zone, const struct cd_woken *woken,
                          size_t words)
{
    if (!cd_may_run_natively(work))
        return false;
    struct native *native = native_for(work, zone->rules);
    const struct cd_listing *listing = &native->routine.listing;
    struct cd_octet_list *list = &work->natives->list;
    if (native->refusal)
        return false;
    work->left.count = 0;
    const uint64_t *cells = listing->uses_links && work->tile->linked
                                ? set_links_aside(work, zone->cells, woken, words)
                                : zone->cells;
    list->loose = !may_be_dense(woken, words);
    work->lanes->list_octets(woken, words, cells, list);
    work->effort += (double)(list->quads * CD_OCTET) / 2;
    work->batch.id++;
    set_constants(work, &native->routine);
    for (size_t i = 0; i < listing->assigned.count; i++)
        cd_will_write_octets(work, listing->assigned.items[i], list->slots, list->count);
    for (size_t i = 0; work->space->inertial && list->count <= CHUNK && i < list->count; i++)
        __builtin_prefetch(cd_plane(work, work->layout->due_plane) + list->slots[i], 1);
    cd_look_ahead(work, list->count);
    if (!run_into_parcel(work, native))
        run_in_chunks(work, native);
    if (listing->may_match_none)
        cd_note_unmatched(work, list, work->natives->unmatched, zone->rules);
    if (listing->may_fail)
        leave_failed(work);
    return true;
}
