/* Drives a generated model as a host would, once sequentially and once under a hostile schedule. */
#include <math.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>

#include "kernel/generated.h"
#include "support/balancer.h"
#include "support/dice.h"
#include "support/lender.h"

struct run {
    weft_sim *sim;
    struct generated model;
    uint64_t seed, hostile_dice, grants;
    bool hostile, use_mpi;
    double host_lookahead;
    int pauses; /* asked for, and not yet seen */
    const char *checkpoint;
    struct coverage *coverage;
    struct lender lender;
    char options[1024];
};

static void set(struct run *run, const char *name, const char *value)
{
    size_t used = strlen(run->options);
    snprintf(run->options + used, sizeof run->options - used, " --%s %s%s", name, value,
             weft_set(run->sim, name, value) ? " (refused)" : "");
}

static bool is(const struct run *run, const char *name, const char *value)
{
    return !strcmp(weft_get(run->sim, name), value);
}

/* Moves objects at random, and now and then names a rank that is not there. */
static void shuffle(void *state, const weft_balance_view *view, const weft_load *objects, size_t count,
                    int *targets)
{
    uint64_t dice = dice_for(++*(uint64_t *)state + (count ? objects->bytes : 0));
    for (size_t i = 0; i < count; i++)
        if (!roll(&dice, 3))
            targets[i] = roll(&dice, view->ranks + 1);
}

static const weft_balancer shuffler = {WEFT_BALANCER_VERSION, sizeof(uint64_t), 0, is_always_due, shuffle};

static void draw_options(struct run *run)
{
    uint64_t *dice = &run->hostile_dice;
    set(run, "sync",
        PICK(dice, "optimistic", "optimistic", "optimistic", "optimistic", "optimistic", "conservative"));
    set(run, "gvt", PICK(dice, "pgvt", "pgvt", "mattern"));
    set(run, "gvt-period", PICK(dice, "1", "8", "64"));
    set(run, "state-saving", PICK(dice, "auto", "auto", "copy", "periodic", "adaptive", "incremental"));
    set(run, "save-period", PICK(dice, "2", "3", "8"));
    set(run, "cancel", PICK(dice, "aggressive", "aggressive", "lazy", "dynamic"));
    if (generated_beats(run->seed))
        set(run, "cancel", "auto");
    set(run, "anti-messages", PICK(dice, "one", "one", "each"));
    set(run, "throttle", PICK(dice, "none", "none", "adaptive", "lrfm", "grfm", "window"));
    set(run, "period", PICK(dice, "0.01", "1"));
    set(run, "pass-limit", PICK(dice, "0", "1", "100"));
    set(run, "aggregation", PICK(dice, "fixed", "adaptive"));
    set(run, "aggregate", PICK(dice, "1", "4", "64"));
    set(run, "polling", PICK(dice, "fixed", "adaptive"));
    set(run, "poll-every", PICK(dice, "1", "3", "40"));
    set(run, "partition", PICK(dice, "blocks", "round-robin"));
    set(run, "check", PICK(dice, "on", "off", "off", "off", "off", "off", "off", "off"));
    set(run, "gvt-fan-out", PICK(dice, "1", "2", "3", "16"));
    set(run, "filter", PICK(dice, "on", "off", "off"));
    set(run, "filter-size", PICK(dice, "1", "8"));
    set(run, "balance-period", PICK(dice, "0", "0.05", "0.5"));
    if (roll(dice, 2))
        weft_set_balancer(run->sim, &shuffler);
    set(run, "guard", PICK(dice, "on", "off", "off"));
    /* With these, a call that logs its writes is a speculative one. */
    run->model.crashes = is(run, "guard", "on") && is(run, "state-saving", "auto") && is(run, "check", "off");
    /* The larger models need nearly all of this, and now and then more. */
    set(run, "memory-limit", PICK(dice, "0", "0", "0", "0", "0.3", "0.15"));
    if (run->use_mpi) {
        set(run, "start-gathered", run->seed % 5 == 4 ? "on" : "off");
        return;
    }
    set(run, "virtual-ranks", PICK(dice, "1", "2", "2", "3", "3", "4", "5", "9", "12"));
    set(run, "virtual-seed", PICK(dice, "1", "2", "3", "4", "5"));
    set(run, "virtual-latency", PICK(dice, "0", "1", "10", "100"));
    set(run, "virtual-jitter", PICK(dice, "0", "5", "50", "500"));
    set(run, "virtual-slow", PICK(dice, "", "", "0:8", "0:0.1"));
    set(run, "virtual-audit", "on");
}

/* One hostile run in eight has an allocator that refuses now and then, wherever the kernel may be. */
static weft_sim *create(struct run *run)
{
    if (!run->hostile || run->seed % 8 != 2)
        return weft_create(NULL);
    uint64_t dice = dice_for(mix(run->seed, run->lender.requests));
    run->lender.capacity = 1 << 30;
    run->lender.refuse_at = run->lender.requests + 2 + (size_t)roll(&dice, 400);
    run->lender.refuse_every = 2 + (size_t)roll(&dice, 200);
    return sim_lent_by(&run->lender);
}

static weft_status build(struct run *run)
{
    char seed[32];
    run->sim = create(run);
    run->options[0] = '\0';
    snprintf(seed, sizeof seed, "%llu", (unsigned long long)run->seed);
    set(run, "seed", seed);
    weft_status status = run->hostile && run->use_mpi ? weft_use_mpi(run->sim) : WEFT_OK;
    if (run->hostile)
        draw_options(run);
    weft_set_host_lookahead(run->sim, run->host_lookahead);
    return status ? status : generated_add(run->sim, run->seed, &run->model);
}

