/* The tree of models, and the routes that it flattens to. */
#ifndef WD_MODEL_H
#define WD_MODEL_H

#include "weft_devs.h"

#define WD_ARRAY(type)                                                                                       \
    struct {                                                                                                 \
        __typeof__(type) *items;                                                                             \
        size_t count, capacity;                                                                              \
    }

/* Makes room for one more item; false if out of memory. */
#define WD_ROOM(devs, array)                                                                                 \
    wd_room((devs)->sim, &(array).items, &(array).capacity, (array).count + 1,                               \
            sizeof(__typeof__((array).items[0])))
bool wd_room(weft_sim *sim, void *items, size_t *capacity, size_t needed, size_t item_size);

enum wd_kind { WD_COUPLED, WD_ATOMIC, WD_TERMINAL };
#define WD_NONE UINT32_MAX

struct wd_model {
    const weft_atomic *type;
    const void *parameters;
    /* A leaf's ports are consecutive, outputs first; a coupled model's are chained from first_port. */
    uint32_t first_port, outputs, inputs;
    weft_id object;
    uint32_t tag;
    weft_model parent;
    enum wd_kind kind;
    const char *name;
};

struct wd_port {
    weft_port about;
    weft_model model;
    uint32_t next;
    uint32_t first_route, routes;
    bool input;
};

struct wd_link {
    uint32_t from, to;
};

/* The tag is the index of an atomic's input, a terminal's own tag, or one of the top model's ports. */
struct wd_route {
    weft_id object;
    uint32_t tag;
};

struct weft_devs {
    weft_sim *sim;
    WD_ARRAY(struct wd_model) models;
    WD_ARRAY(struct wd_port) ports;
    WD_ARRAY(struct wd_link) links;
    WD_ARRAY(struct wd_route) routes;
    WD_ARRAY(weft_model) model_of;  /* by kernel object */
    WD_ARRAY(weft_input) bag;       /* scratch for one transition */
    weft_id root;                   /* the object for the top model's ports, if it has any */
    struct wd_output_call *putting; /* while an output function runs */
    bool built, has_terminals;
    bool looks_ahead; /* some atomic declares a lookahead, so values may come a step early */
    weft_devs_output_fn *output;
    void *output_context;
};

/* model/tree.c */
uint32_t wd_find_port(const weft_devs *devs, weft_model model, const char *name, bool input);
weft_status wd_check_match(weft_devs *devs, uint32_t from, uint32_t to);

/* simulator/atomic.c and simulator/root.c add the kernel objects. */
weft_status wd_add_simulator(weft_devs *devs, weft_model model);
weft_status wd_add_root(weft_devs *devs);

/* model/names.c */
weft_status wd_warn_of_namesakes(weft_devs *devs);

#endif
