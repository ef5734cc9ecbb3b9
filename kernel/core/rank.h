/* A rank: its objects and queues, and its part in the protocols.
 *
 * A run is a series of legs. Each carries the committed time up to a goal, and ends with the ranks
 * draining the network, so between legs nothing is in flight and the protocols start afresh. */
#ifndef WF_RANK_H
#define WF_RANK_H

#include <time.h>

#include "base/counters.h"
#include "core/object.h"
#include "queue/calendar.h"
#include "transport/virtual.h"

/* The handler call in progress. */
struct wf_call {
    struct wf_stamp now;
    uint32_t next_step;                /* of a send for the same time */
    struct wf_record *record;          /* NULL if the call cannot be undone */
    struct wf_event *sent, **sent_end; /* delivered after the handler returns */
    struct wf_outputs outputs;
    double charge;
    uint64_t spare_draw; /* the generator gives two words at a time */
    bool has_spare_draw, coasting, starting;
};

struct wf_input {
    struct wf_calendar calendar;
    WF_ARRAY(struct wf_event *) soon; /* zero-delay events, all at soon_stamp */
    WF_ARRAY(weft_object *) ready;    /* from `served` on: objects with events due, all at due_stamp */
    size_t served;
    struct wf_stamp soon_stamp, due_stamp;
    struct wf_event *parked, *least_parked; /* set aside by the throttle */
    size_t parked_count;
    size_t cancelled; /* since dead events were last swept out */
};

/* See core/ledger.h. */
struct wf_ledger_entry {
    struct wf_record *record; /* NULL in a hole */
    weft_object *object;
    const struct wf_event *events;
    double time;
};

enum wf_phase { WF_WAITING, WF_RUNNING, WF_DRAINING };

struct wf_leg {
    enum wf_phase phase;
    enum wf_lane lane;
    double requested, granted, next_time;
    struct wf_stamp goal;
    struct wf_stamp reach;        /* the furthest that any verdict has put any rank's bound */
    struct wf_stamp first_output; /* the end of the first time with a committed output */
    struct wf_stamp halt;         /* just past a committed failure */
    bool stop_at_output, reducing;
    uint32_t flags;          /* of the verdicts so far */
    uint64_t sent, received; /* packets */
    uint64_t balanced_at;    /* the total sent at the last drain round, if it equalled the total received */
};

struct wf_rank {
    struct wf_memory memory;
    struct wf_call call;
    struct wf_input input;
    weft_sim *sim;
    const struct wf_options *options;
    weft_object **objects; /* by id; shared by the process's ranks */
    const uint16_t *owners;
    size_t object_count;
    int index, ranks;

    /* Events below `limit` may run, those below `bound` cannot be rolled back, and those below
     * `unsaved_below` run with no record. */
    struct wf_stamp gvt, bound, limit, unsaved_below;
    struct wf_stamp collected; /* all of this rank's history below here is committed */
    struct wf_report verdict;
    struct wf_leg leg;
    double local_time, furthest_time;
    double origin; /* where the leg with its first event began */

    WF_ARRAY(weft_object *) mine;
    struct wf_tuning *tuning; /* for each of `mine` */
    WF_ARRAY(struct wf_ledger_entry) ledger;
    WF_ARRAY(weft_event) bag;
    struct wf_event *draft;          /* the room from weft_payload(), until it is sent or the call ends */
    struct wf_event *doomed;         /* cancelled events whose effects are yet to be undone */
    struct wf_block *rehearsed;      /* blocks to hand out again in checking mode */
    size_t speculative, uncollected; /* grains pinned by uncommitted records; calls since a collection */
    size_t speculative_outputs;
    uint32_t serial;

    struct wf_outputs outbox;
    uint64_t outputs_committed;
    struct wf_stamp marked;     /* the last `collected` that rank 0 was told */
    struct wf_release *release; /* on rank 0 */

    struct wf_transport *transport; /* NULL on a lone rank */
    struct wf_clock *clock;         /* NULL unless virtual */
    struct wf_channel **channels;   /* by peer, made on first use */
    WF_ARRAY(struct wf_channel *) busy_channels;
    WF_ARRAY(struct wf_channel *) cut_channels;
    struct wf_event **inbox; /* live events from other ranks, hashed by sender, newest first */
    size_t inbox_mask;
    double poll_every, pace;             /* events a step, and the virtual time that a step covers */
    uint64_t paced_events, paced_undone; /* the counters when `poll_every` was last set */
    uint64_t paced_news;                 /* polls since then that found a packet */
    double alarm;                        /* when an idle rank next has something to do unprompted */

    const struct wf_gvt *gvt_protocol;
    void *gvt_state;
    double work_since_report;
    double gvt_moved_at, roll_called_at, stall_told_at;

