/* For hosts: creating a simulation, advancing its time, and reading its results.
 *
 * Under MPI every process makes the same calls in the same order; those that communicate are marked
 * "collective". A simulation is used by one thread at a time. The library prints nothing, never exits, and
 * keeps no global state but the signal handlers that "guard" asks for. Strings and structures passed in are
 * copied unless said otherwise. */
#ifndef WEFT_HOST_H
#define WEFT_HOST_H

#include "weft_object.h"

#ifdef __cplusplus
extern "C" {
#endif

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

/* ---- Placing objects, and taking their outputs ----------------------------------------------------- */

/* Returns an object's rank, or -1 to leave it to the "partition" option. */
typedef int weft_partition_fn(void *context, weft_id object, int ranks);
WEFT_API void weft_set_partition(weft_sim *sim, weft_partition_fn *partition, void *context);

/* Keeps one object on a rank, unless the partition callback says otherwise. Before the start. */
WEFT_API weft_status weft_place(weft_sim *sim, weft_id object, int rank);

/* The same, but only to start with: the balancer may move it, and weft_place() overrules this. */
WEFT_API weft_status weft_suggest(weft_sim *sim, weft_id object, int rank);

/* Once started: the rank that runs an object now, or -1 if there is no such object. */
WEFT_API int weft_rank_of(const weft_sim *sim, weft_id object);

WEFT_API void weft_set_output(weft_sim *sim, weft_output_fn *handler, void *context);

/* ---- Running. After a run has failed, every call here returns that failure. -------------------- */

/* Builds the objects and runs their init. The calls below do this if it has not been done. Collective only
 * if "start-gathered" has been set. */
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

/* Whether weft_stop() has ended the run, at the granted time. Further requests then do nothing. */
WEFT_API bool weft_stopped(const weft_sim *sim);

/* As of the last grant and the injections since: the least time of any event to come, or INFINITY.
 * Before the first grant it is 0, a lower bound. */
WEFT_API double weft_next_time(const weft_sim *sim);

/* Adds an event from WEFT_HOST, later than the granted time. Not while a request is open. Every process
 * injects the same events in the same order. */
WEFT_API weft_status weft_inject(weft_sim *sim, weft_id to, double time, const void *data, size_t size);

/* Promises to inject nothing sooner than this after the granted time. Optimistic ranks then speculate
 * that far beyond a request. */
WEFT_API weft_status weft_set_host_lookahead(weft_sim *sim, double lookahead);

/* Undoes speculation, and shows the state of each of this process's objects as of the granted time. Between
 * requests, or after weft_finish(). Collective. */
typedef void weft_visit_fn(void *context, weft_id object, const void *state);
WEFT_API weft_status weft_inspect(weft_sim *sim, weft_visit_fn *visit, void *context);

/* Ends the run at the granted time: calls each finish, and gathers digest and statistics. Collective. */
WEFT_API weft_status weft_finish(weft_sim *sim);

/* Fails the run on all processes. For output handlers and commit callbacks. */
WEFT_API void weft_abort(weft_sim *sim, weft_status status, const char *format, ...) WEFT_PRINTF(3, 4);

/* ---- Checkpoints ----------------------------------------------------------------------------- */

/* Mixes bytes into the model's identity: a checkpoint opens only in a model with the same one. */
WEFT_API void weft_identify(weft_sim *sim, const void *data, size_t size);

/* Replaces `path`, atomically, with the state at the granted time and process 0's `note`. Collective. */
WEFT_API weft_status weft_checkpoint(weft_sim *sim, const char *path, const void *note, size_t size);

/* Refuses, before a run, a model with a type whose state a checkpoint could not hold. */
WEFT_API weft_status weft_can_checkpoint(weft_sim *sim);

/* Checks a checkpoint and reads its note, which lasts as long as the simulation. */
WEFT_API weft_status weft_read_note(weft_sim *sim, const char *path, const void **note, size_t *size);

/* Starts from a checkpoint, on any number of ranks, in place of weft_start(). Collective. */
WEFT_API weft_status weft_resume(weft_sim *sim, const char *path);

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

/* Handlers run with default rounding, no flushing to zero, no floating-point traps and a decimal point,
 * whatever the host has chosen, and the host's callbacks with the host's own mode. A layer that computes
 * outside handlers gets the same between these two. weft_enter() returns whether it changed anything. */
WEFT_API bool weft_enter(weft_mode *host);
WEFT_API void weft_leave(const weft_mode *host);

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

/* ---- Between the steps of one time: for a host that trades zero-delay events with another simulator ---- */

/* As weft_request(), for every event before this step, from 1, of `time`. weft_granted() is then still just
 * short of `time`, and no checkpoint can be taken. */
WEFT_API weft_status weft_request_before(weft_sim *sim, double time, uint32_t step);

/* The least step of the events at weft_next_time(). */
WEFT_API uint32_t weft_next_time_step(const weft_sim *sim);

/* As weft_inject(), at any step that is not yet committed. */
WEFT_API weft_status weft_inject_at(weft_sim *sim, weft_id to, double time, uint32_t step, const void *data,
                                    size_t size);

/* From a handler: an output in another object's name, and so for that one's handler. Those that several
 * objects make in one name and step come in no fixed order, though each object's keep theirs. */
WEFT_API void weft_emit_as(weft_object *self, weft_id object, const void *data, size_t size);

#ifdef __cplusplus
}
#endif
#endif
