#include "run/session.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "run/watchdog.h"

const weft_option session_options[] = {
    {"stats", "FILE", "", "write statistics as one JSON object"},
    {"series", "FILE", "", "write GVT and each rank's local time over the run, as CSV"},
    {"timeline", "FILE", "", "write each rank's work, rollbacks and GVT, for Perfetto"},
    {"checkpoint", "FILE", "", "write restart data at the end, and on SIGINT or SIGTERM"},
    {"checkpoint-every", "SECONDS", "0", "write it this often too; 0 is never"},
    {"resume", "FILE", "", "go on from a checkpoint of the same model"},
    {"progress", "off|on", "off", "show progress even when not on a terminal"},
    {"quiet", "off|on", "off", "show no progress and no summary"},
    {0},
};

enum { STEPS_BETWEEN_CHORES = 16, SPINS_BEFORE_YIELD = 8 };

const char *session_time(const struct session *session, double time, char text[WEFT_TIME_SIZE])
{
    if (session->clock_time)
        weft_format_time(time, text);
    else
        snprintf(text, WEFT_TIME_SIZE, "%.10g", time);
    return text;
}

weft_status session_open(struct session *session)
{
    const char *resume = option_text("resume");
    session->totals = json_object();
    if (!resume) {
        session->note = json_object();
        return WEFT_OK;
    }
    const void *note;
    size_t size;
    files_add_input(&session->files, resume);
    weft_status status = weft_read_note(app.sim, resume, &note, &size);
    if (status)
        return status;
    session->note = json_loadb(note, size, 0, NULL);
    return json_is_object(session->note)
               ? WEFT_OK
               : usage_error("the checkpoint %s was not made by this command", resume);
}

