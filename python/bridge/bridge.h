/* What the Python package needs beside the public API: the parts that must not cost a call into Python for
 * each event, and those that depend on the layout of a C structure. python/weft/_library.py declares the
 * same. */
#ifndef WEFT_BRIDGE_H
#define WEFT_BRIDGE_H

#include "weft_makers.h"

/* ---- A simulation, and what it has produced since Python last looked ---------------------------- */

typedef struct bridge_run bridge_run;

typedef enum bridge_stream {
    BRIDGE_LOG,     /* messages, each ending in a NUL */
    BRIDGE_OUTPUTS, /* a struct bridge_output, the port's name, then the value */
    BRIDGE_CHANGES, /* struct bridge_change */
    BRIDGE_STDOUT,  /* the text that atomics have printed */
    BRIDGE_STDERR,
    BRIDGE_STREAMS
} bridge_stream;

struct bridge_output {
    double time;
    uint32_t name_size, value_size;
};

struct bridge_change {
    double time, value;
    uint32_t cell;
    uint16_t space, port;
};

/* Has the runs that are open when the process exits closed then, and MPI ended. Once, after MPI has started.
 */
WEFT_API void weft_bridge_close_at_exit(void);

/* NULL if out of memory. */
WEFT_API bridge_run *weft_bridge_open(void);
WEFT_API void weft_bridge_close(bridge_run *run);
WEFT_API weft_sim *weft_bridge_sim(const bridge_run *run);

/* Keeps the top model's outputs and printed text from now on, and the cells' outputs if asked. */
WEFT_API void weft_bridge_listen(bridge_run *run, weft_cells *cells, bool to_cells);

/* Empties a stream. The bytes are valid until the next call on the simulation. */
WEFT_API const void *weft_bridge_take(bridge_run *run, bridge_stream stream, size_t *size);

/* weft_step() until the request is granted, or for about this long. */
WEFT_API weft_status weft_bridge_steps(weft_sim *sim, double seconds);

/* False once the process is exiting, when Python can no longer be called. */
bool bridge_has_interpreter(void);

/* ---- Atomics written in Python ----------------------------------------------------------------- */

typedef enum bridge_call {
    BRIDGE_INIT,
    BRIDGE_OUTPUT,
    BRIDGE_INTERNAL,
    BRIDGE_EXTERNAL,
    BRIDGE_CONFLUENT,
    BRIDGE_PACK,
    BRIDGE_UNPACK
} bridge_call;

/* One atomic's functions; a pointer to it is the atomic's parameters. `subject` is the weft_object, or for
 * BRIDGE_PACK the weft_writer. `data` is the bag, or the bytes to unpack. After a transition it returns the
 * time advance, and after unpacking 1 for success. */
typedef double bridge_atomic_fn(bridge_call call, void *subject, double elapsed, const void *data,
                                size_t count);

/* A type that lasts as long as the simulation, or NULL if out of memory. The caller keeps the arguments. */
WEFT_API const weft_atomic *weft_bridge_atomic(weft_sim *sim, const char *name, const weft_port *inputs,
                                               const weft_port *outputs);

/* The id that the next object to be added will get, or WEFT_HOST if none can be. */
WEFT_API weft_id weft_bridge_next_object(weft_sim *sim);

/* ---- Pictures ---------------------------------------------------------------------------------- */

/* Encodes rows of RGB and returns the PNG's size, or 0 if it fails. With no `png` it returns an upper bound.
 */
WEFT_API size_t weft_bridge_png(const uint8_t *pixels, uint32_t width, uint32_t height, void *png,
                                size_t capacity);

#endif
