/* Objects that run at a steady beat, as tiles do from one generation to the next.
 *
 * If a beat's work is shorter than a message's latency, such an object always has its own next event before
 * it has its neighbours'. Run at once it is sure to be undone, and if it waits every beat costs a latency.
 * Two guesses from its last few calls deal with that, and neither can change a result: which bags are still
 * short of events (rhythm.c), and what its next calls will send to other ranks (forecast.c). */
#ifndef WF_RHYTHM_H
#define WF_RHYTHM_H

#include "cancel/lazy.h"

/* The events that a call took, from this rank and from others, and those that it sent. */
struct wf_traffic {
    uint8_t local, remote, sent;
};

struct wf_rhythm {
    double time;                /* of the object's latest call */
    double held_until;          /* in seconds, if a bag has been held since; or 0 */
    float beat;                 /* the time between its calls */
    uint8_t steady;             /* calls in a row that kept it, up to WF_STEADY */
    struct wf_traffic calls[2]; /* the latest first */
    uint8_t trust;              /* that its traffic repeats */
    uint8_t history;            /* 1 + its place in `histories`, or 0 */
};

enum { WF_STEADY = 3 };

struct wf_rhythms {
    struct wf_canceller *canceller;
    bool holds_bags, forecasts;
    bool gathered; /* this rank has every object, so none is followed */
    bool resting;  /* few calls were steady, so none is followed until the next review */
    bool awaited;  /* a call has sent another rank what that needs for its next beat; cleared by the rank */
    bool has_room; /* for speculation, here and on the other ranks; set by the rank for each batch */
    double alarm;  /* when the first hold runs out */
    uint64_t review_at; /* in events processed */
    int64_t promise;    /* since the last review: what spoke for following, less the calls followed */
    unsigned rests;     /* in a row */
    WF_ARRAY(struct wf_rhythm) objects; /* by `local`, as far as the last that has run */
    WF_ARRAY(struct wf_send_history *) histories;
};

/* Only objects whose types declare `resends` are followed. */
static inline bool wf_rhythms_follow(const struct wf_rhythms *rhythms, const weft_object *object)
{
    return (rhythms->holds_bags || rhythms->forecasts) && !rhythms->gathered && !rhythms->resting &&
           object->group->type.resends;
}

void wf_rhythms_review(struct wf_rhythms *rhythms, size_t objects);

/* Before each batch of a rank with so many objects. */
static inline void wf_rhythms_begin_batch(struct wf_rhythms *rhythms, uint64_t events_processed,
                                          size_t objects, bool has_room)
{
    rhythms->awaited = false;
    rhythms->has_room = has_room;
    if (events_processed >= rhythms->review_at)
        wf_rhythms_review(rhythms, objects);
}

bool wf_rhythms_hold_steady(struct wf_rhythms *rhythms, struct wf_rhythm *rhythm, const struct wf_event *bag);

/* Whether the bag had better wait for more events. */
static inline bool wf_rhythms_hold(struct wf_rhythms *rhythms, const weft_object *object,
                                   const struct wf_event *bag)
{
    return object->local < rhythms->objects.count &&
           rhythms->objects.items[object->local].steady == WF_STEADY &&
           wf_rhythms_hold_steady(rhythms, &rhythms->objects.items[object->local], bag);
}

/* After a call on `bag`, in place of wf_lazy_resolve(). */
void wf_rhythms_settle(struct wf_rhythms *rhythms, struct wf_call *call, weft_object *object,
                       struct wf_event *bag, struct wf_output_queue *kept);

/* Objects have come or gone. */
void wf_rhythms_forget(struct wf_rhythms *rhythms);

/* Between this folder's files. A call is learnt from before its lazy sends are settled, and forecasts are
 * sent after. `earlier` are those that were sent already for later calls: each is kept or cancelled. */
void wf_forecast_learn(struct wf_rhythms *rhythms, const struct wf_call *call, const weft_object *object,
                       const struct wf_event *first_remote);
void wf_forecast_send(struct wf_rhythms *rhythms, const struct wf_call *call, weft_object *object,
                      struct wf_later_sends earlier);
void wf_forecast_forget(struct wf_rhythms *rhythms);

static inline bool wf_is_remote(const struct wf_canceller *canceller, weft_id object)
{
    return object != WEFT_HOST && canceller->owners[object] != canceller->node->rank;
}

static inline uint64_t wf_sends_of(const struct wf_call *call, const weft_object *object)
{
    return call->sent ? object->core.sequence - call->sent->sequence : 0;
}

#endif
