/* Turns the couplings into a table of routes from each port that makes values to each that takes them.
 *
 * The work follows the couplings and the routes, not the length of the paths: each junction is first cut
 * down, once, to the links that lead somewhere, and one with a single such link is bypassed. Both walks keep
 * a stack of their own, as models may nest deeper than the C stack allows. */
#include <stdlib.h>

#include "model/model.h"

/* Parallel couplings multiply at each level, so a small tree can have very many paths. */
enum { MOST_PATHS = 1 << 27 };

/* The links out of one port. */
struct span {
    uint32_t first, end;
};

struct node {
    struct span links;
    uint32_t paths; /* to ports that take values; counted up to just over MOST_PATHS */
    enum { UNSEEN, ON_PATH, PRUNED } stage;
};

struct visit {
    struct node *node;
    uint32_t next_link;
};

struct flattening {
    weft_devs *devs;
    struct wd_link *links;
    struct node *nodes; /* by junction */
    struct visit *path;
};

static int compare_links(const void *left, const void *right)
{
    const struct wd_link *a = left, *b = right;
    return a->from != b->from ? (a->from > b->from) - (a->from < b->from) : (a->to > b->to) - (a->to < b->to);
}

/* The node of a port that passes values on, or NULL for one that makes or takes them. */
static struct node *node_of(const struct flattening *flattening, uint32_t port)
{
    const weft_devs *devs = flattening->devs;
    struct wd_port_entry entry = devs->ports.items[port];
    return entry.is_junction && devs->junctions.items[entry.owner].model != WEFT_TOP
               ? &flattening->nodes[entry.owner]
               : NULL;
}

static void sort_links(const struct flattening *flattening)
{
    weft_devs *devs = flattening->devs;
    struct wd_link *links = flattening->links;
    uint32_t kept = 0;
    if (devs->links.count)
        qsort(links, devs->links.count, sizeof *links, compare_links);
    for (size_t i = 0; i < devs->links.count; i++) {
        if (kept && !compare_links(&links[kept - 1], &links[i]))
            continue;
        struct node *node = node_of(flattening, links[i].from);
        if (node)
            node->links = (struct span){node->links.end ? node->links.first : kept, kept + 1};
        links[kept++] = links[i];
    }
    devs->links.count = kept;
}

/* The links from the port that link `first` is from, which is the first of them. */
static struct span span_from(const struct flattening *flattening, uint32_t first)
{
    struct span span = {first, first + 1};
    while (span.end < flattening->devs->links.count &&
           flattening->links[span.end].from == flattening->links[first].from)
        span.end++;
    return span;
}

static uint32_t add_paths(uint32_t paths, uint32_t more)
{
    return paths + more > MOST_PATHS ? MOST_PATHS + 1 : paths + more;
}

/* All the nodes that it leads to are pruned already. */
static void prune(const struct flattening *flattening, struct node *node)
{
    uint32_t kept = node->links.first;
    for (uint32_t i = node->links.first; i < node->links.end; i++) {
        uint32_t to = flattening->links[i].to;
        const struct node *next = node_of(flattening, to);
        if (next && !next->paths)
            continue;
        bool bypassed = next && next->links.end - next->links.first == 1;
        flattening->links[kept++].to = bypassed ? flattening->links[next->links.first].to : to;
        node->paths = add_paths(node->paths, next ? next->paths : 1);
    }
    node->links.end = kept;
    node->stage = PRUNED;
}

/* Prunes the junctions that a source reaches, and counts its paths. Its own links stay as they are. */
static weft_status survey(const struct flattening *flattening, struct node *source)
{
    weft_devs *devs = flattening->devs;
    flattening->path[0] = (struct visit){source, source->links.first};
    for (size_t depth = 1; depth;) {
        struct visit *visit = &flattening->path[depth - 1];
        if (visit->next_link == visit->node->links.end) {
            if (--depth)
                prune(flattening, visit->node);
            continue;
        }
        uint32_t to = flattening->links[visit->next_link].to;
        struct node *next = node_of(flattening, to);
        if (next && next->stage == ON_PATH) {
            struct wd_port port = wd_port_at(devs, to);
            return weft_raise(devs->sim, WEFT_ERROR_USAGE,
                              "the couplings through %s.%s loop with no atomic between",
                              devs->models.items[port.model].name, port.about->name);
        }
        if (next && next->stage == UNSEEN) {
            next->stage = ON_PATH;
            flattening->path[depth++] = (struct visit){next, next->links.first};
            continue;
        }
        visit->next_link++;
        if (depth == 1)
            source->paths = add_paths(source->paths, next ? next->paths : 1);
    }
    return WEFT_OK;
}

