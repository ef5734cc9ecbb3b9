/* Grants time as the wall clock passes it. The clock decides only when inputs happen, and that is recorded,
 * so the result is still a function of the model, the seed and the events. */
#include "pacing/weft_pacing.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "drive/orders.h"
#include "pacing/line.h"
#include "weft_celldevs.h"

enum { LINE_ROOM = 1 << 14, SHOWN_OF_A_LINE = 60 };

/* A request covers at most this much of the wall clock, so a run that is behind still shows its outputs and
 * takes its inputs. */
static const double longest_leg_seconds = 0.01;

struct weft_pacer {
    weft_sim *sim;
    weft_devs *devs;
    weft_pace pace;
    weft_pace_report report;
    double began_at, began_from; /* by the wall clock, and in the simulation */
    double requested;            /* the first time of the request in progress, or NaN */
    bool started, behind;

    bool listening, overlong; /* the rest of an overlong line is passed over */
    bool after_return;        /* the last character read was a CR */
    size_t lines, held;
    char text[LINE_ROOM + 1];
};

weft_status weft_pacer_create(weft_sim *sim, weft_devs *devs, const weft_pace *pace, weft_pacer **pacer)
{
    if (!(pace->rate > 0 && isfinite(pace->rate) && pace->until >= 0 && pace->slack >= 0))
        return weft_raise(sim, WEFT_ERROR_USAGE,
                          "a pace needs a rate over 0, and an end and a slack of 0 or more");
    if (pace->name && !weft_devs_input_at(devs, WEFT_TOP, 0))
        return weft_raise(sim, WEFT_ERROR_USAGE, "top has no input port for the events of %s", pace->name);
    *pacer = weft_reserve(sim, NULL, sizeof **pacer);
    if (!*pacer)
        return WEFT_ERROR_MEMORY;
    **pacer =
        (weft_pacer){.sim = sim, .devs = devs, .pace = *pace, .requested = NAN, .listening = pace->name};
    return WEFT_OK;
}

const weft_pace_report *weft_pacer_report(const weft_pacer *pacer)
{
    return &pacer->report;
}

static double clock_time(const weft_pacer *pacer)
{
    return pacer->began_from + (wc_seconds() - pacer->began_at) * 1000 * pacer->pace.rate;
}

static double seconds_to(const weft_pacer *pacer, double time)
{
    return (time - clock_time(pacer)) / 1000 / pacer->pace.rate;
}

/* A slip of the hand must not end a run that cannot be repeated. */
static void refuse_line(weft_pacer *pacer, const char *text, const char *fault)
{
    char shown[SHOWN_OF_A_LINE + 1];
    size_t length = 0;
    for (; length < SHOWN_OF_A_LINE && text[length]; length++)
        shown[length] = (char)(text[length] >= ' ' && text[length] <= '~' ? text[length] : '?');
    shown[length] = '\0';
    pacer->report.inputs_refused++;
    weft_log(pacer->sim, "warning: %s:%zu: '%s' is ignored: %s", pacer->pace.name, pacer->lines, shown,
             fault);
}

static weft_status take_line(weft_pacer *pacer, char *text, size_t length)
{
    struct wc_line line;
    pacer->lines++;
    const char *fault =
        memchr(text, '\0', length) ? "it is not UTF-8 text" : wc_line_read(pacer->devs, text, &line);
    if (fault)
        refuse_line(pacer, text, fault);
    if (fault || !line.port)
        return WEFT_OK;
    /* Whole milliseconds, as an events file has no others. */
    double soonest = fmax(floor(weft_granted(pacer->sim)) + 1, 0), asked = line.time;
    if (!(asked >= soonest))
        line.time = fmax(soonest, ceil(clock_time(pacer)));
    weft_status status = wc_order_input(
        pacer->sim, pacer->devs,
        &(weft_crossing){line.time, WC_AS_EVENT, 0, line.port, line.numbers, line.count * sizeof(double)});
    if (status)
        return status;
    char taken[WEFT_TIME_SIZE];
    weft_format_time(line.time, taken);
    if (asked < line.time)
        weft_log(pacer->sim, "warning: %s:%zu: its time has passed, so it is taken at %s", pacer->pace.name,
                 pacer->lines, taken);
    pacer->report.inputs_taken++;
    if (pacer->pace.record)
        wc_line_write(pacer->pace.record, &line);
    return WEFT_OK;
}

static weft_status take_lines(weft_pacer *pacer)
{
    weft_status status = WEFT_OK;
    char *start = pacer->text, *end = start + pacer->held;
    for (char *stop; !status && (stop = memchr(start, '\n', (size_t)(end - start))); start = stop + 1) {
        *stop = '\0';
        if (!pacer->overlong)
            status = take_line(pacer, start, (size_t)(stop - start));
        pacer->overlong = false;
    }
    pacer->held = (size_t)(end - start);
    memmove(pacer->text, start, pacer->held);
    if (pacer->held < LINE_ROOM)
        return status;
    if (!pacer->overlong) {
        pacer->lines++;
        refuse_line(pacer, pacer->text, "the line is too long");
    }
    pacer->overlong = true;
    pacer->held = 0;
    return status;
}

