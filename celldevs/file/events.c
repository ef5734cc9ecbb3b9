/* The events file: `time port value` a line. */
#include <string.h>

#include "file/loader.h"
#include "text/source.h"

struct event_line {
    weft_cells *model;
    struct cd_scan line;
};

static void read_event(void *argument)
{
    weft_cells *model = ((struct event_line *)argument)->model;
    struct cd_scan *line = &((struct event_line *)argument)->line;
    const struct cd_component *top = cd_find_component(model, "top");
    const struct cd_names *inputs = &top->inputs;
    struct cd_event event = {.time = cd_time(line)};
    cd_peek(line);
    const char *at = line->at, *name = cd_name(line, "the name of an input port");
    if (cd_find_name(inputs, name) == inputs->count &&
        cd_find_name(&top->outputs, name) < top->outputs.count) {
        cd_warning(line->context, at, "'%s' is an output port of top, so this event goes nowhere", name);
        return;
    }
    size_t port = cd_need_name(line->context, at, inputs, name, "input port of top");
    event.port = inputs->items[port];
    event.value = cd_read_value(model, line);
    cd_accept(line, ";");
    if (cd_peek(line))
        cd_unexpected(line, "the end of the line, as an event is: time port value");
    weft_identify(line->context->sim, (double[]){event.time, (double)port}, 2 * sizeof(double));
    CD_PUSH(line->context, model->events, event);
}

void cd_load_events(void *argument)
{
    weft_cells *model = argument;
    struct cd_context *context = &model->context;
    const struct cd_text *file = cd_read_named(context, model->path, model->options.events);
    struct cd_scan text = cd_scan_text(context, file), line;
    while (cd_next_line(&text, &line))
        if (cd_peek(&line))
            cd_try(context, read_event, &(struct event_line){model, line});
    if (!model->events.count && !context->errors)
        cd_warning(context, file->data, "this file has no events");
}
