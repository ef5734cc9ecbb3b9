/* Finding an object's beat, and holding a bag that has fewer events than the last two had. */
#include "rhythm/rhythm.h"

enum { MOST_COUNTED = 64 };
/* Trust rises by one with each call that repeats the last but one. A vain wait loses all of it. */
enum { ENOUGH_TRUST = 24, MOST_TRUST = 40, TRUST_A_SURPRISE = 4 };

/* A spell of following gives every object time to show a beat. Rests between spells double in length. */
enum { LEAST_SPELL = 8192, SPELL_AN_OBJECT = 32, MOST_DOUBLINGS = 4 };
/* Following pays while one call in so many is steady, or has forecasts out. */
enum { STEADY_WORTH = 4, FORECAST_WORTH = 1024 };

/* A few latencies. Left until it was safe, a bag that was whole after all would stop its neighbours too. */
static const double longest_hold = 60e-6;
/* But one whose events have long come on time is late only because their rank is behind, and that rank sends
 * its forecasts in batches. */
static const double longest_trusting_hold = 300e-6;

/* The virtual cluster's price of following a call, in events. */
static const double following_cost = 0.02;

static struct wf_traffic traffic_in(const struct wf_canceller *canceller, const struct wf_event *bag)
{
    unsigned all = 0, remote = 0;
    for (size_t i = 0; bag && i < MOST_COUNTED; bag = bag->next, i++) {
        all += !bag->dead;
        remote += !bag->dead && wf_is_remote(canceller, bag->sender);
    }
    return (struct wf_traffic){(uint8_t)(all - remote), (uint8_t)remote};
}

static bool lacks_remote(const struct wf_rhythm *rhythm, struct wf_traffic traffic)
{
    return traffic.remote < rhythm->calls[0].remote && traffic.remote < rhythm->calls[1].remote;
}

static bool lacks_local(const struct wf_rhythm *rhythm, struct wf_traffic traffic)
{
    return traffic.local < rhythm->calls[0].local && traffic.local < rhythm->calls[1].local;
}

bool wf_rhythms_hold_steady(struct wf_rhythms *rhythms, struct wf_rhythm *rhythm, const struct wf_event *bag)
{
    if (!rhythms->holds_bags || rhythm->trust < ENOUGH_TRUST)
        return false;
    /* An event from this rank can only be late if something earlier is being held. */
    const struct wf_input_queue *input = rhythms->canceller->input;
    bool follows_held = input->parked && input->least_parked->time < bag->time;
    if ((float)(bag->time - rhythm->time) != rhythm->beat)
        return follows_held && rhythm->held_until > 0;
    struct wf_traffic traffic = traffic_in(rhythms->canceller, bag);
    if (!lacks_remote(rhythm, traffic) && !(follows_held && lacks_local(rhythm, traffic)))
        return false;
    double now = wf_seconds(rhythms->canceller->node);
    if (rhythm->held_until == 0)
        rhythm->held_until = now + (rhythm->trust == MOST_TRUST ? longest_trusting_hold : longest_hold);
    if (now >= rhythm->held_until)
        return false;
    if (rhythms->alarm <= now || rhythm->held_until < rhythms->alarm)
        rhythms->alarm = rhythm->held_until;
    return true;
}

static struct wf_rhythm *rhythm_of(struct wf_rhythms *rhythms, const weft_object *object)
{
    while (rhythms->objects.count <= object->local)
        WF_PUSH(&rhythms->canceller->node->memory, rhythms->objects, (struct wf_rhythm){0});
    return &rhythms->objects.items[object->local];
}

/* A call that runs again after a rollback keeps the beat, and so does a further one at the same time. */
static void keep_time(struct wf_rhythm *rhythm, double now)
{
    float beat = (float)(now - rhythm->time);
    rhythm->time = now;
    /* Without branches, as for an object with no beat each would be a toss of a coin. */
    const float beats[] = {rhythm->beat, beat};
    bool moves = beat > 0, keeps = !moves | (beat == rhythm->beat);
    rhythm->steady = (uint8_t)(keeps * (rhythm->steady + (moves & (rhythm->steady < WF_STEADY))));
    rhythm->beat = beats[moves];
}

