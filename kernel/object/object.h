/* A simulation object, or logical process, and its history.
 *
 * Jefferson gives each object an input queue, an output queue and a state queue. Here the unprocessed events
 * of all a rank's objects share one input queue (schedule/), and the rest of the three is one list of
 * records, a record for each call of the handler, since a rollback and a fossil collection cut all three at
 * one place. */
#ifndef WF_OBJECT_H
#define WF_OBJECT_H

#include "object/emission.h"
#include "object/model.h"
#include "queue/event.h"

/* The kernel's own part of an object's state. It is saved with every event. */
struct wf_core {
    uint64_t draws, sequence, digest;
};

/* One call's part of the output queue: what it sent, newest first. Local entries are the receivers' events
 * themselves, so that list must not be walked once the call commits; remote ones are copies that it owns. */
struct wf_output_queue {
    struct wf_event *local, *remote;
};

enum wf_record_kind { WF_UNSAVED, WF_SNAPSHOT, WF_UNDO_LOG };
enum wf_hint { WF_NO_HINT, WF_SKIP_NEXT, WF_FORCE_NEXT };

struct wf_record {
    struct wf_record *older, *newer;
    struct wf_event *input; /* the input queue's processed part: one event, or a bag */
    struct wf_output_queue output;
    struct wf_undo *undo_log; /* with `core`, `failed` and `state`, the state queue: as it was before */
    struct wf_emission *emissions;
    struct wf_timer_change *timer_changes;
    struct wf_core core;
    uint32_t weight; /* the memory that it pins until it commits, in grains */
    uint32_t size;
    uint32_t distance; /* calls since the last saved record */
    uint32_t uncommitted_index;
    float work;
    uint8_t kind, hint;
    bool failed;
    _Alignas(8) char state[];
};

/* Invariant: `oldest`, if any, is a saved record, so every record can be reached by coasting forward. */
struct weft_object {
    struct wf_call *call;
    const struct wf_group *group;
    struct wf_core core;
    struct wf_record *oldest, *newest, *uncommitted;
    double last_time;       /* no less than that of `newest` */
    struct wf_event *due;   /* its events at the stamp being served; see schedule/input_queue.h */
    struct wf_event *timer; /* the pending one with key 0 */
    struct wf_block *blocks;
    weft_id id;
    uint32_t local; /* its number on the rank */
    float work;     /* done and not undone since the balancer last looked, in events */
    uint8_t saving;
    bool due_sorted, failed;
    bool skips_saves : 1; /* it may have unsaved records; once set, this stays */
    bool has_timers : 1;  /* nor is this ever cleared */
    bool has_lazy_sends : 1;
    bool never_speculates : 1; /* as its type says */
    bool wary : 1;             /* its state is suspect from `last_time` on, so it takes only safe events */
    bool saves_slowly : 1;     /* its snapshots are timed, and may be worth a wait; see throttle/thrift.h */
    _Alignas(16) char state[];
};

/* What is seldom needed of an object, kept apart so that it and a small state fit in two cache lines. */
struct wf_tuning {
    uint32_t rollbacks;
    uint32_t lazy_entries;
    float save_seconds; /* what a snapshot takes, or 0 if it has had no large one */
    uint16_t period, recent_calls, recent_rollbacks;
    int8_t lazy_score;
};

/* The objects of one rank, by their `local` number. */
struct wf_residents {
    WF_ARRAY(weft_object *) objects;
    WF_ARRAY(struct wf_tuning) tuning;
};

#endif
