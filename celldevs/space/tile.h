/* A tile as a kernel object.
 *
 * A cell knows its output when it schedules it, so a tile posts each result at once, for the time that it
 * is due: to itself, and to each tile that holds a copy of the cell. The kernel's queue is thus the tile's
 * queue of pending outputs, and the delay is lookahead. An inertial output that is superseded is followed by
 * a revocation for the same time; both land in one bag, where only a cell's last entry counts. */
#ifndef CD_TILE_H
#define CD_TILE_H

#include "space/layout.h"

/* Every event starts with a weft_devs_message. Tags below these are the space's inlets. */
enum cd_tag {
    CD_TAG_START = 0x7FFFFF00,
    CD_TAG_OWN,   /* entries for the tile's own cells */
    CD_TAG_HALO,  /* entries for copies */
    CD_TAG_WAKE,  /* cd_woken words, from the output step to the transition step */
    CD_TAG_SEND,  /* an outlet's index and a value, for each send() */
    CD_TAG_STRIPS /* strips of the tile's own cells */
};

struct cd_woken {
    uint64_t word, cells;
};

struct cd_tile_state {
    double *planes; /* then the last value in on each of the tile's inlets */
};

/* What a tile emits: this header, then records of its kind. */
enum cd_report_kind { CD_REPORT_CHANGES, CD_REPORT_NOTES, CD_REPORT_TRACE };

struct cd_report {
    uint32_t kind, unused;
};

/* Followed by `width` numbers. In a trace `index` is the rule, and the delay comes after them. */
struct cd_record {
    uint32_t cell, index;
};

enum cd_note_kind { CD_BAD_DELAY, CD_ENDLESS_LOOP, CD_BAD_INPUT, CD_NO_RULE, CD_OVERLAP };

struct cd_note {
    uint32_t kind, cell;
    uint32_t rule, other; /* for CD_NO_RULE `rule` is the set */
    double value;
};

enum { CD_RECENT_PARCELS = 8 };

struct cd_parcel {
    double due;
    uint32_t target; /* 0 for the tile's own cells, else 1 + an index into its targets */
    size_t place;    /* in the hash table */
    struct cd_bytes bytes;
};

/* Scratch for the call in progress, shared by a space's tiles. Bitmaps and lists are empty between calls. */
struct cd_work {
    struct cd_batch batch; /* first, so that a batch leads to the rest */
    struct cd_space *space;
    const struct cd_layout *layout;
    const struct cd_lanes *lanes;
    weft_object *self;
    const struct cd_tile *tile;
    double *planes;
    const weft_event *events;
    size_t event_count;
    double now, effort;
    uint64_t name_key, key; /* hashes of the space's name; and of that, the time and the cycle */
    uint64_t digest;
    bool logging;

    bool many_changed; /* too many to list in `changed_words` */
    uint64_t *changed, *seen, *woken, *woken_words;
    CD_ARRAY(uint32_t) changed_words;
    CD_ARRAY(struct cd_woken) awake;

    CD_ARRAY(struct cd_parcel) parcels; /* those past the count keep their buffers */
    uint32_t *parcel_table;             /* 1 + an index into `parcels` */
    size_t table_size;
    struct cd_parcel *recent[CD_RECENT_PARCELS]; /* by target, to spare most look-ups */

    struct cd_bytes changes, trace, sends;
    CD_ARRAY(struct cd_note) notes;
    CD_ARRAY(const weft_event *) inputs;
    const struct cd_terminal *this_port;

    struct cd_outcome *outcome;
    struct cd_natives *natives;
    CD_ARRAY(struct cd_woken) left;
};

static inline double *cd_plane(const struct cd_work *work, size_t plane)
{
    return work->planes + plane * work->layout->slots;
}

static inline uint32_t cd_cell_in(const struct cd_work *work, size_t slot)
{
    return work->tile->first_cell + work->layout->cell_of[slot];
}

static inline void cd_will_write(const struct cd_work *work, const double *numbers, size_t count)
{
    if (work->logging)
        weft_will_write(work->self, numbers, count * sizeof *numbers);
}

static inline void cd_mark_changed(struct cd_work *work, size_t word, uint64_t cells)
{
    work->changed_words.items[work->changed_words.count] = (uint32_t)word;
    work->changed_words.count += !work->changed[word] && cells;
    work->changed[word] |= cells;
}

static inline uint64_t cd_digest_key(const struct cd_work *work, size_t plane)
{
    const uint64_t plane_factor = 0x9E3779B97F4A7C15;
    return work->key + plane * plane_factor + (uint64_t)work->tile->first_cell * CD_CELL_FACTOR;
}

