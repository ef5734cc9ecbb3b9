/* The way of a committed emission: from its rank's outbox to rank 0, which releases emissions in order once
 * every rank has marked that it has sent all of its own up to there. */
#ifndef WF_RELEASE_H
#define WF_RELEASE_H

#include "object/model.h"
#include "release/credit.h"

struct wf_release {
    struct wf_node *node;
    struct wf_channels *channels;
    const struct wf_model *model;

    struct wf_stamp first_output; /* the end of the first time with a committed output, in this leg */
    struct wf_stamp halt;         /* just past a committed failure */
    double stop;                  /* when weft_stop() ends the run, counting uncommitted calls; or INFINITY */
    double committed_stop;
    WF_ARRAY(double) proposed_stops;
    bool limits_moved; /* one of those may have; whoever reads them clears this */
    bool marks_wanted; /* rank 0 has held emissions in this leg */

    struct wf_emissions outbox;
    size_t outbox_bytes;
    struct wf_credit credit;
    uint64_t committed;
    struct wf_stamp marked; /* the last that rank 0 was told */

    /* On rank 0. */
    WF_ARRAY(struct wf_emission *) held;
    struct wf_stamp *marks; /* by rank */
    struct wf_stamp released;
};

void wf_release_init(struct wf_release *release, struct wf_channels *channels, const struct wf_model *model);
void wf_release_begin_leg(struct wf_release *release);

/* Objects have moved, with nothing in flight: a rank that had none may now emit. */
void wf_release_forget_marks(struct wf_release *release);

/* A speculative call's emissions, which are then committed, or withdrawn and freed. */
void wf_release_propose(struct wf_release *release, const struct wf_emission *emissions);
void wf_release_withdraw(struct wf_release *release, struct wf_emission *emissions);

/* A stop that another rank committed, or a checkpoint held. */
void wf_release_stop_at(struct wf_release *release, double time);

/* Takes over a call's emissions, which may be none. */
void wf_release_commit(struct wf_release *release, struct wf_emission *emissions);

/* Whether emissions should move on before more events run. */
static inline bool wf_release_is_full(const struct wf_release *release)
{
    enum { FULL_OUTBOX = 1 << 20 };
    return release->outbox_bytes >= FULL_OUTBOX;
}

/* Moves emissions on, given that the rank has committed all below `collected`. Returns whether it did. */
bool wf_release_forward(struct wf_release *release, struct wf_stamp collected, bool leg_is_ending);

void wf_release_receive(struct wf_release *release, int from, const struct wf_message *message);

#endif
