/* Creating, configuring and destroying a simulation. */
#include "host/sim.h"

#include <dlfcn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/hash.h"

const char *weft_version(void)
{
    return WEFT_VERSION;
}

weft_sim *weft_create(const weft_host *host)
{
    weft_host lent = host ? *host : (weft_host){0};
    if (!lent.allocate != !lent.release)
        return NULL;
    weft_sim *sim = lent.allocate ? lent.allocate(lent.context, sizeof *sim) : malloc(sizeof *sim);
    if (!sim)
        return NULL;
    *sim = (weft_sim){.source.host = lent,
                      .memory.source = &sim->source,
                      .model.lookahead = INFINITY,
                      .processes = 1,
                      .controls.running = WEFT_HOST,
                      .least_injected = WF_NEVER,
                      .created_at = wf_wall_seconds()};
    WF_IN_OWN_MODE(&sim->source);
    wf_options_init(&sim->options);
    wf_throttle_choose(sim, sim->options.throttle);
    wf_balancer_choose(sim, sim->options.balance);
    return sim;
}

static weft_status close_network(weft_sim *sim, void *unused)
{
    (void)unused;
    sim->network->close(sim->network);
    return WEFT_OK;
}

void weft_destroy(weft_sim *sim)
{
    if (!sim)
        return;
    /* MPI must not be left with a reduction open or a packet unreceived. */
    if (sim->network && sim->stage == WF_STARTED && !sim->failure) {
        wf_fault(&sim->ranks.items[0]->node, WEFT_ERROR_USAGE, "the simulation was destroyed on process %d",
                 sim->process);
        wf_sim_settle(sim);
    }
    for (size_t i = 0; i < sim->ranks.count; i++)
        wf_rank_free(sim->ranks.items[i], !sim->escaped);
    if (sim->network)
        wf_collective(sim, close_network, NULL);
    wf_guard_remove(&sim->controls.guard);
    if (sim->throttle_plugin)
        dlclose(sim->throttle_plugin);
    if (sim->balancer_plugin)
        dlclose(sim->balancer_plugin);
    wf_memory_release(&sim->memory);
    wf_source_release(&sim->source);
    if (sim->source.host.release)
        sim->source.host.release(sim->source.host.context, sim);
    else
        free(sim);
}

const char *weft_error(const weft_sim *sim)
{
    return sim->error;
}

weft_status weft_raise(weft_sim *sim, weft_status status, const char *format, ...)
{
    WF_IN_OWN_MODE(&sim->source);
    char message[WF_MESSAGE_SIZE]; /* the arguments may include the last error */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    memcpy(sim->error, message, strlen(message) + 1);
    return status;
}

void weft_log(const weft_sim *sim, const char *format, ...)
{
    if (!sim->source.host.log)
        return;
    char message[4 * WF_MESSAGE_SIZE];
    weft_mode mode;
    va_list arguments;
    va_start(arguments, format);
    weft_enter(&mode);
    vsnprintf(message, sizeof message, format, arguments);
    weft_leave(&mode);
    va_end(arguments);
    WF_IN_HOST_MODE(sim->memory.source);
    sim->source.host.log(sim->source.host.context, message);
}

weft_status wf_sim_fail(weft_sim *sim, weft_status status, const char *message)
{
    if (!sim->failure) {
        sim->failure = status;
        snprintf(sim->failure_message, sizeof sim->failure_message, "%s", message);
    }
    return weft_raise(sim, sim->failure, "%s", sim->failure_message);
}

static weft_status attempt(weft_sim *sim, weft_status (*body)(weft_sim *, void *), void *argument,
                           bool collective)
{
    WF_IN_OWN_MODE(&sim->source);
    struct wf_guard *guard = &sim->controls.guard;
    jmp_buf here, *outer = sim->source.escape;
    if (setjmp(here)) {
        if (guard->call)
            wf_guard_end(guard);
        sim->source.escape = outer;
        if (collective && sim->network) {
            weft_log(sim, "out of memory on process %d", sim->process);
            sim->network->kill(sim->network);
        }
        return weft_raise(sim, WEFT_ERROR_MEMORY, "out of memory");
    }
    sim->source.escape = &here;
    weft_status status = body(sim, argument);
    sim->source.escape = outer;
    return status;
}

weft_status wf_attempt(weft_sim *sim, weft_status (*body)(weft_sim *, void *), void *argument)
{
    return attempt(sim, body, argument, false);
}

weft_status wf_collective(weft_sim *sim, weft_status (*body)(weft_sim *, void *), void *argument)
{
    return attempt(sim, body, argument, true);
}

void *weft_reserve(weft_sim *sim, void *memory, size_t size)
{
    /* A layer may call this under a handler, and the guard must not cut it short. */
    struct wf_call *call = sim->controls.guard.call;
    bool shields = call && !call->in_kernel;
    if (shields)
        wf_call_enter_kernel(call);
    void *resized = wf_memory_resize(&sim->memory, memory, size);
    if (shields)
        wf_call_leave_kernel(&call);
    if (size && !resized)
        weft_raise(sim, WEFT_ERROR_MEMORY, "out of memory: could not get %zu bytes", size);
    return resized;
}

