/* On process 0: merges the tiles' committed reports of one step into an order that does not depend on the
 * tiles, and gives them to the observer, the trace and the log. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "space/changes.h"
#include "space/outcome.h"

enum { NUMBER_SIZE = 32 };

struct placed_note {
    const struct cd_space *space;
    struct cd_note note;
};

/* A space's tiles are numbered together, so its reports arrive together. The kernel keeps them in place
 * until the last report of the step, which is why these may point into them. */
struct cd_release {
    weft_cells *model;
    const struct cd_space *space;
    const weft_output *output;
    struct cd_changes changes;
    CD_ARRAY(const struct cd_record *) traces;
    CD_ARRAY(struct placed_note) notes;
    struct cd_bytes line;
    struct cd_map told;
};

void cd_release_begin(weft_cells *model)
{
    model->release = cd_new(&model->context, 1, sizeof *model->release);
    model->release->model = model;
}

/* Reports are released in the host's mode, whose locale may have decimal commas. */
static const char *number_text(double number, char text[NUMBER_SIZE])
{
    weft_mode host;
    weft_enter(&host);
    snprintf(text, NUMBER_SIZE, "%.15g", number);
    weft_leave(&host);
    return text;
}

static void print_number(struct cd_release *release, const char *before, double number)
{
    char text[NUMBER_SIZE];
    if (isnan(number))
        cd_print(&release->model->context, &release->line, "%s?", before);
    else
        cd_print(&release->model->context, &release->line, "%s%s", before, number_text(number, text));
}

static void print_rule(struct cd_release *release, const struct cd_space *space, uint32_t index)
{
    struct cd_context *context = &release->model->context;
    if (index == CD_NOT_A_RULE) {
        cd_print(context, &release->line, "%s", space->rule ? "the rule" : "an input");
        return;
    }
    const struct cd_rule *rule = &space->program.rules.items[index];
    const struct cd_rule_set *set = &space->program.sets.items[rule->set];
    // NOLINTNEXTLINE(clang-analyzer-core.*): every rule is in a set
    cd_print(context, &release->line, "rule %u of [%s]", index - set->first + 1, set->name);
}

static void print_place(struct cd_release *release, const struct cd_space *space, uint32_t cell,
                        const char *between)
{
    char name[CD_POSITION_SIZE], time[WEFT_TIME_SIZE];
    struct cd_point point = cd_point_of(space, cell);
    weft_format_time(release->output->time, time);
    cd_print(&release->model->context, &release->line, "%s%s%s", cd_cell_name(space, &point, name), between,
             time);
}

static int compare_traces(const void *left, const void *right)
{
    const struct cd_record *a = *(const struct cd_record *const *)left,
                           *b = *(const struct cd_record *const *)right;
    return (a->cell > b->cell) - (a->cell < b->cell);
}

static void tell_trace(struct cd_release *release, const struct cd_record *record)
{
    struct cd_context *context = &release->model->context;
    const struct cd_program *program = &release->space->program;
    const struct cd_rule *rule = record->index == CD_NOT_A_RULE ? NULL : &program->rules.items[record->index];
    const double *numbers = (const double *)(record + 1);
    size_t length = program->width > 1 ? (size_t)numbers[program->width - 1] : 0;
    release->line.count = 0;
    print_place(release, release->space, record->cell, " at ");
    cd_print(context, &release->line, rule ? ": " : ": no rule is true");
    if (rule) {
        print_rule(release, release->space, record->index);
        if (rule->results.count) {
            cd_print(context, &release->line,
                     " gives %s = ", program->ports.items[rule->results.items[0].target]);
            for (size_t i = 0; i < length || !i; i++)
                print_number(release, i ? ", " : length ? "[" : "", numbers[i]);
            cd_print(context, &release->line, "%s%s", length ? "]" : "",
                     rule->results.count > 1 ? " and more" : "");
        }
        print_number(release, ", delay ", numbers[program->width]);
    }
    release->model->trace(release->model->trace_context, release->line.items);
}

static void finish_space(struct cd_release *release)
{
    weft_cells *model = release->model;
    if (release->changes.reports.count && model->observer)
        cd_tell_changes(&release->changes, release->space, release->output->time);
    if (release->traces.count)
        qsort(release->traces.items, release->traces.count, sizeof(struct cd_record *), compare_traces);
    for (size_t i = 0; i < release->traces.count && model->trace; i++)
        tell_trace(release, release->traces.items[i]);
    release->changes.reports.count = release->changes.list.count = release->traces.count = 0;
}

