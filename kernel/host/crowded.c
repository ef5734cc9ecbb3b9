/* Starting two processes beside a busy one.
 *
 * The built-in balancer would soon gather their model on one. To find that out and to move the objects costs
 * a short run a fifth of its time or more, so rank 0 runs the init of rank 1's objects instead: its `guests`.
 * Only init shows how large an object is, so rank 0 begins with its own, and rank 1 waits to hear how many of
 * the others are left to it. */
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "balance/cores.h"
#include "balance/gather.h"
#include "base/pages.h"
#include "host/sim.h"
#include "object/residents.h"
#include "rank/execute.h"
#include "rank/leg.h"
#include "state/saving.h"

/* A share below this moves in no time, and its run is often over before that is due. */
enum { LEAST_SHARE = 1 << 18 };
enum { MOST_GROWTH = 3, GROWTH_COVER = 4, NAP_NANOSECONDS = 100000 };

static bool may_all_move(const struct wf_rank *rank)
{
    for (size_t i = 0; i < rank->residents.objects.count; i++)
        if (!wf_plan_may_move(rank->balancer, rank->residents.objects.items[i]))
            return false;
    return true;
}

/* Whoever names a protocol wants to see it run, unless they also ask for this. And the host's load must not
 * decide whether a model fits under a limit. */
static bool may_start_gathered(const weft_sim *sim)
{
    const struct wf_options *options = &sim->options;
    bool is_wanted =
        options->start_gathered == WF_START_GATHERED || (options->sync == WF_SYNC_AUTO && !options->filter);
    bool is_limited = options->memory_mb > 0 || wf_pages_threshold();
    return is_wanted && !is_limited && sim->controls.balancer.plan == wf_greedy_balancer.plan &&
           may_all_move(sim->ranks.items[0]);
}

struct consent {
    bool is_given;
    char host[HOST_NAME_MAX + 1];
};

/* Rank 1 stays awake for the answer, and so is one of the crowd. */
bool wf_sim_is_crowded(weft_sim *sim)
{
    if (sim->processes != 2 || sim->options.start_gathered == WF_START_SPREAD)
        return false;
    struct consent mine = {0};
    mine.is_given = may_start_gathered(sim) && !gethostname(mine.host, sizeof mine.host - 1);
    if (sim->process) {
        wf_send_and_wait(sim, 0, &mine, sizeof mine);
        return *(const bool *)wf_wait_for(sim, 0).data;
    }
    bool agreed = !memcmp(wf_wait_for(sim, 1).data, &mine, sizeof mine) && mine.is_given;
    bool is_crowded = agreed && (sim->options.start_gathered == WF_START_GATHERED || wf_host_is_crowded());
    wf_send_and_wait(sim, 1, &is_crowded, sizeof is_crowded);
    return is_crowded;
}

/* Rank 0's own objects stand for the guests: in size, and in whether they could be packed to spread again.
 * The process's `growth` over their inits also shows memory that the kernel does not count. */
static bool has_room_for_guests(struct wf_rank *rank, size_t growth)
{
    size_t own = wf_in_use(&rank->node.memory);
    return (own >= LEAST_SHARE || rank->node.options->start_gathered == WF_START_GATHERED) &&
           own <= WF_LARGEST_DOUBLING && growth <= WF_LARGEST_DOUBLING && may_all_move(rank) &&
           wf_headroom_has(&rank->node.memory.source->headroom, GROWTH_COVER * own);
}

/* Returns how many it took, from the first. An init may ask who else is on its rank, so all are at first. */
static size_t take_guests(struct wf_rank *rank, const weft_id *guests, size_t count)
{
    size_t most = MOST_GROWTH * wf_in_use(&rank->node.memory), taken = 0;
    for (size_t i = 0; i < count; i++)
        rank->model->owners.items[guests[i]] = 0;
    for (; taken < count && !rank->node.status && wf_in_use(&rank->node.memory) < most; taken++) {
        weft_object *object = wf_residents_add(&rank->call, rank->model, guests[taken]);
        wf_saving_choose(object, object->group->type.saving);
        wf_execute_init(rank, object);
    }
    return taken;
}

/* Sends on what the inits have queued for objects that stay with rank 1 after all. */
static void forward_events(struct wf_rank *rank)
{
    struct wf_event *event = wf_input_take_remote(&rank->input, rank->model->owners.items, 0);
    for (struct wf_event *next; event; event = next) {
        next = event->next;
        wf_channels_send_event(&rank->channels, 1, event, true);
        wf_channels_settle(&rank->channels, event);
    }
}

/* Asleep, so that the system can move rank 0 or its rival to this core. */
static size_t await_count(weft_sim *sim)
{
    struct wf_packet packet;
    while (!sim->network->receive(sim->network, WF_LANE_COLLECTIVE, 0, &packet))
        nanosleep(&(struct timespec){.tv_nsec = NAP_NANOSECONDS}, NULL);
    return *(const size_t *)packet.data;
}

void wf_sim_init_crowded(weft_sim *sim)
{
    struct wf_rank *rank = sim->ranks.items[0];
    uint16_t *owners = sim->model.owners.items;
    weft_id *guests = wf_resize(&sim->memory, NULL, (sim->model.object_count + 1) * sizeof *guests);
    size_t count = 0, taken;
    for (weft_id id = 0; id < sim->model.object_count; id++)
        if (owners[id])
            guests[count++] = id;
    if (sim->process) {
        taken = await_count(sim);
        for (size_t i = taken; i--;)
            wf_residents_remove(&sim->model, sim->model.objects[guests[i]]);
        rank->node.counters.migrations += taken;
    } else {
        rank->keeps_all = true; /* until it is known where the guests will be */
        size_t peak = wf_peak_memory();
        wf_execute_inits(rank);
        taken = has_room_for_guests(rank, wf_peak_memory() - peak) ? take_guests(rank, guests, count) : 0;
        wf_send_and_wait(sim, 1, &taken, sizeof taken);
    }
    for (size_t i = 0; i < count; i++)
        owners[guests[i]] = i >= taken;
    wf_resize(&sim->memory, guests, 0);
    wf_balancer_begin_gathered(rank->balancer, taken && taken == count);
    wf_leg_renumber(rank);
    if (sim->process)
        wf_execute_inits(rank);
    else if (taken < count)
        forward_events(rank);
}
