/* Outputs to interactions, and interactions to bags. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "hla/federate.h"

static size_t class_of(const weft_federate *federate, const char *port)
{
    size_t kind = 0;
    while (strcmp(federate->ports[kind], port) != 0)
        kind++;
    return kind;
}

static void warn_of_crowding(weft_federate *federate, double time)
{
    if (!federate->warned_of_crowding)
        weft_log(
            federate->sim,
            "warning: two times near %.17g differ only in their last bits, and have zero-delay events, so "
            "the result may differ from the whole model's; whole milliseconds avoid this",
            time);
    federate->warned_of_crowding = true;
}

static void send_output(weft_federate *federate, const weft_crossing *output)
{
    /* Two times may be closer than the first one's cycles reach. The second's stamps then follow on. */
    double stamp = fmax(wc_stamp(output->time, output->cycle), federate->promise);
    uint64_t cycles = wc_cycles_between(output->time, stamp);
    if (output->cycle >= WC_MOST_CYCLES)
        wc_federate_fail(federate, "a zero-delay loop at time %.15g has not ended after %d cycles",
                         output->time, WC_MOST_CYCLES);
    else if (cycles >= WC_MOST_CYCLES)
        wc_federate_fail(federate, "the output on '%s' at time %.15g breaks the federate's lookahead of %g",
                         output->port, output->time, federate->report.lookahead);
    char *room = weft_reserve(federate->sim, NULL, output->size + WC_ENCODING_ROOM), cycle[4], order[8];
    if (!room)
        wc_federate_fail(federate, "out of memory");
    if (!room || federate->failure)
        return;
    if (cycles != output->cycle)
        warn_of_crowding(federate, output->time);
    if (stamp != federate->last_stamp)
        federate->sent_at_last_stamp = 0;
    federate->last_stamp = stamp;
    wc_put_whole(cycle, cycles, sizeof cycle);
    wc_put_whole(order, (uint64_t)output->place << 32 | federate->sent_at_last_stamp++, sizeof order);
    struct wc_interaction interaction = {
        class_of(federate, output->port),
        stamp,
        {[WC_CYCLE] = {cycle, sizeof cycle}, [WC_ORDER] = {order, sizeof order}}};
    wc_encode_value((struct wc_bytes){output->data, output->size}, room, &interaction);
    federate->report.sent += wc_served(federate, federate->services->send(federate->rti, &interaction));
    weft_reserve(federate->sim, room, 0);
}

/* A run that was stopped is finished without the others, and what it outputs then is not for them. */
void wc_send_output(void *context, const weft_crossing *output)
{
    weft_federate *federate = context;
    weft_mode host;
    weft_enter(&host); /* stamps near time 0 are subnormal, and the host may flush those to zero */
    if (federate->stage == WC_RUNNING && federate->rti &&
        wc_stamp(output->time, output->cycle) <= federate->safe)
        send_output(federate, output);
    weft_leave(&host);
    if (federate->failure)
        weft_abort(federate->sim, federate->failure, "%s", federate->message);
}

static const char *read_input(weft_federate *federate, const struct wc_interaction *interaction,
                              struct wc_held *held)
{
    const struct wc_bytes *cycle = &interaction->parameters[WC_CYCLE],
                          *order = &interaction->parameters[WC_ORDER];
    int form = wc_value_form(interaction);
    if (!(interaction->time >= 0))
        return "is not in time stamp order; its sender must regulate time, and stamp it";
    if (form < 0)
        return "must have one of the parameters value, tuple and bytes";
    if ((cycle->data && cycle->size != 4) || (order->data && order->size != 8))
        return "has a cycle or an order of the wrong size";
    held->cycle = cycle->data ? (int64_t)wc_get_whole(cycle->data, 4) : -1;
    held->order = order->data ? wc_get_whole(order->data, 8) : 0;
    if (held->cycle >= WC_MOST_CYCLES || held->cycle > (int64_t)wc_bits_of(held->stamp))
        return "has a cycle that is out of range";
    held->data = weft_reserve(federate->sim, NULL, interaction->parameters[form].size + WC_ENCODING_ROOM);
    if (!held->data)
        return "does not fit in memory";
    return wc_decode_value(form, interaction->parameters[form], held->data, &held->size)
               ? NULL
               : "has a value that is not encoded as the FOM says";
}

void wc_hold_input(weft_federate *federate, const struct wc_interaction *interaction)
{
    struct wc_held held = {.stamp = interaction->time + 0.0,
                           .sender = wc_member_index(federate, interaction->sender),
                           .arrival = federate->report.received++,
                           .port = federate->ports[interaction->kind]};
    const char *fault = read_input(federate, interaction, &held);
    if (!fault && federate->held_count == federate->held_room) {
        size_t room = 2 * federate->held_room + 16;
        struct wc_held *more = weft_reserve(federate->sim, federate->held, room * sizeof *more);
        if (more) {
            federate->held = more;
            federate->held_room = room;
        } else {
            fault = "does not fit in memory";
        }
    }
    if (fault)
        wc_federate_fail(federate, "an interaction from '%s' for the port '%s' %s",
                         *interaction->sender ? interaction->sender : "?", held.port, fault);
    else
        federate->held[federate->held_count++] = held;
}

#define COMPARE(member)                                                                                      \
    if (a->member != b->member)                                                                              \
    return a->member < b->member ? -1 : 1

static int compare_held(const void *left, const void *right)
{
    const struct wc_held *a = left, *b = right;
    COMPARE(stamp);
    COMPARE(sender);
    COMPARE(order);
    COMPARE(arrival);
    return 0;
}

/* A federate that knows nothing of cycles may answer with the stamp that it got. That, and anything else from
 * before the time that the model is in the middle of, belongs to that time. */
static double time_of(weft_federate *federate, const struct wc_held *held)
{
    double open = federate->open_time;
    double time =
        held->cycle < 0 ? held->stamp : wc_number_of(wc_bits_of(held->stamp) - (uint64_t)held->cycle);
    if (isnan(open) || wc_cycles_between(open, held->stamp) >= WC_MOST_CYCLES)
        return time;
    if (held->cycle >= 0 && time < open)
        warn_of_crowding(federate, time);
    return held->cycle < 0 || time < open ? open : time;
}

/* Gives the model the inputs whose bags are whole, in an order that does not depend on how they came. */
void wc_release_inputs(weft_federate *federate)
{
    if (!federate->held_count)
        return;
    qsort(federate->held, federate->held_count, sizeof *federate->held, compare_held);
    size_t released = 0;
    for (; released < federate->held_count && federate->held[released].stamp < federate->safe; released++) {
        const struct wc_held *held = &federate->held[released];
        double time = time_of(federate, held);
        weft_crossing input = {time,
                               (uint32_t)wc_cycles_between(time, held->stamp),
                               held->sender < federate->self ? 0 : UINT32_MAX,
                               held->port,
                               held->data,
                               held->size};
        if (!federate->failure && time <= federate->about.until &&
            wc_order_input(federate->sim, federate->devs, &input))
            wc_federate_fail(federate, "an input from the federation was refused: %s",
                             weft_error(federate->sim));
        weft_reserve(federate->sim, held->data, 0);
    }
    federate->held_count -= released;
    memmove(federate->held, federate->held + released, federate->held_count * sizeof *federate->held);
}
