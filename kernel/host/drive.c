/* The host's hold on time: requests, steps, grants and injected events. */
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "host/sim.h"
#include "rank/leg.h"
#include "rank/step.h"

enum { VIRTUAL_TURNS_A_STEP = 256, SPINS_BEFORE_YIELD = 8 };
enum { NAP_NANOSECONDS = 50000, NAPS_A_STRETCH = 8, MOST_STRETCHES = 20 };

static weft_status ensure_running(weft_sim *sim)
{
    if (sim->failure)
        return wf_sim_fail(sim, sim->failure, "");
    if (sim->stage == WF_FINISHED)
        return weft_raise(sim, WEFT_ERROR_USAGE, "the run has finished");
    return sim->stage == WF_BUILDING ? weft_start(sim) : WEFT_OK;
}

static weft_status ensure_between_requests(weft_sim *sim)
{
    weft_status status = ensure_running(sim);
    if (!status && sim->requested)
        return weft_raise(sim, WEFT_ERROR_USAGE, "a request is still open: step until it is granted");
    return status;
}

static void wake_ranks(weft_sim *sim)
{
    for (size_t i = 0; sim->cluster && i < sim->ranks.count; i++)
        wf_cluster_sleep(sim->cluster, (int)i, 0);
}

static void open_request(weft_sim *sim)
{
    sim->requested = true;
    sim->ranks_in_leg = sim->ranks.count;
    wake_ranks(sim);
}

static struct wf_stamp granted_stamp(const weft_sim *sim)
{
    return sim->ranks.count ? sim->ranks.items[0]->leg.granted : wf_end_of(-INFINITY);
}

static struct wf_stamp next_stamp(const weft_sim *sim)
{
    return sim->ranks.count ? wf_earlier(sim->ranks.items[0]->leg.next, sim->least_injected)
                            : (struct wf_stamp){0, 0};
}

static weft_status request(weft_sim *sim, struct wf_stamp until, bool stop_at_output)
{
    WF_IN_OWN_MODE(&sim->source);
    weft_status status = ensure_between_requests(sim);
    if (status)
        return status;
    if (!(until.time >= 0) || wf_before(until, granted_stamp(sim)))
        return weft_raise(sim, WEFT_ERROR_USAGE, "cannot advance to %.17g from %.17g", until.time,
                          fmax(granted_stamp(sim).time, 0));
    if (wf_same(until, granted_stamp(sim)) || weft_stopped(sim))
        return WEFT_OK;
    if (sim->controls.pause_owed) {
        struct wf_leg *leg = &sim->ranks.items[0]->leg;
        leg->requested = until;
        leg->next = next_stamp(sim);
        sim->controls.pause_owed = false;
        sim->requested = true;
        return WEFT_OK;
    }
    for (size_t i = 0; i < sim->ranks.count; i++)
        wf_leg_begin(sim->ranks.items[i], until, stop_at_output);
    open_request(sim);
    return WEFT_OK;
}

weft_status weft_request(weft_sim *sim, double until, bool stop_at_output)
{
    return request(sim, wf_end_of(until), stop_at_output);
}

weft_status weft_request_before(weft_sim *sim, double time, uint32_t step)
{
    if (!step || !isfinite(time))
        return weft_raise(sim, WEFT_ERROR_USAGE,
                          "a request within a time needs a finite one, and a step from 1");
    return request(sim, (struct wf_stamp){time, step}, false);
}

static bool step_rank(weft_sim *sim, struct wf_rank *rank)
{
    bool in_leg = rank->leg.phase != WF_WAITING, moved = wf_rank_step(rank);
    sim->ranks_in_leg -= in_leg && rank->leg.phase == WF_WAITING;
    if (rank->leg.failed)
        wf_sim_fail(sim, rank->node.status, rank->node.error);
    return moved;
}

static weft_status step_cluster(weft_sim *sim)
{
    for (int turn = 0; turn < VIRTUAL_TURNS_A_STEP && (!sim->requested || sim->ranks_in_leg); turn++) {
        int next = wf_cluster_next(sim->cluster);
        if (next < 0 && sim->requested)
            return wf_sim_fail(sim, WEFT_ERROR_INTERNAL, "internal error: every virtual rank is waiting");
        if (next < 0)
            return WEFT_IDLE;
        struct wf_rank *rank = sim->ranks.items[next];
        if (sim->requested && rank->leg.phase == WF_WAITING)
            wf_cluster_sleep(sim->cluster, next, INFINITY);
        else
            wf_cluster_sleep(sim->cluster, next, step_rank(sim, rank) ? 0 : wf_rank_alarm(rank));
    }
    return WEFT_BUSY;
}

/* A rank that the balancer has emptied keeps off its core, which a yield alone would not achieve. Each waking
 * interrupts whoever has the core, so naps lengthen with the leg, unless others' GVT waits on this rank. */
