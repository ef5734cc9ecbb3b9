/* Measuring the ranks while they run. */
#include <string.h>

#include "balance/balance.h"

/* Surveys come seldom enough to cost rank 0 little, and further apart the longer nothing has had to move. A
 * real clock needs longer, to even out the scheduler's time slices. */
static const double least_modelled_gap = 0.5e-3, least_real_gap = 4e-3, gap_per_rank = 20e-6;
static const double gap_per_listed_object = 50e-6, quiet_share = 0.1, longest_gap = 1;
/* A survey must also see GVT move, or it would compare ranks at different stages of one time. On a real clock
 * it must see that a few times, and the first few only measure speeds. */
enum { LEAST_REAL_ROUNDS = 4, LEAST_TIMED_WORK = 16, WORK_A_FADE = 16 };
enum { BRISK_PACE = 10, TELLING_EVENTS = 500 };

/* The virtual cluster's price of looking at a record, in events. */
static const double record_cost = 0.005;

/* An object that is about to fade gets this work a second time, so that a rollback can still take all of it
 * back. */
static float weigh_if_ahead(const struct wf_balancer *balancer, const struct wf_record *record,
                            weft_object *object, bool fades)
{
    if (!record || wf_before(wf_event_stamp(record->input), *balancer->gvt))
        return 0;
    if (fades)
        object->work += record->work;
    return record->work;
}

/* What has run at or past GVT. Counting it would make a rank that only runs ahead look as busy as the one
 * that it waits for. */
static double weigh_work_ahead(const struct wf_balancer *balancer, bool fades)
{
    const struct wf_fossils *fossils = balancer->fossils;
    const struct wf_uncommitted *near = fossils->uncommitted.items;
    const struct wf_distant *far = fossils->distant.items;
    double work = 0;
    for (size_t i = 0; i < fossils->uncommitted.count; i++)
        work += weigh_if_ahead(balancer, near[i].record, near[i].object, fades);
    for (size_t i = 0; i < fossils->distant.count; i++)
        work += weigh_if_ahead(balancer, far[i].record, far[i].object, fades);
    wf_spend(balancer->node, record_cost * (double)(fossils->uncommitted.count + fossils->distant.count));
    return work;
}

/* Halves each object's work, so that it tells of the recent past. */
static void fade(struct wf_balancer *balancer)
{
    const struct wf_residents *residents = balancer->call->residents;
    balancer->faded_at_work = balancer->node->counters.work;
    for (size_t i = 0; i < residents->objects.count; i++)
        residents->objects.items[i]->work /= 2;
    wf_detail_fade(balancer);
}

/* Of the time since this was last called. */
static double core_share(struct wf_balancer *balancer)
{
    struct timespec used;
    if (balancer->node->clock || clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used))
        return 1;
    double now = wf_wall_seconds(), processor = (double)used.tv_sec + 1e-9 * (double)used.tv_nsec;
    double share = (processor - balancer->processor_seconds) / (now - balancer->surveyed_at);
    balancer->processor_seconds = processor;
    balancer->surveyed_at = now;
    return fmax(fmin(share, 1), 0);
}

static void send_answer(struct wf_balancer *balancer, struct wf_effort effort)
{
    struct wf_bytes *answer = &balancer->answer;
    wf_bytes_extend(&balancer->node->memory, answer, sizeof effort);
    if (wf_is_detailed(balancer))
        wf_detail_append(balancer, &effort);
    memcpy(answer->items, &effort, sizeof effort);
    if (balancer->coordinator)
        wf_survey_take(balancer, 0, (const struct wf_effort *)answer->items);
    else
        wf_channels_send_control(balancer->channels, 0, WF_MESSAGE_EFFORT, answer->items, answer->count);
    wf_bytes_free(&balancer->node->memory, answer);
}

