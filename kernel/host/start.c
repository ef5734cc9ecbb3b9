/* Dealing the objects to ranks and running their init. */
#include "host/sim.h"
#include "rank/compose.h"
#include "rank/execute.h"

static weft_status check_options(weft_sim *sim)
{
    const struct wf_options *options = &sim->options;
    if (options->virtual_ranks && sim->processes > 1)
        return weft_raise(sim, WEFT_ERROR_USAGE,
                          "the virtual cluster runs in one process, not under mpiexec");
    if (weft_ranks(sim) > WF_MOST_RANKS)
        return weft_raise(sim, WEFT_ERROR_USAGE, "a simulation may have at most %d ranks", WF_MOST_RANKS);
    if (!wf_options_slow_ranks(options->slow_ranks, NULL, options->virtual_ranks))
        return weft_raise(sim, WEFT_ERROR_USAGE,
                          "virtual-slow names a rank that virtual-ranks does not have");
    return WEFT_OK;
}

static int owner_of(weft_sim *sim, weft_id object, int ranks)
{
    if (sim->options.sync == WF_SEQUENTIAL)
        return 0;
    int rank = sim->partition ? sim->partition(sim->partition_context, object, ranks) : -1;
    if (rank != -1) {
        sim->model.pinned.items[object] = true;
        return rank;
    }
    if (sim->model.owners.items[object])
        return sim->model.owners.items[object] - 1;
    if (sim->options.partition == WF_ROUND_ROBIN)
        return (int)(object % (weft_id)ranks);
    return (int)((uint64_t)object * (uint64_t)ranks / sim->model.object_count);
}

static weft_status deal_objects(weft_sim *sim)
{
    int ranks = weft_ranks(sim);
    for (weft_id object = 0; object < sim->model.object_count; object++) {
        int rank = owner_of(sim, object, ranks);
        if (rank < 0 || rank >= ranks) {
            char name[WF_MESSAGE_SIZE / 4];
            weft_describe(sim, object, name, sizeof name);
            return weft_raise(sim, WEFT_ERROR_USAGE, "%s is assigned to rank %d, but there are %d", name,
                              rank, ranks);
        }
        sim->model.owners.items[object] = (uint16_t)rank;
    }
    return WEFT_OK;
}

static bool any_may_move(const weft_sim *sim)
{
    for (size_t i = 0; i < sim->model.runs.count; i++) {
        const struct wf_run *run = &sim->model.runs.items[i];
        for (weft_id id = run->first; run->group->type.movable && id < run->first + run->count; id++)
            if (!sim->model.pinned.items[id])
                return true;
    }
    return false;
}

static void add_rank(weft_sim *sim, size_t local_ranks, const weft_id *objects, size_t count)
{
    int index = sim->process + (int)sim->ranks.count;
    struct wf_rank *rank = wf_resize(&sim->memory, NULL, sizeof *rank);
    rank->node = (struct wf_node){.memory.source = &sim->source,
                                  .options = &sim->options,
                                  .clock = sim->cluster ? wf_cluster_clock(sim->cluster, index) : NULL,
                                  .rank = index,
                                  .ranks = weft_ranks(sim),
                                  .sim = sim};
    rank->model = &sim->model;
    rank->controls = &sim->controls;
    rank->budget = (struct wf_budget){&rank->node, &sim->memory, local_ranks};
    WF_PUSH(&sim->memory, sim->ranks, rank);
    struct wf_transport *transport = sim->cluster ? wf_cluster_transport(sim->cluster, index) : sim->network;
    wf_rank_compose(rank, weft_ranks(sim) > 1 ? transport : NULL, objects, count);
}

/* Sorts this process's objects by rank, in one pass however many virtual ranks there are. */
static void add_ranks(weft_sim *sim, size_t count)
{
    WF_ARRAY(weft_id) *shares = wf_resize(&sim->memory, NULL, count * sizeof *shares);
    for (weft_id id = 0; id < sim->model.object_count; id++) {
        size_t local = (size_t)(sim->model.owners.items[id] - sim->process);
        if (local < count)
            WF_PUSH(&sim->memory, shares[local], id);
    }
    for (size_t i = 0; i < count; i++) {
        add_rank(sim, count, shares[i].items, shares[i].count);
        wf_resize(&sim->memory, shares[i].items, 0);
    }
    wf_resize(&sim->memory, shares, 0);
}

static weft_status build_ranks(weft_sim *sim, void *unused)
{
    (void)unused;
    /* A sequential run on several ranks keeps all objects on rank 0, and the others only follow GVT. */
    bool lone = weft_ranks(sim) == 1;
    sim->controls.sync = sim->options.sync > WF_SEQUENTIAL ? sim->options.sync
                         : lone                            ? WF_SEQUENTIAL
                                                           : WF_OPTIMISTIC;
    sim->model.objects = wf_resize(&sim->memory, NULL, (sim->model.object_count + 1) * sizeof(weft_object *));
    if (sim->options.virtual_ranks)
        sim->cluster = wf_cluster_new(&sim->memory, &sim->options);
    if (sim->cluster && sim->options.audit)
        sim->controls.audit = wf_sim_audit;
    if (lone || sim->options.sync == WF_SEQUENTIAL || !any_may_move(sim))
        sim->controls.balancer = (weft_balancer){0};
    size_t local_ranks = sim->cluster ? sim->options.virtual_ranks : 1;
    add_ranks(sim, local_ranks);
    if (sim->options.memory_mb == 0)
        wf_source_recycle(&sim->source);
    if (sim->controls.sync == WF_OPTIMISTIC)
        wf_headroom_watch(&sim->source.headroom, &sim->source.host,
                          sim->options.memory_mb * 0x1p20 * (double)local_ranks);
    return WEFT_OK;
}

weft_status wf_sim_build(weft_sim *sim)
{
    if (sim->failure)
        return wf_sim_fail(sim, sim->failure, "");
    if (sim->stage != WF_BUILDING)
        return weft_raise(sim, WEFT_ERROR_USAGE, "the run has already started");
    weft_status status = check_options(sim);
    if (status)
        return status;
    status = deal_objects(sim);
    if (!status)
        status = wf_collective(sim, build_ranks, NULL);
    if (status)
        return wf_sim_fail(sim, status, sim->error);
    sim->stage = WF_STARTED;
    if (sim->options.guard)
        wf_guard_install(&sim->controls.guard);
    return WEFT_OK;
}

static weft_status run_inits(weft_sim *sim, void *unused)
{
    (void)unused;
    if (wf_sim_is_crowded(sim))
        wf_sim_init_crowded(sim);
    else
        for (size_t i = 0; i < sim->ranks.count; i++)
            wf_execute_inits(sim->ranks.items[i]);
    return WEFT_OK;
}

weft_status weft_start(weft_sim *sim)
{
    weft_status status = wf_sim_build(sim);
    if (status)
        return status;
    status = wf_collective(sim, run_inits, NULL);
    sim->started_at = wf_wall_seconds();
    return status ? wf_sim_fail(sim, status, sim->error) : WEFT_OK;
}
