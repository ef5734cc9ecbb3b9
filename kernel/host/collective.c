/* Talk between processes outside the protocols, by way of process 0. */
#include <sched.h>
#include <string.h>

#include "base/fingerprint.h"
#include "host/sim.h"

/* It waits for this send alone: a peer in a collective receives nothing else. */
void wf_send_and_wait(weft_sim *sim, int to, const void *data, size_t size)
{
    sim->network->send(sim->network, WF_LANE_COLLECTIVE, to, data, size, WF_NEVER);
    while (!sim->network->has_sent(sim->network))
        sched_yield();
}

struct wf_packet wf_wait_for(weft_sim *sim, int from)
{
    struct wf_packet packet;
    while (!sim->network->receive(sim->network, WF_LANE_COLLECTIVE, from, &packet))
        sched_yield();
    return packet;
}

void wf_broadcast(weft_sim *sim, void *data, size_t size)
{
    if (sim->process)
        memcpy(data, wf_wait_for(sim, 0).data, size);
    for (int other = 1; !sim->process && other < sim->processes; other++)
        wf_send_and_wait(sim, other, data, size);
}

struct outcome {
    weft_status status;
    char message[WF_MESSAGE_SIZE];
};

static weft_status agree(weft_sim *sim, void *argument)
{
    struct outcome *outcome = argument;
    if (sim->process)
        wf_send_and_wait(sim, 0, outcome, sizeof *outcome);
    for (int other = 1; !sim->process && other < sim->processes; other++) {
        const struct outcome *theirs = (const struct outcome *)wf_wait_for(sim, other).data;
        if (outcome->status >= 0 && theirs->status < 0)
            *outcome = *theirs;
    }
    wf_broadcast(sim, outcome, sizeof *outcome);
    return WEFT_OK;
}

weft_status weft_agree(weft_sim *sim, weft_status status)
{
    struct outcome outcome = {status, ""};
    memcpy(outcome.message, sim->error, sizeof outcome.message);
    wf_collective(sim, agree, &outcome);
    return outcome.status < 0 ? weft_raise(sim, outcome.status, "%s", outcome.message) : status;
}

static weft_status compare_fingerprints(weft_sim *sim, void *unused)
{
    (void)unused;
    struct wf_fingerprint mine = wf_fingerprint_take(), first = mine;
    wf_broadcast(sim, &first, sizeof first);
    const char *function = wf_fingerprint_difference(&first, &mine);
    if (!function)
        return WEFT_OK;
    return weft_raise(
        sim, WEFT_ERROR_USAGE,
        "processes 0 and %d get different results from %s(), so a run on both would have no one "
        "result. Their C libraries differ, or only one of their processors has FMA; use hosts of one kind",
        sim->process, function);
}

/* The refusal is final, in case the host does not look at what joining returned. */
weft_status wf_sim_joined(weft_sim *sim)
{
    weft_status status = weft_agree(sim, wf_collective(sim, compare_fingerprints, NULL));
    return status ? wf_sim_fail(sim, status, sim->error) : WEFT_OK;
}

struct summands {
    uint64_t *values;
    size_t count;
};

static weft_status sum(weft_sim *sim, void *argument)
{
    const struct summands *summands = argument;
    size_t size = summands->count * sizeof *summands->values;
    if (sim->process)
        wf_send_and_wait(sim, 0, summands->values, size);
    for (int other = 1; !sim->process && other < sim->processes; other++) {
        const uint64_t *theirs = (const uint64_t *)wf_wait_for(sim, other).data;
        for (size_t i = 0; i < summands->count; i++)
            summands->values[i] += theirs[i];
    }
    wf_broadcast(sim, summands->values, size);
    return WEFT_OK;
}

// NOLINTNEXTLINE(readability-non-const-parameter): written through the structure
weft_status weft_sum(weft_sim *sim, uint64_t *values, size_t count)
{
    return count ? wf_collective(sim, sum, &(struct summands){values, count}) : WEFT_OK;
}

/* A packet to send, with `from` naming its receiver. */
static weft_status post(weft_sim *sim, void *argument)
{
    const struct wf_packet *packet = argument;
    sim->network->send(sim->network, WF_LANE_HOST, packet->from, packet->data, packet->size, WF_NEVER);
    return WEFT_OK;
}

weft_status weft_post(weft_sim *sim, int process, const void *data, size_t size)
{
    if (process < 0 || process >= sim->processes || process == sim->process)
        return weft_raise(sim, WEFT_ERROR_USAGE, "cannot post from process %d to %d", sim->process, process);
    return wf_attempt(sim, post, &(struct wf_packet){process, data, size});
}

static weft_status collect(weft_sim *sim, void *packet)
{
    sim->network->has_sent(sim->network);
    return sim->network->receive(sim->network, WF_LANE_HOST, WF_ANY_RANK, packet) ? WEFT_OK : WEFT_IDLE;
}

const void *weft_collect(weft_sim *sim, int *process, size_t *size)
{
    struct wf_packet packet;
    if (!sim->network || wf_collective(sim, collect, &packet))
        return NULL;
    *process = packet.from;
    *size = packet.size;
    return packet.data;
}
