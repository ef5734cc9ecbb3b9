#include "filter/filter.h"

#include <string.h>

enum { REMEMBERED_ROLLBACKS = 8, FEWEST_FACTS = 64 };

/* The virtual cluster's price of handling one entry of a basis, in events. */
static const double entry_cost = 0.01;

/* A speculative call, by the number that its rank gave it. */
struct assumption {
    double time;
    weft_id object;
    uint32_t call;
};

/* What each value of the maps starts with. It is forgotten once GVT has passed `time`. */
struct fact {
    double time;
    size_t size;
};

/* The latest first, and one for an object: if an earlier call of its is undone, so is the later. */
struct basis {
    struct fact fact;
    struct wf_key event; /* its sender and sequence, while it travels */
    uint32_t call;       /* for a state, the one that made it */
    uint32_t count;
    struct assumption items[];
};

/* An object's calls numbered from `first` to `first + span` are undone. */
struct announcement {
    double time; /* of the last */
    weft_id object;
    uint32_t first, span;
};

struct undone {
    struct fact fact;
    size_t count;
    struct announcement latest[REMEMBERED_ROLLBACKS];
};

struct wf_filter {
    struct wf_node *node;
    struct wf_channels *channels;
    const uint16_t *owners;
    const struct wf_stamp *gvt;
    struct wf_map events, states, undone; /* by sender and sequence; by record; by object */
    size_t facts_kept;                    /* at the last purge */
    double purged_below;
    uint32_t calls;
    struct basis *scratch;
};

static size_t basis_size(size_t count)
{
    return sizeof(struct basis) + count * sizeof(struct assumption);
}

struct wf_filter *wf_filter_new(struct wf_channels *channels, const uint16_t *owners,
                                const struct wf_stamp *gvt)
{
    struct wf_node *node = channels->node;
    struct wf_filter *filter = wf_resize(&node->memory, NULL, sizeof *filter);
    *filter = (struct wf_filter){node, channels, owners, gvt};
    filter->scratch = wf_resize(&node->memory, NULL, basis_size(node->options->filter_size + 1));
    return filter;
}

static struct wf_key key_of_event(const struct wf_event *event)
{
    return (struct wf_key){event->sender, event->sequence};
}

static bool keep_if_current(void *context, void *value)
{
    struct wf_filter *filter = context;
    struct fact *fact = value;
    if (fact->time >= filter->purged_below)
        return true;
    wf_give(&filter->node->memory, fact, fact->size);
    return false;
}

static void purge(struct wf_filter *filter, double below)
{
    struct wf_map *maps[] = {&filter->events, &filter->states, &filter->undone};
    filter->purged_below = below;
    filter->facts_kept = 0;
    for (size_t i = 0; i < sizeof maps / sizeof maps[0]; i++) {
        wf_map_filter(maps[i], &filter->node->memory, keep_if_current, filter);
        filter->facts_kept += maps[i]->count;
    }
}

static void purge_if_due(struct wf_filter *filter)
{
    if (filter->events.count + filter->states.count + filter->undone.count >=
        2 * filter->facts_kept + FEWEST_FACTS)
        purge(filter, filter->gvt->time);
}

void wf_filter_forget(struct wf_filter *filter)
{
    purge(filter, INFINITY);
}

/* An empty basis is stored as none. It must still displace that of an undone event or record with the same
 * key. */
static void store(struct wf_filter *filter, struct wf_map *map, struct wf_key key, const struct basis *basis)
{
    struct wf_memory *memory = &filter->node->memory;
    void *copy = basis->count ? memcpy(wf_take(memory, basis->fact.size), basis, basis->fact.size) : NULL;
    struct fact *old = wf_map_set(map, memory, key, copy);
    if (old)
        wf_give(memory, old, old->size);
    wf_spend(filter->node, entry_cost * basis->count);
    purge_if_due(filter);
}

static bool is_undone(const struct wf_filter *filter, struct assumption assumption)
{
    const struct undone *undone = wf_map_get(&filter->undone, (struct wf_key){0, assumption.object});
    for (size_t i = 0; undone && i < undone->count && i < REMEMBERED_ROLLBACKS; i++)
        if (assumption.call - undone->latest[i].first <= undone->latest[i].span)
            return true;
    return false;
}