weft_status weft_set(weft_sim *sim, const char *name, const char *value)
{
    WF_IN_OWN_MODE(&sim->source);
    if (!name || !value)
        return weft_raise(sim, WEFT_ERROR_USAGE, "an option needs a name and a value");
    if (sim->stage != WF_BUILDING)
        return weft_raise(sim, WEFT_ERROR_USAGE, "%s cannot be set once the run has started", name);
    if (!strcasecmp(name, "virtual-slow") && !wf_options_slow_ranks(value, NULL, UINT64_MAX))
        return weft_raise(sim, WEFT_ERROR_USAGE, "virtual-slow must be like 0:4,3:1.5, not '%s'", value);
    char *copy = weft_reserve(sim, NULL, strlen(value) + 1);
    if (!copy)
        return WEFT_ERROR_MEMORY;
    memcpy(copy, value, strlen(value) + 1);
    weft_status status = !strcasecmp(name, "throttle")  ? wf_throttle_choose(sim, value)
                         : !strcasecmp(name, "balance") ? wf_balancer_choose(sim, value)
                                                        : WEFT_OK;
    if (status)
        return status;
    return wf_options_set(&sim->options, name, copy, sim->error) ? WEFT_OK : WEFT_ERROR_USAGE;
}

const char *weft_get(const weft_sim *sim, const char *name)
{
    return wf_options_get(&sim->options, name);
}

int weft_process(const weft_sim *sim)
{
    return sim->process;
}

int weft_processes(const weft_sim *sim)
{
    return sim->processes;
}

int weft_ranks(const weft_sim *sim)
{
    return sim->options.virtual_ranks ? (int)sim->options.virtual_ranks : sim->processes;
}

static const char *type_problem(const weft_type *type)
{
    if (!type || !type->on_event == !type->on_bag)
        return "must have one of on_event and on_bag";
    if (!(type->lookahead >= 0))
        return "must have a lookahead of zero or more";
    if (type->state_size > WF_LARGEST_PAYLOAD)
        return "has over 1 GiB of state; use weft_alloc";
    if (!type->save != !type->restore || !type->save != !type->discard)
        return "must have all or none of save, restore and discard";
    return !type->pack != !type->unpack ? "must have both or neither of pack and unpack" : NULL;
}

static weft_status add_run(weft_sim *sim, void *argument)
{
    const struct wf_run *run = argument;
    wf_model_add(&sim->model, &sim->memory, run->group, run->count);
    return WEFT_OK;
}

weft_status weft_add_objects(weft_sim *sim, const weft_type *type, size_t count, void *context,
                             weft_id *first)
{
    const char *name = type && type->name ? type->name : "object", *problem = type_problem(type);
    if (sim->stage != WF_BUILDING)
        return weft_raise(sim, WEFT_ERROR_USAGE, "objects cannot be added once the run has started");
    if (problem)
        return weft_raise(sim, WEFT_ERROR_USAGE, "the type '%s' %s", name, problem);
    if (count > WF_MOST_OBJECTS - sim->model.object_count)
        return weft_raise(sim, WEFT_ERROR_USAGE, "a simulation may have at most %d objects", WF_MOST_OBJECTS);
    struct wf_group group = {.context = context};
    memcpy(&group.type, type, sizeof *type);
    group.type.name = name;
    if (first)
        *first = (weft_id)sim->model.object_count;
    return count ? wf_attempt(sim, add_run, &(struct wf_run){.group = &group, .count = (weft_id)count})
                 : WEFT_OK;
}

uint64_t weft_random_at(const weft_sim *sim, uint64_t stream, uint64_t index)
{
    return wf_random_word(sim->options.seed, stream, index);
}

weft_id weft_running(const weft_sim *sim)
{
    return atomic_load_explicit(&sim->controls.running, memory_order_relaxed);
}

void weft_describe(const weft_sim *sim, weft_id object, char *text, size_t capacity)
{
    const struct wf_group *group = object < sim->model.object_count ? wf_group_of(&sim->model, object) : NULL;
    if (group && group->type.describe)
        group->type.describe(group->context, object, text, capacity);
    else
        snprintf(text, capacity, "%s %u", group ? group->type.name : "object", object);
}

void weft_set_partition(weft_sim *sim, weft_partition_fn *partition, void *context)
{
    sim->partition = partition;
    sim->partition_context = context;
}

static weft_status place(weft_sim *sim, weft_id object, int rank, bool pins)
{
    if (sim->stage != WF_BUILDING || object >= sim->model.object_count || rank < 0 || rank >= WF_MOST_RANKS)
        return weft_raise(sim, WEFT_ERROR_USAGE, "object %u cannot be placed on rank %d", object, rank);
    if (pins || !sim->model.pinned.items[object])
        sim->model.owners.items[object] = (uint16_t)(rank + 1);
    sim->model.pinned.items[object] |= pins;
    return WEFT_OK;
}

weft_status weft_place(weft_sim *sim, weft_id object, int rank)
{
    return place(sim, object, rank, true);
}

weft_status weft_suggest(weft_sim *sim, weft_id object, int rank)
{
    return place(sim, object, rank, false);
}

int weft_rank_of(const weft_sim *sim, weft_id object)
{
    return sim->stage != WF_BUILDING && object < sim->model.object_count ? sim->model.owners.items[object]
                                                                         : -1;
}

void weft_set_output(weft_sim *sim, weft_output_fn *handler, void *context)
{
    sim->model.output = handler;
    sim->model.output_context = context;
}

void weft_identify(weft_sim *sim, const void *data, size_t size)
{
    sim->identity = XXH3_64bits_withSeed(data, size, sim->identity);
}
