#include "base/options.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum kind { CHOICE, WHOLE, REAL, TEXT };

struct option {
    weft_option about;
    enum kind kind;
    size_t offset;
    double least, most;
};

#define AT(member) offsetof(struct wf_options, member)

static const struct option table[] = {
    {{"seed", "N", "1", "the model's random seed"}, WHOLE, AT(seed), 0, 0x1p64},
    {{"sync", "auto|sequential|optimistic|conservative", "auto",
      "auto is sequential on one rank, else optimistic"},
     CHOICE,
     AT(sync),
     0,
     0},
    {{"use-lookahead", "off|on", "on", "whether declared lookahead may prove events safe"},
     CHOICE,
     AT(use_lookahead),
     0,
     0},
    {{"gvt", "pgvt|mattern", "pgvt", "the GVT algorithm"}, CHOICE, AT(gvt), 0, 0},
    {{"gvt-period", "N", "64", "events that a busy rank runs between GVT reports"},
     WHOLE,
     AT(gvt_period),
     1,
     1e9},
    {{"gvt-fan-out", "N", "16", "pgvt: the children of a rank in the tree of reports"},
     WHOLE,
     AT(gvt_fan_out),
     1,
     65535},
    {{"state-saving", "copy|periodic|adaptive|incremental|auto", "auto",
      "auto is each object's choice, with no saving for safe events"},
     CHOICE,
     AT(saving),
     0,
     0},
    {{"save-period", "N", "8", "events between periodic snapshots"}, WHOLE, AT(save_period), 1, 65535},
    {{"cancel", "aggressive|lazy|dynamic|auto", "auto",
      "when a rollback cancels its sends; auto is each type's choice"},
     CHOICE,
     AT(cancel),
     0,
     0},
    {{"anti-messages", "one|each", "one", "one a rollback and receiving rank, or one an event"},
     CHOICE,
     AT(antis),
     0,
     0},
    {{"filter", "off|on", "off", "hold events that rest on a state known to be undone"},
     CHOICE,
     AT(filter),
     0,
     0},
    {{"filter-size", "N", "8", "filter: the speculative states that an event names"},
     WHOLE,
     AT(filter_size),
     1,
     1024},
    {{"throttle", "NAME", "adaptive", "none, lrfm, grfm, window, adaptive, or a plug-in's path"},
     TEXT,
     AT(throttle),
     0,
     0},
    {{"max-rollbacks", "N", "1", "lrfm: rollbacks an object may have in a period"},
     WHOLE,
     AT(max_rollbacks),
     1,
     1e9},
    {{"period", "MS", "0.01", "lrfm and grfm: how often the counts reset"}, REAL, AT(period_ms), 1e-6, 1e12},
    {{"window", "T", "1", "window: how far past GVT an event may run"}, REAL, AT(window), 0, 1e300},
    {{"pass-limit", "N", "1", "events that may run ahead of an object that the throttle holds"},
     WHOLE,
     AT(pass_limit),
     0,
     1e9},
    {{"aggregation", "fixed|adaptive", "adaptive", "how messages are gathered into packets"},
     CHOICE,
     AT(aggregation),
     0,
     0},
    {{"aggregate", "N", "16", "fixed aggregation: messages in a packet"}, WHOLE, AT(aggregate), 1, 1e6},
    {{"polling", "fixed|adaptive", "adaptive", "how often a rank looks for messages"},
     CHOICE,
     AT(polling),
     0,
     0},
    {{"poll-every", "N", "16", "events between polls; the first value if adaptive"},
     WHOLE,
     AT(poll_every),
     1,
     1e6},
    {{"shared-memory", "off|on", "on", "whether processes on one host may pass packets without MPI"},
     CHOICE,
     AT(shared_memory),
     0,
     0},
    {{"partition", "blocks|round-robin|graph", "blocks",
      "how objects are dealt to ranks; graph follows DEVS couplings"},
     CHOICE,
     AT(partition),
     0,
     0},
    {{"balance", "NAME", "auto", "move objects between ranks: auto, off, or a plug-in's path"},
     TEXT,
     AT(balance),
     0,
     0},
    {{"start-gathered", "auto|off|on", "off",
      "start two processes with the model on one; auto, the command's default, does on a crowded host"},
     CHOICE,
     AT(start_gathered),
     0,
     0},
    {{"balance-period", "MS", "0", "between surveys of the ranks' loads; 0 adapts"},
     REAL,
     AT(balance_ms),
     0,
     1e12},
    {{"memory-limit", "MB", "0", "a rank's budget; 0 is none"}, REAL, AT(memory_mb), 0, 1e12},
    {{"max-steps", "N", "100000", "zero-delay steps allowed at one time"}, WHOLE, AT(max_steps), 4, 4e9},
    {{"stall-seconds", "S", "10", "say who holds GVT after it stood this long; 0 is never"},
     REAL,
     AT(stall_seconds),
     0,
     1e9},
    {{"guard", "off|on", "off", "survive a handler that crashes or spins on a speculative state"},
     CHOICE,
     AT(guard),
     0,
     0},
    {{"call-seconds", "S", "0", "guard: fail a handler that computes this long on a safe event; 0 is never"},
     REAL,
     AT(call_seconds),
     0,
     1e9},
    {{"check", "off|on", "off", "run each event twice, with a rollback between, and compare"},
     CHOICE,
     AT(check),
     0,
     0},
    {{"profile", "off|on", "off", "record a time series and the objects that roll back most"},
     CHOICE,
     AT(profile),
     0,
     0},
    {{"timeline", "off|on", "off", "record each rank's work and rollbacks over time"},
     CHOICE,
     AT(timeline),
     0,
     0},
    {{"virtual-ranks", "N", "0", "run on the virtual cluster"}, WHOLE, AT(virtual_ranks), 0, 4096},
    {{"virtual-seed", "S", "1", "picks the virtual cluster's interleaving"},
     WHOLE,
     AT(virtual_seed),
     0,
     0x1p64},
    {{"virtual-latency", "US", "10", "modelled latency of a packet, in microseconds"},
     REAL,
     AT(latency_us),
     0,
     1e9},
    {{"virtual-jitter", "US", "10", "greatest random addition to that latency"}, REAL, AT(jitter_us), 0, 1e9},
    {{"virtual-event-cost", "US", "1", "modelled cost of an event"}, REAL, AT(event_us), 1e-6, 1e9},
    {{"virtual-packet-cost", "US", "0.25", "modelled cost to send or to receive a packet"},
     REAL,
     AT(message_us),
     0,
     1e9},
    {{"virtual-byte-cost", "US", "0.0005",
      "modelled cost to send or to receive a byte of an object that moves"},
     REAL,
     AT(byte_us),
     0,
     1e9},
    {{"virtual-slow", "RANK:FACTOR,...", "", "ranks whose costs are multiplied"}, TEXT, AT(slow_ranks), 0, 0},
    {{"virtual-audit", "off|on", "off", "check every GVT against all queues and packets in flight"},
     CHOICE,
     AT(audit),
     0,
     0},
};

