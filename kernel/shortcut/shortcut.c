#include "shortcut/shortcut.h"

#include "shortcut/ring.h"
#include "shortcut/segment.h"

enum { LEG_LANES = 2, RECEIVES_A_LOOK = 64 };
_Static_assert(WF_LANE_EVEN_LEG == 0 && WF_LANE_ODD_LEG == 1, "the legs' lanes index the rings");

/* What a sender shares with one receiver. */
struct link {
    struct wf_ring rings[LEG_LANES];
    _Alignas(WF_RING_LINE) _Atomic uint64_t sent_long[LEG_LANES];
};

struct note {
    enum { OFFER, ACCEPTANCE, REFUSAL } kind;
    struct wf_ticket ticket;
};

struct peer {
    uint64_t sent_long[LEG_LANES], received_long[LEG_LANES];
    struct link *in, *out;
    struct wf_ticket ticket; /* of `out`, while it is OFFERED */
    enum { UNTRIED, OFFERED, ACCEPTED, REFUSED } state;
};

/* A packet that came the long way, and waits for those before it in its sender's ring. */
struct held {
    struct wf_packet packet;
    bool is_full;
};

struct shortcut {
    struct wf_transport transport, *inner;
    const struct wf_options *options;
    int processes, links_in, links_out;
    int senders[WF_MOST_SHORTCUTS], turn;
    unsigned receives;
    struct held held[LEG_LANES];
    struct wf_ring *lent[LEG_LANES]; /* the ring whose first entry the caller has */
    struct peer peers[];
};

static struct wf_transport *inner_of(struct wf_transport *self)
{
    return ((struct shortcut *)self)->inner;
}

static void send_note(struct shortcut *shortcut, int to, struct note note)
{
    shortcut->inner->send(shortcut->inner, WF_LANE_SHORTCUT, to, &note, sizeof note, WF_NEVER);
}

static void offer(struct shortcut *shortcut, int to)
{
    struct peer *peer = &shortcut->peers[to];
    peer->out = wf_segment_make(sizeof *peer->out, &peer->ticket);
    peer->state = peer->out ? OFFERED : REFUSED;
    if (!peer->out)
        return;
    shortcut->links_out++;
    for (size_t lane = 0; lane < LEG_LANES; lane++)
        atomic_store(&peer->out->sent_long[lane], peer->sent_long[lane]);
    send_note(shortcut, to, (struct note){OFFER, peer->ticket});
}

static void answer_offer(struct shortcut *shortcut, int from, const struct wf_ticket *ticket)
{
    struct peer *peer = &shortcut->peers[from];
    if (shortcut->options->shared_memory && shortcut->links_in < WF_MOST_SHORTCUTS)
        peer->in = wf_segment_join(sizeof *peer->in, ticket);
    if (peer->in)
        shortcut->senders[shortcut->links_in++] = from;
    send_note(shortcut, from, (struct note){peer->in ? ACCEPTANCE : REFUSAL});
}

static void end_offer(struct shortcut *shortcut, struct peer *peer, bool accepted)
{
    wf_segment_withdraw(&peer->ticket);
    peer->state = accepted ? ACCEPTED : REFUSED;
    if (accepted)
        return;
    wf_segment_leave(peer->out, sizeof *peer->out);
    peer->out = NULL;
    shortcut->links_out--;
}

/* This also keeps MPI's own work moving, when no packet needs it. */
static void read_notes(struct shortcut *shortcut)
{
    struct wf_packet packet;
    while (shortcut->inner->receive(shortcut->inner, WF_LANE_SHORTCUT, WF_ANY_RANK, &packet)) {
        const struct note *note = (const struct note *)packet.data;
        if (note->kind == OFFER)
            answer_offer(shortcut, packet.from, &note->ticket);
        else
            end_offer(shortcut, &shortcut->peers[packet.from], note->kind == ACCEPTANCE);
    }
}

static void shortcut_send(struct wf_transport *self, enum wf_lane lane, int to, const void *data, size_t size,
                          struct wf_stamp least)
{
    struct shortcut *shortcut = (struct shortcut *)self;
    struct peer *peer = &shortcut->peers[to];
    bool is_leg = (size_t)lane < LEG_LANES;
    if (is_leg && peer->state == ACCEPTED &&
        wf_ring_write(&peer->out->rings[lane], peer->sent_long[lane], data, size)) {
        self->packets_shared++;
        return;
    }
    shortcut->inner->send(shortcut->inner, lane, to, data, size, least);
    if (!is_leg)
        return;
    peer->sent_long[lane]++;
    if (peer->out)
        atomic_store_explicit(&peer->out->sent_long[lane], peer->sent_long[lane], memory_order_relaxed);
    if (peer->state == UNTRIED && peer->sent_long[0] + peer->sent_long[1] >= WF_PACKETS_BEFORE_OFFER &&
        shortcut->options->shared_memory && shortcut->links_out < WF_MOST_SHORTCUTS)
        offer(shortcut, to);
}

