/* The options of a simulation, parsed. Each enum lists its choices in the order of options.c. */
#ifndef WF_OPTIONS_H
#define WF_OPTIONS_H

#include "base/memory.h"

enum wf_sync { WF_SYNC_AUTO, WF_SEQUENTIAL, WF_OPTIMISTIC, WF_CONSERVATIVE };
enum wf_gvt_kind { WF_PGVT, WF_MATTERN };
enum { WF_SAVE_AUTO = WEFT_SAVE_INCREMENTAL + 1 };
enum wf_cancel { WF_AGGRESSIVE, WF_LAZY, WF_DYNAMIC, WF_CANCEL_AUTO };
enum wf_antis { WF_ANTI_ONE, WF_ANTI_EACH };
enum wf_policy { WF_FIXED, WF_ADAPTIVE };
enum wf_partition { WF_BLOCKS, WF_ROUND_ROBIN, WF_GRAPH /* the layers above place the objects */ };
enum wf_start { WF_START_AUTO, WF_START_SPREAD, WF_START_GATHERED };
enum { WF_MOST_OPTIONS = 48, WF_MESSAGE_SIZE = 1024 };

struct wf_options {
    unsigned sync, gvt, saving, cancel, antis, aggregation, polling, partition, use_lookahead;
    unsigned filter, timeline, guard, check, audit, profile, shared_memory, start_gathered;
    uint64_t seed, save_period, max_rollbacks, aggregate, poll_every, gvt_period, max_steps, pass_limit;
    uint64_t gvt_fan_out, filter_size, virtual_ranks, virtual_seed;
    double period_ms, window, memory_mb, stall_seconds, call_seconds;
    double latency_us, jitter_us, event_us, message_us, byte_us, balance_ms;
    const char *throttle, *balance, *slow_ranks;
    const char *text[WF_MOST_OPTIONS];
};

void wf_options_init(struct wf_options *options);

/* `value` must outlive the options. On failure nothing changes and `error` says why. */
bool wf_options_set(struct wf_options *options, const char *name, const char *value,
                    char error[WF_MESSAGE_SIZE]);
const char *wf_options_get(const struct wf_options *options, const char *name);

/* Reads "RANK:FACTOR,..." into `factors`, which may be NULL to check only the form. */
bool wf_options_slow_ranks(const char *text, double *factors, uint64_t ranks);

#endif
