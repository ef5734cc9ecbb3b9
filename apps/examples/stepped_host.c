/* A time-stepped simulator that keeps its own loop. Each hour its warehouse orders what it lacks from
 * workshops that Weft simulates, and stocks what they have delivered.
 *   mpiexec -n 2 stepped_host [OPTION VALUE]... */
#include <inttypes.h>
#include <stdio.h>

#include <weft.h>

enum { WORKSHOPS = 8, STAGES = 12, HOURS = 240, WANTED_STOCK = 60, SOLD_AN_HOUR = 9 };
static const double hours_in_the_post = 2;

struct order {
    uint32_t stages_left;
};

/* An order goes from workshop to workshop, and leaves the last as an output. */
static void on_order(weft_object *self, void *state, const weft_event *event)
{
    double *busy_until = state;
    struct order order = *(const struct order *)event->data;
    if (order.stages_left-- == 0) {
        weft_emit(self, NULL, 0);
        return;
    }
    *busy_until =
        (*busy_until > event->time ? *busy_until : event->time) + weft_random_exponential(self, 0.05);
    weft_digest(self, busy_until, sizeof *busy_until);
    weft_send_at(self, (weft_id)weft_random_below(self, WORKSHOPS), *busy_until, &order, sizeof order);
}

static void on_delivery(void *context, const weft_output *output)
{
    (void)output;
    ++*(uint64_t *)context;
}

static weft_status run_warehouse(weft_sim *sim)
{
    uint64_t stock = 0, on_order = 0, sold = 0, delivered = 0;
    weft_set_output(sim, on_delivery, &delivered);
    /* Orders take this long to arrive, so the workshops may run that far ahead of the warehouse. */
    weft_status status = weft_set_host_lookahead(sim, hours_in_the_post);
    for (int hour = 0; hour < HOURS && !status; hour++) {
        delivered = 0;
        /* Outputs reach process 0 only, and every process must inject the same orders. */
        if ((status = weft_advance(sim, hour)) || (status = weft_sum(sim, &delivered, 1)))
            break;
        stock += delivered;
        on_order -= delivered;
        uint64_t sales = stock < SOLD_AN_HOUR ? stock : SOLD_AN_HOUR;
        stock -= sales;
        sold += sales;
        for (; stock + on_order < WANTED_STOCK && !status; on_order++)
            status = weft_inject(sim, (weft_id)(on_order % WORKSHOPS), hour + hours_in_the_post,
                                 &(struct order){STAGES}, sizeof(struct order));
    }
    if (!status)
        status = weft_finish(sim);
    if (!status && weft_process(sim) == 0)
        printf("sold %" PRIu64 ", digest %016" PRIx64 "\n%.0f rollbacks\n", sold, weft_result_digest(sim),
               weft_statistic(sim, WEFT_ALL_RANKS, "rollbacks"));
    return status;
}

int main(int argc, char **argv)
{
    weft_type type = {.name = "workshop", .state_size = sizeof(double), .on_event = on_order};
    weft_sim *sim = weft_create(NULL);
    if (!sim)
        return 1;
    bool failed = weft_use_mpi(sim);
    for (int i = 1; i < argc && !failed; i += 2)
        failed = weft_set(sim, argv[i], i + 1 < argc ? argv[i + 1] : "");
    failed = failed || weft_add_objects(sim, &type, WORKSHOPS, NULL, NULL) || run_warehouse(sim);
    if (failed)
        fprintf(stderr, "%s\n", weft_error(sim));
    weft_destroy(sim);
    weft_end_mpi();
    return failed;
}
