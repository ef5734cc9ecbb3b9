/* What a rank needs of a network. Packets between two ranks on one lane arrive in order. */
#ifndef WF_TRANSPORT_H
#define WF_TRANSPORT_H

#include "transport/reduction.h"

/* Successive legs alternate between two lanes, so that a rank still ending one leg never reads the next. */
enum wf_lane {
    WF_LANE_EVEN_LEG,
    WF_LANE_ODD_LEG,
    WF_LANE_COLLECTIVE,
    WF_LANE_HOST,
    WF_LANE_ROLL,
    WF_LANE_SHORTCUT,
    WF_LANES
};
enum { WF_ANY_RANK = -1 };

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
    void (*reduce_start)(struct wf_transport *self, const struct wf_reduction *mine);
    bool (*reduce_done)(struct wf_transport *self, struct wf_reduction *all);
    /* Between processes only: whether the latest send has left, how many sends are waiting to, ending the
     * job, hanging up, and freeing the legs' buffers while their lanes are empty. */
    bool (*has_sent)(struct wf_transport *self);
    size_t (*backlog)(struct wf_transport *self);
    void (*kill)(struct wf_transport *self);
    void (*close)(struct wf_transport *self);
    void (*shed)(struct wf_transport *self);
    uint64_t packets_shared; /* of those sent, how many went by shared memory */
};

bool wf_mpi_running(void);

#endif
