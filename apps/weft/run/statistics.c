/* A run's figures: as JSON, as a time series, as a summary and as a progress line. */
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "run/session.h"
#include "run/timeline.h"

static const double progress_seconds = 0.2;

static double total(const char *name)
{
    return weft_statistic(app.sim, WEFT_ALL_RANKS, name);
}

static double efficiency(void)
{
    return total("events_processed") > 0 ? 1 - total("events_rolled_back") / total("events_processed") : 1;
}

static bool is_virtual(void)
{
    return total("modelled_seconds") > 0;
}

static const char *sync_name(void)
{
    const char *sync = weft_get(app.sim, "sync");
    return strcmp(sync, "auto") ? sync : weft_ranks(app.sim) == 1 ? "sequential" : "optimistic";
}

static json_t *counters_of(int rank)
{
    json_t *counters = json_object();
    const char *name;
    for (size_t i = 0; (name = weft_statistic_name(i)); i++) {
        double value = weft_statistic(app.sim, rank, name);
        json_object_set_new(counters, name,
                            has_suffix(name, "_seconds") ? json_real(value)
                                                         : json_integer((json_int_t)value));
    }
    return counters;
}

static json_t *offenders(void)
{
    json_t *list = json_array();
    size_t count;
    const weft_offender *worst = weft_offenders(app.sim, &count);
    for (size_t i = 0; i < count; i++) {
        char name[256];
        weft_describe(app.sim, worst[i].object, name, sizeof name);
        json_array_append_new(list, json_pack("{sIsssI}", "object", (json_int_t)worst[i].object, "name", name,
                                              "rollbacks", (json_int_t)worst[i].rollbacks));
    }
    return list;
}

static void write_series(FILE *file)
{
    size_t count;
    const weft_sample *samples = weft_samples(app.sim, &count);
    fprintf(file, "rank,%s,gvt,local_time\n", is_virtual() ? "modelled_seconds" : "seconds");
    for (size_t i = 0; i < count; i++)
        fprintf(file, "%d,%.9g,%.15g,%.15g\n", samples[i].rank, samples[i].seconds, samples[i].gvt,
                samples[i].local_time);
}

void write_statistics(const struct session *session)
{
    if (session->series)
        write_series(session->series->file);
    if (session->timeline)
        write_timeline(session->timeline->file);
    if (!session->stats)
        return;
    json_t *all = json_pack("{sssssbsf}", "digest", format_text("%016" PRIx64, weft_result_digest(app.sim)),
                            "sync", sync_name(), "virtual", is_virtual(), "efficiency", efficiency());
    json_t *ranks = json_array(), *options = json_object();
    json_object_set_new(all, "committed_time",
                        isfinite(weft_granted(app.sim)) ? json_real(weft_granted(app.sim)) : json_null());
    json_object_update(all, session->totals);
    json_object_update_new(all, counters_of(WEFT_ALL_RANKS));
    for (size_t i = 0; weft_option_at(i); i++)
        json_object_set_new(options, weft_option_at(i)->name,
                            json_string(weft_get(app.sim, weft_option_at(i)->name)));
    for (int rank = 0; rank < weft_ranks(app.sim); rank++)
        json_array_append_new(ranks, counters_of(rank));
    if (!strcmp(weft_get(app.sim, "profile"), "on"))
        json_object_set_new(all, "most_rolled_back", offenders());
    json_object_set_new(all, "options", options);
    json_object_set_new(all, "ranks", ranks);
    json_dumpf(all, session->stats->file, JSON_INDENT(2));
    putc('\n', session->stats->file);
    json_decref(all);
}

static void print_time_shares(FILE *file)
{
    static const char *const parts[] = {"event",  "saving",        "rollback",  "coasting",
                                        "fossil", "communication", "suspended", "idle"};
    double seconds[COUNT_OF(parts)], sum = 1e-300;
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        sum += seconds[i] = total(format_text("%s_seconds", parts[i]));
    fprintf(file, "  time spent  ");
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        fprintf(file, "%s %.0f%%%s", parts[i], 100 * seconds[i] / sum, i + 1 < COUNT_OF(parts) ? ", " : "\n");
}

void print_summary(const struct session *session, FILE *file)
{
    char time[WEFT_TIME_SIZE];
    int ranks = weft_ranks(app.sim);
    double granted = weft_granted(app.sim);
    fprintf(file, "Committed %.0f events, %s%s, in %.3g s (%s, %d %srank%s)\n", total("events_committed"),
            isinf(granted) ? "to the end" : "up to ",
            isinf(granted) ? "" : session_time(session, granted, time), total("run_seconds"), sync_name(),
            ranks, is_virtual() ? "virtual " : "", ranks == 1 ? "" : "s");
    fprintf(file, "  digest      %016" PRIx64 "\n", weft_result_digest(app.sim));
    const char *name;
    json_t *value;
    json_object_foreach (session->totals, name, value)
        fprintf(file, "  %s %" JSON_INTEGER_FORMAT "\n", name, json_integer_value(value));
    if (is_virtual())
        fprintf(file, "  modelled    %.4g s of modelled run time, not measured\n", total("modelled_seconds"));
    if (!strcmp(sync_name(), "sequential"))
        return;
    fprintf(file, "  rollbacks   %.0f (%.0f primary, %.0f secondary) undid %.0f events: efficiency %.1f%%\n",
            total("rollbacks"), total("primary_rollbacks"), total("secondary_rollbacks"),
            total("events_rolled_back"), 100 * efficiency());
    fprintf(file, "  protocol    %.0f anti-messages, %.0f states saved, %.0f skipped, %.0f GVT rounds\n",
            total("anti_messages"), total("states_saved"), total("states_skipped"), total("gvt_rounds"));
    print_time_shares(file);
    json_t *worst = offenders();
    size_t index;
    json_array_foreach (worst, index, value)
        fprintf(file, "  %-11s %s (%" JSON_INTEGER_FORMAT ")\n", index ? "" : "most undone",
                json_string_value(json_object_get(value, "name")),
                json_integer_value(json_object_get(value, "rollbacks")));
    json_decref(worst);
}

/* Rate and efficiency are the first process's own: the others' counters are gathered only at the end. */
void show_progress(struct session *session)
{
    double now = seconds_now(), elapsed = now - session->began_at, gvt = weft_gvt(app.sim);
    if (now - session->shown_at < progress_seconds)
        return;
    char time[WEFT_TIME_SIZE];
    session->shown_at = now;
    session->progress_shown = true;
    fprintf(stderr, "\rcommitted %s  %.3g events/s%s  efficiency %.0f%%", session_time(session, gvt, time),
            total("events_committed") / elapsed, weft_processes(app.sim) > 1 ? " on rank 0" : "",
            100 * efficiency());
    if (isfinite(session->until) && gvt > session->began_from)
        fprintf(stderr, "  %.0f s left", elapsed * (session->until - gvt) / (gvt - session->began_from));
    fputs("\033[K", stderr);
}

void clear_progress(struct session *session)
{
    if (session->progress_shown)
        fputs("\r\033[K", stderr);
    session->progress_shown = false;
}
