/* Cell-DEVS on the Weft kernel: cell spaces from CD++ model files or from C, coupled with DEVS atomics.
 *
 * Create a model, set its options, load a file or add spaces, call weft_cells_build() and
 * weft_cells_start(), then run the simulation as any other. Time is in milliseconds. The undefined value
 * is NaN. Everything here belongs to the simulation and is freed with it; errors are read with weft_error().
 *
 * On a DEVS port a number travels as one double, and a tuple of n as its n doubles followed by n.
 */
#ifndef WEFT_CELLDEVS_H
#define WEFT_CELLDEVS_H

#include "weft_devs.h"

#ifdef __cplusplus
extern "C" {
#endif

#define WEFT_MOST_DIMENSIONS 16

typedef struct weft_cells weft_cells;

/* NULL if out of memory. */
WEFT_API weft_cells *weft_cells_create(weft_sim *sim);

/* The DEVS model that the spaces are part of, for adding to it and for its inputs and outputs. */
WEFT_API weft_devs *weft_cells_devs(weft_cells *cells);

/* Sets an option by its command-line name, before loading. weft_cells_option_at() lists them. */
WEFT_API weft_status weft_cells_set(weft_cells *cells, const char *name, const char *value);
WEFT_API const weft_option *weft_cells_option_at(size_t index);

/* Reads a CD++ model, and the "events" file, into the top model. weft_error() has the first error. */
WEFT_API weft_status weft_cells_load(weft_cells *cells, const char *path);

/* Every error and warning so far, each with its line and a caret; empty if there are none. */
WEFT_API const char *weft_cells_diagnostics(const weft_cells *cells);

/* The model as loaded: its tree of components with their ports, its text with the macros expanded, and the
 * paths of the files read, from index 0 until NULL. */
WEFT_API const char *weft_cells_outline(const weft_cells *cells);
WEFT_API const char *weft_cells_listing(const weft_cells *cells);
WEFT_API const char *weft_cells_file_at(const weft_cells *cells, size_t index);

/* Cuts the spaces into tiles, deals them to ranks and builds the DEVS model. Add all atomics first.
 * Collective if the model reads a .npy file, of which each process has checked only a part. */
WEFT_API weft_status weft_cells_build(weft_cells *cells);

/* weft_start(), then injects the events that were loaded. To resume, call weft_resume() instead. */
WEFT_API weft_status weft_cells_start(weft_cells *cells);

/* A checkpoint opens only with the tiles that it was made with. Keep this description of them in its note,
 * and hand it back before the build. */
WEFT_API const void *weft_cells_tiling(const weft_cells *cells, size_t *size);
WEFT_API weft_status weft_cells_set_tiling(weft_cells *cells, const void *tiling, size_t size);

/* ---- Results --------------------------------------------------------------------------------- */

typedef struct weft_space_info {
    const char *name;
    size_t dimensions, cells, neighbors, ports, variables, rules, tiles;
    const int32_t *extent;
    const char *const *port_names; /* the first is "out" */
    bool wrapped, inertial;
    double lookahead;
} weft_space_info;

/* Describes the spaces, from index 0 until it returns NULL. Valid until the next call. */
WEFT_API const weft_space_info *weft_cells_space_at(weft_cells *cells, size_t index);

/* Once built: "native code" or "interpreted", then in words what slows a space's rules. NULL on error. */
WEFT_API const char *weft_cells_path(weft_cells *cells, size_t space);

/* When a cell of this process last output, or 0; NaN on error. Between requests, and collective. */
WEFT_API double weft_cells_last_output(weft_cells *cells);

/* A cell's initial number, or the first element of its tuple; NaN if there is no such cell. On several
 * processes the first call reads the model's large files again, and keeps their values. */
WEFT_API double weft_cells_initial(const weft_cells *cells, size_t space, size_t cell);

typedef struct weft_change {
    uint32_t cell; /* row-major: the last coordinate varies fastest */
    uint16_t port;
    uint16_t length;     /* of the tuple, or 0 for a number */
    double value;        /* the number, or the tuple's first element */
    const double *items; /* the tuple */
} weft_change;

/* Runs on process 0 with a space's committed outputs of one cycle, initial values included, ordered by cell,
 * port and scheduling. The array is valid during the call. */
typedef void weft_changes_fn(void *context, double time, size_t space, const weft_change *changes,
                             size_t count);
WEFT_API void weft_cells_set_observer(weft_cells *cells, weft_changes_fn *observer, void *context);

/* The same for a line of text about each evaluation. Set either one on every process. */
typedef void weft_trace_fn(void *context, const char *line);
WEFT_API void weft_cells_set_trace(weft_cells *cells, weft_trace_fn *trace, void *context);

/* Lets a cycle's outputs reach the observer in several calls, of at most so many each. For a large space that
 * about halves the memory of process 0. With 0, the default, a cycle has one call. */
WEFT_API void weft_cells_limit_changes(weft_cells *cells, size_t most);

/* ---- Planes as arrays ------------------------------------------------------------------------ */

/* A plane is one port's or one state variable's number in every cell, in row-major order; of a tuple, the
 * first element. This names a space's, from index 0 until it returns NULL: the ports, of which "out" is the
 * cell's value, then the variables as "$name". The $ may be left out where no port has that name. */
WEFT_API const char *weft_cells_plane_at(const weft_cells *cells, size_t space, size_t index);

/* Copies a number for each cell over a plane's initial values, before the build, and the same on every
 * process. A NULL `plane` is every port that has no values of its own. A resume needs the same numbers. */
WEFT_API weft_status weft_cells_set_plane(weft_cells *cells, size_t space, const char *plane,
                                          const double *values, size_t count);

/* Gives every process the committed values of `count` cells from number `first`; a NULL `plane` is "out".
 * Collective, between requests or after weft_finish(). Before the start it gives the initial values, and
 * needs no other process. */
WEFT_API weft_status weft_cells_read_plane(weft_cells *cells, size_t space, const char *plane, size_t first,
                                           size_t count, double *values);

/* Finds what a user means by PLANE, SPACE.PLANE or SPACE. The default space is the first, and the default
 * plane NULL. */
WEFT_API weft_status weft_cells_find_plane(weft_cells *cells, const char *name, size_t *space,
                                           const char **plane);

/* Where a space lies on the map, as its first ESRI grid says. */
typedef struct weft_georeference {
    const char *path;
    double x, y; /* of the south-western cell: its corner, or its centre */
    double cell_width, cell_height;
    bool x_is_centre, y_is_centre;
} weft_georeference;

/* NULL if the space read no such grid. */
WEFT_API const weft_georeference *weft_cells_georeference(const weft_cells *cells, size_t space);

/* ---- Spaces from C --------------------------------------------------------------------------- */

typedef struct weft_cell {
    double time;
    const int32_t *position;
    const double *neighbors; /* in the order of the space's offsets */
    uint64_t stream;         /* this evaluation's own, for weft_random_at() */
} weft_cell;

/* Returns false to leave the cell alone. It must depend on nothing but its arguments. */
typedef bool weft_rule_fn(const void *context, const weft_cell *cell, double *result, double *delay);

/* Zero it first. The arrays are copied; `context` must outlive the simulation. */
typedef struct weft_space {
    const char *name;
    size_t dimensions;
    const int32_t *extent;
    size_t neighbors;
    const int32_t *offsets; /* `dimensions` for each neighbour */
    bool wrapped, inertial;
    double default_delay;  /* before an input takes effect, and what the rule's `delay` starts as */
    const double *initial; /* a value a cell, or NULL for zeros */
    weft_rule_fn *rule;
    const void *context;
    void *reserved[4];
} weft_space;

/* Adds a space as a coupled model, or returns a negative weft_status. */
WEFT_API weft_model weft_cells_add_space(weft_cells *cells, weft_model parent, const weft_space *space);

/* Give that model a new port: an input that sets a cell, or an output that carries a cell's value. */
WEFT_API weft_status weft_cells_add_input(weft_cells *cells, weft_model space, const char *port,
                                          const int32_t *position);
WEFT_API weft_status weft_cells_add_output(weft_cells *cells, weft_model space, const char *port,
                                           const int32_t *position);

/* ---- Atomic types for `name@Type` in model files ----------------------------------------------- */

/* An atomic's own section. A value that is bad, or missing where `fallback` is NaN or NULL, is reported as
 * an error of the model, and the load fails. */
typedef struct weft_settings weft_settings;
WEFT_API double weft_setting_number(weft_settings *settings, const char *key, double fallback);
WEFT_API double weft_setting_time(weft_settings *settings, const char *key, double fallback);
WEFT_API const char *weft_setting_word(weft_settings *settings, const char *key, const char *fallback);
WEFT_API void weft_setting_refuse(weft_settings *settings, const char *key, const char *reason);

/* Fills an atomic's zeroed parameters. */
typedef void weft_configure_fn(weft_settings *settings, void *parameters);

/* Registers `type` under its name, before loading. Name its ports in lower case. `configure` may be NULL. */
WEFT_API weft_status weft_cells_register(weft_cells *cells, const weft_atomic *type, size_t parameters_size,
                                         weft_configure_fn *configure);

/* What a library for `weft run --plugin` defines, to register its types. */
WEFT_API weft_status weft_plugin(weft_cells *cells);

/* ---- For readers of files that go with a model ------------------------------------------------- */

/* A text file as UTF-8 with plain newlines, spaces and minus signs, however it was saved. NULL on error. */
WEFT_API const char *weft_cells_read_text(weft_cells *cells, const char *path);

/* A palette's colour for the values from `low` to `high`. */
typedef struct weft_band {
    double low, high;
    uint8_t rgb[3];
} weft_band;

/* Reads a CD++ palette, of at least one band. NULL on error. Warnings join weft_cells_diagnostics(). */
WEFT_API const weft_band *weft_cells_read_palette(weft_cells *cells, const char *path, size_t *count);

/* The candidate that a misspelt name most likely meant, or NULL. */
WEFT_API const char *weft_nearest_name(const char *wrong, const char *const *candidates, size_t count);

/* Reads hh:mm:ss:mmm or milliseconds, and returns where it stopped, or NULL if there is no time there. */
WEFT_API const char *weft_parse_time(const char *text, double *milliseconds);

/* Writes hh:mm:ss:mmm and returns its length. */
#define WEFT_TIME_SIZE 32
WEFT_API size_t weft_format_time(double milliseconds, char text[WEFT_TIME_SIZE]);

#ifdef __cplusplus
}
#endif
#endif
