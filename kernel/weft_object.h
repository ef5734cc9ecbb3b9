/* For modellers: simulation objects, the logical processes of the literature, and what their handlers may
 * call.
 *
 * Objects send each other timestamped events. Each sees its events in the order (time, step, sender,
 * sequence), where an event sent for the time of its cause has the cause's step + 1 and any other has step 0.
 * Ranks run ahead of each other and roll back when they were wrong, yet a model and a seed give one committed
 * history under every option.
 *
 * For that to hold, a handler may touch only its own state, memory from weft_alloc() and read-only data, and
 * may act on the world only through the functions that take a weft_object. */
#ifndef WEFT_OBJECT_H
#define WEFT_OBJECT_H

#include "weft_base.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Objects --------------------------------------------------------------------------------- */

/* Valid during the call that it is passed to. `data` is aligned for any standard type. */
typedef struct weft_event {
    double time;
    uint32_t step;
    weft_id sender;
    const void *data;
    size_t size;
} weft_event;

/* What an object passed to weft_emit(), once committed. `data` is valid until the call with `last` returns.
 */
typedef struct weft_output {
    double time;
    uint32_t step;
    weft_id object;
    const void *data;
    size_t size;
    bool last; /* this handler gets nothing more for this (time, step) */
} weft_output;

/* Runs on process 0, once an output, in the order (time, step, object, emission). */
typedef void weft_output_fn(void *context, const weft_output *output);

typedef enum weft_saving {
    WEFT_SAVE_COPY,       /* a snapshot for every event */
    WEFT_SAVE_PERIODIC,   /* one every "save-period" events, coasting forward from it */
    WEFT_SAVE_ADAPTIVE,   /* the period follows measured costs */
    WEFT_SAVE_INCREMENTAL /* an undo log; needs `declares_writes`, else it is a copy */
} weft_saving;

typedef struct weft_writer weft_writer;

/* Zero it first. Give one of on_event and on_bag; the rest is optional. */
typedef struct weft_type {
    const char *name;  /* must outlive the simulation */
    size_t state_size; /* bytes that the kernel keeps, zeroed at first, and restores */

    /* Runs once, before any event, at time 0. Its sends have step 0. Not called on a resume. */
    void (*init)(weft_object *self, void *state);
    void (*on_event)(weft_object *self, void *state, const weft_event *event);
    /* Takes all the object's events of one (time, step) together, in order. */
    void (*on_bag)(weft_object *self, void *state, const weft_event *events, size_t count);
    /* Runs on the object's process once an event is final, in order. It may do I/O. In a run that fails it
     * may also have run for some events after the failure. */
    void (*on_commit)(void *context, weft_id object, const weft_event *event);
    /* Takes this type's outputs in place of the simulation's handler. */
    weft_output_fn *on_output;
    /* Sees the final state, on the object's process, in weft_finish(). */
    void (*finish)(void *context, weft_id object, const void *state);

    /* The least delay of any send to another object. A send that breaks it fails the run. */
    double lookahead;
    weft_saving saving;   /* used while "state-saving" is auto */
    bool declares_writes; /* handlers call weft_will_write() before each write */

    /* For state that the kernel cannot see. save returns a snapshot (NULL is out of memory), restore
     * reads one, discard frees one, and destroy frees the live state when the simulation ends. */
    void *(*save)(void *context, const void *state);
    void (*restore)(void *context, void *state, const void *snapshot);
    void (*discard)(void *context, void *snapshot);
    void (*destroy)(void *context, void *state);
    size_t snapshot_size; /* roughly, to keep history within its memory budget; 0 is 4 KiB */

    /* For checkpoints of state that holds pointers. unpack starts from zeroed state, may call
     * weft_alloc(), and returns false if the bytes are not what pack wrote. */
    void (*pack)(void *context, weft_id object, const void *state, weft_writer *writer);
    bool (*unpack)(weft_object *self, void *state, const void *data, size_t size);

    /* Names an object in messages; the default is the type's name and the id. */
    void (*describe)(void *context, weft_id object, char *text, size_t capacity);

    /* It gets an event only when nothing can come before it, so it needs no saved state and may do I/O. */
    bool never_speculates;
    /* It may move to another rank during a run: its state holds no pointers, or it has pack and unpack.
     * It is then destroyed where it was. */
    bool movable;
    /* After a rollback it mostly sends the same again, so while "cancel" is auto it cancels lazily. If it
     * runs at a steady beat, a send that keeps repeating may also be made early, and cancelled if it was
     * wrong. */
    bool resends;
    /* Runs after a call was cut short or lacked memory, to reset scratch that the type's objects share. */
    void (*abandon)(void *context);
    void *reserved[4];
} weft_type;

/* Adds `count` objects that share `context`, which the caller keeps. `first` may be NULL. */
WEFT_API weft_status weft_add_objects(weft_sim *sim, const weft_type *type, size_t count, void *context,
                                      weft_id *first);

/* Appends to an object's packed state. */
WEFT_API void weft_write(weft_writer *writer, const void *data, size_t size);

/* Whether that goes straight to another rank of this run, and so may take a form that would not last. */
WEFT_API bool weft_is_for_move(const weft_writer *writer);

/* ---- Inside a handler: a mistake in any of these fails the object, as weft_fail() does -------- */

WEFT_API weft_id weft_self(const weft_object *self);
WEFT_API void *weft_context(const weft_object *self);
WEFT_API double weft_now(const weft_object *self);

