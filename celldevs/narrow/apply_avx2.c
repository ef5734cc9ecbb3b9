/* Outputs take effect in a narrow tile. */
#include "narrow/packing.h"
#include "rules/digest.h"

static void log_entries(struct cd_work *work, struct cd_entries entries)
{
    const size_t slots = work->layout->slots, planes = work->layout->visible_planes;
    uint32_t *places = work->narrow->indices;
    if (entries.count * CD_LOGGED_A_PIECE > slots) {
        weft_will_write(work->self, work->codes, planes * slots);
        return;
    }
    size_t count = 0;
    for (const struct cd_entry *entry = entries.first; entries.count--; entry += 2)
        if (entry->slot < slots && entry->plane < planes)
            places[count++] = (uint32_t)(entry->plane * slots + entry->slot);
    weft_will_write_bytes(work->self, work->codes, places, count);
}

/* A damaged entry is left for the wide tile to refuse. */
bool cd_narrow_store(struct cd_work *work, struct cd_entries entries, bool own)
{
    const size_t slots = work->layout->slots, planes = work->layout->visible_planes;
    const struct cd_entry *end = entries.first + 2 * entries.count;
    const struct cd_marks changed = work->changed;
    struct cd_range *ranges = work->narrow->ranges;
    int8_t *codes = work->codes;
    if (work->logging)
        log_entries(work, entries);
    for (const struct cd_entry *entry = entries.first; entry < end; entry += 2) {
        size_t slot = entry->slot, plane = entry->plane;
        int8_t code = cd_code_of(*(const double *)(entry + 1));
        if (slot >= slots || plane >= planes || code == CD_UNFIT) {
            cd_widen(work);
            return false;
        }
        if (!cd_range_has(&ranges[plane], code))
            work->narrow->version += cd_range_include(&ranges[plane], code);
        codes[plane * slots + slot] = code;
        cd_mark(&changed, slot);
    }
    if (own)
        work->digest += work->lanes->digest(entries, work->layout->cell_of, cd_digest_key(work, 0));
    return true;
}

static uint64_t digest_of(const struct cd_work *work, const struct cd_coded *coded)
{
    const uint32_t *cell_of = work->layout->cell_of, *slots = cd_coded_slots(coded);
    const int8_t *codes = cd_coded_codes(coded);
    const uint64_t key = cd_digest_key(work, coded->plane);
    words sum = {0};
    size_t at = 0;
    for (; at + WIDTH <= coded->count; at += WIDTH)
        sum += digest_terms(values_of(codes + at), keys_of(gather_narrow(cell_of, slots + at), key));
    uint64_t total = total_of(sum);
    for (; at < coded->count; at++)
        total += cd_digest_term(cd_value_of(codes[at]), cell_of[slots[at]], key);
    return total;
}

static void store_coded(struct cd_work *work, const struct cd_coded *coded)
{
    const uint32_t *slots = cd_coded_slots(coded);
    const int8_t *codes = cd_coded_codes(coded);
    const size_t count = coded->count;
    int8_t *plane = cd_codes_of(work, coded->plane);
    uint64_t *bits = work->changed.bits, blocks = 0;
    for (size_t i = 0; i < count; i++) {
        size_t slot = slots[i];
        plane[slot] = codes[i];
        bits[slot / 64] |= 1ULL << slot % 64;
        blocks |= 1ULL << slot / CD_BLOCK % 64;
    }
    if (work->changed.groups == 1)
        work->changed.blocks[0] |= blocks;
    for (size_t i = 0; work->changed.groups > 1 && i < count; i++)
        cd_mark(&work->changed, slots[i]);
}

void cd_narrow_apply(struct cd_work *work, const weft_event *parcel)
{
    struct cd_narrow *narrow = work->narrow;
    for (const struct cd_coded *coded = NULL; (coded = cd_next_coded(work, parcel, coded));) {
        const uint32_t *slots = cd_coded_slots(coded);
        uint32_t last = 0;
        for (size_t i = 0; i < coded->count; i++)
            last = slots[i] > last ? slots[i] : last;
        if (last >= work->layout->slots) {
            cd_refuse_parcel(work);
            return;
        }
        narrow->version +=
            cd_include_codes(&narrow->ranges[coded->plane], cd_coded_codes(coded), coded->count);
        if (work->logging)
            cd_narrow_log_outputs(work, coded);
        work->state->latest = work->now;
        store_coded(work, coded);
        work->digest += digest_of(work, coded);
    }
    if (cd_is_published(work))
        cd_publish_entries(work, cd_decode_parcel(work, parcel));
}

void cd_narrow_mirror(struct cd_work *work, size_t word, ptrdiff_t to, uint64_t cells)
{
    size_t first = (size_t)__builtin_ctzll(cells), end = 64 - (size_t)__builtin_clzll(cells);
    for (size_t plane = 0; plane < work->layout->visible_planes; plane++) {
        int8_t *codes = cd_codes_of(work, plane);
        if (work->logging)
            weft_will_write(work->self, codes + to + first, end - first);
        CD_EACH_BIT (lane, cells)
            codes[(size_t)to + lane] = codes[64 * word + lane];
    }
}
