/* Inertial delay: a cell's new result takes the place of the output that it has pending.
 *
 * An output in a parcel is taken back by a revocation for the same time. Both land in one bag, where only a
 * cell's last entry counts; but until then both stay in the queue. So an output that is being restarted goes
 * by a timer of its own, which costs more and can be withdrawn. A tile sets timers only for itself, and sends
 * notices to those with a copy. The time in the due plane is negated where a timer holds the output. */
#include <math.h>

#include "rules/vector.h"
#include "space/outcome.h"

/* A cell is evaluated about once a lookahead or a millisecond at most, so outputs that are revoked within
 * NEAR of those from their time leave only so many behind. */
enum { NEAR = 16, LITTER_A_SLOT = 4, FEW = 2, SMALL_SPACE = 1024 };

static double far_from(const struct cd_work *work)
{
    return work->now + NEAR * (work->lookahead > 1 ? work->lookahead : 1);
}

static void set_timer(struct cd_work *work, enum cd_tag tag, double due, const struct cd_entry *entry)
{
    size_t size = cd_entry_length(work) * sizeof *entry;
    work->timer.count = 0;
    weft_devs_message *message =
        cd_extend(&work->space->model->context, &work->timer, sizeof *message + size);
    *message = (weft_devs_message){tag, 0};
    memcpy(message + 1, entry, size);
    if (due < CD_END_OF_TIME)
        weft_set_timer(work->self, entry->slot, due, message, work->timer.count);
    else
        weft_withdraw_timer(work->self, entry->slot);
}

/* An output that moves by a fair part of its distance mostly moves only a few times, as in a spreading fire.
 * It should stay in parcels, which reach the other tiles long before a notice would. */
static bool is_restart(const struct cd_work *work, double before, double due)
{
    return before > far_from(work) && fabs(due - before) < (before - work->now) / NEAR;
}

/* Litter counts until its mean time has passed, by when much of it has left the queue. */
static double litter_count(const struct cd_work *work)
{
    const struct cd_tile_state *state = work->state;
    return state->litter.sum > state->litter.count * work->now ? state->litter.count : 0;
}

static void add_litter(struct cd_work *work, double due)
{
    struct cd_tile_state *state = work->state;
    double count = litter_count(work);
    cd_will_write(work, &state->litter.count, sizeof state->litter / sizeof(double));
    state->litter.sum = (count ? state->litter.sum : 0) + due;
    state->litter.count = count + 1;
}

/* Whatever the pattern of its revocations, a tile that has left too many gives every far output a timer. */
static bool would_litter(const struct cd_work *work, double due)
{
    double most = (double)(int64_t)(LITTER_A_SLOT * work->layout->slots);
    return work->state->litter.count > most && litter_count(work) > most && due > far_from(work);
}

/* A host that steps a model by weft_next_time() should not be shown even one revoked output. It costs little
 * to spare it that where a space is small, or has links and so takes two steps a cycle anyway. */
static bool times_lone_outputs(const struct cd_space *space)
{
    return space->cells <= SMALL_SPACE || space->inlets.count || space->outlets.count;
}

bool cd_wants_timers(const struct cd_work *work, double due, size_t count)
{
    return (count <= FEW && times_lone_outputs(work->space)) || would_litter(work, due);
}

bool cd_replace_output(struct cd_work *work, double before, double due, const struct cd_entry *entry,
                       bool wants_timer)
{
    bool had_timer = -before > work->now, had_parcel = before > work->now && before < CD_END_OF_TIME;
    bool timed = due > work->now + work->lookahead && due < CD_END_OF_TIME &&
                 (wants_timer || had_timer || (had_parcel && is_restart(work, before, due)));
    if (had_parcel && (timed || before != due)) {
        cd_post_revocation(work, before, entry->slot);
        if (before > far_from(work))
            add_litter(work, before);
    }
    if (timed || had_timer) {
        set_timer(work, CD_TAG_OWN_TIMER, timed ? due : CD_END_OF_TIME, entry);
        cd_post_notices(work, timed ? due : CD_END_OF_TIME, entry);
    }
    return timed;
}

