/* The first half of a cycle: outputs that are due take effect, and wake the cells that read them. */
#include <string.h>

#include "space/tile.h"

static const uint64_t plane_factor = 0x9E3779B97F4A7C15;

static inline void mark_word(struct cd_work *work, size_t word, uint64_t cells)
{
    work->changed_words.items[work->changed_words.count] = (uint32_t)word;
    work->changed_words.count += !work->changed[word] && cells;
    work->changed[word] |= cells;
}

static inline uint64_t high_part(uint64_t cells, size_t shift)
{
    return cells >> 1 >> (63 - shift);
}

static inline uint64_t digest_key(const struct cd_work *work, size_t plane)
{
    return work->key + plane * plane_factor + (uint64_t)work->tile->first_cell * CD_CELL_FACTOR;
}

/* Passes outputs to the observer and to linked ports. `values` has `stride` numbers a plane. */
static void publish(struct cd_work *work, const struct cd_entry *entry, uint64_t cells, const double *values,
                    size_t stride)
{
    size_t width = work->space->program.width;
    for (size_t first = 0; first + width <= entry->planes; first += width) {
        uint32_t port = (uint32_t)((entry->plane + first) / width);
        CD_EACH_BIT (lane, cells) {
            struct cd_record record = {cd_cell_in(work, entry->slot + lane), port};
            double unobserved[CD_LONGEST_TUPLE + 1];
            double *value = work->space->model->observer ? cd_add_record(work, &work->changes, record, width)
                                                         : unobserved;
            for (size_t part = 0; part < width; part++)
                value[part] = values[(first + part) * stride + lane];
            if (work->tile->outlets)
                cd_route_output(work, record.cell, port, value);
        }
    }
}

static bool is_published(const struct cd_work *work)
{
    return work->space->model->observer || work->tile->outlets;
}

static inline void apply_single(struct cd_work *work, const struct cd_entry *entry, bool own)
{
    const double *values = (const double *)(entry + 1);
    for (size_t i = 0; i < entry->planes; i++) {
        double *slot = cd_plane(work, entry->plane + i) + entry->slot;
        cd_will_write(work, slot, 1);
        *slot = values[i];
        if (own)
            work->digest += cd_digest_term(values[i], work->layout->cell_of[entry->slot],
                                           digest_key(work, entry->plane + i));
    }
    mark_word(work, entry->slot / 64, 1ULL << entry->slot % 64);
}

static void apply_run(struct cd_work *work, const struct cd_entry *entry, uint64_t cells, bool own)
{
    const double *values = (const double *)(entry + 1);
    for (size_t i = 0; i < entry->planes; i++, values += CD_LANES) {
        double *slots = cd_plane(work, entry->plane + i) + entry->slot;
        cd_will_write(work, slots, CD_LANES);
        work->lanes->select(slots, cells, values, slots, CD_LANES);
        if (own)
            work->digest += work->lanes->digest(values, work->layout->cell_of + entry->slot, cells,
                                                digest_key(work, entry->plane + i));
    }
    mark_word(work, entry->slot / 64, cells << entry->slot % 64);
    mark_word(work, entry->slot / 64 + 1, high_part(cells, entry->slot % 64));
}

/* The entry's cells that no later entry has claimed. */
static uint64_t claim(struct cd_work *work, const struct cd_entry *entry)
{
    uint64_t *seen = work->seen + entry->slot / 64;
    size_t shift = entry->slot % 64;
    uint64_t taken = seen[0] >> shift | seen[1] << 1 << (63 - shift);
    seen[0] |= entry->cells << shift;
    seen[1] |= high_part(entry->cells, shift);
    return entry->cells & ~taken;
}

