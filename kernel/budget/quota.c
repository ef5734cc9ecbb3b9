#include "budget/quota.h"

/* Powers of two. The first offer is taken for granted, being a small part of any process's margin. */
enum { NO_ROOM = 1, FIRST_OFFER = 18, MOST_WANTED = 44 };
/* An event is held in a packet and then in the queue, and may lie there cancelled while the next arrives. */
enum { OFFER_COVER = 8 };
/* A rank asks for so many times what it uses, so that the offer has risen before it is needed. */
enum { FORESIGHT = 4 };

static size_t bytes_of(unsigned power)
{
    return (size_t)1 << power;
}

static size_t share_of(const struct wf_quota *quota, unsigned power)
{
    return bytes_of(power) / (size_t)(quota->channels->node->ranks - 1);
}

void wf_quota_init(struct wf_quota *quota, const struct wf_channels *channels,
                   const struct wf_fossils *fossils)
{
    *quota = (struct wf_quota){channels, fossils, SIZE_MAX};
}

void wf_quota_enforce(struct wf_quota *quota)
{
    quota->wanted = FIRST_OFFER;
    quota->share = share_of(quota, FIRST_OFFER);
}

static size_t unsettled(const struct wf_quota *quota)
{
    return quota->channels->unsettled + (quota->channels->node->rank ? quota->fossils->emitted : 0);
}

static void want(struct wf_quota *quota, size_t bytes)
{
    while (quota->wanted < MOST_WANTED && share_of(quota, quota->wanted) / FORESIGHT < bytes)
        quota->wanted++;
}

bool wf_quota_review(struct wf_quota *quota)
{
    if (!quota->wanted)
        return true;
    struct wf_headroom *headroom = &quota->channels->node->memory.source->headroom;
    want(quota, unsettled(quota));
    quota->offered = quota->wanted;
    while (quota->offered > NO_ROOM &&
           !wf_headroom_can_promise(headroom, OFFER_COVER * bytes_of(quota->offered)))
        quota->offered--;
    /* Stopping short of the share spares most calls from being made only to be undone. */
    return unsettled(quota) <= quota->share / 2;
}

void wf_quota_heed(struct wf_quota *quota, uint32_t flags)
{
    if (wf_flags_wanted(flags) > quota->wanted)
        quota->wanted = wf_flags_wanted(flags);
    if (wf_flags_offered(flags))
        quota->share = share_of(quota, wf_flags_offered(flags));
}

bool wf_quota_admits(struct wf_quota *quota, const struct wf_call *call, const uint16_t *owners)
{
    size_t bytes = call->node->rank ? wf_emissions_size(call->emissions.first) : 0;
    for (const struct wf_event *event = call->sent; event; event = event->next)
        bytes += owners[event->receiver] == call->node->rank ? 0 : sizeof *event + event->size;
    if (call->safe || !bytes)
        return true;
    want(quota, unsettled(quota) + bytes);
    return unsettled(quota) + bytes <= quota->share;
}
