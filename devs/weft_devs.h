/* Parallel DEVS on the Weft kernel.
 *
 * Build a tree of coupled and atomic models, couple their ports, call weft_devs_build(), and run the
 * simulation as any other. Each atomic becomes one kernel object, and its functions get that object as
 * `self`: random numbers, weft_alloc() and weft_fail() work in them, while sending and weft_next_step() are
 * left to this layer.
 *
 * One DEVS cycle takes two kernel steps: outputs in an even one, transitions in the odd one after it.
 * Everything here belongs to the simulation and is freed with it. Errors are read with weft_error().
 */
#ifndef WEFT_DEVS_H
#define WEFT_DEVS_H

#include "weft.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct weft_devs weft_devs;

/* A model in the tree. The functions that make one return a negative weft_status if they fail. */
typedef int32_t weft_model;
#define WEFT_TOP 0

/* Two ports may be coupled unless both name a type, or both give a size, and these differ. */
typedef struct weft_port {
    const char *name;
    const char *type; /* or NULL for any */
    size_t size;      /* or 0 for values of any size */
} weft_port;

/* A value in a bag. A bag is ordered by the senders' creation, then as each sent. Valid during the call. */
typedef struct weft_input {
    size_t port;      /* an index into the type's inputs */
    const void *data; /* aligned to 8 bytes */
    size_t size;
} weft_input;

/* For state that the kernel cannot see, as in weft_type, with the atomic's parameters as the context. Give
 * all or none of the first three. With them the flat state is not copied: it is restore's to put back. */
typedef struct weft_atomic_hooks {
    void *(*save)(const void *parameters, const void *state); /* NULL is out of memory */
    void (*restore)(const void *parameters, void *state, const void *snapshot);
    void (*discard)(const void *parameters, void *snapshot);
    void (*destroy)(const void *parameters, void *state); /* at the end, if init or unpack was called */
    size_t snapshot_size;                                 /* roughly; 0 is 4 KiB */
    /* A weaker promise than `lookahead`, for federates: an input may cancel an output, but causes none sooner
     * than this. */
    double reaction;
    void *reserved[6];
} weft_atomic_hooks;

/* Zero it first. It, its ports and its hooks must outlive the simulation. Only time_advance is required.
 * Where ports or lookahead are known only at run time, make one for each atomic, in weft_reserve() memory. */
typedef struct weft_atomic {
    const char *name;
    size_t state_size;
    const weft_port *inputs, *outputs; /* each ends with a port whose name is NULL */

    void (*init)(weft_object *self, void *state);
    double (*time_advance)(const void *state); /* INFINITY if passive */
    void (*output)(weft_object *self, const void *state);
    void (*internal)(weft_object *self, void *state);
    void (*external)(weft_object *self, void *state, double elapsed, const weft_input *bag, size_t count);
    /* The default is internal, then external with no time elapsed. */
    void (*confluent)(weft_object *self, void *state, const weft_input *bag, size_t count);

    /* As in weft_type, with the atomic's parameters as the context. */
    void (*finish)(const void *parameters, const void *state);
    void (*pack)(const void *parameters, const void *state, weft_writer *writer);
    bool (*unpack)(weft_object *self, void *state, const void *data, size_t size);

    /* A promise that every output is settled this long before it is due: no later transition makes, moves,
     * changes or cancels one. It is then sent ahead, which lets ranks run apart without speculating. `output`
     * is called ahead as well as on time, so it may only read the state and put. A breach fails the run. */
    double lookahead;
    const weft_atomic_hooks *hooks;
    /* As in weft_type. */
    weft_saving saving;
    bool declares_writes, never_speculates, movable;
    void *reserved[1];
} weft_atomic;

/* An empty top model. NULL if out of memory. */
WEFT_API weft_devs *weft_devs_create(weft_sim *sim);

WEFT_API weft_model weft_devs_add_coupled(weft_devs *devs, weft_model parent, const char *name);

