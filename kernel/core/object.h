/* A simulation object and its history. */
#ifndef WF_OBJECT_H
#define WF_OBJECT_H

#include "queue/event.h"

struct wf_group {
    weft_type type;
    void *context;
    weft_id first, count;
};

/* The kernel's own part of an object's state. It is saved with every event. */
struct wf_core {
    uint64_t draws, sequence, digest;
};

enum wf_output_kind { WF_OUTPUT, WF_WARNING, WF_FAILURE };

struct wf_output {
    struct wf_output *next;
    struct wf_stamp stamp;
    uint64_t ordinal; /* orders one object's outputs */
    weft_id object;
    uint32_t size;
    enum wf_output_kind kind;
    _Alignas(16) char data[];
};

struct wf_outputs {
    struct wf_output *first, *last;
};

/* What one call sent, newest first. Local entries are the receivers' events themselves, so that list
 * must not be walked once the call is final; remote entries are copies that the list owns. */
struct wf_sends {
    struct wf_event *local, *remote;
};

enum wf_record_kind { WF_UNSAVED, WF_SNAPSHOT, WF_UNDO_LOG };
enum wf_hint { WF_NO_HINT, WF_SKIP_NEXT, WF_FORCE_NEXT };

/* One call of a handler: an entry of the input, output and state queues at once. */
struct wf_record {
    struct wf_record *older, *newer;
    struct wf_event *events;
    struct wf_sends sends;
    struct wf_note *notes; /* how to undo its changes to memory, newest first */
    struct wf_output *outputs;
    struct wf_core core; /* as it was before the call, like `state` */
    uint32_t weight;     /* the memory that it pins until it commits, in grains */
    uint32_t size;
    uint32_t distance; /* calls since the last saved record */
    uint32_t ledger_index;
    uint8_t kind, hint;
    bool failed;
    _Alignas(8) char state[];
};

/* The sends of an undone call, kept until `cause` runs again or is cancelled. As `cause` is queued and
 * earlier than all of them, GVT covers them without looking here. */
struct wf_held {
    struct wf_held *next;
    struct wf_event *cause;
    struct wf_sends sends;
};

/* An object's counters, kept apart so that it and a small state fit in two cache lines. */
struct wf_tuning {
    uint32_t rollbacks;
    uint16_t recent_calls, recent_rollbacks;
};

/* Invariant: `oldest`, if any, is a saved record, so every record can be reached by coasting. */
struct weft_object {
    struct wf_rank *rank;
    const struct wf_group *group;
    struct wf_core core;
    struct wf_record *oldest, *newest, *uncommitted;
    double last_time;     /* no less than that of `newest` */
    struct wf_event *due; /* its events at the stamp being served; see core/schedule.h */
    struct wf_held *held;
    struct wf_block *blocks;
    weft_id id;
    uint32_t local; /* its number on the rank */
    uint16_t period;
    uint8_t saving;
    int8_t lazy_score;
    bool skips_saves; /* it may have unsaved records; once set, this stays */
    bool due_sorted, failed;
    _Alignas(16) char state[];
};

#endif