/* Serial devices and raw terminals end a line with a CR alone, so it cannot wait for an LF to follow. */
static void hold_text(weft_pacer *pacer, size_t size)
{
    for (const char *at = pacer->text + pacer->held, *end = at + size; at < end; at++) {
        bool is_return = *at == '\r';
        if (*at != '\n' || !pacer->after_return)
            pacer->text[pacer->held++] = (char)(is_return ? '\n' : *at);
        pacer->after_return = is_return;
    }
}

/* Waits so long, or until there is input, and takes that. `more` says whether it read any. */
static weft_status listen(weft_pacer *pacer, double seconds, bool *more)
{
    struct pollfd source = {pacer->listening ? pacer->pace.source : -1, POLLIN, 0};
    struct timespec wait = {0, (long)ceil(1e9 * fmax(fmin(seconds, WC_LONGEST_WAIT), 0))};
    *more = false;
    if (ppoll(&source, 1, &wait, NULL) <= 0)
        return WEFT_OK;
    ssize_t got = read(source.fd, pacer->text + pacer->held, LINE_ROOM - pacer->held);
    if (got < 0)
        return errno == EAGAIN || errno == EINTR ? WEFT_OK
                                                 : weft_raise(pacer->sim, WEFT_ERROR_IO, "cannot read %s: %s",
                                                              pacer->pace.name, strerror(errno));
    pacer->listening = *more = got > 0;
    hold_text(pacer, (size_t)got);
    if (!got)
        pacer->text[pacer->held++] = '\n';
    return take_lines(pacer);
}

/* What is waiting is taken before time moves, up to a limit, so that a flood cannot stop the clock. */
static weft_status take_inputs(weft_pacer *pacer, double seconds)
{
    bool more;
    weft_status status = listen(pacer, seconds, &more);
    for (double give_up = wc_seconds() + WC_LONGEST_WAIT; !status && more && wc_seconds() < give_up;)
        status = listen(pacer, 0, &more);
    return status;
}

static void judge_lateness(weft_pacer *pacer)
{
    double late = -seconds_to(pacer, pacer->requested);
    char time[WEFT_TIME_SIZE];
    weft_format_time(pacer->requested, time);
    pacer->requested = NAN;
    pacer->report.most_behind = fmax(pacer->report.most_behind, late);
    if (!pacer->behind && late > pacer->pace.slack) {
        pacer->behind = true;
        pacer->report.times_behind++;
        weft_log(pacer->sim, "warning: the run is %.3f s behind the wall clock at %s", late, time);
    } else if (pacer->behind && late < pacer->pace.slack / 2) {
        pacer->behind = false;
        weft_log(pacer->sim, "the run has caught up with the wall clock at %s", time);
    }
}

static struct wc_verdict decide(weft_pacer *pacer)
{
    weft_sim *sim = pacer->sim;
    double until = pacer->pace.until;
    if (!pacer->started) {
        pacer->started = true;
        pacer->began_at = wc_seconds();
        pacer->began_from = fmax(weft_granted(sim), 0);
    }
    if (!isnan(pacer->requested))
        judge_lateness(pacer);
    if (weft_granted(sim) >= until || weft_stopped(sim))
        return (struct wc_verdict){WEFT_OK};
    double next = fmin(weft_next_time(sim), until);
    if (isinf(next) && !pacer->listening)
        return (struct wc_verdict){WEFT_BUSY, WC_WHOLE_TIME, INFINITY};
    weft_status status = take_inputs(pacer, seconds_to(pacer, next));
    next = fmin(weft_next_time(sim), until);
    double now = clock_time(pacer);
    if (status)
        return (struct wc_verdict){status};
    /* Idle time is granted too: a stop may fall due in it, and a signal should find the run at the present.
     */
    if (now < next)
        return (struct wc_verdict){floor(now) > weft_granted(sim) ? WEFT_BUSY : WEFT_IDLE, WC_WHOLE_TIME,
                                   floor(now)};
    pacer->requested = next;
    double reach = fmin(fmin(now, until), next + longest_leg_seconds * 1000 * pacer->pace.rate);
    return (struct wc_verdict){WEFT_BUSY, WC_WHOLE_TIME, reach == until ? until : fmax(floor(reach), next)};
}

weft_status weft_pacer_request(weft_pacer *pacer)
{
    weft_mode host;
    weft_enter(&host);
    weft_status status = weft_process(pacer->sim) ? wc_obey(pacer->sim, pacer->devs)
                                                  : wc_order_verdict(pacer->sim, decide(pacer));
    weft_leave(&host);
    return status;
}
