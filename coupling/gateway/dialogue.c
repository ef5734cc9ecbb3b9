#include "gateway/dialogue.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/child.h"

static const double seconds_to_quit = 2;

struct program {
    const struct wc_dialogue *plan;
    struct wc_child child;
    bool failed;
    bool *was_read; /* for each number */
    double numbers[];
};

static bool is_skipped(struct program *program, const char *line)
{
    for (const struct wc_line *skip = program->plan->skip; skip->tokens; skip++)
        if (wc_match_line(skip->tokens, line, program->numbers))
            return true;
    return !line[strspn(line, " \t\r")];
}

/* A program may greet as it likes, so nothing is nonsense until it is ready. */
static bool await(struct program *program, const struct wc_line *pattern, bool greeting)
{
    for (;;) {
        const char *line = wc_child_read(&program->child, pattern->text);
        if (!line)
            return false;
        if (wc_match_line(pattern->tokens, line, program->numbers))
            break;
        if (!greeting && !is_skipped(program, line))
            return wc_child_blame(&program->child, "its answer is not like \"%.200s\"", pattern->text);
    }
    for (const struct wc_token *token = pattern->tokens; token->kind != WC_END; token++)
        if (token->kind == WC_NUMBER)
            program->was_read[token->which] = true;
    return true;
}

static bool exchange(struct program *program, const struct wc_line *lines, const struct wc_line *patterns,
                     double seconds)
{
    char *text = NULL;
    size_t size = 0;
    FILE *file = open_memstream(&text, &size);
    for (; file && lines->tokens; lines++)
        wc_write_line(lines->tokens, program->numbers, file);
    bool done = (file && !fclose(file)) || wc_fault(program->child.report, "out of memory");
    if (done)
        wc_child_send(&program->child, text, size, seconds);
    for (const struct wc_line *pattern = patterns; done && pattern && pattern->tokens; pattern++)
        done = await(program, pattern, patterns == program->plan->ready);
    done = done && wc_child_flush(&program->child);
    wc_child_send(&program->child, NULL, 0, 0);
    free(text);
    program->failed = !done;
    return done;
}

static void program_close(void *simulator)
{
    struct program *program = simulator;
    bool polite = !program->failed && exchange(program, program->plan->quit, NULL, seconds_to_quit);
    wc_child_stop(&program->child, polite ? seconds_to_quit : 0);
    free(program);
}

static void *program_open(const void *given, struct wc_report *report)
{
    const struct wc_dialogue *plan = given;
    size_t count = WC_FIRST_PORT + plan->inputs + plan->outputs;
    struct program *program = calloc(1, sizeof *program + count * (sizeof(double) + sizeof(bool)));
    if (!program) {
        wc_fault(report, "out of memory");
        return NULL;
    }
    program->plan = plan;
    program->child.report = report;
    program->was_read = (bool *)(program->numbers + count);
    memcpy(program->numbers, plan->initial, count * sizeof(double));
    int error = wc_spawn(&program->child.process, plan->path, plan->command, plan->folder);
    if (error)
        wc_fault(report, "cannot start it: %s", strerror(error));
    program->failed = error || !exchange(program, plan->start, plan->ready, plan->timeout);
    if (!program->failed)
        return program;
    program_close(program);
    return NULL;
}

static bool program_set(void *simulator, size_t input, const double *value, size_t doubles)
{
    (void)doubles;
    struct program *program = simulator;
    program->numbers[WC_FIRST_PORT + input] = *value;
    return isfinite(*value) ||
           wc_fault(program->child.report, "its input %s was given a value that is %s",
                    program->plan->names[WC_FIRST_PORT + input], isnan(*value) ? "undefined" : "infinite");
}

static bool program_step(void *simulator, double from, double to, double length, bool *ended)
{
    struct program *program = simulator;
    *ended = false;
    program->numbers[WC_TIME] = from;
    program->numbers[WC_NEXT] = to;
    program->numbers[WC_STEP] = length;
    return exchange(program, program->plan->send, program->plan->read, program->plan->timeout);
}

static bool program_get(void *simulator, size_t output, struct wc_numbers *value)
{
    struct program *program = simulator;
    size_t index = WC_FIRST_PORT + program->plan->inputs + output;
    return !program->was_read[index] || wc_push(value, program->numbers[index]) ||
           wc_fault(program->child.report, "out of memory");
}

const struct wc_driver wc_program_driver = {program_open, program_close, program_set, program_step,
                                            program_get};
