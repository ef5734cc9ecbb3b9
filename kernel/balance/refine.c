#include "balance/refine.h"

#include <math.h>
#include <string.h>

/* A gain within `tolerance` may be only noise, and one over `plain_gain` is not. */
static const double tolerance = 0.08, plain_gain = 0.5;
/* So that a move which only cuts less traffic counts for something. */
static const double lesser_weight = 0.1;
enum { MOST_PASSES_A_RANK = 3, TAKERS_TRIED = 3, MOVES_PAST_BEST = 6, LONGEST_BACKOFF = 20, UNLISTED = -1 };

/* All its seconds are for the length of one survey. */
struct trial {
    const weft_balance_view *view;
    const weft_load *objects;
    size_t count;
    int targets[WEFT_FEW_OBJECTS];
    double price_a_byte;          /* a move must pay for itself in as long again as the last plan has stood */
    int places[WEFT_FEW_OBJECTS]; /* in `objects`, by id */
    double seconds[WEFT_FEW_OBJECTS]; /* by rank */
};

/* An object during a pass over two ranks. Traffic is in seconds, both ways together. */
struct member {
    double traffic, traffic_with[2];
    int side; /* UNLISTED if it is on neither rank, has nothing to do, or has moved in this pass */
};

struct pass {
    int ranks[2];
    struct member members[WEFT_FEW_OBJECTS];
};

static int rank_of(const struct trial *trial, weft_id object, int otherwise)
{
    return trial->places[object] == UNLISTED ? otherwise : trial->targets[trial->places[object]];
}

static double seconds_of(const struct trial *trial, const weft_traffic *traffic)
{
    return traffic->events * trial->view->seconds_per_crossing;
}

static double work_seconds(const struct trial *trial, size_t index, int rank)
{
    return trial->objects[index].work * trial->view->loads[rank].seconds_per_work;
}

/* Brings `seconds` up to date with the targets, and returns the rank with the most. */
static int reckon(struct trial *trial)
{
    const weft_balance_view *view = trial->view;
    for (int rank = 0; rank < view->ranks; rank++)
        trial->seconds[rank] = view->loads[rank].work * view->loads[rank].seconds_per_work;
    for (size_t i = 0; i < trial->count; i++) {
        trial->seconds[trial->objects[i].rank] -= work_seconds(trial, i, trial->objects[i].rank);
        trial->seconds[trial->targets[i]] += work_seconds(trial, i, trial->targets[i]);
    }
    for (const weft_traffic *flow = view->traffic; flow < view->traffic + view->traffic_count; flow++) {
        int from = rank_of(trial, flow->sender, flow->sender_rank);
        int to = rank_of(trial, flow->receiver, flow->receiver_rank);
        trial->seconds[from] += from != to ? seconds_of(trial, flow) : 0;
        trial->seconds[to] += from != to ? seconds_of(trial, flow) : 0;
    }
    int busiest = 0;
    for (int rank = 1; rank < view->ranks; rank++)
        busiest = trial->seconds[rank] > trial->seconds[busiest] ? rank : busiest;
    return busiest;
}

static void add_traffic(const struct trial *trial, struct pass *pass, weft_id object, int with,
                        double seconds)
{
    if (trial->places[object] == UNLISTED)
        return;
    struct member *member = &pass->members[trial->places[object]];
    member->traffic += seconds;
    for (int side = 0; side < 2; side++)
        member->traffic_with[side] += with == pass->ranks[side] ? seconds : 0;
}

static void weigh_traffic(const struct trial *trial, struct pass *pass)
{
    const weft_balance_view *view = trial->view;
    for (size_t i = 0; i < trial->count; i++)
        pass->members[i] = (struct member){.side = pass->members[i].side};
    for (const weft_traffic *flow = view->traffic; flow < view->traffic + view->traffic_count; flow++) {
        double seconds = seconds_of(trial, flow);
        add_traffic(trial, pass, flow->sender, rank_of(trial, flow->receiver, flow->receiver_rank), seconds);
        add_traffic(trial, pass, flow->receiver, rank_of(trial, flow->sender, flow->sender_rank), seconds);
    }
}

