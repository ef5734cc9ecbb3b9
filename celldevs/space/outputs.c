/* The first half of a cycle: outputs that are due take effect, and wake the cells that read them. */
#include <string.h>

#include "space/tile.h"

static inline uint64_t high_part(uint64_t cells, size_t shift)
{
    return cells >> 1 >> (63 - shift);
}

/* The observer's record of a plain number. */
struct numbered {
    struct cd_record record;
    double value;
};

static inline struct numbered *begin_numbers(struct cd_work *work, size_t most)
{
    struct cd_bytes *report = &work->changes;
    size_t used = report->count ? report->count : sizeof(struct cd_report);
    CD_RESERVE(&work->space->model->context, *report, used + most * sizeof(struct numbered));
    return (struct numbered *)(report->items + used);
}

static inline void end_numbers(struct cd_work *work, const struct numbered *end)
{
    size_t size = (size_t)((const char *)end - work->changes.items);
    work->changes.count = size > sizeof(struct cd_report) ? size : 0;
}

void cd_publish(struct cd_work *work, size_t slot, uint64_t cells, size_t plane, const double *values,
                size_t stride)
{
    size_t width = work->space->program.width;
    if (width == 1 && !work->tile->outlets) {
        struct numbered *to = begin_numbers(work, CD_LANES);
        CD_EACH_BIT (lane, cells)
            *to++ = (struct numbered){{cd_cell_in(work, slot + lane), (uint32_t)plane}, values[lane]};
        end_numbers(work, to);
        return;
    }
    uint32_t port = (uint32_t)(width == 1 ? plane : plane / width);
    CD_EACH_BIT (lane, cells) {
        struct cd_record record = {cd_cell_in(work, slot + lane), port};
        double unobserved[CD_LONGEST_TUPLE + 1];
        double *value =
            work->space->model->observer ? cd_add_record(work, &work->changes, record, width) : unobserved;
        for (size_t part = 0; part < width; part++)
            value[part] = values[part * stride + lane];
        if (work->tile->outlets)
            cd_route_output(work, record.cell, port, value);
    }
}

static void apply_entry(struct cd_work *work, const struct cd_entry *entry, uint64_t cells, bool own)
{
    const double *values = (const double *)(entry + 1);
    for (size_t i = 0; i < work->layout->entry_planes; i++, values += CD_QUAD) {
        double *slots = cd_plane(work, entry->plane + i) + entry->slot;
        cd_will_write(work, slots, CD_QUAD);
        CD_EACH_BIT (lane, cells) {
            slots[lane] = values[lane];
            if (own)
                work->digest += cd_digest_term(values[lane], work->layout->cell_of[entry->slot + lane],
                                               cd_digest_key(work, entry->plane + i));
        }
    }
    cd_mark_changed(work, entry->slot / 64, cells << entry->slot % 64);
    if (!own)
        cd_mark_changed(work, entry->slot / 64 + 1, high_part(cells, entry->slot % 64));
}

/* The entry's cells that no later entry has claimed. */
static uint64_t claim(struct cd_work *work, const struct cd_entry *entry, uint64_t cells)
{
    uint64_t *seen = work->seen + entry->slot / 64;
    size_t shift = entry->slot % 64;
    uint64_t taken = seen[0] >> shift | seen[1] << 1 << (63 - shift);
    seen[0] |= cells << shift;
    seen[1] |= high_part(cells, shift);
    return cells & ~taken;
}

static size_t entry_count(const struct cd_work *work, const weft_event *parcel)
{
    return (uint32_t)(parcel->size - sizeof(weft_devs_message)) / (uint32_t)work->layout->entry_size;
}

static const struct cd_entry *entry_at(const struct cd_work *work, const weft_event *parcel, size_t index)
{
    return (const struct cd_entry *)((const char *)parcel->data + sizeof(weft_devs_message) +
                                     index * work->layout->entry_size);
}

/* A parcel from a checkpoint is not taken on trust. */
static bool is_sound(const struct cd_work *work, const struct cd_entry *entry)
{
    const struct cd_layout *layout = work->layout;
    if ((size_t)entry->slot + CD_QUAD <= layout->slots &&
        entry->plane + layout->entry_planes <= layout->visible_planes)
        return true;
    weft_fail(work->self, "a pending output is damaged");
    return false;
}

