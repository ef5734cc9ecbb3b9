/* Weft: a Time Warp simulation kernel.
 *
 * A simulation is a set of objects that send each other timestamped events. Each object sees its
 * events in the order (time, step, sender, sequence), where an event sent for the time of its cause
 * has the cause's step + 1 and any other has step 0. Ranks run ahead of each other and roll back when
 * they were wrong, yet a model and a seed give one committed history under every option.
 *
 * For that to hold, a handler may touch only its own state, memory from weft_alloc() and read-only
 * data, and may act on the world only through the functions that take a weft_object.
 *
 * Under MPI every process makes the same calls in the same order; those that communicate are marked
 * "collective". A simulation is used by one thread at a time. The library keeps no global state,
 * prints nothing and never exits. Strings and structures passed in are copied unless said otherwise.
 */
#ifndef WEFT_H
#define WEFT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define WEFT_VERSION "0.1.0"
#define WEFT_API __attribute__((visibility("default")))
#define WEFT_PRINTF(string, first) __attribute__((format(printf, string, first)))

typedef struct weft_sim weft_sim;
typedef struct weft_object weft_object;

/* Objects are numbered from 0 in the order added. */
typedef uint32_t weft_id;
#define WEFT_HOST UINT32_MAX /* the sender of injected events */

/* Errors are negative, and weft_error() gives their message. */
typedef enum weft_status {
    WEFT_OK = 0,
    WEFT_BUSY = 1,          /* weft_step() did some work and has more */
    WEFT_IDLE = 2,          /* weft_step() waits for another process: yield the core */
    WEFT_PAUSED = 3,        /* time was granted early because of weft_pause() */
    WEFT_ERROR_USAGE = -1,  /* a bad argument, option or input file */
    WEFT_ERROR_MODEL = -2,  /* a committed weft_fail() */
    WEFT_ERROR_MEMORY = -3, /* out of memory, or over "memory-limit" */
    WEFT_ERROR_IO = -4,
    WEFT_ERROR_INTERNAL = -5
} weft_status;

/* ---- Creating and configuring ---------------------------------------------------------------- */

/* What the host lends to a simulation. Zero it first; each member is optional. */
typedef struct weft_host {
    void *context;
    void *(*allocate)(void *context, size_t size); /* as malloc; give both or neither */
    void (*release)(void *context, void *memory);
    void (*log)(void *context, const char *message); /* committed warnings and notices */
    void *reserved[4];
} weft_host;

/* The version of the library in use, which may be later than WEFT_VERSION. */
WEFT_API const char *weft_version(void);

/* A simulation in one process that never starts MPI. `host` may be NULL. NULL if out of memory. */
WEFT_API weft_sim *weft_create(const weft_host *host);

/* Frees the simulation and all that was built on it. Collective; accepts NULL. */
WEFT_API void weft_destroy(weft_sim *sim);

/* The message of the latest error, valid until the next call on `sim`. */
WEFT_API const char *weft_error(const weft_sim *sim);

/* Sets an option by its command-line name without the dashes, such as "throttle". Before the start. */
WEFT_API weft_status weft_set(weft_sim *sim, const char *name, const char *value);

/* An option's value as text, or NULL if there is no such option. Valid until it is set again. */
WEFT_API const char *weft_get(const weft_sim *sim, const char *name);

typedef struct weft_option {
    const char *name, *values, *initial, *help;
} weft_option;

/* Describes the options, from index 0 until it returns NULL. */
WEFT_API const weft_option *weft_option_at(size_t index);

/* Joins the processes that mpiexec started, initialising MPI if the host has not. Without a launcher
 * it does nothing. Collective, before objects are added. See weft_mpi.h to pass a communicator. */
WEFT_API weft_status weft_use_mpi(weft_sim *sim);

/* Finalises MPI if it is running, avoiding a hang that MPICH 4.0 has there over TCP. Call it last, on every
 * process of the job or on none. */
WEFT_API void weft_end_mpi(void);

