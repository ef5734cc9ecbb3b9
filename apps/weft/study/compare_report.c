/* A comparison as a table, as CSV, and as a page whose plots are plain SVG. */
#include <math.h>

#include "study/compare.h"

enum { LEFT = 56, RIGHT = 372, TOP = 12, BOTTOM = 236 };

static const char *const colours[] = {"#0072b2", "#e69f00", "#009e73", "#d55e00",
                                      "#cc79a7", "#56b4e9", "#332288", "#999933"};
static const char efficiency_note[] =
    "Efficiency is the share of processed events that were not rolled back. Intervals are 95%.";

#define EACH_TRIAL(trial, comparison)                                                                        \
    for (const struct trial *trial = (comparison)->trials;                                                   \
         (trial) < (comparison)->trials + (comparison)->trial_count; (trial)++)

static bool is_crowded(const struct comparison *comparison, const struct trial *trial)
{
    return !comparison->modelled && trial->ranks > comparison->cores;
}

static const char *caveat(const struct comparison *comparison)
{
    EACH_TRIAL (trial, comparison)
        if (is_crowded(comparison, trial))
            return format_text(
                "* Ranks outnumber the %zu cores: these times measure sharing a core, not the protocol.",
                comparison->cores);
    return comparison->modelled ? "Times are modelled on the virtual cluster, not measured."
                                : "Times are measured, without set-up.";
}

static const char *verdict(const struct comparison *comparison)
{
    return comparison->agreed ? format_text("All digests agree: %s.", comparison->trials->digest)
                              : "THE DIGESTS DO NOT AGREE.";
}

static const char *figure_name(const struct comparison *comparison, enum figure figure)
{
    static const char *const names[] = {"seconds", "speed-up", "efficiency", "rollbacks"};
    return figure == SECONDS && comparison->modelled ? "modelled seconds" : names[figure];
}

static const char *figure_text(const struct samples *samples, enum figure figure)
{
    double margin = samples_margin(samples);
    int decimals = figure == ROLLBACKS                      ? 0
                   : figure == SECONDS && samples->mean > 0 ? (int)fmax(2 - floor(log10(samples->mean)), 0)
                                                            : 2;
    return format_text(isnan(margin) ? "%.*f" : "%.*f +- %.*f", decimals, samples_mean(samples), decimals,
                       margin);
}

void compare_print_table(const struct comparison *comparison, FILE *file)
{
    fprintf(file, "%s, %zu repeat(s)\n%-14s %6s", comparison->title, comparison->repeats, "protocol",
            "ranks");
    for (enum figure figure = SECONDS; figure < FIGURES; figure++)
        fprintf(file, " %*s", figure == SECONDS ? 22 : 16, figure_name(comparison, figure));
    EACH_TRIAL (trial, comparison) {
        fprintf(file, "\n%-14s %5zu%c", trial->protocol->name, trial->ranks,
                is_crowded(comparison, trial) ? '*' : ' ');
        for (enum figure figure = SECONDS; figure < FIGURES; figure++)
            fprintf(file, " %*s", figure == SECONDS ? 22 : 16, figure_text(&trial->figures[figure], figure));
        fprintf(file, comparison->agreed ? "%.0s" : "  %s", trial->digest);
    }
    fprintf(file, "\n%s\n%s\n%s\n", verdict(comparison), efficiency_note, caveat(comparison));
}

void compare_write_csv(const struct comparison *comparison, FILE *file)
{
    fputs("protocol,ranks,repeats,modelled,ranks_outnumber_cores,digest,seconds,seconds_margin,speed_up,"
          "speed_up_margin,"
          "efficiency,efficiency_margin,rollbacks,rollbacks_margin\n",
          file);
    EACH_TRIAL (trial, comparison) {
        char mean[NUMBER_SIZE], margin[NUMBER_SIZE];
        write_csv_text(file, trial->protocol->name);
        fprintf(file, ",%zu,%zu,%s,%s,%s", trial->ranks, comparison->repeats,
                comparison->modelled ? "TRUE" : "FALSE", is_crowded(comparison, trial) ? "TRUE" : "FALSE",
                trial->digest);
        for (enum figure figure = SECONDS; figure < FIGURES; figure++)
            fprintf(file, ",%s,%s", exact_number(samples_mean(&trial->figures[figure]), mean),
                    exact_number(samples_margin(&trial->figures[figure]), margin));
        putc('\n', file);
    }
}

