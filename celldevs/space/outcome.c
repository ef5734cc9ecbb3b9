#include "space/outcome.h"

#include <float.h>
#include <math.h>

struct cd_outcome *cd_outcome_new(const struct cd_space *space)
{
    struct cd_context *context = &space->model->context;
    size_t planes = space->layout->visible_planes;
    struct cd_outcome *outcome = cd_new(context, 1, sizeof *outcome);
    outcome->assigned = cd_new(context, planes, sizeof(uint64_t));
    outcome->changed = cd_new(context, planes, sizeof(uint64_t));
    outcome->results = cd_new(context, planes, sizeof(double *));
    outcome->buffers = cd_new(context, planes, sizeof(double *));
    outcome->scratch = cd_new(context, CD_LANES + space->neighbors.count, sizeof(double));
    double *buffers = cd_new_aligned(context, planes * CD_LANES * sizeof(double));
    for (size_t plane = 0; plane < planes; plane++)
        outcome->buffers[plane] = buffers + plane * CD_LANES;
    return outcome;
}

void cd_outcome_assign(struct cd_work *work, size_t plane, uint64_t lanes, const double *numbers)
{
    struct cd_outcome *outcome = work->outcome;
    if (outcome->assigned[plane]) {
        work->lanes->select(outcome->buffers[plane], lanes, numbers, outcome->results[plane],
                            work->batch.lanes);
        numbers = outcome->buffers[plane];
    }
    outcome->results[plane] = numbers;
    outcome->assigned[plane] |= lanes;
}

static double quantised(double value, double quantum)
{
    return quantum == 0 ? value : trunc(value / quantum + DBL_EPSILON) * quantum;
}

static double cut_down(double value, double quantum)
{
    return quantum == 0 ? value : cd_canonical(floor(value / quantum + DBL_EPSILON) * quantum);
}

/* With a quantum, results differ only if they fall in different multiples of it, and it may then adapt. The
 * classic dialect cuts the result itself down to a multiple, and compares that with what the cell has. */
static uint64_t differ_by_quantum(struct cd_work *work, size_t plane, size_t compared)
{
    const struct cd_options *options = &work->space->model->options;
    size_t width = work->space->program.width;
    uint64_t changed = 0;
    CD_EACH_BIT (lane, work->outcome->assigned[plane]) {
        size_t slot = cd_lane_slot(&work->batch, lane);
        double *quantum = cd_plane(work, work->layout->quantum_plane) + slot;
        bool same = true;
        for (size_t part = 0; part < width; part++) {
            double size = part && part == width - 1 ? 0 : *quantum; /* a tuple's length is exact */
            double *result = &work->outcome->buffers[plane + part][lane];
            double before = cd_plane(work, compared + part)[slot];
            if (options->classic)
                *result = cut_down(*result, size);
            same &= options->classic
                        ? cd_equal(*result, before, options->tolerance)
                        : cd_equal(quantised(*result, size), quantised(before, size), options->tolerance);
        }
        changed |= (uint64_t)!same << lane;
        cd_will_write(work, quantum, 1);
        *quantum *= same ? options->quantum_if_same : options->quantum_if_changed;
    }
    return changed;
}

/* Transport compares with the visible value, and inertial with the last result. Returns all changed lanes. */
static uint64_t find_changes(struct cd_work *work)
{
    struct cd_outcome *outcome = work->outcome;
    size_t width = work->space->program.width, base = cd_compared_plane(work);
    uint64_t any = 0;
    for (size_t plane = 0; plane < work->layout->visible_planes; plane += width) {
        uint64_t changed = 0;
        for (size_t at = plane; at < plane + width && outcome->assigned[plane]; at++)
            changed |= work->lanes->settle(&work->batch, outcome->buffers[at], outcome->results[at],
                                           cd_plane(work, base + at));
        if (work->layout->planes > work->layout->quantum_plane)
            changed = differ_by_quantum(work, plane, base + plane);
        any |= outcome->changed[plane] = changed & outcome->assigned[plane];
        for (size_t at = plane; at < plane + width; at++)
            outcome->assigned[at] = 0;
    }
    return any;
}