WEFT_API int weft_process(const weft_sim *sim); /* this process, from 0 */
WEFT_API int weft_processes(const weft_sim *sim);
WEFT_API int weft_ranks(const weft_sim *sim); /* the processes, or "virtual-ranks" if set */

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
    /* It may move to another rank during a run: its state holds no pointers, or it has pack and unpack. */
    bool movable;
    void *reserved[5];
} weft_type;

/* Adds `count` objects that share `context`, which the caller keeps. `first` may be NULL. */
WEFT_API weft_status weft_add_objects(weft_sim *sim, const weft_type *type, size_t count, void *context,
                                      weft_id *first);

/* Returns an object's rank, or -1 to leave it to the "partition" option. */
typedef int weft_partition_fn(void *context, weft_id object, int ranks);
WEFT_API void weft_set_partition(weft_sim *sim, weft_partition_fn *partition, void *context);

/* Puts one object on a rank, unless the partition callback says otherwise. Before the start. */
WEFT_API weft_status weft_place(weft_sim *sim, weft_id object, int rank);

/* Once started: the rank that runs an object, or -1 if there is no such object. */
WEFT_API int weft_rank_of(const weft_sim *sim, weft_id object);

WEFT_API void weft_set_output(weft_sim *sim, weft_output_fn *handler, void *context);

/* ---- Inside a handler: a mistake in any of these fails the object, as weft_fail() does -------- */

WEFT_API weft_id weft_self(const weft_object *self);
WEFT_API void *weft_context(const weft_object *self);
WEFT_API double weft_now(const weft_object *self);

/* Sends a copy of `data`, of up to 1 GiB, after a finite delay of zero or more. */
WEFT_API void weft_send(weft_object *self, weft_id to, double delay, const void *data, size_t size);
WEFT_API void weft_send_at(weft_object *self, weft_id to, double time, const void *data, size_t size);

/* Room, not zeroed, to build a large payload in. A send from its start, of most of it, then needs no copy. It
 * may be touched only until it is sent or asked for again, or the handler returns. NULL fails the run: just
 * return. */
WEFT_API void *weft_payload(weft_object *self, size_t size);

/* Moves the rest of this call on by one step, which spares an object a zero-delay event to itself: later
 * sends, outputs and draws are as that event's would be. Its other events still come after the whole call.
 * False if the object has failed: just return. Not from init. */
WEFT_API bool weft_next_step(weft_object *self);

/* Output, warnings and failures take effect only if this event commits. An object that has failed
 * ignores its later events, and the run ends with the earliest committed failure. */
WEFT_API void weft_emit(weft_object *self, const void *data, size_t size);
WEFT_API void weft_warn(weft_object *self, const char *format, ...) WEFT_PRINTF(2, 3);
WEFT_API void weft_fail(weft_object *self, const char *format, ...) WEFT_PRINTF(2, 3);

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
 * not zeroed, and what is left is freed with the simulation. NULL fails the run: just return. */
WEFT_API void *weft_alloc(weft_object *self, size_t size);
WEFT_API void weft_free(weft_object *self, void *memory);

/* Declares a write to state or to weft_alloc() memory that this event did not allocate. The calls
 * may be left out while weft_logs_writes() is false; nothing else may depend on that. */
WEFT_API void weft_will_write(weft_object *self, const void *memory, size_t size);
WEFT_API bool weft_logs_writes(const weft_object *self);

/* Chooses this object's state saving in place of its type's. From init or unpack only. */
WEFT_API void weft_set_saving(weft_object *self, weft_saving saving);

/* Skip or force the snapshot of the state that this event leaves. An undo log ignores both. */
WEFT_API void weft_skip_save(weft_object *self);
WEFT_API void weft_force_save(weft_object *self);

/* Says that this call did the work of so many more small events. It paces polling, and is what the
 * virtual cluster charges. */
WEFT_API void weft_charge(weft_object *self, double events);

/* ---- Running. After a run has failed, every call here returns that failure. -------------------- */

/* Builds the objects and runs their init. The calls below do this if it has not been done. */
WEFT_API weft_status weft_start(weft_sim *sim);

