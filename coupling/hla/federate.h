/* A federate's state, which only process 0 keeps beyond its first members.
 *
 * HLA time has no steps, and its only guarantee is that all messages below some time stamp have come. So
 * cycle k of time t is stamped with the k-th double after t. Waiting for a stamp to pass is then waiting for
 * a cycle's whole bag, in any RTI and among federates that know nothing of DEVS. */
#ifndef WC_FEDERATE_H
#define WC_FEDERATE_H

#include "drive/orders.h"
#include "hla/fom.h"
#include "hla/weft_hla.h"

enum { WC_MOST_CYCLES = 1 << 20 }; /* of one time */

/* Times are never negative, so their bits are in their order. */
static inline double wc_stamp(double time, uint64_t cycle)
{
    return wc_number_of(wc_bits_of(time) + cycle);
}

static inline uint64_t wc_cycles_between(double time, double stamp)
{
    return stamp > time ? wc_bits_of(stamp) - wc_bits_of(time) : 0;
}

struct wc_peer {
    bool seen, greeted, first_cycle_only;
};

/* An input that waits for the rest of its bag. */
struct wc_held {
    double stamp;
    int64_t cycle; /* negative if the sender gave none */
    size_t sender, arrival;
    uint64_t order;
    const char *port;
    char *data;
    size_t size;
};

enum wc_stage { WC_REGULATING, WC_CONSTRAINING, WC_ASSEMBLING, WC_STARTING, WC_RUNNING, WC_ENDING, WC_ENDED };
enum wc_point { WC_READY_TO_RUN, WC_READY_TO_RESIGN, WC_POINTS };
enum wc_progress { WC_UNKNOWN, WC_WAS_ANNOUNCED, WC_WAS_ACHIEVED, WC_WAS_SYNCHRONIZED };

struct weft_federate {
    weft_sim *sim;
    weft_devs *devs;
    weft_federation about;
    weft_federate_report report;
    const struct wc_services *services;
    struct wc_rti *rti;
    weft_status failure; /* the first, which is kept as callbacks cannot return it */
    char message[512];

    /* membership.c */
    enum wc_stage stage;
    enum wc_progress points[WC_POINTS];
    double joined_at;
    bool awaits_echo, was_echoed;
    struct wc_peer *peers; /* as in about.federates */
    size_t members, self, greetings;
    const char **ports; /* by class; the greeting's class comes after them */
    bool *fed;          /* a peer's greeting named the port */
    size_t port_count;

    /* time.c */
    double now;     /* the logical time */
    double safe;    /* every input with an earlier stamp is in the model */
    double promise; /* the RTI has been told that nothing will be sent with an earlier stamp */
    double lookahead_in_force;
    double waiting_since; /* by the wall clock: the last request for time, or report of the wait */
    bool awaits_grant, was_bounded;
    bool cycles_possible; /* some peer may send in a later cycle than the first */
    double open_time;     /* the time that the model has run only in part, or NaN */

    /* traffic.c */
    struct wc_held *held;
    size_t held_count, held_room;
    double last_stamp; /* of the latest output */
    uint32_t sent_at_last_stamp;
    bool warned_of_crowding;
};

/* federate.c. Both keep only the first failure. The second takes a service's result, and returns it. */
void wc_federate_fail(weft_federate *federate, const char *format, ...) WEFT_PRINTF(2, 3);
bool wc_served(weft_federate *federate, bool done);

/* membership.c */
weft_status wc_join(weft_federate *federate);
bool wc_none_has_just_left(weft_federate *federate);
void wc_move_through_stages(weft_federate *federate);
void wc_begin_ending(weft_federate *federate);
void wc_hear_point(weft_federate *federate, const char *label, enum wc_progress progress);
void wc_hear_greeting(weft_federate *federate, const struct wc_interaction *greeting);
size_t wc_member_index(const weft_federate *federate, const char *name); /* `members` for a stranger */

/* time.c */
struct wc_verdict wc_manage_time(weft_federate *federate);
void wc_report_long_wait(weft_federate *federate);
void wc_hear_grant(weft_federate *federate, double time);

/* traffic.c */
void wc_send_output(void *context, const weft_crossing *output);
void wc_hold_input(weft_federate *federate, const struct wc_interaction *interaction);
void wc_release_inputs(weft_federate *federate);

#endif
