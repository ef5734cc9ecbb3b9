/* The first half of a cycle: outputs that are due take effect, and wake the cells that read them. */
#include "narrow/narrow.h"
#include "space/backlog.h"

void cd_refuse_parcel(struct cd_work *work)
{
    weft_fail(work->self, "a pending output is damaged");
}

static bool store_entries(struct cd_work *work, struct cd_entries entries, bool own)
{
    const struct cd_layout *layout = work->layout;
    size_t planes = layout->entry_planes;
    for (const struct cd_entry *entry = entries.first; entries.count--; entry += 1 + planes) {
        size_t slot = entry->slot, plane = entry->plane;
        if (slot >= layout->slots || plane > layout->visible_planes - planes)
            return false;
        for (size_t i = 0; i < planes; i++, plane++) {
            double value = ((const double *)(entry + 1))[i];
            cd_will_write_slots(work, plane, slot, 1);
            cd_plane(work, plane)[slot] = value;
            if (own)
                work->digest += cd_digest_term(value, layout->cell_of[slot], cd_digest_key(work, plane));
        }
        cd_mark(&work->changed, slot);
    }
    return true;
}

/* The same for entries of one number, once they are logged. A `small` tile's blocks have one word of marks.
 */
static inline __attribute__((always_inline)) bool
store_numbers(struct cd_work *work, struct cd_entries entries, bool own, bool small)
{
    const size_t slots = work->layout->slots, planes = work->layout->visible_planes;
    double *visible = work->planes;
    uint8_t *changed = (uint8_t *)work->changed.bits;
    uint64_t blocks = 0;
    const struct cd_entry *end = entries.first + 2 * entries.count;
    for (const struct cd_entry *entry = entries.first; entry < end; entry += 2) {
        static const uint8_t bits[] = {1, 2, 4, 8, 16, 32, 64, 128};
        size_t slot = entry->slot, plane = entry->plane;
        if (slot >= slots || plane >= planes)
            return false;
        visible[plane * slots + slot] = *(const double *)(entry + 1);
        changed[slot / CD_OCTET] |= bits[slot % CD_OCTET];
        if (small)
            blocks |= 1ULL << slot / CD_BLOCK;
        else
            work->changed.blocks[slot / CD_BLOCK / 64] |= 1ULL << slot / CD_BLOCK % 64;
    }
    work->changed.blocks[0] |= blocks;
    if (own && entries.count == 1)
        work->digest +=
            cd_digest_term(*(const double *)(entries.first + 1), work->layout->cell_of[entries.first->slot],
                           cd_digest_key(work, entries.first->plane));
    else if (own)
        work->digest += work->lanes->digest(entries, work->layout->cell_of, cd_digest_key(work, 0));
    return true;
}

/* Logs all the entries at once, if they are sound and for the only plane. */
static bool log_together(struct cd_work *work, struct cd_entries entries)
{
    if (work->layout->visible_planes > 1)
        return false;
    for (size_t i = 0; i < entries.count; i++)
        if (entries.first[2 * i].slot >= work->layout->slots)
            return false;
    cd_log_entries(work, 0, entries);
    return true;
}

static bool checks_copies(const struct cd_work *work)
{
    return work->whole_cells && weft_processes(work->space->model->context.sim) > 1;
}

static void check_copies(struct cd_work *work, struct cd_entries entries)
{
    for (size_t i = 1, length = cd_entry_length(work); entries.count && i < length; i++)
        cd_check_whole(work, (const double *)(entries.first + i), entries.count, length);
}

static bool store_in_planes(struct cd_work *work, struct cd_entries entries, bool own)
{
    if (own && work->layout->visible_planes == 1 && entries.count > work->layout->words) {
        /* So many changes wake cells on most of the plane's cache lines, which come faster in order. */
        for (size_t slot = 0; slot < work->layout->slots; slot += CD_OCTET)
            __builtin_prefetch(work->planes + slot, 0, 2);
    }
    if (!own && checks_copies(work))
        check_copies(work, entries);
    if (work->layout->entry_planes > 1 || (work->logging && !log_together(work, entries)))
        return store_entries(work, entries, own);
    return work->changed.groups == 1 ? store_numbers(work, entries, own, true)
                                     : store_numbers(work, entries, own, false);
}

