#include "throttle/thrift.h"

#include "state/saving.h"

/* The interval must be this many snapshots long. It includes waiting for other ranks' snapshots, so with
 * fewer, two ranks could keep each other copying. */
enum { SNAPSHOTS_AN_INTERVAL = 3 };
/* One pause moves the average only so far. */
enum { AVERAGED_CALLS = 16, LONGEST_SAMPLE = 4 * SNAPSHOTS_AN_INTERVAL };
/* A state may shrink. The trials that find this out take all the ranks together such a part of the time. */
enum { TRIAL_PART = 32 };

static double seconds_a_call(const weft_object *object)
{
    const struct wf_tuning *tuning = wf_tuning_of(object);
    return (double)tuning->save_seconds / tuning->period;
}

bool wf_thrift_holds(struct wf_thrift *thrift, const weft_object *object)
{
    const struct wf_node *node = object->call->node;
    /* A policy named in the options saves safe calls too, so waiting would spare nothing. */
    if (node->options->saving != WF_SAVE_AUTO || seconds_a_call(object) <= WF_SLOW_SAVE ||
        SNAPSHOTS_AN_INTERVAL * seconds_a_call(object) <= thrift->interval)
        return false;
    double now = wf_seconds(node);
    thrift->until = thrift->tried_at + (double)wf_tuning_of(object)->save_seconds * TRIAL_PART * node->ranks;
    if (now < thrift->until)
        return true;
    thrift->tried_at = now;
    return false;
}

void wf_thrift_note_call(struct wf_thrift *thrift, const weft_object *object)
{
    const struct wf_node *node = object->call->node;
    double now = wf_seconds(node) - wf_overhead_seconds(&node->counters) - node->counters.fossil_seconds;
    double sample = fmin(fmax(now - thrift->called_at, 0), LONGEST_SAMPLE * seconds_a_call(object));
    thrift->interval += (sample - thrift->interval) / AVERAGED_CALLS;
    thrift->called_at = now;
}
