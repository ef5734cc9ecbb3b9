/* Each rank is a process with one thread. Slices on a thread must nest, so times are whole nanoseconds, and a
 * rollback, which may fall anywhere, is a slice on a second thread. */
#include "run/timeline.h"

#include <jansson.h>
#include <math.h>

#include "cli/app.h"

enum { WORK_THREAD = 1, ROLLBACK_THREAD = 2 };

struct trace {
    FILE *file;
    double origin;
    bool empty;
};

static double microseconds(const struct trace *trace, double seconds)
{
    return round((seconds - trace->origin) * 1e9) / 1e3;
}

static json_t *event_at(const char *phase, const char *name, int rank, int thread, double at)
{
    return json_pack("{sssssisisf}", "ph", phase, "name", name, "pid", rank, "tid", thread, "ts", at);
}

static void put(struct trace *trace, json_t *event, json_t *more)
{
    json_object_update_new(event, more);
    fputs(trace->empty ? "\n" : ",\n", trace->file);
    json_dumpf(event, trace->file, JSON_COMPACT | JSON_REAL_PRECISION(15));
    json_decref(event);
    trace->empty = false;
}

static void name_rank(struct trace *trace, int rank)
{
    char name[32];
    snprintf(name, sizeof name, "rank %d", rank);
    put(trace, event_at("M", "process_name", rank, WORK_THREAD, 0),
        json_pack("{s{ss}}", "args", "name", name));
    put(trace, event_at("M", "thread_name", rank, WORK_THREAD, 0),
        json_pack("{s{ss}}", "args", "name", "activity"));
    put(trace, event_at("M", "thread_name", rank, ROLLBACK_THREAD, 0),
        json_pack("{s{ss}}", "args", "name", "stragglers and rollbacks"));
}

/* A span says how long each activity took but not when, so they are laid out in the order of a step. */
static void put_span(struct trace *trace, const weft_span *span)
{
    double busy =
        span->event_seconds + span->rollback_seconds + span->communication_seconds + span->fossil_seconds;
    double undone = span->work > 0 ? span->event_seconds * fmin(span->work_undone / span->work, 1) : 0;
    const struct {
        const char *name, *colour;
        double seconds;
    } slices[] = {{"waiting", "grey", fmax(span->end - span->start - busy, 0)},
                  {"communication", "thread_state_runnable", span->communication_seconds},
                  {"rolling back", "bad", span->rollback_seconds},
                  {"work", "good", span->event_seconds - undone},
                  {"undone work", "terrible", undone},
                  {"fossil collection", "olive", span->fossil_seconds}};
    double at = span->start;
    for (size_t i = 0; i < COUNT_OF(slices); i++) {
        double start = microseconds(trace, at);
        at = fmin(at + fmax(slices[i].seconds, 0), span->end);
        if (microseconds(trace, at) > start)
            put(trace, event_at("X", slices[i].name, span->rank, WORK_THREAD, start),
                json_pack("{sfss}", "dur", round(1e3 * (microseconds(trace, at) - start)) / 1e3, "cname",
                          slices[i].colour));
    }
    if (isfinite(span->gvt))
        put(trace, event_at("C", "virtual time", span->rank, WORK_THREAD, microseconds(trace, span->end)),
            json_pack("{s{sfsf}}", "args", "GVT", span->gvt, "local", span->local_time));
}

/* A name need not be UTF-8, which JSON must. */
static json_t *name_of(weft_id object)
{
    char name[256];
    weft_describe(app.sim, object, name, sizeof name);
    json_t *text = json_string(name);
    return text ? text : json_sprintf("object %u", object);
}

/* Each end of an arrow needs a slice to hold on to. */
static void put_rollback(struct trace *trace, const weft_rollback *rollback, size_t number)
{
    double at = microseconds(trace, rollback->seconds), sent = microseconds(trace, rollback->sent_seconds);
    bool primary = rollback->sender_rank >= 0;
    put(trace,
        event_at("X", primary ? "rollback" : "rollback without a straggler", rollback->rank, ROLLBACK_THREAD,
                 at),
        json_pack("{sfs{sosfsI}}", "dur", 0.001, "args", "object", name_of(rollback->object), "to_time",
                  rollback->time, "calls_undone", (json_int_t)rollback->calls));
    if (!primary)
        return;
    put(trace, event_at("X", "straggler sent", rollback->sender_rank, ROLLBACK_THREAD, sent),
        json_pack("{sfs{sosf}}", "dur", 0.001, "args", "object", name_of(rollback->sender), "for_time",
                  rollback->time));
    put(trace, event_at("s", "straggler", rollback->sender_rank, ROLLBACK_THREAD, sent),
        json_pack("{sssI}", "cat", "rollback", "id", (json_int_t)number));
    put(trace, event_at("f", "straggler", rollback->rank, ROLLBACK_THREAD, at),
        json_pack("{sssIss}", "cat", "rollback", "id", (json_int_t)number, "bp", "e"));
}

void write_timeline(FILE *file)
{
    size_t span_count, rollback_count;
    const weft_span *spans = weft_spans(app.sim, &span_count);
    const weft_rollback *rollbacks = weft_rollbacks(app.sim, &rollback_count);
    struct trace trace = {file, INFINITY, true};
    for (size_t i = 0; i < span_count; i++)
        trace.origin = fmin(trace.origin, spans[i].start);
    fputs("{\"displayTimeUnit\":\"ns\",\"traceEvents\":[", file);
    for (int rank = 0; rank < weft_ranks(app.sim); rank++)
        name_rank(&trace, rank);
    for (size_t i = 0; i < span_count; i++)
        put_span(&trace, &spans[i]);
    for (size_t i = 0; i < rollback_count; i++)
        put_rollback(&trace, &rollbacks[i], i + 1);
    fputs("\n]}\n", file);
}