static void apply_entries(struct cd_work *work, struct cd_entries entries, bool own)
{
    if (!(work->codes && cd_narrow_store(work, entries, own)) && !store_in_planes(work, entries, own)) {
        cd_refuse_parcel(work);
        return;
    }
    if (own && entries.count)
        cd_note_output(work);
    if (own && cd_is_published(work))
        cd_publish_entries(work, entries);
}

/* The outputs for cells that no later parcel has claimed, by an output or a revocation. */
static struct cd_entries claim(struct cd_work *work, struct cd_entries entries)
{
    size_t length = cd_entry_length(work), count = 0;
    struct cd_entry *kept = cd_entry_room(work, entries.count);
    for (const struct cd_entry *entry = entries.first; entries.count--; entry += length) {
        if (entry->slot >= work->layout->slots)
            return (struct cd_entries){entry, 1}; /* to be refused */
        if (!cd_test_bit(work->seen.bits, entry->slot) && !entry->revokes)
            memcpy(kept + length * count++, entry, length * sizeof *entry);
        cd_mark(&work->seen, entry->slot);
    }
    return (struct cd_entries){kept, count};
}

/* Every cell outputs its initial value. The halo has those already, so no tile needs telling. */
static void output_initial_values(struct cd_work *work)
{
    static const uint32_t in_word[] = {0, 8, 16, 24, 32, 40, 48, 56};
    struct cd_space *space = work->space;
    const struct cd_layout *layout = work->layout;
    struct cd_box box = cd_tile_box(space, (size_t)(work->tile - layout->tiles)),
                  padded = cd_with_halo(space, &box);
    if (!space->wrapped)
        cd_intersect(&padded, &(struct cd_box){.high = space->extent}, space->dimensions);
    double *planes =
        work->codes ? cd_narrow_view(work, work->tile, work->state, 0, layout->visible_planes) : work->planes;
    const uint64_t *outputting = cd_bitmap_of(space, &box, &padded);
    for (size_t word = 0; word < layout->words; word++) {
        const uint64_t *cells = &work->tile->interior[word];
        cd_mark_word(&work->changed, word, outputting[word]);
        if (!*cells)
            continue;
        /* Delivering values to where they are only adds them to the digest. */
        struct cd_octets octets = {(size_t)(71 - __builtin_clzll(*cells)) / CD_OCTET, in_word,
                                   (const uint8_t *)cells};
        for (size_t plane = 0; plane < layout->visible_planes; plane++) {
            double *values = planes + plane * layout->slots + 64 * word;
            octets.values = values;
            work->digest +=
                work->lanes->deliver(&octets, &(struct cd_delivery){values, layout->cell_of + 64 * word,
                                                                    cd_digest_key(work, plane)});
        }
        if (cd_is_published(work))
            cd_publish(work, 64 * word, *cells, 0, layout->visible_planes, planes + 64 * word, layout->slots);
    }
}

static uint32_t tag_of(const weft_event *event)
{
    return event->size < sizeof(weft_devs_message) ? 0 : ((const weft_devs_message *)event->data)->tag;
}

/* Sets of tags, by which a call skips its passes over what its bag does not have. */
#define TAG(name) (1U << (CD_TAG_##name - CD_TAG_START))
enum {
    OWN_PARCELS = TAG(OWN) | TAG(OCTETS) | TAG(CODES) | TAG(OLD_OWN) | TAG(OLD_STRIPS),
    HALO_PARCELS = TAG(HALO) | TAG(EDGES) | TAG(OLD_HALO),
    TIMERS = TAG(OWN_TIMER) | TAG(HALO_TIMER) | TAG(NOTICE)
};

static uint32_t tag_set_of(const weft_event *event)
{
    uint32_t place = tag_of(event) - CD_TAG_START;
    return place < 32 ? 1U << place : 0;
}

static bool is_parcel(const weft_event *event, bool own)
{
    return tag_set_of(event) & (own ? OWN_PARCELS : HALO_PARCELS);
}

/* Whether a slot may have two entries, of which only the last counts. One call schedules a cell once, so that
 * takes two parcels from one tile, which the bag has side by side. A revocation always has its output for a
 * rival. */
