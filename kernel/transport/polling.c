#include "transport/polling.h"

#include <math.h>

enum { FEWEST_POLL = 8, MOST_POLL = 256, MOST_RISKY_POLL = 80, POLLS_A_LOOKAHEAD = 8, PACING_EVENTS = 1024 };
enum { MOST_FORECAST_POLL = 160, EVENTS_A_SURPRISE = 32, PACKETS_A_LONG_WAY = 16, SMALL_EVENT = 8 };
enum { SAFE_BATCHES = 8 };

static struct wf_polled polled_of(const struct wf_counters *counters)
{
    return (struct wf_polled){.events = counters->events_processed,
                              .undone = counters->events_rolled_back,
                              .surprises =
                                  counters->remote_events - counters->forecasts + counters->anti_messages,
                              .packets = counters->packets_sent,
                              .shared = counters->packets_shared,
                              .work = counters->work};
}

/* Polls more often while much is being undone. Polls that find nothing prevent nothing,
 * though, and the small packets that go with them slow the rank that the others are waiting for. */
void wf_polling_adapt(struct wf_polling *polling, const struct wf_node *node, double covered,
                      double lookahead)
{
    const struct wf_polled *then = &polling->then;
    uint64_t events = node->counters.events_processed - then->events;
    polling->pace += (fmax(covered, 0) - polling->pace) / 8;
    if (node->options->polling == WF_FIXED || events < PACING_EVENTS)
        return;
    struct wf_polled now = polled_of(&node->counters);
    double waste = (double)(now.undone - then->undone) / (double)events;
    double news = (double)polling->news * polling->batch / (double)events;
    double factor = waste < 0.03 || news < 0.5 ? 1.25 : waste > 0.08 && news > 0.75 ? 0.8 : 1;
    /* Where the lookahead spans many events, prompt GVT makes most of them safe, which saves more than it
     * costs. Where it does not, a rank that undoes nothing itself would by its silence have the others undo
     * more, unless nearly all that it has to tell them was forecast. */
    double safe_events = polling->pace > 0 ? lookahead * polling->batch / polling->pace : 0;
    bool is_ample = safe_events >= MOST_POLL;
    bool is_foreseen =
        node->counters.forecasts && (now.surprises - then->surprises) * EVENTS_A_SURPRISE < events;
    double most = is_ample      ? fmin(safe_events / POLLS_A_LOOKAHEAD, MOST_POLL)
                  : is_foreseen ? MOST_FORECAST_POLL
                                : MOST_RISKY_POLL;
    uint64_t packets = now.packets - then->packets, long_way = packets - (now.shared - then->shared);
    polling->batch = fmin(fmax(polling->batch * factor, FEWEST_POLL), most);
    /* The rank that is behind needs no news, and the others have its forecasts to go on with. */
    polling->safe_batch = is_foreseen && !is_ample ? SAFE_BATCHES * polling->batch : 0;
    polling->looks_first = is_ample || is_foreseen;
    polling->outpaces_lookahead = is_ample && now.work - then->work < SMALL_EVENT * (double)events &&
                                  long_way * PACKETS_A_LONG_WAY < packets;
    polling->then = now;
    polling->news = 0;
}