static void nap(struct wf_rank *rank)
{
    const struct wf_node *node = &rank->node;
    bool relays =
        node->options->gvt != WF_PGVT || node->rank * (int64_t)node->options->gvt_fan_out + 1 < node->ranks;
    rank->leg.naps += !relays && rank->leg.naps < NAPS_A_STRETCH * MOST_STRETCHES;
    nanosleep(&(struct timespec){.tv_nsec = NAP_NANOSECONDS * (1L + rank->leg.naps / NAPS_A_STRETCH)}, NULL);
}

static weft_status step_process(weft_sim *sim, void *unused)
{
    (void)unused;
    if (sim->cluster)
        return step_cluster(sim);
    struct wf_rank *rank = sim->ranks.items[0];
    if (rank->node.counters.migrations && !rank->residents.objects.count && rank->leg.phase == WF_RUNNING)
        nap(rank);
    return step_rank(sim, rank) ? WEFT_BUSY : WEFT_IDLE;
}

/* Memory ran out inside the kernel, part-way through a change. If that was while events ran, the queues
 * cannot be trusted but the channels can still end the leg in good order. Otherwise a step of some protocol
 * may be lost, which the other processes would wait for, so the job has to be ended from outside. */
static weft_status survive_escape(weft_sim *sim)
{
    struct wf_rank *rank = sim->ranks.items[0];
    if (sim->network && (sim->escaped || !rank->call.escape)) {
        weft_log(sim, "out of memory on process %d", sim->process);
        sim->network->kill(sim->network);
    }
    sim->escaped = true;
    rank->call.escape = NULL;
    wf_fault(&rank->node, WEFT_ERROR_MEMORY, "out of memory on process %d", sim->process);
    return sim->network ? WEFT_BUSY : wf_sim_fail(sim, WEFT_ERROR_MEMORY, "out of memory");
}

weft_status weft_step(weft_sim *sim)
{
    weft_status status = ensure_running(sim);
    if (status)
        return status;
    status = wf_attempt(sim, step_process, NULL);
    if (status == WEFT_ERROR_MEMORY)
        status = survive_escape(sim);
    if (sim->failure)
        return wf_sim_fail(sim, sim->failure, "");
    if (!sim->requested)
        return status == WEFT_IDLE ? WEFT_OK : status;
    if (sim->ranks_in_leg)
        return status;
    const struct wf_leg *leg = &sim->ranks.items[0]->leg;
    sim->requested = false;
    sim->least_injected = WF_NEVER;
    wake_ranks(sim);
    return wf_before(leg->granted, leg->requested) ? WEFT_PAUSED : WEFT_OK;
}

static weft_status step_until_granted(weft_sim *sim)
{
    weft_status status = WEFT_OK;
    for (int idle = 0; sim->requested && status >= 0;) {
        status = weft_step(sim);
        idle = status == WEFT_IDLE ? idle + 1 : 0;
        if (idle > SPINS_BEFORE_YIELD) {
            idle = SPINS_BEFORE_YIELD;
            sched_yield();
        }
    }
    return status;
}

weft_status weft_advance(weft_sim *sim, double until)
{
    weft_status status = weft_request(sim, until, false);
    return status ? status : step_until_granted(sim);
}

weft_status weft_advance_to_output(weft_sim *sim, double until)
{
    weft_status status = weft_request(sim, until, true);
    return status ? status : step_until_granted(sim);
}

weft_status weft_run(weft_sim *sim, double until)
{
    weft_status status = weft_advance(sim, until);
    if (status < 0)
        return status;
    weft_status finished = weft_finish(sim);
    return finished ? finished : status;
}

static weft_status begin_settling(weft_sim *sim, void *unused)
{
    (void)unused;
    for (size_t i = 0; i < sim->ranks.count; i++)
        wf_leg_settle(sim->ranks.items[i]);
    return WEFT_OK;
}

weft_status wf_sim_settle(weft_sim *sim)
{
    weft_status status = sim->stage == WF_STARTED && sim->requested && sim->ranks.items[0]->node.status
                             ? step_until_granted(sim)
                             : ensure_between_requests(sim);
    if (status < 0)
        return status;
    status = wf_collective(sim, begin_settling, NULL);
    if (status)
        return wf_sim_fail(sim, status, sim->error);
    open_request(sim);
    status = step_until_granted(sim);
    return status < 0 ? status : WEFT_OK;
}

weft_status weft_inspect(weft_sim *sim, weft_visit_fn *visit, void *context)
{
    weft_status status = sim->stage == WF_FINISHED ? WEFT_OK : wf_sim_settle(sim);
    for (size_t i = 0; i < sim->ranks.count && !status; i++) {
        const struct wf_residents *residents = &sim->ranks.items[i]->residents;
        for (size_t at = 0; at < residents->objects.count; at++)
            visit(context, residents->objects.items[at]->id, residents->objects.items[at]->state);
    }
    return status;
}