struct outcome {
    double seconds[2], price;
};

static double score_of(struct outcome outcome)
{
    bool second = outcome.seconds[1] > outcome.seconds[0];
    return outcome.seconds[second] + lesser_weight * outcome.seconds[!second] + outcome.price;
}

static struct outcome after_move(const struct trial *trial, const struct pass *pass, struct outcome outcome,
                                 size_t index)
{
    const struct member *member = &pass->members[index];
    const weft_load *object = &trial->objects[index];
    int from = member->side, to = !from;
    outcome.seconds[from] -=
        work_seconds(trial, index, pass->ranks[from]) + member->traffic - 2 * member->traffic_with[from];
    outcome.seconds[to] +=
        work_seconds(trial, index, pass->ranks[to]) + member->traffic - 2 * member->traffic_with[to];
    int departures = (pass->ranks[from] == object->rank) - (pass->ranks[to] == object->rank);
    outcome.price += departures * trial->price_a_byte * (double)object->bytes;
    return outcome;
}

/* Or `count` if none is left. */
static size_t best_move(const struct trial *trial, const struct pass *pass, struct outcome outcome)
{
    size_t best = trial->count;
    double least = INFINITY;
    for (size_t i = 0; i < trial->count; i++) {
        if (pass->members[i].side == UNLISTED)
            continue;
        double score = score_of(after_move(trial, pass, outcome, i));
        best = score < least ? i : best;
        least = score < least ? score : least;
    }
    return best;
}

static void cross_over(struct trial *trial, const struct pass *pass, size_t index)
{
    trial->targets[index] = pass->ranks[trial->targets[index] == pass->ranks[0]];
}

/* Makes the best move that is left again and again, even if it does harm, and then takes back those after the
 * best state that it went through. Returns whether any stand. */
static bool improve_pair(struct trial *trial, int donor, int taker, double least_work)
{
    struct pass pass = {{donor, taker}};
    for (size_t i = 0; i < trial->count; i++) {
        bool takes_part =
            trial->objects[i].work > least_work && (trial->targets[i] == donor || trial->targets[i] == taker);
        pass.members[i].side = takes_part ? trial->targets[i] == taker : UNLISTED;
    }
    struct outcome outcome = {{trial->seconds[donor], trial->seconds[taker]}, 0};
    double least = (1 - 1e-6) * score_of(outcome);
    size_t moves[WEFT_FEW_OBJECTS], made = 0, kept = 0;
    while (made < kept + MOVES_PAST_BEST) {
        weigh_traffic(trial, &pass);
        size_t index = best_move(trial, &pass, outcome);
        if (index == trial->count)
            break;
        outcome = after_move(trial, &pass, outcome, index);
        pass.members[index].side = UNLISTED;
        cross_over(trial, &pass, moves[made++] = index);
        kept = score_of(outcome) < least ? made : kept;
        least = fmin(score_of(outcome), least);
    }
    while (made > kept)
        cross_over(trial, &pass, moves[--made]);
    return kept;
}

/* Takers are tried from the least busy. */
static bool relieve(struct trial *trial, int donor)
{
    const double negligible = 0.005;
    double least_work = negligible * trial->view->loads[donor].work;
    double *seconds = trial->seconds;
    for (int tried = 0; tried < TAKERS_TRIED && tried < trial->view->ranks - 1; tried++) {
        int taker = !donor;
        for (int rank = 0; rank < trial->view->ranks; rank++)
            taker = rank != donor && seconds[rank] < seconds[taker] ? rank : taker;
        if (improve_pair(trial, donor, taker, least_work))
            return true;
        seconds[taker] = INFINITY; /* until the next reckoning */
    }
    return false;
}