static bool is_contested(const struct cd_work *work, bool own)
{
    weft_id sender = WEFT_HOST;
    for (size_t i = 0; work->space->inertial && i < work->event_count; i++) {
        if (!is_parcel(&work->events[i], own))
            continue;
        if (work->events[i].sender == sender)
            return true;
        sender = work->events[i].sender;
    }
    return false;
}

static struct cd_entries entries_of(struct cd_work *work, const weft_event *parcel)
{
    const weft_devs_message *message = parcel->data;
    uint32_t numbers = (uint32_t)((parcel->size - sizeof *message) / sizeof(double));
    if (message->tag == CD_TAG_CODES)
        return cd_decode_parcel(work, parcel);
    if (message->tag == CD_TAG_EDGES)
        return cd_entries_of_edges(work, parcel);
    if (message->tag < CD_TAG_OWN)
        return cd_convert_old_parcel(work, parcel);
    return (struct cd_entries){(const struct cd_entry *)(message + 1), work->layout->entry_planes == 1
                                                                           ? numbers / 2
                                                                           : numbers / cd_entry_length(work)};
}

/* False if the parcel is to be taken as entries. */
static bool apply_as_it_is(struct cd_work *work, const weft_event *parcel, bool contested)
{
    uint32_t tag = tag_of(parcel);
    if (tag == CD_TAG_OCTETS && work->codes)
        cd_widen(work);
    if (tag == CD_TAG_OCTETS)
        cd_octets_apply(work, parcel, contested);
    else if (tag == CD_TAG_CODES && work->codes && !contested)
        cd_narrow_apply(work, parcel);
    else if (tag == CD_TAG_EDGES && !work->codes && !contested && !checks_copies(work))
        cd_edges_apply(work, parcel);
    else
        return false;
    return true;
}

static void apply_parcels(struct cd_work *work, bool own)
{
    size_t count = work->event_count;
    bool contested = count > 1 && is_contested(work, own);
    for (size_t i = 0; i < count; i++) {
        const weft_event *event = &work->events[contested ? count - 1 - i : i];
        if (!is_parcel(event, own))
            continue;
        if (own)
            cd_backlog_clear(work);
        if (apply_as_it_is(work, event, contested))
            continue;
        struct cd_entries entries = entries_of(work, event);
        entries = contested ? claim(work, entries) : entries;
        if (entries.count)
            apply_entries(work, entries, own);
    }
    if (contested)
        cd_marks_clear(&work->seen);
}

/* A notice that comes with the timer that it replaces is too late to withdraw it, and cancels it here. */
static void apply_timers(struct cd_work *work)
{
    const weft_event *end = work->events + work->event_count;
    for (const weft_event *event = work->events; event < end; event++)
        if (tag_of(event) == CD_TAG_NOTICE)
            cd_take_notices(work, event);
    for (const weft_event *event = work->events; event < end; event++)
        if (tag_of(event) == CD_TAG_OWN_TIMER || tag_of(event) == CD_TAG_HALO_TIMER)
            apply_entries(work, claim(work, entries_of(work, event)), tag_of(event) == CD_TAG_OWN_TIMER);
    cd_marks_clear(&work->seen);
}

/* A cell's entries all come from one tile, so the bag has them in the order scheduled. */
void cd_apply_outputs(struct cd_work *work)
{
    enum { CACHE_LINE = 64, FETCHED = 8192 };
    uint32_t tags = 0;
    for (size_t i = 0; i < work->event_count; i++) {
        tags |= tag_set_of(&work->events[i]);
        for (size_t at = CACHE_LINE; at < work->events[i].size && at < FETCHED; at += CACHE_LINE)
            __builtin_prefetch((const char *)work->events[i].data + at, 0, 2);
    }
    for (size_t i = 0; tags & (TAG(START) | TAG(SEND)) && i < work->event_count; i++) {
        if (tag_of(&work->events[i]) == CD_TAG_START)
            output_initial_values(work);
        else if (tag_of(&work->events[i]) == CD_TAG_SEND)
            cd_route_sends(work, &work->events[i]);
    }
    if (tags & TIMERS && work->space->inertial)
        apply_timers(work);
    /* Own cells first: they stream the plane into the cache, where the halo then finds it. */
    if (tags & OWN_PARCELS)
        apply_parcels(work, true);
    cd_mirror_changes(work);
    if (tags & HALO_PARCELS)
        apply_parcels(work, false);
    cd_wake_readers(work);
}