/* Sends a copy of `data`, of up to 1 GiB, after a finite delay of zero or more. */
WEFT_API void weft_send(weft_object *self, weft_id to, double delay, const void *data, size_t size);
WEFT_API void weft_send_at(weft_object *self, weft_id to, double time, const void *data, size_t size);

/* A timer is an event to oneself with a key. Setting it withdraws the pending one with that key, if there is
 * one; a timer in the bag being handled is no longer pending. Both roll back. Key 0 is the cheapest. */
WEFT_API void weft_set_timer(weft_object *self, uint64_t key, double time, const void *data, size_t size);
WEFT_API void weft_withdraw_timer(weft_object *self, uint64_t key);

/* Room, not zeroed, to build a large payload in. A send from its start, of most of it, then needs no copy. It
 * may be touched only until it is sent or asked for again, or the handler returns. On NULL just return,
 * as with weft_alloc(). */
WEFT_API void *weft_payload(weft_object *self, size_t size);

/* Moves the rest of this call on by one step, which spares an object a zero-delay event to itself: later
 * sends, outputs and draws are as that event's would be. Its other events still come after the whole call.
 * False if the object has failed: just return. Not from init. */
WEFT_API bool weft_next_step(weft_object *self);
WEFT_API bool weft_skip_steps(weft_object *self, uint32_t count); /* that, so many times */

/* Output, warnings and failures take effect only if this event commits. An object that has failed
 * ignores its later events, and the run ends with the earliest committed failure. */
WEFT_API void weft_emit(weft_object *self, const void *data, size_t size);
WEFT_API void weft_warn(weft_object *self, const char *format, ...) WEFT_PRINTF(2, 3);
WEFT_API void weft_fail(weft_object *self, const char *format, ...) WEFT_PRINTF(2, 3);

/* If this event commits, the run ends in good order after every event up to and including the time now + L,
 * where L is the least lookahead of any type, or now if that is less. */
WEFT_API void weft_stop(weft_object *self);

/* The digest is the sum of all committed terms, so it does not depend on which object adds one.
 * weft_digest() adds the hash of some bytes. */
WEFT_API void weft_digest(weft_object *self, const void *data, size_t size);
WEFT_API void weft_digest_add(weft_object *self, uint64_t term);

/* The object's own random stream, which rolls back with it. */
WEFT_API uint64_t weft_random_bits(weft_object *self);
WEFT_API double weft_random(weft_object *self);                         /* in [0, 1) */
WEFT_API uint64_t weft_random_below(weft_object *self, uint64_t bound); /* in [0, bound) */
WEFT_API double weft_random_exponential(weft_object *self, double mean);
WEFT_API double weft_random_normal(weft_object *self, double mean, double deviation);

/* Memory that is part of the object's state: allocation, contents and freeing all roll back. It is
 * not zeroed, and what is left is freed with the simulation. On NULL just return: a speculative
 * call is made again later, and a safe one fails the run. */
WEFT_API void *weft_alloc(weft_object *self, size_t size);
WEFT_API void weft_free(weft_object *self, void *memory);

/* With the option "check", weft_alloc() repeats this word, so that bytes never written can be recognised. */
#define WEFT_UNWRITTEN UINT32_C(0xF9D7B3A7)

/* Says that the handler could not get memory of its own, such as scratch from malloc(). Just return
 * after it, as after a NULL from weft_alloc(). */
WEFT_API void weft_out_of_memory(weft_object *self);

/* Declares a write to state or to weft_alloc() memory that this event did not allocate. The calls
 * may be left out while weft_logs_writes() is false; nothing else may depend on that. */
WEFT_API void weft_will_write(weft_object *self, const void *memory, size_t size);
WEFT_API bool weft_logs_writes(const weft_object *self);

/* The same for `count` scattered items of an array, at less cost. Their indices lie `stride` bytes apart. */
WEFT_API void weft_will_write_items(weft_object *self, const double *array, const uint32_t *indices,
                                    size_t stride, size_t count);

/* And for scattered bytes, whose indices lie side by side. */
WEFT_API void weft_will_write_bytes(weft_object *self, const void *array, const uint32_t *indices,
                                    size_t count);

/* Reverse computation, in place of declaring writes. Get room for a note, fill it in, name the function that
 * takes the writes back, and only then make them. That runs if the call is undone, in its turn among the
 * declared writes, and may call nothing here. The call's events are still where they were. There is no room
 * unless weft_logs_writes(), and no other function may be called between these two.
 *
 * The guard or a lack of memory may cut a call short, so the function must be right after only some of the
 * writes, or none, and must not fault. Have it put back what the note remembers: to subtract what the call
 * was about to add would be wrong. */
typedef void weft_undo_fn(void *state, const void *note);
WEFT_API void *weft_undo_note(weft_object *self, size_t size);
WEFT_API void weft_undo_with(weft_object *self, weft_undo_fn *undo);

/* Chooses this object's state saving in place of its type's. From init or unpack only. */
WEFT_API void weft_set_saving(weft_object *self, weft_saving saving);

/* Skip or force the snapshot of the state that this event leaves. An undo log ignores both. */
WEFT_API void weft_skip_save(weft_object *self);
WEFT_API void weft_force_save(weft_object *self);

/* Says that this call did the work of so many more small events. It paces polling, and is what the
 * virtual cluster charges. */
WEFT_API void weft_charge(weft_object *self, double events);

#ifdef __cplusplus
}
#endif
#endif
