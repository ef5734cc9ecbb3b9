/* Searches of the graph of external arcs. */
#include "phases/weft_phases.h"

#include <math.h>
#include <string.h>

#define NO_ARC SIZE_MAX

struct node {
    size_t first_arc; /* of those that leave it */
    size_t arcs_in;   /* not yet followed */
    bool reached, done;
    double count; /* the least or greatest of the counter in hand */
    double bound;
};

struct search {
    const weft_phases *graph;
    struct node *nodes;
    size_t *next_arc; /* from the same phase */
    size_t *stack;
};

#define EACH_ARC(search, from, arc)                                                                          \
    for (size_t arc = (search)->nodes[from].first_arc; arc != NO_ARC; arc = (search)->next_arc[arc])

static double entry(const double *numbers, size_t index)
{
    return numbers ? numbers[index] : 0;
}

static bool are_counts(const double *counts, size_t counters)
{
    for (size_t i = 0; i < counters; i++)
        if (!(entry(counts, i) >= 0 && isfinite(entry(counts, i))))
            return false;
    return true;
}

static const char *fault_of(const weft_phases *graph)
{
    if (!graph->phase_count || !graph->phases || (graph->external_count && !graph->externals) ||
        (graph->internal_count && !graph->internals))
        return "there must be a phase, and an array for each count";
    for (const weft_phase *phase = graph->phases; phase < graph->phases + graph->phase_count; phase++) {
        bool valid = phase->lifetime > -INFINITY;
        for (size_t i = 0; i < graph->counters; i++)
            valid &= isfinite(entry(phase->weights, i)) != 0;
        if (!valid)
            return "a lifetime must be a number or INFINITY, and its weights finite";
    }
    for (size_t i = 0; i < graph->external_count + graph->internal_count; i++) {
        const weft_arc *arc =
            i < graph->external_count ? &graph->externals[i] : &graph->internals[i - graph->external_count];
        if (arc->from >= graph->phase_count || arc->to >= graph->phase_count)
            return "an arc names a phase that there is not";
        if (!are_counts(arc->counts, graph->counters))
            return "an arc's counts must be finite, and zero or more";
    }
    return NULL;
}

/* All its memory is one block, at `nodes`. */
static weft_status begin_search(weft_sim *sim, const weft_phases *graph, struct search *search)
{
    *search = (struct search){graph};
    if (fault_of(graph)) {
        weft_raise(sim, WEFT_ERROR_USAGE, "%s", fault_of(graph));
        return WEFT_ERROR_USAGE;
    }
    search->nodes = weft_reserve(sim, NULL,
                                 graph->phase_count * (sizeof(struct node) + sizeof(size_t)) +
                                     graph->external_count * sizeof(size_t));
    if (!search->nodes)
        return WEFT_ERROR_MEMORY;
    search->stack = (size_t *)(search->nodes + graph->phase_count);
    search->next_arc = search->stack + graph->phase_count;
    for (size_t i = 0; i < graph->phase_count; i++)
        search->nodes[i].first_arc = NO_ARC;
    for (size_t arc = 0; arc < graph->external_count; arc++) {
        search->next_arc[arc] = search->nodes[graph->externals[arc].from].first_arc;
        search->nodes[graph->externals[arc].from].first_arc = arc;
    }
    return WEFT_OK;
}

/* Depth first. With constant lifetimes this is the whole method. */
static void find_reachable(const struct search *search, size_t start)
{
    for (size_t i = 0; i < search->graph->phase_count; i++)
        search->nodes[i].reached = i == start;
    search->stack[0] = start;
    for (size_t depth = 1; depth;) {
        size_t from = search->stack[--depth];
        EACH_ARC(search, from, arc)
        {
            size_t to = search->graph->externals[arc].to;
            if (!search->nodes[to].reached)
                search->stack[depth++] = to;
            search->nodes[to].reached = true;
        }
    }
}

static void reset_counts(const struct search *search, double others, size_t start, double count)
{
    for (size_t i = 0; i < search->graph->phase_count; i++) {
        search->nodes[i].count = i == start ? count : others;
        search->nodes[i].done = false;
        search->nodes[i].arcs_in = 0;
    }
}

/* Shortest paths, by Dijkstra's method. */
static void find_least(const struct search *search, size_t start, size_t counter, double count)
{
    reset_counts(search, INFINITY, start, count);
    struct node *nodes = search->nodes;
    for (size_t from = start; from != SIZE_MAX;) {
        nodes[from].done = true;
        EACH_ARC(search, from, arc)
        {
            const weft_arc *external = &search->graph->externals[arc];
            nodes[external->to].count =
                fmin(nodes[external->to].count, nodes[from].count + entry(external->counts, counter));
        }
        from = SIZE_MAX;
        for (size_t i = 0; i < search->graph->phase_count; i++)
            if (nodes[i].reached && !nodes[i].done &&
                (from == SIZE_MAX || nodes[i].count < nodes[from].count))
                from = i;
    }
}