size_t cd_supersede(struct cd_work *work, double due, struct cd_entry *entries, size_t count)
{
    const struct cd_layout *layout = work->layout;
    const size_t planes = layout->entry_planes, length = 1 + planes, slots = layout->slots;
    const bool want_timers = cd_wants_timers(work, due, count);
    const double now = work->now;
    double *last = cd_plane(work, layout->last_plane), *pending = cd_plane(work, layout->due_plane);
    struct cd_entry *end = entries + count * length;
    for (size_t i = 0; work->logging && i <= planes; i++) /* the times follow the last results */
        cd_log_entries(work, layout->last_plane + i, (struct cd_entries){entries, count});
    struct cd_entry *entry = entries;
    /* The short way, while the cells are plain numbers with nothing pending. */
    for (; planes == 1 && !want_timers && entry < end && fabs(pending[entry->slot]) <= now; entry += 2) {
        pending[entry->slot] = due;
        last[entry->slot] = *(const double *)(entry + 1);
    }
    while (entry < end) {
        size_t slot = entry->slot;
        bool timed = (want_timers || fabs(pending[slot]) > now) &&
                     cd_replace_output(work, pending[slot], due, entry, want_timers);
        pending[slot] = timed ? -due : due;
        last[slot] = *(const double *)(entry + 1);
        for (size_t i = 1; i < planes; i++)
            last[i * slots + slot] = ((const double *)(entry + 1))[i];
        if (timed) { /* the last entry takes its place */
            end -= length;
            count--;
            memmove(entry, end, length * sizeof *entry);
        } else {
            entry += length;
        }
    }
    return count;
}

static uint64_t lanes_over(const double *pending, double least, double sign)
{
    uint64_t lanes = 0;
    for (size_t lane = 0; lane < CD_OCTET; lane += WIDTH)
        lanes |= bits_of((words)(AT(pending, lane) * sign > least)) << lane;
    return lanes;
}

bool cd_supersede_octets(struct cd_work *work, double due, const struct cd_octets *octets)
{
    const struct cd_layout *layout = work->layout;
    double *times = cd_plane(work, layout->due_plane), far = far_from(work);
    if (would_litter(work, due))
        return false;
    for (size_t octet = 0; octet < octets->count; octet++) {
        const double *pending = times + octets->slots[octet];
        if ((lanes_over(pending, far, 1) | lanes_over(pending, work->now, -1)) & octets->cells[octet])
            return false;
    }
    for (size_t i = 0; i <= layout->entry_planes; i++)
        cd_will_write_octets(work, layout->last_plane + i, octets->slots, octets->count);
    for (size_t octet = 0; octet < octets->count; octet++) {
        size_t slot = octets->slots[octet];
        uint64_t cells = octets->cells[octet];
        double *pending = times + slot;
        CD_EACH_BIT (lane, lanes_over(pending, work->now, 1) & cells)
            if (pending[lane] != due)
                cd_post_revocation(work, pending[lane], slot + lane);
        for (size_t lane = 0; lane < CD_OCTET; lane += WIDTH)
            AT(pending, lane) = choose(mask_of(cells >> lane), splat(due), AT(pending, lane));
        for (size_t i = 0; i < layout->entry_planes; i++) {
            double *last = cd_plane(work, layout->last_plane + i) + slot;
            work->lanes->select(last, cells, octets->values + (i * octets->count + octet) * CD_OCTET, last,
                                CD_OCTET);
        }
    }
    return true;
}

void cd_take_notices(struct cd_work *work, const weft_event *notices)
{
    size_t length = cd_entry_length(work), size = (length + 1) * sizeof(struct cd_entry);
    for (size_t at = sizeof(weft_devs_message); at + size <= notices->size; at += size) {
        const struct cd_entry *entry = (const struct cd_entry *)((const char *)notices->data + at);
        if (entry->slot >= work->layout->slots) {
            cd_refuse_parcel(work);
            return;
        }
        set_timer(work, CD_TAG_HALO_TIMER, *(const double *)(entry + length), entry);
        cd_mark(&work->seen, entry->slot);
    }
}
