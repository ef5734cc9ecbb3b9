/* A tile as a kernel object.
 *
 * A cell knows its output when it schedules it, so a tile posts each result at once, for the time that it
 * is due: to itself, and to each tile that holds a copy of the cell. The kernel's queue is thus the tile's
 * queue of pending outputs, and the delay is lookahead. inertia.c says how an inertial output is taken back.
 */
#ifndef CD_TILE_H
#define CD_TILE_H

#include "space/marks.h"

/* Every event starts with a weft_devs_message. Tags below these are the space's inlets. */
enum cd_tag {
    CD_TAG_START = 0x7FFFFF00,
    CD_TAG_OLD_OWN, /* those called old come only from checkpoints; see old_parcels.c */
    CD_TAG_OLD_HALO,
    CD_TAG_WAKE, /* cd_woken words, from the output step to the transition step */
    CD_TAG_SEND, /* an outlet's index and a value, for each send() */
    CD_TAG_OLD_STRIPS,
    CD_TAG_OWN,       /* entries for the tile's own cells */
    CD_TAG_HALO,      /* entries for copies */
    CD_TAG_OCTETS,    /* octets of the tile's own cells; see octets.c */
    CD_TAG_OWN_TIMER, /* one entry */
    CD_TAG_HALO_TIMER,
    CD_TAG_NOTICE, /* entries for copies, each followed by the time to set its timer for */
    CD_TAG_CODES,  /* a narrow tile's own cells; see narrow/shared.h */
    CD_TAG_EDGES   /* octets of copies; see edges.c */
};

/* How much of a plane the call in progress has put in the undo log. */
struct cd_logged {
    uint64_t call;
    size_t pieces, from, to; /* the last piece is the slots from `from` up to `to` */
};

struct cd_tile_state {
    double *planes; /* then the last value in on each of the tile's inlets */
    int8_t *codes;  /* in their place, while the tile is narrow */
    double latest;  /* the time of its cells' last output */
    /* The outputs that it has lately revoked long before their time, and the sum of those times. They only
     * choose how outputs travel, so they are not packed. */
    struct {
        double count, sum;
    } litter;
    double cohort_due, quiet_from; /* while the tile is narrow; see narrow/cohort.h */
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

/* The kinds of parcel that are not plain entries. */
enum { CD_EDGES = 1 << 28, CD_OWN_CODES = 1 << 29, CD_NOTICES = 1 << 30 };

struct cd_parcel {
    double due;
    uint32_t target; /* 0 for its own cells, else 1 + an index into its targets; perhaps plus a kind */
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
    struct cd_tile_state *state;
    double *planes;
    int8_t *codes;
    const void *packed; /* the planes of a tile that is being unpacked */
    bool packed_narrow;
    const weft_event *events;
    size_t event_count;
    double now, effort, lookahead;
    uint64_t name_key, key; /* hashes of the space's name; and of that, the time and the cycle */
    uint64_t digest, seed;
    bool logging, starved;
    jmp_buf *recovery; /* the context's, from before the call */
    uint64_t call;
    struct cd_logged *logged; /* by plane */

    struct cd_marks changed, seen;
    uint64_t *woken_blocks;
    CD_ARRAY(struct cd_woken) awake;
    struct cd_octets backlog; /* see backlog.h */

    CD_ARRAY(struct cd_parcel) parcels; /* those past the count keep their buffers */
    uint32_t *parcel_table;             /* 1 + an index into `parcels` */
    size_t table_size;
    struct cd_parcel *recent[CD_RECENT_PARCELS]; /* by target, to spare most look-ups */

    struct cd_bytes entries, converted, timer;
    struct cd_bytes changes, trace, sends;
    CD_ARRAY(struct cd_note) notes;
    CD_ARRAY(const weft_event *) inputs;
    const struct cd_terminal *this_port;

