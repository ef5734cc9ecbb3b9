/* A simulation as one process sees it. */
#ifndef WF_SIM_H
#define WF_SIM_H

#include "base/mode.h"
#include "rank/rank.h"
#include "transport/virtual.h"

enum wf_stage { WF_BUILDING, WF_STARTED, WF_FINISHED };
enum { WF_MOST_RANKS = UINT16_MAX - 1, WF_MOST_OBJECTS = 1 << 30 };

struct weft_sim {
    struct wf_source source;
    struct wf_memory memory;
    struct wf_options options;
    enum wf_stage stage;

    struct wf_model model;
    uint64_t identity;
    weft_partition_fn *partition;
    void *partition_context;
    void *throttle_plugin, *balancer_plugin;

    int process, processes;
    struct wf_transport *network; /* NULL in a lone process */
    struct wf_cluster *cluster;
    WF_ARRAY(struct wf_rank *) ranks; /* this process's */
    struct wf_controls controls;

    bool requested;
    size_t ranks_in_leg;
    bool escaped; /* memory ran out part-way through a change, so queues may be inconsistent */
    struct wf_stamp least_injected;
    uint64_t injections;

    double created_at, started_at, finished_at;
    uint64_t digest;
    struct wf_counters *results; /* of every rank, once finished */
    WF_ARRAY(weft_sample) samples;
    WF_ARRAY(weft_offender) offenders;
    WF_ARRAY(weft_span) spans;
    WF_ARRAY(weft_rollback) rollbacks;

    weft_status failure; /* of the run: final */
    char failure_message[WF_MESSAGE_SIZE], error[WF_MESSAGE_SIZE];
};

/* The rank of this process that runs an object, or NULL. */
static inline struct wf_rank *wf_rank_with(const weft_sim *sim, weft_id object)
{
    return sim->model.objects[object] ? sim->ranks.items[sim->model.owners.items[object] - sim->process]
                                      : NULL;
}

/* host/sim.c */
weft_status wf_sim_fail(weft_sim *sim, weft_status status, const char *message);

/* Runs `body`, turning a failed wf_take() under it into WEFT_ERROR_MEMORY. */
weft_status wf_attempt(weft_sim *sim, weft_status (*body)(weft_sim *, void *), void *argument);

/* The same for a body that other processes wait on: they cannot be told, so the job is ended. */
weft_status wf_collective(weft_sim *sim, weft_status (*body)(weft_sim *, void *), void *argument);

/* host/plugins.c: resolve the "throttle" and "balance" options, loading a plug-in if they name one. */
weft_status wf_balancer_choose(weft_sim *sim, const char *name);
weft_status wf_throttle_choose(weft_sim *sim, const char *name);

/* host/audit.c */
void wf_sim_audit(weft_sim *sim);

/* host/start.c: builds the ranks and their objects, with zeroed state. */
weft_status wf_sim_build(weft_sim *sim);

/* host/crowded.c. Collective: whether the model had better start gathered; and then, running the inits. */
bool wf_sim_is_crowded(weft_sim *sim);
void wf_sim_init_crowded(weft_sim *sim);

/* host/finish.c: the most bytes that this process has had resident. */
uint64_t wf_peak_memory(void);

/* host/drive.c: undoes all speculation and empties the network. Collective. */
weft_status wf_sim_settle(weft_sim *sim);

/* host/collective.c: once the processes have joined, refuses those that would not compute alike. */
weft_status wf_sim_joined(weft_sim *sim);

/* host/collective.c. These wait, yielding the core. */
void wf_send_and_wait(weft_sim *sim, int to, const void *data, size_t size);
struct wf_packet wf_wait_for(weft_sim *sim, int from);
void wf_broadcast(weft_sim *sim, void *data, size_t size);

#endif