static void word_note(struct cd_release *release, const struct cd_space *space, const struct cd_note *note)
{
    struct cd_context *context = &release->model->context;
    struct cd_bytes *line = &release->line;
    const struct cd_program *program = &space->program;
    const struct cd_rule_set *set = note->kind == CD_NO_RULE ? &program->sets.items[note->rule] : NULL;
    char where[512];
    cd_locate(context,
              set                           ? set->at
              : note->rule == CD_NOT_A_RULE ? NULL
                                            : program->rules.items[note->rule].at,
              where, sizeof where);
    line->count = 0;
    cd_print(context, line, "%s%s%s", where, *where ? ": " : "", note->kind < CD_NO_RULE ? "" : "warning: ");
    if (set)
        cd_print(context, line, "no rule of [%s] is true, so the cell is left alone; first for ", set->name);
    else
        print_rule(release, space, note->rule);
    if (note->kind == CD_OVERLAP) {
        cd_print(context, line, " and ");
        print_rule(release, space, note->other);
        cd_print(context, line, " are true together; first for ");
    } else if (note->kind == CD_BAD_DELAY) {
        print_number(release,
                     isnan(note->value) ? " gives an undefined delay, " : " gives a negative delay, ",
                     note->value);
        cd_print(context, line, ", for ");
    } else if (note->kind == CD_ENDLESS_LOOP) {
        cd_print(
            context, line,
            " is in a zero-delay loop that has not ended within the limit of %llu steps (max-steps), for ",
            (unsigned long long)release->model->max_steps);
    } else if (note->kind == CD_BAD_INPUT) {
        cd_print(context, line, " of %zu bytes is neither a number nor a tuple that fits, on port %s of ",
                 (size_t)note->value, program->inputs.items[note->other]);
    }
    print_place(release, space, note->cell, " at ");
}

/* Warnings first, as an error ends the run. */
static int compare_notes(const void *left, const void *right)
{
    const struct placed_note *a = left, *b = right;
    uint32_t first[] = {a->note.kind < CD_NO_RULE, a->space->index, a->note.cell, a->note.kind,
                        a->note.other};
    uint32_t second[] = {b->note.kind < CD_NO_RULE, b->space->index, b->note.cell, b->note.kind,
                         b->note.other};
    for (size_t i = 0; i < sizeof first / sizeof *first; i++)
        if (first[i] != second[i])
            return first[i] < second[i] ? -1 : 1;
    return 0;
}

static void tell_notes(struct cd_release *release)
{
    struct cd_context *context = &release->model->context;
    if (release->notes.count)
        qsort(release->notes.items, release->notes.count, sizeof *release->notes.items, compare_notes);
    for (size_t i = 0; i < release->notes.count; i++) {
        const struct placed_note *placed = &release->notes.items[i];
        uint32_t key[] = {placed->space->index, placed->note.kind, placed->note.rule, placed->note.other};
        if ((*cd_map_slot(context, &release->told, key, sizeof key))++)
            continue;
        word_note(release, placed->space, &placed->note);
        if (placed->note.kind < CD_NO_RULE)
            weft_abort(context->sim, WEFT_ERROR_MODEL, "%s", release->line.items);
        else
            weft_log(context->sim, "%s", release->line.items);
    }
    release->notes.count = 0;
}

struct arrival {
    struct cd_release *release;
    const struct cd_space *space;
};

static void take_report(void *argument)
{
    struct cd_release *release = ((struct arrival *)argument)->release;
    const struct cd_space *space = ((struct arrival *)argument)->space;
    struct cd_context *context = &release->model->context;
    const struct cd_report *report = release->output->data;
    const char *at = (const char *)(report + 1), *end = (const char *)report + release->output->size;
    if (release->space != space)
        finish_space(release);
    release->space = space;
    if (report->kind == CD_REPORT_CHANGES)
        CD_PUSH(context, release->changes.reports, ((struct cd_run){at, end}));
    else if (report->kind == CD_REPORT_NOTES)
        CD_PUSH(context, release->notes, ((struct placed_note){space, *(const struct cd_note *)at}));
    for (; report->kind == CD_REPORT_TRACE && at < end;
         at += sizeof(struct cd_record) + (space->program.width + 1) * sizeof(double))
        CD_PUSH(context, release->traces, (const struct cd_record *)at);
    if (release->output->last) {
        finish_space(release);
        tell_notes(release);
    }
}

void cd_release(void *space, const weft_output *output)
{
    weft_cells *model = ((struct cd_space *)space)->model;
    model->release->output = output;
    if (!cd_try(&model->context, take_report, &(struct arrival){model->release, space}))
        weft_abort(model->context.sim, model->context.status, "%s", model->context.first_error);
}
