#include "transport/virtual.h"

#include <string.h>

#include "base/hash.h"

struct flight {
    double arrival;
    uint64_t number; /* keeps packets that arrive together in order */
    struct wf_stamp least;
    int from;
    enum wf_lane lane;
    size_t size;
    _Alignas(16) char data[];
};

struct node {
    struct wf_transport transport;
    struct wf_cluster *cluster;
    struct wf_clock clock;
    double wake;
    int rank;
    enum wf_lane lane;                  /* the last that it listened on */
    WF_ARRAY(struct flight *) arrivals; /* a heap */
    struct flight *reading;
    double *last_arrival; /* by receiver, for FIFO order */
    double reduced_at;    /* when the reduction's result gets here, or infinity */
};

struct wf_cluster {
    struct wf_memory *memory;
    const struct wf_options *options;
    struct node *nodes;
    int ranks;
    int *winners; /* a tournament over wake times: leaves from `ranks`, the earliest at 1 */
    uint64_t packets;
    struct wf_reduction partial, reduced;
    int joined;
    double last_join;
};

static void set_wake(struct node *node, double wake)
{
    struct wf_cluster *cluster = node->cluster;
    node->wake = fmax(wake, node->clock.now);
    for (size_t at = (size_t)(cluster->ranks + node->rank) / 2; at; at /= 2) {
        int left = cluster->winners[2 * at], right = cluster->winners[2 * at + 1];
        cluster->winners[at] = cluster->nodes[right].wake < cluster->nodes[left].wake ? right : left;
    }
}

static double draw_latency(struct wf_cluster *cluster)
{
    const struct wf_options *options = cluster->options;
    double jitter = wf_unit(wf_random_word(options->virtual_seed, 0, cluster->packets++));
    return 1e-6 * (options->latency_us + options->jitter_us * jitter);
}

static void charge_packet(struct node *node)
{
    node->clock.now += 1e-6 * node->cluster->options->message_us * node->clock.slowness;
}

static bool lands_first(const struct flight *a, const struct flight *b)
{
    return a->arrival != b->arrival ? a->arrival < b->arrival : a->number < b->number;
}

static void virtual_send(struct wf_transport *self, enum wf_lane lane, int to, const void *data, size_t size,
                         struct wf_stamp least)
{
    struct node *node = (struct node *)self;
    struct wf_cluster *cluster = node->cluster;
    struct node *target = &cluster->nodes[to];
    charge_packet(node);
    node->last_arrival[to] = fmax(node->last_arrival[to], node->clock.now + draw_latency(cluster));
    /* After a memory recovery a rank starts its next leg at once. The target takes that leg's packets only
     * when it has heard that the last one ended. */
    if (lane != target->lane && isfinite(target->reduced_at))
        node->last_arrival[to] = fmax(node->last_arrival[to], target->reduced_at);
    struct flight *flight = wf_take(cluster->memory, sizeof *flight + size);
    *flight = (struct flight){node->last_arrival[to], cluster->packets, least, node->rank, lane, size};
    memcpy(flight->data, data, size);

