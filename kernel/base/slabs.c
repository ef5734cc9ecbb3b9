#include "base/slabs.h"

#include <stdbool.h>
#include <stdint.h>

struct free_block {
    struct wf_link link;
    size_t pool;
};

static bool lies_before(const void *a, const void *b)
{
    return (uintptr_t)a < (uintptr_t)b;
}

/* Takes `count` links, which is at least one, from the front of `list`, and returns them in order. */
static struct wf_link *take_sorted(struct wf_link **list, size_t count)
{
    struct wf_link *sorted = *list, **end = &sorted;
    if (count == 1) {
        *list = sorted->next;
        sorted->next = NULL;
        return sorted;
    }
    struct wf_link *halves[2];
    halves[0] = take_sorted(list, count / 2);
    halves[1] = take_sorted(list, count - count / 2);
    for (; halves[0] && halves[1]; end = &(*end)->next) {
        bool second = lies_before(halves[1], halves[0]);
        *end = halves[second];
        halves[second] = halves[second]->next;
    }
    *end = halves[!halves[0]];
    return sorted;
}

static struct wf_link *by_address(struct wf_link *list)
{
    size_t count = 0;
    for (const struct wf_link *link = list; link; link = link->next)
        count++;
    return count ? take_sorted(&list, count) : NULL;
}

static void push(struct wf_link **list, struct wf_link *link)
{
    link->next = *list;
    *list = link;
}

static struct wf_link *empty_pools(void **pools, size_t pool_count)
{
    struct wf_link *blocks = NULL;
    for (size_t pool = 0; pool < pool_count; pool++) {
        for (struct free_block *block; (block = pools[pool]);) {
            pools[pool] = block->link.next;
            block->pool = pool;
            push(&blocks, &block->link);
        }
    }
    return blocks;
}

/* Puts the blocks before `end` back, and returns the rest. */
static struct wf_link *refill_pools(void **pools, struct wf_link *blocks, uintptr_t end)
{
    for (struct wf_link *next; blocks && (uintptr_t)blocks < end; blocks = next) {
        void **pool = &pools[((struct free_block *)blocks)->pool];
        next = blocks->next;
        blocks->next = *pool;
        *pool = blocks;
    }
    return blocks;
}

struct wf_link *wf_slabs_take_empty(struct wf_link **slabs, void **pools, size_t pool_count, size_t grain)
{
    struct wf_link *blocks = by_address(empty_pools(pools, pool_count)), *empty = NULL;
    struct wf_link *link = by_address(*slabs);
    *slabs = NULL;
    for (struct wf_link *next; link; link = next) {
        const struct wf_slab *slab = (struct wf_slab *)link;
        uintptr_t at = ((uintptr_t)(slab + 1) + grain - 1) / grain * grain, end = (uintptr_t)slab->end;
        struct wf_link *rest = blocks = refill_pools(pools, blocks, at);
        for (; at < end && rest && (uintptr_t)rest == at; rest = rest->next)
            at += (((struct free_block *)rest)->pool + 1) * grain;
        blocks = at == end ? rest : blocks;
        next = link->next;
        push(at == end ? &empty : slabs, link);
    }
    refill_pools(pools, blocks, UINTPTR_MAX);
    return empty;
}
