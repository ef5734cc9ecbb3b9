#include "space/changes.h"

#include <string.h>

#include "space/tile.h"

enum { FEW_CHANGES = 48, LONG_RUN = 256, RADIX_BITS = 11, PORT_BITS = 16 };

static uint64_t key_of(const weft_change *change, unsigned port_bits)
{
    return (uint64_t)change->cell << port_bits | change->port;
}

static unsigned bits_for(size_t count)
{
    return count > 1 ? 64 - (unsigned)__builtin_clzll(count - 1) : 0;
}

static void insertion_sort(weft_change *items, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        weft_change change = items[i];
        size_t at = i;
        for (; at && key_of(&items[at - 1], PORT_BITS) > key_of(&change, PORT_BITS); at--)
            items[at] = items[at - 1];
        items[at] = change;
    }
}

static void adopt_spare(struct cd_changes *changes)
{
    struct cd_change_list old = changes->list;
    changes->list = changes->spare;
    changes->list.count = old.count;
    changes->spare = old;
}

static void radix_pass(struct cd_changes *changes, unsigned port_bits, unsigned shift, unsigned bits)
{
    size_t starts[(1 << RADIX_BITS) + 1], mask = ((size_t)1 << bits) - 1;
    struct cd_change_list from = changes->list;
    memset(starts, 0, (mask + 2) * sizeof *starts);
    for (size_t i = 0; i < from.count; i++)
        starts[(key_of(&from.items[i], port_bits) >> shift & mask) + 1]++;
    for (size_t digit = 0; digit < mask; digit++)
        starts[digit + 1] += starts[digit];
    for (size_t i = 0; i < from.count; i++)
        changes->spare.items[starts[key_of(&from.items[i], port_bits) >> shift & mask]++] = from.items[i];
    adopt_spare(changes);
}

static void radix_sort(struct cd_changes *changes, const struct cd_space *space)
{
    unsigned port_bits = bits_for(space->program.ports.count), bits = port_bits + bits_for(space->cells);
    unsigned most = changes->list.count < 4096 ? 8 : RADIX_BITS, passes = (bits + most - 1) / most;
    for (unsigned pass = 0; pass < passes; pass++)
        radix_pass(changes, port_bits, pass * ((bits + passes - 1) / passes), (bits + passes - 1) / passes);
}

static inline size_t record_size(const struct cd_space *space)
{
    return sizeof(struct cd_record) + space->program.width * sizeof(double);
}

static inline uint64_t key_at(const char *at)
{
    const struct cd_record *record = (const struct cd_record *)at;
    return (uint64_t)record->cell << PORT_BITS | record->index;
}

/* Returns where the next change goes. A damaged checkpoint may name a cell that is not there. */
static inline weft_change *convert(weft_change *to, const char *at, size_t width, size_t cells)
{
    const struct cd_record *record = (const struct cd_record *)at;
    const double *value = (const double *)(record + 1);
    double length =
        width > 1 && value[width - 1] > 0 && value[width - 1] < (double)width ? value[width - 1] : 0;
    if (record->cell < cells)
        *to++ = (weft_change){record->cell, (uint16_t)record->index, (uint16_t)length, value[0], value};
    return to;
}

/* False if there are more than `most`, and so too short to be worth merging. */
static bool find_runs(struct cd_changes *changes, const struct cd_space *space, size_t most)
{
    size_t size = record_size(space);
    changes->runs.count = 0;
    for (size_t i = 0; i < changes->reports.count; i++) {
        for (const char *at = changes->reports.items[i].next, *end = changes->reports.items[i].end;
             at < end;) {
            if (changes->runs.count == most)
                return false;
            struct cd_run run = {at, NULL, key_at(at), changes->runs.count};
            for (uint64_t last = run.key; at < end && key_at(at) >= last; at += size)
                last = key_at(at);
            run.end = at;
            CD_PUSH(&space->model->context, changes->runs, run);
        }
    }
    return true;
}