    const weft_throttle *throttle;
    void *throttle_state;
    weft_view view;
    uint64_t passed; /* events run in a row ahead of a waiting object */
    bool suspended;  /* there are events, but none may run */

    struct wf_counters counters;
    double began_at, stepped_at, sample_gap, sampled_at;
    WF_ARRAY(weft_sample) samples;

    weft_status status; /* the first fault; after it the rank only helps to end the leg */
    bool escaped;       /* memory ran out part-way through a change, so queues may be inconsistent */
    char error[WF_MESSAGE_SIZE];
};

static inline double wf_wall_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static inline double wf_seconds(const struct wf_rank *rank)
{
    return rank->clock ? rank->clock->now : wf_wall_seconds();
}

/* Advances a virtual rank's clock by the cost of so many events. */
static inline void wf_spend(struct wf_rank *rank, double events)
{
    if (rank->clock)
        rank->clock->now += 1e-6 * rank->options->event_us * rank->clock->slowness * events;
}

static inline void wf_draft_drop(struct wf_rank *rank)
{
    if (!rank->draft)
        return;
    wf_give(&rank->memory, rank->draft, sizeof *rank->draft + rank->draft->size);
    rank->draft = NULL;
}

/* core/rank.c */
struct wf_rank *wf_rank_new(weft_sim *sim, int index);
void wf_rank_free(struct wf_rank *rank);
weft_object *wf_rank_add_object(struct wf_rank *rank, const struct wf_group *group, weft_id id);
void wf_rank_connect(struct wf_rank *rank);
bool wf_rank_step(struct wf_rank *rank);
void wf_fault(struct wf_rank *rank, weft_status status, const char *format, ...) WEFT_PRINTF(3, 4);

/* core/leg.c */
void wf_leg_reset(struct wf_rank *rank, double granted);
void wf_leg_begin(struct wf_rank *rank, double until, bool stop_at_output);
void wf_leg_settle(struct wf_rank *rank);
void wf_leg_set_limits(struct wf_rank *rank);
void wf_leg_apply(struct wf_rank *rank, const struct wf_report *verdict);
bool wf_leg_drain(struct wf_rank *rank);

/* core/execute.c */
double wf_execute_batch(struct wf_rank *rank, double budget);
void wf_execute_init(struct wf_rank *rank, weft_object *object);
void wf_call_begin(struct wf_rank *rank, struct wf_stamp now, struct wf_record *record);
void wf_call_handler(struct wf_rank *rank, weft_object *object, const struct wf_event *events);

/* core/check.c */
uint64_t wf_check_rehearse(struct wf_rank *rank, weft_object *object, const struct wf_event *events);
void wf_check_compare(struct wf_rank *rank, weft_object *object, uint64_t rehearsal);

/* core/rollback.c */
bool wf_is_straggler(const weft_object *object, const struct wf_event *event);
void wf_rollback_for(struct wf_rank *rank, weft_object *object, const struct wf_event *straggler);
void wf_rollback_all(struct wf_rank *rank, struct wf_stamp from);
void wf_rollback_doomed(struct wf_rank *rank);

/* core/cancel.c */
void wf_cancel_event(struct wf_rank *rank, struct wf_event *event);
void wf_cancel_sends(struct wf_rank *rank, struct wf_sends *sends, bool by_cut);
bool wf_cancel_is_lazy(const struct wf_rank *rank, const weft_object *object);
void wf_cancel_later(struct wf_rank *rank, weft_object *object, struct wf_record *record);
struct wf_sends wf_held_take(struct wf_rank *rank, weft_object *object, struct wf_event *cause);
void wf_held_resolve(struct wf_rank *rank, weft_object *object, struct wf_event *events,
                     struct wf_sends *kept);

/* core/fossil.c */
void wf_commit_events(struct wf_rank *rank, const weft_object *object, const struct wf_event *events);
void wf_fossil_collect(struct wf_rank *rank);
void wf_fossil_drop_history(struct wf_rank *rank, weft_object *object);
void wf_fossil_drop_all(struct wf_rank *rank);

/* core/budget.c */
uint32_t wf_budget_flags(struct wf_rank *rank);
size_t wf_budget_allowance(const struct wf_rank *rank);
bool wf_budget_is_tight(const struct wf_rank *rank);
void wf_budget_enforce(struct wf_rank *rank);

/* core/output.c */
void wf_output_commit(struct wf_rank *rank, struct wf_output *outputs);
void wf_output_discard(struct wf_rank *rank, struct wf_output *outputs);
struct wf_stamp wf_output_earliest(const struct wf_rank *rank);
void wf_output_receive(struct wf_rank *rank, const struct wf_output *output);
void wf_output_mark(struct wf_rank *rank, int from, struct wf_stamp collected);
bool wf_output_forward(struct wf_rank *rank);
void wf_output_connect(struct wf_rank *rank);

#endif