void wf_survey_answer(struct wf_balancer *balancer)
{
    const struct wf_counters *now = &balancer->node->counters, *then = &balancer->surveyed;
    struct wf_effort effort = {.work = now->work - then->work,
                               .seconds = now->event_seconds - then->event_seconds};
    /* Waiting for enough work pays for the walk. */
    bool fades =
        now->work - balancer->faded_at_work >= WORK_A_FADE * (double)balancer->call->residents->objects.count;
    double ahead = weigh_work_ahead(balancer, fades);
    effort.kept_work =
        fmax(effort.work - (now->work_undone - then->work_undone) - (ahead - balancer->work_ahead), 0);
    balancer->work_ahead = ahead;
    effort.core_share = core_share(balancer);
    bool is_spare = !balancer->call->residents->objects.count && !balancer->node->clock;
    effort.idle_cores = is_spare ? wf_idle_cores(&balancer->idle) : NAN;
    balancer->surveyed = *now;
    if (fades)
        fade(balancer);
    send_answer(balancer, effort);
}

static double survey_gap(const struct wf_balancer *balancer, double now)
{
    const struct wf_coordinator *coordinator = balancer->coordinator;
    const struct wf_node *node = balancer->node;
    double least = fmax(least_modelled_gap, gap_per_rank * node->ranks);
    double quiet = fmin(quiet_share * (now - coordinator->moved_at), longest_gap);
    double gap = fmax(node->clock ? least : fmax(least, least_real_gap), quiet);
    double events = (double)(node->counters.events_processed - coordinator->events);
    if (!wf_is_detailed(balancer) || events == 0 || coordinator->surveyed_at == 0)
        return gap;
    /* Each of a few objects matters, so there it is only as long as it takes for chance to even out. */
    double telling = (now - coordinator->surveyed_at) * TELLING_EVENTS / events;
    least = fmax(least, gap_per_listed_object * (double)balancer->model->object_count);
    return fmin(gap, fmax(fmax(least, quiet / BRISK_PACE), telling));
}

static void schedule_survey(const struct wf_balancer *balancer, double now)
{
    struct wf_coordinator *coordinator = balancer->coordinator;
    double fixed = balancer->node->options->balance_ms * 1e-3;
    coordinator->next_survey_at = now + (fixed > 0 ? fixed : survey_gap(balancer, now));
    coordinator->events = balancer->node->counters.events_processed;
    coordinator->surveyed_at = now;
}

/* The median of the latest measures, so that one pause does not make a rank look slow. */
static double typical(const double *speeds)
{
    if (speeds[2] == 0)
        return speeds[1] > 0 ? fmin(speeds[0], speeds[1]) : speeds[0];
    return fmax(fmin(speeds[0], speeds[1]), fmin(fmax(speeds[0], speeds[1]), speeds[2]));
}

/* A rank that has not yet been timed is taken to be like the others. */
static bool settle_speeds(struct wf_coordinator *coordinator)
{
    double sum = 0, timed = 0;
    for (int rank = 0; rank < coordinator->view.ranks; rank++) {
        sum += coordinator->ranks[rank].seconds_per_work = typical(coordinator->speeds[rank]);
        timed += coordinator->speeds[rank][0] > 0;
    }
    for (int rank = 0; timed > 0 && rank < coordinator->view.ranks; rank++)
        if (coordinator->speeds[rank][0] == 0)
            coordinator->ranks[rank].seconds_per_work = sum / timed;
    return timed > 0;
}

static void remember_work(struct wf_coordinator *coordinator)
{
    const double kept = 0.6;
    double fading = coordinator->recent_seconds > 0 ? kept : 0;
    coordinator->recent_seconds = fading * coordinator->recent_seconds + coordinator->view.seconds;
    for (int rank = 0; rank < coordinator->view.ranks; rank++)
        coordinator->recent_work[rank] =
            fading * coordinator->recent_work[rank] + coordinator->ranks[rank].work;
}

/* One survey is too short to plan by: it catches some ranks waiting, and others catching up. */
static void average_work(struct wf_coordinator *coordinator)
{
    for (int rank = 0; rank < coordinator->view.ranks; rank++)
        coordinator->ranks[rank].work =
            coordinator->recent_work[rank] * coordinator->view.seconds / coordinator->recent_seconds;
    coordinator->recent_seconds = 0;
}

