#include "balance/gather.h"

#include <math.h>

/* Gathered, the same work is quicker, as no state is saved. */
static const double gathered_share = 0.9;
static const double shared_core = 0.8, one_core = 1.2, idle_core = 0.5;
static const double least_patience = 0.02, first_stay = 4, stay_a_price = 40;
enum { SCHEDULER_PATIENCE = 10, SURVEYS_OF_PATIENCE = 4, SHORTEST_STAY_PART = 100 };
/* Under a quota no host does better, so each hop from one to the next waits 2^HOP_BACKOFF times as long. */
enum { HOP_BACKOFF = 3 };

/* Gathering waits until as much has been lost as it would cost. */
static double patience(const struct wf_gathering *gathering)
{
    return fmax(least_patience, gathering->price);
}

static double seconds_lost(const weft_balance_view *view)
{
    double work = 0, cores = 0, least_share = 1, fastest = INFINITY;
    for (int rank = 0; rank < view->ranks; rank++) {
        work += view->loads[rank].work;
        cores += view->loads[rank].core_share;
        least_share = fmin(least_share, view->loads[rank].core_share);
    }
    /* Ranks that take turns on one core all seem slow, though the host would have it to itself. */
    for (const weft_rank_load *load = view->loads; load < view->loads + view->ranks; load++)
        fastest =
            fmin(fastest, load->seconds_per_work * (cores < one_core ? fmax(load->core_share, 0.5) : 1));
    return least_share < shared_core ? view->seconds - gathered_share * work * fastest : -view->seconds;
}

static bool host_shares(const struct wf_gathering *gathering, const weft_balance_view *view)
{
    return view->loads[gathering->host].core_share < shared_core;
}

/* Cores may have been idle all along, as under a quota, so only one that has fallen idle cuts a stay short.
 */
static bool has_stayed(const struct wf_gathering *gathering, const weft_balance_view *view)
{
    if (view->idle_cores < idle_core)
        return false;
    bool is_freed = gathering->lacked_core && view->idle_cores >= idle_core && !host_shares(gathering, view);
    return gathering->stayed > gathering->stay / (is_freed ? SHORTEST_STAY_PART : 1);
}

bool wf_gathering_is_due(struct wf_gathering *gathering, const weft_balance_view *view)
{
    if (gathering->too_large)
        return false;
    if (view->began_gathered && gathering->stay == 0)
        *gathering = (struct wf_gathering){WF_GATHERED, .lacked_core = true, .stay = first_stay};
    if (gathering->phase == WF_SPREAD) {
        /* One long pause is not a shared core. */
        double lost = fmin(seconds_lost(view), patience(gathering) / SURVEYS_OF_PATIENCE);
        gathering->crowded = fmax(gathering->crowded + lost, 0);
        return gathering->crowded > patience(gathering);
    }
    /* A rank takes in only so much at a stop. */
    if (gathering->phase == WF_ARRIVING && view->moves_refused)
        return true;
    gathering->phase = WF_GATHERED;
    /* The system will soon move a rival off the host's core, unless both are bound to it. A core that is left
     * idle shows that they are; and with none, another host would do no better. */
    bool has_better = host_shares(gathering, view) && !(view->idle_cores < idle_core);
    double lost = ldexp(view->seconds, -HOP_BACKOFF * gathering->hops) /
                  (isnan(view->idle_cores) ? SCHEDULER_PATIENCE : 1);
    gathering->crowded = has_better ? gathering->crowded + lost : 0;
    gathering->stayed += view->seconds;
    gathering->lacked_core |= view->idle_cores < idle_core;
    return has_stayed(gathering, view) || gathering->crowded > patience(gathering);
}

static size_t bytes_off(int host, const weft_load *objects, size_t count)
{
    size_t bytes = 0;
    for (size_t i = 0; i < count; i++)
        bytes += objects[i].rank != host ? objects[i].bytes : 0;
    return bytes;
}

static bool fits_one_rank(const weft_load *objects, size_t count, int ranks)
{
    size_t total = bytes_off(-1, objects, count), growth = total - total / (size_t)ranks;
    return growth <= (ranks == 2 ? WF_LARGEST_DOUBLING : WF_SMALL_GROWTH);
}

static void begin(struct wf_gathering *gathering, const weft_balance_view *view, const weft_load *objects,
                  size_t count)
{
    if (!fits_one_rank(objects, count, view->ranks)) {
        *gathering = (struct wf_gathering){.phase = WF_SPREAD, .too_large = true};
        return;
    }
    bool was_spread = gathering->phase == WF_SPREAD;
    gathering->host = (gathering->host + !was_spread) % view->ranks;
    gathering->price = (double)bytes_off(gathering->host, objects, count) * view->seconds_per_byte;
    /* To put it off costs another stop. */
    if (was_spread && gathering->crowded + view->stop_seconds < gathering->price)
        return;
    gathering->phase = WF_ARRIVING;
    gathering->missing = SIZE_MAX;
    gathering->stay =
        fmax(fmax((1 + was_spread) * gathering->stay, first_stay), stay_a_price * gathering->price);
    gathering->stayed = was_spread ? 0 : gathering->stayed;
    gathering->hops += !was_spread;
    gathering->lacked_core = false;
}

bool wf_gathering_plan(struct wf_gathering *gathering, const weft_balance_view *view,
                       const weft_load *objects, size_t count, int *targets)
{
    if (gathering->phase != WF_SPREAD && has_stayed(gathering, view))
        *gathering = (struct wf_gathering){.host = gathering->host, .stay = gathering->stay};
    if (gathering->phase != WF_ARRIVING && gathering->crowded <= patience(gathering))
        return gathering->phase != WF_SPREAD;
    if (gathering->crowded > patience(gathering))
        begin(gathering, view, objects, count);
    if (gathering->phase == WF_SPREAD)
        return true;
    /* What did not come at the last stop has no room, and is not asked for again. */
    size_t missing = bytes_off(gathering->host, objects, count);
    gathering->phase = missing && missing < gathering->missing ? WF_ARRIVING : WF_GATHERED;
    gathering->missing = missing;
    gathering->crowded = 0;
    for (size_t i = 0; i < count; i++)
        targets[i] = gathering->host;
    return true;
}
