/* The built-in balancer. It uses only the public interface, as a plug-in would.
 *
 * It stops the run once one rank's excess over a fair share has cost more than stopping would. It then gives
 * the busiest rank's objects to the least busy, those with partners there first. Each move must shorten the
 * longer of the two ranks' times by more than it costs, so it cannot oscillate under a steady load.
 *
 * Where a rank shares its core, gather.h decides instead. */
#include <math.h>
#include <stdlib.h>

#include "balance/gather.h"
#include "balance/refine.h"

/* An excess is ignored up to `tolerance`. A plan must gain `least_gain`, or the next stop is put off. */
static const double tolerance = 0.15, least_gain = 0.05, stops_of_patience = 3;
/* An object with much less work than is typical may be one that the work is just reaching, and many of them
 * would swamp their taker. They move only if the others leave an excess. */
static const double light_share = 0.7;
/* A move must pay for itself within this many times the wait that led to it. */
static const double horizon = 2;
enum { MOST_PAIRS_A_RANK = 4, LONGEST_BACKOFF = 20 };

struct rank {
    double excess; /* seconds over its share, since it was last under */
    double seconds, affinity;
};

struct greedy {
    unsigned backoff;
    double waited; /* since the last plan */
    struct wf_gathering gathering;
    struct wf_refining refining;
    struct rank ranks[];
};

struct candidate {
    size_t index;
    double order;
};

/* The time that the survey's work would take if every rank were as busy as the next. */
static double fair_seconds(const weft_balance_view *view)
{
    double work = 0, speed = 0;
    for (int rank = 0; rank < view->ranks; rank++) {
        work += view->loads[rank].work;
        speed += 1 / view->loads[rank].seconds_per_work;
    }
    return work / speed;
}

static bool is_due(void *state, const weft_balance_view *view)
{
    struct greedy *greedy = state;
    double allowed = (1 + tolerance) * fair_seconds(view), worst = 0;
    for (int index = 0; index < view->ranks; index++) {
        struct rank *rank = &greedy->ranks[index];
        double seconds = view->loads[index].work * view->loads[index].seconds_per_work;
        rank->excess = seconds > allowed ? rank->excess + seconds - allowed : 0;
        worst = fmax(worst, rank->excess);
    }
    greedy->waited += view->seconds;
    /* Also while the model is gathered, so that there is a plan for spreading it. */
    bool would_gain = view->object_count && wf_refining_is_due(&greedy->refining, view);
    if (wf_gathering_is_due(&greedy->gathering, view))
        return true;
    if (!wf_gathering_is_idle(&greedy->gathering))
        return false;
    if (view->object_count)
        return would_gain;
    return worst > ldexp(stops_of_patience * view->stop_seconds, (int)greedy->backoff);
}

static int busiest(const struct greedy *greedy, int ranks)
{
    int best = 0;
    for (int rank = 1; rank < ranks; rank++)
        best = greedy->ranks[rank].seconds > greedy->ranks[best].seconds ? rank : best;
    return best;
}

struct plan {
    struct greedy *greedy;
    const weft_balance_view *view;
    const weft_load *objects;
    size_t count;
    int *targets;
    double fair;
    double least_work;            /* of an object that may move */
    struct candidate *candidates; /* grouped by the rank that they are on */
    size_t *starts;
};

/* Where a partner will be, or -1 if it cannot move or is not known. */
static int rank_of(const struct plan *plan, weft_id object)
{
    size_t low = 0, high = plan->count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(plan->objects[middle].object <= object ? &low : &high) = middle;
    }
    return plan->objects[low].object == object ? plan->targets[low] : -1;
}

static double spare_work(const struct plan *plan, int rank)
{
    return (plan->fair - plan->greedy->ranks[rank].seconds) / plan->view->loads[rank].seconds_per_work;
}

/* Of the ranks with nearly the most to spare, the one that the donor's objects talk to most. */
static int choose_taker(const struct plan *plan, int donor)
{
    struct rank *ranks = plan->greedy->ranks;
    double most = 0;
    int taker = -1;
    for (int rank = 0; rank < plan->view->ranks; rank++) {
        ranks[rank].affinity = 0;
        most = fmax(most, spare_work(plan, rank));
    }
    for (size_t at = plan->starts[donor]; at < plan->starts[donor + 1]; at++) {
        const weft_load *object = &plan->objects[plan->candidates[at].index];
        for (size_t i = 0; i < WEFT_PARTNERS && object->partners[i] != WEFT_HOST; i++)
            if (rank_of(plan, object->partners[i]) >= 0)
                ranks[rank_of(plan, object->partners[i])].affinity += object->work;
    }
    for (int rank = 0; rank < plan->view->ranks; rank++)
        if (most > 0 && spare_work(plan, rank) >= 0.75 * most &&
            (taker < 0 || ranks[rank].affinity > ranks[taker].affinity))
            taker = rank;
    return taker;
}

static int by_order(const void *left, const void *right)
{
    double a = ((const struct candidate *)left)->order, b = ((const struct candidate *)right)->order;
    return (a > b) - (a < b);
}

/* Objects with partners on the taker come first, and then those numbered nearest to it, as neighbours tend to
 * be. */