static weft_status add_route(weft_devs *devs, uint32_t from, uint32_t to)
{
    const struct wd_model *model = &devs->models.items[wd_port_at(devs, to).model];
    struct wd_route route = {devs->root, to};
    if (model->shape)
        route = (struct wd_route){model->object, model->shape->kind != WD_TERMINAL
                                                     ? to - model->first_port - model->shape->outputs
                                                     : model->tag};
    if (route.object == WEFT_HOST)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "the terminal %s is not bound to an object",
                          model->name);
    devs->routes.items[devs->routes.count++] = route;
    return wd_check_match(devs, from, to);
}

static weft_status follow(const struct flattening *flattening, uint32_t from, struct node *source)
{
    weft_status status = WEFT_OK;
    flattening->path[0] = (struct visit){source, source->links.first};
    for (size_t depth = 1; depth && !status;) {
        struct visit *visit = &flattening->path[depth - 1];
        if (visit->next_link == visit->node->links.end) {
            depth--;
            continue;
        }
        uint32_t to = flattening->links[visit->next_link++].to;
        struct node *next = node_of(flattening, to);
        if (next)
            flattening->path[depth++] = (struct visit){next, next->links.first};
        else
            status = add_route(flattening->devs, from, to);
    }
    return status;
}

static weft_status reserve_routes(const struct flattening *flattening)
{
    weft_devs *devs = flattening->devs;
    uint32_t paths = 0;
    for (uint32_t link = 0; link < devs->links.count;) {
        struct node source = {span_from(flattening, link)};
        weft_status status =
            node_of(flattening, flattening->links[link].from) ? WEFT_OK : survey(flattening, &source);
        if (status)
            return status;
        paths = add_paths(paths, source.paths);
        link = source.links.end;
    }
    if (paths > MOST_PATHS)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "the couplings make over %d paths", MOST_PATHS);
    devs->routes.items = weft_reserve(devs->sim, NULL, paths * sizeof(struct wd_route));
    devs->routes.capacity = paths;
    return paths && !devs->routes.items ? WEFT_ERROR_MEMORY : WEFT_OK;
}

static weft_status fill_routes(const struct flattening *flattening)
{
    weft_devs *devs = flattening->devs;
    weft_status status = WEFT_OK;
    for (uint32_t port = 0, link = 0; port <= devs->ports.count && !status; port++) {
        devs->ports.items[port].first_route = (uint32_t)devs->routes.count;
        if (link == devs->links.count || flattening->links[link].from != port)
            continue;
        struct node source = {span_from(flattening, link)};
        link = source.links.end;
        if (!node_of(flattening, port))
            status = follow(flattening, port, &source);
    }
    return status;
}

weft_status wd_flatten(weft_devs *devs)
{
    size_t slots = devs->junctions.count + 1;
    struct flattening flattening = {devs, devs->links.items,
                                    weft_reserve(devs->sim, NULL, slots * sizeof(struct node)),
                                    weft_reserve(devs->sim, NULL, slots * sizeof(struct visit))};
    if (!flattening.nodes || !flattening.path || !WD_ROOM(devs, devs->ports))
        return WEFT_ERROR_MEMORY;
    sort_links(&flattening);
    weft_status status = reserve_routes(&flattening);
    if (!status)
        status = fill_routes(&flattening);
    weft_reserve(devs->sim, flattening.nodes, 0);
    weft_reserve(devs->sim, flattening.path, 0);
    devs->links = (__typeof__(devs->links)){weft_reserve(devs->sim, devs->links.items, 0)};
    weft_identify(devs->sim, devs->routes.items, devs->routes.count * sizeof(struct wd_route));
    return status;
}
