#include "release/credit.h"

enum { LEAST_REPAID = WF_CREDIT / 4 };

void wf_credit_init(struct wf_credit *credit, struct wf_channels *channels)
{
    struct wf_node *node = channels->node;
    *credit = (struct wf_credit){channels};
    if (!node->rank)
        credit->owed = wf_resize(&node->memory, NULL, (size_t)node->ranks * sizeof *credit->owed);
}

void wf_credit_owe(struct wf_credit *credit, const struct wf_emission *emission)
{
    size_t size = sizeof *emission + emission->size;
    if (emission->rank)
        credit->owes_much |= (credit->owed[emission->rank] += size) >= LEAST_REPAID;
    else
        credit->spent -= size;
}

/* Sent at once, so that the others work while rank 0 is releasing. */
void wf_credit_repay(struct wf_credit *credit)
{
    if (!credit->owes_much)
        return;
    credit->owes_much = false;
    for (int rank = 1; rank < credit->channels->node->ranks; rank++) {
        size_t *owed = &credit->owed[rank];
        if (*owed < LEAST_REPAID)
            continue;
        wf_channels_send_control(credit->channels, rank, WF_MESSAGE_CREDIT, owed, sizeof *owed);
        *owed = 0;
    }
    wf_channels_flush_urgent(credit->channels);
}

void wf_credit_receive(struct wf_credit *credit, const struct wf_message *message)
{
    credit->spent -= *(const size_t *)(message + 1);
}