static void order_candidates(const struct plan *plan, int donor, int taker)
{
    for (size_t at = plan->starts[donor]; at < plan->starts[donor + 1]; at++) {
        struct candidate *candidate = &plan->candidates[at];
        const weft_load *object = &plan->objects[candidate->index];
        double place = (double)candidate->index / (double)plan->count;
        candidate->order = taker > donor ? 1 - place : place;
        for (size_t i = 0; i < WEFT_PARTNERS && object->partners[i] != WEFT_HOST; i++)
            candidate->order -= rank_of(plan, object->partners[i]) == taker;
    }
    qsort(plan->candidates + plan->starts[donor], plan->starts[donor + 1] - plan->starts[donor],
          sizeof *plan->candidates, by_order);
}

static bool give(const struct plan *plan, int donor, int taker)
{
    const weft_balance_view *view = plan->view;
    double *from = &plan->greedy->ranks[donor].seconds, *to = &plan->greedy->ranks[taker].seconds;
    double surveys_ahead = horizon * plan->greedy->waited / view->seconds;
    bool gave = false;
    order_candidates(plan, donor, taker);
    for (size_t at = plan->starts[donor];
         at < plan->starts[donor + 1] && *from > plan->fair && *to < plan->fair; at++) {
        size_t index = plan->candidates[at].index;
        const weft_load *object = &plan->objects[index];
        double shed = object->work * view->loads[donor].seconds_per_work;
        double taken = object->work * view->loads[taker].seconds_per_work;
        double gain = *from - fmax(*from - shed, *to + taken);
        if (plan->targets[index] != donor || object->work < plan->least_work ||
            gain * surveys_ahead <= (double)object->bytes * view->seconds_per_byte)
            continue;
        plan->targets[index] = taker;
        *from -= shed;
        *to += taken;
        gave = true;
    }
    return gave;
}

/* Until the busiest rank is within `allowed` of its share, or can do no better. */
static void relieve(const struct plan *plan, double allowed)
{
    for (int pairs = 0; pairs < MOST_PAIRS_A_RANK * plan->view->ranks; pairs++) {
        int donor = busiest(plan->greedy, plan->view->ranks), taker = choose_taker(plan, donor);
        if (taker < 0 || plan->greedy->ranks[donor].seconds < (1 + allowed) * plan->fair ||
            !give(plan, donor, taker))
            break;
    }
}

/* That of the object in which a unit of work is found, on average. */
static double typical_work(const weft_load *objects, size_t count)
{
    double sum = 0, squares = 0;
    for (size_t i = 0; i < count; i++) {
        sum += objects[i].work;
        squares += objects[i].work * objects[i].work;
    }
    return sum > 0 ? squares / sum : 0;
}

static void group_candidates(const struct plan *plan)
{
    for (size_t i = 0; i < plan->count; i++)
        plan->starts[plan->objects[i].rank + 2]++;
    for (int rank = 0; rank < plan->view->ranks; rank++)
        plan->starts[rank + 2] += plan->starts[rank + 1];
    for (size_t i = 0; i < plan->count; i++)
        plan->candidates[plan->starts[plan->objects[i].rank + 1]++].index = i;
}

static void level(struct greedy *greedy, const weft_balance_view *view, const weft_load *objects,
                  size_t count, int *targets)
{
    struct plan plan = {greedy,
                        view,
                        objects,
                        count,
                        targets,
                        fair_seconds(view),
                        light_share * typical_work(objects, count),
                        calloc(count + 1, sizeof *plan.candidates),
                        calloc((size_t)view->ranks + 2, sizeof *plan.starts)};
    for (int rank = 0; rank < view->ranks; rank++)
        greedy->ranks[rank].seconds = view->loads[rank].work * view->loads[rank].seconds_per_work;
    double before = greedy->ranks[busiest(greedy, view->ranks)].seconds;
    if (plan.candidates && plan.starts) {
        group_candidates(&plan);
        relieve(&plan, least_gain);
        plan.least_work = 0;
        relieve(&plan, tolerance);
    }
    free(plan.candidates);
    free(plan.starts);
    bool gains = greedy->ranks[busiest(greedy, view->ranks)].seconds < (1 - least_gain) * before;
    for (size_t i = 0; i < count && !gains; i++)
        targets[i] = objects[i].rank;
    greedy->backoff = gains ? greedy->backoff / 2 : greedy->backoff + (greedy->backoff < LONGEST_BACKOFF);
}

static void make_plan(void *state, const weft_balance_view *view, const weft_load *objects, size_t count,
                      int *targets)
{
    struct greedy *greedy = state;
    bool gathers = wf_gathering_plan(&greedy->gathering, view, objects, count, targets);
    if (!gathers && view->object_count)
        wf_refining_plan(&greedy->refining, objects, count, targets);
    else if (!gathers)
        level(greedy, view, objects, count, targets);
    greedy->waited = 0;
    for (int rank = 0; rank < view->ranks; rank++)
        greedy->ranks[rank].excess = 0;
}

const weft_balancer wf_greedy_balancer = {.version = WEFT_BALANCER_VERSION,
                                          .state_size = sizeof(struct greedy),
                                          .rank_size = sizeof(struct rank),
                                          .is_due = is_due,
                                          .plan = make_plan};
