/* CD++'s four built-in atomics. */
#include <math.h>
#include <string.h>

#include "file/loader.h"

/* The jobs of a Queue, or the one of a CPU, are values of any size, each after its size and padded. */
struct station {
    double wait; /* until the next output */
    char *jobs;
    size_t head, used, capacity;
};

struct parameters {
    const struct cd_function *distribution; /* NULL for a constant */
    double a, b;
    double initial, increment;
    double period, unit;
};

static const weft_port out_port[] = {{"out", NULL, 0}, {0}};

/* Each of these states begins with its `wait`. */
static double time_to_wait(const void *state)
{
    return *(const double *)state;
}

static void rest(weft_object *self, void *state)
{
    weft_will_write(self, state, sizeof(double));
    *(double *)state = INFINITY;
}

static size_t job_size(size_t value_size)
{
    return sizeof(size_t) + (value_size + 7) / 8 * 8;
}

static char *make_room(weft_object *self, struct station *station, size_t size)
{
    if (station->used + size > station->capacity) {
        size_t held = station->used - station->head;
        char *jobs = weft_alloc(self, 2 * (held + size));
        if (!jobs)
            return NULL;
        if (held)
            memcpy(jobs, station->jobs + station->head, held);
        weft_free(self, station->jobs);
        station->jobs = jobs;
        station->head = 0;
        station->used = held;
        station->capacity = 2 * (held + size);
    }
    weft_will_write(self, station->jobs + station->used, size);
    station->used += size;
    return memset(station->jobs + station->used - size, 0, size);
}

static void add_job(weft_object *self, struct station *station, const weft_input *input)
{
    char *job = make_room(self, station, job_size(input->size));
    if (!job)
        return;
    memcpy(job, &input->size, sizeof input->size);
    memcpy(job + sizeof input->size, input->data, input->size);
}

static size_t first_value_size(const struct station *station)
{
    return *(const size_t *)(station->jobs + station->head);
}

static void output_job(weft_object *self, const void *state)
{
    const struct station *station = state;
    if (station->head < station->used)
        weft_devs_put(self, 0, station->jobs + station->head + sizeof(size_t), first_value_size(station));
}

static void station_pack(const void *parameters, const void *state, weft_writer *writer)
{
    (void)parameters;
    const struct station *station = state;
    weft_write(writer, &station->wait, sizeof station->wait);
    if (station->head < station->used)
        weft_write(writer, station->jobs + station->head, station->used - station->head);
}

static bool station_unpack(weft_object *self, void *state, const void *data, size_t size)
{
    struct station *station = state;
    if (size < sizeof station->wait || size % 8)
        return false;
    memcpy(&station->wait, data, sizeof station->wait);
    for (size_t at = sizeof station->wait; at < size;) {
        const size_t *job = (const size_t *)((const char *)data + at);
        if (*job > size - at - sizeof *job)
            return false;
        add_job(self, station, &(weft_input){0, job + 1, *job});
        at += job_size(*job);
    }
    return true;
}

static void configure_distribution(weft_settings *settings, void *target)
{
    static const struct {
        const char *name, *first, *second;
    } kinds[] = {{"constant", "value", NULL},
                 {"normal", "mean", "deviation"},
                 {"exponential", "mean", NULL},
                 {"poisson", "mean", NULL},
                 {"chi", "degreesfreedom", NULL}};
    struct parameters *parameters = target;
    const char *name = weft_setting_word(settings, "distribution", NULL);
    for (size_t i = 0; name && i < sizeof kinds / sizeof *kinds; i++) {
        if (strcmp(name, kinds[i].name) != 0)
            continue;
        parameters->distribution = cd_find_function(cd_distributions, name);
        parameters->a = weft_setting_number(settings, kinds[i].first, NAN);
        parameters->b = kinds[i].second ? weft_setting_number(settings, kinds[i].second, NAN) : 0;
        if (parameters->b < 0 || (i > 1 && parameters->a <= 0))
            weft_setting_refuse(settings, kinds[i].second ? kinds[i].second : kinds[i].first,
                                "is too small for this distribution");
        return;
    }
    if (name)
        weft_setting_refuse(settings, "distribution",
                            "must be constant, normal, exponential, poisson or chi");
}

/* Drawn in seconds, and rounded: 1.001 s must not become 1,000 ms through the error of a product. */
static double draw_gap(weft_object *self)
{
    const struct parameters *parameters = weft_devs_parameters(self);
    struct cd_dice dice = {.object = self};
    double seconds = parameters->distribution
                         ? cd_apply(parameters->distribution, &dice, parameters->a, parameters->b)
                         : parameters->a;
    return round(fabs(seconds) * 1000);
}

static void configure_generator(weft_settings *settings, void *target)
{
    struct parameters *parameters = target;
    configure_distribution(settings, parameters);
    parameters->initial = weft_setting_number(settings, "initial", 0);
    parameters->increment = weft_setting_number(settings, "increment", 1);
}

struct generator {
    double wait, outputs;
};

static void generator_output(weft_object *self, const void *state)
{
    const struct parameters *parameters = weft_devs_parameters(self);
    double value = parameters->initial + ((const struct generator *)state)->outputs * parameters->increment;
    weft_devs_put(self, 0, &value, sizeof value);
}