/* Sets each target to the object's own rank. */
static void begin_trial(struct trial *trial, const struct wf_refining *refining,
                        const weft_balance_view *view)
{
    *trial = (struct trial){view, view->objects, view->object_count};
    trial->price_a_byte = view->seconds_per_byte * view->seconds / refining->waited;
    for (size_t id = 0; id < WEFT_FEW_OBJECTS; id++)
        trial->places[id] = UNLISTED;
    for (size_t i = 0; i < trial->count; i++) {
        trial->places[trial->objects[i].object] = (int)i;
        trial->targets[i] = trial->objects[i].rank;
    }
}

static double price_of(const struct trial *trial, const struct wf_refining *refining)
{
    double price = trial->view->stop_seconds;
    for (size_t i = 0; i < trial->count; i++)
        if (trial->targets[i] != trial->objects[i].rank)
            price += trial->view->seconds_per_byte * (double)trial->objects[i].bytes;
    return ldexp(price, (int)refining->backoff);
}

/* Returns whether the new plan gains so much that it needs no proof. */
static bool draft_plan(struct wf_refining *refining, const weft_balance_view *view)
{
    struct trial trial;
    begin_trial(&trial, refining, view);
    int busiest = reckon(&trial);
    double taken = trial.seconds[busiest];
    for (int passes = 0; passes < MOST_PASSES_A_RANK * view->ranks && relieve(&trial, busiest); passes++)
        busiest = reckon(&trial);
    memset(refining->wanted, 0, sizeof refining->wanted);
    for (size_t i = 0; i < trial.count; i++)
        if (trial.targets[i] != trial.objects[i].rank)
            refining->wanted[trial.objects[i].object] = (uint8_t)(trial.targets[i] + 1);
    double gain = taken - trial.seconds[reckon(&trial)];
    return gain > fmax(plain_gain * view->seconds, price_of(&trial, refining));
}

/* A plan always looks good on the survey that it was made for, as it fits that one's noise too. So it is
 * judged on the next. */
static bool plan_proves_itself(struct wf_refining *refining, const weft_balance_view *view)
{
    struct trial trial;
    begin_trial(&trial, refining, view);
    reckon(&trial);
    double taken[WEFT_FEW_OBJECTS];
    memcpy(taken, trial.seconds, sizeof taken);
    for (size_t i = 0; i < trial.count; i++)
        if (refining->wanted[trial.objects[i].object])
            trial.targets[i] = refining->wanted[trial.objects[i].object] - 1;
    double needed = trial.seconds[reckon(&trial)], price = price_of(&trial, refining);
    bool is_due = false;
    for (int rank = 0; rank < view->ranks; rank++) {
        double excess = (1 - tolerance) * taken[rank] - needed, *regret = &refining->regrets[rank];
        *regret = excess > 0 ? *regret + excess : 0;
        is_due |= *regret > price;
    }
    return is_due;
}

/* A move is refused where there is no room for it. Asking again at once would only stop the run again. */
static void review_last_plan(struct wf_refining *refining, const weft_balance_view *view)
{
    refining->backoff = view->moves_refused ? refining->backoff + (refining->backoff < LONGEST_BACKOFF)
                                            : refining->backoff / 2;
}

bool wf_refining_is_due(struct wf_refining *refining, const weft_balance_view *view)
{
    if (refining->waited == 0)
        review_last_plan(refining, view);
    refining->waited += view->seconds;
    return plan_proves_itself(refining, view) || draft_plan(refining, view);
}

void wf_refining_plan(struct wf_refining *refining, const weft_load *objects, size_t count, int *targets)
{
    for (size_t i = 0; i < count; i++)
        if (refining->wanted[objects[i].object])
            targets[i] = refining->wanted[objects[i].object] - 1;
    memset(refining->regrets, 0, sizeof refining->regrets);
    refining->waited = 0;
}