/* weft_advance() and weft_finish() in one. `until` may be INFINITY. Collective. */
WEFT_API weft_status weft_run(weft_sim *sim, double until);

/* Commits every event up to and including `until` and delivers their outputs. Collective. */
WEFT_API weft_status weft_advance(weft_sim *sim, double until);

/* The same, but stops after the first time that has an output, if that comes sooner. */
WEFT_API weft_status weft_advance_to_output(weft_sim *sim, double until);

/* The non-blocking form: make a request, then step until the result is neither BUSY nor IDLE. With no
 * request open, a step speculates within the host's lookahead and returns OK when it has no work. */
WEFT_API weft_status weft_request(weft_sim *sim, double until, bool stop_at_output);
WEFT_API weft_status weft_step(weft_sim *sim);

/* Ends the open or next request early, at a committed time, on all processes. Safe in a signal handler. */
WEFT_API void weft_pause(weft_sim *sim);

/* All events up to and including this time are committed; -INFINITY before the first grant. */
WEFT_API double weft_granted(const weft_sim *sim);

/* As of the last grant and the injections since: the least time of any event to come, or INFINITY.
 * Before the first grant it is 0, a lower bound. */
WEFT_API double weft_next_time(const weft_sim *sim);

/* Adds an event from WEFT_HOST, later than the granted time. Not while a request is open. Every process
 * injects the same events in the same order. */
WEFT_API weft_status weft_inject(weft_sim *sim, weft_id to, double time, const void *data, size_t size);

/* Promises to inject nothing sooner than this after the granted time. Optimistic ranks then speculate
 * that far beyond a request. */
WEFT_API weft_status weft_set_host_lookahead(weft_sim *sim, double lookahead);

/* Ends the run at the granted time: calls each finish, and gathers digest and statistics. Collective. */
WEFT_API weft_status weft_finish(weft_sim *sim);

/* Fails the run on all processes. For output handlers and commit callbacks. */
WEFT_API void weft_abort(weft_sim *sim, weft_status status, const char *format, ...) WEFT_PRINTF(3, 4);

/* ---- Checkpoints ----------------------------------------------------------------------------- */

/* Mixes bytes into the model's identity: a checkpoint opens only in a model with the same one. */
WEFT_API void weft_identify(weft_sim *sim, const void *data, size_t size);

/* Replaces `path`, atomically, with the state at the granted time and process 0's `note`. Collective. */
WEFT_API weft_status weft_checkpoint(weft_sim *sim, const char *path, const void *note, size_t size);

/* Checks a checkpoint and reads its note, which lasts as long as the simulation. */
WEFT_API weft_status weft_read_note(weft_sim *sim, const char *path, const void **note, size_t *size);

/* Starts from a checkpoint, on any number of ranks, in place of weft_start(). Collective. */
WEFT_API weft_status weft_resume(weft_sim *sim, const char *path);

/* Appends to an object's packed state. */
WEFT_API void weft_write(weft_writer *writer, const void *data, size_t size);

/* ---- Results. Before weft_finish() statistics cover only this process. ------------------------- */

#define WEFT_ALL_RANKS (-1)

WEFT_API uint64_t weft_result_digest(const weft_sim *sim);

/* Names the statistics, from index 0 until it returns NULL. */
WEFT_API const char *weft_statistic_name(size_t index);

/* One rank's value or the total; NaN for an unknown name or rank. */
WEFT_API double weft_statistic(const weft_sim *sim, int rank, const char *name);

/* Global virtual time as this process knows it, for progress displays. */
WEFT_API double weft_gvt(const weft_sim *sim);

/* The object whose handler a step in progress entered last, or WEFT_HOST. A watchdog thread may call this,
 * and then weft_describe() and weft_rank_of(), while the simulation runs. */
WEFT_API weft_id weft_running(const weft_sim *sim);

typedef struct weft_sample {
    int32_t rank, reserved;
    double seconds, gvt, local_time;
} weft_sample;

