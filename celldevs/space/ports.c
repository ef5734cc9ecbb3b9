/* Cells' linked ports: values in from the DEVS model and out to it. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "space/outcome.h"

static int compare_terminals(const void *left, const void *right)
{
    const struct cd_terminal *a = left, *b = right;
    if (a->tile != b->tile)
        return a->tile < b->tile ? -1 : 1;
    if (a->cell != b->cell)
        return a->cell < b->cell ? -1 : 1;
    return (a->name > b->name) - (a->name < b->name);
}

static void bind(struct cd_space *space, struct cd_terminals *terminals, bool input)
{
    for (size_t i = 0; i < terminals->count; i++) {
        struct cd_point point = cd_point_of(space, terminals->items[i].cell);
        terminals->items[i].tile = cd_tile_at(space, &point);
    }
    if (terminals->count)
        qsort(terminals->items, terminals->count, sizeof *terminals->items, compare_terminals);
    for (uint32_t i = (uint32_t)terminals->count; i--;) {
        const struct cd_terminal *terminal = &terminals->items[i];
        struct cd_tile *tile = &space->layout->tiles[terminal->tile];
        *(input ? &tile->first_inlet : &tile->first_outlet) = i;
        ++*(input ? &tile->inlets : &tile->outlets);
        cd_check(&space->model->context, NULL,
                 weft_devs_bind(space->model->devs, terminal->model,
                                space->layout->first_object + terminal->tile, i));
    }
}

void cd_bind_terminals(struct cd_space *space)
{
    bind(space, &space->inlets, true);
    bind(space, &space->outlets, false);
}

struct range {
    const struct cd_terminal *at, *end;
};

static struct range terminals_of(const struct cd_work *work, uint32_t cell, bool input)
{
    const struct cd_tile *tile = work->tile;
    size_t count = input ? tile->inlets : tile->outlets;
    if (!count)
        return (struct range){NULL, NULL};
    const struct cd_terminal *first = input ? work->space->inlets.items + tile->first_inlet
                                            : work->space->outlets.items + tile->first_outlet;
    struct range range = {first, first + count};
    while (range.at < range.end) {
        const struct cd_terminal *middle = range.at + (range.end - range.at) / 2;
        range =
            middle->cell < cell ? (struct range){middle + 1, range.end} : (struct range){range.at, middle};
    }
    while (range.end < first + count && range.end->cell == cell)
        range.end++;
    return range;
}

static const struct cd_terminal *find_terminal(const struct cd_work *work, size_t slot, size_t name,
                                               bool input)
{
    for (struct range range = terminals_of(work, cd_cell_in(work, slot), input); range.at != range.end;
         range.at++)
        if (range.at->name == name)
            return range.at;
    return NULL;
}

static double *last_input(const struct cd_work *work, const struct cd_terminal *inlet)
{
    size_t index = (size_t)(inlet - work->space->inlets.items) - work->tile->first_inlet;
    return cd_plane(work, work->layout->planes) + index * work->space->program.width;
}

double cd_port_value(const struct cd_work *work, size_t slot, uint32_t name, size_t part)
{
    const struct cd_terminal *inlet =
        name == CD_THIS_PORT ? work->this_port : find_terminal(work, slot, name, true);
    return inlet ? last_input(work, inlet)[part]
                 : cd_value_part(&(struct cd_value){NAN, NULL, 0}, part, work->space->program.width);
}

static const weft_devs_message *message_of(const weft_event *event)
{
    return event->data;
}

/* The DEVS order of a bag, which unlike the kernel's does not depend on the tiles. */
static int compare_inputs(const void *left, const void *right)
{
    const weft_event *a = *(const weft_event *const *)left, *b = *(const weft_event *const *)right;
    if (message_of(a)->source != message_of(b)->source)
        return message_of(a)->source < message_of(b)->source ? -1 : 1;
    return (a > b) - (a < b);
}