    WF_PUSH(cluster->memory, target->arrivals, flight);
    struct flight **heap = target->arrivals.items;
    size_t at = target->arrivals.count - 1;
    for (; at && lands_first(flight, heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = flight;
    if (flight->arrival < target->wake)
        set_wake(target, flight->arrival);
}

static bool virtual_receive(struct wf_transport *self, enum wf_lane lane, int from, struct wf_packet *packet)
{
    (void)from;
    struct node *node = (struct node *)self;
    struct flight **heap = node->arrivals.items;
    if (node->reading)
        wf_give(node->cluster->memory, node->reading, sizeof *node->reading + node->reading->size);
    node->reading = NULL;
    node->lane = lane;
    if (!node->arrivals.count || heap[0]->arrival > node->clock.now || heap[0]->lane != lane)
        return false;
    node->reading = heap[0];
    size_t count = --node->arrivals.count, at = 0;
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += lands_first(heap[child + 1], heap[child]);
        if (!lands_first(heap[child], heap[count]))
            break;
        heap[at] = heap[child];
    }
    heap[at] = heap[count];
    charge_packet(node);
    *packet = (struct wf_packet){node->reading->from, node->reading->data, node->reading->size};
    return true;
}

/* Modelled as recursive doubling: one latency for each doubling after the last rank has joined. */
static void virtual_reduce_start(struct wf_transport *self, const struct wf_reduction *mine)
{
    struct node *node = (struct node *)self;
    struct wf_cluster *cluster = node->cluster;
    charge_packet(node);
    if (cluster->joined++)
        wf_reduction_merge(&cluster->partial, mine);
    else
        cluster->partial = *mine;
    cluster->last_join = fmax(cluster->last_join, node->clock.now);
    if (cluster->joined < cluster->ranks)
        return;
    cluster->joined = 0;
    cluster->reduced = cluster->partial;
    double doublings = ceil(log2(cluster->ranks));
    for (int rank = 0; rank < cluster->ranks; rank++) {
        struct node *other = &cluster->nodes[rank];
        other->reduced_at = cluster->last_join + doublings * draw_latency(cluster);
        set_wake(other, fmin(other->wake, other->reduced_at));
    }
}

static bool virtual_reduce_done(struct wf_transport *self, struct wf_reduction *all)
{
    struct node *node = (struct node *)self;
    if (node->reduced_at > node->clock.now)
        return false;
    node->reduced_at = INFINITY;
    *all = node->cluster->reduced;
    return true;
}

struct wf_cluster *wf_cluster_new(struct wf_memory *memory, const struct wf_options *options)
{
    size_t ranks = options->virtual_ranks;
    struct wf_cluster *cluster = wf_resize(memory, NULL, sizeof *cluster);
    double *slowness = wf_resize(memory, NULL, ranks * sizeof *slowness);
    cluster->memory = memory;
    cluster->options = options;
    cluster->ranks = (int)ranks;
    cluster->nodes = wf_resize(memory, NULL, ranks * sizeof *cluster->nodes);
    cluster->winners = wf_resize(memory, NULL, 2 * ranks * sizeof *cluster->winners);
    wf_options_slow_ranks(options->slow_ranks, slowness, ranks);
    for (int rank = 0; rank < cluster->ranks; rank++) {
        cluster->nodes[rank] = (struct node){
            .transport = {.send = virtual_send,
                          .receive = virtual_receive,
                          .reduce_start = virtual_reduce_start,
                          .reduce_done = virtual_reduce_done},
            .cluster = cluster,
            .clock = {0, slowness[rank] > 0 ? slowness[rank] : 1},
            .rank = rank,
            .last_arrival = wf_resize(memory, NULL, ranks * sizeof(double)),
            .reduced_at = INFINITY,
        };
        cluster->winners[cluster->ranks + rank] = rank;
    }
    for (int rank = 0; rank < cluster->ranks; rank++)
        set_wake(&cluster->nodes[rank], 0);
    wf_resize(memory, slowness, 0);
    return cluster;
}

struct wf_transport *wf_cluster_transport(struct wf_cluster *cluster, int rank)
{
    return &cluster->nodes[rank].transport;
}

struct wf_clock *wf_cluster_clock(struct wf_cluster *cluster, int rank)
{
    return &cluster->nodes[rank].clock;
}

int wf_cluster_next(struct wf_cluster *cluster)
{
    struct node *node = &cluster->nodes[cluster->winners[1]];
    if (isinf(node->wake))
        return -1;
    node->clock.now = fmax(node->clock.now, node->wake);
    return node->rank;
}

void wf_cluster_sleep(struct wf_cluster *cluster, int rank, double alarm)
{
    struct node *node = &cluster->nodes[rank];
    double arrival = node->arrivals.count ? node->arrivals.items[0]->arrival : INFINITY;
    set_wake(node, fmin(alarm, fmin(arrival, node->reduced_at)));
}

struct wf_stamp wf_cluster_in_flight(const struct wf_cluster *cluster)
{
    struct wf_stamp least = WF_NEVER;
    for (int rank = 0; rank < cluster->ranks; rank++)
        for (size_t i = 0; i < cluster->nodes[rank].arrivals.count; i++)
            least = wf_earlier(least, cluster->nodes[rank].arrivals.items[i]->least);
    return least;
}
