/* A balancer: whenever the busiest rank has half as much again to do as the least busy, it hands over objects
 * until the two are level.
 *   cc -shared -fPIC $(pkg-config --cflags weft) balancer_plugin.c -o level.so
 *   weft phold --virtual-ranks 4 --virtual-slow 0:3 --balance ./level.so */
#include <weft_protocol.h>

struct pair {
    int busiest, idlest;
};

static double seconds_of(const weft_balance_view *view, int rank)
{
    return view->loads[rank].work * view->loads[rank].seconds_per_work;
}

static bool is_due(void *state, const weft_balance_view *view)
{
    struct pair *pair = state;
    for (int rank = 0; rank < view->ranks; rank++) {
        if (seconds_of(view, rank) > seconds_of(view, pair->busiest))
            pair->busiest = rank;
        if (seconds_of(view, rank) < seconds_of(view, pair->idlest))
            pair->idlest = rank;
    }
    return seconds_of(view, pair->busiest) > 1.5 * seconds_of(view, pair->idlest);
}

static void plan(void *state, const weft_balance_view *view, const weft_load *objects, size_t count,
                 int *targets)
{
    const struct pair *pair = state;
    double gap = seconds_of(view, pair->busiest) - seconds_of(view, pair->idlest);
    double closing = view->loads[pair->busiest].seconds_per_work + view->loads[pair->idlest].seconds_per_work;
    for (size_t i = 0; i < count; i++) {
        if (objects[i].rank != pair->busiest || objects[i].work * closing > gap)
            continue;
        targets[i] = pair->idlest;
        gap -= objects[i].work * closing;
    }
}

const weft_balancer weft_balancer_plugin = {
    .version = WEFT_BALANCER_VERSION, .state_size = sizeof(struct pair), .is_due = is_due, .plan = plan};
