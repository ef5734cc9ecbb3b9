/* Turns the couplings into a table of routes from each port that makes values to each that takes them. */
#include <stdlib.h>

#include "model/model.h"

/* Parallel couplings multiply at each level, so a small tree can have very many paths. */
enum { MOST_PATHS = 1 << 27 };

struct visit {
    uint32_t port, next_link;
};

struct flattening {
    weft_devs *devs;
    uint32_t *first_link; /* by port, and one more */
    bool *on_path;
    struct visit *path;
    size_t links_followed;
};

static int compare_links(const void *left, const void *right)
{
    const struct wd_link *a = left, *b = right;
    return a->from != b->from ? (a->from > b->from) - (a->from < b->from) : (a->to > b->to) - (a->to < b->to);
}

static void index_links(struct flattening *flattening)
{
    weft_devs *devs = flattening->devs;
    struct wd_link *links = devs->links.items;
    size_t kept = 0;
    if (devs->links.count)
        qsort(links, devs->links.count, sizeof *links, compare_links);
    for (size_t i = 0; i < devs->links.count; i++) {
        if (kept && !compare_links(&links[kept - 1], &links[i]))
            continue;
        links[kept++] = links[i];
        flattening->first_link[links[i].from + 1]++;
    }
    for (size_t port = 0; port < devs->ports.count; port++)
        flattening->first_link[port + 1] += flattening->first_link[port];
}

static bool is_end(const weft_devs *devs, const struct wd_port *port, bool taking)
{
    if (port->model == WEFT_TOP)
        return port->input != taking;
    return devs->models.items[port->model].kind != WD_COUPLED && port->input == taking;
}

static weft_status add_route(weft_devs *devs, uint32_t from, uint32_t to)
{
    const struct wd_model *model = &devs->models.items[devs->ports.items[to].model];
    struct wd_route route = {devs->root, to};
    if (model->kind != WD_COUPLED)
        route = (struct wd_route){
            model->object, model->kind == WD_ATOMIC ? to - model->first_port - model->outputs : model->tag};
    if (route.object == WEFT_HOST)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "the terminal %s is not bound to an object",
                          model->name);
    if (!WD_ROOM(devs, devs->routes))
        return WEFT_ERROR_MEMORY;
    devs->routes.items[devs->routes.count++] = route;
    devs->ports.items[from].routes++;
    return wd_check_match(devs, from, to);
}

/* Depth first, with a stack of our own: models may nest deeper than the C stack allows. */
static weft_status follow(struct flattening *flattening, uint32_t source)
{
    weft_devs *devs = flattening->devs;
    weft_status status = WEFT_OK;
    size_t depth = 1;
    devs->ports.items[source].first_route = (uint32_t)devs->routes.count;
    flattening->path[0] = (struct visit){source, flattening->first_link[source]};
    while (depth && !status) {
        struct visit *visit = &flattening->path[depth - 1];
        if (visit->next_link == flattening->first_link[visit->port + 1]) {
            flattening->on_path[visit->port] = false;
            depth--;
            continue;
        }
        uint32_t to = devs->links.items[visit->next_link++].to;
        const struct wd_port *port = &devs->ports.items[to];
        if (++flattening->links_followed > MOST_PATHS)
            return weft_raise(devs->sim, WEFT_ERROR_USAGE, "the couplings make over %d paths", MOST_PATHS);
        if (flattening->on_path[to])
            return weft_raise(devs->sim, WEFT_ERROR_USAGE,
                              "the couplings through %s.%s loop with no atomic between",
                              devs->models.items[port->model].name, port->about.name);
        if (is_end(devs, port, true)) {
            status = add_route(devs, source, to);
        } else {
            flattening->on_path[to] = true;
            flattening->path[depth++] = (struct visit){to, flattening->first_link[to]};
        }
    }
    return status;
}

weft_status weft_devs_build(weft_devs *devs)
{
    if (devs->built)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "the model is already built");
    weft_status status = wd_warn_of_namesakes(devs);
    if (!status)
        status = wd_add_root(devs);
    size_t slots = devs->ports.count + 1;
    struct flattening flattening = {devs, weft_reserve(devs->sim, NULL, slots * sizeof(uint32_t)),
                                    weft_reserve(devs->sim, NULL, slots),
                                    weft_reserve(devs->sim, NULL, slots * sizeof(struct visit)), 0};
    if (!flattening.first_link || !flattening.on_path || !flattening.path)
        return WEFT_ERROR_MEMORY;
    index_links(&flattening);
    for (uint32_t port = 0; port < devs->ports.count && !status; port++)
        if (is_end(devs, &devs->ports.items[port], false))
            status = follow(&flattening, port);
    weft_reserve(devs->sim, flattening.first_link, 0);
    weft_reserve(devs->sim, flattening.on_path, 0);
    weft_reserve(devs->sim, flattening.path, 0);
    weft_identify(devs->sim, devs->routes.items, devs->routes.count * sizeof(struct wd_route));
    devs->built = true;
    if (status) /* it is half built, and must not run */
        weft_abort(devs->sim, status, "%s", weft_error(devs->sim));
    return status;
}
