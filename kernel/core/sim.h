/* A simulation as one process sees it. */
#ifndef WF_SIM_H
#define WF_SIM_H

#include <stdatomic.h>

#include "core/rank.h"

enum wf_stage { WF_BUILDING, WF_STARTED, WF_FINISHED };
enum { WF_MOST_RANKS = UINT16_MAX - 1, WF_MOST_OBJECTS = 1 << 30 };

struct weft_sim {
    struct wf_source source;
    struct wf_memory memory;
    struct wf_options options;
    enum wf_stage stage;

    WF_ARRAY(struct wf_group) groups;
    size_t object_count;
    WF_ARRAY(uint16_t) owners; /* before the start, 1 + the rank from weft_place(), or 0 */
    weft_object **objects;     /* NULL for those of other processes */
    double lookahead;          /* the least of any type */
    uint64_t identity;
    weft_partition_fn *partition;
    void *partition_context;
    weft_output_fn *output;
    void *output_context;
    weft_throttle throttle;
    void *plugin;

    int process, processes;
    struct wf_transport *network; /* NULL in a lone process */
    struct wf_cluster *cluster;
    WF_ARRAY(struct wf_rank *) ranks; /* this process's */
    enum wf_sync sync;                /* the option, resolved */

    bool requested;
    size_t ranks_in_leg;
    _Atomic weft_id running;
    atomic_bool pause;
    bool pause_owed; /* agreed too late to cut the last request short, so it ends the next */
    double host_lookahead, least_injected;
    uint64_t injections;

    double created_at, started_at, finished_at;
    uint64_t digest;
    struct wf_counters *results; /* of every rank, once finished */
    WF_ARRAY(weft_sample) samples;
    WF_ARRAY(weft_offender) offenders;

    weft_status failure; /* of the run: final */
    char failure_message[WF_MESSAGE_SIZE], error[WF_MESSAGE_SIZE];
};

/* host/sim.c */
const struct wf_group *wf_group_of(const weft_sim *sim, weft_id object);
weft_status wf_sim_fail(weft_sim *sim, weft_status status, const char *message);

/* Runs `body`, turning a failed wf_take() under it into WEFT_ERROR_MEMORY. */
weft_status wf_guarded(weft_sim *sim, weft_status (*body)(weft_sim *, void *), void *argument);

/* The same for a body that other processes wait on: they cannot be told, so the job is ended. */
weft_status wf_collective(weft_sim *sim, weft_status (*body)(weft_sim *, void *), void *argument);

/* host/start.c: builds the ranks and their objects, with zeroed state. */
weft_status wf_sim_build(weft_sim *sim);

/* host/drive.c: undoes all speculation and empties the network. Collective. */
weft_status wf_sim_settle(weft_sim *sim);

/* host/collective.c. These wait, yielding the core. */
void wf_send_and_wait(weft_sim *sim, int to, const void *data, size_t size);
struct wf_packet wf_wait_for(weft_sim *sim, int from);
void wf_broadcast(weft_sim *sim, void *data, size_t size);

#endif
