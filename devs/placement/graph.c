/* The option "partition graph": atomics start on the ranks that keep the most routes within a rank.
 * Process 0 cuts the graph and tells the others, so they need neither METIS nor room for the graph. */
#include <strings.h>

#include "model/model.h"
#include "placement/metis.h"

/* The atomics are the vertices, in the order made. */
struct placement {
    weft_devs *devs;
    struct wd_graph graph;
    int32_t *vertex_of; /* by kernel object */
    int32_t *cursor;    /* by vertex */
};

static int32_t *new_numbers(weft_devs *devs, size_t count)
{
    return weft_reserve(devs->sim, NULL, (count + 1) * sizeof(int32_t));
}

static void count_edge(struct placement *placement, int32_t from, int32_t to)
{
    (void)to;
    placement->graph.first_edge[from + 1]++;
}

static void list_edge(struct placement *placement, int32_t from, int32_t to)
{
    placement->graph.neighbors[placement->graph.first_edge[from] + placement->cursor[from]++] = to;
}

/* Visits each route between two atomics, in both directions. */
static void for_each_edge(struct placement *placement, void (*visit)(struct placement *, int32_t, int32_t))
{
    const weft_devs *devs = placement->devs;
    for (const struct wd_model *model = devs->models.items; model < devs->models.items + devs->models.count;
         model++) {
        if (wd_kind_of(model) == WD_COUPLED || wd_kind_of(model) == WD_TERMINAL)
            continue;
        uint32_t end = wd_first_route(devs, model->first_port + model->shape->outputs);
        for (uint32_t i = wd_first_route(devs, model->first_port); i < end; i++) {
            weft_id other = devs->routes.items[i].object;
            if (other == model->object || !wd_has_model(devs, other))
                continue;
            visit(placement, placement->vertex_of[model->object], placement->vertex_of[other]);
            visit(placement, placement->vertex_of[other], placement->vertex_of[model->object]);
        }
    }
}

/* Makes the parallel edges of a vertex one, whose weight is their number. */
static void merge_edges(struct wd_graph *graph, int32_t *last_edge_to)
{
    int32_t kept = 0;
    for (int32_t vertex = 0; vertex < graph->vertices; vertex++)
        last_edge_to[vertex] = -1;
    for (int32_t vertex = 0; vertex < graph->vertices; vertex++) {
        int32_t edge = graph->first_edge[vertex];
        graph->first_edge[vertex] = kept;
        for (; edge < graph->first_edge[vertex + 1]; edge++) {
            int32_t neighbor = graph->neighbors[edge];
            if (last_edge_to[neighbor] < graph->first_edge[vertex]) {
                last_edge_to[neighbor] = kept;
                graph->neighbors[kept++] = neighbor;
            }
            graph->weights[last_edge_to[neighbor]]++;
        }
    }
    graph->first_edge[graph->vertices] = kept;
}

static void build_graph(struct placement *placement)
{
    struct wd_graph *graph = &placement->graph;
    for (weft_id object = 0; object < placement->devs->model_of.capacity; object++)
        if (wd_has_model(placement->devs, object))
            placement->vertex_of[object] = graph->vertices++;
    for_each_edge(placement, count_edge);
    for (int32_t vertex = 0; vertex < graph->vertices; vertex++)
        graph->first_edge[vertex + 1] += graph->first_edge[vertex];
    for_each_edge(placement, list_edge);
    merge_edges(graph, placement->cursor);
}

static weft_status cut(weft_devs *devs, size_t atomics, int32_t *rank_of)
{
    size_t edges = 2 * devs->routes.count;
    struct placement placement = {
        devs,
        {0, new_numbers(devs, atomics), new_numbers(devs, edges), new_numbers(devs, edges)},
        new_numbers(devs, devs->model_of.capacity),
        new_numbers(devs, atomics)};
    int32_t *arrays[] = {placement.graph.first_edge, placement.graph.neighbors, placement.graph.weights,
                         placement.vertex_of, placement.cursor};
    weft_status status = WEFT_OK;
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        status = arrays[i] ? status : WEFT_ERROR_MEMORY;
    if (!status) {
        build_graph(&placement);
        status = wd_metis_cut(devs->sim, &placement.graph, weft_ranks(devs->sim), rank_of);
    }
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        weft_reserve(devs->sim, arrays[i], 0);
    return status;
}

weft_status wd_place_by_graph(weft_devs *devs)
{
    size_t atomics = 0;
    if (strcasecmp(weft_get(devs->sim, "partition"), "graph") != 0 || weft_ranks(devs->sim) == 1)
        return WEFT_OK;
    for (weft_id object = 0; object < devs->model_of.capacity; object++)
        atomics += wd_has_model(devs, object);
    if (atomics <= (size_t)weft_ranks(devs->sim)) /* blocks already give each a rank of its own */
        return WEFT_OK;
    /* Two ranks go in each word, and the other processes add zeros to them. */
    size_t words = (atomics + 1) / 2;
    void *shared = weft_reserve(devs->sim, NULL, words * sizeof(uint64_t));
    const int32_t *rank_of = shared;
    weft_status status = shared ? WEFT_OK : WEFT_ERROR_MEMORY;
    if (!status && !weft_process(devs->sim))
        status = cut(devs, atomics, shared);
    status = weft_agree(devs->sim, status);
    if (!status)
        status = weft_sum(devs->sim, shared, words);
    for (weft_id object = 0; object < devs->model_of.capacity && shared && !status; object++)
        if (wd_has_model(devs, object))
            status = weft_suggest(devs->sim, object, *rank_of++);
    weft_reserve(devs->sim, shared, 0);
    return status;
}
