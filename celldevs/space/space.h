/* A model's cell spaces as they are described, before they are cut into tiles. */
#ifndef CD_SPACE_H
#define CD_SPACE_H

#include "rules/lanes.h"
#include "rules/rules.h"

#define CD_MOST_CELLS ((size_t)1 << 31)
enum { CD_MOST_NEIGHBORS = 1 << 16, CD_MOST_PLANES = 4096, CD_POSITION_SIZE = 512 };

struct cd_point {
    int32_t at[WEFT_MOST_DIMENSIONS];
};

/* From `low` up to, but not including, `high`. */
struct cd_box {
    struct cd_point low, high;
};

struct cd_zone {
    struct cd_box box;
    uint32_t rules;
};

#define CD_NO_PORT UINT32_MAX

/* A linked port of one cell. */
struct cd_terminal {
    uint32_t tile, cell;
    uint32_t name;  /* in the program's inputs or outputs */
    uint32_t rules; /* an input's own, or CD_NO_RULES */
    uint32_t port;  /* the neighbour port whose every output an output carries, or CD_NO_PORT */
    weft_model model;
};

struct cd_terminals {
    struct cd_terminal *items;
    size_t count, capacity;
    struct cd_map index; /* from (cell, name) to index + 1, until they are sorted by tile */
};

/* A box of cells that a partition file gives to a rank. */
struct cd_share {
    struct cd_box box;
    int rank;
    const char *at;
};

struct cd_space {
    weft_cells *model;
    const char *name, *at;
    uint32_t index;
    weft_model coupled;
    size_t dimensions, cells;
    struct cd_point extent;
    CD_ARRAY(struct cd_point) neighbors;
    bool wrapped, inertial;
    double default_delay;

    struct cd_program program;
    weft_rule_fn *rule; /* in place of the program's rules */
    const void *rule_context;
    CD_ARRAY(struct cd_zone) zones; /* the later wins; the first is the whole space */
    struct cd_initials *initials;   /* see initial/initial.h */
    struct cd_terminals inlets, outlets;
    CD_ARRAY(struct cd_share) shares;

    struct cd_layout *layout;
    struct cd_work *work;
};

struct cd_options {
    const char *events, *partition, *palette, *top;
    struct cd_names defines, rasters;
    int32_t tile;
    double tolerance, quantum, quantum_if_same, quantum_if_changed;
    bool macros, overlaps, portable, native, avx2, doubles;
    bool classic; /* the dialect */
};

struct cd_event {
    double time;
    const char *port;
    struct cd_value value;
};

struct cd_registered {
    const weft_atomic *type;
    size_t parameters_size;
    weft_configure_fn *configure;
};

struct cd_component {
    const char *name, *at;
    weft_model model;
    struct cd_space *space;
    const weft_atomic *type;
    struct cd_names inputs, outputs;
    int depth;
    int rank; /* of an atomic in a partition file, or -1 */
};

struct weft_cells {
    struct cd_context context;
    weft_devs *devs;
    struct cd_options options;
    CD_ARRAY(struct cd_registered) types;
    CD_ARRAY(struct cd_space *) spaces;
    CD_ARRAY(struct cd_component *) components;
    struct cd_map component_index; /* from a name to its index + 1 */
    CD_ARRAY(struct cd_event) events;
    const char *path;
    struct cd_bytes outline;
    const struct cd_text *expanded;
    bool is_expanded_released; /* in part: see initial/digit_rows.c */
    size_t longest_tuple;
    bool loaded, broken, built;

    /* With no links to cells nothing needs a step between output and transition, and a cycle takes one. */
    uint32_t steps_a_cycle;
    uint64_t max_steps;
    const struct cd_lanes *lanes;
    struct cd_bytes tiling;

    weft_changes_fn *observer;
    size_t most_changes; /* in one call of it, or 0 */
    weft_trace_fn *trace;
    void *observer_context, *trace_context;
    struct cd_release *release;
    weft_space_info info;
};

/* space/space.c */
struct cd_space *cd_space_new(weft_cells *model, const char *name, const char *at, weft_model coupled);
void cd_space_shape(struct cd_space *space, const char *at, size_t dimensions, const int32_t *extent);
void cd_space_add_neighbor(struct cd_space *space, const char *at, const int32_t *offset);
struct cd_terminal *cd_space_terminal(struct cd_space *space, bool input, uint32_t cell, const char *name);
bool cd_rule_can_change(const struct cd_space *space, const struct cd_rule *rule);
double cd_space_lookahead(const struct cd_space *space);

bool cd_space_contains(const struct cd_space *space, const struct cd_point *point);
uint32_t cd_cell_at(const struct cd_space *space, const struct cd_point *point);
uint32_t cd_need_cell(const struct cd_space *space, const char *at, const struct cd_point *point);
struct cd_point cd_point_of(const struct cd_space *space, size_t cell);

/* Writes name(r,c). */
const char *cd_cell_name(const struct cd_space *space, const struct cd_point *point,
                         char text[CD_POSITION_SIZE]);

/* Steps through a box in row-major order, leaving out `skipped_axis`; false after the last point. */
bool cd_next_point(const struct cd_box *box, size_t dimensions, size_t skipped_axis, struct cd_point *point);
bool cd_intersect(struct cd_box *box, const struct cd_box *other, size_t dimensions);

/* Part `part` of a value as the engine holds it; see rules/graph.h. */
double cd_value_part(const struct cd_value *value, size_t part, size_t width);

#endif