static void post_transport(struct cd_work *work, uint64_t lanes, double due)
{
    const struct cd_outcome *outcome = work->outcome;
    size_t width = work->space->program.width;
    for (size_t plane = 0; plane < work->layout->visible_planes; plane += width) {
        struct cd_entry *first = cd_entry_room(work, CD_LANES), *entry = first;
        size_t count = 0;
        CD_EACH_BIT (lane, lanes & outcome->changed[plane]) {
            *entry++ = (struct cd_entry){(uint32_t)cd_lane_slot(&work->batch, lane), (uint16_t)plane};
            for (size_t part = 0; part < width; part++)
                *(double *)entry++ = outcome->buffers[plane + part][lane];
            count++;
        }
        cd_post(work, due, first, count);
    }
}

/* An inertial output carries all the cell's ports. */
static void post_inertial(struct cd_work *work, uint64_t lanes, double due)
{
    const struct cd_outcome *outcome = work->outcome;
    size_t width = work->space->program.width, count = 0;
    struct cd_entry *first = cd_entry_room(work, CD_LANES), *entry = first;
    CD_EACH_BIT (lane, lanes) {
        size_t slot = cd_lane_slot(&work->batch, lane);
        *entry++ = (struct cd_entry){(uint32_t)slot};
        for (size_t port = 0; port < work->layout->visible_planes; port += width)
            for (size_t plane = port; plane < port + width; plane++)
                *(double *)entry++ = outcome->changed[port] >> lane & 1
                                         ? outcome->buffers[plane][lane]
                                         : cd_plane(work, work->layout->last_plane + plane)[slot];
        count++;
    }
    cd_post(work, due, first, count);
}

bool cd_is_last_cycle(const struct cd_work *work)
{
    return (uint64_t)work->events->step + work->space->model->steps_a_cycle >= work->space->model->max_steps;
}

static void post(struct cd_work *work, uint64_t lanes, double delay)
{
    double due = cd_due_after(work, delay);
    if (work->space->inertial)
        post_inertial(work, lanes, due);
    else
        post_transport(work, lanes, due);
}

static void note_lanes(struct cd_work *work, enum cd_note_kind kind, const struct cd_firing *firing,
                       uint64_t lanes)
{
    CD_EACH_BIT (lane, lanes)
        cd_note(work,
                (struct cd_note){kind, cd_cell_in(work, cd_lane_slot(&work->batch, lane)), firing->rule, 0,
                                 cd_canonical(firing->delays ? firing->delays[lane] : firing->delay)});
}

/* The lanes of a firing whose delay is not at least `least`. */
static uint64_t lanes_below(const struct cd_firing *firing, uint64_t lanes, double least)
{
    if (!firing->delays)
        return firing->delay >= least ? 0 : lanes;
    uint64_t below = 0;
    CD_EACH_BIT (lane, lanes)
        below |= (uint64_t) !(firing->delays[lane] >= least) << lane;
    return below;
}

void cd_outcome_schedule(struct cd_work *work)
{
    struct cd_outcome *outcome = work->outcome;
    bool last_step = cd_is_last_cycle(work);
    uint64_t changed = find_changes(work), waiting = 0;
    double waiting_delay = 0; /* successive rules with one delay are posted together */
    for (size_t i = 0; i < outcome->firing_count; i++) {
        const struct cd_firing *firing = &outcome->firings[i];
        uint64_t bad = lanes_below(firing, firing->lanes, 0), lanes = firing->lanes & changed & ~bad;
        uint64_t looping = last_step ? lanes_below(firing, lanes, 1) : 0;
        note_lanes(work, CD_BAD_DELAY, firing, bad);
        note_lanes(work, CD_ENDLESS_LOOP, firing, looping);
        for (lanes &= ~looping; lanes;) {
            size_t lane = (size_t)__builtin_ctzll(lanes);
            double delay = firing->delays ? firing->delays[lane] : firing->delay;
            uint64_t alike = firing->delays ? 1ULL << lane : lanes;
            if (waiting && delay != waiting_delay) {
                post(work, waiting, waiting_delay);
                waiting = 0;
            }
            waiting |= alike;
            waiting_delay = delay;
            lanes &= ~alike;
        }
    }
    if (waiting)
        post(work, waiting, waiting_delay);
    outcome->firing_count = 0;
}

void cd_outcome_clear(struct cd_work *work)
{
    work->outcome->firing_count = 0;
    memset(work->outcome->assigned, 0, work->layout->visible_planes * sizeof *work->outcome->assigned);
}
