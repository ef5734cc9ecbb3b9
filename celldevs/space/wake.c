/* From the slots that changed to the cells that read them. */
#include "narrow/narrow.h"
#include "space/backlog.h"

static void copy_cells(double *to, const double *from, uint64_t cells)
{
    for (size_t first = 0; cells; first += CD_OCTET, cells >>= CD_OCTET) {
        __builtin_prefetch(to + first + CD_BLOCK, 1);
        if ((uint8_t)cells == UINT8_MAX)
            memcpy(to + first, from + first, CD_OCTET * sizeof *to);
        else
            CD_EACH_BIT (lane, (uint8_t)cells)
                to[first + lane] = from[first + lane];
    }
}

static void mirror_numbers(struct cd_work *work, size_t word, ptrdiff_t first, uint64_t cells)
{
    /* A tile with so many has a word's slack. */
    bool many = cells == UINT64_MAX || (cells & (cells - 1) && cd_count_bits(cells) >= CD_DENSE_FROM);
    for (size_t plane = 0; plane < work->layout->visible_planes; plane++) {
        double *numbers = cd_plane(work, plane);
        if (many) {
            cd_will_write_slots(work, plane, (size_t)first, CD_LANES);
            copy_cells(numbers + first, numbers + 64 * word, cells);
        }
        CD_EACH_BIT (lane, many ? 0 : cells) {
            size_t slot = (size_t)first + lane;
            cd_will_write_slots(work, plane, slot, 1);
            numbers[slot] = numbers[64 * word + lane];
        }
    }
}

static void mirror_word(struct cd_work *work, const struct cd_target *mirror, size_t word, uint64_t cells)
{
    ptrdiff_t first = (ptrdiff_t)(64 * word) + mirror->shift;
    if (work->codes)
        cd_narrow_mirror(work, word, first, cells);
    else
        mirror_numbers(work, word, first, cells);
    cd_mark_from(&work->changed, first, cells);
}

static void walk_mirror(struct cd_work *work, const struct cd_target *mirror)
{
    for (const uint32_t *octet = mirror->octets; *octet != CD_NO_SLOT;) {
        size_t word = *octet / 64;
        uint64_t cells = work->changed.bits[word] & mirror->cells[word];
        if (cells)
            mirror_word(work, mirror, word, cells);
        while (*octet / 64 == word)
            octet++;
    }
}

static bool has_mostly_changed(const struct cd_work *work)
{
    size_t blocks = 0;
    for (size_t group = 0; group < work->changed.groups; group++)
        blocks += cd_count_bits(work->changed.blocks[group]);
    return 2 * blocks * CD_BLOCK_WORDS > work->layout->words;
}

static void walk_changes(struct cd_work *work)
{
    const struct cd_tile *tile = work->tile;
    for (size_t group = 0; group < work->changed.groups; group++) {
        CD_EACH_BIT (bit, work->changed.blocks[group]) {
            for (size_t word = (64 * group + bit) * CD_BLOCK_WORDS, end = word + CD_BLOCK_WORDS; word < end;
                 word++) {
                uint64_t cells = work->changed.bits[word] & tile->mirrored[word];
                for (size_t i = 0; cells && i < tile->mirror_count; i++)
                    if (cells & tile->mirrors[i].cells[word])
                        mirror_word(work, &tile->mirrors[i], word, cells & tile->mirrors[i].cells[word]);
            }
        }
    }
}

void cd_mirror_changes(struct cd_work *work)
{
    const struct cd_tile *tile = work->tile;
    if (!tile->mirror_count)
        return;
    for (size_t i = 0; cd_has_backlog(work) && i < tile->mirror_count; i++)
        cd_backlog_store(work, &tile->mirrors[i]);
    if (has_mostly_changed(work))
        for (size_t i = 0; i < tile->mirror_count; i++)
            walk_mirror(work, &tile->mirrors[i]);
    else
        walk_changes(work);
}

static void find_woken_blocks(struct cd_work *work)
{
    const struct cd_layout *layout = work->layout;
    size_t groups = work->changed.groups, past_last = layout->words / CD_BLOCK_WORDS % 64;
    for (size_t group = 0; group < groups; group++) {
        uint64_t blocks = work->changed.blocks[group];
        for (size_t i = 0; blocks && i < layout->reader_blocks.count; i++) {
            ptrdiff_t distance = layout->reader_blocks.items[i];
            size_t to = group + (size_t)(distance >> 6);
            if (to < groups)
                work->woken_blocks[to] |= blocks << (distance & 63);
            if (to + 1 < groups)
                work->woken_blocks[to + 1] |= blocks >> 1 >> (63 - (distance & 63));
        }
    }
    if (past_last)
        work->woken_blocks[groups - 1] &= (1ULL << past_last) - 1;
}

static inline struct cd_woken *wake_word(const struct cd_work *work, size_t word, uint64_t cells,
                                         struct cd_woken *end)
{
    if (!cells || word >= work->layout->words || !(cells &= work->tile->interior[word]))
        return end;
    if (end > work->awake.items && end[-1].word == word)
        end[-1].cells |= cells;
    else
        *end++ = (struct cd_woken){word, cells};
    return end;
}

/* Where delays vary, as in a fire, most calls change one cell or none. */
static void wake_readers_of(struct cd_work *work, size_t slot)
{
    const struct cd_readers *run = work->layout->readers.items;
    struct cd_woken *end = work->awake.items;
    for (size_t left = work->layout->readers.count; left--; run++) {
        ptrdiff_t first = (ptrdiff_t)slot + run->first;
        end = wake_word(work, (size_t)(first >> 6), run->cells << (first & 63), end);
        end = wake_word(work, (size_t)((first >> 6) + 1), run->cells >> 1 >> (63 - (first & 63)), end);
    }
    work->awake.count = (size_t)(end - work->awake.items);
}

void cd_wake_readers(struct cd_work *work)
{
    size_t slot = cd_take_lone_mark(&work->changed);
    if (slot == CD_NO_MARKS) {
        work->awake.count = 0;
        return;
    }
    if (slot != CD_MANY_MARKS) {
        wake_readers_of(work, slot);
        return;
    }
    const struct cd_waking waking = {work->changed.bits, work->tile->interior, work->layout->reaches,
                                     work->batch.neighbors, work->layout->reads_itself && !work->codes};
    struct cd_woken *end = work->awake.items;
    find_woken_blocks(work);
    for (size_t group = 0; group < work->changed.groups; group++) {
        if (work->woken_blocks[group])
            end = work->lanes->wake(&waking, 64 * group, work->woken_blocks[group], end);
        work->woken_blocks[group] = 0;
    }
    work->awake.count = (size_t)(end - work->awake.items);
    cd_marks_clear(&work->changed);
}