/* The entry at `*at`, moving past it; NULL at the end. A parcel from a checkpoint is not taken on trust. */
static inline const struct cd_entry *next_entry(const struct cd_work *work, const weft_event *parcel,
                                                size_t *at)
{
    if (*at + sizeof(struct cd_entry) > parcel->size)
        return NULL;
    const struct cd_entry *entry = (const struct cd_entry *)((const char *)parcel->data + *at);
    size_t lanes = entry->cells == 1 ? 1 : CD_LANES;
    *at += sizeof *entry + entry->planes * lanes * sizeof(double);
    if (*at <= parcel->size && entry->slot + lanes <= work->layout->slots &&
        (size_t)entry->plane + entry->planes <= work->layout->visible_planes)
        return entry;
    weft_fail(work->self, "a pending output is damaged");
    return NULL;
}

static void apply_parcel(struct cd_work *work, const weft_event *parcel, bool own, bool contested)
{
    bool published = own && is_published(work);
    size_t at = sizeof(weft_devs_message);
    for (const struct cd_entry *entry; (entry = next_entry(work, parcel, &at));) {
        uint64_t cells = contested ? claim(work, entry) : entry->cells;
        if (!cells || !entry->planes)
            continue;
        if (entry->cells == 1)
            apply_single(work, entry, own);
        else
            apply_run(work, entry, cells, own);
        if (published)
            publish(work, entry, cells, (const double *)(entry + 1), entry->cells == 1 ? 1 : CD_LANES);
    }
}

static void release_claims(struct cd_work *work, const weft_event *parcel)
{
    size_t at = sizeof(weft_devs_message);
    for (const struct cd_entry *entry; (entry = next_entry(work, parcel, &at));)
        work->seen[entry->slot / 64] = work->seen[entry->slot / 64 + 1] = 0;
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
        struct cd_entry entry = {(uint32_t)(64 * word), 0, (uint16_t)layout->visible_planes,
                                 work->tile->interior[word]};
        mark_word(work, word, outputting[word]);
        for (size_t plane = 0; plane < entry.planes; plane++)
            CD_EACH_BIT (lane, entry.cells)
                work->digest += cd_digest_term(cd_plane(work, plane)[entry.slot + lane],
                                               layout->cell_of[entry.slot + lane], digest_key(work, plane));
        if (is_published(work))
            publish(work, &entry, entry.cells, work->planes + entry.slot, layout->slots);
    }
}

static inline void wake_word(struct cd_work *work, size_t word, uint64_t cells)
{
    if (word < work->layout->words && cells) {
        work->woken[word] |= cells;
        work->woken_words[word / 64] |= 1ULL << word % 64;
    }
}

/* Readers are the changed cells shifted by each offset. Offsets that land in one word are gathered first. */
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
        CD_EACH_BIT (bit, work->woken_words[group]) {
            size_t word = 64 * group + bit;
            struct cd_woken woken = {word, work->woken[word] & work->tile->interior[word]};
            if (woken.cells)
                work->awake.items[work->awake.count++] = woken;
            work->woken[word] = 0;
        }
        work->woken_words[group] = 0;
    }
}

static uint32_t tag_of(const weft_event *event)
{
    return event->size < sizeof(weft_devs_message) ? 0 : ((const weft_devs_message *)event->data)->tag;
}

static bool is_parcel(const weft_event *event)
{
    return tag_of(event) == CD_TAG_OWN || tag_of(event) == CD_TAG_HALO;
}

/* A cell's entries all come from one tile, so the bag has them in the order scheduled. */
void cd_apply_outputs(struct cd_work *work)
{
    size_t count = work->event_count;
    bool contested = work->space->inertial && count > 1;
    for (size_t i = 0; i < count; i++) {
        if (tag_of(&work->events[i]) == CD_TAG_START)
            output_initial_values(work);
        else if (tag_of(&work->events[i]) == CD_TAG_SEND)
            cd_route_sends(work, &work->events[i]);
    }
    for (size_t i = 0; i < count; i++) {
        const weft_event *event = &work->events[contested ? count - 1 - i : i];
        if (is_parcel(event))
            apply_parcel(work, event, tag_of(event) == CD_TAG_OWN, contested);
    }
    for (size_t i = 0; contested && i < count; i++)
        if (is_parcel(&work->events[i]))
            release_claims(work, &work->events[i]);
    wake_readers(work);
}