static void add_coverage(const struct run *run)
{
#define COVER(name) run->coverage->name += (uint64_t)weft_statistic(run->sim, WEFT_ALL_RANKS, #name)
    COVER(rollbacks);
    COVER(secondary_rollbacks);
    COVER(events_coasted);
    COVER(lazy_hits);
    COVER(forecasts);
    COVER(anti_messages);
    COVER(memory_recoveries);
    COVER(calls_abandoned);
    COVER(events_filtered);
    COVER(migrations);
}

/* Goes on in a new simulation, with other options and ranks. */
static weft_status restart(struct run *run)
{
    weft_status status = weft_checkpoint(run->sim, run->checkpoint, NULL, 0);
    if (status)
        return status;
    add_coverage(run);
    run->coverage->resumes++;
    weft_destroy(run->sim);
    status = build(run);
    return status ? status : weft_resume(run->sim, run->checkpoint);
}

/* A hostile host pauses part-way, and asks again. */
static weft_status advance(struct run *run, double until, bool to_output)
{
    weft_status status;
    do {
        int pause_after = run->hostile && !roll(&run->hostile_dice, 3) ? roll(&run->hostile_dice, 4) : -1;
        run->pauses += pause_after >= 0;
        status = weft_request(run->sim, until, to_output);
        if (status || until == weft_granted(run->sim) || weft_stopped(run->sim))
            return status;
        do {
            if (pause_after-- == 0 && weft_process(run->sim) == weft_processes(run->sim) - 1)
                weft_pause(run->sim);
            status = weft_step(run->sim);
            if (status == WEFT_IDLE)
                sched_yield();
        } while (status == WEFT_BUSY || status == WEFT_IDLE);
        if (status == WEFT_PAUSED && !run->pauses--)
            return weft_raise(run->sim, WEFT_ERROR_INTERNAL, "it paused unasked");
    } while (status == WEFT_PAUSED);
    return status;
}

static weft_status drive(struct run *run)
{
    uint64_t script = dice_for(~run->seed);
    bool in_legs = roll(&script, 2);
    run->host_lookahead = roll(&script, 2) * 1.5;
    weft_status status = build(run);
    while (!status && weft_granted(run->sim) < run->model.until && !weft_stopped(run->sim)) {
        double from = fmax(weft_granted(run->sim), 0), length = (1 + roll(&script, 16)) / 4.0;
        bool to_output = in_legs && !roll(&script, 3);
        status = advance(run, in_legs ? fmin(from + length, run->model.until) : run->model.until, to_output);
        if (status)
            break;
        run->grants = mix(mix(run->grants, (uint64_t)(weft_granted(run->sim) * 0x1p19)),
                          (uint64_t)(fmin(weft_next_time(run->sim), 1e9) * 0x1p19));
        if (run->hostile && !roll(&run->hostile_dice, 8))
            status = restart(run);
        for (int steps = run->hostile ? roll(&run->hostile_dice, 4) : 0; steps && status >= 0; steps--)
            status = weft_step(run->sim);
        status = status < 0 ? status : WEFT_OK;
        uint64_t token[2] = {mix(script, 0), 0};
        weft_id to = (weft_id)roll(&script, (int)run->model.objects);
        double time = weft_granted(run->sim) + run->host_lookahead + (1 + roll(&script, 4)) / 4.0;
        memset((char *)token + 9, (unsigned char)token[0], 7);
        if (!status && roll(&script, 2))
            status = weft_inject(run->sim, to, time, token, sizeof token);
    }
    return status ? status : weft_finish(run->sim);
}

static const char *difference(struct run *reference, struct run *hostile)
{
    weft_status expected = drive(reference), got = drive(hostile);
    if (expected && !strstr(weft_error(reference->sim), "planned failure"))
        return weft_error(reference->sim);
    if (got == WEFT_ERROR_MEMORY && strstr(weft_error(hostile->sim), "does not fit")) {
        hostile->coverage->too_large++;
        return NULL;
    }
    if (got != expected || (got && strcmp(weft_error(reference->sim), weft_error(hostile->sim)) != 0))
        return got ? weft_error(hostile->sim) : "the failure was missed";
    weft_sum(hostile->sim, &hostile->model.commits, 1);
    weft_sum(hostile->sim, &hostile->model.side_effects, 1);
    hostile->coverage->stops += weft_stopped(hostile->sim);
    if (!got && reference->model.side_effects != hostile->model.side_effects)
        return "an object that never speculates did";
    if (weft_process(hostile->sim) == 0 && reference->model.outputs != hostile->model.outputs)
        return "the outputs differ";
    if (reference->grants != hostile->grants)
        return "the grants differ";
    if (!got && reference->model.commits != hostile->model.commits)
        return "the commit callbacks differ";
    return weft_result_digest(reference->sim) != weft_result_digest(hostile->sim) ? "the digests differ"
                                                                                  : NULL;
}

const char *generated_trial(uint64_t seed, bool use_mpi, const char *checkpoint, struct coverage *coverage)
{
    static char message[3000];
    struct run reference = {.seed = seed};
    struct run hostile = {.seed = seed,
                          .hostile_dice = mix(seed, 3),
                          .hostile = true,
                          .use_mpi = use_mpi,
                          .checkpoint = checkpoint,
                          .coverage = coverage};
    const char *problem = difference(&reference, &hostile);
    if (problem)
        snprintf(message, sizeof message, "%s, with%s", problem, hostile.options);
    add_coverage(&hostile);
    coverage->runs++;
    coverage->refusals += hostile.lender.refusals;
    weft_destroy(reference.sim);
    weft_destroy(hostile.sim);
    return problem ? message : NULL;
}
