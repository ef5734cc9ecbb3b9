/* Evaluating a zone of a wide tile with native code. */
#include <math.h>

#include "space/backlog.h"
#include "space/hasty.h"
#include "space/outcome.h"

/* From FEWEST_OCTETS on, with nearly all their cells awake, octets are evaluated straight into a parcel. */
enum { FEWEST_OCTETS = 8, NEARLY_ALL = CD_OCTET - 1 };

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
static void draw_early(struct cd_work *work, struct cd_native *native, size_t first, size_t count)
{
    enum { SAMPLE = 4 * CD_CHUNK, PERIOD = 64 * SAMPLE };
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
        double *drawn = natives->drawn + (native->early[i] ? i : CD_MOST_EARLY_DRAWS) * CD_CHUNK_LANES;
        routine->frame->columns[CD_DRAWN_COLUMN + i] = drawn;
        if (native->early[i])
            cd_draw_octets(work, routine->calls[routine->listing.early_draws[i]].node->first,
                           &(struct cd_octets){count, natives->list.slots + first, natives->scouted[i]},
                           drawn);
    }
}

static struct cd_stretch chunk_from(const struct cd_work *work, const struct cd_native *native, size_t first)
{
    size_t count = work->natives->list.count;
    return (struct cd_stretch){&native->routine, first, count - first < CD_CHUNK ? count : first + CD_CHUNK};
}

/* The results go to `cells` and `values`, which have room for `room` octets a group or plane. */
static void run(struct cd_work *work, struct cd_native *native, struct cd_stretch stretch, uint8_t *cells,
                double *values, size_t room)
{
    const struct cd_natives *natives = work->natives;
    const struct cd_routine *routine = stretch.routine;
    size_t first = stretch.first, count = stretch.end - first;
    struct cd_frame *frame = routine->frame;
    void **column = frame->columns + CD_GROUP_COLUMN;
    aim(work, routine, first, count);
    if (cd_has_backlog(work))
        cd_backlog_advance(work, natives->list.slots[stretch.end - 1]);
    if (cd_has_backlog(work)) {
        frame->columns[CD_AHEAD_COLUMN] = work->planes + work->backlog.slots[0];
        frame->columns[CD_AHEAD_COLUMN + 1] = (void *)work->backlog.values;
    } else {
        frame->columns[CD_AHEAD_COLUMN] = frame->columns[CD_AHEAD_COLUMN + 1] = values;
    }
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
    routine->run(frame);
}

static void run_in_chunks(struct cd_work *work, struct cd_native *native)
{
    const struct cd_natives *natives = work->natives;
    const struct cd_plane_list *groups = &native->routine.listing.groups;
    for (size_t first = 0; first < natives->list.count; first += CD_CHUNK) {
        struct cd_stretch chunk = chunk_from(work, native, first);
        run(work, native, chunk, natives->cells, natives->values, CD_CHUNK);
        for (size_t group = 0; group < groups->count; group++) {
            struct cd_octets octets = {chunk.end - first, natives->list.slots + first,
                                       natives->cells + group * CD_CHUNK,
                                       natives->values + group * work->layout->entry_planes * CD_CHUNK_LANES};
            cd_post_changed(work, &octets, groups->items[group], CD_CHUNK_LANES,
                            isnan(native->delay) ? natives->delays : NULL, native->delay);
        }
    }
}

static bool run_into_parcel(struct cd_work *work, struct cd_native *native)
{
    const struct cd_octet_list *list = &work->natives->list;
    const struct cd_plane_list *groups = &native->routine.listing.groups;
    struct cd_octet_parcel parcel = {
        .count = list->count, .groups = groups->count, .planes = groups->items, .slots = list->slots};
    if (list->loose || list->count < FEWEST_OCTETS || list->cells < NEARLY_ALL * list->count ||
        isnan(native->delay) || !groups->count || !cd_octets_begin(work, &parcel))
        return false;
    bool hasty = cd_hasty_prepare(work, native);
    for (size_t first = 0; first < list->count;) {
        struct cd_stretch stretch =
            hasty ? cd_hasty_stretch(work, native, &parcel, first) : chunk_from(work, native, first);
        if (cd_has_backlog(work) && stretch.end - first > CD_STRIP_OCTETS)
            stretch.end = first + CD_STRIP_OCTETS;
        if (hasty)
            set_constants(work, stretch.routine);
        run(work, native, stretch, parcel.cells + first, parcel.values + first * CD_OCTET, list->count);
        first = stretch.end;
    }
    if (hasty)
        cd_hasty_settle(work, &parcel, list->awake);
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
    struct cd_native *native = cd_native_for(work, zone->rules);
    const struct cd_listing *listing = &native->routine.listing;
    struct cd_octet_list *list = &work->natives->list;
    if (native->refusal)
        return false;
    work->left.count = 0;
    const uint64_t *cells = listing->uses_links && work->tile->linked
                                ? set_links_aside(work, zone->cells, woken, words)
                                : zone->cells;
    *list = cd_list_octets(work, &work->natives->lists, woken, words, cells, cells == zone->cells);
    work->effort += (double)(list->quads * CD_OCTET) / 2;
    work->batch.id++;
    set_constants(work, &native->routine);
    for (size_t i = 0; i < listing->assigned.count; i++)
        cd_will_write_octets(work, listing->assigned.items[i], list->slots, list->count);
    for (size_t i = 0; work->space->inertial && list->count <= CD_CHUNK && i < list->count; i++)
        __builtin_prefetch(cd_plane(work, work->layout->due_plane) + list->slots[i], 1);
    if (!run_into_parcel(work, native))
        run_in_chunks(work, native);
    if (listing->may_match_none)
        cd_note_unmatched(work, list, work->natives->unmatched, zone->rules);
    if (listing->may_fail)
        leave_failed(work);
    return true;
}
