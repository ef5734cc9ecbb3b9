#include "space/changes.h"

#include <string.h>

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

/* False if the runs are too short to be worth merging. */
static bool find_runs(struct cd_changes *changes, struct cd_context *context)
{
    const weft_change *at = changes->list.items, *end = at + changes->list.count;
    for (changes->runs.count = 0; at < end && changes->runs.count <= changes->list.count / LONG_RUN;) {
        struct cd_run run = {key_of(at, PORT_BITS), at, NULL};
        for (uint64_t last = run.key; at < end && key_of(at, PORT_BITS) >= last; at++)
            last = key_of(at, PORT_BITS);
        run.end = at;
        CD_PUSH(context, changes->runs, run);
    }
    return at == end;
}

static bool goes_first(const struct cd_run *a, const struct cd_run *b)
{
    return a->key != b->key ? a->key < b->key : a->next < b->next;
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

/* Tiles interleave a row at a time, so the heap is consulted once a row and not once a change. */
static void merge_runs(struct cd_changes *changes)
{
    struct cd_run *heap = changes->runs.items;
    size_t count = changes->runs.count;
    for (size_t i = count / 2; i--;)
        sift_down(heap, count, i);
    for (weft_change *to = changes->spare.items; count;) {
        uint64_t rival = count > 1 ? heap[1].key : UINT64_MAX;
        rival = count > 2 && heap[2].key < rival ? heap[2].key : rival;
        const weft_change *next = heap->next, *end = heap->end;
        do
            *to++ = *next++;
        while (next < end && key_of(next, PORT_BITS) < rival);
        *heap = next < end ? (struct cd_run){key_of(next, PORT_BITS), next, end} : heap[--count];
        sift_down(heap, count, 0);
    }
    adopt_spare(changes);
}

void cd_sort_changes(struct cd_changes *changes, const struct cd_space *space)
{
    struct cd_context *context = &space->model->context;
    if (changes->list.count <= FEW_CHANGES) {
        insertion_sort(changes->list.items, changes->list.count);
        return;
    }
    CD_RESERVE(context, changes->spare, changes->list.count);
    if (!find_runs(changes, context))
        radix_sort(changes, space);
    else if (changes->runs.count > 1)
        merge_runs(changes);
}