/* The short way, for a large parcel of plain numbers. False if it is damaged. */
static bool deliver_parcel(struct cd_work *work, const weft_event *parcel, size_t count)
{
    const struct cd_layout *layout = work->layout;
    struct cd_delivery delivery = {
        entry_at(work, parcel, 0), count,         layout->slots,          work->planes,
        layout->cell_of,           work->changed, cd_digest_key(work, 0), 0};
    cd_will_write(work, work->planes, layout->slots);
    bool sound = work->lanes->deliver(&delivery);
    if (!sound)
        weft_fail(work->self, "a pending output is damaged");
    work->digest += delivery.digest;
    work->many_changed = true;
    return sound;
}

/* The short way to the observer, after deliver_parcel(). Every cell's record is written, and kept only if
 * the cell is in the entry, which spares a branch that cannot be predicted. */
static void report_parcel(struct cd_work *work, const weft_event *parcel, size_t count)
{
    struct numbered *to = begin_numbers(work, count * CD_QUAD);
    uint32_t first_cell = work->tile->first_cell;
    for (size_t i = 0; i < count; i++) {
        const struct cd_entry *entry = entry_at(work, parcel, i);
        const uint32_t *cell_of = work->layout->cell_of + entry->slot;
        for (size_t lane = 0, cells = entry->cells; lane < CD_QUAD; lane++) {
            *to = (struct numbered){{first_cell + cell_of[lane], 0}, ((const double *)(entry + 1))[lane]};
            to += cells >> lane & 1;
        }
    }
    end_numbers(work, to);
}

static void apply_parcel(struct cd_work *work, const weft_event *parcel, bool own, bool contested)
{
    const struct cd_layout *layout = work->layout;
    size_t count = entry_count(work, parcel), width = work->space->program.width;
    bool published = own && cd_is_published(work);
    /* Revocations come only with what they revoke, so an uncontested parcel has none. */
    bool delivered = own && !contested && layout->visible_planes == 1 && count > layout->words / 2 + 4;
    if (delivered && (!deliver_parcel(work, parcel, count) || !published))
        return;
    if (delivered && !work->tile->outlets) {
        report_parcel(work, parcel, count);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        const struct cd_entry *entry = entry_at(work, parcel, i);
        if (!is_sound(work, entry))
            return;
        uint64_t cells = contested ? claim(work, entry, entry->cells & 15) : entry->cells & 15;
        if (!cells || entry->revokes)
            continue;
        if (!delivered)
            apply_entry(work, entry, cells, own);
        for (size_t first = 0; published && first < layout->entry_planes; first += width)
            cd_publish(work, entry->slot, cells, entry->plane + first,
                       (const double *)(entry + 1) + first * CD_QUAD, CD_QUAD);
    }
}

static void release_claims(struct cd_work *work, const weft_event *parcel)
{
    for (size_t i = 0, count = entry_count(work, parcel); i < count; i++) {
        size_t word = entry_at(work, parcel, i)->slot / 64;
        if (word < work->layout->words)
            work->seen[word] = work->seen[word + 1] = 0;
    }
}

/* Every cell outputs its initial value. The halo has those already, so no tile needs telling. */
static void output_initial_values(struct cd_work *work)
{
    struct cd_space *space = work->space;
    const struct cd_layout *layout = work->layout;
    struct cd_box box = cd_tile_box(space, (size_t)(work->tile - layout->tiles)),
                  padded = cd_with_halo(space, &box);
    if (!space->wrapped)
        cd_intersect(&padded, &(struct cd_box){.high = space->extent}, space->dimensions);
    const uint64_t *outputting = cd_bitmap_of(space, &box, &padded);
    for (size_t word = 0; word < layout->words; word++) {
        uint64_t cells = work->tile->interior[word];
        cd_mark_changed(work, word, outputting[word]);
        for (size_t plane = 0; plane < layout->visible_planes; plane++) {
            const double *values = cd_plane(work, plane) + 64 * word;
            CD_EACH_BIT (lane, cells)
                work->digest += cd_digest_term(values[lane], layout->cell_of[64 * word + lane],
                                               cd_digest_key(work, plane));
            if (cd_is_published(work) && plane % space->program.width == 0)
                cd_publish(work, 64 * word, cells, plane, values, layout->slots);
        }
    }
}

static inline void wake_word(struct cd_work *work, size_t word, uint64_t cells)
{
    if (word < work->layout->words && cells) {
        work->woken[word] |= cells;
        work->woken_words[word / 64] |= 1ULL << word % 64;
    }
}

