#include "rank/receive.h"

#include "rank/relief.h"

enum { MOST_PACKETS_A_POLL = 4096 };
enum { PACKET_COVER = 2 }; /* for its events, and for their places in the queue */

static void finish_cascade(struct wf_rank *rank)
{
    if (rank->canceller.annihilated)
        wf_rollback_annihilated(&rank->rollback);
}

static void receive_event(struct wf_rank *rank, const struct wf_message *message)
{
    if (rank->timeline)
        wf_timeline_on_arrival(rank->timeline, message);
    wf_cancel_receive_event(&rank->canceller, message);
}

static void receive_stamped(struct wf_rank *rank, const struct wf_message *message)
{
    if (wf_before(wf_message_stamp(message), rank->gvt.lbts))
        wf_fault(&rank->node, WEFT_ERROR_INTERNAL,
                 "internal error: a message for time %.17g arrived after GVT passed it", message->time);
    else if (message->kind == WF_MESSAGE_EVENT)
        receive_event(rank, message);
    else
        wf_cancel_receive_anti(&rank->canceller, message);
}

/* A rank that has faulted only helps to end the leg. */
static void receive(struct wf_rank *rank, int from, const struct wf_message *message)
{
    switch ((enum wf_message_kind)message->kind) {
    case WF_MESSAGE_EVENT:
    case WF_MESSAGE_ANTI:
    case WF_MESSAGE_RANGE_ANTI:
        if (!rank->node.status)
            receive_stamped(rank, message);
        break;
    case WF_MESSAGE_EMISSION:
    case WF_MESSAGE_MARK:
        if (!rank->node.status)
            wf_release_receive(&rank->release, from, message);
        break;
    case WF_MESSAGE_CREDIT:
        wf_credit_receive(&rank->release.credit, message);
        break;
    case WF_MESSAGE_REPORT:
    case WF_MESSAGE_LOWERED_REPORT:
    case WF_MESSAGE_CONFIRM:
    case WF_MESSAGE_ESTIMATE:
        finish_cascade(rank); /* an estimate reads and refills the input queue */
        if (rank->leg.phase != WF_DRAINING)
            rank->gvt.algorithm->receive(&rank->gvt, from, message);
        break;
    case WF_MESSAGE_BASIS:
    case WF_MESSAGE_UNDONE:
        if (!rank->node.status)
            wf_filter_receive(rank->filter, message);
        break;
    case WF_MESSAGE_SURVEY:
    case WF_MESSAGE_EFFORT:
    case WF_MESSAGE_OBJECT_LIST:
    case WF_MESSAGE_PLAN:
    case WF_MESSAGE_MIGRANT:
        wf_balancer_receive(rank->balancer, from, message);
        break;
    }
}

static void make_room_for(struct wf_rank *rank, const struct wf_arrival *arrival)
{
    if (wf_headroom_has(&rank->node.memory.source->headroom, PACKET_COVER * wf_arrival_size(arrival)))
        return;
    finish_cascade(rank);
    if (!rank->node.status)
        wf_rank_relieve(rank, arrival);
}

bool wf_rank_poll(struct wf_rank *rank)
{
    struct wf_arrival arrival;
    size_t packets = 0;
    rank->node.counters.polls++;
    for (; packets < MOST_PACKETS_A_POLL && wf_channels_receive(&rank->channels, &arrival); packets++) {
        make_room_for(rank, &arrival);
        for (const struct wf_message *message = arrival.first; message < arrival.end;
             message = wf_message_after(message))
            receive(rank, arrival.from, message);
    }
    finish_cascade(rank);
    return packets;
}