/* Bags may be short for want of waiting, so it is the number of sends that shows whether traffic repeats. */
static void note_traffic(struct wf_rhythm *rhythm, struct wf_traffic traffic, bool again)
{
    int trust = rhythm->held_until > 0 && lacks_remote(rhythm, traffic) ? 0 : rhythm->trust;
    if (!again) {
        trust += traffic.sent == rhythm->calls[1].sent ? 1 : -TRUST_A_SURPRISE;
        rhythm->calls[1] = rhythm->calls[0];
    }
    rhythm->calls[0] = traffic;
    rhythm->trust = (uint8_t)(trust < 0 ? 0 : trust > MOST_TRUST ? MOST_TRUST : trust);
}

static const struct wf_event *first_remote(const struct wf_canceller *canceller, const struct wf_call *call)
{
    const struct wf_event *sent = call->sent;
    while (sent && !wf_is_remote(canceller, sent->receiver))
        sent = sent->next;
    return sent;
}

static void follow_call(struct wf_rhythms *rhythms, const struct wf_call *call, const weft_object *object,
                        const struct wf_event *bag, bool again)
{
    struct wf_rhythm *rhythm = &rhythms->objects.items[object->local];
    struct wf_traffic traffic = traffic_in(rhythms->canceller, bag);
    rhythms->promise += object->has_lazy_sends && rhythm->history ? FORECAST_WORTH : STEADY_WORTH;
    traffic.sent = (uint8_t)wf_sends_of(call, object);
    note_traffic(rhythm, traffic, again);
    if (rhythms->forecasts)
        wf_forecast_learn(rhythms, call, object, first_remote(rhythms->canceller, call));
    wf_spend(call->node, following_cost);
}

void wf_rhythms_settle(struct wf_rhythms *rhythms, struct wf_call *call, weft_object *object,
                       struct wf_event *bag, struct wf_output_queue *kept)
{
    struct wf_rhythm *rhythm = rhythm_of(rhythms, object);
    bool again = call->now.time <= rhythm->time;
    keep_time(rhythm, call->now.time);
    rhythms->promise--;
    if (rhythm->steady == WF_STEADY)
        follow_call(rhythms, call, object, bag, again);
    rhythm->held_until = 0;
    struct wf_later_sends earlier = {0};
    if (object->has_lazy_sends)
        earlier = wf_lazy_resolve(rhythms->canceller, call, object, bag, kept);
    if (rhythm->steady == WF_STEADY)
        rhythms->awaited |= first_remote(rhythms->canceller, call) != NULL;
    if (rhythm->history)
        wf_forecast_send(rhythms, call, object, earlier);
    else
        wf_lazy_cancel_later(rhythms->canceller, earlier);
}

/* Looking for a beat costs a model that has none, such as a fire, a thirtieth of its time. */
void wf_rhythms_review(struct wf_rhythms *rhythms, size_t objects)
{
    uint64_t spell = LEAST_SPELL + SPELL_AN_OBJECT * objects;
    bool has_followed = !rhythms->resting;
    rhythms->resting = rhythms->review_at && rhythms->promise < 0; /* the first review has seen only inits */
    if (rhythms->resting) {
        wf_rhythms_forget(rhythms);
        spell <<= rhythms->rests;
        rhythms->rests += rhythms->rests < MOST_DOUBLINGS;
    } else if (has_followed) {
        rhythms->rests = 0;
    }
    rhythms->promise = 0;
    rhythms->review_at = rhythms->canceller->node->counters.events_processed + spell;
}

void wf_rhythms_forget(struct wf_rhythms *rhythms)
{
    rhythms->objects.count = 0;
    wf_forecast_forget(rhythms);
}
