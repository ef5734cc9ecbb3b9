#include "placement/metis.h"

#include <dlfcn.h>
#include <stdlib.h>

enum { METIS_OPTIONS = 40, METIS_DONE = 1, METIS_OUT_OF_MEMORY = -3, FEW_PARTS = 8 };

typedef int defaults_fn(int32_t *options);
typedef int cut_fn(int32_t *vertices, int32_t *constraints, int32_t *first_edge, int32_t *neighbors,
                   int32_t *vertex_weights, int32_t *vertex_sizes, int32_t *edge_weights, int32_t *parts,
                   void *part_weights, void *tolerances, int32_t *options, int32_t *cut, int32_t *part_of);

static weft_status cut_with(weft_sim *sim, void *library, struct wd_graph graph, int32_t parts,
                            int32_t *part_of)
{
    /* Bisection is the better method for few parts, and the other leaves parts of a small graph empty. */
    bool bisects = parts <= FEW_PARTS || graph.vertices / parts < 32;
    defaults_fn *set_defaults = (defaults_fn *)dlsym(library, "METIS_SetDefaultOptions");
    cut_fn *cut = (cut_fn *)dlsym(library, bisects ? "METIS_PartGraphRecursive" : "METIS_PartGraphKway");
    /* The width of an index is chosen when METIS is built. Wide options would spill into the second half. */
    _Alignas(int64_t) int32_t options[2 * METIS_OPTIONS] = {0};
    if (set_defaults)
        set_defaults(options);
    if (!set_defaults || !cut || options[METIS_OPTIONS])
        return weft_raise(sim, WEFT_ERROR_USAGE, "partition graph needs METIS 5 built with 32-bit indexes");
    /* METIS seeds and draws from rand(), whose state is the host's. */
    _Alignas(int32_t) char generator[128];
    char *hosts_generator = initstate(1, generator, sizeof generator);
    int32_t constraints = 1, weight_cut;
    int result = cut(&graph.vertices, &constraints, graph.first_edge, graph.neighbors, NULL, NULL,
                     graph.weights, &parts, NULL, NULL, options, &weight_cut, part_of);
    setstate(hosts_generator);
    if (result == METIS_OUT_OF_MEMORY)
        return weft_raise(sim, WEFT_ERROR_MEMORY, "out of memory: METIS could not cut the coupling graph");
    return result == METIS_DONE ? WEFT_OK
                                : weft_raise(sim, WEFT_ERROR_INTERNAL, "METIS failed with code %d", result);
}

weft_status wd_metis_cut(weft_sim *sim, const struct wd_graph *graph, int32_t parts, int32_t *part_of)
{
    void *library = dlopen("libmetis.so.5", RTLD_NOW | RTLD_LOCAL);
    if (!library)
        library = dlopen("libmetis.so", RTLD_NOW | RTLD_LOCAL);
    if (!library)
        return weft_raise(sim, WEFT_ERROR_USAGE,
                          "partition graph needs METIS 5, which is libmetis5 on Debian: %s", dlerror());
    weft_mode host; /* METIS computes in floating point, and may divide by zero */
    weft_enter(&host);
    weft_status status = cut_with(sim, library, *graph, parts, part_of);
    weft_leave(&host);
    dlclose(library);
    return status;
}
