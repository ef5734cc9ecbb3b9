#include "transport/polling.h"

#include <math.h>

enum { FEWEST_POLL = 8, MOST_POLL = 256, MOST_RISKY_POLL = 80, POLLS_A_LOOKAHEAD = 8, PACING_EVENTS = 1024 };

/* Polls more often while much is being undone. Polls that find nothing prevent nothing,
 * though, and the small packets that go with them slow the rank that the others are waiting for. */
void wf_polling_adapt(struct wf_polling *polling, const struct wf_node *node, double covered,
                      double lookahead)
{
    const struct wf_counters *counters = &node->counters;
    uint64_t events = counters->events_processed - polling->events;
    polling->pace += (fmax(covered, 0) - polling->pace) / 8;
    if (node->options->polling == WF_FIXED || events < PACING_EVENTS)
        return;
    double waste = (double)(counters->events_rolled_back - polling->undone) / (double)events;
    double news = (double)polling->news * polling->batch / (double)events;
    double factor = waste < 0.03 || news < 0.5 ? 1.25 : waste > 0.08 && news > 0.75 ? 0.8 : 1;
    /* Where the lookahead spans many events, prompt GVT makes most of them safe, which saves more than it
     * costs. Where it does not, a rank that undoes nothing itself would by its silence have the others undo
     * more. */
    double safe_events = polling->pace > 0 ? lookahead * polling->batch / polling->pace : 0;
    double most =
        safe_events >= MOST_POLL ? fmin(safe_events / POLLS_A_LOOKAHEAD, MOST_POLL) : MOST_RISKY_POLL;
    polling->batch = fmin(fmax(polling->batch * factor, FEWEST_POLL), most);
    polling->events = counters->events_processed;
    polling->undone = counters->events_rolled_back;
    polling->news = 0;
}