/* A checkpoint replaces its file by renaming, so it is the folder that must be writable. */
static weft_status probe_checkpoint(struct session *session, const char *path)
{
    struct stat about;
    if (!stat(path, &about) && !S_ISREG(about.st_mode))
        return usage_error("cannot write the checkpoint %s: it is not a regular file", path);
    const char *partial = format_text("%s.partial", path);
    weft_status status = files_check_distinct(&session->files, "checkpoint", path, option_text("resume"));
    if (!status)
        status = files_check_distinct(&session->files, "checkpoint", partial, NULL);
    if (status)
        return status;
    int file = open(partial, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    if (file < 0)
        return usage_error("cannot write the checkpoint %s: %s", path, strerror(errno));
    close(file);
    unlink(partial);
    return WEFT_OK;
}

static weft_status open_files(struct session *session, double *checkpoint_every)
{
    const char *checkpoint = option_text("checkpoint");
    weft_status status = option_number("checkpoint-every", 0, 1e9, checkpoint_every);
    if (!status && *checkpoint_every > 0 && !checkpoint)
        return usage_error("--checkpoint-every needs --checkpoint, to say where");
    if (!status && checkpoint)
        status = weft_can_checkpoint(app.sim);
    if (!status && option_text("series"))
        status = weft_set(app.sim, "profile", "on");
    if (!status && option_text("timeline"))
        status = weft_set(app.sim, "timeline", "on");
    session->timeline = files_add_output(&session->files, "timeline", option_text("timeline"), false);
    session->stats = files_add_output(&session->files, "stats", option_text("stats"), false);
    session->series = files_add_output(&session->files, "series", option_text("series"), false);
    if (!status)
        status = files_open(&session->files);
    return !status && checkpoint && is_first_process() ? probe_checkpoint(session, checkpoint) : status;
}

static weft_status start(struct session *session)
{
    const char *resume = option_text("resume");
    weft_status status = resume           ? weft_resume(app.sim, resume)
                         : session->start ? session->start(session->context)
                                          : weft_start(app.sim);
    char at[WEFT_TIME_SIZE], until[WEFT_TIME_SIZE];
    if (!status && session->until < weft_granted(app.sim))
        status = usage_error("the checkpoint %s is at %s, which is after --until %s", resume,
                             session_time(session, weft_granted(app.sim), at),
                             session_time(session, session->until, until));
    status = weft_agree(app.sim, status);
    if (!status)
        status = weft_agree(app.sim, files_begin(&session->files, json_object_get(session->note, "files")));
    return !status && session->begin ? weft_agree(app.sim, session->begin(session->context)) : status;
}

/* The files go to disk first: a checkpoint must never be ahead of them. */
static weft_status write_checkpoint(struct session *session)
{
    json_t *positions = json_object();
    json_object_set_new(session->note, "files", positions);
    weft_status status = weft_agree(app.sim, files_record(&session->files, positions));
    if (status)
        return status;
    char *note = json_dumps(session->note, JSON_COMPACT);
    status = weft_checkpoint(app.sim, option_text("checkpoint"), note, note ? strlen(note) : 0);
    free(note);
    return status;
}

static weft_status step_until_granted(struct session *session, bool shows, double pause_at)
{
    weft_status status;
    for (unsigned steps = 1, idle = 0; (status = weft_step(app.sim)) == WEFT_BUSY || status == WEFT_IDLE;
         steps++) {
        watchdog_feed();
        idle = status == WEFT_IDLE ? idle + 1 : 0;
        if (idle > SPINS_BEFORE_YIELD)
            sched_yield();
        if (steps % STEPS_BETWEEN_CHORES || !is_first_process())
            continue;
        if (shows)
            show_progress(session);
        if (isfinite(pause_at) && seconds_now() >= pause_at)
            weft_pause(app.sim);
    }
    return status;
}

/* Only a request hears weft_pause(), so between them the processes ask each other. */
static bool wants_pause(double pause_at)
{
    uint64_t wanted = signal_received() || (is_first_process() && seconds_now() >= pause_at);
    weft_sum(app.sim, &wanted, 1);
    return wanted;
}

static weft_status follow_keeper(struct session *session, bool shows, double pause_at)
{
    for (;;) {
        weft_status status = session->keeper.request(session->keeper.context);
        if (status == WEFT_BUSY)
            status = step_until_granted(session, shows, pause_at);
        else if (status == WEFT_IDLE)
            status = WEFT_OK;
        else
            return status;
        if (!status && wants_pause(pause_at))
            status = WEFT_PAUSED;
        if (status)
            return status;
        if (shows)
            show_progress(session);
    }
}

static weft_status advance(struct session *session, double pause_at)
{
    bool shows =
        is_first_process() && !option_on("quiet") && (option_on("progress") || isatty(STDERR_FILENO));
    weft_status status = session->keeper.request ? follow_keeper(session, shows, pause_at)
                                                 : weft_request(app.sim, session->until, false);
    if (!status && !session->keeper.request && session->until != weft_granted(app.sim))
        status = step_until_granted(session, shows, pause_at);
    clear_progress(session);
    return status;
}

/* Runs to the end or to a signal, whose number is left in `stopped_by`. */
static weft_status simulate(struct session *session, double checkpoint_every, int *stopped_by)
{
    session->began_at = session->shown_at = seconds_now();
    session->began_from = weft_gvt(app.sim);
    for (;;) {
        weft_status status =
            advance(session, checkpoint_every > 0 ? seconds_now() + checkpoint_every : INFINITY);
        if (status < 0)
            return status;
        int signal = agree_on_signal();
        *stopped_by = status == WEFT_PAUSED ? signal : 0;
        weft_status written = option_text("checkpoint") ? write_checkpoint(session) : WEFT_OK;
        if (written || status == WEFT_OK || *stopped_by)
            return written;
    }
}

static weft_status run(struct session *session)
{
    double checkpoint_every = 0;
    int stopped_by = 0;
    watch_signals(app.sim);
    weft_status status = weft_agree(app.sim, open_files(session, &checkpoint_every));
    if (!status)
        status = start(session);
    if (!status) {
        watchdog_start();
        status = simulate(session, checkpoint_every, &stopped_by);
        watchdog_stop();
    }
    if (!status)
        status = weft_finish(app.sim);
    if (!status && session->end)
        status = weft_agree(app.sim, session->end(session->context));
    if (status)
        return status;
    if (is_first_process()) {
        write_statistics(session);
        status = files_flush(&session->files);
    }
    if (!status && is_first_process() && !option_on("quiet"))
        print_summary(session, files_use_stdout(&session->files) ? stderr : stdout);
    if (status || !stopped_by)
        return status;
    char time[WEFT_TIME_SIZE];
    const char *checkpoint = option_text("checkpoint");
    return weft_raise(app.sim, WEFT_ERROR_MODEL,
                      "stopped by %s at committed time %s; the output is whole up to there%s%s",
                      signal_name(stopped_by), session_time(session, weft_granted(app.sim), time),
                      checkpoint ? ". Go on with --resume " : "", checkpoint ? checkpoint : "");
}

weft_status session_run(struct session *session, weft_status status)
{
    status = weft_agree(app.sim, status);
    if (!status)
        status = run(session);
    if (session->keeper.close)
        session->keeper.close(session->keeper.context);
    watch_signals(NULL);
    json_decref(session->note);
    json_decref(session->totals);
    return files_close(&session->files, status);
}
