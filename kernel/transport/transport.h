/* What a rank needs of a network. Packets between two ranks on one lane arrive in order. */
#ifndef WF_TRANSPORT_H
#define WF_TRANSPORT_H

#include "base/options.h"
#include "base/stamp.h"

/* Successive legs alternate between two lanes, so that a rank still ending one leg never reads the next. */
enum wf_lane { WF_LANE_EVEN_LEG, WF_LANE_ODD_LEG, WF_LANE_COLLECTIVE, WF_LANE_HOST, WF_LANES };
enum { WF_ANY_RANK = -1 };

enum wf_flag {
    WF_PAUSE = 1,    /* the host wants the leg to end early */
    WF_RECOVER = 2,  /* a rank is over its budget: end the leg early and undo all speculation */
    WF_ABORT = 4,    /* a rank has failed */
    WF_PRESSURE = 8, /* a rank is near its budget: nobody may run ahead */
    WF_MARKS = 16    /* rank 0 holds outputs, and wants to hear how far each rank has committed */
};

/* What one rank says of itself, or, merged over all ranks, the verdict that moves GVT. */
struct wf_report {
    struct wf_stamp floor; /* nothing earlier is unprocessed or in flight: merged, this is GVT */
    struct wf_stamp bound; /* nothing earlier will yet arrive anywhere */
    double shared;         /* the throttle's value */
    uint32_t flags;
    int32_t holder_rank; /* who has `floor` */
    weft_id holder;
    /* Who has `bound`, the lookahead that it may use, and the least bound of the others. */
    int32_t bound_rank;
    double lookahead;
    struct wf_stamp others;
};

/* Nothing earlier will yet arrive at `bound_rank`: what it sends itself comes back no sooner than a lookahead
 * later. So the rank that all are waiting for is not held up by news of itself. */
static inline struct wf_stamp wf_report_reach(const struct wf_report *verdict)
{
    return wf_later(verdict->bound,
                    wf_earlier(verdict->others, wf_effect(verdict->bound, verdict->lookahead)));
}

struct wf_tally {
    struct wf_report report;
    uint64_t sent, received;
    int32_t status, failed_rank; /* the failure of the lowest rank that has one */
    char error[WF_MESSAGE_SIZE];
};

void wf_report_merge(struct wf_report *into, const struct wf_report *other);
void wf_tally_merge(struct wf_tally *into, const struct wf_tally *other);

/* Valid until the next receive on its lane. */
struct wf_packet {
    int from;
    const char *data;
    size_t size;
};

struct wf_transport {
    /* Copies the data. `least` is the least stamp of the events in it. */
    void (*send)(struct wf_transport *self, enum wf_lane lane, int to, const void *data, size_t size,
                 struct wf_stamp least);
    bool (*receive)(struct wf_transport *self, enum wf_lane lane, int from, struct wf_packet *packet);
    /* One reduction at a time, which every rank joins. */
    void (*reduce_start)(struct wf_transport *self, const struct wf_tally *mine);
    bool (*reduce_done)(struct wf_transport *self, struct wf_tally *all);
    /* Between processes only: whether the latest send has left, how many sends are waiting to, ending the
     * job, and hanging up. */
    bool (*has_sent)(struct wf_transport *self);
    size_t (*backlog)(struct wf_transport *self);
    void (*kill)(struct wf_transport *self);
    void (*close)(struct wf_transport *self);
};

bool wf_mpi_running(void);

#endif