static inline void collect_word(struct cd_work *work, size_t word)
{
    struct cd_woken woken = {word, work->woken[word] & work->tile->interior[word]};
    work->awake.items[work->awake.count] = woken;
    work->awake.count += woken.cells != 0;
    work->woken[word] = 0;
}

/* Readers are the changed cells shifted by each offset. With many changes the whole bitmap is shifted. */
static void wake_all_readers(struct cd_work *work)
{
    ptrdiff_t words = (ptrdiff_t)work->layout->words;
    for (size_t n = 0; n < work->batch.neighbors; n++) {
        ptrdiff_t offset = work->layout->reader_offsets[n], distance = offset >> 6;
        ptrdiff_t first = distance > 0 ? distance : 0, end = distance < 0 ? words + distance + 1 : words;
        if (first < end)
            work->lanes->spread(work->woken + first, work->changed + (first - distance),
                                (size_t)(end - first), (unsigned)(offset & 63));
    }
    memset(work->changed, 0, (size_t)(words + 1) * sizeof *work->changed);
    work->changed_words.count = 0;
    work->many_changed = false;
    for (size_t word = 0; word < (size_t)words; word++)
        collect_word(work, word);
}

/* With few, only their words are. Offsets that land in one word are gathered first. */
static void wake_readers(struct cd_work *work)
{
    const ptrdiff_t *offsets = work->layout->reader_offsets;
    size_t neighbors = work->batch.neighbors;
    for (size_t i = 0; i < work->changed_words.count; i++) {
        size_t word = work->changed_words.items[i];
        uint64_t cells = work->changed[word];
        work->changed[word] = 0;
        for (size_t n = 0; n < neighbors;) {
            ptrdiff_t distance = offsets[n] >> 6;
            uint64_t low = 0, high = 0;
            for (; n < neighbors && offsets[n] >> 6 == distance; n++) {
                low |= cells << (offsets[n] & 63);
                high |= high_part(cells, (size_t)(offsets[n] & 63));
            }
            wake_word(work, word + (size_t)distance, low);
            wake_word(work, word + (size_t)distance + 1, high);
        }
    }
    work->changed_words.count = 0;
    for (size_t group = 0; group <= work->layout->words / 64; group++) {
        CD_EACH_BIT (bit, work->woken_words[group])
            collect_word(work, 64 * group + bit);
        work->woken_words[group] = 0;
    }
}

static uint32_t tag_of(const weft_event *event)
{
    return event->size < sizeof(weft_devs_message) ? 0 : ((const weft_devs_message *)event->data)->tag;
}

static bool is_parcel(const weft_event *event, bool own)
{
    uint32_t tag = tag_of(event);
    return own ? tag == CD_TAG_OWN || tag == CD_TAG_STRIPS : tag == CD_TAG_HALO;
}

/* Whether a slot may have two entries, of which only the last counts. One call schedules a cell once, so that
 * takes two parcels from one tile, which the bag has side by side. */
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

static void apply_parcels(struct cd_work *work, bool own)
{
    size_t count = work->event_count;
    bool contested = count > 1 && is_contested(work, own);
    for (size_t i = 0; i < count; i++) {
        const weft_event *event = &work->events[contested ? count - 1 - i : i];
        if (own && tag_of(event) == CD_TAG_STRIPS)
            cd_strips_apply(work, event, contested);
        else if (is_parcel(event, own))
            apply_parcel(work, event, own, contested);
    }
    for (size_t i = 0; contested && i < count; i++) {
        if (own && tag_of(&work->events[i]) == CD_TAG_STRIPS)
            memset(work->seen, 0, work->layout->words * sizeof *work->seen);
        else if (is_parcel(&work->events[i], own))
            release_claims(work, &work->events[i]);
    }
}

/* A cell's entries all come from one tile, so the bag has them in the order scheduled. */
void cd_apply_outputs(struct cd_work *work)
{
    for (size_t i = 0; i < work->event_count; i++) {
        if (tag_of(&work->events[i]) == CD_TAG_START)
            output_initial_values(work);
        else if (tag_of(&work->events[i]) == CD_TAG_SEND)
            cd_route_sends(work, &work->events[i]);
    }
    /* Own cells first: they stream the plane into the cache, where the halo then finds it. */
    apply_parcels(work, true);
    apply_parcels(work, false);
    if (work->many_changed || work->changed_words.count > work->layout->words / 4 + 4)
        wake_all_readers(work);
    else
        wake_readers(work);
}