struct axes {
    double least_log, most_log, top; /* ranks are on a logarithmic axis */
    size_t protocols;
};

/* Protocols are nudged apart, so that their error bars do not hide each other. */
static double plot_x(const struct axes *axes, size_t ranks, double nudge)
{
    double span = axes->most_log - axes->least_log,
           share = span > 0 ? (log2((double)ranks) - axes->least_log) / span : 0.5;
    return LEFT + 24 + share * (RIGHT - LEFT - 48) + nudge * (span > 0 ? 4 : 28);
}

static double plot_y(const struct axes *axes, double value)
{
    return BOTTOM - fmin(fmax(value / axes->top, 0), 1) * (BOTTOM - TOP);
}

static struct axes write_axes(const struct comparison *comparison, enum figure figure, FILE *file)
{
    struct axes axes = {INFINITY, 0, 1e-12, 0};
    EACH_TRIAL (trial, comparison) {
        const struct samples *samples = &trial->figures[figure];
        axes.top = fmax(axes.top, fmin(samples->mean + fmax(samples_margin(samples), 0),
                                       figure == EFFICIENCY ? 1 : 2 * samples->mean));
        if (trial == comparison->trials)
            continue;
        axes.least_log = fmin(axes.least_log, log2((double)trial->ranks));
        axes.most_log = fmax(axes.most_log, log2((double)trial->ranks));
        axes.protocols += trial->protocol != trial[-1].protocol;
    }
    double unit = pow(10, floor(log10(axes.top))), tick = unit / (axes.top <= 2 * unit   ? 5
                                                                  : axes.top <= 5 * unit ? 2
                                                                                         : 1);
    int ticks = isfinite(axes.top) ? (int)ceil(axes.top / tick - 1e-9) : 0;
    axes.top = ticks * tick;
    for (int i = 0; i <= ticks; i++)
        fprintf(file,
                "<path d=\"M%d %.1fH%d\" stroke=\"#e4e8eb\"/><text x=\"%d\" y=\"%.1f\" "
                "text-anchor=\"end\">%.3g</text>\n",
                LEFT, plot_y(&axes, i * tick), RIGHT, LEFT - 6, plot_y(&axes, i * tick) + 4, i * tick);
    EACH_TRIAL (trial, comparison)
        if (trial > comparison->trials && trial->protocol == comparison->trials[1].protocol)
            fprintf(file, "<text x=\"%.1f\" y=\"%d\" text-anchor=\"middle\">%zu%s</text>",
                    plot_x(&axes, trial->ranks, 0), BOTTOM + 17, trial->ranks,
                    is_crowded(comparison, trial) ? "*" : "");
    fprintf(file, "<text x=\"%d\" y=\"%d\" text-anchor=\"middle\">ranks</text>\n", (LEFT + RIGHT) / 2,
            BOTTOM + 35);
    return axes;
}

