#include "rank/execute.h"

#include "rank/abandon.h"
#include "rank/leg.h"
#include "rank/run_call.h"

/* A throttle that holds most objects would otherwise have the whole queue set aside at every step. */
enum { MOST_PARKED = 16 };
enum { SHORT_LEAD_PART = 32 };

/* Asks the throttle, and puts the events back if it says to wait. */
static inline weft_decision consult_throttle(struct wf_rank *rank, const weft_object *object,
                                             struct wf_event *events)
{
    struct wf_throttler *throttler = &rank->throttler;
    bool hesitates = throttler->hesitation.last_work >= WF_LONG_CALL && throttler->is_adaptive &&
                     events->time > rank->progress.local_time &&
                     wf_hesitates(&throttler->hesitation, &rank->node);
    weft_decision decision =
        hesitates ? WEFT_WAIT_ALL : wf_throttler_decide(throttler, object->local, wf_event_stamp(events));
    if (decision == WEFT_RUN && wf_rhythms_hold(&rank->rhythms, object, events))
        decision = WEFT_WAIT;
    if (decision == WEFT_RUN)
        return decision;
    if (decision == WEFT_WAIT && rank->input.parked_count < MOST_PARKED) {
        rank->node.counters.suspensions++;
        wf_input_park(&rank->input, events);
        return decision;
    }
    wf_input_put_back(&rank->input, events);
    return WEFT_WAIT_ALL;
}

/* Whether events that may yet be undone are to run now. If not, they have been put back or set aside. */
static inline weft_decision judge_unsafe(struct wf_rank *rank, weft_object *object, struct wf_event *events,
                                         bool risky)
{
    if (object->never_speculates || object->wary) {
        wf_input_defer(&rank->input, events, object->wary ? WF_UNTIL_RETRY : WF_UNTIL_SAFE);
        return WEFT_WAIT;
    }
    /* Even the event at GVT, which is about to be safe. */
    if (object->saves_slowly && rank->throttler.is_adaptive &&
        wf_thrift_holds(&rank->throttler.thrift, object)) {
        wf_input_put_back(&rank->input, events);
        return WEFT_WAIT_ALL;
    }
    if (!risky)
        return WEFT_RUN;
    return rank->filter && wf_watch_filters(rank, object, events) ? WEFT_WAIT
                                                                  : consult_throttle(rank, object, events);
}

/* A rank that spent its allowance far ahead still has to work through what arrives behind. */
static inline bool can_afford(const struct wf_rank *rank, size_t allowance, double time)
{
    return rank->fossils.pinned < allowance << (time < rank->progress.furthest_time) &&
           !wf_budget_is_tight(&rank->budget);
}

/* Events below here may run. */
static struct wf_stamp limit_of(struct wf_rank *rank)
{
    const struct wf_leg *leg = &rank->leg;
    struct wf_stamp limit =
        leg->stop_at_output ? wf_earlier(leg->goal, rank->release.first_output) : leg->goal;
    /* Even at GVT an unsafe call needs a record, and its object's events a second queue if it gets none. */
    if (rank->controls->sync == WF_CONSERVATIVE || rank->node.memory.source->headroom.is_short)
        limit = wf_earlier(limit, rank->gvt.lbts);
    else if (rank->controls->sync == WF_OPTIMISTIC && !(leg->flags & WF_STOPPING))
        limit = wf_later(limit, (struct wf_stamp){limit.time + rank->controls->host_lookahead, 0});
    rank->release.limits_moved = false;
    limit = wf_earlier(limit, wf_credit_limit(&rank->release.credit));
    return wf_earlier(wf_earlier(limit, wf_end_of(rank->release.stop)), rank->release.halt);
}

/* By headway. What lies past the rank's own stop may be cancelled as the leg ends, whatever the others' LBTS.
 */
static inline bool make_safe(struct wf_rank *rank, struct wf_stamp earliest)
{
    return earliest.time <= rank->release.stop && wf_gvt_clear(&rank->gvt, earliest);
}

/* The grains that uncommitted records may pin, beyond those of events at GVT. */
static size_t allowance_of(struct wf_rank *rank)
{
    bool holds_back = wf_channels_congested(&rank->channels) || rank->gvt.estimate.flags & WF_PRESSURE ||
                      wf_throttler_in_storm(&rank->throttler);
    size_t allowance = wf_budget_allowance(&rank->budget);
    /* Such a rank waits only for a slower one, and history would just push its own work out of the cache. */
    if (rank->polling.outpaces_lookahead && rank->throttler.is_adaptive)
        allowance /= SHORT_LEAD_PART;
    return wf_quota_review(&rank->quota) && !holds_back ? allowance : 0;
}