static bool lend_entry(struct shortcut *shortcut, enum wf_lane lane, int from, struct wf_packet *packet)
{
    const struct peer *peer = &shortcut->peers[from];
    const struct wf_ring_entry *entry = peer->in ? wf_ring_first(&peer->in->rings[lane]) : NULL;
    if (!entry || entry->label != peer->received_long[lane])
        return false;
    *packet = (struct wf_packet){from, entry->data, entry->size};
    shortcut->lent[lane] = &peer->in->rings[lane];
    return true;
}

static bool lend_any_entry(struct shortcut *shortcut, enum wf_lane lane, struct wf_packet *packet)
{
    for (int i = 0; i < shortcut->links_in; i++) {
        shortcut->turn = shortcut->turn + 1 < shortcut->links_in ? shortcut->turn + 1 : 0;
        if (lend_entry(shortcut, lane, shortcut->senders[shortcut->turn], packet))
            return true;
    }
    return false;
}

/* With a link from every other process, the counts tell, and asking MPI can be spared. */
static bool may_come_long(const struct shortcut *shortcut, enum wf_lane lane)
{
    bool may = shortcut->links_in < shortcut->processes - 1;
    for (int i = 0; !may && i < shortcut->links_in; i++) {
        const struct peer *peer = &shortcut->peers[shortcut->senders[i]];
        may = atomic_load_explicit(&peer->in->sent_long[lane], memory_order_relaxed) >
              peer->received_long[lane];
    }
    return may;
}

/* The legs take packets from any rank. The long way is tried first, so that busy rings cannot starve it. */
static bool shortcut_receive(struct wf_transport *self, enum wf_lane lane, int from, struct wf_packet *packet)
{
    struct shortcut *shortcut = (struct shortcut *)self;
    if ((size_t)lane >= LEG_LANES)
        return shortcut->inner->receive(shortcut->inner, lane, from, packet);
    if (shortcut->lent[lane])
        wf_ring_drop_first(shortcut->lent[lane]);
    shortcut->lent[lane] = NULL;
    if (++shortcut->receives % RECEIVES_A_LOOK == 0)
        read_notes(shortcut);
    struct held *held = &shortcut->held[lane];
    if (!held->is_full && may_come_long(shortcut, lane))
        held->is_full = shortcut->inner->receive(shortcut->inner, lane, WF_ANY_RANK, &held->packet);
    if (!held->is_full)
        return lend_any_entry(shortcut, lane, packet);
    if (lend_entry(shortcut, lane, held->packet.from, packet))
        return true;
    shortcut->peers[held->packet.from].received_long[lane]++;
    held->is_full = false;
    *packet = held->packet;
    return true;
}

static void shortcut_reduce_start(struct wf_transport *self, const struct wf_reduction *mine)
{
    inner_of(self)->reduce_start(inner_of(self), mine);
}

static bool shortcut_reduce_done(struct wf_transport *self, struct wf_reduction *all)
{
    return inner_of(self)->reduce_done(inner_of(self), all);
}

static bool shortcut_has_sent(struct wf_transport *self)
{
    return inner_of(self)->has_sent(inner_of(self));
}

static size_t shortcut_backlog(struct wf_transport *self)
{
    return inner_of(self)->backlog(inner_of(self));
}

static void shortcut_kill(struct wf_transport *self)
{
    inner_of(self)->kill(inner_of(self));
}

static void shortcut_shed(struct wf_transport *self)
{
    inner_of(self)->shed(inner_of(self));
}

static void shortcut_close(struct wf_transport *self)
{
    struct shortcut *shortcut = (struct shortcut *)self;
    for (struct peer *peer = shortcut->peers; peer < shortcut->peers + shortcut->processes; peer++) {
        if (peer->state == OFFERED)
            end_offer(shortcut, peer, false);
        if (peer->out)
            wf_segment_leave(peer->out, sizeof *peer->out);
        if (peer->in)
            wf_segment_leave(peer->in, sizeof *peer->in);
    }
    shortcut->inner->close(shortcut->inner);
}

size_t wf_shortcut_size(int processes)
{
    return sizeof(struct shortcut) + (size_t)processes * sizeof(struct peer);
}

struct wf_transport *wf_shortcut_wrap(void *room, struct wf_transport *inner, int processes,
                                      const struct wf_options *options)
{
    struct shortcut *shortcut = room;
    shortcut->transport = (struct wf_transport){
        shortcut_send,    shortcut_receive, shortcut_reduce_start, shortcut_reduce_done, shortcut_has_sent,
        shortcut_backlog, shortcut_kill,    shortcut_close,        shortcut_shed};
    shortcut->inner = inner;
    shortcut->processes = processes;
    shortcut->options = options;
    return &shortcut->transport;
}