typedef struct weft_offender {
    weft_id object;
    uint32_t rollbacks;
} weft_offender;

/* On process 0 after weft_finish(), with "profile" on: each rank's progress over the run, and the
 * objects that rolled back most, worst first. The simulation owns the arrays. */
WEFT_API const weft_sample *weft_samples(const weft_sim *sim, size_t *count);
WEFT_API const weft_offender *weft_offenders(const weft_sim *sim, size_t *count);
WEFT_API void weft_describe(const weft_sim *sim, weft_id object, char *text, size_t capacity);

/* ---- For hosts and layers above the kernel --------------------------------------------------- */

/* Zeroed memory from the host's allocator that lasts until released or until weft_destroy(). Resizing
 * NULL reserves, and a size of 0 releases. NULL if out of memory, the old block then being kept. */
WEFT_API void *weft_reserve(weft_sim *sim, void *memory, size_t size);

/* Records the message for weft_error() and returns `status`. The simulation stays usable. */
WEFT_API weft_status weft_raise(weft_sim *sim, weft_status status, const char *format, ...) WEFT_PRINTF(3, 4);

/* Passes a line to the host's log sink. */
WEFT_API void weft_log(const weft_sim *sim, const char *format, ...) WEFT_PRINTF(2, 3);

/* Draw number `index` of any stream: a pure function of the seed and its arguments. */
WEFT_API uint64_t weft_random_at(const weft_sim *sim, uint64_t stream, uint64_t index);

/* Gives every process the first error, with its message, that any of them passes in. Collective. */
WEFT_API weft_status weft_agree(weft_sim *sim, weft_status status);

/* Replaces each value by its sum over the processes. Collective. */
WEFT_API weft_status weft_sum(weft_sim *sim, uint64_t *values, size_t count);

/* A mailbox between processes, in order for each pair. weft_collect() returns the next message, valid
 * until it is called again, or NULL without waiting. */
WEFT_API weft_status weft_post(weft_sim *sim, int process, const void *data, size_t size);
WEFT_API const void *weft_collect(weft_sim *sim, int *process, size_t *size);

/* ---- Throttles: ways to limit optimism ------------------------------------------------------- */

/* What a rank knows. Seconds are modelled ones on the virtual cluster. Later versions only append. */
typedef struct weft_view {
    int rank, ranks;
    size_t objects; /* on this rank; the callbacks number them from 0 */
    double seconds; /* since the start */
    double gvt;
    uint32_t gvt_step;
    double shared; /* the greatest share() of any rank, as of the last GVT */
    uint64_t events_processed, events_rolled_back;
    double busy_seconds, suspended_seconds;
    double period, window; /* the options: "period" in seconds, and "window" */
    uint32_t max_rollbacks;
} weft_view;

typedef enum weft_decision {
    WEFT_RUN,
    WEFT_WAIT,    /* set this object aside for now, and try another */
    WEFT_WAIT_ALL /* no later event may run either */
} weft_decision;

#define WEFT_THROTTLE_VERSION 1

/* A plug-in exports one of these as `weft_throttle_plugin`. Each rank has its own zeroed state of
 * state_size + objects * object_size bytes. Only may_run is required. It is never asked about an event
 * at GVT or one that cannot be rolled back, so no throttle can hang a run or change its result. */
typedef struct weft_throttle {
    int version; /* WEFT_THROTTLE_VERSION */
    size_t state_size, object_size;
    void (*init)(void *state, const weft_view *view);
    void (*on_rollback)(void *state, const weft_view *view, size_t object, size_t events_undone);
    void (*on_gvt)(void *state, const weft_view *view);
    double (*share)(void *state, const weft_view *view);
    weft_decision (*may_run)(void *state, const weft_view *view, size_t object, double time, uint32_t step);
} weft_throttle;

/* Uses a throttle of the host's own in place of the "throttle" option. Before the start. */
WEFT_API weft_status weft_set_throttle(weft_sim *sim, const weft_throttle *throttle);

#ifdef __cplusplus
}
#endif
#endif
