/* Flow control for committed emissions, which would otherwise pile up before a slow host or an absent rank.
 *
 * A rank may have only so many bytes of them that have yet to come due on rank 0. It then finishes the latest
 * stamp that they have, and waits. That lets GVT pass them all, so the credit always comes back. */
#ifndef WF_CREDIT_H
#define WF_CREDIT_H

#include "object/emission.h"
#include "transport/channel.h"

enum { WF_CREDIT = 1 << 20 };

struct wf_credit {
    struct wf_channels *channels;
    size_t spent;
    struct wf_stamp latest; /* of this rank's committed emissions */

    /* On rank 0. */
    size_t *owed;   /* by rank */
    bool owes_much; /* to some rank, enough to be worth a message */
};

void wf_credit_init(struct wf_credit *credit, struct wf_channels *channels);

static inline void wf_credit_spend(struct wf_credit *credit, struct wf_emission *emission)
{
    emission->rank = credit->channels->node->rank;
    credit->spent += sizeof *emission + emission->size;
    credit->latest = wf_later(credit->latest, emission->stamp);
}

/* Events below here may run. */
static inline struct wf_stamp wf_credit_limit(const struct wf_credit *credit)
{
    return credit->spent < WF_CREDIT ? WF_NEVER : wf_effect(credit->latest, 0);
}

/* On rank 0: an emission has come due; and tells the ranks so, which is not for a leg that is ending. */
void wf_credit_owe(struct wf_credit *credit, const struct wf_emission *emission);
void wf_credit_repay(struct wf_credit *credit);

void wf_credit_receive(struct wf_credit *credit, const struct wf_message *message);

#endif