    struct cd_outcome *outcome;
    struct cd_natives *natives;
    struct cd_narrow *narrow;
    bool whole_cells;  /* no port on this process has held, or can be given by the rules, a fraction */
    size_t live_tiles; /* on this process */
    CD_ARRAY(struct cd_woken) left;
};

static inline double *cd_plane(const struct cd_work *work, size_t plane)
{
    return work->planes + plane * work->layout->slots;
}

/* The first plane that results are compared with: the visible values, or under inertial delay the last
 * results. */
static inline size_t cd_compared_plane(const struct cd_work *work)
{
    return work->space->inertial ? work->layout->last_plane : 0;
}

static inline uint32_t cd_cell_in(const struct cd_work *work, size_t slot)
{
    return work->tile->first_cell + work->layout->cell_of[slot];
}

static inline void cd_use_planes(struct cd_work *work, double *planes)
{
    work->batch.visible = work->planes = planes;
    work->batch.variables = planes ? cd_plane(work, work->layout->variable_plane) : NULL;
}

static inline void cd_will_write(const struct cd_work *work, const double *numbers, size_t count)
{
    if (work->logging)
        weft_will_write(work->self, numbers, count * sizeof *numbers);
}

/* space/tile.c */
void cd_log_slots(struct cd_work *work, size_t plane, size_t slot, size_t count);
void cd_log_entries(struct cd_work *work, size_t plane, struct cd_entries entries); /* which are in range */

/* The same for slots of a plane, where a call may write many. */
static inline void cd_will_write_slots(struct cd_work *work, size_t plane, size_t slot, size_t count)
{
    if (work->logging)
        cd_log_slots(work, plane, slot, count);
}

static inline void cd_will_write_octets(struct cd_work *work, size_t plane, const uint32_t *slots,
                                        size_t count)
{
    if (count > work->layout->words / 2)
        cd_will_write_slots(work, plane, 0, work->layout->slots);
    else
        for (size_t i = 0; work->logging && i < count; i++)
            cd_log_slots(work, plane, slots[i], CD_OCTET);
}

/* An entry and its numbers, in units of either. */
static inline size_t cd_entry_length(const struct cd_work *work)
{
    _Static_assert(sizeof(struct cd_entry) == sizeof(double), "entries are walked as numbers");
    return 1 + work->layout->entry_planes;
}

/* Scratch for so many entries. */
static inline struct cd_entry *cd_entry_room(struct cd_work *work, size_t count)
{
    CD_RESERVE(&work->space->model->context, work->entries, count * cd_entry_length(work) * sizeof(double));
    return (struct cd_entry *)work->entries.items;
}

static inline void cd_note_output(const struct cd_work *work)
{
    cd_will_write(work, &work->state->latest, 1);
    work->state->latest = work->now;
}

static inline uint64_t cd_digest_key(const struct cd_work *work, size_t plane)
{
    return work->key + plane * CD_PLANE_FACTOR + (uint64_t)work->tile->first_cell * CD_CELL_FACTOR;
}

static inline bool cd_is_published(const struct cd_work *work)
{
    return work->space->model->observer || work->tile->outlets;
}

/* space/tile.c */
void cd_add_tiles(struct cd_space *space);
double *cd_allocate_planes(struct cd_work *work);
_Noreturn void cd_leave_call(struct cd_work *work); /* when the kernel has refused it memory */
void cd_note(struct cd_work *work, struct cd_note note);

/* Room for a record in one of the work's reports, which is begun if it is empty. */
double *cd_add_record(struct cd_work *work, struct cd_bytes *report, struct cd_record record, size_t numbers);

/* space/state.c */
void cd_state_init(struct cd_work *work, const void *packed);

/* A tile's planes as doubles, of which those from `first` up to `end` are right until the next call. */
const double *cd_view_planes(const struct cd_space *space, size_t tile, const struct cd_tile_state *state,
                             size_t first, size_t end);
size_t cd_state_size(const struct cd_space *space, const struct cd_tile *tile);

/* space/outputs.c: applies the bag's outputs, and fills `awake` with the cells that read them. */
void cd_apply_outputs(struct cd_work *work);

/* Fails the tile: a parcel from a checkpoint is not taken on trust. */
void cd_refuse_parcel(struct cd_work *work);

/* space/publish.c: passes outputs to the observer and to links. `values` has `stride` numbers for each of the
 * `planes`. */
void cd_publish(struct cd_work *work, size_t slot, uint64_t cells, size_t plane, size_t planes,
                const double *values, size_t stride);
void cd_publish_entries(struct cd_work *work, struct cd_entries entries);

/* space/old_parcels.c. The entries hold until the next call. */
struct cd_entries cd_convert_old_parcel(struct cd_work *work, const weft_event *parcel);

/* Its parts, for other forms: adding an entry for each cell to `converted`, and all those added. */
void cd_convert_cells(struct cd_work *work, struct cd_entry first, uint64_t cells, const double *values,
                      size_t stride);
struct cd_entries cd_converted_entries(const struct cd_work *work);

/* space/wake.c: copies changed cells to the tile's own halo; and turns `changed` into `awake`. */
void cd_mirror_changes(struct cd_work *work);
void cd_wake_readers(struct cd_work *work);

/* space/octets.c. Each group of planes has a mask for each octet, and then each plane's values. */
struct cd_octet_parcel {
    void *payload;
    size_t size, count, groups;
    const uint32_t *planes, *slots; /* each group's first plane, and each octet's first slot */
    uint8_t *cells;
    double *values;
};

static inline struct cd_octets cd_octets_in(const struct cd_work *work, const struct cd_octet_parcel *parcel,
                                            size_t group)
{
    return (struct cd_octets){parcel->count, parcel->slots, parcel->cells + group * parcel->count,
                              parcel->values + group * work->layout->entry_planes * parcel->count * CD_OCTET};
}

/* The place among ascending `slots` of the first octet from `slot` on, which is not before `low`. Few are
 * missing, so the first guess is that none is. */
static inline size_t cd_find_octet(const uint32_t *slots, size_t count, size_t low, uint32_t slot)
{
    if (slots[low] >= slot)
        return low;
    size_t high = low + (slot - slots[low]) / CD_OCTET;
    if (high < count && slots[high] == slot)
        return high;
    for (high = high < count ? high : count; low < high;) {
        size_t middle = (low + high) / 2;
        bool before = slots[middle] < slot;
        low = before ? middle + 1 : low;
        high = before ? high : middle;
    }
    return low;
}

/* Begin one, with its `count`, `groups`, `planes` and `slots` set; fill in the rest; then post it. */
bool cd_octets_begin(struct cd_work *work, struct cd_octet_parcel *parcel);
void cd_octets_post(struct cd_work *work, double delay, const struct cd_octet_parcel *parcel);
void cd_octets_apply(struct cd_work *work, const weft_event *event, bool contested);

/* Stores outputs in a plane and adds them to the digest. */
void cd_deliver(struct cd_work *work, const struct cd_octets *octets, size_t plane);

/* Posts a group's cells as entries. `stride` numbers lie between its planes, and `delays`, by lane, may be
 * NULL. */
void cd_post_changed(struct cd_work *work, const struct cd_octets *octets, size_t plane, size_t stride,
                     const double *delays, double delay);

/* space/edges.c. The entries hold until the next call. */
bool cd_is_edge(const struct cd_work *work, const struct cd_target *target);
void cd_post_edge(struct cd_work *work, double due, const struct cd_octet_parcel *given, size_t index);
void cd_edges_apply(struct cd_work *work, const weft_event *parcel);
struct cd_entries cd_entries_of_edges(struct cd_work *work, const weft_event *parcel);

/* space/evaluate.c */
void cd_evaluate_awake(struct cd_work *work);
uint64_t cd_close_gathered(struct cd_batch *batch, size_t count);
void cd_evaluate_input(struct cd_work *work, const struct cd_terminal *inlet, size_t slot,
                       const double *value);
uint64_t cd_stream_of(const struct cd_work *work, size_t slot, uint32_t draw);
double cd_ask_cell(const struct cd_batch *batch, const struct cd_node *node, size_t lane, double a, double b);

/* space/native.c. False if the zone has no native code; else `left` has the cells that it could not do. */
bool cd_evaluate_natively(struct cd_work *work, const struct cd_tile_zone *zone, const struct cd_woken *woken,
                          size_t words);

void cd_note_unmatched(struct cd_work *work, const struct cd_octet_list *list, const uint8_t *unmatched,
                       uint32_t set);

/* space/routines.c. Why no rule of the space can have native code, or NULL; and whether this call may use
 * any. */
const char *cd_native_refusal(const struct cd_work *work);
bool cd_may_run_natively(const struct cd_work *work);

void cd_natives_free(struct cd_work *work);

/* Code for whole numbers is shorter. Every value that comes from outside this process's rules is checked, and
 * the first fraction has the code made again. */
void cd_expect_whole_cells(struct cd_work *work);
void cd_allow_fractions(struct cd_work *work);
void cd_check_whole(struct cd_work *work, const double *numbers, size_t count, size_t stride);

/* Which code evaluates a built space's rules, and why if it is not the fastest. */
const char *cd_describe_path(struct cd_space *space);

/* space/calls.c: gives a call in native code its function. */
struct cd_call;
void cd_bind_call(struct cd_work *work, struct cd_call *call);

/* space/post.c. Schedules outputs of the tile's own cells, which under inertial delay supersede. */
void cd_post(struct cd_work *work, double due, struct cd_entry *entries, size_t count);
void cd_post_copy(struct cd_work *work, double due, const struct cd_entry *own);
void cd_post_notices(struct cd_work *work, double due, const struct cd_entry *entry);
void cd_post_revocation(struct cd_work *work, double due, size_t slot);
void cd_post_copies(struct cd_work *work, double due, const struct cd_octet_parcel *parcel);
void cd_post_parcels(struct cd_work *work);
void cd_drop_parcels(struct cd_work *work);

struct cd_bytes *cd_edge_parcel(struct cd_work *work, double due, size_t index);

/* Room at the end of the tile's parcel of codes. */
void *cd_codes_room(struct cd_work *work, double due, size_t size);

/* space/inertia.c. Records new last results and when they are due, and takes back what they supersede. It
 * returns how many entries are left for a parcel, having moved them to the front. */
size_t cd_supersede(struct cd_work *work, double due, struct cd_entry *entries, size_t count);

/* The same, for all the cells; or false, having done nothing, if any needs a timer. */
bool cd_supersede_octets(struct cd_work *work, double due, const struct cd_octets *octets);

/* Its parts: whether so many outputs should all have timers; and taking back one cell's, which is due
 * `before`. That returns whether the new output has a timer. */
bool cd_wants_timers(const struct cd_work *work, double due, size_t count);
bool cd_replace_output(struct cd_work *work, double before, double due, const struct cd_entry *entry,
                       bool wants_timer);

/* Sets or withdraws the timers of copies, and marks their slots as `seen`. */
void cd_take_notices(struct cd_work *work, const weft_event *notices);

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
