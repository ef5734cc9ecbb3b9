/* Other simulators as DEVS atomics: FMI units, unmodified programs, and G-DEVS blocks.
 *
 * Add them to a weft_devs model from C, or register their types for model files. The simulation's time is in
 * milliseconds, and theirs is in seconds. A number travels as one double, and a tuple of n as its n doubles
 * followed by n. Zero each structure first; what it points to is copied. Errors are read with weft_error().
 */
#ifndef WEFT_COUPLING_H
#define WEFT_COUPLING_H

#include "weft_celldevs.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Model files ----------------------------------------------------------------------------- */

/* Without this flag, a model with an Fmu or a Program is refused. */
enum { WEFT_ALLOW_PROGRAMS = 1 };

/* Registers Fmu, Program, Phases, Integrator, Sum, Threshold and Converter, before loading. */
WEFT_API weft_status weft_coupling_register(weft_sim *sim, weft_cells *cells, unsigned flags);

/* ---- FMI 2.0 and 3.0 co-simulation units ------------------------------------------------------- */

typedef struct weft_start_value {
    const char *variable;
    const char *value; /* as in modelDescription.xml: 2.5, true, 1 2 3, text, or hexadecimal bytes */
} weft_start_value;

typedef struct weft_fmu {
    const char *file;
    double step;                    /* in milliseconds, or 0 for the unit's default experiment's */
    const weft_start_value *starts; /* ends with a NULL variable; may be NULL */
    void *reserved[4];
} weft_fmu;

/* Adds a unit, whose ports have the names of its input and output variables. */
WEFT_API weft_model weft_add_fmu(weft_sim *sim, weft_devs *devs, weft_model parent, const char *name,
                                 const weft_fmu *fmu);

/* ---- Programs that read and write lines of text ------------------------------------------------ */

/* Each list ends with NULL, and may be NULL. In a line to send, {PORT} stands for an input's value, and
 * {time}, {next} and {step} for seconds. In a pattern, {PORT} takes an output's value, and * any text. */
typedef struct weft_program {
    const char *const *command; /* the program and its arguments, which no shell sees */
    const char *folder;         /* where it runs, or NULL for here */
    const char *const *inputs, *const *outputs;
    const double *initial; /* each input's value until it gets one, or NULL for zeros */
    double step;           /* in milliseconds, or 0 for one exchange whenever inputs come */
    double timeout;        /* seconds of the wall clock for one exchange, or 0 for 30 */

    const char *const *start, *const *ready; /* lines to send first, and the patterns of their answer */
    const char *const *send, *const *read;   /* the same for each exchange */
    const char *const *skip;                 /* patterns of lines that mean nothing */
    const char *const *quit;                 /* lines to send last */
    void *reserved[4];
} weft_program;

WEFT_API weft_model weft_add_program(weft_sim *sim, weft_devs *devs, weft_model parent, const char *name,
                                     const weft_program *program);

/* ---- G-DEVS ---------------------------------------------------------------------------------- */

/* An event of order n is the n + 1 coefficients of a polynomial in the seconds since the event, the constant
 * first. Order 0 is a number, and any other a tuple. */
#define WEFT_MOST_ORDER 8
typedef struct weft_piece {
    unsigned order;
    double coefficients[WEFT_MOST_ORDER + 1];
} weft_piece;

/* For atomics of your own: a port that couples only with its own order, and its values. */
WEFT_API weft_port weft_piece_port(const char *name, unsigned order);
WEFT_API void weft_piece_put(weft_object *self, size_t port, const weft_piece *piece);
WEFT_API bool weft_piece_read(const void *data, size_t size, weft_piece *piece); /* false if it is none */

/* The same polynomial, counted from so many seconds later. Its constant is the value then. */
WEFT_API weft_piece weft_piece_after(const weft_piece *piece, double seconds);

typedef enum weft_block_kind {
    WEFT_INTEGRATOR, /* "in" of `order`, and its exact integral on "out", one order higher */
    WEFT_SUM,        /* "in1", "in2"... and "out", all of `order` */
    WEFT_THRESHOLD,  /* "in" of `order`; "out" of order 0 is 1 while that is over the level, else 0 */
    WEFT_CONVERTER   /* "in" of `order`, and "out" of `to` */
} weft_block_kind;

typedef struct weft_block {
    weft_block_kind kind;
    unsigned order, to;
    double initial;        /* an integrator's value at time 0 */
    const double *weights; /* a sum is offset + weights[0] * in1 + ... */
    size_t inputs;
    double offset;
    double level,
        hysteresis;   /* a threshold goes to 1 over level + hysteresis, and to 0 at level - hysteresis */
    double tolerance; /* how far a converter to a lower order may be from its input */
    void *reserved[4];
} weft_block;

WEFT_API weft_model weft_add_block(weft_sim *sim, weft_devs *devs, weft_model parent, const char *name,
                                   const weft_block *block);

#ifdef __cplusplus
}
#endif
#endif