static inline bool cd_is_published(const struct cd_work *work)
{
    return work->space->model->observer || work->tile->outlets;
}

/* The first bit of each group of four that has any set. */
static inline uint64_t cd_quads_of(uint64_t cells)
{
    cells |= cells >> 2;
    return (cells | cells >> 1) & 0x1111111111111111;
}

static inline size_t cd_count_bits(uint64_t bits)
{
    bits -= bits >> 1 & 0x5555555555555555;
    bits = (bits & 0x3333333333333333) + (bits >> 2 & 0x3333333333333333);
    return ((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56;
}

/* space/tile.c */
void cd_add_tiles(struct cd_space *space);
void cd_note(struct cd_work *work, struct cd_note note);

/* Room for a record in one of the work's reports, which is begun if it is empty. */
double *cd_add_record(struct cd_work *work, struct cd_bytes *report, struct cd_record record, size_t numbers);

/* space/state.c */
void cd_state_init(struct cd_work *work, struct cd_tile_state *state, bool fill_in);
size_t cd_state_size(const struct cd_space *space, const struct cd_tile *tile);

/* space/outputs.c: applies the bag's outputs, and fills `awake` with the cells that read them. */
void cd_apply_outputs(struct cd_work *work);

/* Passes one port's outputs to the observer and to links. `values` has `stride` numbers a plane. */
void cd_publish(struct cd_work *work, size_t slot, uint64_t cells, size_t plane, const double *values,
                size_t stride);

/* space/strips.c. Begin, with room for `most`; fill in the values of `next` and add it, for each; then send.
 */
struct cd_strips {
    double due;
    void *parcel;
    struct cd_strip *next;
};

bool cd_strips_begin(struct cd_work *work, struct cd_strips *strips, double due, size_t most);
void cd_strips_add(struct cd_work *work, struct cd_strips *strips, size_t word, uint64_t cells);
void cd_strips_send(struct cd_work *work, const struct cd_strips *strips);
void cd_strips_apply(struct cd_work *work, const weft_event *event, bool contested);

/* space/evaluate.c */
void cd_evaluate_awake(struct cd_work *work);
void cd_evaluate_input(struct cd_work *work, const struct cd_terminal *inlet, size_t slot,
                       const double *value);
double cd_ask_cell(const struct cd_batch *batch, const struct cd_node *node, size_t lane, double a, double b);

/* space/native.c. False if the zone has no native code; else `left` has the cells that it could not do. */
void cd_natives_free(struct cd_work *work);
bool cd_evaluate_natively(struct cd_work *work, const struct cd_tile_zone *zone);

/* space/post.c. `values` has a pointer for each plane, in which the cell is at `lane`, or the word at 0. */
void cd_post_cell(struct cd_work *work, double due, size_t slot, size_t plane, const double *const *values,
                  size_t lane);
void cd_post_word(struct cd_work *work, double due, size_t slot, uint64_t cells, size_t plane,
                  const double *const *values);
void cd_post_quad(struct cd_work *work, double due, size_t slot, uint64_t cells, const double *values);
void cd_post_revocation(struct cd_work *work, double due, size_t slot);
void cd_post_copies(struct cd_work *work, double due, const struct cd_strip *strip);
void cd_post_parcels(struct cd_work *work);

/* Room for one-plane entries of the tile's own to be written in place; then posts those that have cells,
 * which under inertial delay supersede. */
struct cd_entry *cd_post_reserve(struct cd_work *work, double due, size_t most);
void cd_post_reserved(struct cd_work *work, double due, size_t count);

/* space/inertia.c: records new last results among `count` slots, whole quads, revoking what they supersede.
 */
void cd_supersede(struct cd_work *work, double due, size_t slot, size_t count, uint64_t cells,
                  const double *values);

/* space/ports.c */
void cd_bind_terminals(struct cd_space *space);
void cd_take_inputs(struct cd_work *work);
void cd_queue_send(struct cd_work *work, size_t slot, size_t name, const double *value);
void cd_route_sends(struct cd_work *work, const weft_event *event);
void cd_route_output(struct cd_work *work, uint32_t cell, size_t port, const double *value);
double cd_port_value(const struct cd_work *work, size_t slot, uint32_t name, size_t part);

/* space/release.c: on process 0, with committed reports. */
void cd_release_begin(weft_cells *model);
void cd_release(void *space, const weft_output *output);

#endif
