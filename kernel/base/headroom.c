#include "base/headroom.h"

#include <sys/mman.h>

#include "base/pages.h"

enum { LEAST_MARGIN = 4 << 20, RESERVE = 2 << 20, RESERVE_PART = 8 };
/* Each shortage lasts twice as long as the last, up to a point, since undoing all speculation is dear. */
enum { REVIEWS_A_TRIAL = 1024, MOST_DOUBLINGS = 8 };

/* Not from malloc, which may keep the addresses when they are freed, and for blocks of that size only. The
 * pages are never touched. */
static void *borrow(const weft_host *host, size_t size)
{
    if (host->allocate)
        return host->allocate(host->context, size);
    void *room = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return room == MAP_FAILED ? NULL : room;
}

static void give_back(const weft_host *host, void *room, size_t size)
{
    if (host->release)
        host->release(host->context, room);
    else
        munmap(room, size);
}

void wf_headroom_watch(struct wf_headroom *headroom, const weft_host *host, double limit)
{
    /* A host sees what its own allocator is asked for, and has been promised the limit. */
    bool bounded = host->allocate && limit > 0 && limit < (double)PTRDIFF_MAX;
    headroom->host = host;
    headroom->mapped_from = host->allocate ? 0 : wf_pages_threshold();
    headroom->most = bounded ? (size_t)limit : PTRDIFF_MAX;
    size_t part = headroom->most / RESERVE_PART + 1;
    headroom->reserve_size = part < RESERVE ? part : RESERVE;
    wf_headroom_doubt(headroom);
}

void wf_headroom_release(struct wf_headroom *headroom)
{
    if (headroom->reserve)
        give_back(headroom->host, headroom->reserve, headroom->reserve_size);
    headroom->reserve = NULL;
}

static size_t within_bounds(const struct wf_headroom *headroom, size_t size)
{
    size_t left = headroom->most > headroom->held ? headroom->most - headroom->held : 0;
    return size < left ? size : left;
}

static bool could_get(struct wf_headroom *headroom, size_t size)
{
    size_t margin = headroom->held / 2 > LEAST_MARGIN ? headroom->held / 2 : LEAST_MARGIN;
    size = within_bounds(headroom, size > margin ? size : margin);
    if (!size || headroom->held + size <= headroom->ceiling)
        return true;
    size = within_bounds(headroom, size + size / 4); /* so that steady growth needs few trials */
    void *room = size < headroom->refused ? borrow(headroom->host, size) : NULL;
    if (room) {
        give_back(headroom->host, room, size);
        headroom->ceiling = headroom->held + size;
    } else if (size < headroom->refused) {
        headroom->refused = size;
    }
    return room;
}

bool wf_headroom_has(struct wf_headroom *headroom, size_t size)
{
    return !headroom->host || (!headroom->is_short && could_get(headroom, size));
}

bool wf_headroom_can_promise(struct wf_headroom *headroom, size_t size)
{
    return within_bounds(headroom, size) == size && wf_headroom_has(headroom, size);
}

static bool is_ample(struct wf_headroom *headroom)
{
    if (!could_get(headroom, 0))
        return false;
    if (!headroom->reserve)
        headroom->reserve = borrow(headroom->host, headroom->reserve_size);
    return headroom->reserve;
}

void wf_headroom_review(struct wf_headroom *headroom)
{
    if (!headroom->host)
        return;
    if (!headroom->reviews_left--) {
        headroom->reviews_left = REVIEWS_A_TRIAL;
        wf_headroom_doubt(headroom);
        headroom->is_short = headroom->is_short && !is_ample(headroom);
    }
    if (!headroom->is_short && !is_ample(headroom))
        wf_headroom_lose(headroom);
}

void wf_headroom_lose(struct wf_headroom *headroom)
{
    if (!headroom->host || headroom->is_short)
        return;
    wf_headroom_release(headroom);
    headroom->is_short = true;
    unsigned doublings = headroom->shortages < MOST_DOUBLINGS ? headroom->shortages : MOST_DOUBLINGS;
    headroom->reviews_left = (size_t)REVIEWS_A_TRIAL << doublings;
    headroom->shortages++;
}
