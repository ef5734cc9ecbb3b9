/* Dynamic load balancing.
 *
 * While a leg runs, rank 0 surveys the ranks' work and speed now and then (survey.c), and asks the policy
 * whether to stop. If so the leg ends early with all speculation undone. Each rank then lists its objects,
 * the policy plans (plan.c), the objects move with their events (migrate.c), and the network is drained once
 * more.
 *
 * Invariant: no event runs or travels between the two drains, so none can go to a rank that its object has
 * left. */
#ifndef WF_BALANCE_H
#define WF_BALANCE_H

#include "balance/cores.h"
#include "budget/budget.h"
#include "fossil/fossil.h"

extern const weft_balancer wf_greedy_balancer;

enum { WF_SPEED_SAMPLES = 3 };

/* A rank's answer to a survey, about the time since the last. */
struct wf_effort {
    double work, kept_work, seconds, core_share;
    double idle_cores;     /* NaN but from a rank with no objects */
    uint32_t loads, flows; /* so many weft_load follow, and then so many weft_traffic; see detail.c */
};

/* Rank 0's part. */
struct wf_coordinator {
    weft_balancer policy;
    void *state;
    weft_balance_view view;
    weft_rank_load *ranks;
    double (*speeds)[WF_SPEED_SAMPLES]; /* by rank: the latest measures of seconds_per_work, or zeros */
    double *recent_work,
        recent_seconds; /* by rank, and in all: sums over the surveys, in which old ones fade */
    double surveyed_at, next_survey_at, moved_at, stopped_at;
    uint64_t surveys, gvt_rounds, events; /* so far; and rank 0's as of the last survey */
    int awaited;                          /* answers to the survey, or lists of objects */
    bool wants_stop;
    WF_ARRAY(weft_load) loads;
    double *room;        /* by rank: the bytes that it can take in */
    double lost_seconds; /* what the ranks undid, on average, for this move */
    double moved_bytes;
    int listed;
    WF_ARRAY(weft_load) surveyed_loads;
    WF_ARRAY(weft_traffic) traffic;
};

struct wf_balancer {
    struct wf_node *node;
    struct wf_model *model;
    struct wf_call *call;
    struct wf_channels *channels;
    struct wf_timers *timers;
    const struct wf_budget *budget;
    const struct wf_fossils *fossils;
    const struct wf_stamp *gvt;

    WF_ARRAY(struct wf_partners) partners; /* by `local` */
    uint32_t samples, batches, calls_to_sample;
    WF_ARRAY(float) sampled; /* for a model of few objects; see detail.c */
    struct wf_bytes answer;
    struct wf_counters surveyed; /* as of the last survey */
    double work_ahead;           /* of GVT, then */
    double surveyed_at, processor_seconds;
    struct wf_idle_watch idle;
    double faded_at_work;
    double lost_work;    /* undone for the move in progress; set by the rank */
    struct wf_stamp now; /* of the move in progress */
    bool departed;       /* this rank has had the plan, and sent its objects off */
    struct wf_coordinator *coordinator;
};

/* Some of the objects that one has traded events with, as 1 + their ids, or 0. */
struct wf_partners {
    weft_id ids[WEFT_PARTNERS];
};

struct wf_move {
    weft_id object;
    uint16_t from, to;
};

/* `parts` has the members up to `gvt`. */
struct wf_balancer *wf_balancer_new(struct wf_balancer parts, const weft_balancer *policy);

/* Who talks to whom is learnt from one call for each batch. They are taken in runs, as the first of every
 * batch may be the same object's. */
enum { WF_SAMPLED_RUN = 8 };

static inline bool wf_balancer_wants_sample(const struct wf_balancer *balancer)
{
    return balancer && balancer->calls_to_sample;
}

static inline void wf_balancer_begin_batch(struct wf_balancer *balancer)
{
    if (balancer && ++balancer->batches % WF_SAMPLED_RUN == 0)
        balancer->calls_to_sample = WF_SAMPLED_RUN;
}

void wf_balancer_sample(struct wf_balancer *balancer, const weft_object *object, const struct wf_event *input,
                        const struct wf_event *sent);

/* At each step of a running leg. */
void wf_balancer_watch(struct wf_balancer *balancer, double seconds);

static inline bool wf_balancer_wants_stop(const struct wf_balancer *balancer)
{
    return balancer && balancer->coordinator && balancer->coordinator->wants_stop;
}

/* Begins a move, with no history on the rank and nothing in flight. Its part is over once `departed` is set.
 */
void wf_balancer_begin_move(struct wf_balancer *balancer, struct wf_stamp now);
void wf_balancer_end_move(struct wf_balancer *balancer);

/* Rank 0 has taken some of rank 1's objects before their init, or `all`. */
void wf_balancer_begin_gathered(struct wf_balancer *balancer, bool all);

void wf_balancer_receive(struct wf_balancer *balancer, int from, const struct wf_message *message);

/* Between this folder's files. */
static inline bool wf_is_detailed(const struct wf_balancer *balancer)
{
    return balancer->model->object_count <= WEFT_FEW_OBJECTS && balancer->node->ranks <= WEFT_FEW_OBJECTS;
}

void wf_survey_answer(struct wf_balancer *balancer);
void wf_survey_take(struct wf_balancer *balancer, int from, const struct wf_effort *effort);
void wf_survey_restart(struct wf_balancer *balancer);
void wf_detail_forget(struct wf_balancer *balancer);
void wf_detail_sample(struct wf_balancer *balancer, const weft_object *object, const struct wf_event *input);
void wf_detail_fade(struct wf_balancer *balancer);
void wf_detail_append(struct wf_balancer *balancer, struct wf_effort *effort); /* to `answer` */
void wf_detail_take(struct wf_balancer *balancer, const struct wf_effort *effort);
bool wf_plan_may_move(const struct wf_balancer *balancer, const weft_object *object);
weft_load wf_plan_load_of(const struct wf_balancer *balancer, const weft_object *object);
void wf_plan_sort(struct wf_balancer *balancer, weft_load *loads, size_t count);
void wf_plan_list_objects(struct wf_balancer *balancer);
void wf_plan_take_list(struct wf_balancer *balancer, int from, const void *list, size_t size);
void wf_migrate_depart(struct wf_balancer *balancer, const struct wf_move *moves, size_t count);
void wf_migrate_arrive(struct wf_balancer *balancer, const char *entries, size_t size);

#endif
