/* The tree of models, and the routes that it flattens to. Every process holds all of it, so what there is
 * one of for each atomic, port or route is kept small. */
#ifndef WD_MODEL_H
#define WD_MODEL_H

#include "model/store.h"
#include "weft_cycles.h"

/* A WD_OBJECT is a whole kernel object, as an atomic is, but another layer's. */
enum wd_kind { WD_COUPLED, WD_ATOMIC, WD_OBJECT, WD_TERMINAL };

/* What the leaves of one type share. */
struct wd_shape {
    const weft_atomic *type;
    uint32_t outputs, inputs;
    enum wd_kind kind;
};

struct wd_output_names {
    WD_ARRAY(const char *) names;
};

struct wd_model {
    const struct wd_shape *shape; /* NULL for a coupled model */
    const char *name;
    union {
        const void *parameters;          /* of an atomic */
        uint32_t tag;                    /* of a terminal */
        struct wd_output_names *outputs; /* of a coupled model; NULL if it has none */
    };
    uint32_t first_port; /* a leaf's ports are consecutive, outputs first */
    weft_id object;
    weft_model parent;
};

/* Digests and checkpoints hold port numbers, which run in the order that the ports were made. */
struct wd_port_entry {
    uint32_t owner : 31; /* a leaf, or an index into `junctions` */
    uint32_t is_junction : 1;
    uint32_t first_route; /* its routes end where the next port's begin; the build adds a last entry */
};

/* A port of a coupled model. */
struct wd_junction {
    weft_port about;
    weft_model model;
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

/* Which bytes of a value count: each byte of `mask` is 0 or 0xFF. */
struct wd_layout {
    const unsigned char *mask;
    size_t size;
};

struct weft_devs {
    weft_sim *sim;
    WD_ARRAY(struct wd_model) models;
    WD_ARRAY(struct wd_port_entry) ports;
    WD_ARRAY(struct wd_junction) junctions;
    WD_ARRAY(struct wd_link) links; /* until the build */
    WD_ARRAY(struct wd_route) routes;
    WD_ARRAY(const struct wd_shape *) shapes;
    WD_ARRAY(struct wd_layout) layouts;
    WD_ARRAY(weft_model) model_of; /* by kernel object */
    WD_ARRAY(weft_input) bag;      /* scratch for one transition */
    struct wd_pool names, blocks;
    struct wd_index shape_index, port_index, layout_index;
    uint32_t *layout_of;            /* by port, or NULL if no layout is declared */
    weft_id root;                   /* the object for the top model's ports, if it has any */
    struct wd_output_call *putting; /* while an output function runs */
    struct wd_checker *checker;     /* with the option "check" */
    uint64_t max_steps;             /* the option; 0 until it is read */
    bool built, has_terminals, has_top_ports;
    bool looks_ahead; /* some atomic declares a lookahead, so values may come a step early */
    weft_devs_output_fn *output;
    weft_crossing_fn *watcher;
    void *output_context, *watcher_context;
};

static inline enum wd_kind wd_kind_of(const struct wd_model *model)
{
    return model->shape ? model->shape->kind : WD_COUPLED;
}

struct wd_port {
    const weft_port *about;
    weft_model model;
    bool input;
};

static inline struct wd_port wd_port_at(const weft_devs *devs, uint32_t port)
{
    struct wd_port_entry entry = devs->ports.items[port];
    if (entry.is_junction) {
        const struct wd_junction *junction = &devs->junctions.items[entry.owner];
        return (struct wd_port){&junction->about, junction->model, junction->input};
    }
    const struct wd_model *leaf = &devs->models.items[entry.owner];
    const struct wd_shape *shape = leaf->shape;
    uint32_t index = port - leaf->first_port;
    bool input = index >= shape->outputs;
    return (struct wd_port){input ? &shape->type->inputs[index - shape->outputs]
                                  : &shape->type->outputs[index],
                            (weft_model)entry.owner, input};
}

/* Once built, a port's routes are those from wd_first_route(port) up to wd_first_route(port + 1). */
static inline uint32_t wd_first_route(const weft_devs *devs, uint32_t port)
{
    return devs->ports.items[port].first_route;
}

/* Whether the object is an atomic or a WD_OBJECT. */
static inline bool wd_has_model(const weft_devs *devs, weft_id object)
{
    return object < devs->model_of.capacity && devs->model_of.items[object] != WEFT_TOP;
}

/* model/tree.c. An error unless `model` exists, is coupled if that is asked for, and may still change. */
weft_status wd_check_model(weft_devs *devs, weft_model model, bool coupled);
weft_status wd_set_object(weft_devs *devs, weft_model model, weft_id object);
weft_status wd_warn_of_namesakes(weft_devs *devs);

/* model/ports.c */
weft_status wd_add_leaf_ports(weft_devs *devs, weft_model leaf, const weft_atomic *type, enum wd_kind kind);
uint32_t wd_find_port(const weft_devs *devs, weft_model model, const char *name, bool input);
weft_status wd_check_match(weft_devs *devs, uint32_t from, uint32_t to);

/* model/layout.c */
weft_status wd_assign_layouts(weft_devs *devs);
/* Zeroes the bytes that do not count in a value of a port that has a layout. */
void wd_clear_padding(const weft_devs *devs, uint32_t port, void *value, size_t size);

static inline bool wd_has_layout(const weft_devs *devs, uint32_t port)
{
    return devs->layout_of && devs->layout_of[port] != WD_NONE;
}

/* model/flatten.c */
weft_status wd_flatten(weft_devs *devs);

/* placement/graph.c */
weft_status wd_place_by_graph(weft_devs *devs);

/* simulator/type.c and simulator/root.c add the kernel objects. */
weft_status wd_add_simulator(weft_devs *devs, weft_model model);
weft_status wd_add_root(weft_devs *devs);

#endif