/* Not inlined, as a function that sets a jump is compiled with caution. */
static __attribute__((noinline)) double run_batch(struct wf_rank *rank, void *argument)
{
    double budget = *(const double *)argument;
    struct wf_input_queue *input = &rank->input;
    struct wf_progress *progress = &rank->progress;
    bool optimistic = rank->controls->sync == WF_OPTIMISTIC;
    /* A saving policy named in the options applies to safe events too. */
    bool saves_all = optimistic && rank->node.options->saving != WF_SAVE_AUTO;
    weft_id holder;
    if (wf_input_has_deferred(input))
        make_safe(rank, wf_input_least(input, &holder));
    struct wf_stamp safe_below = rank->controls->sync == WF_SEQUENTIAL ? WF_NEVER : rank->gvt.lbts;
    size_t allowance = allowance_of(rank);
    struct wf_stamp limit = limit_of(rank);
    double done = 0;
    progress->suspended = false;
    wf_rhythms_begin_batch(&rank->rhythms, rank->node.counters.events_processed,
                           rank->residents.objects.count, allowance > 0);
    wf_balancer_begin_batch(rank->balancer);
    rank->watches_call |= wf_balancer_wants_sample(rank->balancer);
    wf_input_unpark(input);
    wf_input_admit(input, safe_below);
    while ((done < budget || (rank->call.safe && done < rank->polling.safe_batch)) &&
           !rank->rhythms.awaited && !rank->node.status) {
        struct wf_stamp stamp = wf_input_front(input);
        bool safe = wf_before(stamp, safe_below);
        /* Headway is for the rank's earliest event, which one that is set aside may be. */
        if (!safe && !input->parked && !wf_input_has_deferred(input) && make_safe(rank, stamp)) {
            safe = true;
            safe_below = rank->gvt.lbts;
            limit = wf_before(stamp, limit) ? limit : limit_of(rank);
        }
        if (!wf_before(stamp, limit)) {
            progress->suspended =
                input->parked || wf_input_has_deferred(input) || wf_before(stamp, rank->leg.goal);
            break;
        }
        if (!safe && rank->polling.looks_first && done > 0 && rank->call.safe)
            break;
        /* The event at GVT is never throttled, so the run always advances. */
        bool risky = !safe && wf_before(rank->gvt.now, stamp);
        /* Whatever runs past a waiting object is apt to be undone by it, so only a few events may. The
         * adaptive throttle holds those objects too. */
        bool passing = input->parked && !rank->throttler.is_adaptive;
        if (risky && (!can_afford(rank, allowance, stamp.time) ||
                      (passing && rank->throttler.passed >= rank->node.options->pass_limit))) {
            progress->suspended = true;
            break;
        }
        struct wf_event *events = wf_input_take(input, stamp);
        if (!events)
            continue;
        weft_object *object = input->objects[events->receiver];
        if (stamp.time <= object->last_time && wf_is_straggler(object, events)) {
            /* Queued again first: the rollback may add to its bag. */
            wf_input_put_back(input, events);
            wf_rollback_for_straggler(&rank->rollback, object, events);
            limit = limit_of(rank);
            done++;
            continue;
        }
        if (object->wary && (safe || events->time < object->last_time)) {
            /* Put back first: a retry may add to their bag. */
            wf_input_put_back(input, events);
            wf_input_trust(input, object);
            continue;
        }
        weft_decision decision = safe ? WEFT_RUN : judge_unsafe(rank, object, events, risky);
        if (decision == WEFT_WAIT)
            continue;
        if (decision == WEFT_WAIT_ALL) {
            progress->suspended = true;
            break;
        }
        if (events->next)
            events = wf_input_order_bag(input, events);
        rank->call.safe = safe;
        if (safe && (!saves_all || object->never_speculates)) {
            rank->node.counters.states_skipped += optimistic;
            wf_run_final(rank, object, events);
        } else {
            wf_run_speculative(rank, object, events);
        }
        if (object->saves_slowly)
            wf_thrift_note_call(&rank->throttler.thrift, object);
        rank->throttler.passed = passing ? rank->throttler.passed + 1 : 0;
        progress->local_time = stamp.time;
        done += 1 + rank->call.charge;
        rank->throttler.hesitation.last_work = rank->call.charge;
        rank->throttler.hesitation.until = 0;
        if (rank->canceller.annihilated)
            wf_rollback_annihilated(&rank->rollback);
        if (!rank->release.limits_moved)
            continue;
        if (wf_release_is_full(&rank->release))
            break;
        limit = limit_of(rank);
    }
    return done;
}

static double run_init(struct wf_rank *rank, void *argument)
{
    weft_object *object = argument;
    rank->call.object = object;
    object->group->type.init(object, object->state);
    rank->call.object = NULL;
    return 0;
}

/* Runs `body` so that a call of a handler in it can be abandoned, which counts as one event's work. */
static double run_guarded(struct wf_rank *rank, double (*body)(struct wf_rank *, void *), void *argument)
{
    struct wf_guard *guard = &rank->controls->guard;
    sigjmp_buf escape;
    volatile double done = 1;
    rank->call.escape = &escape;
    if (guard->installed)
        wf_guard_begin(guard, &rank->call);
    if (sigsetjmp(escape, 0))
        wf_recover_from_abandoned(rank);
    else
        done = body(rank, argument);
    if (guard->installed)
        wf_guard_end(guard);
    rank->call.escape = NULL;
    atomic_store_explicit(rank->call.running, WEFT_HOST, memory_order_relaxed);
    return done;
}

double wf_execute_batch(struct wf_rank *rank, double budget)
{
    return run_guarded(rank, run_batch, &budget);
}

void wf_execute_init(struct wf_rank *rank, weft_object *object)
{
    struct wf_call *call = &rank->call;
    if (!object->group->type.init)
        return;
    wf_call_begin(call, (struct wf_stamp){0, 0}, NULL);
    call->next_step = 0;
    call->starting = call->safe = true;
    run_guarded(rank, run_init, object);
    call->starting = false;
    wf_call_drop_draft(call);
    wf_deliver(rank, object, NULL, NULL);
    wf_release_commit(&rank->release, call->emissions.first);
}

void wf_execute_inits(struct wf_rank *rank)
{
    for (size_t at = 0; at < rank->residents.objects.count && !rank->node.status; at++) {
        wf_execute_init(rank, rank->residents.objects.items[at]);
        wf_rank_enforce_budget(rank);
    }
}
