#include "throttle/hesitation.h"

enum { WAITS_A_ROLLBACK = 16 };
static const double waited_part = 0.4;

bool wf_hesitates(struct wf_hesitation *hesitation, const struct wf_node *node)
{
    const struct wf_counters *counters = &node->counters;
    if (counters->work_undone > hesitation->undone)
        hesitation->times_left = WAITS_A_ROLLBACK;
    hesitation->undone = counters->work_undone;
    if (hesitation->until == 0 && hesitation->times_left && counters->work > 0) {
        hesitation->times_left--;
        hesitation->until =
            wf_seconds(node) + waited_part * hesitation->last_work * counters->event_seconds / counters->work;
    }
    return wf_seconds(node) < hesitation->until;
}