/* Copies `size` bytes of parameters, which the atomic reads with weft_devs_parameters(). */
WEFT_API weft_model weft_devs_add_atomic(weft_devs *devs, weft_model parent, const char *name,
                                         const weft_atomic *type, const void *parameters, size_t size);

/* Give a coupled model a port. */
WEFT_API weft_status weft_devs_add_input(weft_devs *devs, weft_model coupled, const weft_port *port);
WEFT_API weft_status weft_devs_add_output(weft_devs *devs, weft_model coupled, const weft_port *port);

/* A member of a struct that is sent as a value. */
typedef struct weft_field {
    size_t offset, size;
} weft_field;
#define WEFT_FIELD(type, member)                                                                             \
    {                                                                                                        \
        offsetof(type, member), sizeof(((type *)0)->member)                                                  \
    }

/* Says which bytes count in the values of every port whose `type` is this name. The rest, such as padding,
 * are sent as zeros, so they cannot change the digest. A longer value is taken as an array. Before the build.
 */
WEFT_API weft_status weft_devs_declare_fields(weft_devs *devs, const char *type, size_t size,
                                              const weft_field *fields, size_t count);

/* Couples siblings, a parent's input to its child, or a child to its parent's output. Coupling a pair
 * twice is the same as once. */
WEFT_API weft_status weft_devs_couple(weft_devs *devs, weft_model from, const char *from_port, weft_model to,
                                      const char *to_port);

/* Flattens the couplings, and refuses those whose ends do not match. Once, before the run starts. If the
 * option "partition" is "graph", it also places the atomics by their couplings, and is then collective. */
WEFT_API weft_status weft_devs_build(weft_devs *devs);

/* The names of a model's output ports, from index 0 until it returns NULL. */
WEFT_API const char *weft_devs_output_at(const weft_devs *devs, weft_model model, size_t index);

/* An atomic's kernel object, as for weft_place(); WEFT_HOST for any other model. */
WEFT_API weft_id weft_devs_object(const weft_devs *devs, weft_model model);

/* Gives a value to an input of the top model, under the rules of weft_inject(). After the build. */
WEFT_API weft_status weft_devs_inject(weft_devs *devs, double time, const char *port, const void *data,
                                      size_t size);

/* Takes the committed outputs of the top model, in order, on process 0. */
typedef void weft_devs_output_fn(void *context, double time, const char *port, const void *data, size_t size);
WEFT_API void weft_devs_set_output(weft_devs *devs, weft_devs_output_fn *handler, void *context);

/* ---- Inside an atomic ------------------------------------------------------------------------ */

WEFT_API const void *weft_devs_parameters(const weft_object *self);

/* From the output function only. `port` is an index into the type's outputs. */
WEFT_API void weft_devs_put(weft_object *self, size_t port, const void *data, size_t size);

/* ---- Terminals: coupling kernel objects that are not atomics, as cell spaces do ---------------- */

/* What a terminal's object receives at an odd step; the value follows it. `source` orders a bag. */
typedef struct weft_devs_message {
    uint32_t tag, source;
} weft_devs_message;

/* A model with the untyped ports "in" and "out". Bind it to its object before the build. */
WEFT_API weft_model weft_devs_add_terminal(weft_devs *devs, weft_model parent, const char *name);
WEFT_API weft_status weft_devs_bind(weft_devs *devs, weft_model terminal, weft_id object, uint32_t tag);

/* Outputs a value on a terminal's "out". At an even step only. */
WEFT_API void weft_devs_route(const weft_devs *devs, weft_object *self, weft_model terminal, const void *data,
                              size_t size);

/* A kernel object that stands for a whole atomic, with ports as in weft_atomic. The tag of a message to it is
 * the index of an input, and it outputs with weft_devs_route_from(), at an even step only. */
WEFT_API weft_model weft_devs_add_object(weft_devs *devs, weft_model parent, const char *name, weft_id object,
                                         const weft_port *inputs, const weft_port *outputs);
WEFT_API void weft_devs_route_from(const weft_devs *devs, weft_object *self, weft_model model, size_t port,
                                   const void *data, size_t size);

#ifdef __cplusplus
}
#endif
#endif