static void write_plot(const struct comparison *comparison, enum figure figure, FILE *file)
{
    fprintf(file, "<figure><figcaption>%s%s</figcaption><svg viewBox=\"0 0 380 280\" role=\"img\">\n",
            figure_name(comparison, figure), figure == SPEED_UP ? " over sequential" : "");
    struct axes axes = write_axes(comparison, figure, file);
    fprintf(file, "<path d=\"M%d %.1fH%d\" stroke=\"#1d2329\" stroke-dasharray=\"5 4\"/>\n", LEFT,
            plot_y(&axes, comparison->trials->figures[figure].mean), RIGHT);
    size_t index = 0;
    for (const struct trial *trial = comparison->trials + 1;
         trial < comparison->trials + comparison->trial_count; trial++) {
        bool continues = trial->protocol == trial[-1].protocol;
        index += !continues;
        double nudge = (double)index - (double)(axes.protocols + 1) / 2,
               x = plot_x(&axes, trial->ranks, nudge);
        double mean = trial->figures[figure].mean, margin = fmax(samples_margin(&trial->figures[figure]), 0);
        const char *colour = colours[(index - 1) % COUNT_OF(colours)];
        fprintf(file,
                "<g stroke=\"%s\" fill=\"%s\"><circle cx=\"%.1f\" cy=\"%.1f\" r=\"3\"/><path d=\"M%.1f "
                "%.1fh6m-3 0V%.1fm-3 0h6\"/>",
                colour, colour, x, plot_y(&axes, mean), x - 3, plot_y(&axes, mean - margin),
                plot_y(&axes, mean + margin));
        if (continues)
            fprintf(file, "<path stroke-width=\"2\" d=\"M%.1f %.1fL%.1f %.1f\"/>",
                    plot_x(&axes, trial[-1].ranks, nudge), plot_y(&axes, trial[-1].figures[figure].mean), x,
                    plot_y(&axes, mean));
        fputs("</g>\n", file);
    }
    fputs("</svg></figure>\n", file);
}

static void write_page_table(const struct comparison *comparison, FILE *file)
{
    fputs("<table><tr><th>protocol</th><th>ranks</th>", file);
    for (enum figure figure = SECONDS; figure < FIGURES; figure++)
        fprintf(file, "<th>%s</th>", figure_name(comparison, figure));
    fputs("<th>digest</th></tr>\n", file);
    EACH_TRIAL (trial, comparison) {
        fputs("<tr><td>", file);
        write_html_text(file, trial->protocol->name);
        fprintf(file, "</td><td>%zu%s</td>", trial->ranks, is_crowded(comparison, trial) ? "*" : "");
        for (enum figure figure = SECONDS; figure < FIGURES; figure++)
            fprintf(file, "<td>%s</td>", figure_text(&trial->figures[figure], figure));
        fprintf(file, "<td>%s</td></tr>\n", trial->digest);
    }
    fputs("</table>\n", file);
}

void compare_write_page(const struct comparison *comparison, FILE *file)
{
    fputs(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><link rel=\"icon\" href=\"data:,\">"
        "<title>Weft comparison</title><style>\n"
        "body{font:15px/1.4 system-ui,sans-serif;color:#1d2329;max-width:1180px;margin:1.2rem auto;padding:0 "
        "1rem}\n"
        "h1{font-size:1.25rem}main{display:flex;flex-wrap:wrap}figure{flex:1 1 300px;margin:0 .5rem 1rem 0}\n"
        "figcaption{font-weight:600}text{font-size:12px;fill:#5b6670}b{margin:0 .3rem 0 1rem}\n"
        "table{border-collapse:collapse;font-variant-numeric:tabular-nums}\n"
        "td,th{padding:.2rem .8rem;text-align:right;border-bottom:1px solid "
        "#e4e8eb}tr>:first-child{text-align:left}\n"
        "</style></head><body>\n<h1>",
        file);
    write_html_text(file, comparison->title);
    fprintf(file, "</h1>\n<p>%s %zu repeat(s). %s %s</p>\n<p>- - sequential", verdict(comparison),
            comparison->repeats, efficiency_note, caveat(comparison));
    size_t index = 0;
    EACH_TRIAL (trial, comparison) {
        if (trial == comparison->trials || trial->protocol == trial[-1].protocol)
            continue;
        fprintf(file, "<b style=\"color:%s\">&#9679;</b>", colours[index++ % COUNT_OF(colours)]);
        write_html_text(file, trial->protocol->name);
    }
    fputs("</p>\n<main>\n", file);
    for (enum figure figure = SECONDS; figure < ROLLBACKS; figure++)
        write_plot(comparison, figure, file);
    fputs("</main>\n", file);
    write_page_table(comparison, file);
    fputs("</body></html>\n", file);
}
