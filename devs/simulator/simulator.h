/* What the parts of the simulator share. */
#ifndef WD_SIMULATOR_H
#define WD_SIMULATOR_H

#include <math.h>

#include "model/model.h"

/* An atomic's kernel state. Checkpoints hold this layout. Some atomics have wd_extras before it. */
struct wd_simulator {
    double last, next;
    _Alignas(16) char state[];
};

enum { WD_WAKING = 0 }; /* the key of an atomic's timer */

/* Whether the timer is pending during a transition. */
static inline bool wd_is_waiting(const struct wd_simulator *simulator, double now)
{
    return simulator->next > now && simulator->next < INFINITY;
}

struct wd_extras {
    uint64_t promise; /* the hash of the values sent ahead for the time `next`, or 0 if there are none */
    weft_model model; /* for the hooks, which the kernel gives no object; 0 until init or unpack */
};

static inline bool wd_has_extras(const weft_atomic *type)
{
    return type->lookahead > 0 || type->hooks;
}

/* The extras come first, so that hooks find them without knowing the atomic. */
static inline struct wd_simulator *wd_simulator_in(const weft_atomic *type, const void *kernel_state)
{
    return (struct wd_simulator *)((struct wd_extras *)kernel_state + wd_has_extras(type));
}

static inline struct wd_extras *wd_extras_of(struct wd_simulator *simulator)
{
    return (struct wd_extras *)simulator - 1;
}

enum wd_delivery { WD_SEND_NOW, WD_SEND_AHEAD, WD_SENT_ALREADY };

/* What becomes of the values that one call of an output function puts. */
struct wd_output_call {
    enum wd_delivery delivery;
    double time;
    uint64_t hash; /* of the values so far; not kept for WD_SEND_NOW */
};

static inline const struct wd_model *wd_model_of(const weft_devs *devs, weft_id object)
{
    return &devs->models.items[devs->model_of.items[object]];
}

static inline const weft_devs_message *wd_message_of(const weft_input *input)
{
    return (const weft_devs_message *)input->data - 1;
}

/* checker.c. A wrapped type, valid until the next, calls the atomic's functions through it, and it sees each
 * value that is put. */
void wd_checker_create(weft_devs *devs);
const weft_atomic *wd_checker_wrap(struct wd_checker *checker, const weft_atomic *type);
void wd_checker_inspect(const weft_devs *devs, weft_object *self, const char *port, const void *value,
                        size_t size);

static inline void wd_call_output(weft_devs *devs, weft_object *self, const weft_atomic *type,
                                  const struct wd_simulator *simulator, struct wd_output_call *call)
{
    devs->putting = call;
    if (type->output)
        type->output(self, simulator->state);
    devs->putting = NULL;
}

/* The time of the next internal transition. A bad time advance fails the object, and leaves it passive. */
static inline double wd_next_time(weft_object *self, const weft_atomic *type,
                                  const struct wd_simulator *simulator, double now)
{
    double advance = type->time_advance(simulator->state);
    if (advance >= 0)
        return now + advance;
    weft_fail(self, "the time advance is %g, and must be zero or more", advance);
    return INFINITY;
}

/* atomic.c */
void wd_simulator_init(weft_object *self, void *state);
void wd_simulator_bag(weft_object *self, void *state, const weft_event *events, size_t count);

/* lookahead.c. The lookahead that the kernel is told. */
double wd_kernel_lookahead(const weft_atomic *type);
void wd_ahead_start(weft_object *self, const weft_atomic *type, struct wd_simulator *simulator);
/* After a transition. True if the next one is due at once. */
bool wd_ahead_schedule(weft_object *self, const weft_atomic *type, struct wd_simulator *simulator);
/* At step 0, for any atomic: puts off the values that came ahead, and sends its own if it is time. */
void wd_ahead_wake(weft_object *self, const weft_atomic *type, struct wd_simulator *simulator,
                   const weft_event *events, size_t count);
/* In place of the output: checks that it is what was sent ahead. */
void wd_ahead_confirm(weft_object *self, const weft_atomic *type, struct wd_simulator *simulator);

/* route.c */
void wd_route(const weft_devs *devs, weft_object *self, struct wd_output_call *call, uint32_t port,
              const void *data, size_t size);

struct wd_bag {
    const weft_input *inputs; /* NULL if there was no room, which fails the object */
    size_t count;
};

/* The messages among `events`, in bag order. Valid until the handler returns or calls weft_payload(). */
struct wd_bag wd_gather(weft_devs *devs, weft_object *self, const weft_event *events, size_t count);

/* simulator/root.c: the input of top that can take this value. */
weft_status wd_find_top_input(weft_devs *devs, const char *port, const void *data, size_t size,
                              uint32_t *found);

/* simulator/boundary.c: the way from an output step to the watcher. The value follows `message`. */
void wd_show_output(const weft_devs *devs, weft_object *self, uint32_t port, weft_devs_message *message,
                    size_t size);
void wd_tell_watcher(const weft_devs *devs, const weft_output *output);

#endif