void wf_survey_take(struct wf_balancer *balancer, int from, const struct wf_effort *effort)
{
    struct wf_coordinator *coordinator = balancer->coordinator;
    double *speeds = coordinator->speeds[from];
    coordinator->ranks[from].work = effort->kept_work;
    coordinator->ranks[from].core_share = effort->core_share;
    bool is_first = coordinator->awaited == balancer->node->ranks;
    coordinator->view.idle_cores = fmin(is_first ? NAN : coordinator->view.idle_cores, effort->idle_cores);
    if (effort->work >= LEAST_TIMED_WORK && effort->seconds > 0) {
        memmove(speeds + 1, speeds, (WF_SPEED_SAMPLES - 1) * sizeof *speeds);
        speeds[0] = effort->seconds / effort->work;
    }
    if (wf_is_detailed(balancer))
        wf_detail_take(balancer, effort);
    if (--coordinator->awaited)
        return;
    double now = wf_seconds(balancer->node);
    coordinator->view.seconds = now - coordinator->surveyed_at;
    schedule_survey(balancer, now);
    bool measured = ++coordinator->surveys >= WF_SPEED_SAMPLES || balancer->node->clock;
    coordinator->wants_stop = measured && settle_speeds(coordinator) &&
                              coordinator->policy.is_due(coordinator->state, &coordinator->view);
    remember_work(coordinator);
    if (coordinator->wants_stop)
        average_work(coordinator);
}

void wf_balancer_watch(struct wf_balancer *balancer, double seconds)
{
    struct wf_coordinator *coordinator = balancer->coordinator;
    if (!coordinator || coordinator->awaited || coordinator->wants_stop ||
        seconds < coordinator->next_survey_at)
        return;
    if (coordinator->next_survey_at == 0) {
        coordinator->moved_at = seconds;
        schedule_survey(balancer, seconds);
        return;
    }
    uint64_t rounds = balancer->node->counters.gvt_rounds;
    if (rounds - coordinator->gvt_rounds < (balancer->node->clock ? 1 : LEAST_REAL_ROUNDS))
        return;
    coordinator->gvt_rounds = rounds;
    coordinator->awaited = balancer->node->ranks;
    for (int to = 1; to < balancer->node->ranks; to++)
        wf_channels_send_control(balancer->channels, to, WF_MESSAGE_SURVEY, NULL, 0);
    wf_survey_answer(balancer);
}

/* The leg's end before the move took about as long again, and the ranks lost what they had done ahead of GVT.
 * Bytes have their own price. On a real clock one stop may be slow for memory touched for the first time. */
static void revise_stop_seconds(struct wf_coordinator *coordinator, const struct wf_node *node)
{
    const double most_growth = 2;
    weft_balance_view *view = &coordinator->view;
    double moving = coordinator->moved_at - coordinator->stopped_at;
    double seconds = 2 * moving + coordinator->lost_seconds;
    if (!node->clock && view->object_count)
        seconds = fmin(fmax(seconds - 2 * view->seconds_per_byte * coordinator->moved_bytes, moving / 4),
                       most_growth * view->stop_seconds);
    view->stop_seconds = (view->stop_seconds + seconds) / 2;
}

void wf_survey_restart(struct wf_balancer *balancer)
{
    struct wf_coordinator *coordinator = balancer->coordinator;
    balancer->surveyed = balancer->node->counters;
    balancer->work_ahead = 0;
    balancer->idle = (struct wf_idle_watch){0};
    core_share(balancer); /* the next survey is about the time after the move */
    if (!coordinator)
        return;
    coordinator->wants_stop = false;
    coordinator->moved_at = wf_seconds(balancer->node);
    coordinator->gvt_rounds = balancer->node->counters.gvt_rounds;
    revise_stop_seconds(coordinator, balancer->node);
    coordinator->lost_seconds = 0;
    schedule_survey(balancer, coordinator->moved_at);
}
