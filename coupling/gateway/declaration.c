/* From a program's declaration to its atomic. */
#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "gateway/dialogue.h"
#include "gateway/gateway.h"

static const double usual_timeout = 30;

struct planning {
    weft_sim *sim;
    const weft_program *program;
    struct wc_dialogue *plan;
    struct wc_report report;
};

static size_t length_of(const char *const *list)
{
    size_t length = 0;
    while (list && list[length])
        length++;
    return length;
}

static void *reserve(struct planning *planning, size_t count, size_t size)
{
    return wc_reserve(planning->sim, count, size, &planning->report);
}

static bool copy_list(struct planning *planning, const char **copy, const char *const *list)
{
    for (; list && *list; list++, copy++) {
        *copy = wc_text(planning->sim, "%s", *list);
        if (!*copy)
            return wc_fault(&planning->report, "out of memory");
    }
    return true;
}

static bool is_program(const char *path)
{
    struct stat about;
    return path && !stat(path, &about) && S_ISREG(about.st_mode) && !access(path, X_OK);
}

/* As a shell in the program's folder would, but never by a relative entry of PATH. */
static bool find_program(struct planning *planning)
{
    struct wc_dialogue *plan = planning->plan;
    const char *name = *plan->command, *folder = planning->program->folder ? planning->program->folder : ".";
    char *absolute = reserve(planning, PATH_MAX, 1);
    if (!absolute)
        return false;
    plan->folder = realpath(folder, absolute);
    if (!plan->folder)
        return wc_fault(&planning->report, "cannot use the folder %.300s: %s", folder, strerror(errno));
    if (strchr(name, '/')) {
        plan->path = *name == '/' ? name : wc_text(planning->sim, "%s/%s", plan->folder, name);
        return is_program(plan->path) || wc_fault(&planning->report, "there is no such executable file");
    }
    const char *rest = getenv("PATH");
    for (rest = rest ? rest : "/usr/bin:/bin"; *rest; rest += strcspn(rest, ":"), rest += *rest == ':') {
        plan->path = wc_text(planning->sim, "%.*s/%s", (int)strcspn(rest, ":"), rest, name);
        if (*rest == '/' && is_program(plan->path))
            return true;
    }
    return wc_fault(&planning->report,
                    "there is no such program on the PATH; one beside the model is ./%.200s", name);
}

static bool name_numbers(struct planning *planning)
{
    const weft_program *program = planning->program;
    struct wc_dialogue *plan = planning->plan;
    plan->inputs = length_of(program->inputs);
    plan->outputs = length_of(program->outputs);
    size_t count = WC_FIRST_PORT + plan->inputs + plan->outputs;
    plan->names = reserve(planning, count, sizeof *plan->names);
    plan->initial = reserve(planning, count, sizeof *plan->initial);
    if (!plan->names || !plan->initial ||
        !copy_list(planning, plan->names, (const char *[]){"time", "next", "step", NULL}) ||
        !copy_list(planning, plan->names + WC_FIRST_PORT, program->inputs) ||
        !copy_list(planning, plan->names + WC_FIRST_PORT + plan->inputs, program->outputs))
        return false;
    for (size_t i = 0; i < count; i++)
        for (size_t earlier = 0; earlier < i; earlier++)
            if (!strcmp(plan->names[i], plan->names[earlier]))
                return wc_fault(&planning->report, "the name '%.200s' is taken by %s", plan->names[i],
                                earlier < WC_FIRST_PORT ? "the clock" : "another port");
    plan->initial[WC_STEP] = program->step / 1000;
    for (size_t i = 0; program->initial && i < plan->inputs; i++) {
        plan->initial[WC_FIRST_PORT + i] = program->initial[i];
        if (!isfinite(program->initial[i]))
            return wc_fault(&planning->report, "initial values must be finite");
    }
    return true;
}

enum use { TO_SEND, TO_READ, TO_SKIP };

static bool compile(struct planning *planning, const char *const *texts, enum use use, struct wc_line **lines)
{
    const struct wc_dialogue *plan = planning->plan;
    size_t first_output = WC_FIRST_PORT + plan->inputs, count = first_output + plan->outputs;
    const char **names = reserve(planning, count, sizeof *names);
    *lines = reserve(planning, length_of(texts), sizeof **lines);
    if (!names || !*lines)
        return false;
    for (size_t i = use == TO_SEND ? 0 : use == TO_READ ? first_output : count; i < count; i++)
        names[i] = plan->names[i];
    for (struct wc_line *line = *lines; texts && *texts; texts++, line++) {
        line->tokens =
            wc_compile_format(planning->sim, *texts, use != TO_SEND, names, count, &planning->report);
        if (!line->tokens || !copy_list(planning, &line->text, (const char *[]){*texts, NULL}))
            return false;
    }
    return true;
}

