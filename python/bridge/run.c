/* Stepping a simulation and keeping what it produces, and closing it in good order at exit. */
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <time.h>
#include <unistd.h>

#include "bridge.h"

enum { SPINS_BEFORE_YIELD = 8 };

struct stream {
    char *bytes;
    size_t size, capacity;
};

struct bridge_run {
    weft_sim *sim;
    pid_t owner; /* a forked child must leave its parent's runs alone */
    struct stream streams[BRIDGE_STREAMS];
    LIST_ENTRY(bridge_run) link;
};

static LIST_HEAD(, bridge_run) open_runs;
static pthread_mutex_t open_runs_lock = PTHREAD_MUTEX_INITIALIZER;
static pid_t first_owner;
static bool exiting;

bool bridge_has_interpreter(void)
{
    return !exiting;
}

static void append(bridge_run *run, bridge_stream which, const void *data, size_t size)
{
    struct stream *stream = &run->streams[which];
    if (stream->capacity - stream->size < size) {
        size_t capacity = 2 * (stream->size + size);
        char *bytes = realloc(stream->bytes, capacity);
        if (!bytes) {
            weft_abort(run->sim, WEFT_ERROR_MEMORY, "out of memory for the outputs");
            return;
        }
        *stream = (struct stream){bytes, stream->size, capacity};
    }
    if (size)
        memcpy(stream->bytes + stream->size, data, size);
    stream->size += size;
}

static void on_log(void *run, const char *message)
{
    append(run, BRIDGE_LOG, message, strlen(message) + 1);
}

static void on_output(void *run, double time, const char *port, const void *data, size_t size)
{
    struct bridge_output output = {time, (uint32_t)strlen(port), (uint32_t)size};
    append(run, BRIDGE_OUTPUTS, &output, sizeof output);
    append(run, BRIDGE_OUTPUTS, port, output.name_size);
    append(run, BRIDGE_OUTPUTS, data, size);
}

static void on_text(void *run, weft_stream stream, const char *text, size_t size)
{
    append(run, stream == WEFT_STANDARD_ERROR ? BRIDGE_STDERR : BRIDGE_STDOUT, text, size);
}

static void on_changes(void *run, double time, size_t space, const weft_change *changes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct bridge_change change = {time, changes[i].value, changes[i].cell, (uint16_t)space,
                                       changes[i].port};
        append(run, BRIDGE_CHANGES, &change, sizeof change);
    }
}

/* Closing a shared run is collective, so a process that fails leaves it, and MPI, open: the launcher then
 * ends the others, which might otherwise wait for ever. Python's own exit hooks cannot see the status. */
static void close_all(int status, void *unused)
{
    (void)unused;
    exiting = true;
    for (bridge_run *run = LIST_FIRST(&open_runs), *next; run; run = next) {
        next = LIST_NEXT(run, link);
        if (run->owner == getpid() && (!status || weft_processes(run->sim) == 1))
            weft_bridge_close(run);
    }
    if (!status && first_owner == getpid())
        weft_end_mpi();
}

/* Hooks run in reverse, and this one must come before any that starting MPI has added. */
void weft_bridge_close_at_exit(void)
{
    first_owner = getpid();
    on_exit(close_all, NULL);
}

bridge_run *weft_bridge_open(void)
{
    bridge_run *run = calloc(1, sizeof *run);
    if (!run)
        return NULL;
    run->owner = getpid();
    run->sim = weft_create(&(weft_host){.context = run, .log = on_log});
    if (!run->sim) {
        free(run);
        return NULL;
    }
    pthread_mutex_lock(&open_runs_lock);
    LIST_INSERT_HEAD(&open_runs, run, link);
    pthread_mutex_unlock(&open_runs_lock);
    return run;
}

void weft_bridge_close(bridge_run *run)
{
    pthread_mutex_lock(&open_runs_lock);
    LIST_REMOVE(run, link);
    pthread_mutex_unlock(&open_runs_lock);
    weft_destroy(run->sim);
    for (size_t i = 0; i < BRIDGE_STREAMS; i++)
        free(run->streams[i].bytes);
    free(run);
}

weft_sim *weft_bridge_sim(const bridge_run *run)
{
    return run->sim;
}

void weft_bridge_listen(bridge_run *run, weft_cells *cells, bool to_cells)
{
    weft_devs_set_output(weft_cells_devs(cells), on_output, run);
    weft_cells_set_printer(cells, on_text, run);
    if (to_cells)
        weft_cells_set_observer(cells, on_changes, run);
}

const void *weft_bridge_take(bridge_run *run, bridge_stream stream, size_t *size)
{
    *size = run->streams[stream].size;
    run->streams[stream].size = 0;
    return run->streams[stream].bytes;
}

static double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

weft_status weft_bridge_steps(weft_sim *sim, double seconds)
{
    double deadline = seconds_now() + seconds;
    for (unsigned idle = 0;;) {
        weft_status status = weft_step(sim);
        if ((status != WEFT_BUSY && status != WEFT_IDLE) || seconds_now() >= deadline)
            return status;
        idle = status == WEFT_IDLE ? idle + 1 : 0;
        if (idle > SPINS_BEFORE_YIELD)
            sched_yield();
    }
}