static void generator_internal(weft_object *self, void *state)
{
    struct generator *generator = state;
    *generator = (struct generator){draw_gap(self), generator->outputs + 1};
}

static void generator_stop(weft_object *self, void *state, double elapsed, const weft_input *bag,
                           size_t count)
{
    (void)elapsed;
    (void)bag;
    (void)count;
    rest(self, state);
}

static void configure_queue(weft_settings *settings, void *parameters)
{
    ((struct parameters *)parameters)->period = weft_setting_time(settings, "preparation", 1);
}

static void queue_external(weft_object *self, void *state, double elapsed, const weft_input *bag,
                           size_t count)
{
    enum { IN, DONE };
    const struct parameters *parameters = weft_devs_parameters(self);
    struct station *queue = state;
    weft_will_write(self, queue, sizeof *queue); /* so that saving does not copy the whole backlog */
    queue->wait -= elapsed;
    for (size_t i = 0; i < count; i++) {
        bool was_empty = queue->head == queue->used;
        if (bag[i].port == IN)
            add_job(self, queue, &bag[i]);
        else if (!was_empty)
            queue->head += job_size(first_value_size(queue));
        if (was_empty || bag[i].port == DONE)
            queue->wait = queue->head < queue->used ? parameters->period : INFINITY;
    }
}

/* As in CD++, a new job takes the place of the one in hand. */
static void cpu_external(weft_object *self, void *state, double elapsed, const weft_input *bag, size_t count)
{
    (void)elapsed;
    struct station *cpu = state;
    cpu->head = cpu->used = 0;
    add_job(self, cpu, &bag[count - 1]);
    cpu->wait = draw_gap(self);
}

static void configure_transducer(weft_settings *settings, void *target)
{
    struct parameters *parameters = target;
    parameters->period = weft_setting_time(settings, "frecuence", 60000);
    parameters->unit = weft_setting_time(settings, "timeunit", 60000);
    if (parameters->period == 0 || parameters->unit == 0)
        weft_setting_refuse(settings, parameters->period == 0 ? "frecuence" : "timeunit",
                            "must be above zero");
}

struct transducer {
    double wait, solved, unsolved;
    double load; /* `unsolved` summed over the time up to the last transition */
};

static void transducer_internal(weft_object *self, void *state)
{
    struct transducer *transducer = state;
    transducer->load += transducer->unsolved * transducer->wait;
    transducer->wait = ((const struct parameters *)weft_devs_parameters(self))->period;
}

static void transducer_external(weft_object *self, void *state, double elapsed, const weft_input *bag,
                                size_t count)
{
    (void)self;
    enum { ARRIVED, SOLVED };
    struct transducer *transducer = state;
    transducer->load += transducer->unsolved * elapsed;
    transducer->wait -= elapsed;
    for (size_t i = 0; i < count; i++) {
        transducer->unsolved += bag[i].port == ARRIVED ? 1 : -1;
        transducer->solved += bag[i].port == SOLVED;
    }
}

static void transducer_output(weft_object *self, const void *state)
{
    const struct transducer *transducer = state;
    const struct parameters *parameters = weft_devs_parameters(self);
    double throughput = transducer->solved / (weft_now(self) / parameters->unit);
    double usage = (transducer->load + transducer->unsolved * transducer->wait) / weft_now(self);
    weft_devs_put(self, 0, &throughput, sizeof throughput);
    weft_devs_put(self, 1, &usage, sizeof usage);
}

static const weft_port generator_inputs[] = {{"stop", NULL, 0}, {0}}, cpu_inputs[] = {{"in", NULL, 0}, {0}};
static const weft_port queue_inputs[] = {{"in", NULL, 0}, {"done", NULL, 0}, {0}};
static const weft_port transducer_inputs[] = {{"arrived", NULL, 0}, {"solved", NULL, 0}, {0}};
static const weft_port transducer_outputs[] = {{"throughput", NULL, 0}, {"cpuusage", NULL, 0}, {0}};

static const struct {
    weft_atomic type;
    weft_configure_fn *configure;
} builtins[] = {
    {{"Generator", sizeof(struct generator), generator_inputs, out_port, NULL, time_to_wait, generator_output,
      generator_internal, generator_stop, .movable = true},
     configure_generator},
    {{"Queue", sizeof(struct station), queue_inputs, out_port, rest, time_to_wait, output_job, rest,
      queue_external, .pack = station_pack, .unpack = station_unpack, .saving = WEFT_SAVE_INCREMENTAL,
      .declares_writes = true, .movable = true},
     configure_queue},
    {{"CPU", sizeof(struct station), cpu_inputs, out_port, rest, time_to_wait, output_job, rest, cpu_external,
      .pack = station_pack, .unpack = station_unpack, .movable = true},
     configure_distribution},
    {{"Transducer", sizeof(struct transducer), transducer_inputs, transducer_outputs, transducer_internal,
      time_to_wait, transducer_output, transducer_internal, transducer_external, .movable = true},
     configure_transducer},
};

weft_status cd_register_builtins(weft_cells *model)
{
    weft_status status = WEFT_OK;
    for (size_t i = 0; i < sizeof builtins / sizeof *builtins && !status; i++)
        status =
            weft_cells_register(model, &builtins[i].type, sizeof(struct parameters), builtins[i].configure);
    return status;
}