static bool mentions(const struct wc_line *lines, size_t number)
{
    for (; lines->tokens; lines++)
        for (const struct wc_token *token = lines->tokens; token->kind != WC_END; token++)
            if (token->kind == WC_NUMBER && token->which == number)
                return true;
    return false;
}

/* Without a step, an input that is never written is still of use: it starts an exchange. */
static bool check_ports(struct planning *planning)
{
    const struct wc_dialogue *plan = planning->plan;
    size_t first_output = WC_FIRST_PORT + plan->inputs;
    for (size_t i = WC_FIRST_PORT; i < first_output && planning->program->step > 0; i++)
        if (!mentions(plan->send, i))
            return wc_fault(&planning->report, "no line to send has the input {%.200s}", plan->names[i]);
    for (size_t i = first_output; i < first_output + plan->outputs; i++)
        if (!mentions(plan->read, i) && !mentions(plan->ready, i))
            return wc_fault(&planning->report, "no line to read has the output {%.200s}", plan->names[i]);
    return plan->inputs || planning->program->step > 0 ||
           wc_fault(&planning->report, "it needs a step, or an input to answer");
}

static bool list_ports(struct planning *planning, size_t first, size_t count, weft_port **ports)
{
    *ports = reserve(planning, count, sizeof **ports);
    for (size_t i = 0; *ports && i < count; i++)
        (*ports)[i] = (weft_port){planning->plan->names[first + i], NULL, sizeof(double)};
    return *ports;
}

weft_status wc_make_program(weft_sim *sim, const weft_program *program, struct wc_component *made)
{
    if (!length_of(program->command))
        return weft_raise(sim, WEFT_ERROR_USAGE, "a program needs a command");
    if (!(program->step >= 0 && program->timeout >= 0 && isfinite(program->step)))
        return weft_raise(sim, WEFT_ERROR_USAGE, "a program's step and timeout must not be negative");
    struct wc_dialogue *plan = weft_reserve(sim, NULL, sizeof *plan);
    if (!plan)
        return WEFT_ERROR_MEMORY;
    struct planning planning = {sim, program, plan};
    weft_port *inputs, *outputs;
    plan->timeout = program->timeout > 0 ? program->timeout : usual_timeout;
    plan->command = reserve(&planning, length_of(program->command), sizeof *plan->command);
    if (!plan->command || !copy_list(&planning, plan->command, program->command) ||
        !find_program(&planning) || !name_numbers(&planning) ||
        !compile(&planning, program->start, TO_SEND, &plan->start) ||
        !compile(&planning, program->ready, TO_READ, &plan->ready) ||
        !compile(&planning, program->send, TO_SEND, &plan->send) ||
        !compile(&planning, program->read, TO_READ, &plan->read) ||
        !compile(&planning, program->skip, TO_SKIP, &plan->skip) ||
        !compile(&planning, program->quit, TO_SEND, &plan->quit) || !check_ports(&planning) ||
        !list_ports(&planning, WC_FIRST_PORT, plan->inputs, &inputs) ||
        !list_ports(&planning, WC_FIRST_PORT + plan->inputs, plan->outputs, &outputs))
        return weft_raise(sim, WEFT_ERROR_USAGE, "%s: %s", *program->command, planning.report.error);
    /* It can be stepped to an input's time only if it is told how far to go. */
    struct wc_stepper stepper = {.sim = sim,
                                 .driver = &wc_program_driver,
                                 .plan = plan,
                                 .label = *plan->command,
                                 .outputs = plan->outputs,
                                 .step = program->step,
                                 .varies = mentions(plan->send, WC_NEXT) || mentions(plan->send, WC_STEP)};
    return wc_make_stepper(&stepper, "Program", inputs, outputs, made);
}

weft_model weft_add_program(weft_sim *sim, weft_devs *devs, weft_model parent, const char *name,
                            const weft_program *program)
{
    struct wc_component made;
    weft_mode host;
    weft_enter(&host);
    weft_status status = wc_make_program(sim, program, &made);
    weft_leave(&host);
    return wc_add(devs, parent, name, status, &made);
}