/* Longest paths, in topological order. A phase on a cycle, or after one, never gets its turn and has no
 * limit. */
static void find_greatest(const struct search *search, size_t start, size_t counter, double count)
{
    reset_counts(search, 0, start, count);
    const weft_phases *graph = search->graph;
    struct node *nodes = search->nodes;
    for (size_t arc = 0; arc < graph->external_count; arc++)
        nodes[graph->externals[arc].to].arcs_in += nodes[graph->externals[arc].from].reached;
    search->stack[0] = start;
    for (size_t ready = !nodes[start].arcs_in; ready;) {
        size_t from = search->stack[--ready];
        nodes[from].done = true;
        EACH_ARC(search, from, arc)
        {
            struct node *to = &nodes[graph->externals[arc].to];
            to->count = fmax(to->count, nodes[from].count + entry(graph->externals[arc].counts, counter));
            if (!--to->arcs_in)
                search->stack[ready++] = graph->externals[arc].to;
        }
    }
    for (size_t i = 0; i < graph->phase_count; i++)
        if (!nodes[i].done)
            nodes[i].count = INFINITY;
}

/* Adds one counter's terms of one sign to the bounds, each at the count that makes it least. */
static void add_terms(const struct search *search, size_t start, size_t counter, double count, double sign)
{
    bool searched = false;
    for (size_t i = 0; i < search->graph->phase_count; i++) {
        struct node *node = &search->nodes[i];
        double weight = entry(search->graph->phases[i].weights, counter);
        if (!node->reached || weight * sign <= 0 || !isfinite(node->bound))
            continue;
        if (!searched)
            (sign > 0 ? find_least : find_greatest)(search, start, counter, count);
        searched = true;
        node->bound += weight * node->count;
    }
}

static double lookahead_from(const struct search *search, size_t start, const double *counters,
                             double elapsed)
{
    const weft_phases *graph = search->graph;
    weft_mode host;
    weft_enter(&host);
    find_reachable(search, start);
    for (size_t i = 0; i < graph->phase_count; i++)
        search->nodes[i].bound = search->nodes[i].reached ? graph->phases[i].lifetime : INFINITY;
    for (size_t counter = 0; counter < graph->counters; counter++) {
        add_terms(search, start, counter, entry(counters, counter), 1);
        add_terms(search, start, counter, entry(counters, counter), -1);
    }
    search->nodes[start].bound -= elapsed;
    double least = INFINITY;
    for (size_t i = 0; i < graph->phase_count; i++) {
        search->nodes[i].bound = fmax(search->nodes[i].bound, 0);
        least = fmin(least, search->nodes[i].bound);
    }
    weft_leave(&host);
    return least;
}

weft_status weft_phase_lookahead(weft_sim *sim, const weft_phases *phases, size_t phase,
                                 const double *counters, double elapsed, double *bounds, double *lookahead)
{
    if (phase >= phases->phase_count || !are_counts(counters, phases->counters) || !are_counts(&elapsed, 1))
        return weft_raise(
            sim, WEFT_ERROR_USAGE,
            "a state needs one of the phases, and finite counters and elapsed time of zero or more");
    struct search search;
    weft_status status = begin_search(sim, phases, &search);
    if (status)
        return status;
    *lookahead = lookahead_from(&search, phase, counters, elapsed);
    for (size_t i = 0; bounds && i < phases->phase_count; i++)
        bounds[i] = search.nodes[i].bound;
    weft_reserve(sim, search.nodes, 0);
    return WEFT_OK;
}

/* Every state is reached by inputs alone from the start, or from the end of an internal arc. */
weft_status weft_derive_lookahead(weft_sim *sim, const weft_phases *phases, weft_atomic *type)
{
    struct search search;
    weft_status status = begin_search(sim, phases, &search);
    if (status)
        return status;
    double least = lookahead_from(&search, 0, NULL, 0);
    for (size_t i = 0; i < phases->internal_count && least > 0; i++)
        least = fmin(least, lookahead_from(&search, phases->internals[i].to, phases->internals[i].counts, 0));
    weft_reserve(sim, search.nodes, 0);

    weft_atomic_hooks *hooks = weft_reserve(sim, NULL, sizeof *hooks);
    if (!hooks)
        return WEFT_ERROR_MEMORY;
    if (type->hooks)
        *hooks = *type->hooks;
    hooks->reaction = least;
    type->hooks = hooks;
    bool settled = isfinite(least);
    for (size_t i = 0; i < phases->external_count; i++)
        settled &= phases->phases[phases->externals[i].from].lifetime == INFINITY;
    type->lookahead = settled ? least : 0;
    return WEFT_OK;
}
