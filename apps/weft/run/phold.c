/* PHOLD, the standard synthetic load, on the kernel's public API. */
#include "run/session.h"

static const weft_option phold_options[] = {
    {"objects", "N", "1024", "how many objects there are"},
    {"population", "N", "16", "events that each starts with"},
    {"remote", "P", "0.25", "the chance that an event goes to an object drawn from all"},
    {"lookahead", "L", "0.1", "the least delay; the mean is 1"},
    {"until", "T", "100", "the last time to run"},
    {0},
};

struct phold {
    size_t objects, population;
    double remote, lookahead;
};

static double draw_delay(weft_object *self, const struct phold *phold)
{
    return phold->lookahead + weft_random_exponential(self, 1 - phold->lookahead);
}

static void phold_init(weft_object *self, void *state)
{
    (void)state;
    const struct phold *phold = weft_context(self);
    for (size_t i = 0; i < phold->population; i++)
        weft_send(self, weft_self(self), draw_delay(self, phold), NULL, 0);
}

/* The count of events goes into the digest, so a state restored wrongly shows there. */
static void phold_event(weft_object *self, void *state, const weft_event *event)
{
    const struct phold *phold = weft_context(self);
    uint64_t *count = state;
    weft_id id = weft_self(self);
    weft_will_write(self, count, sizeof *count);
    struct {
        double time;
        uint64_t count;
        weft_id sender, receiver;
    } seen = {event->time, ++*count, event->sender, id};
    weft_digest(self, &seen, sizeof seen);
    weft_id to = weft_random(self) < phold->remote ? (weft_id)weft_random_below(self, phold->objects) : id;
    weft_send(self, to, draw_delay(self, phold), NULL, 0);
}

static weft_status prepare(struct session *session, struct phold *phold)
{
    if (option_whole("objects", 1, 1 << 30, &phold->objects) ||
        option_whole("population", 0, 1 << 30, &phold->population) ||
        option_number("remote", 0, 1, &phold->remote) ||
        option_number("lookahead", 0, 1, &phold->lookahead) ||
        option_number("until", 0, 1e300, &session->until) || apply_settings(app.sim, NULL, false))
        return WEFT_ERROR_USAGE;
    weft_type type = {.name = "phold",
                      .state_size = sizeof(uint64_t),
                      .init = phold_init,
                      .on_event = phold_event,
                      .lookahead = phold->lookahead,
                      .declares_writes = true,
                      .movable = true};
    weft_identify(app.sim, phold, sizeof *phold);
    weft_status status = weft_add_objects(app.sim, &type, phold->objects, phold, NULL);
    return status ? status : session_open(session);
}

static weft_status run_phold(void)
{
    struct session session = {0};
    return session_run(&session, prepare(&session, allocate(NULL, 1, sizeof(struct phold))));
}

const struct command phold_command = {
    "phold",
    "[OPTION...]",
    "Run the PHOLD benchmark.",
    "mpiexec -n 2 weft phold --objects 1024 --population 16 --remote 0.25 --lookahead 0.1 --until 300",
    {phold_options, session_options},
    NULL,
    true,
    false,
    run_phold,
};
