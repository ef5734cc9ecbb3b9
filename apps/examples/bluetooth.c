/* A Bluetooth transfer as a nested Parallel DEVS model. Each enableBT input yields the next newMsgArrival
 * count 28 s later, however the transfers overlap.
 *
 *   enableBT -> sender -> connection manager [device finder -> permission verifier] -> sender
 *            -> data transmission -> receiver -> newMsgArrival
 *
 *   mpiexec -n 2 bluetooth SECONDS...      the times of the inputs */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <weft_devs.h>

enum { MOST_JOBS = 64, MOST_PORTS = 2 };

/* Every part is a stage: what enters by input N leaves by output N, after that path's time. */
struct timing {
    double seconds[MOST_PORTS];
    bool counts; /* the value put out is the number of jobs so far */
};

struct stage {
    double now;
    int32_t taken;
    size_t count;
    struct job {
        double due;
        size_t port;
        int32_t value;
    } jobs[MOST_JOBS]; /* soonest first */
};

static double time_advance(const void *state)
{
    const struct stage *stage = state;
    return stage->count ? fmax(stage->jobs->due - stage->now, 0) : INFINITY;
}

static void output(weft_object *self, const void *state)
{
    const struct job *job = ((const struct stage *)state)->jobs;
    weft_devs_put(self, job->port, &job->value, sizeof job->value);
}

static void internal(weft_object *self, void *state)
{
    struct stage *stage = state;
    stage->now = weft_now(self);
    memmove(stage->jobs, stage->jobs + 1, --stage->count * sizeof *stage->jobs);
}

static void external(weft_object *self, void *state, double elapsed, const weft_input *bag, size_t count)
{
    (void)elapsed;
    const struct timing *timing = weft_devs_parameters(self);
    struct stage *stage = state;
    stage->now = weft_now(self);
    if (stage->count + count > MOST_JOBS) {
        weft_fail(self, "more than %d transfers at once", MOST_JOBS);
        return;
    }
    for (const weft_input *input = bag; input < bag + count; input++) {
        struct job job = {stage->now + timing->seconds[input->port], input->port,
                          timing->counts ? ++stage->taken : *(const int32_t *)input->data};
        size_t at = stage->count++;
        for (; at && stage->jobs[at - 1].due > job.due; at--)
            stage->jobs[at] = stage->jobs[at - 1];
        stage->jobs[at] = job;
    }
}

#define PORT(name)                                                                                           \
    {                                                                                                        \
        name, "int32", sizeof(int32_t)                                                                       \
    }
#define STAGE(name, inputs, outputs)                                                                         \
    {                                                                                                        \
        name, sizeof(struct stage), inputs, outputs, NULL, time_advance, output, internal, external          \
    }

static const weft_port in[] = {PORT("in"), {0}}, out[] = {PORT("out"), {0}};
static const weft_port sender_in[] = {PORT("enable"), PORT("connected"), {0}};
static const weft_port sender_out[] = {PORT("connect"), PORT("data"), {0}};
static const weft_atomic stage_type = STAGE("stage", in, out);
static const weft_atomic sender_type = STAGE("sender", sender_in, sender_out);

static weft_model add(weft_devs *devs, weft_model parent, const char *name, const weft_atomic *type,
                      struct timing timing)
{
    return weft_devs_add_atomic(devs, parent, name, type, &timing, sizeof timing);
}

/* A model that could not be added is negative, and the calls that take it then fail. */
static bool build(weft_devs *devs)
{
    weft_model sender = add(devs, WEFT_TOP, "sender", &sender_type, (struct timing){{2, 3}});
    weft_model manager = weft_devs_add_coupled(devs, WEFT_TOP, "connection-manager");
    weft_model finder = add(devs, manager, "device-finder", &stage_type, (struct timing){{8}});
    weft_model verifier = add(devs, manager, "permission-verifier", &stage_type, (struct timing){{4}});
    weft_model link = add(devs, WEFT_TOP, "data-transmission", &stage_type, (struct timing){{10}});
    weft_model receiver = add(devs, WEFT_TOP, "receiver", &stage_type, (struct timing){{1}, true});
    return !(weft_devs_add_input(devs, WEFT_TOP, &(weft_port)PORT("enableBT")) ||
             weft_devs_add_output(devs, WEFT_TOP, &(weft_port)PORT("newMsgArrival")) ||
             weft_devs_add_input(devs, manager, in) || weft_devs_add_output(devs, manager, out) ||
             weft_devs_couple(devs, WEFT_TOP, "enableBT", sender, "enable") ||
             weft_devs_couple(devs, sender, "connect", manager, "in") ||
             weft_devs_couple(devs, manager, "in", finder, "in") ||
             weft_devs_couple(devs, finder, "out", verifier, "in") ||
             weft_devs_couple(devs, verifier, "out", manager, "out") ||
             weft_devs_couple(devs, manager, "out", sender, "connected") ||
             weft_devs_couple(devs, sender, "data", link, "in") ||
             weft_devs_couple(devs, link, "out", receiver, "in") ||
             weft_devs_couple(devs, receiver, "out", WEFT_TOP, "newMsgArrival") || weft_devs_build(devs));
}

static void print_output(void *context, double time, const char *port, const void *data, size_t size)
{
    (void)context;
    (void)size;
    printf("%g %s %d\n", time, port, *(const int32_t *)data);
}

int main(int argc, char **argv)
{
    weft_sim *sim = weft_create(NULL);
    weft_devs *devs = sim && !weft_use_mpi(sim) ? weft_devs_create(sim) : NULL;
    bool failed = !devs || !build(devs);
    if (!failed)
        weft_devs_set_output(devs, print_output, NULL);
    for (int i = 1; i < argc && !failed; i++) {
        char *end;
        double time = strtod(argv[i], &end);
        failed = *end ? weft_raise(sim, WEFT_ERROR_USAGE, "'%s' is not a time in seconds", argv[i])
                      : weft_devs_inject(devs, time, "enableBT", &(int32_t){1}, sizeof(int32_t));
    }
    failed = failed || weft_run(sim, INFINITY);
    if (failed)
        fprintf(stderr, "%s\n", sim ? weft_error(sim) : "out of memory");
    weft_destroy(sim);
    weft_end_mpi();
    return failed;
}
