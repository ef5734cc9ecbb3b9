/* weft run --pace. */
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "run/keepers.h"
#include "weft_cycles.h"
#include "weft_pacing.h"

const weft_option pace_options[] = {
    {"pace", "RATE", "", "hold the run to the wall clock: 1 is real time, and 60 a minute a second"},
    {"pace-slack", "SECONDS", "0.1", "warn when it falls further behind than this"},
    {"live-events", "FILE", "",
     "a pipe that gives `port value` lines during a paced run; - is standard input"},
    {"record-events", "FILE", "", "the live events as they were taken, for --events to replay"},
    {0},
};

struct paced {
    struct session *session;
    weft_devs *devs;
    weft_pace pace;
    weft_pacer *pacer;
    struct output *record;
};

static void report(const struct paced *paced)
{
    const weft_pace_report *pace = weft_pacer_report(paced->pacer);
    json_object_update_new(paced->session->totals,
                           json_pack("{sIsIsIsI}", "inputs_taken", (json_int_t)pace->inputs_taken,
                                     "inputs_refused", (json_int_t)pace->inputs_refused, "times_behind",
                                     (json_int_t)pace->times_behind, "most_behind_ms",
                                     (json_int_t)(1000 * pace->most_behind)));
}

/* The pacer is made at the first request, when the record is open. Whoever watches must see what is committed
 * before the next wait. */
static weft_status request(void *context)
{
    struct paced *paced = context;
    paced->pace.record = paced->record ? paced->record->file : NULL;
    weft_status status =
        paced->pacer
            ? WEFT_OK
            : weft_agree(app.sim, weft_pacer_create(app.sim, paced->devs, &paced->pace, &paced->pacer));
    if (!status)
        status = weft_agree(app.sim, files_flush(&paced->session->files));
    if (status)
        return status;
    status = weft_pacer_request(paced->pacer);
    report(paced);
    return status;
}

/* A plain file is decoded as the model's other files are. */
static weft_status open_decoded(weft_cells *cells, const char *path, int *source)
{
    const char *text = weft_cells_read_text(cells, path);
    if (!text)
        return WEFT_ERROR_USAGE;
    *source = memfd_create("events", MFD_CLOEXEC);
    bool held = *source >= 0 && pwrite(*source, text, strlen(text), 0) == (ssize_t)strlen(text);
    return held ? WEFT_OK : weft_raise(app.sim, WEFT_ERROR_IO, "cannot hold %s: %s", path, strerror(errno));
}

/* In a run with an end a named pipe is held open for writing too, so that writers may come and go. */
static weft_status open_source(struct paced *paced, weft_cells *cells, const char *path)
{
    struct stat about;
    bool standard = !strcmp(path, "-") || !strcmp(path, "/dev/stdin");
    paced->pace.name = standard ? "standard input" : path;
    paced->pace.source = STDIN_FILENO;
    if (!weft_devs_input_at(paced->devs, WEFT_TOP, 0))
        return usage_error("--live-events needs an input port in top, and it has none");
    if (standard || !is_first_process())
        return WEFT_OK;
    if (stat(path, &about))
        return usage_error("cannot read %s: %s; mkfifo makes a pipe", path, strerror(errno));
    files_add_input(&paced->session->files, path);
    if (S_ISREG(about.st_mode) || S_ISDIR(about.st_mode))
        return open_decoded(cells, path, &paced->pace.source);
    bool outlasts_writers = S_ISFIFO(about.st_mode) && isfinite(paced->pace.until) && !access(path, W_OK);
    paced->pace.source =
        open(path, (outlasts_writers ? O_RDWR : O_RDONLY) | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    return paced->pace.source < 0 ? usage_error("cannot read %s: %s", path, strerror(errno)) : WEFT_OK;
}

weft_status keep_pace(struct session *session, weft_cells *cells)
{
    const char *live = option_text("live-events");
    if (option_text("record-events") && !live)
        return usage_error("--record-events needs --live-events, to have something to record");
    if (!option_given("pace"))
        return live ? usage_error("--live-events needs --pace; for real time, that is --pace 1") : WEFT_OK;
    struct paced *paced = allocate(NULL, 1, sizeof *paced);
    *paced = (struct paced){session, weft_cells_devs(cells), {.until = session->until}};
    paced->record = files_add_output(&session->files, "record-events", option_text("record-events"), true);
    session->keeper = (struct keeper){.request = request, .context = paced};
    weft_status status = option_number("pace", 1e-9, 1e9, &paced->pace.rate);
    if (!status)
        status = option_number("pace-slack", 0, 1e9, &paced->pace.slack);
    return !status && live ? open_source(paced, cells, live) : status;
}
