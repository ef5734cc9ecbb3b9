/* An airport network on the kernel alone. Planes queue for a runway, turn round, and fly on.
 *   mpiexec -n 2 airport [OPTION VALUE]...      Example: airport virtual-ranks 4 cancel lazy */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include <weft.h>

enum { AIRPORTS = 32, PLANES_EACH = 8, MINUTES = 30 * 24 * 60 };
static const double landing_minutes = 5, shortest_flight = 20;

struct airport {
    double runway_free_at, minutes_waited;
    uint64_t landings;
};

struct plane {
    uint32_t number, flights;
};

static void depart(weft_object *self, double after, struct plane plane)
{
    weft_id destination = (weft_id)weft_random_below(self, AIRPORTS);
    double flight = shortest_flight + weft_random_exponential(self, 60);
    weft_send(self, destination, after + flight, &plane, sizeof plane);
}

static void open_airport(weft_object *self, void *state)
{
    (void)state;
    for (uint32_t i = 0; i < PLANES_EACH; i++)
        depart(self, 0, (struct plane){weft_self(self) * PLANES_EACH + i, 0});
}

static void on_arrival(weft_object *self, void *state, const weft_event *event)
{
    struct airport *airport = state;
    struct plane plane = *(const struct plane *)event->data;
    double wait = fmax(airport->runway_free_at - event->time, 0);
    airport->runway_free_at = event->time + wait + landing_minutes;
    airport->minutes_waited += wait;
    airport->landings++;
    plane.flights++;
    weft_digest(self, airport, sizeof *airport);
    depart(self, wait + landing_minutes + weft_random_exponential(self, 40), plane);
}

static void close_airport(void *context, weft_id object, const void *state)
{
    (void)object;
    const struct airport *airport = state;
    uint64_t *totals = context;
    totals[0] += airport->landings;
    totals[1] += (uint64_t)airport->minutes_waited;
}

int main(int argc, char **argv)
{
    uint64_t totals[2] = {0};
    weft_type type = {.name = "airport",
                      .state_size = sizeof(struct airport),
                      .init = open_airport,
                      .on_event = on_arrival,
                      .finish = close_airport,
                      .lookahead = shortest_flight};
    weft_sim *sim = weft_create(NULL);
    if (!sim)
        return 1;
    bool failed = weft_use_mpi(sim);
    for (int i = 1; i < argc && !failed; i += 2)
        failed = weft_set(sim, argv[i], i + 1 < argc ? argv[i + 1] : "");
    failed = failed || weft_add_objects(sim, &type, AIRPORTS, totals, NULL) || weft_run(sim, MINUTES) ||
             weft_sum(sim, totals, 2);
    if (failed)
        fprintf(stderr, "%s\n", weft_error(sim));
    else if (weft_process(sim) == 0)
        printf("%" PRIu64 " landings, mean wait %.2f minutes, digest %016" PRIx64 "\n%.0f rollbacks\n",
               totals[0], (double)totals[1] / (double)totals[0], weft_result_digest(sim),
               weft_statistic(sim, WEFT_ALL_RANKS, "rollbacks"));
    weft_destroy(sim);
    weft_end_mpi();
    return failed;
}