void weft_pause(weft_sim *sim)
{
    atomic_store(&sim->controls.pause, true);
}

void weft_abort(weft_sim *sim, weft_status status, const char *format, ...)
{
    WF_IN_OWN_MODE(&sim->source);
    char message[WF_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    status = status < 0 ? status : WEFT_ERROR_MODEL;
    if (sim->stage != WF_STARTED) {
        wf_sim_fail(sim, status, message);
        return;
    }
    wf_fault(&sim->ranks.items[0]->node, status, "%s", message);
}

double weft_granted(const weft_sim *sim)
{
    struct wf_stamp granted = granted_stamp(sim);
    if (granted.step == WF_STEP_END)
        return granted.time;
    return granted.time > 0 ? nextafter(granted.time, 0) : -INFINITY;
}

double weft_gvt(const weft_sim *sim)
{
    if (!sim->ranks.count)
        return 0;
    return sim->requested ? sim->ranks.items[0]->gvt.now.time : fmax(weft_granted(sim), 0);
}

bool weft_stopped(const weft_sim *sim)
{
    return sim->controls.stopped && !sim->requested;
}

double weft_next_time(const weft_sim *sim)
{
    return weft_stopped(sim) ? INFINITY : next_stamp(sim).time;
}

uint32_t weft_next_time_step(const weft_sim *sim)
{
    return isfinite(weft_next_time(sim)) ? next_stamp(sim).step : 0;
}

weft_status weft_set_host_lookahead(weft_sim *sim, double lookahead)
{
    if (!(lookahead >= 0 && isfinite(lookahead)) || sim->requested)
        return weft_raise(sim, WEFT_ERROR_USAGE,
                          "the host's lookahead must be finite, zero or more, and set between requests");
    sim->controls.host_lookahead = lookahead;
    wake_ranks(sim);
    return WEFT_OK;
}

static weft_status queue_injected(weft_sim *sim, void *argument)
{
    struct wf_event *event = argument;
    wf_input_push(&wf_rank_with(sim, event->receiver)->input, event);
    return WEFT_OK;
}

weft_status weft_inject(weft_sim *sim, weft_id to, double time, const void *data, size_t size)
{
    return weft_inject_at(sim, to, time, 0, data, size);
}

weft_status weft_inject_at(weft_sim *sim, weft_id to, double time, uint32_t step, const void *data,
                           size_t size)
{
    WF_IN_OWN_MODE(&sim->source);
    struct wf_stamp stamp = {time + 0.0, step};
    weft_status status = ensure_between_requests(sim);
    if (status)
        return status;
    double granted = weft_granted(sim);
    if (to >= sim->model.object_count)
        return weft_raise(sim, WEFT_ERROR_USAGE, "cannot inject into object %u: there are %zu", to,
                          sim->model.object_count);
    if (!isfinite(time) || size > WF_LARGEST_PAYLOAD || (size && !data))
        return weft_raise(sim, WEFT_ERROR_USAGE,
                          "an injected event needs a finite time and at most 1 GiB of data");
    if (step == WF_STEP_END)
        return weft_raise(sim, WEFT_ERROR_USAGE, "no event has the step %u", step);
    if (time < 0 || wf_before(stamp, granted_stamp(sim)))
        return weft_raise(sim, WEFT_ERROR_USAGE, "cannot inject at %.17g: that is in the committed past",
                          time);
    if (time < granted + sim->controls.host_lookahead)
        return weft_raise(sim, WEFT_ERROR_USAGE,
                          "injecting at %.17g breaks the host's lookahead of %g after %.17g", time,
                          sim->controls.host_lookahead, granted);
    struct wf_rank *rank = wf_rank_with(sim, to);
    if (rank) {
        struct wf_event *event = wf_try(&rank->node.memory, sizeof *event + size);
        if (!event && !(event = wf_try_harder(&rank->node.memory, sizeof *event + size)))
            return weft_raise(sim, WEFT_ERROR_MEMORY, "out of memory");
        *event = (struct wf_event){.time = stamp.time,
                                   .step = step,
                                   .sender = WEFT_HOST,
                                   .sequence = sim->injections,
                                   .receiver = to,
                                   .size = (uint32_t)size};
        if (size)
            memcpy(event->data, data, size);
        status = wf_attempt(sim, queue_injected, event);
        if (status)
            return status;
        if (sim->cluster)
            wf_cluster_sleep(sim->cluster, rank->node.rank, 0);
    }
    sim->injections++;
    sim->least_injected = wf_earlier(sim->least_injected, stamp);
    return WEFT_OK;
}
