/* Outputs take effect in a narrow tile. */
#include "narrow/strips.h"
#include "rules/digest.h"

static bool logs_pieces(struct cd_work *work, size_t pieces)
{
    if (!work->logging || work->narrow->logged_call == work->call)
        return false;
    if (cd_logs_pieces(work, work->codes, work->layout->visible_planes * work->layout->slots, pieces))
        return true;
    work->narrow->logged_call = work->call;
    return false;
}

/* A damaged entry is left for the wide tile to refuse. */
bool cd_narrow_store(struct cd_work *work, struct cd_entries entries, bool own)
{
    const size_t slots = work->layout->slots, planes = work->layout->visible_planes;
    const struct cd_entry *end = entries.first + 2 * entries.count;
    const struct cd_marks changed = work->changed;
    struct cd_range *ranges = work->narrow->ranges;
    int8_t *codes = work->codes;
    bool logs = logs_pieces(work, entries.count);
    for (const struct cd_entry *entry = entries.first; entry < end; entry += 2) {
        size_t slot = entry->slot, plane = entry->plane;
        int8_t code = cd_code_of(*(const double *)(entry + 1));
        if (slot >= slots || plane >= planes || code == CD_UNFIT) {
            cd_widen(work);
            return false;
        }
        if (!cd_range_has(&ranges[plane], code))
            work->narrow->version += cd_range_include(&ranges[plane], code);
        if (logs)
            weft_will_write(work->self, codes + plane * slots + slot, 1);
        codes[plane * slots + slot] = code;
        cd_mark(&changed, slot);
    }
    if (own)
        work->digest += work->lanes->digest(entries, work->layout->cell_of, cd_digest_key(work, 0));
    return true;
}

static void digest_packed(struct cd_work *work, size_t plane, size_t count)
{
    const uint32_t *cell_of = work->layout->cell_of, *slots = work->narrow->packed;
    const int8_t *codes = work->narrow->packed_codes;
    const uint64_t key = cd_digest_key(work, plane);
    words sum = {0};
    size_t at = 0;
    for (; at + WIDTH <= count; at += WIDTH)
        sum += digest_terms(values_of(codes + at), keys_of(gather_narrow(cell_of, slots + at), key));
    uint64_t total = total_of(sum);
    for (; at < count; at++)
        total += cd_digest_term(cd_value_of(codes[at]), cell_of[slots[at]], key);
    work->digest += total;
}

/* Applies some of the strips, all for one plane, and returns the next; or NULL if one is damaged. Their cells
 * are packed for the digest, which takes no branch that cannot be predicted. */
static const struct cd_strip *apply_some(struct cd_work *work, const struct cd_strip *strip,
                                         const struct cd_strip *end, bool logs)
{
    const size_t slots = work->layout->slots, plane = strip->plane;
    if (plane >= work->layout->visible_planes)
        return NULL;
    struct cd_narrow *narrow = work->narrow;
    struct cd_range range = narrow->ranges[plane];
    const struct cd_marks changed = work->changed;
    int8_t *codes = cd_codes_of(work, plane), *packed_codes = narrow->packed_codes;
    uint32_t *packed = narrow->packed;
    size_t count = 0;
    for (; strip < end && strip->plane == plane; strip++) {
        uint32_t slot = strip->slot, cells = strip->cells;
        if (!cells || slot % 64 > 64 - CD_STRIP ||
            (size_t)slot + CD_STRIP - (size_t)__builtin_clz(cells) > slots)
            return NULL;
        if (cells & lanes_outside(strip->codes, range.low, range.high)) {
            narrow->version += include_cells(&narrow->ranges[plane], strip->codes, cells);
            range = narrow->ranges[plane];
        }
        if (logs)
            cd_log_cells(work, codes + slot, 1, cells);
        store_cells(codes + slot, strip->codes, cells);
        cd_mark_word(&changed, slot / 64, (uint64_t)cells << slot % 64);
        pack_codes(packed_codes + count, strip->codes, cells);
        pack_slots(packed + count, slot, cells);
        count += (size_t)__builtin_popcount(cells);
    }
    digest_packed(work, plane, count);
    return strip;
}

void cd_narrow_apply(struct cd_work *work, const weft_event *strips)
{
    const struct cd_strip *strip = (const struct cd_strip *)((const weft_devs_message *)strips->data + 1);
    const struct cd_strip *end = strip + (strips->size - sizeof(weft_devs_message)) / sizeof *strip;
    enum { AT_ONCE = 128 };
    const ptrdiff_t most =
        (ptrdiff_t)(work->narrow->most_strips <= AT_ONCE ? work->narrow->most_strips - 1 : AT_ONCE);
    bool logs = logs_pieces(work, (size_t)(end - strip));
    while (strip && strip < end)
        strip = apply_some(work, strip, end - strip > most ? strip + most : end, logs);
    if (!strip) {
        cd_refuse_parcel(work);
        return;
    }
    cd_note_output(work);
    if (cd_is_published(work))
        cd_publish_entries(work, cd_entries_of_strips(work, strips));
}

void cd_narrow_mirror(struct cd_work *work, size_t word, ptrdiff_t to, uint64_t cells)
{
    bool logs = logs_pieces(work, 1);
    for (size_t plane = 0; plane < work->layout->visible_planes; plane++) {
        int8_t *codes = cd_codes_of(work, plane);
        for (size_t first = 0; first < 64; first += CD_STRIP) {
            uint32_t some = (uint32_t)(cells >> first);
            if (some && logs)
                cd_log_cells(work, codes + to + first, 1, some);
            if (some)
                store_cells(codes + to + first, codes + 64 * word + first, some);
        }
    }
}
