#include "drive/orders.h"

#include <sched.h>
#include <string.h>
#include <time.h>

/* An input is followed by its port's name and its value, and an error by its message. */
struct order {
    bool is_input;
    struct wc_verdict verdict;
    double time;
    uint32_t cycle, place;
};

/* Orders follow each other closely while the model is busy. When it is not, the core is given up. */
enum { YIELDS_BEFORE_SLEEP = 2000, SLEEP_NANOSECONDS = 500000 };

double wc_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static weft_status post(weft_sim *sim, const struct order *order, const char *text, const void *data,
                        size_t size)
{
    if (weft_processes(sim) == 1)
        return WEFT_OK;
    size_t total = sizeof *order + strlen(text) + 1 + size;
    char *message = weft_reserve(sim, NULL, total);
    if (!message)
        return WEFT_ERROR_MEMORY;
    char *value = stpcpy(mempcpy(message, order, sizeof *order), text) + 1;
    if (size)
        memcpy(value, data, size);
    weft_status status = WEFT_OK;
    for (int process = 1; process < weft_processes(sim) && !status; process++)
        status = weft_post(sim, process, message, total);
    weft_reserve(sim, message, 0);
    return status;
}

static weft_status inject(weft_devs *devs, const weft_crossing *input)
{
    return input->cycle == WC_AS_EVENT
               ? weft_devs_inject(devs, input->time, input->port, input->data, input->size)
               : weft_devs_inject_in_cycle(devs, input);
}

/* An input that process 0 refuses is never posted, so the others refuse none. */
weft_status wc_order_input(weft_sim *sim, weft_devs *devs, const weft_crossing *input)
{
    struct order order = {
        .is_input = true, .time = input->time, .cycle = input->cycle, .place = input->place};
    weft_status status = inject(devs, input);
    return status ? status : post(sim, &order, input->port, input->data, input->size);
}

static weft_status carry_out(weft_sim *sim, struct wc_verdict verdict)
{
    if (verdict.status != WEFT_BUSY)
        return verdict.status;
    weft_status status = verdict.step == WC_WHOLE_TIME ? weft_request(sim, verdict.time, false)
                                                       : weft_request_before(sim, verdict.time, verdict.step);
    return status ? status : WEFT_BUSY;
}

weft_status wc_order_verdict(weft_sim *sim, struct wc_verdict verdict)
{
    weft_status status =
        post(sim, &(struct order){.verdict = verdict}, verdict.status < 0 ? weft_error(sim) : "", NULL, 0);
    return status ? status : carry_out(sim, verdict);
}

static const char *await_order(weft_sim *sim, size_t *size)
{
    for (int yields = 0, from;; yields += yields < YIELDS_BEFORE_SLEEP) {
        const char *message = weft_collect(sim, &from, size);
        if (message)
            return message;
        if (yields < YIELDS_BEFORE_SLEEP)
            sched_yield();
        else
            nanosleep(&(struct timespec){0, SLEEP_NANOSECONDS}, NULL);
    }
}

weft_status wc_obey(weft_sim *sim, weft_devs *devs)
{
    for (;;) {
        size_t size;
        struct order order;
        const char *message = await_order(sim, &size), *text = message + sizeof order;
        memcpy(&order, message, sizeof order);
        if (!order.is_input)
            return order.verdict.status < 0 ? weft_raise(sim, order.verdict.status, "%s", text)
                                            : carry_out(sim, order.verdict);
        const char *value = text + strlen(text) + 1;
        weft_status status = inject(devs, &(weft_crossing){order.time, order.cycle, order.place, text, value,
                                                           size - (size_t)(value - message)});
        if (status) /* for want of memory: the next request then fails everywhere */
            weft_abort(sim, status, "%s", weft_error(sim));
    }
}