static bool goes_first(const struct cd_run *a, const struct cd_run *b)
{
    return a->key != b->key ? a->key < b->key : a->ordinal < b->ordinal;
}

static void sift_down(struct cd_run *heap, size_t count, size_t at)
{
    struct cd_run run = heap[at];
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && goes_first(&heap[child + 1], &heap[child]);
        if (goes_first(&run, &heap[child]))
            break;
        heap[at] = heap[child];
    }
    heap[at] = run;
}

/* How many of `count` changes the observer may get in one call. */
static size_t piece_of(const weft_cells *model, size_t count)
{
    return model->most_changes && model->most_changes < count ? model->most_changes : count;
}

/* Gives the observer the list, in pieces if it has asked for that. */
static void tell(const struct cd_changes *changes, const struct cd_space *space, double time)
{
    const weft_cells *model = space->model;
    for (size_t at = 0, piece; (piece = piece_of(model, changes->list.count - at)); at += piece)
        model->observer(model->observer_context, time, space->index, changes->list.items + at, piece);
}

/* Lists the next changes, up to `most`. Tiles interleave a row at a time, so the heap is consulted once a row
 * and not once a change. */
static void merge_some(struct cd_changes *changes, const struct cd_space *space, size_t most)
{
    struct cd_run *heap = changes->runs.items;
    size_t count = changes->runs.count, size = record_size(space), width = space->program.width,
           cells = space->cells;
    weft_change *to = changes->list.items, *full = to + most;
    while (count && to < full) {
        uint64_t rival = count > 1 ? heap[1].key : UINT64_MAX;
        rival = count > 2 && heap[2].key < rival ? heap[2].key : rival;
        const char *next = heap->next, *end = heap->end;
        do {
            to = convert(to, next, width, cells);
            next += size;
        } while (next < end && key_at(next) < rival && to < full);
        *heap = next < end ? (struct cd_run){next, end, key_at(next), heap->ordinal} : heap[--count];
        sift_down(heap, count, 0);
    }
    changes->runs.count = count;
    changes->list.count = (size_t)(to - changes->list.items);
}

static void merge_and_tell(struct cd_changes *changes, const struct cd_space *space, double time,
                           size_t count)
{
    size_t most = piece_of(space->model, count);
    CD_RESERVE(&space->model->context, changes->list, most);
    for (size_t i = changes->runs.count / 2; i--;)
        sift_down(changes->runs.items, changes->runs.count, i);
    while (changes->runs.count) {
        merge_some(changes, space, most);
        tell(changes, space, time);
    }
}

static void convert_and_sort(struct cd_changes *changes, const struct cd_space *space)
{
    weft_change *to = changes->list.items;
    for (size_t i = 0; i < changes->reports.count; i++)
        for (const char *at = changes->reports.items[i].next; at < changes->reports.items[i].end;
             at += record_size(space))
            to = convert(to, at, space->program.width, space->cells);
    changes->list.count = (size_t)(to - changes->list.items);
    if (changes->list.count <= FEW_CHANGES) {
        insertion_sort(changes->list.items, changes->list.count);
        return;
    }
    CD_RESERVE(&space->model->context, changes->spare, changes->list.count);
    radix_sort(changes, space);
}

void cd_tell_changes(struct cd_changes *changes, const struct cd_space *space, double time)
{
    size_t bytes = 0;
    for (size_t i = 0; i < changes->reports.count; i++)
        bytes += (size_t)(changes->reports.items[i].end - changes->reports.items[i].next);
    size_t count = bytes / record_size(space);
    if (count > FEW_CHANGES && find_runs(changes, space, 1 + count / LONG_RUN)) {
        merge_and_tell(changes, space, time, count);
        return;
    }
    CD_RESERVE(&space->model->context, changes->list, count);
    convert_and_sort(changes, space);
    tell(changes, space, time);
}