static void store_input(struct cd_work *work, const struct cd_terminal *inlet, const weft_event *event)
{
    size_t width = work->space->program.width, size = event->size - sizeof(weft_devs_message);
    const double *numbers = (const double *)(message_of(event) + 1);
    if (!size || size % sizeof(double) || size / sizeof(double) > width) {
        cd_note(work, (struct cd_note){CD_BAD_INPUT, inlet->cell, CD_NOT_A_RULE, inlet->name, (double)size});
        return;
    }
    struct cd_value value = {numbers[0], numbers, size / sizeof(double) - 1};
    double *stored = last_input(work, inlet);
    cd_will_write(work, stored, width);
    for (size_t part = 0; part < width; part++)
        stored[part] = cd_value_part(&value, part, width);
}

static size_t slot_of(const struct cd_work *work, const struct cd_terminal *inlet)
{
    struct cd_box box = cd_tile_box(work->space, inlet->tile);
    struct cd_point point = cd_point_of(work->space, inlet->cell);
    return cd_slot_at(work->space, &box, &point);
}

/* A cell evaluates once a cycle. If it has inputs, that is for the last of them, in place of its local rules.
 */
void cd_take_inputs(struct cd_work *work)
{
    const struct cd_terminal *inlets = work->space->inlets.items;
    work->inputs.count = 0;
    for (size_t i = 0; i < work->event_count; i++)
        if (work->events[i].size >= sizeof(weft_devs_message) &&
            message_of(&work->events[i])->tag - work->tile->first_inlet < work->tile->inlets)
            CD_PUSH(&work->space->model->context, work->inputs, &work->events[i]);
    if (!work->inputs.count)
        return;
    const weft_event **inputs = work->inputs.items;
    qsort(inputs, work->inputs.count, sizeof(const weft_event *), compare_inputs);
    for (size_t i = 0; i < work->inputs.count; i++)
        store_input(work, &inlets[message_of(inputs[i])->tag], inputs[i]);
    for (size_t i = work->inputs.count; i--;) {
        const struct cd_terminal *inlet = &inlets[message_of(inputs[i])->tag];
        size_t slot = slot_of(work, inlet);
        if (!cd_test_bit(work->seen.bits, slot))
            cd_evaluate_input(work, inlet, slot, last_input(work, inlet));
        cd_mark(&work->seen, slot);
    }
    for (size_t i = 0; i < work->awake.count; i++)
        work->awake.items[i].cells &= ~work->seen.bits[work->awake.items[i].word];
    cd_marks_clear(&work->seen);
}

static void route(struct cd_work *work, const struct cd_terminal *outlet, const double *value)
{
    size_t width = work->space->program.width;
    double tuple[CD_LONGEST_TUPLE + 1];
    size_t length =
        width > 1 && value[width - 1] >= 1 && value[width - 1] < (double)width ? (size_t)value[width - 1] : 0;
    memcpy(tuple, value, length * sizeof *value);
    tuple[length] = length ? (double)length : value[0];
    weft_devs_route(work->space->model->devs, work->self, outlet->model, tuple, (length + 1) * sizeof *value);
}

void cd_route_output(struct cd_work *work, uint32_t cell, size_t port, const double *value)
{
    for (struct range range = terminals_of(work, cell, false); range.at != range.end; range.at++)
        if (range.at->port == port)
            route(work, range.at, value);
}

/* A send is made in a transition step, so it goes out in the next output step. A cell that has no link on
 * the port sends to nobody. */
void cd_queue_send(struct cd_work *work, size_t slot, size_t name, const double *value)
{
    const struct cd_terminal *outlet = find_terminal(work, slot, name, false);
    size_t width = work->space->program.width;
    if (!outlet)
        return;
    struct cd_record record = {outlet->cell, (uint32_t)(outlet - work->space->outlets.items)};
    memcpy(cd_add_record(work, &work->sends, record, width), value, width * sizeof *value);
}

void cd_route_sends(struct cd_work *work, const weft_event *event)
{
    _Static_assert(sizeof(struct cd_report) == sizeof(weft_devs_message), "records start at the same place");
    size_t size = sizeof(struct cd_record) + work->space->program.width * sizeof(double);
    for (size_t at = sizeof(weft_devs_message); at + size <= event->size; at += size) {
        const struct cd_record *record = (const struct cd_record *)((const char *)event->data + at);
        if (record->index < work->space->outlets.count)
            route(work, &work->space->outlets.items[record->index], (const double *)(record + 1));
    }
}