enum { OPTIONS = sizeof table / sizeof table[0] };
_Static_assert((int)OPTIONS <= (int)WF_MOST_OPTIONS, "each option needs a slot for its text");

const weft_option *weft_option_at(size_t index)
{
    return index < OPTIONS ? &table[index].about : NULL;
}

static const struct option *find(const char *name)
{
    for (size_t i = 0; i < OPTIONS; i++)
        if (!strcasecmp(table[i].about.name, name))
            return &table[i];
    return NULL;
}

static bool parse_choice(const char *choices, const char *value, unsigned *result)
{
    for (unsigned index = 0; *choices; index++) {
        size_t length = strcspn(choices, "|");
        if (length == strlen(value) && !strncasecmp(choices, value, length)) {
            *result = index;
            return true;
        }
        choices += length + (choices[length] == '|');
    }
    return false;
}

static bool parse_number(const struct option *option, const char *value, void *result)
{
    char *end;
    errno = 0;
    uint64_t whole = strtoull(value, &end, 10);
    double real = option->kind == REAL ? strtod(value, &end) : (double)whole;
    if (option->kind == WHOLE && (errno || !isdigit((unsigned char)*value)))
        return false;
    if (end == value || *end || !(real >= option->least && real <= option->most))
        return false;
    if (option->kind == REAL)
        *(double *)result = real;
    else
        *(uint64_t *)result = whole;
    return true;
}

bool wf_options_slow_ranks(const char *text, double *factors, uint64_t ranks)
{
    while (*text) {
        char *end;
        uint64_t rank = strtoull(text, &end, 10);
        if (end == text || *end != ':' || rank >= ranks)
            return false;
        double factor = strtod(end + 1, &end);
        if (!(factor > 0 && factor <= 1e9) || (*end && *end != ','))
            return false;
        if (factors)
            factors[rank] = factor;
        text = end + (*end == ',');
    }
    return true;
}

bool wf_options_set(struct wf_options *options, const char *name, const char *value,
                    char error[WF_MESSAGE_SIZE])
{
    const struct option *option = find(name);
    if (!option) {
        snprintf(error, WF_MESSAGE_SIZE, "unknown option '%s'", name);
        return false;
    }
    void *member = (char *)options + option->offset;
    if (option->kind == TEXT) {
        *(const char **)member = value;
    } else if (option->kind == CHOICE) {
        if (!parse_choice(option->about.values, value, member)) {
            snprintf(error, WF_MESSAGE_SIZE, "%s must be one of %s, not '%s'", name, option->about.values,
                     value);
            return false;
        }
    } else if (!parse_number(option, value, member)) {
        snprintf(error, WF_MESSAGE_SIZE, "%s must be a %snumber from %g to %g, not '%s'%s", name,
                 option->kind == WHOLE ? "whole " : "", option->least, option->most, value,
                 strchr(value, ',') ? " (write a decimal point, not a comma)" : "");
        return false;
    }
    options->text[option - table] = value;
    return true;
}

const char *wf_options_get(const struct wf_options *options, const char *name)
{
    const struct option *option = find(name);
    return option ? options->text[option - table] : NULL;
}

void wf_options_init(struct wf_options *options)
{
    char error[WF_MESSAGE_SIZE];
    for (size_t i = 0; i < OPTIONS; i++)
        wf_options_set(options, table[i].about.name, table[i].about.initial, error);
}