static bool is_tainted(const struct wf_filter *filter, const struct basis *basis)
{
    for (size_t i = 0; basis && i < basis->count && basis->items[i].time >= filter->gvt->time; i++) {
        wf_spend(filter->node, entry_cost);
        if (is_undone(filter, basis->items[i]))
            return true;
    }
    return false;
}

bool wf_filter_holds_event(struct wf_filter *filter, const struct wf_event *event)
{
    bool tainted = !event->dead && is_tainted(filter, wf_map_get(&filter->events, key_of_event(event)));
    filter->node->counters.events_filtered += tainted;
    return tainted;
}

bool wf_filter_holds_object(struct wf_filter *filter, const weft_object *object)
{
    bool tainted =
        object->newest && is_tainted(filter, wf_map_get(&filter->states, wf_key_of(object->newest)));
    filter->node->counters.events_filtered += tainted;
    return tainted;
}

static void assume(struct wf_filter *filter, struct assumption assumption)
{
    struct basis *basis = filter->scratch;
    size_t at = 0;
    while (at < basis->count && basis->items[at].object != assumption.object)
        at++;
    if (at < basis->count && basis->items[at].time >= assumption.time)
        return;
    basis->count += at == basis->count && at < filter->node->options->filter_size;
    for (; at && basis->items[at - 1].time < assumption.time; at--)
        basis->items[at] = basis->items[at - 1];
    basis->items[at] = assumption;
}

static void inherit(struct wf_filter *filter, const struct basis *from)
{
    for (size_t i = 0; from && i < from->count && from->items[i].time >= filter->gvt->time; i++) {
        wf_spend(filter->node, entry_cost);
        assume(filter, from->items[i]);
    }
}

void wf_filter_on_call(struct wf_filter *filter, const weft_object *object, const struct wf_call *call,
                       const struct wf_event *events)
{
    struct basis *basis = filter->scratch;
    *basis = (struct basis){.call = ++filter->calls};
    if (!call->safe) {
        assume(filter, (struct assumption){events->time, object->id, basis->call});
        if (call->record->older)
            inherit(filter, wf_map_get(&filter->states, wf_key_of(call->record->older)));
        for (const struct wf_event *event = events; event; event = event->next)
            inherit(filter, wf_map_get(&filter->events, key_of_event(event)));
    }
    basis->fact = (struct fact){call->now.time, basis_size(basis->count)};
    if (call->record)
        store(filter, &filter->states, wf_key_of(call->record), basis);
    for (const struct wf_event *event = call->sent; event; event = event->next) {
        int to = filter->owners[event->receiver];
        basis->event = key_of_event(event);
        if (to == filter->node->rank)
            store(filter, &filter->events, basis->event, basis);
        else
            wf_channels_send_control(filter->channels, to, WF_MESSAGE_BASIS, basis, basis->fact.size);
    }
}

static void learn(struct wf_filter *filter, const struct announcement *announcement)
{
    struct wf_key key = {0, announcement->object};
    struct undone *undone = wf_map_get(&filter->undone, key);
    if (!undone) {
        undone = wf_take(&filter->node->memory, sizeof *undone);
        *undone = (struct undone){.fact.size = sizeof *undone};
        wf_map_set(&filter->undone, &filter->node->memory, key, undone);
    }
    undone->fact.time = fmax(undone->fact.time, announcement->time);
    undone->latest[undone->count++ % REMEMBERED_ROLLBACKS] = *announcement;
    wf_spend(filter->node, entry_cost);
    purge_if_due(filter);
}

void wf_filter_on_rollback(struct wf_filter *filter, const weft_object *object, const struct wf_record *first)
{
    const struct basis *basis = wf_map_get(&filter->states, wf_key_of(first));
    if (!basis)
        return;
    struct announcement announcement = {object->last_time, object->id, basis->call,
                                        filter->calls - basis->call};
    learn(filter, &announcement);
    for (int to = 0; to < filter->node->ranks; to++)
        if (to != filter->node->rank)
            wf_channels_send_control(filter->channels, to, WF_MESSAGE_UNDONE, &announcement,
                                     sizeof announcement);
}

void wf_filter_receive(struct wf_filter *filter, const struct wf_message *message)
{
    const void *body = message + 1;
    if (message->kind == WF_MESSAGE_UNDONE)
        learn(filter, body);
    else
        store(filter, &filter->events, ((const struct basis *)body)->event, body);
}
